"""The `__total` rows that sktime's Aggregator adds to a hierarchy."""

import numpy as np
import pandas as pd

from .._typing import BoolArray, FloatArray

TOTAL = "__total"


def is_aggregate(regions: pd.Index) -> BoolArray:
    """Whether each region is a sum of others: its label is "__total" in some level."""
    return np.asarray(_is_total(_levels(regions)).any(axis=1))


def with_member_means(values: FloatArray, regions: pd.Index) -> FloatArray:
    """`values` (leaves, k) as (regions, k), each aggregate taking the mean of its members."""
    levels = _levels(regions)
    totals = _is_total(levels)
    leaves = ~totals.any(axis=1)
    codes = np.column_stack([level.factorize()[0] for level in levels])
    result, leaf_codes = np.empty((len(regions), values.shape[1])), codes[leaves]
    result[leaves] = values
    for row in np.flatnonzero(~leaves):
        members = ((leaf_codes == codes[row]) | totals[row]).all(axis=1)
        result[row] = (values[members] if members.any() else values).mean(axis=0)
    return result


def _levels(regions: pd.Index) -> list[pd.Index]:
    flat = regions.nlevels == 1 and regions.dtype == object and len(regions)
    if flat and all(isinstance(region, tuple) for region in regions):
        regions = pd.MultiIndex.from_tuples(regions)
    return [regions.get_level_values(level) for level in range(regions.nlevels)]


def _is_total(levels: list[pd.Index]) -> BoolArray:
    """(regions, levels)."""
    return np.column_stack(
        [
            level.isin([TOTAL])
            if level.dtype.kind in "OU" and TOTAL in level
            else np.zeros(len(level), dtype=bool)
            for level in levels
        ]
    )
