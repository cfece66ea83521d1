"""Random, time and no effects, and Durbin terms."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_hess

from skspatial_ts import DynamicSpatialPanel
from skspatial_ts.exceptions import DataWarning, GeographyWarning
from skspatial_ts.solvers.estimation import _em
from skspatial_ts.weights import Neighbors

from ...economy import fit, lattice, produc, simulate

pytestmark = pytest.mark.filterwarnings("ignore:The coefficients are weakly identified")


def test_fixed_random_and_no_effects_match_r_splm():
    data = produc()
    fixed, random, pooled = (fit(*data, effects=e) for e in ("region", "random", None))
    assert fixed.loglik_ == pytest.approx(1609.72, abs=1e-4)
    errors = [0.0235164, 0.0254425, 0.0230442, 0.0297044, 0.0008653]
    assert_allclose(fixed.std_errors_, errors, atol=1e-7)
    expected = [0.16161454, 1.65814987, 0.01294505, 0.22555375, 0.67081074, -0.00579716]
    assert_allclose(random.coef_, expected, atol=1e-6)
    assert random.variance_ratio_ == pytest.approx(21.317508, abs=1e-4)
    assert random.loglik_ == pytest.approx(1426.5767, abs=1e-4)
    assert pooled.coef_["Wy"] == pytest.approx(-0.00207633, abs=1e-5)
    assert pooled.loglik_ == pytest.approx(827.04197, abs=1e-4)
    assert [m.n_params_ for m in (fixed, random, pooled)] == [54, 8, 7]


def joint_normal(w, x, lam, intercept, beta, phi, ratio, variance):
    """The mean and covariance of all of y, period by period, written out."""
    eye, periods = np.eye(len(w)), len(x)
    lag, error = np.linalg.inv(eye - lam * w), np.linalg.inv(eye - phi * w)
    covariance = np.kron(np.ones((periods, periods)), ratio * lag @ lag.T)
    covariance += np.kron(np.eye(periods), lag @ error @ error.T @ lag.T)
    return ((intercept + beta * x) @ lag.T).ravel(), variance * covariance


def dense_loglik(y, x, w):
    seen = y.notna().to_numpy().ravel()

    def loglik(values):
        mean, covariance = joint_normal(w, x[: len(y)], *values)
        root = np.linalg.cholesky(covariance[np.ix_(seen, seen)])
        normal = stats.multivariate_normal(mean[seen], stats.Covariance.from_cholesky(root))
        return normal.logpdf(y.to_numpy().ravel()[seen])

    return loglik


def test_random_effects_with_a_spatial_error_match_the_dense_normal():
    y, X, edges = simulate(0, 4, 6, lam=0.3, phi=0.4)
    model, x, w = (
        fit(y, X, edges, effects="random", spatial_error=True),
        X.to_numpy(),
        lattice(4)[2],
    )
    found, loglik = np.r_[model.coef_, model.variance_ratio_, model.sigma2_], dense_loglik(y, x, w)
    assert model.loglik_ == pytest.approx(loglik(found))
    bounds = [(-0.95, 0.95), (-9, 9), (-9, 9), (-0.95, 0.95), (0.01, 9), (0.1, 9)]
    best = optimize.minimize(lambda v: -loglik(v), [0, 0, 0, 0, 1, 1], bounds=bounds)
    assert_allclose(found, best.x, atol=2e-3)
    errors = np.sqrt(np.diag(np.linalg.inv(-approx_hess(found, loglik))))
    assert_allclose(model.std_errors_, errors[:4], rtol=1e-3)

    mean, covariance = joint_normal(w, x[:7], *found)
    past = slice(y.size)
    surprise = np.linalg.solve(covariance[past, past], y.to_numpy().ravel() - mean[past])
    assert_allclose(model.predict([1]).iloc[0], (mean + covariance[:, past] @ surprise)[y.size :])


def test_random_effects_with_gaps_reach_the_likelihood_of_what_is_observed(monkeypatch):
    monkeypatch.setattr(_em, "_PAIRS", (1, 32))  # so few cells cannot average the draws out
    y, X, edges = simulate(1, 4, 8, lam=0.4, gaps=0.15)
    model, loglik = fit(y, X, edges, effects="random"), dense_loglik(y, X.to_numpy(), lattice(4)[2])
    found = np.r_[model.coef_, 0, model.variance_ratio_, model.sigma2_]
    bounds = [(-0.95, 0.95), (-9, 9), (-9, 9), (0, 0), (0.01, 9), (0.1, 9)]
    best = optimize.minimize(lambda v: -loglik(v), found, bounds=bounds)
    assert -best.fun - loglik(found) < 0.05
    assert model.loglik_ == pytest.approx(-best.fun, abs=0.1)


def test_random_effects_on_an_unbalanced_panel_match_a_mixed_model():
    y, X, edges = simulate(2)
    X.iloc[:3, :9] = np.nan
    X = X.join(pd.concat({"area": 0 * X["x"].fillna(0) + np.arange(25) % 7}, axis=1))
    model = fit(y, X, edges, effects="random", spatial_lag=False)
    rows = X[:12].stack(future_stack=True).assign(y=y.stack()).dropna()
    design, groups = sm.add_constant(rows[["x", "area"]]), rows.index.get_level_values(1)
    mixed = sm.MixedLM(rows["y"], design, groups).fit(reml=False, gtol=1e-9)
    assert_allclose(model.coef_, mixed.fe_params, atol=1e-5)
    assert_allclose(model.std_errors_, mixed.bse_fe, rtol=1e-3)
    assert model.loglik_ == pytest.approx(mixed.llf)
    effects = [mixed.random_effects[region].iloc[0] for region in y]
    expected = mixed.fe_params["const"] + X.iloc[12].unstack(0)[["x", "area"]] @ mixed.fe_params[1:]
    assert_allclose(model.predict([1]).iloc[0], expected + effects, atol=1e-4)


def test_without_effects_in_the_data_their_variance_goes_to_zero():
    y, X, edges = simulate(0, lam=0.3)
    y = y - y.mean() + X["x"][:12].mean()
    random, pooled = (fit(y, X, edges, effects=e, spatial_lag=False) for e in ("random", None))
    assert random.variance_ratio_ < 1e-8
    assert_allclose(random.coef_, pooled.coef_, atol=1e-6)
    assert_allclose(random.std_errors_, pooled.std_errors_, rtol=1e-4)


@pytest.mark.parametrize("effects", ["time", None])
def test_time_and_no_effects_are_least_squares_with_dummies(effects):
    y, X, edges = simulate(3, timed=1)
    X = X.join(pd.concat({"area": 0 * X["x"] + np.arange(25) % 7}, axis=1))
    model = fit(y, X, edges, effects=effects, spatial_lag=False)
    rows = X[:12].stack(future_stack=True)
    dummies = np.repeat(np.eye(12), 25, axis=0) if effects else np.ones(300)
    ols = sm.OLS(y.to_numpy().ravel(), np.column_stack([dummies, rows[["x", "area"]]])).fit()
    assert_allclose(model.coef_[["x", "area"]], ols.params[-2:])
    assert_allclose(model.residuals_.to_numpy().ravel(), ols.resid, atol=1e-9)
    assert model.n_params_ == len(ols.params) + 1
    # Regions differ in their forecasts by the covariates alone.
    level = model.predict([1]).iloc[0] - X.iloc[12].unstack(0)[["x", "area"]] @ ols.params[-2:]
    assert np.ptp(level) < 1e-9
    assert min(ols.params[:-2]) - 1e-9 <= level.iloc[0] <= max(ols.params[:-2]) + 1e-9


def test_time_effects_follow_lee_and_yus_transformation():
    y, X, edges = simulate(4, lam=0.4, mu=0, timed=3)
    basis = np.linalg.eigh(np.eye(25) - 1 / 25)[1][:, 1:]
    z, x, w = y.to_numpy() @ basis, X.to_numpy()[:12] @ basis, basis.T @ lattice(5)[2] @ basis

    def loss(lam):
        errors = sm.OLS((z - lam * z @ w.T).ravel(), x.ravel()).fit()
        return -errors.llf - 12 * np.linalg.slogdet(np.eye(24) - lam * w)[1]

    best = optimize.minimize_scalar(loss, bounds=(-0.9, 0.9), options={"xatol": 1e-9})
    model = fit(y, X, edges, effects="time")
    assert (model.coef_["Wy"], model.loglik_) == pytest.approx((best.x, -best.fun))


def test_durbin_terms_for_some_covariates_equal_their_lags_passed_by_hand():
    y, X, edges = simulate(5, lam=0.3)
    X = X.join(simulate(6)[1].rename(columns={"x": "rain"}))
    by_hand = X.join(pd.concat({"near": X["rain"] @ Neighbors(edges).to_frame(y).T}, axis=1))
    model, expected = fit(y, X, edges, durbin=["rain"]), fit(y, by_hand, edges)
    assert list(model.coef_.index) == ["Wy", "x", "rain", "W.rain"]
    assert_allclose(model.coef_, expected.coef_)
    assert_allclose(model.predict([1, 2]), expected.predict([1, 2]))
    totals = model.impacts().xs(("short", "total"), level=[1, 2])["estimate"]
    lam, beta, rain, near = model.coef_
    assert_allclose(totals, np.array([beta, rain + near]) / (1 - lam))


def test_the_intercept_has_no_impacts():
    model = fit(*simulate(0, lam=0.3), effects="random")
    total = model.impacts().loc[("x", "short", "total"), "estimate"]
    assert total == pytest.approx(model.coef_["x"] / (1 - model.coef_["Wy"]))


def test_lags_beside_random_effects_warn_where_the_first_values_reveal_them(recwarn):
    fit(*simulate(0, 8, 6, gamma=0.5, mu=0), effects="random", lags=1)
    assert not recwarn
    with pytest.warns(DataWarning, match="unrelated to the first values"):
        fit(*simulate(0, 12, 6, gamma=0.3, mu=2), effects="random", lags=1)


@pytest.mark.filterwarnings("ignore")
@given(
    effects=st.sampled_from(["random", "time", None]),
    cov_type=st.sampled_from(["classical", "robust"]),
    lags=st.integers(0, 1),
    seed=st.integers(0, 99),
)
def test_neither_order_nor_units_nor_saving_matter(effects, cov_type, lags, seed):
    y, X, edges = simulate(seed, 3, 14, lam=0.2, gamma=0.3)
    settings = {"effects": effects, "cov_type": cov_type, "lags": lags}
    model = fit(y, X, edges, **settings)
    other = fit(1000 * y.iloc[:, ::-1], X / 50, edges[::-1], **settings)
    other = pickle.loads(pickle.dumps(other))
    expected = model.predict_interval([1, 3])
    assert_allclose(other.predict_interval([1, 3])[expected.columns] / 1000, expected, atol=1e-4)
    assert_allclose(other.coef_table()["p_value"], model.coef_table()["p_value"], atol=1e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"effects": "between"}, "effects must be one of"),
        ({"durbin": ["X"]}, "durbin names X, .* any of: x"),
        ({"durbin": 1}, "list of covariates"),
        ({"effects": "random", "bias_correction": True}, "'random' has none"),
        ({"effects": "random", "cov_type": "driscoll-kraay"}, "fade with time"),
        ({"effects": "random", "cov_type": "robust", "spatial_error": True}, "independent regions"),
        ({"cov_lags": 2}, "cov_lags has no effect"),
        ({"cov_type": "driscoll-kraay", "cov_lags": 11}, "too long for 12 periods"),
    ],
)
def test_refusals_give_the_reason(settings, message):
    with pytest.raises(ValueError, match=message):
        fit(*simulate(0), **settings)


def test_two_regions_cannot_show_a_variance_between_regions():
    with pytest.raises(ValueError, match="not identified from 2 regions"):
        DynamicSpatialPanel(effects="random").fit(simulate(0)[0].iloc[:, :2])


@pytest.mark.parametrize("effects", ["random", None])
@pytest.mark.parametrize("cov_type", ["classical", "robust"])
def test_large_levels_move_only_the_intercept(effects, cov_type):
    y, X, edges = simulate(0, lam=0.3, mu=3)
    years, settings = np.arange(15.0), {"effects": effects, "cov_type": cov_type}
    near, far = X.copy(), X + 1e4
    near["t"], near["t2"], far["t"], far["t2"] = years, years**2, years + 2000, (years + 2000) ** 2
    model, moved = (
        fit(y, near, edges, **settings),
        fit(y.iloc[:, ::-1] + 1e6, far, edges, **settings),
    )
    same = ["Wy", "x", "t2"]
    assert_allclose(moved.coef_table().loc[same], model.coef_table().loc[same], 2e-3, 1e-6)
    assert_allclose(moved.predict([1, 2])[y.columns] - 1e6, model.predict([1, 2]), atol=1e-4)
    assert moved.maxima_.iloc[0]["intercept"] == pytest.approx(moved.coef_["intercept"])


def test_impacts_that_are_not_identified_are_nan():
    y, X, edges = simulate(0)
    with pytest.warns(GeographyWarning, match="unidentified"):
        table = fit(y, X, None, effects="time").impacts().xs(("x", "short"), level=[0, 1])
    assert table.notna().all(axis=1).to_dict() == {
        "direct": True,
        "indirect": False,
        "total": False,
    }
    X["oil"] = np.sin(np.arange(15))
    with pytest.warns(DataWarning, match="oil can have no effect"):
        table = fit(y, X, edges, effects="time").impacts()
    assert table.loc["oil"].isna().all(axis=None)
    assert table.loc["x"].notna().all(axis=None)
    with pytest.warns(DataWarning, match="durbin has no effect"):
        fit(y, None, edges, durbin=True)


@pytest.mark.parametrize("effects", ["region", "random"])
def test_intervals_hold_for_regions_with_one_to_four_values(effects):
    inside = []
    for seed in range(15):
        y, X, edges = simulate(seed, 6, 16)
        train = y[:15].mask(np.arange(15)[:, None] < np.r_[np.tile([11, 12, 13, 14], 3), [0] * 24])
        model = fit(train, X, edges, effects=effects, spatial_lag=False)
        lower, upper = model.predict_interval([1]).to_numpy().reshape(-1, 2).T
        inside.append(((lower < y.iloc[15]) & (y.iloc[15] < upper))[:12])
    assert np.mean(inside) == pytest.approx(0.9, abs=0.05)
