"""Maximum likelihood with several spatial lags whose coefficients vary by season.

All but the spatial coefficients are concentrated out. The Jacobian is
``sum_j T_j log|I - sum_m rho_mj W_m|``.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray
from ...solvers.dynamics._polynomial import one_minus
from ...solvers.estimation._information import (
    Multiplier,
    Traces,
    concentrated_loglik,
    inverse_information,
    rss_floor,
    spatial_multiplier,
    traces,
)
from ...solvers.estimation._least_squares import independent_terms, masked_inverse
from ...solvers.estimation._newton import maximise
from ...solvers.estimation._within import Within
from ...solvers.linalg._operator import Operator
from ...solvers.linalg._probing import EXACT_SIZE, Probes

_EXACT_TOLERANCE, _PROBED_TOLERANCE = 1e-7, 1e-4  # a probed gradient is no closer than that
_POWER_ITERATIONS = 200  # for a spectral radius; the first half is discarded as burn-in


@dataclass(frozen=True, eq=False)
class FlowFit:
    coef: FloatArray  # the regressors, then season by season the spatial terms
    std_errors: FloatArray  # NaN where a term is left out
    errors: FloatArray  # (periods, flows), with the flow effects still in
    loglik: float
    converged: bool


def spatial_filter(rho: FloatArray, matrices: Sequence[Operator], size: int) -> Operator:
    """``I - sum_m rho_m W_m``."""
    terms = ((0, value * matrix) for value, matrix in zip(rho, matrices, strict=True) if value)
    return one_minus(terms, size)[0]


def fit_flows(
    target: FloatArray,
    regressors: Sequence[FloatArray],
    matrices: Sequence[Operator],
    seasons: BoolArray,
    within: Within,
    probes: Probes,
) -> FlowFit:
    """`target` and `regressors` are (periods, flows); `seasons` (seasons, periods) is a mask."""
    # Times the season's indicator first, demeaned afterwards: the reverse keeps the flow effects.
    lags = [matrix.lag(target) for matrix in matrices]
    terms = [*regressors, *(lag * season[:, None] for season in seasons for lag in lags)]
    gram, n_linear = within.gram([*terms, target])[..., 0], len(regressors)
    active = independent_terms(gram[:-1, :-1])
    inverse = masked_inverse(gram[:n_linear, :n_linear], active[:n_linear])
    # Regress the spatial lags and the target on the regressors: the RSS is then quadratic in rho.
    linear = inverse @ gram[:n_linear, n_linear:]
    partialled = gram[n_linear:, n_linear:] - gram[n_linear:, :n_linear] @ linear
    n_obs = max(within.counts.sum(), 1)
    weights = seasons @ within.usable.sum(axis=1) / max(np.count_nonzero(within.counts), 1)
    jacobian = _Jacobian(matrices, weights, probes, within)
    floor = rss_floor(gram[-1, -1])

    def objective(point: FloatArray, _: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        b = np.append(-point[:, 0], 1)
        rss = abs(b @ partialled @ b) + floor
        slope = (partialled @ b)[:-1] / rss
        value, gradient, hessian = jacobian(point[:, 0])
        value += concentrated_loglik(rss, n_obs)
        gradient += n_obs * slope
        hessian += n_obs * (2 * np.outer(slope, slope) - partialled[:-1, :-1] / rss)
        return np.array([value]), gradient[:, None], hessian[..., None]

    free = active[n_linear:, None]
    tolerance = _EXACT_TOLERANCE if jacobian.exact else _PROBED_TOLERANCE
    best = maximise(objective, np.zeros(free.shape), free, np.array(np.inf), tolerance)
    rho = best.point[:, 0]
    coef = np.r_[linear @ np.append(-rho, 1), rho]
    errors = target.copy()
    for value, term in zip(coef, terms, strict=True):
        errors -= value * term

    # The information matrix takes the spatial lags less the part that same-period errors cause.
    residuals, groups = within.demean(errors), []
    for season, (places, filter_) in enumerate(jacobian.filters(rho)):
        propagated = filter_.solver()(residuals[seasons[season]].T)
        for place, matrix in zip(places, matrices, strict=True):
            terms[n_linear + place][seasons[season]] -= (matrix @ propagated).T
        groups.append((n_linear + places, weights[season], jacobian.traces(rho[places])))
    variance = (within.dot(residuals, residuals) + floor) / n_obs
    covariance = inverse_information(within.gram(terms), variance, n_obs, groups, active[None])
    std_errors = np.sqrt(np.abs(np.diag(covariance[0])))[:-1]
    return FlowFit(coef, std_errors, errors, float(best.value[0]), bool(best.converged[0]))


class _Jacobian:
    """``sum_j T_j log|I - sum_m rho_mj W_m|``; the `weights` (seasons,) are the T_j."""

    def __init__(
        self, matrices: Sequence[Operator], weights: FloatArray, probes: Probes, within: Within
    ) -> None:
        self.matrices, self.weights, self.probes, self.within = matrices, weights, probes, within
        self.size = within.usable.shape[1]
        self.exact = self.size <= EXACT_SIZE
        self._cache: dict[bytes, Traces] = {}

    def filters(self, rho: FloatArray) -> list[tuple[IntArray, Operator]]:
        """Each season's places among the coefficients, and its filter."""
        places = np.arange(len(rho)).reshape(len(self.weights), -1)
        return [(row, spatial_filter(rho[row], self.matrices, self.size)) for row in places]

    def __call__(self, rho: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """The value, and its analytic gradient and Hessian."""
        value, gradient, hessian = 0.0, np.zeros(len(rho)), np.zeros((len(rho),) * 2)
        filters = self.filters(rho)
        if not all(_is_admissible(filter_) for _, filter_ in filters):
            return -np.inf, gradient, hessian
        for weight, (places, filter_) in zip(self.weights, filters, strict=True):
            found = self.traces(rho[places])
            value += weight * filter_.log_abs_det()
            gradient[places] = -weight * found.single[:, 0]
            hessian[np.ix_(places, places)] = -weight * found.product[..., 0]
        return value, gradient, hessian

    def traces(self, rho: FloatArray) -> Traces:
        """Of ``G_m = W_m inv(filter)``."""
        if (key := rho.tobytes()) not in self._cache:
            solve = spatial_filter(rho, self.matrices, self.size).solver()
            if self.exact and self.matrices:
                self._cache[key] = self._exact_traces(solve)
            else:
                multipliers = [spatial_multiplier(matrix, solve) for matrix in self.matrices]
                self._cache[key] = traces(multipliers, self.probes, self.within)
        return self._cache[key]

    def _exact_traces(self, solve: Multiplier) -> Traces:
        inverse = np.ascontiguousarray(solve(np.eye(self.size)))
        dense = np.stack([matrix @ inverse for matrix in self.matrices])
        flat, flipped = dense.reshape(len(dense), -1), dense.swapaxes(1, 2).reshape(len(dense), -1)
        single = np.trace(dense, axis1=1, axis2=2)
        return Traces(single[:, None], (flat @ flipped.T)[..., None], (flat @ flat.T)[..., None])


def _is_admissible(filter_: Operator) -> bool:
    """Whether ``I - filter`` has a spectral radius below 1, so no step crosses a singularity."""
    spillover = Operator.identity(filter_.size) - filter_
    if spillover.row_norms().max() < 1:
        return True
    vector: FloatArray = 1 + np.random.default_rng(0).random(filter_.size)
    norms = []
    for _ in range(_POWER_ITERATIONS):
        vector = spillover @ vector
        norms.append(np.linalg.norm(vector) + 1e-300)
        vector /= norms[-1]
    return bool(np.mean(np.log(norms[_POWER_ITERATIONS // 2 :])) < 0)
