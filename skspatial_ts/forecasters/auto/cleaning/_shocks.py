"""Abnormal periods: collapses that are over, panel-wide outliers, and a last report far off.

Once found they count as gaps, which keeps them out of seasons, weights and intervals. A fall that
has lasted and is not over may be the new level, so it stays.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...._typing import BoolArray, FloatArray, IntArray
from ....panel._sample import Sample
from ._holidays import Holidays
from ._sizes import region_sizes, sampled_regions
from ._surprises import LOG_SHIFT, misreported, spread, typical, unseasonal

_FEWEST_PERIODS, _FEWEST_CYCLES = 20, 3  # that show what a usual change, and a season, is
_JUMP = 7  # in robust standard deviations of a change
_STRAY_NEGATIVES = 0.005  # so small a share are corrections, in values that cannot be negative
_ONSET = 3  # the same, for the part of a jump that came in the period before
_OUTLIER_PERIODS, _UNDONE = 3, 0.3  # an outlier is back, within so long, to this share of its jump
_REMAINING, _MOST_REMAINING = 0.15, 0.1  # of its depth and in logs: a collapse is over below both
_SUDDEN = 0.5  # of a collapse's depth is reached in the periods that an outlier may last
_LEAST_FALL = -0.03  # in logs
_EXCEPTIONAL, _RARE = 2, 0.01  # and that fall is so many times this quantile of all others
_RIVALS = 2  # in a long history the quantile is lower, so that only so many falls lie beyond it
_MOST_EPISODES = 0.01  # per period, but at least two; more frequent ones are part of the process


class ShockCells(NamedTuple):
    periods: BoolArray  # in which all regions are abnormal
    last: BoolArray  # by region, whether its last value is

    @property
    def cells(self) -> BoolArray:
        """(periods, regions)."""
        cells = np.repeat(self.periods[:, None], len(self.last), axis=1)
        cells[-1] |= self.last
        return cells


def is_auto(shocks: Any) -> bool:
    return isinstance(shocks, str) and shocks == "auto"


def shock_cells(shocks: Any, sample: Sample, sp: int, holidays: Holidays) -> ShockCells:
    """What the setting `shocks` stands for.

    They are found from the sample alone, so that no forecast learns of a shock from its future.
    """
    rows = np.zeros(sample.periods, dtype=bool)
    if not is_auto(shocks):
        for _, named in named_shocks(() if shocks is None else shocks, sample.panel.times):
            rows[named] = True
        return ShockCells(rows, np.zeros(sample.size, dtype=bool))
    for x in (*holidays.terms(sample, 0), *sample.covariates().values()):
        moves = np.diff(x, axis=0, prepend=x[:1]).any(axis=1)
        rows |= moves & (moves.mean() < 0.5)  # an event that is marked is no shock
    return _found(sample, sp, rows)


def named_shocks(shocks: Any, times: pd.Index) -> Iterator[tuple[Any, IntArray]]:
    """Each of the user's entries with its rows: a period, a slice, or a pair (first, last)."""
    single = isinstance(shocks, slice) or pd.api.types.is_scalar(shocks) or _is_pair(shocks)
    if not single and pd.api.types.infer_dtype(list(shocks)) == "boolean":
        raise ValueError("shocks takes periods, not a mask. Pass y.index[mask].")
    rows = pd.Series(np.arange(len(times)), times)
    for key in [shocks] if single else shocks:
        try:
            yield key, np.atleast_1d(rows.loc[slice(*key) if _is_pair(key) else key])
        except (KeyError, TypeError, ValueError, pd.errors.IndexingError):
            if not _is_outside(key, times):  # as at some origins of a backtest
                raise ValueError(
                    f"shocks names {key!r}, which is no period of y ({times[0]} to {times[-1]}). "
                    'Pass "auto", None, or a list such as [slice("2020-03", "2021-06")].'
                ) from None
            yield key, np.arange(0)


def _is_pair(key: Any) -> bool:
    return isinstance(key, tuple) and len(key) == 2 and all(map(pd.api.types.is_scalar, key))


def _is_outside(key: Any, times: pd.Index) -> bool:
    try:
        return bool((times < key).all() or (times > key).all())
    except (TypeError, ValueError):
        return False


def blanked(sample: Sample, shocks: ShockCells) -> Sample:
    """With the shocks as gaps, except in a region that would have nothing left."""
    if not (shocks.periods.any() or shocks.last.any()):
        return sample
    cells = shocks.cells[: sample.periods]
    if len(cells) < sample.periods:  # they were found before an update
        cells = np.pad(cells, ((0, sample.periods - len(cells)), (0, 0)))
    cells = cells & sample.observed & (sample.observed & ~cells).any(axis=0) & ~sample.constant
    if not cells.any():
        return sample
    values = np.where(cells, np.nan, sample.panel.values)
    return replace(sample, panel=replace(sample.panel, values=values))


def _found(sample: Sample, sp: int, expected: BoolArray) -> ShockCells:
    """A short jump in an `expected` row, such as a holiday, is none."""
    periods, last = np.zeros(sample.periods, dtype=bool), np.zeros(sample.size, dtype=bool)
    values = sample.panel.values
    if sample.periods < max(_FEWEST_PERIODS, sp + 3):
        return ShockCells(periods, last)
    seasons_known = sample.periods > _FEWEST_CYCLES * sp
    if positive := bool(np.mean(values < 0) < _STRAY_NEGATIVES):
        values = np.log(values.clip(0) / region_sizes(values) + LOG_SHIFT)
    else:
        values = values / region_sizes(np.diff(values, axis=0))
    some = values[:, sampled_regions(sample)]
    if seasons_known:
        for episode in _episodes(some, sp, positive, expected):
            periods[episode] = True
    if positive and not periods[-2]:
        last = misreported(sample, values, sp, seasons_known, expected[-1], periods)
    return ShockCells(periods, last)


def _episodes(values: FloatArray, sp: int, logs: bool, expected: BoolArray) -> list[slice]:
    surprises = unseasonal(typical(np.diff(values, axis=0))[:, None], sp)[:, 0]
    usual, episodes, row = spread(surprises[:, None])[0], [], 1
    while row < len(values) and usual > 0:
        jumps = abs(surprises[row - 1]) > _JUMP * usual
        episode = _episode(values, surprises, row, usual, sp, logs) if jumps else None
        if episode and expected[row] and episode.stop - row <= _OUTLIER_PERIODS:
            episode = None
        episodes += [episode] if episode else []
        row = (episode.stop if episode else row) + 1
    return episodes if len(episodes) <= max(2, _MOST_EPISODES * len(values)) else []


def _episode(
    values: FloatArray, surprises: FloatArray, start: int, usual: float, sp: int, logs: bool
) -> slice | None:
    """The rows from a jump at `start` until all is normal again, if it ever is."""
    path = np.cumsum(surprises[start - 1 : start + 2 * _OUTLIER_PERIODS])
    near = np.minimum(_UNDONE * np.maximum.accumulate(np.abs(path)), _JUMP * usual)
    back = np.abs(path) < near
    outlier = (
        slice(start, start + int(back.argmax())) if back[: _OUTLIER_PERIODS + 1].any() else None
    )
    down = -np.sign(path[0])  # a surge, as of unemployment, is a collapse upside down
    begun = start > 1 and down * surprises[start - 2] < -_ONSET * usual
    if (
        (outlier and back[back.argmax() :].all() and not begun)
        or (first := start - int(begun)) < sp
        or not logs
    ):
        return outlier
    end = _end_of_collapse(down * values, down * surprises, first, sp)
    return slice(first, end) if end else outlier


def _end_of_collapse(values: FloatArray, surprises: FloatArray, start: int, sp: int) -> int | None:
    path = np.cumsum(surprises[start - 1 : start + _OUTLIER_PERIODS])
    # Each later period against the same season of the last cycle before the fall.
    rows = np.arange(start, min(len(values), start + len(values) // 2))
    gaps = typical(values[rows] - values[start - sp + (rows - start) % sp])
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
