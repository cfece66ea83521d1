"""The numbers behind the fan charts. They hold no text of the user's."""

import json
from typing import Any

import numpy as np
import pandas as pd

from .._typing import FloatArray, IntArray
from ._report import Report
from ._sums import recent_rows

_MOST_VALUES = 330_000  # about two megabytes
_FEWEST_PERIODS = 12  # of history in a chart


def chart_data(report: Report, places: IntArray) -> str:
    """JSON. Where it would be too large, the history is cut, and then the small regions."""
    data, periods = report.data, report.sums.periods
    rows, ahead = periods.spans.rows, periods.future > 0
    # (5, rows, regions): the median, and the bounds at 80% and 95%.
    forecast = np.array([data.point, *data.bands[0.8], *data.bands[0.95]])
    room = _MOST_VALUES // len(places) - forecast[..., 0].size
    past = rows[~ahead][-max(room, min(_FEWEST_PERIODS, len(recent_rows(data)))) :]
    charted = places[: _MOST_VALUES // (len(past) + forecast[..., 0].size)]
    late = _nowcasts(report)
    regions = []
    for place in charted:
        history = data.history.values[past, place]
        estimates = forecast[..., place]
        if place in late:
            estimates = np.hstack([late[place][:, -len(past) :], estimates])
        regions.append({"history": _rounded(history), "forecast": list(map(_rounded, estimates))})
    total = periods.values[:, 0]
    content = {
        "times": _positions(periods.spans.times),
        "labels": [data.span(np.array([row])) for row in rows],
        "horizon": int(ahead.sum()),
        "total": {
            "history": _rounded(total[0, ~ahead]),
            "forecast": list(map(_rounded, total[:, ahead])),
        },
        "regions": regions,
    }
    return json.dumps(content, separators=(",", ":")).replace("<", "\\u003c")


def _nowcasts(report: Report) -> dict[int, FloatArray]:
    """By a late reporter's place in y, the median and the four bounds (5, periods)."""
    if report.nowcast is None:
        return {}
    places = report.regions.get_indexer(report.nowcast.index.droplevel(-1))
    return {place: rows.to_numpy().T for place, rows in report.nowcast.groupby(places)}


def _rounded(values: FloatArray) -> list[float | None]:
    return [_short_number(value) for value in values]


def _short_number(value: float) -> float | None:
    """Five digits, and no ".0" where JSON would write one."""
    if np.isnan(value):
        return None
    number = float(f"{value:.5g}")
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def _positions(times: pd.Index) -> list[Any]:
    if isinstance(times, pd.PeriodIndex):
        times = times.start_time
    if isinstance(times, pd.DatetimeIndex):
        return list(times.tz_localize(None).astype(str))
    return list(map(int, times))
