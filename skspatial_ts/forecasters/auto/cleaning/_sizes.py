"""The regions' sizes, and the sample of regions from which shared things are learned."""

import numpy as np

from ...._typing import FloatArray, IntArray
from ....panel._sample import Sample

_MOST_SAMPLED_REGIONS = 500  # bounds the cost of estimating the shared coefficients


def sampled_regions(sample: Sample) -> IntArray:
    return sample.some_regions(_MOST_SAMPLED_REGIONS)


def column_chunks(values: FloatArray) -> list[slice]:
    """Each stays in the cache."""
    width = max(2**17 // len(values), 1)
    return [slice(first, first + width) for first in range(0, values.shape[1], width)]


def region_sizes(values: FloatArray) -> FloatArray:
    """Each region's mean absolute value, or 1 for a region of zeros."""
    sizes = np.abs(values)
    sizes[gaps := np.isnan(sizes)] = 0
    sizes = sizes.sum(axis=0) / np.maximum(len(values) - gaps.sum(axis=0), 1)
    return np.where(sizes > 0, sizes, 1)
