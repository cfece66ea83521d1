"""Run a forecaster over folds, for its forecasts rather than its scores.

sktime's `evaluate` does the same, but its input checks are quadratic in the number of columns.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from .._typing import IntArray, SeriesOrFrame
from ..panel._folds import Fold

_QUANTILES = 200  # that stand in for a distribution in the CRPS


class Request(NamedTuple):
    strategy: str
    coverage: float | None
    crps: bool


class Forecasts(NamedTuple):
    point: SeriesOrFrame
    interval: pd.DataFrame | None
    atoms: list[SeriesOrFrame] | None  # equally likely forecasts


def evaluate_folds(
    model: BaseForecaster, y: Any, X: Any, folds: list[Fold], request: Request
) -> Iterator[Forecasts]:
    """y and X have a row for every period, so that positions and steps agree."""
    model, periods = model.clone(), pd.factorize(y.index.get_level_values(-1))[0]

    def during(data: Any, rows: IntArray) -> Any:
        return None if data is None else data[np.isin(periods, rows)]

    for number, (train, test) in enumerate(folds):
        fh, past = test - train[-1], (during(y, train), during(X, train))
        if request.strategy == "refit" or number == 0:
            model.fit(*past, fh=fh)
        else:
            model.update(*past, update_params=request.strategy == "update")
        # X must also cover the steps that a gapped fh skips.
        yield _forecast(model, fh, during(X, np.arange(train[-1] + 1, test[-1] + 1)), request)


def _forecast(model: BaseForecaster, fh: IntArray, X: Any, request: Request) -> Forecasts:
    point, interval = model.predict(fh, X), None
    atoms, probabilistic = [point] if request.crps else None, model.get_tag("capability:pred_int")
    if probabilistic and request.coverage is not None:
        interval = model.predict_interval(fh, X, request.coverage)
    if probabilistic and request.crps:
        # With a multiple of its size, an ensemble's midpoint quantiles are its members.
        members = getattr(model, "n_members", 1)
        count = math.ceil(_QUANTILES / members) * members
        quantiles = model.predict_quantiles(fh, X, ((np.arange(count) + 0.5) / count).tolist())
        atoms = [quantiles.iloc[:, k::count].droplevel(-1, axis=1) for k in range(count)]
    return Forecasts(point, interval, atoms)
