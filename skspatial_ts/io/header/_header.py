"""What both ways of laying out a table share: rows that may be a header, and its further rows."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..._typing import IntArray
from .. import _vocabulary as words
from .._cells import HEADER_ROWS, Grid
from ..periods_and_numbers._labels import period_parts
from ..periods_and_numbers._month_names import check_languages
from ..periods_and_numbers._numbers import is_number
from ._table import Dimension

MOST_LEVELS = 4  # rows of a header
WRITTEN_ONCE = 0.4  # the least share of blanks in a column whose labels stand for their runs
_LONGEST_STEP = 10  # years, as between censuses
_REGULAR_SHARE = 0.6  # of the steps between years; the rest may be gaps


def header_candidates(grid: Grid) -> Iterator[tuple[int, list[str]]]:
    return enumerate(map(grid.texts, range(min(HEADER_ROWS, len(grid.cells) - 1))))


def are_periods(labels: Sequence[str]) -> bool:
    """Numbers such as 2020 or 2020.01 must be spaced as periods are, and not as values."""
    dated = {label: parts for label in labels if (parts := period_parts(label))}
    written = [
        x for x, parts in dated.items() if "day" in parts or (len(parts) > 1 and not is_number(x))
    ]
    if written:
        return len(written) > 1 or len(dated) != 2
    months = [12 * int(parts["year"]) + int(parts.get("month", 1)) for parts in dated.values()]
    gaps = np.diff(np.unique(months))
    step = gaps.min() if len(gaps) else np.inf
    longest = 12 * (1 if any("month" in parts for parts in dated.values()) else _LONGEST_STEP)
    return bool(step <= longest and np.mean(gaps == step) >= _REGULAR_SHARE)


def header_levels(grid: Grid, rows: Iterable[int], columns: IntArray) -> list[Dimension]:
    """Those rows that tell the columns apart, or that are called origin or destination."""
    found = []
    for row in rows:
        beside = next(filter(None, reversed(grid.texts(row)[: columns.min()])), "")
        cells = grid.cells[row, columns]
        level = Dimension.of(beside, cells, True).filled_forward()
        if len(level.labels) > 1 or words.is_flow_end(beside):
            found.append(level)
    # What stands beside a row may be the name of the column under it.
    names = [f"header {k}" for k in range(1, len(found) + 1)] if len(found) > 1 else ["header"]
    return [
        level if _names_a_level(level.name) else Dimension(name, level.codes, level.labels, True)
        for name, level in zip(names, found, strict=False)
    ]


def _names_a_level(name: str) -> bool:
    return words.is_flow_end(name) or words.mentions(name, words.CATEGORY)


def check_no_foreign_months(periods: Iterable[str], left_out: Iterable[str]) -> None:
    """Without Babel, only those months of another language are found that look English."""
    unknown = [x for x in left_out if not (is_number(x) or words.TOTAL.fullmatch(x))]
    if any(unknown) and any("name" in period_parts(label) for label in periods):
        check_languages()
