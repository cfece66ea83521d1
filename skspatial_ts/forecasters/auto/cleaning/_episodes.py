"""Collapses and surges of the whole panel that are over, wholly or for the most part."""

import numpy as np

from ...._typing import BoolArray, FloatArray
from ....solvers.estimation._masked import masked_median
from .._constants import JUMP, NOTABLE
from ._surprises import jumps, largest_ordinary, shifted, typical

_REMAINING = 0.15  # the share of the loss that may remain when it is over


def episodes(logs: FloatArray, sp: int, expected: BoolArray) -> BoolArray:
    """The periods from each jump until the level has settled, unless all are `expected`."""
    (sizes, usual), growth = jumps(logs, sp), typical(logs - shifted(logs, sp))
    growth[expected] = np.nan  # a holiday that has moved is no growth
    found, end = np.zeros(len(logs), dtype=bool), 0
    # Jumps that recur, as at weekends, are part of the process.
    limit = max(JUMP * usual, 2 * largest_ordinary(sizes))
    for start in np.flatnonzero((np.abs(sizes) > limit) & (usual > 0)).tolist():
        if start <= end:
            continue
        down = -np.sign(sizes[start])  # a surge, as of unemployment, is a collapse upside down
        start -= int(down * sizes[start - 1] < -NOTABLE * usual)  # it began in mid-period
        end = start + _length(down * _gaps(logs, growth, start, sp), usual, sp)
        found[start:end] = not expected[start:end].all()
    return found


def _gaps(logs: FloatArray, growth: FloatArray, start: int, sp: int) -> FloatArray:
    """How far each period from `start` on is from where the cycle before it would have led."""
    ahead = np.arange(min(len(logs) - start, len(logs) // 2))
    gaps = typical(logs[start + ahead] - logs[start - sp + ahead % sp])
    usual = masked_median(growth[:start], ~np.isnan(growth[:start]))
    # What the last cycle grew beyond that, it did bit by bit.
    unusual = np.nan_to_num(growth[start - 1] - usual) * (1 - (ahead % sp + 1) / sp)
    return gaps - usual * (ahead // sp + 1) - unusual


def _length(gaps: FloatArray, usual: float, sp: int) -> int:
    """The periods until the `gaps` near the highest level that lasts; 0 if most of the fall stays.

    A level lasts if it holds for half a cycle. Near the end, as long as it took to reach will do.
    """
    held = np.full(len(gaps), np.nan)
    for t in range(1, len(gaps)):
        if len(later := gaps[t : t + sp // 2 + 1]) >= min(t, sp // 2 + 1):
            held[t] = min(gaps[t], np.nan_to_num(later).mean())
    depth = np.fmin.accumulate(gaps)
    held[~(held > depth / 2) | ~(depth < 0)] = -np.inf
    top = min(held.max(), 0)
    over = held >= top + _REMAINING * np.expm1(np.fmin(depth - top, 0)) - usual
    length = int(over.argmax()) if np.isfinite(top) else 0
    # A random walk, such as a spell of clean air, strays and returns too.
    return length if depth[:2][-1] < -NOTABLE * usual * np.sqrt(length) else 0
