"""What a forecast past the cutoff is asked for, and what it is given."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._typing import IntArray
from ...panel._frames import read_tables
from ...panel._panel import Panel, resized
from ...panel._sample import Sample


class ForecastRows(NamedTuple):
    """A history, and some periods after it."""

    sample: Sample
    rows: IntArray
    times: pd.Index


def read_given(given: Any, sample: Sample, periods: int) -> Panel:
    """The `given` values on the calendar of y, in at least so many `periods`."""
    if not isinstance(given, pd.Series | pd.DataFrame):
        raise ValueError(f"given must be a frame of periods x regions; got {type(given).__name__}.")
    blank = Panel(np.empty((0, sample.size)), sample.regions, sample.panel.calendar)
    if given.empty:
        return blank.until(periods)
    known = blank.updated(read_tables(given, "given")[0], "given")
    past, history = resized(known.values, sample.periods), sample.panel.values
    if (news := ~np.isnan(past) & (past != history)).any():
        raise ValueError(
            f"given has new values for {known.calendar.label(int(news.any(axis=1).argmax()))}, "
            "which is not after the cutoff. Pass those to update."
        )
    return known.until(max(len(known.values), periods))
