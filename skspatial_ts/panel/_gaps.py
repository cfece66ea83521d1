"""Placeholders for missing cells. They never count as observations."""

import numpy as np

from .._typing import BoolArray, FloatArray, IntArray
from ..solvers.estimation._masked import TINY, masked_mean, masked_median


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
    if not len(columns := np.flatnonzero(np.isnan(values).any(axis=0))):
        return values
    filled, rows, own = values.copy(), np.arange(len(values))[:, None], values[:, columns]
    seen, pattern = ~np.isnan(own), seasonal_pattern(own[:end], sp)
    before = np.maximum.accumulate(np.where(seen, rows, seen.argmax(axis=0) - len(own)), axis=0)
    after = np.minimum.accumulate(np.where(seen, rows, len(own))[::-1], axis=0)[::-1]
    row, column = np.nonzero(~seen)
    first, last = before[row, column] % len(own), after[row, column]
    last = np.where(last < len(own), last, first)
    start, stop = (own[t, column] - pattern[t % sp, column] for t in (first, last))
    level = start + (stop - start) * (row - first) / np.maximum(last - first, 1)
    filled[row, columns[column]] = np.nan_to_num(level + pattern[row % sp, column])
    return filled


def seasonal_pattern(values: FloatArray, sp: int) -> FloatArray:
    """Each season's mean distance from a straight trend; flat without a full cycle to spare."""
    if sp == 1:
        return np.zeros((1, values.shape[1]))
    padded = np.pad(values, ((0, -len(values) % sp), (0, 0)), constant_values=np.nan)
    cycles = padded.reshape(-1, sp, values.shape[1])
    seen, rows = ~np.isnan(cycles), np.arange(len(padded)).reshape(-1, sp, 1)
    cycles, counts = np.nan_to_num(cycles), seen.sum(axis=0)
    mean_row = masked_mean(rows, seen)
    time = (rows - mean_row) * seen
    slope = np.sum(time * cycles, axis=(0, 1)) / np.sum(time**2, axis=(0, 1)).clip(TINY)
    pattern = masked_mean(cycles, seen) - slope * mean_row
    pattern -= np.sum(pattern * counts, axis=0) / counts.sum(axis=0).clip(1)
    return pattern * (counts > 0) * (counts.sum(axis=0) >= 1.5 * sp)


def is_flat(values: FloatArray) -> BoolArray:
    """The columns that have one value only, gaps aside."""
    return np.fmax.reduce(values, axis=0) == np.fmin.reduce(values, axis=0)


def reporting_delay(observed: BoolArray) -> IntArray:
    """How many periods each region has gone unreported at the end."""
    return np.asarray(observed[::-1].argmax(axis=0))


def longest_delay(sp: int) -> int:
    """A region that is silent for more periods has ended."""
    return max(2 * sp, 3)


def has_ended(observed: BoolArray, sp: int) -> BoolArray:
    """Which regions fell silent long before the last of the others."""
    delays = reporting_delay(observed)
    return delays - delays.min() > longest_delay(sp)
