"""Score predictions region by region, by the MAPE or by an sktime metric."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import FloatArray


def column_scores(
    actual: FloatArray,
    predicted: FloatArray,
    history: FloatArray,
    scoring: Callable[..., float] | None,
) -> FloatArray:
    """By column, over the observed periods; NaN where there are none."""
    seen = ~np.isnan(actual)
    if scoring is None:
        seen &= actual != 0
        shares = np.abs(predicted - actual) / np.where(seen, np.abs(actual), 1)
        counts = seen.sum(axis=0)
        return np.sum(shares, axis=0, where=seen) / np.where(counts, counts, np.nan)
    scores = np.full(actual.shape[1], np.nan)
    for column in np.flatnonzero(seen.any(axis=0) & np.isfinite(predicted).all(axis=0)):
        past = pd.Series(history[:, column]).dropna().reset_index(drop=True)
        pair = [values[seen[:, column], column] for values in (actual, predicted)]
        future = pd.RangeIndex(len(past), len(past) + len(pair[0]))
        extra = {"y_train": past} if _tag(scoring, "requires-y-train", False) else {}
        scores[column] = scoring(*(pd.Series(values, future) for values in pair), **extra)
    return scores


def lower_is_better(scoring: Any) -> bool:
    return _tag(scoring, "lower_is_better", True)


def _tag(scoring: Any, name: str, default: bool) -> bool:
    return bool(scoring.get_tag(name, default, False)) if hasattr(scoring, "get_tag") else default
