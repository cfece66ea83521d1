"""What a time index says about its periods: their type, their step and their place in a cycle."""

import datetime

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype
from pandas.tseries import offsets
from pandas.tseries.frequencies import to_offset

from .._checks import listing
from .._typing import BoolArray, IntArray

DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)
DAYS_IN_A_YEAR = 365.2425
MONDAY = pd.Timestamp("1970-01-05")
_SPARSEST = 3  # dates typically further apart than so many steps are irregular, not gapped
_TWO_WORKING_WEEKS = 10  # fewer days may miss a weekend by chance
_FOUR_WEEKS = 28 * DAY  # and a shorter span any other weekday
_MONTHS_IN = {"Year": 12, "Quarter": 3, "Month": 1}
_YEARS = range(1800, 2201)
# Whole numbers that spell a date: the digits after the year, their range, and the way out.
_DATE_CODES = (
    (4, 101, 1231, 'pd.to_datetime(y.index.astype(str), format="%Y%m%d")'),
    (2, 1, 12, 'pd.to_datetime(y.index.astype(str), format="%Y%m").to_period("M")'),
    (2, 1, 53, 'pd.to_datetime(y.index.astype(str) + "1", format="%G%V%u").to_period("W")'),
    (1, 1, 4, 'pd.PeriodIndex([f"{t // 10}Q{t % 10}" for t in y.index], freq="Q")'),
)


def as_time_index(times: pd.Index) -> pd.Index:
    """Dates, periods or whole numbers in pandas' own types, from Arrow's, objects or categories."""
    if isinstance(times, pd.DatetimeIndex | pd.PeriodIndex) or times.hasnans or times.empty:
        return times
    if isinstance(times.dtype, np.dtype) and times.dtype != object:
        return times
    values = times.tolist()
    if isinstance(values[0], datetime.date):
        return pd.DatetimeIndex(values, name=times.name)
    if infer_dtype(values) in ("period", "integer"):
        return pd.Index(values, name=times.name)
    return times


def check_not_date_codes(numbers: IntArray) -> None:
    """Refuse 201912 for a month: counting on from it would give 201913, after 88 missing rows."""
    for digits, least, most, way_out in _DATE_CODES:
        years, rest = np.divmod(numbers, 10**digits)
        if years.min() not in _YEARS or years.max() not in _YEARS:
            continue
        # Five digits within one year, such as 20001 to 20004, may well be a count.
        if least <= rest.min() and rest.max() <= most and (digits > 1 or np.ptp(years)):
            raise ValueError(
                f"The time index holds dates written as numbers ({listing(numbers, 3)}). Convert "
                f"it: y.index = {way_out}. If they are mere numbers, count them from 0."
            )


def common_step(numbers: IntArray) -> int:
    """The longest step on which these distinct numbers lie, such as 10 for census years."""
    return int(np.gcd.reduce(np.diff(np.sort(numbers)))) if len(numbers) > 2 else 1


def step_in_months(freq: pd.DateOffset) -> int:
    """The step in months, or 0 if it is not counted in months."""
    kind = type(freq).__name__
    if kind == "DateOffset":
        return int(freq.n * (12 * freq.kwds.get("years", 0) + freq.kwds.get("months", 0)))
    units = [months for name, months in _MONTHS_IN.items() if name in kind and "Semi" not in kind]
    return int(units[0] * freq.n) if units else 0


def duration(freq: pd.DateOffset) -> pd.Timedelta | None:
    """The step as a fixed length of time, if it has one."""
    if isinstance(freq, offsets.Week | offsets.Day):
        return freq.n * (7 if isinstance(freq, offsets.Week) else 1) * DAY
    return pd.Timedelta(freq) if isinstance(freq, offsets.Tick) else None


def weekly_slots(freq: pd.DateOffset, first: pd.Timestamp) -> IntArray | None:
    """For business days or hours, the seconds after Monday 00:00 at which a period can start."""
    if freq.n != 1 or not isinstance(freq, offsets.CustomBusinessDay | offsets.BusinessHour):
        return None
    # Without its holidays, the offset repeats every week.
    plain = freq
    if (calendar := getattr(freq, "calendar", None)) is not None:
        hours = {k: v for k, v in freq.kwds.items() if k in ("start", "end")}
        plain = type(freq)(weekmask=_mask(calendar.weekmask), **hours)
    week = pd.date_range(first, first + 7 * DAY, freq=plain, inclusive="left")
    return np.sort(seconds_since_monday(week) % (7 * 86400))


def seconds_since_monday(clock: pd.DatetimeIndex) -> IntArray:
    return np.asarray((clock - MONDAY) // pd.Timedelta(seconds=1))


def infer_frequency(times: pd.DatetimeIndex) -> pd.DateOffset:
    """The longest step on which all these sorted dates lie, though some be skipped."""
    if len(times) < 2:
        raise ValueError(f"y has one period only ({times[0]}). A forecast needs a history.")
    clock = times.tz_localize(None)
    hours = clock - clock.normalize()
    # Where the clocks change at midnight, that day starts at 01:00.
    daily = hours.max() - hours.min() <= (HOUR if times.tz else 0 * HOUR)
    if daily := daily and clock.normalize().is_unique:
        clock = pd.DatetimeIndex(clock.normalize(), freq=None)  # which would redefine month ends
        if by_month := _monthly(clock):
            return by_month
    if len(times) > 2 and (inferred := pd.infer_freq(clock if daily else times)):
        return _opening_hours(clock) if inferred == "bh" else to_offset(inferred)
    # Times such as 00:00, 06:00, ... are evenly spaced on the clock only, and others in UTC only.
    sides = [clock] if daily else [times, clock]
    options = [np.diff(np.unique(side.astype("int64"))) for side in sides]
    steps = max(options, key=np.gcd.reduce)
    step = pd.Timedelta(np.timedelta64(shortest := int(np.gcd.reduce(steps)), times.unit))
    if np.median(steps) > _SPARSEST * shortest:
        raise ValueError(
            f"The dates are not evenly spaced ({listing(times[:6].astype(str))}). Give each row "
            'its period, for example with y.to_period("M"), or resample.'
        )
    if not daily:
        return to_offset(step)
    if step.days % 7 == 0:
        return offsets.Week(step.days // 7, weekday=clock[0].dayofweek)
    return _working_days(clock) if step == DAY else offsets.Day(step.days)


def _opening_hours(clock: pd.DatetimeIndex) -> pd.DateOffset:
    """pandas takes any eight hours a day for 09:00 to 17:00, Monday to Friday."""
    opening = clock[1:][clock[1:] - clock[:-1] > HOUR][0]
    hours = {"start": opening.time(), "end": (opening + 8 * HOUR).time()}
    used = np.isin(range(7), (clock - (opening - opening.normalize())).dayofweek)
    if not used[5:].any():
        return offsets.BusinessHour(**hours)
    # Days that follow each other leave none out, so a day not yet seen is open.
    closed = (clock[1:] - clock[:-1]).max() > DAY
    return offsets.CustomBusinessHour(weekmask=_mask(used | (not closed)), **hours)


def _mask(weekdays: BoolArray) -> str:
    return "".join(map(str, weekdays.astype(int)))


def _working_days(days: pd.DatetimeIndex) -> pd.DateOffset:
    used = np.isin(range(7), days.dayofweek)
    if len(days) >= _TWO_WORKING_WEEKS and not used[5:].any():
        return offsets.BusinessDay()
    if used.all() or days[-1] - days[0] < _FOUR_WEEKS:
        return offsets.Day()
    return offsets.CustomBusinessDay(weekmask=_mask(used))


def _monthly(days: pd.DatetimeIndex) -> pd.DateOffset | None:
    """The offset of dates that keep their place, or their two places, in the month."""
    places = set(np.where(days.is_month_end, -1, days.day).tolist())
    at_end, first = places == {-1}, days[0]
    if not at_end and days.day.nunique() > 1:
        middle = max(places)
        if len(places) != 2 or len(days) < 4 or not 10 <= middle <= 20:
            return None
        twice = {1: offsets.SemiMonthBegin, -1: offsets.SemiMonthEnd}.get(min(places))
        return twice and twice(day_of_month=middle)
    months = int(np.gcd.reduce(np.diff(days.year * 12 + days.month)))
    if not at_end and first.day != 1:
        return pd.DateOffset(months=months)
    if months % 12 == 0:
        return (offsets.YearEnd if at_end else offsets.YearBegin)(months // 12, month=first.month)
    if months % 3 == 0:
        anchor = (first.month - 1) % 3 + (10 if at_end else 1)
        quarter = offsets.QuarterEnd if at_end else offsets.QuarterBegin
        return quarter(months // 3, startingMonth=anchor)
    return (offsets.MonthEnd if at_end else offsets.MonthBegin)(months)
