"""The sktime estimators. Import them from `skspatial_ts`."""

from .auto._auto import AutoSpatial
from .auto.order._auto_order import AutoOrder
from .compose._calibrated import CalibratedIntervals
from .compose._reduction import SpatialLagForecaster
from .counts._endemic_epidemic import EndemicEpidemic
from .esn._esn import ESN, ArealESN
from .flows._origin_destination import OriginDestinationPanel
from .gstar._gstar import GSTAR
from .gstar._starima import STARIMA
from .gstar._var import SeasonalVAR
from .spatial_panel._global import DynamicSpatialPanel
from .spatial_panel._local import LocalSpatialPanel

__all__ = [
    "ESN",
    "GSTAR",
    "STARIMA",
    "ArealESN",
    "AutoOrder",
    "AutoSpatial",
    "CalibratedIntervals",
    "DynamicSpatialPanel",
    "EndemicEpidemic",
    "LocalSpatialPanel",
    "OriginDestinationPanel",
    "SeasonalVAR",
    "SpatialLagForecaster",
]
