"""From the ensemble's held-back errors to its intervals, and to its means."""

from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from ...._typing import FloatArray, IntArray
from ....panel._sample import Sample
from ....solvers.dynamics._error_model import ErrorModel, fit_error_model, recent_volatility
from ....solvers.estimation._masked import TINY, masked_median
from ...base._held_back import HeldBackErrors
from ...predictive._copula import Copula
from ...predictive._location_scale import StudentT, knee_of
from ...predictive._wrappers import WithMean, within
from ..cleaning._sizes import region_sizes
from ..members._member import mean_absolute, outcomes
from ._ensemble import EnsembleForecast

Bounds: TypeAlias = tuple[float, float]

_SHIFTS = (0.02, 0.2, 1.0)  # of log(y + shift x size), the scales tried for the intervals
_MOST_ERRORS = 50_000
_LEARNED_SHARES = (0.5, 0.85)
_POOLING = 0.4  # a region's own volatility is noisy, so the panel's counts for this much
_COMMON_SHARE = 2.0  # above the usual, as the weights were fitted to the same origins
_CORRELATION_SHRINKAGE = 0.5  # of Ledoit and Wolf's; more costs the sums their coverage
_SEASON_F = 2  # the F statistic from which seasons' errors differ in size
_MOST_TRUST = 0.99  # so that no season is certain
_TAIL = 0.05  # the scale of the intervals is chosen by the interval score at 90%
_MOST_SKEW = 15  # in mean errors: high, as rare large values are what lifts a mean
_MOST_REGION = 3  # a region's errors count up to so many times those of the regions' top tenth
_LEAST_UPSIDE = 0.1
_CROSS_SECTION = 5  # regions, from which on a period has a median error of its own
_MANY_ORIGINS = 30  # show how the shocks that all regions share are skewed


class _Scaled(NamedTuple):
    """Errors whose dependence is not asked for."""

    scale: FloatArray


@dataclass(frozen=True, eq=False)
class ErrorScale:
    """What the errors are taken to be in proportion to."""

    shift: FloatArray | None = None  # they are those of log(y + shift), or of y if this is None
    learned_share: float = 0.0  # of the size that the trees expect, beside the volatility
    pooling: float = 0.0  # of the panel's median volatility, beside the region's own
    seasons: FloatArray = field(default_factory=lambda: np.ones(1))  # each one's factor

    def volatility(self, sample: Sample, sp: int, rows: IntArray) -> FloatArray:
        """(rows, regions). Only that of logs has no unit, and can be pooled."""
        values, logs = _shifted_log(sample.levels, self.shift), self.shift is not None
        own = recent_volatility(values, sample.observed, sp, rows, logs)
        if self.shift is None or not self.pooling or sample.constant.all():
            return own
        middle = np.median(own[:, ~sample.constant], axis=1, keepdims=True)
        return own ** (1 - self.pooling) * middle**self.pooling

    def typical(
        self, volatility: FloatArray, forecast: EnsembleForecast, rows: IntArray
    ) -> FloatArray:
        """In the `rows` forecast: the `volatility`, moved in logs towards the size expected."""
        season = self.seasons[rows % len(self.seasons), None]
        if not (share := self.learned_share):
            return volatility * season
        size = forecast.error_size
        if self.shift is not None:
            size = np.log1p(size / self.slope(forecast.values))
        return (
            np.where(np.isnan(size), volatility, volatility ** (1 - share) * size**share) * season
        )

    def slope(self, values: FloatArray) -> FloatArray:
        """How much y changes with a unit of this scale."""
        return np.ones(values.shape) if self.shift is None else values.clip(0) + self.shift


@dataclass(frozen=True, eq=False)
class Calibration:
    scale: ErrorScale
    errors: ErrorModel
    mean_gap: FloatArray  # by step: how far a mean lies above its median, in typical errors
    # (seasons, regions): how much further, in the errors' scale
    reconciliation: FloatArray = field(default_factory=lambda: np.zeros((1, 1)))
    upside: FloatArray | float = 1.0  # by region: its rises' mean size over its errors', up to 1

    def volatility(self, sample: Sample, sp: int, origins: IntArray) -> FloatArray:
        return self._scale_for(sample).volatility(sample, sp, origins)

    def distribution(
        self,
        sample: Sample,
        rows: IntArray,
        forecast: EnsembleForecast,
        volatility: FloatArray,
        bounds: Bounds,
    ) -> WithMean:
        """Around the `forecast` of these `rows`, with the `volatility` at their origins."""
        medians, shift = forecast.values, self._scale_for(sample).shift
        errors, skews, scales = self.errors_in(sample, rows, forecast, volatility)
        spread = _student_t(sample, medians, shift, errors, self.errors.dof)
        low = np.maximum(np.where(sample.non_negative, 0, -np.inf), bounds[0])
        shifts = self.reconciliation[rows % len(self.reconciliation)]
        return WithMean(within(spread, low, bounds[1]), medians + skews + shifts * scales)

    def errors_in(
        self, sample: Sample, rows: IntArray, forecast: EnsembleForecast, volatility: FloatArray
    ) -> tuple[HeldBackErrors, FloatArray, FloatArray]:
        """And in y's units: the means less the medians before reconciliation, and the scales."""
        scale, steps = self._scale_for(sample), sample.steps_ahead(rows)
        typical, slope = scale.typical(volatility, forecast, rows), scale.slope(forecast.values)
        scales = HeldBackErrors(self.errors, sample, rows, typical).scale * slope
        # A scale beyond the level can only lengthen the upper side, and so lift the mean. It goes
        # no further than the region's own rises have, as large falls say nothing of those.
        level = np.where(sample.non_negative, forecast.values, np.inf)
        kept = np.clip(np.minimum(level, scales) / scales.clip(1e-300), self.upside, 1)
        gaps = self.mean_gap[steps.clip(max=len(self.mean_gap)) - 1] * self.errors.size
        errors = HeldBackErrors(self.errors, sample, rows, typical * kept)
        return errors, gaps * typical * kept * slope * ~sample.constant, scales * kept

    def continued(self, sample: Sample, sp: int, ends: IntArray, errors: FloatArray) -> Self:
        """With the growth of the `errors` (origins, steps, regions) over further steps."""
        actual = outcomes(sample, ends, errors.shape[1])
        values, forecast = (_shifted_log(x, self.scale.shift) for x in (actual, actual + errors))
        ratios = (values - forecast) / self.scale.volatility(sample, sp, ends - 1)[:, None]
        return replace(self, errors=self.errors.continued(ratios, sample.zero_share))

    def _scale_for(self, sample: Sample) -> ErrorScale:
        """An update may have brought the first negative value, which has no log."""
        return self.scale if sample.non_negative.all() else replace(self.scale, shift=None)


def calibrate(
    sample: Sample,
    sp: int,
    ends: IntArray,
    errors: FloatArray,
    mase_scale: FloatArray,
    learned: FloatArray | float,
    spatial: bool,
) -> Calibration:
    """Model the errors (origins, steps, regions) on the scale that gives the best intervals.

    Their `learned` sizes are NaN unless a member tells them.
    """
    actual, pooling = outcomes(sample, ends, errors.shape[1]), _POOLING if spatial else 0.0
    forecast = EnsembleForecast(actual + errors, np.broadcast_to(learned, errors.shape))
    # The oldest origin counts for half.
    relevance = 0.5 ** ((sample.periods - ends) / (sample.periods - ends[0]))

    rows = ends[:, None] + np.arange(errors.shape[1])

    def fitted(
        scale: ErrorScale, part: Sample, actual: FloatArray, forecast: EnsembleForecast
    ) -> tuple[ErrorScale, ErrorModel, FloatArray]:
        typical = scale.typical(scale.volatility(part, sp, ends - 1)[:, None], forecast, rows)
        ratios = _shifted_log(actual, scale.shift) - _shifted_log(forecast.values, scale.shift)
        ratios /= typical
        seasons = _seasonal_factors(ratios, rows, sp)
        ratios /= (factors := seasons[rows % len(seasons), None])
        model = fit_error_model(ratios, relevance, part.zero_share, _COMMON_SHARE)
        return replace(scale, seasons=seasons), model, typical * factors

    # Some regions are enough to choose the scale on.
    some = sample.some_regions(max(_MOST_ERRORS // errors[..., 0].size, 1))
    part, seen, tried = (
        sample.select(some),
        actual[..., some],
        EnsembleForecast(*(x[..., some] for x in forecast)),
    )

    def interval_score(option: tuple[float | None, float]) -> float:
        scale = ErrorScale(shift := _shift(part, option[0]), option[1], pooling)
        _, model, typical = fitted(scale, part, seen, tried)
        sizes = _Scaled(model.scales(typical, errors.shape[1]))
        bounds = _student_t(
            part, tried.values if shift is None else tried.values.clip(0), shift, sizes, model.dof
        )
        lower, upper = np.moveaxis(bounds.quantiles(np.array([_TAIL, 1 - _TAIL])), -1, 0)
        score = upper - lower + 1 / _TAIL * np.abs(seen - np.clip(seen, lower, upper))
        return round(mean_absolute(score / mase_scale[some]), 6)

    shifts = (None, *_SHIFTS) if sample.non_negative.all() else (None,)
    options = list(product(shifts, _LEARNED_SHARES if np.isfinite(learned).any() else (0.0,)))
    shift, share = min(options, key=interval_score) if len(options) > 1 else options[0]
    scale = ErrorScale(_shift(sample, shift), share, pooling)
    scale, model, typical = fitted(scale, sample, actual, forecast)
    surprises = -errors / (typical * model.size * scale.slope(forecast.values))
    del actual, forecast, typical  # each is hundreds of MB for a million regions
    # A dozen origins overstate how far regions err together. Conditioning shrinks by the rest.
    share = _CORRELATION_SHRINKAGE * model.shrinkage
    rest = (model.shrinkage - share) / (1 - share)
    model = replace(model, across=model.across.shrunk(share), shrinkage=rest)
    rises, falls = (np.nansum(x.clip(0), axis=(0, 1)) for x in (surprises, -surprises))
    upside = np.clip((2 * rises + TINY) / (rises + falls + TINY), _LEAST_UPSIDE, 1)
    return Calibration(scale, model, _mean_gap(surprises), upside=upside)


def _student_t(
    sample: Sample, medians: FloatArray, shift: FloatArray | None, errors: Any, dof: float
) -> Copula:
    knee = np.inf if shift is None else knee_of(sample.panel.values, medians)
    return StudentT(medians, shift, errors, dof, knee)


def _shifted_log(values: FloatArray, shift: FloatArray | None) -> FloatArray:
    return values if shift is None else np.log(np.maximum(values, 0) + shift)


def _shift(sample: Sample, share: float | None) -> FloatArray | None:
    if share is None:
        return None
    # Where zeros are common, a small shift would put them far from all the other values.
    # The more of them, the nearer the scale comes to a straight line.
    values = sample.panel.values
    odds = np.sum(values == 0, axis=0) / np.sum(values > 0, axis=0).clip(1)
    usual = odds * (1 + odds) * masked_median(values, values > 0) if odds.any() else 0
    return share * region_sizes(values) + usual


def _seasonal_factors(ratios: FloatArray, rows: IntArray, sp: int) -> FloatArray:
    """The relative size of each season's errors (origins, steps, regions) in these `rows`.

    The cycles are its replicates, and it is shrunk towards 1 by James and Stein's rule.
    """
    sizes, seen = np.abs(ratios), ~np.isnan(ratios)
    cap = _MOST_SKEW * np.mean(sizes, where=seen) if seen.any() else 0
    counts = np.bincount(rows.ravel(), seen.sum(axis=2).ravel())
    totals = np.bincount(rows.ravel(), np.sum(sizes.clip(max=cap), axis=2, where=seen).ravel())
    periods = np.flatnonzero(counts)
    sizes, seasons = totals[periods] / counts[periods], periods % sp
    counts = np.bincount(seasons, minlength=sp)
    if (replicates := len(sizes) - np.count_nonzero(counts)) < sp / 2 or sp == 1 or not cap:
        return np.ones(1)
    means = np.bincount(seasons, sizes / sizes.mean(), sp) / counts.clip(1)
    within = np.sum((sizes / sizes.mean() - means[seasons]) ** 2) / replicates
    between = counts @ (means - 1) ** 2 / max(np.count_nonzero(counts) - 1, 1)
    trust = np.clip(1 - _SEASON_F * within / max(between, TINY), 0, _MOST_TRUST)
    return 1 + trust * (means - 1) * (counts > 0)


def _mean_gap(surprises: FloatArray) -> FloatArray:
    """By step, how far the mean of `surprises` (origins, steps, regions) lies above zero.

    It is their mean less their median. With few origins, each period has its own median: the shocks
    that happened to hit all regions must not be carried into the future.
    """
    seen = ~np.isnan(surprises)
    surprises = np.where(seen, surprises, 0)
    # One faulty region must not lift the means of all.
    own = np.abs(surprises).mean(axis=(0, 1)) + TINY
    surprises *= np.minimum(_MOST_REGION * np.quantile(own, 0.9, method="lower") / own, 1)
    sizes = np.abs(surprises).sum(axis=(0, 2)) / seen.sum(axis=(0, 2)).clip(1)
    growth = np.maximum.accumulate(sizes) + TINY
    standard = np.clip(surprises / growth[:, None], -_MOST_SKEW, _MOST_SKEW)
    by_period = surprises.shape[2] >= _CROSS_SECTION and len(surprises) < _MANY_ORIGINS
    columns = standard[..., 0].size if by_period else 1
    standard = np.moveaxis(standard, 2, 0).reshape(-1, columns)
    seen = np.moveaxis(seen, 2, 0).reshape(-1, columns)
    return (
        np.sum(standard - masked_median(standard, seen), where=seen) / max(seen.sum(), 1) * growth
    )
