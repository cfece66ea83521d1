import numpy as np
from numpy.testing import assert_allclose
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sktime.split import SingleWindowSplitter

from skspatial_ts import STARIMA, SpatialLagForecaster
from skspatial_ts.evaluation import backtest

from ..panels import EDGES, noise


def test_a_linear_regressor_on_lags_is_starima():
    y = noise(60, coef={"y.L1": 0.4, "Wy.L2": 0.3})
    y = (y - y.mean()) / y.std(ddof=0)
    model = SpatialLagForecaster(
        EDGES, regressor=LinearRegression(fit_intercept=False), lags=2
    ).fit(y)
    peer = STARIMA(EDGES, lags=2).fit(y)
    assert model.feature_names_ == list(peer.coef_.index)
    assert_allclose(model.predict(range(-3, 5)), peer.predict(range(-3, 5)), atol=1e-8)


def test_a_pipeline_of_trees_learns_what_a_line_cannot():
    y = noise(120) / 4
    for t in range(1, 120):
        y.iloc[t] += 2 * np.cos(2 * y.iloc[t - 1])
    trees = make_pipeline(StandardScaler(), HistGradientBoostingRegressor(max_iter=30))
    models = {
        "trees": SpatialLagForecaster(regressor=trees, lags=1),
        "line": SpatialLagForecaster(lags=1),
    }
    scores = backtest(models, y, SingleWindowSplitter([1])).scores()
    assert scores.loc["trees", "mae"] < 0.5 * scores.loc["line", "mae"]
