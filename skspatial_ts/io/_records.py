"""From a found table to a wide frame: filter the rows, read labels and numbers, and pivot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._checks import counted, listing, warn
from .._typing import IntArray
from ..exceptions import DataWarning
from ..panel._calendar import Calendar
from . import _vocabulary as words
from ._grid import check_cells
from ._layout import Table
from ._numbers import is_missing, is_number, to_numbers
from ._periods import PeriodError, to_times


@dataclass(frozen=True)
class Dialect:
    """What settles a file's ambiguities."""

    decimal: str | None = None
    dayfirst: bool | None = None
    language: str | None = None


def selected(table: Table, select: Mapping[str, Any] | None) -> Table:
    if not isinstance(select, Mapping | None):
        raise ValueError(f'select must be like {{"unit": "NR"}}; got {select!r}.')
    for name, wanted in (select or {}).items():
        cells = pd.Series(labels_of(table, words.named(table.names, name, "select")), dtype=object)
        choices = (
            [str(v) for v in wanted] if isinstance(wanted, list | tuple | set) else [str(wanted)]
        )
        if absent := sorted(set(choices) - set(cells)):
            raise table.grid.error(
                f"{name} has no {listing(absent)}. Its values are {listing(cells.unique(), 20)}."
            )
        table = table.keeping(cells.isin(choices).to_numpy())
    if not len(table.rows):
        raise table.grid.error("there are no rows of data under the header. Export it again.")
    return table


def labels_of(table: Table, column: int) -> list[str]:
    """SDMX-CSV may write "ES:Spain"; the code is the label."""
    cells = table.column(column)
    coded = words.known(table.names, ["dataflow", "structure"])
    return [cell.partition(":")[0].strip() for cell in cells] if coded else cells


def is_numeric(table: Table, column: int) -> bool:
    """Of its first distinct cells, whether numbers are the rule. An empty column is numeric."""
    cells = [
        cell
        for cell in pd.unique(table.grid.cells[table.rows, column])[:200]
        if not is_missing(cell)
    ]
    coded = any(
        isinstance(cell, str) and cell.isdigit() and cell[0] == "0" != cell for cell in cells
    )
    numbers = sum(map(is_number, cells))
    return 2 * numbers >= len(cells) and not (coded and numbers < len(cells))


def value_column(table: Table, columns: Sequence[int], value: str | None) -> int:
    if value is not None:
        return words.named(table.names, value, "value")
    # Values may be mostly suppressed, so a single number makes a column a candidate.
    numeric = [
        c for c in columns if any(map(is_number, pd.unique(table.grid.cells[table.rows, c])[:200]))
    ]
    if len(numeric) == 1:
        return numeric[0]
    if called := [c for c in words.known(table.names, words.VALUE) if c in numeric]:
        return called[0]
    choices = listing((repr(table.names[c]) for c in numeric or columns), 12)
    raise table.grid.error(
        f"cannot tell which column holds the values ({choices}). Name it with value=."
    )


def assemble(
    table: Table, keys: list[int], columns: list[int], dialect: Dialect, headed: bool = False
) -> pd.DataFrame:
    """Periods x series, each named by the `keys` columns and, if `headed`, by its header."""
    grid = table.grid
    _check_widths(table)
    values = to_numbers(grid, table.rows, np.array(columns), dialect.decimal)
    time_codes, times = _times(table, dialect)
    _check_carried_years(table, times[time_codes])
    labels = pd.DataFrame(
        {place: labels_of(table, key) for place, key in enumerate(keys)},
        range(len(values)),
        dtype=object,
    )
    if (nameless := (labels == "").any(axis=1).to_numpy() & ~np.isnan(values).all(axis=1)).any():
        raise grid.error(
            "this row has values but no region. Fill in its label.", table.rows[nameless.argmax()]
        )
    row_codes = (
        labels.groupby(list(labels), sort=False).ngroup().to_numpy()
        if keys
        else np.zeros(len(values), int)
    )
    names = [tuple(row) for row in labels.to_numpy()[np.unique(row_codes, return_index=True)[1]]]
    series = row_codes[:, None]
    if headed:
        names = [(*name, table.names[column]) for name in names for column in columns]
        series = series * len(columns) + np.arange(len(columns))
    when = time_codes if table.across else time_codes[:, None]
    series, when = (np.broadcast_to(codes, values.shape) for codes in (series, when))

    seen = ~np.isnan(values)
    if not seen.any():
        raise grid.error("the table holds no numbers. Check the export, or select=.")
    calendar = Calendar.of(times.unique())
    rows = calendar.rows(times, grid.name)[when[seen]]
    first, periods = int(rows.min()), int(np.ptp(rows)) + 1
    check_cells(
        grid.name,
        periods,
        len(names),
        f"It runs from {times.min()} to {times.max()}: is one mistyped?",
    )
    wide = np.full((periods, len(names)), np.nan)
    wide[rows - first, series[seen]] = values[seen]
    if (clash := wide[rows - first, series[seen]] != values[seen]).any():
        row, column = (axis[clash.argmax()] for axis in np.nonzero(seen))
        raise _clash(
            table,
            keys + columns,
            row_codes,
            time_codes,
            row,
            names[series[row, column]],
            times[when[row, column]],
        )
    index = (
        pd.MultiIndex.from_tuples(names)
        if len(names[0]) > 1
        else pd.Index([name[0] for name in names])
    )
    return _without_empty(
        grid.name, pd.DataFrame(wide, calendar.labels(first + np.arange(periods)), index)
    )


def _times(table: Table, dialect: Dialect) -> tuple[IntArray, pd.Index]:
    codes, labels = pd.factorize(np.array(table.labels, dtype=object))
    try:
        return codes, to_times(list(labels), dialect.dayfirst, dialect.language)
    except PeriodError as error:
        row = None
        if error.place is not None:
            row = table.header if table.across else table.rows[np.argmax(codes == error.place)]
        raise table.grid.error(str(error), row) from None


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


def _clash(
    table: Table,
    used: list[int],
    row_codes: IntArray,
    time_codes: IntArray,
    row: int,
    name: tuple[str, ...],
    time: Any,
) -> ValueError:
    """Name the dimension that tells the clashing rows apart."""
    twins = row_codes == row_codes[row]
    if not table.across:
        twins &= time_codes == time_codes[row]
    differing = {}
    for column in table.others:
        cells = np.array(labels_of(table, column), dtype=object)
        if column not in used and len(set(cells[twins])) > 1:
            differing[table.names[column]] = list(dict.fromkeys(cells))
    what = f"{', '.join(name)} has several values for {time}"
    if not differing:
        lines = listing(table.grid.lines[table.rows[twins]])
        return table.grid.error(f"{what} (line {lines}). Keep one of each period and region.")
    dimensions = "; ".join(
        f"{column} is {listing(values, 12)}" for column, values in list(differing.items())[:4]
    )
    first, values = next(iter(differing.items()))
    return table.grid.error(
        f'{what}: {dimensions}. Choose one, such as select={{"{first}": "{values[0]}"}}.'
    )


def _without_empty(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    empty = frame.isna().all().to_numpy()
    if len(named := [label for label in frame.columns[empty] if label != ""]):
        warn(
            f"{name}: left out {counted(len(named), 'region')} with no data: "
            f"{listing(named, 1000)}.",
            DataWarning,
        )
    return frame.loc[:, ~empty]
