"""The sktime estimators. Import them from `skspatial_ts`."""

from ._esn import ESN, ArealESN
from ._flows import OriginDestinationPanel
from ._gstar import GSTAR
from ._local_panel import LocalSpatialPanel
from ._spatial_panel import DynamicSpatialPanel
from ._starima import STARIMA
from ._var import SeasonalVAR

__all__ = [
    "ESN",
    "GSTAR",
    "STARIMA",
    "ArealESN",
    "DynamicSpatialPanel",
    "LocalSpatialPanel",
    "OriginDestinationPanel",
    "SeasonalVAR",
]
