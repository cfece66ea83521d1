"""The regions' sizes, such as populations, by which their rates are averaged."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..._checks import listing
from ..._typing import FloatArray, IntArray
from ...panel._calendar import Calendar
from ...panel._frames import Table, read_tables
from ...panel._gaps import carry_forward
from ...panel._labels import check_unique, describe_missing, find
from ...panel._panel import Panel

NEGLIGIBLE = 1e-90  # stands for a size of zero, so that such a region keeps its own rate


class Sizes(NamedTuple):
    """Each size holds from its period until the next, and the first one also before."""

    values: FloatArray  # (periods, regions), over the largest
    starts: pd.Index
    calendar: Calendar

    @classmethod
    def read(cls, size: Any, panel: Panel) -> Self:
        """From the argument `size`."""
        values, times, labels = _as_table(size, panel)
        places = find(panel.regions, labels)
        if (lacking := (places < 0) | np.isnan(values[:, places]).all(axis=0)).any():
            spare = labels.delete(places[places >= 0])
            raise ValueError(
                f"size lacks {describe_missing(panel.regions[lacking], spare)}. Add their sizes; "
                "one of 0 leaves a region out of the means."
            )
        values = carry_forward(values[times.argsort()][:, places])
        if (negative := (values < 0).any(axis=0)).any():
            raise ValueError(
                f"size is negative for {listing(panel.regions[negative])}. Correct it."
            )
        starts = _starts(times.sort_values(), panel.calendar)
        return cls((values / max(values.max(), 1e-300)).clip(NEGLIGIBLE), starts, panel.calendar)

    @classmethod
    def equal(cls, panel: Panel) -> Self:
        return cls.read(pd.Series(1.0, panel.regions), panel)

    def at(self, rows: IntArray) -> FloatArray:
        """(rows, regions)."""
        labels = self.calendar.labels(rows)
        ends = labels.end_time.floor("s") if isinstance(labels, pd.PeriodIndex) else labels
        return self.values[(self.starts.searchsorted(_on_clock(ends), "right") - 1).clip(0)]


def _as_table(size: Any, panel: Panel) -> Table:
    size = pd.Series(size) if isinstance(size, Mapping) else size
    if not isinstance(size, pd.Series | pd.DataFrame):
        raise ValueError(
            "size must be a Series by region, or a frame of periods x regions; got "
            f"{type(size).__name__}."
        )
    if size.ndim == 2 and size.shape[1] == 1 and find(panel.regions, size.columns).max() < 0:
        size = size.iloc[:, 0]
    if size.ndim == 1 and size.index.nlevels <= panel.regions.nlevels:
        check_unique(size.index, "size")
        size = size.to_frame().T.set_axis(panel.times[:1])
    first, *others = read_tables(size, "size")
    if others:
        raise ValueError(f"size has the columns {listing(size.columns)}. Select one.")
    return first


def _starts(times: pd.Index, calendar: Calendar) -> pd.Index:
    """Sizes may be by longer periods than y's, such as years."""
    dated = calendar.freq is not None
    times = calendar.like(times) if not dated or times.dtype.kind in "iu" else times
    numbered = times.dtype.kind in "iu"
    if not isinstance(times, pd.PeriodIndex | pd.DatetimeIndex) if dated else not numbered:
        raise ValueError(
            f"size has periods like {times[0]!r}, but y's are like {calendar.origin!r}. Give a "
            "Series by region, or label time the same way in both."
        )
    return times.start_time if isinstance(times, pd.PeriodIndex) else _on_clock(times)


def _on_clock(times: pd.Index) -> pd.Index:
    return times.tz_localize(None) if isinstance(times, pd.DatetimeIndex) else times
