"""Where the regions lie, and which lie nearest."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from .._checks import listing, require
from .._typing import FloatArray, IntArray
from ..panel._labels import align, find, is_unlabelled, label_order

EARTH_RADIUS_KM = 6371.0088
_SPARE = 5  # neighbours looked up beyond k, which usually reaches past any tie


@dataclass(frozen=True, eq=False)
class Points:
    """Planar points, or points in space on the Earth's surface.

    A straight line through the Earth ranks pairs as the great circle does, so one KD-tree serves
    both kinds.
    """

    xyz: FloatArray
    spherical: bool
    rank: IntArray  # each region's place among the sorted labels, which breaks ties

    def distance(self, chord: FloatArray) -> FloatArray:
        if not self.spherical:
            return chord
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS_KM), 1))

    def chord(self, distance: float) -> float:
        if not self.spherical:
            return distance
        angle = min(distance / (2 * EARTH_RADIUS_KM), np.pi / 2)
        return float(2 * EARTH_RADIUS_KM * np.sin(angle))

    def tie_ranks(self, lengths: FloatArray) -> IntArray:
        """Ranks of sorted lengths; those that differ by rounding alone share one."""
        tolerance = 1e-10 * np.ptp(self.xyz, axis=0).max()
        return np.cumsum(np.diff(lengths, axis=-1, prepend=0) > tolerance, axis=-1)

    def ranking_within(self, groups: IntArray) -> IntArray:
        """Each member's neighbours (groups, n, n - 1) in `groups` (groups, n), nearest first."""
        xyz, size = self.xyz[groups], groups.shape[1]
        lengths = np.linalg.norm(xyz[:, :, None] - xyz[:, None], axis=-1)
        found = lengths.argsort(axis=-1)
        tie_ranks = self.tie_ranks(np.take_along_axis(lengths, found, axis=-1))
        tie_ranks[found == np.arange(size)[:, None]] = -1
        ranks = np.take_along_axis(self.rank[groups][:, None], found, axis=-1)
        return np.take_along_axis(found, np.lexsort((ranks, tie_ranks), axis=-1)[..., 1:], axis=-1)

    def nearest(self, k: int) -> tuple[IntArray, FloatArray]:
        """Each region's k nearest others (regions, k), nearest first, and their distances."""
        size, tree = len(self.xyz), KDTree(self.xyz)
        places, lengths = np.empty((size, k), dtype=int), np.empty((size, k))
        pending, width = np.arange(size), k + _SPARE
        while len(pending):
            width = min(width, size)
            chord, found = tree.query(self.xyz[pending], width)
            tie_ranks = self.tie_ranks(chord)
            complete = (tie_ranks[:, -1] > tie_ranks[:, k]) | (width == size)
            tie_ranks[found == pending[:, None]] = -1
            best = np.lexsort((self.rank[found], tie_ranks), axis=1)[:, 1 : k + 1]
            places[pending] = np.take_along_axis(found, best, axis=1)
            lengths[pending] = np.take_along_axis(chord, best, axis=1)
            pending, width = pending[~complete], 2 * width
        return places, self.distance(lengths)


def correlation_points(z: FloatArray, regions: pd.Index) -> Points:
    """Points whose distance falls as the correlation of z (periods, regions) rises."""
    centred = z - z.mean(axis=0)
    norms = np.linalg.norm(centred, axis=0)
    unit = centred / np.where(norms > 1e-12 * np.abs(z).max(axis=0), norms, np.inf)
    return Points(np.ascontiguousarray(unit.T), False, np.argsort(label_order(regions)))


def select_rows(frame: pd.DataFrame, regions: pd.Index, what: str) -> pd.DataFrame:
    """The rows of y's regions, in y's order.

    A table read without `index_col` has its labels in a column; position would ignore them.
    """
    labels = frame.index
    if is_unlabelled(labels) and not is_unlabelled(regions):
        texts = [
            pd.Index(column) for name, column in frame.items() if is_label_column(name, column)
        ]
        matches = [(find(regions, text.unique()) >= 0).sum() for text in texts]
        if max(matches, default=0) > len(regions) / 2:
            labels = texts[int(np.argmax(matches))]
    return frame.iloc[align(regions, labels, what)]


def is_label_column(name: Any, column: pd.Series) -> bool:
    return name not in ("x", "y", "lat", "lon") and column.dtype.name not in ("geometry", "float64")


def read_points(coords: Any, regions: pd.Index) -> Points:
    if not isinstance(coords, pd.DataFrame):
        raise ValueError(
            f"coords must be a DataFrame by region, with columns lat and lon or x and y, or a "
            f"GeoDataFrame; got {type(coords).__name__}."
        )
    pairs, spherical = coordinate_pairs(select_rows(coords, regions, "coords"))
    if (bad := ~np.isfinite(pairs).all(axis=1)).any():
        raise ValueError(f"coords has no numeric position for {listing(regions[bad])}. Add it.")
    rank = np.argsort(label_order(regions))
    if not spherical:
        return Points(pairs, False, rank)
    for column, name, limit in ((0, "longitude", 360), (1, "latitude", 90)):
        if (bad := np.abs(pairs[:, column]) > limit).any():
            raise ValueError(
                f"The {name} must lie between -{limit} and {limit}, but is "
                f"{listing(pairs[bad, column])} for {listing(regions[bad])}. Check that lat and "
                "lon are not swapped; name projected coordinates x and y."
            )
    lon, lat = np.radians(pairs).T
    unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return Points(EARTH_RADIUS_KM * unit, True, rank)


def coordinate_pairs(frame: pd.DataFrame) -> tuple[FloatArray, bool]:
    """(lon, lat) or (x, y) for each row, and whether they are degrees."""
    for names in (["lon", "lat"], ["x", "y"]):
        if set(names) <= set(frame.columns):
            numbers = frame[names].apply(pd.to_numeric, errors="coerce")
            return numbers.to_numpy(dtype=float, na_value=np.nan), names[0] == "lon"
    if not is_geo_frame(frame):
        raise ValueError(
            f"coords needs columns lat and lon, or x and y, but has {listing(frame.columns)}. "
            "Rename them."
        )
    centroids = require("shapely", "geo").centroid(np.asarray(frame.geometry))
    centres = require("geopandas", "geo").GeoSeries(centroids, crs=frame.crs)
    if frame.crs is not None:
        centres = centres.to_crs(4326)
    return np.column_stack([centres.x, centres.y]), frame.crs is not None


def is_geo_frame(source: Any) -> bool:
    return isinstance(source, pd.DataFrame) and hasattr(type(source), "geometry")
