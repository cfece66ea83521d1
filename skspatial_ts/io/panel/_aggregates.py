"""Totals and averages that a label or a publisher's code gives away."""

import re
from collections.abc import Mapping, Sequence

from ..._codes import group_codes, parent_codes
from .. import _vocabulary as words
from ..header._label_kinds import is_called

_NAMES = re.compile(
    r"world|all|all (countries|regions|states|areas|provinces|districts)|nationwide"
    r"|national( average)?|.*[ ,-] ?total|(low|high|.*middle)[- ]income( countries)?"
    r"|(media |promedio )?nacional|(media )?nazionale|nasional|riket|hel[ae] landet|koko maa"
    r"|bundesgebiet|france (entière|métropolitaine)|todo el país|(whole|entire) (country|nation)"
    r"|european union.*|euro area.*|.* \((wb|un|who|fao|ilo|ei|sdg|un sdg)\)",
    re.IGNORECASE,
)
_CONTINENTS = re.compile(r"Africa|Asia|Europe|North America|South America|Oceania")
_NATIONAL = re.compile(r"country|nation(al)?", re.IGNORECASE)
_GROUPS = re.compile(
    r"world|total|continent|subregion|(sdg|geographic) region|.* group", re.IGNORECASE
)


def known_aggregates(regions: Sequence[str], columns: Mapping[str, Sequence[str]]) -> set[str]:
    """`columns` holds each region's cell in every column that describes it, its own too."""
    found: set[str] = set()
    like_owid = bool({"code", "isocode"} & set(map(words.key, columns)))  # Our World in Data
    for name, cells in columns.items():
        key, of_regions = words.key(name), list(cells) == list(regions) or is_called(name)
        marked = group_codes(key, cells) | parent_codes(key, cells, of_regions)
        if like_owid and is_called(name):
            marked |= set(filter(_CONTINENTS.fullmatch, cells))
        if words.mentions(name, words.LEVEL):
            nations = list(filter(_NATIONAL.fullmatch, cells))  # several are regions themselves
            marked |= {*filter(_GROUPS.fullmatch, cells), *(nations if len(nations) == 1 else ())}
        if of_regions:
            marked |= {x for x in cells if words.is_total(x) or _NAMES.fullmatch(x[:80])}
            marked |= {x for x in cells[:1] if re.fullmatch(r"All [A-Z]\w+(?<!s)", x)}  # All India
        named = {region for region, cell in zip(regions, cells, strict=True) if cell in marked}
        if len(named) < len(regions):
            found |= named
    return found
