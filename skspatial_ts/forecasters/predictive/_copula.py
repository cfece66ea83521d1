"""Distributions whose cells are rising functions of correlated normal scores: a normal copula."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np
from numpy.polynomial import hermite_e, legendre
from scipy import sparse, special

from ..._typing import FloatArray, IntArray, Seed
from ...solvers.dynamics._conditioning import Root, Sampler, condition
from ._predictive import Predictive, Quantiles, as_correlation

CENTRAL = float(special.ndtri(0.95))  # the score at the upper end of the 90% interval
_HERMITE_TERMS = 16  # exact to rounding for a normal, and to six digits for a usual log-normal
_CHUNK_FLOATS = 2**24  # paths are drawn 128 MB at a time
_CACHED_FLOATS = 2**15  # and mapped so many values at a time, which stay in the cache


class Dependence(Protocol):
    """How the errors of all regions, at all steps up to the last row, move together."""

    @property
    def steps(self) -> IntArray:
        """Each row's, counted from 0."""

    def roots(self, invertible: bool) -> Iterator[Root]:
        """Blocks R (steps, regions, k) whose ``R R'`` add up to the errors' covariance.

        Conditioning inverts that covariance, so an `invertible` one is shrunk.
        """

    def sampler(self) -> Sampler:
        """Draws with those correlations, without the cost of the roots."""


def _quadrature() -> tuple[FloatArray, FloatArray]:
    """Gauss-Legendre over normal scores, in pieces that end where `WithMean` has its kinks."""
    nodes, weights = legendre.leggauss(6)
    ends = np.array([0, CENTRAL, 3.5, 7])
    half = np.diff(ends)[:, None] / 2
    scores = (ends[:-1, None] + half * (1 + nodes)).ravel()
    masses = (half * weights).ravel() * np.exp(-(scores**2) / 2)
    return np.r_[-scores, scores], np.r_[masses, masses] / (2 * masses.sum())


_SCORES, _MASSES = _quadrature()


class Copula(Predictive):
    """A kind says what y is at each normal score, and the reverse."""

    @property
    @abstractmethod
    def dependence(self) -> Dependence: ...

    @abstractmethod
    def at_scores(self, scores: FloatArray) -> FloatArray:
        """y (rows, regions, k), from scores (k,) or (rows, regions, k)."""

    @abstractmethod
    def scores(self, values: FloatArray) -> FloatArray:
        """Infinite where a value is certain, or beyond all that is possible."""

    def quantiles(self, levels: FloatArray) -> FloatArray:
        return self.at_scores(special.ndtri(np.clip(levels, 1e-16, 1 - 1e-16)))

    def cdf(self, values: FloatArray) -> FloatArray:
        return special.ndtr(self.scores(values))

    def mean(self) -> FloatArray:
        return self.median() + self.expected(lambda y: y - self.median()[..., None])

    def variance(self) -> FloatArray:
        mean = self.mean()[..., None]
        return self.expected(lambda y: (y - mean) ** 2)

    def expected(self, function: Callable[[FloatArray], FloatArray]) -> FloatArray:
        """The mean of a `function` of y (rows, regions, k), which keeps that last axis."""
        count = min(self.median().size * len(_SCORES) // _CACHED_FLOATS + 1, len(_SCORES))
        blocks = zip(np.array_split(_SCORES, count), np.array_split(_MASSES, count), strict=True)
        return np.asarray(sum(function(self.at_scores(z)) @ masses for z, masses in blocks))

    def draw(self, n: int, seed: Seed) -> Iterator[FloatArray]:
        entropy, steps = np.random.default_rng(seed).integers(2**63), self.dependence.steps
        stream = cache(lambda *key: np.random.default_rng([entropy, *key]))
        pairs = max(1, _CHUNK_FLOATS // (2 * (int(steps.max()) + 1) * self.median().shape[1]))
        sampler, block = (
            self.dependence.sampler(),
            max(_CACHED_FLOATS // self.median().size // 2, 16),
        )
        for first in range(0, n, 2 * pairs):
            scores = sampler(min(pairs, (n - first + 1) // 2), stream)[steps]
            # Each draw is followed by its mirror image, which steadies the quantiles.
            blocks = np.array_split(scores, -(-scores.shape[2] // block), axis=2)
            mirrored = (np.stack([z, -z], axis=-1).reshape(*z.shape[:2], -1) for z in blocks)
            yield np.concatenate(list(map(self.at_scores, mirrored)), axis=2)[..., : n - first]

    def given(self, values: FloatArray) -> Quantiles:
        scores = self.scores(values)
        scores[np.isinf(scores)] = np.nan
        return Conditioned(self, *condition(self.dependence.roots(True), scores))

    def covariance_with(self, sums: sparse.csr_array) -> tuple[FloatArray, FloatArray]:
        """With the scores' correlations."""
        steps, variances = self.dependence.steps, self.variance().ravel()

        def roots() -> Iterator[FloatArray]:
            return (
                root[steps].reshape(len(variances), -1) for _, root in self.dependence.roots(True)
            )

        squares = np.asarray(sum(np.einsum("ck,ck->c", root, root) for root in roots()))
        scales = np.sqrt(variances / np.where(squares > 0, squares, np.inf))
        scaled = sparse.csr_array(sums * scales)
        return variances, scales[:, None] * sum(root @ (scaled @ root).T for root in roots())

    def products_over_rows(self) -> FloatArray:
        products = np.zeros(())
        for _, root in self.dependence.roots(False):
            root = root[self.dependence.steps]
            products = products + np.einsum("hrk,grk->hrg", root, root)
        # Mehler's formula carries the normal scores' correlation over to the scale of y.
        nodes, weights = hermite_e.hermegauss(_HERMITE_TERMS)
        degrees = np.arange(1, _HERMITE_TERMS)
        basis = hermite_e.hermevander(nodes, degrees[-1])[:, 1:]
        series = (self.at_scores(nodes) * weights) @ (basis / np.sqrt(special.factorial(degrees)))
        powers = as_correlation(products)[..., None] ** degrees
        return np.einsum("hrk,grk,hrgk->hrg", series, series, powers)


@dataclass(frozen=True, eq=False)
class Conditioned(Quantiles):
    """The `base`, whose scores have this `centre` and `spread` given some of them."""

    base: Copula
    centre: FloatArray
    spread: FloatArray

    def quantiles(self, levels: FloatArray) -> FloatArray:
        scores = self.centre[..., None] + self.spread[..., None] * special.ndtri(levels)
        return self.base.at_scores(scores)
