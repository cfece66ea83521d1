"""A table's labels of time, taken together, as a time index."""

import datetime
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._checks import check_choice, listing, require
from ...panel._calendar import Calendar
from .. import _vocabulary as words
from ._labels import KINDS, period_parts
from ._month_names import month_numbers
from ._numbers import is_number

# By the finest part of a label.
_FREQUENCIES = {"day": None, "week": "W", "month": "M", "quarter": "Q", "half": "2Q", "year": "Y"}
_CENTURY_PIVOT = 50  # two-digit years are 1950 to 2049
_DAY = 86_400  # seconds
_TYPO_GAP = 5 * 366 * _DAY  # a shorter gap may be a real break in the series
# The shortest step between dates of each frequency lies within so many days.
_STEP_DAYS = {"Y": (330, np.inf), "Q": (75, 100), "M": (20, 35)}
_WEEKDAYS = "MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"
_TWO_MONTHS = 56  # days, at the least
_TWO_WORKING_WEEKS = 10  # fewer dates may miss the weekends by chance
_LONGEST_STEP = 10  # years, as between censuses
_REGULAR_SHARE = 0.6  # of the steps between years; the rest may be gaps


class PeriodError(ValueError):
    """With a `place`, the message is about that label; the reader puts it and its line first."""

    def __init__(self, message: str, place: int | None = None) -> None:
        super().__init__(message)
        self.place = place


@dataclass(frozen=True)
class ParseOptions:
    """The arguments that resolve ambiguous numbers and dates."""

    decimal: str | None = None
    dayfirst: bool | None = None
    language: str | None = None
    weeks: str | None = None
    calendar: Calendar | None = None  # of y, if this table must join it


def are_periods(labels: Sequence[str]) -> bool:
    """Numbers such as 2020 or 2020.01 must be spaced as periods are, and not as values."""
    dated = {label: parts for label in labels if (parts := period_parts(label))}
    written = [
        x for x, parts in dated.items() if "day" in parts or (len(parts) > 1 and not is_number(x))
    ]
    if written:
        return len(written) > 1 or len(dated) != 2
    months = [12 * int(parts["year"]) + int(parts.get("month", 1)) for parts in dated.values()]
    gaps = np.diff(np.unique(months))
    step = gaps.min() if len(gaps) else np.inf
    longest = 12 * (1 if any("month" in parts for parts in dated.values()) else _LONGEST_STEP)
    return bool(step <= longest and np.mean(gaps == step) >= _REGULAR_SHARE)


def check_no_foreign_months(periods: Iterable[str], left_out: Iterable[str]) -> None:
    """Without Babel, only those months of another language are found that look English."""
    unknown = [x for x in left_out if not (is_number(x) or words.TOTAL.fullmatch(x))]
    if any(unknown) and any("name" in period_parts(label) for label in periods):
        require("babel", "io")


def to_times(labels: Sequence[str], options: ParseOptions, name: str = "") -> pd.Index:
    """Periods wherever the labels allow; dates for working days and for less than a day.

    The column's `name` may say whether a date starts a week or ends it.
    """
    parts = [dict(period_parts(label)) for label in labels]  # copies, as the originals are cached
    if not all(parts):
        return _numbered_periods(labels, parts)
    _resolve_ambiguities(labels, parts, options.dayfirst, options.language)
    kinds = [next(kind for kind in KINDS if kind in part) for part in parts]
    if len(set(kinds)) > 1:
        usual = max(set(kinds), key=kinds.count)
        odd = next(place for place, kind in enumerate(kinds) if kind != usual)
        raise PeriodError(
            f"is another kind of period than {labels[kinds.index(usual)]!r}. Correct it, or keep "
            f'one frequency with select={{"frequency": "{usual}"}}.',
            odd,
        )
    starts, sundays = [], kinds[0] == "week" and _weeks_start_on_sunday(parts, options.weeks)
    for place, part in enumerate(parts):
        try:
            starts.append(_start_date(part, sundays))
        except (ValueError, OverflowError) as error:
            raise PeriodError(f"is no real date ({error}). Correct it.", place) from None
    dates = pd.DatetimeIndex(np.array(starts, dtype="datetime64[s]"), name="time")
    _check_outliers(dates)
    freq = "W-SAT" if sundays else _FREQUENCIES[kinds[0]] or _frequency(dates)
    if freq == "W" and kinds[0] == "day":
        freq = _weeks_of(dates, name, options.weeks)
    if kinds[0] == "day" and "end" not in parts[0] and options.calendar and options.calendar.freq:
        return dates  # a few of them may not show their frequency
    if "end" in parts[0] and parts[0]["end"] == f"{starts[0] + datetime.timedelta(6):%Y-%m-%d}":
        freq = f"W-{_WEEKDAYS[starts[0].weekday() - 1]}"  # pandas' own label for a week
    return dates if freq is None else dates.to_period(_coarsest(freq, dates))


def _coarsest(freq: str, dates: pd.DatetimeIndex) -> str:
    """Months or years may all lie a multiple apart."""
    if freq == "M" and dates.nunique() > 3:  # quarters are often written as their first month
        months = _common_step(dates.year * 12 + dates.month)
        freq = "Y" if months % 12 == 0 else "Q" if months == 3 else f"{months}M"
    if freq == "Y" and dates.year.nunique() > 2:  # censuses lie several years apart
        freq = f"{_common_step(dates.year)}Y"
    return freq


def _weeks_of(dates: pd.DatetimeIndex, name: str, weeks: str | None) -> str:
    """A date ends its week, unless it is a Monday or its column's `name` says that it starts it."""
    check_choice("weeks", weeks, (None, "iso", "epidemiological"))
    day = int(np.bincount(dates.dayofweek).argmax())
    starts = words.mentions(name, words.START) or not (day or words.mentions(name, words.END))
    freq = f"W-{_WEEKDAYS[day - starts]}" if not weeks else "W" if weeks == "iso" else "W-SAT"
    return freq if weeks or (dates.dayofweek == day).all() else "W"


def _weeks_start_on_sunday(parts: list[dict[str, str]], weeks: str | None) -> bool:
    """As the epidemiological (MMWR) ones do. They and ISO's have a week 53 in different years."""
    check_choice("weeks", weeks, (None, "iso", "epidemiological"))
    if weeks or any("epidemiological" in part for part in parts):
        return weeks != "iso"
    given = {(int(part["year"]), int(part["week"])) for part in parts}
    turns = [year for year, week in given if week == 53 or {(year, 52), (year + 1, 1)} <= given]

    def misfits(sundays: bool) -> int:
        days = [
            (_first_week(year + 1, sundays) - _first_week(year, sundays)).days for year in turns
        ]
        return sum((n > 364) != ((y, 53) in given) for y, n in zip(turns, days, strict=True))

    return not misfits(True) and misfits(False) > 0


def _first_week(year: int, sundays: bool) -> datetime.datetime:
    """The start of the week that holds 4 January."""
    day = datetime.datetime(year, 1, 4)
    return day - datetime.timedelta(day.isoweekday() % 7 if sundays else day.weekday())


def _common_step(numbers: pd.Index) -> int:
    return np.gcd.reduce(np.diff(np.unique(numbers)))


def _numbered_periods(labels: Sequence[str], parts: list[dict[str, str]]) -> pd.Index:
    """Periods that are merely numbered."""
    if all(re.fullmatch(r"[2-6]\d{4}(\.0)?", label) for label in labels):  # 1954 to 2091
        raise PeriodError(
            "looks like a spreadsheet's serial number for a date. Format the column as dates.", 0
        )
    years = sum(map(bool, parts)) > len(parts) / 2 and min(map(len, labels)) > 1
    if not years and all(re.fullmatch(r"-?\d{1,6}(\.0)?", label) for label in labels):
        return pd.Index([int(float(label)) for label in labels], name="time")
    odd = parts.index({})
    examples = "2020, 2020-01, 2020-Q1 or 2020-01-31"
    raise PeriodError(f"is not a period like {examples}. Correct it, or pass time=.", odd)


def _resolve_ambiguities(
    labels: Sequence[str], parts: list[dict[str, str]], dayfirst: bool | None, language: str | None
) -> None:
    """Settle month names, day against month, and fiscal years, each from all the labels."""
    if names := {part["name"] for part in parts if "name" in part}:
        try:
            months = month_numbers(sorted(names), language)
        except ValueError as error:
            raise PeriodError(str(error)) from None
        for part in parts:
            if "name" in part:
                part["month"] = str(months[part["name"]])
    if ambiguous := [part for part in parts if "first" in part]:
        if dayfirst is None:
            dayfirst = _is_day_first(labels, ambiguous)
        for part in ambiguous:
            pair = part["first"], part["other"]
            part["day"], part["month"] = pair if dayfirst else reversed(pair)
    if any("week" in part for part in parts):  # KW is a quarter in Dutch, and a week in German
        for part in parts:
            if "dutch" in part:
                part["week"] = part.pop("quarter")
    if len(parts) > 1 and all(map(_is_fiscal_year, parts)):
        for part in parts:
            del part["month"]


def _is_day_first(labels: Sequence[str], parts: list[dict[str, str]]) -> bool:
    """A number above 12 tells. Otherwise points do, as they usually go with the day first."""
    day_leads = any(int(p["first"]) > 12 for p in parts)
    month_leads = any(int(p["other"]) > 12 for p in parts)
    alike = all(int(p["first"]) == int(p["other"]) for p in parts)
    if not (day_leads or month_leads or alike or all(p["mark"] == "." for p in parts)):
        raise PeriodError(
            f"dates like {listing(labels, 2)} may have the day or the month first. "
            "Pass dayfirst=True or dayfirst=False."
        )
    return day_leads or not month_leads


def _is_fiscal_year(part: dict[str, str]) -> bool:
    """Whether a year and a month may be two years, as in 2010/11."""
    return part.keys() == {"year", "month"} and int(part["month"]) == (int(part["year"]) + 1) % 100


def _start_date(part: dict[str, str], sundays: bool) -> datetime.datetime:
    number = {key: int(value) for key, value in part.items() if value.isdigit()}
    year = number["year"]
    if year < 100:
        year += 2000 if year < _CENTURY_PIVOT else 1900
    if "week" in number:
        start = _first_week(year, sundays) + datetime.timedelta(weeks=number["week"] - 1)
        if not number["week"] or start >= _first_week(year + 1, sundays):
            raise ValueError(f"{year} has no week {number['week']}")
        return start
    # Quarter q starts in month 3q - 2, half h in month 6h - 5, and a year in January.
    month = number.get("month", 3 * number.get("quarter", 1) + 6 * number.get("half", 1) - 8)
    hour, minute, second = (number.get(key, 0) for key in ("hour", "minute", "second"))
    if "noon" in part:
        hour = hour % 12 + (12 if part["noon"] == "p" else 0)
    return datetime.datetime(year, month, number.get("day", 1), hour, minute, second)


def _check_outliers(dates: pd.DatetimeIndex) -> None:
    """A period or two far from all the rest is a typing error, not a gap."""
    ordered = np.unique(seconds := dates.astype("int64"))
    if len(ordered) < 5:
        return
    gaps = np.diff(ordered)
    widest = int(gaps.argmax())
    rest = np.ptp(ordered) - gaps[widest]
    if min(widest + 1, len(gaps) - widest) <= 2 and gaps[widest] > 2 * rest + _TYPO_GAP:
        place = int(np.argmax(seconds == ordered[0 if widest < len(gaps) / 2 else -1]))
        raise PeriodError("lies far from all other periods. Correct or remove it.", place)


def _frequency(dates: pd.DatetimeIndex) -> str | None:
    dates = dates.unique().sort_values()
    if len(dates) < 2:
        return "D"
    days = np.diff(dates.astype("int64")) / _DAY
    for freq, (low, high) in _STEP_DAYS.items():
        if low <= days.min() <= high and dates.to_period(freq).is_unique:
            return freq
    if days.min() >= _TWO_MONTHS and dates.to_period("M").is_unique:
        return f"{_common_step(dates.year * 12 + dates.month)}M"
    if np.median(days) == 7 and dates.to_period("W").is_unique:
        return "W"
    working = len(dates) >= _TWO_WORKING_WEEKS and dates.dayofweek.max() < 5
    # A daily report's hour may vary.
    daily = dates.normalize().is_unique and np.diff(dates.normalize().astype("int64")).min() == _DAY
    return "D" if daily and not (working and not (days % 1).any()) else None
