"""Score predictions region by region: by the MAPE, or as sktime or scikit-learn would."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.metrics import get_scorer, get_scorer_names

from ..._typing import FloatArray

_SKTIME_POINT_METRIC = "pred"  # the tag of the kind of forecast that a metric judges
_BENCHMARK_FUNCTIONS = ("relative_absolute_error", "relative_squared_error", "relative_loss")


@dataclass(frozen=True, eq=False)
class Scorer:
    """A metric of a region's actual and predicted values. Scores keep their library's sign."""

    metric: Callable[..., Any] | None  # None is the MAPE
    lower_is_better: bool = True
    takes_history: bool = False

    @classmethod
    def of(cls, scoring: Any, others: Sequence[str] = ()) -> Self:
        """`others` are the names that the caller itself handles, for the message."""
        if scoring is None:
            return cls(None)
        if isinstance(scoring, str) and scoring in get_scorer_names():
            scoring = get_scorer(scoring)
        if not callable(scoring) or inspect.isclass(scoring):
            names = "".join(f'"{name}", ' for name in others)
            raise ValueError(
                f"scoring must be {names}an sktime metric, a scikit-learn scorer or its name (such "
                f'as "neg_mean_absolute_error"), or a function; got {scoring!r}.'
            )
        if hasattr(scoring, "get_tag"):
            tag = partial(scoring.get_tag, raise_error=False)
            points = tag("scitype:y_pred", _SKTIME_POINT_METRIC) == _SKTIME_POINT_METRIC
            _check_points(scoring, points and not tag("requires-y-pred-benchmark", False))
            return cls(scoring, tag("lower_is_better", True), tag("requires-y-train", False))
        if (
            next(iter(inspect.signature(scoring).parameters), "") == "estimator"
            or _arity(scoring) == 3
        ):
            return cls(partial(_by_sklearn, scoring), lower_is_better=False)
        function = getattr(scoring, "func", scoring)
        library, name = function.__module__.partition(".")[0], getattr(function, "__name__", "")
        _check_points(scoring, library != "sktime" or not name.endswith(_BENCHMARK_FUNCTIONS))
        # scikit-learn's convention: a function named *_score is to be maximised.
        return cls(
            scoring, not (library == "sklearn" and name.endswith("_score")), library == "sktime"
        )

    def by_column(
        self, actual: FloatArray, predicted: FloatArray, history: FloatArray
    ) -> FloatArray:
        """Over the observed periods; NaN where there are none."""
        seen = ~np.isnan(actual)
        if self.metric is None:
            seen &= actual != 0
            shares = np.abs(predicted - actual) / np.where(seen, np.abs(actual), 1)
            counts = seen.sum(axis=0)
            return np.sum(shares, axis=0, where=seen) / np.where(counts, counts, np.nan)
        scores = np.full(actual.shape[1], np.nan)
        for column in np.flatnonzero(seen.any(axis=0) & np.isfinite(predicted).all(axis=0)):
            past = pd.Series(history[:, column]).dropna().reset_index(drop=True)
            pair = [values[seen[:, column], column] for values in (actual, predicted)]
            future = pd.RangeIndex(len(past), len(past) + len(pair[0]))
            extra = {"y_train": past} if self.takes_history else {}
            score = self.metric(*(pd.Series(values, future) for values in pair), **extra)
            scores[column] = np.mean(np.asarray(score))
        return scores

    def losses(self, scores: FloatArray) -> FloatArray:
        """Lower is better, and a candidate with no score is the worst."""
        if self.metric is not None and np.isnan(scores).all():
            raise ValueError(
                "scoring gave no candidate a score. R², for one, needs two periods or more: test "
                "on more periods, or use another metric."
            )
        losses = scores if self.lower_is_better else -scores
        return np.where(np.isnan(losses), np.inf, losses)


class _Predictions(RegressorMixin, BaseEstimator):
    """A scorer asks an estimator, so this one answers with what it is given."""

    def predict(self, X: pd.DataFrame) -> pd.Series:
        return X.iloc[:, 0]


def _by_sklearn(scorer: Callable[..., float], actual: pd.Series, predicted: pd.Series) -> float:
    try:
        return scorer(_Predictions(), predicted.to_frame(), actual)
    except AttributeError as error:
        raise ValueError(
            f"scoring={scorer!r} needs more than point forecasts. Use a regression scorer."
        ) from error


def _arity(function: Callable[..., Any]) -> int:
    """The number of arguments that must be given."""
    parameters = inspect.signature(function).parameters.values()
    return sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters)


def _check_points(scoring: Any, enough: bool) -> None:
    if not enough:
        raise ValueError(
            f"scoring={getattr(scoring, '__name__', scoring)} needs intervals or a benchmark, and "
            "only point forecasts are scored here. Use a point metric, or one of sktime's searches."
        )
