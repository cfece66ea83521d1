"""Run a forecaster over folds, for its forecasts rather than its scores.

sktime's `evaluate` does the same, but its input checks are quadratic in the number of columns.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from .._typing import BoolArray, IntArray, SeriesOrFrame
from ..panel._folds import Fold

_QUANTILES = 200  # that stand in for a distribution in the CRPS


class Request(NamedTuple):
    strategy: str
    coverage: float | None
    crps: bool
    step: int  # of the time index, in whose unit fh counts


class Forecasts(NamedTuple):
    regions: BoolArray  # those that were forecast
    point: SeriesOrFrame
    interval: pd.DataFrame | None
    atoms: list[SeriesOrFrame] | None  # equally likely forecasts


def evaluate_folds(
    model: BaseForecaster,
    frames: Callable[[IntArray, BoolArray], tuple[Any, Any]],
    observed: BoolArray,
    folds: list[Fold],
    request: Request,
) -> Iterator[Forecasts]:
    """`frames` gives y and X for some rows and regions. A region with no value yet sits out."""
    model, fitted = model.clone(), None
    for train, test in folds:
        fh, present = (test - train[-1]) * request.step, np.asarray(observed[train].any(axis=0))
        if request.strategy == "refit" or fitted is None or (present & ~fitted).any():
            fitted = present
            model.fit(*frames(train, fitted), fh=fh)
        else:
            model.update(*frames(train, fitted), update_params=request.strategy == "update")
        # X must also cover the steps that a gapped fh skips.
        future = frames(np.arange(train[-1] + 1, test[-1] + 1), fitted)[1]
        yield Forecasts(fitted, *_forecast(model, fh, future, request))


def _forecast(model: BaseForecaster, fh: IntArray, X: Any, request: Request) -> tuple[Any, ...]:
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
    return point, interval, atoms
