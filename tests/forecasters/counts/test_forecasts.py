"""The forecast distribution, its paths and totals, and the contract on counts."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats

from skspatial_ts import EndemicEpidemic
from skspatial_ts.datasets import simulate_counts
from skspatial_ts.exceptions import DataWarning
from skspatial_ts.forecasters.counts._mixture import Mixture

from .literal import PLAIN

FH = [1, 2, 5]


@pytest.fixture
def model(lattice):
    return EndemicEpidemic(lattice.edges)


def negative_binomial(mean, psi):
    return stats.nbinom(1 / psi, 1 / (1 + psi * np.asarray(mean)))


def test_the_first_step_is_scipys_negative_binomial(model, y):
    exact = negative_binomial(model.fit(y).predict_mean([1]), model.psi_)
    distribution = model.predict_proba([1])
    assert_allclose(distribution.cdf(20), exact.cdf(20))
    assert_allclose(distribution.log_pmf(7), exact.logpmf(7))
    assert_allclose(model.predict_var([1]), exact.var())
    assert_array_equal(model.predict([1]), exact.median())
    counts, actual = np.arange(2000)[:, None, None], model.predict([1]) + 3
    score = np.sum((exact.cdf(counts) - (actual.to_numpy() <= counts)) ** 2, axis=0)
    assert_allclose(distribution.ranked_probability_score(actual), score, rtol=1e-3)
    assert_array_equal(model.predict_quantiles([1], alpha=0.99), exact.ppf(0.99))


def test_the_second_step_sums_over_the_first(y):
    model = EndemicEpidemic(**PLAIN | {"harmonics": 0}).fit(y["r11"])
    (endemic, local, _), counts = model.rates_.iloc[0], np.arange(400)
    first = negative_binomial(endemic + local * y["r11"].iloc[-1], model.psi_).pmf(counts)
    second = first @ negative_binomial(endemic + local * counts[:, None], model.psi_).pmf(counts)
    distribution = model.predict_proba([2])
    assert_allclose([distribution.pmf(k).iat[0, 0] for k in (2, 10, 30)], second[[2, 10, 30]], 0.04)
    assert model.predict_mean([2]).item() == pytest.approx(second @ counts)


@given(st.floats(0.01, 100), st.floats(1, 5), st.floats(0.01, 2), st.integers(0, 500))
def test_a_mixture_is_the_sum_of_its_parts(mean, ratio, psi, actual):
    means, counts = np.array([mean, ratio * mean]), np.arange(20_000)
    cdf = negative_binomial(means, psi).cdf(counts[:, None]) @ [0.7, 0.3]
    mixture = Mixture(means[None], np.array([0.7, 0.3]), np.array(psi), np.array(False))
    for p in (0.001, 0.4, 0.999):
        assert mixture.ppf(np.array(p)).item() == np.searchsorted(cdf, p)
    to_actual, between = mixture.distances(np.array([actual]))
    expected = np.sum((cdf - (actual <= counts)) ** 2)
    assert (to_actual - between / 2).item() == pytest.approx(expected, rel=1e-3)


def test_paths_are_counts_with_the_forecasts_marginals(model, y):
    paths = model.fit(y).sample_paths(FH, 6000, random_state=0).to_numpy().reshape(6000, 3, 12)
    assert_array_equal(paths, paths.round().clip(0))
    assert_allclose(paths.mean(axis=0), model.predict_mean(FH), rtol=0.05)
    assert_allclose((paths <= 8).mean(axis=0), model.predict_proba(FH).cdf(8), atol=0.03)
    assert np.corrcoef(paths[:, 0, 5], paths[:, 1, 5])[0, 1] > 0.2


def test_totals_allow_for_shocks_that_regions_share():
    rng = np.random.default_rng(0)
    y = pd.DataFrame(rng.poisson(20 * rng.gamma(8, 1 / 8, (300, 1)), (300, 30)))
    model = EndemicEpidemic(lags=1).fit(y)
    assert "Regions share shocks" in model.summary()
    total = model.predict_totals([1]).iloc[0]
    assert_allclose(total[["lower", "upper"]], y.sum(axis=1).quantile([0.05, 0.95]), rtol=0.15)
    high = pd.DataFrame(35, [300], range(20))
    assert (model.predict_conditional([1], high).iloc[0, 20:] > 28).all()


def test_given_counts_spread_to_neighbours_and_tell_of_earlier_periods(lattice):
    coef = {"const": 0.5, "y.L1": 0.45, "Wy.L1": 0.35, "psi": 0.3}
    y = simulate_counts(lattice.edges, coef, 300, random_state=0)
    model = EndemicEpidemic(lattice.edges, **PLAIN).fit(y)
    plain, outbreak = model.predict([1, 2, 3]), pd.DataFrame({"r00": [60]}, y.index[-1:] + 2)
    moved = model.predict_conditional([1, 2, 3], outbreak)
    assert moved["r00"].iloc[1] == 60
    change = moved - plain
    assert min(change["r00"].iloc[0], change["r01"].iloc[2]) >= 3
    assert change["r11"].abs().max() <= 2
    with pytest.raises(ValueError, match="given has 1 fractional"):
        model.predict_conditional([1], outbreak + 0.5)


def test_order_and_form_of_the_input_never_matter(model, y, lattice):
    y = y.mask(np.random.default_rng(0).random(y.shape) < 0.05)
    times = pd.period_range(y.index[0], periods=len(y) + 5, name="time")
    rain = pd.DataFrame(np.random.default_rng(0).normal(size=(len(times), 12)), times, y.columns)
    expected = model.fit(y, pd.concat({"rain": rain}, axis=1)).predict_quantiles(FH, alpha=0.9)
    other = EndemicEpidemic(lattice.edges.sample(frac=1, random_state=0))
    other.fit(
        y.iloc[:, ::-1], pd.concat({"rain": rain.sample(frac=1, axis=1, random_state=0)}, axis=1)
    )
    assert_frame_equal(other.predict_quantiles(FH, alpha=0.9)[expected.columns], expected)
    other.fit(y.unstack().to_frame("y"), rain.unstack().to_frame("rain"))
    assert_allclose(other.predict_proba(FH).ppf(0.9)["y"].unstack(0), expected)


def test_what_is_asked_for_does_not_change_the_answer(model, y):
    model.fit(y)
    for method in (model.predict_mean, model.predict_interval, model.predict_totals):
        some = method([2, 9])
        assert_frame_equal(some, method(range(1, 15)).loc[some.index], check_freq=False)


def test_updates_refits_and_saving(model, y):
    y.iloc[[20, 127, 128], 0] = np.nan
    ahead = model.fit(y.iloc[:-1]).predict_mean([1])
    model = pickle.loads(pickle.dumps(model)).update(y.iloc[-1:] + 30, update_params=False)
    assert_allclose(model.predict_mean([0]), ahead)
    assert_frame_equal(model.update(y).predict_mean(FH), model.clone().fit(y).predict_mean(FH))


def test_gaps_of_every_kind(model, y):
    complete = model.fit(y).predict_mean([1, 8])
    y.iloc[20, 3] = y.iloc[:60, 4] = y.iloc[-3:, 5] = np.nan
    model.fit(y.drop(y.index[40]))
    assert model.n_obs_ == y.iloc[5:].count().sum() - 11
    assert_allclose(model.predict_mean([1, 8]), complete, rtol=0.3)
    mean, variance = (method([1]).iloc[0] for method in (model.predict_mean, model.predict_var))
    assert (variance > 1.01 * mean * (1 + model.psi_ * mean))["r05"]
    assert np.isfinite(model.predict_interval(range(-129, 1))).all(axis=None)


def test_a_constant_region_stays_constant_until_it_moves(model, y):
    y["r05"] = 70.0
    assert_allclose(model.fit(y.iloc[:-1]).predict_interval(FH)["r05"], 70)
    with pytest.warns(DataWarning, match="r05 had been constant"):
        model.update(y.iloc[-1:] + 1, update_params=False)
    lower, upper = model.predict_interval([1])["r05"].iloc[0]
    assert 5 < lower < 70 < upper
