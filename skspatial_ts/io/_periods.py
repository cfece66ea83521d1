"""Labels such as 2020M01, Q1 2020 or 31.01.2020 to a time index."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from .._checks import listing
from ._month_names import is_month_name, month_numbers

_Y, _YY, _S = r"(?P<year>[12]\d{3})", r"(?P<year>(?:[12]\d)?\d\d)", r"[-_/., ]*"
_NAME = r"(?P<name>[^\W\d_][^\d\s.,/-]+)\.?"
_ZONE = r"(?:z|[-+]\d\d:?\d\d)?"
_CLOCK = rf"(?:[ t](?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.0+)?)?{_ZONE})?"
_QUARTER = r"(?:q|t|k|kv|kw|qtr|quarter|quartal|trim|trimestre)\.? ?"
_FORMS = [
    re.compile(pattern)
    for pattern in (
        rf"(?:(?:y|yr|fy|year|annual|mid)[- ]?)?{_Y}(?:\.0|年|/[12]\d{{3}})?",
        rf"{_Y}(?:[-/ ]|{_S}m|年)(?P<month>\d\d?)月?",
        rf"{_Y}\.?(?P<month>0[1-9]|1[0-2])",
        rf"m?(?P<month>\d\d?)[-/. ]{_Y}",
        rf"{_Y}{_S}{_QUARTER}0?(?P<quarter>[1-4])",
        rf"{_QUARTER}(?P<quarter>[1-4]){_S}{_Y}",
        rf"(?P<quarter>[1-4]){_S}{_QUARTER}{_S}{_Y}",
        rf"{_Y}{_S}[sh](?P<half>[12])",
        rf"{_Y}{_S}w(?P<week>\d\d?)",
        rf"w(?P<week>\d\d?)[-/ ]{_Y}",
        rf"{_Y}[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)日?{_CLOCK}(?:/\d{{4}}-\d\d-\d\d)?",
        rf"{_Y}(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)",
        rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<other>\d\d?)[-/.] ?{_YY}{_CLOCK}",
        rf"{_NAME}{_S}(?:de )?{_Y}",
        rf"{_NAME}[-' ](?P<year>\d\d)",
        rf"{_Y}{_S}{_NAME}",
        rf"(?P<day>\d\d?){_S}(?:de )?{_NAME}{_S}(?:de )?{_YY}",
        rf"{_NAME} (?P<day>\d\d?),? {_Y}",
    )
]
_NOTE = re.compile(
    r"(?:\s*(?:\*+|[(\[][^\W\d][^)\]]*[)\]]|\(\d\)|[\u00b9\u00b2\u00b3\u2070-\u207e]+)"
    r"|\s+(?:[per]|(?:prov|prel|est|rev)[a-z]*\.?))$",
    re.IGNORECASE,
)
# By the finest part of a label.
_FREQUENCIES = {"day": None, "week": "W", "month": "M", "quarter": "Q", "half": "2Q", "year": "Y"}
_LONGEST_LABEL = 40  # no form is longer, so prose is spared the search
_CENTURY_PIVOT = 50  # two-digit years are 1950 to 2049
_DAY = 86_400  # seconds
_TYPO_GAP = 5 * 366 * _DAY  # a shorter gap may be a real break in the series
# The shortest step between dates of each frequency lies within so many days.
_STEP_DAYS = {"Y": (330, np.inf), "Q": (75, 100), "M": (20, 35)}
_TWO_MONTHS = 56  # days, at the least
_TWO_WORKING_WEEKS = 10  # fewer dates may miss the weekends by chance


class PeriodError(ValueError):
    """With a `place`, the message is about that label; the reader puts it and its line first."""

    def __init__(self, message: str, place: int | None = None) -> None:
        super().__init__(message)
        self.place = place


def without_note(label: str) -> str:
    """Without a mark such as *, (p) or "provisional"."""
    return _NOTE.sub("", " ".join(label.split()))


@lru_cache(2**16)
def period_parts(label: str) -> dict[str, str]:
    """The named parts of a label that looks like a period, and none of any other."""
    if len(label) > _LONGEST_LABEL:
        return {}
    text = unicodedata.normalize("NFKC", without_note(label)).casefold().replace("\u2013", "-")
    for form in _FORMS:
        match = form.fullmatch(text)
        if match and ("name" not in form.groupindex or is_month_name(match["name"])):
            return {key: value for key, value in match.groupdict().items() if value}
    return {}


def to_times(labels: Sequence[str], dayfirst: bool | None, language: str | None) -> pd.Index:
    """Periods wherever the labels allow; dates for working days and for less than a day."""
    parts = [dict(period_parts(label)) for label in labels]  # copies, as the originals are cached
    if not all(parts):
        return _numbered_periods(labels, parts)
    _resolve_ambiguities(labels, parts, dayfirst, language)
    kinds = [next(kind for kind in _FREQUENCIES if kind in part) for part in parts]
    if len(set(kinds)) > 1:
        usual = max(set(kinds), key=kinds.count)
        odd = next(place for place, kind in enumerate(kinds) if kind != usual)
        raise PeriodError(
            f"is another kind of period than {labels[kinds.index(usual)]!r}. "
            "Keep one frequency: remove it, or use select=.",
            odd,
        )
    starts = []
    for place, part in enumerate(parts):
        try:
            starts.append(_start_date(part))
        except ValueError as error:
            raise PeriodError(f"is no real date ({error}). Correct it.", place) from None
    dates = pd.DatetimeIndex(np.array(starts, dtype="datetime64[s]"), name="time")
    _check_outliers(dates)
    freq = _FREQUENCIES[kinds[0]] or _frequency(dates)
    if freq == "M" and dates.nunique() > 3:  # quarters are often written as their first month
        months = _common_step(dates.year * 12 + dates.month)
        freq = "Y" if months % 12 == 0 else "Q" if months == 3 else f"{months}M"
    if freq == "Y" and dates.year.nunique() > 2:  # censuses lie several years apart
        freq = f"{_common_step(dates.year)}Y"
    return dates if freq is None else dates.to_period(freq)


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
            day_leads = any(int(p["first"]) > 12 for p in ambiguous)
            month_leads = any(int(p["other"]) > 12 for p in ambiguous)
            alike = all(int(p["first"]) == int(p["other"]) for p in ambiguous)
            if not (day_leads or month_leads or alike or all(p["mark"] == "." for p in ambiguous)):
                raise PeriodError(
                    f"dates like {listing(labels, 2)} may have the day or the month first. "
                    "Pass dayfirst=True or dayfirst=False."
                )
            dayfirst = day_leads or not month_leads
        for part in ambiguous:
            pair = part["first"], part["other"]
            part["day"], part["month"] = pair if dayfirst else reversed(pair)
    if len(parts) > 1 and all(
        p.keys() == {"year", "month"} and int(p["month"]) == (int(p["year"]) + 1) % 100
        for p in parts
    ):  # 2010/11, 2011/12, ...
        for part in parts:
            del part["month"]


def _start_date(part: dict[str, str]) -> datetime.datetime:
    number = {key: int(value) for key, value in part.items() if value.isdigit()}
    year = number["year"]
    if year < 100:
        year += 2000 if year < _CENTURY_PIVOT else 1900
    if "week" in number:
        return datetime.datetime.fromisocalendar(year, number["week"], 1)
    # Quarter q starts in month 3q - 2, half h in month 6h - 5, and a year in January.
    month = number.get("month", 3 * number.get("quarter", 1) + 6 * number.get("half", 1) - 8)
    hour, minute, second = (number.get(key, 0) for key in ("hour", "minute", "second"))
    return datetime.datetime(year, month, number.get("day", 1), hour, minute, second)


def _check_outliers(dates: pd.DatetimeIndex) -> None:
    """A period or two far from all the rest is a typing error, not a gap."""
    ordered = np.unique(dates.asi8)
    if len(ordered) < 5:
        return
    gaps = np.diff(ordered)
    widest = int(gaps.argmax())
    rest = np.ptp(ordered) - gaps[widest]
    if min(widest + 1, len(gaps) - widest) <= 2 and gaps[widest] > 2 * rest + _TYPO_GAP:
        place = int(np.argmax(dates.asi8 == ordered[0 if widest < len(gaps) / 2 else -1]))
        raise PeriodError("lies far from all other periods. Correct or remove it.", place)


def _frequency(dates: pd.DatetimeIndex) -> str | None:
    dates = dates.unique().sort_values()
    if len(dates) < 2:
        return "D"
    days = np.diff(dates.asi8) / _DAY
    for freq, (low, high) in _STEP_DAYS.items():
        if low <= days.min() <= high and dates.to_period(freq).is_unique:
            return freq
    if days.min() >= _TWO_MONTHS and dates.to_period("M").is_unique:
        return f"{_common_step(dates.year * 12 + dates.month)}M"
    if np.median(days) == 7 and dates.to_period("W").is_unique:
        return "W"
    working = len(dates) >= _TWO_WORKING_WEEKS and dates.dayofweek.max() < 5
    return "D" if days.min() == 1 and not (days % 1).any() and not working else None
