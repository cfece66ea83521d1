"""Links from a source that lists all its regions: a matrix, a dict or a libpysal graph."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..panel._labels import as_index
from ._edges import select_links
from ._ids import align_ids
from ._square_frame import matrix_of_frame


def from_matrix(source: Any, regions: pd.Index) -> sparse.csr_array:
    if hasattr(source, "adjacency") and hasattr(source, "unique_ids"):  # libpysal's Graph
        pairs, labels = source.adjacency.index, as_index(source.unique_ids)
        sources, targets = (labels.get_indexer(pairs.get_level_values(level)) for level in (0, 1))
        places = align_ids(regions, labels, "The Graph")
        return select_links(
            source.adjacency.to_numpy(dtype=float), sources, targets, places, len(labels)
        )
    if hasattr(source, "id_order") and hasattr(source, "sparse"):  # libpysal's W
        places = align_ids(regions, as_index(source.id_order), "The W")
        return sparse.csr_array(source.sparse, dtype=float)[places][:, places]
    if isinstance(source, Mapping) and not sparse.issparse(source):
        return _from_mapping(source, regions)
    if isinstance(source, pd.DataFrame):
        return _from_array(matrix_of_frame(source, regions), regions)
    return _from_array(source, regions)


def _from_mapping(source: Mapping[Any, Any], regions: pd.Index) -> sparse.csr_array:
    rows = {
        region: others
        if isinstance(others, Mapping)
        else dict.fromkeys([others] if isinstance(others, str | Real) else others, 1.0)
        for region, others in source.items()
    }
    place = {region: number for number, region in enumerate(rows)}
    edges = [
        (weight, place[region], place.setdefault(other, len(place)))
        for region, others in rows.items()
        for other, weight in others.items()
    ]
    weights, sources, targets = np.array(edges, dtype=float).reshape(-1, 3).T
    places = align_ids(regions, as_index(place), "The dict of neighbours")
    return select_links(weights, sources.astype(int), targets.astype(int), places, len(place))


def _from_array(source: Any, regions: pd.Index) -> sparse.csr_array:
    try:
        matrix = source if sparse.issparse(source) else np.asarray(source, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(
            f"weights cannot be read from this {type(source).__name__}. Pass an edge list with "
            "columns source and target, a square matrix of numbers, a dict, a libpysal graph, a "
            "GeoDataFrame, or a class from skspatial_ts.weights."
        ) from None
    if matrix.shape != (len(regions),) * 2:
        raise ValueError(
            f"weights has shape {matrix.shape}, but y has {len(regions):,} regions. A matrix "
            "without labels must have one row and one column for each, in y's order."
        )
    links = sparse.csr_array(matrix, dtype=float, copy=True)
    links.sum_duplicates()
    return links
