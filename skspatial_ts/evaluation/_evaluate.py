"""Drive sktime's `evaluate` over chosen folds, for its forecasts rather than its scores."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sktime.forecasting.model_evaluation import evaluate
from sktime.performance_metrics.base import BaseMetric
from sktime.split.base import BaseSplitter

from .._typing import HorizonLike, PanelLike
from ..forecasters.base._forecaster import PanelForecaster
from ..panel._folds import Fold

_QUANTILES = 200
_WIDEST = 1000


class Wanted(NamedTuple):
    strategy: str
    coverage: float | None
    crps: bool


class Forecasts(NamedTuple):
    point: Any
    interval: pd.DataFrame | None
    atoms: list[Any] | None  # equally likely forecasts


def evaluate_folds(
    model: Any, y: PanelLike, X: Any, folds: list[Fold], wanted: Wanted
) -> list[Forecasts]:
    requests, probabilistic = [_Request("pred")], model.get_tag("capability:pred_int")
    if wanted.coverage is not None and probabilistic:
        requests.append(_Request("pred_interval", coverage=wanted.coverage))
    # With a multiple of its size, an ensemble's midpoint quantiles are its members.
    members = getattr(model, "n_members", 1)
    count = -(-_QUANTILES // members) * members
    alpha = ((np.arange(count) + 0.5) / count).tolist()
    if wanted.crps and probabilistic:
        requests.append(_Request("pred_quantiles", alpha=alpha))
    if isinstance(model, PanelForecaster) and y.ndim == 2 and y.shape[1] > _WIDEST:
        return _read(_evaluate_wide(model, y, X, folds, wanted.strategy, requests), wanted, count)
    # X must also cover the steps that a gapped fh skips.
    spans = [Fold(train, np.arange(train[-1] + 1, test[-1] + 1)) for train, test in folds]
    table = evaluate(
        model,
        _Folds(folds),
        y,
        X,
        strategy=wanted.strategy,
        scoring=requests,
        return_data=True,
        error_score="raise",
        cv_X=_Folds(spans),
    )
    return _read([row for _, row in table.iterrows()], wanted, count)


def _evaluate_wide(
    model: Any, y: PanelLike, X: Any, folds: list[Fold], strategy: str, requests: list["_Request"]
) -> list[dict[str, Any]]:
    """What `evaluate` does, without its input checks, which are quadratic in the columns."""
    model = model.clone()
    rows: list[dict[str, Any]] = []
    for train, test in folds:
        known = None if X is None else X.iloc[train[0] : test[-1] + 1]
        if strategy == "refit" or not rows:
            model.fit(y.iloc[train], known)
        else:
            model.update(y.iloc[train], known, update_params=strategy == "update")
        rows.append(
            {f"y_{request.kind}": request.ask(model, test - train[-1]) for request in requests}
        )
    return rows


def _read(rows: list[Any], wanted: Wanted, count: int) -> list[Forecasts]:
    results = []
    for row in rows:
        atoms = [row["y_pred"]] if wanted.crps else None
        if (quantiles := row.get("y_pred_quantiles")) is not None:
            atoms = [quantiles.iloc[:, k::count].droplevel(-1, axis=1) for k in range(count)]
        results.append(Forecasts(row["y_pred"], row.get("y_pred_interval"), atoms))
    return results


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

    def __init__(self, kind: str, coverage: float | None = None, alpha: Any = None) -> None:
        self.kind = kind
        self.coverage = coverage
        self.alpha = alpha
        super().__init__()
        self.name = kind
        self.set_tags(**{"scitype:y_pred": kind})

    def ask(self, model: Any, fh: HorizonLike) -> Any:
        if self.coverage is not None:
            return model.predict_interval(fh, coverage=self.coverage)
        return (
            model.predict(fh)
            if self.alpha is None
            else model.predict_quantiles(fh, alpha=self.alpha)
        )

    def __call__(self, *_: Any, **__: Any) -> float:
        return 0.0
