"""Load what the command was given, and leave out what cannot be forecast."""

import re
from argparse import Namespace
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from .._checks import counted, listing, warn
from ..datasets import load_us_income
from ..exceptions import DataWarning
from ..io import Reading, inspect
from ..panel._calendar import Calendar
from ..panel._gaps import reporting_delay
from ..panel._spacing import DAY, DAYS_IN_A_YEAR
from ..weights import Neighbors
from ._arguments import reading_options
from ._covariates import columns_in, name_of, read_static, read_X
from ._places import Places, places_of

_RATE = re.compile(
    r"%|°|\b(per (capita|head|person|inhabitant|resident|cent|thousand|million|\d+|km)\w*"
    r"|percent\w*|rates?|ratio|share|index|prices?|average|mean|median|temperature|speed)\b",
    re.IGNORECASE,
)
_STOCK = re.compile(
    r"\b(population|residents|(un)?employ(ed|ment)|jobs|stock|beds|capacity)\b", re.IGNORECASE
)
_ALIKE, _FEWEST_TO_JUDGE = 4, 5  # the ninth decile of the regions' means, over the first


@dataclass(frozen=True, eq=False)
class Data(Places):
    title: str
    y: pd.DataFrame
    X: pd.DataFrame | None = None
    past: list[str] = field(default_factory=list)  # of X's covariates
    static: pd.DataFrame | None = None

    def X_for(self, model: Any) -> pd.DataFrame | None:
        """A model that cannot take a covariate as past-only does without it."""
        if self.X is None or not self.past or "past_covariates" in model.get_param_names():
            return self.X
        known = self.X.drop(columns=self.past, level=0)
        return known if known.shape[1] else None

    @property
    def hierarchy(self) -> pd.DataFrame | list[str] | None:
        """The levels to add up. A file of groups may hold more regions than y."""
        if self.flows:
            return ["origin", "destination"]
        return None if self.groups is None else self.groups.reindex(self.y.columns)

    @property
    def flows(self) -> bool:
        return bool(self.y.columns.nlevels == 2)

    @property
    def sp(self) -> int:
        return Calendar.of(self.y.index).seasonal_period

    @property
    def periods_a_year(self) -> float:
        """0 without dates."""
        times = self.y.index
        times = times.start_time if isinstance(times, pd.PeriodIndex) else times
        if not isinstance(times, pd.DatetimeIndex) or len(times) < 2:
            return 0
        return round(DAYS_IN_A_YEAR * DAY * (len(times) - 1) / (times[-1] - times[0]), 1)

    def steps(self, horizon: int) -> list[int]:
        """The next periods, in the unit of the index."""
        return [Calendar.of(self.y.index).step * ahead for ahead in range(1, horizon + 1)]


def load(options: Namespace) -> Data:
    if options.example:
        example = load_us_income()
        title, y, names = "US income per head", example.y, example.coords["name"].to_dict()
    else:
        reading = read(options)
        title, y = options.file.name, _forecastable(reading, options)
        names = reading.panel.attrs.get("names", {})
    places = places_of(options, y)
    if options.example and not (options.neighbors or options.coords):
        places = replace(places, weights=Neighbors(example.edges), geography=example.polygons)
    places = replace(places, names=places.names | names)
    past = list(map(name_of, options.past_covariates))
    return Data(title, y, read_X(options, y), past, read_static(options, y), **vars(places))


def likely_kind(options: Namespace, data: Data) -> str:
    """By the words given, or else by the regions' sizes: amounts differ widely, rates little."""
    words = f"{options.unit} {options.title or data.title}".replace("_", " ")
    is_share = options.bounds is not None and options.bounds[1] in (1, 100)
    if _RATE.search(words) or (data.y < 0).any(axis=None) or is_share:
        return "rate"
    if _STOCK.search(words):
        return "stock"
    small, large = data.y.mean().quantile([0.1, 0.9])
    counts = data.flows or (data.y.fillna(0) % 1 == 0).all(axis=None)
    alike = data.y.shape[1] >= _FEWEST_TO_JUDGE and large < _ALIKE * small
    return "rate" if alike and not counts else "amount"


def read(options: Namespace) -> Reading:
    settings = reading_options(options)
    return inspect(options.file, flows=options.flows or None, **settings)


def _forecastable(reading: Reading, options: Namespace) -> pd.DataFrame:
    for note in reading.notes:
        warn(f"{options.file.name}: {note}", DataWarning)
    used = set(map(str.casefold, columns_in(options)))
    if unused := [repr(name) for name in reading.other_numbers if name.casefold() not in used]:
        warn(
            f"{options.file.name}: left out the columns {listing(unused, 20)}. To use one, name it "
            "with --covariates, --past-covariates or --static-covariates.",
            DataWarning,
        )
    y = reading.panel.copy()
    y.attrs = {}  # pandas would copy them at every step
    if not options.keep_all:
        if reading.totals:
            _say_left_out(reading.totals, "being totals of others")
        y = y[reading.without_totals().columns]
        longest_delay = max(2 * Calendar.of(y.index).seasonal_period, 3)
        stale = reporting_delay(y.notna().to_numpy()) > longest_delay
        if stale.any() and not stale.all():
            names = reading.panel.attrs.get("names", {})
            ended = [f"{names[x]} ({x})" if x in names else x for x in y.columns[stale]]
            _say_left_out(ended, f"having no value in the last {longest_delay} periods")
            y = y.loc[:, ~stale]
    return y.loc[y.first_valid_index() : y.last_valid_index()]


def _say_left_out(labels: Any, reason: str) -> None:
    warn(
        f"Left out {counted(len(labels), 'region')} for {reason} (--keep-all keeps them): "
        f"{listing(labels, 1000)}.",
        DataWarning,
    )
