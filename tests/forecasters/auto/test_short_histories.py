"""Histories that are too short to show their season, as a whole or in one region."""

import numpy as np
import pytest

from skspatial_ts import AutoSpatial

from .panels import YEAR, interval, relative_error, visitors

SEEDS = pytest.mark.parametrize("seed", range(3))


@pytest.mark.parametrize("first", range(0, 12, 2))
def test_under_one_cycle_a_season_does_not_pass_for_a_trend(first):
    y = visitors(first + 8 + 12)[first:]
    forecast = AutoSpatial().fit(y[:8]).predict(YEAR)
    assert (forecast.max() < 1.5 * y.max()).all()
    assert (forecast.min() > y.min() / 1.5).all()
    assert relative_error(forecast, y[8:]) < 1.3 * relative_error(y[7:8], y[8:])


@pytest.mark.parametrize("first", [0, 3, 7])
@pytest.mark.parametrize("months", [12, 13, 14, 15])
def test_one_cycle_gives_about_the_error_of_repeating_it(months, first):
    y = visitors(first + months + 12, seed=first)[first:]
    error = relative_error(AutoSpatial().fit(y[:months]).predict(YEAR), y[months:])
    assert error < 1.5 * relative_error(y[months - 12 : months], y[months:])


@SEEDS
@pytest.mark.parametrize("months", [8, 10, 14])
def test_a_recovery_is_not_carried_on_in_logs(months, seed):
    y = visitors(months + 12, seed=seed)
    y *= np.r_[np.ones(months - 8), 0.3, 0.01, 0.005, 0.005, 0.01, 0.04, 0.2, 0.6, np.ones(12)][
        :, None
    ]
    model = AutoSpatial().fit(y[:months])
    assert (model.predict(YEAR).max() < 2 * y.max()).all()
    assert (interval(model)[1].max(axis=0) < 15 * y.max()).all()


@SEEDS
def test_a_new_region_takes_the_season_of_the_others(seed):
    y = visitors(72, seed=seed)
    known = y[:60].copy()
    known.iloc[:56, 4] = np.nan
    assert relative_error(AutoSpatial().fit(known).predict(YEAR)[4], y[4][60:]) < 0.08


@pytest.mark.parametrize("months", [8, 10, 11])
def test_a_shape_that_all_regions_share_returns_in_its_season(months):
    y = visitors()
    forecast, truth = AutoSpatial().fit(y[:months]).predict(YEAR), y[months : months + 12]
    assert relative_error(forecast, truth) < 0.6 * relative_error(y[months - 1 : months], truth)


def test_a_collapse_in_the_first_cycle_does_not_pass_for_a_season():
    y = visitors()[:9] * np.r_[1, 1, 1, 0.4, [0.02] * 5][:, None]
    assert (AutoSpatial().fit(y).predict(YEAR).max() < 0.1 * y.max()).all()
