"""Weights between flows, built sparsely from the weights between places."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import warn
from .._typing import BoolArray, FloatArray, IntArray, WeightsLike
from ..exceptions import GeographyWarning
from ..panel._aggregates import is_aggregate
from ..panel._labels import as_index, describe_missing, find
from ..solvers.linalg._operator import Operator
from ._base import Uniform, row_standardized
from ._neighbors import as_weights

_MOST_SPARSE_LINKS = 20  # of one flow; with more, the low-rank form is smaller
_HUBS = {"Wo": "origin_hubs", "Wd": "destination_hubs"}


def flow_matrices(
    name: str,
    places: pd.Index,
    partners: pd.Index,
    active: BoolArray,
    weights: WeightsLike,
    hubs: Any,
    z: FloatArray,
) -> dict[str, Operator]:
    """One side's W, and its hub columns if there are hubs.

    Each flow has one of `places` on this side and one of `partners` on the other. Two `active`
    flows are linked if they share their partner and their places are neighbours.
    """
    place, labels = places.factorize()
    partner, spec = partners.factorize()[0], as_weights(weights)
    active = active & ~is_aggregate(places) & ~is_aggregate(partners)
    if isinstance(spec, Uniform):
        matrix = _uniform(partner, active)
    elif (~is_aggregate(labels)).sum() <= 1 < len(places):  # as with arrivals in one country
        matrix = Operator.zero(len(places))
    else:
        totals = z @ _indicator(place, active)
        (between,) = spec._matrices(labels, totals)
        matrix = row_standardized(_linked(between.links, place, partner, active))
    if hubs is None or len(labels) == 1:
        return {name: matrix}
    columns = Operator.diagonal(_is_hub(labels, hubs, name)[place].astype(float))
    return {name: matrix, f"{name}_hub": matrix.compose(columns)}


def _indicator(codes: IntArray, active: BoolArray) -> sparse.csr_array:
    return sparse.csr_array((active.astype(float), (np.arange(len(codes)), codes)))


def _linked(
    between: sparse.csr_array, place: IntArray, partner: IntArray, active: BoolArray
) -> sparse.csr_array:
    flows, width = np.flatnonzero(active), partner.max() + 1
    candidates = between[place[flows]].tocoo()
    existing = pd.Index(place[flows] * width + partner[flows])
    found = existing.get_indexer(candidates.col * width + partner[flows][candidates.row])
    keep = found >= 0
    entries = candidates.data[keep], (flows[candidates.row[keep]], flows[found[keep]])
    return sparse.csr_array(entries, shape=(len(active),) * 2)


def _uniform(partner: IntArray, active: BoolArray) -> Operator:
    """All other flows with the same partner: of low rank, where sparse links would be many."""
    groups = _indicator(partner, active)
    others = groups @ groups.sum(axis=0) - 1
    share = np.divide(1, others, out=np.zeros(len(active)), where=others > 0)
    if others.max() < _MOST_SPARSE_LINKS:
        return share * Operator.of(groups @ groups.T - sparse.diags_array(active.astype(float)))
    members = groups.toarray()
    return share * Operator(Operator.diagonal(-1.0 * active).links, members, members)


def _is_hub(labels: pd.Index, hubs: Any, name: str) -> BoolArray:
    if isinstance(hubs, pd.Series) and hubs.isin([0, 1]).all():
        hubs = hubs.index[hubs.astype(bool)]
    named = as_index([hubs] if isinstance(hubs, str) or not isinstance(hubs, Iterable) else hubs)
    if len(unknown := named[find(named, labels) < 0]):
        message = f"{_HUBS[name]} names what y lacks: {describe_missing(unknown, labels)}."
        if len(unknown) == len(named):
            raise ValueError(f"{message} Use y's labels, or None for no hubs.")
        warn(message, GeographyWarning)
    return np.asarray(labels.isin(named))
