"""Excel and OpenDocument workbooks as grids."""

import io
import math
from typing import Any

import numpy as np

from ..._checks import listing, require
from .._cells import Grid, as_cell, check_cells, padded
from ..bytes._bytes import UNPACKED_EXCESS, Source, check_size, zip_members
from ..periods_and_numbers._labels import period_parts


def workbook_grids(source: Source, sheet: str | int | None) -> dict[str, Grid]:
    """By sheet: the one that holds the data, or all that are named for a period."""
    calamine, name = require("python_calamine", "io"), source.name
    check_size(name, sum(zip_members(source).values()), UNPACKED_EXCESS)
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        grids, cells = {}, 0
        for title in _titles(name, book, sheet):
            page = book.get_sheet_by_name(title)
            check_cells(name, page.total_height + 1, page.total_width + 1)
            check_cells(name, cells := cells + page.height * page.width, 1)
            rows = [list(map(as_cell, row)) for row in page.to_python(skip_empty_area=False)]
            lines = np.arange(1, len(rows) + 1)
            grids[title] = Grid.of(name, padded(name, rows), lines, f"workbook, sheet {title!r}")
    except calamine.CalamineError:
        raise ValueError(
            f"{name} is not a readable workbook or archive. Download it again."
        ) from None
    if not grids:
        raise ValueError(f"{name} has no sheets. Download it again.")
    return grids


def _titles(name: str, book: Any, sheet: str | int | None) -> list[str]:
    titles: list[str] = book.sheet_names
    if sheet is None:
        filled = [title for title in titles if min(_shape(book, title)) > 1]
        if len(dated := [title for title in filled if period_parts(title)]) > 1:
            return dated
        if len(filled) < 2 or "Data" in filled:  # the World Bank's other sheets are metadata
            return ["Data"] if "Data" in filled else filled or titles[:1]
    elif sheet not in titles and str(sheet).isdecimal() and int(sheet) < len(titles):
        return [titles[int(sheet)]]
    elif str(sheet) in titles:
        return [str(sheet)]
    largest = max(titles, key=lambda title: math.prod(_shape(book, title)), default="")
    sheets = listing(map(repr, titles), 20)
    raise ValueError(f'{name} has the sheets {sheets}. Choose one, such as sheet="{largest}".')


def _shape(book: Any, title: str) -> tuple[int, int]:
    page = book.get_sheet_by_name(title)
    return page.height, page.width
