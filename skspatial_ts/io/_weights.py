"""Read who neighbours whom, or where the regions lie."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._checks import listing, require, warn
from .._docstrings import fill_docstring
from .._typing import FloatArray, IntArray, ObjectArray
from ..exceptions import GeographyWarning
from ..weights import KNN, Neighbors
from . import _vocabulary as words
from ._grid import HEADER_ROWS, NO_ROWS, TOO_MANY_CELLS, Grid, as_text, read_grid
from ._numbers import is_number, to_numbers
from ._text import checked_path, read_text

_SHAPE_SUFFIXES = {".geojson", ".json", ".shp", ".gpkg", ".zip"}


@fill_docstring
def read_weights(
    path: str | PathLike[str],
    *,
    region: str | None = None,
    regions: Iterable[Any] | None = None,
    k: int = 4,
    directed: bool = False,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Neighbors | KNN:
    """Read an edge list, a matrix, a GAL file, coordinates, GeoJSON or a shapefile.

    Parameters
    ----------
    path : str or Path
        The file. GAL files and shapes are recognised by their suffix.
    region : str, optional
        The column of labels beside coordinates or shapes.
    regions : list, optional
        y's labels, from which that column is recognised.
    k : int, default 4
        The number of neighbours, for coordinates and points.
    directed : bool, default False
        Whether an unweighted edge list means only that `source` depends on `target`.
    %(file_format)s

    Returns
    -------
    Neighbors or KNN
        Ready for any forecaster. What was read is its `source` or its `coords`; labels stay text.
    """
    file = checked_path(path)
    if file.suffix.lower() == ".gal":
        return Neighbors(_read_gal(file, encoding))
    if file.suffix.lower() in _SHAPE_SUFFIXES:
        frame = _labelled(file.name, _read_shapes(file), region, regions)
        if frame.geom_type.isin(["Polygon", "MultiPolygon"]).any():
            return Neighbors(frame)
    else:
        grid = read_grid(file, sheet, encoding)
        if (points := _coordinates(grid, decimal)) is None:
            if (matrix := _matrix(grid, decimal)) is not None:
                return Neighbors(matrix)
            return Neighbors(_edges(grid, decimal), directed)
        frame = _labelled(file.name, points, region, regions)
    return KNN(frame, min(k, max(len(frame) - 1, 1)))


def _read_gal(file: Path, encoding: str | None) -> dict[str, list[str]]:
    """A header, then for each region its id, a count, and so many neighbours."""
    header, _, body = read_text(file, encoding).strip().replace("\r", "\n").partition("\n")
    tokens, neighbours = iter(body.split()), {}
    try:
        expected = int(header.split()[0 if len(header.split()) == 1 else 1])
        for label in tokens:
            neighbours[label] = [next(tokens) for _ in range(int(next(tokens)))]
    except (StopIteration, ValueError, IndexError):
        expected = -1
    if expected != len(neighbours):
        raise ValueError(
            f"{file.name} is not a whole GAL file: it breaks after {len(neighbours)} regions. "
            "Export it again."
        )
    return neighbours


def _read_shapes(file: Path) -> pd.DataFrame:
    geopandas = require("geopandas", "geo")
    try:
        shapes = geopandas.read_file(file.resolve())
    except (RuntimeError, ValueError, OSError) as error:
        raise ValueError(
            f"{file.name} cannot be read as shapes ({error}). Export it again."
        ) from None
    if not hasattr(shapes, "geometry") or shapes.empty:
        raise ValueError(f"{file.name} holds no shapes. Export it again, with its geometry.")
    return shapes


def _labelled(
    name: str, frame: pd.DataFrame, region: str | None, regions: Iterable[Any] | None
) -> pd.DataFrame:
    """Indexed by its column of labels."""
    texts = {
        column: pd.Index([as_text(cell).strip() for cell in cells.fillna("")], name="region")
        for column, cells in frame.items()
        if column not in ("lat", "lon", "x", "y")
        and cells.dtype.kind in "Oiuf"
        and cells.dtype.name != "geometry"
        and pd.api.types.infer_dtype(cells) in ("string", "integer", "floating")
    }
    names, wanted = list(texts), set(() if regions is None else map(str, regions))
    unique = [column for column in names if texts[column].is_unique]
    matches = {column: len(wanted & set(texts[column])) for column in names}
    if region is not None:
        choices = [names[words.named(names, region, "region")]]
    elif any(matches.values()):
        choices = [max(names, key=matches.__getitem__)]
    else:
        called = words.known(unique, words.REGION)
        choices = [unique[called[0]]] if called else unique or names
    if len(choices) != 1:
        problem = f"cannot tell which column names the regions ({listing(names, 12)})"
        raise ValueError(f"{name}: {problem}. Pass region=.")
    labels = texts[choices[0]]
    if "" in labels:
        raise ValueError(f"{name} has a row with no label in {choices[0]!r}. Fill it in.")
    if labels.has_duplicates:
        repeated = listing(labels[labels.duplicated()].unique())
        raise ValueError(f"{name} has several rows for {repeated}. Keep one of each.")
    return frame.drop(columns=choices[0]).set_axis(labels)


def _find_header(grid: Grid, *groups: list[str]) -> tuple[int, list[int]] | None:
    """The first row that has a column from each group of words, and those columns."""
    for row in range(min(HEADER_ROWS, len(grid.cells))):
        found = [words.known(grid.texts(row), group) for group in groups]
        if all(found):
            return row, [places[0] for places in found]
    return None


def _data_rows(
    grid: Grid, header: int, columns: list[int], is_data: Callable[[ObjectArray], bool]
) -> IntArray:
    """The rows under the header, without footnotes, units, totals and repeats of the header."""
    names = grid.texts(header)
    width = max(column for column, name in enumerate(names) if name) + 1
    rows = []
    for row in range(header + 1, len(grid.cells)):
        texts = grid.texts(row)
        is_total = any(map(words.TOTAL.fullmatch, texts))
        if texts == names or is_total or not is_data(grid.cells[row, columns]):
            continue
        if any(texts[width:]):
            raise grid.error(TOO_MANY_CELLS, row)
        rows.append(row)
    if not rows:
        raise grid.error(NO_ROWS)
    return np.array(rows)


def _coordinates(grid: Grid, decimal: str | None) -> pd.DataFrame | None:
    degrees = _find_header(grid, words.LATITUDE, words.LONGITUDE)
    if not (found := degrees or _find_header(grid, ["x", "easting"], ["y", "northing"])):
        return None
    header, columns = found
    first_cells = grid.cells[header + 1 : header + 4, columns].ravel()
    if not degrees and not any(map(is_number, first_cells)):  # x and y may name regions
        return None
    rows = _data_rows(grid, header, columns, lambda cells: any(map(is_number, cells)))
    if degrees and decimal is None:  # no angle has thousands, so any comma is a decimal mark
        decimal = "," if any("," in text for c in columns for text in grid.column(c, rows)) else "."
    values = to_numbers(grid, rows, columns, decimal)
    if len(blank := rows[np.isnan(values).any(axis=1)]):
        raise grid.error("a coordinate is missing. Fill it in, or remove the row.", blank[0])
    names = grid.texts(header)
    labels = {name: grid.column(c, rows) for c, name in enumerate(names) if c not in columns}
    coords = dict(zip(("lat", "lon") if degrees else ("x", "y"), values.T, strict=True))
    return pd.DataFrame(labels | coords).drop_duplicates()


def _matrix(grid: Grid, decimal: str | None) -> pd.DataFrame | FloatArray | None:
    """A square of numbers, with the same labels down and across or with none."""
    height, width = grid.cells.shape
    for header in range(min(HEADER_ROWS, height - 2)):
        names = grid.texts(header)
        for side in (0, width - 1):
            columns = [column for column in range(width) if column != side]
            across = [names[column] for column in columns]
            wanted = set(across)
            rows = [r for r in range(header + 1, height) if as_text(grid.cells[r, side]) in wanted]
            down = grid.column(side, rows)
            # An edge list has three columns too, but a name above the first.
            large_enough = len(wanted) > (2 if names[side] else 1)
            if large_enough and sorted(down) == sorted(wanted) == sorted(across):
                values = to_numbers(grid, rows, columns, decimal)
                return pd.DataFrame(np.nan_to_num(values), down, across)
    if height == width > 3 and all(map(is_number, grid.cells.ravel())):
        return to_numbers(grid, range(height), range(width), decimal)
    return None


def _edges(grid: Grid, decimal: str | None) -> pd.DataFrame:
    if not (found := _find_header(grid, words.ORIGIN, words.DESTINATION)):
        grid, header = _unnamed_edges(grid)
        found = header, [0, 1]
    header, ends = found
    names = grid.texts(header)
    rows = _data_rows(grid, header, ends, lambda cells: "" not in cells)
    source, target = (grid.column(end, rows) for end in ends)
    edges = pd.DataFrame({"source": source, "target": target})
    if weight := words.known(names, words.WEIGHT)[:1]:
        edges["weight"] = to_numbers(grid, rows, weight, decimal)[:, 0]
        if len(blank := rows[edges["weight"].isna()]):
            raise grid.error("the weight is missing. Fill it in, or remove the row.", blank[0])
        return edges
    first = grid.cells[rows[0]]
    if numeric := [n for c, n in enumerate(names) if c not in ends and n and is_number(first[c])]:
        warn(
            f'{grid.name}: ignored {listing(numeric)}. A column of weights must be named "weight".',
            GeographyWarning,
        )
    return edges


def _unnamed_edges(grid: Grid) -> tuple[Grid, int]:
    """Pairs under other names, or under none: the grid with a header, and that header's row."""
    pairs = [row for row in range(len(grid.cells)) if (grid.cells[row, :2] != "").sum() == 2]
    first, sources, targets = [], set(), set()
    if pairs:
        first = grid.texts(pairs[0])
        sources, targets = (set(grid.column(end, pairs[1:])) for end in (0, 1))
    labels = sources | targets
    # In an edge list, both columns draw on the same labels.
    if grid.cells.shape[1] > 3 or not (sources & targets or set(first) & labels):
        raise grid.error(
            "this is no edge list, matrix or table of coordinates "
            f"({listing(map(repr, grid.texts(0)))}). "
            "Name its columns source and target, or id, lat and lon."
        )
    if not set(first[:2]) & labels and not is_number(first[-1]):
        warn(
            f"{grid.name}: took {first[0]!r} and {first[1]!r} for the header. "
            "Name them source and target to be sure.",
            GeographyWarning,
        )
        return grid, pairs[0]
    names = np.array([["source", "target", "weight"][: len(first)]], dtype=object)
    return replace(grid, cells=np.vstack([names, grid.cells]), lines=np.r_[0, grid.lines]), 0
