"""The tables that `forecast` writes."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from .._checks import warn
from ..exceptions import DataWarning
from ..panel._gaps import reporting_delay
from ._data import Data

SIDES = "lower_80", "upper_80", "lower_95", "upper_95"


def forecast_table(model: Any, data: Data, steps: list[int]) -> pd.DataFrame:
    bounds = model.predict_interval(steps, data.X, coverage=[0.8, 0.95])
    table = model.predict(steps, data.X).unstack().to_frame("forecast")
    for place, column in enumerate(SIDES):
        table[column] = bounds.iloc[:, place::4].to_numpy().T.ravel()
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


def total_tables(model: Any, data: Data, steps: list[int]) -> dict[str, pd.DataFrame]:
    """Means that add up, by period and, where periods are shorter, by year."""
    groups = ["origin", "destination"] if data.flows else data.groups
    tables = {"totals": None} | ({"yearly": "Y"} if data.periods_a_year > 1 else {})
    results = {}
    for name, freq in tables.items():
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "groups names what y lacks")
                table = model.predict_hierarchy(steps, groups, data.X, freq=freq, coverage=0.8)
        except ValueError as error:  # the regions' forecasts stand without their sums
            warn(f"No {name}.csv was written: {error}", DataWarning)
            continue
        results[name] = table.rename(columns={"lower": "lower_80", "upper": "upper_80"})
    return results
