"""ETS, ARIMA and a dynamic linear model from sktime, each fitted to one region at a time."""

from importlib.util import find_spec
from typing import Any

import numpy as np

from .._checks import warn
from ..exceptions import DataWarning
from ._data import Data
from ._options import CLASSICAL

_MOST_REGIONS = 500  # each takes up to a second, for every model and origin
_LONGEST_CYCLE = 24  # beyond it, a state for each season is too slow to estimate
_MISSING = "ETS, ARIMA and the DLM need statsmodels. Run: pip install statsmodels."


def default_classical(data: Data) -> list[str]:
    if not find_spec("statsmodels"):
        warn(_MISSING, DataWarning)
    elif data.y.shape[1] > _MOST_REGIONS:
        warn(
            f"ETS, ARIMA and the DLM are left out, being slow for over {_MOST_REGIONS} regions. "
            "To include one, name it and the other models with --model.",
            DataWarning,
        )
    else:
        return list(CLASSICAL)
    return []


def classical(name: str, data: Data) -> Any:
    """In its usual form, on logs where all values are positive, and with gaps interpolated."""
    if not find_spec("statsmodels"):
        raise ImportError(_MISSING)
    from sktime.forecasting.arima import StatsModelsARIMA
    from sktime.forecasting.compose import TransformedTargetForecaster
    from sktime.forecasting.ets import AutoETS
    from sktime.forecasting.structural import UnobservedComponents
    from sktime.transformations.series.boxcox import LogTransformer
    from sktime.transformations.series.detrend import Deseasonalizer
    from sktime.transformations.series.impute import Imputer

    steps = [Imputer(method="linear")]
    if np.nanmin(data.y.to_numpy()) > 0:
        steps.append(LogTransformer())
    # The first origin keeps two thirds of the history, which must hold two cycles.
    sp = data.sp if len(data.y) > 3 * data.sp else 1
    if sp > _LONGEST_CYCLE:
        steps.append(Deseasonalizer(sp))
        sp = 1
    if name == "ETS":
        model = AutoETS(trend="add", damped_trend=True, seasonal="add" if sp > 1 else None, sp=sp)
    elif name == "DLM":
        model = UnobservedComponents("local linear trend", seasonal=sp if sp > 1 else None)
    elif sp > 1:
        model = StatsModelsARIMA(order=(0, 1, 1), seasonal_order=(0, 1, 1, sp))
    else:
        model = StatsModelsARIMA(order=(0, 1, 1), trend="t")
    return TransformedTargetForecaster([*steps, model])
