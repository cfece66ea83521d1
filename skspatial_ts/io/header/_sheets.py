"""Join a workbook's sheets, one for each period, into one grid."""

from dataclasses import replace

import numpy as np

from .._cells import Grid, as_text, check_cells
from ..periods_and_numbers._labels import kind_of, period_parts
from ..periods_and_numbers._numbers import is_number
from ._header import MOST_LEVELS
from ._layout import search


def joined_sheets(sheets: dict[str, Grid]) -> Grid:
    """Columns are matched by their headers. A sheet's name becomes its rows' period."""
    title, first = next(iter(sheets.items()))
    if len(sheets) == 1 and not period_parts(title):
        return first
    found = search(first, None) if min(first.cells.shape) > 1 else None
    dated = found is not None and (len(sheets) == 1 or not all(map(str.isdigit, found.time.labels)))
    if len(sheets) == 1 and dated:
        return first
    places: dict[tuple[str, ...], int] = {}
    bodies = []
    for title, grid in sheets.items():
        start, keys = _header(grid, title)
        if places and not any(key in places for key in keys):
            raise grid.error(
                f'the sheets have different headers. Choose one, such as sheet="{title}".'
            )
        bodies.append((title, grid, start, [places.setdefault(key, len(places)) for key in keys]))
    depth = max(map(len, places)) - 1
    check_cells(first.name, sum(len(grid.cells) for grid in sheets.values()), len(places) + 1)
    header = np.full((depth, len(places) + 1), "", dtype=object)
    for key, place in places.items():
        header[depth + 1 - len(key) :, place + 1] = key[1:]
    header[-1, 0] = "year" if kind_of(title) == "year" else "period"
    blocks, lines = [header], [np.zeros(depth, dtype=int)]
    for title, grid, start, columns in bodies:
        # A footnote must not get a period, which would make it a row of data.
        rows = start + np.flatnonzero(np.sum(grid.cells[start:] != "", axis=1) > 1)
        blocks.append(block := np.full((len(rows), len(places) + 1), "", dtype=object))
        block[:, 0], block[:, np.add(columns, 1)] = title, grid.cells[rows]
        lines.append(grid.lines[rows])
    cells = np.vstack(blocks)
    if dated:  # the sheets hold their own periods
        cells = cells[:, 1:]
    kind = f"workbook, sheets {min(sheets)} to {max(sheets)}"
    return replace(first, cells=cells, lines=np.concatenate(lines), format=kind)


def _header(grid: Grid, title: str) -> tuple[int, list[tuple[str, ...]]]:
    """The first row of data; and for each column, its count among equal headers and its texts."""
    numbers = (any(is_number(x) and as_text(x) != title for x in row[1:]) for row in grid.cells)
    start = next((row for row, found in enumerate(numbers) if found), 0)
    rows = [row for row in range(start)[-MOST_LEVELS:] if any(grid.cells[row, 1:] != "")]
    if not rows:
        raise grid.error(
            f"the sheet {title!r} has no header above numbers. Choose another with sheet=."
        )
    texts = np.array([grid.texts(row) for row in rows], dtype=object)
    labels = next((c for c, x in enumerate(grid.cells[start]) if c and is_number(x)), 1)
    for row in texts[:-1]:  # under a merged cell
        for column in range(labels + 1, len(row)):
            row[column] = row[column] or row[column - 1]
    for column in range(labels):  # a label's name goes to the last row
        name = next(filter(None, texts[::-1, column]), "")
        texts[:, column], texts[-1, column] = "", name
    texts[texts == title] = "value"
    keys = list(map(tuple, texts.T))
    return start, [(str(keys[:column].count(key)), *key) for column, key in enumerate(keys)]
