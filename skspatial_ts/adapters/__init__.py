"""The bridge to scikit-learn."""

from ._areal import ArealRandomRepresentation
from ._regressor import ForecastRegressor
from ._spatial_lag import SpatialLag

__all__ = ["ArealRandomRepresentation", "ForecastRegressor", "SpatialLag"]
