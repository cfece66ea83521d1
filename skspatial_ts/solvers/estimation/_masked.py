"""Statistics by column of (periods, regions) arrays, over the cells that a mask marks."""

import numpy as np

from ..._typing import AnyArray, BoolArray, FloatArray

TINY = 1e-12  # for values relative to each region's size, this is rounding
MAD_TO_SD = 1.48  # the MAD's consistency factor at the normal distribution
OUTLIER_CAP = 4  # in mean absolute values: about 3.2 standard deviations of a normal variable


def masked_mean(values: AnyArray, observed: BoolArray) -> FloatArray:
    if observed.shape == values.shape and observed.size and observed.all():
        return values.mean(axis=0)
    return np.sum(values * observed, axis=0) / np.maximum(observed.sum(axis=0), TINY)


def masked_median(values: FloatArray, observed: BoolArray) -> FloatArray:
    """By column; 0 where nothing is observed."""
    if observed.shape == values.shape and observed.size and observed.all():
        ranked = np.sort(values, axis=0)
        return (ranked[(len(values) - 1) // 2] + ranked[len(values) // 2]) / 2
    ranked, count = np.sort(np.where(observed, values, np.inf), axis=0), observed.sum(axis=0)
    middle = np.take_along_axis(ranked, np.array([(count - 1) // 2, count // 2]), axis=0)
    return np.where(count > 0, middle.mean(axis=0), 0)


def typical_size(values: FloatArray, observed: BoolArray) -> FloatArray:
    """The mean absolute value by column, with outliers capped."""
    sizes = np.abs(values)
    cap = OUTLIER_CAP * masked_mean(sizes, observed)
    return masked_mean(np.minimum(sizes, cap), observed) + TINY


def after_last_report(observed: BoolArray) -> BoolArray:
    """The cells after each region's last value."""
    return np.logical_and.accumulate(~observed[::-1], axis=0)[::-1]


def influence_of(values: FloatArray) -> FloatArray:
    """Below 1 for a region that has moved far less often than most: its scale is hardly known."""
    moves = np.sum(np.abs(np.diff(values, axis=0)) > 0, axis=0)
    return np.minimum(moves / max(np.median(moves) / 2, 1), 1)
