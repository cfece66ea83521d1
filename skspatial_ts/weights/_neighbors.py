"""Weights from a given list of neighbours, in whatever form it comes."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import check_choice, check_flags, listing
from .._docstrings import public
from ..panel._labels import as_index
from ..solvers.linalg._operator import Operator
from ._base import Uniform, Weights, with_higher_orders
from ._contiguity import contiguity
from ._edges import from_edges, is_edge_table, regions_in_edges
from ._ids import select_rows
from ._matrices import from_matrix
from ._shapes import framed, is_geo_frame
from ._square_frame import with_ids_as_index


@public("skspatial_ts.weights")
class Neighbors(Weights):
    """Weights from known neighbours. Forecasters wrap any such source in this class themselves.

    Parameters
    ----------
    source : object
        An edge list (columns `source`, `target`, maybe `weight`), a labelled square frame, a dict
        of lists or of dicts, an array, a sparse matrix, a libpysal `Graph`, `W` or adjacency
        table, or a GeoDataFrame (queen contiguity, in which slivers of gap or overlap count as
        borders). A list of these gives orders 1, 2, ...; otherwise order l is the regions exactly
        l steps away.
    directed : bool, default False
        Whether an unweighted edge list means only that `source` depends on `target`.
    standardize : {"row", None}, default "row"
        Whether each row is divided by its sum of absolute values.

    Examples
    --------
    >>> import pandas as pd
    >>> edges = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]})
    >>> y = pd.DataFrame({"a": [1], "b": [2], "c": [3]})
    >>> Neighbors(edges).to_frame(y).loc["b"].tolist()
    [0.5, 0.0, 0.5]
    """

    def __init__(
        self, source: Any, directed: bool = False, standardize: str | None = "row"
    ) -> None:
        self.source = source
        self.directed = directed
        self.standardize = standardize
        super().__init__()

    def _expects_several_regions(self) -> bool:
        try:
            return len(regions_of(self)) > 1
        except (ValueError, IndexError):  # a source that names no regions
            return True

    def _build(self, regions: pd.Index, highest: int) -> list[Operator]:
        check_flags(directed=self.directed)
        check_choice("standardize", self.standardize, ("row", None, False))
        standardize = self.standardize == "row"
        if not _is_list_of_sources(self.source):
            return with_higher_orders(self._read(self.source, regions), highest, standardize)
        if highest > len(self.source):
            raise ValueError(
                f"Spatial order {highest} needs as many weights, but the list has "
                f"{len(self.source)}. Add to the list, or lower spatial_order."
            )
        return [
            source._build(regions, 1)[0]
            if isinstance(source, Weights)
            else with_higher_orders(self._read(source, regions, order), 1, standardize)[0]
            for order, source in enumerate(self.source[:highest], start=1)
        ]

    def _read(self, source: Any, regions: pd.Index, order: int = 1) -> sparse.csr_array:
        if is_geo_frame(source := framed(source)):
            links = contiguity(select_rows(source, regions, "The GeoDataFrame"), regions)
        elif is_edge_table(source):
            links = from_edges(source, regions, self.directed, quiet=order > 1)
        else:
            links = from_matrix(source, regions)
        if not np.isfinite(links.data).all():
            bad = np.unique(links.tocoo().row[~np.isfinite(links.data)])
            raise ValueError(
                f"The weights of {listing(regions[bad])} are missing or infinite. "
                "Use 0 where regions are not neighbours."
            )
        # A region's own past has a term of its own, so it is never its own neighbour.
        if links.diagonal().any():
            links = sparse.csr_array(links - sparse.diags_array(links.diagonal()))
        links.eliminate_zeros()
        return links


def as_weights(source: Any) -> Weights:
    """What a `weights` argument means."""
    if source is None:
        return Uniform()
    return source if isinstance(source, Weights) else Neighbors(source)


def _is_list_of_sources(source: Any) -> bool:
    """As opposed to a matrix written as nested lists of numbers."""
    if not isinstance(source, list | tuple) or not source:
        return False
    first = source[0]
    is_row = isinstance(first, list | tuple | np.ndarray) and all(np.isscalar(x) for x in first)
    return not (is_row or isinstance(first, Real | str))


def regions_of(weights: Any) -> pd.Index:
    """The regions that weights name, where there is no y to name them."""
    source = getattr(
        weights, "coords", weights.source if isinstance(weights, Neighbors) else weights
    )
    if _is_list_of_sources(source):
        return regions_of(source[0])
    if is_edge_table(source):
        return regions_in_edges(source)
    if isinstance(source := framed(source), pd.DataFrame):
        return with_ids_as_index(source).index
    for attribute in ("unique_ids", "id_order"):
        if hasattr(source, attribute):
            return as_index(getattr(source, attribute))
    if source is None or isinstance(source, Weights):
        raise ValueError(
            "These weights name no regions. Pass an edge list, a matrix or KNN(coords)."
        )
    named = isinstance(source, Mapping) and not sparse.issparse(source)
    return as_index(source) if named else pd.RangeIndex(np.shape(source)[0])
