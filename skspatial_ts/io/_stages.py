"""Reading a table, stage by stage: bytes, grid, header, roles, periods and numbers, panel."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from .._checks import listing
from .._typing import FloatArray
from ..exceptions import DataWarning
from . import _vocabulary as words
from ._cells import Grid
from ._reading import Reading
from .grid._formats import read_grids
from .header._layout import find_table
from .header._publishers import as_plain_table
from .header._sheets import joined_sheets
from .header._table import ParsedTable
from .panel._assembly import assemble
from .panel._averages import likely_average
from .panel._regions import attributes_of, names_among, totals_among, with_spellings_merged
from .periods_and_numbers._periods import ParseOptions
from .roles._flow_roles import SIDES, flow_roles, is_flow_table
from .roles._roles import Roles, other_numbers, panel_roles
from .roles._selection import selected


def read_table(
    source: Any,
    time: str | Sequence[str] | None,
    select: Mapping[str, Any] | None,
    sheet: str | int | None,
    encoding: str | None,
) -> ParsedTable:
    """The stages up to the header, and `select`. The arguments are those of `read_panel`."""
    grid = as_plain_table(joined_sheets(read_grids(source, sheet, encoding)))
    return selected(find_table(grid, time), select)


def reading_of(
    source: Any,
    options: ParseOptions,
    flows: bool | None = None,
    time: str | Sequence[str] | None = None,
    select: Mapping[str, Any] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    **columns: str | None,
) -> Reading:
    """All the stages, with their warnings as notes. The arguments are those of `inspect`."""
    region, origin, destination, value = map(columns.get, ("region", *SIDES, "value"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        table = read_table(source, time, select, sheet, encoding)
        if flows is None:
            flows = bool(origin or destination) or (not region and is_flow_table(table))
        if flows:
            return as_flows(flow_roles(table, origin, destination, value), options)
        return as_panel(panel_roles(table, region, value), options)


def as_panel(roles: Roles, options: ParseOptions) -> Reading:
    """The stages after the roles, giving periods x regions."""
    (key,), grid = roles.keys, roles.table.grid
    frame = with_spellings_merged(assembled(roles, options), grid).rename_axis(columns="region")
    attributes = attributes_of(key, roles.others, frame.columns)
    totals = totals_among(frame, key.name, grid, attributes)
    rest = frame.drop(columns=totals)
    if (place := likely_average(rest.to_numpy())) is not None:
        grid.warn(f"{rest.columns[place]!r} behaves like a mean of the rest. If it is, drop it.")
    if names := names_among(attributes):
        frame.attrs["names"] = names
    spelt = set(map(words.key, frame.columns))
    empty = pd.Index([label for label in key.labels if label and words.key(label) not in spelt])
    names = names_among(attributes_of(key, roles.others, empty)) if len(empty) else {}
    more = other_numbers(roles), _constants(roles), {x: names.get(x, x) for x in empty}
    return Reading(frame, totals, attributes, _facts(roles), grid.notes, *more)


def as_flows(roles: Roles, options: ParseOptions) -> Reading:
    """The stages after the roles, giving periods x (origin, destination)."""
    frame = assembled(roles, options).rename_axis(columns=list(SIDES))
    totals = flow_totals(frame, [key.name for key in roles.keys], roles.table.grid)
    places = pd.Index([*frame.columns.unique(0), *frame.columns.unique(1)]).unique()
    attributes, notes = pd.DataFrame(index=places), roles.table.grid.notes
    return Reading(
        frame, totals, attributes, _facts(roles), notes, other_numbers(roles), _constants(roles)
    )


def flow_totals(frame: pd.DataFrame, keys: Sequence[str], grid: Grid | None = None) -> list[str]:
    """The origins and destinations that are totals. `keys` name their columns."""
    sums = (frame.T.groupby(level=side, sort=False).sum(min_count=1).T for side in SIDES)
    found = map(totals_among, sums, keys, (grid, grid))
    return list(dict.fromkeys(label for labels in found for label in labels))


def assembled(
    roles: Roles, options: ParseOptions, values: FloatArray | None = None, whole: bool = False
) -> pd.DataFrame:
    """The frame, with the warnings of the whole table. The arguments are `assemble`'s."""
    frame = assemble(roles, options, values, whole)
    if fiscal := roles.table.grid.roles.get("frequency"):
        frame.index = pd.PeriodIndex(frame.index.astype(str), freq=fiscal, name="time")
    months = getattr(frame.dropna(how="all").index, "month", pd.Index([12]))
    if getattr(frame.index, "freqstr", "") == "M" and len(frame) > 12 and months.max() == 4:
        roles.table.grid.warn("only months 1 to 4 occur. If those are quarters, write 2020-Q1.")
    for what in roles.table.left_out:
        roles.table.grid.warn(f"left out {what}.")
    return frame


def _constants(roles: Roles) -> dict[str, str]:
    return {
        one.name: one.labels[0] for one in roles.others if len(one.labels) == 1 and one.labels[0]
    }


def _facts(roles: Roles) -> dict[str, str]:
    table, grid = roles.table, roles.table.grid
    header = f"header on line {line}" if (line := grid.lines[table.header]) else "no header line"
    values = list(dict.fromkeys(table.names[column] for column in table.columns))
    return {
        "File": f"{grid.name} ({grid.format})",
        "Layout": f"{table.layout}; {len(table.rows):,} rows; {header}",
        "Regions": " to ".join(
            "the header" if k.name == "header" else repr(k.name) for k in roles.keys
        ),
        "Values": listing(map(repr, values), 3),
    }
