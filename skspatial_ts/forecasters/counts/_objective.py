"""The penalised log-likelihood and its derivatives."""

from dataclasses import dataclass
from functools import reduce
from itertools import combinations_with_replacement
from operator import add
from typing import NamedTuple

import numpy as np

from ..._typing import FloatArray
from ._arrow import Arrow
from ._mean import Design, Mean, Point
from ._negative_binomial import Counts

JITTER = 1e-9  # keeps a rate that has gone to zero from making the system singular


class Gradient(NamedTuple):
    shared: FloatArray
    regional: FloatArray
    psi_correction: float = 0.0  # what Laplace's term adds to the derivative in log psi


@dataclass(frozen=True, eq=False)
class Objective:
    """A `marginal` one integrates the regional effects out, by Laplace's approximation.

    Their joint mode would favour whichever part lets their logs vary least, and so misplace cases.
    """

    design: Design
    counts: Counts
    centre: FloatArray  # the shared coefficients' start, to which their `ridge` draws them
    ridge: FloatArray
    pooling: FloatArray  # the penalty on each part's regional effects
    marginal: bool

    def value(self, point: Point, mean: Mean) -> float:
        penalty = self.ridge @ (point.shared - self.centre) ** 2
        penalty += np.sum(self.pooling * point.regional**2)
        if self.marginal:
            weights = self.counts.information(mean.value, point.psi)
            penalty += np.linalg.slogdet(self._regional_information(mean, weights))[1].sum()
        return self.counts.loglik(mean.value, point.psi) - float(penalty) / 2

    def gradient(self, point: Point, mean: Mean, weights: FloatArray) -> Gradient:
        """`weights` is each cell's information on its mean."""
        score, correction = (self.counts.y - mean.value) * weights, 0.0
        scores = [score] * len(mean.parts)
        if self.marginal:
            inverse = np.linalg.inv(self._regional_information(mean, weights))
            rows = np.ascontiguousarray(inverse.transpose(1, 2, 0))
            reach = [weights * reduce(add, map(np.multiply, row, mean.parts)) for row in rows]
            leverage = reduce(add, map(np.multiply, reach, mean.parts))
            excess = point.psi * mean.value
            score = score + leverage * weights * (0.5 + excess)
            scores = [score - one for one in reach]
            correction = float(np.vdot(leverage, excess / (1 + excess))) / 2
        terms = [reduce(add, (scores[a] * x for a, x in piece.items())) for piece in mean.pieces]
        shared = [term.sum(axis=1) @ z for term, z in zip(terms, self.design.designs, strict=True)]
        regional = np.transpose([term.sum(axis=0) for term in terms[: len(self.pooling)]])
        return Gradient(
            np.concatenate(shared) - self.ridge * (point.shared - self.centre),
            regional - self.pooling * point.regional,
            correction,
        )

    def information(self, mean: Mean, weights: FloatArray) -> Arrow:
        """Fisher's, with the penalties."""
        z, blocks, q = self.design.designs, self.design.blocks, len(self.pooling)
        p, size, factors = len(self.centre), weights.shape[1], mean.factors
        shared, cross, regional = np.zeros((p, p)), np.zeros((size, q, p)), np.zeros((size, q, q))
        for a, b in combinations_with_replacement(range(len(factors)), 2):
            if a == b:
                weighted = weights * factors[a]
            products = weighted * factors[b]
            shared[blocks[a], blocks[b]] = z[a].T * products.sum(axis=1) @ z[b]
            shared[blocks[b], blocks[a]] = shared[blocks[a], blocks[b]].T
            if a < q:
                cross[:, a, blocks[b]] = products.T @ z[b]
            if b < q:
                cross[:, b, blocks[a]] = products.T @ z[a]
                regional[:, a, b] = regional[:, b, a] = products.sum(axis=0)
        arrow = Arrow(shared, cross, regional)
        return arrow.plus_diagonal(self.ridge + JITTER, self.pooling + JITTER)

    def _regional_information(self, mean: Mean, weights: FloatArray) -> FloatArray:
        """(regions, parts, parts)."""
        result = np.zeros((weights.shape[1], *[len(mean.parts)] * 2))
        for a, part in enumerate(mean.parts):
            weighted = weights * part
            for b in range(a + 1):
                result[:, a, b] = result[:, b, a] = np.einsum("tr,tr->r", weighted, mean.parts[b])
        return result + np.diag(self.pooling)
