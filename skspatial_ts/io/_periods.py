"""Labels such as 2020M01, Q1 2020 or 31.01.2020 to a time index."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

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


class PeriodError(ValueError):
    """Carries the place of the label at fault, so that the reader can name its line."""

    def __init__(self, message: str, place: int | None = None) -> None:
        super().__init__(message)
        self.place = place


def without_note(label: str) -> str:
    """Without a mark such as *, (p) or "provisional"."""
    return _NOTE.sub("", " ".join(label.split()))


@lru_cache(2**16)
def period_parts(label: str) -> dict[str, str] | None:
    """The named parts of a label that looks like a period."""
    if len(label) > 40:
        return None
    text = unicodedata.normalize("NFKC", without_note(label)).casefold().replace("\u2013", "-")
    for form in _FORMS:
        if (match := form.fullmatch(text)) and (
            "name" not in form.groupindex or is_month_name(match["name"])
        ):
            return {key: value for key, value in match.groupdict().items() if value}
    return None


def to_times(labels: Sequence[str], dayfirst: bool | None, language: str | None) -> pd.Index:
    """Periods wherever the labels allow; dates for working days and for less than a day."""
    parts = [dict(period_parts(label) or {}) for label in labels]
    if not all(parts):
        return _counted(labels, parts)
    _resolve(labels, parts, dayfirst, language)
    kinds = [
        next((k for k in ("day", "week", "month", "quarter", "half") if k in p), "year")
        for p in parts
    ]
    if len(set(kinds)) > 1:
        usual = max(set(kinds), key=kinds.count)
        odd = next(place for place, kind in enumerate(kinds) if kind != usual)
        raise PeriodError(
            f"{labels[odd]!r} is another kind of period than {labels[kinds.index(usual)]!r}. "
            "Keep one frequency: remove it, or use select=.",
            odd,
        )
    starts = []
    for place, part in enumerate(parts):
        try:
            starts.append(_start(part))
        except ValueError as error:
            raise PeriodError(
                f"{labels[place]!r} is no real date ({error}). Correct it.", place
            ) from None
    dates = pd.DatetimeIndex(np.array(starts, dtype="datetime64[s]"), name="time")
    _check_strays(labels, dates)
    freq = (
        _frequency(dates)
        if kinds[0] == "day"
        else {"half": "2Q"}.get(kinds[0], kinds[0][0].upper())
    )
    if freq == "M" and dates.nunique() > 3:  # quarters are often written as their first month
        months = np.gcd.reduce(np.diff(np.unique(dates.year * 12 + dates.month)))
        freq = "Y" if months % 12 == 0 else "Q" if months == 3 else f"{months}M"
    if freq == "Y" and dates.year.nunique() > 2:  # censuses lie several years apart
        freq = f"{np.gcd.reduce(np.diff(np.unique(dates.year)))}Y"
    return dates if freq is None else dates.to_period(freq)


def _counted(labels: Sequence[str], parts: list[dict[str, str]]) -> pd.Index:
    """Periods that are merely numbered."""
    if all(re.fullmatch(r"[2-6]\d{4}(\.0)?", label) for label in labels):
        raise PeriodError(
            f"{labels[0]!r} looks like a spreadsheet's serial number for a date. "
            f"Format the column as dates.",
            0,
        )
    years = sum(map(bool, parts)) > len(parts) / 2 and min(map(len, labels)) > 1
    if not years and all(re.fullmatch(r"-?\d{1,6}(\.0)?", label) for label in labels):
        return pd.Index([int(float(label)) for label in labels], name="time")
    odd = next(place for place, part in enumerate(parts) if not part)
    raise PeriodError(
        f"{labels[odd]!r} is not a period like 2020, 2020-01, 2020-Q1 or 2020-01-31. "
        f"Correct it, or pass time=.",
        odd,
    )


def _resolve(
    labels: Sequence[str], parts: list[dict[str, str]], dayfirst: bool | None, language: str | None
) -> None:
    """Settle month names, day against month, and fiscal years, each from all the labels."""
    if names := {part["name"] for part in parts if "name" in part}:
        try:
            months = month_numbers(sorted(names), language)
        except ValueError as error:
            raise PeriodError(str(error)) from None
        for part in parts:
            part.update({"month": str(months[part["name"]])} if "name" in part else {})
    if open_ := [part for part in parts if "first" in part]:
        if dayfirst is None:
            day_leads, month_leads = (
                any(int(p[key]) > 12 for p in open_) for key in ("first", "other")
            )
            alike = all(int(p["first"]) == int(p["other"]) for p in open_)
            if not (day_leads or month_leads or alike or all(p["mark"] == "." for p in open_)):
                raise PeriodError(
                    f"dates like {listing(labels, 2)} may have the day or the month first. "
                    "Pass dayfirst=True or dayfirst=False."
                )
            dayfirst = day_leads or not month_leads
        for part in open_:
            part["day"], part["month"] = (part["first"], part["other"])[:: 1 if dayfirst else -1]
    split = [
        p
        for p in parts
        if p.keys() == {"year", "month"} and int(p["month"]) == (int(p["year"]) + 1) % 100
    ]
    if len(split) == len(parts) > 1:  # 2010/11, 2011/12, ...
        for part in parts:
            del part["month"]


def _start(part: dict[str, Any]) -> datetime.datetime:
    number = {key: int(value) for key, value in part.items() if value.isdigit()}
    year = number["year"]
    if year < 100:
        year += 2000 if year < 50 else 1900
    if "week" in number:
        return datetime.datetime.fromisocalendar(year, number["week"], 1)
    month = number.get("month", 3 * number.get("quarter", 1) + 6 * number.get("half", 1) - 8)
    hour, minute, second = (number.get(key, 0) for key in ("hour", "minute", "second"))
    return datetime.datetime(year, month, number.get("day", 1), hour, minute, second)


def _check_strays(labels: Sequence[str], dates: pd.DatetimeIndex) -> None:
    """A period or two far from all the rest is a typing error, not a gap."""
    ordered = np.unique(dates.asi8)
    if len(ordered) < 5:
        return
    gaps = np.diff(ordered)
    widest = int(gaps.argmax())
    rest, year = ordered[-1] - ordered[0] - gaps[widest], 366 * 86400
    if min(widest + 1, len(gaps) - widest) <= 2 and gaps[widest] > 2 * rest + 5 * year:
        place = int(np.argmax(dates.asi8 == ordered[0 if widest < len(gaps) / 2 else -1]))
        raise PeriodError(
            f"{labels[place]!r} lies far from all other periods. Correct or remove it.", place
        )


def _frequency(dates: pd.DatetimeIndex) -> str | None:
    dates = dates.unique().sort_values()
    if len(dates) < 2:
        return "D"
    days = np.diff(dates.asi8) / 86400
    for freq, shortest, usual in (("Y", 330, np.inf), ("Q", 75, 100), ("M", 20, 35)):
        if days.min() >= shortest and days.min() <= usual and dates.to_period(freq).is_unique:
            return freq
    if days.min() >= 56 and dates.to_period("M").is_unique:
        return f"{np.gcd.reduce(np.diff(dates.year * 12 + dates.month))}M"
    if np.median(days) == 7 and dates.to_period("W").is_unique:
        return "W"
    working = len(dates) >= 10 and dates.dayofweek.max() < 5
    return "D" if days.min() == 1 and not (days % 1).any() and not working else None
