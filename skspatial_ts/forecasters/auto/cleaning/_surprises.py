"""What it means for a value to be far off, and the values that are.

A value is far off if it lies well outside all that it could have been expected to resemble, and by
many standard deviations: Hampel's identifier, with a range in place of the median.
"""

from collections.abc import Iterable

import numpy as np

from ...._typing import BoolArray, FloatArray
from ....panel._gaps import carry_forward
from ....solvers.estimation._masked import MAD_TO_SD, masked_median
from .._constants import JUMP
from ._sizes import region_sizes

_FACTOR = 1.5  # beyond that range
_RARE = 0.01  # of the periods, but at least two; more frequent jumps are part of the process
_LOG_SHIFT = 0.01  # of a region's size, so that a zero has a log


def relative_logs(values: FloatArray) -> FloatArray:
    return np.log(values.clip(0) / region_sizes(values) + _LOG_SHIFT)


def largest_ordinary(changes: FloatArray) -> FloatArray:
    """By column, the largest size beside those of the rare outliers, which each make two."""
    rare = 2 * max(2, int(_RARE * len(changes)))
    return np.sort(np.nan_to_num(np.abs(changes)), axis=0)[-1 - rare]


def is_positive(values: FloatArray) -> bool:
    """A few negative values are corrections, in a quantity that cannot be negative."""
    return bool(np.mean(values < 0) < _RARE)


def outliers(values: FloatArray, common: FloatArray, scatter: FloatArray, sp: int) -> BoolArray:
    """The single values (periods, regions) that are far off, such as typing errors.

    The panel's logs follow the path `common`, and its regions' changes `scatter` around that.
    """
    logs, found = relative_logs(values), np.zeros(values.shape, dtype=bool)
    suspect = np.abs(excess := _beyond_all(logs, sp)) > np.log(_FACTOR)
    columns = np.flatnonzero(suspect.any(axis=0))
    values, own = values[:, columns], logs[:, columns] - common[:, None]
    usual = usual_change(own, sp)
    limit = JUMP * np.maximum(np.where(usual > 0, usual, np.inf), scatter[:, None])
    limit = np.maximum(limit, largest_ordinary(np.diff(own, axis=0)))
    far = np.abs(beyond(own, _around(own, sp))) > limit
    # Among zeros the logs are too noisy to show even a thousandfold value.
    second = np.sort(np.nan_to_num(values), axis=0)[-2]
    far |= (values > JUMP * second) & (second > 0)
    # From 4 to 0 is huge in logs only.
    unit, expected = count_unit(values), region_sizes(values) * np.exp((logs - excess)[:, columns])
    far &= suspect[:, columns] & (
        np.abs(values - expected) > JUMP * np.sqrt(unit * (expected + unit))
    )
    found[:, columns] = far
    return found


def last_is_far_off(logs: FloatArray, sp: int) -> bool:
    """Whether the typical region's last value is beyond the range that it should resemble."""
    return bool(np.abs(typical(_beyond_all(logs, sp))[-1]) > np.log(_FACTOR))


def jumps(logs: FloatArray, sp: int) -> tuple[FloatArray, float]:
    """How far the typical change into each period is from its season's in the two cycles before.

    Also returned is the standard deviation of such a change.
    """
    changes = typical(logs - shifted(carry_forward(logs), 1))
    earlier = [shifted(changes, sp), np.nan_to_num(shifted(changes, 2 * sp))]
    usual = spread((changes - earlier[0])[:, None])[0] / np.sqrt(2)
    return np.where(np.isnan(earlier[0]), 0, beyond(changes, earlier)), float(usual)


def beyond(values: FloatArray, references: Iterable[FloatArray]) -> FloatArray:
    """The signed distance from the range of the `references`; 0 inside it, or in a gap."""
    low, high = np.full((2, *values.shape), np.nan)
    for reference in references:
        np.fmin(low, reference, out=low)
        np.fmax(high, reference, out=high)
    return np.fmax(values - high, 0) + np.fmin(values - low, 0)


def _beyond_all(logs: FloatArray, sp: int) -> FloatArray:
    """A fall to the usual level, as at the end of an epidemic, is never far off."""
    return beyond(logs, [*_around(logs, sp), masked_median(logs, ~np.isnan(logs))])


def _around(values: FloatArray, sp: int) -> list[FloatArray]:
    """Two periods on either side, and the same season of the adjacent cycles."""
    return [shifted(values, side * lag) for lag in {1, 2, sp} for side in (1, -1)]


def shifted(values: FloatArray, lag: int) -> FloatArray:
    """Each row holds the one `lag` rows earlier, or NaN."""
    result, kept = np.full(values.shape, np.nan), max(len(values) - abs(lag), 0)
    if lag > 0:
        result[lag:] = values[:kept]
    else:
        result[:kept] = values[-lag:]
    return result


def usual_change(values: FloatArray, sp: int) -> FloatArray:
    """By region, the spread of its changes from the last period or cycle, whichever is less."""
    return np.fmin(*(spread(values - shifted(values, lag)) for lag in (1, sp)))


def count_unit(values: FloatArray) -> FloatArray:
    """By region, the smallest difference of two values: tiny, unless y holds counts."""
    steps = np.diff(np.sort(values, axis=0), axis=0)
    return np.fmin.reduce(np.where(steps > 0, steps, np.nan), axis=0, initial=np.nan)


def typical(values: FloatArray) -> FloatArray:
    """Each period's median over regions; NaN unless at least half of the usual number report."""
    seen = ~np.isnan(values)
    enough = seen.sum(axis=1) >= max(seen.sum(axis=1).max() / 2, 1)
    return np.where(enough, masked_median(values.T, seen.T), np.nan)


def spread(values: FloatArray) -> FloatArray:
    """By column: a robust standard deviation; NaN without values."""
    seen = ~np.isnan(values)
    deviations = np.abs(values - masked_median(values, seen))
    return np.where(seen.any(axis=0), MAD_TO_SD * masked_median(deviations, seen), np.nan)
