"""Weights from a given list of neighbours, in whatever form it comes."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import check_choice, check_flags, listing, require, warn
from .._docstrings import public
from .._typing import FloatArray, IntArray
from ..exceptions import GeographyWarning
from ..panel._labels import align, as_index, describe_missing, find, is_unlabelled, label_order
from ..solvers.linalg._operator import Operator
from ._base import Uniform, Weights, with_higher_orders
from ._coordinates import is_geo_frame, select_rows


@public("skspatial_ts.weights")
class Neighbors(Weights):
    """Weights from known neighbours. Forecasters wrap any such source in this class themselves.

    Parameters
    ----------
    source : object
        An edge list (columns `source`, `target`, maybe `weight`), a labelled square frame, a dict
        of lists or of dicts, an array, a sparse matrix, a libpysal `Graph` or `W`, or a
        GeoDataFrame (queen contiguity). A list of these gives orders 1, 2, ...; otherwise order l
        is the regions exactly l steps away.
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

    def _matrices_by_order(self, regions: pd.Index, highest: int) -> list[Operator]:
        check_flags(directed=self.directed)
        check_choice("standardize", self.standardize, ("row", None, False))
        standardize = self.standardize == "row"
        if len(regions) == 1:
            return [Operator.zero(1)] * highest
        if not _is_list_of_sources(self.source):
            return with_higher_orders(self._read(self.source, regions), highest, standardize)
        if highest > len(self.source):
            raise ValueError(
                f"Spatial order {highest} needs as many weights, but the list has "
                f"{len(self.source)}. Add to the list, or lower spatial_order."
            )
        return [
            source._matrices_by_order(regions, 1)[0]
            if isinstance(source, Weights)
            else with_higher_orders(self._read(source, regions, order), 1, standardize)[0]
            for order, source in enumerate(self.source[:highest], start=1)
        ]

    def _read(self, source: Any, regions: pd.Index, order: int = 1) -> sparse.csr_array:
        if is_geo_frame(source):
            links = _contiguity(select_rows(source, regions, "The GeoDataFrame"))
        elif _is_edge_list(source):
            links = _from_edges(source, regions, self.directed, quiet=order > 1)
        else:
            links = _from_matrix(source, regions)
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


def _contiguity(shapes: Any) -> sparse.csr_array:
    graph = require("libpysal.graph", "geo").Graph
    if not shapes.geom_type.isin(["Polygon", "MultiPolygon"]).all():
        raise ValueError("Contiguity needs a polygon for every region. For points, use KNN.")
    # strict=True compares the shapes themselves, so a border needs no shared vertex.
    queen = graph.build_contiguity(shapes.geometry.reset_index(drop=True), rook=False, strict=True)
    return _from_matrix(queen, pd.RangeIndex(len(shapes)))


def _from_edges(
    edges: pd.DataFrame, regions: pd.Index, directed: bool, quiet: bool
) -> sparse.csr_array:
    weighted = "weight" in edges.columns
    if weighted:
        edges = edges.drop_duplicates(["source", "target", "weight"])
        if (twice := edges.duplicated(["source", "target"])).any():
            source, target = edges.loc[twice, ["source", "target"]].iloc[0]
            raise ValueError(f"The edge from {source} to {target} has two weights. Keep one.")
    (sources, targets), labels = _number_edges(edges)
    places = _place_in_edges(regions, labels, quiet)
    if weighted:
        weights = pd.to_numeric(edges["weight"], errors="coerce").to_numpy(float, na_value=np.nan)
        return _select(weights, sources, targets, places, len(labels))
    if not directed:
        sources, targets = np.r_[sources, targets], np.r_[targets, sources]
    return _select(np.ones(len(sources)), sources, targets, places, len(labels)).sign()


def _is_edge_list(source: Any) -> bool:
    return isinstance(source, pd.DataFrame) and {"source", "target"} <= set(source.columns)


def _number_edges(edges: pd.DataFrame) -> tuple[IntArray, pd.Index]:
    """Both ends (2, edges) as places among the distinct labels; -1 for an empty cell."""
    ends, labels = pd.factorize(np.r_[edges["source"].to_numpy(), edges["target"].to_numpy()])
    return ends.reshape(2, -1), as_index(labels)


def _place_in_edges(regions: pd.Index, labels: pd.Index, quiet: bool) -> IntArray:
    """Each region's place among an edge list's labels; -1 makes it an island."""
    places = find(regions, labels)
    absent, spare = regions[places < 0], labels.delete(places[places >= 0])
    if len(absent) == len(regions) == len(labels) and is_unlabelled(regions):
        warn(
            "y has no region labels, so its columns are taken to be the edge list's regions in "
            f"sorted order ({listing(labels[label_order(labels)])}). Label y to be sure.",
            GeographyWarning,
        )
        return label_order(labels)
    # Few regions need have distant neighbours, so a higher order's list must only match somewhere.
    if len(absent) > (len(regions) - 1 if quiet else len(regions) / 2) and len(labels):
        raise ValueError(
            f"The edge list lacks most of y's regions: {describe_missing(absent, spare)}. "
            "Use the same labels in both, and read ids as text to keep leading zeros."
        )
    if len(absent) and not quiet:
        warn(
            f"The edge list has no neighbours for {describe_missing(absent, spare)}; "
            "taken as islands. A dict with an empty list for them says so without a warning.",
            GeographyWarning,
        )
    return places


def _select(
    weights: FloatArray, sources: IntArray, targets: IntArray, places: IntArray, n_labels: int
) -> sparse.csr_array:
    """The links between y's regions, from edges numbered by label."""
    region_of = np.full(n_labels + 1, -1)  # the extra entry answers for place -1
    region_of[places[places >= 0]] = np.flatnonzero(places >= 0)
    rows, columns = region_of[sources], region_of[targets]
    keep = (rows >= 0) & (columns >= 0)
    return sparse.csr_array((weights[keep], (rows[keep], columns[keep])), shape=(len(places),) * 2)


def _from_matrix(source: Any, regions: pd.Index) -> sparse.csr_array:
    """From any source that lists all its regions."""
    if hasattr(source, "adjacency") and hasattr(source, "unique_ids"):  # libpysal's Graph
        pairs, labels = source.adjacency.index, as_index(source.unique_ids)
        sources, targets = (labels.get_indexer(pairs.get_level_values(level)) for level in (0, 1))
        places = align(regions, labels, "The Graph")
        return _select(
            source.adjacency.to_numpy(dtype=float), sources, targets, places, len(labels)
        )
    if hasattr(source, "id_order") and hasattr(source, "sparse"):  # libpysal's W
        places = align(regions, as_index(source.id_order), "The W")
        return sparse.csr_array(source.sparse, dtype=float)[places][:, places]
    if isinstance(source, Mapping) and not sparse.issparse(source):
        return _from_mapping(source, regions)
    if isinstance(source, pd.DataFrame):
        return _from_square_frame(source, regions)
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
    places = align(regions, as_index(place), "The dict of neighbours")
    return _select(weights, sources.astype(int), targets.astype(int), places, len(place))


def _from_square_frame(frame: pd.DataFrame, regions: pd.Index) -> sparse.csr_array:
    if frame.shape[0] != frame.shape[1] or {"lat", "lon"} <= set(frame.columns):
        raise ValueError(
            f"A frame of weights must be square or have columns source and target; this one is "
            f"{frame.shape[0]} x {frame.shape[1]} with {listing(frame.columns)}. "
            "For coordinates, pass KNN(coords)."
        )
    # A side without labels follows the other side, not y.
    index, columns = frame.index, frame.columns
    if is_unlabelled(index) != is_unlabelled(columns) and (find(index, columns.unique()) < 0).any():
        index = columns = columns if is_unlabelled(index) else index
    rows, places = (align(regions, side, "The frame of weights") for side in (index, columns))
    return _from_array(frame.to_numpy()[np.ix_(rows, places)], regions)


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
    return sparse.csr_array(matrix, dtype=float, copy=True)


def regions_of(weights: Any) -> pd.Index:
    """The regions that weights name, where there is no y to name them."""
    source = getattr(
        weights, "coords", weights.source if isinstance(weights, Neighbors) else weights
    )
    if _is_list_of_sources(source):
        return regions_of(source[0])
    if _is_edge_list(source):
        _, labels = _number_edges(source)
        return labels[label_order(labels)].rename("region")
    if isinstance(source, pd.DataFrame):
        return source.index
    for attribute in ("unique_ids", "id_order"):
        if hasattr(source, attribute):
            return as_index(getattr(source, attribute))
    if source is None or isinstance(source, Weights):
        raise ValueError(
            "These weights name no regions. Pass an edge list, a matrix or KNN(coords)."
        )
    named = isinstance(source, Mapping) and not sparse.issparse(source)
    return as_index(source) if named else pd.RangeIndex(np.shape(source)[0])
