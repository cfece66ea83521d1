"""The tables that `forecast` writes."""

from typing import Any

import numpy as np
import pandas as pd

from ..panel._gaps import reporting_delay
from ..panel._panel import Panel
from ..plotting._forecast_data import ForecastData
from ..report import Sums, forecast_sums
from ._data import Data

SIDES = "lower_80", "upper_80", "lower_95", "upper_95"


def forecast_table(model: Any, data: Data, steps: list[int]) -> pd.DataFrame:
    bounds = model.predict_interval(steps, data.X, coverage=[0.8, 0.95])
    table = model.predict(steps, data.X).unstack().to_frame("forecast")
    for place, column in enumerate(SIDES):
        table[column] = bounds.iloc[:, place :: len(SIDES)].to_numpy().T.ravel()
    table.index.names = ["origin", "destination", "time"] if data.flows else ["region", "time"]
    return table


def nowcast_table(model: Any, data: Data) -> pd.DataFrame | None:
    """The periods of y that late reporters still lack."""
    delays = reporting_delay(data.y.notna().to_numpy())
    if not delays.any():
        return None
    step, longest = data.steps(1)[0], int(delays.max())
    table = forecast_table(model, data, [step * back for back in range(1 - longest, 1)])
    return table[(np.arange(longest) >= longest - delays[:, None]).ravel()]


def sums_of(model: Any, data: Data, forecast: ForecastData, steps: list[int]) -> Sums:
    future = model._future_rows("forecast", steps, data.X)
    return forecast_sums(model, future, forecast, data.hierarchy, data.periods_a_year)


def as_arrays(table: pd.DataFrame, data: Data) -> ForecastData:
    bands = {0.8: [table[side] for side in SIDES[:2]], 0.95: [table[side] for side in SIDES[2:]]}
    return ForecastData.read(Panel.read(data.y), table["forecast"], bands)
