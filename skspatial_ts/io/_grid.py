"""Any table file as a grid of cells: trimmed text, or numbers where the format has them."""

import csv
import datetime
import io
import re
import unicodedata
import zipfile
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._checks import listing, require
from .._typing import IntArray, ObjectArray
from ._text import MAX_BYTES, check_size, checked_path, read_text

MAX_CELLS = 50_000_000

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
    delimiter: str = ""

    def error(self, message: str, row: int | None = None) -> ValueError:
        where = "" if row is None else f", line {self.lines[row]}"
        return ValueError(f"{self.name}{where}: {message}")

    def texts(self, row: int) -> list[str]:
        return [as_text(cell) for cell in self.cells[row]]


def as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if float(cell).is_integer() else str(cell)


def read_grid(path: Any, sheet: str | int | None = None, encoding: str | None = None) -> Grid:
    file, delimiter = checked_path(path), ""
    with file.open("rb") as stream:
        magic = stream.read(4)
    if magic == b"PAR1":
        rows = _parquet_rows(file)
    elif magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        rows = _excel_rows(file, sheet)
    else:
        rows, delimiter = _text_rows(file, read_text(file, encoding))
    rows = [(line, row) for line, row in rows if _has_content(row)]
    if not rows:
        raise ValueError(f"{file.name} is empty. Export it again.")
    width = max(len(row) for _, row in rows)
    check_cells(file.name, len(rows), width)
    cells = np.full((len(rows), width), "", dtype=object)
    for place, (_, row) in enumerate(rows):
        cells[place, : len(row)] = row
    return Grid(
        file.name,
        cells[:, (cells != "").any(axis=0)],
        np.array([line for line, _ in rows]),
        delimiter,
    )


def _has_content(row: list[Any]) -> bool:
    first = next((cell for cell in row if cell != ""), "")
    return first != "" and not (isinstance(first, str) and _SOURCE.match(first))


def check_cells(
    name: str, rows: int, columns: int, hint: str = "Split it, or use select=."
) -> None:
    if rows * columns > MAX_CELLS:
        raise ValueError(
            f"{name} would make {rows:,} x {columns:,} cells, and the limit is {MAX_CELLS:,}. "
            f"{hint}"
        )


def _trimmed(text: str) -> str:
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text).strip().strip("\u200b\ufeff").strip()


def _text_rows(file: Path, text: str) -> tuple[list[tuple[int, list[Any]]], str]:
    lines = io.StringIO(text, newline=None).readlines()
    lines = ["\n" if line.startswith("```") else line for line in lines]
    if lines and lines[0].lower().startswith("sep=") and len(lines[0].rstrip("\n")) == 5:
        delimiter, lines[0] = lines[0][4], "\n"
    else:
        delimiter = ""
    reader = None
    try:
        delimiter = delimiter or _delimiter([line for line in islice(lines, 500) if line.strip()])
        check_cells(file.name, text.count(delimiter), 1)
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        rows = [(reader.line_num, [_trimmed(cell) for cell in row]) for row in reader]
    except csv.Error as error:
        where = f", line {reader.line_num}" if reader else ""
        raise ValueError(
            f"{file.name}{where}: {error}. Look for a quote that is never closed."
        ) from None
    if rows and any(cell.count("\n") > 1 and cell.count(delimiter) > 1 for cell in rows[-1][1]):
        line = rows[-2][0] + 1 if len(rows) > 1 else 1
        raise ValueError(f"{file.name}, line {line}: a quote is never closed. Close or remove it.")
    return rows, delimiter


def _delimiter(lines: list[str]) -> str:
    """The one that cuts the most lines alike. A comma may be a decimal mark, so it comes late."""
    counts = {}
    for delimiter in "\t;|,":
        widths = Counter(map(len, csv.reader(lines, delimiter=delimiter, skipinitialspace=True)))
        counts[delimiter] = sum(count for width, count in widths.items() if width > 1)
    most = max(counts.values())
    return (
        next(d for d, count in counts.items() if count >= 0.6 * most)
        if most > 1
        else ","
        if most
        else " "
    )


def _typed(value: Any) -> Any:
    if isinstance(value, str):
        return _trimmed(value)
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None).isoformat(" ")
    number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    return value if number else str(value)


def _excel_rows(file: Path, sheet: str | int | None) -> list[tuple[int, list[Any]]]:
    calamine = require("python_calamine", "io")
    try:
        if zipfile.is_zipfile(file):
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
    return [(line, [_typed(cell) for cell in row]) for line, row in enumerate(rows, start=1)]


def _sheet_name(file: Path, book: Any, sheet: str | int | None) -> str:
    names = book.sheet_names
    if sheet in names:
        return str(sheet)
    if sheet is None:
        filled = [name for name in names if book.get_sheet_by_name(name).height > 1] or names[:1]
        if len(filled) == 1 or "Data" in filled:  # the World Bank's other sheets are metadata
            return str("Data" if "Data" in filled else filled[0])
    elif str(sheet).isdigit() and int(sheet) < len(names):
        return str(names[int(sheet)])
    raise ValueError(
        f"{file.name} has the sheets {listing(map(repr, names), 20)}. Pass one as sheet=."
    )


def _parquet_rows(file: Path) -> list[tuple[int, list[Any]]]:
    parquet = require("pyarrow.parquet", "io")
    try:
        metadata = parquet.read_metadata(file)
        check_cells(file.name, metadata.num_rows, metadata.num_columns)
        frame = pd.read_parquet(file)
    except (OSError, require("pyarrow", "io").ArrowException) as error:
        raise ValueError(
            f"{file.name} is not a readable Parquet file ({error}). Export it again."
        ) from None
    columns = frame.columns
    headers = [
        [_typed(label) for label in columns.get_level_values(k)] for k in range(columns.nlevels)
    ]
    frame = frame.set_axis(range(len(columns)), axis=1)
    # Row numbers that a filter left behind are no data; years are.
    index = frame.index
    if index.name or index.nlevels > 1 or index.dtype.kind not in "iu" or index.min() >= 1000:
        names = [name or "" for name in index.names]
        labels = (
            [names]
            if len(headers) == 1
            else [[side] * len(names) for side in ("origin", "destination")]
        )
        headers = [first + row for first, row in zip(labels, headers, strict=False)]
        frame = frame.reset_index(allow_duplicates=True)
    rows = [[_typed(cell) for cell in row] for row in frame.astype(object).to_numpy()]
    return list(enumerate([*headers, *rows], start=1))
