import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skspatial_ts import GSTAR, AutoSpatial

from ...literal import t_widening
from ..panels import noise


def test_conditioning_is_the_normal_formula(monkeypatch):
    monkeypatch.setattr(
        "skspatial_ts.forecasters.base._propagation.correlation_shrinkage", lambda _: 0
    )
    y = noise(80, coef={"y.L1": 0.5}, correlation=0.5).iloc[:, :3]
    model = GSTAR(spatial_order=0, center=False).fit(y)
    sigma, a = (model.residuals_.T @ model.residuals_).to_numpy() / 78, np.diag(model.coef_["y.L1"])
    joint = t_widening(78) * np.block([[sigma, sigma @ a], [a @ sigma, a @ sigma @ a + sigma]])
    # The coefficients err together as the shocks do, and the forecasts are a y and a**2 y.
    slopes = np.diag(y.iloc[-1] * model.std_errors_["y.L1"] / np.sqrt(np.diag(sigma)))
    slopes = np.vstack([slopes, 2 * a @ slopes])
    joint += slopes @ sigma @ slopes.T
    forecast = model.predict([1, 2])
    known = (forecast + 1).where(np.array([[1, 0, 0], [0, 1, 0]], bool))
    gain = joint[:, [0, 4]] @ np.linalg.inv(joint[np.ix_([0, 4], [0, 4])])
    assert_allclose((model.predict_conditional([1, 2], known) - forecast).stack(), gain.sum(axis=1))
    widths = model.predict_conditional([1, 2], known, coverage=0.9).diff(axis=1).iloc[:, 1::2]
    assert_allclose(
        (widths.to_numpy().ravel() / 3.289707) ** 2,
        np.diag(joint - gain @ joint[[0, 4]]),
        atol=1e-6,
    )
    with pytest.raises(ValueError, match="Pass those to update"):
        model.predict_conditional([1], y.iloc[-1:] + 1)


@pytest.mark.parametrize("model", [GSTAR(), AutoSpatial(n_origins=12, candidates=["levels"])])
def test_group_totals_cover(model):
    groups, inside = pd.Series(np.arange(30) % 3, noise(1).columns), []
    for seed in range(40):
        y = noise(62, seed, coef={"y.L1": 0.4}, correlation=0.2, freq="Y", start="1900")
        totals = model.fit(y.iloc[:60]).predict_totals([1, 2], groups, n=500)
        actual = y.iloc[60:].T.groupby(groups).sum().to_numpy().ravel()
        inside.append((totals["lower"] < actual) & (actual < totals["upper"]))
    assert 0.83 < np.mean(inside) < 0.96
