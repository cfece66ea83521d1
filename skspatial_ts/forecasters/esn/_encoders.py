"""How inputs reach a reservoir. Each way is linear, so it folds into one matrix for each member.

Input weights are uniform, with a range that shrinks with the number of inputs: a unit's drive then
has a size of about `scale` on standardised data, whatever the size of the panel.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._typing import FloatArray, IntArray
from ...solvers.linalg._operator import Operator


def uniform(rng: np.random.Generator, bound: float, shape: tuple[int, ...]) -> FloatArray:
    """Draws within ``±bound``, scaled in place."""
    values = rng.random(shape)
    values -= 0.5
    values *= 2 * bound
    return values


@dataclass(frozen=True, eq=False)
class DenseEncoder:
    """Every input to every unit; or, given `eofs` (regions, k), every input's EOF scores."""

    regions: int
    features: int
    scale: float
    eofs: FloatArray | None = None

    def fold(self, streams: Sequence[np.random.Generator], units: int) -> FloatArray:
        rows = self.regions if self.eofs is None else self.eofs.shape[1]
        # A uniform variable has variance bound**2 / 3.
        bound = self.scale * np.sqrt(3 / (self.regions * self.features))
        weights = uniform(streams[0], bound, (rows, self.features * units))
        return (weights if self.eofs is None else self.eofs @ weights).reshape(-1, units)


@dataclass(frozen=True, eq=False)
class ArealEncoder:
    """Wang et al.'s embedding ``z_k = S ((U_k * x) 1)``, then dense input weights."""

    smoother: Operator
    features: int
    scale: float
    n_embeddings: int
    embedding_scale: float

    def draw(
        self, streams: Sequence[np.random.Generator], units: int
    ) -> tuple[FloatArray, FloatArray]:
        """W_in (regions, embeddings, units) and U (regions, embeddings, features)."""
        shape = self.smoother.size, self.n_embeddings
        # Two uniform factors, W_in and U, each with variance bound**2 / 3.
        bound = 3 * self.scale / np.sqrt(np.prod(shape) * self.features)
        mixing = uniform(streams[1], self.embedding_scale, (*shape, self.features))
        return uniform(streams[0], bound, (*shape, units)), mixing

    def fold(self, streams: Sequence[np.random.Generator], units: int) -> FloatArray:
        weights, mixing = self.draw(streams, units)
        smoothed = (self.smoother @ weights.reshape(len(weights), -1)).reshape(weights.shape)
        return (mixing.swapaxes(1, 2) @ smoothed).reshape(-1, units)


def graph_smoother(matrix: Operator, order: IntArray) -> Operator:
    """``D^-1/2 (A + I) D^-1/2`` on the binary, symmetric links, with the regions put in `order`."""
    size = matrix.size
    if matrix.rank:  # every region borders every other
        return Operator(Operator.zero(size).links, np.full((size, 1), 1 / size), np.ones((size, 1)))
    symmetric = abs(matrix.links) + abs(matrix.links.T)
    links = sparse.csr_array(symmetric + sparse.eye_array(size)).sign()
    root = sparse.diags_array(links.sum(axis=1) ** -0.5)
    return Operator.of(sparse.csr_array(root @ links @ root)[order][:, order].sorted_indices())
