"""Standard errors, bias correction and impacts for the dynamic spatial panel."""

from collections.abc import Iterable

import numpy as np

from ..._typing import BoolArray, FloatArray
from ...solvers.estimation._information import inverse_information, spatial_multiplier, traces
from ...solvers.linalg._operator import Operator
from ._model import PanelModel, Specification


def coefficient_covariance(
    model: PanelModel,
    coef: FloatArray,
    active: BoolArray,
    probes: Iterable[FloatArray],
    variance_factor: float = 1.0,
) -> FloatArray:
    """(blocks, terms + 1, terms + 1); the last term is the log of `variance_factor` x variance."""
    within, n_obs = model.within, model.within.n_effective
    errors = within.demean(model.errors(coef))
    variance = np.maximum(variance_factor * within.dot(errors, errors) / n_obs, 1e-100)
    places = [place for place in (0, len(coef) - 2) if active[place].any()]
    matrix, identity = model.matrix, Operator.identity(model.matrix.size)
    filters = (identity - within.by_region(coef[place]) * matrix for place in places)
    multipliers = [spatial_multiplier(matrix, filter_.solver(rough=True)) for filter_ in filters]
    # The information matrix takes the slopes less the part that same-period errors cause.
    caused = {place: g(errors.T).T for place, g in zip(places, multipliers, strict=True)}
    del errors  # each of these is as large as the panel
    slopes = [
        slope - caused.pop(place) if place in caused else slope
        for place, slope in enumerate(model.slopes(coef))
    ]
    groups = [(places, within.periods, traces(multipliers, probes, within))]
    return inverse_information(within.gram(slopes), variance, n_obs, groups, active.T)


def filter_weights(spec: Specification, long_run: bool) -> FloatArray:
    """Rows that sum the coefficients into `own` and `near` of ``(1 - own) I - near W``."""
    weights = np.zeros((2, len(spec.terms) + 2))
    for place, term in enumerate(spec.terms):
        if term.variable == 0 and (long_run or term.lag == 0):
            weights[term.power, place] = 1
    return weights


def score_bias(
    spec: Specification,
    coef: FloatArray,
    matrix: Operator,
    probes: Iterable[FloatArray],
    timed: bool,
) -> FloatArray:
    """Minus the expected score (terms + 1,) that fixed effects cause; the log variance is last.

    Times the covariance, it is Yu, de Jong and Lee's (2008) correction. Their entries are the
    derivatives of ``-log|B(1)|``, a form that extends to the error terms, as these are a second
    factor of B.
    """
    main, errors = filter_weights(spec, long_run=True), np.zeros((2, len(coef)))
    errors[0, -1] = errors[1, -2] = 1  # psi is an own lag, and phi a spatial one
    factors = [main, errors] if spec.spatial_error or spec.serial_error else [main]
    bias = sum(_moments(matrix, weights @ coef, probes)[0, :2] @ weights for weights in factors)
    return np.append(bias, (matrix.size - 1 if timed else matrix.size) / 2)


def impacts(
    spec: Specification,
    coef: FloatArray,
    matrix: Operator,
    probes: Iterable[FloatArray],
    long_run: bool,
) -> tuple[FloatArray, FloatArray]:
    """Mean direct, indirect and total effects (covariates, 3), and their gradients by `coef`."""
    weights, size = filter_weights(spec, long_run), matrix.size
    effects = np.zeros((spec.n_covariates, 3))
    gradients = np.zeros((*effects.shape, len(coef)))
    # The direct effect is a trace, and the total a sum over all entries.
    for effect, columns in ((0, probes), (2, [np.ones((size, 1))])):
        once, twice = _moments(matrix, weights @ coef, columns) / size
        for place, (variable, power, _) in enumerate(spec.terms):
            if 0 < variable <= spec.n_covariates:  # a covariate, or its spatial lag
                cell = variable - 1, effect
                effects[cell] += coef[place] * once[power]
                gradients[cell][place] += once[power]
                gradients[cell] += coef[place] * twice[power : power + 2] @ weights
    for array in (effects, gradients):
        array[:, 1] = array[:, 2] - array[:, 0]
    return effects, gradients


def _moments(matrix: Operator, feedback: FloatArray, probes: Iterable[FloatArray]) -> FloatArray:
    """``tr(P' W^k R^j P)`` for j = 1, 2 and k = 0, 1, 2, with ``R = inv((1 - own) I - near W)``."""
    own, near = feedback
    solve = ((1 - own) * Operator.identity(matrix.size) - near * matrix).solver()
    moments = np.zeros((2, 3))
    for columns in probes:
        solved = columns
        for j in range(2):
            solved = lagged = solve(solved)
            for k in range(3):
                moments[j, k] += np.vdot(columns, lagged)
                lagged = matrix @ lagged
    return moments
