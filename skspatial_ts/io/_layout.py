"""Find the table inside a grid: its header, its rows of data, and which way time runs."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress

import numpy as np

from .._checks import listing
from .._typing import BoolArray, IntArray
from . import _vocabulary as words
from ._grid import HEADER_ROWS, TOO_MANY_CELLS, Grid, as_text
from ._month_names import is_month_name
from ._numbers import is_missing, is_number
from ._periods import period_parts, without_note

_PREAMBLE = 10  # rows of units and notes between a header and its data, at most
_TIME_COLUMNS = 12  # an unnamed time column is among the first so many, or the last
_CODE_LENGTH = 12  # a region's code or a mistyped period is shorter, and a footnote is not
_LONGEST_STEP = 10  # years, as between censuses
_REGULAR_SHARE = 0.6  # of the steps between years; the rest may be gaps
_ROMAN = {"I": "1", "II": "2", "III": "3", "IV": "4"}


@dataclass(frozen=True, eq=False)
class Table:
    """Time runs down, with a label for each of `rows`; or across, with one for each of `timed`."""

    grid: Grid
    header: int
    names: list[str]
    rows: IntArray
    timed: list[int]  # the columns that hold time, or whose names are periods
    labels: list[str]
    across: bool
    carried: set[int]  # the rows or columns whose year is an earlier one's

    @property
    def others(self) -> list[int]:
        timed = set(self.timed)
        return [column for column in range(len(self.names)) if column not in timed]

    def column(self, column: int) -> list[str]:
        return self.grid.column(column, self.rows)

    def keeping(self, keep: BoolArray) -> "Table":
        labels = self.labels if self.across else list(compress(self.labels, keep))
        return replace(self, rows=self.rows[keep], labels=labels)


def find_table(grid: Grid, time: str | Sequence[str] | None) -> Table:
    """`time` names the time column, or the columns of year and month, or is "columns"."""
    if len(grid.cells) < 2 or grid.cells.shape[1] < 2:
        raise grid.error("there is no table with a header and rows of data. Export it again.")
    grid = _split_dimensions(grid)
    if time not in (None, "columns"):
        return _named_down(grid, [time] if isinstance(time, str | int) else list(time))
    across = _table_across(grid)
    down = None if time else _table_down(grid) or (None if across else _numbered_down(grid))
    if across and down:
        # Counts can look like years, and so can the ids of regions and a line above the table.
        called = words.known([down.names[column] for column in down.timed], words.TIME)
        beside = down.header <= across.header and down.timed[0] not in across.timed
        years = all(map(str.isdigit, down.labels[:5]))
        dated = sum(bool(period_parts(label)) for label in down.labels)
        certain = across.header <= down.header and not any(map(str.isdigit, across.labels))
        if not certain and (called or (not years and (beside or dated > len(across.rows)))):
            return down
        if beside and not certain:
            raise grid.error(
                'both the header and a column look like periods. Pass time="columns", or name '
                "the time column with time=."
            )
    if across:
        _check_across(across)
        return across
    if down:
        return down
    raise grid.error(
        f"found no periods, in a column or in the header ({listing(map(repr, grid.texts(0)))}). "
        "Name the time column with time=, and write periods like 2020, 2020-01 or 2020-Q1."
    )


def _header_candidates(grid: Grid) -> Iterator[tuple[int, list[str]]]:
    return enumerate(map(grid.texts, range(min(HEADER_ROWS, len(grid.cells) - 1))))


def _split_dimensions(grid: Grid) -> Grid:
    """Eurostat's TSV packs its dimensions into the first column."""
    first = as_text(grid.cells[0, 0])
    if not re.search(r"\\time(_period)?$", first, re.IGNORECASE):
        return grid
    names = first.rpartition("\\")[0].split(",")
    rows = [(text.split(",") + [""] * len(names))[: len(names)] for text in grid.column(0)[1:]]
    dimensions = np.array([names, *rows], dtype=object)
    return replace(grid, cells=np.hstack([dimensions, grid.cells[:, 1:]]))


def _evenly_spaced(labels: Sequence[str]) -> bool:
    """Whether bare years are spaced as years are, and not as counts that merely look like them."""
    years = np.unique([int(part["year"]) for label in labels if (part := period_parts(label))])
    gaps = np.diff(years)
    step = gaps.min() if len(gaps) else np.inf
    return step <= _LONGEST_STEP and np.mean(gaps == step) >= _REGULAR_SHARE


def _are_periods(labels: Sequence[str]) -> bool:
    return _evenly_spaced(labels) or any(len(period_parts(label)) > 1 for label in labels)


def _table_across(grid: Grid) -> Table | None:
    for row, texts in _header_candidates(grid):
        two_rows = _labels_under_years(grid, row)
        labels = two_rows or texts
        timed = [column for column, label in enumerate(labels) if period_parts(label)]
        found = [labels[column] for column in timed]
        if len(timed) < 2 or len(timed) == len(texts) or not _are_periods(found):
            continue
        if not two_rows and _labels_under_years(grid, row + 1):  # the next row has the months
            continue
        between = [] if two_rows else texts[timed[0] : timed[-1]]
        non_periods = [text for text in between if text and not period_parts(text)]
        if len(non_periods) > len(timed) / 2 or (len(timed) < 3 and _is_preamble(grid, row)):
            continue
        above = grid.texts(row - 1) if row else texts
        names = [text or above[column] for column, text in enumerate(texts)]
        rows = [r for r in range(row + 1, len(grid.cells)) if _is_data(grid, r, timed, texts)]
        carried = {column for column in timed if two_rows and not above[column]}
        return Table(grid, row, names, np.array(rows, dtype=int), timed, found, True, carried)
    return None


def _is_preamble(grid: Grid, row: int) -> bool:
    """As "Period, 2010, 2020" is above a table of another shape."""
    below = grid.texts(row + 1)
    periods = [text for text in below if period_parts(text)]
    values = any(is_number(text) or (text and is_missing(text)) for text in below)
    return not values or (len(periods) > 2 and _are_periods(periods))


def _is_data(grid: Grid, row: int, timed: list[int], header: list[str]) -> bool:
    """A footnote has text alone, and a header may be repeated; an empty series has its labels."""
    cells = grid.cells[row]
    if grid.texts(row) == header:
        return False
    labelled = (cells != "").sum() > 1 or len(as_text(cells[0])) < _CODE_LENGTH
    return any(map(is_number, cells[timed])) or (labelled and all(map(is_missing, cells[timed])))


def _check_across(table: Table) -> None:
    """Refuse a second header, and let no column of numbers be dropped silently."""
    grid, row, timed, names = table.grid, table.header, table.timed, table.names
    beside = (grid.cells[table.rows][:, table.others] == grid.cells[row, table.others]).all(axis=1)
    for other in table.rows[beside]:
        if all(period_parts(text) for text in np.array(grid.texts(other))[timed] if text):
            raise grid.error("a second table starts here. Save each in a file of its own.", other)
    for column in sorted(set(range(timed[0], len(names))) - set(timed)):
        name = names[column]
        if not any(map(is_number, grid.cells[row + 1 : row + HEADER_ROWS, column])):
            continue
        if not name and column > timed[-1]:
            extra = row + 1 + int(np.argmax(grid.cells[row + 1 :, column] != ""))
            raise grid.error(TOO_MANY_CELLS, extra)
        if (
            any(map(str.isdigit, name))
            and len(name) < _CODE_LENGTH
            and not words.TOTAL.search(name)
        ):
            raise grid.error(f"{name!r} is not a period like its neighbours. Correct it.", row)
        grid.warn(f"left out the column {name!r}, which is not a period.")


def _labels_under_years(grid: Grid, row: int) -> list[str] | None:
    """Months or quarters whose year stands on the row above, once for each run."""
    if not 0 < row < len(grid.cells):
        return None
    year, labels = "", []
    for cells in grid.cells[row - 1 : row + 1].T:
        above, text = map(without_note, map(as_text, cells))
        if above:
            year = above if re.fullmatch(r"[12]\d{3}", above) else ""
        part = f"Q{_ROMAN[text]}" if text in _ROMAN else text
        dated = year and (re.fullmatch(r"[QqTtMm]\d\d?", part) or is_month_name(text))
        labels.append(f"{year} {part}" if dated else "")
    return labels if sum(map(bool, labels)) > 1 else None


def _table_down(grid: Grid) -> Table | None:
    for row, names in _header_candidates(grid):
        year = words.known(names, words.YEAR)[:1]
        parts = words.known(names, chain(*words.PARTS.values()))[:1]
        day = words.known(names, words.DAY)[:1]
        dated = [[c] for c in words.known(names, words.TIME) if [c] != year]
        for timed in [*dated, *([year + parts + day, year + parts] if year else [])]:
            if table := _rows_down(grid, timed, row):
                return table
    months = sum(map(is_month_name, grid.column(1, slice(HEADER_ROWS))))
    if months > 1 and (table := _rows_down(grid, [0, 1], None)):  # year and month, unnamed
        return table
    for column in dict.fromkeys(
        [*range(min(grid.cells.shape[1], _TIME_COLUMNS)), grid.cells.shape[1] - 1]
    ):
        if (table := _rows_down(grid, [column], None)) and _are_periods(table.labels):
            return table
    return None


def _numbered_down(grid: Grid) -> Table | None:
    """Periods that are only numbered, or that cannot be read and so need an error."""
    for row, names in _header_candidates(grid):
        for column in words.known(names, words.TIME)[:1]:
            if table := _rows_down(grid, [column], row, numbered=True):
                return table
    return None


def _named_down(grid: Grid, wanted: Sequence[str]) -> Table:
    for row, names in _header_candidates(grid):
        timed = words.known(names, map(words.key, wanted))
        if len(timed) == len(wanted) and (
            table := _rows_down(grid, timed, row) or _rows_down(grid, timed, row, numbered=True)
        ):
            return table
    raise grid.error(
        f"no column of periods is named {listing(wanted)}; the first row is "
        f"{listing(grid.texts(0), 12)}."
    )


def _rows_down(
    grid: Grid, timed: list[int], header: int | None, numbered: bool = False
) -> Table | None:
    first = 1 if header is None else header + 1
    labels = _time_labels(grid, timed, header)
    dated = np.array([bool(label if numbered else period_parts(label)) for label in labels])

    def has_numbers(row: int) -> bool:
        return any(is_number(cell) for c, cell in enumerate(grid.cells[row]) if c not in timed)

    start = next((r for r in range(first, len(labels)) if dated[r] and has_numbers(r)), None)
    if start is None:
        return None
    while start > first and dated[start - 1]:
        start -= 1
    if start - first > (HEADER_ROWS if header is None else _PREAMBLE):
        return None
    if header is None:  # of a title, group names, the header and units, the header is the fullest
        header = max(range(start)[-_PREAMBLE:], key=lambda row: _header_score(grid, row))
        if period_parts(labels[header]):
            return None
    elif any(words.known(grid.texts(row), words.TIME) for row in range(first, start)):
        return None  # the real header is further down
    names = grid.texts(header)
    undated = np.flatnonzero(~dated).tolist()
    odd = [row for row in undated if row > header and has_numbers(row) and grid.texts(row) != names]
    if len(odd) > dated[start:].sum():
        return None
    totals = [row for row in odd if any(map(words.TOTAL.fullmatch, grid.texts(row)))]
    if totals:
        grid.warn(f"left out the total on line {listing(grid.lines[totals])}.")
    # The other odd rows stay, so that reading their period fails and names the line.
    kept = list(set(odd) - set(totals))
    rows = np.union1d(np.flatnonzero(dated[start:]) + start, kept).astype(int)
    carried = set(rows[grid.cells[rows, timed[0]] == ""].tolist())
    return Table(grid, header, names, rows, timed, [labels[row] for row in rows], False, carried)


def _header_score(grid: Grid, row: int) -> tuple[int, bool, int]:
    """Release dates name no region; an id's row is better than a unit's."""
    texts = grid.texts(row)
    names = {text for text in texts if text and len(period_parts(text)) < 3}
    return len(names), words.key(texts[0]) == "cdid", row


def _time_labels(grid: Grid, timed: list[int], header: int | None) -> list[str]:
    """Each row's label of time. Beside a month, a year may be written once for its run."""
    columns = list(map(grid.column, timed))
    if len(timed) == 1:
        return columns[0]
    name = "" if header is None else words.key(grid.cells[header, timed[1]])
    letter = next((letter for letter, names in words.PARTS.items() if name in names), "M")
    labels, year = [], ""
    for given, part, *day in zip(*columns, strict=True):
        year = given.removesuffix(".0") or (year if part else "")
        part = _ROMAN.get(part, part).removesuffix(".0")
        if part.isdigit():
            labels.append(f"{year}-{part}-{day[0]}" if day else f"{year} {letter}{part}")
        else:
            labels.append(f"{day[0]} {part} {year}" if day else f"{year} {part}")
    return labels
