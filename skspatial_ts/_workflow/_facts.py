"""A table with a row for each region: its groups, its size or other facts."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._checks import listing
from ..io import _vocabulary as words
from ..io._cells import HEADER_ROWS, Grid
from ..io.grid._formats import read_grids
from ..io.header._label_kinds import is_called
from ..io.periods_and_numbers._numbers import is_missing, is_number, to_numbers
from ..weights._ids import respelled


class NotByRegionError(ValueError):
    """No column of the table names each region once."""


class Facts(NamedTuple):
    grid: Grid
    rows: list[int]
    columns: list[int]
    texts: pd.DataFrame  # of those cells, by region

    def numbers(self, place: int, decimal: str | None) -> pd.Series:
        values = to_numbers(self.grid, self.rows, self.columns[place : place + 1], decimal)
        return pd.Series(values[:, 0], self.texts.index, name=self.texts.columns[place])

    def with_numbers(self, decimal: str | None) -> pd.DataFrame:
        """The columns that hold nothing else are read as such."""
        table = self.texts.copy()
        for place, (name, cells) in enumerate(self.texts.fillna("").items()):
            if all(is_number(cell) or is_missing(cell) for cell in cells):
                table[name] = self.numbers(place, decimal)
        return table


def by_region(source: Any, regions: pd.Index) -> Facts:
    """From a file or a frame. Flows have a column for their origins and one for destinations."""
    grid = next(iter(read_grids(source, None, None).values()))
    name = source.name if isinstance(source, Path) else "The frame"
    filled = (grid.cells[:HEADER_ROWS] != "").sum(axis=1)
    header = int(np.argmax(filled >= min(filled.max(), max(grid.cells.shape[1] - 1, 2))))
    rows, titles = pd.RangeIndex(header + 1, len(grid.cells)), grid.texts(header)
    table = pd.DataFrame(list(map(grid.texts, rows)), rows).drop_duplicates()
    places = pd.Index(
        [x for level in range(regions.nlevels) for x in regions.unique(level)]
    ).unique()
    labels = [respelled(pd.Index(cells), places) for _, cells in table.items()]
    matches = np.array([one.isin(places).sum() for one in labels])
    if len(titles) < 2 or not matches.any():
        raise NotByRegionError(
            f"{name} needs a column with the regions ({listing(regions)}), and one for each level "
            "or fact."
        )
    ends = [*words.known(titles, words.ORIGIN)[:1], *words.known(titles, words.DESTINATION)[:1]]
    # Numbered regions may also match a column of ranks.
    key = int((2 * matches + list(map(is_called, titles))).argmax())
    keys = ends if regions.nlevels == len(ends) == 2 else [key]
    index = pd.MultiIndex.from_arrays([labels[k] for k in keys]) if len(keys) > 1 else labels[key]
    if index.has_duplicates:
        repeated = listing(index[index.duplicated()].unique())
        raise NotByRegionError(f"{name} puts {repeated} in several groups. Keep one row for each.")
    columns = [column for column in table if column not in keys]
    texts = (
        table[columns]
        .set_axis([titles[k] for k in columns], axis=1)
        .set_axis(index.set_names([None] * len(keys)))
    )
    return Facts(grid, table.index.tolist(), columns, texts.replace("", None))
