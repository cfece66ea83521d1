"""Frames in memory, and the formats that pandas reads, as grids."""

import io
import re
import struct

import numpy as np
import pandas as pd

from ..._checks import require
from ..._typing import ObjectArray
from .. import _vocabulary as words
from .._cells import MAX_CELLS, Grid, as_cell, as_cells, as_text, check_cells
from ..bytes._bytes import UNPACKED_EXCESS, Source, check_size

_STATA_WEEKS = re.compile(rb"[\0>]%tw[ -~]*\0\0")  # a whole format, not three bytes of a number
_STATA_ERRORS = (
    ValueError,
    LookupError,
    TypeError,
    OverflowError,
    OSError,
    struct.error,
    StopIteration,
)


def frame_grid(name: str, frame: pd.DataFrame, format: str) -> Grid:
    index, columns = frame.axes
    headers = [list(map(as_cell, columns.get_level_values(k))) for k in range(columns.nlevels)]
    frame = frame.set_axis(range(len(columns)), axis=1)
    # Row numbers that a filter left behind are no data; years are.
    numbered = index.nlevels == 1 and index.dtype.kind in "iu" and not index.name
    years = numbered and len(index) and index.min() >= 1000
    if not numbered or (years and not words.known(list(map(as_text, headers[0])), words.TIME)):
        names = [as_cell(name) for name in index.names]
        if len(headers) == 1:
            headers = [names + headers[0]]
        else:
            sides = ("origin", "destination") if len(headers) == 2 else [""] * len(headers)
            levels = [
                as_cell(given or side) for given, side in zip(columns.names, sides, strict=True)
            ]
            headers = [[x] * len(names) + row for x, row in zip(levels, headers, strict=True)]
        frame = frame.reset_index(allow_duplicates=True)
    check_cells(name, *frame.shape)
    cells = np.empty((len(headers) + len(frame), frame.shape[1]), dtype=object, order="F")
    cells[: len(headers)] = headers
    for place, (_, column) in enumerate(frame.items()):
        cells[len(headers) :, place] = _column(column)
    # A fiscal year's labels do not say when it ends.
    fiscal = [
        x for x in (*frame.dtypes, columns.dtype) if re.match(r"period\[[QY]-(?!DEC)", str(x))
    ]
    roles = {"frequency": str(fiscal[0])[len("period[") : -1]} if fiscal else {}
    return Grid.of(name, cells, np.arange(1, len(cells) + 1), format, roles=roles)


def _column(column: pd.Series) -> ObjectArray:
    if column.dtype.kind in "fiu":
        return np.where(column.isna(), "", column.to_numpy(dtype=object))
    try:
        return as_cells(column)
    except TypeError:  # lists and the like, which cannot be hashed
        return as_cells(column.astype(str))


def parquet_grid(source: Source) -> Grid:
    parquet = require("pyarrow.parquet", "io")
    try:
        metadata = parquet.read_metadata(io.BytesIO(source.data))
        check_cells(source.name, metadata.num_rows, metadata.num_columns)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        check_size(source.name, sum(group.total_byte_size for group in groups), UNPACKED_EXCESS)
        frame = pd.read_parquet(io.BytesIO(source.data))
    except (OSError, require("pyarrow", "io").ArrowException) as error:
        raise ValueError(
            f"{source.name} is not a readable Parquet file ({error}). Export it again."
        ) from None
    return frame_grid(source.name, frame, "Parquet")


def stata_grid(source: Source) -> Grid:
    try:
        with pd.read_stata(io.BytesIO(source.data), iterator=True) as reader:
            most = MAX_CELLS // max(len(reader.variable_labels()), 1)
            frame = reader.read(most + 1)
    except _STATA_ERRORS as error:
        raise ValueError(
            f"{source.name} is not a readable Stata file ({error}). Export it again, or as CSV."
        ) from None
    # Stata's float has seven digits, and 1.1 must not become 1.100000024.
    for name in frame.select_dtypes("float32"):
        frame[name] = frame[name].to_numpy().astype(str).astype(float)
    grid = frame_grid(source.name, frame, "Stata")
    if _STATA_WEEKS.search(source.data):
        grid.warn("Stata's years have 52 weeks (%tw), so every fifth or sixth leaves one empty.")
    return grid
