"""Statistics by column of (periods, regions) arrays, over the cells that a mask marks."""

import numpy as np

from ..._typing import BoolArray, FloatArray

TINY = 1e-12  # for values relative to each region's size, this is rounding


def masked_mean(values: FloatArray, real: BoolArray) -> FloatArray:
    return np.sum(values * real, axis=0) / np.maximum(real.sum(axis=0), TINY)


def masked_median(values: FloatArray, real: BoolArray) -> FloatArray:
    """By column; 0 where nothing is real."""
    ranked, count = np.sort(np.where(real, values, np.inf), axis=0), real.sum(axis=0)
    middle = np.take_along_axis(ranked, np.array([(count - 1) // 2, count // 2]), axis=0)
    return np.where(count > 0, middle.mean(axis=0), 0)


def typical_size(values: FloatArray, real: BoolArray) -> FloatArray:
    """The mean absolute value by column, with outliers capped."""
    sizes = np.abs(values)
    return masked_mean(np.minimum(sizes, 4 * masked_mean(sizes, real)), real) + TINY


def after_last_report(seen: BoolArray) -> BoolArray:
    """The cells after each region's last value."""
    return np.logical_and.accumulate(~seen[::-1], axis=0)[::-1]
