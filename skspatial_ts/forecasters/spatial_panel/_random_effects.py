"""Maximum likelihood with random effects, which are not spatially correlated themselves.

The error filter turns the effects mu into ``C mu``, with ``C = (1 - psi) I - phi W``. If D holds
the regions' numbers of periods, their mean errors times ``sqrt(D)`` have the covariance
``sigma2 K``, with ``K = I + ratio sqrt(D) C C' sqrt(D)``. So the RSS is that of fixed effects plus
a form in ``inv(K)``, and the likelihood loses ``log|K| / 2`` (Baltagi, Song and Koh 2003).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter

from ..._typing import FloatArray, IntArray
from ...solvers.estimation._information import concentrated_loglik, rss_floor
from ...solvers.estimation._least_squares import independent_terms, masked_inverse, solve_normal
from ...solvers.estimation._newton import Maximum, maximise
from ...solvers.estimation._within import Within
from ...solvers.linalg._log_determinant import LogDeterminant
from ...solvers.linalg._operator import Operator
from ._likelihood import LAMBDA_GRID, N_GRID_STARTS, PanelFit, estimable, fit_panel, highest
from ._model import PanelModel
from ._robust import Scores

# The ratio is sinh(a)**2: smooth through 0, and logarithmic where it is large.
_RATIO_GRID = np.arcsinh(np.geomspace(0.03, 3e4, 16))
_STEP = 1e-3  # of the differences that stand in for derivatives; a shorter one magnifies rounding
_BOUND = 6.0  # lambda and phi are tanh(u) / radius, which then stops just short of singular
_TOLERANCE = 1e-7  # such a gradient is no closer than that


@dataclass(frozen=True, eq=False)
class RandomEffects(Within):
    """`demean` takes out the predicted effects, which multiplies by the inverse covariance."""

    ratio: float = 0.0  # the effects' variance over the errors'
    own: float = 1.0  # 1 - psi
    near: Operator | None = None  # phi W; without it, K is diagonal

    @property
    def n_effects(self) -> int:
        return 1

    @cached_property
    def loading(self) -> Operator:
        """C."""
        own = self.own * Operator.identity(len(self.counts))
        return own if self.near is None else own - self.near

    @cached_property
    def between(self) -> tuple[Callable[[FloatArray], FloatArray], float]:
        """The solver of K, and ``log|K|``."""
        if self.near is None:
            diagonal = 1 + self.ratio * self.own**2 * self.counts
            return lambda values: (values.T / diagonal).T, float(np.log(diagonal).sum())
        scaled = np.sqrt(self.counts) * self.loading
        matrix = Operator.identity(scaled.size) + self.ratio * scaled.compose(scaled.T)
        return matrix.solver(), matrix.log_abs_det()

    def solve(self, values: FloatArray) -> FloatArray:
        return self.between[0](values)

    def effects(self, errors: FloatArray) -> FloatArray:
        """The best linear unbiased prediction of ``C mu``."""
        sums = np.sqrt(self.counts) * self.solve(np.sqrt(self.counts) * self.means(errors))
        return self.ratio * (self.loading @ (self.loading.T @ sums))

    def demean(self, values: FloatArray) -> FloatArray:
        return (values - self.effects(values)) * self.usable

    def whiten(self, values: FloatArray) -> FloatArray:
        """Quasi-demeaning. K must be diagonal, as it is without a spatial error."""
        share = 1 - np.sqrt(self.solve(np.ones(len(self.counts))))
        return (values - share * self.means(values)) * self.usable

    def precision(self, errors: FloatArray) -> FloatArray:
        return self.demean(errors)

    def noise(self, rng: np.random.Generator, order: IntArray) -> FloatArray:
        effects = rng.standard_normal(len(order))[np.argsort(order)]
        return super().noise(rng, order) + np.sqrt(self.ratio) * (self.loading @ effects)

    def rss(self, errors: FloatArray) -> float:
        means = self.means(errors)
        scaled = np.sqrt(self.counts) * means
        return float(np.sum((errors - means) ** 2, where=self.usable) + scaled @ self.solve(scaled))


@dataclass(frozen=True, eq=False)
class RandomFit(PanelFit):
    within: RandomEffects
    covariance: FloatArray  # of the coefficients and the log variance; NaN for a term left out


def fit_random(models: Sequence[PanelModel], log_det: LogDeterminant) -> RandomFit:
    """Maximise the mean likelihood of these versions of one panel, given with fixed effects."""
    likelihood = _Likelihood(models, log_det)
    bound = np.array([[_BOUND], [_BOUND], [np.inf], [np.inf]])
    found = maximise(likelihood, likelihood.starts(), likelihood.free[:, None], bound, _TOLERANCE)
    best = highest(Maximum._make(array[..., None] for array in found))
    point = best.point[:, 0]
    return RandomFit(
        coef=likelihood.estimates(point)[:-1, None],
        active=likelihood.active[:, None],
        loglik=best.value,
        converged=best.converged,
        all_coef=np.array([likelihood.estimates(p)[:-1] for p in found.point.T]).T[..., None],
        all_loglik=found.value[:, None],
        within=likelihood.effects(*point[1:]),
        covariance=likelihood.covariance(point),
    )


class _Likelihood:
    """A function of points that stand for lambda, phi, psi and the ratio."""

    def __init__(self, models: Sequence[PanelModel], log_det: LogDeterminant) -> None:
        self.model, self.log_det, self.within = models[0], log_det, models[0].within
        self.n_obs = int(self.within.counts.sum())
        self.gram = np.mean([model.gram[..., 0] for model in models], axis=0)
        self.means = np.array([model.means() for model in models]) * np.sqrt(self.within.counts)
        pooled = self.gram + np.einsum("vfcr,vgdr->fcgd", self.means, self.means) / len(models)
        self.active = estimable(pooled[..., None], self.model.spec)[:, 0]
        self.free = np.r_[self.active[[0, -2, -1]], True]
        self.floor = rss_floor(self.gram[0, 0, 0, 0])
        self._concentrate = lru_cache(self._concentrate_afresh)  # lambda's steps share the rest

    def __call__(
        self, points: FloatArray, _: IntArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        parts = [_derivatives(self.value, point, np.flatnonzero(self.free)) for point in points.T]
        values, gradients, hessians = (np.stack(part, -1) for part in zip(*parts, strict=True))
        return values, gradients, hessians

    def effects(self, phi: float, psi: float, a: float) -> RandomEffects:
        near = self._spatial(phi) * self.model.matrix if phi else None
        ratio, within = float(np.sinh(a) ** 2), self.within
        return RandomEffects(within.usable, within.firsts, ratio=ratio, own=1 - psi, near=near)

    def starts(self) -> FloatArray:
        """The peaks of a grid of lambda and the ratio, at the error terms of fixed effects."""
        errors = np.zeros((1, 2))
        if self.free[1:3].any():
            fixed = fit_panel(self.model, self.log_det, all_starts=True)
            maxima = fixed.all_coef[-2:, np.argsort(-fixed.all_loglik[:, 0]), 0].T
            maxima = (maxima * [self.log_det.radius, 1]).clip(-0.95, 0.95).round(1)
            maxima[:, 0] = np.arctanh(maxima[:, 0])
            firsts = np.sort(np.unique(maxima, axis=0, return_index=True)[1])
            errors = np.unique(np.vstack([errors, maxima[firsts[:N_GRID_STARTS]]]), axis=0)
        lambdas, starts = np.arctanh(LAMBDA_GRID) if self.free[0] else np.zeros(1), []
        # A start needs no exact determinant. This form has its curvature at 0, and its poles.
        matrix = self.model.matrix
        square = (matrix + matrix.T).squared_norm() / 2 - matrix.squared_norm()  # tr(W W)
        rough = -self.within.periods * square / self.log_det.radius**2 * np.log(np.cosh(lambdas))
        for phi, psi in errors:
            values = rough + [self._without_jacobian(lambdas, phi, psi, a) for a in _RATIO_GRID]
            profile = values.max(axis=1)
            for peak in np.flatnonzero(profile == maximum_filter(profile, 3))[:N_GRID_STARTS]:
                starts.append([lambdas[values[peak].argmax()], phi, psi, _RATIO_GRID[peak]])
        return np.transpose(starts)

    def value(self, point: FloatArray) -> float:
        jacobians = self.log_det(self._spatial(point[:2]), np.zeros(2, dtype=int))[0]
        return float(self._without_jacobian(*point) + self.within.periods[0] * jacobians.sum())

    def estimates(self, point: FloatArray) -> FloatArray:
        """All coefficients, then the log variance."""
        partialled, linear, *_ = self._concentrate(*point[1:])
        lam, phi = self._spatial(point[:2])
        log_variance = np.log(self._rss(partialled, lam) / self.n_obs)
        return np.r_[lam, linear @ [1, -lam], phi, point[2], log_variance] + 0.0

    def covariance(self, point: FloatArray) -> FloatArray:
        """The inverse observed information: that given the point, plus what the point adds."""
        information = -_derivatives(self.value, point, np.flatnonzero(self.free))[2]
        known = independent_terms(information) & (np.diag(information) > 0)
        steps = _STEP * np.diag(known)
        slopes = np.array([self.estimates(point + h) - self.estimates(point - h) for h in steps])
        covariance = slopes.T @ masked_inverse(information, known) @ slopes / (2 * _STEP) ** 2
        variance = np.exp(self.estimates(point)[-1])
        covariance[1:-3, 1:-3] += variance * self._concentrate(*point[1:])[2]
        covariance[-1, -1] += 2 / self.n_obs
        kept = np.r_[known[0], self.active[1:-2], known[1:3], True]
        return np.where(kept & kept[:, None], covariance, np.nan)

    def _spatial(self, u: Any) -> Any:
        return np.tanh(u) / self.log_det.radius

    def _without_jacobian(self, lam: Any, phi: float, psi: float, a: float) -> Any:
        partialled, _, _, between = self._concentrate(phi, psi, a)
        rss = self._rss(partialled, self._spatial(lam))
        return concentrated_loglik(rss, self.n_obs) - between / 2

    def _rss(self, partialled: FloatArray, lam: FloatArray) -> FloatArray:
        rss = partialled[0, 0] - 2 * lam * partialled[0, 1] + lam**2 * partialled[1, 1]
        return np.abs(rss) + self.floor

    def _concentrate_afresh(self, phi: float, psi: float, a: float) -> tuple[FloatArray, ...]:
        """y and Wy on the other terms: residual products, slopes and inverse; and ``log|K|``."""
        effects = self.effects(phi, psi, a)
        filters = np.array([1, -self._spatial(phi), -psi])
        means = np.einsum("vfcr,f->vcr", self.means, filters)
        gram = np.einsum("fcgd,f,g->cd", self.gram, filters, filters)
        gram += np.mean([version @ effects.solve(version.T) for version in means], axis=0)
        active = self.active[1:-2]
        linear, inverse, _ = solve_normal(gram[2:, 2:] * active * active[:, None], gram[2:, :2])
        partialled = gram[:2, :2] - gram[:2, 2:] @ linear
        return partialled, linear, inverse, np.array(effects.between[1])


def _derivatives(
    function: Callable[[FloatArray], float], point: FloatArray, free: IntArray
) -> tuple[float, FloatArray, FloatArray]:
    """The value, gradient and Hessian, by central differences along the `free` axes."""
    value, steps = function(point), _STEP * np.eye(len(point))
    gradient, hessian = np.zeros(len(point)), np.zeros(steps.shape)
    for i in free:
        up, down = function(point + steps[i]), function(point - steps[i])
        gradient[i], hessian[i, i] = (up - down) / 2, up + down - 2 * value
    for i, j in combinations(free, 2):
        both = function(point + steps[i] + steps[j]) + function(point - steps[i] - steps[j])
        hessian[i, j] = hessian[j, i] = (both - 2 * value - hessian[i, i] - hessian[j, j]) / 2
    return value, gradient / _STEP, hessian / _STEP**2


def hausman_covariances(
    model: PanelModel, fit: RandomFit, log_det: LogDeterminant, with_gaps: FloatArray
) -> FloatArray:
    """The coefficients' covariance under fixed, and under random effects: (2, terms, terms).

    Hausman's test needs their small difference, so both are the observed ones at the same point.
    """
    within = Within(model.within.usable, model.within.firsts)
    fixed, random = model.under(within), np.nan_to_num(fit.covariance[:-1, :-1])
    active = estimable(fixed.gram, model.spec)[:, 0] & fit.active[:, 0]
    covariance = Scores(fixed, fit.coef, active).bread(log_det) / (1 - 1 / within.periods)
    widening = np.sqrt(np.abs(np.diag(with_gaps) / np.where(active, np.diag(random), np.inf)))
    return np.array([covariance, random]) * np.outer(widening, widening)


def initial_value_score(model: PanelModel, coef: FloatArray, first: FloatArray) -> float:
    """The z statistic of the regions' `first` values as one more covariate.

    The likelihood is conditional on them, which is right only if they tell nothing of the effects.
    """
    within, errors = model.within, model.errors(coef)
    series = [*list(model.slopes(coef))[1:-2], np.broadcast_to(first, errors.shape), errors]
    gram = np.array(
        [[np.vdot(row, other) for other in series] for row in map(within.demean, series)]
    )
    if not (kept := independent_terms(gram))[-2:].all():
        return 0.0
    inverse = masked_inverse(gram, kept)[-2:, -2:]
    return float(-inverse[0, 1] / np.sqrt(inverse.diagonal().prod() / within.counts.sum()))
