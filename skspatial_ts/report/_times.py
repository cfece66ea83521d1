"""The periods and spans of a page, in words. All its places share them."""

from typing import Any

import numpy as np
import pandas as pd

from .._typing import IntArray
from ..panel._spacing import duration, step_in_months
from ._figures import Block, Figures
from ._report import Report

_FEWEST_YEARS = 3  # for which an axis is marked by year


def times_of(report: Report, figures: Figures) -> dict[str, Any]:
    data, periods, years = report.data, figures.periods, figures.years
    earlier, later = (
        figures.headline.spans.rows[row > 0] for row in figures.headline.spans.summing
    )
    rows = periods.spans.rows
    months, cycle = (
        step_in_months(data.history.calendar.freq),
        data.history.calendar.seasonal_period,
    )
    labels = [_period(report, row) for row in rows]
    return {
        "history": data.span(np.flatnonzero(~np.isnan(data.history.values).all(axis=1))),
        "forecast": data.span(data.rows),
        "earlier": data.span(earlier),
        "later": data.span(later),
        "several": len(later) > 1,
        "a_year_apart": bool((months * (later - earlier) == 12).all()),
        "lag": "a year" if months * cycle == 12 else _lag(report),
        "periods": labels,
        "ahead": int(periods.future.sum()),
        "ticks": _ticks(report, rows, labels),
        "years": _years(years) if years else [],
        "uneven_years": bool(
            years and np.ptp(years.spans.summing.sum(axis=1)) == 1 and cycle == 52
        ),
        "revised": {name: data.span(one.rows) for name, one in figures.revisions.items()},
    }


def _lag(report: Report) -> str:
    calendar = report.history.calendar
    step, cycle = duration(calendar.freq), calendar.seasonal_period
    words = {pd.Timedelta(days=1): "a day", pd.Timedelta(weeks=1): "a week"}
    return words.get(step and step * cycle, "a period" if cycle == 1 else f"{cycle} periods")


def _period(report: Report, row: int) -> str:
    """A week goes by its last day, which is shorter than both."""
    first, to, last = report.data.span(np.array([row])).rpartition(" to ")
    return (
        f"Week to {last}"
        if to and duration(report.history.calendar.freq) == pd.Timedelta(weeks=1)
        else first + to + last
    )


def _years(block: Block) -> list[list[str]]:
    """Each with how much of it is forecast, if only a part is."""
    lengths = block.spans.summing.sum(axis=1).astype(int)
    return [
        [str(year), f"{ahead} of {length} periods forecast" if 0 < ahead < length else ""]
        for year, ahead, length in zip(block.spans.times, block.future, lengths, strict=True)
    ]


def _ticks(report: Report, rows: IntArray, labels: list[str]) -> list[tuple[int, str]]:
    """Where years start, if there are several; or else every period."""
    times = report.history.calendar.labels(rows)
    years = np.asarray(getattr(times, "year", np.zeros(len(rows))))
    starts = np.flatnonzero(np.diff(years)) + 1
    if len(starts) < _FEWEST_YEARS or len(starts) == len(rows) - 1:
        return [(k, label.removeprefix("Week to ")) for k, label in enumerate(labels)]
    return [(int(k), str(years[k])) for k in starts]
