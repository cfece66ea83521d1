"""Cycles and holidays."""

import pickle

import holidays
import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from numpy.testing import assert_allclose

from skspatial_ts import AutoSpatial
from skspatial_ts.exceptions import DataWarning

from .panels import epidemics, relative_error

RECURSIVE = {"candidates": ["smoothed level", "levels"], "n_origins": 4}


def shaped(times, signal, size=6):
    noise = np.random.default_rng(0).normal(0, 0.3, (len(times), size))
    return pd.DataFrame(np.asarray(signal, dtype=float)[:, None] + noise, times)


@pytest.mark.parametrize("year", [52, 365.2425 / 7])
def test_a_weekly_peak_is_met_in_either_length_of_year(year):
    weeks = pd.date_range("2004-01-04", periods=52 * 16, freq="W")
    y = shaped(weeks, 10 + 30 * np.exp(-(((np.arange(len(weeks)) % year - 28) * 0.7) ** 2)))
    forecast = AutoSpatial(**RECURSIVE).fit(y[:-52]).predict(range(1, 53))
    assert (forecast - y[-52:]).abs().max(axis=None) < 2.5


@pytest.mark.parametrize("freq", ["M", "MS", "ME"])
def test_easter_moves_between_march_and_april(freq):
    months = pd.period_range("2005-01", "2016-04", freq="M")
    times = months if freq == "M" else pd.date_range("2005-01-01", periods=len(months), freq=freq)
    y = shaped(times, [10 + 10 * (easter(month.year).month == month.month) for month in months])
    model = AutoSpatial(holidays="DE", **RECURSIVE).fit(y[:-4])
    assert_allclose(pickle.loads(pickle.dumps(model)).predict([3, 4]), y[-2:], atol=2)


def _year_ahead(code, first, last, days):
    """The worst error in the last year, where each of these days adds 10 to its month."""
    months = pd.period_range(f"{first}-01", f"{last}-12", freq="M")
    counts = pd.DatetimeIndex(days).to_period("M").value_counts().reindex(months, fill_value=0)
    y = shaped(months, 50 + 10 * counts)
    forecast = AutoSpatial(holidays=code, **RECURSIVE).fit(y[:-12]).predict(range(1, 13))
    return (forecast - y[-12:]).abs().max(axis=None)


def test_a_holiday_keeps_its_effect_where_its_date_is_only_estimated():
    table = holidays.country_holidays("ID", years=range(2005, 2045), language="en_US")
    last = max(table.get_named("Eid al-Fitr", lookup="exact")).year
    assert _year_ahead("ID", last - 14, last + 1, table.get_named("Eid al-Fitr")) < 2


def test_a_holiday_of_several_days_is_shared_out_between_its_months():
    firsts = pd.to_datetime(["2006-01-29", "2009-01-26", "2012-01-23", "2014-01-31", "2017-01-28"])
    others = [f"{year}-02-10" for year in set(range(2005, 2018)) - set(firsts.year)]
    days = [day for first in [*firsts, *others] for day in pd.date_range(first, periods=3)]
    assert _year_ahead("CN", 2005, 2017, days) < 2


def test_easter_is_known_before_the_country_s_table_starts():
    start = holidays.country_holidays("ES").start_year
    fridays = [easter(year) - pd.Timedelta(days=2) for year in range(start - 12, 2014)]
    assert _year_ahead("ES", start - 12, 2013, fridays) < 2
    days = pd.date_range(f"{start - 2}-06-01", f"{start}-06-01")
    with pytest.warns(DataWarning, match=f"No holidays are known before {start}"):
        AutoSpatial(holidays="ES", **RECURSIVE).fit(shaped(days, np.ones(len(days))))


def test_days_off_from_a_code_or_from_dates():
    days, off = pd.date_range("2023-01-01", "2023-12-27"), holidays.DE(subdiv="BY", years=2023)
    y = shaped(days, [10 if day in off or day.dayofweek > 4 else 20 for day in days])
    for given in ("DE-BY", list(off)):
        model = AutoSpatial(holidays=given, **RECURSIVE).fit(y[:-5])
        assert_allclose(model.predict(range(1, 6)), y[-5:], atol=2)
        assert model.shocks_.empty


def test_the_learners_see_a_week_of_hours():
    hours = pd.date_range("2024-01-01", periods=24 * 33, freq="h")
    y = shaped(hours, 10 + 8 * ((hours.hour > 5) & (hours.dayofweek < 5)), size=3)
    names = ["smoothed level", "direct boosting", "direct ridge"]
    model = AutoSpatial(candidates=names).fit(y)  # it ends on a Friday night
    assert "24, 168" in model.summary()
    assert model.predict(range(8, 13)).mean(axis=None) < 13
    assert (
        "24, 168" in AutoSpatial(sp=[168, 24], **RECURSIVE).fit(y.reset_index(drop=True)).summary()
    )


def test_holidays_that_cannot_work_are_named(y):
    for settings, data, message in [
        ({"holidays": "Germany!"}, y, "ISO code"),
        ({"holidays": "DE-XX"}, y, "Its parts are"),
        ({"holidays": ["soon"]}, y, "list of dates"),
        ({"holidays": "DE"}, y.reset_index(drop=True), "needs dates"),
        ({"sp": []}, y, "empty list"),
    ]:
        with pytest.raises(ValueError, match=message):
            AutoSpatial(**settings).fit(data)
    with pytest.warns(DataWarning, match="holidays has no effect"):
        AutoSpatial(holidays=["2031-01-01"], **RECURSIVE).fit(y)


def test_a_cycle_longer_than_the_candidates_window_reaches_far_steps():
    rng, hours = np.random.default_rng(0), pd.date_range("2023-05-01", periods=24 * 38, freq="h")
    truth = 1 + np.where(hours.dayofweek > 4, 0.5, 3) * np.exp(-((hours.hour - 8) ** 2) / 2)
    y = pd.DataFrame(np.c_[truth] * rng.lognormal(0, 0.04, (len(hours), 3)), hours)
    model = AutoSpatial(candidates=["smoothed level"], n_origins=4).fit(y[:-168])
    assert np.abs(model.predict(range(1, 169)).mean(axis=1) / truth[-168:] - 1).max() < 0.1

    days = pd.date_range("2018-01-01", periods=365 * 4)
    truth = -10 * np.cos(2 * np.pi * days.dayofyear / 365.25)
    y = pd.DataFrame(np.c_[truth] + rng.normal(size=(len(days), 3)), days)
    model = AutoSpatial(candidates=["levels"], n_origins=4).fit(y[:-200])
    assert np.abs(model.predict(range(1, 201)).mean(axis=1) - truth[-200:]).max() < 1


@pytest.mark.parametrize("days", [3, 8])
def test_a_narrow_yearly_peak_in_daily_data_keeps_its_height(days):
    times = pd.period_range("2015-01-01", "2018-07-31", freq="D")
    peak = 80 * np.exp(-(((times.dayofyear - 200) / days) ** 2) / 2)
    y = shaped(times, (100 + peak + 5 * (times.dayofweek > 4)) / 10) * 10
    forecast = AutoSpatial().fit(y[:-40]).predict(range(1, 41))
    assert_allclose(forecast.mean(axis=1).max(), 180, atol=5)


@pytest.mark.parametrize("peaks", [[20, 82], [30, 72, 134], [26, 72, 136, 177, 239]])
def test_a_wave_that_comes_late_is_not_forecast_to_end_as_the_last_one_did(peaks):
    """The cutoffs lie where the last wave was falling, and this one still rises."""
    y = epidemics(peaks)
    for end in peaks[-1] - np.array([7, 5]):
        forecast, truth = AutoSpatial().fit(y[:end]).predict([1, 2, 3]), y[end : end + 3]
        assert (forecast.sum(axis=1) > y.iloc[end - 1].sum()).all()
        assert relative_error(forecast, truth) < relative_error(y[end - 1 : end], truth)
