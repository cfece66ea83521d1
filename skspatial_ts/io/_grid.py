"""Any table file as a grid of cells: trimmed text, or numbers where the format has them."""

import csv
import datetime
import io
import re
import unicodedata
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._checks import listing, require, warn
from .._typing import IntArray, ObjectArray
from ..exceptions import DataWarning
from ._text import MAX_BYTES, check_size, checked_path, read_text

Cell: TypeAlias = str | float
Places: TypeAlias = Sequence[int] | IntArray  # of rows or columns
_Rows: TypeAlias = Sequence[tuple[int, Sequence[Cell]]]  # each with its line number

MAX_CELLS = 50_000_000  # 400 MB as floats
HEADER_ROWS = 60  # titles and notes above a header seldom take more
_SAMPLE_LINES = 500  # enough to reach well past them, when choosing the delimiter
_DELIMITER_SHARE = 0.6  # of the best count of lines, as a title may hold commas only

TOO_MANY_CELLS = "this row has more cells than the header. Quote cells that hold the separator."
NO_ROWS = "there are no rows of data under the header. Export it again."

# A comma in a footnote would otherwise pass for a separator, and its year for a value.
_SOURCE = re.compile(
    r"(sources?|notes?|quellen?|fuente|fonte|sumber|bron|nota|catatan|hinweis) ?:|©", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Grid:
    """Without empty rows and columns. `lines` are the rows' numbers in the file."""

    name: str
    cells: ObjectArray
    lines: IntArray
    delimiter: str  # empty unless the file is text

    def error(self, message: str, row: int | None = None) -> ValueError:
        where = "" if row is None else f", line {self.lines[row]}"
        return ValueError(f"{self.name}{where}: {message}")

    def warn(self, message: str) -> None:
        warn(f"{self.name}: {message}", DataWarning)

    def texts(self, row: int) -> list[str]:
        return list(map(as_text, self.cells[row]))

    def column(self, column: int, rows: Places | slice = slice(None)) -> list[str]:
        return list(map(as_text, self.cells[rows, column]))


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if float(cell).is_integer() else str(cell)


def read_grid(path: str | PathLike[str], sheet: str | int | None, encoding: str | None) -> Grid:
    file, delimiter = checked_path(path), ""
    with file.open("rb") as stream:
        magic = stream.read(4)
    if magic == b"PAR1":
        rows = _parquet_rows(file)
    elif magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):  # zip (xlsx, ods) and OLE (xls)
        rows = _excel_rows(file, sheet)
    else:
        rows, delimiter = _text_rows(file, read_text(file, encoding))
    filled = [(line, row) for line, row in rows if _has_content(row)]
    if not filled:
        raise ValueError(f"{file.name} is empty. Export it again.")
    lines, contents = zip(*filled, strict=True)
    width = max(map(len, contents))
    check_cells(file.name, len(lines), width)
    cells = np.full((len(lines), width), "", dtype=object)
    for place, row in enumerate(contents):
        cells[place, : len(row)] = row
    return Grid(file.name, cells[:, (cells != "").any(axis=0)], np.array(lines), delimiter)


def _has_content(row: Sequence[Cell]) -> bool:
    first = next((cell for cell in row if cell != ""), "")
    return first != "" and not (isinstance(first, str) and _SOURCE.match(first))


def check_cells(
    name: str, rows: int, columns: int, hint: str = "Split it, or use select=."
) -> None:
    if rows * columns > MAX_CELLS:
        size = f"{rows:,} x {columns:,} cells"
        raise ValueError(f"{name} would make {size}, and the limit is {MAX_CELLS:,}. {hint}")


def _trimmed(text: str) -> str:
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text).strip().strip("\u200b\ufeff").strip()


def _text_rows(file: Path, text: str) -> tuple[_Rows, str]:
    lines = io.StringIO(text, newline=None).readlines()
    lines = ["\n" if line.startswith("```") else line for line in lines]
    delimiter, reader = "", None
    if lines and (declared := re.fullmatch(r"[Ss][Ee][Pp]=(.)\n?", lines[0])):  # as Excel writes
        delimiter, lines[0] = declared[1], "\n"
    try:
        delimiter = delimiter or _delimiter(lines)
        check_cells(file.name, text.count(delimiter), 1)
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        rows = [(reader.line_num, list(map(_trimmed, row))) for row in reader]
    except csv.Error as error:
        where = f", line {reader.line_num}" if reader else ""
        raise ValueError(
            f"{file.name}{where}: {error}. Look for a quote that is never closed."
        ) from None
    # An open quote takes the rest of the file into the last cell.
    if rows and any(cell.count("\n") > 1 and cell.count(delimiter) > 1 for cell in rows[-1][1]):
        line = rows[-2][0] + 1 if len(rows) > 1 else 1
        raise ValueError(f"{file.name}, line {line}: a quote is never closed. Close or remove it.")
    return rows, delimiter


def _delimiter(lines: list[str]) -> str:
    """The one that splits the most lines. A comma may be a decimal mark, so it comes late."""
    sample = [line for line in lines[:_SAMPLE_LINES] if line.strip()]
    counts = {}
    for delimiter in "\t;|,":
        rows = csv.reader(sample, delimiter=delimiter, skipinitialspace=True)
        counts[delimiter] = sum(len(row) > 1 for row in rows)
    most = max(counts.values())
    if most > 1:
        return next(mark for mark, count in counts.items() if count >= _DELIMITER_SHARE * most)
    return "," if most else " "


def _as_cell(value: Any) -> Cell:
    if isinstance(value, str):
        return _trimmed(value)
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None).isoformat(" ")
    number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    return value if number else str(value)


def _excel_rows(file: Path, sheet: str | int | None) -> _Rows:
    calamine = require("python_calamine", "io")
    try:
        if zipfile.is_zipfile(file):  # unpacked, XML is several times as long as CSV
            with zipfile.ZipFile(file) as archive:
                check_size(file, sum(part.file_size for part in archive.infolist()), 4 * MAX_BYTES)
        with file.open("rb") as stream:
            book = calamine.CalamineWorkbook.from_filelike(stream)
        page = book.get_sheet_by_name(_sheet_name(file, book, sheet))
    except (calamine.CalamineError, zipfile.BadZipFile):
        raise ValueError(
            f"{file.name} is not a readable workbook. If it is an archive, unpack it first."
        ) from None
    check_cells(file.name, page.total_height, page.total_width)
    rows = page.to_python(skip_empty_area=False)
    return [(line, list(map(_as_cell, row))) for line, row in enumerate(rows, start=1)]


def _sheet_name(file: Path, book: Any, sheet: str | int | None) -> str:
    names: list[str] = book.sheet_names
    if sheet in names:
        return str(sheet)
    if sheet is None:
        filled = [name for name in names if book.get_sheet_by_name(name).height > 1] or names[:1]
        if len(filled) == 1 or "Data" in filled:  # the World Bank's other sheets are metadata
            return "Data" if "Data" in filled else filled[0]
    elif str(sheet).isdigit() and int(sheet) < len(names):
        return names[int(sheet)]
    sheets = listing(map(repr, names), 20)
    raise ValueError(f"{file.name} has the sheets {sheets}. Pass one as sheet=.")


def _parquet_rows(file: Path) -> _Rows:
    parquet = require("pyarrow.parquet", "io")
    try:
        metadata = parquet.read_metadata(file)
        check_cells(file.name, metadata.num_rows, metadata.num_columns)
        frame = pd.read_parquet(file)
    except (OSError, require("pyarrow", "io").ArrowException) as error:
        raise ValueError(
            f"{file.name} is not a readable Parquet file ({error}). Export it again."
        ) from None
    index, columns = frame.axes
    headers = [list(map(_as_cell, columns.get_level_values(k))) for k in range(columns.nlevels)]
    frame.columns = range(len(columns))
    # Row numbers that a filter left behind are no data; years are.
    if index.name or index.nlevels > 1 or index.dtype.kind not in "iu" or index.min() >= 1000:
        names = [name or "" for name in index.names]
        sides = [[side] * len(names) for side in ("origin", "destination")]
        labels = [names] if len(headers) == 1 else sides
        headers = [first + row for first, row in zip(labels, headers, strict=False)]
        frame = frame.reset_index(allow_duplicates=True)
    rows = [list(map(_as_cell, row)) for row in frame.astype(object).to_numpy()]
    return list(enumerate([*headers, *rows], start=1))
