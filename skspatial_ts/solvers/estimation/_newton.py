"""Newton's method for many small problems at once. The last axis runs over the problems."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray

# From points (parameters, problems) and those problems' numbers: values, gradients and Hessians.
Objective: TypeAlias = Callable[[FloatArray, IntArray], tuple[FloatArray, FloatArray, FloatArray]]

_LONGEST_STEP = 0.4


class Maximum(NamedTuple):
    point: FloatArray
    value: FloatArray
    converged: BoolArray


def maximise(
    objective: Objective,
    start: FloatArray,
    free: BoolArray,
    bound: FloatArray,
    tolerance: float = 1e-9,
) -> Maximum:
    """Climb from each column of `start`, moving the `free` parameters within ``±bound``."""
    point = start.astype(float)
    free, bound = (np.broadcast_to(array, point.shape) for array in (free, bound))
    pending = np.arange(point.shape[1])
    value, gradient, hessian = objective(point, pending)
    step = _direction(point, gradient, hessian, free, bound)
    for _ in range(200):
        pending = pending[np.abs(step[:, pending]).max(axis=0, initial=0) > tolerance]
        if not len(pending):
            break
        here, limit = point[:, pending], bound[:, pending]
        trial = np.clip(here + step[:, pending], -limit, limit)
        trial_value, gradient, hessian = objective(trial, pending)
        onward = _direction(trial, gradient, hessian, free[:, pending], limit)
        # Close to the top, rounding hides the gain, so a shrinking step counts as progress.
        length, gain = np.abs(trial - here).max(axis=0), trial_value - value[pending]
        closing = (length < 1e-5) & (np.abs(onward).max(axis=0) < length / 2)
        better = (gain > 0) | (closing & (gain > -1e-9 * np.abs(trial_value)))
        step[:, pending] = np.where(better, onward, step[:, pending] / 4)
        point[:, pending] = np.where(better, trial, here)
        value[pending] = np.where(better, trial_value, value[pending])
    return Maximum(point, value, np.abs(step).max(axis=0, initial=0) <= max(tolerance, 1e-6))


def solve_symmetric(matrix: FloatArray, right: FloatArray) -> FloatArray:
    """Solve (n, n, problems) for (n, k, problems), as if each pivot were positive.

    That turns a saddle's Newton step into an ascent, and a vanishing pivot drops its unknown.
    """
    size = len(matrix)
    both = np.concatenate([matrix, right], axis=1)
    pivots = np.empty(both.shape[::2])
    for i in range(size):
        pivot = both[i, i]
        pivots[i] = np.where(np.abs(pivot) > 1e-13 * np.abs(matrix[i, i]), pivot, np.inf)
        both[i + 1 :, i + 1 :] -= both[i + 1 :, i, None] / pivots[i] * both[i, i + 1 :]
    solution = both[:, size:] / np.abs(pivots)[:, None]
    for i in reversed(range(size)):
        solution[:i] -= (both[:i, i] / pivots[:i])[:, None] * solution[i]
    return solution


def _direction(
    point: FloatArray, gradient: FloatArray, hessian: FloatArray, free: BoolArray, bound: FloatArray
) -> FloatArray:
    """The Newton step of the parameters that no bound holds, cut short at the first bound."""
    at_edge = np.abs(point) > bound * (1 - 1e-8)
    moving = free & ~(at_edge & (point * gradient > 0))
    while True:
        curvature = -hessian * moving * moving[:, None]
        step = solve_symmetric(curvature, (gradient * moving)[:, None])[:, 0]
        if not (outward := moving & at_edge & (point * step > 0)).any():
            break
        moving = moving & ~outward
    room = np.clip(bound - point * np.sign(step), 1e-300, _LONGEST_STEP)
    return step / np.maximum((np.abs(step) / room).max(axis=0, initial=0), 1)
