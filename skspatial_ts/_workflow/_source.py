"""The main table: a file, a frame or a data set, without what cannot be forecast."""

from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.utils import Bunch

from .._checks import InputTypeError, check_choice, counted, listing, warn
from ..datasets import load_us_income
from ..exceptions import DataWarning
from ..io import Reading, inspect
from ..io import _vocabulary as words
from ..io._stages import flow_totals
from ..io.panel._regions import totals_among
from ..panel._calendar import Calendar
from ..panel._frames import is_long, text_columns
from ..panel._gaps import has_ended, longest_delay
from ..panel._panel import Panel
from ..panel._release import Release, regions_after
from ..weights._ids import respelled
from ._options import Options, is_path

_SIDES = ["origin", "destination"]


def source_of(options: Options) -> tuple[str, Any, Bunch]:
    """Its title, the file or frame, and the data set with its geography, which may be empty."""
    source = options.source
    check_choice("example", options.example, (None, "us_income"))
    if options.example and source is None:
        return "US income per head", (dataset := load_us_income()).y, dataset
    if options.example:
        raise ValueError("There is a source and an example. Drop one of them.")
    if isinstance(source, Bunch):
        return "the panel", source.y, source
    if is_path(source):
        return Path(source).name, source, Bunch()
    if not isinstance(source, pd.Series | pd.DataFrame):
        raise InputTypeError(
            f"source must be a file's name or a pandas frame; got {type(source).__name__}."
        )
    frame = source.to_frame(source.name or "y") if source.ndim == 1 else source
    name = options.value or (frame.columns[0] if frame.shape[1] == 1 else "the panel")
    return str(name), frame, Bunch()


def read(source: Any, options: Options) -> Reading:
    """A frame that is a panel already keeps its labels as they are."""
    if is_path(source) or not _is_panel(source) or any(options.reading.values()):
        return inspect(source, flows=options.flows or None, **options.reading)
    y = as_frame(Panel.read(source))
    if len(empty := y.columns[y.count() == 0]):
        _say_left_out(empty, "having no value")
    y, levels = y.drop(columns=empty), y.columns.nlevels
    if levels > 2 or (levels == 2 and not options.flows and set(y.columns.names) - {None, *_SIDES}):
        raise ValueError(
            f"The regions have the levels {listing(y.columns.names)}. Keep one, and pass the "
            "others as groups. For origins and destinations, pass flows=True."
        )
    y = y.rename_axis(columns=_SIDES if levels == 2 else "region")
    y.attrs = {"names": source.attrs.get("names", {})}
    as_text = y.rename(columns=str)
    found = flow_totals(as_text, _SIDES) if levels == 2 else totals_among(as_text, "region")
    labels = {label for level in range(levels) for label in y.columns.unique(level)}
    return Reading(y, sorted((x for x in labels if str(x) in found), key=str), y[:0], {}, [])


def as_frame(panel: Panel) -> pd.DataFrame:
    """From the first value to the last."""
    y = pd.DataFrame(panel.values, panel.times, panel.regions)
    y = y[panel.calendar.exist(pd.RangeIndex(len(y)).to_numpy())]
    return y.loc[y.first_valid_index() : y.last_valid_index()]


def merged(panel: Panel, y: pd.DataFrame, withdraw: bool) -> pd.DataFrame:
    """A saved model's history with the release y, as an update would make it."""
    (release,) = Release.read(y.set_axis(respelled(y.columns, panel.regions), axis=1), withdraw)
    panel = panel.with_regions(regions_after([panel], [release]))
    release.warn_of_kept_values(panel)
    return as_frame(release.added_to(panel))


def without_totals(reading: Reading, kept: pd.Index) -> pd.DataFrame:
    """Those regions are `kept` whatever they look like."""
    y = reading.panel.copy()
    y.attrs = {}  # pandas would copy them at every step
    if (totals := ~y.columns.isin(reading.without_totals().columns) & ~y.columns.isin(kept)).any():
        labels = y.columns[totals].to_frame().to_numpy()
        names = [label for label in reading.totals if label in labels]
        _say_left_out(names, "being totals of others (keep_all=True keeps them)")
    return y.loc[:, ~totals]


def without_ended(y: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
    sp = Calendar.of(y.index).seasonal_period
    if (ended := has_ended(y.notna().to_numpy(), sp)).any():
        _say_left_out(
            [f"{names[x]} ({x})" if x in names else x for x in y.columns[ended]],
            f"having no value in the last {longest_delay(sp)} periods (keep_all=True keeps them)",
        )
    return y.loc[:, ~ended]


def _is_panel(frame: pd.DataFrame) -> bool:
    """Numbers by time, wide or long, as opposed to a table that must be understood."""
    times = frame.index.get_level_values(-1)
    if text_columns(frame, "source").any() or (is_long(frame) and frame.shape[1] > 1):
        return False
    numbered = times.dtype.kind in "iu" and not words.known(list(map(str, frame)), words.TIME)
    return isinstance(times, pd.PeriodIndex | pd.DatetimeIndex) or numbered


def _say_left_out(labels: Any, reason: str) -> None:
    count = counted(len(labels), "region")
    warn(f"Left out {count} for {reason}: {listing(labels, 1000)}.", DataWarning)
