"""Time indexes: seasons follow the calendar and the local clock."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from pandas.tseries.holiday import USFederalHolidayCalendar
from sktime.split import ExpandingWindowSplitter

from skspatial_ts import (
    ESN,
    GSTAR,
    STARIMA,
    AutoSpatial,
    ForecastRegressor,
    SpatialLagForecaster,
    load,
)
from skspatial_ts.evaluation import backtest

from ..reported import (
    EDGES,
    error_size,
    panel,
    shaped,
)

MEAN_OF_SEASON = STARIMA(lags=0, D=1, center=False)  # the seasonal naive forecast


@pytest.mark.parametrize("case", ["six_day_week", "holidays"])
def test_custom_business_days_keep_their_weekly_pattern(case):
    """A Wednesday peak is found under a Monday-to-Saturday week, or with holidays left out."""
    settings = {
        "six_day_week": {"weekmask": "Mon Tue Wed Thu Fri Sat"},
        "holidays": {"calendar": USFederalHolidayCalendar()},
    }[case]
    days = pd.date_range("2023-01-03", periods=250, freq=pd.offsets.CustomBusinessDay(**settings))
    y = shaped(days, 10 + 10 * (days.dayofweek == 2))
    assert error_size(AutoSpatial(EDGES).fit(y[:-12]).predict(days[-12:]), y[-12:]) < 0.6


def test_hourly_pattern_follows_the_clock_after_daylight_saving():
    """With a zone-aware index, a shop that opens at 8 still does so after the clocks change."""
    hours = pd.date_range("2023-02-20", "2023-03-28 23:00", freq="h", tz="Europe/Berlin")
    y = shaped(hours, 10 + 20 * ((hours.hour >= 8) & (hours.hour < 17)))
    forecast = AutoSpatial(EDGES).fit(y[:-24]).predict(range(1, 25))
    assert forecast["r0"].iloc[8] == pytest.approx(30, abs=3)


@pytest.mark.parametrize("kind", ["integers", "periods"])
@pytest.mark.parametrize("step", [4, 10])
def test_years_several_apart_are_successive_periods(step, kind):
    years = pd.Index(range(1900, 1900 + 13 * step, step))
    years = years if kind == "integers" else pd.PeriodIndex(years.astype(str), freq="Y")
    y = shaped(years[:12], 100 + 10 * np.arange(12))
    model, numbered = (
        AutoSpatial(EDGES).fit(y),
        AutoSpatial(EDGES, sp=1).fit(y.reset_index(drop=True)),
    )
    assert model.predict([step]).index[0] == years[12]
    assert_allclose(model.predict_interval([step]), numbered.predict_interval([1]))
    with pytest.raises(ValueError, match=rf"fh=\[{step}, {2 * step}\]"):
        model.predict([1])
    rows = backtest(STARIMA(lags=0, d=1), y, ExpandingWindowSplitter([1], 10)).forecasts
    assert_allclose(rows["forecast"], rows["actual"], atol=1.5)


@pytest.mark.parametrize(
    "model", [AutoSpatial(), ESN(n_members=2), SpatialLagForecaster()], ids=str
)
def test_unevenly_spaced_years_are_refused(model):
    years = [1950, 1953, 1957, 1961, 1965, 1969, 1972, 1976, 1980, 1983, 1987, 1990]
    with pytest.raises(ValueError, match="unevenly"):
        model.fit(shaped(pd.Index(years), np.arange(12)))


CODES = {
    "M": lambda t: t.year * 100 + t.month,
    "Q": lambda t: t.year * 10 + t.quarter,
    "D": lambda t: t.year * 10000 + t.month * 100 + t.day,
    "W": lambda t: t.strftime("%G%V").astype(int),
}


@pytest.mark.parametrize("freq", CODES)
def test_dates_written_as_numbers_are_refused_with_advice_that_works(freq):
    periods = pd.period_range("2015-11-04", periods=60, freq=freq)
    y = panel().set_axis(CODES[freq](periods))
    with pytest.raises(ValueError, match="dates written as numbers") as caught:
        GSTAR().fit(y)
    exec(str(caught.value).split("Convert it: ")[1].split(". If")[0], {"pd": pd, "y": y})
    assert pd.Period(GSTAR().fit(y).predict([1]).index[0], freq) == periods[-1] + 1


HOLIDAYS = USFederalHolidayCalendar()
BUSINESS = {
    "holidays": (pd.offsets.CDay(calendar=HOLIDAYS), 5),
    "sunday_to_thursday": (pd.offsets.CDay(weekmask="Sun Mon Tue Wed Thu"), 5),
    "six_days": (pd.offsets.CDay(weekmask="1111110"), 6),
    "hours": (pd.offsets.BusinessHour(start="08:00", end="18:00"), 10),
    "hours_and_holidays": (pd.offsets.CustomBusinessHour(calendar=HOLIDAYS), 8),
}


@pytest.mark.parametrize("case", BUSINESS)
def test_business_time_keeps_its_cycle_and_skips_what_is_closed(case):
    freq, sp = BUSINESS[case]
    times = pd.date_range("2023-11-06 09:00", periods=130, freq=freq)
    pattern = times.hour if "hours" in case else times.dayofweek
    y = pd.DataFrame({"a": pattern, "b": 2.0 * pattern}, times)
    model = load(MEAN_OF_SEASON.clone().fit(y[:90]).update(y[90:100]).save())
    assert_frame_equal(model.predict(range(1, 31)), y[100:], check_dtype=False, check_freq=False)
    assert f"sp={sp}" in model.summary()


@pytest.mark.parametrize("weekdays", ["1111100", "1111111", "0011111"])
@pytest.mark.parametrize("opens", [9, 10, 20])
def test_eight_opening_hours_are_found_without_a_frequency(opens, weekdays):
    days = pd.bdate_range("2024-03-04", periods=14, freq="C", weekmask=weekdays)
    hours = pd.DatetimeIndex([d + pd.Timedelta(hours=opens + k) for d in days for k in range(8)])
    y = pd.DataFrame({"a": hours.hour * 1.0}, hours)
    forecast = MEAN_OF_SEASON.clone().fit(y[:85]).predict(range(1, 28))
    assert_frame_equal(forecast, y[85:], check_freq=False)


def test_a_six_day_week_is_found_without_a_frequency():
    days = pd.date_range("2023-01-03", periods=66, freq=BUSINESS["six_days"][0])
    y = panel().set_axis(pd.DatetimeIndex(list(days[:60])))
    assert list(GSTAR().fit(y).predict(range(1, 7)).index) == list(days[60:])


@given(
    zone=st.sampled_from(["Europe/Berlin", "America/New_York", "Australia/Sydney"]),
    freq=st.sampled_from(["h", "30min"]),
    month=st.sampled_from(["03", "04", "10", "11"]),
    hours_after=st.integers(-30, 30),
    has_freq=st.booleans(),
)
def test_the_clock_is_followed_wherever_the_cutoff_falls(zone, freq, month, hours_after, has_freq):
    year = pd.date_range(f"2023-{month}-01", "2024-04-30", freq="h", tz=zone)
    change = year[np.flatnonzero(np.diff(year.hour) % 24 != 1)[0]]
    times = pd.date_range(change - pd.Timedelta(days=5), periods=400, freq=freq)
    y = pd.DataFrame({"a": times.hour + times.minute / 60}, times)
    y = y if has_freq else y.set_axis(pd.DatetimeIndex(list(times)))
    end = times.get_loc(change) + hours_after
    model = MEAN_OF_SEASON.clone().fit(y[: end - 3]).update(y[end - 3 : end])
    assert_frame_equal(model.predict(range(1, 61)), y[end : end + 60], check_freq=False)
    assert model.residuals_.index.is_unique
    assert np.nanmax(np.abs(model.predict_residuals())) < 1e-9


def test_six_hourly_local_times_and_their_backtest():
    times = pd.date_range("2023-03-15", periods=60, freq="6h").tz_localize("Europe/Berlin")
    y = pd.DataFrame({"a": times.hour * 1.0}, times)
    forecast = MEAN_OF_SEASON.clone().fit(y[:50]).predict(range(1, 11))
    assert_frame_equal(forecast, y[50:], check_freq=False)
    hourly = pd.date_range("2023-10-26", periods=100, freq="h", tz="Europe/Berlin")
    y = pd.DataFrame({"a": hourly.hour * 1.0}, hourly)
    rows = backtest(MEAN_OF_SEASON, y, ExpandingWindowSplitter([1, 2], 70)).forecasts
    assert_allclose(rows["forecast"], rows["actual"])


@pytest.mark.parametrize("end", [60, 64, 65, 70])
def test_days_across_a_midnight_clock_change(end):
    """Santiago's 3 September 2023 began at 01:00."""
    days = pd.date_range("2023-07-01", periods=80)
    zoned = days.tz_localize("America/Santiago", nonexistent="shift_forward")
    forecast = GSTAR(EDGES).fit(panel(end).set_axis(zoned[:end])).predict(range(1, 11))
    assert list(forecast.index) == list(zoned[end : end + 10])
    assert_allclose(forecast, GSTAR(EDGES).fit(panel(end)).predict(range(1, 11)))


DATES = pd.date_range("2020-01-01", periods=61, freq="MS")
KINDS = {
    "arrow": DATES.astype("timestamp[us][pyarrow]"),
    "arrow_dates": pd.Index(DATES.date, dtype="date32[pyarrow]"),
    "objects": pd.Index(DATES.date),
    "categories": pd.CategoricalIndex(DATES),
    "first_and_fifteenth": pd.DatetimeIndex(list(pd.date_range("2020", periods=61, freq="SMS"))),
    "middle_and_end": pd.DatetimeIndex(list(pd.date_range("2020", periods=61, freq="SME"))),
}


@pytest.mark.parametrize("form", ["wide", "long"])
@pytest.mark.parametrize("kind", KINDS)
def test_ordinary_kinds_of_dates(kind, form):
    y = panel().set_axis(KINDS[kind][:60])
    model = GSTAR(EDGES).fit(y if form == "wide" else y.unstack())
    forecast = model.predict(KINDS[kind][60:])
    assert forecast.index.get_level_values(-1)[0] == pd.Timestamp(KINDS[kind][60])
    assert_allclose(np.ravel(forecast), np.ravel(GSTAR(EDGES).fit(panel()).predict([1])))


@pytest.mark.parametrize("freq", ["BME", "BQE", "BMS"])
def test_business_months_are_found_without_a_frequency(freq):
    dates = pd.date_range("2000", periods=62, freq=freq)
    y = panel().set_axis(pd.DatetimeIndex(list(dates[:60])))
    assert list(GSTAR().fit(y).predict([1, 2]).index) == list(dates[60:])


@pytest.mark.parametrize("model", [GSTAR(), AutoSpatial(n_origins=6)], ids=["gstar", "auto"])
@pytest.mark.parametrize(
    "times",
    [
        pd.date_range(end="2023-07-07", periods=78, freq=BUSINESS["holidays"][0]),
        pd.date_range(end="2023-03-26 05:00", periods=78, freq="h", tz="Europe/Berlin"),
        pd.date_range(end="2023-03-27", periods=78, freq="6h").tz_localize("Europe/Berlin"),
    ],
    ids=["holiday", "hours", "six_hours"],
)
def test_covariates_need_no_value_where_there_is_no_period(model, times):
    X = pd.DataFrame({"x": np.random.default_rng(0).normal(size=78)}, times)
    y = panel(78).set_axis(times) + 10 * X.to_numpy()
    forecast = model.fit(y[:72], X).predict(range(1, 7))
    assert list(forecast.index) == list(times[72:])
    assert error_size(forecast, y[72:]) < 2


@pytest.mark.parametrize("kind", KINDS)
def test_the_regressor_takes_the_same_dates(kind):
    y = panel(61).set_axis(KINDS[kind])
    forecast = ForecastRegressor(GSTAR(EDGES)).fit(y[:60][[]], y[:60]).predict(y[60:][[]])
    assert_allclose(forecast, GSTAR(EDGES).fit(y[:60]).predict([1]))
