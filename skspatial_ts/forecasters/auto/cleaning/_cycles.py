"""What the calendar knows: the lengths of its cycles, and its holidays."""

import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from pandas.tseries import offsets

from ...._checks import check_integer, check_number, listing
from ...._typing import AnyArray, BoolArray, FloatArray
from ....panel._calendar import Calendar
from ....panel._sample import Sample
from ....panel._spacing import DAY, DAYS_IN_A_YEAR, duration
from ....solvers.estimation._masked import OUTLIER_CAP, masked_mean, typical_size

_FEWEST_CYCLES = 1.3  # of a further cycle, before the learners have seen it repeat
_WINDOW_PERIODS, _WINDOW_CYCLES = 160, 6  # candidates see the longer; older periods weigh little
_YEARS_AHEAD = 30  # of holidays that a fit stores, so that it needs the package no more

_MAX_PERIOD = 60  # covers the weeks of a year and the minutes of an hour
_MIN_ACF = 0.2  # a period's autocorrelation must exceed two standard errors by this much
_PEAK_SHARE = 0.8  # of the highest peak, which may by chance be at a multiple of the period


def main_period(sp: Any) -> int | None:
    """The first of the user's cycles, by which the recursive candidates are adjusted."""
    if isinstance(sp, float) and not sp.is_integer():
        raise ValueError(f"sp must be an integer; got {sp}. A list takes any length: sp=[{sp}].")
    if not isinstance(sp, list | tuple | np.ndarray):
        return None if sp is None else check_integer("sp", sp, 1)
    if not len(sp):
        raise ValueError("sp is an empty list. Pass None for the calendar's cycles, or 1 for none.")
    return round(min({check_number("Each of sp", cycle, 1) for cycle in sp} - {1}, default=1))


def detect_period(values: FloatArray, observed: BoolArray) -> int:
    """The shortest lag at which the panel's changes clearly repeat; 1 if there is none."""
    steps, observed = np.diff(values, axis=0), observed[1:] & observed[:-1]
    steps = (steps - masked_mean(steps, observed)) * observed
    steps = np.clip(steps / typical_size(steps, observed), -OUTLIER_CAP, OUTLIER_CAP)
    lags = np.arange(1, min(len(steps) // 3, _MAX_PERIOD) + 2)
    if len(lags) < 4 or not steps.any():
        return 1
    acf = np.array([np.mean(steps[lag:] * steps[:-lag]) for lag in lags]) / np.mean(steps**2)
    # A trend correlates at every lag; a season stands out from the trough before it.
    height = np.minimum(acf, acf - np.minimum.accumulate(acf))[1:-1]
    peaks = (acf[1:-1] > acf[:-2]) & (acf[1:-1] >= acf[2:])
    threshold = max(_MIN_ACF + 2 / np.sqrt(len(steps)), _PEAK_SHARE * height.max())
    clear = peaks & (height > threshold)
    return int(lags[1:-1][clear][0]) if clear.any() else 1


def window_length(sp: int) -> int:
    return max(_WINDOW_PERIODS, _WINDOW_CYCLES * sp)


def step_in_days(calendar: Calendar) -> float | None:
    """None where periods have no fixed length, as months and working days."""
    if calendar.freq is None or calendar.slots is not None:
        return None
    length = duration(calendar.freq * calendar.step)
    return None if length is None else length / DAY


def cycles_of(sp: Any, main: int, calendar: Calendar, periods: int) -> list[float]:
    """In periods: the user's list; or the main cycle, and the calendar's longer ones."""
    if isinstance(sp, list | tuple | np.ndarray):
        return sorted({float(cycle) for cycle in sp} - {1.0})
    days = step_in_days(calendar)
    if main == 1 or days is None:
        return [float(main)] if main > 1 else []
    if round(DAYS_IN_A_YEAR / days) == main:
        return [DAYS_IN_A_YEAR / days]
    # A year of days is taken in whole weeks, which keeps the weekdays in step.
    longer = [7 / days] if days < 1 else [364 / days]
    return [main, *(c for c in longer if main < c <= periods / _FEWEST_CYCLES)]


class Holidays(NamedTuple):
    dates: dict[str, AnyArray]  # each holiday's days, by its name
    columns: list[int]  # one of each set of equal regressors, if it differs from cycle to cycle

    @classmethod
    def of(cls, holidays: Any, sample: Sample, sp: int) -> Self:
        dates = _dates(holidays, sample.panel.calendar, sample.periods)
        x = _regressors(dates, sample.panel.calendar, sample.periods)
        firsts = np.unique(x, axis=1, return_index=True)[1].tolist() if x.size else []
        return cls(dates, sorted(k for k in firsts if (x[sp:, k] != x[:-sp, k]).any()))

    def end_within(self, sample: Sample) -> bool:
        """Whether the user's own dates stop before y does."""
        if "given" not in self.dates:
            return False
        return bool(
            self.dates["given"].max() < _starts(sample.panel.calendar, sample.periods + 1)[-1]
        )

    def terms(self, sample: Sample, horizon: int) -> list[FloatArray]:
        """Covariates (periods + horizon, 1)."""
        x = _regressors(self.dates, sample.panel.calendar, sample.periods + horizon)
        return [x[:, [place]] for place in self.columns]


def _dates(holidays: Any, calendar: Calendar, periods: int) -> dict[str, AnyArray]:
    """From a country's code, or the user's own."""
    if holidays is None:
        return {}
    if calendar.freq is None:
        raise ValueError("holidays needs dates. Give y a period or date index, or drop it.")
    first, last = _starts(calendar, periods)[[0, -1]].year
    if isinstance(holidays, str):
        return _of_country(holidays, range(first, last + _YEARS_AHEAD))
    try:
        days = pd.to_datetime(list(holidays), format="mixed").tz_localize(None).dropna()
    except (TypeError, ValueError) as error:
        raise ValueError(
            f'holidays must be a country code such as "DE" or "US-CA", or a list of dates: {error}'
        ) from None
    return {"given": days.to_numpy().astype("datetime64[D]")}


def _of_country(code: str, years: Iterable[int]) -> dict[str, AnyArray]:
    import holidays  # slow to import

    country, _, part = code.upper().partition("-")
    try:
        with warnings.catch_warnings(action="ignore"):  # of lunar tables that end decades ahead
            found = holidays.country_holidays(country, subdiv=part or None, years=list(years))
    except NotImplementedError:
        parts = holidays.list_supported_countries().get(country)
        way_out = f"Its parts are {listing(parts, 20)}" if parts else 'Use an ISO code such as "DE"'
        raise ValueError(f"No holidays are known for {code!r}. {way_out}, or pass dates.") from None
    days: dict[str, list[Any]] = {}
    for day in sorted(found):
        for name in found.get_list(day):
            days.setdefault(name, []).append(day)
    return {name: np.array(dates, dtype="datetime64[D]") for name, dates in days.items()}


def _regressors(dates: dict[str, AnyArray], calendar: Calendar, periods: int) -> FloatArray:
    """(periods, k) regressors for the holidays.

    A day or less is marked as a holiday on a weekday, or at a weekend. A longer period counts each
    holiday's days in it: those that never change their season are then part of that season.
    """
    if not dates:
        return np.zeros((periods, 0))
    starts = _starts(calendar, periods + 1)
    days = starts.to_numpy().astype("datetime64[D]")
    if np.diff(days).min() <= np.timedelta64(1, "D"):
        marked, weekend = np.isin(days, np.concatenate(list(dates.values()))), starts.dayofweek > 4
        return np.column_stack([marked & ~weekend, marked & weekend])[:-1] * 1.0
    counts = [np.diff(np.searchsorted(np.sort(one), days)) for one in dates.values()]
    return np.column_stack(counts) * 1.0


def _starts(calendar: Calendar, periods: int) -> pd.DatetimeIndex:
    """When each period begins. A date that ends a week or a month stands for all of it."""
    labels = calendar.labels(np.arange(-1, periods))
    if isinstance(labels, pd.PeriodIndex):
        return labels[1:].to_timestamp()
    freq, labels = calendar.freq, labels.tz_localize(None)
    sundays = isinstance(freq, offsets.Week) and freq.weekday == 6
    return labels[:-1] + DAY if sundays or type(freq).__name__.endswith("End") else labels[1:]
