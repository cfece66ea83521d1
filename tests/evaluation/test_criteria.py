"""Information criteria on common periods, and fits side by side."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skspatial_ts import (
    ESN,
    GSTAR,
    STARIMA,
    DynamicSpatialPanel,
    LocalSpatialPanel,
    OriginDestinationPanel,
    SeasonalVAR,
)
from skspatial_ts.datasets import simulate_gstar
from skspatial_ts.evaluation import InSampleGridSearch, summary_table

from ..economy import fit, lattice, simulate

EDGES = lattice(3)[0]
PLAIN = {"spatial_error": False, "serial_error": False}
LINEAR = {
    "gstar": GSTAR(EDGES),
    "starima": STARIMA(EDGES),
    "panel": DynamicSpatialPanel(EDGES, **PLAIN),
    "flows": OriginDestinationPanel(None, EDGES, sp=1),
    "local": LocalSpatialPanel(param_grid={"bandwidth": [8], "k": [2]}, **PLAIN),
}


@pytest.fixture
def z():
    return simulate_gstar(EDGES, {"y.L1": 0.2, "y.L2": 0.5}, 100, random_state=0)


def scores(model, grid, y, scoring):
    return InSampleGridSearch(model, grid, scoring=scoring).fit(y).cv_results_["score"].to_numpy()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("gaps", [0, 0.05])
@pytest.mark.parametrize("name", LINEAR)
def test_bic_picks_the_true_lags_in_any_unit(z, name, gaps):
    z = z.mask(np.random.default_rng(0).random(z.shape) < gaps)
    small, large = (scores(LINEAR[name], {"lags": [1, 2, 4]}, k * z, "bic") for k in (1, 1000))
    assert small.argmin() == 1
    assert_allclose(np.diff(large), np.diff(small), atol=1e-3)


@pytest.mark.filterwarnings("ignore")
def test_units_do_not_matter_across_differences_effects_transformations_or_a_short_region(z):
    y = 50 + z
    y.iloc[:-7, 0] = np.nan
    for model, grid, panel in [
        (GSTAR(EDGES), {"lags": [1, 3], "d": [0, 1], "transformation": [None, "log"]}, y),
        (LINEAR["panel"], {"effects": ["region", "twoway", "time", "random", None]}, 50 + z),
    ]:
        small, large = (scores(model, grid, k * panel, "aic") for k in (1, 1000))
        assert_allclose(np.diff(large), np.diff(small), atol=1e-3)


def test_the_variance_is_that_of_fits_to_the_same_periods(z):
    model = LINEAR["panel"]
    expected = [model.clone().set_params(lags=k).fit(z[3 - k :]).sigma2_ for k in (1, 3)]
    assert_allclose(scores(model, {"lags": [1, 3]}, z, "variance"), expected)
    both = pd.DataFrame({"a": z.unstack(), "b": 2 * z.unstack()})
    assert_allclose(scores(model, {"lags": [1, 3]}, both, "variance"), 5 * np.array(expected))


@pytest.mark.parametrize("scoring", ["bic", None])
def test_the_search_takes_every_form_that_its_forecaster_does(z, scoring):
    search = InSampleGridSearch(GSTAR(EDGES), {"lags": [1, 2]}, scoring=scoring)
    y = (z + 50).drop(z.index[40])
    expected = search.fit(y).cv_results_["score"]
    for form in (y.unstack().sample(frac=1, random_state=0), y.to_timestamp()):
        assert_allclose(search.fit(form).cv_results_["score"], expected)
        assert search.predict([1]).equals(
            GSTAR(EDGES, **search.best_params_).fit(form).predict([1])
        )
    assert search.fit(y[:-1]).update(y[-1:]).cutoff[0] == y.index[-1]


def test_criteria_that_do_not_apply_are_refused(z):
    with pytest.raises(ValueError, match="ESN is none"):
        scores(ESN(), {"lags": [1]}, z, "aic")
    with pytest.raises(ValueError, match="different scales"):
        scores(GSTAR(), {"transformation": [None, "log"]}, z + 50, "variance")
    with pytest.raises(ValueError, match='"aic", "bic", "variance", an sktime metric'):
        scores(GSTAR(), {"lags": [1]}, z, "AIC")


@pytest.mark.parametrize("model", [*LINEAR.values(), SeasonalVAR()], ids=[*LINEAR, "var"])
def test_the_residual_variance_and_covariance(z, model):
    model = model.clone().fit(z * np.arange(1, 10))
    residuals = model.residuals_.to_numpy()
    assert model.sigma2_ == pytest.approx(np.mean(residuals**2))
    assert_allclose(model.residual_covariance_, residuals.T @ residuals / len(residuals))
    assert list(model.residual_covariance_.index) == list(z)


def test_a_covariance_too_large_to_hold_is_refused_but_breaks_no_listing():
    model = STARIMA().fit(pd.DataFrame(np.random.default_rng(0).normal(size=(6, 9000))))
    with pytest.raises(ValueError, match="too large"):
        _ = model.residual_covariance_
    assert model.get_fitted_params()["sigma2"] == model.sigma2_


def test_fits_side_by_side():
    y, X, edges = simulate(0, lam=0.3)
    X = X.rename(columns={"x": "R&D<b>"})
    fits = {"50%": fit(y, X, edges), "random": fit(y, X, edges, effects="random", durbin=True)}
    table = summary_table(fits)
    lines = [line.split() for line in table.splitlines()]
    row = lines.index(["Wy", *(f"{m.coef_['Wy']:.4f}***" for m in fits.values())])
    assert lines[row + 1] == [f"({m.std_errors_['Wy']:.4f})" for m in fits.values()]
    assert ["Log-likelihood", *(f"{m.loglik_:,.3f}" for m in fits.values())] in lines
    assert [len(line) for line in lines if line[:1] == ["W.R&D<b>"]] == [2]
    assert "R&amp;D&lt;b&gt;" in table.to_html()
    assert r"50\% & random" in table.to_latex()
    assert "cannot all" not in table
    mixed = summary_table([fits["50%"], GSTAR(edges).fit(y)])
    assert "different periods" in mixed
    assert "r24, Wy.L1" in mixed
    with pytest.raises(ValueError, match="with coefficients"):
        summary_table([ESN()])
