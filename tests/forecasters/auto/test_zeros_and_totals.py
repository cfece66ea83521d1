"""Zeros that mean "not open", and running totals."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skspatial_ts import AutoSpatial
from skspatial_ts.exceptions import DataWarning

from .panels import YEAR, interval, relative_error, visitors

SEEDS = pytest.mark.parametrize("seed", range(2))


@SEEDS
def test_zeros_before_a_launch_give_the_forecast_of_missing_values(seed):
    y = visitors(60, seed=seed)
    y.iloc[:45, :3] = np.nan
    with pytest.warns(DataWarning, match="begins with zeros in 0, 1, 2"):
        padded = AutoSpatial().fit(y.fillna(0))
    missing = AutoSpatial().fit(y)
    assert_allclose(padded.predict(YEAR), missing.predict(YEAR))
    assert_allclose(interval(padded), interval(missing))


@SEEDS
@pytest.mark.parametrize("months", [3, 20])
def test_a_region_that_has_closed_stays_at_zero_and_leaves_the_rest_alone(months, seed):
    y = visitors(60, seed=seed)
    closed = y.copy()
    closed.iloc[-months:, 9] = 0
    with pytest.warns(DataWarning, match="ended in zeros in 9"):
        model = AutoSpatial().fit(closed)
    alone = AutoSpatial().fit(y.drop(columns=9))
    assert not model.predict(YEAR)[9].any()
    assert relative_error(model.predict(YEAR).drop(columns=9), alone.predict(YEAR)) < 0.01
    widths = [np.diff(interval(one), axis=0)[..., :9].sum() for one in (model, alone)]
    assert_allclose(*widths, rtol=0.2)


@SEEDS
def test_regions_that_shut_every_sunday_are_zero_then_and_only_then(seed):
    y = visitors(98, "D", 7, seed)
    sundays = y.index.dayofweek == 6
    y.iloc[sundays, :3] = 0
    model, steps = AutoSpatial().fit(y[:84]), range(1, 15)
    (lower, upper), forecast = interval(model, steps), model.predict(steps)
    assert not upper[sundays[84:], :3].any()
    assert not model.predict_mean(steps).iloc[sundays[84:], :3].any(axis=None)
    for regions in (slice(3), slice(3, None)):
        assert relative_error(forecast.iloc[:, regions], y.iloc[84:, regions]) < 0.05
    assert (upper < 1.4 * lower)[y[84:] > 0].all()


def cases(days, seed):
    rate = 60 * np.exp(-((np.arange(days) - 45) ** 2) / 600)[:, None] * np.linspace(0.1, 3, 9) + 10
    daily = np.random.default_rng(seed).poisson(rate) * 1.0
    return pd.DataFrame(daily, pd.date_range("2020-03-01", periods=days))


@SEEDS
def test_a_running_total_rises_by_the_forecasts_of_its_increments(seed):
    y, steps = cases(134, seed).cumsum(), range(1, 15)
    with pytest.warns(DataWarning, match="looks cumulative"):
        model = AutoSpatial().fit(y[:120])
    last, (lower, upper) = y.iloc[119], interval(model, steps)
    assert model.cumulative_
    for values in (model.predict(steps), model.predict_mean(steps), upper):
        assert (np.diff(np.vstack([last, values]), axis=0) >= 0).all()
    assert (lower >= last.to_numpy()).all()
    daily = AutoSpatial().fit(y[:120].diff()).predict(steps)
    assert_allclose(model.predict(steps), last + daily.cumsum())
    assert ((lower <= y[120:]) & (y[120:] <= upper)).mean(axis=None) > 0.8


def test_steady_growth_is_no_running_total_unless_it_is_named_as_one():
    y = 100 + visitors(60).cumsum()
    assert not AutoSpatial(n_origins=2).fit(y).cumulative_
    assert AutoSpatial(n_origins=2, cumulative=True).fit(y).cumulative_
    with pytest.raises(ValueError, match="cumulative must be"):
        AutoSpatial(cumulative="yes").fit(y)
