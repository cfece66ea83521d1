"""Covariates, each from a file of its own, from a column of the main table, or from Python."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from .._checks import InputTypeError, listing
from ..io import read_covariates, read_panel
from ..io._vocabulary import ColumnError
from ..panel._calendar import Calendar
from ..panel._frames import is_long
from ..weights._ids import respelled
from ._facts import by_region
from ._options import Options, is_path


def columns_in(options: Options) -> list[str]:
    """The main table's columns that the options name."""
    given = *options.covariates, *options.past_covariates, *options.static_covariates, options.size
    return [str(name) for name in given if is_path(name) and not Path(name).is_file()]


def read_X(options: Options, y: pd.DataFrame) -> tuple[pd.DataFrame | None, list[str]]:
    """X, and the names of its past covariates."""
    known, past = (
        [pair for source in sources for pair in _named(options, source, y)]
        for sources in (options.covariates, options.past_covariates)
    )
    names, frames = pd.Index([name for name, _ in known + past]), {}
    calendar = Calendar.of(y.index)
    if names.has_duplicates:
        twice = listing(names[names.duplicated()])
        raise ValueError(f"Two covariates are named {twice}. Drop or rename one.")
    for name, x in known + past:
        if x.columns.nlevels == y.columns.nlevels and x.reindex_like(y).equals(y):
            raise ValueError(f"The covariate {name} is y itself. Drop it.")
        common = x.shape[1] == 1 and x.columns[0] not in y.columns
        x = x.set_axis(for_all(y.columns) if common else respelled(x.columns, y.columns), axis=1)
        own = calendar.like(x.index)
        frames[name] = x.set_axis(own) if own.is_unique else x
    return pd.concat(frames, axis=1).sort_index() if frames else None, [name for name, _ in past]


def for_all(regions: pd.Index) -> pd.Index:
    """The label of a covariate's one column, which applies to all these regions."""
    return pd.Index([("",) * regions.nlevels if regions.nlevels > 1 else ""])


def read_static(options: Options, y: pd.DataFrame) -> pd.DataFrame | None:
    """A column of the main table gives each region's value at y's end."""

    def read(source: Any) -> pd.DataFrame:
        if not is_path(source):
            return pd.DataFrame(source)
        if Path(source).is_file():
            return by_region(Path(source), y.columns).with_numbers(options.decimal)
        return from_table(options, source).loc[: y.index[-1]].ffill().iloc[-1].to_frame(source)

    frames = list(map(read, options.static_covariates))
    return pd.concat(frames, axis=1) if frames else None


def from_table(options: Options, column: str) -> pd.DataFrame:
    if not is_path(source := options.source) and not isinstance(source, pd.DataFrame):
        raise ValueError(f"There is no file {column}. Check its name.")
    settings = {name: x for name, x in options.reading.items() if name != "value"}
    try:
        return pd.DataFrame(read_covariates(source, str(column), **settings)[str(column)])
    except ColumnError:
        table = Path(source).name if is_path(source) else "the frame"
        raise ValueError(
            f"{column} is neither a file nor a column of {table}. Check its name."
        ) from None


def _named(options: Options, source: Any, y: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each covariate as a panel like y, or as one column for all regions."""
    if is_path(source) and Path(source).is_file():
        (x := read_panel(source, **options.formats)).attrs = {}
        yield Path(source).stem, x
    elif is_path(source):
        yield str(source), from_table(options, source)
    elif isinstance(source, pd.Series):
        yield from _named(options, {source.name or "x": source}, y)
    elif isinstance(source, Mapping):
        for name, x in source.items():
            wide = x.unstack(list(range(x.index.nlevels - 1))) if is_long(x) else x
            yield str(name), pd.DataFrame(wide)
    elif not isinstance(source, pd.DataFrame):
        raise InputTypeError(
            "A covariate must be a file, a column's name, a frame like X, or a dict of panels by "
            f"name; got {type(source).__name__}."
        )
    elif source.columns.nlevels == y.columns.nlevels and y.columns.isin(source.columns).all():
        raise ValueError('A covariate by region needs a name. Pass it as {"price": frame}.')
    else:
        yield from _named(options, {name: source[name] for name in source.columns.unique(0)}, y)
