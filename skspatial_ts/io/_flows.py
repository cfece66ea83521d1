"""Read a table of flows between places."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import pandas as pd

from .._checks import listing
from .._docstrings import fill_docstring
from . import _vocabulary as words
from ._grid import read_grid
from ._layout import Table, find_table
from ._panel import wide_columns
from ._records import Dialect, assemble, selected, value_column

_SIDES = {"origin": words.ORIGIN, "destination": words.DESTINATION}


@fill_docstring
def read_flows(
    path: str | PathLike[str],
    *,
    origin: str | None = None,
    destination: str | None = None,
    time: str | Sequence[str] | None = None,
    value: str | None = None,
    select: Mapping[str, Any] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    language: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read periods x (origin, destination).

    The file may have a row for each period and flow; a row for each flow, with periods across; a
    row for each period and origin, with destinations across (or the reverse); or the two header
    rows that pandas writes. Totals are left out, with a warning.

    Parameters
    ----------
    %(table_file)s
    origin, destination : str, optional
        Their columns, if not called so, or source and target, or from and to.
    value : str, optional
        The column of values.
    %(table_options)s
    %(file_format)s

    Returns
    -------
    DataFrame
        A row for every period from the first value to the last, and an (origin, destination)
        column for each flow that has data. Labels stay text, and gaps are NaN.
    """
    table = selected(find_table(read_grid(path, sheet, encoding), time), select)
    return table_to_flows(table, origin, destination, value, Dialect(decimal, dayfirst, language))


def is_flow_table(table: Table) -> bool:
    """Whether both ends are there, by the columns' names."""
    ends = [_end_column(table, side) for side in _SIDES]
    if all(ends) or _header_rows(table):
        return True
    return any(end and len(set(table.column(end[0])) & set(table.names)) > 1 for end in ends)


def table_to_flows(
    table: Table, origin: str | None, destination: str | None, value: str | None, dialect: Dialect
) -> pd.DataFrame:
    origins = _end_column(table, "origin", origin)
    keys = origins + _end_column(table, "destination", destination)
    rest = [column for column in table.others if column not in keys]
    if headers := _header_rows(table):
        pairs = list(zip(*headers, strict=True))
        numbered = replace(table, names=[str(column) for column in range(len(pairs))])
        frame = assemble(numbered, [], table.others, dialect, headed=True)
        frame.columns = pd.MultiIndex.from_tuples([pairs[int(column)] for column in frame.columns])
    elif len(keys) == 2:
        columns = table.timed if table.across else [value_column(table, rest, value)]
        frame = assemble(table, keys, columns, dialect)
    elif keys and not table.across and len(rest) > 1 and value is None:
        frame = assemble(table, keys, wide_columns(table, rest), dialect, headed=True)
        frame = frame if origins else frame.swaplevel(axis=1)
    else:
        raise table.grid.error(
            f"cannot tell the ends of the flows among {listing(map(repr, table.names), 12)}. "
            "Name their columns with origin= and destination=."
        )
    places = dict.fromkeys(place for flow in frame.columns for place in flow)
    if sums := [place for place in places if words.TOTAL.fullmatch(place)]:
        table.grid.warn(f"left out {listing(sums)}, which looks like a sum of the others.")
    kept = [flow for flow in frame.columns if not set(flow) & set(sums)]
    return frame[kept].set_axis(pd.MultiIndex.from_tuples(kept, names=list(_SIDES)), axis=1)


def _end_column(table: Table, side: str, given: str | None = None) -> list[int]:
    """The column of origins or of destinations, in a list that is empty if there is none."""
    if given:
        return [words.named(table.names, given, side)]
    return words.known(table.names, _SIDES[side])[:1]


def _header_rows(table: Table) -> list[list[str]]:
    """The rows of origins and of destinations above a wide table, each led by its name."""
    if table.across:
        return []
    # pandas writes up to three rows: origins, destinations, and the name of the index.
    above = [table.grid.texts(row) for row in range(max(table.rows[0] - 3, 0), table.rows[0])]
    found = [
        next((row for row in above if words.key(row[table.timed[0]]) in names), [])
        for names in _SIDES.values()
    ]
    return found if all(found) else []
