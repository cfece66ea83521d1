"""Positions and borders from polygons."""

from typing import Any

import pandas as pd

from .._checks import require


def described(shapes: Any) -> pd.DataFrame:
    """A GeoSeries by code, as the columns `lat`, `lon`, `borders` and `geometry`."""
    shapely, polygons = require("shapely", "geo"), shapes.to_numpy()
    # The largest part's, as Alaska's centroid lies in the sea.
    points = [max(shapely.get_parts(one), key=shapely.area).centroid for one in polygons]
    borders: list[list[str]] = [[] for _ in polygons]
    for one, other in shapely.STRtree(polygons).query(polygons, "intersects").T:
        if one != other:
            borders[one].append(shapes.index[other])
    columns = {"lat": shapely.get_y(points), "lon": shapely.get_x(points), "borders": borders}
    return pd.DataFrame(columns | {"geometry": polygons}, shapes.index)
