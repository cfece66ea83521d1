"""Read a table of regions over time."""

from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from .._checks import listing
from .._docstrings import fill_docstring
from . import _vocabulary as words
from ._grid import read_grid
from ._layout import Table, find_table
from ._month_names import is_month_name
from ._records import Dialect, assemble, is_numeric, labels_of, selected, value_column

_TOTAL_TOLERANCE = 2e-3  # published totals differ from the sum by rounding
_LABEL_COLUMNS = 40  # a long table has its labels among the first so many columns
_RECURRING_SHARE = 0.7  # of the periods, in which an id appears on average; the rest are gaps


@fill_docstring
def read_panel(
    path: str | PathLike[str],
    *,
    time: str | Sequence[str] | None = None,
    region: str | None = None,
    value: str | None = None,
    select: Mapping[str, Any] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    language: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read periods x regions from a CSV, TSV, Excel or Parquet file, wide either way round or long.

    Titles, footnotes, encodings, separators, missing-value marks and the usual ways to write
    numbers and periods are recognised. An argument is needed only where the file is ambiguous, and
    the error then names it.

    Parameters
    ----------
    %(table_file)s
    region, value : str, optional
        The columns of region labels and of values.
    %(table_options)s
    %(file_format)s

    Returns
    -------
    DataFrame
        A row for every period from the first value to the last, and a column for each region that
        has data. Labels stay text, and gaps are NaN.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "nights.csv")
    ...     _ = file.write_text("id;Jan 2020;Feb 2020\\n01001;1.200,5;:\\nNA;7;8\\n")
    ...     read_panel(file).iloc[0].to_dict()
    {'01001': 1200.5, 'NA': 7.0}
    """
    table = selected(find_table(read_grid(path, sheet, encoding), time), select)
    return table_to_panel(table, region, value, Dialect(decimal, dayfirst, language))


def table_to_panel(
    table: Table, region: str | None, value: str | None, dialect: Dialect
) -> pd.DataFrame:
    if table.across:
        frame = assemble(table, [_region_column(table, table.others, region)], table.timed, dialect)
    elif _is_long(table, region, value):
        taken = None if value is None else words.named(table.names, value, "value")
        key = _region_column(table, [column for column in table.others if column != taken], region)
        rest = [column for column in table.others if column != key]
        frame = assemble(table, [key], [value_column(table, rest, value)], dialect)
    else:
        frame = assemble(table, [], wide_columns(table, table.others, value), dialect, headed=True)
    for total in totals(frame):
        table.grid.warn(f'"{total}" looks like a sum of the others. Drop it before fitting.')
    return frame.rename_axis(columns="region")


def totals(frame: pd.DataFrame) -> list[str]:
    """Regions that are called a total, or that equal the sum of the rest."""
    values = frame.fillna(0).to_numpy()
    sums = values.sum(axis=1, keepdims=True)  # twice the total, if one is among them
    adds_up = np.isclose(2 * values, sums, rtol=_TOTAL_TOLERANCE).all(axis=0)
    adds_up &= frame.shape[1] > 2 and len(frame) > 2 and adds_up.sum() == 1
    return [name for c, name in enumerate(frame) if adds_up[c] or words.TOTAL.fullmatch(name)]


def wide_columns(table: Table, columns: list[int], value: str | None = None) -> list[int]:
    """The columns of numbers, each a region."""
    grid, names = table.grid, table.names
    if value is not None:
        return [words.named(names, value, "value")]
    numeric = [c for c in columns if is_numeric(table, c) and (names[c] or c > 0)]
    if ignored := [repr(names[c]) for c in sorted(set(columns) - set(numeric)) if names[c]]:
        grid.warn(f"left out the columns of text {listing(ignored, 20)}.")
    named, error = [c for c in numeric if names[c]], partial(grid.error, row=table.header)
    if not named:
        raise error("no named column holds numbers. Check the header and the separator.")
    labels = pd.Index([names[c] for c in named])
    if labels.has_duplicates:
        repeated = listing(labels[labels.duplicated()])
        raise error(f"the header names {repeated} twice. Keep one of each.")
    if len(labels) > 3 and all(map(is_month_name, labels[:12])):
        raise error("years run down and months across. Give each period a row of its own.")
    if any(not names[c] and c < max(named) and any(table.column(c)) for c in numeric):
        raise error("a column of numbers has no name. Fill in its region.")
    return named


def _is_long(table: Table, region: str | None, value: str | None) -> bool:
    """Periods repeat beside a column of labels; or the columns are named as in a long table."""
    names = [table.names[column] for column in table.others]
    leading = table.others[:_LABEL_COLUMNS]
    text = [column for column in leading if not is_numeric(table, column)]
    called = words.known(names, words.REGION)
    single = called and len(set(table.column(table.others[called[0]]))) == 1
    has_values = value or words.known(names, words.VALUE)
    if region is not None or (called and has_values and (text or single)):
        return True
    if len(set(table.labels)) == len(table.labels) or len(names) < 2:
        return False
    return bool(text or called) or any(_recurs(table, column) for column in leading)


def _recurs(table: Table, column: int) -> bool:
    """Whether these whole numbers come back as ids do: most of them in every period."""
    cells, periods = table.column(column), len(set(table.labels))
    if words.key(table.names[column]) in words.VALUE or not all(map(str.isdigit, cells)):
        return False
    pairs = set(zip(cells, table.labels, strict=True))
    # However few the periods, at least half of the ids must appear twice.
    return len(pairs) >= max(_RECURRING_SHARE * periods, 1.5) * len(set(cells))


def _region_column(table: Table, columns: list[int], region: str | None) -> int:
    if region is not None:
        return words.named(table.names, region, "region")
    labels = {column: labels_of(table, column) for column in columns}
    times = [""] * len(table.rows) if table.across else table.labels
    called = [c for c in words.known(table.names, words.REGION) if c in labels]
    if words.publisher(table.names):
        return called[0]
    # The label tells the most rows apart. Numbers qualify only if they recur as ids do.
    by_name = [c for c in called if table.across or len(set(labels[c])) < len(times)]
    by_cells = [c for c in labels if table.across or not is_numeric(table, c) or _recurs(table, c)]
    candidates = by_name + by_cells or called
    distinct = {c: len(set(zip(labels[c], times, strict=True))) for c in candidates}
    best = [column for column, count in distinct.items() if count == max(distinct.values())]
    if not best:
        raise table.grid.error(
            "periods repeat, but no column names the regions. Keep one row a period, or name the "
            "column with region=."
        )
    named = [column for column in called if column in candidates]
    if named and len(set(labels[named[0]])) > 1 and not set(named) & set(best):
        return named[0]  # what else varies is a dimension to select from
    texts = [column for column in best if not is_numeric(table, column)]
    if not set(best) & set(named) and len(best) > 1 and not texts:
        choices = listing(table.names[c] for c in best)
        raise table.grid.error(f"cannot tell which of {choices} names the regions. Pass region=.")
    return best[0] if best[0] in named else (texts or best)[0]
