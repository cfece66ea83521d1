"""Refuse a frame that lies the wrong way, before its ids or years are taken for the other."""

from itertools import permutations

import pandas as pd

from ._labels import is_unlabelled
from ._spacing import as_time_index

_TIME_NAMES = {"ds", "time", "date", "year", "period", "month", "quarter", "week", "day", "t"}
_MOST_TIDY_COLUMNS = 12  # a wider frame is not searched for a pair of keys
_FEWEST_ROWS = 12  # fewer rows of small counts can form a grid by chance


def check_wide(y: pd.DataFrame) -> None:
    if isinstance(y.columns, pd.PeriodIndex | pd.DatetimeIndex):
        raise ValueError("y has its periods in the columns. Pass y.T: rows are periods.")
    if y.index.dtype.kind not in "iu" or y.columns.nlevels > 1 or y.shape[1] < 2:
        return
    if keys := _tidy_keys(y):
        raise ValueError(
            f"y is a tidy table, with regions in {keys[0]!r} and periods in {keys[1]!r}. Index it "
            f"by them: y.set_index({list(keys)!r})."
        )
    for name in y.columns if is_unlabelled(y.index) else ():
        if str(name).casefold() in _TIME_NAMES and _rises(y[name]):
            raise ValueError(
                f"y has its periods in the column {name!r}, which would be forecast as a region. "
                f"Index it by them: y.set_index({name!r})."
            )


def check_time_is_last(index: pd.MultiIndex) -> None:
    """Whole numbers may be ids or periods, so dates decide, and then the levels' names."""
    levels = list(map(as_time_index, index.levels))
    dated = [isinstance(level, pd.DatetimeIndex | pd.PeriodIndex) for level in levels]
    named = [str(name).casefold() in _TIME_NAMES for name in index.names]
    numbered = levels[-1].dtype.kind in "iuf"
    if not dated[-1] and not (numbered and named[-1]) and any(dated + named[:-1]):
        way_out = ' If that level does count periods, name it "time".' * numbered
        raise ValueError(
            f"Time must be the last level of a long frame's index. Use y.swaplevel().{way_out}"
        )


def _rises(column: pd.Series) -> bool:
    return len(column) > 2 and column.is_unique and column.is_monotonic_increasing


def _tidy_keys(y: pd.DataFrame) -> tuple[object, object] | None:
    """Two columns whose pairs are distinct, and fill most of the grid of their values."""
    if {"unique_id", "ds"} <= set(y.columns):
        return "unique_id", "ds"
    if not 3 <= y.shape[1] <= _MOST_TIDY_COLUMNS or len(y) < _FEWEST_ROWS:
        return None
    sizes = {name: column.nunique() for name, column in y.items() if column.notna().all()}
    keys = [name for name, size in sizes.items() if 1 < size <= len(y) / 2]
    pairs = [
        (region, time)
        for region, time in permutations(keys, 2)
        if sizes[region] * sizes[time] <= 2 * len(y) and not y.duplicated([region, time]).any()
    ]
    # Of the two ways round, time is the one with a name or type of time, or with more values.
    timed = {
        name: str(name).casefold() in _TIME_NAMES or y[name].dtype.kind == "M" for name in keys
    }
    return max(pairs, key=lambda pair: (timed[pair[1]], sizes[pair[1]]), default=None)
