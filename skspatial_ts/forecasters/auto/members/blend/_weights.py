"""Weigh candidates by their rolling-origin errors, and blend them.

The `evidence` is the number of horizons that the tested periods cover. The less of it, the more
even the weights, and the less a forecast may stray from the naive ones.
"""

import numpy as np
from scipy.special import softmax

from ....._typing import FloatArray
from .....solvers.estimation._masked import masked_median
from ..._constants import ForecastConstants


def candidate_losses(errors: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Losses (candidates, regions) and (candidates, origins).

    `errors` (candidates, origins, steps, regions) are scaled by region. Every origin and step
    counts alike, so that a collapse which no candidate foresaw does not decide the weights.
    """
    by_region, by_origin = np.zeros(errors.shape[::3]), []
    for origin in np.moveaxis(errors, 1, 0):
        counts = np.sum(~np.isnan(origin[0]), axis=1, keepdims=True)
        sizes = np.nan_to_num(np.abs(origin))
        typical = masked_median(sizes, np.ones(sizes.shape, dtype=bool))
        usual = typical.sum(axis=1, keepdims=True) / counts.clip(1) + 1e-9
        by_region += (losses := np.sum(sizes / usual, axis=1))
        by_origin.append(losses.sum(axis=1))
    return by_region + 1e-6, np.transpose(by_origin) + 1e-6


def candidate_weights(
    by_origin: FloatArray,
    evidence: float,
    constants: ForecastConstants,
    by_region: FloatArray | None = None,
) -> FloatArray:
    """(candidates, regions or 1): from the panel's losses, and as much from each region's own."""
    panel = np.log(by_origin.sum(axis=1, keepdims=True))
    loss = panel if by_region is None else (panel + np.log(by_region)) / 2
    return softmax(-constants.power * np.sqrt(evidence) / 2 * loss, axis=0)


def restrained(
    weights: FloatArray,
    squared_distances: FloatArray,
    evidence: float,
    constants: ForecastConstants,
) -> FloatArray:
    """With less for the candidates whose forecasts (candidates, regions) lie far out.

    One that carried a recovery forward did well while it lasted, and only its present forecast
    shows that it now runs away.
    """
    cost = np.log1p(constants.distance_cost * squared_distances / evidence**2)
    return softmax(np.log(weights.clip(1e-300)) - constants.power * cost, axis=0)


def trimmed_mean(forecasts: FloatArray, weights: FloatArray, trim: float) -> FloatArray:
    """The weighted mean of the middle forecasts; `forecasts` is (candidates, ..., regions)."""
    values = np.ascontiguousarray(np.moveaxis(forecasts, 0, -1))
    places = values.argsort(axis=-1) + len(weights) * np.arange(weights.shape[1])[:, None]
    mass = np.cumsum(weights.T.ravel().take(places), axis=-1).clip(trim, 1 - trim)
    values.sort(axis=-1)
    kept = np.diff(mass, axis=-1, prepend=trim)
    return np.einsum("...c,...c->...", values, kept) / (mass[..., -1] - trim)


def disagreement(forecasts: FloatArray, weights: FloatArray, middle: FloatArray) -> FloatArray:
    """The weighted mean distance of `forecasts` (candidates, steps, regions) from their blend."""
    return np.einsum("cr,chr->hr", weights, np.abs(forecasts - middle))
