"""sktime's totals take no part in W, and weights that can have no effect say so."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.compose import (
    AutoEnsembleForecaster,
    EnsembleForecaster,
    StackingForecaster,
)
from sktime.forecasting.conformal import ConformalIntervals
from sktime.forecasting.reconcile import ReconcilerForecaster
from sktime.transformations.hierarchical.aggregate import Aggregator

from skspatial_ts import (
    GSTAR,
    STARIMA,
    ArealESN,
    AutoSpatial,
    CalibratedIntervals,
    DynamicSpatialPanel,
    LocalSpatialPanel,
    OriginDestinationPanel,
    SpatialLagForecaster,
)
from skspatial_ts.datasets import make_lattice, simulate_gstar
from skspatial_ts.exceptions import GeographyWarning
from skspatial_ts.panel._aggregates import is_aggregate
from skspatial_ts.weights import KNN, CrossCorrelation, Neighbors, Uniform
from skspatial_ts.weights._coordinates import read_points
from skspatial_ts.weights._flows import flow_matrices

from .cases import LABELS, ROOK, matrix, squares

pytestmark = pytest.mark.filterwarnings("error::skspatial_ts.exceptions.GeographyWarning")
EDGES, COORDS = make_lattice(3, 3).edges, make_lattice(3, 3).coords
Y = 20 + simulate_gstar(EDGES, {"y.L1": 0.4, "Wy.L1": 0.3}, 40, random_state=0)


def hierarchy(y=Y):
    zones = np.where(np.arange(y.shape[1]) < 4, "north", "south")
    wide = y.set_axis(
        pd.MultiIndex.from_arrays([zones, y.columns], names=["zone", "region"]), axis=1
    )
    return wide.unstack().to_frame("y")


@pytest.fixture(scope="module")
def with_totals():
    return Aggregator().fit_transform(hierarchy())


def test_is_aggregate():
    labels = [("__total", "__total"), ("a", "__total"), ("__total", 1), ("a", 1)]
    for regions in (pd.MultiIndex.from_tuples(labels), pd.Index(labels, tupleize_cols=False)):
        assert is_aggregate(regions).tolist() == [True, True, True, False]
    assert is_aggregate(pd.Index(["__total", "total", 3])).tolist() == [True, False, False]
    assert is_aggregate(pd.CategoricalIndex(["a", "__total"])).tolist() == [False, True]
    assert not is_aggregate(pd.RangeIndex(3)).any()


@pytest.mark.parametrize(
    "weights",
    [Uniform(), CrossCorrelation(), KNN(COORDS, 2), *map(Neighbors, [EDGES, ROOK, squares()])],
)
@pytest.mark.parametrize("order", [1, 2])
def test_totals_leave_the_weights_of_the_leaves_as_they_were(weights, order, with_totals):
    found = weights.to_frame(with_totals, order=order)
    leaves = found.index.get_level_values("region") != "__total"
    expected = np.zeros((12, 12))
    expected[np.ix_(leaves, leaves)] = weights.to_frame(Y, order=order)
    assert_allclose(found, expected)


def test_totals_among_many_uniform_regions():
    expected = np.pad((1 - np.eye(100)) / 99, (1, 0))
    assert_allclose(matrix(Uniform(), ["__total", *map(str, range(100))]), expected, atol=1e-15)


@pytest.mark.parametrize("weights", [None, EDGES])
def test_totals_of_flows_have_no_neighbours(weights):
    flows = pd.MultiIndex.from_product([["__total", *LABELS], ["__total", "x"]])
    ends, everything = [flows.get_level_values(k) for k in (0, 1)], np.ones(20, dtype=bool)
    found = flow_matrices("Wo", *ends, everything, weights, None, np.zeros((1, 20)))["Wo"].dense()
    assert_allclose(found[3::2, 3::2], matrix(Uniform() if weights is None else Neighbors(weights)))
    assert np.abs(found).sum() == pytest.approx(9)


def test_a_total_lies_among_its_members_and_is_the_last_to_be_a_neighbour(with_totals):
    regions = with_totals.index.droplevel(-1).unique()
    points = read_points(COORDS, regions)
    assert_allclose(points.xyz[regions.get_loc(("north", "__total"))], COORDS[:4].mean())
    assert_allclose(points.xyz[regions.get_loc(("__total", "__total"))], COORDS.mean())
    totals = regions.get_level_values("region") == "__total"
    for k in (1, 8):
        assert not totals[points.nearest(k)[0]].any()
    assert not totals[points.ranking_within(np.arange(12)[None])[..., :8]].any()


@pytest.mark.parametrize(
    "model",
    [
        GSTAR(EDGES),
        GSTAR(KNN(COORDS, 2)),
        DynamicSpatialPanel(EDGES, spatial_error=False, serial_error=False),
        LocalSpatialPanel(COORDS, param_grid={"bandwidth": [5], "k": [2]}),
    ],
)
def test_reconciler_takes_a_forecaster_with_weights(model):
    forecast = ReconcilerForecaster(model, method="ols").fit(hierarchy(), fh=[1]).predict()["y"]
    leaves = forecast[forecast.index.get_level_values("region") != "__total"]
    assert len(forecast) == 12
    assert_allclose(leaves, model.clone().fit(Y).predict([1]).iloc[0], atol=1)


def pair(weights):
    return [("a", GSTAR(weights)), ("b", GSTAR(weights, lags=2))]


@pytest.mark.parametrize(
    "wrapper",
    [
        ConformalIntervals(GSTAR(EDGES), initial_window=38),
        AutoEnsembleForecaster(pair(EDGES), method="inverse-variance"),
        StackingForecaster(pair(EDGES), random_state=0),
    ],
    ids=lambda wrapper: type(wrapper).__name__,
)
def test_wrappers_that_fit_region_by_region_are_exposed(wrapper):
    with pytest.warns(GeographyWarning, match="one region.*no effect.*CalibratedIntervals"):
        wrapper.fit(Y.iloc[:, :2], fh=[1])


def test_the_ways_round_keep_the_neighbours():
    first, second = (model.fit(Y).predict([1]) for _, model in pair(EDGES))
    assert_allclose(EnsembleForecaster(pair(EDGES)).fit(Y).predict([1]), (first + second) / 2)
    assert_allclose(CalibratedIntervals(GSTAR(EDGES)).fit(Y).predict([1]), first)


@pytest.mark.parametrize(
    "model",
    [
        GSTAR(KNN(COORDS, 2)),
        GSTAR(CrossCorrelation()),
        STARIMA(ROOK),
        DynamicSpatialPanel(EDGES),
        OriginDestinationPanel(EDGES, EDGES),
        ArealESN(EDGES, n_members=2, n_reservoir=10),
        SpatialLagForecaster(EDGES),
        AutoSpatial(EDGES, candidates=["naive"]),
    ],
    ids=lambda model: type(model).__name__,
)
def test_weights_beside_one_region(model):
    with pytest.warns(GeographyWarning, match="one region"):
        model.fit(Y["r0"])


@pytest.mark.parametrize("weights", [None, {"r0": []}, KNN(COORDS[:1])])
def test_weights_that_expect_no_other_region_are_silent(weights):
    GSTAR(weights).fit(Y["r0"])


def test_flows_into_a_single_place_are_silent():
    flows = Y.set_axis(pd.MultiIndex.from_product([LABELS, ["r0"]]), axis=1)
    OriginDestinationPanel(EDGES, EDGES).fit(flows)


@pytest.mark.parametrize(
    "weights", [np.eye(9), {label: [] for label in LABELS}, CrossCorrelation(1e-12)]
)
def test_weights_that_leave_only_islands_are_said(weights):
    with pytest.warns(GeographyWarning, match="every one is an island"):
        GSTAR(weights).fit(Y)
