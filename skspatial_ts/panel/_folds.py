"""The folds of sktime's splitters, of scikit-learn's, or of a number of origins, as row numbers."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sktime.split.base import BaseSplitter

from .._checks import check_integer, counted
from .._typing import IntArray


class Fold(NamedTuple):
    train: IntArray
    test: IntArray


def is_count(cv: Any) -> bool:
    return isinstance(cv, Integral)


def folds_of(cv: Any, times: pd.Index, steps: Sequence[int] = (1,)) -> list[Fold]:
    """In the order of their origins. A number of origins are the last that have all `steps`."""
    folds = [Fold(np.sort(train), np.sort(test)) for train, test in _splits(cv, times, steps)]
    if not folds or not all(len(train) and len(test) for train, test in folds):
        raise ValueError(
            f"cv leaves nothing to train or to test on in {len(times)} periods. "
            "Shorten its initial window or its fh."
        )
    if any(test[0] <= train[-1] for train, test in folds):
        raise ValueError(
            "cv tests on periods inside its training window, or before it, as KFold does. Use "
            "TimeSeriesSplit, or an sktime splitter with an fh of 1 or more."
        )
    if any((np.diff(train) != 1).any() for train, _ in folds):
        raise ValueError(
            "cv leaves holes in a training window. Use TimeSeriesSplit or an sktime splitter; to "
            "leave periods out of the fit, set them to NaN in y."
        )
    return sorted(folds, key=lambda fold: fold.train[-1])


def _splits(cv: Any, times: pd.Index, steps: Sequence[int]) -> Iterable[tuple[Any, Any]]:
    rows = np.arange(len(times))
    if isinstance(cv, BaseSplitter):
        return cv.split(times)
    if is_count(cv):
        last = len(rows) - max(steps)
        if check_integer("cv", cv, 1) > last:
            raise ValueError(
                f"cv asks for {counted(cv, 'origin')}, but {len(rows)} periods have only "
                f"{max(last, 0)} with {counted(max(steps), 'step')} after them. Ask for fewer."
            )
        return [(rows[:end], end - 1 + np.array(steps)) for end in range(last - cv + 1, last + 1)]
    if isinstance(cv, list | tuple) and all(
        isinstance(f, list | tuple) and len(f) == 2 for f in cv
    ):
        return [(rows[np.asarray(train)], rows[np.asarray(test)]) for train, test in cv]
    if hasattr(cv, "get_n_splits") and not isinstance(cv, type):
        try:
            return list(cv.split(rows[:, None]))
        except ValueError as error:
            raise ValueError(
                f"cv cannot split {len(rows)} periods: {error} Use fewer or shorter splits."
            ) from error
    raise ValueError(
        "cv must be an sktime splitter, such as ExpandingWindowSplitter(fh=[1, 2], "
        f"initial_window=20), a TimeSeriesSplit(), or a number of origins; got {cv!r:.80}."
    )
