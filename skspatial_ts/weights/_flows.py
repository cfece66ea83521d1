"""Weights between flows, built sparsely from the weights between places."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import warn
from .._typing import (
    BoolArray,
    FloatArray,
    IntArray,
    WeightsLike,
)
from ..exceptions import GeographyWarning
from ..panel._labels import as_index, describe_missing, find
from ..solvers.linalg._operator import Operator
from ._base import Uniform, row_standardized
from ._neighbors import as_weights

_HUBS = {"Wo": "origin_hubs", "Wd": "destination_hubs"}


def flow_matrices(
    name: str,
    places: pd.Index,
    partners: pd.Index,
    live: BoolArray,
    weights: WeightsLike,
    hubs: Any,
    z: FloatArray,
) -> dict[str, Operator]:
    """One side's W, and its hub columns if there are hubs.

    Each flow has one of `places` on this side and one of `partners` on the other. Two `live` flows
    are linked if they share their partner and their places are neighbours.
    """
    place, labels = places.factorize()
    partner, recipe = partners.factorize()[0], as_weights(weights)
    if isinstance(recipe, Uniform):
        matrix = _uniform(partner, live)
    else:
        totals = z @ _indicator(place, live)
        (between,) = recipe._matrices(labels, totals)
        matrix = row_standardized(_linked(between.links, place, partner, live))
    if hubs is None or len(labels) == 1:
        return {name: matrix}
    columns = Operator.diagonal(_is_hub(labels, hubs, name)[place].astype(float))
    return {name: matrix, f"{name}_hub": matrix.compose(columns)}


def _indicator(codes: IntArray, live: BoolArray) -> sparse.csr_array:
    return sparse.csr_array((live.astype(float), (np.arange(len(codes)), codes)))


def _linked(
    between: sparse.csr_array, place: IntArray, partner: IntArray, live: BoolArray
) -> sparse.csr_array:
    flows, width = np.flatnonzero(live), partner.max() + 1
    candidates = between[place[flows]].tocoo()
    existing = pd.Index(place[flows] * width + partner[flows])
    found = existing.get_indexer(candidates.col * width + partner[flows][candidates.row])
    keep = found >= 0
    entries = candidates.data[keep], (flows[candidates.row[keep]], flows[found[keep]])
    return sparse.csr_array(entries, shape=(len(live),) * 2)


def _uniform(partner: IntArray, live: BoolArray) -> Operator:
    """All other flows with the same partner: of low rank, where sparse links would be many."""
    groups = _indicator(partner, live)
    others = groups @ groups.sum(axis=0) - 1
    share = np.divide(1, others, out=np.zeros(len(live)), where=others > 0)
    if others.max() < 20:
        return share * Operator.of(groups @ groups.T - sparse.diags_array(live.astype(float)))
    return share * Operator(
        Operator.diagonal(-1.0 * live).links, groups.toarray(), groups.toarray()
    )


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
