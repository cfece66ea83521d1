"""Weigh candidates by their rolling-origin errors, and blend them."""

import numpy as np
from scipy.special import softmax

from ....._typing import BoolArray, FloatArray
from .....solvers.estimation._masked import masked_median

_PANEL_POWER, _REGION_POWER = 6, 4  # a weight falls as the error to these powers
_PANEL_CAP, _CELL_CAP = 5, 3  # an error's cap: these times the panel's and its cell's typical error
_LEAST_WEIGHT = 0.003
_CRITICAL_T = 2  # trailing the best by this t statistic halves a weight


def candidate_losses(errors: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Losses (candidates, regions) and (candidates, origins).

    `errors` (candidates, origins, steps, regions) are scaled by region. Every origin and step
    counts alike, and an extreme error is capped, so that a collapse which no candidate foresaw does
    not decide the weights.
    """
    by_region, by_origin = np.zeros(errors.shape[::3]), []
    for origin in np.moveaxis(errors, 1, 0):
        counts = np.sum(~np.isnan(origin[0]), axis=1, keepdims=True)
        sizes = np.nan_to_num(np.abs(origin))
        typical = masked_median(sizes, np.ones(sizes.shape, dtype=bool))
        usual = typical.sum(axis=1, keepdims=True) / counts.clip(1) + 1e-9
        losses = np.sum(np.minimum(sizes, _PANEL_CAP * usual + _CELL_CAP * typical) / usual, axis=1)
        by_region += losses
        by_origin.append(losses.sum(axis=1))
    return by_region + 1e-6, np.transpose(by_origin) + 1e-6


def candidate_weights(by_origin: FloatArray, by_region: FloatArray | None = None) -> FloatArray:
    """(candidates, regions or 1): weights from the panel's losses, adjusted by each region's own.

    A candidate loses weight with its error, and more if it trails the best at every origin.
    """
    panel = np.log(by_origin.sum(axis=1, keepdims=True))
    shares = by_origin.sum(axis=0) / by_origin.sum()
    gaps = np.log(by_origin / by_origin[panel.argmin()])
    mean = gaps @ shares
    variance = (gaps - mean[:, None]) ** 2 @ shares * (shares @ shares) + 1e-5
    t_squared = mean.clip(0) ** 2 / variance
    evidence = -_PANEL_POWER * panel - np.log1p(t_squared / _CRITICAL_T**2)[:, None]
    if by_region is not None:
        evidence = evidence - _REGION_POWER * (np.log(by_region) - panel)
    return softmax(evidence, axis=0)


def pruned(weights: FloatArray) -> FloatArray:
    """Without the candidates that weigh next to nothing, which then need not run."""
    weights = weights * (weights.mean(axis=1, keepdims=True) >= _LEAST_WEIGHT)
    return weights / weights.sum(axis=0)


def in_use(weights: FloatArray) -> BoolArray:
    return np.count_nonzero(weights, axis=1) > 0


def blend(forecasts: FloatArray, weights: FloatArray, trim: float) -> FloatArray:
    """The weighted mean of the middle forecasts; `forecasts` is (candidates, ..., regions)."""
    used = np.flatnonzero(weights.any(axis=1))
    values = np.ascontiguousarray(np.moveaxis(forecasts[used], 0, -1))
    places = values.argsort(axis=-1) + len(used) * np.arange(weights.shape[1])[:, None]
    mass = np.cumsum(weights[used].T.ravel().take(places), axis=-1).clip(trim, 1 - trim)
    values.sort(axis=-1)
    kept = np.diff(mass, axis=-1, prepend=trim)
    return np.einsum("...c,...c->...", values, kept) / (mass[..., -1] - trim)
