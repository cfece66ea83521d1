"""Covariates, each from a file of its own or from a column of the main table."""

from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd

from .._checks import listing
from ..io import read_covariates, read_panel
from ..io._vocabulary import ColumnError
from ..io.grid._formats import read_grids
from ..io.header._label_kinds import is_called
from ..io.periods_and_numbers._numbers import is_missing, is_number, to_numbers
from ._arguments import reading_options


def columns_in(options: Namespace) -> list[str]:
    """The main table's columns that the flags name."""
    given = *options.covariates, *options.past_covariates, *options.static_covariates
    return [name for name in given if not Path(name).is_file()]


def name_of(given: str) -> str:
    return Path(given).stem if Path(given).is_file() else given


def read_X(options: Namespace, y: pd.DataFrame) -> pd.DataFrame | None:
    """A file holds a panel like y, or one column for all regions."""
    given, frames = [*options.covariates, *options.past_covariates], {}
    names = pd.Index(map(name_of, given))
    if names.has_duplicates:
        twice = listing(names[names.duplicated()])
        raise ValueError(f"Two covariates are named {twice}. Drop or rename one.")
    for name, source in zip(names, given, strict=True):
        x = _from_file(options, source) if Path(source).is_file() else _from_table(options, source)
        if x.columns.nlevels == y.columns.nlevels and x.reindex_like(y).equals(y):
            raise ValueError(f"The covariate {name} is y itself. Drop it.")
        common = x.shape[1] == 1 and x.columns[0] not in y.columns
        frames[name] = (
            pd.concat([x.iloc[:, 0]] * y.shape[1], axis=1, keys=y.columns) if common else x
        )
    return pd.concat(frames, axis=1).sort_index() if frames else None


def read_static(options: Namespace, y: pd.DataFrame) -> pd.DataFrame | None:
    """A column of the main table gives each region's value at y's end."""
    frames = [
        by_region(Path(source), y.columns, True, options.decimal)
        if Path(source).is_file()
        else _from_table(options, source).loc[: y.index[-1]].ffill().iloc[-1].to_frame(source)
        for source in options.static_covariates
    ]
    return pd.concat(frames, axis=1) if frames else None


def by_region(
    path: Path, regions: pd.Index, numbers: bool = False, decimal: str | None = None
) -> pd.DataFrame:
    """A table with a header, the regions in one column, and a fact in each of the others.

    With `numbers`, the columns that hold nothing else are read as such.
    """
    grid = next(iter(read_grids(path, None, None).values()))
    rows = pd.RangeIndex(1, len(grid.cells))
    table = pd.DataFrame(list(map(grid.texts, rows)), rows, grid.texts(0))
    matches = table.isin(regions.to_flat_index()).sum()
    if table.shape[1] < 2 or not matches.any():
        raise ValueError(
            f"{path.name} needs a column with the regions ({listing(regions)}), and one for "
            "each level or fact."
        )
    # Numbered regions may also match a column of ranks.
    table, key = table.drop_duplicates(), (2 * matches + list(map(is_called, table))).argmax()
    labels = pd.Index(table.iloc[:, key])
    if labels.has_duplicates:
        repeated = listing(labels[labels.duplicated()].unique())
        raise ValueError(f"{path.name} puts {repeated} in several groups. Keep one row for each.")
    for place, (name, cells) in enumerate(table.items()) if numbers else ():
        if place != key and all(is_number(cell) or is_missing(cell) for cell in cells):
            table[name] = to_numbers(grid, cells.index.to_numpy(), np.array([place]), decimal)
    return table.drop(columns=table.columns[key]).set_axis(labels).replace("", None)


def _from_file(options: Namespace, path: str) -> pd.DataFrame:
    x = read_panel(
        path, decimal=options.decimal, dayfirst=options.dayfirst, language=options.language
    )
    x.attrs = {}
    return x


def _from_table(options: Namespace, column: str) -> pd.DataFrame:
    if options.file is None:
        raise ValueError(f"There is no file {column}. Check its name.")
    settings = reading_options(options)
    del settings["value"]
    try:
        return pd.DataFrame(read_covariates(options.file, column, **settings)[column])
    except ColumnError:
        raise ValueError(
            f"{column} is neither a file nor a column of {options.file.name}. Check its name."
        ) from None
