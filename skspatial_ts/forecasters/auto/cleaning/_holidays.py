"""Holidays as regressors."""

import warnings
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from dateutil.easter import EASTER_ORTHODOX, EASTER_WESTERN, easter
from pandas.tseries import offsets

from ...._checks import listing
from ...._typing import AnyArray, FloatArray
from ....panel._calendar import Calendar
from ....panel._sample import Sample
from ....panel._spacing import DAY

# A holiday's days, by the year in which it begins.
_Years: TypeAlias = dict[int, list[np.datetime64]]

_YEARS_AHEAD = 30  # that a fit stores, so that it needs the package no more
_WEEK = np.timedelta64(7, "D")
_GIVEN = "given"


@dataclass(frozen=True, eq=False)
class Holidays:
    dates: dict[str, AnyArray] = field(default_factory=dict)  # each holiday's days, by its name
    # One of each set of equal regressors, if it differs from cycle to cycle.
    columns: list[int] = field(default_factory=list)
    shares: dict[str, FloatArray] = field(default_factory=dict)  # of each day, if not whole

    @classmethod
    def of(cls, holidays: Any, sample: Sample, sp: int) -> Self:
        if holidays is None:
            return cls()
        if (calendar := sample.panel.calendar).freq is None:
            raise ValueError("holidays needs dates. Give y a period or date index, or drop it.")
        starts = _starts(calendar, sample.periods + 1)
        dates, shares = (
            _of_country(holidays, starts) if isinstance(holidays, str) else (_given(holidays), {})
        )
        x = cls(dates, [], shares)._regressors(starts)
        firsts = np.unique(x, axis=1, return_index=True)[1].tolist() if x.size else []
        return cls(dates, sorted(k for k in firsts if (x[sp:, k] != x[:-sp, k]).any()), shares)

    def terms(self, sample: Sample, horizon: int) -> list[FloatArray]:
        """Covariates (periods + horizon, 1)."""
        if not self.columns:
            return []
        x = self._regressors(_starts(sample.panel.calendar, sample.periods + horizon + 1))
        return [x[:, [place]] for place in self.columns]

    def doubt(self, sample: Sample) -> str | None:
        """What to warn of."""
        if not self.columns:
            return (
                "holidays has no effect: none falls in y's periods, or each is always in the same "
                "season. Give the past dates too, or drop it."
            )
        starts = _starts(sample.panel.calendar, sample.periods + 1)
        days = pd.DatetimeIndex(np.concatenate(list(self.dates.values())))
        if days.max() < starts[-1]:
            return (
                "holidays has no date after y's last period, so none will be forecast. Add the "
                "coming dates."
            )
        if _GIVEN not in self.dates and days.min().year > starts[0].year + 1:
            return (
                f"No holidays are known before {days.min().year}, so all earlier days count as "
                "ordinary. Pass a list of dates as holidays, or start y in that year."
            )
        return None

    def _regressors(self, starts: pd.DatetimeIndex) -> FloatArray:
        """(periods, k), for the periods between these `starts`.

        A day or less is marked as a holiday on a weekday, or at a weekend. A longer period has its
        share of each holiday: one that never changes its season is then part of that season.
        """
        if not self.dates:
            return np.zeros((len(starts) - 1, 0))
        days = starts.to_numpy().astype("datetime64[D]")
        if _shortest(starts) <= DAY:
            marked = np.isin(days, np.concatenate(list(self.dates.values())))
            weekend = starts.dayofweek > 4
            return np.column_stack([marked & ~weekend, marked & weekend])[:-1] * 1.0
        counts = [
            np.bincount(np.searchsorted(days, one, "right"), self.shares.get(name), len(days) + 1)
            for name, one in self.dates.items()
        ]
        return np.column_stack(counts)[1:-1].round(9) * 1.0


def _given(holidays: Any) -> dict[str, AnyArray]:
    try:
        days = pd.to_datetime(list(holidays), format="mixed").tz_localize(None).dropna()
    except (TypeError, ValueError) as error:
        raise ValueError(
            f'holidays must be a country code such as "DE" or "US-CA", or a list of dates: {error}'
        ) from None
    return {_GIVEN: days.to_numpy().astype("datetime64[D]")}


def _of_country(
    code: str, starts: pd.DatetimeIndex
) -> tuple[dict[str, AnyArray], dict[str, FloatArray]]:
    """The days, and in periods longer than a day the share of its holiday that each stands for."""
    years, step = range(starts[0].year, starts[-2].year + _YEARS_AHEAD), _shortest(starts)
    table = _table(code, years, observed=step <= DAY)
    if step <= DAY:
        return {name: np.concatenate(list(one.values())) for name, one in table.items()}, {}
    # A day off that is granted once says nothing of other years.
    past = {name: set(one) & set(years[: -_YEARS_AHEAD + 1]) for name, one in table.items()}
    covered = len(set().union(*past.values()))
    table = {name: one for name, one in table.items() if 2 * len(past[name]) > covered}
    # In weeks, the days of one feast may each have an effect of their own.
    spread = {
        name: _in_all_years(one, years)
        for name, one in (_feasts(table) if step > _WEEK else table).items()
    }
    dates = {name: one.index.to_numpy().astype("datetime64[D]") for name, one in spread.items()}
    return dates, {name: one.to_numpy() for name, one in spread.items()}


def _table(code: str, years: range, observed: bool) -> dict[str, _Years]:
    import holidays  # slow to import

    country, _, part = code.upper().partition("-")
    options = {"subdiv": part or None, "years": list(years), "observed": observed}
    try:
        with warnings.catch_warnings(action="ignore"):  # of lunar tables that end decades ahead
            found = holidays.country_holidays(country, language="en_US", **options)  # type: ignore[arg-type]
    except NotImplementedError:
        parts = holidays.list_supported_countries().get(country)
        way_out = f"Its parts are {listing(parts, 20)}" if parts else 'Use an ISO code such as "DE"'
        raise ValueError(f"No holidays are known for {code!r}. {way_out}, or pass dates.") from None
    table: dict[str, _Years] = defaultdict(lambda: defaultdict(list))
    for day in sorted(found):
        for name in found.get_list(day):
            table[name.removesuffix(" (estimated)")][day.year].append(np.datetime64(day))
    return table


def _feasts(table: dict[str, _Years]) -> dict[str, _Years]:
    """With the holidays joined that always lie within a week, as Good Friday and Easter Monday.

    Apart, they would differ in a few years only, and their effects could be anything.
    """
    feasts: dict[str, _Years] = {}
    for name, own in table.items():
        for feast in feasts.values():
            gaps = [abs(own[year][0] - feast[year][0]) for year in own.keys() & feast.keys()]
            if gaps and max(gaps) < _WEEK:
                feast |= {year: [*feast.get(year, []), *days] for year, days in own.items()}
                break
        else:
            feasts[name] = dict(own)
    return feasts


def _in_all_years(known: _Years, years: range) -> pd.Series:
    """By day, its share of the holiday. A year that the table lacks is the mean of the others.

    That is a year before the table starts, or one in which the holiday falls on a Sunday.
    """
    days = pd.DatetimeIndex(np.concatenate(list(known.values())))
    # A lunar holiday can come twice in a year.
    spells = np.cumsum(np.abs(np.diff(days, prepend=days[:1])) > 4 * _WEEK)
    shares = 1 / np.bincount(spells)[spells]
    parts = [pd.Series(shares, days)]
    parts += [pd.Series(shares / len(known), _moved(days, y)) for y in set(years) - set(known)]
    return pd.concat(parts).groupby(level=0).sum()


def _moved(days: pd.DatetimeIndex, year: int) -> pd.DatetimeIndex:
    """To this `year`: by Easter if they keep closer to that than to their dates."""
    months = days.to_period("M") + 12 * (year - days.year)
    options = [months.to_timestamp() + (np.minimum(days.day, months.days_in_month) - 1) * DAY]
    for church in (EASTER_WESTERN, EASTER_ORTHODOX):
        gaps = [easter(year, church) - easter(own, church) for own in days.year]
        options.append(days + pd.to_timedelta(gaps))
    return min(options, key=lambda option: option.nunique())


def _shortest(starts: pd.DatetimeIndex) -> pd.Timedelta:
    return starts.normalize().diff().min()


def _starts(calendar: Calendar, periods: int) -> pd.DatetimeIndex:
    """When each period begins. A date that ends a week or a month stands for all of it."""
    labels = calendar.labels(np.arange(-1, periods))
    if isinstance(labels, pd.PeriodIndex):
        return labels[1:].to_timestamp()
    freq, labels = calendar.freq, labels.tz_localize(None)
    sundays = isinstance(freq, offsets.Week) and freq.weekday == 6
    return labels[:-1] + DAY if sundays or type(freq).__name__.endswith("End") else labels[1:]
