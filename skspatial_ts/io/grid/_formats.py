"""Tell a file's format from its content, and read it as a grid."""

import re
from dataclasses import replace
from os import PathLike
from typing import Any

import pandas as pd

from ...panel._containers import as_dense, is_polars
from .._cells import Grid
from ..bytes._bytes import ZIP, Source, read_source
from ..bytes._encoding import decoded
from ._cubes import json_stat_grid, pc_axis_grid
from ._data_frames import frame_grid, parquet_grid, stata_grid
from ._delimited import delimited_grid
from ._html import html_grid
from ._workbook import workbook_grids

_OLE = b"\xd0\xcf\x11\xe0"
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_PC_AXIS = re.compile(r"\s*(CHARSET|AXIS-VERSION|CODEPAGE|LANGUAGE|MATRIX|DECIMALS|TITLE|STUB)\s*=")
_CODE_PAGE = re.compile(rb'(?m)^CODEPAGE="([-\w]+)"')


def read_grids(source: Any, sheet: str | int | None, encoding: str | None) -> dict[str, Grid]:
    """By sheet: one grid, or several from a workbook with a sheet for each period."""
    if isinstance(source, str | PathLike):
        return grids_of(*read_source(source, sheet), encoding)
    frame = as_dense(source) if is_polars(source) else source
    if isinstance(frame, pd.Series):
        frame = frame.to_frame(frame.name or "value")
    if not isinstance(frame, pd.DataFrame):
        raise ValueError(
            f"Pass a file's path, or a pandas or polars frame; got {type(source).__name__}."
        )
    return {"": frame_grid("The frame", frame, "frame")}


def grids_of(source: Source, sheet: str | int | None, encoding: str | None) -> dict[str, Grid]:
    """As `read_grids`, from bytes that are already unpacked."""
    name, data = source
    if data.startswith((ZIP, _OLE)):
        return workbook_grids(source, sheet)
    if data.startswith(b"PAR1"):
        return {"": parquet_grid(source)}
    if _STATA.match(data):
        return {"": stata_grid(source)}
    if declared := _CODE_PAGE.search(data[:1000]):
        encoding = encoding or declared[1].decode()
    notes: list[str] = []
    grid = _text_grid(name, decoded(source, encoding, notes), sheet)
    return {"": replace(grid, notes=notes + grid.notes)}


def _text_grid(name: str, text: str, sheet: str | int | None) -> Grid:
    if re.match(r'\s*(\{\s*"|\[\s*[\[{])', text):
        return json_stat_grid(name, text, sheet)
    if _PC_AXIS.match(text):
        return pc_axis_grid(name, text)
    if re.match(r"\s*<(\?xml|!doctype|html|head|body|meta|style|div|table)", text, re.IGNORECASE):
        return html_grid(name, text)
    return delimited_grid(name, text)
