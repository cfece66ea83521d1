"""How far a change lies from the usual, and whether the last report is far off."""

import numpy as np

from ...._typing import BoolArray, FloatArray
from ....panel._sample import Sample
from ....solvers.estimation._masked import masked_mean, masked_median
from ._sizes import region_sizes, sampled_regions

LOG_SHIFT = 0.01  # of a region's size, so that a zero has a log
_JUMP = 5  # in robust standard deviations of a change
_RARE = 0.01  # the panel's fall must lie beyond this quantile of its past ones
_FALL = np.log(0.6)  # a last value must also be this far below what was expected
_DEEP_FALL = np.log(0.3)  # and a mean this far, which one region among a few cannot bring about
_UNDONE = -0.25  # an autocorrelation of changes: half their variance is then noise in the level
_MOST_REGIONS = 5000  # are enough to tell what the panel did
_MARGIN = 1.5  # by which a record must be broken, where chance or the season may set one


def misreported(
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
        surprises = unseasonal(changes, sp if seasons_known else 1)
        past = np.where(usable, surprises[:-1], np.nan)
        rank = int(_RARE * len(past)) if margin == 1 else 0
        usual, record = spread(past), np.minimum(np.sort(past, axis=0)[rank], least / margin)
        fall = surprises[-1] + np.fmax(surprises[-2], 0)  # the way back from a spike is no fall
        return (usual > 0) & (fall < np.minimum(-_JUMP * usual, margin * record))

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


def is_noisy(sample: Sample, sp: int) -> bool:
    """Whether the panel's changes tend to be undone by the next."""
    values = sample.panel.values[:, sampled_regions(sample)]
    changes = np.diff(values, axis=0)
    common = np.nan_to_num(unseasonal(typical(changes / region_sizes(changes))[:, None], sp)[:, 0])
    return bool(common[1:] @ common[:-1] < _UNDONE * (common @ common))


def _beyond_chance(values: FloatArray, sp: int) -> BoolArray:
    """Whether each last value fell by more than a count would. From 4 to 0 is huge in logs only."""
    steps = np.abs(np.diff(values, axis=0))
    unit = np.fmin.reduce(np.where(steps > 0, steps, np.nan), axis=0)  # tiny, unless y is counts
    before = np.fmin(values[-2], values[-1 - sp]).clip(0)
    return before - values[-1] > _JUMP * np.sqrt(unit * before)


def typical(values: FloatArray) -> FloatArray:
    """Each period's median over regions; NaN unless at least half of the usual number report."""
    seen = ~np.isnan(values)
    enough = seen.sum(axis=1) >= max(seen.sum(axis=1).max() / 2, 1)
    return np.where(enough, masked_median(values.T, seen.T), np.nan)


def unseasonal(changes: FloatArray, sp: int) -> FloatArray:
    """Less each season's median, which the last period has no part in."""
    past = np.pad(changes[:-1], ((0, -(len(changes) - 1) % sp), (0, 0)), constant_values=np.nan)
    cycles = past.reshape(-1, sp * changes.shape[1])
    usual = masked_median(cycles, ~np.isnan(cycles)).reshape(sp, -1)
    return changes - usual[np.arange(len(changes)) % sp]


def spread(values: FloatArray) -> FloatArray:
    """By column: a standard deviation from the 80% point, as a season's median is often exact."""
    ranked, counts = np.sort(np.abs(values), axis=0), np.sum(~np.isnan(values), axis=0)
    return np.take_along_axis(ranked, (0.8 * (counts[None] - 1)).astype(int), axis=0)[0] / 1.28
