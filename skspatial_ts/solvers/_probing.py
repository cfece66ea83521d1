"""Read row norms and traces off a huge matrix through a few products with it.

Regions that lie far apart share one probe column, so their effects barely overlap. With one column
a region the answer is exact, and that is what panels up to `EXACT_SIZE` get.
"""

import numpy as np
from scipy import sparse

from ._operator import Array

EXACT_SIZE = 1500
_REACH_ENTRIES = 160  # a region shares no column with about this many of its nearest
_MIN_COLUMNS = 64


def probes(graph: sparse.csr_array, order: Array) -> sparse.csc_array:
    """Signed indicator columns P (regions, k) with ``P @ P.T`` near I wherever `graph` is close.

    Regions are visited in `order`, so the result does not depend on how they are numbered.
    """
    size = graph.shape[0]
    if size <= EXACT_SIZE or graph.nnz > size * _REACH_ENTRIES:
        return sparse.eye_array(size, format="csc")
    reach = _reach(graph)
    starts, members = reach.indptr, reach.indices
    width = int(np.diff(starts).max()) + _MIN_COLUMNS
    columns = np.full(size, width)
    for turn, region in enumerate(order):
        taken = np.zeros(width + 1, dtype=bool)
        taken[columns[members[starts[region] : starts[region + 1]]]] = True
        # Without links to keep them apart, regions still spread over the minimum of columns.
        preferred = turn % _MIN_COLUMNS
        columns[region] = taken.argmin() if taken[preferred] else preferred
    signs = np.empty(size)
    signs[order] = np.random.default_rng(0).choice([-1.0, 1.0], size)
    return sparse.csc_array((signs, (np.arange(size), columns)))


def _reach(graph: sparse.csr_array) -> sparse.csr_array:
    """Who lies within as many steps as the budget of entries allows."""
    size = graph.shape[0]
    step = sparse.csr_array(abs(graph) + abs(graph.T) + sparse.eye_array(size), dtype=bool)
    reach = step
    while reach.nnz < 0.75 * size * _REACH_ENTRIES:
        wider = reach @ step
        if wider.nnz == reach.nnz:
            break
        reach = wider
    return reach
