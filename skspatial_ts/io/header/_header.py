"""What both ways of laying out a table share: rows that may be a header, and its further rows."""

from collections.abc import Iterable, Iterator

from ..._typing import IntArray
from .. import _vocabulary as words
from .._cells import HEADER_ROWS, Grid
from ._table import Dimension

MOST_LEVELS = 4  # rows of a header
WRITTEN_ONCE = 0.4  # the least share of blanks in a column whose labels stand for their runs


def header_candidates(grid: Grid) -> Iterator[tuple[int, list[str]]]:
    return enumerate(map(grid.texts, range(min(HEADER_ROWS, len(grid.cells) - 1))))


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
