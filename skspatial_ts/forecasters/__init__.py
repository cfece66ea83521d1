"""The sktime estimators. Import them from `skspatial_ts`."""

from ._auto import AutoSpatial
from ._calibrated import CalibratedIntervals
from ._esn import ESN, ArealESN
from ._flows import OriginDestinationPanel
from ._gstar import GSTAR
from ._local_panel import LocalSpatialPanel
from ._reduction import SpatialLagForecaster
from ._spatial_panel import DynamicSpatialPanel
from ._starima import STARIMA
from ._var import SeasonalVAR

__all__ = [
    "ESN",
    "GSTAR",
    "STARIMA",
    "ArealESN",
    "AutoSpatial",
    "CalibratedIntervals",
    "DynamicSpatialPanel",
    "LocalSpatialPanel",
    "OriginDestinationPanel",
    "SeasonalVAR",
    "SpatialLagForecaster",
]
