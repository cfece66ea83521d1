"""Zeros that mean "not open", and are no small values."""

from typing import NamedTuple

import numpy as np

from ...._typing import BoolArray, FloatArray, IntArray
from ....panel._sample import Sample
from .._constants import JUMP, NOTABLE
from ._cycles import step_in_days
from ._surprises import count_unit, usual_change

_UNLIKELY = 1e-4  # that a season is always zero by chance


class Closures(NamedTuple):
    regions: IntArray  # that have such zeros; the other fields are of these
    launch: IntArray  # the first row after the zeros that pad the start
    closed: BoolArray  # whether it has ended in zeros
    seasons: BoolArray  # (cycle, regions) in which it is always shut, as on Sundays

    def padding(self, sample: Sample) -> BoolArray:
        """(periods, regions) where a zero would mislead. Those that most regions share do not."""
        rows, few = np.arange(sample.periods), 2 * self.seasons.sum(axis=1) < sample.size
        shut = self.closed | (self.seasons & few[:, None])[rows % len(few)]
        return shut | (rows[:, None] < self.launch)


def closures(sample: Sample, sp: int) -> Closures | None:
    zeros = sample.panel.values == 0
    regions = np.flatnonzero(zeros.any(axis=0) & sample.non_negative & ~sample.constant)
    values, zeros = sample.panel.values[:, regions], zeros[:, regions]
    rows, positive = np.arange(sample.periods)[:, None], values > 0
    first, last = positive.argmax(axis=0), sample.periods - 1 - positive[::-1].argmax(axis=0)
    inside = (first <= rows) & (rows <= last)

    days = step_in_days(sample.panel.calendar)
    seasons = _always_zero(values, inside, round(7 / days) if days and days < 1 < sp else sp)
    zeros &= ~seasons[rows[:, 0] % len(seasons)]
    before, after = (np.sum(zeros & side, axis=0) > 1 for side in (rows < first, rows > last))
    # Counts that come and go, or that fade in and out, have ordinary zeros.
    steady = ~(zeros & inside).any(axis=0) & (before != after) & (positive.sum(axis=0) > 1)
    edges = np.take_along_axis(values, np.array([first, last]), axis=0)
    usual = usual_change(np.where(positive, values, np.nan), sp)
    sudden = edges > np.fmax(JUMP * count_unit(values), NOTABLE * usual)
    launched, closed = steady & [before, after] & sudden
    closed &= 2 * closed.sum() < sample.size  # where most are shut, it is a shock
    if not (kept := launched | closed | seasons.any(axis=0)).any():
        return None
    return Closures(regions[kept], (first * launched)[kept], closed[kept], seasons[:, kept])


def _always_zero(values: FloatArray, inside: BoolArray, cycle: int) -> BoolArray:
    """(cycle, regions), judged by how often the region's other seasons are zero."""

    def by_season(cells: BoolArray) -> IntArray:
        padded = np.pad(cells & inside, ((0, -len(cells) % cycle), (0, 0)))
        return padded.reshape(len(padded) // cycle, cycle, cells.shape[1]).sum(axis=0)

    zeros, others = by_season(values == 0), by_season(values > 0)
    chance = (np.sum(zeros * (others > 0), axis=0) + 1) / (
        np.sum((zeros + others) * (others > 0), axis=0) + 2
    )
    return (others == 0) & (chance**zeros < _UNLIKELY)
