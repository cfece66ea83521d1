"""Space-time ARMA with shared coefficients, by conditional least squares."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._typing import BoolArray, FloatArray
from ...solvers.dynamics._polynomial import Polynomial, collect
from ...solvers.estimation._least_squares import pooled_least_squares, solve_normal
from ...solvers.linalg._operator import Operator

_MAX_ITERATIONS = 200
_STEP_LENGTHS = 0.5 ** np.arange(30)  # a step is halved until it lowers the RSS
_TOLERANCE = 1e-11  # a smaller relative fall of the RSS ends the search


@dataclass(frozen=True, eq=False)
class StarmaFit:
    coef: FloatArray  # the design's terms, then the moving-average terms
    std_errors: FloatArray  # NaN where a term is left out
    covariance: FloatArray  # (terms, terms)
    residuals: FloatArray  # (periods, regions); zero where not usable
    converged: bool


def moving_average(coef: FloatArray, terms: Sequence[tuple[int, Operator]]) -> Polynomial:
    return collect((lag, value * matrix) for value, (lag, matrix) in zip(coef, terms, strict=True))


def fit_starma(
    design: FloatArray,
    target: FloatArray,
    usable: BoolArray,
    ma_terms: Sequence[tuple[int, Operator]],
) -> StarmaFit:
    """Minimise the squared shocks by Gauss-Newton steps; shocks before the sample are zero.

    `design` (periods, regions, terms) and `target` (periods, regions) are zero where not `usable`.
    Without moving-average terms this is pooled OLS.
    """
    n_ar = design.shape[2]

    def shocks(coef: FloatArray) -> FloatArray:
        errors = (target - design @ coef[:n_ar])[..., None]
        return invert_ma(moving_average(coef[n_ar:], ma_terms), errors, usable)[..., 0]

    def normal_equations(coef: FloatArray, errors: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Of the shocks on their slopes, which obey the same recursion and are never all held."""
        gram, moment = np.zeros((len(coef), len(coef))), np.zeros(len(coef))
        terms = (regressors(t, errors) for t in range(len(errors)))
        ma = moving_average(coef[n_ar:], ma_terms)
        for slopes, shock in zip(_inverted(ma, terms, usable), errors, strict=True):
            gram += slopes.T @ slopes
            moment += shock @ slopes
        return gram, moment

    def regressors(t: int, errors: FloatArray) -> FloatArray:
        lagged = (w @ errors[t - lag] if lag <= t else 0 * errors[t] for lag, w in ma_terms)
        return np.column_stack([*design[t].T, *lagged])

    step, inverse, active = pooled_least_squares(design, target)
    coef = np.concatenate([step, np.zeros(len(ma_terms))])
    errors = shocks(coef)
    rss, converged = np.sum(errors**2), not ma_terms
    for _ in range(_MAX_ITERATIONS):
        if converged:
            break
        step, inverse, active = solve_normal(*normal_equations(coef, errors))
        for length in _STEP_LENGTHS:
            # A step to a non-invertible moving average overflows, and is then rejected.
            with np.errstate(over="ignore", invalid="ignore"):
                trial = shocks(coef + length * step)
                trial_rss = np.sum(trial**2)
            if trial_rss < rss:
                break
        else:
            converged = True
            break
        converged = bool(rss - trial_rss < _TOLERANCE * rss)
        coef, errors, rss = coef + length * step, trial, trial_rss
    variance = rss / max(usable.sum() - active.sum(), 1)
    std_errors = np.where(active, np.sqrt(variance * np.abs(np.diag(inverse))), np.nan)
    return StarmaFit(coef, std_errors, variance * inverse, errors, converged)


def invert_ma(ma: Mapping[int, Any], values: FloatArray, usable: BoolArray) -> FloatArray:
    """Solve ``e + M(L) e = values`` in place for (periods, regions, k), with e zero in gaps."""
    if ma:
        deque(_inverted(ma, values, usable), maxlen=0)
    return values


def _inverted(
    ma: Mapping[int, Any], periods: Iterable[FloatArray], usable: BoolArray
) -> Iterator[FloatArray]:
    """Each period (regions, k) in turn, once it has been solved in place."""
    past: deque[FloatArray] = deque(maxlen=max(ma))
    for values, present in zip(periods, usable, strict=True):
        for lag, matrix in ma.items():
            if lag <= len(past):
                values -= matrix @ past[-lag]
        values[~present] = 0
        past.append(values)
        yield values
