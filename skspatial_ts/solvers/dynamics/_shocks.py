"""The covariance of a linear model's shocks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..._typing import FloatArray, IntArray

_CHUNK_FLOATS = 2**24  # bounds the memory of one block of a root
_USUAL_HORIZON = 64  # up to it blocks have one width, so that draws do not depend on the horizon


@dataclass(frozen=True, eq=False)
class Shocks:
    """The covariance of e(t): ``diag(scale**2) + factor @ factor.T``.

    `persistent` is the relative variance of the error in estimated region constants. That error
    comes back in every period, so it matters most to forecasts with a drift.
    """

    scale: FloatArray  # (regions,)
    factor: FloatArray  # (regions, k)
    persistent: float = 0.0

    @property
    def deviations(self) -> FloatArray:
        """By region; infinite for one without shocks, so that dividing by it gives zero."""
        own = np.sqrt(self.scale**2 + np.einsum("rk,rk->r", self.factor, self.factor))
        return np.where(own > 0, own, np.inf)

    def roots(self, columns: sparse.csc_array | None, width: int) -> Iterator[FloatArray]:
        """Blocks R (regions, k <= width) whose ``R @ R.T`` add up to the covariance.

        `columns` probe the diagonal part, if there is one.
        """
        for first in range(0, self.factor.shape[1], width):
            yield np.ascontiguousarray(self.factor[:, first : first + width])
        if columns is not None and self.scale.any():
            columns = sparse.csc_array(columns.multiply(self.scale[:, None]))
            columns = columns[:, np.flatnonzero(abs(columns).sum(axis=0))]
            for first in range(0, columns.shape[1], width):
                yield columns[:, first : first + width].toarray(order="C")

    def shrunk(self, share: float) -> "Shocks":
        """With this share of the factor's variance moved to the diagonal."""
        moved = share * np.einsum("rk,rk->r", self.factor, self.factor)
        scale, factor = np.sqrt(self.scale**2 + moved), np.sqrt(1 - share) * self.factor
        return Shocks(scale, factor, self.persistent)

    def exact_roots(
        self, order: IntArray, horizon: int, rotated: bool = True
    ) -> Iterator[FloatArray]:
        """Narrow enough for `horizon` copies. If `rotated`, they ignore the regions' numbering."""
        columns = sparse.eye_array(len(order), format="csc")[:, order]
        width = max(1, _CHUNK_FLOATS // (max(horizon, _USUAL_HORIZON) * len(order)))
        factor = self._principal_axes() if rotated else self.factor
        return replace(self, factor=factor).roots(columns, width)

    def sampler(self, order: IntArray) -> Callable[[int, np.random.Generator], FloatArray]:
        """Gives draws (regions, count) that ignore how regions are numbered."""
        factor, own = self._principal_axes(), order[self.scale[order] > 0]
        if len(own) == len(order) <= 2 * factor.shape[1]:  # one root then takes fewer normals
            covariance = factor[order] @ factor[order].T + np.diag(self.scale[order] ** 2)
            factor, own = np.linalg.cholesky(covariance)[np.argsort(order)], own[:0]

        def draw(count: int, rng: np.random.Generator) -> FloatArray:
            noise = rng.standard_normal((count, factor.shape[1] + len(own))).T
            common, rest = np.split(noise, [factor.shape[1]])
            draws = factor @ common
            draws[own] += self.scale[own, None] * rest
            return draws

        return draw

    def _principal_axes(self) -> FloatArray:
        axes, lengths, _ = np.linalg.svd(self.factor, full_matrices=False)
        # Singular vectors have arbitrary signs; their skewness fixes one in any numbering.
        return axes * lengths * np.copysign(1, np.sum(axes**3, axis=0))
