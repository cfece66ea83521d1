"""GSTAR, STARIMA and SeasonalVAR against other programs, literal versions and simulated truth."""

import numpy as np
import pandas as pd
import pytest
from linearmodels.system import SUR
from numpy.testing import assert_allclose
from scipy import linalg, optimize
from sklearn.covariance import ledoit_wolf_shrinkage
from statsmodels.api import OLS
from statsmodels.tsa.api import ARIMA, VAR

from skspatial_ts import GSTAR, STARIMA, SeasonalVAR
from skspatial_ts.datasets import make_lattice, simulate_gstar
from skspatial_ts.solvers.estimation import _sur
from skspatial_ts.solvers.linalg import _covariance
from skspatial_ts.weights import Neighbors

from ... import shared
from ...literal import gstar_equations, t_widening


@pytest.mark.parametrize("method", ["ols", "sur"])
def test_matches_the_kronecker_form(y, lattice, method):
    targets, designs = zip(*gstar_equations(y, lattice.edges).values(), strict=True)
    target, design = np.concatenate(targets), linalg.block_diag(*designs)
    coef = np.linalg.lstsq(design, target)[0]
    errors = (target - design @ coef).reshape(12, 70)
    sigma = errors @ errors.T / 70 if method == "sur" else np.diag(np.sum(errors**2, axis=1) / 66)
    omega = np.kron(np.linalg.inv(sigma), np.eye(70))
    covariance = np.linalg.inv(design.T @ omega @ design)
    model = GSTAR(lattice.edges, lags=2, method=method).fit(y)
    assert_allclose(model.coef_.stack(), covariance @ design.T @ omega @ target, atol=1e-10)
    assert_allclose(model.std_errors_.stack(), np.sqrt(np.diag(covariance)), atol=1e-10)


@pytest.mark.parametrize("method", ["ols", "sur"])
def test_matches_linearmodels(y, lattice, method):
    ols = method == "ols"
    peer = SUR(gstar_equations(y, lattice.edges)).fit(
        method="ols" if ols else "gls", cov_type="unadjusted", debiased=ols
    )
    model = GSTAR(lattice.edges, lags=2, method=method).fit(y)
    assert_allclose(model.coef_.stack(), peer.params, atol=1e-9)
    assert_allclose(model.std_errors_.stack(), peer.std_errors, atol=1e-9)


def test_inference_matches_statsmodels(y, lattice):
    peers = [OLS(*equation).fit() for equation in gstar_equations(y, lattice.edges).values()]
    model = GSTAR(lattice.edges, lags=2).fit(y)
    table = model.coef_table().loc["r00"]
    assert_allclose(table["p_value"], peers[0].pvalues)
    assert_allclose(table[["lower", "upper"]], peers[0].conf_int())
    assert_allclose(model.loglik_, sum(peer.llf for peer in peers))
    assert_allclose(model.aic_, sum(peer.aic + 4 for peer in peers))  # a mean and a variance more


def test_forecasts_follow_the_literal_recursion(y, lattice):
    model = GSTAR(lattice.edges, lags=[1, 12], d=1, D=1, transformation="log").fit(y)
    w, coef = Neighbors(lattice.edges).to_frame(y).to_numpy(), model.coef_
    mean, path = np.log(y).diff().diff(12).mean().to_numpy(), list(np.log(y).to_numpy())
    for _ in range(15):
        z = mean.copy()
        for s in (1, 12):
            past = path[-s] - path[-s - 1] - path[-s - 12] + path[-s - 13] - mean
            z += coef[f"y.L{s}"].to_numpy() * past + coef[f"Wy.L{s}"].to_numpy() * (w @ past)
        path.append(z + path[-1] + path[-12] - path[-13])
    assert_allclose(model.predict(range(1, 16)), np.exp(path[-15:]))


def test_nurhayati_table_4():
    y, edges = shared.panel("west_europe_gdp")[:"1996"], shared.edges("west_europe_gdp")
    own = "-.073 -.090 -.201 .422 .192 .187 .116 .355 .183 .012 .465 .358 .317 .285 .006 .340"
    near = ".086 .250 .871 -.452 .582 .221 .011 .077 -.261 -.123 -.175 .054 .287 -.162 .119 .203"
    paper = np.array(f"{own} {near}".split(), dtype=float)
    model = GSTAR(edges, d=1).fit(y)
    ours = model.coef_.to_numpy().T.ravel()
    assert np.abs(ours - paper).mean() == pytest.approx(0.075, abs=5e-4)
    assert np.corrcoef(ours, paper)[0, 1] == pytest.approx(0.92, abs=5e-3)
    assert (model.residuals_**2).mean(axis=None) == pytest.approx(2.821, abs=5e-4)


@pytest.mark.parametrize(
    ("model", "coef"),
    [
        (GSTAR, {"y.L1": 0.4, "Wy.L1": 0.3}),
        (STARIMA, {"y.L1": 0.4, "Wy.L1": 0.2, "ma.L1": 0.3, "Wma.L1": 0.2}),
        (SeasonalVAR, {"y.L1": 0.4, "Wy.L1": 0.3}),
    ],
)
@pytest.mark.parametrize("form", [{}, {"d": 1, "transformation": "log"}, {"d": 1, "D": 1, "sp": 4}])
@pytest.mark.slow
def test_90_percent_intervals_cover_88_to_92(model, coef, form):
    edges = make_lattice(2, 3).edges
    own = {GSTAR: {"weights": edges}, STARIMA: {"weights": edges, "ma_lags": 1}, SeasonalVAR: {}}
    inside = []
    for seed in range(12):
        z = simulate_gstar(
            edges, coef, 240 + 6 * 24, correlation=0.3, scale=0.02, random_state=seed
        )
        z = z.groupby(np.arange(len(z)) % 4).cumsum() if "D" in form else z
        y = (z + 0.01).cumsum() if "d" in form else z
        y = np.exp(y) if "transformation" in form else y
        fitted = model(**own[model], **form).fit(y.iloc[:240])
        for end in range(240, len(y), 6):
            fitted.update(y.iloc[:end], update_params=False)
            bounds = fitted.predict_interval([1, 6]).to_numpy().reshape(2, -1, 2)
            actual = y.iloc[[end, end + 5]].to_numpy()
            inside.append((bounds[..., 0] <= actual) & (actual <= bounds[..., 1]))
    assert_allclose(np.mean(inside, axis=(0, 2)), 0.9, atol=0.02)


def test_sur_is_more_precise_when_errors_correlate():
    edges, errors = make_lattice(2, 2).edges, {"ols": [], "sur": []}
    for seed in range(30):
        z = simulate_gstar(edges, {"y.L12": 0.5}, 150, correlation=0.8, random_state=seed)
        for method in errors:
            model = GSTAR(lags=[12], spatial_order=0, method=method).fit(z)
            errors[method].append(model.coef_ - 0.5)
    assert np.mean(np.square(errors["sur"])) < 0.7 * np.mean(np.square(errors["ols"]))


def test_sur_shrinks_a_short_panels_covariance_and_says_so(y):
    assert "shrunk" in GSTAR(method="sur").fit(y.iloc[:20]).summary()
    assert "shrunk" not in GSTAR(method="sur").fit(y).summary()
    z = (y - y.mean()).to_numpy()[:10]
    peer = ledoit_wolf_shrinkage(z / np.sqrt(np.mean(z**2, axis=0)), assume_centered=True)
    assert _covariance.ledoit_wolf_shrinkage(z) == pytest.approx(peer)


@pytest.mark.parametrize("periods", [10, 72])
def test_matrix_free_sur_matches_the_direct_solve(y, monkeypatch, periods):
    y = y.iloc[:periods].copy()
    y.iloc[5, 2] = np.nan
    direct = GSTAR(method="sur", pooling=0.2).fit(y).coef_
    monkeypatch.setattr(_sur, "DIRECT_SIZE", 0)
    assert_allclose(GSTAR(method="sur", pooling=0.2).fit(y).coef_, direct, atol=1e-8)


@pytest.mark.filterwarnings("ignore::skspatial_ts.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(("periods", "regions"), [(20, 150), (200, 30)])
@pytest.mark.parametrize("regional", [0, 0.1])
def test_matrix_free_sur_knows_that_a_shared_covariate_is_like_a_common_shock(
    monkeypatch, periods, regions, regional
):
    rng = np.random.default_rng(0)
    common, x = rng.standard_normal((2, periods, 1))
    shocks = common * rng.normal(1, 0.5, regions) + rng.standard_normal((periods, regions))
    y = pd.DataFrame(shocks * np.exp(rng.standard_normal(regions)))
    X = pd.concat({"x": pd.DataFrame(x + regional * rng.standard_normal(y.shape))}, axis=1)
    direct = GSTAR(method="sur").fit(y, X).std_errors_
    monkeypatch.setattr(_sur, "DIRECT_SIZE", 0)
    errors = GSTAR(method="sur").fit(y, X).std_errors_
    assert_allclose(errors, direct, rtol=0.05)
    assert regional or np.allclose(errors["x"], direct["x"], rtol=0.005)


def test_sur_with_gaps_is_gls_on_the_observed_cells(y):
    y = y.iloc[:, :3].copy()
    y.iloc[[10, 40], 1] = np.nan
    z = y - y.mean()
    seen = (z.notna() & z.shift().notna()).to_numpy().T.ravel()
    design = linalg.block_diag(*z.shift().fillna(0).to_numpy().T[..., None])[seen]
    errors = GSTAR(spatial_order=0).fit(y).residuals_
    errors = (errors / np.sqrt(errors.count())).fillna(0)
    omega = np.linalg.inv(np.kron(errors.T @ errors, np.eye(72))[np.ix_(seen, seen)])
    target = z.to_numpy().T.ravel()[seen]
    expected = np.linalg.solve(design.T @ omega @ design, design.T @ omega @ target)
    assert_allclose(GSTAR(spatial_order=0, method="sur").fit(y).coef_["y.L1"], expected)


@pytest.mark.parametrize("method", ["ols", "sur"])
def test_twin_regions_and_islands_fit(y, lattice, method):
    y = y.assign(r01=y["r00"], island=y["r02"] ** 2, line=0.1 * np.arange(72))
    with pytest.warns(UserWarning, match="islands"):
        model = GSTAR(lattice.edges, method=method, d=1).fit(y)
    assert model.coef_.loc["island", "Wy.L1"] == 0
    assert np.isnan(model.std_errors_.loc["island", "Wy.L1"])
    assert_allclose(model.predict([3])["line"], 7.4)


def test_pruning_is_backward_elimination(y, lattice):
    model = GSTAR(lattice.edges, lags=2, prune=0.05).fit(y)
    for region, (target, design) in gstar_equations(y, lattice.edges).items():
        kept = design
        while kept.shape[1] and (peer := OLS(target, kept).fit()).pvalues.max() > 0.05:
            kept = kept.drop(columns=peer.pvalues.idxmax())
        expected = peer.params[kept.columns].reindex(design.columns, fill_value=0)
        assert_allclose(model.coef_.loc[region], expected, atol=1e-10)


def test_pooling_runs_from_gstar_to_star(y, lattice):
    fits = [GSTAR(lattice.edges, pooling=share).fit(y) for share in (0, 0.5, 1)]
    star = STARIMA(lattice.edges).fit(y)
    assert_allclose(fits[2].coef_.iloc[3], star.coef_)
    assert_allclose(fits[2].std_errors_.iloc[3], star.std_errors_)
    assert_allclose(fits[1].coef_.std(), fits[0].coef_.std() / 2, rtol=0.15)


def test_auto_pooling_follows_the_true_spread():
    edges, shares = make_lattice(6, 6).edges, []
    for own in (np.full(36, 0.3), np.linspace(-0.7, 0.7, 36)):
        z = simulate_gstar(edges, {"y.L1": own}, 60, random_state=0)
        shares.append(GSTAR(spatial_order=0, pooling="auto").fit(z).pooling_)
    assert shares[0] > 0.7
    assert shares[1] < 0.2


def test_starima_minimises_the_literal_sum_of_squares(lattice):
    truth = {"y.L1": 0.4, "Wy.L1": 0.2, "ma.L1": 0.3, "Wma.L1": -0.3}
    y = simulate_gstar(lattice.edges, truth, 200, random_state=3)
    z, w = (y - y.mean()).to_numpy(), Neighbors(lattice.edges).to_frame(y).to_numpy()

    def shocks(p):
        e = np.zeros(z.shape)
        for t in range(1, len(z)):
            e[t] = (
                z[t] - p[0] * z[t - 1] - p[1] * w @ z[t - 1] - p[2] * e[t - 1] - p[3] * w @ e[t - 1]
            )
        return e[1:].ravel()

    best = optimize.least_squares(shocks, np.zeros(4), xtol=1e-14, ftol=1e-14)
    covariance = np.linalg.inv(best.jac.T @ best.jac) * 2 * best.cost / (len(best.fun) - 4)
    model = STARIMA(lattice.edges, ma_lags=1).fit(y)
    assert_allclose(model.coef_, best.x, atol=1e-5)
    assert_allclose(model.std_errors_, np.sqrt(np.diag(covariance)), rtol=1e-4)
    assert (abs(model.coef_ - pd.Series(truth)) < 3 * model.std_errors_).all()
    assert_allclose(model.predict_residuals().iloc[1:], model.residuals_, atol=1e-10)


def test_one_region_starima_is_arima(lattice):
    y = simulate_gstar(lattice.edges, {"y.L1": 0.5, "ma.L1": 0.4}, 1500, random_state=0)["r00"]
    peer = ARIMA(y.cumsum(), order=(1, 1, 1)).fit().get_forecast(6)
    model = STARIMA(ma_lags=1, d=1, center=False).fit(y.cumsum())
    assert_allclose(model.predict(range(1, 7)), peer.predicted_mean, atol=0.02)
    assert_allclose(model.predict_var(range(1, 7)).iloc[:, 0], peer.var_pred_mean, rtol=0.01)


def test_var_matches_statsmodels(y):
    y = y.iloc[:, :4]
    peer, model = VAR(y - y.mean()).fit(2, trend="n"), SeasonalVAR(lags=2).fit(y)
    assert_allclose(model.coef_, peer.params.T, atol=1e-10)
    assert_allclose(model.std_errors_, peer.stderr.T, atol=1e-10)
    assert_allclose(model.loglik_, peer.llf)
    assert_allclose(model.predict([1, 2, 3]) - y.mean(), peer.forecast(peer.endog, 3), atol=1e-10)
    assert_allclose(model.spillovers("r01", 4), peer.ma_rep(4)[:, :, 1], atol=1e-10)
    uncentred = SeasonalVAR(lags=2, center=False).fit(y - y.mean())
    last = peer.endog[:-3:-1].ravel()
    leverage = last @ np.linalg.solve(peer.endog_lagged.T @ peer.endog_lagged, last)
    shocks = np.diagonal(peer.mse(3), axis1=1, axis2=2)
    added = uncentred.predict_var([1, 2, 3]) - t_widening(peer.df_resid) * shocks
    assert_allclose(added.iloc[0], leverage * shocks[0])
    assert (added > 0).all(axis=None)


def test_a_var_too_large_points_to_gstar(y):
    with pytest.raises(ValueError, match="GSTAR needs far fewer"):
        SeasonalVAR(lags=6).fit(y)
