"""Load what the command was given, and leave out what cannot be forecast."""

from argparse import Namespace
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._checks import counted, listing, warn
from .._typing import WeightsLike
from ..datasets import load_us_income
from ..exceptions import DataWarning, GeographyWarning
from ..io import Reading, inspect, read_weights
from ..panel._calendar import Calendar
from ..panel._gaps import reporting_delay
from ..panel._labels import describe_missing
from ..weights import KNN, Neighbors
from ..weights._neighbors import regions_of
from ..weights._shapes import is_geo_frame

_READER_OPTIONS = [
    "region",
    "value",
    "origin",
    "destination",
    "sheet",
    "decimal",
    "dayfirst",
    "language",
    "weeks",
    "encoding",
]


@dataclass(frozen=True, eq=False)
class Data:
    title: str
    y: pd.DataFrame
    weights: WeightsLike  # between regions, or between the places that flows join
    geography: pd.DataFrame | None
    names: dict[str, str] = field(default_factory=dict)  # of the regions, if y has their codes

    @property
    def flows(self) -> bool:
        return bool(self.y.columns.nlevels == 2)

    @property
    def sp(self) -> int:
        return Calendar.of(self.y.index).seasonal_period

    def steps(self, horizon: int) -> list[int]:
        """The next periods, in the unit of the index."""
        return [Calendar.of(self.y.index).step * ahead for ahead in range(1, horizon + 1)]


def load(options: Namespace) -> Data:
    if options.example:
        example = load_us_income()
        title, y, names = "US income per head", example.y, {}
        if not (options.neighbors or options.coords):
            return Data(title, y, Neighbors(example.edges), example.polygons)
    else:
        reading = read(options)
        title, y = options.file.name, _forecastable(reading, options)
        names = reading.panel.attrs.get("names", {})
    return Data(title, y, *_geography(options, y), names)


def read(options: Namespace) -> Reading:
    time = options.time[0] if options.time and len(options.time) == 1 else options.time
    select: dict[str, list[str]] = {}
    for column, value in options.select:
        select.setdefault(column, []).append(value)
    given = {name: getattr(options, name) for name in _READER_OPTIONS}
    return inspect(options.file, flows=options.flows or None, time=time, select=select, **given)


def _forecastable(reading: Reading, options: Namespace) -> pd.DataFrame:
    for note in reading.notes:
        warn(f"{options.file.name}: {note}", DataWarning)
    y = reading.panel.copy()
    y.attrs = {}  # pandas would copy them at every step
    if not options.keep_all:
        if reading.totals:
            _say_left_out(reading.totals, "being totals of others")
        y = y[reading.without_totals().columns]
        longest_delay = max(2 * Calendar.of(y.index).seasonal_period, 3)
        stale = reporting_delay(y.notna().to_numpy()) > longest_delay
        if stale.any() and not stale.all():
            _say_left_out(y.columns[stale], f"having no value in the last {longest_delay} periods")
            y = y.loc[:, ~stale]
    return y.loc[y.first_valid_index() : y.last_valid_index()]


def _say_left_out(labels: Any, reason: str) -> None:
    warn(
        f"Left out {counted(len(labels), 'region')} for {reason} (--keep-all keeps them): "
        f"{listing(labels, 1000)}.",
        DataWarning,
    )


def _geography(options: Namespace, y: pd.DataFrame) -> tuple[Any, pd.DataFrame | None]:
    if not (path := options.neighbors or options.coords):
        return None, None
    places = pd.Index([p for k in range(y.columns.nlevels) for p in y.columns.unique(k)]).unique()
    weights = read_weights(path, regions=places, k=options.k)
    shapes = weights.coords if isinstance(weights, KNN) else weights.source
    geography = shapes if isinstance(weights, KNN) or is_geo_frame(shapes) else None
    if options.coords and geography is None:
        raise ValueError(f"{path.name} holds no coordinates. Pass it as --neighbors.")
    if isinstance(shapes, np.ndarray):
        warn(
            f"{path.name} has no labels, so its rows are taken in the order {listing(places)}.",
            GeographyWarning,
        )
        return weights, None
    named = regions_of(weights)
    known = places[places.isin(named)]
    if 2 * len(known) < min(len(places), len(named)) or len(known) < min(2, len(places)):
        raise ValueError(
            f"{path.name} lacks {describe_missing(places.difference(known), named)}. "
            "Use the same labels in both files."
        )
    if options.coords or isinstance(weights, KNN):
        weights = KNN(geography, min(options.k, max(len(known) - 1, 1)))
    if len(known) == len(places):
        return weights, geography
    lacking = listing(places.difference(known), 1000)
    warn(f"{path.name} lacks {lacking}: forecast without neighbours.", GeographyWarning)
    links = weights._matrices_by_order(known, 1)[0].links.tocoo()
    neighbours: dict[str, dict[str, float]] = {place: {} for place in places}
    for row, column, weight in zip(links.row, links.col, links.data, strict=True):
        neighbours[known[row]][known[column]] = weight
    return Neighbors(neighbours), geography
