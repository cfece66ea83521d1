"""The coefficients' covariance against other programs and Kronecker products written out."""

import pickle

import numpy as np
import pandas as pd
import pytest
from linearmodels.system import SUR
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import linalg
from statsmodels.api import OLS
from statsmodels.tools.numdiff import approx_fprime, approx_hess
from statsmodels.tsa.api import VAR

from skspatial_ts import (
    GSTAR,
    STARIMA,
    DynamicSpatialPanel,
    OriginDestinationPanel,
    SeasonalVAR,
    load,
)
from skspatial_ts.datasets import simulate_gstar
from skspatial_ts.forecasters.base import _coef_covariance
from skspatial_ts.forecasters.gstar import _gstar
from skspatial_ts.solvers.estimation import _sur

from ... import economy
from ...literal import gstar_equations
from ...saving.cases import SAVED


@pytest.mark.parametrize("prune", [None, 0.3])
@pytest.mark.parametrize("method", ["ols", "sur"])
def test_gstar_matches_linearmodels(y, lattice, method, prune):
    model = GSTAR(lattice.edges, lags=2, method=method, prune=prune).fit(y)
    kept, ols = model.std_errors_.notna(), method == "ols"
    equations = {
        region: (target, design.loc[:, kept.loc[region].to_numpy()])
        for region, (target, design) in gstar_equations(y, lattice.edges).items()
        if kept.loc[region].any()
    }
    peer = SUR(equations).fit(method="ols" if ols else "gls", cov_type="unadjusted", debiased=ols)
    covariance, kept = model.coef_covariance_, kept.to_numpy().ravel()
    assert kept.all() == (prune is None)
    assert_allclose(covariance.loc[kept, kept], peer.cov, atol=1e-12)
    assert (covariance.notna() == np.outer(kept, kept)).all(axis=None)
    assert covariance.index.equals(model.coef_table().index)
    assert covariance.columns.equals(covariance.index)


@pytest.mark.parametrize("method", ["ols", "sur"])
def test_with_gaps_only_shared_periods_tie_regions(y, method):
    rng, y = np.random.default_rng(0), y.iloc[:, :3] - y.iloc[:, :3].mean()
    X = pd.DataFrame(rng.normal(size=(72, 2)), y.index, ["a", "b"])
    y = y.mask(rng.random(y.shape) < 0.25)
    seen = y.notna().to_numpy().T
    design = linalg.block_diag(*(X[rows] for rows in seen))
    errors = pd.concat({r: OLS(y[r], X, missing="drop").fit().resid for r in y}, axis=1, sort=True)
    filled, cells = errors.reindex(y.index).fillna(0).to_numpy().T, np.ix_(*[seen.ravel()] * 2)
    if method == "sur":
        sigma = filled @ filled.T / np.sqrt(np.outer(*[seen.sum(axis=1)] * 2))
        omega = np.kron(sigma, np.eye(72))[cells]
        expected = np.linalg.inv(design.T @ np.linalg.solve(omega, design))
    else:
        correlation = errors.corr(lambda a, b: a @ b / np.sqrt((a @ a) * (b @ b))).to_numpy()
        scale = np.sqrt(np.sum(filled**2, axis=1) / (seen.sum(axis=1) - 2))
        omega = np.kron(correlation * np.outer(scale, scale), np.eye(72))[cells]
        expected = np.linalg.pinv(design) @ omega @ np.linalg.pinv(design).T
    model = GSTAR(lags=0, center=False, method=method).fit(y, X)
    assert_allclose(model.coef_covariance_, expected, atol=1e-12)


@pytest.mark.parametrize("method", ["ols", "sur"])
def test_pooling_adds_the_error_of_the_common_estimate(y, lattice, method):
    targets, designs = zip(*gstar_equations(y, lattice.edges).values(), strict=True)
    fits = [OLS(*pair).fit() for pair in zip(targets, designs, strict=True)]
    common = OLS(np.concatenate(targets), np.vstack(designs)).fit().cov_params()
    design, errors = linalg.block_diag(*designs), np.array([fit.resid for fit in fits])
    weighted = design.T / np.repeat([fit.scale for fit in fits], 70)
    average = np.mean([np.linalg.inv(fit.cov_params()) for fit in fits], axis=0)
    prior = np.kron(np.eye(12), 0.6 / 0.4 * average)
    posterior = np.linalg.inv(weighted @ design + prior)
    if method == "sur":
        omega = np.kron(np.linalg.inv(errors @ errors.T / 70), np.eye(70))
        own = np.linalg.inv(design.T @ omega @ design + prior)
    else:
        omega = np.kron(errors @ errors.T / 66, np.eye(70))
        own = posterior @ (weighted @ omega @ weighted.T + prior) @ posterior
    pull, shared = posterior @ prior, np.kron(np.ones((12, 12)), common)
    model = GSTAR(lattice.edges, lags=2, method=method, pooling=0.6)
    assert_allclose(model.fit(y).coef_covariance_, own + pull @ shared @ pull.T, atol=1e-12)
    assert_allclose(model.set_params(pooling=1).fit(y).coef_covariance_, shared, atol=1e-12)
    assert_allclose(STARIMA(lattice.edges, lags=2).fit(y).coef_covariance_, common, atol=1e-12)


@pytest.mark.filterwarnings("ignore::skspatial_ts.exceptions.DataWarning")
@pytest.mark.parametrize("pooling", [0, "auto"])
@pytest.mark.parametrize("method", ["ols", "sur"])
def test_order_does_not_matter_beside_thin_and_constant_regions(y, lattice, method, pooling):
    y = y.assign(r03=5.0, r07=y["r07"].iloc[-3:], r09=y["r09"].iloc[20:])
    model = GSTAR(lattice.edges, method=method, pooling=pooling)
    covariance = model.fit(y).coef_covariance_
    assert_allclose(np.diag(covariance), model.std_errors_.to_numpy().ravel() ** 2)
    shuffled = model.fit(y.sample(frac=1, axis=1, random_state=0)).coef_covariance_
    assert_frame_equal(shuffled.reindex_like(covariance), covariance, atol=1e-12)
    assert np.linalg.eigvalsh(covariance.fillna(0))[0] > -1e-12


def test_a_large_sur_has_exact_correlations_and_its_own_errors(y, lattice, monkeypatch):
    def correlations(model):
        errors = model.std_errors_.to_numpy().ravel()
        return model.coef_covariance_ / np.outer(errors, errors)

    exact = correlations(GSTAR(lattice.edges, method="sur").fit(y))
    for module in (_sur, _gstar):
        monkeypatch.setattr(module, "DIRECT_SIZE", 10)
    model = GSTAR(lattice.edges, method="sur").fit(y)
    assert_frame_equal(correlations(model), exact)
    assert "standard errors are approximate" in " ".join(model.summary().split())


def test_var_matches_statsmodels(y):
    z = y.iloc[:, :3] - y.iloc[:, :3].mean()
    peer = VAR(z).fit(2, trend="n").cov_params().to_numpy()  # by term, then by equation
    expected = peer.reshape(6, 3, 6, 3).transpose(1, 0, 3, 2).reshape(18, 18)
    assert_allclose(SeasonalVAR(lags=2).fit(z).coef_covariance_, expected, atol=1e-12)


def test_varma_matches_numerical_derivatives():
    z = simulate_gstar(
        {"a": ["b"], "b": ["a"]}, {"ma.L1": 0.5}, 80, correlation=0.6, random_state=0
    )
    model = SeasonalVAR(lags=0, ma_lags=1, center=False).fit(z)

    def shocks(coef):
        result = z.to_numpy().copy()
        for t in range(1, 80):
            result[t] -= coef.reshape(2, 2) @ result[t - 1]
        return result.ravel()

    slopes = approx_fprime(model.coef_.to_numpy().ravel(), shocks, centered=True)
    omega = np.kron(np.eye(80), np.linalg.inv(model.residual_covariance_))
    assert_allclose(model.coef_covariance_, np.linalg.inv(slopes.T @ omega @ slopes), atol=1e-7)


@pytest.mark.parametrize(("cov_type", "peer"), [("classical", "nonrobust"), ("robust", "cluster")])
def test_a_panel_without_spatial_terms_has_the_correlations_of_ols(cov_type, peer):
    y, X, edges = economy.simulate(0, unequal=0.5)
    X = X + 3  # so that the intercept depends on the slope
    model = economy.fit(y, X, edges, effects=None, spatial_lag=False, cov_type=cov_type)
    design = pd.DataFrame({"x": X["x"].iloc[:12].to_numpy().ravel(), "intercept": 1.0})
    options = {"groups": np.tile(np.arange(25), 12)} if peer == "cluster" else {}
    fit = OLS(y.to_numpy().ravel(), design).fit(cov_type=peer, cov_kwds=options)
    ratio = model.coef_covariance_ / fit.cov_params()
    assert_allclose(ratio, ratio.iloc[0, 0])
    assert ratio.iloc[0, 0] == pytest.approx(1, abs=0.06)  # statsmodels' small-sample factor


def test_flows_and_the_panel_match_the_likelihoods_curvature():
    y, X, edges = economy.simulate(0, periods=60, lam=0.4)
    z, x = ((frame - frame.mean()).to_numpy() for frame in (y, X["x"].iloc[:60]))
    w = economy.lattice(5)[2]

    def loglik(coef):
        rss = np.sum((z - coef[0] * z @ w.T - coef[1] * x) ** 2)
        return 60 * np.linalg.slogdet(np.eye(25) - coef[0] * w)[1] - z.size / 2 * np.log(rss)

    flows = OriginDestinationPanel(None, edges, lags=0, trend=False, sp=1)
    for model, lag in ((DynamicSpatialPanel(edges, **economy.STATIC), "Wy"), (flows, "Wd")):
        terms = [lag, "x"]
        expected = -np.linalg.inv(approx_hess(model.fit(y, X).coef_[terms].to_numpy(), loglik))
        assert_allclose(model.coef_covariance_.loc[terms, terms], expected, rtol=0.15)


def test_it_is_of_the_last_estimate_and_is_never_kept(y, lattice):
    model = GSTAR(lattice.edges, method="sur").fit(y[:60])
    saved, covariance = pickle.dumps(model), model.coef_covariance_
    assert len(pickle.dumps(model)) == len(saved)
    assert_frame_equal(model.update(y[60:], update_params=False).coef_covariance_, covariance)
    assert_frame_equal(model.update(y[60:]).coef_covariance_, model.clone().fit(y).coef_covariance_)


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize(
    "name", ["gstar", "gstar_sur", "gstar_partial", "starima", "var", "panel", "flows"]
)
def test_saved_models_have_it(name, version):
    model = load(SAVED / f"format_{version}" / f"{name}.zip")
    covariance = model.coef_covariance_
    assert_allclose(np.diag(covariance), np.ravel(model.std_errors_) ** 2)
    assert_allclose(covariance, covariance.T, atol=1e-12)
    assert np.count_nonzero(covariance.fillna(0)) > len(covariance)


def test_refusals(y, lattice, monkeypatch):
    model = GSTAR(lattice.edges).fit(y)
    model.std_errors_ = model.std_errors_.assign(**{"Wy.L1": np.nan})
    with pytest.raises(ValueError, match="Fit it again"):
        _ = model.coef_covariance_
    monkeypatch.setattr(_coef_covariance, "MEMORY_LIMIT", 1000)
    with pytest.raises(ValueError, match=r"24 coefficients is too large.*std_errors_"):
        _ = model.coef_covariance_
    assert "coef" in model.get_fitted_params()
