"""The sktime estimators. Import them from `skspatial_ts`."""

from ._gstar import GSTAR
from ._starima import STARIMA
from ._var import SeasonalVAR

__all__ = ["GSTAR", "STARIMA", "SeasonalVAR"]
