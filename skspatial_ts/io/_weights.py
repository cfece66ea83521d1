"""Read who neighbours whom, or where the regions lie."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._checks import listing, require, warn
from .._typing import IntArray
from ..exceptions import GeographyWarning
from ..weights import KNN, Neighbors
from . import _vocabulary as words
from ._grid import Grid, as_text, read_grid
from ._numbers import is_number, to_numbers
from ._text import checked_path, read_text

_SHAPES = {".geojson", ".json", ".shp", ".gpkg", ".zip"}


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
    region : str, optional
        The column of labels beside coordinates or shapes.
    regions : list, optional
        y's labels, from which that column is recognised.
    k : int, default 4
        The number of neighbours, for coordinates and points.
    directed : bool, default False
        For an unweighted edge list, as in `Neighbors`.
    sheet, decimal, encoding
        As for `read_panel`.

    Returns
    -------
    Neighbors or KNN
        Ready for any forecaster. What was read is its `source` or its `coords`; labels stay text.
    """
    file = checked_path(path)
    if file.suffix.lower() == ".gal":
        return Neighbors(_read_gal(file, encoding))
    if file.suffix.lower() in _SHAPES:
        frame = _labelled(file.name, _read_shapes(file), region, regions)
        if frame.geom_type.isin(["Polygon", "MultiPolygon"]).any():
            return Neighbors(frame)
    else:
        grid = read_grid(file, sheet, encoding)
        if (points := _coordinates(grid, decimal)) is None:
            matrix = _matrix(grid, decimal)
            return (
                Neighbors(_edges(grid, decimal), directed) if matrix is None else Neighbors(matrix)
            )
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
            f"Export it again."
        )
    return neighbours


def _read_shapes(file: Path) -> Any:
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
) -> Any:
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
        choices = (
            [unique[place] for place in words.known(unique, words.REGION)[:1]] or unique or names
        )
    if len(choices) != 1:
        raise ValueError(
            f"{name}: cannot tell which column names the regions ({listing(names, 12)}). "
            f"Pass region=."
        )
    labels = texts[choices[0]]
    if "" in labels:
        raise ValueError(f"{name} has a row with no label in {choices[0]!r}. Fill it in.")
    if labels.has_duplicates:
        raise ValueError(
            f"{name} has several rows for {listing(labels[labels.duplicated()].unique())}. "
            f"Keep one of each."
        )
    return frame.drop(columns=choices[0]).set_axis(labels)


def _header(grid: Grid, *groups: list[str]) -> tuple[int, list[int]] | None:
    """The first row that has a column from each group of words, and those columns."""
    for row in range(min(60, len(grid.cells))):
        found = [words.known(grid.texts(row), group) for group in groups]
        if all(found):
            return row, [places[0] for places in found]
    return None


def _body(grid: Grid, header: int, columns: list[int], is_data: Any) -> IntArray:
    """The rows under the header, without footnotes, units, totals and repeats of the header."""
    names = grid.texts(header)
    width = max(column for column, name in enumerate(names) if name) + 1
    rows = []
    for row in range(header + 1, len(grid.cells)):
        texts = grid.texts(row)
        if (
            texts == names
            or not is_data(grid.cells[row, columns])
            or any(map(words.TOTAL.fullmatch, texts))
        ):
            continue
        if any(texts[width:]):
            raise grid.error(
                "this row has more cells than the header. Quote cells that hold the separator.", row
            )
        rows.append(row)
    if not rows:
        raise grid.error("there are no rows of data under the header. Export it again.")
    return np.array(rows)


def _coordinates(grid: Grid, decimal: str | None) -> pd.DataFrame | None:
    degrees = _header(grid, words.LATITUDE, words.LONGITUDE)
    if not (found := degrees or _header(grid, ["x", "easting"], ["y", "northing"])):
        return None
    header, columns = found
    if not degrees and not any(
        map(is_number, grid.cells[header + 1 : header + 4, columns].ravel())
    ):
        return None
    rows = _body(grid, header, columns, lambda cells: any(map(is_number, cells)))
    if degrees and decimal is None:  # no angle has thousands, so any comma is a decimal mark
        decimal = (
            ","
            if any(
                "," in as_text(cell) for cell in grid.cells[np.ix_(rows, np.array(columns))].ravel()
            )
            else "."
        )
    values = to_numbers(grid, rows, np.array(columns), decimal)
    if np.isnan(values).any():
        raise grid.error(
            "a coordinate is missing. Fill it in, or remove the row.",
            rows[np.isnan(values).any(axis=1).argmax()],
        )
    names = grid.texts(header)
    labels = {
        names[c]: [as_text(cell) for cell in grid.cells[rows, c]]
        for c in range(len(names))
        if c not in columns
    }
    frame = pd.DataFrame(
        labels | dict(zip(("lat", "lon") if degrees else ("x", "y"), values.T, strict=True))
    )
    return frame.drop_duplicates()


def _matrix(grid: Grid, decimal: str | None) -> Any:
    """A square of numbers, with the same labels down and across or with none."""
    cells, everything = grid.cells, np.arange(grid.cells.shape[1])
    for header in range(min(60, len(cells) - 2)):
        names = grid.texts(header)
        for side in (0, len(names) - 1):
            across = [name for column, name in enumerate(names) if column != side]
            wanted = set(across)
            rows = np.array(
                [r for r in range(header + 1, len(cells)) if as_text(cells[r, side]) in wanted]
            )
            down = [as_text(cells[row, side]) for row in rows]
            columns = np.delete(everything, side)
            if (
                len(wanted) > 1
                and sorted(down) == sorted(wanted) == sorted(across)
                and (len(wanted) > 2 or not names[side])
            ):
                values = to_numbers(grid, rows, columns, decimal)
                return pd.DataFrame(np.nan_to_num(values), down, across)
    if len(cells) == len(everything) > 3 and all(map(is_number, cells.ravel())):
        return to_numbers(grid, everything, everything, decimal)
    return None


def _edges(grid: Grid, decimal: str | None) -> pd.DataFrame:
    if not (found := _header(grid, words.ORIGIN, words.DESTINATION)):
        grid, found = _unnamed_edges(grid)
    header, ends = found
    names = grid.texts(header)
    rows = _body(grid, header, ends, lambda cells: all(cell != "" for cell in cells))
    sides = ([as_text(cell) for cell in grid.cells[rows, end]] for end in ends)
    edges = pd.DataFrame(dict(zip(("source", "target"), sides, strict=True)))
    if weight := words.known(names, words.WEIGHT)[:1]:
        edges["weight"] = to_numbers(grid, rows, np.array(weight), decimal)[:, 0]
        if (blank := edges["weight"].isna()).any():
            raise grid.error(
                "the weight is missing. Fill it in, or remove the row.", rows[blank.argmax()]
            )
    elif numeric := [
        name
        for c, name in enumerate(names)
        if c not in ends and name and is_number(grid.cells[rows[0], c])
    ]:
        warn(
            f'{grid.name}: ignored {listing(numeric)}. A column of weights must be named "weight".',
            GeographyWarning,
        )
    return edges


def _unnamed_edges(grid: Grid) -> tuple[Grid, tuple[int, list[int]]]:
    """Pairs under other names, or under none. Their columns must draw on the same labels."""
    pairs = [row for row in range(len(grid.cells)) if (grid.cells[row, :2] != "").sum() == 2]
    sides = (
        [{as_text(grid.cells[row, end]) for row in pairs[1:]} for end in (0, 1)]
        if pairs
        else [set(), set()]
    )
    recurring = sides[0] & sides[1] or (pairs and set(grid.texts(pairs[0])) & (sides[0] | sides[1]))
    if grid.cells.shape[1] > 3 or not recurring:
        raise grid.error(
            f"this is no edge list, matrix or table of coordinates "
            f"({listing(map(repr, grid.texts(0)))}). "
            "Name its columns source and target, or id, lat and lon."
        )
    first = grid.texts(pairs[0])
    if not set(first[:2]) & (sides[0] | sides[1]) and not is_number(first[-1]):
        warn(
            f"{grid.name}: took {first[0]!r} and {first[1]!r} for the header. "
            f"Name them source and target to be sure.",
            GeographyWarning,
        )
        return grid, (pairs[0], [0, 1])
    names = np.array([["source", "target", "weight"][: len(first)]], dtype=object)
    return replace(grid, cells=np.vstack([names, grid.cells]), lines=np.r_[0, grid.lines]), (
        0,
        [0, 1],
    )
