"""The history that a forecaster keeps: y and X as arrays on one calendar."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._checks import counted, listing
from .._typing import FloatArray, IntArray, PanelLike, SeriesOrFrame
from ._calendar import Calendar
from ._frames import Table, is_long, read_tables
from ._labels import align, describe_missing, find

# From y's regions, a covariate's labels and its name: the terms it makes, and each's columns.
CovariateAligner: TypeAlias = Callable[[pd.Index, pd.Index, str], dict[str, IntArray]]


def align_by_region(regions: pd.Index, labels: pd.Index, name: str) -> dict[str, IntArray]:
    return {name: align(regions, labels, f"X[{name!r}]")}


@dataclass(frozen=True, eq=False)
class Panel:
    """`values` is (periods, regions) with NaN in gaps.

    Each covariate is (its own periods, regions), or has one column if it applies to all regions.
    """

    values: FloatArray
    regions: pd.Index
    calendar: Calendar
    covariates: dict[str, FloatArray] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table) -> "Panel":
        calendar = Calendar.of(table.times)
        return cls(table.on(calendar, "y"), table.columns, calendar)

    @classmethod
    def read(cls, y: PanelLike) -> "Panel":
        """One variable, wide or long."""
        tables = read_tables(y if isinstance(y, pd.Series | pd.DataFrame) else pd.DataFrame(y), "y")
        if len(tables) > 1:
            raise ValueError(
                "This takes one variable, but the long y has several. Select a column."
            )
        return cls.of(tables[0])

    @property
    def times(self) -> pd.Index:
        return self.calendar.labels(np.arange(len(self.values)))

    def until(self, periods: int) -> "Panel":
        """The first `periods` of y. Covariates stay whole, as they are known in advance."""
        return replace(self, values=resized(self.values, periods))

    def updated(self, table: Table, what: str = "The new y") -> "Panel":
        """With these values added. They replace older ones; their gaps erase nothing."""
        places = find(table.columns, self.regions)
        if (places < 0).any():
            raise ValueError(
                f"The fitted model does not know "
                f"{describe_missing(table.columns[places < 0], self.regions)}. "
                "Correct the labels, or fit again to add regions."
            )
        if self.calendar.rows(table.times, what).min() < 0:
            raise ValueError(
                f"{what} starts in {table.times.min()}, before the fitted history "
                f"({self.calendar.label(0)}). Fit again to add earlier periods."
            )
        given = table.on(self.calendar, what)
        new = np.full((len(given), len(self.regions)), np.nan)
        new[:, places] = given
        return replace(self, values=_overlay(self.values, new))

    def with_covariates(
        self,
        X: SeriesOrFrame | None,
        *,
        fitting: bool,
        aligner: CovariateAligner = align_by_region,
    ) -> "Panel":
        """With X added. After fitting, only the covariates that the model knows are read."""
        if X is None or X.size == 0 or not (fitting or self.covariates):
            return self
        covariates = dict(self.covariates)
        for name, (table, by_region) in _variables(X).items():
            places = (
                aligner(self.regions, table.columns, name) if by_region else {name: np.arange(1)}
            )
            for term in places if fitting else places.keys() & covariates.keys():
                values = table.on(self.calendar, "X").take(places[term], axis=1)
                known = covariates.get(term)
                covariates[term] = values if known is None else _overlay(known, values)
        if not fitting and all(covariates[term] is self.covariates[term] for term in covariates):
            raise ValueError(
                f"X has none of the fitted covariates ({listing(covariates)}). Rename its columns."
            )
        return replace(self, covariates=covariates)

    def check_observed(self) -> None:
        if (empty := np.isnan(self.values).all(axis=0)).any():
            raise ValueError(
                f"y has no data for {counted(int(empty.sum()), 'region')} "
                f"({listing(self.regions[empty])}). Drop them: y.dropna(axis=1, how='all')."
            )


def resized(values: FloatArray, periods: int) -> FloatArray:
    """Cut to `periods` rows, or padded with NaN."""
    if periods <= len(values):
        return values[:periods]
    return np.vstack([values, np.full((periods - len(values), values.shape[1]), np.nan)])


def _overlay(old: FloatArray, new: FloatArray) -> FloatArray:
    periods = max(len(old), len(new))
    old, new = resized(old, periods), resized(new, periods)
    return np.where(np.isnan(new), old, new)


def _variables(X: SeriesOrFrame) -> dict[str, tuple[Table, bool]]:
    """Each covariate's table, and whether its columns are regions."""
    frame = X.to_frame() if isinstance(X, pd.Series) else X
    tables = read_tables(frame, "X")
    if is_long(frame):
        return {str(name): (table, True) for name, table in zip(frame, tables, strict=True)}
    values, times, columns = tables[0]
    # Concatenating plain columns with (variable, region) ones leaves a flat index of both.
    keys = [key if isinstance(key, tuple) else (key,) for key in columns]
    groups: dict[str, list[int]] = {}
    for place, key in enumerate(keys):
        groups.setdefault(str(key[0]), []).append(place)
    variables = {}
    for name, places in groups.items():
        parts = [tuple(part for part in keys[place][1:] if part != "") for place in places]
        labels = pd.Index([part[0] if len(part) == 1 else part for part in parts if part])
        if len(labels) not in (0, len(places)):
            raise ValueError(f"X has {name!r} both as a plain column and by region. Keep one form.")
        variables[name] = (Table(values[:, places], times, labels), len(labels) > 0)
    return variables
