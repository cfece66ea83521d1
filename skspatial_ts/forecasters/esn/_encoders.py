"""How inputs reach a reservoir. Each way is linear, so it folds into one matrix for each member.

Input weights are uniform, with a range that shrinks with the number of inputs: a unit's drive then
has a size of about `scale` on standardised data, whatever the size of the panel.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._checks import check_number
from ..._typing import FloatArray, IntArray
from ...solvers.linalg._operator import Operator


def check_density(name: str, value: float) -> float:
    return 1.0 if value == 1 else check_number(f"{name}, unless 1,", value, 0, 1, strict=True)


def uniform(
    rng: np.random.Generator, bound: float, shape: tuple[int, ...], density: float
) -> FloatArray:
    """Draws within ``±bound``, scaled in place. Thinned to `density`, they keep their variance."""
    values = rng.random(shape)
    values -= 0.5
    values *= 2 * bound / np.sqrt(density)
    return values if density == 1 else values * (rng.random(shape) < density)


@dataclass(frozen=True, eq=False)
class DenseEncoder:
    """Every input to every unit; or, given `eofs` (regions, k), every input's EOF scores."""

    regions: int
    features: int
    scale: float
    eofs: FloatArray | None = None
    density: float = 1.0

    def fold(self, streams: Sequence[np.random.Generator], units: int) -> FloatArray:
        rows = self.regions if self.eofs is None else self.eofs.shape[1]
        # A uniform variable has variance bound**2 / 3.
        bound = self.scale * np.sqrt(3 / (self.regions * self.features))
        weights = uniform(streams[0], bound, (rows, self.features * units), self.density)
        return (weights if self.eofs is None else self.eofs @ weights).reshape(-1, units)


@dataclass(frozen=True, eq=False)
class ArealEncoder:
    """Wang et al.'s embedding ``z_k = S ((U_k * x) 1)``, then dense input weights."""

    smoother: Operator
    features: int
    scale: float
    n_embeddings: int
    embedding_scale: float
    density: float = 1.0
    embedding_density: float = 1.0

    def draw(
        self, streams: Sequence[np.random.Generator], units: int
    ) -> tuple[FloatArray, FloatArray]:
        """W_in (regions, embeddings, units) and U (regions, embeddings, features)."""
        shape = self.smoother.size, self.n_embeddings
        # Two uniform factors, W_in and U, each with variance bound**2 / 3.
        bound = 3 * self.scale / np.sqrt(np.prod(shape) * self.features)
        mixing = uniform(
            streams[1], self.embedding_scale, (*shape, self.features), self.embedding_density
        )
        return uniform(streams[0], bound, (*shape, units), self.density), mixing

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
    return Operator.of(root @ links @ root).reordered(order)
