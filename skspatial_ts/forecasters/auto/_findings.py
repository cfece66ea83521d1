"""What AutoSpatial found, in plain words."""

import numpy as np
import pandas as pd

from ..._checks import listing
from ..._typing import BoolArray


def describe_gain(gain: float) -> str:
    if np.isnan(gain):
        return "not used"
    return f"{'lowered' if gain >= 0 else 'raised'} the error by {abs(gain):.1%}"


def describe_cycles(cycles: list[float]) -> str:
    return ", ".join(f"{round(cycle, 2):g}" for cycle in cycles) or "none"


def describe_shocks(cells: BoolArray, times: pd.Index, regions: pd.Index) -> str:
    """Runs of whole periods, then the regions whose last value alone is abnormal."""
    whole, labels = np.asarray(cells.all(axis=1)), times.astype(str)
    runs = np.flatnonzero(np.diff(np.r_[False, whole, False])).reshape(-1, 2)
    parts = [labels[a] if b == a + 1 else f"{labels[a]} to {labels[b - 1]}" for a, b in runs]
    if cells[-1].any() and not whole[-1]:
        parts.append(f"{labels[-1]} in {listing(regions[cells[-1]])}")
    return listing(parts, 10) or "none"
