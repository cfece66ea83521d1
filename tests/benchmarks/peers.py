"""statsforecast's models with their defaults, scored as in the shared peer_scores.csv."""

import numpy as np
import pandas as pd

PEERS = ["SeasonalNaive", "AutoETS", "AutoTheta", "AutoARIMA"]


def peer(name, sp):
    from statsforecast import models

    if sp > 24 and name != "SeasonalNaive":
        trend = models.AutoETS(model="ZZN") if name == "AutoETS" else getattr(models, name)()
        return models.MSTL(sp, trend_forecaster=trend)
    return getattr(models, name)(season_length=sp)


def scored_regions(case):
    """Up to 24 regions, evenly spaced: AutoARIMA is too slow for all of every panel."""
    return case.y.columns[np.unique(np.linspace(0, case.y.shape[1] - 1, 24).astype(int))]


def peer_scores(name, case, regions):
    rows = []
    for end in range(case.first_window, len(case.y) - case.horizon + 1, case.step):
        for region in regions:
            values = case.y[region].to_numpy()
            train, actual = values[:end], values[end : end + case.horizon]
            result = peer(name, case.sp).forecast(train, case.horizon, level=[90])
            lower, upper = result["lo-90"], result["hi-90"]
            outside = np.abs(actual - np.clip(actual, lower, upper))
            if scale := np.abs(train[case.sp :] - train[: -case.sp]).mean():
                losses = np.abs(actual - result["mean"]), upper - lower + 20 * outside
                rows.append([*np.mean(losses, axis=1) / scale, np.mean(outside == 0)])
    return pd.DataFrame(rows, columns=["mase", "msis", "coverage"]).mean()
