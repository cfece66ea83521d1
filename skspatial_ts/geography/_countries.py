"""Countries by ISO 3166 code or name, from the package countryinfo (MIT licence).

natural_earth.json holds the shapes that it lacks, from Natural Earth's 1:110m map (public domain).
"""

import json
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from .._checks import require
from ._scheme import Index, index_of

# Eurostat's own codes, and the names that the World Bank and the UN use.
_ALSO = {
    "GRC": ["EL"],
    "GBR": ["UK", "United Kingdom of Great Britain and Northern Ireland"],
    "CZE": ["Czechia"],
    "TUR": ["Türkiye"],
    "KOR": ["Korea, Rep.", "Republic of Korea"],
    "COD": ["Congo, Dem. Rep.", "Congo"],
    "COG": ["Congo, Rep.", "Congo"],
    "EGY": ["Egypt, Arab Rep."],
    "IRN": ["Iran, Islamic Rep."],
    "MKD": ["North Macedonia"],
    "SWZ": ["Eswatini"],
    "SVK": ["Slovak Republic"],
    "VNM": ["Viet Nam"],
    "BHS": ["Bahamas, The"],
    "FSM": ["Micronesia, Fed. Sts."],
    "GMB": ["Gambia, The"],
    "HKG": ["Hong Kong SAR, China"],
    "KNA": ["St. Kitts and Nevis"],
    "LAO": ["Lao PDR"],
    "LCA": ["St. Lucia"],
    "MAC": ["Macao SAR, China"],
    "MAF": ["St. Martin (French part)"],
    "PRK": ["Korea, Dem. People's Rep."],
    "PSE": ["West Bank and Gaza"],
    "VCT": ["St. Vincent and the Grenadines"],
    "VEN": ["Venezuela, RB"],
    "VIR": ["Virgin Islands (U.S.)"],
    "YEM": ["Yemen, Rep."],
}
_RENAMED = "CZE", "TUR", "MKD", "SWZ"  # since the package's data were gathered
_TOUCHING = 0.01  # degrees
_SHORT_BORDERS = {"ESP", "MAR"}, {"NGA", "TCD"}, {"DJI", "SOM"}  # which the shapes do not show
_KOSOVO: dict[str, Any] = {  # which has no ISO code, but these at Eurostat and the World Bank
    "name": "Kosovo",
    "ISO": {"alpha2": "XK", "alpha3": "XKX"},
    "latlng": [42.6, 20.9],
    "borders": ["ALB", "MKD", "MNE", "SRB"],
    "region": "Europe",
    "subregion": "Southern Europe",
}


@cache
def _records() -> dict[str, Any]:
    records = require("countryinfo", "geo").CountryInfo.all().values()
    coded = [one for one in [*records, _KOSOVO] if one.get("ISO", {}).get("alpha3")]
    return {one["ISO"]["alpha3"]: one for one in sorted(coded, key=len)}  # the fuller one stays


@cache
def index() -> Index:
    names, official = [], []
    for code, one in _records().items():
        others = [name for name in one.get("altSpellings") or () if len(name) > 3]
        translations = (one.get("translations") or {}).values()
        names.append((code, [one["name"], one.get("nativeName"), *others, *translations]))
        official.append((code, [code, one["ISO"].get("alpha2"), *_ALSO.get(code, ())]))
    return index_of(names) | index_of(official)


def name_of(code: str) -> str:
    return str(_ALSO[code][0] if code in _RENAMED else _records()[code]["name"])


def other_codes(names: Iterable[str]) -> list[str]:
    known = set(names)
    return [code for code in _records() if name_of(code) not in known]


def other_names(names: pd.Series) -> dict[Any, list[str]]:
    """By label, the usual name, the codes and the official names of the countries so named."""
    known = {
        name_of(code): [name_of(code), code, one["ISO"]["alpha2"], *_ALSO.get(code, ())]
        for code, one in _records().items()
    }
    return {label: known[name] for label, name in names.items() if name in known}


def places(codes: Sequence[str]) -> pd.DataFrame:
    shapely, rows = require("shapely", "geo"), []
    others = json.loads(Path(__file__).with_name("natural_earth.json").read_bytes())
    for code in codes:
        one = _records()[code]
        features = (one.get("geoJSON") or {}).get("features")
        points = one.get("latlng"), one.get("capital_latlng"), (None, None)
        lat, lon = next(point for point in points if len(point or ()) == 2)
        if features:
            shape = shapely.geometry.shape(features[0]["geometry"])
        else:
            shape = shapely.from_wkt(others.get(code))
        rows.append(
            {
                "name": name_of(code),
                "lat": lat,
                "lon": lon,
                "borders": one.get("borders") or [],
                "continent": one.get("region") or None,
                "subregion": one.get("subregion") or None,
                "geometry": shape,
            }
        )
    table = pd.DataFrame(rows, list(codes))
    shapes = table["geometry"].to_dict()

    def meet(one: str, other: str) -> bool:
        """The package also lists neighbours across the sea. Without a shape, its word stands."""
        apart = shapely.distance(shapes[one], shapes.get(other)) > _TOUCHING
        return not apart or {one, other} in _SHORT_BORDERS

    listed = table["borders"].items()
    return table.assign(borders=[[x for x in others if meet(code, x)] for code, others in listed])
