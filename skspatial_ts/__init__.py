"""Forecast many regions at once, using what neighbours say about each other."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._old_formats._format_1 import register_old_modules

if TYPE_CHECKING:
    from . import (
        adapters,
        base,
        datasets,
        diagnostics,
        evaluation,
        exceptions,
        geography,
        plotting,
        weights,
    )
    from ._saving._files import load
    from ._workflow._forecast import forecast
    from ._workflow._result import ForecastResult
    from .adapters import ForecastRegressor
    from .forecasters import *
    from .io import read_covariates, read_flows, read_panel, read_weights

__version__ = "0.1.0"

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
    "ForecastRegressor",
    "ForecastResult",
    "LocalSpatialPanel",
    "OriginDestinationPanel",
    "SeasonalVAR",
    "SpatialLagForecaster",
    "adapters",
    "base",
    "datasets",
    "diagnostics",
    "evaluation",
    "exceptions",
    "forecast",
    "geography",
    "load",
    "plotting",
    "read_covariates",
    "read_flows",
    "read_panel",
    "read_weights",
    "weights",
]

_FORECASTERS = [name for name in __all__ if name[0].isupper() and not name.startswith("Forecast")]
_MODULE_OF = {"ForecastRegressor": ".adapters", "load": "._saving._files"}
_MODULE_OF |= {"forecast": "._workflow._forecast", "ForecastResult": "._workflow._result"}
_MODULE_OF |= dict.fromkeys(_FORECASTERS, ".forecasters")
_MODULE_OF |= dict.fromkeys([name for name in __all__ if name.startswith("read_")], ".io")


def __getattr__(name: str) -> Any:
    """Import on first use, so that `skspatial-ts --help` need not wait for sktime."""
    if name in _MODULE_OF:
        return getattr(import_module(_MODULE_OF[name], __name__), name)
    if name in (*__all__, "forecasters", "io"):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


register_old_modules()
