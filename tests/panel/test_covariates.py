"""No covariate is ignored or misread in silence."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skspatial_ts import (
    GSTAR,
    STARIMA,
    AutoSpatial,
    DynamicSpatialPanel,
    OriginDestinationPanel,
)
from skspatial_ts.datasets import (
    make_lattice,
    simulate_flows,
)
from skspatial_ts.exceptions import DataWarning

from ..reported import (
    EDGES,
    error_size,
    panel,
)

Y = panel()
X = pd.DataFrame(
    np.random.default_rng(0).normal(size=(62, 2)),
    pd.period_range(Y.index[0], periods=62),
    ["price", "rain"],
)


def test_a_misspelt_covariate_in_a_scenario_is_named():
    scenario = X.assign(price=10).rename(columns={"price": "Price"})
    model = GSTAR(EDGES).fit(Y, X)
    for method in (model.predict, model.predict_mean, model.predict_interval, model.predict_totals):
        with pytest.warns(DataWarning, match="Price was not in the fit.*mean 'price'"):
            method([1], X=scenario)
    with pytest.warns(DataWarning, match="without covariates"):
        GSTAR(EDGES).fit(Y).predict([1], X)


def test_a_scenario_that_lost_its_dates_is_named():
    model = GSTAR(EDGES).fit(Y.reset_index(drop=True), X.reset_index(drop=True))
    with pytest.warns(DataWarning, match="up to the cutoff"):
        model.predict([1, 2], X[60:].reset_index(drop=True))


@pytest.mark.parametrize("shift", [-12, 24])
def test_covariates_shifted_against_y_are_named(shift):
    with pytest.warns(DataWarning, match="X lacks 'price' for .* periods of y"):
        GSTAR(EDGES).fit(Y, X[["price"]].set_axis(X.index + shift))


def test_one_covariate_by_region_without_its_name_is_named():
    with pytest.warns(DataWarning, match="named like y's regions"):
        STARIMA(EDGES).fit(Y, panel(seed=1))


@pytest.mark.parametrize(
    "model", [GSTAR(), STARIMA(), DynamicSpatialPanel(EDGES, serial_error=False)]
)
def test_a_duplicate_covariate_is_named(model):
    with pytest.warns(DataWarning, match="X's euros can have no effect"):
        model.fit(Y, X.assign(euros=2 * X["price"]))


def test_a_covariate_that_differencing_removes_is_named():
    with pytest.warns(DataWarning, match="trend does not vary .* once differenced"):
        GSTAR(d=1).fit(Y, X.assign(trend=np.arange(62.0)))


def test_a_misspelt_side_covariate_of_flows_is_named():
    edges = make_lattice(2, 2).edges
    y = simulate_flows(edges, edges, {"Wo": 0.3}, 40, random_state=0)
    by_place = pd.concat({"gdp": panel(40).iloc[:, :4].set_axis(y.index)}, axis=1)
    with pytest.warns(DataWarning, match="origin_covariates names GDP"):
        OriginDestinationPanel(edges, edges, origin_covariates=["GDP"]).fit(y, by_place)


def test_a_scenario_replaces_the_stored_future_for_that_forecast_only():
    model = STARIMA(lags=0).fit(Y + 3 * X[["price"]][:60].to_numpy(), X)
    stored = model.predict([1])
    assert_allclose(model.predict([1], X[60:].assign(price=X["price"] + 1)) - stored, 3, atol=0.2)
    assert_allclose(model.predict([1]), stored)


@pytest.mark.parametrize("case", ["skipped", "late"])
def test_auto_spatial_takes_covariates_with_past_gaps(case):
    by_region = pd.concat({"x": panel(62, seed=1) - 20}, axis=1)
    y = panel(62) + 5 * by_region["x"]
    if case == "skipped":
        y, by_region = y.drop(y.index[57]), by_region.drop(y.index[57])
    else:
        y.iloc[:50, 0] = by_region.iloc[:50, 0] = np.nan
    forecast = AutoSpatial(n_origins=12).fit(y[:-2], by_region).predict([1, 2])
    assert error_size(forecast, y[-2:]) < 1.5


@pytest.mark.parametrize(
    "model",
    [DynamicSpatialPanel(EDGES, serial_error=False), AutoSpatial(n_origins=2)],
    ids=["panel", "auto"],
)
def test_a_covariate_that_varies_only_where_y_is_missing_is_named(model):
    event = pd.DataFrame({"event": np.isin(range(62), [40, 60])}, X.index)
    with pytest.warns(DataWarning, match="event does not vary"):
        model.fit(Y.drop(Y.index[40]), event)
    assert_allclose(model.predict([1]), model.predict([1], event.assign(event=0)))
