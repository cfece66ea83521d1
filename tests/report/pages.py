"""Reports of a seasonal naive model, whose sums can be worked out by hand."""

import numpy as np
import pandas as pd

from skspatial_ts import STARIMA
from skspatial_ts.cli._data import Data
from skspatial_ts.cli._results import as_arrays, forecast_table, nowcast_table, sums_of
from skspatial_ts.report import Report


def history(regions, growth, periods=14):
    """Quarters from 2020, each region ten times the last, and up by `growth` units a year."""
    sizes, rows = 10.0 ** (np.arange(len(regions)) % 4), np.arange(periods)[:, None]
    values = (np.array([20, 30, 60, 40])[rows % 4] + rows // 4 * np.array(growth)) * sizes
    return pd.DataFrame(
        values, pd.period_range("2020", periods=periods, freq="Q"), pd.Index(regions)
    )


def report_of(y, horizon=4, model=None, groups=None, **fields):
    data = Data("data.csv", y, groups=groups)
    model, steps = (model or STARIMA(lags=0, D=1)).fit(y), data.steps(horizon)
    forecast = as_arrays(forecast_table(model, data, steps), data)
    sums = sums_of(model, data, forecast, steps)
    fields = {
        "title": "Nights",
        "model_name": "auto",
        "nowcast": nowcast_table(model, data),
    } | fields
    return Report(data=forecast, sums=sums, summary=model.summary(), groups=groups, **fields)
