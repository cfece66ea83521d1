"""The regions' sizes and the official figures, from files, from the main table or from Python."""

from pathlib import Path
from typing import Any

import pandas as pd

from .._checks import listing
from ..forecasters.base._hierarchy import HierarchyForecast
from ..io import inspect, read_panel
from ..io.grid._formats import read_grids
from ..panel._labels import describe_missing
from ..weights._ids import respelled
from ._covariates import by_region, from_table
from ._options import Options, is_path

_TOTAL = "total", "total"


def read_size(options: Options, y: pd.DataFrame) -> Any:
    """A file has a row for each region, or is a panel. Other text names a column."""
    if not is_path(source := options.size):
        return source
    if not (path := Path(source)).is_file():
        return from_table(options, str(source))
    try:
        facts = by_region(path, y.columns, True, options.decimal).select_dtypes("number")
    except ValueError:  # the regions are in the header, or have a row for each period
        facts = pd.DataFrame()
    if facts.shape[1] == 1:
        return facts.iloc[:, 0]
    try:
        size = inspect(path, flows=y.columns.nlevels > 1, **_formats(options)).panel
    except ValueError as error:
        raise ValueError(
            f"{path.name} must hold the regions ({listing(y.columns)}) with one column of sizes, "
            f"or else sizes by period. As the latter, {error}"
        ) from None
    return size.set_axis(respelled(size.columns, y.columns), axis=1)


def read_given(options: Options, aside: pd.DataFrame, source: HierarchyForecast) -> Any:
    """`aside` are the series of the main table that are not forecast, after y's last period."""
    if len(options.given) == 1 and not is_path(options.given[0]):
        return options.given[0]
    parts = []
    for given in options.given:
        if not is_path(given):
            parts.append(given if given.index.nlevels > 1 else pd.concat({_TOTAL: given}))
        elif Path(given).is_file():
            parts.append(_from_file(Path(given), options, source))
        elif given in aside:
            parts.append(_labelled(aside[[given]], [given], source))
        else:
            raise ValueError(
                f"{given} is neither a file nor a total in the main table "
                f"({listing(aside.columns) or 'it has none'}). Check its name."
            )
    keys = [key for part in parts for key in part.index]
    return pd.Series([x for part in parts for x in part], pd.MultiIndex.from_tuples(keys))


def _from_file(path: Path, options: Options, source: HierarchyForecast) -> pd.Series:
    """With the columns level and group, as totals.csv has them; or else a panel of groups."""
    grid = next(iter(read_grids(path, None, None).values()))
    if not {"level", "group"} <= set(header := grid.texts(0)):
        reading = inspect(path, flows=False, **_formats(options))
        totals = list(reading.panel) if reading.panel.shape[1] == 1 else reading.totals
        return _labelled(reading.panel, totals, source)
    columns: dict[str, Any] = {"region": "group", "value": "value" if "value" in header else None}
    levels = {grid.texts(row)[header.index("level")] for row in range(1, len(grid.cells))}
    known = {(str(level), str(group)): (level, group) for level, group in source.series}
    figures: dict[Any, pd.Series] = {}
    for level in sorted(levels - {""}):
        panel = read_panel(path, select={"level": level}, **columns, **_formats(options))
        figures |= {known.get((level, k), (level, k)): x for k, x in panel.items()}
    return pd.concat(figures)


def _labelled(panel: pd.DataFrame, totals: list[str], source: HierarchyForecast) -> pd.Series:
    """By (level, group, time). One of the `totals` that is no group is the total of all."""
    groups = source.series.get_level_values("group").map(str)
    figures, unknown = {}, [label for label in panel if label not in groups]
    if len(unknown) == 1 and unknown[0] in totals:
        figures[_TOTAL] = panel[unknown.pop()]
    if unknown:
        lacking = describe_missing(pd.Index(unknown), groups)
        raise ValueError(
            f"given names what is neither the total nor a group: {lacking}. Call the total "
            '"total", and pass the others in groups=.'
        )
    for label in panel.columns.intersection(groups):
        first, *others = (groups == label).nonzero()[0]
        if any((source.summing[[first]] != source.summing[[k]]).nnz for k in others):
            raise ValueError(
                f"given's {label} is a group of several levels. Use a table with the columns "
                "level, group, time and value."
            )
        figures[source.series[first]] = panel[label]
    return pd.concat(figures)


def _formats(options: Options) -> dict[str, Any]:
    return {name: getattr(options, name) for name in ("decimal", "dayfirst", "language", "weeks")}
