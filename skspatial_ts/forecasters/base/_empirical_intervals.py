"""Intervals from the errors that a forecaster made on periods held back from it."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from scipy import sparse, special

from ..._parallel import recorded_warnings
from ..._typing import FloatArray, IntArray
from ...panel._panel import resized
from ...panel._sample import Sample
from ...panel._transformation import untransform
from ...solvers.dynamics._error_model import ErrorModel, fit_error_model, recent_volatility
from ._distributions import TDistribution, knee_of

DEFAULT_ORIGINS = 10
_CYCLE_STEPS = 6, 26  # one seasonal cycle of steps is tested, within these limits
_GROWTH_CYCLES = 4  # and so many for the growth of the errors, if further steps are asked for
_CYCLES_TESTED = 3  # the origins span so many seasonal cycles, or horizons
_EXPLODED = 10  # an origin whose error is so many times the best one's is left out
_FEWEST_TOTALS = 12  # held-back totals that can show a tail
_COVERAGES = np.linspace(0.7, 0.9, 5)  # a band of quantiles is steadier than any one
_TOTALS_POWER = 2 / 3  # held-back fits are shorter and err more; chosen on early cuts of panels


def tested_horizons(sp: int, periods: int) -> tuple[int, int]:
    """The steps on which errors are modelled, and up to which only their growth is measured.

    Neither depends on what is asked for, so nor does any step's interval.
    """
    cycle, most = int(np.clip(sp, *_CYCLE_STEPS)), max(periods // _CYCLES_TESTED, 1)
    return min(cycle, most), min(_GROWTH_CYCLES * cycle, most)


def held_back_forecasts(
    sample: Sample, horizon: int, forecast: Callable[[Sample, IntArray], FloatArray], n_origins: int
) -> Iterator[tuple[int, FloatArray | None]]:
    """Origins spread over the later half of the history, at most, each with its forecast.

    That is (horizon, regions), NaN after the history; or None if the window was too short.
    """
    periods = sample.periods
    span = min(periods // 2, max(_CYCLES_TESTED * max(sample.sp, horizon), n_origins))
    ends = np.unique(np.linspace(periods - 1, periods - max(span, 1), n_origins).round())
    for end in ends.astype(int).clip(1).tolist():
        predicted, rows = None, np.arange(end, min(end + horizon, periods))
        with recorded_warnings(), suppress(ValueError):
            predicted = resized(forecast(sample.window(0, end), rows), horizon)
        yield end, predicted


def empirical_distribution(
    errors: ErrorModel, sample: Sample, rows: IntArray, location: FloatArray
) -> TDistribution:
    """Around `location` (rows, regions), scaled by each region's volatility at the origin."""
    steps = sample.steps_ahead(rows)
    origins = rows.clip(1, sample.periods) - 1
    volatility = recent_volatility(
        sample.levels, sample.observed, sample.sp, origins, bool(sample.transformation)
    )
    scale = np.take_along_axis(errors.scales(1.0, int(steps.max())), steps - 1, axis=0) * volatility
    # A point forecast below zero keeps its own interval around it.
    floor = sample.non_negative & (location >= 0)
    knee = knee_of(sample.panel.values, untransform(location, sample.transformation))
    return TDistribution(location, scale, sample.transformation, errors.dof, floor, None, knee)


def calibrate(
    sample: Sample, horizon: int, forecast: Callable[[Sample, IntArray], FloatArray], n_origins: int
) -> ErrorModel:
    """Model the held-back errors; or the naive forecast's, if no earlier window could be fitted."""
    actual = resized(np.where(sample.observed, sample.levels, np.nan), sample.periods + horizon)
    volatility = recent_volatility(
        sample.levels,
        sample.observed,
        sample.sp,
        np.arange(sample.periods),
        bool(sample.transformation),
    )
    ratios, naive, relative = [], [], []
    for end, predicted in held_back_forecasts(sample, horizon, forecast, n_origins):
        future = actual[end : end + horizon]
        # A region that is missing at the origin is being forecast further ahead than the rest.
        scale = np.where(sample.observed[end - 1] & ~sample.constant, volatility[end - 1], np.nan)
        naive.append((future - sample.levels[end - 1]) / scale)
        if predicted is not None:
            ratios.append((future - predicted) / scale)
            relative.append(np.nansum(np.abs(ratios[-1])) / (np.nansum(np.abs(naive[-1])) + 1e-9))
    if len(ratios) < 2:
        return fit_error_model(np.array(naive), zeros=sample.zero_share)
    # A fit that exploded on a short window says nothing about the fit to the whole history.
    sound = np.array(relative) <= _EXPLODED * max(min(relative), 0.5)
    return fit_error_model(np.array(ratios)[sound], zeros=sample.zero_share)


def totals_inflation(
    held_back: FloatArray,
    summing: sparse.csr_array,
    points: FloatArray,
    spread: FloatArray,
    logs: bool,
) -> float:
    """How many times as large as the model says the errors of these totals have been; at least 1.

    A model's errors need be only slightly wrong, but alike, for those of a total to be far off.
    `held_back` is (actual and forecast, origins, steps, regions). `points` (groups, steps) are the
    sums of today's forecasts, and `spread` the totals' quantiles at -1, 0 and 1 normal scores.
    """
    seen = ~np.isnan(held_back).any(axis=0)
    flat = np.where(seen, held_back, 0).reshape(-1, held_back.shape[-1])
    sums = (summing @ flat.T).reshape(-1, *held_back.shape[:-1]).transpose(1, 2, 0, 3)
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = np.log if logs else np.asarray
        (actual, forecast), (low, median, high) = scale(sums), scale(spread)
        scores = np.abs(actual - forecast - (median - scale(points))) / ((high - low) / 2)
    scores = scores[np.isfinite(scores) & (sums != 0).any(axis=0)]
    if len(scores) < _FEWEST_TOTALS:
        return 1.0
    ratios = np.quantile(scores, _COVERAGES) / special.ndtri((1 + _COVERAGES) / 2)
    return max(float(ratios.mean()), 1.0) ** _TOTALS_POWER


def widened(bounds: FloatArray, median: FloatArray, factor: float, logs: bool) -> FloatArray:
    """`factor` times as far from the median; under a log in proportion, so as to stay positive."""
    if not logs:
        return median + factor * (bounds - median)
    return np.where(
        median > 0, median * (bounds / np.where(median > 0, median, 1)) ** factor, bounds
    )
