"""Reports of a seasonal naive model, whose sums can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd

from skspatial_ts import STARIMA, forecast


def history(regions, growth, periods=14):
    """Quarters from 2020, each region ten times the last, and up by `growth` units a year."""
    sizes, rows = 10.0 ** (np.arange(len(regions)) % 4), np.arange(periods)[:, None]
    values = (np.array([20, 30, 60, 40])[rows % 4] + rows // 4 * np.array(growth)) * sizes
    return pd.DataFrame(
        values, pd.period_range("2020", periods=periods, freq="Q"), pd.Index(regions)
    )


def report_of(y, horizon=4, model=None, groups=None, kind="amount", **fields):
    model = model or STARIMA(lags=0, D=1)
    options = {"groups": groups, "kind": kind, "keep_all": True, "geography": "none", "origins": 1}
    report = forecast(y, horizon, model=model, **options)._run.report
    plain = {"title": "Nights", "model_name": "auto", "backtest": None, "warnings": []}
    return replace(report, **plain | fields)
