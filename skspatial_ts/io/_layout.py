"""Find the table inside a grid: its header, its rows of data, and which way time runs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._checks import listing, warn
from .._typing import BoolArray, IntArray
from ..exceptions import DataWarning
from . import _vocabulary as words
from ._grid import Grid, as_text
from ._month_names import is_month_name
from ._numbers import is_missing, is_number
from ._periods import period_parts, without_note

_TOP = 60  # a header lies within so many rows of the top
_PREAMBLE = 10  # and within so many rows of the data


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
    carried: frozenset[int] = frozenset()  # the rows or columns whose year is an earlier one's

    @property
    def others(self) -> list[int]:
        timed = set(self.timed)
        return [column for column in range(len(self.names)) if column not in timed]

    def column(self, column: int) -> list[str]:
        return [as_text(cell) for cell in self.grid.cells[self.rows, column]]

    def keeping(self, keep: BoolArray) -> "Table":
        labels = self.labels if self.across else np.array(self.labels, dtype=object)[keep].tolist()
        return replace(self, rows=self.rows[keep], labels=labels)


def find_table(grid: Grid, time: Any) -> Table:
    """`time` names the time column, or the columns of year and month, or is "columns"."""
    if len(grid.cells) < 2 or grid.cells.shape[1] < 2:
        raise grid.error("there is no table with a header and rows of data. Export it again.")
    grid = _unpacked(grid)
    if time not in (None, "columns"):
        return _named_down(grid, [time] if isinstance(time, str | int) else list(time))
    across = _across(grid)
    down = None if time else _down(grid) or (None if across else _numbered_down(grid))
    if across and down:
        # Counts can look like years, and so can the ids of regions and a line above the table.
        called = words.known([down.names[column] for column in down.timed], words.TIME)
        beside = down.header <= across.header and down.timed[0] not in across.timed
        years = all(label.isdigit() for label in down.labels[:5])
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
    if table := across or down:
        return table
    raise grid.error(
        f"found no periods, in a column or in the header ({listing(map(repr, grid.texts(0)))}). "
        "Name the time column with time=, and write periods like 2020, 2020-01 or 2020-Q1."
    )


def _unpacked(grid: Grid) -> Grid:
    """Eurostat's TSV packs its dimensions into the first column."""
    first = as_text(grid.cells[0, 0])
    if not re.search(r"\\time(_period)?$", first, re.IGNORECASE):
        return grid
    names = first.rpartition("\\")[0].split(",")
    packed = [
        (as_text(cell).split(",") + [""] * len(names))[: len(names)] for cell in grid.cells[1:, 0]
    ]
    return replace(
        grid, cells=np.hstack([np.array([names, *packed], dtype=object), grid.cells[:, 1:]])
    )


def _even(labels: Sequence[str]) -> bool:
    """Whether bare years are spaced as years are, and not as counts that merely look like them."""
    years = np.unique([int(part["year"]) for label in labels if (part := period_parts(label))])
    gaps = np.diff(years)
    return len(gaps) > 0 and gaps.min() <= 10 and np.mean(gaps == gaps.min()) >= 0.6


def _are_periods(labels: Sequence[str]) -> bool:
    return _even(labels) or any(len(period_parts(label) or ()) > 1 for label in labels)


def _across(grid: Grid) -> Table | None:
    for row in range(min(_TOP, len(grid.cells) - 1)):
        texts = grid.texts(row)
        labels = _under_years(grid, row) or texts
        timed = [column for column, label in enumerate(labels) if period_parts(label)]
        found = [labels[column] for column in timed]
        if len(timed) < 2 or len(timed) == len(texts) or not _are_periods(found):
            continue
        if labels is texts and _under_years(grid, row + 1):
            continue
        stray = [
            t for t in texts[timed[0] : timed[-1]] if t and not period_parts(t) and labels is texts
        ]
        if len(stray) > len(timed) / 2 or (len(timed) < 3 and _is_preamble(grid, row)):
            continue
        names = [
            text if text or not row else grid.texts(row - 1)[c] for c, text in enumerate(texts)
        ]
        rows = [r for r in range(row + 1, len(grid.cells)) if _is_data(grid, r, timed, texts)]
        carried = frozenset(c for c in timed if labels is not texts and not grid.texts(row - 1)[c])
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
    return any(is_number(cells[c]) for c in timed) or (
        all(is_missing(cells[c]) for c in timed)
        and (sum(cell != "" for cell in cells) > 1 or len(as_text(cells[0])) < 12)
    )


def _check_across(table: Table) -> None:
    """No column of numbers is dropped unsaid, and no second header passes for a region."""
    grid, row, timed, names = table.grid, table.header, table.timed, table.names
    beside = (grid.cells[table.rows][:, table.others] == grid.cells[row, table.others]).all(axis=1)
    for other in table.rows[beside]:
        if all(period_parts(text) for text in np.array(grid.texts(other))[timed] if text):
            raise grid.error("a second table starts here. Save each in a file of its own.", other)
    for column in sorted(set(range(timed[0], len(names))) - set(timed)):
        name = names[column]
        if not any(is_number(cell) for cell in grid.cells[row + 1 : row + _TOP, column]):
            continue
        if not name and column > timed[-1]:
            extra = row + 1 + int(np.argmax(grid.cells[row + 1 :, column] != ""))
            raise grid.error(
                "this row has more cells than the header. Quote cells that hold the separator.",
                extra,
            )
        if any(sign.isdigit() for sign in name) and len(name) < 12 and not words.TOTAL.search(name):
            raise grid.error(f"{name!r} is not a period like its neighbours. Correct it.", row)
        warn(f"{grid.name}: left out the column {name!r}, which is not a period.", DataWarning)


def _under_years(grid: Grid, row: int) -> list[str] | None:
    """Months or quarters whose year stands on the row above, once for each run."""
    if not 0 < row < len(grid.cells):
        return None
    year, labels = "", []
    for above, text in zip(
        *(map(without_note, grid.texts(r)) for r in (row - 1, row)), strict=True
    ):
        year = above if re.fullmatch(r"[12]\d{3}", above) else "" if above else year
        roman = {"I": "Q1", "II": "Q2", "III": "Q3", "IV": "Q4"}.get(text, text)
        part = bool(year) and (re.fullmatch(r"[QqTtMm]\d\d?", roman) or is_month_name(text))
        labels.append(f"{year} {roman}" if part else "")
    return labels if sum(map(bool, labels)) > 1 else None


def _down(grid: Grid) -> Table | None:
    for row in range(min(_TOP, len(grid.cells) - 1)):
        names = grid.texts(row)
        year = words.known(names, words.YEAR)[:1]
        parts = [column for part in words.PARTS.values() for column in words.known(names, part)][:1]
        day = words.known(names, words.DAY)[:1]
        dated = [[c] for c in words.known(names, words.TIME) if [c] != year]
        for timed in [*dated, *([year + parts + day, year + parts] if year else [])]:
            if table := _rows_down(grid, timed, row):
                return table
    months = sum(map(is_month_name, map(as_text, grid.cells[:_TOP, 1])))
    if months > 1 and (table := _rows_down(grid, [0, 1], None)):  # year and month, unnamed
        return table
    for column in dict.fromkeys([*range(min(grid.cells.shape[1], 12)), grid.cells.shape[1] - 1]):
        if (table := _rows_down(grid, [column], None)) and _are_periods(table.labels):
            return table
    return None


def _numbered_down(grid: Grid) -> Table | None:
    """Periods that are only numbered, or that cannot be read and so need an error."""
    for row in range(min(_TOP, len(grid.cells) - 1)):
        for column in words.known(grid.texts(row), words.TIME)[:1]:
            if table := _rows_down(grid, [column], row, numbered=True):
                return table
    return None


def _named_down(grid: Grid, wanted: list[Any]) -> Table:
    for row in range(min(_TOP, len(grid.cells) - 1)):
        timed = words.known(grid.texts(row), [words.key(name) for name in wanted])
        for numbered in (False, True) if len(timed) == len(wanted) else ():
            if table := _rows_down(grid, timed, row, numbered):
                return table
    raise grid.error(
        f"no column of periods is named {listing(wanted)}; the first row is "
        f"{listing(grid.texts(0), 12)}."
    )


def _rows_down(
    grid: Grid, timed: list[int], header: int | None, numbered: bool = False
) -> Table | None:
    first = 1 if header is None else header + 1
    labels = _joined(grid, timed, header)
    dated = np.array([bool(label) if numbered else bool(period_parts(label)) for label in labels])
    others = [column for column in range(grid.cells.shape[1]) if column not in timed]

    def has_numbers(row: int) -> bool:
        return any(is_number(grid.cells[row, column]) for column in others)

    start = next(
        (row for row in range(first, len(labels)) if dated[row] and has_numbers(row)), None
    )
    if start is None:
        return None
    while start > first and dated[start - 1]:
        start -= 1
    if start - first > (_TOP if header is None else _PREAMBLE):
        return None
    if header is not None and any(
        words.known(grid.texts(row), words.TIME) for row in range(first, start)
    ):
        return None
    if header is None:  # of a title, group names, the header and units, the header is the fullest
        header = max(range(max(start - _PREAMBLE, 0), start), key=lambda row: _fullness(grid, row))
        if period_parts(labels[header]):
            return None
    names = grid.texts(header)
    odd = [
        r
        for r in np.flatnonzero(~dated).tolist()
        if r > header and has_numbers(r) and grid.texts(r) != names
    ]
    if len(odd) > dated[start:].sum():
        return None
    totals = [row for row in odd if any(words.TOTAL.fullmatch(text) for text in grid.texts(row))]
    if totals:
        warn(f"{grid.name}: left out the total on line {listing(grid.lines[totals])}.", DataWarning)
    # The other odd rows stay, so that reading their period fails and names the line.
    rows = np.union1d(np.flatnonzero(dated[start:]) + start, sorted(set(odd) - set(totals))).astype(
        int
    )
    carried = frozenset(rows[grid.cells[rows, timed[0]] == ""].tolist())
    return Table(grid, header, names, rows, timed, [labels[row] for row in rows], False, carried)


def _fullness(grid: Grid, row: int) -> tuple[int, bool, int]:
    """Release dates name no region; an id's row is better than a unit's."""
    texts = grid.texts(row)
    names = {text for text in texts if text and len(period_parts(text) or ()) < 3}
    return len(names), words.key(texts[0]) == "cdid", row


def _joined(grid: Grid, timed: list[int], header: int | None) -> list[str]:
    """Each row's label of time. Beside a month, a year may be written once for its run."""
    columns = [[as_text(cell) for cell in grid.cells[:, column]] for column in timed]
    if len(timed) == 1:
        return columns[0]
    name = "" if header is None else words.key(grid.cells[header, timed[1]])
    letter = next((letter for letter, names in words.PARTS.items() if name in names), "M")
    labels, year = [], ""
    for given, part, *day in zip(*columns, strict=True):
        year = given.removesuffix(".0") or (year if part else "")
        part = {"I": "1", "II": "2", "III": "3", "IV": "4"}.get(part, part).removesuffix(".0")
        if day:
            labels.append(
                f"{year}-{part}-{day[0]}" if part.isdigit() else f"{day[0]} {part} {year}"
            )
        else:
            labels.append(f"{year} {letter * part.isdigit()}{part}")
    return labels
