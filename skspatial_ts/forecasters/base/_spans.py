"""The periods that are reported, as sums of y's own."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._typing import FloatArray, IntArray
from ._requests import ForecastRows

_LONGEST_SPAN = 10_000  # periods that one sum may hold


class Spans(NamedTuple):
    """The periods that are reported, each a sum of some rows."""

    times: pd.Index
    rows: IntArray  # which may start inside the history
    summing: FloatArray  # (times, rows)


def spans_of(future: ForecastRows, freq: str | None) -> Spans:
    """With a `freq`, every longer period that the horizon touches is taken whole."""
    sample, rows, times = future
    if freq is None:
        return Spans(times, rows, np.eye(len(rows)))
    calendar = sample.panel.calendar
    around = np.arange(max(rows.min() - _LONGEST_SPAN, -1), rows.max() + 1)
    wanted = longer_periods(calendar.labels(rows), freq).unique()
    while longer_periods(calendar.labels(around[-1:]), freq)[0] <= wanted[-1]:
        around = np.r_[around, around[-1] + 1 + np.arange(len(rows) + around[-1] - rows.max())]
    places = np.where(
        calendar.exist(around),
        wanted.get_indexer(longer_periods(calendar.labels(around), freq)),
        -1,
    )
    if places[0] >= 0:
        raise ValueError(f"y starts after {wanted[0]} does, so it has no sum. Use a shorter freq.")
    kept = places >= 0
    return Spans(
        wanted.rename(times.name),
        around[kept],
        1.0 * (places[kept] == np.arange(len(wanted))[:, None]),
    )


def longer_periods(times: pd.Index, freq: str, what: str = "freq") -> pd.PeriodIndex:
    """A week counts in the month or the year that holds most of it."""
    if isinstance(times, pd.PeriodIndex):
        own = times[:1]
        times = times.start_time + (times.end_time - times.start_time) / 2
        longer = times.to_period(freq)
        if (longer[0].end_time - longer[0].start_time) * 1.1 < (own.end_time - own.start_time)[0]:
            raise ValueError(f"{what} ({freq}) is shorter than y's periods. Use a longer one.")
        return longer
    if not isinstance(times, pd.DatetimeIndex):
        raise ValueError("freq needs dates. Give y a period or date index, or drop it.")
    return times.tz_localize(None).to_period(freq)
