"""Abnormal periods: collapses that are over, panel-wide outliers, and a last report far too low.

Once found they count as gaps, which keeps them out of seasons, weights and intervals. A fall that
has lasted and is not over may be the new level, so it stays.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import BoolArray, FloatArray
from ...panel._sample import Sample
from ...solvers.estimation._masked import masked_median
from ._cycles import Holidays
from ._ensemble import region_sizes, sampled_regions

_FEWEST_PERIODS, _FEWEST_CYCLES = 20, 3  # that show what a usual change, and a season, is
_JUMP, _LAST_JUMP = 7, 5  # in robust standard deviations of a change
_ONSET = 3  # the same, for the part of a jump that came in the period before
_LOG_SHIFT = 0.01  # of a region's size, so that a zero has a log
_OUTLIER_PERIODS, _UNDONE = 3, 0.3  # an outlier is back, within so long, to this share of its jump
_REMAINING, _MOST_REMAINING = 0.15, 0.1  # of its depth and in logs: a collapse is over below both
_SUDDEN = 0.5  # of a collapse's depth is reached in the periods that an outlier may last
_LEAST_FALL = -0.03  # in logs
_EXCEPTIONAL, _RARE = 2, 0.01  # and that fall is so many times this quantile of all others
_RIVALS = 2  # in a long history the quantile is lower, so that only so many falls lie beyond it
_MOST_EPISODES = 0.01  # per period, but at least two; more frequent ones are part of the process
_LAST_FALL = np.log(0.6)  # a last value must also be this far below what was expected
_REGION_MARGIN = 1.5  # among many regions, one sets a record by chance, so it must do so by far


def is_auto(shocks: Any) -> bool:
    return isinstance(shocks, str) and shocks == "auto"


def shock_cells(shocks: Any, sample: Sample, sp: int, holidays: Holidays) -> BoolArray:
    """The cells (periods, regions) that the setting `shocks` stands for."""
    rows = np.zeros(sample.periods, dtype=bool)
    if not is_auto(shocks):
        rows = rows if shocks is None else _given(shocks, sample.panel.times)
        return np.broadcast_to(rows[:, None], sample.observed.shape)
    for x in (*holidays.terms(sample, 0), *sample.covariates().values()):
        moves = np.diff(x, axis=0, prepend=x[:1]).any(axis=1)
        rows |= moves & (moves.mean() < 0.5)  # an event that is marked is no shock
    return _found(sample, sp, rows)


def _given(shocks: Any, times: pd.Index) -> BoolArray:
    """The rows that the user names: periods, or slices of them, as `.loc` takes them."""
    rows, marked = pd.Series(np.arange(len(times)), times), np.zeros(len(times), dtype=bool)
    for key in [shocks] if isinstance(shocks, slice) or pd.api.types.is_scalar(shocks) else shocks:
        try:
            marked[rows.loc[key]] = True
        except (KeyError, TypeError, ValueError):
            if not _is_outside(key, times):  # as at some origins of a backtest
                raise ValueError(
                    f"shocks names {key!r}, which is no period of y ({times[0]} to {times[-1]}). "
                    'Pass "auto", None, or a list such as [slice("2020-03", "2021-06")].'
                ) from None
    return marked


def _is_outside(key: Any, times: pd.Index) -> bool:
    try:
        return bool((times < key).all() or (times > key).all())
    except (TypeError, ValueError):
        return False


def blanked(sample: Sample, cells: BoolArray) -> Sample:
    """With these cells as gaps, except in a region that would have nothing left."""
    cells = cells & sample.observed & (sample.observed & ~cells).any(axis=0) & ~sample.constant
    if not cells.any():
        return sample
    values = np.where(cells, np.nan, sample.panel.values)
    return replace(sample, panel=replace(sample.panel, values=values))


def _found(sample: Sample, sp: int, expected: BoolArray) -> BoolArray:
    """Cells (periods, regions). No shock starts in an `expected` row, such as a holiday."""
    cells, values = np.zeros(sample.observed.shape, dtype=bool), sample.panel.values
    if sample.periods < max(_FEWEST_PERIODS, _FEWEST_CYCLES * sp + 1):
        return cells
    if positive := bool(sample.non_negative.all()):
        values = np.log(values / region_sizes(values) + _LOG_SHIFT)
    else:
        values = values / region_sizes(np.diff(values, axis=0))
    some = values[:, sampled_regions(sample)]
    surprises = _unseasonal(_typical(np.diff(some, axis=0))[:, None], sp)[:, 0]
    spread, episodes, row = _spread(surprises[:, None])[0], [], 1
    while row < sample.periods and spread > 0:
        jumps = abs(surprises[row - 1]) > _JUMP * spread and not expected[row]
        episode = _episode(some, surprises, row, spread, sp, positive) if jumps else None
        episodes += [episode] if episode else []
        row = (episode.stop if episode else row) + 1
    for episode in episodes if len(episodes) <= max(2, _MOST_EPISODES * sample.periods) else ():
        cells[episode] = True
    if positive and not expected[-1]:
        whole, own = _under_reported(values, sp, surprises, cells[:, 0])
        cells[-1] |= whole | (own & _beyond_chance(sample.panel.values, sp))
    return cells


def _under_reported(
    logs: FloatArray, sp: int, common: FloatArray, abnormal: BoolArray
) -> tuple[BoolArray, BoolArray]:
    """A fall in the last period alone, beyond experience: of the whole panel, and by region."""

    def fell(surprises: FloatArray, margin: float) -> BoolArray:
        past = np.where((abnormal[1:-1] | abnormal[:-2])[:, None], np.nan, surprises[:-1])
        rank = int(_RARE * len(past)) if margin == 1 else 0
        spread, record = _spread(past), np.minimum(np.sort(past, axis=0)[rank], _LAST_FALL)
        fall = surprises[-1] + np.fmax(surprises[-2], 0)  # the way back from a spike is no fall
        return (
            ~abnormal[-2]
            & (spread > 0)
            & (fall < np.minimum(-_LAST_JUMP * spread, margin * record))
        )

    return fell(common[:, None], 1), fell(_unseasonal(np.diff(logs, axis=0), sp), _REGION_MARGIN)


def _beyond_chance(values: FloatArray, sp: int) -> BoolArray:
    """Whether each last value fell by more than a count would. From 4 to 0 is huge in logs only."""
    steps = np.abs(np.diff(values, axis=0))
    unit = np.fmin.reduce(np.where(steps > 0, steps, np.nan), axis=0)  # tiny, unless y is counts
    before = np.fmin(values[-2], values[-1 - sp])
    return before - values[-1] > _LAST_JUMP * np.sqrt(unit * before)


def _episode(
    values: FloatArray, surprises: FloatArray, start: int, spread: float, sp: int, logs: bool
) -> slice | None:
    """The rows from a jump at `start` until all is normal again, if it ever is."""
    path = np.cumsum(surprises[start - 1 : start + _OUTLIER_PERIODS])
    near = np.minimum(_UNDONE * np.maximum.accumulate(np.abs(path)), _JUMP * spread)
    if (back := np.abs(path) < near).any():
        return slice(start, start + int(back.argmax()))
    down = -np.sign(path[0])  # a surge, as of unemployment, is a collapse upside down
    if start > 1 and down * surprises[start - 2] < -_ONSET * spread:
        start -= 1
    if start < sp or not logs:
        return None
    end = _end_of_collapse(down * values, down * surprises, start, sp)
    return slice(start, end) if end else None


def _end_of_collapse(values: FloatArray, surprises: FloatArray, start: int, sp: int) -> int | None:
    path = np.cumsum(surprises[start - 1 : start + _OUTLIER_PERIODS])
    # Each later period against the same season of the last cycle before the fall.
    rows = np.arange(start, min(len(values), start + len(values) // 2))
    gaps = _typical(values[rows] - values[start - sp + (rows - start) % sp])
    depth = np.fmin.accumulate(gaps)
    low = gaps <= np.maximum(_REMAINING * depth, -_MOST_REMAINING)
    # It is over once no relapse follows within half a cycle.
    relapse = np.convolve(low, np.ones(sp // 2 + 1))[sp // 2 :] > 0
    if not (over := ~relapse & ~np.isnan(gaps) & (depth < 0)).any():
        return None
    # Growth goes on meanwhile, so the last stretch of a recovery may lie above the old level.
    remaining = np.maximum(_REMAINING * depth, -_MOST_REMAINING / 2)
    over &= gaps >= np.nanmedian(gaps[over][:sp]) + remaining
    end, fall = start + int(over.argmax()), np.nanmin(path)
    # A recession builds up slowly, and the way back from a peak leads below nothing.
    sudden = fall < min(_SUDDEN * depth[end - start], _LEAST_FALL)
    if not (sudden and depth[: len(path)][-1] < _SUDDEN * fall):
        return None
    # A spell of clean air starts no faster than other spells.
    others = np.nan_to_num(np.delete(surprises, np.s_[start - 1 : end]))
    for span in (2, len(path)):
        usual = np.quantile(np.convolve(others, np.ones(span)), min(_RARE, _RIVALS / len(others)))
        if np.fmin.reduce(path[:span]) < _EXCEPTIONAL * usual:
            return end
    return None


def _typical(values: FloatArray) -> FloatArray:
    """Each period's median over regions; NaN unless at least half of the usual number report."""
    seen = ~np.isnan(values)
    enough = seen.sum(axis=1) >= max(seen.sum(axis=1).max() / 2, 1)
    return np.where(enough, masked_median(values.T, seen.T), np.nan)


def _unseasonal(changes: FloatArray, sp: int) -> FloatArray:
    """Less each season's median, which the last period has no part in."""
    past = np.pad(changes[:-1], ((0, -(len(changes) - 1) % sp), (0, 0)), constant_values=np.nan)
    cycles = past.reshape(-1, sp * changes.shape[1])
    usual = masked_median(cycles, ~np.isnan(cycles)).reshape(sp, -1)
    return changes - usual[np.arange(len(changes)) % sp]


def _spread(values: FloatArray) -> FloatArray:
    """By column: a standard deviation from the 80% point, as a season's median is often exact."""
    ranked, counts = np.sort(np.abs(values), axis=0), np.sum(~np.isnan(values), axis=0)
    return np.take_along_axis(ranked, (0.8 * (counts[None] - 1)).astype(int), axis=0)[0] / 1.28
