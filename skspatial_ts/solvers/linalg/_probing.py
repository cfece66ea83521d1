"""Read row norms and traces off a huge matrix through a few products with it.

Regions that lie far apart share one probe column, so their effects barely overlap. With one column
a region the answer is exact, and that is what panels up to `EXACT_SIZE` get.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..._typing import FloatArray, IntArray
from ._operator import Operator

EXACT_SIZE = 1500
_REACH_ENTRIES = 160  # a region shares no column with about this many of its nearest
_REACH_FILL = 0.75  # past this share of those entries, one more step would overshoot
_HUB_LINKS = 10  # times the mean number of links
_MIN_COLUMNS = 64  # regions that no links keep apart still spread over this many
_CHUNK_FLOATS = 2**21  # bounds the memory of one dense block
_LEAST_WIDTH = 8  # narrower blocks multiply slowly
_ROUGH_CELLS, _ROUGH_COLUMNS = 2**21, 16  # so many signed cells give a trace to about 0.1%


@dataclass(frozen=True, eq=False)
class Probes:
    """Dense blocks of columns, in bounded memory, whose ``P @ P.T`` add up to about I.

    A low-rank matrix links all regions alike, which no spacing can keep apart. So the direction
    common to all is `split` off into a column of its own; or left out, as time effects do.
    """

    columns: sparse.csc_array
    steps: float  # regions this close share no column, so traces of such powers are exact
    split: bool
    common: bool

    @classmethod
    def of(cls, matrix: Operator, order: IntArray, common: bool = True) -> "Probes":
        return cls(*_coloured(matrix.links, order), matrix.rank > 0 or not common, common)

    def rough(self) -> "Probes":
        """Fewer columns, where so many regions share each that their overlaps cancel."""
        size, count = self.columns.shape
        fewer = max(_ROUGH_CELLS // size, _ROUGH_COLUMNS)
        if fewer >= count or self.steps == np.inf:
            return self
        turns = np.arange(count)
        merge = sparse.csc_array((np.ones(count), (turns, turns % fewer)))
        return replace(self, columns=self.columns @ merge, steps=0)

    def power_traces(self, matrix: Operator, count: int) -> FloatArray:
        """Of the matrix to the power of 1, 2, ... `count`, with no direction left out."""
        traces = np.zeros(count)
        for block in replace(self, split=matrix.rank > 0, common=True):
            image = block = np.ascontiguousarray(block)
            cells = np.flatnonzero(block)
            values = block.take(cells)
            for power in range(count):
                image = matrix @ image
                traces[power] += image.take(cells) @ values
        return traces

    def __iter__(self) -> Iterator[FloatArray]:
        size, count = self.columns.shape
        width = max(_LEAST_WIDTH, _CHUNK_FLOATS // size)
        for first in range(0, count, width):
            block = self.columns[:, first : first + width].toarray()
            yield block - block.mean(axis=0) if self.split else block
        if self.split and self.common:
            yield np.full((size, 1), size**-0.5)


def _coloured(graph: sparse.csr_array, order: IntArray) -> tuple[sparse.csc_array, float]:
    """Signed indicator columns (regions, k), and within how many steps no two regions share one.

    Regions are visited in `order`, so the result does not depend on how they are numbered.
    """
    size = graph.shape[0]
    if size <= EXACT_SIZE or graph.nnz > size * _REACH_ENTRIES:
        return sparse.eye_array(size, format="csc"), np.inf
    links = sparse.csr_array(abs(graph) + abs(graph.T), dtype=bool)
    # Through a hub all regions lie two steps apart, so it is left out and gets a column of its own.
    hubs = np.diff(links.indptr) > max(_REACH_ENTRIES, _HUB_LINKS * links.nnz / size)
    if hubs.any():
        others = sparse.diags_array(1.0 * ~hubs)
        links = sparse.csr_array(others @ links @ others)
    reach, steps = _reach(links)
    starts, members = reach.indptr.tolist(), reach.indices
    width = int(np.diff(starts).max()) + _MIN_COLUMNS
    columns = np.full(size, width)
    # Greedy graph colouring: a region takes a column that none within its reach has.
    for turn, region in enumerate(order.tolist()):
        taken = np.zeros(width + 1, dtype=bool)
        taken[columns.take(members[starts[region] : starts[region + 1]])] = True
        preferred = turn % _MIN_COLUMNS
        columns[region] = taken.argmin() if taken[preferred] else preferred
    columns[order[hubs[order]]] = columns.max() + 1 + np.arange(hubs.sum())
    entries = _signs(order), (np.arange(size), columns)
    return sparse.csc_array(entries), 1 if hubs.any() else steps


def _signs(order: IntArray) -> FloatArray:
    """Random signs make the overlaps within a column cancel on average."""
    signs = np.empty(len(order))
    signs[order] = np.random.default_rng(0).choice([-1.0, 1.0], len(order))
    return signs


def signed_columns(order: IntArray, count: int) -> FloatArray:
    """At most `count` columns P, taken in turn, whose ``P @ P.T`` is I on average over signs."""
    columns, turns = np.zeros((len(order), min(count, len(order)))), np.arange(len(order))
    columns[order, turns % count] = _signs(order)[order]
    return columns


def _reach(links: sparse.csr_array) -> tuple[sparse.csr_array, int]:
    """Which regions lie within as many steps as the budget of entries allows; and those steps."""
    size = links.shape[0]
    step = sparse.csr_array(links + sparse.eye_array(size), dtype=bool)
    reach, steps = step, 1
    while reach.nnz < _REACH_FILL * size * _REACH_ENTRIES:
        wider = reach @ step
        if wider.nnz == reach.nnz:
            break
        reach, steps = wider, steps + 1
    return reach, steps
