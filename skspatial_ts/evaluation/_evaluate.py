"""Run a forecaster over folds, for its forecasts rather than its scores.

sktime's `evaluate` does the same, but its input checks are quadratic in the number of columns.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from .._typing import BoolArray, FloatArray, IntArray, SeriesOrFrame
from ..forecasters.base._sktime import SktimeAdapter
from ..forecasters.predictive._predictive import GRID, midpoints
from ..panel._folds import Fold
from ._proper_scores import WIS_LEVELS


class Request(NamedTuple):
    strategy: str
    coverage: float | None
    crps: bool
    proper_scores: bool
    step: int  # of the time index, in whose unit fh counts


class Forecasts(NamedTuple):
    regions: BoolArray  # those that were forecast
    point: SeriesOrFrame
    interval: pd.DataFrame | None = None
    atoms: pd.DataFrame | None = None  # equally likely quantiles, along the columns' last level
    quantiles: pd.DataFrame | None = None  # the same at `WIS_LEVELS`
    distribution: Any = None  # skpro's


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
        yield Forecasts(fitted, model.predict(fh, future), **_spread(model, fh, future, request))


def _spread(model: BaseForecaster, fh: IntArray, X: Any, request: Request) -> dict[str, Any]:
    def quantiles(levels: FloatArray) -> pd.DataFrame:
        return model.predict_quantiles(fh, X, levels.tolist())

    parts: dict[str, Any] = {}
    if not model.get_tag("capability:pred_int"):
        return parts
    if request.coverage is not None:
        parts["interval"] = model.predict_interval(fh, X, request.coverage)
    if request.proper_scores:
        parts["quantiles"] = quantiles(WIS_LEVELS)
        # sktime's own is a normal whatever the quantiles, and is refused for most panels.
        if isinstance(_delegate(model), SktimeAdapter):
            parts["distribution"] = model.predict_proba(fh, X)
    if (request.crps or request.proper_scores) and not is_of_counts(parts.get("distribution")):
        # With a multiple of its size, an ensemble's midpoint quantiles are its members.
        members = getattr(model, "n_members", 1)
        parts["atoms"] = quantiles(midpoints(math.ceil(GRID / members) * members))
    return parts


def _delegate(model: Any) -> Any:
    """The forecaster whose distribution a search, a multiplexer or a pipeline of X passes on."""
    if type(model).__name__ in ("ForecastingPipeline", "MultiplexForecaster"):  # slow to import
        return _delegate(model.forecaster_)
    return _delegate(model.best_forecaster_) if hasattr(model, "best_forecaster_") else model


def is_of_counts(distribution: Any) -> bool:
    return bool(getattr(distribution, "discrete", False))
