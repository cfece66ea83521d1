"""Queen contiguity of polygons whose borders need not fit exactly."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import counted, listing, require, warn
from .._typing import FloatArray, ObjectArray
from ..exceptions import GeographyWarning
from ._points import EARTH_RADIUS_KM
from ._shapes import metres_per_unit, valid_shapes, world_width

# Gaps are relative to the size, the root of the area, of the smaller of two regions. Among
# Europe's NUTS 2 regions the narrowest true gap is 0.01.
_SLIVER = 1e-3  # closed on any map
_WIDEST_SLIVER_METRES = 250  # between large countries, a thousandth can be a strait
_WIDEST_GAP = 0.05  # never closed, however rough the map
_MISFITS_CLOSED = 4  # times the median misfit, which reaches across the corners too
_FEWEST_BORDERS = 3  # fewer cannot tell a rough map from a strait
_EXACT_SHARE = 1 / 3  # if so many borders fit exactly, the gaps among the rest are real
_SAMPLED_BORDERS = 100  # enough for a median; overlaying detailed polygons is slow


def contiguity(frame: Any, regions: pd.Index) -> sparse.csr_array:
    """Link the rows of a GeoDataFrame that touch, overlap, or are a sliver apart."""
    shapely = require("shapely", "geo")
    shapes = _polygons(frame, regions)
    sizes, width = np.sqrt(np.nan_to_num(shapely.area(shapes))), world_width(frame)
    slivers = _SLIVER * sizes
    if frame.crs is not None:
        unit = metres_per_unit(frame, 1000 * EARTH_RADIUS_KM)
        slivers = np.minimum(slivers, _WIDEST_SLIVER_METRES / unit)
    links = _within(shapes, slivers, width)
    _warn_if_nested(shapes, links, regions)
    near = _within(shapes, _WIDEST_GAP * sizes, None)
    if not (near > links).nnz:
        return links
    tolerance = _MISFITS_CLOSED * _median_misfit(shapes, near)
    if tolerance <= slivers.min():
        return links
    rough = links.maximum(_within(shapes, np.minimum(tolerance, _WIDEST_GAP * sizes), width))
    if (closed := sparse.triu(rough > links).tocoo()).nnz:
        pairs = zip(regions[closed.row], regions[closed.col], strict=True)
        warn(
            f"Most borders of the GeoDataFrame do not fit, so gaps of up to {tolerance:.2g} map "
            f"units are taken for borders, which links {counted(closed.nnz, 'more pair')} of "
            f"regions ({listing(f'{a} and {b}' for a, b in pairs)}). If those are straits, pass "
            "an edge list.",
            GeographyWarning,
        )
    return sparse.csr_array(rough)


def _polygons(frame: Any, regions: pd.Index) -> ObjectArray:
    shapely = require("shapely", "geo")
    given = np.asarray(frame.geometry)
    absent = shapely.is_missing(given) | shapely.is_empty(given)
    if (bad := absent if absent.all() else ~absent & (shapely.get_dimensions(given) < 2)).any():
        raise ValueError(
            f"Contiguity needs a polygon for every region, but there is none for "
            f"{listing(regions[bad])}. For points, use KNN."
        )
    if absent.any():
        warn(
            f"The GeoDataFrame has an empty geometry for {listing(regions[absent])}; taken as "
            "islands. Add their polygons, or drop them from y.",
            GeographyWarning,
        )
    return valid_shapes(frame)


def _within(shapes: ObjectArray, reach: FloatArray, width: float | None) -> sparse.csr_array:
    """The pairs that lie within the reach of both, on a map that repeats every `width`."""
    shapely, size = require("shapely", "geo"), len(shapes)
    owner = np.arange(size)
    if width is not None:
        west, _, east, _ = shapely.bounds(shapes).T
        edge = np.flatnonzero(west + width - reach <= np.nanmax(east))
        moved = shapely.transform(shapes[edge], lambda xy: xy + np.array([width, 0]))
        shapes, owner = np.concatenate([shapes, moved]), np.r_[owner, edge]
    first, second = owner[shapely.STRtree(shapes).query(shapes, "dwithin", reach[owner])]
    reached = sparse.csr_array(((first != second) * 1.0, (first, second)), shape=(size, size))
    links = sparse.csr_array(reached.minimum(reached.T).sign())
    links.eliminate_zeros()
    return links


def _median_misfit(shapes: ObjectArray, near: sparse.csr_array) -> float:
    """The width of the gap or overlap at a typical border; 0 on an exact map."""
    shapely = require("shapely", "geo")
    order = np.lexsort(shapely.bounds(shapes).T)  # so that y's order cannot change the sample
    pairs = sparse.triu(near[order][:, order].sorted_indices()).tocoo()
    if pairs.nnz < _FEWEST_BORDERS:
        return 0.0
    sample = np.linspace(0, pairs.nnz - 1, min(pairs.nnz, _SAMPLED_BORDERS)).astype(int)
    first, second = shapes[order[pairs.row[sample]]], shapes[order[pairs.col[sample]]]
    apart = shapely.disjoint(first, second)
    overlaps = shapely.intersection(first[~apart], second[~apart])
    widths = 2 * shapely.area(overlaps) / np.maximum(shapely.length(overlaps), np.finfo(float).tiny)
    if (widths == 0).sum() >= _EXACT_SHARE * len(sample):
        return 0.0
    return float(np.median(np.r_[widths, shapely.distance(first[apart], second[apart])]))


def _warn_if_nested(shapes: ObjectArray, links: sparse.csr_array, regions: pd.Index) -> None:
    shapely, pairs = require("shapely", "geo"), links.tocoo()
    inside = shapely.intersects(shapes[pairs.row], shapely.point_on_surface(shapes)[pairs.col])
    if inside.any():
        nested = zip(regions[pairs.col[inside]], regions[pairs.row[inside]], strict=True)
        warn(
            f"Some regions lie on top of others ({listing(f'{a} on {b}' for a, b in nested)}); "
            "taken as neighbours. If y mixes levels, such as states and counties, keep one level.",
            GeographyWarning,
        )
