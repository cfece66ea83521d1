"""The lengths of the cycles in y."""

from typing import Any

import numpy as np

from ...._checks import check_integer, check_number
from ...._typing import BoolArray, FloatArray
from ....panel._calendar import Calendar
from ....panel._spacing import DAY, DAYS_IN_A_YEAR, duration
from ....solvers.estimation._masked import OUTLIER_CAP, masked_mean, typical_size

_FEWEST_CYCLES = 1.3  # of a further cycle, before the learners have seen it repeat
_WINDOW_PERIODS, _WINDOW_CYCLES = 160, 6  # candidates see the longer; older periods weigh little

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
