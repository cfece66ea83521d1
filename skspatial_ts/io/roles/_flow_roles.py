"""Which labels of a table are the origins and the destinations of flows."""

import re

from ..._checks import listing
from .. import _vocabulary as words
from ..header._label_kinds import recurs
from ..header._table import Dimension, ParsedTable
from ._roles import Roles, label_columns, long, wide, with_measure
from ._selection import dimension_named

SIDES = {"origin": words.ORIGIN, "destination": words.DESTINATION}
_SIDE_WORDS = {
    "origin": re.compile(r"orig|origin[e]?|origen|herkunft\w*|전출지\w*", re.IGNORECASE),
    "destination": re.compile(r"dest|destina\w+|destino|ziel\w*|전입지\w*", re.IGNORECASE),
}


def is_flow_table(table: ParsedTable) -> bool:
    """Whether both ends are there, by the columns' names."""
    ends = [_end(table, side, None) for side in SIDES]
    if all(ends):
        return True
    return any(end and len(set(end.labels) & set(table.names)) > 1 for end in ends)


def flow_roles(
    table: ParsedTable, origin: str | None, destination: str | None, value: str | None
) -> Roles:
    """Find the two ends and the values, unless the arguments name their columns."""
    value = value or table.grid.roles.get("value")
    if table.header_labels_values:
        table = with_measure(table, value)
    ends = [_end(table, "origin", origin), _end(table, "destination", destination)]
    found = [end for end in ends if end]
    rest = [c for c in table.fields if table.names[c] not in {end.name for end in found}]
    if len(found) == 1 and not table.header_labels_values and len(rest) > 1 and value is None:
        listed = any(words.key(table.names[c]) in words.VALUE or recurs(table, c) for c in rest)
        if not listed or set(found[0].labels) & set(table.names):
            table = wide(table, rest)
    if len(found) == 1 and len(table.levels) == 1 and not found[0].across:
        ends = [end or table.levels[0] for end in ends]
    keys = [end for end in ends if end]
    if len(keys) < 2 or keys[0] is keys[1]:
        names = table.dimension_names()
        raise table.grid.error(
            f"cannot tell the ends of the flows among {listing(map(repr, names), 12)}. "
            "Name their columns with origin= and destination=."
        )
    labels = label_columns(table, value) + table.levels
    if not table.header_labels_values:
        table = long(table, keys, value, may_be_wide=False)
    used = {key.name for key in keys} | {table.names[column] for column in table.columns}
    others = [one for one in labels if one.name not in used]
    return Roles(table, list(map(_without_side, keys, SIDES)), others)


def _end(table: ParsedTable, side: str, given: str | None) -> Dimension | None:
    if given:
        return dimension_named(table, given, side)
    fields = [c for c in table.fields if table.names[c]]
    names = [table.names[column] for column in fields] + [level.name for level in table.levels]
    worded = [k for k, name in enumerate(names) if words.mentions(name, _SIDE_WORDS[side])]
    worded += [
        len(fields) + k
        for k, level in enumerate(table.levels)
        if all(words.mentions(label, _SIDE_WORDS[side]) for label in level.labels)
    ]
    pair = words.known(names, ["from", "to"])  # beside these, a source is where the data are from
    paired = [pair[list(SIDES).index(side)]] if len(pair) == 2 else []
    places = paired + words.known(names, SIDES[side]) + worded
    return dimension_named(table, names[places[0]], side) if places else None


def _without_side(end: Dimension, side: str) -> Dimension:
    """Statistics Canada writes "Ontario, province of origin", which no destination would match."""
    pairs = [label.rpartition(",") for label in end.labels]
    marked = all(place and words.mentions(rest, _SIDE_WORDS[side]) for place, _, rest in pairs)
    return end.relabelled(place for place, _, _ in pairs) if marked else end
