"""A user's own forecaster, on the public base."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skspatial_ts import STARIMA, CalibratedIntervals
from skspatial_ts.base import PanelForecaster
from skspatial_ts.weights import Neighbors


class Drift(PanelForecaster):
    transformation, d = "log", 1

    def _fit_history(self, history):
        self.drift_ = history.values.mean(axis=0)

    def _forecast_history(self, history, horizon):
        return np.tile(self.drift_, (horizon, 1))


class NeighboursPlusX(PanelForecaster):
    def __init__(self, weights=None):
        self.weights = weights
        super().__init__()

    def _forecast_history(self, history, horizon):
        nearby = history.spatial_lag(self.weights, history.values[-1])
        history.values[:] = 0
        return nearby + history.covariates["x"][-horizon:]


def test_it_is_the_built_in_model_of_the_same_equation(y):
    ours = Drift().fit(y.iloc[:-3]).update(y.iloc[-3:])
    built_in = CalibratedIntervals(STARIMA(lags=0, d=1, transformation="log")).fit(y)
    fh = [-4, 0, 1, 3]
    assert_allclose(ours.predict(fh), built_in.predict(fh))
    assert_allclose(ours.predict_interval(fh), built_in.predict_interval(fh))
    # The wrapper keeps the log-normal's means, so its paths are slightly more skewed.
    assert_allclose(ours.predict_totals([2]), built_in.predict_totals([2]), rtol=1e-3)
    assert_allclose(pickle.loads(pickle.dumps(ours)).predict(fh), built_in.predict(fh))


def test_it_gets_neighbours_and_covariates_and_cannot_spoil_the_history(y, lattice):
    X = pd.DataFrame({"x": np.arange(74.0)}, pd.period_range(y.index[0], periods=74))
    model = NeighboursPlusX(lattice.edges).fit(y, X)
    nearby = (Neighbors(lattice.edges).to_frame(y) @ y.iloc[-1]).to_numpy()
    for _ in range(2):
        assert_allclose(model.predict([1, 2]), nearby + np.array([[72], [73]]))


def test_a_forecast_of_the_wrong_shape_is_refused(y):
    class OneRow(PanelForecaster):
        def _forecast_history(self, history, horizon):
            return history.values[-1]

    with pytest.raises(ValueError, match=r"must return \(2, 12\).*gave \(12,\)"):
        OneRow().fit(y).predict([1, 2])


def test_a_gap_holds_nothing_from_later_periods(y):
    class Keeper(PanelForecaster):
        def _fit_history(self, history):
            self.values_, self.observed_ = history.values, history.observed

    y.iloc[[10, 11, 40], 2] = np.nan
    model = Keeper().fit(y)
    assert_allclose(model.values_, y.ffill())
    assert (model.observed_ == y.notna()).all(axis=None)


def test_a_model_that_breaks_on_a_short_history_still_forecasts_and_says_so(y):
    class FarBack(PanelForecaster):
        def _forecast_history(self, history, horizon):
            return np.tile(history.values[-72], (horizon, 1))

    with pytest.warns(UserWarning, match="failed on an earlier part of y .IndexError"):
        model = FarBack().fit(y)
    assert_allclose(model.predict([1]), y.iloc[:1])
