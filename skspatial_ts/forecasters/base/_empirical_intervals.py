"""Intervals from the errors that a forecaster made on periods held back from it."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from ..._typing import (
    FloatArray,
    IntArray,
)
from ...panel._panel import resized
from ...panel._sample import Sample
from ...solvers.dynamics._error_model import ErrorModel, fit_error_model, recent_volatility
from ._distributions import NormalDistribution, TDistribution
from ._joint import JointForecaster


class HeldBackForecaster(JointForecaster):
    """A model supplies `_backcast`, and calls `_remember(sample)` when it is fitted.

    The held-back fits cost more than the fit itself and depend on the horizon, so they run when
    intervals are first asked for. They see only the history that `fit` saw.
    """

    _n_origins = 10

    def _backcast(self, window: Sample, rows: IntArray) -> FloatArray:
        """Fit afresh to `window` and forecast the `rows` after it, on the transformed scale."""
        raise NotImplementedError

    def _remember(self, sample: Sample) -> None:
        self._fitted = sample.panel
        self._error_models: dict[int, ErrorModel] = {}

    def _errors(self, sample: Sample, horizon: int) -> ErrorModel:
        # Whole cycles keep a step's interval the same, whichever later steps are asked for with it.
        cycle = max(6, min(sample.sp, 26))
        tested = min(-(-horizon // cycle) * cycle, max(len(self._fitted.values) // 3, 1))
        if tested not in self._error_models:
            fitted = self._prepare(self._fitted)
            self._error_models[tested] = calibrate(fitted, tested, self._backcast, self._n_origins)
        return self._error_models[tested]

    def _predictive_distribution(
        self, sample: Sample, rows: IntArray, location: FloatArray
    ) -> NormalDistribution:
        model, steps = self._errors(sample, max(sample.horizon(rows), 1)), sample.steps_ahead(rows)
        volatility = recent_volatility(sample.levels, sample.observed, sample.sp)[-1]
        scale = np.take_along_axis(model.scales(volatility, int(steps.max())), steps - 1, axis=0)
        floor = np.nanmin(sample.panel.values, axis=0) >= 0
        # A point forecast below zero keeps its own interval around it.
        return TDistribution(
            location, scale, sample.transformation, model.dof, floor & (location >= 0)
        )

    def _error_roots(self, sample: Sample, horizon: int, invertible: bool) -> Iterator[FloatArray]:
        return self._errors(sample, horizon).roots(horizon, invertible, sample.order)


def calibrate(
    sample: Sample, horizon: int, backcast: Callable[[Sample, IntArray], FloatArray], n_origins: int
) -> ErrorModel:
    """Learn from origins spread over the later part of the history."""
    span = min(sample.periods // 2, max(3 * sample.sp, 3 * horizon, n_origins))
    ends = np.unique(
        np.linspace(sample.periods - 1, sample.periods - max(span, 1), n_origins).round()
    )
    actual = resized(np.where(sample.observed, sample.levels, np.nan), sample.periods + horizon)
    volatility = recent_volatility(sample.levels, sample.observed, sample.sp)
    ratios, naive, excess = [], [], []
    for end in ends.astype(int).clip(1).tolist():
        rows, errors = (
            np.arange(end, min(end + horizon, sample.periods)),
            actual[end : end + horizon],
        )
        # A region that is silent at the origin is being forecast further ahead than the rest.
        scale = np.where(sample.observed[end - 1] & ~sample.constant, volatility[end - 1], np.nan)
        naive.append((errors - sample.levels[end - 1]) / scale)
        with warnings.catch_warnings(), suppress(ValueError):  # an early window may be too short
            warnings.simplefilter("ignore")
            ratios.append(
                (errors - resized(backcast(sample.window(0, end), rows), horizon)) / scale
            )
            excess.append(np.nansum(np.abs(ratios[-1])) / (np.nansum(np.abs(naive[-1])) + 1e-9))
    if len(ratios) < 2:
        return fit_error_model(np.array(naive))
    # A fit that exploded on a short window says nothing about the fit to the whole history.
    sound = np.array(excess) <= 10 * max(min(excess), 0.5)
    return fit_error_model(np.array(ratios)[sound])
