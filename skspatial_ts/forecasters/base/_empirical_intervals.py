"""Intervals from the errors that a forecaster made on periods held back from it."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..._typing import FloatArray, IntArray
from ...panel._panel import resized
from ...panel._sample import Sample
from ...solvers.dynamics._error_model import ErrorModel, fit_error_model, recent_volatility
from ._distributions import TDistribution

DEFAULT_ORIGINS = 10
_BLOCK_STEPS = 6, 26  # steps are tested in blocks of one seasonal cycle, within these limits
_CYCLES_TESTED = 3  # the origins span so many seasonal cycles, or horizons
_EXPLODED = 10  # an origin whose error is so many times the best one's is left out


def tested_horizon(horizon: int, sp: int, periods: int) -> int:
    """Whole blocks keep a step's interval the same, whichever later steps are asked for with it."""
    block = int(np.clip(sp, *_BLOCK_STEPS))
    return min(math.ceil(horizon / block) * block, max(periods // _CYCLES_TESTED, 1))


def empirical_distribution(
    errors: ErrorModel, sample: Sample, rows: IntArray, location: FloatArray
) -> TDistribution:
    """Around `location` (rows, regions), scaled by each region's latest volatility."""
    steps = sample.steps_ahead(rows)
    volatility = recent_volatility(sample.levels, sample.observed, sample.sp)[-1]
    scale = np.take_along_axis(errors.scales(volatility, int(steps.max())), steps - 1, axis=0)
    # A point forecast below zero keeps its own interval around it.
    floor = (np.nanmin(sample.panel.values, axis=0) >= 0) & (location >= 0)
    return TDistribution(location, scale, sample.transformation, errors.dof, floor)


def calibrate(
    sample: Sample, horizon: int, forecast: Callable[[Sample, IntArray], FloatArray], n_origins: int
) -> ErrorModel:
    """Learn from origins spread over the later half of the history, at most."""
    periods = sample.periods
    span = min(periods // 2, max(_CYCLES_TESTED * max(sample.sp, horizon), n_origins))
    ends = np.unique(np.linspace(periods - 1, periods - max(span, 1), n_origins).round())
    actual = resized(np.where(sample.observed, sample.levels, np.nan), periods + horizon)
    volatility = recent_volatility(sample.levels, sample.observed, sample.sp)
    ratios, naive, relative = [], [], []
    for end in ends.astype(int).clip(1).tolist():
        rows, future = np.arange(end, min(end + horizon, periods)), actual[end : end + horizon]
        # A region that is missing at the origin is being forecast further ahead than the rest.
        scale = np.where(sample.observed[end - 1] & ~sample.constant, volatility[end - 1], np.nan)
        naive.append((future - sample.levels[end - 1]) / scale)
        with warnings.catch_warnings(), suppress(ValueError):  # an early window may be too short
            warnings.simplefilter("ignore")
            predicted = resized(forecast(sample.window(0, end), rows), horizon)
            ratios.append((future - predicted) / scale)
            relative.append(np.nansum(np.abs(ratios[-1])) / (np.nansum(np.abs(naive[-1])) + 1e-9))
    if len(ratios) < 2:
        return fit_error_model(np.array(naive))
    # A fit that exploded on a short window says nothing about the fit to the whole history.
    sound = np.array(relative) <= _EXPLODED * max(min(relative), 0.5)
    return fit_error_model(np.array(ratios)[sound])
