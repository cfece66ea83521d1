"""Maximum likelihood with several spatial lags whose coefficients vary by season.

All but the spatial coefficients are concentrated out. The Jacobian is
``sum_j T_j log|I - sum_m rho_mj W_m|``.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray
from ...solvers.dynamics._dynamics import Dynamics
from ...solvers.dynamics._polynomial import Polynomial, one_minus
from ...solvers.estimation._em import EMFit, MStep, fit_with_gaps
from ...solvers.estimation._information import (
    Multiplier,
    Traces,
    concentrated_loglik,
    inverse_information,
    rss_floor,
    spatial_multiplier,
    traces,
)
from ...solvers.estimation._least_squares import independent_terms, solve_normal
from ...solvers.estimation._newton import maximise
from ...solvers.estimation._within import Within
from ...solvers.linalg._operator import Operator
from ...solvers.linalg._probing import EXACT_SIZE, Probes, signed_columns

_EXACT_TOLERANCE, _PROBED_TOLERANCE = 1e-7, 1e-4  # a probed gradient is no closer than that
_BIAS_COLUMNS = 128  # probes: their error averages out over the flows, to 1% of the bias or less
_POWER_ITERATIONS = 200  # for a spectral radius; the first half is discarded as burn-in


@dataclass(frozen=True, eq=False)
class FlowFit:
    coef: FloatArray
    active: BoolArray  # which terms could be estimated
    loglik: float
    converged: bool


class FlowModel:
    """The terms of a panel z (periods, flows), whose last rows are the equations of `within`.

    Coefficients are ordered: the `lags`, the `covariates`, then season by season the `matrices`.
    `season` (periods,) numbers each row's season among `n_seasons`. Only the `nonzero` flows take
    part, and `order` lists all in a sequence that does not depend on their numbering.
    """

    def __init__(
        self,
        lags: Sequence[int],
        covariates: Sequence[FloatArray],
        matrices: Sequence[Operator],
        season: IntArray,
        n_seasons: int,
        within: Within,
        nonzero: BoolArray,
        order: IntArray,
    ) -> None:
        self.nonzero, self.order = nonzero, order
        self.lags, self.covariates, self.matrices, self.within = lags, covariates, matrices, within
        self.start, self.first_season = len(season) - len(within.usable), int(season[0])
        self.seasons = season[self.start :] == np.arange(n_seasons)[:, None]
        self.n_linear, self.n_obs = len(lags) + len(covariates), max(within.counts.sum(), 1)
        counts = self.seasons @ within.usable.sum(axis=1)
        self.periods = counts / max(np.count_nonzero(within.counts), 1)  # the Jacobian's T_j
        self.size, self.exact = len(order), len(order) <= EXACT_SIZE
        self.probes = Probes.of(self._filter(np.ones(len(matrices))), order)
        self._known_traces: dict[bytes, Traces] = {}
        self.places = np.arange(n_seasons * len(matrices)).reshape(n_seasons, -1)  # in rho
        self._last_rho: FloatArray = np.zeros(self.places.size)  # starts the next search

    def terms(self, z: FloatArray) -> list[FloatArray]:
        # Times the season's indicator first, demeaned later: the reverse keeps the flow effects.
        spatial = [matrix.lag(z[self.start :]) for matrix in self.matrices]
        return [
            *(z[self.start - lag : len(z) - lag] for lag in self.lags),
            *(values[self.start :] for values in self.covariates),
            *(lag * season[:, None] for season in self.seasons for lag in spatial),
        ]

    def errors(self, coef: FloatArray, z: FloatArray) -> FloatArray:
        """With the flow effects still in."""
        errors = z[self.start :].copy()
        for value, term in zip(coef, self.terms(z), strict=True):
            errors -= value * term
        return errors

    def ar(self, coef: FloatArray) -> tuple[Polynomial, ...]:
        """B(L) for each season from row 0's on. Only `nonzero` flows have lags."""
        own = Operator.diagonal(self.nonzero * 1.0)
        past = {lag: -value * own for lag, value in zip(self.lags, coef, strict=False)}
        filters = self._filters(coef)
        filters = filters[self.first_season :] + filters[: self.first_season]
        return tuple({0: same_period, **past} for same_period in filters)

    def fit(self, panels: Iterable[FloatArray]) -> FlowFit:
        """Maximise the mean likelihood of these versions of z."""
        grams = [self.within.gram([*self.terms(z), z[self.start :]])[..., 0] for z in panels]
        gram, n_linear, n_obs = np.mean(grams, axis=0), self.n_linear, self.n_obs
        active = independent_terms(gram[:-1, :-1])
        # Regress the spatial lags and the target on the rest: the RSS is then quadratic in rho.
        linear = solve_normal(gram[:n_linear, :n_linear], gram[:n_linear, n_linear:])[0]
        partialled = gram[n_linear:, n_linear:] - gram[n_linear:, :n_linear] @ linear
        floor = rss_floor(gram[-1, -1])

        def objective(point: FloatArray, _: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]:
            b = np.append(-point[:, 0], 1)
            rss = abs(b @ partialled @ b) + floor
            slope = (partialled @ b)[:-1] / rss
            value, gradient, hessian = self._jacobian(point[:, 0])
            value += concentrated_loglik(rss, n_obs)
            gradient += n_obs * slope
            hessian += n_obs * (2 * np.outer(slope, slope) - partialled[:-1, :-1] / rss)
            return np.array([value]), gradient[:, None], hessian[..., None]

        free = active[n_linear:, None]
        tolerance = _EXACT_TOLERANCE if self.exact else _PROBED_TOLERANCE
        start = self._last_rho[:, None] * free
        best = maximise(objective, start, free, np.array(np.inf), tolerance)
        rho = self._last_rho = best.point[:, 0]
        coef = np.r_[linear @ np.append(-rho, 1), rho]
        return FlowFit(coef, active, float(best.value[0]), bool(best.converged[0]))

    def fit_incomplete(self, z: FloatArray, missing: BoolArray) -> EMFit:
        def maximise(panels: Iterable[FloatArray]) -> MStep:
            fit = self.fit(panels)
            errors = partial(self.errors, fit.coef)
            return MStep(fit, self.ar(fit.coef), errors, self.terms, self.within)

        return fit_with_gaps(maximise, z, missing & self.nonzero, self.within, self.order)

    def covariance(self, fit: FlowFit, z: FloatArray) -> FloatArray:
        """Of the coefficients and the log variance; NaN where a term is left out."""
        within = self.within
        terms, residuals, groups = self.terms(z), within.demean(self.errors(fit.coef, z)), []
        # The information matrix takes the spatial lags less the part that same-period errors cause.
        for season, filter_ in enumerate(self._filters(fit.coef)):
            rows, columns = self.seasons[season], self.n_linear + self.places[season]
            propagated = filter_.solver()(residuals[rows].T)
            for column, matrix in zip(columns, self.matrices, strict=True):
                terms[column][rows] -= (matrix @ propagated).T
            groups.append((columns, self.periods[season], self._traces(fit.coef[columns], filter_)))
        target = within.demean(z[self.start :])
        rss = within.dot(residuals, residuals) + rss_floor(within.dot(target, target))
        gram = within.gram(terms)
        return inverse_information(gram, rss / self.n_obs, self.n_obs, groups, fit.active[None])[0]

    def is_admissible(self, coef: FloatArray) -> bool:
        return all(map(_is_admissible, self._filters(coef)))

    def score_bias(self, coef: FloatArray) -> FloatArray:
        """Minus the expected score that the flow effects cause; the log variance is last.

        Demeaning ties each term to its flow's mean error. So a term's entry is the trace of its
        mean response to a shock that lasts through the sample. This is Yu, de Jong and Lee's (2008)
        correction at the panel's own length, and with spillovers that vary by season.
        """
        within, columns = self.within, signed_columns(self.order, _BIAS_COLUMNS)
        shocks = (columns * usable[:, None] for usable in within.usable)
        path = Dynamics(self.ar(coef)).propagate(shocks, self.start)
        shares = within.usable / np.maximum(within.counts, 1)
        own, spatial = np.zeros(shares.shape), np.zeros((len(self.matrices), len(shares)))
        for t, response in enumerate(path):
            own[t] = np.einsum("rk,rk->r", columns, response)
            for m, matrix in enumerate(self.matrices):
                spatial[m, t] = shares[t] @ np.einsum("rk,rk->r", columns, matrix @ response)
        lags = [np.vdot(shares[lag:], own[: max(len(own) - lag, 0)]) for lag in self.lags]
        by_season, effects = (self.seasons @ spatial.T).ravel(), np.count_nonzero(within.counts)
        return np.r_[lags, np.zeros(len(self.covariates)), by_season, effects / 2]

    def _filter(self, rho: FloatArray) -> Operator:
        """``I - sum_m rho_m W_m``."""
        terms = ((0, value * w) for value, w in zip(rho, self.matrices, strict=True) if value)
        return one_minus(terms, self.size)[0]

    def _filters(self, coef: FloatArray) -> list[Operator]:
        return [self._filter(rho) for rho in coef[self.n_linear + self.places]]

    def _jacobian(self, rho: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """The value, and its analytic gradient and Hessian."""
        value, gradient, hessian = 0.0, np.zeros(len(rho)), np.zeros((len(rho),) * 2)
        filters = [self._filter(rho[places]) for places in self.places]
        if not all(map(_is_admissible, filters)):
            return -np.inf, gradient, hessian
        for periods, places, filter_ in zip(self.periods, self.places, filters, strict=True):
            found = self._traces(rho[places], filter_)
            value += periods * filter_.log_abs_det()
            gradient[places] = -periods * found.single[:, 0]
            hessian[np.ix_(places, places)] = -periods * found.product[..., 0]
        return value, gradient, hessian

    def _traces(self, rho: FloatArray, filter_: Operator) -> Traces:
        """Of ``G_m = W_m inv(filter)``."""
        if (key := rho.tobytes()) not in self._known_traces:
            solve = filter_.solver()
            if self.exact and self.matrices:
                self._known_traces[key] = self._exact_traces(solve)
            else:
                multipliers = [spatial_multiplier(matrix, solve) for matrix in self.matrices]
                self._known_traces[key] = traces(multipliers, self.probes, self.within)
        return self._known_traces[key]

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
