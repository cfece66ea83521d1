"""The places of a page: the total, the groups and the regions, each with a name of its own."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from .._checks import counted
from .._typing import IntArray
from ._numbers import short
from ._report import Report

_ENDS = {"origin": "From", "destination": "To"}


class Place(NamedTuple):
    level: str
    label: str  # as in the files
    name: str
    subject: str  # as a sentence calls it
    groups: list[int]  # the places that hold a region
    aliases: list[str]  # other names that a reader may search for


def places_of(report: Report, series: IntArray) -> list[Place]:
    source = report.source
    keys, members = source.series[series].tolist(), source.summing[series]
    counts = np.diff(members.indptr).tolist()
    grouping = [k for k, (level, _) in enumerate(keys) if level not in ("total", "region")]
    holders = members[grouping].T.tocsr()
    names = _distinct([_name(report, *key) for key in keys], keys)
    places = []
    for number, ((level, label), name) in enumerate(zip(keys, names, strict=True)):
        region = members.indices[members.indptr[number]]
        own = holders.indices[holders.indptr[region] : holders.indptr[region + 1]]
        groups = sorted(grouping[k] for k in own) if level == "region" else []
        subject = _subject(report, level, name, counts[number])
        aliases = report.aliases.get(label, []) if level == "region" else []
        places.append(Place(str(level), label_of(label), name, subject, groups, aliases))
    return places


def label_of(label: Any) -> str:
    return " to ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def name_of(report: Report, label: Any) -> str:
    ends = label if isinstance(label, tuple) else (label,)
    return short(tuple(report.names.get(end, end) for end in ends)) or "(no name)"


def _name(report: Report, level: Any, label: Any) -> str:
    if level == "total":
        return f"All {report.noun}s"
    if report.noun == "flow" and level in _ENDS:
        return f"{_ENDS[level]} {name_of(report, label)}"
    return name_of(report, label) if level == "region" else short(_whole(label))


def _whole(label: Any) -> Any:
    """Numbered groups become floats where some region has none."""
    return int(label) if isinstance(label, float) and label.is_integer() else label


def _distinct(names: list[str], keys: list[tuple[Any, Any]]) -> list[str]:
    """A group that shares its name gets its level; then a region its code; then any a number."""

    def mark(suffixes: list[str]) -> list[str]:
        counts = Counter(map(str.casefold, names))
        pairs = zip(names, suffixes, strict=True)
        return [
            f"{x} ({end})" if counts[x.casefold()] > 1 and end not in ("", x) else x
            for x, end in pairs
        ]

    names = mark(["" if level == "region" else short(level) for level, _ in keys])
    names = mark([short(label) for _, label in keys])
    repeats = Counter(names)
    return [f"{x} ({k})" if repeats[x] > 1 else x for k, x in enumerate(names)]


def _subject(report: Report, level: Any, name: str, regions: int) -> str:
    whole = "the average of" if report.kind == "rate" else "the total for"
    if level == "total":
        return f"{whole} the {counted(regions, report.noun)}"
    if report.noun == "flow" and level in _ENDS:
        return f"{whole} the {counted(regions, 'flow')} {name[0].lower()}{name[1:]}"
    if level == "region":
        return f"the flow {name}" if report.noun == "flow" else name
    return f"{whole} the {counted(regions, report.noun)} of {name}"
