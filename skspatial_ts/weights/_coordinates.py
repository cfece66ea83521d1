"""Where the regions lie, and in what unit."""

from typing import Any

import numpy as np
import pandas as pd

from .._checks import listing, warn
from .._typing import FloatArray
from ..exceptions import GeographyWarning
from ..panel._aggregates import is_aggregate, with_member_means
from ._base import warn_of_one_region
from ._ids import select_rows
from ._points import EARTH_RADIUS_KM, Points
from ._shapes import centres, framed, is_geo_frame, is_on_earth, metres_per_unit

_EQUATOR_KM = 2 * np.pi * EARTH_RADIUS_KM  # no coordinate in km is larger


def correlation_points(z: FloatArray, regions: pd.Index) -> Points:
    """Points whose distance falls as the correlation of z (periods, regions) rises."""
    centred = z - z.mean(axis=0)
    norms = np.linalg.norm(centred, axis=0)
    unit = centred / np.where(norms > 1e-12 * np.abs(z).max(axis=0), norms, np.inf)
    return Points.of(np.ascontiguousarray(unit.T), False, regions)


def read_points(coords: Any, regions: pd.Index) -> Points:
    """The position of each region. An aggregate lies at the mean of its members."""
    if not isinstance(coords := framed(coords), pd.DataFrame):
        raise ValueError(
            f"coords must be a DataFrame by region, with columns lat and lon or x and y, or a "
            f"GeoDataFrame; got {type(coords).__name__}."
        )
    leaves = regions[~is_aggregate(regions)]
    if len(leaves) <= 1:
        if len(leaves) and len(coords) > 1:
            warn_of_one_region()
        return Points.of(np.zeros((len(regions), 2)), False, regions)
    xyz, spherical = coordinate_pairs(select_rows(coords, leaves, "coords"))
    if (bad := ~np.isfinite(xyz).all(axis=1)).any():
        raise ValueError(f"coords has no numeric position for {listing(leaves[bad])}. Add it.")
    if spherical:
        xyz = _on_the_sphere(xyz, leaves)
    elif is_geo_frame(coords) and coords.crs is None and _look_like_degrees(xyz):
        warn(
            "coords has no CRS, so it is taken as planar, but its values look like degrees. "
            "Say what they are with coords.set_crs(4326), or with their own CRS.",
            GeographyWarning,
        )
    return Points.of(with_member_means(xyz, regions), spherical, regions)


def _on_the_sphere(degrees: FloatArray, regions: pd.Index) -> FloatArray:
    for column, name, limit in ((0, "longitude", 360), (1, "latitude", 90)):
        if (bad := np.abs(degrees[:, column]) > limit).any():
            raise ValueError(
                f"The {name} must lie between -{limit} and {limit}, but is "
                f"{listing(degrees[bad, column])} for {listing(regions[bad])}. Check that lat and "
                "lon are not swapped; name projected coordinates x and y, or give a GeoDataFrame "
                "its true CRS with set_crs(..., allow_override=True)."
            )
    lon, lat = np.radians(degrees).T
    unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return EARTH_RADIUS_KM * unit


def coordinate_pairs(frame: pd.DataFrame) -> tuple[FloatArray, bool]:
    """(lon, lat) or (x, y) for each row, and whether they are degrees."""
    has_crs = is_geo_frame(frame) and frame.crs is not None
    # Columns x and y do not say their unit, and a geometry with a CRS does.
    for names in [["lon", "lat"]] if has_crs else [["lon", "lat"], ["x", "y"]]:
        if set(names) <= set(frame.columns):
            numbers = frame[names].apply(pd.to_numeric, errors="coerce")
            return numbers.to_numpy(dtype=float, na_value=np.nan), names[0] == "lon"
    if not is_geo_frame(frame):
        raise ValueError(
            f"coords needs columns lat and lon, or x and y, but has {listing(frame.columns)}. "
            "Rename them."
        )
    if has_crs and not is_on_earth(frame):
        return centres(frame) * metres_per_unit(frame, 0) / 1000, False
    return centres(frame), has_crs


def warn_unless_km(coords: Any, points: Points, km: float) -> None:
    """Say so if planar coordinates are evidently in another unit than a radius in km."""
    has_geometry = is_geo_frame(coords := framed(coords))
    if points.spherical or (has_geometry and coords.crs is not None):
        return
    # A radius longer than any distance on Earth is evidently in the coordinates' unit too.
    if np.abs(points.xyz).max() > _EQUATOR_KM and km < _EQUATOR_KM / 2:
        unit, way_out = "metres or feet", "Convert them to km, or pass a GeoDataFrame with a CRS."
    elif _look_like_degrees(points.xyz) and not has_geometry:  # of which read_points has warned
        unit, way_out = "degrees", "If they are, name the columns lon and lat."
    else:
        return
    warn(
        f"km={km:g} is taken in the unit of the planar coords, which look like {unit}. {way_out}",
        GeographyWarning,
    )


def _look_like_degrees(xy: FloatArray) -> bool:
    """In range, and unlike a made-up plane, which starts at the origin or lies around it."""
    low, high = xy.min(axis=0), xy.max(axis=0)
    if (low < [-180, -90]).any() or (high > [360, 90]).any():
        return False
    from_origin, extent = np.abs(np.clip(0, low, high)).max(), (high - low).max()
    return bool(from_origin > extent / 2 or high[0] - low[0] > 180)
