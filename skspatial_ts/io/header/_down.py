"""Find a table whose periods run down one column, or down those of year, month and day."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from ..._checks import listing
from ..._typing import BoolArray
from .. import _vocabulary as words
from .._cells import HEADER_ROWS, Grid
from ..periods_and_numbers._labels import are_parts_of_year, kind_of, part_of_year, period_parts
from ..periods_and_numbers._numbers import is_missing, is_number, looks_numeric
from ..periods_and_numbers._periods import are_periods, check_no_foreign_months
from ._header import MOST_LEVELS, WRITTEN_ONCE, header_candidates, header_levels
from ._label_kinds import is_called, recurs
from ._table import Dimension, ParsedTable, column_name, joint_codes, last_filled
from ._time_columns import letter_by_count, time_labels

_PREAMBLE = 12  # rows of units and notes between a header and its data, at most
_TIME_COLUMNS = 30  # an unnamed time column is among the first so many, or the last
_ANNUAL = re.compile(r"\d{4} (M(0?0|13)|Q0?[05]|S03|A01)")  # as the US BLS and others code it
_NOTE_ROW = re.compile(r"units?|sources?|notes?|frequency|scale|quelle|einheit")


def table_down(grid: Grid) -> ParsedTable | None:
    return _by_column_names(grid) or _by_cells(grid)


def _by_column_names(grid: Grid) -> ParsedTable | None:
    for row, names in header_candidates(grid):
        year = words.known(names, words.YEAR)[:1]
        parts = words.known(names, chain(*words.PARTS.values()))[:1]
        day = words.known(names, words.DAY)[:1]
        marked = words.known(names, [words.key(grid.roles.get("time", "?"))]) if grid.roles else []
        dated = [[c] for c in marked + words.known(names, words.TIME) if [c] != year]
        options = [*dated, *([year + parts + day, year + parts, year] if year else [])]
        tables, first = filter(None, (_rows_down(grid, timed, row) for timed in options)), None
        for found in tables:  # one date throughout may be that of the download
            if len(found.time.labels) > 1:
                return _with_part_of_year(found)
            first = first or found
        if first:
            return _with_part_of_year(first)
    return None


def _by_cells(grid: Grid) -> ParsedTable | None:
    width = grid.cells.shape[1]
    for column in dict.fromkeys([*range(min(width, _TIME_COLUMNS)), width - 1]):
        beside = (column + 1) % width
        parts_beside = [
            x for x in dict.fromkeys(grid.column(beside, slice(HEADER_ROWS))) if part_of_year(x)
        ]
        if are_parts_of_year(parts_beside) and (table := _rows_down(grid, [column, beside], None)):
            return table
        if table := _rows_down(grid, [column], None):
            table = _with_part_of_year(table)
            if are_periods(table.time.labels):
                return table
    return None


def numbered_down(grid: Grid) -> ParsedTable | None:
    """Periods that are only numbered, or that cannot be read and so need an error."""
    for row, names in header_candidates(grid):
        for column in words.known(names, words.TIME)[:1]:
            if table := _rows_down(grid, [column], row, numbered=True):
                return table
    return None


def named_down(grid: Grid, wanted: Sequence[str]) -> ParsedTable | None:
    for row, names in header_candidates(grid):
        names = [column_name(names, column) for column in range(len(names))]
        timed = words.known(names, map(words.key, wanted))
        if len(timed) == len(wanted) and (
            table := _rows_down(grid, timed, row) or _rows_down(grid, timed, row, numbered=True)
        ):
            return table
    return None


def _with_part_of_year(table: ParsedTable) -> ParsedTable:
    """Beside bare years, a column of months or quarters is known by its cells."""
    if len(table.timed) > 1 or any(kind_of(label) != "year" for label in table.time.labels[:50]):
        return table
    for column in table.fields[:_TIME_COLUMNS]:
        named = not is_called(table.names[column]) and not table.is_numeric(column)
        named = named and are_parts_of_year(list(map(str, table.some_cells(column))))
        if named and (finer := _rows_down(table.grid, [*table.timed, column], table.header)):
            return finer
    return table


def _rows_down(
    grid: Grid, timed: list[int], header: int | None, numbered: bool = False
) -> ParsedTable | None:
    """With the periods in the `timed` columns. Without a `header` row, one is sought."""
    first = 1 if header is None else header + 1
    reach = HEADER_ROWS if header is None else _PREAMBLE
    top = time_labels(replace(grid, cells=grid.cells[: first + reach + 1]), timed, header)
    if not (numbered or any(map(period_parts, top.labels))):
        return None
    time = time_labels(grid, timed, header)
    dated = time.to_mask(bool(label if numbered else period_parts(label)) for label in time.labels)
    start = _first_row_of_data(grid, timed, dated, first)
    if start is None or start - first > reach:
        return None
    if header is None:  # of a title, group names, the header and units, the header is the fullest
        header = max(range(start)[-_PREAMBLE:], key=lambda row: _header_score(grid, row))
        if period_parts(time.at(header)):
            return None
    elif any(words.known(grid.texts(row), words.TIME) for row in range(first, start)):
        return None  # the real header is further down
    names, carried = grid.texts(header), grid.cells[:, timed[0]] == ""
    if len(timed) == 1 and carried[start:].mean() >= WRITTEN_ONCE:
        dated, time = _under_merged_cells(grid, timed[0], start, dated, time)
    undated = (row for row in np.flatnonzero(~dated).tolist() if row > header)
    odd_rows = (
        row for row in undated if _has_numbers(grid, row, timed) and grid.texts(row) != names
    )
    count = dated[start:].sum()
    odd = list(islice(odd_rows, count + _PREAMBLE + 1))  # enough to see if they outnumber the rest
    if sum(row > start for row in odd) > count:
        return None
    # A row whose period is mistyped or blank stays, so that reading it fails and names the line.
    totals = [row for row in odd if any(map(words.TOTAL.fullmatch, grid.texts(row)))]
    notes = [r for r in odd if r < start and re.fullmatch(r"\D+", time.at(r)) and r not in totals]
    check_no_foreign_months(time.labels, (time.at(row) for row in set(odd) - set(totals)))
    annual = time.to_mask(len(timed) > 1 and bool(_ANNUAL.fullmatch(x)) for x in time.labels)
    keep = dated & (np.arange(len(dated)) >= start)
    keep[odd], keep[totals + notes] = True, False
    if not len(rows := np.flatnonzero(keep & ~annual)):
        return None
    kinds = {
        "the total": totals,
        "the notes": notes,
        "the annual figures": np.flatnonzero(annual).tolist(),
    }
    left_out = [f"{what} on line {listing(grid.lines[x])}" for what, x in kinds.items() if len(x)]
    columns = np.setdiff1d(np.arange(len(names)), timed)
    layout = f"periods down {listing(repr(column_name(names, c)) for c in timed)}"
    table = ParsedTable(
        grid, header, names, rows, columns.tolist(), columns, time.taking(rows), layout, timed
    )
    carried_rows = set(rows[carried[rows]].tolist()) if len(timed) > 1 else set()
    return _with_levels(replace(table, carried=carried_rows, left_out=left_out))


def _has_numbers(grid: Grid, row: int, timed: list[int]) -> bool:
    return any(looks_numeric(cell) for c, cell in enumerate(grid.cells[row]) if c not in timed)


def _first_row_of_data(grid: Grid, timed: list[int], dated: BoolArray, first: int) -> int | None:
    """From `first` on, the start of the first run of dated rows that holds a number."""
    rows = map(int, np.flatnonzero(dated[first:]) + first)
    start = next((row for row in rows if _has_numbers(grid, row, timed)), None)
    if start is None:
        return None
    while start > first and dated[start - 1]:
        start -= 1
    return start


def _under_merged_cells(
    grid: Grid, column: int, start: int, dated: BoolArray, time: Dimension
) -> tuple[BoolArray, Dimension]:
    """A period may be written once for all its regions."""
    runs = time.codes[start:][dated[start:]]
    if len(set(runs)) < len(runs):
        return dated, time
    blank = (grid.cells[:, column] == "") & (np.sum(grid.cells != "", axis=1) > 1)
    blank[:start] = False
    source = last_filled(blank)
    return dated[source], time.taking(source)


def _with_levels(table: ParsedTable) -> ParsedTable:
    """A header has several rows if no one row names each column of numbers."""
    grid, rows = table.grid, range(int(table.rows[0]))[-MOST_LEVELS:]
    if len(rows) < 2:
        return table
    columns = np.array([c for c in table.fields if _holds_values(table, c)], dtype=int)
    rows_of_header = [row for row in rows if not all(map(is_missing, grid.cells[row, columns]))]
    levels = header_levels(grid, rows_of_header, columns)
    ends = [one for one in levels if words.is_flow_end(one.name)]
    named = len({table.names[column] for column in columns} - {""}) == len(columns)
    if len(ends) < 2 and (named or len(set(joint_codes(levels, 1))) < max(len(columns), 2)):
        return table
    fields = sorted(set(table.fields) - set(columns))
    return replace(table, fields=fields, columns=columns, levels=ends if len(ends) == 2 else levels)


def _holds_values(table: ParsedTable, column: int) -> bool:
    cells, name = table.some_cells(column), table.names[column]
    coded = any(isinstance(cell, str) and re.fullmatch(r"0\d+", cell) for cell in cells)
    if coded or not table.is_numeric(column) or (is_called(name) and recurs(table, column)):
        return False
    return bool(name) or any(map(is_number, cells))


def _header_score(grid: Grid, row: int) -> tuple[int, bool, bool, int]:
    """Release dates name no region; an id's row is better than a unit's."""
    texts = grid.texts(row)
    names = {text for text in texts[1:] if text and len(period_parts(text)) < 3}
    worded = any(not is_number(name) for name in names) or not texts[0]
    worded &= not _NOTE_ROW.fullmatch(words.key(texts[0]))
    return len(names), words.key(texts[0]) in ("cdid", "seriesid"), worded, row


def with_invented_header(grid: Grid) -> Grid | None:
    """If a table starts with its data, under titles at most."""
    widths = np.sum(grid.cells[:HEADER_ROWS] != "", axis=1)
    start = int(np.argmax(widths > max(0.6 * widths.max(), 1)))
    first, second = grid.texts(start), grid.texts(min(start + 1, len(grid.cells) - 1))
    if any(
        is_number(b) and not (is_number(a) or is_missing(a))
        for a, b in zip(first, second, strict=True)
    ):
        return None
    for column, text in enumerate(first[:-1]):
        if period_parts(text) and period_parts(second[column]):
            names = [f"column {place}" for place in range(1, len(first) + 1)]
            cells = Dimension.of("", grid.cells[start:, column + 1]).labels
            letter = letter_by_count(cells) if kind_of(text) == "year" else None
            if letter and letter in words.PARTS and column + 2 < len(first) and len(cells) < 60:
                names[column : column + 2] = "year", words.PARTS[letter][0]
            body = replace(grid, cells=grid.cells[start:], lines=grid.lines[start:])
            return body.with_header(names)
    return None
