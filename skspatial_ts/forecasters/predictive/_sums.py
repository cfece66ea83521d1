"""Sums over regions and periods of any predictive distribution."""

import numpy as np
from scipy import sparse

from ..._checks import check_memory
from ..._typing import FloatArray, Seed
from ._constrained import Constrained
from ._predictive import Predictive


def sum_quantiles(
    predictive: Predictive | Constrained,
    over_rows: FloatArray,
    over_regions: sparse.csr_array,
    levels: FloatArray,
    n: int,
    seed: Seed,
    weights: FloatArray | None = None,
) -> FloatArray:
    """(levels, sums, times), where `over_rows` is (times, rows) and `over_regions` (sums, regions).

    Cells count by their `weights` (rows, regions). A sum of one cell has that cell's own quantiles.
    The others are read from `n` paths.
    """
    result = np.empty((len(levels), over_regions.shape[0], len(over_rows)))
    one_region, one_row = np.diff(over_regions.indptr) == 1, over_rows.sum(axis=1) == 1
    drawn = np.flatnonzero(~(one_region & one_row.all()))
    if len(drawn):
        check_memory(len(drawn) * len(over_rows) * n, "These sums", "Lower n.")
        summing, parts = over_regions[drawn], []
        for chunk in predictive.draw(n, seed):
            chunk = chunk if weights is None else chunk * weights[..., None]
            parts.append(np.tensordot(over_rows, np.stack([summing @ row for row in chunk]), 1))
        method = "inverted_cdf" if predictive.discrete else "linear"
        paths = np.concatenate(parts, axis=2)
        result[:, drawn] = np.quantile(paths, levels, -1, method=method).swapaxes(1, 2)  # type: ignore[call-overload]
    if one_region.any() and one_row.any():
        regions = over_regions.indices[over_regions.indptr[:-1][one_region]]
        own = predictive.quantiles(levels) * (1 if weights is None else weights[..., None])
        own = own[over_rows[one_row].argmax(axis=1)][:, regions]
        result[np.ix_(np.arange(len(levels)), one_region, one_row)] = own.T
    return result
