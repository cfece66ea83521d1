"""Later releases: regions that join or end, and values that are revised or withdrawn."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.forecasting.base import ForecastingHorizon

from skspatial_ts import GSTAR, AutoSpatial, EndemicEpidemic
from skspatial_ts.datasets import load_eu_nights, make_lattice
from skspatial_ts.exceptions import DataWarning

from ... import shared
from ...benchmarks.releases import newcomers, replay
from ...models import instances

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MODELS = {name: one for name, one in instances().items() if name != "flows"}
MODELS["counts"] = EndemicEpidemic(rounding=True)


def as_long(**frames):
    return pd.concat({name: frame.unstack() for name, frame in frames.items()}, axis=1)


@pytest.mark.parametrize("name", MODELS)
def test_a_region_joins_and_one_leaves_as_in_a_fresh_fit(y, name):
    y.iloc[:-4, -1] = np.nan
    model = MODELS[name].clone().fit(y.iloc[:-2, :-1])
    release = y.assign(r03=np.nan)
    with pytest.warns(DataWarning, match=r"'r11'\) joined, and r03 left"):
        model.update(release, update_params=False, withdraw=True)
    fresh = MODELS[name].clone().fit(y.drop(columns="r03"))
    assert_frame_equal(model.predict_interval([1, 3]), fresh.predict_interval([1, 3]))


@given(st.integers(0, 10**6), st.booleans(), st.booleans())
def test_the_history_is_what_laying_the_releases_over_each_other_gives(seed, withdraw, long):
    rng, times = np.random.default_rng(seed), pd.period_range("2020", periods=30, freq="M")
    first = pd.DataFrame(rng.normal(size=(24, 4)), times[:24], list("abcd"))
    rows, columns = rng.permutation(times[12:])[:8], ["b", "e", "a"]
    release = pd.DataFrame(rng.normal(size=(8, 3)), pd.PeriodIndex(rows), columns)
    release = (
        release.mask(rng.random(release.shape) < 0.2).unstack().sample(frac=0.8, random_state=0)
    )
    release = release if long else release.unstack(0).unstack()
    expected = first.unstack().to_dict()
    expected |= {key: x for key, x in release.items() if withdraw or not np.isnan(x)}
    model = (
        GSTAR(lags=0).fit(first).update(release if long else release.unstack(0), withdraw=withdraw)
    )
    held = pd.DataFrame(model._panel.values, model._panel.times, model._panel.regions)
    assert held.unstack().dropna().to_dict() == pd.Series(expected).dropna().to_dict()


@pytest.mark.parametrize("name", ["gstar", "panel", "auto", "calibrated", "counts"])
def test_a_blank_is_no_news_unless_it_withdraws(y, name):
    wrong, corrected = y.copy(), y.copy()
    wrong.iloc[-1, 0], corrected.iloc[-1, 0] = 30, np.nan
    model = MODELS[name].clone().fit(wrong)
    before = model.predict_mean([1])
    with pytest.warns(DataWarning, match=r"keeps \(r00 in 2005-12\).*withdraw=True"):
        assert_allclose(model.update(corrected.iloc[-3:]).predict_mean([1]), before)
    expected = MODELS[name].clone().fit(corrected).predict_mean([1])
    model.update(corrected.iloc[-3:], update_params=False, withdraw=True)
    assert_allclose(model.predict_mean([1]).iloc[0, 0], expected.iloc[0, 0], rtol=0.05)
    assert_allclose(model.update(corrected, withdraw=True).predict_mean([1]), expected)


def test_rows_that_a_long_release_lacks_are_not_blanks(y):
    model = GSTAR().fit(as_long(y=y[:-1]))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model.update(as_long(y=y[-2:]).drop(index=[("r00", y.index[-2])]))


def test_variables_and_covariates_follow_the_regions(y):
    y.iloc[:-6, -1], quick = np.nan, AutoSpatial(candidates=["levels"], n_origins=2)
    both = as_long(a=y, b=y[::-1].set_axis(y.index).mask(y.isna()).fillna(20).mask(y.isna()))
    X = as_long(price=np.cos(y.fillna(0).iloc[::-1].set_axis(y.index).cumsum()))
    both, first = both.drop(index=y.index[-1], level=1), both.index.unique(0)[:-1]
    model = quick.clone().fit(both.loc[first], X.loc[first])
    with pytest.raises(ValueError, match=r"X lacks 'price'.*r11"):
        model.update(both)
    assert model.predict([1]).index.unique(0).equals(first)
    both.loc[("r00", y.index[-2]), "b"] = np.nan
    expected = quick.clone().fit(both, X).predict([1])
    assert_frame_equal(model.update(both, X, withdraw=True).predict([1]), expected)


@pytest.mark.parametrize(
    ("labels", "message"),
    [({"r00": "R00 "}, "did you mean 'r00'"), (str.upper, "Correct"), (lambda x: x[::-1], "Corr")],
)
def test_respelled_labels_do_not_join(y, labels, message):
    model = GSTAR().fit(y[:-1])
    with pytest.raises(ValueError, match=message):
        model.update(y[-1:].rename(columns=labels))
    with pytest.raises(ValueError, match="withdraws every value"):
        model.update(y * np.nan, withdraw=True)
    assert model.cutoff[0] == y.index[-2]


def test_sums_name_a_region_that_has_ended(y):
    model = GSTAR().fit(y[:40]).update(y.iloc[40:, 1:])
    for method in (model.predict_totals, model.predict_hierarchy):
        with pytest.warns(DataWarning, match="r00 after 2003-04"):
            method([1], n=50)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert "r00" in model.predict([1])
        model.predict_totals([1], dict.fromkeys(y.columns[1:], "rest"), n=50)


@pytest.mark.parametrize("place", [0, 31])
def test_a_newcomer_takes_the_season_and_its_neighbours_trend(place):
    lattice, rng, t = make_lattice(4, 8), np.random.default_rng(0), np.arange(60)[:, None]
    trends = 0.02 * np.sign(np.arange(32) - 15.5)
    logs = trends * t + 0.3 * np.sin(t * np.pi / 2) + rng.normal(0, 0.02, (60, 32))
    y = pd.DataFrame(
        np.exp(logs), pd.period_range("2000", periods=60, freq="Q"), lattice.coords.index
    )
    new = y.columns[place]
    errors = []
    for weights in (lattice.edges, None):
        model = AutoSpatial(weights).fit(y[:50].drop(columns=new)).update(y[50:52])
        errors.append(np.log(model.predict(range(1, 9))[new] / y[new][52:]).abs())
    assert errors[0][:4].max() < 0.08  # the season moves it by up to 0.6
    assert errors[0].mean() < errors[1].mean() / 2  # the panel as a whole has no trend


@pytest.mark.parametrize("fh", [[10**9], ForecastingHorizon(pd.PeriodIndex(["9020-01"], freq="M"))])
def test_an_absurd_horizon_is_refused(y, fh):
    with pytest.raises(ValueError, match="far beyond 72 periods of history"):
        AutoSpatial(n_origins=2).fit(y).predict(fh)


@pytest.mark.slow
def test_two_years_of_releases_lose_nothing_to_fresh_fits_or_to_saving():
    data = load_eu_nights()
    scores, forecasts = replay(data.y[:"2016"], data.edges)
    assert (scores / scores["fresh"]).max() < 1.02
    reloaded = replay(data.y[:"2016"], data.edges, lambda one: pickle.loads(pickle.dumps(one)))[1]
    assert_frame_equal(reloaded, forecasts.drop(columns="fresh"), check_exact=True)


@pytest.mark.slow
def test_four_months_of_a_country_beat_its_own_mean():
    errors = newcomers(shared.panel("eurostat_countries")[:"2019"])
    assert (errors["model"] < errors["own mean"]).mean() >= 0.8
