"""Lay shapes out on a page: project them, and move far-away ones into insets."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from .._typing import FloatArray, IntArray

_MOST_INSETS = 6  # as many as fit in a row under the map
_INSET_SCALE = 7.5  # the main map's extent in insets, which leaves room between those six
_FEWEST_REGIONS = 12  # fewer have no main body to be far from
_GAPS = np.array([0.3, 0.45, 0.7, 1, 2, 4])  # tried in turn, relative to the main body's extent
_POINT_GAP = 5  # in usual spacings: mainland points lay up to 4.4 apart, islands 5.9 or more
_MAIN_SHARE = 0.1  # a cluster with this share of the regions stays on the main map
_MOST_MOVED = 0.15  # the share of regions that may go into insets
_WORTHWHILE_EXTENT = 0.75  # insets must shrink the map's extent to this share
_WORLD_DEGREES = 150  # of longitude, beyond which an azimuthal projection distorts too much


class Inset(NamedTuple):
    lower_left: FloatArray
    side: float


def lay_out(
    xy: FloatArray, piece: IntArray, anchors: IntArray, degrees: bool
) -> tuple[FloatArray, IntArray, list[Inset]]:
    """The vertices on the page, the group of each (0 is the main map), and the insets.

    `piece` numbers the outline that each vertex lies on; `anchors` is one vertex of each region.
    """
    xy = xy.copy()
    if degrees:  # cut the globe opposite the data, which may straddle the date line
        middle = np.degrees(np.angle(np.exp(1j * np.radians(xy[anchors, 0])).sum()))
        shifted = (xy[:, 0] - middle + 180) % 360 - 180
        if np.ptp(shifted) < min(np.ptp(xy[:, 0]), 300):  # a world map keeps its usual cut
            xy[:, 0] = shifted
    flat = xy * [np.cos(np.radians(np.median(xy[anchors, 1]))), 1] if degrees else xy
    groups = _group_labels(flat, piece, anchors)
    count = int(groups.max())
    if degrees:
        for group in range(count + 1):
            xy[groups == group] = _project(xy[groups == group])
    low, extent = xy[groups == 0].min(axis=0), np.ptp(xy[groups == 0], axis=0)
    side, insets = float(extent.max()) / _INSET_SCALE, []
    for group in range(1, count + 1):
        lower_left = low + np.array([1.1 * side * (group - 1), -1.15 * side])
        part = xy[groups == group]
        centre, size = (part.min(axis=0) + part.max(axis=0)) / 2, np.ptp(part, axis=0).max()
        xy[groups == group] = lower_left + side / 2 + (part - centre) * 0.8 * side / (size or 1)
        insets.append(Inset(lower_left, side))
    return xy, groups, insets


def _group_labels(xy: FloatArray, piece: IntArray, anchors: IntArray) -> IntArray:
    """Small clusters far from the rest, if the map would be much larger without them."""
    together = np.zeros(len(xy), dtype=int)
    core = np.ptp(np.quantile(xy[anchors], [0.1, 0.9], axis=0), axis=0).max()
    if len(anchors) < _FEWEST_REGIONS or core == 0:
        return together
    points = len(xy) == len(anchors)  # unlike shapes, these have gaps between neighbours too
    spacing = np.median(KDTree(xy).query(xy, [2])[0]) if points else 0
    for gap in np.maximum(core * _GAPS, _POINT_GAP * spacing):
        clusters = _clusters(xy, piece, gap)
        shares = np.bincount(clusters[anchors], minlength=clusters.max() + 1) / len(anchors)
        main = xy[(shares >= min(_MAIN_SHARE, shares.max()))[clusters]]
        low, high = main.min(axis=0) - gap / 2, main.max(axis=0) + gap / 2
        far = np.setdiff1d(clusters, clusters[((xy >= low) & (xy <= high)).all(axis=1)])
        if len(far) > _MOST_INSETS or shares[far].sum() > _MOST_MOVED:
            continue
        remaining = xy[~np.isin(clusters, far)]
        if np.ptp(remaining, axis=0).sum() > _WORTHWHILE_EXTENT * np.ptp(xy, axis=0).sum():
            break
        numbers = np.zeros(len(shares), dtype=int)
        numbers[far] = np.arange(1, len(far) + 1)
        return numbers[clusters]
    return together


def _clusters(xy: FloatArray, piece: IntArray, gap: float) -> IntArray:
    """Vertices chained by steps of about `gap`. Snapping to a grid keeps the pairs few."""
    snapped = np.round(4 * xy / gap)
    cells, cell = np.unique(snapped[:, 0] + 1j * snapped[:, 1], return_inverse=True)
    near = KDTree(np.column_stack([cells.real, cells.imag])).query_pairs(4, output_type="ndarray")
    along = np.column_stack([cell[:-1], cell[1:]])[piece[:-1] == piece[1:]]
    ends = np.vstack([near, along]).T
    graph = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(len(cells),) * 2)
    return connected_components(graph, directed=False)[1][cell]


def _project(degrees: FloatArray) -> FloatArray:
    """Lambert's azimuthal equal-area projection; for much of the world, plain degrees."""
    if np.ptp(degrees[:, 0]) > _WORLD_DEGREES:
        return degrees
    lon, lat = np.radians(degrees).T
    lon, middle = lon - (lon.min() + lon.max()) / 2, (lat.min() + lat.max()) / 2
    across = np.cos(lat) * np.cos(lon)
    stretch = np.sqrt(2 / (1 + np.sin(middle) * np.sin(lat) + np.cos(middle) * across))
    north = np.cos(middle) * np.sin(lat) - np.sin(middle) * across
    return np.column_stack([stretch * np.cos(lat) * np.sin(lon), stretch * north])
