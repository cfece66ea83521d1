"""The fitted model as a process: its means, its simulated futures, and its stability."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..._typing import AnyArray, BoolArray, FloatArray, IntArray
from ...solvers.linalg._operator import Operator
from . import _negative_binomial as nb
from ._mean import LOG_RANGE, waves

_MOST_CASES = 1e15  # keeps an explosive path finite, and a whole number
_KNOTS = np.linspace(-8, 8, 3201)  # gamma quantiles are slow, and paths ask for millions
_PHASES = 13  # of a cycle, at which the dominant eigenvalue is found
_POWER_STEPS, _POWER_TOLERANCE = 2000, 1e-9


@dataclass(frozen=True, eq=False)
class Process:
    """Regions are in the order of their labels, so that no draw depends on how y is arranged."""

    effects: FloatArray  # (3, regions): the logs of nu, lambda and phi, seasons and X aside
    seasons: list[FloatArray]  # each part's coefficients of `waves`
    period: float
    slopes: FloatArray  # of the covariates
    lags: list[int]
    weights: FloatArray  # of the lags
    neighbours: Operator
    psi: float
    typical: FloatArray  # (regions,) stands in for the periods before the first value
    constants: FloatArray  # (regions,) NaN unless a region never varies
    correlation: float = 0.0  # of two regions' overdispersion in one period

    def rates(self, rows: AnyArray, covariates: Sequence[FloatArray]) -> FloatArray:
        """(3, rows, regions)."""
        seasons = [waves(rows, (len(c) + 1) // 2, self.period) @ c for c in self.seasons]
        logs = self.effects[:, None] + np.array(seasons)[..., None]
        for slope, x in zip(self.slopes, covariates, strict=True):
            logs[0] += slope * x[rows]
        rates, fixed = np.exp(np.clip(logs, *LOG_RANGE)), ~np.isnan(self.constants)
        rates[0][:, fixed], rates[1:, :, fixed] = self.constants[fixed], 0
        return rates

    def parts(
        self, filled: FloatArray, rows: IntArray, covariates: Sequence[FloatArray]
    ) -> FloatArray:
        """(3, rows, regions): the endemic, local and imported means, given the rows before each."""
        past = sum(w * filled[rows - lag] for lag, w in zip(self.lags, self.weights, strict=True))
        parts = self.rates(rows, covariates)
        parts[1] *= past
        parts[2] *= self.neighbours.lag(np.asarray(past)).clip(0)
        return parts

    def filled(self, values: FloatArray, covariates: Sequence[FloatArray]) -> FloatArray:
        """With its expected value, given the periods before, in each gap and future period."""
        filled = values.copy()
        for row in np.flatnonzero(np.isnan(values).any(axis=1)):
            mean = self.typical
            if row >= max(self.lags):
                mean = self.parts(filled, np.array([row]), covariates).sum(axis=0)[0]
            filled[row] = np.where(np.isnan(values[row]), mean.clip(max=_MOST_CASES), values[row])
        return filled

    def simulate(
        self,
        history: FloatArray,
        known: FloatArray,
        covariates: Sequence[FloatArray],
        n: int,
        rng: np.random.Generator,
    ) -> Iterator[tuple[FloatArray, FloatArray]]:
        """The means and the counts (regions, n) of each period after `history`.

        `known` (steps, regions) holds the counts that are given, and NaN for the rest.
        """
        past = [row[:, None] for row in history[-max(self.lags) :]]
        for row, given in enumerate(known, start=len(history)):
            given = np.where(np.isnan(given), self.constants, given)
            endemic, local, imported = self.rates(np.array([row]), covariates)[:, 0, :, None]
            lagged = np.asarray(
                sum(w * past[-d] for d, w in zip(self.lags, self.weights, strict=True))
            )
            mean = endemic + local * lagged + imported * (self.neighbours @ lagged).clip(0)
            mean = np.broadcast_to(mean.clip(max=_MOST_CASES), (len(given), n))
            drawn = rng.poisson((mean * self._frailties(mean, given, rng)).clip(max=_MOST_CASES))
            past = [*past[1:], np.where(np.isnan(given)[:, None], drawn, given[:, None])]
            yield mean, past[-1]

    def _frailties(
        self, mean: FloatArray, given: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        """The gamma factors that make a Poisson count a negative binomial one.

        Their normal scores share a factor, of which the period's `given` counts tell something.
        """
        if not self.psi:
            return np.ones(())
        if not self.correlation:
            return rng.gamma(1 / self.psi, self.psi, mean.shape)
        seen = ~np.isnan(given) & np.isnan(self.constants)
        y, mu = given[seen, None], mean[seen]
        middle = nb.cdf(y, mu, self.psi) - np.exp(nb.log_pmf(y, mu, self.psi)) / 2
        scores = special.ndtri(middle.clip(1e-6, 1 - 1e-6))
        share = self.correlation * self.psi * mu / (1 + self.psi * mu)  # of each score's variance
        precision = 1 + np.sum(share / (1 - share), axis=0)
        common = np.sum(np.sqrt(share) / (1 - share) * scores, axis=0) / precision
        common = common + rng.standard_normal(mean.shape[1]) / np.sqrt(precision)
        own = np.sqrt(1 - self.correlation) * rng.standard_normal(mean.shape)
        return np.interp(np.sqrt(self.correlation) * common + own, _KNOTS, self._gamma_quantiles)

    @cached_property
    def _gamma_quantiles(self) -> FloatArray:
        return self.psi * special.gammainccinv(1 / self.psi, special.ndtr(-_KNOTS))

    def _epidemic_rates(self) -> FloatArray:
        """(2, regions, phases): lambda and phi around the cycle."""
        count = min(_PHASES, round(self.period)) if len(self.seasons[1]) else 1
        phases = np.arange(count) * self.period / count
        return replace(self, slopes=np.zeros(0)).rates(phases, [])[1:].swapaxes(1, 2)

    def eigenvalues(self) -> FloatArray:
        """The dominant one of ``lambda + phi W`` around the cycle, by power iteration."""
        local, imported = self._epidemic_rates()
        vectors, values = np.ones(local.shape), np.zeros(local.shape[1])
        for _ in range(_POWER_STEPS):
            # The shift keeps a graph with two sides from swinging between them.
            moved = (local + 0.5 * values) * vectors + imported * (self.neighbours @ vectors)
            before, values = values, moved.max(axis=0) - 0.5 * values
            vectors = moved / np.maximum(moved.max(axis=0), 1e-300)
            if np.abs(values - before).max() < _POWER_TOLERANCE:
                break
        return values

    def is_explosive(self) -> bool:
        """Whether outbreaks grow from one cycle to the next."""
        local, imported = self._epidemic_rates()
        bound = np.max(local + imported * (self.neighbours @ np.ones(local.shape)), axis=0)
        return bool(np.prod(bound) > 1 and np.prod(self.eigenvalues()) > 1)


def shared_overdispersion(y: FloatArray, mean: FloatArray, used: BoolArray, psi: float) -> float:
    """The correlation of two regions' overdispersion, by moments; 0 unless it is significant."""
    weights = used * mean / (1 + psi * mean)
    errors = weights * (y / mean - 1)
    products, pairs = (x.sum(axis=1) ** 2 - np.sum(x**2, axis=1) for x in (errors, weights))
    if not psi or products.sum() <= 2 * np.linalg.norm(products):
        return 0.0
    return float(min(products.sum() / (psi * pairs.sum()), 0.95))
