"""Totals and averages that a label or a publisher's code gives away."""

import re
from collections.abc import Mapping, Sequence

from . import _vocabulary as words
from ._label_kinds import is_called

_NAMES = re.compile(
    r"world|(total|all) (of )?(countries|regions|states|areas|provinces|districts)|total ?[,:(-].*"
    r"|.*[ ,-] ?total|(low|high|.*middle)[- ]income( countries)?|european union.*|euro area.*"
    r"|.* \((wb|un|who|fao|ilo|ei|sdg|un sdg)\)",
    re.IGNORECASE,
)
# By the name of the column: the codes that its publisher documents as groups.
_EUROPEAN = r"(EU|EA|EEA|EFTA)(\d+(_\d{4})?|_.*)?|EU\d+OECD|OECD\w*|G7|G20|WLD|WORLD|W"
_CODES = {
    "geo": _EUROPEAN,
    "refarea": _EUROPEAN,
    "location": r"(EU|EA)\d+(_\d{4})?|OECD\w*|G-?7|G-?20|WLD",
    "countrycode": (
        "AFE|AFW|ARB|CEB|CSS|EAP|EAR|EAS|ECA|ECS|EMU|EUU|FCS|HIC|HPC|IBD|IBT|IDA|IDB|IDX|INX|LAC|LCN|"
        "LDC|LIC|LMC|LMY|LTE|MEA|MIC|MNA|NAC|OED|OSS|PRE|PSS|PST|SAS|SSA|SSF|SST|TEA|TEC|TLA|TMN|TSA|"
        "TSS|UMC|WLD"
    ),
    "code": (_OWID := r"OWID_(WRL|AFR|ASI|EUR|NAM|SAM|OCE|EU27|EUN|[HL]IC|[LU]MC)"),
    "isocode": _OWID,
    "geofips": r"00000|00998|00999|9[1-8]000",
    "regios": r"NL0[01]",
}
_CONTINENTS = re.compile(r"Africa|Asia|Europe|North America|South America|Oceania")
_NATIONAL = re.compile(r"country|nation(al)?|world|total", re.IGNORECASE)
_NUTS = re.compile(
    r"(A[LT]|B[EG]|C[HYZ]|D[EK]|E[ELS]|F[IR]|H[RU]|I[EST]|L[ITUV]|M[EKT]|N[LO]|P[LT]|R[OS]|S[EIK]|TR|UK)"
    r"[0-9A-Z]{0,4}"
)


def known_aggregates(regions: Sequence[str], columns: Mapping[str, Sequence[str]]) -> set[str]:
    """`columns` holds each region's cell in every column that describes it, its own too."""
    found: set[str] = set()
    for name, cells in columns.items():
        key, marked = words.key(name), set()
        if pattern := _CODES.get(key):
            marked |= {cell for cell in cells if re.fullmatch(pattern, cell)}
        if key == "entity" and "Code" in columns:  # Our World in Data
            marked |= set(filter(_CONTINENTS.fullmatch, cells))
        if key == "sumlev":  # the US Census Bureau's summary levels rise as areas shrink
            marked |= set(cells) - {max(cells, key=lambda cell: cell.zfill(3))}
        elif words.mentions(name, words.LEVEL):
            marked |= set(filter(_NATIONAL.fullmatch, cells))
        if "fips" in key:
            states = {cell[:2] + "000" for cell in cells if len(cell) == 5 and cell[2:] != "000"}
            marked |= states & set(cells)
        if list(cells) == list(regions) or is_called(name):
            marked |= _nuts_parents(cells)
            marked |= {x for x in cells if words.TOTAL.fullmatch(x) or _NAMES.fullmatch(x[:80])}
        named = {region for region, cell in zip(regions, cells, strict=True) if cell in marked}
        found |= named if len(named) < len(regions) else set()
    return found


def _nuts_parents(codes: Sequence[str]) -> set[str]:
    """A NUTS code starts with those of the areas that hold it."""
    nuts = set(filter(_NUTS.fullmatch, codes))
    numbered = any(re.fullmatch(r"\D\D10", x) for x in nuts) and len({x[:2] for x in nuts}) == 1
    if 2 * len(nuts) < len(set(codes)) or (
        numbered and max(map(len, nuts)) == 4 and min(map(len, nuts)) == 3
    ):
        return set()
    return nuts & {code[:size] for code in nuts for size in range(2, len(code))}
