"""The objective's maximum by Fisher scoring, and the standard errors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._typing import FloatArray
from ._arrow import Arrow
from ._mean import Mean, Point
from ._objective import JITTER, Gradient, Objective

_MAX_ITERATIONS, _MAX_HALVINGS = 300, 20
# Of the log-likelihood that a further step promises, for each region. Estimated penalties are too
# rough to merit the first, and a fit that runs out of iterations has converged within the last.
_TOLERANCE, _MARGINAL_TOLERANCE, _LAST_TOLERANCE = 1e-7, 1e-5, 1e-3
# The penalties are estimated while so much is still to gain, and until they change by this share.
_NEAR, _POOLING_TOLERANCE, _POOLING_ROUNDS = 0.5, 0.03, 30
_PRIOR_VARIANCE = 0.01  # of a regional effect, with the weight of one region
_FAR, _LEAP = 3, 50  # how many times too high or low a rate must seem, and the most it then moves
_LEAST_GAIN = 1e-6
_LONGEST = 4  # multiple of a step
_DIFFERENCE = 1e-5

Step = tuple[FloatArray, FloatArray]  # shared and regional


class Fit(NamedTuple):
    objective: Objective  # with the penalties that were used
    point: Point
    regional_parameters: float  # their effective number
    converged: bool


def maximise(objective: Objective, point: Point, learn_pooling: bool) -> Fit:
    counts, size, mean = objective.counts, len(point.regional), objective.design.at(point)
    rounds, correction = _POOLING_ROUNDS * learn_pooling, 0.0
    tolerance = _MARGINAL_TOLERANCE if objective.marginal else _TOLERANCE
    for _ in range(_MAX_ITERATIONS):
        # psi is orthogonal to the mean, so little is lost by moving them in turn.
        before = point.psi
        point = point._replace(psi=counts.better_psi(mean.value, before, correction))
        weights = counts.information(mean.value, point.psi)
        leaps: FloatArray = np.zeros((size, 1))
        correction = (gradient := objective.gradient(point, mean, weights)).psi_correction
        if not objective.pooling.any():
            # A free level can have its maximum at or near a rate of zero, where Fisher's
            # information far exceeds the curvature. Weights from the counts themselves do not.
            weights = weights * counts.y / mean.value
            leaps = _leaps(gradient.regional, np.sum(weights * mean.parts[0] ** 2, axis=0)[:, None])
        information = objective.information(mean, weights)
        gain = _slope(gradient, step := _step(information, gradient, leaps)) / size
        if rounds and gain < _NEAR:
            pooling = _likelier_pooling(objective.pooling, information, point.regional)
            settled = np.allclose(pooling, objective.pooling, rtol=_POOLING_TOLERANCE)
            rounds = 0 if settled else rounds - 1
            if not settled:
                change, objective = pooling - objective.pooling, replace(objective, pooling=pooling)
                gradient = objective.gradient(point, mean, weights)
                information = information.plus_diagonal(0 * point.shared, change)
                step = _step(information, gradient, leaps)
        elif gain < tolerance and not leaps.any() and np.isclose(point.psi, before, 1e-4, 0):
            break
        value = objective.value(point, mean)
        point, mean = _ascend(objective, point, step, value, _slope(gradient, step))
    effective = size - objective.pooling * information.regional_variances().sum(axis=0)
    return Fit(objective, point, float(effective.sum()), gain < _LAST_TOLERANCE)


def _slope(gradient: Gradient, step: Step) -> float:
    return float(np.vdot(gradient.shared, step[0]) + np.vdot(gradient.regional, step[1]))


def _step(information: Arrow, gradient: Gradient, leaps: FloatArray) -> Step:
    # At a rate near zero, the curvature in its log is the size of the gradient.
    damped = information.plus_diagonal(np.abs(gradient.shared), np.abs(gradient.regional))
    shared, regional = damped.solve(gradient.shared, gradient.regional)
    return shared, np.where(leaps == 0, regional, leaps)


def _leaps(gradient: FloatArray, curvature: FloatArray) -> FloatArray:
    """Long steps for the levels that are far from their maximum, and 0 for the rest.

    Near a rate of zero, the `curvature` in the rate vanishes faster than the gradient, so that
    Newton's steps in its log would creep down, and would seem to have nothing to gain upwards.
    """
    ratio = np.abs(gradient) / (curvature + 1e-200)
    gain = np.where(gradient > 0, gradient * ratio, -gradient)
    far = (ratio > _FAR) & (gain > _LEAST_GAIN)
    return far * np.sign(gradient) * np.log1p(ratio.clip(max=_LEAP))


def _ascend(
    objective: Objective, point: Point, step: Step, value: float, slope: float
) -> tuple[Point, Mean]:
    """Along the step: halved until it gains, or moved to the top of a parabola if that is far."""

    def at(length: float) -> tuple[float, tuple[Point, Mean]]:
        trial = Point(point.shared + length * step[0], point.regional + length * step[1], point.psi)
        mean = objective.design.at(trial)
        return objective.value(trial, mean) - value, (trial, mean)

    for length in (0.5 ** np.arange(_MAX_HALVINGS)).tolist():
        gain, result = at(length)
        if gain >= -1e-12 * abs(value):
            break
    top = slope / max(2 * (slope - gain), slope / _LONGEST, 1e-300)
    if length == 1 and not 0.7 < top < 1.6:
        return max((gain, result), at(top), key=lambda trial: trial[0])[1]
    return result


def _likelier_pooling(pooling: FloatArray, information: Arrow, effects: FloatArray) -> FloatArray:
    """Schall's update: the effects' effective number over their sum of squares."""
    free = len(effects) - pooling * information.regional_variances().sum(axis=0)
    return (free.clip(0) + 1) / (np.sum(effects**2, axis=0) + _PRIOR_VARIANCE)


def covariance(objective: Objective, point: Point) -> FloatArray:
    """Of the shared coefficients and, last, log psi.

    It is the inverse of the observed information, from differences of the gradient. One difference
    serves all regions' effects, as they do not meet.
    """
    design, counts, q = objective.design, objective.counts, point.regional.shape[1]

    def gradient(change: FloatArray) -> Step:
        """After a change of the shared coefficients, log psi, and each part's regional effects."""
        psi = point.psi * np.exp(change[-q - 1])
        at = Point(point.shared + change[: -q - 1], point.regional + change[-q:], psi)
        mean = design.at(at)
        shared, regional, by_psi = objective.gradient(at, mean, counts.information(mean.value, psi))
        by_psi = by_psi + counts.psi_derivatives(mean.value, psi)[0] if psi else 0
        return np.r_[shared, by_psi], regional

    changes = _DIFFERENCE * np.eye(len(point.shared) + 1 + q)
    here, moved = gradient(0 * changes[0]), [gradient(change) for change in changes]
    shared, regional = (
        np.stack([here[side] - one[side] for one in moved], axis=-1) / _DIFFERENCE
        for side in (0, 1)
    )
    mean, shared = design.at(point), (shared[:, :-q] + shared[:, :-q].T) / 2
    shared[-1, -1] = -counts.psi_derivatives(mean.value, point.psi)[1] if point.psi else 1
    observed = Arrow(shared, regional[..., :-q], regional[..., -q:])
    result = observed.plus_diagonal(np.full(len(shared), JITTER), np.full(q, JITTER)).shared_inverse
    if np.linalg.eigvalsh(result).min() <= 0:  # as can happen where a rate is nearly zero
        expected = objective.information(mean, counts.information(mean.value, point.psi))
        result = np.pad(expected.shared_inverse, (0, 1))
        result[-1, -1] = 1 / abs(shared[-1, -1])
    return result
