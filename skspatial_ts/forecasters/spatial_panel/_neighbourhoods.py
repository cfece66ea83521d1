"""Many local panels side by side, as one block-diagonal panel that the shared code can run."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._typing import FloatArray, IntArray
from ...panel._sample import Sample
from ...solvers.linalg._log_determinant import FromEigenvalues
from ._block_weights import BlockWeights, EqualBlocks
from ._equation import panel_model
from ._likelihood import PanelFit, fit_panel
from ._model import PanelModel, Specification


class LocalData(NamedTuple):
    """What every local model is cut from."""

    spec: Specification
    sample: Sample
    z: FloatArray  # the sample's differences, with the gaps imputed

    def select(self, columns: IntArray) -> "LocalData":
        return LocalData(self.spec, self.sample.select(columns), self.z.take(columns, axis=1))


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """Block b is a focal region with its `bandwidth[b]` nearest, under `k[b]`-nearest weights."""

    members: IntArray  # (focal regions, n): each focal region, then the others by distance
    ranking: IntArray  # (focal regions, n, n - 1): for each member, the others by distance
    focal: IntArray  # (blocks,) rows of `members`
    bandwidth: IntArray
    k: IntArray

    @cached_property
    def firsts(self) -> IntArray:
        """Where each block begins, which is also where its focal region is."""
        return np.r_[0, np.cumsum(self.bandwidth + 1)[:-1]]

    @property
    def columns(self) -> IntArray:
        """The region behind each column of the stacked panel."""
        return self.members[self.focal][np.arange(self.members.shape[1]) <= self.bandwidth[:, None]]

    def subset(self, blocks: IntArray) -> "Neighbourhoods":
        rows, focal = np.unique(self.focal[blocks], return_inverse=True)
        members, ranking = self.members[rows], self.ranking[rows]
        return Neighbourhoods(members, ranking, focal, self.bandwidth[blocks], self.k[blocks])

    def split(self, blocks: IntArray, columns: int) -> list[IntArray]:
        """Ascending `blocks` in runs of about so many columns, each of whole focal regions."""
        focal = self.focal[blocks]
        costs = np.bincount(focal, self.bandwidth[blocks] + 1)
        runs = ((np.cumsum(costs) - costs) // columns)[focal]
        return np.split(blocks, np.flatnonzero(np.diff(runs)) + 1)

    def on_members(self, data: LocalData) -> tuple["Neighbourhoods", LocalData]:
        """These blocks with only the regions that they need, which is all that a worker is sent."""
        needed, members = np.unique(self.members, return_inverse=True)
        return replace(self, members=members.reshape(self.members.shape)), data.select(needed)

    def weights(self) -> BlockWeights:
        """Not kept, as for all candidates they would dwarf the data."""
        return BlockWeights([self._weights(size) for size in np.unique(self.bandwidth).tolist()])

    def model(self, data: LocalData, weights: BlockWeights) -> tuple[PanelModel, Sample]:
        """The block-diagonal model, and the sample with its columns stacked to match."""
        spec, stacked, z = data.select(self.columns)
        return panel_model(spec, stacked, z, weights.matrix, self.firsts), stacked

    def probes(self) -> list[FloatArray]:
        """Column c holds the c-th member of every block: exact, as blocks do not interact."""
        places = np.arange((self.bandwidth + 1).sum())
        within = places - np.repeat(self.firsts, self.bandwidth + 1)
        return [np.eye(self.bandwidth.max() + 1)[within]]

    def _weights(self, bandwidth: int) -> EqualBlocks:
        blocks, size = np.flatnonzero(self.bandwidth == bandwidth), bandwidth + 1
        rows, focal = np.unique(self.focal[blocks], return_inverse=True)
        ranking = self.ranking[rows, :size]
        inside = ranking[ranking < size].reshape(len(rows), size, bandwidth)
        ranks = np.full((len(rows), size, size), size)  # no region is its own neighbour
        np.put_along_axis(ranks, inside, np.arange(bandwidth), axis=2)
        k = self.k[blocks, None, None]
        weights = (ranks[focal] < k) / np.maximum(k, 1)
        return EqualBlocks(blocks, self.firsts[blocks, None] + np.arange(size), weights)


def fit_blocks(model: PanelModel, weights: BlockWeights) -> PanelFit:
    return fit_panel(model, FromEigenvalues(weights.eigenvalues), all_starts=False)
