"""Maximum likelihood with gaps in y, by Monte Carlo EM, for models with same-period spillovers.

There a gap spoils its neighbours' equations too, and dropping those would break the Jacobian. The
errors ``e = B(L) z - forcing - effects`` are linear in the missing cells, so given the rest these
are jointly normal. Their mean is a least-squares solution, and so is a draw, with noise added to
the errors. The noise is fixed, which makes the iteration deterministic.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from ..._typing import BoolArray, FloatArray, IntArray
from ..linalg._operator import Operator
from ._least_squares import masked_inverse
from ._within import Within

_MAX_ITERATIONS = 100
_TOLERANCE = 0.05  # over the root of the sample size, so about that share of a standard error
_CG_TOLERANCE, _MAX_CG_STEPS = 1e-7, 1000  # in standard deviations of the errors
# Pairs of draws for the estimate, and for its variance. A large panel averages over its cells.
_PAIRS, _VARIANCE_PAIRS, _CELLS_DRAWN = (1, 4), (4, 32), 2**21
_MOST_MISSING_INFORMATION = 0.98  # an estimated share, which must stay below 1
_LANCZOS_STEPS = 15  # of the log-determinant, whose integrand is smooth


class MStep(NamedTuple):
    """A model fitted to some completed panels, and its errors as functions of another."""

    fit: Any
    ar: tuple[dict[int, Operator], ...]  # B(L), row t taking ``ar[t % len(ar)]``
    errors: Callable[[FloatArray], FloatArray]
    slopes: Callable[[FloatArray], Iterable[FloatArray]]  # minus their derivatives, by coefficient
    within: Within  # random effects change it from step to step


@dataclass(frozen=True, eq=False)
class EMFit:
    fit: Any
    mean: FloatArray  # z with its gaps at their conditional means
    draw: FloatArray  # z with its gaps drawn
    variance: float
    loglik_shift: float  # from the likelihood of completed panels to that of what was observed
    score_covariance: FloatArray  # over the draws, for the coefficients and the log variance
    converged: bool

    def covariance(self, complete: FloatArray) -> FloatArray:
        """Louis's (1982) covariance, from that of complete data; NaN marks a term left out."""
        kept = np.ix_(*[~np.isnan(np.diag(complete))] * 2)
        information = masked_inverse(complete[kept], np.ones(len(kept[0]), dtype=bool))
        unit = np.outer(*[np.sqrt(np.diag(information))] * 2)
        missing, axes = linalg.eigh(self.score_covariance[kept] / unit, information / unit)
        result = complete.copy()
        result[kept] = axes / (1 - missing.clip(0, _MOST_MISSING_INFORMATION)) @ axes.T / unit
        return result


def fit_with_gaps(
    maximise: Callable[[Iterable[FloatArray]], MStep],
    z: FloatArray,
    missing: BoolArray,
    within: Within,
    order: IntArray,
) -> EMFit:
    """`z` (periods, regions) holds each region's mean in the `missing` cells.

    `within` marks the equations, which are z's last rows. `order` lists the regions in a sequence
    that does not depend on their numbering.
    """
    gaps, n_obs = _Gaps(z, missing, within, order), max(int(within.usable.sum()), 1)
    pairs = int(np.clip(_CELLS_DRAWN // z.size, *_PAIRS))
    mean, deviations = z, np.zeros((pairs, gaps.count))
    step, converged = maximise([z]), False
    variance = gaps.rss(step, z) / n_obs
    for _ in range(_MAX_ITERATIONS):
        previous, previous_variance = mean, variance
        mean = gaps.conditional_mean(step, variance, mean)
        deviations = np.array([gaps.deviation(step, variance, *d) for d in enumerate(deviations)])
        step = maximise(gaps.completed(mean, deviations))
        variance = np.mean([gaps.rss(step, d) for d in gaps.completed(mean, deviations)]) / n_obs
        moved = np.sum((mean - previous) ** 2) / gaps.count / variance
        change = max(np.sqrt(moved), abs(1 - previous_variance / variance))
        if converged := change < _TOLERANCE / np.sqrt(n_obs):
            break

    mean, scores = gaps.conditional_mean(step, variance, mean), []
    pairs = int(np.clip(_CELLS_DRAWN // z.size, *_VARIANCE_PAIRS))
    more = (gaps.deviation(step, variance, seed, np.zeros(gaps.count)) for seed in range(pairs))
    for draw in gaps.completed(mean, more):
        errors = step.within.demean(step.errors(draw))
        by_coefficient = (np.vdot(slope, errors) for slope in step.slopes(draw))
        scores.append([*by_coefficient, gaps.rss(step, draw) / 2])
    entropy = gaps.entropy(step, variance, pairs)
    shift = entropy + (n_obs - gaps.rss(step, mean) / variance) / 2
    spread = np.atleast_2d(np.cov(np.array(scores).T / variance, ddof=0))
    return EMFit(step.fit, mean, draw, float(variance), float(shift), spread, bool(converged))


class _Gaps:
    """The missing cells as a vector, listed by period and then in the regions' `order`."""

    def __init__(self, z: FloatArray, missing: BoolArray, within: Within, order: IntArray) -> None:
        rows, ranks = np.nonzero(missing[:, order])
        self.cells, self.count = (rows, order[ranks]), len(rows)
        self.z, self.within, self.order = z, within, order
        self.start = len(z) - len(within.usable)
        # A cell with no equation of its own, such as an initial value, has a wide normal prior.
        self.unexplained = ~np.pad(within.usable, ((self.start, 0), (0, 0)))[self.cells]
        self.prior_variance = float(np.mean((z - z.mean(axis=0))[~missing] ** 2))
        self.floor = 1e-20 * float(np.sum(z**2)) + 1e-100  # keeps an exact fit's variance positive

    def rss(self, step: MStep, z: FloatArray) -> float:
        return step.within.rss(step.errors(z)) + self.floor

    def completed(self, mean: FloatArray, deviations: Iterable[FloatArray]) -> Iterator[FloatArray]:
        """Antithetic pairs, so that all which is linear in the gaps averages out exactly."""
        for deviation in deviations:
            yield mean + self._on_panel(deviation)
            yield mean - self._on_panel(deviation)

    def conditional_mean(self, step: MStep, variance: float, guess: FloatArray) -> FloatArray:
        right = -self._adjoint(step, step.within.demean(step.errors(self.z)))
        shift = self._solve(step, variance, right, (guess - self.z)[self.cells])
        return self.z + self._on_panel(shift)

    def deviation(self, step: MStep, variance: float, seed: int, guess: FloatArray) -> FloatArray:
        """A draw less the conditional mean."""
        rng = np.random.default_rng(seed)
        right = self._adjoint(step, step.within.demean(step.within.noise(rng, self.order)))
        right += np.sqrt(self._prior(variance)) * rng.standard_normal(self.count)
        return self._solve(step, variance, np.sqrt(variance) * right, guess)

    def entropy(self, step: MStep, variance: float, n_probes: int) -> float:
        """Minus the log density at the conditional mean, of the cells that have an equation."""
        explained, rng = ~self.unexplained, np.random.default_rng(0)
        if not (count := int(explained.sum())):
            return 0.0

        def precision(values: FloatArray) -> FloatArray:
            errors = step.within.precision(self._apply(step, values))
            return self._adjoint(step, errors) * explained

        # Cells take the probes in turn, so that cells close together rarely share one.
        turn = (np.cumsum(explained) - 1) % (2 * n_probes)
        signs = rng.choice([-1.0, 1.0], self.count) * explained
        probes = (signs * (turn == k) for k in range(min(2 * n_probes, count)))
        log_det = sum(_log_quadratic_form(precision, probe) for probe in probes)
        return float(count * np.log(2 * np.pi * variance) - log_det) / 2

    def _prior(self, variance: float) -> FloatArray:
        """Each cell's prior precision, relative to an error's."""
        return self.unexplained * variance / max(self.prior_variance, variance)

    def _solve(
        self, step: MStep, variance: float, right: FloatArray, guess: FloatArray
    ) -> FloatArray:
        prior = self._prior(variance)

        def normal(values: FloatArray) -> FloatArray:
            errors = step.within.demean(self._apply(step, values))
            return self._adjoint(step, errors) + prior * values

        operator = LinearOperator((self.count, self.count), normal, dtype=float)
        tolerance = _CG_TOLERANCE * np.sqrt(variance * self.count)
        return cg(operator, right, guess, rtol=0, atol=tolerance, maxiter=_MAX_CG_STEPS)[0]

    def _on_panel(self, values: FloatArray) -> FloatArray:
        panel = np.zeros(self.z.shape)
        panel[self.cells] = values
        return panel

    def _terms(self, step: MStep) -> Iterator[tuple[Operator, slice, slice]]:
        """Each operator of B(L), with the rows of z that it reads and of e that it writes."""
        seasons, periods = len(step.ar), len(self.z)
        for t in range(self.start, min(self.start + seasons, periods)):
            for lag, operator in step.ar[t % seasons].items():
                rows = slice(t - self.start, None, seasons)
                yield operator, slice(t - lag, periods - lag, seasons), rows

    def _apply(self, step: MStep, values: FloatArray) -> FloatArray:
        """The change in the errors from this change in the missing cells."""
        panel, errors = self._on_panel(values), np.zeros(self.within.usable.shape)
        for operator, source, target in self._terms(step):
            errors[target] += operator.lag(panel[source])
        return errors

    def _adjoint(self, step: MStep, errors: FloatArray) -> FloatArray:
        panel = np.zeros(self.z.shape)
        for operator, source, target in self._terms(step):
            panel[source] += operator.T.lag(errors[target])
        return panel[self.cells]


def _log_quadratic_form(matrix: Callable[[FloatArray], FloatArray], vector: FloatArray) -> float:
    """``v' log(A) v`` for a positive definite A, by Lanczos quadrature."""
    current, previous = vector / np.linalg.norm(vector), np.zeros(len(vector))
    diagonal, below = [], [0.0]
    for _ in range(_LANCZOS_STEPS):
        image = matrix(current) - below[-1] * previous
        diagonal.append(image @ current)
        image -= diagonal[-1] * current
        below.append(float(np.linalg.norm(image)))
        if below[-1] < _CG_TOLERANCE:
            break
        previous, current = current, image / below[-1]
    nodes, axes = linalg.eigh_tridiagonal(np.array(diagonal), np.array(below[1:-1]))
    return float(vector @ vector * axes[0] ** 2 @ np.log(nodes.clip(_CG_TOLERANCE**2)))
