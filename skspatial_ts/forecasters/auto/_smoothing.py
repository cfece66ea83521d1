"""Exponential smoothing, averaged over a grid of its parameters instead of optimised.

Each region weighs a setting by its own recent errors and the panel's. That is steadier than one
optimum on a short history, and all regions and settings advance in a single loop.
"""

from itertools import product

import numpy as np

from ..._typing import FloatArray
from ...solvers.estimation._masked import masked_mean
from ._series import Series

_LEVELS = (0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 1)
_TRENDED = (0.15, 0.3, 0.5, 0.75, 1)
# The level's rate, the trend's rate relative to it, the damping, and the share of the long drift.
FAMILIES: dict[str, list[tuple[float, ...]]] = {
    "smoothed level": list(product(_LEVELS, [0], [0], [0])),
    "theta": list(product(_LEVELS, [0], [0], [0.5])),
    "damped trend": list(product(_TRENDED, (0.08, 0.25, 0.6), (0.8, 0.95), [0])),
    "linear trend": list(product(_TRENDED, (0.05, 0.15, 0.4), [1], [0])),
}


def smooth(series: Series, horizon: int, families: list[str]) -> FloatArray:
    """The forecast (horizon, regions) from the settings of these families."""
    values, seen = series.values, series.seen
    periods, size = values.shape
    settings = np.array([setting for family in families for setting in FAMILIES[family]], float)
    rate, trend_rate, damping, drift_share = settings.T[..., None]
    time = np.arange(periods)[:, None]
    time = (time - masked_mean(time, seen)) * seen
    drift = drift_share * np.sum(time * values, axis=0) / np.maximum(np.sum(time**2, axis=0), 1)
    warm_up = np.minimum(np.round(1 / rate[:, 0]).astype(int), max(periods // 3, 1))
    level = np.cumsum(values[: warm_up.max()], axis=0)[warm_up - 1] / warm_up[:, None]
    level -= drift * (warm_up[:, None] + 1) / 2

    trend, errors = np.zeros(level.shape), np.zeros(level.shape)
    relevance = 0.5 ** (np.arange(periods)[::-1, None] / series.half_life) * seen
    relevance[:2] = 0
    for observed, weight in zip(values, relevance, strict=True):
        trend *= damping
        level += trend + drift
        error = observed - level
        errors += weight * np.abs(error)
        error *= rate
        level += error
        trend += trend_rate * error

    count, loss = relevance.sum(axis=0), np.log(errors / series.volatility + 1e-6)
    evidence = -count * 0.5 * loss - count.mean() * 0.15 * min(size, 20) * loss.mean(
        axis=1, keepdims=True
    )
    weights = np.exp(evidence - evidence.max(axis=0))
    weights /= weights.sum(axis=0)
    steps = np.arange(1, horizon + 1)
    carried = np.cumsum(damping**steps, axis=1).T
    return (
        np.sum(weights * level, axis=0)
        + carried @ (weights * trend)
        + np.outer(steps, np.sum(weights * drift, axis=0))
    )
