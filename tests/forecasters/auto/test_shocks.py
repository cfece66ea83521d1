"""Shocks, a ragged last period, and bounds."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skspatial_ts import AutoSpatial
from skspatial_ts.exceptions import DataWarning

from .panels import YEAR, epidemics, relative_error, visitors, width

QUICK = {"n_origins": 6}


def test_a_collapse_that_is_over_is_found_and_leaves_no_trace():
    y = visitors()
    hit = y.copy()
    hit.iloc[82:98] *= np.r_[0.4, 0.05, 0.1, 0.5, 0.6, 0.3, [0.2] * 6, 0.4, 0.6, 0.7, 0.8][:, None]
    calm, found, blind = (
        AutoSpatial(shocks=s, **QUICK).fit(z) for s, z in (("auto", y), ("auto", hit), (None, hit))
    )
    assert calm.shocks_.empty
    assert found.shocks_.equals(y.index[82:98])
    assert "2018-11 to 2020-02" in found.summary()
    assert width(found) < 2 * width(calm) < width(blind)
    assert_allclose(found.predict(YEAR), calm.predict(YEAR), rtol=0.06)


def test_given_shocks_are_gaps():
    y = visitors()
    gaps = y.copy()
    gaps.loc["2018-11":"2019-03"] = gaps.loc["2016"] = np.nan
    model = AutoSpatial(shocks=[slice("2018-11", "2019-03"), "2016", "2031-01"], **QUICK).fit(y)
    expected = AutoSpatial(shocks=None, **QUICK).fit(gaps)
    assert_frame_equal(model.predict_interval(YEAR), expected.predict_interval(YEAR))
    with pytest.warns(DataWarning, match="names no period"):
        AutoSpatial(shocks=["2031-01"], **QUICK).fit(y)
    with pytest.raises(ValueError, match="no period of y"):
        AutoSpatial(shocks="covid").fit(y)


def test_an_outlier_is_set_aside_but_a_new_level_is_followed():
    y = visitors()
    y.iloc[50] *= 3
    y.iloc[-5:] *= 0.5
    model = AutoSpatial(**QUICK).fit(y)
    assert list(model.shocks_) == [y.index[50]]
    assert model.predict([1]).sum(axis=1).item() < 0.7 * y.iloc[-12].sum()


@pytest.mark.parametrize("regions", [slice(None), [3]])
def test_an_under_reported_last_week_does_not_move_the_year(regions):
    y, settings = visitors(210, "W", 52), {"candidates": ["smoothed level", "changes"], **QUICK}
    low = y.copy()
    low.iloc[-1, regions] *= 0.1
    with pytest.warns(DataWarning, match="far too low"):
        forecast = AutoSpatial(**settings).fit(low).predict(range(9, 49))
    assert_allclose(
        forecast.sum(), AutoSpatial(**settings).fit(y).predict(range(9, 49)).sum(), rtol=0.05
    )


def test_one_early_reporter_hardly_moves_the_rest():
    totals = []
    for factor in (1, 0.85):
        y = visitors(60)
        y.iloc[-1, 0] *= factor
        y.iloc[-1, 1:] = np.nan
        totals.append(AutoSpatial(**QUICK).fit(y).predict([0, 1, 2]).iloc[:, 1:].sum(axis=1))
    assert_allclose(*totals, rtol=0.01)


def test_bounds_hold_for_points_means_intervals_paths_and_the_distribution():
    rng = np.random.default_rng(0)
    y = pd.DataFrame(np.linspace(60, 98, 40)[:, None] + rng.normal(0, 0.5, (40, 5))).clip(upper=100)
    free, model = (AutoSpatial(bounds=b, **QUICK).fit(y) for b in (None, (50, 100)))
    assert free.predict(YEAR).max(axis=None) > 105
    assert_allclose(model.predict(YEAR), free.predict(YEAR).clip(upper=100))
    paths = model.sample_paths([2], 4000, random_state=0)
    for result in (model.predict_interval(YEAR), paths):
        assert result.max(axis=None) == 100
    assert_allclose(model.predict_mean([2]).iloc[0], paths.mean(), atol=0.02)
    distribution, top = model.predict_proba([2]), 0 * model.predict([2]) + 100
    assert_allclose(distribution.pmf(top).iloc[0], (paths == 100).mean(), atol=0.03)
    assert (distribution.cdf(top) == 1).all(axis=None)
    for bounds, message in [
        ((0, 90), "outside bounds"),
        ((1, 0), "lower, upper"),
        (5, "lower, upper"),
    ]:
        with pytest.raises(ValueError, match=message):
            AutoSpatial(bounds=bounds).fit(y)


@pytest.mark.parametrize("direction", [-1, 1])
def test_a_mild_shock_that_starts_in_mid_period_is_found_once_it_is_over(direction):
    rng, time = np.random.default_rng(0), np.arange(140)[:, None]
    steps = 0.002 * rng.normal(size=(140, 1)) + 0.001 * rng.normal(size=(140, 10))
    y = 0 * visitors(140) + np.exp(steps.cumsum(0) + 0.05 * np.sin(time * np.pi / 6))
    hit = y.copy()
    hit.iloc[112:126] *= np.exp(direction * np.r_[0.012, np.linspace(0.07, 0.02, 13)])[:, None]
    model = AutoSpatial().fit(hit)
    assert model.shocks_[0] == y.index[112] and model.shocks_[-1] in y.index[123:128]
    assert width(model) < 2 * width(AutoSpatial().fit(y))


def test_a_small_count_that_falls_to_zero_is_no_incomplete_report():
    rng = np.random.default_rng(0)
    y = pd.DataFrame(rng.poisson(np.r_[400, [6] * 30], (40, 31)).clip(1))
    y.iloc[-1, :2] = 0
    for unit in (1, 0.001):
        with pytest.warns(DataWarning, match=r"far too low in 39 \(0\)"):
            AutoSpatial(candidates=["naive"], **QUICK).fit(unit * y)


def test_a_collapse_is_found_beside_holidays_a_rebound_and_a_stray_negative_value():
    y = visitors()
    y.iloc[75:89] *= np.r_[0.85, 0.2, [0.6] * 4, [0.4] * 6, 0.6, 0.8][:, None]
    y.iloc[5, 0] = -1
    found = AutoSpatial(holidays="DE", candidates=["theta"], **QUICK).fit(y).shocks_
    assert y.index[76:89].isin(found).all() and len(found) <= 15


@pytest.mark.parametrize(("periods", "factor"), [(120, 0.1), (210, 10)])
def test_a_wrong_last_week_is_left_out_with_a_warning_also_in_an_update(periods, factor):
    y = visitors(periods, "W", 52)
    model = AutoSpatial(candidates=["smoothed level"], bounds=(0, 1e6), **QUICK).fit(y[:-1])
    expected = model.predict(range(10, 50)).sum()
    with pytest.raises(ValueError, match="outside bounds"):
        model.update(y[-1:] * 1e6, update_params=False)
    with pytest.warns(DataWarning, match="far too low" if factor < 1 else "far too high"):
        model.update(y[-1:] * factor, update_params=False)
    assert list(model.shocks_) == [y.index[-1]]
    assert_allclose(model.predict(range(9, 49)).sum(), expected, rtol=0.05)


def test_in_a_noisy_panel_the_last_week_moves_next_week_but_not_next_season():
    y = visitors(220, "W", 52) * np.random.default_rng(1).lognormal(0, 0.4, (220, 1))
    model = AutoSpatial(candidates=["smoothed level", "changes"], shocks=None).fit(y)
    before = model.predict([1, 20])
    after = model.update(y[-1:] / 3, update_params=False).predict([1, 20])
    assert (after.iloc[0] < 0.99 * before.iloc[0]).all()
    assert_allclose(after.iloc[1], before.iloc[1])


def test_a_pair_of_periods_is_a_range_and_an_idle_entry_is_named():
    y, settings = visitors(), {"candidates": ["naive"], **QUICK}
    for shocks in (("2016-01", "2016-06"), [("2016-01", "2016-06")]):
        assert AutoSpatial(shocks=shocks, **settings).fit(y).shocks_.equals(y.index[48:54])
    with pytest.warns(DataWarning, match="with '2051-04'"):
        AutoSpatial(shocks=["2015-04", "2051-04"], **settings).fit(y)
    with pytest.raises(ValueError, match="not a mask"):
        AutoSpatial(shocks=y.index.year == 2016).fit(y)


@pytest.mark.filterwarnings("ignore:y is far too")
@pytest.mark.parametrize("factor", [10, 1000, 0.001])
@pytest.mark.parametrize(("periods", "row"), [(60, 59), (60, 58), (60, 20), (60, 0), (18, 17)])
def test_a_typing_error_changes_no_forecast_interval_or_expected_total(periods, row, factor):
    y = visitors(periods)
    wrong = y.copy()
    wrong.iloc[row, 7] *= factor
    right, model = AutoSpatial().fit(y), AutoSpatial().fit(wrong)
    assert list(model.shocks_) == [y.index[row]]
    assert relative_error(model.predict(YEAR)[7], right.predict(YEAR)[7]) < 0.05
    assert_allclose(*(one.predict_mean(YEAR).sum(axis=None) for one in (model, right)), rtol=0.02)
    assert_allclose(width(model), width(right), rtol=0.2)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("level", [0.6, 0.8])
def test_a_collapse_that_recovers_in_part_leaves_the_usual_intervals(level, seed):
    y = visitors(120, seed=seed)
    share = np.r_[np.ones(74), 0.4, 0.05, 0.05, 0.1, 0.2, 0.2, 0.3, 0.4, 0.5, [level] * 37]
    hit = y * share[:, None]
    calm, model = AutoSpatial().fit(y[:108]), AutoSpatial().fit(hit[:108])
    assert relative_error(model.predict(YEAR), hit[108:]) < 0.07
    assert width(model) < 2 * level * width(calm)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("share", [0.3, 0.1, 0.04])
def test_a_sharp_fall_at_an_epidemic_s_end_is_followed(share):
    y = epidemics([20, 82, 128])[:132]
    y.iloc[-1] = (share * y.iloc[-2]).round()
    model, blind = (AutoSpatial(shocks=shocks).fit(y) for shocks in ("auto", None))
    assert_frame_equal(model.predict([1, 2]), blind.predict([1, 2]))
    assert (model.predict([1, 2]) < y.iloc[-2] / 2).all(axis=None)
