"""Links from a table of pairs: an edge list, or libpysal's adjacency table."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import listing, warn
from .._typing import FloatArray, IntArray, SeriesOrFrame
from ..exceptions import GeographyWarning
from ..panel._labels import as_index, describe_missing, find, is_unlabelled, label_order
from ._ids import align_ids, ids_from_zero

_ENDS = ["source", "target"]
_LIBPYSAL_ENDS = ["focal", "neighbor"]
_SHORT_LIST = 1000  # edges, up to which a dict matches labels sooner than pandas


def is_edge_table(source: Any) -> bool:
    if not isinstance(source, pd.Series | pd.DataFrame):
        return False
    return _has(source, _ENDS) or _has(source, _LIBPYSAL_ENDS)


def _has(table: SeriesOrFrame, ends: list[str]) -> bool:
    return set(ends) <= {*table.index.names, *getattr(table, "columns", ())}


def _as_edge_list(table: SeriesOrFrame) -> pd.DataFrame:
    """With columns source and target, and maybe weight."""
    edges = table.to_frame("weight") if isinstance(table, pd.Series) else table
    ends = _ENDS if _has(edges, _ENDS) else _LIBPYSAL_ENDS
    if in_index := [end for end in ends if end not in edges.columns]:
        edges = edges.reset_index(in_index)
    return edges if ends is _ENDS else edges.rename(columns=dict(zip(ends, _ENDS, strict=True)))


def regions_in_edges(table: SeriesOrFrame) -> pd.Index:
    _, labels = _number_edges(_as_edge_list(table))
    return labels[label_order(labels)].rename("region")


def from_edges(
    table: SeriesOrFrame, regions: pd.Index, directed: bool, quiet: bool
) -> sparse.csr_array:
    edges, from_libpysal = _as_edge_list(table), not _has(table, _ENDS)
    weighted = "weight" in edges.columns
    if weighted:
        edges = edges.drop_duplicates(["source", "target", "weight"])
        if (twice := edges.duplicated(["source", "target"])).any():
            source, target = edges.loc[twice, ["source", "target"]].iloc[0]
            raise ValueError(f"The edge from {source} to {target} has two weights. Keep one.")
    ends, places, n_labels = _match(edges, regions, from_libpysal, quiet)
    sources, targets = ends
    if weighted:
        weights = pd.to_numeric(edges["weight"], errors="coerce").to_numpy(float, na_value=np.nan)
        links = select_links(weights, sources, targets, places, n_labels)
        if from_libpysal and not directed and _lists_pairs_once(sources, targets):
            return links + links.T
        return links
    if not directed:
        sources, targets = ends.ravel(), ends[::-1].ravel()
    links = select_links(np.ones(len(sources)), sources, targets, places, n_labels)
    links.data[:] = 1  # a pair that is listed twice counts once
    return links


def _match(
    edges: pd.DataFrame, regions: pd.Index, from_libpysal: bool, quiet: bool
) -> tuple[IntArray, IntArray, int]:
    """Both ends (2, edges) and y's regions, as places among the list's labels; and their count."""
    if len(edges) <= _SHORT_LIST and regions.nlevels == 1 and not regions.hasnans:
        place = {region: number for number, region in enumerate(regions.tolist())}
        found = [place.get(label, -1) for end in _ENDS for label in edges[end].tolist()]
        if set(found) == set(range(len(regions))):  # it names y's regions, and no others
            return np.reshape(found, (2, -1)), np.arange(len(regions)), len(regions)
    ends, labels = _number_edges(edges)
    if from_libpysal and len(labels) == len(regions) and _are_row_numbers(labels):
        places = label_order(labels)[align_ids(regions, pd.RangeIndex(len(labels)), "The table")]
    else:
        places = _place_in_edges(regions, ids_from_zero(labels, regions), quiet)
    return ends, places, len(labels)


def _are_row_numbers(labels: pd.Index) -> bool:
    """Which libpysal gives to the rows of a frame that has no index of its own."""
    return set(labels) == set(range(len(labels)))  # a table may hold them as floats


def _number_edges(edges: pd.DataFrame) -> tuple[IntArray, pd.Index]:
    """Both ends (2, edges) as places among the distinct labels; -1 for an empty cell."""
    ends, labels = pd.Index(edges["source"]).append(pd.Index(edges["target"])).factorize()
    is_text = labels.dtype == "str"  # any other type is inferred anew, as y's labels were
    return ends.reshape(2, -1), labels.rename(None) if is_text else as_index(labels.tolist())


def _place_in_edges(regions: pd.Index, labels: pd.Index, quiet: bool) -> IntArray:
    """Each region's place among an edge list's labels; -1 makes it an island."""
    places = find(regions, labels)
    if (places >= 0).all():
        return places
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
    if not quiet:
        warn(
            f"The edge list has no neighbours for {describe_missing(absent, spare)}; "
            "taken as islands. A dict with an empty list for them says so without a warning.",
            GeographyWarning,
        )
    return places


def select_links(
    weights: FloatArray, sources: IntArray, targets: IntArray, places: IntArray, n_labels: int
) -> sparse.csr_array:
    """The links between y's regions, from edges numbered by label."""
    region_of = np.full(n_labels + 1, -1, np.int32)  # the extra entry answers for place -1
    region_of[places[places >= 0]] = np.flatnonzero(places >= 0)
    rows, columns = region_of[sources], region_of[targets]
    keep = (rows >= 0) & (columns >= 0)
    return sparse.csr_array((weights[keep], (rows[keep], columns[keep])), shape=(len(places),) * 2)


def _lists_pairs_once(sources: IntArray, targets: IntArray) -> bool:
    """As `to_adjlist(remove_symmetric=True)` does. A whole table has every region as a focal."""
    width, between = max(sources.max(initial=0), targets.max(initial=0)) + 2, sources != targets
    mutual = np.isin((sources * width + targets)[between], targets * width + sources)
    return not mutual.any() and not np.isin(targets, sources).all()
