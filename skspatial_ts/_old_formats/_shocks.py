"""The shocks that format 2 set aside. It did not store them, so its forecasts need these rules."""

import numpy as np

from .._typing import BoolArray, FloatArray
from ..forecasters.auto.cleaning._shocks import ShockCells
from ..forecasters.auto.cleaning._sizes import region_sizes, sampled_regions
from ..forecasters.auto.cleaning._surprises import typical
from ..panel._sample import Sample
from ..solvers.estimation._masked import masked_mean, masked_median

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

_LOG_SHIFT = 0.01  # of a region's size, so that a zero has a log
_LAST_JUMP = 5  # in robust standard deviations of a change
_FALL = np.log(0.6)  # a last value must also be this far below what was expected
_DEEP_FALL = np.log(0.3)  # and a mean this far, which one region among a few cannot bring about
_MOST_REGIONS = 5000  # are enough to tell what the panel did
_MARGIN = 1.5  # by which a record must be broken, where chance or the season may set one


def find_shocks(sample: Sample, sp: int, expected: BoolArray) -> ShockCells:
    """A short jump in an `expected` row, such as a holiday, is none."""
    periods, last = np.zeros(sample.periods, dtype=bool), np.zeros(sample.size, dtype=bool)
    values = sample.panel.values
    if sample.periods < max(_FEWEST_PERIODS, sp + 3):
        return ShockCells(periods)
    seasons_known = sample.periods > _FEWEST_CYCLES * sp
    if positive := bool(np.mean(values < 0) < _STRAY_NEGATIVES):
        values = np.log(values.clip(0) / region_sizes(values) + _LOG_SHIFT)
    else:
        values = values / region_sizes(np.diff(values, axis=0))
    some = values[:, sampled_regions(sample)]
    if seasons_known:
        for episode in _episodes(some, sp, positive, expected):
            periods[episode] = True
    if positive and not periods[-2]:
        last = _misreported(sample, values, sp, seasons_known, expected[-1], periods)
    return ShockCells(
        periods, np.array([[sample.periods - 1], [0]]) + np.outer([0, 1], np.flatnonzero(last))
    )


def _episodes(values: FloatArray, sp: int, logs: bool, expected: BoolArray) -> list[slice]:
    surprises = _unseasonal(typical(np.diff(values, axis=0))[:, None], sp)[:, 0]
    usual, episodes, row = _spread(surprises[:, None])[0], [], 1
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


def _misreported(
    sample: Sample,
    logs: FloatArray,
    sp: int,
    seasons_known: bool,
    expected: bool,
    abnormal: BoolArray,
) -> BoolArray:
    """By region: a change in the last period alone that is beyond experience.

    It is a fall of the panel or of the region, or a rise of the panel. An `expected` one, as on a
    holiday, must break the record by far.
    """
    usable = ~(abnormal[1:-1] | abnormal[:-2])[:, None]

    def fell(changes: FloatArray, least: float, margin: float) -> BoolArray:
        surprises = _unseasonal(changes, sp if seasons_known else 1)
        past = np.where(usable, surprises[:-1], np.nan)
        rank = int(_RARE * len(past)) if margin == 1 else 0
        usual, record = _spread(past), np.minimum(np.sort(past, axis=0)[rank], least / margin)
        fall = surprises[-1] + np.fmax(surprises[-2], 0)  # the way back from a spike is no fall
        return (usual > 0) & (fall < np.minimum(-_LAST_JUMP * usual, margin * record))

    changes, values = np.diff(logs, axis=0), sample.panel.values
    # A gap just before the last value must not hide it.
    changes[-1] = np.where(np.isnan(logs[-2]), logs[-1] - logs[-3], changes[-1])
    # Only a region whose last change is far below its largest can have fallen by surprise.
    low = changes[-1] - np.fmax.reduce(changes[:-1], axis=0, initial=0) < _MARGIN * _FALL
    alone = np.zeros(sample.size, dtype=bool)
    if low.any():
        alone[low] = fell(changes[:, low], _MARGIN * _FALL, _MARGIN) & _beyond_chance(
            values[:, low], sp
        )
    some = sample.some_regions(_MOST_REGIONS)
    logs, changes, values = logs[:, some], changes[:, some], values[:, some]
    margin, common = 1 if seasons_known and not expected else _MARGIN, typical(changes)[:, None]
    whole = fell(common, _FALL, margin) | fell(-common, _FALL, _MARGIN)
    # Among small counts the median change is noisy, or zero, and that of the mean is not.
    both = ~np.isnan(changes)
    if 2 * both[-1].sum() >= len(some):
        after, before = (
            masked_mean(np.nan_to_num(np.exp(x)).T, both.T) for x in (logs[1:], logs[:-1])
        )
        means = np.log(np.divide(after, before, out=np.full(len(after), np.nan), where=before > 0))
        totals = np.nansum(values[:, both[-1]], axis=1, keepdims=True)
        whole |= fell(means[:, None], _DEEP_FALL, margin) & _beyond_chance(totals, 1)
    return whole | alone


def _beyond_chance(values: FloatArray, sp: int) -> BoolArray:
    """Whether each last value fell by more than a count would. From 4 to 0 is huge in logs only."""
    steps = np.abs(np.diff(values, axis=0))
    unit = np.fmin.reduce(np.where(steps > 0, steps, np.nan), axis=0)  # tiny, unless y is counts
    before = np.fmin(values[-2], values[-1 - sp]).clip(0)
    return before - values[-1] > _LAST_JUMP * np.sqrt(unit * before)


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
