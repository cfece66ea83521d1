"""From a found table to a wide frame: filter the rows, read labels and numbers, and pivot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._checks import counted, listing
from .._typing import BoolArray, IntArray, ObjectArray
from ..panel._calendar import Calendar
from . import _vocabulary as words
from ._grid import NO_ROWS, check_cells
from ._layout import Table
from ._numbers import is_missing, is_number, to_numbers
from ._periods import PeriodError, to_times

_SAMPLE_CELLS = 200  # distinct cells that tell numbers from text; a long file has millions


@dataclass(frozen=True)
class Dialect:
    """The arguments that resolve ambiguous numbers and dates."""

    decimal: str | None
    dayfirst: bool | None
    language: str | None


def selected(table: Table, select: Mapping[str, Any] | None) -> Table:
    if not isinstance(select, Mapping | None):
        raise ValueError(f'select must be like {{"unit": "NR"}}; got {select!r}.')
    for name, wanted in (select or {}).items():
        cells = pd.Series(labels_of(table, words.named(table.names, name, "select")), dtype=object)
        choices = set(map(str, wanted if isinstance(wanted, list | tuple | set) else [wanted]))
        if absent := sorted(choices - set(cells)):
            present = listing(cells.unique(), 20)
            raise table.grid.error(f"{name} has no {listing(absent)}. Its values are {present}.")
        table = table.keeping(cells.isin(choices).to_numpy())
    if not len(table.rows):
        raise table.grid.error(NO_ROWS)
    return table


def labels_of(table: Table, column: int) -> list[str]:
    """SDMX-CSV may write "ES:Spain"; the code is the label."""
    cells = table.column(column)
    coded = words.known(table.names, ["dataflow", "structure"])
    return [cell.partition(":")[0].strip() for cell in cells] if coded else cells


def _sample(table: Table, column: int) -> ObjectArray:
    return pd.unique(table.grid.cells[table.rows, column])[:_SAMPLE_CELLS]


def is_numeric(table: Table, column: int) -> bool:
    """Of its first distinct cells, whether numbers are the rule. An empty column is numeric."""
    cells = [cell for cell in _sample(table, column) if not is_missing(cell)]
    # A leading zero, as in 01001, marks a code.
    coded = any(isinstance(c, str) and c.isdigit() and c[0] == "0" != c for c in cells)
    numbers = sum(map(is_number, cells))
    return 2 * numbers >= len(cells) and not (coded and numbers < len(cells))


def value_column(table: Table, columns: Sequence[int], value: str | None) -> int:
    grid, names = table.grid, table.names
    if value is not None:
        return words.named(names, value, "value")
    # Values may be mostly suppressed, so a single number makes a column a candidate.
    numeric = [column for column in columns if any(map(is_number, _sample(table, column)))]
    if len(numeric) == 1:
        return numeric[0]
    if called := [c for c in words.known(names, words.VALUE) if c in numeric]:
        return called[0]
    choices = listing((repr(names[c]) for c in numeric or columns), 12)
    raise grid.error(f"cannot tell which column holds the values ({choices}). Name it with value=.")


def assemble(
    table: Table, keys: list[int], columns: list[int], dialect: Dialect, headed: bool = False
) -> pd.DataFrame:
    """Periods x series, each named by the `keys` columns and, if `headed`, by its header."""
    grid = table.grid
    _check_widths(table)
    values = to_numbers(grid, table.rows, columns, dialect.decimal)
    time_codes, times = _times(table, dialect)
    _check_carried_years(table, times[time_codes])
    seen = ~np.isnan(values)
    labels = list(zip(*(labels_of(table, key) for key in keys), strict=True)) or [()] * len(values)
    if len(nameless := table.rows[np.array(["" in label for label in labels]) & seen.any(axis=1)]):
        raise grid.error("this row has values but no region. Fill in its label.", nameless[0])
    distinct: dict[tuple[str, ...], int] = {}  # numbers the labels in order of appearance
    row_codes = np.array([distinct.setdefault(label, len(distinct)) for label in labels])
    names = list(distinct)
    series = row_codes[:, None]
    if headed:
        names = [(*name, table.names[column]) for name in names for column in columns]
        series = series * len(columns) + np.arange(len(columns))
    when = time_codes if table.across else time_codes[:, None]
    series, when = (np.broadcast_to(codes, values.shape) for codes in (series, when))

    if not seen.any():
        raise grid.error("the table holds no numbers. Check the export, or select=.")
    calendar = Calendar.of(times.unique())
    rows = calendar.rows(times, grid.name)[when[seen]]
    first, periods = int(rows.min()), int(np.ptp(rows)) + 1
    hint = f"It runs from {times.min()} to {times.max()}: is one mistyped?"
    check_cells(grid.name, periods, len(names), hint)
    wide, places = np.full((periods, len(names)), np.nan), (rows - first, series[seen])
    wide[places] = values[seen]
    if (overwritten := wide[places] != values[seen]).any():
        row, column = np.argwhere(seen)[overwritten.argmax()]
        duplicates = row_codes == row_codes[row]
        if not table.across:
            duplicates &= time_codes == time_codes[row]
        name, time = ", ".join(names[series[row, column]]), times[when[row, column]]
        what = f"{name} has several values for {time}"
        raise _duplicate_error(table, keys + columns, duplicates, what)
    index = pd.MultiIndex.from_tuples(names) if len(names[0]) > 1 else [name[0] for name in names]
    frame = pd.DataFrame(wide, calendar.labels(first + np.arange(periods)), index)
    empty = np.isnan(wide).all(axis=0)
    if named := [label for label in frame.columns[empty] if label != ""]:
        grid.warn(f"left out {counted(len(named), 'region')} with no data: {listing(named, 1000)}.")
    return frame.loc[:, ~empty]


def _times(table: Table, dialect: Dialect) -> tuple[IntArray, pd.Index]:
    codes, labels = pd.factorize(np.array(table.labels, dtype=object))
    try:
        return codes, to_times(list(labels), dialect.dayfirst, dialect.language)
    except PeriodError as error:
        if error.place is None:
            raise table.grid.error(str(error)) from None
        row = table.header if table.across else table.rows[np.argmax(codes == error.place)]
        raise table.grid.error(f"{labels[error.place]!r} {error}", row) from None


def _check_carried_years(table: Table, times: pd.Index) -> None:
    """Under a year that is written once, the months must all run one way."""
    if not table.carried:
        return
    places = np.array(table.timed if table.across else table.rows)
    steps = np.diff(times.asi8) * np.isin(places[1:], list(table.carried))
    if (turn := steps * np.sign(steps[np.argmax(steps != 0)]) < 0).any():
        row = table.header if table.across else places[turn.argmax() + 1]
        raise table.grid.error(
            "the months start again with no new year. Write each one's year.", row
        )


def _check_widths(table: Table) -> None:
    """An unquoted separator inside a cell shifts the rest of its row."""
    named = [column for column, name in enumerate(table.names) if name or column in table.timed]
    beyond = (table.grid.cells[table.rows, named[-1] + 1 :] != "").any(axis=1)
    if beyond.any() and not table.across:
        raise table.grid.error(
            "this row has more cells than the header. Name every column, and quote cells that "
            "hold the separator.",
            table.rows[beyond.argmax()],
        )


def _duplicate_error(table: Table, used: list[int], duplicates: BoolArray, what: str) -> ValueError:
    """Name the dimension that tells the duplicate rows apart."""
    differing = {}
    for column in table.others:
        cells = np.array(labels_of(table, column), dtype=object)
        if column not in used and len(set(cells[duplicates])) > 1:
            differing[table.names[column]] = list(dict.fromkeys(cells))
    if not differing:
        lines = listing(table.grid.lines[table.rows[duplicates]])
        return table.grid.error(f"{what} (line {lines}). Keep one of each period and region.")
    shown = list(differing.items())[:4]
    dimensions = "; ".join(f"{name} is {listing(values, 12)}" for name, values in shown)
    first, values = shown[0]
    example = f'select={{"{first}": "{values[0]}"}}'
    return table.grid.error(f"{what}: {dimensions}. Choose one, such as {example}.")
