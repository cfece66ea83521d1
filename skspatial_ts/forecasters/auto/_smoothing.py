"""Exponential smoothing, averaged over a grid of its parameters instead of optimised.

Each region weighs a setting by its own recent errors and the panel's. That is steadier than one
optimum on a short history, and all regions and settings advance in a single loop.
"""

from itertools import product

import numpy as np
from scipy.special import softmax

from ..._typing import FloatArray
from ...solvers.estimation._masked import masked_mean
from ._series import Series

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


def smooth(series: Series, horizon: int, families: list[str]) -> FloatArray:
    """The forecast (horizon, regions) from the settings of these families."""
    values, observed = series.values, series.observed
    periods, size = values.shape
    settings = np.array([setting for family in families for setting in FAMILIES[family]], float)
    rate, trend_rate, damping, drift_share = settings.T[..., None]
    rows = np.arange(periods)[:, None]
    time = (rows - masked_mean(rows, observed)) * observed
    # The long drift is the slope of a least-squares line.
    drift = drift_share * np.sum(time * values, axis=0) / np.maximum(np.sum(time**2, axis=0), 1)
    # The level starts from the mean of as many periods as its rate remembers.
    warm_up = np.minimum(np.round(1 / rate[:, 0]).astype(int), max(periods // 3, 1))
    level = np.cumsum(values[: warm_up.max()], axis=0)[warm_up - 1] / warm_up[:, None]
    level -= drift * (warm_up[:, None] + 1) / 2

    trend, errors = np.zeros(level.shape), np.zeros(level.shape)
    recency = series.recency(periods) * observed
    recency[:_BURN_IN] = 0
    for actual, weight in zip(values, recency, strict=True):
        trend *= damping
        level += trend + drift
        error = actual - level
        errors += weight * np.abs(error)
        error *= rate
        level += error
        trend += trend_rate * error

    count, loss = recency.sum(axis=0), np.log(errors / series.volatility + 1e-6)
    panel_count = count.mean() * _PANEL_EVIDENCE * min(size, _INDEPENDENT_REGIONS)
    evidence = -count * _REGION_EVIDENCE * loss - panel_count * loss.mean(axis=1, keepdims=True)
    weights = softmax(evidence, axis=0)  # (settings, regions)
    steps = np.arange(1, horizon + 1)
    damped = np.cumsum(damping**steps, axis=1).T @ (weights * trend)
    drifted = np.outer(steps, np.sum(weights * drift, axis=0))
    return np.sum(weights * level, axis=0) + damped + drifted
