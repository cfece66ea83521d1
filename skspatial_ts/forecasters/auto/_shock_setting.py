"""The setting `shocks`, for the forecasters that set abnormal periods aside."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._checks import listing
from ...exceptions import DataWarning
from ...panel._sample import Sample
from ..base._forecaster import PanelForecaster
from .cleaning._holidays import Holidays
from .cleaning._shocks import ShockCells, is_auto, named_shocks, shock_cells


class ShockForecaster(PanelForecaster):
    """Finds the shocks, warns of the doubtful ones, and records them in `shocks_`."""

    shocks: Any
    sp_: int
    _holidays = Holidays()

    def _find_shocks(self, sample: Sample) -> ShockCells:
        return shock_cells(self.shocks, sample, self.sp_, self._holidays)

    def _record_shocks(self, sample: Sample) -> ShockCells:
        shocks = self._find_shocks(sample)
        named = self.shocks is not None and not is_auto(self.shocks)
        doubts = _check_named(self.shocks, shocks, sample) if named else _doubts(shocks, sample)
        for message in doubts:
            self._warn(message, DataWarning)
        rows = np.union1d(np.flatnonzero(shocks.periods), shocks.outliers[0])
        self.shocks_, self._shocks_found = sample.panel.times[rows], _describe(shocks, sample)
        return shocks

    def _advice_if_implausible(self) -> str:
        return "Check the last values of y, name any abnormal periods in shocks, or shorten fh."


def _doubts(shocks: ShockCells, sample: Sample) -> Iterator[str]:
    """What was found, where the user may know better."""
    rows, columns = shocks.outliers
    last = np.arange(sample.size) if shocks.periods[-1] else columns[rows == sample.periods - 1]
    if last.size:
        low = np.nansum((sample.panel.values[-1] - sample.levels[-2])[last]) < 0
        yield (
            f"y is far too {'low' if low else 'high'} in {sample.panel.times[-1]} "
            f"({listing(sample.regions[last])}), so those values were taken as "
            f"{'incomplete' if low else 'wrong'} and left out. If the change is real and will "
            "last, set shocks=None."
        )
    if (closures := shocks.closures) is None:
        return
    regions = sample.regions[closures.regions]
    if closures.launch.any():
        yield (
            f"y begins with zeros in {listing(regions[closures.launch > 0])}, which were taken as "
            "padding and left out. Make them NaN if so, or else set shocks=None."
        )
    if closures.closed.any():
        yield (
            f"y has ended in zeros in {listing(regions[closures.closed])}, taken as closed and "
            "forecast as zero. If the values are missing or will return, make the zeros NaN."
        )


def _check_named(named: Any, shocks: ShockCells, sample: Sample) -> Iterator[str]:
    if np.sum(~shocks.periods) < 3:
        raise ValueError("shocks leaves fewer than 3 periods of y. Name fewer.")
    times = sample.panel.times
    if idle := [repr(key) for key, rows in named_shocks(named, times) if not rows.size]:
        yield f"shocks names no period of y ({times[0]} to {times[-1]}) with {listing(idle)}."


def _describe(shocks: ShockCells, sample: Sample) -> str:
    """Runs of whole periods, then single values from the latest on, then zeros."""
    labels, regions, (rows, columns) = (
        sample.panel.times.astype(str),
        sample.regions,
        shocks.outliers,
    )
    runs = np.flatnonzero(np.diff(np.r_[False, shocks.periods, False])).reshape(-1, 2)
    parts = [labels[a] if b == a + 1 else f"{labels[a]} to {labels[b - 1]}" for a, b in runs]
    parts += [
        f"{labels[t]} in {listing(regions[columns[rows == t]])}" for t in np.unique(rows)[::-1]
    ]
    if shocks.closures is not None:
        parts.append(f"the zeros of {listing(regions[shocks.closures.regions])}")
    return listing(parts, 10) or "none"
