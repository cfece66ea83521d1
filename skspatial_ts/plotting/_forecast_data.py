"""A history and its forecasts as arrays on one calendar."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._checks import check_number
from .._typing import FloatArray, HorizonLike, IntArray, PanelLike, SeriesOrFrame
from ..panel._frames import read_tables
from ..panel._labels import align
from ..panel._panel import Panel, resized
from ..panel._spacing import step_in_months

# Regions report late, so the latest period that counts has this share of the recent best.
_REPORTED_SHARE, _RECENT_PERIODS = 0.8, 5


class Change(NamedTuple):
    """Each region's forecast against its past; NaN where there is nothing to compare with."""

    values: pd.Series
    relative: bool  # shares, or else differences in y's own units
    ahead: str
    before: str


@dataclass(frozen=True, eq=False)
class ForecastData:
    """`point` and each coverage's (lower, upper) are (rows, regions)."""

    history: Panel
    rows: IntArray
    point: FloatArray
    bands: dict[float, tuple[FloatArray, FloatArray]]

    @classmethod
    def read(
        cls, history: Panel, point: SeriesOrFrame, bands: dict[float, list[SeriesOrFrame]]
    ) -> "ForecastData":
        """From wide or long frames, matched to the history by label."""
        times = read_tables(point, "The forecast")[0].times
        rows = np.sort(history.calendar.rows(times, "The forecast"))
        if rows[0] < 0:
            raise ValueError("The forecast starts before y. Pass the y that the model was fit to.")

        def wide(frame: SeriesOrFrame) -> FloatArray:
            table = read_tables(frame, "The forecast")[0]
            values = table.on(history.calendar, "The forecast")[rows]
            if len(history.regions) == 1 == len(table.columns):
                return values
            return values[:, align(history.regions, table.columns, "The forecast")]

        limits = {level: (wide(lower), wide(upper)) for level, (lower, upper) in bands.items()}
        return cls(history, rows, wide(point), limits)

    @classmethod
    def of(
        cls,
        forecaster: Any,
        fh: HorizonLike,
        X: PanelLike | None,
        y: PanelLike | None,
        coverage: Any = None,
    ) -> "ForecastData":
        history = history_of(forecaster, y)
        wanted = [] if coverage is None else np.atleast_1d(coverage).tolist()
        levels = sorted({check_number("coverage", c, 0, 1, strict=True) for c in wanted})
        bands = {}
        if levels and forecaster.get_tag("capability:pred_int"):
            intervals = forecaster.predict_interval(fh, X, coverage=levels)
            for level in levels:
                sides = intervals.xs(level, axis=1, level=-2)
                bands[level] = [sides.xs(side, axis=1, level=-1) for side in ("lower", "upper")]
        return cls.read(history, forecaster.predict(fh, X), bands)

    def sizes(self) -> pd.Series:
        """Each region's mean absolute value."""
        return pd.DataFrame(np.abs(self.history.values), columns=self.history.regions).mean()

    def largest(self, count: int) -> IntArray:
        """The places of the regions with the largest mean, largest first."""
        return np.argsort(-self.sizes().fillna(-1).to_numpy(), kind="stable")[:count]

    def span(self, rows: IntArray) -> str:
        """The first and last of these periods, in words."""
        calendar = self.history.calendar
        ends = calendar.labels(rows[[0, -1]])
        if pattern := {1: "%b %Y", 12: "%Y"}.get(step_in_months(calendar.freq)):
            first, last = ends.strftime(pattern)
        elif calendar.freq is None and ends[0] < 1000:  # a count, not a year
            first, last = (f"period {end}" for end in ends)
        else:
            first, last = (ends.tz_localize(None) if hasattr(ends, "tz") else ends).astype(str)
            first, last = (re.sub(r"( \d\d:\d\d):00$", r"\1", end) for end in (first, last))
        if "/" in first:  # a week's label is its first and last day
            return f"{first.partition('/')[0]} to {last.partition('/')[2]}"
        return first if first == last else f"{first} to {last}"

    def change(self) -> Change:
        """The coming seasonal cycle against the last, or the final period against the latest.

        A region's forecast counts only where its earlier value is known, so a late report cannot
        pass for a rise.
        """
        places, earlier = self.compared_rows()
        values = self.history.values
        past, future = values[earlier], self.point[places]
        known = ~np.isnan(past + future)
        count = np.where(known.any(axis=0), known.sum(axis=0), np.nan)
        old, new = (np.where(known, part, 0).sum(axis=0) / count for part in (past, future))
        relative = suits_shares(values, old)
        changes = pd.Series(change_between(old, new, relative), self.history.regions)
        return Change(changes, relative, self.span(self.rows[places]), self.span(earlier))

    def compared_rows(self) -> tuple[IntArray, IntArray]:
        """Places among the forecast's rows, and the rows of the history to set against them."""
        values, sp = self.history.values, self.history.calendar.seasonal_period
        end, last = len(values), np.array([len(self.rows) - 1])
        if 1 < sp <= end and self.rows[-1] >= end:
            first = self.rows[self.rows >= end][0]
            places = np.flatnonzero((self.rows >= first) & (self.rows < first + sp))
            earlier = end - sp + (self.rows[places] - end) % sp
            if not np.isnan(values[earlier]).all():
                return places, earlier
        past = resized(values, max(min(end, int(self.rows[-1])), 1))
        reporting = (~np.isnan(past)).sum(axis=1)
        complete = reporting >= _REPORTED_SHARE * reporting[-_RECENT_PERIODS:].max()
        return last, np.flatnonzero(complete)[-1:]


def suits_shares(history: FloatArray, old: FloatArray) -> bool:
    """Changes as shares mislead where values can be negative, or most start from zero."""
    return bool(not (history < 0).any() and (old > 0).sum() > (old == 0).sum())


def change_between(old: FloatArray, new: FloatArray, relative: bool) -> FloatArray:
    """0 where they differ by rounding alone, and NaN for a share of nothing."""
    difference = np.where(np.isclose(new, old, rtol=1e-9, atol=0), 0, new - old)
    return difference / np.where(old > 0, old, np.nan) if relative else difference


def history_of(forecaster: Any, y: PanelLike | None) -> Panel:
    check_fitted(forecaster)
    if y is not None:
        return Panel.read(y)
    if not hasattr(forecaster, "_sample"):
        raise ValueError(f"{type(forecaster).__name__} keeps no history to draw. Pass it as y=.")
    return forecaster._sample().panel


def check_fitted(forecaster: Any) -> None:
    if not hasattr(forecaster, "check_is_fitted"):
        raise ValueError(f"Pass a fitted forecaster; got {type(forecaster).__name__}.")
    forecaster.check_is_fitted()
    if len(getattr(forecaster, "_by_variable", ())) > 1:
        raise ValueError("y has several variables. Plot one: forecaster.forecasters_[variable].")
