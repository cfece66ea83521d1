"""The regions' sizes and the official figures, from files, from the main table or from Python."""

from pathlib import Path
from typing import Any

import pandas as pd

from .._checks import listing, warn
from ..exceptions import DataWarning
from ..forecasters.base._figures import as_series
from ..forecasters.base._hierarchy import HierarchyForecast
from ..io import Reading
from ..io import _vocabulary as words
from ..io._stages import reading_of
from ..io.grid._formats import read_grids
from ..io.header._label_kinds import is_called
from ..io.periods_and_numbers._labels import period_parts
from ..io.periods_and_numbers._numbers import is_number
from ..io.periods_and_numbers._periods import ParseOptions
from ..panel._calendar import Calendar
from ..panel._labels import describe_missing, plain_label
from ..weights._ids import respelled
from ._covariates import from_table
from ._data import Data
from ._facts import NotByRegionError, by_region
from ._options import Options, is_path

_TOTAL = "total", "total"


def read_size(options: Options, y: pd.DataFrame) -> Any:
    """A file has a row for each region, or is a panel. Other text names a column."""
    if not is_path(source := options.size):
        return source
    if not (path := Path(source)).is_file():
        size = from_table(options, str(source))
    elif (plain := _size_by_region(path, y.columns, options.decimal)) is not None:
        return plain
    else:
        layouts = f"a row for each region ({listing(y.columns)}), or sizes by period"
        size = _read(path, options, None, layouts, flows=y.columns.nlevels > 1).panel
    return size.set_axis(respelled(size.columns, y.columns), axis=1)


def _size_by_region(path: Path, regions: pd.Index, decimal: str | None) -> pd.Series | None:
    try:
        facts = by_region(path, regions)
    except NotByRegionError:
        return None
    if sum(bool(period_parts(name)) for name in facts.texts) > 1:  # periods run across
        return None
    sizes = [
        place
        for place, (name, cells) in enumerate(facts.texts.fillna("").items())
        if cells.map(is_number).any() and not (is_called(name) or words.known([name], words.TIME))
    ]
    if len(sizes) != 1:
        found = listing(map(repr, facts.texts.columns[sizes])) or "none"
        raise ValueError(f"{path.name} must have one column of sizes, but has {found}. Keep one.")
    return facts.numbers(sizes[0], decimal)


def check_given(options: Options, data: Data) -> None:
    """Before the fit, which may take long."""
    for name in (x for x in options.given if is_path(x) and not Path(x).is_file()):
        if name not in data.aside:
            raise ValueError(
                f"{name} is neither a file nor a total in the main table "
                f"({listing(data.aside.columns) or 'it has none'}). Check its name."
            )


def read_given(options: Options, data: Data, source: HierarchyForecast) -> pd.Series:
    """By (level, group, time)."""
    parts = []
    for given in options.given:
        if is_path(given) and not Path(given).is_file():
            total = data.aside[given].dropna()
            ahead = total[total.index > data.y.index[-1]]
            given = _labelled((ahead if len(ahead) else total[-1:]).to_frame(), [given], source)
        elif is_path(given) or (isinstance(given, pd.DataFrame) and given.index.nlevels < 3):
            given = _from_table(given, options, source)
        parts += as_series(given).items()
    keys, values = zip(*parts, strict=True)
    levels = [
        pd.Index(level, dtype=object, tupleize_cols=False) for level in zip(*keys, strict=True)
    ]
    return pd.Series(values, pd.MultiIndex.from_arrays(levels))


def _from_table(table: Any, options: Options, source: HierarchyForecast) -> pd.Series:
    """With a column of groups and perhaps one of levels, as totals.csv has; or else a panel."""
    grid = next(iter(read_grids(table, None, None).values()))
    header, calendar = grid.texts(0), source.sample.panel.calendar
    layouts = "periods of one length, and a column for each group or the columns group and value"
    found = {x: header[k] for x in ("level", "group", "value") for k in words.known(header, [x])}
    columns = (
        {"region": found.get("group"), "value": found.get("value")} if "group" in found else {}
    )
    if not {"level", "group"} <= found.keys():
        reading = _read(table, options, calendar, layouts, **columns)
        unnamed = reading.panel.shape[1] == 1 and not columns
        return _labelled(reading.panel, list(reading.panel) if unnamed else reading.totals, source)
    place = header.index(found["level"])
    known = {(str(level), str(group)): (level, group) for level, group in source.series}
    figures: dict[Any, pd.Series] = {}
    for level in sorted({grid.texts(row)[place] for row in range(1, len(grid.cells))} - {""}):
        panel = _read(
            table, options, calendar, layouts, select={found["level"]: level}, **columns
        ).panel
        figures |= {known.get((level, k), (level, k)): x for k, x in panel.items()}
    return pd.concat(figures)


def _labelled(panel: pd.DataFrame, totals: list[str], source: HierarchyForecast) -> pd.Series:
    """By (level, group, time). One of the `totals` that is like no group is the total of all."""
    groups = source.series.get_level_values("group").map(str)
    figures, unknown = {}, [label for label in panel if label not in groups]
    mistyped = set(map(plain_label, unknown)) & set(map(plain_label, groups[1:]))
    if len(unknown) == 1 and not mistyped and (unknown[0] in totals or words.is_total(unknown[0])):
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


def _read(
    table: Any, options: Options, calendar: Calendar | None, layouts: str, **more: Any
) -> Reading:
    """The options that a reader's error may advise are the main table's, so `layouts` are named."""
    name = Path(table).name if is_path(table) else "The frame"
    try:
        parsing = ParseOptions(**options.formats, calendar=calendar)
        reading = reading_of(table, parsing, more.pop("flows", False), **more)
    except ValueError as error:
        cause = str(error).rpartition(". ")[0] or str(error)
        raise ValueError(f"{cause}. {name} must have {layouts}.") from None
    for note in reading.notes:
        warn(f"{name}: {note}", DataWarning)
    if reading.other_numbers:
        warn(f"{name}: left out the columns {listing(reading.other_numbers)}.", DataWarning)
    reading.panel.attrs = {}
    return reading
