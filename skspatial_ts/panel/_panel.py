"""The history that a forecaster keeps: y and X as arrays on one calendar."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from .._checks import counted, listing, warn
from .._typing import FloatArray, PanelLike
from ..exceptions import DataWarning
from ._calendar import Calendar
from ._containers import as_pandas
from ._frames import Table, read_tables
from ._gaps import carry_forward
from ._labels import describe_missing, find, is_unlabelled


@dataclass(frozen=True, eq=False)
class Panel:
    """`values` is (periods, regions) with NaN in gaps.

    Each covariate is (its own periods, regions), or has one column if it applies to all regions.
    A categorical one is there as indicators, and `categories` has its levels, the reference first.
    Those in `past` are known only as far as y is, and have its rows.
    """

    values: FloatArray
    regions: pd.Index
    calendar: Calendar
    covariates: dict[str, FloatArray] = field(default_factory=dict)
    categories: dict[str, list[str]] = field(default_factory=dict)
    past: dict[str, FloatArray] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table, seasonal: bool = False) -> "Panel":
        calendar = Calendar.of(table.times, seasonal)
        return cls(table.on(calendar, "y"), table.columns, calendar)

    @classmethod
    def read(cls, y: PanelLike) -> "Panel":
        """One variable, wide or long."""
        tables = read_tables(as_pandas(y), "y")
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
        past = {name: resized(x, periods) for name, x in self.past.items()}
        return replace(self, values=resized(self.values, periods), past=past)

    def variable_of(self, term: str) -> str:
        """The covariate that a term comes from, as `event` for `event[fair]`."""
        return next((name for name in self.categories if term.startswith(f"{name}[")), term)

    def updated(self, table: Table, what: str = "The new y") -> "Panel":
        """With these values added. They replace older ones; their gaps erase nothing."""
        values = overlay(self.values, self.placed(table, what))
        return replace(self, values=values).until(len(values))

    def placed(self, table: Table, what: str = "The new y") -> FloatArray:
        """The table's values in this panel's rows and columns, up to its own last period."""
        places = find(table.columns, self.regions)
        if (places < 0).any():
            raise ValueError(
                f"The fitted model does not know "
                f"{describe_missing(table.columns[places < 0], self.regions)}. Correct the labels."
            )
        if self.calendar.rows(table.times, what).min() < 0:
            raise ValueError(
                f"{what} starts in {table.times.min()}, before the fitted history "
                f"({self.calendar.label(0)}). Fit again to add earlier periods."
            )
        given = table.on(self.calendar, what)
        values = np.full((len(given), len(self.regions)), np.nan)
        values[:, places] = given
        return values

    def with_regions(self, regions: pd.Index) -> "Panel":
        """These regions only. One that the panel lacks has no values, and no covariates yet."""
        places = find(regions, self.regions)

        def taken(values: FloatArray) -> FloatArray:
            return np.where(places >= 0, values[:, places], np.nan)

        covariates, past = (
            {name: x if x.shape[1] == 1 else taken(x) for name, x in some.items()}
            for some in (self.covariates, self.past)
        )
        values = taken(self.values)
        return replace(self, values=values, regions=regions, covariates=covariates, past=past)

    def check_not_renumbered(self, table: Table) -> None:
        """New rows that lost their index would overwrite the oldest ones."""
        count = len(table.times)
        if self.calendar.freq is not None or not is_unlabelled(table.times):
            return
        old = self.updated(table).values[:count], self.values[:count]
        if count < len(self.values) and np.mean(~np.isclose(*old, equal_nan=True)) > 0.5:
            warn(
                f"The new y is numbered from 0 and replaces the first {counted(count, 'period')} "
                f"of the history. To append it, number its rows from {len(self.values)}.",
                DataWarning,
            )

    def check_observed(self, long: bool = False) -> None:
        if (empty := np.isnan(self.values).all(axis=0)).any():
            way_out = "y.drop(index=those_regions)" if long else "y.dropna(axis=1, how='all')"
            raise ValueError(
                f"y has no data for {counted(int(empty.sum()), 'region')} "
                f"({listing(self.regions[empty])}). Drop them: {way_out}."
            )


def resized(values: FloatArray, periods: int) -> FloatArray:
    """Cut to `periods` rows, or padded with NaN."""
    if periods <= len(values):
        return values[:periods]
    return np.vstack([values, np.full((periods - len(values), values.shape[1]), np.nan)])


def extend_forward(values: FloatArray, periods: int) -> FloatArray:
    """`periods` rows, with each column's last value in its gaps and past its end."""
    return carry_forward(resized(values, periods))


def overlay(old: FloatArray, new: FloatArray) -> FloatArray:
    periods = max(len(old), len(new))
    old, new = resized(old, periods), resized(new, periods)
    return np.where(np.isnan(new), old, new)
