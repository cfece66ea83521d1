"""What the systems of region codes share: an index of spellings, and the facts of a shape."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import pandas as pd

from .._checks import require

Index = dict[str, set[str]]  # from each spelling to the codes that it may mean


def spelling(label: str) -> str:
    """Without case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", label.casefold().replace("&", "and"))
    return re.sub(r"[\W_]", "", letters)


def index_of(names: Iterable[tuple[str, Iterable[str | None]]]) -> Index:
    index: Index = defaultdict(set)
    for code, spellings in names:
        for name in filter(None, spellings):
            index[spelling(name)].add(code)
    return dict(index)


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
