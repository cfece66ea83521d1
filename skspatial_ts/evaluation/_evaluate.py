"""Drive sktime's `evaluate` over chosen folds, for its forecasts rather than its scores."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sktime.forecasting.model_evaluation import evaluate
from sktime.performance_metrics.base import BaseMetric
from sktime.split.base import BaseSplitter

from ..panel._folds import Fold


class Forecasts(NamedTuple):
    point: Any
    interval: pd.DataFrame | None


def evaluate_folds(
    model: Any, y: Any, X: Any, folds: list[Fold], strategy: str, coverage: float | None
) -> list[Forecasts]:
    wanted = [_Request("pred")]
    if coverage is not None and model.get_tag("capability:pred_int"):
        wanted.append(_Request("pred_interval", coverage=coverage))
    # X must also cover the steps that a gapped fh skips.
    spans = [Fold(train, np.arange(train[-1] + 1, test[-1] + 1)) for train, test in folds]
    table = evaluate(
        model,
        _Folds(folds),
        y,
        X,
        strategy=strategy,
        scoring=wanted,
        return_data=True,
        error_score="raise",
        cv_X=_Folds(spans),
    )
    return [Forecasts(row["y_pred"], row.get("y_pred_interval")) for _, row in table.iterrows()]


class _Folds(BaseSplitter):
    """A splitter that replays given folds, so that each can be a job of its own."""

    def __init__(self, folds: list[Fold]) -> None:
        self.folds = folds
        super().__init__()
        steps = {tuple(test - train[-1]) for train, test in folds}
        self.fh = list(steps.pop()) if len(steps) == 1 else None

    def _split(self, y: pd.Index) -> Iterator[Fold]:
        yield from self.folds


class _Request(BaseMetric):
    """Poses as a metric, which is how `evaluate` is told what kind of forecast to make."""

    def __init__(self, kind: str, coverage: float | None = None) -> None:
        self.kind = kind
        self.coverage = coverage
        super().__init__()
        self.name = kind
        self.set_tags(**{"scitype:y_pred": kind})

    def __call__(self, *_: Any, **__: Any) -> float:
        return 0.0
