"""Sparse weights never meet an N x N array, and what cannot scale says so before it allocates."""

import tracemalloc

import numpy as np
import pytest

from skspatial_ts import (
    GSTAR,
    STARIMA,
    AutoSpatial,
    DynamicSpatialPanel,
    LocalSpatialPanel,
    SeasonalVAR,
)
from skspatial_ts.datasets import make_lattice, simulate_gstar
from skspatial_ts.weights import CrossCorrelation, InverseDistance

LATTICE = make_lattice(90, 100)
MODELS = {
    "gstar": lambda weights: GSTAR(weights, spatial_order=2),
    "sur": lambda weights: GSTAR(weights, method="sur"),
    "starima": lambda weights: STARIMA(weights, ma_lags=1),
    "panel": lambda weights: DynamicSpatialPanel(weights, spatial_error=False, serial_error=False),
    "auto": lambda weights: AutoSpatial(weights, n_origins=2),
}


@pytest.fixture(scope="module")
def y():
    return simulate_gstar(LATTICE.edges, {"y.L1": 0.5}, 16, freq="Y", random_state=0)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("weights", [LATTICE.edges, None], ids=["lattice", "uniform"])
@pytest.mark.parametrize("name", MODELS)
def test_no_dense_square_array(y, name, weights):
    tracemalloc.start()
    bounds = MODELS[name](weights).fit(y).predict_interval([1, 2])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.isfinite(bounds.to_numpy()).all()
    assert peak < 8 * 9000**2 / 4


@pytest.mark.parametrize(
    ("model", "way_out"),
    [
        (GSTAR(CrossCorrelation()), "GB of memory.*KNN"),
        (GSTAR(InverseDistance(LATTICE.coords)), "GB of memory.*Set k"),
        (LocalSpatialPanel(param_grid={"bandwidth": range(20, 300)}), "GB of memory.*param_grid"),
        (SeasonalVAR(), "GSTAR"),
    ],
)
def test_refuses_early(y, model, way_out):
    with pytest.raises(ValueError, match=way_out):
        model.fit(y)
