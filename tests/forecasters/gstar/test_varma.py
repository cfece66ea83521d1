import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from statsmodels.tsa.api import VAR
from statsmodels.tsa.statespace.varmax import VARMAX

from skspatial_ts import SeasonalVAR
from skspatial_ts.evaluation import InSampleGridSearch
from skspatial_ts.exceptions import ConvergenceWarning

AR = np.array([[0.5, 0.3], [0, -0.4]])
MA = np.array([[0.4, 0], [0.3, -0.4]])


def draw(periods, seed=0, ma_lag=1):
    shocks = np.random.default_rng(seed).normal(size=(periods + 50, 2)) @ [[1, 0.5], [0, 2]]
    z = shocks.copy()
    for t in range(ma_lag, len(z)):
        z[t] += AR @ z[t - 1] + MA @ shocks[t - ma_lag]
    return pd.DataFrame(z[50:], columns=["a", "b"])


@pytest.mark.filterwarnings("ignore:Estimation of VARMA")
def test_matches_statsmodels_exact_likelihood():
    y = draw(800)
    model = SeasonalVAR(ma_lags=1, center=False).fit(y)
    peer = VARMAX(y, order=(1, 1), trend="n").fit(disp=False, maxiter=500, cov_type="oim")
    assert list(model.coef_) == ["a.L1", "b.L1", "a.ma.L1", "b.ma.L1"]
    matrices = peer.coefficient_matrices_var[0], peer.coefficient_matrices_vma[0]
    assert_allclose(model.coef_, np.hstack(matrices), atol=0.01)
    assert_allclose(
        model.std_errors_, np.hstack(peer.bse[:8].to_numpy().reshape(2, 2, 2)), rtol=0.03
    )
    forecast = peer.get_forecast(3)
    assert_allclose(model.predict([1, 2, 3]), forecast.predicted_mean, atol=0.02)
    model._equation = replace(model._equation, coefficients=None)  # the peer takes them as known
    assert_allclose(model.predict_var([1, 2, 3]), forecast.se_mean**2, rtol=0.02)


def test_maximises_the_literal_conditional_likelihood_with_a_seasonal_lag_and_a_covariate():
    y, x = draw(90, ma_lag=4), np.random.default_rng(1).normal(size=90)
    model = SeasonalVAR(ma_lags=[4], center=False).fit(y, pd.DataFrame({"x": x}))
    z = y.to_numpy()

    def loss(flat):
        coef, shocks = flat.reshape(2, 5), np.zeros((94, 2))
        for t in range(1, 90):
            shocks[t] = z[t] - coef @ np.r_[z[t - 1], x[t], shocks[t - 4]]
        return 89 / 2 * (np.linalg.slogdet(2 * np.pi * shocks.T @ shocks / 89)[1] + 2)

    best = optimize.minimize(loss, np.zeros(10))
    assert_allclose(model.coef_.to_numpy().ravel(), best.x, atol=1e-3)
    assert model.loglik_ == pytest.approx(-best.fun, abs=1e-5)
    assert_allclose(model.predict_residuals()[1:], model.residuals_, atol=1e-9)


@pytest.mark.parametrize(("gaps", "units"), [(0, [1000, 0.01]), (0.05, [1000, 1000])])
def test_neither_order_nor_units_matter(gaps, units):
    y = draw(200).mask(np.random.default_rng(0).random((200, 2)) < gaps)
    expected = SeasonalVAR(ma_lags=1).fit(y).predict([1, 2])
    other = pickle.loads(pickle.dumps(SeasonalVAR(ma_lags=1).fit((y * units).iloc[:, ::-1])))
    assert_allclose(other.predict([1, 2])[["a", "b"]] / units, expected, atol=1e-6)


def test_a_constant_region_changes_nothing():
    expected = SeasonalVAR(ma_lags=1).fit(draw(200)).predict([1, 2]).assign(flat=3.0)
    assert_allclose(
        SeasonalVAR(ma_lags=1).fit(draw(200).assign(flat=3.0)).predict([1, 2]), expected
    )


def test_pruning_finds_the_zeros():
    model = SeasonalVAR(ma_lags=1, prune=0.01).fit(draw(1500))
    assert (model.std_errors_.notna() == (np.hstack([AR, MA]) != 0)).all(axis=None)


def test_bic_finds_both_orders():
    grid = {"lags": [0, 1, 2], "ma_lags": [0, 1]}
    search = InSampleGridSearch(SeasonalVAR(), grid, scoring="bic").fit(draw(600))
    assert search.best_params_ == {"lags": 1, "ma_lags": 1}


def test_too_many_differences_and_too_few_periods_are_named():
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)))
    with pytest.warns(ConvergenceWarning, match="fewer differences"):
        SeasonalVAR(lags=0, ma_lags=1, d=2, center=False).fit(noise)
    with pytest.raises(ValueError, match="fewer ma_lags"):
        SeasonalVAR(ma_lags=[12]).fit(noise[:18])


def test_a_total_beside_its_parts_is_refused():
    y = draw(100)
    with pytest.raises(ValueError, match="shocks of total follow"):
        SeasonalVAR(ma_lags=1).fit(y.assign(total=y.sum(axis=1)))


def test_aic_differs_between_orders_as_statsmodels_does():
    y = draw(100)
    peer = VAR(y.to_numpy()).select_order(4, trend="n").ics["aic"]
    search = InSampleGridSearch(SeasonalVAR(center=False), {"lags": [1, 2, 3, 4]}, scoring="aic")
    assert_allclose(np.diff(search.fit(y).cv_results_["score"]) / 96, np.diff(peer))
