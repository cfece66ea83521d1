"""From the blend's held-back errors to its intervals, and to its means."""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from ..._typing import FloatArray, IntArray
from ...panel._panel import resized
from ...panel._sample import Sample
from ...solvers.dynamics._error_model import ErrorModel, fit_error_model, recent_volatility
from ...solvers.estimation._masked import TINY, masked_median
from ..base._distributions import TDistribution, knee_of, shifted_log
from ._ensemble import region_sizes

Bounds: TypeAlias = tuple[float, float]

_SHIFTS = (0.02, 0.2, 1.0)  # of log(y + shift x size), the scales tried for the intervals
_MOST_ERRORS = 50_000
_LEARNED_SHARES = (0.5, 0.85)
_POOLING = 0.4  # a region's own volatility is noisy, so the panel's counts for this much
_COMMON_SHARE = 2.0  # above the usual, as the weights were fitted to the same origins
_TAIL = 0.05  # the scale of the intervals is chosen by the interval score at 90%
_MOST_SKEW = 15  # in mean errors: high, as rare large values are what lifts a mean
_CROSS_SECTION = 5  # regions, from which on a period has a median error of its own
_MANY_ORIGINS = 30  # show how the shocks that all regions share are skewed


class Forecast(NamedTuple):
    values: FloatArray
    error_size: FloatArray  # as the trees expect it, or NaN


@dataclass(frozen=True, eq=False)
class ErrorScale:
    """What the errors are taken to be in proportion to."""

    shift: FloatArray | None = None  # they are those of log(y + shift), or of y if this is None
    learned_share: float = 0.0  # of the size that the trees expect, beside the volatility
    pooling: float = 0.0  # of the panel's median volatility, beside the region's own

    def volatility(self, sample: Sample, sp: int, rows: IntArray) -> FloatArray:
        """(rows, regions). Only that of logs has no unit, and can be pooled."""
        values, logs = shifted_log(sample.levels, self.shift), self.shift is not None
        own = recent_volatility(values, sample.observed, sp, rows, logs)
        if self.shift is None or not self.pooling or sample.constant.all():
            return own
        middle = np.median(own[:, ~sample.constant], axis=1, keepdims=True)
        return own ** (1 - self.pooling) * middle**self.pooling

    def typical(self, volatility: FloatArray, forecast: Forecast) -> FloatArray:
        """The `volatility`, moved in logs towards the size that the trees expect."""
        if not (share := self.learned_share):
            return volatility
        size = forecast.error_size
        if self.shift is not None:
            size = np.log1p(size / self.slope(forecast.values))
        return np.where(np.isnan(size), volatility, volatility ** (1 - share) * size**share)

    def slope(self, values: FloatArray) -> FloatArray:
        """How much y changes with a unit of this scale."""
        return np.ones(values.shape) if self.shift is None else values.clip(0) + self.shift


@dataclass(frozen=True, eq=False)
class Calibration:
    scale: ErrorScale
    errors: ErrorModel
    mean_gap: FloatArray | None = None  # by step, in typical errors; format 1 has none

    def distribution(
        self, sample: Sample, sp: int, rows: IntArray, forecast: Forecast, bounds: Bounds
    ) -> TDistribution:
        scale, steps = self._scale_for(sample), sample.steps_ahead(rows)
        sizes = np.take_along_axis(self.errors.scales(1.0, int(steps.max())), steps - 1, axis=0)
        sizes = sizes * self._typical(sample, sp, rows, forecast)
        knee = knee_of(sample.panel.values, forecast.values)
        shape = self.errors.dof, sample.non_negative, scale.shift, knee, bounds
        return TDistribution(shifted_log(forecast.values, scale.shift), sizes, None, *shape)

    def means(self, sample: Sample, sp: int, rows: IntArray, forecast: Forecast) -> FloatArray:
        assert self.mean_gap is not None
        gap = self.mean_gap[sample.steps_ahead(rows).clip(max=len(self.mean_gap)) - 1]
        slope = self._scale_for(sample).slope(forecast.values) * ~sample.constant
        size = self._typical(sample, sp, rows, forecast) * self.errors.size
        return forecast.values + gap * slope * size

    def continued(self, sample: Sample, sp: int, ends: IntArray, errors: FloatArray) -> Self:
        """With the growth of the `errors` (origins, steps, regions) over further steps."""
        actual = outcomes(sample, ends, errors.shape[1])
        values, forecast = (shifted_log(x, self.scale.shift) for x in (actual, actual + errors))
        ratios = (values - forecast) / self.scale.volatility(sample, sp, ends - 1)[:, None]
        longer = fit_error_model(ratios, zeros=sample.zero_share)
        return replace(self, errors=self.errors.continued(longer))

    def _typical(self, sample: Sample, sp: int, rows: IntArray, forecast: Forecast) -> FloatArray:
        scale = self._scale_for(sample)
        at_origin = scale.volatility(sample, sp, rows.clip(1, sample.periods) - 1)
        return scale.typical(at_origin, forecast)

    def _scale_for(self, sample: Sample) -> ErrorScale:
        """An update may have brought the first negative value, which has no log."""
        return self.scale if sample.non_negative.all() else replace(self.scale, shift=None)


def calibrate(
    sample: Sample,
    sp: int,
    ends: IntArray,
    errors: FloatArray,
    mase_scale: FloatArray,
    learned: FloatArray,
    spatial: bool,
) -> Calibration:
    """Model the errors (origins, steps, regions) on the scale that gives the best intervals.

    Their `learned` sizes are NaN without direct learners.
    """
    actual, pooling = outcomes(sample, ends, errors.shape[1]), _POOLING if spatial else 0.0
    forecast = Forecast(actual + errors, np.broadcast_to(learned, errors.shape))
    # The oldest origin counts for half.
    relevance = 0.5 ** ((sample.periods - ends) / (sample.periods - ends[0]))

    def fitted(
        scale: ErrorScale, part: Sample, actual: FloatArray, forecast: Forecast
    ) -> tuple[ErrorModel, FloatArray]:
        typical = scale.typical(scale.volatility(part, sp, ends - 1)[:, None], forecast)
        ratios = shifted_log(actual, scale.shift) - shifted_log(forecast.values, scale.shift)
        ratios /= typical
        return fit_error_model(ratios, relevance, part.zero_share, _COMMON_SHARE), typical

    # Some regions are enough to choose the scale on.
    some = sample.some_regions(max(_MOST_ERRORS // errors[..., 0].size, 1))
    part, seen, tried = (
        sample.select(some),
        actual[..., some],
        Forecast(*(x[..., some] for x in forecast)),
    )

    def interval_score(option: tuple[float | None, float]) -> float:
        scale = ErrorScale(shift := _shift(part, option[0]), option[1], pooling)
        model, typical = fitted(scale, part, seen, tried)
        location, sizes = shifted_log(tried.values, shift), model.scales(typical, errors.shape[1])
        knee = knee_of(part.panel.values, tried.values)
        bounds = TDistribution(location, sizes, None, model.dof, shift=shift, knee=knee)
        lower, upper = np.moveaxis(bounds.quantiles(np.array([_TAIL, 1 - _TAIL])), -1, 0)
        score = upper - lower + 1 / _TAIL * np.abs(seen - np.clip(seen, lower, upper))
        return round(mean_absolute(score / mase_scale[some]), 6)

    shifts = (None, *_SHIFTS) if sample.non_negative.all() else (None,)
    options = list(product(shifts, _LEARNED_SHARES if np.isfinite(learned).any() else (0.0,)))
    shift, share = min(options, key=interval_score) if len(options) > 1 else options[0]
    scale = ErrorScale(_shift(sample, shift), share, pooling)
    model, typical = fitted(scale, sample, actual, forecast)
    surprises = -errors / (typical * model.size * scale.slope(forecast.values))
    del actual, forecast, typical  # each is hundreds of MB for a million regions
    return Calibration(scale, model, _mean_gap(surprises))


def outcomes(sample: Sample, ends: IntArray, horizon: int) -> FloatArray:
    """(origins, horizon, regions), NaN past the sample."""
    return np.stack([resized(sample.panel.values[end:], horizon) for end in ends])


def _shift(sample: Sample, share: float | None) -> FloatArray | None:
    if share is None:
        return None
    # Where zeros are common, a small shift would put them far from all the other values.
    # The more of them, the nearer the scale comes to a straight line.
    values = sample.panel.values
    odds = np.sum(values == 0, axis=0) / np.sum(values > 0, axis=0).clip(1)
    usual = odds * (1 + odds) * masked_median(values, values > 0) if odds.any() else 0
    return share * region_sizes(values) + usual


def _mean_gap(surprises: FloatArray) -> FloatArray:
    """By step, how far the mean of `surprises` (origins, steps, regions) lies above zero.

    It is their mean less their median. With few origins, each period has its own median: the shocks
    that happened to hit all regions must not be carried into the future.
    """
    seen = ~np.isnan(surprises)
    surprises = np.where(seen, surprises, 0)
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


def mean_absolute(errors: FloatArray) -> float:
    seen = ~np.isnan(errors)
    return float(np.abs(errors[seen]).mean(dtype=float)) if seen.any() else np.nan
