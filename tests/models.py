"""One small instance of every forecaster of real values, for the tests that all must pass."""

from skspatial_ts import (
    ESN,
    GSTAR,
    STARIMA,
    ArealESN,
    AutoOrder,
    AutoSpatial,
    CalibratedIntervals,
    DynamicSpatialPanel,
    LocalSpatialPanel,
    OriginDestinationPanel,
    SeasonalVAR,
    SpatialLagForecaster,
)
from skspatial_ts.datasets import make_lattice
from skspatial_ts.weights import KNN, PartialCrossCorrelation

LATTICE = make_lattice(3, 4)


def instances(edges=LATTICE.edges, coords=LATTICE.coords):
    return {
        "gstar": GSTAR(edges, lags=2, spatial_order=[2, 1]),
        "gstar_sur": GSTAR(KNN(coords, 3), method="sur", pooling="auto", transformation="log", d=1),
        "gstar_partial": GSTAR(PartialCrossCorrelation(0.2), lags=[1, 2], prune=0.1, D=1, sp=4),
        "starima": STARIMA(edges, ma_lags=1),
        "panel": DynamicSpatialPanel(KNN(coords, 3), durbin=True),
        "panel_twoway": DynamicSpatialPanel(edges, effects="twoway", serial_error=False, d=1),
        "local": LocalSpatialPanel(coords, param_grid={"bandwidth": [5, 11], "k": [2]}),
        "local_average": LocalSpatialPanel(
            param_grid={"bandwidth": [6], "k": [1, 2]}, combine="average"
        ),
        "flows": OriginDestinationPanel(None, edges, destination_hubs=["r05"], sp=3),
        "esn": ESN(n_members=20, n_reservoir=10, n_eofs=0.8, d=1, random_state=0),
        "areal_esn": ArealESN(
            edges, n_members=3, n_reservoir=10, transformation="log", random_state=0
        ),
        "auto": AutoSpatial(edges, n_origins=3, sp=4),
        "auto_order": AutoOrder(GSTAR(edges, sp=1), cv=2, fixed=["lags", "center", "pooling"]),
        "calibrated": CalibratedIntervals(GSTAR(edges, transformation="log"), n_origins=4),
        "reduction": SpatialLagForecaster(edges, lags=2, d=1, n_origins=4),
        "var": SeasonalVAR(),
    }
