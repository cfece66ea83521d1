"""The fit, against R, a literal likelihood and simulated truth."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.sparse.csgraph import shortest_path

from skspatial_ts import EndemicEpidemic
from skspatial_ts.datasets import make_lattice, simulate_counts
from skspatial_ts.evaluation import InSampleGridSearch, summary_table
from skspatial_ts.exceptions import ConvergenceWarning, DataWarning

from ... import shared
from .conftest import TRUTH
from .literal import PLAIN, dense_weights, plain_fit, plain_likelihood

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    ("name", "loglik", "local", "imported", "psi"),
    [
        ("noro_berlin", -10327.52146, -1.10760265, -1.56967055, 0.19716813),
        ("flu_bybw", -19162.99685, -0.6120784, -1.6431905, 1.3332223),
    ],
)
def test_matches_hhh4(name, loglik, local, imported, psi):
    model = EndemicEpidemic(shared.edges(name), **PLAIN).fit(shared.panel(name))
    assert model.loglik_ == pytest.approx(loglik, abs=0.001)
    assert_allclose(np.log(model.coef_[["y.L1", "Wy.L1"]]), [local, imported], atol=5e-4)
    assert model.psi_ == pytest.approx(psi, rel=1e-3)
    if name == "noro_berlin":
        assert_allclose(model.coef_[["sin1", "cos1"]], [0.05920346, 0.95774179], atol=1e-4)


@pytest.mark.parametrize("weeks", [60, 260, 312])
def test_converges_where_levels_go_to_zero(weeks):
    y, edges = shared.panel("flu_bybw").iloc[:weeks], shared.edges("flu_bybw")
    best = plain_fit(y.to_numpy(), dense_weights(edges, y.columns))
    assert EndemicEpidemic(edges, **PLAIN).fit(y).loglik_ > -best.fun - 0.005


@given(st.integers(0, 10**6), st.floats(-1.5, 3), st.floats(0.2, 1))
def test_reaches_the_literal_maximum(seed, level, psi):
    edges = make_lattice(2, 3).edges
    y = simulate_counts(edges, TRUTH | {"const": level, "psi": psi}, 80, random_state=seed)
    best = plain_fit(y.to_numpy(dtype=float), dense_weights(edges, y.columns))
    assert EndemicEpidemic(edges, **PLAIN).fit(y).loglik_ == pytest.approx(-best.fun, abs=0.005)


def test_standard_errors_invert_the_literal_hessian(y, lattice):
    matrix = dense_weights(lattice.edges, y.columns)
    theta, objective = plain_fit(y.to_numpy(), matrix).x, plain_likelihood(y.to_numpy(), matrix)
    hessian = optimize.approx_fprime(theta, lambda at: objective(at)[1], 1e-6)
    errors = np.sqrt(np.diag(np.linalg.inv(hessian)))[:5] * np.r_[1, 1, np.exp(theta[2:5])]
    model = EndemicEpidemic(lattice.edges, **PLAIN).fit(y)
    assert_allclose(model.std_errors_[["sin1", "cos1", "y.L1", "Wy.L1", "psi"]], errors, rtol=2e-3)
    assert model.n_params_ == len(theta)


def test_every_term_enters_the_likelihood_as_documented(y, lattice):
    rain = pd.DataFrame({"rain": np.random.default_rng(0).normal(5, 2, len(y))}, y.index)
    settings = {"lags": [1, 3], "harmonics": 1, "epidemic_harmonics": 1, "sp": 52, "pooling": 3}
    model = EndemicEpidemic(lattice.edges, **settings).fit(y, rain)
    c, rates, values = model.coef_, model.rates_, y.to_numpy()
    orders = shortest_path(dense_weights(lattice.edges, y.columns) > 0, unweighted=True)
    matrix = np.where(orders > 0, orders.clip(1) ** -c["decay"], 0)
    matrix /= matrix.sum(axis=1, keepdims=True)
    first, loglik, parts = c["y.L1"] / (c["y.L1"] + c["y.L3"]), 0, []
    for t in range(3, len(y)):
        sin, cos = np.sin(2 * np.pi * t / 52), np.cos(2 * np.pi * t / 52)
        wave = {p: np.exp(c[f"{p}sin1"] * sin + c[f"{p}cos1"] * cos) for p in ("", "y.", "Wy.")}
        past = first * values[t - 1] + (1 - first) * values[t - 3]
        endemic = rates["endemic"] * wave[""] * np.exp(c["rain"] * rain["rain"].iloc[t])
        local, imported = rates["local"] * wave["y."] * past, rates["imported"] * wave["Wy."]
        parts.append(np.r_[endemic, local, imported * (matrix @ past)])
        mean = parts[-1].reshape(3, -1).sum(axis=0)
        loglik += stats.nbinom.logpmf(values[t], 1 / c["psi"], 1 / (1 + c["psi"] * mean)).sum()
    assert model.loglik_ == pytest.approx(loglik, abs=1e-6)
    assert_allclose(model.components(), parts, rtol=1e-9)
    totals = np.reshape(parts, (-1, 3, 12)).sum(axis=(0, 2))
    assert_allclose(model.shares_, totals / totals.sum())
    assert np.log(rates["endemic"]).mean() == pytest.approx(c["const"], abs=1e-3)


def test_the_dominant_eigenvalue_is_the_dense_matrixs(y, lattice):
    model = EndemicEpidemic(lattice.edges, epidemic_harmonics=0, decay=None).fit(y)
    imported = model.rates_[["imported"]].to_numpy() * dense_weights(lattice.edges, y.columns)
    expected = np.abs(np.linalg.eigvals(np.diag(model.rates_["local"]) + imported)).max()
    assert model.dominant_eigenvalue_ == pytest.approx(expected, rel=1e-6)
    assert f"{expected:.3f}" in model.summary()


def test_warns_of_an_explosive_epidemic():
    growth = 5 * 1.15 ** np.arange(40)[:, None] * np.ones(4)
    with pytest.warns(ConvergenceWarning, match="explosive"):
        model = EndemicEpidemic(lags=1).fit(pd.DataFrame(np.random.default_rng(0).poisson(growth)))
    assert model.dominant_eigenvalue_ == pytest.approx(1.15, abs=0.02)
    with pytest.warns(ConvergenceWarning, match="far outside the history"):
        assert np.isfinite(model.predict_interval([1, 400])).all(axis=None)


def test_pooling_finds_the_spread_of_the_regional_effects():
    edges, rng = make_lattice(10, 10).edges, np.random.default_rng(0)
    effects = {"const": rng.normal(1, 0.6, 100), "y.L1": 0.3 * np.exp(rng.normal(0, 0.25, 100))}
    y = simulate_counts(edges, TRUTH | effects, 400, random_state=0)
    model = EndemicEpidemic(edges).fit(y)
    spread = model.pooling_**-0.5
    assert_allclose(spread[["endemic", "local"]], [0.6, 0.25], rtol=0.2)
    assert spread["imported"] < 0.2
    assert np.corrcoef(np.log(model.rates_["endemic"]), effects["const"])[0, 1] > 0.95


def test_a_shock_that_regions_share_is_not_taken_for_a_season():
    rng = np.random.default_rng(0)
    y = pd.DataFrame(rng.poisson(20 * rng.gamma(4, 1 / 4, (110, 1)), (110, 40)))
    waves = [
        np.linalg.norm(EndemicEpidemic(sp=52, pooling=pooling).fit(y).coef_.filter(regex="sin|cos"))
        for pooling in ("auto", 10)
    ]
    assert waves[0] < 0.7 * waves[1]


def test_population_is_a_covariate(lattice):
    size = np.linspace(2, 6, 12)
    y = simulate_counts(lattice.edges, {"const": size - 2, "y.L1": 0.3}, 200, random_state=0)
    X = pd.concat({"log_population": 0 * y + size}, axis=1)
    assert EndemicEpidemic().fit(y, X).coef_["log_population"] == pytest.approx(1, abs=0.1)
    with pytest.warns(DataWarning, match="log_population does not vary"):
        EndemicEpidemic(pooling=0).fit(y, X)


@pytest.mark.parametrize("settings", [PLAIN, {}], ids=["plain", "default"])
def test_a_region_of_zeros_an_island_and_poisson_counts(lattice, settings):
    rng = np.random.default_rng(0)
    y = pd.DataFrame(rng.binomial(40, 0.1, (100, 12)), columns=lattice.coords.index)
    y["r03"], edges = 0, lattice.edges.query("source != 'r11' and target != 'r11'")
    with pytest.warns(UserWarning, match="r11"):
        model = EndemicEpidemic(edges, **settings).fit(y)
    assert model.psi_ == 0
    assert "No case so far in r03" in model.summary()
    assert not model.components()["imported", "r11"].any()
    mean = model.predict_mean([1])
    assert_allclose(mean.drop(columns="r03"), 4, atol=0.8)
    assert 0 < mean["r03"].item() < 0.2
    assert_allclose(model.predict_proba([1]).cdf(3), stats.poisson.cdf(3, mean))


@pytest.mark.parametrize(("value", "kind"), [(-2, "negative"), (1.5, "fractional")])
def test_refuses_what_is_no_count(y, value, kind):
    model = EndemicEpidemic().fit(y.iloc[:100])
    y.loc[y.index[110], "r04"] = value
    for call in (EndemicEpidemic().fit, model.update):
        with pytest.raises(ValueError, match=rf"1 {kind} value, first in 2002-02-11.*r04.*GSTAR"):
            call(y)
    assert model.cutoff[0] == y.index[99]


def test_rounds_if_asked(y):
    expected = EndemicEpidemic().fit(y).coef_
    assert_allclose(EndemicEpidemic(rounding=True).fit(y + 0.3).coef_, expected)


@pytest.mark.parametrize(
    "settings",
    [{"lags": 0}, {"harmonics": 30}, {"decay": -1}, {"pooling": "all"}, {"sp": 0}, {"lags": 200}],
)
def test_names_a_bad_setting(y, settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        EndemicEpidemic(**settings).fit(y)


def test_aic_finds_the_lags_on_common_periods(lattice):
    coef = {"const": 0.5, "y.L1": 0.3, "y.L2": 0.2, "y.L3": 0.13, "psi": 0.1}
    y = simulate_counts(lattice.edges, coef, 200, random_state=0)
    search = InSampleGridSearch(EndemicEpidemic(**PLAIN), {"lags": [1, 3, 12]}, scoring="aic")
    assert search.fit(y).best_params_ == {"lags": 3}
    table = summary_table([search])
    assert "y.L3" in table


@pytest.mark.slow
@pytest.mark.parametrize("form", ["plain", "full"])
def test_recovers_its_parameters_and_intervals_cover(form):
    edges, truth, settings = make_lattice(5, 6).edges, dict(TRUTH), PLAIN
    if form == "full":
        truth |= {"y.L1": 0.3, "y.L2": 0.15, "Wy.L1": 0.2, "Wy.L2": 0.1, "y.cos1": 0.2}
        settings = {"lags": 2, "harmonics": 1, "epidemic_harmonics": 1, "decay": None, "sp": 52}
    tables = []
    for seed in range(400):
        levels = np.random.default_rng([1, seed]).normal(1, 0.5, 30)
        y = simulate_counts(edges, truth | {"const": levels}, 260, sp=52, random_state=seed)
        tables.append(EndemicEpidemic(edges, **settings).fit(y).coef_table())
    table = pd.concat(tables)
    true = pd.Series(truth).reindex(table.index, fill_value=0)
    covered = true.between(table["lower"], table["upper"]).groupby("term").mean()
    assert covered.between(0.9, 0.98).all()
    assert ((table["coef"] - true).groupby("term").mean().abs() < 0.03).all()


@pytest.mark.parametrize("missing", ["y", "X"])
def test_seasons_that_were_never_fitted_do_not_run_away(y, lattice, missing):
    X = pd.DataFrame(
        {"noise": np.sin(np.arange(160.0) ** 2)}, pd.period_range(y.index[0], periods=160)
    )
    (y if missing == "y" else X).iloc[:116] = np.nan
    for settings in ({}, {"harmonics": 2}):
        with warnings.catch_warnings(record=True, action="always") as caught:
            model = EndemicEpidemic(lattice.edges, **settings).fit(y, X)
        assert any("do not cover" in str(one.message) for one in caught) == bool(settings)
        assert model.predict_mean([12, 26]).max(axis=None) < 2 * y.max(axis=None)


def test_one_mistyped_count_is_named_and_moves_nothing(y, lattice):
    usual = EndemicEpidemic(lattice.edges).fit(y).predict_mean(range(1, 53)).sum(axis=1)
    y.iloc[78, 3] = 999
    with pytest.warns(DataWarning, match="999 in r03, 2001-07-02"):
        model = EndemicEpidemic(lattice.edges).fit(y)
    assert_allclose(model.predict_mean(range(1, 53)).sum(axis=1), usual, rtol=0.02)


def test_a_fit_without_cases_says_so_and_still_follows_an_outbreak(y):
    with pytest.warns(DataWarning, match="fewer than 10 counts"):
        model = EndemicEpidemic().fit(0 * y.iloc[:100])
    assert model.update(y.iloc[100:110] + 20, update_params=False).predict([1]).min(axis=None) > 5


def test_names_a_seasonal_period_that_has_no_effect(y):
    with pytest.warns(DataWarning, match="sp has no effect"):
        EndemicEpidemic(sp=365).fit(y)
