"""The setting `shocks`, for the forecasters that set abnormal periods aside."""

from typing import Any

import numpy as np
import pandas as pd

from ..._checks import listing
from ..._typing import BoolArray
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
        cells, times = shocks.cells, sample.panel.times
        if message := _check_shocks(self.shocks, cells, sample):
            self._warn(message, DataWarning)
        self.shocks_ = times[cells.any(axis=1)]
        self._shocks_found = _describe_shocks(cells, times, sample.regions)
        return shocks

    def _advice_if_implausible(self) -> str:
        return "Check the last values of y, name any abnormal periods in shocks, or shorten fh."


def _check_shocks(shocks: Any, cells: BoolArray, sample: Sample) -> str | None:
    """What to warn of, given the `cells` that the setting `shocks` stands for."""
    times, values = sample.panel.times, sample.panel.values
    if shocks is None or is_auto(shocks):
        if not cells[-1].any():
            return None
        low = np.nansum((values[-1] - sample.levels[-2])[cells[-1]]) < 0
        return (
            f"y is far too {'low' if low else 'high'} in {times[-1]} "
            f"({listing(sample.regions[cells[-1]])}), so those values were taken as "
            f"{'incomplete' if low else 'wrong'} and left out. If the change is real and will "
            "last, set shocks=None."
        )
    if np.sum(~cells[:, 0]) < 3:
        raise ValueError("shocks leaves fewer than 3 periods of y. Name fewer.")
    idle = [repr(key) for key, rows in named_shocks(shocks, times) if not rows.size]
    if not idle:
        return None
    return f"shocks names no period of y ({times[0]} to {times[-1]}) with {listing(idle)}."


def _describe_shocks(cells: BoolArray, times: pd.Index, regions: pd.Index) -> str:
    """Runs of whole periods, then the regions whose last value alone is abnormal."""
    whole, labels = np.asarray(cells.all(axis=1)), times.astype(str)
    runs = np.flatnonzero(np.diff(np.r_[False, whole, False])).reshape(-1, 2)
    parts = [labels[a] if b == a + 1 else f"{labels[a]} to {labels[b - 1]}" for a, b in runs]
    if cells[-1].any() and not whole[-1]:
        parts.append(f"{labels[-1]} in {listing(regions[cells[-1]])}")
    return listing(parts, 10) or "none"
