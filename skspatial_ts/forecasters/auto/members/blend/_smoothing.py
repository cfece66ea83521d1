"""Exponential smoothing, averaged over a grid of its parameters instead of optimised.

Each region weighs a setting by its own recent errors and the panel's. That is steadier than one
optimum on a short history, and all regions and settings advance in a single loop.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import softmax

from ....._typing import BoolArray, FloatArray
from .....solvers.estimation._masked import masked_mean
from ._scaled_history import ScaledHistory

# How much one period's log error counts, in a region and in each region of the panel. Regions move
# together, so only so many count as independent evidence.
_REGION_EVIDENCE, _PANEL_EVIDENCE, _INDEPENDENT_REGIONS = 0.5, 0.15, 20
_BURN_IN = 2  # the first errors reflect the initial state, not the setting

_LEVELS = (0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 1)  # the level's rates without a trend
_TRENDED = (0.15, 0.3, 0.5, 0.75, 1)  # and with one
# The level's rate, the trend's rate relative to it, the damping, and the share of the long drift.
FAMILIES: dict[str, list[tuple[float, ...]]] = {
    "smoothed level": list(product(_LEVELS, [0], [0], [0])),
    "theta": list(product(_LEVELS, [0], [0], [0.5])),
    "damped trend": list(product(_TRENDED, (0.08, 0.25, 0.6), (0.8, 0.95), [0])),
    "linear trend": list(product(_TRENDED, (0.05, 0.15, 0.4), [1], [0])),
}


@dataclass(frozen=True, eq=False)
class FittedSmoothing:
    level: FloatArray  # (origins, 1, regions)
    trends: FloatArray  # (origins, dampings, regions); a drift is a trend that is not damped
    dampings: FloatArray

    def forecast(self, horizon: int) -> FloatArray:
        """(origins, horizon, regions)."""
        growth = np.cumsum(self.dampings ** np.arange(1, horizon + 1)[:, None], axis=0)
        return self.level + growth @ self.trends


def smooth(history: ScaledHistory, families: list[str]) -> FittedSmoothing:
    """The weighted mean of the settings of these families."""
    values, first, size = history.values, history.ends[0], history.values.shape[1]
    settings = np.array([setting for family in families for setting in FAMILIES[family]], float)
    rate, trend_rate, damping, drift_share = settings.T[..., None]
    drift = drift_share * (
        _slopes(values[:first], history.observed[:first]) if drift_share.any() else 0
    )
    # The level starts from the mean of as many periods as its rate remembers.
    warm_up = np.minimum(np.round(1 / rate[:, 0]).astype(int), max(first // 3, 1))
    level = np.cumsum(values[: warm_up.max()], axis=0)[warm_up - 1] / warm_up[:, None]
    level -= drift * (warm_up[:, None] + 1) / 2

    decay = history.recency(len(values))
    recency = decay * history.observed
    recency[:_BURN_IN] = 0
    level, trend, errors = _filtered(history, recency, level, drift, rate, trend_rate, damping)
    level += rate * history.revisions[:, None]
    trend += trend_rate * rate * history.revisions[:, None]

    # Each origin's own last period has a weight of 1.
    count = (np.cumsum(recency, axis=0) / decay)[history.ends - 1, None]
    loss = np.log(errors / (decay[history.ends - 1, None] * history.volatility) + 1e-6)
    panel_count = count.mean(axis=2, keepdims=True) * min(size, _INDEPENDENT_REGIONS)
    evidence = -count * _REGION_EVIDENCE * loss
    evidence -= panel_count * _PANEL_EVIDENCE * loss.mean(axis=2, keepdims=True)
    weights = softmax(evidence, axis=1)  # (origins, settings, regions)
    damping = np.where(drift_share > 0, 1, damping)[:, 0]
    dampings = np.unique(damping[damping > 0])
    trends = (damping == dampings[:, None]) @ (weights * (trend + drift))
    return FittedSmoothing(np.sum(weights * level, axis=1, keepdims=True), trends, dampings)


def _slopes(values: FloatArray, observed: BoolArray) -> FloatArray:
    """The long drift is that of a least-squares line."""
    rows = np.arange(len(values))[:, None]
    time = (rows - masked_mean(rows, observed)) * observed
    return np.sum(time * values, axis=0) / np.maximum(np.sum(time**2, axis=0), 1)


def _filtered(
    history: ScaledHistory,
    recency: FloatArray,
    level: FloatArray,
    drift: FloatArray,
    *rates: FloatArray,
) -> FloatArray:
    """The level, the trend and the weighted sum of errors (3, origins, settings, regions)."""
    rate, trend_rate, damping = (np.broadcast_to(x, level.shape).copy() for x in rates)
    trended, drifts, ends = trend_rate.any(), drift.any(), set(history.ends.tolist())
    (trend, errors), states = np.zeros((2, *level.shape)), []
    for end, (actual, weight) in enumerate(zip(history.values, recency, strict=True), start=1):
        if trended:
            trend *= damping
            level += trend
        if drifts:
            level += drift
        error = actual - level
        errors += weight * np.abs(error)
        error *= rate
        level += error
        if trended:
            error *= trend_rate
            trend += error
        if end in ends:
            states.append(np.array([level, trend, errors]))
    return np.stack(states, axis=1)
