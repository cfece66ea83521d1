"""Distributions shaped by the errors that a forecaster made on periods held back from it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..._checks import warn
from ..._parallel import recorded_warnings
from ..._typing import FloatArray, IntArray
from ...exceptions import DataWarning
from ...panel._panel import resized
from ...panel._sample import Sample
from ...solvers.dynamics._conditioning import Root, Sampler
from ...solvers.dynamics._error_model import ErrorModel, fit_error_model, recent_volatility
from ..predictive._location_scale import StudentT, knee_of
from ._location import check_finite, on_scale_of_y

# From a history to fit to and some rows: the forecasts (rows, regions) on the transformed scale.
PointForecast: TypeAlias = Callable[[Sample, IntArray], FloatArray]

DEFAULT_ORIGINS = 10
_CYCLE_STEPS = 6, 26  # one seasonal cycle of steps is tested, within these limits
_CYCLES_TESTED = 3  # the origins span so many seasonal cycles, or horizons
_EXPLODED = 10  # an origin whose error is so many times the best one's is left out


@dataclass(frozen=True, eq=False)
class HeldBackErrors:
    """The errors in some `rows`, which are as the `model` has learned them."""

    model: ErrorModel
    sample: Sample
    rows: IntArray
    given_scale: FloatArray | None = None  # (rows, regions), in place of the model's

    @cached_property
    def scale(self) -> FloatArray:
        if self.given_scale is not None:
            return self.given_scale
        return self.at(_volatility(self.sample, self.rows.clip(1, self.sample.periods) - 1))

    def at(self, volatility: FloatArray) -> FloatArray:
        """The scales, with this `volatility` (rows, regions) at their origins."""
        steps = self.sample.steps_ahead(self.rows)
        sizes = np.take_along_axis(self.model.scales(1.0, int(steps.max())), steps - 1, axis=0)
        return check_finite(sizes * volatility) * ~self.sample.constant

    @property
    def steps(self) -> IntArray:
        return self.rows - self.sample.periods

    def roots(self, invertible: bool) -> Iterator[Root]:
        return self.model.roots(self.sample.horizon(self.rows), invertible, self.sample.order)

    def sampler(self) -> Sampler:
        return self.model.sampler(self.sample.horizon(self.rows), self.sample.order)


def held_back_distribution(
    model: ErrorModel, sample: Sample, rows: IntArray, location: FloatArray
) -> tuple[StudentT, FloatArray]:
    """Around `location` (rows, regions), and the least value that each cell can take."""
    median, offset = on_scale_of_y(location, sample.transformation)
    errors = HeldBackErrors(model, sample, rows)
    # A point forecast below zero keeps its own interval around it.
    floored = (sample.non_negative & (location >= 0)) | (offset == 1)
    knee = np.inf if offset is None else knee_of(sample.panel.values, median)
    low = np.where(floored & (offset != 0), 0, -np.inf)
    return StudentT(median, offset, errors, model.dof, knee), low


def calibrate(sample: Sample, forecast: PointForecast, n_origins: int) -> ErrorModel:
    """Model the held-back errors; or the naive forecast's, if no earlier window could be fitted.

    The origins are spread over the later half of the history at most.
    One cycle of steps shapes the errors, and further steps only add their growth. Neither depends
    on what is asked for, so nor does any step's interval.
    """
    periods, most = sample.periods, max(sample.periods // _CYCLES_TESTED, 1)
    near = min(int(np.clip(sample.sp, *_CYCLE_STEPS)), most)
    span = max(min(periods // 2, max(_CYCLES_TESTED * max(sample.sp, near), n_origins)), 1)
    ends = np.unique(np.linspace(periods - 1, periods - span, n_origins).round().clip(1)).astype(
        int
    )
    far = max(min(span, most, _CYCLES_TESTED * near), near)
    actual = resized(np.where(sample.observed, sample.levels, np.nan), periods + far)
    future = np.stack([actual[end : end + far] for end in ends])
    # A region that is missing at the origin is being forecast further ahead than the rest.
    usable = sample.observed[ends - 1] & ~sample.constant
    scale = np.where(usable, _volatility(sample, ends - 1), np.nan)[:, None]
    ratios = naive = (future - sample.levels[ends - 1, None]) / scale
    forecasts = np.array([_from_origin(sample, forecast, end, far) for end in ends.tolist()])
    if (fitted := ~np.isnan(forecasts).all(axis=(1, 2))).sum() > 1:
        ratios = ((future - forecasts) / scale)[fitted]
        own, usual = (np.nansum(np.abs(x[:, :near]), axis=(1, 2)) for x in (ratios, naive[fitted]))
        relative = own / (usual + 1e-9)
        # A fit that exploded on a short window says nothing about the fit to the whole history.
        ratios = ratios[relative <= _EXPLODED * max(relative.min(), 0.5)]
    model = fit_error_model(ratios[:, :near], zeros=sample.zero_share)
    return model.continued(ratios, sample.zero_share)


def _from_origin(sample: Sample, forecast: PointForecast, end: int, horizon: int) -> FloatArray:
    """(horizon, regions) from the rows before `end`; NaN past the sample, or if the fit fails."""
    window, rows = sample.window(0, end), np.arange(end, min(end + horizon, sample.periods))
    try:
        with recorded_warnings(), suppress(ValueError):  # as from too short a window
            return resized(forecast(window, rows), horizon)
    except Exception as error:  # a user's model must not lose its point forecasts to this
        warn(
            f"The model failed on an earlier part of y ({type(error).__name__}), so its intervals "
            "rest on fewer errors, or on the naive forecast's. Let it raise a ValueError where the "
            "history is too short.",
            DataWarning,
        )
    return np.full((horizon, sample.size), np.nan)


def _volatility(sample: Sample, origins: IntArray) -> FloatArray:
    logs = bool(sample.transformation)
    return recent_volatility(sample.levels, sample.observed, sample.sp, origins, logs)
