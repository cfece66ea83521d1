"""US states and counties, from the Census Bureau's boundaries in the package plotly-geo.

counties_2023.json holds those that are newer, from its boundaries of 2023 (public domain).
"""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from .._checks import require
from ._scheme import Index, described, index_of

_STATES, _COUNTIES, _COUNTIES_2010 = "cb_2016_us_state", "cb_2016_us_county", "gz_2010_us_050_00"


@cache
def _read(name: str, shapes: bool) -> Any:
    """plotly-geo has no public module: it is only these files."""
    folder = Path(require("_plotly_geo", "geo").__path__[0]) / "package_data"
    encoding = "ISO-8859-1" if name == _COUNTIES_2010 else "UTF-8"
    table = require("geopandas", "geo").read_file(
        folder / f"{name}_500k.shp", ignore_geometry=not shapes, encoding=encoding
    )
    return table.set_index(table["GEOID"] if "GEOID" in table else table["STATE"] + table["COUNTY"])


@cache
def _newer() -> pd.DataFrame:
    facts = json.loads(Path(__file__).with_name("counties_2023.json").read_bytes())
    return pd.DataFrame.from_dict(facts, orient="index")


def _counties(shapes: bool) -> Any:
    """Those of 2016, the few that were renamed or merged after 2010, and the newer ones."""
    now, earlier, newer = _read(_COUNTIES, shapes), _read(_COUNTIES_2010, shapes), _newer()
    newer = newer[["NAME"]]
    if shapes:
        geopandas = require("geopandas", "geo")
        outlines = geopandas.GeoSeries.from_wkt(_newer()["shape"], crs=now.crs)
        newer = geopandas.GeoDataFrame(newer, geometry=outlines)
    return pd.concat([now, earlier[~earlier.index.isin(now.index)], newer])


@cache
def state_index() -> Index:
    states = _read(_STATES, False)[["STUSPS", "NAME"]]
    return index_of((c, [c, c.lstrip("0"), f"{c}000", *names]) for c, *names in states.itertuples())


@cache
def county_index() -> Index:
    """A spreadsheet drops a code's leading zero."""
    return index_of((code, [code, code.lstrip("0")]) for code in _counties(False).index)


def states(codes: Sequence[str]) -> pd.DataFrame:
    table = _read(_STATES, True).loc[list(codes)]
    return pd.concat([table["NAME"].rename("name"), described(table.geometry)], axis=1)


def counties(codes: Sequence[str]) -> pd.DataFrame:
    table = _counties(True).loc[list(codes)]
    state = _read(_STATES, False).loc[table.index.str[:2]].set_axis(table.index)
    every = _counties(False)
    twins = every["NAME"].groupby([every.index.str[:2], every["NAME"]]).transform("size") > 1
    # A city may be named like the county beside it.
    cities = twins[table.index] & table["LSAD"].isin(["25", "city"])
    names = table["NAME"] + cities.map({True: " city, ", False: ", "}) + state["STUSPS"]
    # The newer shapes are coarser, so their borders are listed.
    facts, listed = described(table.geometry), _newer()["borders"].to_dict()
    facts["borders"] = [
        listed.get(code, [other for other in others if other not in listed])
        for code, others in facts["borders"].items()
    ]
    return pd.concat([names.rename("name"), facts, state["NAME"].rename("state")], axis=1)
