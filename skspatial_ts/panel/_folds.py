"""An sktime splitter's folds as row numbers."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sktime.split.base import BaseSplitter

from .._typing import IntArray


class Fold(NamedTuple):
    train: IntArray
    test: IntArray


def folds_of(cv: Any, times: pd.Index) -> list[Fold]:
    """The splitter's folds as row numbers."""
    if not isinstance(cv, BaseSplitter):
        raise ValueError(
            "cv must be an sktime splitter, such as "
            f"ExpandingWindowSplitter(fh=[1, 2], initial_window=20); got {type(cv).__name__}."
        )
    folds = [Fold(np.asarray(train), np.asarray(test)) for train, test in cv.split(times)]
    if not folds or not all(len(train) and len(test) for train, test in folds):
        raise ValueError(
            f"cv leaves nothing to train or to test on in {len(times)} periods. "
            "Shorten its initial window or its fh."
        )
    if any(test.min() <= train.max() for train, test in folds):
        raise ValueError("cv tests on periods inside its training window. Use an fh of 1 or more.")
    return folds
