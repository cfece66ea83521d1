"""The error in a linear model's coefficients widens its intervals."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.api import OLS
from statsmodels.tools.numdiff import approx_fprime

from skspatial_ts import GSTAR, STARIMA, DynamicSpatialPanel
from skspatial_ts.datasets import make_lattice, simulate_gstar, simulate_spatial_panel
from skspatial_ts.weights import Neighbors

from ...literal import t_widening

EDGES = make_lattice(3, 3).edges
Y = simulate_gstar(EDGES, {"y.L1": 0.5, "Wy.L1": 0.3}, 20, correlation=0.4, random_state=0)
W = Neighbors(EDGES).to_frame(Y).to_numpy()
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_a_regions_first_step_has_the_leverage_of_its_regression():
    variances, spatial = GSTAR(EDGES, center=False).fit(Y).predict_var([1]), Y @ W.T
    for place, region in enumerate(Y):
        design = np.c_[Y[region], spatial[place]]
        peer = OLS(Y[region].to_numpy()[1:], design[:-1]).fit()
        added = peer.get_prediction(design[-1:]).var_pred_mean
        assert_allclose(variances[region], t_widening(peer.df_resid) * peer.scale + added)


@pytest.mark.parametrize("d", [0, 1])
@pytest.mark.parametrize("simultaneous", [False, True])
def test_shared_coefficients_add_what_the_delta_method_gives(simultaneous, d):
    X = pd.DataFrame({"x": np.cos(np.arange(24))}, pd.period_range("2000-01", periods=24, freq="M"))
    plain = {"spatial_error": False, "serial_error": False, "effects": None}
    model = DynamicSpatialPanel(EDGES, **plain) if simultaneous else STARIMA(EDGES, center=False)
    model.set_params(d=d).fit(Y, X)
    z, x = (np.diff(frame.to_numpy(), d, axis=0) for frame in (Y, X))

    def forecast(values):
        coef, path = pd.Series(values, model.coef_.index), [z[-1]]
        for future in x[-4:]:
            right = coef["y.L1"] * path[-1] + coef["Wy.L1"] * W @ path[-1] + coef["x"] * future
            left = np.eye(9) - coef.get("Wy", 0) * W
            path.append(np.linalg.solve(left, right + coef.get("intercept", 0)))
        return np.ravel(Y.iloc[-1].to_numpy() + np.cumsum(path[1:], axis=0) if d else path[1:])

    steps, coef = [1, 2, 3, 4], model.coef_.to_numpy()
    assert_allclose(forecast(coef), model.predict(steps).to_numpy().ravel())
    slopes = approx_fprime(coef, forecast, centered=True)
    expected = np.einsum("fp,pq,fq->f", slopes, model.coef_covariance_, slopes)
    shocks = model._equation.variances(model._sample(), 4)
    assert_allclose((model.predict_var(steps) - shocks).to_numpy().ravel(), expected, rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "simulate", "coef"),
    [
        (GSTAR, simulate_gstar, {"y.L1": 0.5, "Wy.L1": 0.3}),
        (GSTAR, simulate_gstar, {"y.L1": 0.3, "Wy.L1": 0.2}),
        (DynamicSpatialPanel, simulate_spatial_panel, {"Wy": 0.3, "y.L1": 0.4, "Wy.L1": 0.1}),
    ],
)
def test_90_percent_intervals_from_15_periods_cover_87_to_93(model, simulate, coef):
    edges, inside = make_lattice(4, 4).edges, []
    for seed in range(250):
        y = simulate(edges, coef, 21, random_state=seed)
        bounds = model(edges).fit(y.iloc[:15]).predict_interval([1, 6]).to_numpy()
        actual = y.iloc[[15, 20]].to_numpy()
        inside.append((bounds[:, ::2] <= actual) & (actual <= bounds[:, 1::2]))
    assert_allclose(np.mean(inside, axis=(0, 2)), 0.9, atol=0.03)
