"""Tables as CSV or a workbook, with labels that a spreadsheet will not run."""

import io
from typing import Any

import numpy as np
import pandas as pd

from .._checks import require
from .._progress import clocked
from ..report._places import label_of

_SHEET_ROWS = 2**20


def as_csv(table: pd.DataFrame) -> str:
    """With the index as columns."""
    table = table.reset_index().rename(columns=as_text)
    for name, column in table.items():
        if column.dtype.kind == "O" and not isinstance(column.dtype, pd.PeriodDtype):
            table[name] = column.map(as_text)
    return str(table.to_csv(index=False, lineterminator="\n", float_format="%.10g"))


def as_text(label: Any) -> Any:
    """A leading apostrophe is how spreadsheets mark text that looks like a formula."""
    label = label_of(label) if isinstance(label, tuple) else label
    return f"'{label}" if isinstance(label, str) and label.startswith(tuple("=+-@\t\r")) else label


def labels_as_written(values: pd.Series, names: list[str]) -> pd.Series:
    """With the index that reading `as_csv` back as text gives."""
    levels = values.index.to_frame(index=False).astype(str).map(as_text)
    return values.set_axis(pd.MultiIndex.from_frame(levels, names=names))


@clocked("Writing the workbook")
def as_workbook(tables: dict[str, pd.DataFrame]) -> bytes:
    """A sheet for each table. Every label is stored as text, so none can be a formula."""
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with require("xlsxwriter", "io").Workbook(buffer := io.BytesIO(), options) as book:
        for name, table in tables.items():
            if len(table) >= _SHEET_ROWS:
                raise ValueError(f"{name} has too many rows for a workbook. Drop excel=True.")
            sheet, count = book.add_worksheet(name), table.index.nlevels
            sheet.freeze_panes(1, count)
            sheet.set_column(0, count + table.shape[1], 14)
            for place, (title, column) in enumerate(table.reset_index().items()):
                sheet.write_string(0, place, title, book.add_format({"bold": True}))
                for row, cell in enumerate(column, start=1):
                    if place < count:
                        sheet.write_string(row, place, label_of(cell))
                    elif np.isfinite(cell):
                        sheet.write_number(row, place, cell)
    return buffer.getvalue()
