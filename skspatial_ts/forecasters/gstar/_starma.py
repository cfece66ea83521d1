"""Space-time ARMA with shared coefficients, by conditional least squares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._typing import BoolArray, FloatArray
from ...solvers.dynamics._polynomial import Polynomial, collect
from ...solvers.estimation._least_squares import pooled_least_squares
from ...solvers.linalg._operator import Operator

_MAX_ITERATIONS = 200
_STEP_LENGTHS = 0.5 ** np.arange(30)  # a step is halved until it lowers the RSS
_TOLERANCE = 1e-11  # a smaller relative fall of the RSS ends the search


@dataclass(frozen=True, eq=False)
class StarmaFit:
    coef: FloatArray  # the design's terms, then the moving-average terms
    std_errors: FloatArray  # NaN where a term is left out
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

    def slopes(coef: FloatArray, errors: FloatArray) -> FloatArray:
        """Minus the derivatives of the shocks, which obey the same recursion."""
        terms = np.zeros((*target.shape, len(coef)))
        terms[..., :n_ar] = design
        for column, (lag, matrix) in enumerate(ma_terms, start=n_ar):
            for t in range(lag, len(errors)):  # a period at a time needs no copies of the panel
                terms[t, :, column] = matrix @ errors[t - lag]
        return invert_ma(moving_average(coef[n_ar:], ma_terms), terms, usable)

    step, inverse, active = pooled_least_squares(design, target)
    coef = np.concatenate([step, np.zeros(len(ma_terms))])
    errors = shocks(coef)
    rss, converged = np.sum(errors**2), not ma_terms
    for _ in range(_MAX_ITERATIONS):
        if converged:
            break
        step, inverse, active = pooled_least_squares(slopes(coef, errors), errors)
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
    return StarmaFit(coef, std_errors, errors, converged)


def invert_ma(ma: Mapping[int, Any], values: FloatArray, usable: BoolArray) -> FloatArray:
    """Solve ``e + M(L) e = values`` in place for (periods, regions, k), with e zero in gaps."""
    if not ma:
        return values
    for t in range(len(values)):
        for lag, matrix in ma.items():
            if lag <= t:
                values[t] -= matrix @ values[t - lag]
        values[t, ~usable[t]] = 0
    return values
