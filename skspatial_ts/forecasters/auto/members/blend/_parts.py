"""Cut a large panel into compact parts. That bounds the memory, and gives each worker its share."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ....._typing import IntArray
from .....solvers.linalg._operator import Operator

_LARGEST_PART = 5000  # regions; half as many are ample to pool over


def parts_of(order: IntArray, neighbours: Operator | None) -> list[IntArray]:
    """Each part's columns in the `order` of their labels; none if the panel is small enough."""
    if len(order) <= _LARGEST_PART:
        return []
    graph = sparse.csr_array((len(order),) * 2)
    if neighbours is not None:
        links = abs(neighbours.links)
        graph = sparse.csr_array(links + links.T)[order][:, order]
    return _halved(order, graph)


def _halved(columns: IntArray, graph: sparse.csr_array) -> list[IntArray]:
    """Cuthill-McKee lists a graph from one end to the other, so its middle cuts few links."""
    if len(columns) <= _LARGEST_PART:
        return [columns]
    across = np.arange(len(columns))
    if graph.nnz:
        across = reverse_cuthill_mckee(graph.sorted_indices(), symmetric_mode=True)
    halves = map(np.sort, np.array_split(across, 2))
    return [part for half in halves for part in _halved(columns[half], graph[half][:, half])]


def within(neighbours: Operator | None, part: IntArray) -> Operator | None:
    """The neighbours inside a part make up for those beyond its edge."""
    if neighbours is None:
        return None
    inside = neighbours.among(part)
    whole = abs(neighbours.links[part]).sum(axis=1)
    kept = abs(inside.links).sum(axis=1)
    return np.divide(whole, kept, out=np.ones(len(part)), where=kept > 0) * inside
