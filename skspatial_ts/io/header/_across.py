"""Find a table whose header holds the periods."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice

import numpy as np

from ..._checks import listing
from ..._typing import IntArray
from .. import _vocabulary as words
from .._cells import HEADER_ROWS, TOO_MANY_CELLS, Grid, as_text
from ..periods_and_numbers._labels import part_of_year, period_parts, split_period, without_note
from ..periods_and_numbers._numbers import is_missing, is_number, looks_numeric
from ..periods_and_numbers._periods import are_periods, check_no_foreign_months
from ._header import MOST_LEVELS, header_candidates, header_levels
from ._table import Dimension, ParsedTable

_CODE_LENGTH = 12  # a region's code or a mistyped period is shorter, and a footnote is not


def table_across(grid: Grid, rows: int = HEADER_ROWS) -> ParsedTable | None:
    """With its header among the first `rows`."""
    for row, texts in islice(header_candidates(grid), rows):
        two_rows = _labels_under_years(grid, row)
        labels = two_rows or _with_merged_periods(grid, row, texts)
        timed = [column for column, label in enumerate(labels) if period_parts(label)]
        found = [labels[column] for column in timed]
        if len(set(found)) < 2 or len(timed) == len(texts) or not are_periods(found):
            continue
        if not two_rows and _labels_under_years(grid, row + 1):  # the next row has the months
            continue
        between = [] if two_rows else texts[timed[0] : timed[-1]]
        non_periods = [text for text in between if text and not period_parts(text)]
        numbers = [text for text in texts if is_number(text) and not period_parts(text)]
        if len(non_periods) > len(timed) / 2 or (not two_rows and len(numbers) > len(timed) / 3):
            continue
        if len(timed) < 3 and _is_preamble(grid, row):
            continue
        carried = {column for column in timed if two_rows and grid.cells[row - 1, column] == ""}
        first = row - 1 if two_rows else row
        return replace(_table(grid, first, row, timed, found), carried=carried)
    return None


def table_in_names(grid: Grid) -> ParsedTable | None:
    """Each column's name holds a measure and a period, as POP2020 does."""
    for row, texts in header_candidates(grid):
        pairs = {column: pair for column, text in enumerate(texts) if (pair := split_period(text))}
        if len(pairs) < 2 or len(pairs) == len(texts) or any(map(is_number, texts)):
            continue
        commonest = Counter(measure for measure, _ in pairs.values()).most_common(1)[0][0]
        if are_periods([period for measure, period in pairs.values() if measure == commonest]):
            measures, periods = zip(*pairs.values(), strict=True)
            level = Dimension.of("measure", measures, True)
            return replace(_table(grid, row, row, list(pairs), list(periods)), levels=[level])
    return None


def _table(grid: Grid, first: int, last: int, timed: list[int], periods: list[str]) -> ParsedTable:
    """The periods stand in the rows from `first` to `last`."""
    columns, texts = np.array(timed), grid.texts(last)
    rows = [r for r in range(last + 1, len(grid.cells)) if _is_data(grid, r, columns, texts)]
    below = range(last + 1, min([*rows[:1], last + 1 + MOST_LEVELS, len(grid.cells)]))
    levels = []
    if len(set(periods)) < len(periods):
        levels = header_levels(grid, [*range(first)[-MOST_LEVELS:], *below], columns)
    above = [row for row in range(first)[-1:] if np.sum(grid.cells[row] != "") > 1]  # not a title
    candidates = [texts, *map(grid.texts, [*range(first, last), *below, *above])]
    names = [next(filter(None, cells), "") for cells in zip(*candidates, strict=True)]
    fields = sorted(set(range(len(names))) - set(timed))
    time, body = Dimension.of("time", periods, True), np.array(rows, dtype=int)
    table = ParsedTable(grid, last, names, body, fields, columns, time, "periods across")
    return replace(table, levels=levels)


def _with_merged_periods(grid: Grid, row: int, texts: list[str]) -> list[str]:
    """A period may be written once, above several columns that the next row names."""
    labels = list(texts)
    for column, below in enumerate(grid.texts(row + 1)[1:], start=1):
        named = below and not (is_number(below) or is_missing(below) or period_parts(below))
        if named and not labels[column] and period_parts(labels[column - 1]):
            labels[column] = labels[column - 1]
    return labels


def _is_preamble(grid: Grid, row: int) -> bool:
    """As "Period, 2010, 2020" is above a table of another shape."""
    below = grid.texts(row + 1)
    periods = [text for text in below if period_parts(text)]
    if len(periods) > 2 and are_periods(periods):
        return True
    # Units, or the heading of a group, may come before the first values.
    heading = not below[0] or below[0] == grid.texts(row)[0] or sum(map(bool, below)) == 1
    first = grid.texts(row + 2) if heading and row + 2 < len(grid.cells) else below
    return not any(is_number(x) or (x and is_missing(x)) for x in below + first)


def _is_data(grid: Grid, row: int, timed: IntArray, header: list[str]) -> bool:
    """A footnote has text alone, and a header may be repeated; an empty series has its labels."""
    cells = grid.cells[row]
    if as_text(cells[timed[0]]) == header[timed[0]] and grid.texts(row) == header:
        return False
    if any(map(is_number, cells[timed])):
        return True
    if np.all(np.delete(cells, timed) == "") or as_text(cells[0]) == header[0] != "":
        return False  # a further row of the header
    labelled = (cells != "").sum() > 1 or len(as_text(cells[0])) < _CODE_LENGTH
    return any(map(looks_numeric, cells[timed])) or (
        labelled and all(map(is_missing, cells[timed]))
    )


def check_across(table: ParsedTable) -> list[str]:
    """Refuse a second header, and return what to say of the other columns of numbers."""
    grid, row, timed, names = table.grid, table.header, table.columns, table.names
    beside = (grid.cells[:, table.fields][table.rows] == grid.cells[row, table.fields]).all(axis=1)
    for other in table.rows[beside]:
        if all(period_parts(text) for text in np.array(grid.texts(other))[timed] if text):
            raise grid.error("a second table starts here. Save each in a file of its own.", other)
    numeric = [
        c for c in table.fields if any(map(is_number, grid.cells[table.rows[:HEADER_ROWS], c]))
    ]
    labels = (names[c] for c in numeric if words.key(names[c]) not in words.REGION)
    check_no_foreign_months(table.time.labels, labels)
    later = [column for column in numeric if column > timed[0]]
    for column in later:
        name = names[column]
        if not name and column > timed[-1]:
            raise grid.error(
                TOO_MANY_CELLS, row + 1 + int(np.argmax(grid.cells[row + 1 :, column] != ""))
            )
        mistyped = sum(map(str.isdigit, name)) > 1 and len(name) < _CODE_LENGTH
        if mistyped and not table.levels and not words.TOTAL.search(name):
            raise grid.error(f"{name!r} is not a period like its neighbours. Correct it.", row)
    between = np.setdiff1d(np.arange(row + 1, table.rows.max(initial=row)), table.rows)
    worded = [
        r
        for r in between[between > table.rows.min(initial=len(grid.cells))]
        if any(grid.cells[r, timed] != "") and grid.texts(r) != grid.texts(row)
    ]
    notes = [no_period(names[column]) for column in later]
    if worded:
        notes.insert(0, f"line {listing(grid.lines[worded])}, which has words in place of values")
    return notes


def no_period(name: str) -> str:
    """What to say of a column of numbers that is left out."""
    return f"the column {name!r}, which is not a period"


def _labels_under_years(grid: Grid, row: int) -> list[str] | None:
    """Months or quarters whose year stands on the row above, once for each run."""
    if not 0 < row < len(grid.cells):
        return None
    year, labels = "", []
    for cells in grid.cells[row - 1 : row + 1].T:
        above, text = map(without_note, map(as_text, cells))
        if above:
            bare = period_parts(above).keys() == {"year"} and not re.search("[-/]", above)
            year = period_parts(above)["year"] if bare else ""
        part = part_of_year(text) if year else None
        labels.append(f"{year} {part}" if part else "")
    return labels if sum(map(bool, labels)) > 1 else None
