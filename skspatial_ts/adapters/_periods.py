"""Which periods the rows of X stand for. scikit-learn goes by position, and often drops labels."""

import inspect
import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_integer_dtype
from scipy.spatial import KDTree

from .._checks import counted, listing, warn
from .._typing import FloatArray, IntArray
from ..exceptions import DataWarning
from ..panel._calendar import Calendar
from ..panel._gaps import fill_gaps
from ..panel._labels import is_unlabelled
from ..panel._spacing import as_time_index
from ._tables import is_pandas

_EARLIEST_YEAR = 1000  # whole numbers below this are taken for row numbers beside dates
_ROUNDING = 1e-9  # a transformer's fit_transform and transform may differ by this, relatively
_BLANK = 2.0  # stands for NaN among values scaled to [-1, 1]
_SKLEARN_VALIDATION = "sklearn.model_selection._validation"
_KEEP_INDEX = 'Give X the index of y, and keep it in a pipeline: set_output(transform="pandas").'
_USE_TIME_SPLITS = "Split with TimeSeriesSplit, or train_test_split(shuffle=False)."


def index_of(data: Any) -> pd.Index | None:
    if not is_pandas(data):
        return None
    return as_time_index(data.index) if data.index.nlevels == 1 else data.index


def is_dated(index: pd.Index | None) -> bool:
    return isinstance(index, pd.PeriodIndex | pd.DatetimeIndex)


def is_numbered(index: pd.Index) -> bool:
    return bool(is_integer_dtype(index.dtype))


def pair_rows(x_index: pd.Index | None, y_index: pd.Index | None) -> tuple[Any, IntArray | None]:
    """The periods of y's rows, and X's row for each; None where they pair by position."""
    if x_index is None:
        return y_index, None
    if x_index.nlevels > 1:
        raise ValueError("Rows must be periods here. Make X wide: X.unstack(0).")
    if y_index is None or (is_dated(x_index) and _may_be_row_numbers(y_index)):
        timed = is_dated(x_index) or is_numbered(x_index)
        return (x_index, np.arange(len(x_index))) if timed else (None, None)
    if x_index.equals(y_index):
        return y_index, np.arange(len(y_index))
    if x_index.is_unique and y_index.isin(x_index).all():
        return y_index, x_index.get_indexer(y_index)
    if is_numbered(x_index) and not _shares_periods(x_index, y_index):
        return y_index, None
    raise ValueError(
        f"X's index ({listing(x_index, 2)}; {x_index.dtype}) lacks periods of y "
        f"({listing(y_index[~y_index.isin(x_index)], 3)}; {y_index.dtype}). Label both alike, and "
        "select the periods that they share. To lag a covariate use X.shift(1); to pair the rows "
        "by position, X.set_axis(y.index)."
    )


def _may_be_row_numbers(index: pd.Index) -> bool:
    return is_numbered(index) and index.min() < _EARLIEST_YEAR


def _shares_periods(numbers: pd.Index, times: pd.Index) -> bool:
    """Whether X's whole numbers are periods like y's, rather than row numbers."""
    if is_unlabelled(numbers):
        return False
    if is_dated(times):
        return bool(times.year.is_unique and numbers.isin(times.year).any())
    years = is_numbered(times) and min(numbers.min(), times.min()) >= _EARLIEST_YEAR
    return bool(years or numbers.isin(times).any())


def first_number(index: pd.Index | None, rows: IntArray) -> int | None:
    """The number that X's index gives to the calendar's row 0, if it counts the periods."""
    if index is None or not is_numbered(index):
        return None
    firsts = np.unique(index.to_numpy(dtype=np.int64) - rows)
    return int(firsts[0]) if len(firsts) == 1 else None


def sklearn_split() -> tuple[IntArray, IntArray]:
    """The training and test rows that scikit-learn is scoring; empty outside a cross-validation.

    A scorer passes `predict` only X, so once X has lost its index nothing else shows a gap.
    """
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        in_sklearn = frame.f_globals.get("__name__") == _SKLEARN_VALIDATION
        if in_sklearn and {"train", "test"} <= frame.f_locals.keys():
            return np.asarray(frame.f_locals["train"], int), np.asarray(frame.f_locals["test"], int)
    return np.zeros(0, int), np.zeros(0, int)


def fingerprints(X: pd.DataFrame) -> FloatArray:
    """What a row may be known again by: the numeric columns, then a hash of each other one."""
    numbers = X.select_dtypes(["number", "bool"]).to_numpy(dtype=float, na_value=np.nan)
    labels = X.select_dtypes(exclude=["number", "bool"]).to_numpy(dtype=object, na_value=np.nan)
    hashes = pd.util.hash_array(labels.astype(str).astype(object).ravel()) / 2.0**64
    return np.hstack([numbers, hashes.reshape(labels.shape)])


@dataclass(frozen=True, eq=False)
class TrainingRows:
    """What `fit` saw. A regressor saved by an earlier release has no `rows` and no `values`."""

    calendar: Calendar
    last: int
    dated: bool  # whether X's index was y's
    first_number: int | None
    rows: IntArray | None  # on the calendar, in the order given
    values: FloatArray | None  # X's, (rows, columns)

    def by_index(self, index: pd.Index | None, X: pd.DataFrame) -> IntArray | None:
        """The calendar's rows for X's index, or None if that does not tell."""
        if index is None:
            return None
        if not is_numbered(index):
            never_dated = is_unlabelled(self.calendar.labels(np.arange(1)))
            return None if never_dated else self._on_calendar(index)
        if self.dated and self.calendar.matches(index):
            rows = self.calendar.rows(index, "X's index")
            if not is_unlabelled(index):
                return rows
            if rows.min() >= 0:
                if not self._contradicts(rows, X):
                    return rows
                warn(
                    "X is numbered from 0 like the training rows, but has other values, so it is "
                    "taken for the periods after them. Number its rows on from y's to say so.",
                    DataWarning,
                )
        elif self.first_number is not None and not is_unlabelled(index):
            rows = index.to_numpy(dtype=np.int64) - self.first_number
            return None if self._contradicts(rows, X) else rows
        return None

    def by_target(self, index: pd.Index | None, default: IntArray | None) -> IntArray | None:
        """The calendar's rows for the index of a y that is being scored, if that tells."""
        numbered = is_numbered(self.calendar.labels(np.arange(1)))
        if index is None or is_unlabelled(index) or is_numbered(index) != numbered:
            return default
        return self.calendar.rows(index, "y's index")

    def by_values(self, X: pd.DataFrame) -> IntArray:
        """The training rows, if X is recognisably made of them; else the periods after them."""
        following = self.last + 1 + np.arange(len(X))
        if self.rows is None or self.values is None:
            return following
        if (known := self._recognise(self._fingerprints(X), self.rows, self.values)) is not None:
            return known
        if (np.diff(self.rows) < 0).any():
            raise ValueError(
                "The training rows were not in time order, and X has no dates, so its periods are "
                f"unknown. {_USE_TIME_SPLITS} Sort the rows by time before fitting."
            )
        train, test = sklearn_split()
        if (len(train), len(test)) == (len(self.rows), len(X)) and test.min() > train.max() + 1:
            return self.last + test - train.max()
        if skipped := self.last + 1 - len(self.rows):
            warn(
                f"X has no dates, so it is taken for the periods after {self._label(self.last)}. "
                f"But training skipped {counted(skipped, 'period')}, and if X holds those, as "
                f"under KFold, this is wrong. {_USE_TIME_SPLITS} {_KEEP_INDEX}",
                DataWarning,
            )
        return following

    def check_not_held_out(self, rows: IntArray) -> None:
        """A period that was left out of training must lie after it, or the model saw its future."""
        seen = np.arange(self.last + 1) if self.rows is None else self.rows
        if len(early := np.setdiff1d(rows[rows <= self.last], seen)):
            raise ValueError(
                f"{listing(map(self._label, early[:4]), 3)} were left out of a training set that "
                f"runs to {self._label(self.last)}, so the model has seen their future, as under "
                f"KFold or a shuffled split. {_USE_TIME_SPLITS} To fill a gap in the history, "
                "keep its row in y, as NaN."
            )

    def bridged(self, X: pd.DataFrame, skipped: IntArray) -> pd.DataFrame:
        """X with rows for the `skipped` periods, interpolated around each column's seasons."""
        given, numeric = self.calendar.rows(X.index), X.select_dtypes(["number", "bool"]).columns
        values = np.full((given.max() + 1, len(numeric)), np.nan)
        if self.values is not None and self.values.shape[1] >= len(numeric):
            values[self.rows] = self.values[:, : len(numeric)]
        values[given] = fingerprints(X)[:, : len(numeric)]
        filled = fill_gaps(values, self.calendar.seasonal_period)[skipped]
        extra = X.reindex(self.calendar.labels(skipped), method="bfill")
        extra[numeric] = filled
        return pd.concat([X.astype(dict.fromkeys(numeric, float)), extra]).sort_index()

    def _fingerprints(self, X: pd.DataFrame) -> FloatArray:
        """A regressor saved by an earlier release has those of the numeric columns only."""
        return fingerprints(X)[:, : None if self.values is None else self.values.shape[1]]

    def _on_calendar(self, index: pd.Index) -> IntArray:
        if not self.calendar.matches(index):
            raise ValueError(
                f"X's index has labels like {index[0]!r}, but y's periods are like "
                f"{self.calendar.origin!r}. Label time the same way in both, or pass "
                "X.reset_index(drop=True) for the periods that follow training."
            )
        return self.calendar.rows(index, "X's index")

    def _contradicts(self, rows: IntArray, X: pd.DataFrame) -> bool:
        """Whether X differs from the training rows that it claims to be."""
        if self.rows is None or self.values is None:
            return False
        places = pd.Index(self.rows).get_indexer(rows)
        return X.shape[1] > 0 and not _same(
            self._fingerprints(X)[places >= 0], self.values[places[places >= 0]]
        )

    def _recognise(self, new: FloatArray, rows: IntArray, old: FloatArray) -> IntArray | None:
        if new.shape[1] != old.shape[1]:
            return None
        if not self._tells_periods_apart(old):
            if _same(new, old):
                self._warn_of_doubt("equals the training X", self.last + 1)
            return None
        places = _find_rows(new, old)
        count = int(np.append(places < 0, True).argmax())  # of leading rows that are known
        known = rows[places[:count]]
        if count == 0 or len(np.unique(known)) < count:  # a scenario may hold a value constant
            return None
        if count < len(new) and known[-1] != self.last:
            return None
        if count == 1:
            self._warn_of_doubt("starts with a training row", self.last + 1)
            return None
        if count < len(rows):
            self._warn_of_doubt("repeats some of the training rows", known[0])
        return np.append(known, self.last + 1 + np.arange(len(new) - count))

    def _tells_periods_apart(self, values: FloatArray) -> bool:
        """Dummies and seasonal terms recur, so that equal values need not be the same period."""
        if len(values) <= self.calendar.seasonal_period:
            return False
        if all(len(np.unique(column)) <= 2 for column in values.T):
            return False
        rounded = np.rint(_scaled(values, values) / _ROUNDING).astype(np.int64)
        return len(np.unique(rounded, axis=0)) == len(values)

    def _warn_of_doubt(self, finding: str, start: int) -> None:
        warn(
            f"X has no dates and {finding}, so it may stand for past or for future periods. It is "
            f"taken to start in {self._label(start)}. {_KEEP_INDEX}",
            DataWarning,
        )

    def _label(self, row: int) -> str:
        return self.calendar.label(int(row))


def _scaled(values: FloatArray, reference: FloatArray) -> FloatArray:
    size = np.abs(np.nan_to_num(reference)).max(axis=0, initial=0)
    return np.nan_to_num(values / np.where(size > 0, size, 1), nan=_BLANK)


def _same(new: FloatArray, old: FloatArray) -> bool:
    return new.shape == old.shape and np.allclose(
        _scaled(new, old), _scaled(old, old), 0, _ROUNDING
    )


def _find_rows(new: FloatArray, old: FloatArray) -> IntArray:
    """Each new row's place among the old, or -1."""
    tree = KDTree(_scaled(old, old))
    places = tree.query(_scaled(new, old), p=np.inf, distance_upper_bound=_ROUNDING)[1]
    return np.where(places < len(old), places, -1)
