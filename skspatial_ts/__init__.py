"""Forecast many regions at once, using what neighbours say about each other."""

from . import adapters, datasets, diagnostics, evaluation, plotting, weights
from .adapters import ForecastRegressor
from .forecasters import (
    ESN,
    GSTAR,
    STARIMA,
    ArealESN,
    AutoSpatial,
    CalibratedIntervals,
    DynamicSpatialPanel,
    LocalSpatialPanel,
    OriginDestinationPanel,
    SeasonalVAR,
    SpatialLagForecaster,
)
from .io import read_flows, read_panel, read_weights

__version__ = "0.1.0"

__all__ = [
    "ESN",
    "GSTAR",
    "STARIMA",
    "ArealESN",
    "AutoSpatial",
    "CalibratedIntervals",
    "DynamicSpatialPanel",
    "ForecastRegressor",
    "LocalSpatialPanel",
    "OriginDestinationPanel",
    "SeasonalVAR",
    "SpatialLagForecaster",
    "adapters",
    "datasets",
    "diagnostics",
    "evaluation",
    "plotting",
    "read_flows",
    "read_panel",
    "read_weights",
    "weights",
]
