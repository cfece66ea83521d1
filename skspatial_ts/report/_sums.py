"""The sums that a report shows, all from one predictive distribution so that they agree."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._checks import warn
from .._parallel import recorded_warnings, warn_again
from .._progress import clocked
from .._typing import FloatArray, IntArray
from ..exceptions import DataWarning
from ..forecasters.base._hierarchy import EstimatedValuesWarning, HierarchyForecast
from ..forecasters.base._requests import ForecastRows
from ..forecasters.base._spans import Spans, spans_of
from ..panel._calendar import Calendar
from ..panel._sample import MissingCovariateError
from ..plotting._forecast_data import ForecastData

COVERAGE = 0.8
_VALUES = ["value", "value_lower", "value_upper"]
_PATHS, _FEWEST_PATHS = 2000, 200
_MOST_DRAWS = 5e7  # paths x regions x periods, which bounds the time
_WEEKS = 53  # shorter periods make the rest of a year too many steps to forecast unasked


@dataclass(frozen=True, eq=False)
class SumTable:
    """Arrays (series, times). The series are the total, the groups, and then the regions."""

    frame: pd.DataFrame  # as from `predict_hierarchy`, with past times too
    spans: Spans
    regions: FloatArray  # how many each series holds
    lacking: FloatArray  # how many of those miss a past value, which is estimated
    future: FloatArray  # how many of each time's periods are forecast

    @cached_property
    def values(self) -> FloatArray:
        """Means, lower and upper bounds (3, series, times), averaged over what does not add up."""
        return self.frame[_VALUES].to_numpy().T.reshape(3, *self.lacking.shape)

    def forecasts(self) -> pd.DataFrame:
        """The frame without the times that are wholly past."""
        return self.frame[np.tile(self.future > 0, len(self.regions))]


class Sums(NamedTuple):
    periods: SumTable  # the recent history and each period forecast
    compared: SumTable  # two times: the earlier span, and the span that is set against it
    years: SumTable | None  # from the last whole year on, if periods are shorter


@clocked("Adding up")
def forecast_sums(
    source: HierarchyForecast,
    future: ForecastRows,
    data: ForecastData,
    periods_a_year: float,
    coverages: Sequence[float] = (),
) -> Sums:
    places, earlier = data.compared_rows()
    rows = np.r_[earlier, data.rows[places]]
    names = pd.Index([span_label(data.history.calendar, x) for x in (earlier, data.rows[places])])
    compared = Spans(names, rows, np.repeat(np.eye(2), len(earlier), axis=1))
    recent = np.r_[min(recent_rows(data)[0], *earlier) : future.sample.periods, future.rows]
    recent = recent[data.history.calendar.exist(recent)]
    periods = Spans(data.history.calendar.labels(recent), recent, np.eye(len(recent)))
    try:
        years = _years(future, periods_a_year)
        future.sample.covariates(future.sample.horizon(years.rows) if years else 0)
    except MissingCovariateError:
        warn("There are no yearly totals: the covariates must reach the year's end.", DataWarning)
        years = None
    # The same paths serve all tables, so a span has one range wherever it stands.
    paths = paths_for(source, years if years and years.rows[-1] > recent[-1] else periods)
    with recorded_warnings() as log:
        tables = _table(source, periods, coverages, paths), _table(source, compared, (), paths)
    warn_again([one for one in log if one.category is not EstimatedValuesWarning])  # the page marks
    return Sums(*tables, years and _table(source, years, coverages, paths))


def span_label(calendar: Calendar, rows: IntArray) -> str:
    """As the files write a period, or several."""
    return "..".join(dict.fromkeys(calendar.labels(rows[[0, -1]]).astype(str)))


def recent_rows(data: ForecastData) -> IntArray:
    """Enough of the history to judge a forecast by: five cycles, or five times the horizon."""
    end = len(data.history.values)
    length = 5 * max(data.history.calendar.seasonal_period, len(data.rows), 5)
    return np.arange(max(end - length, 0), end)


def _years(future: ForecastRows, periods_a_year: float) -> Spans | None:
    if periods_a_year <= 1:
        return None
    sample, rows, times = future
    calendar = sample.panel.calendar
    try:
        years = spans_of(future, "Y")
    except ValueError:  # the history starts within the year
        return None
    if periods_a_year > _WEEKS:
        within_horizon = years.summing @ (years.rows > rows[-1]) == 0
        rows = years.rows[years.summing[within_horizon].any(axis=0)]
        if not len(rows):
            return None
    if years.rows[0] >= periods_a_year:  # the history holds the year before, to compare with
        rows = np.r_[years.rows[0] - 1, rows]
    try:
        return spans_of(ForecastRows(sample, rows, calendar.labels(rows).rename(times.name)), "Y")
    except ValueError:  # the year before was a week longer than the history holds
        return years


def sides_of(coverages: Sequence[float]) -> list[str]:
    return [f"{side}_{100 * share:.8g}" for share in coverages for side in ("lower", "upper")]


def paths_for(source: HierarchyForecast, spans: Spans) -> int:
    cells = source.sample.size * np.sum(spans.rows >= source.sample.periods)
    return int(np.clip(_MOST_DRAWS / cells, _FEWEST_PATHS, _PATHS))


def _table(
    source: HierarchyForecast, spans: Spans, coverages: Sequence[float], paths: int
) -> SumTable:
    """Plain sums, and beside them the values in the `source`'s own terms."""
    coverages = list(dict.fromkeys([COVERAGE, *coverages]))
    request = (1 + np.outer(coverages, [-1, 1]).ravel()) / 2, paths, 0
    sums = replace(source, sizes=None, averaged=False).values(spans, *request)
    weighted = source.sizes is not None and np.ptp(source.sizes.values) > 0
    values = source.values(spans, *request) if weighted else sums / source.divisors(spans)
    further = sides_of(coverages[1:])
    names = [
        "forecast",
        *sides_of([COVERAGE]),
        *_VALUES,
        *further,
        *(f"value_{x}" for x in further),
    ]
    frame = source.frame(
        np.vstack([sums[:3], values[:3], sums[3:], values[3:]]), spans.times, names
    )
    sample, members = source.sample, source.summing
    ahead = spans.rows >= sample.periods
    gaps = spans.summing[:, ~ahead] @ np.isnan(sample.panel.values[spans.rows[~ahead]])
    regions = members @ np.ones(sample.size)
    return SumTable(frame, spans, regions, members @ (gaps > 0).T, spans.summing @ ahead)
