"""Read row norms and traces off a huge matrix through a few products with it.

Regions that lie far apart share one probe column, so their effects barely overlap. With one column
a region the answer is exact, and that is what panels up to `EXACT_SIZE` get.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._typing import FloatArray, IntArray
from ._operator import Operator

EXACT_SIZE = 1500
_REACH_ENTRIES = 160  # a region shares no column with about this many of its nearest
_REACH_FILL = 0.75  # past this share of those entries, one more step would overshoot
_MIN_COLUMNS = 64  # regions that no links keep apart still spread over this many
_CHUNK_FLOATS = 2**21  # bounds the memory of one dense block


@dataclass(frozen=True, eq=False)
class Probes:
    """Dense blocks of columns, in bounded memory, whose ``P @ P.T`` add up to about I.

    A low-rank matrix links all regions alike, which no spacing can keep apart. So the direction
    common to all is `split` off into a column of its own; or left out, as time effects do.
    """

    columns: sparse.csc_array
    split: bool
    common: bool

    @classmethod
    def of(cls, matrix: Operator, order: IntArray, common: bool = True) -> "Probes":
        return cls(probe_columns(matrix.links, order), matrix.rank > 0 or not common, common)

    def __iter__(self) -> Iterator[FloatArray]:
        size, count = self.columns.shape
        width = max(1, _CHUNK_FLOATS // size)
        for first in range(0, count, width):
            block = self.columns[:, first : first + width].toarray()
            yield block - block.mean(axis=0) if self.split else block
        if self.split and self.common:
            yield np.full((size, 1), size**-0.5)


def probe_columns(graph: sparse.csr_array, order: IntArray) -> sparse.csc_array:
    """Signed indicator columns P (regions, k) with ``P @ P.T`` near I wherever `graph` is close.

    Regions are visited in `order`, so the result does not depend on how they are numbered.
    """
    size = graph.shape[0]
    if size <= EXACT_SIZE or graph.nnz > size * _REACH_ENTRIES:
        return sparse.eye_array(size, format="csc")
    reach = _reach(graph)
    starts, members = reach.indptr.tolist(), reach.indices.astype(np.intp)
    width = int(np.diff(starts).max()) + _MIN_COLUMNS
    columns = np.full(size, width)
    # Greedy graph colouring: a region takes a column that none within its reach has.
    for turn, region in enumerate(order.tolist()):
        taken = np.zeros(width + 1, dtype=bool)
        taken[columns.take(members[starts[region] : starts[region + 1]])] = True
        preferred = turn % _MIN_COLUMNS
        columns[region] = taken.argmin() if taken[preferred] else preferred
    # Random signs make the overlaps within a column cancel on average.
    signs = np.empty(size)
    signs[order] = np.random.default_rng(0).choice([-1.0, 1.0], size)
    return sparse.csc_array((signs, (np.arange(size), columns)))


def signed_columns(order: IntArray, count: int) -> FloatArray:
    """At most `count` columns P, taken in turn, whose ``P @ P.T`` is I on average over signs."""
    columns, turns = np.zeros((len(order), min(count, len(order)))), np.arange(len(order))
    columns[order, turns % count] = np.random.default_rng(0).choice([-1.0, 1.0], len(order))
    return columns


def _reach(graph: sparse.csr_array) -> sparse.csr_array:
    """Which regions lie within as many steps as the budget of entries allows."""
    size = graph.shape[0]
    step = sparse.csr_array(abs(graph) + abs(graph.T) + sparse.eye_array(size), dtype=bool)
    reach = step
    while reach.nnz < _REACH_FILL * size * _REACH_ENTRIES:
        wider = reach @ step
        if wider.nnz == reach.nnz:
            break
        reach = wider
    return reach
