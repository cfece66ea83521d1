"""The intervals of an AutoSpatial from formats 1 and 2, until it is fitted again."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._typing import FloatArray, IntArray
from ..forecasters.auto.combination._calibration import Bounds
from ..forecasters.auto.combination._ensemble import EnsembleForecast
from ..forecasters.auto.members.direct._learners import Direct
from ..forecasters.auto.members.direct._trees import Trees
from ..forecasters.base._held_back import HeldBackErrors
from ..forecasters.predictive._location_scale import StudentT, knee_of
from ..forecasters.predictive._wrappers import WithMean, within
from ..panel._sample import Sample
from ..solvers.dynamics._error_model import ErrorModel, recent_volatility
from ..solvers.estimation._masked import TINY


@dataclass(frozen=True, eq=False)
class DirectWithSizes(Direct):
    """Its trees learned the mean root of the error, which stands for both tails."""

    error_trees: Trees | None = None

    def _tails(self, design: FloatArray) -> FloatArray:
        if self.error_trees is None:
            return super()._tails(design)
        relative = self.error_trees.predict(design) / max(self.error_trees.baseline, TINY)
        return np.tile(np.maximum(relative, 0.2) ** 2, (2, 1))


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
        size = np.where(forecast.learned[..., 0] > 0, forecast.learned[..., 1], np.nan)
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

    def medians(self, sample: Sample, values: FloatArray) -> FloatArray:
        return values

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
        knee = np.inf if shift is None else knee_of(sample.panel.values, medians)
        spread = StudentT(medians, shift, errors, self.errors.dof, knee)
        low = np.maximum(np.where(sample.non_negative, 0, -np.inf), bounds[0])
        shifts = self.reconciliation[rows % len(self.reconciliation)]
        return WithMean(within(spread, low, bounds[1]), medians + skews + shifts * scales)

    def errors_in(
        self, sample: Sample, rows: IntArray, forecast: EnsembleForecast, volatility: FloatArray
    ) -> tuple[HeldBackErrors, FloatArray, FloatArray]:
        """And in y's units: the means less the medians before reconciliation, and the scales."""
        scale, steps = self._scale_for(sample), sample.steps_ahead(rows)
        typical, slope = scale.typical(volatility, forecast, rows), scale.slope(forecast.values)
        sizes = HeldBackErrors(self.errors, sample, rows).at(typical)
        scales = sizes * slope
        # A scale beyond the level can only lengthen the upper side, and so lift the mean. It goes
        # no further than the region's own rises have, as large falls say nothing of those.
        level = np.where(sample.non_negative, forecast.values, np.inf)
        kept = np.clip(np.minimum(level, scales) / scales.clip(1e-300), self.upside, 1)
        gaps = self.mean_gap[steps.clip(max=len(self.mean_gap)) - 1] * self.errors.size
        errors = HeldBackErrors(self.errors, sample, rows, sizes * kept)
        return errors, gaps * typical * kept * slope * ~sample.constant, scales * kept

    def _scale_for(self, sample: Sample) -> ErrorScale:
        """An update may have brought the first negative value, which has no log."""
        return self.scale if sample.non_negative.all() else replace(self.scale, shift=None)


def _shifted_log(values: FloatArray, shift: FloatArray | None) -> FloatArray:
    return values if shift is None else np.log(np.maximum(values, 0) + shift)
