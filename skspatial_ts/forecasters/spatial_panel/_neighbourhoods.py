"""Many local panels side by side, as one block-diagonal panel that the shared code can run."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._typing import ComplexArray, FloatArray, IntArray
from ...panel._sample import Sample
from ...solvers.linalg._log_determinant import FromEigenvalues
from ...solvers.linalg._operator import Operator
from ._equation import panel_model
from ._likelihood import PanelFit, fit_panel
from ._model import PanelModel, Specification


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
    def regions(self) -> IntArray:
        """Each block's focal region."""
        return self.members[self.focal, 0]

    @property
    def columns(self) -> IntArray:
        """The region behind each column of the stacked panel."""
        return self.members[self.focal][np.arange(self.members.shape[1]) <= self.bandwidth[:, None]]

    def subset(self, blocks: IntArray) -> "Neighbourhoods":
        focal, bandwidth, k = self.focal[blocks], self.bandwidth[blocks], self.k[blocks]
        return replace(self, focal=focal, bandwidth=bandwidth, k=k)

    def on_members(
        self, sample: Sample, z: FloatArray
    ) -> tuple["Neighbourhoods", Sample, FloatArray]:
        """These blocks with only the regions that they need, which is all that a worker is sent."""
        needed, members = np.unique(self.members, return_inverse=True)
        blocks = replace(self, members=members.reshape(self.members.shape))
        return blocks, sample.select(needed), z.take(needed, axis=1)

    def model(
        self, spec: Specification, sample: Sample, z: FloatArray
    ) -> tuple[PanelModel, Sample]:
        """The block-diagonal model, and the sample with its columns stacked to match."""
        stacked = sample.select(self.columns)
        entries = []
        for bandwidth in np.unique(self.bandwidth).tolist():
            blocks, weights = self._weights(bandwidth)
            block, row, column = np.nonzero(weights)
            first = self.firsts[blocks][block]
            entries.append((weights[block, row, column], first + row, first + column))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        links = sparse.csr_array((values, (rows, columns)), shape=(stacked.size,) * 2)
        z = z.take(self.columns, axis=1)
        return panel_model(spec, stacked, z, Operator.of(links), self.firsts), stacked

    def fit(self, model: PanelModel) -> PanelFit:
        return fit_panel(model, FromEigenvalues(self.eigenvalues), all_starts=False)

    def probes(self) -> list[FloatArray]:
        """Column c holds the c-th member of every block: exact, as blocks do not interact."""
        places = np.arange((self.bandwidth + 1).sum())
        within = places - np.repeat(self.firsts, self.bandwidth + 1)
        return [np.eye(self.bandwidth.max() + 1)[within]]

    @property
    def eigenvalues(self) -> ComplexArray:
        """Of each block's W (eigenvalues, blocks), padded with zeros."""
        eigenvalues = np.zeros((self.bandwidth.max() + 1, len(self.focal)), dtype=complex)
        for bandwidth in np.unique(self.bandwidth).tolist():
            blocks, weights = self._weights(bandwidth)
            eigenvalues[: bandwidth + 1, blocks] = np.linalg.eigvals(weights).T
        return eigenvalues

    def _weights(self, bandwidth: int) -> tuple[IntArray, FloatArray]:
        """The blocks of this bandwidth, and their weights (blocks, size, size)."""
        blocks, size = np.flatnonzero(self.bandwidth == bandwidth), bandwidth + 1
        ranking = self.ranking[self.focal[blocks], :size]
        inside = ranking[ranking < size].reshape(len(blocks), size, bandwidth)
        k, weights = self.k[blocks, None, None], np.zeros((len(blocks), size, size))
        shares = (np.arange(bandwidth) < k) / np.maximum(k, 1)
        np.put_along_axis(weights, inside, shares, axis=2)
        return blocks, weights
