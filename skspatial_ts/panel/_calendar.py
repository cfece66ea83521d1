"""Time labels to row numbers and back. A skipped period keeps its row."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_integer_dtype
from pandas.tseries import offsets
from pandas.tseries.frequencies import to_offset

from .._checks import InputTypeError, listing
from .._typing import BoolArray, IntArray

_DAY = pd.Timedelta(days=1)
_SPARSEST = 3  # dates typically further apart than so many steps are irregular, not gapped
_TWO_WORKING_WEEKS = 10  # fewer days may miss a weekend by chance
_MONTHS_IN = {"Year": 12, "Quarter": 3, "Month": 1}


@dataclass(frozen=True, eq=False)
class Calendar:
    """Evenly spaced periods, row 0 being `origin`: a Period, a Timestamp or an integer."""

    origin: Any
    freq: Any = None
    name: Any = None

    @classmethod
    def of(cls, times: pd.Index) -> "Calendar":
        """The calendar of these distinct labels."""
        if times.hasnans:
            raise ValueError("The time index has empty labels. Drop those rows or label them.")
        if isinstance(times, pd.PeriodIndex):
            return cls(times.min(), times.freq, times.name)
        if isinstance(times, pd.DatetimeIndex):
            times = times if times.is_monotonic_increasing else times.sort_values()
            return cls(times[0], times.freq or _spacing(times), times.name)
        if is_integer_dtype(times.dtype):
            return cls(int(times.min()), None, times.name)
        raise InputTypeError(
            f"The time index must hold periods, dates or whole numbers, but has type {times.dtype} "
            f"({listing(map(repr, times[:4]), 3)}). Convert it, for example with "
            'pd.PeriodIndex(y.index, freq="M") or y.index.astype(int).'
        )

    def matches(self, times: pd.Index) -> bool:
        """Whether these labels are of this calendar's kind."""
        if isinstance(self.origin, pd.Period):
            return isinstance(times, pd.PeriodIndex) and times.freq == self.freq
        if isinstance(self.origin, pd.Timestamp):
            dated = isinstance(times, pd.DatetimeIndex)
            return dated and (times.tz is None) == (self.origin.tz is None)
        return bool(is_integer_dtype(times.dtype))

    def rows(self, times: pd.Index, what: str = "The time index") -> IntArray:
        """Row numbers, negative before the origin."""
        if not self.matches(times) or times.hasnans:
            raise ValueError(
                f"{what} has labels like {listing(map(repr, times[:1]))}, but y's periods are "
                f"like {self.origin!r}. Label time the same way in both."
            )
        if isinstance(self.origin, pd.Period):
            rows, off = np.divmod(times.asi8 - self.origin.ordinal, self.freq.n)
        elif isinstance(self.origin, pd.Timestamp):
            rows, off = self._date_rows(times)
        else:
            return times.to_numpy(dtype=np.int64) - self.origin
        if off.any():
            raise ValueError(
                f"{what} has dates that fall between y's periods ({self.freq.freqstr} from "
                f"{self.origin}): {listing(times[off.astype(bool)])}. Resample to one frequency."
            )
        return np.asarray(rows)

    def labels(self, rows: IntArray) -> pd.Index:
        rows = np.asarray(rows, dtype=np.int64)
        if isinstance(self.origin, pd.Period):
            ordinals = self.origin.ordinal + rows * self.freq.n
            return pd.PeriodIndex.from_ordinals(ordinals, freq=self.freq, name=self.name)
        if not isinstance(self.origin, pd.Timestamp):
            return pd.Index(self.origin + rows, name=self.name)
        first, span = int(rows.min()), int(np.ptp(rows)) + 1
        start = self._localise(self._clock(self.origin) + first * self.freq)
        grid = pd.date_range(start, periods=span, freq=self.freq, name=self.name)
        grid = grid.as_unit(self.origin.unit)
        return grid if np.array_equal(rows, np.arange(first, first + span)) else grid[rows - first]

    def label(self, row: int) -> str:
        """One period, for a message."""
        return str(self.labels(np.array([row])).astype(str)[0])

    @property
    def seasonal_period(self) -> int:
        """Periods in a year; in a week for days; in a day for anything shorter."""
        if self.freq is None:
            return 1
        if months := step_in_months(self.freq):
            return 12 // months if 12 % months == 0 else 1
        if isinstance(self.freq, offsets.BusinessDay):
            return 5 if self.freq.n == 1 else 1
        if (step := _duration(self.freq)) is None:
            return 1
        if step < _DAY:
            return int(_DAY // step) if _DAY % step == pd.Timedelta(0) else 1
        return {1: 7, 7: 52, 14: 26, 28: 13}.get(step.days, 1)

    def first_season(self, sp: int) -> int:
        """Row 0's place in the cycle: January, the first quarter and Monday count as 0."""
        if self.freq is None:
            return int(self.origin % sp)
        origin, step = self.origin, _duration(self.freq)
        if months := step_in_months(self.freq):
            return int((origin.year * 12 + origin.month - 1) // months % sp)
        if step is not None and step < _DAY:
            return int(pd.Timedelta(hours=origin.hour, minutes=origin.minute) // step % sp)
        return int((origin.dayofweek if step is None or step == _DAY else origin.week - 1) % sp)

    def _clock(self, times: Any) -> Any:
        """Wall-clock time for steps of a day or more, which daylight saving must not shift."""
        step = _duration(self.freq)
        if self.origin.tz is None or (step is not None and step < _DAY):
            return times
        return times.tz_convert(self.origin.tz).tz_localize(None)

    def _localise(self, time: pd.Timestamp) -> pd.Timestamp:
        return time.tz_localize(self.origin.tz) if time.tz is None else time

    def _date_rows(self, times: pd.DatetimeIndex) -> tuple[IntArray, BoolArray]:
        origin, times = self._clock(self.origin), self._clock(times)
        if (step := _duration(self.freq)) is not None:
            return np.asarray((times - origin) // step), np.asarray((times - origin) % step)
        before = pd.date_range(origin, min(times.min(), origin), freq=-1 * self.freq)[:0:-1]
        grid = before.append(pd.date_range(origin, max(times.max(), origin), freq=self.freq))
        places = grid.get_indexer(times)
        return places - len(before), places < 0


def step_in_months(freq: Any) -> int:
    """The step in months, or 0 if it is not counted in months."""
    kind = type(freq).__name__
    if kind == "DateOffset":
        return int(freq.n * (12 * freq.kwds.get("years", 0) + freq.kwds.get("months", 0)))
    units = [months for name, months in _MONTHS_IN.items() if name in kind and "Semi" not in kind]
    return int(units[0] * freq.n) if units else 0


def _duration(freq: Any) -> pd.Timedelta | None:
    """The step as a fixed length of time, if it has one."""
    if isinstance(freq, offsets.Week | offsets.Day):
        return freq.n * (7 if isinstance(freq, offsets.Week) else 1) * _DAY
    return pd.Timedelta(freq) if isinstance(freq, offsets.Tick) else None


def _spacing(times: pd.DatetimeIndex) -> Any:
    """The longest step on which all these sorted dates lie, though some be skipped."""
    if len(times) < 2:
        raise ValueError(f"y has one period only ({times[0]}). A forecast needs a history.")
    clock = times.tz_localize(None)
    daily = (clock - clock.normalize()).nunique() == 1
    if daily and (clock.is_month_end.all() or clock.day.nunique() == 1):
        months = int(np.gcd.reduce(np.diff(clock.year * 12 + clock.month)))
        return _monthly(clock[0], months, bool(clock.is_month_end.all()))
    if len(times) > 2 and (inferred := pd.infer_freq(times)):
        return to_offset(inferred)
    steps = np.diff((clock if daily else times).asi8)
    step = pd.Timedelta(np.timedelta64(shortest := int(np.gcd.reduce(steps)), times.unit))
    if np.median(steps) > _SPARSEST * shortest:
        raise ValueError(
            f"The dates are not evenly spaced ({listing(times[:6].astype(str))}). Give each row "
            'its period, for example with y.to_period("M"), or resample.'
        )
    if not daily:
        return to_offset(step)
    if step == _DAY and len(times) >= _TWO_WORKING_WEEKS and clock.dayofweek.max() < 5:
        return offsets.BusinessDay()
    if step.days % 7 == 0:
        return offsets.Week(step.days // 7, weekday=clock[0].dayofweek)
    return offsets.Day(step.days)


def _monthly(first: pd.Timestamp, months: int, at_end: bool) -> Any:
    if not at_end and first.day != 1:
        return pd.DateOffset(months=months)
    if months % 12 == 0:
        return (offsets.YearEnd if at_end else offsets.YearBegin)(months // 12, month=first.month)
    if months % 3 == 0:
        anchor = (first.month - 1) % 3 + (10 if at_end else 1)
        quarter = offsets.QuarterEnd if at_end else offsets.QuarterBegin
        return quarter(months // 3, startingMonth=anchor)
    return (offsets.MonthEnd if at_end else offsets.MonthBegin)(months)
