"""Totals and averages that a label or a publisher's code gives away."""

import re
from collections.abc import Mapping, Sequence

from .. import _vocabulary as words
from ..header._label_kinds import is_called

_NAMES = re.compile(
    r"world|all|all (countries|regions|states|areas|provinces|districts)|whole country|nationwide"
    r"|national( average)?|.*[ ,-] ?total|(low|high|.*middle)[- ]income( countries)?"
    r"|european union.*|euro area.*|.* \((wb|un|who|fao|ilo|ei|sdg|un sdg)\)",
    re.IGNORECASE,
)
# By the name of the column: the codes that its publisher documents as groups.
_EUROPEAN = r"(EU|EA|EEA|EFTA)(\d+(_\d{4})?|_.*)?|EU\d+OECD|OECD\w*|G7|G20|WLD|WORLD"
_OWID = r"OWID_(WRL|AFR|ASI|EUR|NAM|SAM|OCE|EU27|EUN|[HL]IC|[LU]MC)"
_CODES = {
    "geo": _EUROPEAN,
    "refarea": f"{_EUROPEAN}|W",
    "areacode": r"5[0-8]\d\d",  # FAOSTAT's
    "location": r"(EU|EA)\d+(_\d{4})?|OECD\w*|G-?7|G-?20|WLD",
    "countrycode": (
        "AFE|AFW|ARB|CEB|CSS|EAP|EAR|EAS|ECA|ECS|EMU|EUU|FCS|HIC|HPC|IBD|IBT|IDA|IDB|IDX|INX|LAC|LCN|"
        "LDC|LIC|LMC|LMY|LTE|MEA|MIC|MNA|NAC|OED|OSS|PRE|PSS|PST|SAS|SSA|SSF|SST|TEA|TEC|TLA|TMN|TSA|"
        "TSS|UMC|WLD"
    ),
    "code": _OWID,
    "isocode": _OWID,
    "geofips": r"00000|00998|00999|9[1-8]000",
    "regios": r"NL0[01]",
}
_CONTINENTS = re.compile(r"Africa|Asia|Europe|North America|South America|Oceania")
_NATIONAL = re.compile(r"country|nation(al)?", re.IGNORECASE)
_GROUPS = re.compile(
    r"world|total|continent|subregion|(sdg|geographic) region|.* group", re.IGNORECASE
)
# The US Census Bureau's summary levels, each with some that lie within it.
_SUMMARY_LEVELS = {
    10: (20, 30, 40, 50),
    20: (30, 40, 50),
    30: (40, 50),
    40: (50, 60, 61, 162),
    50: (60, 61),
}
NUTS = re.compile(
    r"(A[LT]|B[EG]|C[HYZ]|D[EK]|E[ELS]|F[IR]|H[RU]|I[EST]|L[ITUV]|M[EKT]|N[LO]|P[LT]|R[OS]|S[EIK]|TR|UK)"
    r"[0-9A-Z]{0,4}"
)


def known_aggregates(regions: Sequence[str], columns: Mapping[str, Sequence[str]]) -> set[str]:
    """`columns` holds each region's cell in every column that describes it, its own too."""
    found: set[str] = set()
    like_owid = bool({"code", "isocode"} & set(map(words.key, columns)))  # Our World in Data
    for name, cells in columns.items():
        key, marked = words.key(name), set()
        if pattern := _CODES.get(key):
            marked |= {cell for cell in cells if re.fullmatch(pattern, cell)}
        if like_owid and is_called(name):
            marked |= set(filter(_CONTINENTS.fullmatch, cells))
        if key == "sumlev":
            marked |= _parent_levels(cells)
        elif words.mentions(name, words.LEVEL):
            nations = list(filter(_NATIONAL.fullmatch, cells))  # several are regions themselves
            marked |= {*filter(_GROUPS.fullmatch, cells), *(nations if len(nations) == 1 else ())}
        if "fips" in key:
            states = {cell[:2] + "000" for cell in cells if len(cell) == 5 and cell[2:] != "000"}
            marked |= states & set(cells)
        if list(cells) == list(regions) or is_called(name):
            marked |= _nuts_parents(cells)
            marked |= {x for x in cells if words.is_total(x) or _NAMES.fullmatch(x[:80])}
            marked |= {x for x in cells[:1] if re.fullmatch(r"All [A-Z]\w+(?<!s)", x)}  # All India
        named = {region for region, cell in zip(regions, cells, strict=True) if cell in marked}
        if len(named) < len(regions):
            found |= named
    return found


def _parent_levels(cells: Sequence[str]) -> set[str]:
    """The summary levels that hold another of these."""
    levels = {cell: int(cell) for cell in cells if cell.isdecimal()}
    present = set(levels.values())
    return {cell for cell, level in levels.items() if present & set(_SUMMARY_LEVELS.get(level, ()))}


def _nuts_parents(codes: Sequence[str]) -> set[str]:
    """A NUTS code starts with those of the areas that hold it."""
    nuts = set(filter(NUTS.fullmatch, codes))
    # Postcodes and ids count on past 9; NUTS goes on with letters, or starts a digit of its own.
    counted_on = any(re.fullmatch(r"\D\D\d0", x) and f"{x[:3]}1" in nuts for x in nuts)
    short = all(re.fullmatch(r"\D\D\d\d?", code) for code in nuts)
    if 2 * len(nuts) < len(set(codes)) or (short and counted_on):
        return set()
    return nuts & {code[:size] for code in nuts for size in range(2, len(code))}
