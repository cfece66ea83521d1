"""Quantiles in the hubverse's layout of model output, with the task columns of FluSight."""

from typing import Any

import numpy as np
import pandas as pd

from .._typing import FloatArray, IntArray
from ..forecasters.base._hierarchy import HierarchyForecast
from ..forecasters.base._spans import Spans
from ..panel._calendar import Calendar
from ..panel._spacing import step_in_months
from ..report._sums import paths_for

QUANTILES = np.r_[0.01, 0.025, np.arange(1, 20) / 20, 0.975, 0.99]


def end_dates(calendar: Calendar, rows: IntArray) -> pd.DatetimeIndex:
    """The last day of each period. A date stands for itself, unless it starts a month."""
    labels = calendar.labels(rows)
    dates = labels.end_time if isinstance(labels, pd.PeriodIndex) else labels
    if (
        isinstance(labels, pd.DatetimeIndex)
        and step_in_months(calendar.freq)
        and labels[0].day == 1
    ):
        dates = calendar.labels(rows + 1) - pd.DateOffset(days=1)
    if not isinstance(dates, pd.DatetimeIndex) or dates.normalize().has_duplicates:
        raise ValueError(
            "A hub's periods have dates and last a day or longer, unlike these "
            f"({calendar.label(0)}, {calendar.label(1)}, ...). Give y such periods."
        )
    return dates.tz_localize(None).normalize()


def reference_row(calendar: Calendar, rows: IntArray, date: Any) -> int:
    """That of horizon 0: by default the first of the `rows` forecast."""
    around = np.arange(max(rows[0] - len(rows) - 2, 0), rows[-1] + 2)
    ends = end_dates(calendar, around)
    if date is None:
        return int(rows[0])
    day = pd.to_datetime(date, format="ISO8601", errors="coerce")
    if day not in ends:
        near = " or ".join(end_dates(calendar, rows[0] + np.arange(-1, 1)).strftime("%Y-%m-%d"))
        raise ValueError(
            f"The reference date must be the last day of a period near the cutoff, such as {near}; "
            f"got {date!r}."
        )
    return int(around[ends == day][0])


def hub_table(
    source: HierarchyForecast,
    rows: IntArray,
    levels: FloatArray,
    target: str,
    date: Any,
    total: str | None,
) -> pd.DataFrame:
    """The regions, and with a location for the `total` that too."""
    calendar, regions = source.sample.panel.calendar, source.sample.regions
    reference, predictive = reference_row(calendar, rows, date), source.predictive(rows)
    values = predictive.quantiles(levels).swapaxes(0, 1)  # (regions, rows, levels)
    names = ["location"] if regions.nlevels == 1 else ["origin", "destination"]
    places = regions.to_frame(index=False).set_axis(names, axis=1).astype(str)
    if total is not None:
        if (places == total).all(axis=1).any():
            raise ValueError(f"{total} is a region already. Give the total another location.")
        spans = Spans(calendar.labels(rows), rows, np.eye(len(rows)))
        sums = source.values(spans, levels, paths_for(source, spans), 0)[1:, 0].T
        whole = source.sample.size > 1 and source.unconstrained(rows).discrete and not source.sizes
        values = np.concatenate([[sums.round() if whole else sums], values])
        places = pd.concat([pd.DataFrame([[total] * len(names)], columns=names), places])
    place, step, level = np.indices(values.shape).reshape(3, -1)
    first, days = (end_dates(calendar, np.r_[x]).strftime("%Y-%m-%d") for x in (reference, rows))
    return pd.DataFrame(
        {
            "reference_date": first[0],
            "target": target,
            "horizon": (rows - reference)[step],
            "target_end_date": days[step],
            **{name: places[name].to_numpy()[place] for name in names},
            "output_type": "quantile",
            "output_type_id": levels[level],
            "value": values.ravel(),
        }
    )
