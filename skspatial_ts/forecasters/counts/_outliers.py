"""Single counts that no outbreak explains, such as a backlog or a code of 999."""

import numpy as np
from scipy.ndimage import maximum_filter

from ..._typing import BoolArray, FloatArray

_FEWEST_PERIODS, _HIGH = 20, 0.99
_OVER_HIGH, _OVER_ADJACENT, _LEAST = 3, 8, 20
_ADJACENT = np.array([[1, 1, 0, 1, 1]]).T


def isolated_spikes(values: FloatArray) -> BoolArray:
    """Far above the region's high values, and above the two periods on either side.

    The likelihood's score has no bound, so one of these would move every region's forecast. The
    last count is never one, as it may be the start of an outbreak.
    """
    filled = np.nan_to_num(values)
    adjacent = maximum_filter(filled, footprint=_ADJACENT, mode="constant")
    spikes = (filled > _OVER_ADJACENT * adjacent + _LEAST) & ~np.isnan(np.roll(values, -1, axis=0))
    spikes[-1] = False
    for region in np.flatnonzero(spikes.any(axis=0)):
        seen = values[~np.isnan(values[:, region]), region]
        high = np.quantile(seen, _HIGH, method="lower") if len(seen) >= _FEWEST_PERIODS else np.inf
        spikes[:, region] &= filled[:, region] > _OVER_HIGH * high
    return spikes
