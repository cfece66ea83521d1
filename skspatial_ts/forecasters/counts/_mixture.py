"""The forecast distribution: a negative binomial whose mean is uncertain beyond the first step."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from ..._typing import AnyArray, BoolArray, FloatArray
from . import _negative_binomial as nb

# Simulated means are sorted into groups at these normal scores, so the tails have small groups.
_EDGES = np.r_[0, special.ndtr(np.linspace(-2.2, 2.8, 19)), 1]
_TAIL, _POINTS = 1e-7, 400  # a sum over the support leaves out these tails, and has so many terms


def grouped(means: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Simulated means (regions, paths) as a few groups' means (regions, k) and shares (k,)."""
    edges = np.unique((_EDGES * means.shape[1]).round().astype(int))
    sums = np.add.reduceat(np.sort(means, axis=1), edges[:-1], axis=1)
    return sums / np.diff(edges), np.diff(edges) / edges[-1]


@dataclass(frozen=True, eq=False)
class Mixture:
    """In each cell, negative binomials with the sorted `means` (*cells, k) in the `shares` (k,)."""

    means: FloatArray
    shares: FloatArray
    psi: FloatArray | float  # one number for all cells
    certain: BoolArray  # (*cells), or fewer axes; where all mass is on the mean

    def mean(self) -> FloatArray:
        return self.means @ self.shares

    def variance(self) -> FloatArray:
        mean = self.mean()
        spread = (self.means - mean[..., None]) ** 2 @ self.shares
        return (mean + spread + self.psi * (spread + mean**2)) * ~self.certain

    def cdf(self, y: FloatArray) -> FloatArray:
        whole = np.floor(np.clip(y, 0, 1e300))
        spread = self._mixed(nb.cdf, lambda p, b: p @ b, whole).clip(max=1)
        return np.where(self.certain, y >= self.mean().round(), spread) * (y >= 0)

    def log_pmf(self, y: FloatArray) -> FloatArray:
        possible = (y >= 0) & np.isfinite(y) & (y == np.floor(y))
        logs = self._mixed(
            nb.log_pmf, lambda x, b: special.logsumexp(x, -1, b), np.where(possible, y, 0)
        )
        logs = np.where(self.certain, np.where(y == self.mean().round(), 0, -np.inf), logs)
        return np.where(np.isnan(y), np.nan, np.where(possible, logs, -np.inf))

    def ppf(self, p: AnyArray) -> FloatArray:
        """The least count whose cdf reaches p: from a gamma's guess, by doubling and halving."""
        shape = np.broadcast_shapes(np.shape(p), self.means.shape[:-1])
        cells, p = self._flat(shape), np.broadcast_to(p, shape).ravel()
        inside = p.clip(1e-300, 1 - 1e-12)
        mean, variance = cells.mean() + 1e-300, cells.variance() + 1e-300
        guess = special.gammaincinv(mean * (mean / variance), inside) * (variance / mean)
        probe = np.where(cells.certain, mean, np.nan_to_num(guess)).round()
        low, high, reach = np.full(len(p), -1.0), np.full(len(p), np.inf), 1 + probe // 50
        while len(open_ := np.flatnonzero((high - low > 1 + 1e-15 * abs(low)) & ~np.isnan(p))):
            reached = cells._taken(open_).cdf(probe[open_]) >= inside[open_]
            high[open_[reached]] = probe[open_[reached]]
            low[open_[~reached]] = probe[open_[~reached]]
            halfway = np.maximum(np.floor((low + high) / 2), np.where(low < 0, high - reach, 0))
            probe, reach = np.where(np.isinf(high), low + reach, halfway), 2 * reach
        return np.where(np.isnan(p), np.nan, high).reshape(shape)

    def distances(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """``E|Y - y|`` and ``E|Y - Y'|``, as sums over the support; a wide one is thinned."""
        low, high = self.ppf(np.array(_TAIL)), self.ppf(np.array(1 - _TAIL))
        count = int(min(np.max(high - low, initial=0), _POINTS)) + 1
        below = between = np.zeros(low.shape)
        # The first terms are single counts, and the last cover what is left of a long tail.
        # Each covers an odd number, so that a count lies at its middle.
        surplus = np.ceil((high + 1 - low - count).clip(0) / 2)
        edges = [low + k + 2 * np.floor(surplus * (k / count) ** 3) for k in range(count + 1)]
        for first, end in pairwise(edges):
            share = self.cdf((first + end - 1) / 2)
            below = below + share * (np.clip(y, first, end) - first)
            between = between + 2 * share * (1 - share) * (end - first)
        return self.mean() - y + 2 * (below + (y - edges[-1]).clip(0)), between

    def _flat(self, shape: tuple[int, ...]) -> "Mixture":
        means = np.broadcast_to(self.means, (*shape, len(self.shares)))
        certain = np.broadcast_to(self.certain, shape).ravel()
        return Mixture(means.reshape(-1, len(self.shares)), self.shares, self.psi, certain)

    def _taken(self, cells: AnyArray) -> "Mixture":
        return Mixture(self.means[cells], self.shares, self.psi, self.certain[cells])

    def _mixed(
        self, function: Callable[..., FloatArray], mix: Callable[..., FloatArray], y: FloatArray
    ) -> FloatArray:
        """`function` of y in each cell, which is computed once where all its means are the same."""
        shape = np.broadcast_shapes(np.shape(y), self.means.shape[:-1])
        cells, y = self._flat(shape), np.broadcast_to(y, shape).ravel()
        result, single = np.empty(len(y)), cells.means[:, 0] == cells.means[:, -1]
        psi, rest = float(self.psi), ~single
        result[single] = function(y[single], cells.means[single, 0], psi)
        if rest.any():
            result[rest] = mix(function(y[rest, None], cells.means[rest], psi), self.shares)
        return result.reshape(shape)
