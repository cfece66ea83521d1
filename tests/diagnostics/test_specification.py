"""The tests that choose a panel model's form."""

import numpy as np
import pandas as pd
import pytest
import spreg
from hypothesis import given
from hypothesis import strategies as st
from libpysal.weights import full2W
from numpy.testing import assert_allclose
from scipy import stats

from skspatial_ts import GSTAR, STARIMA, AutoSpatial, OriginDestinationPanel
from skspatial_ts.datasets import simulate_flows
from skspatial_ts.diagnostics import hausman, likelihood_ratio, lm_tests, pesaran_cd
from skspatial_ts.exceptions import DataWarning

from ..economy import fit, lattice, produc, simulate


def test_match_r_on_munnells_states():
    y, X, edges = produc()
    table = lm_tests(y, X, edges)
    assert list(table.index) == ["lag", "error", "robust_lag", "robust_error"]
    assert_allclose(table["statistic"], [163.69537, 223.86841, 34.749498, 94.922536], atol=1e-5)
    assert_allclose(table["p_value"], stats.chi2.sf(table["statistic"], 1))
    within = fit(y, X, edges, spatial_lag=False)
    assert pesaran_cd(within).statistic == pytest.approx(30.368501, abs=1e-6)
    assert hausman(y, X) == pytest.approx((9.5254156, stats.chi2.sf(9.5254156, 4), 4), abs=1e-6)


@pytest.mark.filterwarnings("ignore:The weights matrix is not fully")
def test_lm_tests_without_effects_match_spreg():
    y, X, edges = simulate(0, lam=0.1, mu=0)
    arrays = (y + 5).to_numpy().reshape(-1, 1), X[:12].to_numpy().reshape(-1, 1)
    tests = spreg.LMtests(spreg.OLS(*arrays), full2W(np.kron(np.eye(12), lattice(5)[2])))
    expected = [test[0] for test in (tests.lml, tests.lme, tests.rlml, tests.rlme)]
    assert_allclose(lm_tests(y + 5, X, edges, None)["statistic"], expected)


def test_lm_tests_under_both_effects_are_those_of_the_transformed_panel():
    y, X, edges = simulate(1, lam=0.1, timed=2)
    time, space = (np.linalg.eigh(np.eye(n) - 1 / n)[1][:, 1:] for n in (12, 25))
    z, x = ((time.T @ frame.to_numpy()[:12] @ space).ravel() for frame in (y, X))
    w = np.kron(np.eye(11), space.T @ lattice(5)[2] @ space)
    fitted = x * (x @ z) / (x @ x)
    e, lagged = z - fitted, w @ fitted
    information = np.trace(w @ w + w.T @ w) - 2 * np.trace(w) ** 2 / len(e)
    signal = (lagged @ lagged - (x @ lagged) ** 2 / (x @ x)) / np.mean(e**2)
    scores = np.array([e @ w @ z, e @ w @ e]) / np.mean(e**2) - np.trace(w)
    table = lm_tests(y, X, edges, "twoway", small_sample=True)
    assert_allclose(table["statistic"][:2], scores**2 / [signal + information, information])


@given(
    st.sampled_from(["region", "time", "twoway", None]),
    st.sampled_from([0, 0.2]),
    st.integers(0, 99),
)
def test_lm_tests_ignore_order_units_and_origin(effects, gaps, seed):
    y, X, edges = simulate(seed, 4, lam=0.2, gaps=gaps)
    moved = (1000 * y + 7e4).iloc[:, ::-1].unstack()
    assert_allclose(
        lm_tests(moved, 3 - X, edges, effects), lm_tests(y, X, edges, effects), 1e-6, 1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("effects", "design", "small_sample"),
    [
        ("region", {}, False),
        ("region", {"periods": 3}, True),
        ("twoway", {"timed": 1, "gaps": 0.2}, False),
        ("time", {"timed": 1, "mu": 0}, False),
        (None, {"mu": 0}, False),
    ],
)
def test_lm_tests_reject_5_percent_of_true_nulls(effects, design, small_sample):
    panels = (simulate(seed, 6, **{"periods": 20} | design) for seed in range(600))
    tables = [lm_tests(*panel, effects, small_sample=small_sample) for panel in panels]
    rejected = np.mean([table["p_value"] < 0.05 for table in tables], axis=0)
    print(rejected)
    assert ((rejected >= 0.03) & (rejected <= 0.08)).all()


def test_lm_tests_say_what_they_cannot_tell():
    y, X, edges = simulate(0)
    with pytest.warns(DataWarning, match="look alike"):
        table = lm_tests(y, None, edges)["statistic"]
    assert table["lag"] == pytest.approx(table["error"])
    assert table[2:].isna().all()
    with pytest.warns(DataWarning, match="small_sample=True"):
        lm_tests(y[:4], X, edges)
    with pytest.warns(DataWarning, match="area takes no part"):
        lm_tests(y, X.join(pd.concat({"area": 0 * X["x"] + np.arange(25)}, axis=1)), edges)
    with pytest.raises(ValueError, match="time effects absorb"):
        lm_tests(y, X, None, "twoway")
    with pytest.raises(ValueError, match="not derived for random"):
        lm_tests(y, X, edges, "random")
    with pytest.raises(ValueError, match="explain y exactly"):
        lm_tests(2 * X["x"] + 1, X, edges)


def both_effects(*data):
    return [fit(*data, effects=effects) for effects in ("region", "random")]


def test_hausman_finds_effects_that_are_tied_to_a_covariate():
    for tied, rejects in ((0, False), (1, True)):
        y, X, edges = simulate(0, 10, 6, tied=tied)
        assert (hausman(y, X).p_value < 0.01) == rejects
        assert (hausman(*both_effects(y, X, edges)).p_value < 0.01) == rejects


@pytest.mark.filterwarnings("ignore:X's area")
def test_hausman_counts_only_the_terms_that_can_differ():
    y, X, edges = simulate(0, 10, 6)
    X = X.join(pd.concat({"area": 0 * X["x"] + np.arange(100) % 7}, axis=1))
    X["year"] = np.arange(9.0)
    assert hausman(y, X).df == 1
    pair = [fit(y, X, edges, effects=e, spatial_lag=False) for e in ("random", "region")]
    assert hausman(*pair).statistic == pytest.approx(hausman(y, X).statistic, abs=0.1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_hausman_and_the_likelihood_ratio_keep_their_size():
    p_values = []
    for seed in range(300):
        data = simulate(seed, 10, 12, lam=0.3)
        fixed, random = both_effects(*data)
        plain = simulate(seed, 10, 12, gaps=0.1)[:2]
        tests = (
            hausman(*plain),
            hausman(fixed, random),
            likelihood_ratio(fixed, fit(*data, durbin=True)),
        )
        p_values.append([test.p_value for test in tests])
    print(rejected := np.mean(np.array(p_values) < 0.05, axis=0))
    assert ((rejected >= 0.02) & (rejected <= 0.09)).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_hausman_from_two_fits_rejects_too_often_on_few_regions():
    """The manual warns of this, so it must say otherwise should the test's size be mended."""
    tests = [hausman(*both_effects(*simulate(seed, 6, 12, lam=0.3))) for seed in range(300)]
    assert 0.07 < np.mean([test.p_value < 0.05 for test in tests]) < 0.13


def test_hausman_refuses_fits_that_differ_in_more_than_their_effects():
    y, X, edges = simulate(0)
    fixed = fit(y, X, edges)
    for other, message in [
        (fixed, 'one with effects="random"'),
        (fit(y + 1, X, edges, effects="random"), "differ in y"),
        (fit(y, X, None, effects="random"), "the weights"),
        (fit(y, X, edges, effects="random", durbin=True), "differ in W.x"),
        (fit(y, X, edges, effects="random", cov_type="robust"), "efficient"),
    ]:
        with pytest.raises(ValueError, match=message):
            hausman(fixed, other)
    with pytest.raises(ValueError, match="Add a covariate"):
        hausman(y, None)


@pytest.mark.parametrize("gaps", [0, 0.3])
def test_pesarans_cd_sums_pandas_correlations(gaps):
    y = simulate(0, timed=0.3, gaps=gaps)[0].assign(flat=2.0)
    seen, upper = y.notna() * 1, np.triu_indices(26, 1)
    terms = (y.corr(min_periods=3) * np.sqrt(seen.T @ seen)).to_numpy()[upper]
    expected = np.nansum(terms) / np.sqrt(np.isfinite(terms).sum())
    assert pesaran_cd(y) == pytest.approx((expected, 2 * stats.norm.sf(abs(expected))))


def test_pesarans_cd_warns_after_time_effects():
    with pytest.warns(DataWarning, match="time effects"):
        pesaran_cd(fit(*simulate(0), effects="twoway"))


def test_the_likelihood_ratio_of_nested_fits():
    y, X, edges = data = simulate(0, lam=0.3)
    error, durbin = fit(*data, spatial_lag=False, spatial_error=True), fit(*data, durbin=True)
    statistic = 2 * (durbin.loglik_ - error.loglik_)
    expected = statistic, stats.chi2.sf(statistic, 1), 1
    assert (
        likelihood_ratio(error, durbin)
        == likelihood_ratio(durbin, error)
        == pytest.approx(expected)
    )

    # The longer lag decides the periods, and a bias correction does not count.
    longer = fit(y.iloc[:, ::-1], X, edges, lags=2, bias_correction=True)
    statistic = 2 * (fit(*data, lags=2).loglik_ - fit(y[2:], X, edges).loglik_)
    assert likelihood_ratio(fit(*data), longer)[::2] == pytest.approx((statistic, 4))

    pooled, random = (fit(*simulate(1, mu=0.2), effects=e) for e in (None, "random"))
    test = likelihood_ratio(pooled, random)
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1) / 2)


def test_the_likelihood_ratio_of_time_effects_is_that_of_their_dummies():
    y, X, edges = simulate(0, timed=0.3)
    region, both = (
        fit(1000 * y, X, edges, spatial_lag=False, effects=e) for e in ("region", "twoway")
    )
    statistic = 300 * np.log(region.sigma2_ / both.sigma2_)
    assert likelihood_ratio(region, both)[::2] == pytest.approx((statistic, 11))


def test_the_likelihood_ratio_agrees_with_the_flow_models_own():
    edges = lattice(2)[0]
    flows = simulate_flows(edges, edges, {"Wo": 0.3}, 30, random_state=0)
    full, same = (
        OriginDestinationPanel(edges, edges, seasonal_spillover=s).fit(flows) for s in (True, False)
    )
    assert likelihood_ratio(same, full) == pytest.approx(full.lr_test("no_seasonal_variation"))


def test_the_likelihood_ratio_refuses_fits_that_are_not_nested():
    y, X, edges = data = simulate(0)
    lag = fit(*data)
    for first, second, message in [
        (lag, fit(*data, spatial_lag=False, spatial_error=True, durbin=True), "lacks Wy"),
        (lag, fit(*data, effects="random"), "Use hausman"),
        (lag, fit(y, X, None, durbin=True), "their weights"),
        (lag, fit(y, 2 * X, edges, durbin=True), "same data"),
        (lag, fit(*data, d=1), "differences"),
        (lag, lag, "as many parameters"),
        (lag, STARIMA().fit(y), "one model"),
        (AutoSpatial(), AutoSpatial(), "with a likelihood"),
        (GSTAR(pooling=0.5).fit(y), GSTAR(lags=2).fit(y), "pooling=0"),
    ]:
        with pytest.raises(ValueError, match=message):
            likelihood_ratio(first, second)


def test_covariates_that_effects_absorb_are_nested_in_them():
    y, X, edges = simulate(0)
    trended = X.copy()
    trended["Wage"] = np.arange(15.0)
    region = fit(y, trended, None, spatial_lag=False)
    assert likelihood_ratio(region, fit(y, X, edges, effects="twoway")).df == 11


def test_hausman_ignores_units_and_levels():
    y, X, edges = simulate(0, 6, tied=0.3)
    X = X.join(simulate(1, 6)[1].rename(columns={"x": "rain"}))
    other = 1e9 * (y + 300), X * np.repeat([1e12, 1e-3], 36)
    assert hausman(*other) == pytest.approx(hausman(y, X))
    expected = hausman(*both_effects(y, X, edges))
    assert hausman(*both_effects(*other, edges)) == pytest.approx(expected, rel=1e-3)
