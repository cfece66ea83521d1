"""A panel made ready for a model: transformed, gaps filled, differenced."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .._checks import check_integer, counted, listing
from .._typing import AnyArray, BoolArray, FloatArray, IntArray
from ._gaps import carry_forward, extend_backward, fill_gaps, is_flat, reporting_delay
from ._labels import label_order
from ._panel import Panel, resized
from ._transformation import transform

_CONSTANT_AFTER = 4  # equal values that show a region to be constant
_FEWEST_SUCCESSIVE = 0.1  # the share of values that must follow another directly
_OWN_DRIFT_AFTER = 10  # differences; the mean of fewer would be extended for the whole horizon
_WAKING_PERIODS = 3  # so few values that differ from a constant would each decide a coefficient
_FLOAT32_ROUNDING = 2.0**-23  # a covariate that varies by less was constant before it was stored
_ROUNDING = 1e-13  # relative to the values, what differencing them can leave behind


class MissingCovariateError(ValueError):
    """X does not reach as far as a forecast does."""


@dataclass(frozen=True, eq=False)
class Sample:
    """All arrays are (periods, regions) and keep the panel's row numbers."""

    panel: Panel
    transformation: str | None = None
    d: int = 0
    D: int = 0
    sp: int = 1
    excluded: BoolArray | None = None  # equations left out, so that models can be compared

    @classmethod
    def of(
        cls, panel: Panel, transformation: str | None, d: int, D: int, sp: int | None
    ) -> "Sample":
        period = panel.calendar.seasonal_period if sp is None else check_integer("sp", sp, 1)
        if check_integer("D", D) and period == 1:
            raise ValueError(
                f"D={D} asks for seasonal differences, but the seasonal period is 1. "
                "Set sp (12 for months), give y a period index, or use D=0."
            )
        return cls(panel, transformation, check_integer("d", d), D, period)

    @property
    def regions(self) -> pd.Index:
        return self.panel.regions

    @property
    def periods(self) -> int:
        return len(self.panel.values)

    @property
    def size(self) -> int:
        return len(self.panel.regions)

    @property
    def offset(self) -> int:
        """The rows that differencing uses up."""
        return self.d + self.D * self.sp

    @cached_property
    def order(self) -> IntArray:
        return label_order(self.regions)

    @cached_property
    def ranks(self) -> IntArray:
        """Each region's place in that order."""
        return np.argsort(self.order)

    @cached_property
    def observed(self) -> BoolArray:
        return ~np.isnan(self.panel.values)

    @cached_property
    def levels(self) -> FloatArray:
        """Transformed y, with the last value in each gap, until a model predicts a better one."""
        levels = carry_forward(transform(self.panel, self.transformation))
        if self.offset and not self.observed[0].all():
            return extend_backward(levels, self.observed, self.sp, self.transformation is not None)
        return levels

    @cached_property
    def known(self) -> BoolArray:
        """Where the differences of y rest on observed values alone."""
        return self.complete(self.observed) if self.offset else self.observed

    @property
    def missing(self) -> BoolArray:
        """The differences that could have been known, but are not."""
        return ~self.known & (np.arange(self.periods) >= self.offset)[:, None]

    @property
    def has_gaps(self) -> bool:
        return not self.observed.all()

    @cached_property
    def non_negative(self) -> BoolArray:
        return np.fmin.reduce(self.panel.values, axis=0) >= 0

    @cached_property
    def zero_share(self) -> float:
        """Of the observed values, in the regions that are not constant."""
        values = self.panel.values[:, ~self.constant]
        return float(np.sum(values == 0) / max(np.sum(~np.isnan(values)), 1))

    @cached_property
    def just_woken(self) -> BoolArray:
        """Regions that were constant until the last few periods, unlike most of the rest."""
        before = self.periods - _WAKING_PERIODS
        if before < _OWN_DRIFT_AFTER:
            return np.zeros(self.size, dtype=bool)
        flat = is_flat(self.panel.values[:before])
        woken = flat & (self.observed[:before].sum(axis=0) >= _OWN_DRIFT_AFTER) & ~self.constant
        return woken & (woken.sum() < np.sum(~flat))

    @cached_property
    def too_new(self) -> BoolArray:
        """Regions with too few differences to show a drift of their own, beside longer ones."""
        counts = self.known.sum(axis=0)
        return counts < (min(_OWN_DRIFT_AFTER, counts.max() / 2) if self.offset else 1)

    @cached_property
    def constant(self) -> BoolArray:
        """Regions that have shown one value only, and often enough to believe it."""
        flat = is_flat(self.panel.values)
        return flat & (self.observed.sum(axis=0) >= min(self.periods, _CONSTANT_AFTER))

    @cached_property
    def differences(self) -> FloatArray:
        """The coefficients of ``(1 - L)**d (1 - L**sp)**D``."""
        polynomial = np.ones(1)
        for lag in [1] * self.d + [self.sp] * self.D:
            polynomial = np.convolve(polynomial, np.r_[1, np.zeros(lag - 1), -1])
        return polynomial

    @property
    def _difference_lags(self) -> list[int]:
        return np.flatnonzero(self.differences).tolist()

    def some_regions(self, count: int) -> IntArray:
        """A random sample that ignores the order of y's columns, and takes constant ones last.

        Taking every so many would follow any pattern in the labels, such as region by sex.
        """
        shuffled = np.random.default_rng(0).permutation(self.order)
        return shuffled[np.argsort(self.constant[shuffled], kind="stable")][:count]

    def horizon(self, rows: IntArray) -> int:
        """How far these rows reach past the sample."""
        return max(int(rows.max()) + 1 - self.periods, 0)

    def steps_ahead(self, rows: IntArray) -> IntArray:
        """How far (rows, regions) each row lies past the region's own last report; at least 1."""
        return np.maximum(rows[:, None] + 1 - self.periods + reporting_delay(self.observed), 1)

    def window(self, first: int, end: int) -> "Sample":
        """The rows from `first` up to `end`, numbered afresh."""
        panel = self.panel
        calendar = replace(panel.calendar, origin=panel.calendar.labels(np.array([first]))[0])
        covariates = {name: self._for_window(x, first, end) for name, x in panel.covariates.items()}
        past = {name: x[first:end] for name, x in panel.past.items()}
        part = Panel(panel.values[first:end], panel.regions, calendar, covariates, past=past)
        excluded = None if self.excluded is None else self.excluded[first:end]
        return replace(self, panel=part, excluded=excluded)

    def _for_window(self, stored: FloatArray, first: int, end: int) -> FloatArray:
        """A covariate from row `first` on. Gaps in the past must not count as an unknown future."""
        values = resized(stored, max(len(stored), self.periods)).copy()
        if np.isnan(values[first : self.periods]).any():
            filled, empty = fill_gaps(values), np.isnan(values[first:end]).all(axis=0)
            values[end : self.periods] = filled[end : self.periods]
            values[first:end, empty] = filled[first:end, empty]
        return values[first:]

    def select(self, columns: IntArray) -> "Sample":
        """These columns, which may repeat. Their labels become their ranks among the old labels."""
        panel = self.panel
        covariates, past = (
            {name: x if x.shape[1] == 1 else x.take(columns, axis=1) for name, x in some.items()}
            for some in (panel.covariates, panel.past)
        )
        values = panel.values.take(columns, axis=1)
        regions = pd.Index(self.ranks[columns])
        excluded = None if self.excluded is None else self.excluded.take(columns, axis=1)
        part = Panel(values, regions, panel.calendar, covariates, past=past)
        chosen = replace(self, panel=part, excluded=excluded)
        if self.levels is not panel.values:  # this spares filling gaps again
            chosen.__dict__["levels"] = self.levels.take(columns, axis=1)
        return chosen

    def difference(self, values: FloatArray) -> FloatArray:
        """The first `offset` rows come back as zero."""
        if not self.offset:
            return values
        result = np.zeros(values.shape)
        for lag in self._difference_lags:
            result[self.offset :] += self.differences[lag] * lagged(values, lag, self.offset)
        return result

    def integrate(self, changes: dict[int, FloatArray], rows: IntArray) -> FloatArray:
        """Predicted differences by row, each (regions, k), as levels (rows, regions, k).

        Rows in the sample build on observed values and later ones on the predictions before them,
        so `changes` must skip none of those. Rows without a change come back as observed.
        """
        lags, shape = self._difference_lags[1:], next(iter(changes.values())).shape
        ahead: dict[int, FloatArray] = {}

        def known(t: int) -> FloatArray:
            return np.broadcast_to(self.levels[t, :, None] if t < self.periods else ahead[t], shape)

        for t in sorted(changes):
            ahead[t] = changes[t] - sum(self.differences[lag] * known(t - lag) for lag in lags)
        return np.stack([ahead[t] if t in ahead else known(t) for t in rows.tolist()])

    def complete(self, observed: BoolArray) -> BoolArray:
        """Where a difference rests on `observed` cells alone."""
        result = np.zeros(observed.shape, dtype=bool)
        needed = [lagged(observed, lag, self.offset) for lag in self._difference_lags]
        result[self.offset :] = np.logical_and.reduce(needed)
        return result

    def usable(self, lags: Iterable[int], start: int) -> BoolArray:
        """The equations from row `start` on whose target, own lags and covariates are observed."""
        needed = [lagged(self.known, lag, start) for lag in (0, *lags)]
        return np.logical_and.reduce([*needed, self.with_covariates(start)])

    def with_covariates(self, start: int) -> BoolArray:
        """The equations from row `start` on whose covariates are observed."""
        usable = np.ones((max(self.periods - start, 0), self.size), dtype=bool)
        for values in self.panel.covariates.values():
            usable &= self.complete(~np.isnan(resized(values, self.periods)))[start:]
        return usable if self.excluded is None else usable & ~self.excluded[start:]

    @cached_property
    def mean(self) -> FloatArray:
        """Of each region's differences. A new region takes the typical drift for its size."""
        mean = self._mean_of(self.difference(self.levels))
        if self.offset and self.too_new.any() and not self.too_new.all():
            size = np.ones(self.size) if self.transformation else np.abs(self.levels).mean(axis=0)
            relative = mean / np.where(size > 0, size, np.inf)
            mean = np.where(self.too_new, size * np.median(relative[~self.too_new]), mean)
        return mean

    def differenced(self, center: bool = False) -> FloatArray:
        """z: the differences of y, with each region's mean in its gaps, less that if `center`."""
        z = self.difference(self.levels)
        if self.has_gaps:
            z = np.where(self.known, z, self.mean)
        return self._without_rounding(z - (self.mean if center else 0), self.levels)

    def centred(self, covariate: FloatArray, center: bool) -> tuple[FloatArray, FloatArray]:
        """A covariate's differences less each region's mean, and those means."""
        values = self.difference(covariate)
        mean = self._mean_of(values) if center else np.zeros(self.size)
        return self._without_rounding(values - mean, covariate), mean

    def _mean_of(self, values: FloatArray) -> FloatArray:
        return np.sum(values, axis=0, where=self.known) / self.known.sum(axis=0).clip(1)

    def _without_rounding(self, values: FloatArray, levels: FloatArray) -> FloatArray:
        """What is left of a straight line or a fixed pattern is rounding, not to be fitted."""
        values[: self.offset] = 0
        values[:, largest(values) <= _ROUNDING * largest(levels)] = 0
        return values

    def covariates(self, horizon: int = 0) -> dict[str, FloatArray]:
        """Each covariate (periods + horizon, regions), undifferenced, with past gaps filled."""
        result, periods = {}, self.periods + horizon
        for name, stored in self.panel.covariates.items():
            missing = np.isnan(resized(stored, periods))
            missing[: self.periods] &= missing[: self.periods].all(axis=0)
            rows = np.flatnonzero(missing.any(axis=1))
            missing[rows[~self.panel.calendar.exist(rows)]] = False
            if missing.any():
                raise MissingCovariateError(self._describe_lack(name, missing))
            values = fill_gaps(resized(stored, max(len(stored), periods)))[:periods]
            result[name] = np.broadcast_to(self._levelled(values), (periods, self.size))
        return result

    def _levelled(self, values: FloatArray) -> FloatArray:
        """A covariate without the variation that can teach nothing, and would be fitted wildly."""
        seen = self.observed if values.shape[1] > 1 else self.observed.any(axis=1, keepdims=True)
        first = values[seen.argmax(axis=0), np.arange(values.shape[1])]
        same = np.abs(values - first) <= _FLOAT32_ROUNDING * np.abs(first)
        constant = (same[: self.periods] | ~seen).all(axis=0)
        if constant.all():  # it may differ only where y is missing
            same[: self.periods] = True
        return np.where(same & constant, first, values) if constant.any() else values

    def check_length(self, start: int, terms: int, way_out: str) -> None:
        """Demand more periods after the first `start` than there are terms to fit on them."""
        if self.periods <= start + terms:
            raise ValueError(
                f"y has too few periods: {self.periods}. Lags and differences use up {start} and "
                f"the fit needs {terms + 1} more, so at least {start + terms + 1}. {way_out}"
            )

    def check_usable(self, usable: BoolArray, terms: int) -> None:
        if (most := int(usable.sum(axis=0).max())) <= terms:
            raise ValueError(
                f"y has too many gaps: no region has more than {counted(most, 'period')} observed "
                f"together with its lags, and the fit needs {terms + 1}. Use fewer lags. If y is "
                "only published every so many periods, drop the empty rows, or resample it."
            )

    def check_spacing(self) -> None:
        """Demand some changes from one period to the next, without which errors have no scale."""
        changes = self.observed.sum() - self.size
        successive = np.sum(self.observed[1:] & self.observed[:-1])
        if changes >= _CONSTANT_AFTER and successive < _FEWEST_SUCCESSIVE * changes:
            raise ValueError(
                "y has too many gaps: hardly two successive periods are observed. If it is only "
                "published every so many periods, drop the empty rows. If its periods are unevenly "
                "spaced, resample it, or number its rows 0, 1, 2, ..."
            )

    def _describe_lack(self, name: str, missing: BoolArray) -> str:
        rows = np.flatnonzero(missing.any(axis=1))
        where = "" if missing[rows].all() else f" ({listing(self.regions[missing.any(axis=0)])})"
        when = listing(self.panel.calendar.labels(rows[:6]).astype(str))
        way_out = (
            "Pass X with its future values, for every period up to the last one forecast. If they "
            "cannot be known, see AutoSpatial's past_covariates."
            if rows[0] >= self.periods
            else "X must cover the periods of y."
        )
        return f"X lacks {name!r} for {counted(len(rows), 'period')}: {when}{where}. {way_out}"


def lagged(values: AnyArray, lag: int, start: int) -> AnyArray:
    """The rows from `start` on, seen `lag` periods earlier."""
    return values[start - lag : max(len(values) - lag, start - lag)]


def largest(values: FloatArray) -> FloatArray:
    """Each column's largest absolute value, without a copy of the panel."""
    return np.maximum(values.max(axis=0), -values.min(axis=0))
