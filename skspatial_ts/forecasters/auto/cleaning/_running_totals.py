"""Running totals, which are forecast through their increments."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...._checks import listing
from ...._typing import FloatArray, IntArray
from ....panel._gaps import carry_forward, fill_gaps
from ....panel._sample import Sample
from ....solvers.estimation._masked import after_last_report
from .._constants import JUMP
from ._sizes import sampled_regions
from ._surprises import shifted

_STALLS_PER_FALL = 30  # a quantity that can fall would do so about as often as it stalls


def is_cumulative(setting: Any, sample: Sample) -> bool:
    """For "auto": whether y often comes near to a halt, but hardly ever falls."""
    if isinstance(setting, bool | np.bool_):
        if setting and (never := ~(np.diff(sample.panel.values, axis=0) >= 0).any(axis=0)).any():
            raise ValueError(
                f"cumulative=True needs two successive values that do not fall, which y lacks in "
                f"{listing(sample.regions[never])}. Drop those regions, or set cumulative=False."
            )
        return bool(setting)
    if not (isinstance(setting, str) and setting == "auto"):
        raise ValueError(f'cumulative must be "auto", True or False; got {setting!r}.')
    steps = np.diff(sample.panel.values[:, sampled_regions(sample)], axis=0)
    largest = np.fmax.accumulate(steps, axis=0)
    stalls, falls = np.sum((steps >= 0) & (steps < largest / JUMP)), np.sum(steps < 0)
    # A price list or a head count rises in a few steps, and is no total of anything.
    busy = 2 * np.sum(steps > 0) > np.sum(steps == 0)
    usable = (np.diff(sample.panel.values, axis=0) >= 0).any(axis=0).all
    return bool(stalls >= _STALLS_PER_FALL * (falls + 1) and busy and usable())


def increments(totals: Sample) -> Sample:
    """A fall is a correction, and no increment."""
    steps = totals.panel.values - shifted(totals.panel.values, 1)
    return replace(totals, panel=replace(totals.panel, values=np.where(steps >= 0, steps, np.nan)))


def starting_values(totals: Sample, rows: IntArray, sp: int) -> tuple[FloatArray, FloatArray]:
    """(rows, regions): the last totals reported before each row, and what they have grown since."""
    values, origins = totals.panel.values, rows.clip(1, totals.periods) - 1
    unreported = np.zeros((1, totals.size))
    if (late := after_last_report(totals.observed)).any():
        unreported = np.cumsum(
            fill_gaps(increments(totals).panel.values, sp).clip(0) * late, axis=0
        )[origins]
    return carry_forward(values)[origins], unreported


def accumulated(values: FloatArray, rows: IntArray, periods: int) -> FloatArray:
    """The sums of the increments `values` of `rows`, which skip no step after the history."""
    result, later = values.copy(), rows >= periods
    result[later] = np.cumsum(values[later], axis=0)
    return result


def accumulated_scales(
    scales: FloatArray, rows: IntArray, periods: int, persistence: float
) -> FloatArray:
    """Those of the same sums, where the errors of successive steps have this correlation."""
    result, variance, carried = scales.copy(), 0.0, 0.0
    for row in np.flatnonzero(rows >= periods):
        variance = variance + scales[row] * (scales[row] + 2 * carried)
        result[row], carried = np.sqrt(variance), persistence * (carried + scales[row])
    return result
