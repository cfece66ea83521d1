"""Clustered and Driscoll-Kraay standard errors."""

import numpy as np
import pandas as pd
import pytest
from linearmodels import PanelOLS
from numpy.testing import assert_allclose
from scipy import stats

from ...economy import fit, produc, simulate


@pytest.mark.parametrize(
    ("cov_type", "expected"),
    [
        ("robust", [0.06032622, 0.06174249, 0.08166523, 0.00249584]),
        ("driscoll-kraay", [0.05754128, 0.05883874, 0.08284107, 0.00149115]),
    ],
)
def test_match_r_plm(cov_type, expected):
    model = fit(*produc(), spatial_lag=False, cov_type=cov_type)
    assert_allclose(model.coef_, [-0.02614965, 0.29200693, 0.76815947, -0.00529774], atol=1e-8)
    assert_allclose(model.std_errors_, expected, atol=1e-8)


@pytest.mark.parametrize("effects", ["region", "twoway"])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"cov_type": "robust"}, {"cov_type": "clustered", "cluster_entity": True}),
        ({"cov_type": "driscoll-kraay", "cov_lags": 3}, {"cov_type": "kernel", "bandwidth": 3}),
    ],
)
def test_match_linearmodels_on_an_unbalanced_panel(effects, ours, theirs):
    y, X, edges = simulate(0, unequal=0.5, timed=1)
    X.iloc[:2, :7] = np.nan
    model = fit(y, X, edges, spatial_lag=False, effects=effects, **ours)
    rows = pd.DataFrame(
        {"y": y.to_timestamp().unstack(), "x": X["x"].to_timestamp().unstack()}
    ).dropna()
    peer = PanelOLS(rows["y"], rows[["x"]], entity_effects=True, time_effects=effects == "twoway")
    result = peer.fit(debiased=False, auto_df=False, count_effects=False, **theirs)
    assert_allclose(model.std_errors_, result.std_errors)
    assert_allclose(model.impacts().loc[("x", "short", "total"), "std_error"], result.std_errors)


def test_clustered_intervals_follow_bell_and_mccaffrey():
    y, X, edges = simulate(0, unequal=0.3)
    model = fit(y, X, edges, spatial_lag=False, cov_type="robust")
    x, errors = X["x"][:12] - X["x"][:12].mean(), model.residuals_
    leverage = (x**2).sum() / (x**2).sum().sum()
    error = np.sqrt(((x * errors).sum() ** 2 / (1 - leverage)).sum()) / (x**2).sum().sum()
    parts = leverage * (errors**2).mean()
    margin = stats.t.ppf(0.975, parts.sum() ** 2 / (parts**2).sum()) * error
    assert model.coef_table().loc["x", "upper"] == pytest.approx(model.coef_["x"] + margin)


@pytest.mark.filterwarnings("ignore:The coefficients are weakly identified")
@pytest.mark.parametrize(
    ("settings", "periods", "side"),
    [
        ({"cov_type": "robust"}, 12, 32),
        ({"cov_type": "robust", "effects": "random"}, 12, 32),
        ({"cov_type": "robust", "spatial_error": True, "serial_error": True}, 40, 32),
        ({"cov_type": "driscoll-kraay", "spatial_error": True, "cov_lags": 0}, 350, 4),
    ],
)
def test_agree_with_the_classical_errors_where_those_are_right(settings, periods, side):
    y, X, edges = simulate(0, side, periods, lam=0.4)
    classical = {key: value for key, value in settings.items() if not key.startswith("cov")}
    ratios = fit(y, X, edges, **settings).std_errors_ / fit(y, X, edges, **classical).std_errors_
    assert_allclose(ratios, 1, atol=0.1)


def coverage(draws, settings, **design):
    """Of the coefficients, and of the total impacts in the short and the long run."""
    lam, gamma, hits = design.get("lam", 0), design.get("gamma", 0), []
    truth = {"Wy": lam, "y.L1": gamma, "x": 1, "We": design.get("phi", 0)}
    truth = pd.Series(truth | {"short": 1 / (1 - lam), "long": 1 / (1 - lam - gamma)})
    for seed in range(draws):
        model = fit(*simulate(seed, 6, 30, **design), space_time_lag=False, **settings)
        table = pd.concat([model.coef_table(), model.impacts().loc["x", :, "total"]])
        table = table.drop("intercept", errors="ignore")
        hits.append(truth[table.index].between(table["lower"], table["upper"]))
    return pd.DataFrame(hits).mean()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("settings", "design"),
    [
        ({"cov_type": "robust", "lags": 1}, {"lam": 0.3, "gamma": 0.4}),
        ({"cov_type": "driscoll-kraay", "lags": 1}, {"lam": 0.3, "gamma": 0.4}),
        ({"cov_type": "robust", "spatial_lag": False, "spatial_error": True}, {"phi": 0.5}),
        ({"cov_type": "robust", "effects": "random"}, {"lam": 0.4}),
    ],
)
def test_intervals_cover_under_unequal_variances(settings, design):
    robust = coverage(200, settings, unequal=1, **design)
    classical = coverage(60, settings | {"cov_type": "classical"}, unequal=1, **design)
    print(robust.round(2).to_dict(), classical.round(2).to_dict())
    assert robust.min() >= 0.88
    assert robust.mean() <= 0.98
    assert classical.min() < 0.7
