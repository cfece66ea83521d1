"""Scores of a whole forecast distribution, and its probability integral transform (PIT).

Arrays have a value for each cell, and quantiles lie along a last axis.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from .._typing import FloatArray
from ..forecasters.predictive._predictive import midpoints

# The median and 11 central intervals, as in the forecast hubs (Bracher et al. 2021).
WIS_LEVELS = np.r_[1, 2.5, np.arange(5, 100, 5), 97.5, 99] / 100
_JUST_BELOW = 1e-8  # as a share of a value: finds a point mass, such as that on a bound
_POINT_MASS = 1e-4  # more than a density puts into so narrow a range
_STEP = 1e100  # the slope of a distribution that has all its mass on one value
_LEAST_MASS = 1e-11  # a smaller difference of probabilities is lost in rounding


class Marginals(NamedTuple):
    cdf: Callable[[FloatArray], FloatArray]
    log_density: Callable[[FloatArray], FloatArray] | None
    discrete: bool = False


def weighted_interval_score(actual: FloatArray, quantiles: FloatArray) -> FloatArray:
    """From the quantiles at `WIS_LEVELS`. It is twice their mean pinball loss."""
    errors = actual[:, None] - quantiles
    return 2 * np.mean(errors * (WIS_LEVELS - (errors < 0)), axis=-1)


def log_score_and_pit(
    actual: FloatArray, forecast: Marginals, counts: bool
) -> dict[str, FloatArray]:
    """The PIT is a range where the value itself has a probability.

    For `counts`, a continuous forecast is rounded to the nearest count, so that its log score is
    of a probability too, and compares with a count model's.
    """
    if counts:  # an imputed one is rounded, and a negative correction has no probability
        actual = np.where(actual < 0, np.nan, actual.round())
    y, below = np.nan_to_num(actual), _JUST_BELOW * np.abs(np.nan_to_num(actual)) + 1e-300
    if counts:
        lower, upper = forecast.cdf(y - 0.5) * (y > 0), forecast.cdf(y + 0.5)
    else:
        lower, upper = forecast.cdf(y - below), forecast.cdf(y + below)
    logs = np.full(len(y), np.nan)
    if forecast.log_density is not None:
        logs, mass = forecast.log_density(y), upper - lower
        if not forecast.discrete:
            np.log(mass, out=logs, where=mass > (_LEAST_MASS if counts else _POINT_MASS))
    columns = {"log_score": -logs, "pit_lower": lower, "pit_upper": upper}
    return {name: np.where(np.isnan(actual), np.nan, x) for name, x in columns.items()}


def interpolated(quantiles: FloatArray) -> Marginals:
    """A distribution from quantiles at `midpoints`, linear in their normal scores.

    That is exact for a normal distribution, and gives any other the tails of one.
    """
    quantiles, cells = np.sort(quantiles, axis=-1), np.arange(len(quantiles))
    knots = special.ndtri(midpoints(quantiles.shape[-1]))

    def normal_score(y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """With its derivative."""
        right = np.sum(quantiles <= y[:, None], axis=-1).clip(1, len(knots) - 1)
        low, high = quantiles[cells, right - 1], quantiles[cells, right]
        # Where the outer quantiles tie, as for counts, the tail has the slope of the whole.
        whole = np.ptp(knots) / np.ptp(quantiles, axis=-1).clip(1 / _STEP)
        slope = np.divide(knots[right] - knots[right - 1], high - low, out=whole, where=high > low)
        return knots[right - (y < high)] + slope * (y - np.where(y < high, low, high)), slope

    def log_density(y: FloatArray) -> FloatArray:
        z, slope = normal_score(y)
        return np.where(slope < _STEP, np.log(slope) - z**2 / 2 - np.log(2 * np.pi) / 2, -np.inf)

    return Marginals(lambda y: special.ndtr(normal_score(y)[0]), log_density)
