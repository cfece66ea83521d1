"""Placeholders for missing cells. They never count as observations."""

import numpy as np

from .._typing import BoolArray, FloatArray, IntArray
from ..solvers.estimation._masked import masked_median


def carry_forward(values: FloatArray) -> FloatArray:
    """Each gap takes its column's last value; before the first, that one; with none, zero."""
    observed = ~np.isnan(values)
    if observed.all():
        return values
    rows = np.where(observed, np.arange(len(values))[:, None], observed.argmax(axis=0))
    return np.nan_to_num(np.take_along_axis(values, np.maximum.accumulate(rows, axis=0), axis=0))


def extend_backward(levels: FloatArray, observed: BoolArray, sp: int, logs: bool) -> FloatArray:
    """Before its first value, a region moves as the typical one of its size did.

    Differences reach back there, and would otherwise show no trend and no seasons.
    """
    started = np.logical_or.accumulate(observed, axis=0)
    size = np.ones(levels.shape[1]) if logs else np.abs(levels[-sp:]).mean(axis=0)
    relative = (levels - levels[-1]) / np.where(size > 0, size, np.inf)
    path = masked_median(relative.T, (started & (size > 0)).T)
    return np.where(started, levels, levels + size * (path[:, None] - path[started.argmax(axis=0)]))


def fill_gaps(values: FloatArray, sp: int = 1, end: int | None = None) -> FloatArray:
    """Interpolate each column around its seasonal pattern, and hold it level at the ends.

    The pattern comes from the rows before `end`. The result holds later values, so it must not
    enter a lag.
    """
    missing = np.isnan(values)
    if not missing.any():
        return values
    filled, rows = values.copy(), np.arange(len(values))
    for column in np.flatnonzero(missing.any(axis=0)):
        gaps = missing[:, column]
        seen, known = rows[~gaps], values[~gaps, column]
        if not len(seen):
            filled[:, column] = 0
            continue
        count = len(seen) if end is None else np.searchsorted(seen, end)
        pattern = _seasonal_pattern(seen[:count], known[:count], sp)
        level = np.interp(rows[gaps], seen, known - pattern[seen % sp])
        filled[gaps, column] = level + pattern[rows[gaps] % sp]
    return filled


def _seasonal_pattern(rows: IntArray, values: FloatArray, sp: int) -> FloatArray:
    """Each season's mean distance from a straight trend; flat without a full cycle to spare."""
    if sp == 1 or len(rows) < 1.5 * sp:
        return np.zeros(sp)
    seasons = rows % sp
    counts = np.maximum(np.bincount(seasons, minlength=sp), 1)
    mean_row = np.bincount(seasons, rows, sp) / counts
    mean_value = np.bincount(seasons, values, sp) / counts
    time = rows - mean_row[seasons]
    slope = time @ values / (time @ time)
    pattern = mean_value - slope * mean_row
    return np.where(np.isin(np.arange(sp), seasons), pattern - pattern[seasons].mean(), 0)


def is_flat(values: FloatArray) -> BoolArray:
    """The columns that have one value only, gaps aside."""
    return np.fmax.reduce(values, axis=0) == np.fmin.reduce(values, axis=0)


def reporting_delay(observed: BoolArray) -> IntArray:
    """How many periods each region has gone unreported at the end."""
    return np.asarray(observed[::-1].argmax(axis=0))
