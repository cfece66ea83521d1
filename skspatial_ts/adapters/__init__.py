"""The bridge to scikit-learn."""

from ._regressor import ForecastRegressor
from ._spatial_lag import SpatialLag

__all__ = ["ForecastRegressor", "SpatialLag"]
