"""Every forecaster warns of a forecast that lies far outside its history."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skspatial_ts import GSTAR, STARIMA, ArealESN, CalibratedIntervals
from skspatial_ts.exceptions import ConvergenceWarning

from ...reported import EDGES, collapse, panel

FAR = "far outside the history"
pytestmark = pytest.mark.filterwarnings("error::skspatial_ts.exceptions.ConvergenceWarning")


@pytest.mark.parametrize(
    "method", ["predict", "predict_interval", "predict_mean", "predict_totals", "predict_hierarchy"]
)
@pytest.mark.parametrize("wrap", [lambda model: model, CalibratedIntervals])
def test_names_the_region_and_what_to_change(method, wrap):
    y = panel()
    y.iloc[-1, 4] *= 3
    model = wrap(STARIMA(lags=0, d=2, center=False, transformation="log")).fit(y)
    with pytest.warns(ConvergenceWarning, match=f"{FAR}: r4 has.*transformation=None.*AutoOrder"):
        getattr(model, method)([1, 8])


@pytest.mark.filterwarnings("ignore::skspatial_ts.exceptions.DataWarning")
def test_a_network_does_not_explode_in_silence():
    model = ArealESN(EDGES, n_members=10, transformation="log", D=1, random_state=0)
    with pytest.warns(ConvergenceWarning, match=FAR):
        model.fit(collapse(16)).predict(range(1, 13))


@pytest.mark.parametrize("method", ["predict_mean", "predict_hierarchy"])
def test_a_mean_can_be_absurd_where_the_median_is_not(method):
    model = STARIMA(lags=0, d=1, center=False, transformation="log").fit(collapse(16))
    model.predict([60])
    with pytest.warns(ConvergenceWarning, match=FAR):
        getattr(model, method)([60])


def test_points_to_a_covariate_in_the_wrong_units():
    y = panel()
    X = pd.DataFrame({"x": np.sin(np.arange(61))}, pd.period_range(y.index[0], periods=61))
    model = GSTAR(EDGES).fit(y.add(3 * X["x"].iloc[:60], axis=0), X)
    with pytest.warns(ConvergenceWarning, match="Check X's future values"):
        model.predict([1], 1000 * X.iloc[60:])


@given(st.integers(4, 60), st.integers(1, 500), st.floats(-1e6, 1e6), st.floats(-1e3, 1e3))
def test_a_straight_line_may_go_on_for_ever(periods, steps, start, slope):
    y = pd.DataFrame({"a": start + slope * np.arange(periods), "b": 0.0})
    forecast = STARIMA(lags=0, d=1).fit(y).predict([steps])["a"].item()  # a warning would fail
    assert forecast == pytest.approx(start + slope * (periods - 1 + steps), abs=1e-3)
