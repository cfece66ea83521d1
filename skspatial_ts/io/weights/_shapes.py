"""Polygons and points from the formats of maps, and the column that labels them."""

import codecs
import io
import json
from pathlib import Path
from typing import Any

import pandas as pd

from ..._checks import listing, require, warn
from ...exceptions import GeographyWarning
from ...weights._shapes import has_polygons
from .. import _vocabulary as words
from .._cells import as_text
from ..bytes._bytes import UNPACKED_EXCESS, Source, check_size, zip_members
from ._topojson import topology_features

_FEATURE_ID = "feature id"
_ERRORS = RuntimeError, ValueError, OSError, LookupError, TypeError, AttributeError, OverflowError
_SHAPE_FILES = ".shp", ".gpkg", ".geojson", ".json", ".topojson"


def holds_shapes(file: Path) -> bool:
    if file.suffix.lower() != ".zip":
        return file.suffix.lower() in _SHAPE_FILES
    members = zip_members(Source(file.name, file.read_bytes()))
    check_size(file.name, sum(members.values()), UNPACKED_EXCESS)
    return any(name.lower().endswith(_SHAPE_FILES) for name in members)


def read_shapes(file: Path, layer: Any, regions: set[str], encoding: str | None) -> pd.DataFrame:
    """A GeoDataFrame of the `layer`; without one, `regions` choose among a TopoJSON's."""
    geopandas = require("geopandas", "geo")
    try:
        if file.suffix.lower().endswith("json"):
            shapes = _from_json(file, layer, regions, encoding)
        else:
            # GDAL does not know all of Python's names, such as latin-1.
            options = {"encoding": codecs.lookup(encoding).name.upper()} if encoding else {}
            shapes = geopandas.read_file(file.resolve(), layer=layer, **options)
    except _ERRORS as error:
        raise ValueError(
            f"{file.name} cannot be read as shapes ({error}). Export it again."
        ) from None
    if not hasattr(shapes, "geometry") or shapes.empty:
        raise ValueError(f"{file.name} holds no shapes. Export it again, with its geometry.")
    return shapes


def _from_json(file: Path, layer: Any, regions: set[str], encoding: str | None) -> pd.DataFrame:
    """GDAL takes a feature's numeric id for its row number, so the ids are read here."""
    geopandas = require("geopandas", "geo")
    document = json.loads(file.read_bytes().decode(encoding or "utf-8-sig"))
    if document.get("type") == "Topology":
        features = topology_features(document, layer, regions)
        shapes = geopandas.GeoDataFrame.from_features(features)
    else:
        features = document.get("features", [])
        shapes = geopandas.read_file(io.BytesIO(json.dumps(document).encode()))
    ids: list[Any] = [feature.get("id") for feature in features]
    if len(ids) == len(shapes) and None not in ids:
        shapes.insert(0, _FEATURE_ID, list(map(as_text, ids)))
    return shapes


def labelled(name: str, frame: pd.DataFrame, region: str | None, regions: set[str]) -> pd.DataFrame:
    """Indexed by its column of labels."""
    texts = {
        column: pd.Index([as_text(cell).strip() for cell in cells.fillna("")], name="region")
        for column, cells in frame.items()
        if column not in ("lat", "lon", "x", "y")
        and cells.dtype.kind in "Oiuf"
        and cells.dtype.name != "geometry"
        and pd.api.types.infer_dtype(cells) in ("string", "integer", "floating")
    }
    choices = _label_columns(texts, region, regions)
    if len(choices) != 1:
        problem = f"cannot tell which column names the regions ({listing(list(texts), 12)})"
        raise ValueError(f"{name}: {problem}. Pass region=.")
    labels = texts[choices[0]]
    if "" in labels:
        raise ValueError(f"{name} has a row with no label in {choices[0]!r}. Fill it in.")
    frame = frame.drop(columns=choices[0]).set_axis(labels)
    return _joined(name, frame) if labels.has_duplicates else frame


def _label_columns(texts: dict[str, pd.Index], region: str | None, regions: set[str]) -> list[str]:
    """Those that may label the regions: one, unless the file leaves it in doubt."""
    names = list(texts)
    if region is not None:
        return [names[words.named(names, region, "region")]]
    matches = {column: len(regions & set(texts[column])) for column in names}
    if any(matches.values()):
        return [max(names, key=matches.__getitem__)]
    unique = [column for column in names if texts[column].is_unique]
    if called := words.known(unique, words.REGION):
        return [unique[called[0]]]
    if _FEATURE_ID in names and len(set(unique) - {_FEATURE_ID}) != 1:
        return [_FEATURE_ID]
    return [column for column in unique or names if column != _FEATURE_ID]


def _joined(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """With one row for each label, whose shape is the union of its rows'."""
    labels = frame.index
    repeated = labels[labels.duplicated()].unique()
    if not has_polygons(frame):
        raise ValueError(f"{name} has several rows for {listing(repeated)}. Keep one of each.")
    shapely, whole = require("shapely", "geo"), frame[~labels.duplicated()].copy()
    for label in repeated:
        pieces = shapely.make_valid(frame.geometry.loc[label].to_numpy())
        whole.loc[label, frame.geometry.name] = shapely.union_all(pieces)
    warn(f"{name}: joined the several shapes of {listing(repeated)}.", GeographyWarning)
    return whole
