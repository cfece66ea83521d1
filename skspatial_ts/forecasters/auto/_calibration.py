"""From the blend's held-back errors to its intervals, and to its means."""

from itertools import product

import numpy as np

from ..._typing import FloatArray, IntArray
from ...panel._panel import resized
from ...panel._sample import Sample
from ...solvers.dynamics._error_model import ErrorModel, fit_error_model, recent_volatility
from ...solvers.estimation._masked import TINY, masked_median
from ..base._distributions import TDistribution, knee_of, shifted_log
from ._ensemble import region_sizes

_SHIFTS = (0.02, 0.2, 1.0)  # of log(y + shift x size), the scales tried for the intervals
_LEARNED_SHARES = (0.5, 0.85)
_TAIL = 0.05  # the scale of the intervals is chosen by the interval score at 90%
_MOST_SKEW = 15  # in mean errors: high, as rare large values are what lifts a mean
_CROSS_SECTION = 5  # regions, from which on a period has a median error of its own


def volatility(sample: Sample, sp: int, shift: FloatArray | None) -> FloatArray:
    return recent_volatility(shifted_log(sample.levels, shift), sample.observed, sp)


def typical_error(
    volatility: FloatArray,
    learned: FloatArray,
    forecast: FloatArray,
    shift: FloatArray | None,
    share: float,
) -> FloatArray:
    """The `volatility`, moved by a `share` in logs towards the size that the trees expect."""
    if not share:
        return volatility
    size = learned if shift is None else np.log1p(learned / (forecast.clip(0) + shift))
    return np.where(np.isnan(size), volatility, volatility ** (1 - share) * size**share)


def calibrate(
    sample: Sample,
    sp: int,
    ends: IntArray,
    errors: FloatArray,
    mase_scale: FloatArray,
    learned: FloatArray,
) -> tuple[ErrorModel, FloatArray | None, float]:
    """Model the errors (origins, steps, regions) in the way that gives the best intervals.

    Also returned are the scale, ``log(y + shift)`` or y itself if the shift is None, and the share
    of the `learned` sizes of the errors, which are NaN without direct learners.
    """
    values, horizon = sample.panel.values, errors.shape[1]
    actual = np.stack([resized(values[end:], horizon) for end in ends])
    shifts: list[FloatArray | None] = [None]
    if sample.non_negative.all():
        # Where zeros are common, a small shift would put them far from all the other values.
        # The more of them, the nearer the scale comes to a straight line.
        odds = np.sum(values == 0, axis=0) / np.sum(values > 0, axis=0).clip(1)
        usual = odds * (1 + odds) * masked_median(values, values > 0)
        shifts += [share * region_sizes(values) + usual for share in _SHIFTS]
    # The oldest origin counts for half.
    relevance = 0.5 ** ((sample.periods - ends) / (sample.periods - ends[0]))
    trials, knee = [], knee_of(values, actual + errors)
    volatilities = [volatility(sample, sp, shift)[ends - 1, None] for shift in shifts]
    shares = _LEARNED_SHARES if np.isfinite(learned).any() else (0.0,)
    for (shift, usual), share in product(zip(shifts, volatilities, strict=True), shares):
        typical = typical_error(usual, learned, actual + errors, shift, share)
        location = shifted_log(actual + errors, shift)
        ratios = (shifted_log(actual, shift) - location) / typical
        model = fit_error_model(ratios, relevance, sample.zero_share)
        scales = model.scales(typical, horizon)
        fitted = TDistribution(location, scales, None, model.dof, shift=shift, knee=knee)
        lower, upper = np.moveaxis(fitted.quantiles(np.array([_TAIL, 1 - _TAIL])), -1, 0)
        score = upper - lower + 1 / _TAIL * np.abs(actual - np.clip(actual, lower, upper))
        trials.append((mean_absolute(score / mase_scale), model, shift, share))
    return min(trials, key=lambda trial: round(trial[0], 6))[1:]


def mean_gap(errors: FloatArray, volatility: FloatArray) -> FloatArray:
    """By step, how many volatilities (origins, regions) the mean lies above the point forecast.

    It is the errors' mean less their median over regions. Their plain mean would also hold the
    shocks that happened to hit all regions, and carry those into the future.
    """
    surprises = -errors / volatility[:, None]
    seen = ~np.isnan(surprises)
    surprises = np.where(seen, surprises, 0)
    sizes = np.abs(surprises).sum(axis=(0, 2)) / seen.sum(axis=(0, 2)).clip(1)
    growth = np.maximum.accumulate(sizes) + TINY
    standard = np.clip(surprises / growth[:, None], -_MOST_SKEW, _MOST_SKEW)
    columns = standard[..., 0].size if errors.shape[2] >= _CROSS_SECTION else 1
    standard = np.moveaxis(standard, 2, 0).reshape(-1, columns)
    seen = np.moveaxis(seen, 2, 0).reshape(-1, columns)
    return (
        np.sum(standard - masked_median(standard, seen), where=seen) / max(seen.sum(), 1) * growth
    )


def mean_absolute(errors: FloatArray) -> float:
    seen = ~np.isnan(errors)
    return float(np.abs(errors[seen]).mean(dtype=float)) if seen.any() else np.nan
