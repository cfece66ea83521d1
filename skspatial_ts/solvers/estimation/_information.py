"""The information matrix of a Gaussian spatial panel, with no dense regions x regions array."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray
from ..linalg._operator import Operator
from ._least_squares import independent_terms, masked_inverse
from ._within import Within

Multiplier: TypeAlias = Callable[[FloatArray], FloatArray]

BIAS_NOT_CORRECTED = (
    "The bias correction was not applied: it needs a stable model, and this one has a root near or "
    "above 1. Fit on differences (d=1)."
)


class Traces(NamedTuple):
    """Of some spatial multipliers G, for each block."""

    single: FloatArray  # (multipliers, blocks): tr(G_i)
    product: FloatArray  # (multipliers, multipliers, blocks): tr(G_i G_j)
    transposed: FloatArray  # likewise: tr(G_i' G_j)


def spatial_multiplier(matrix: Operator, solve: Multiplier) -> Multiplier:
    """``G = W inv(filter)``, given W and the filter's solver."""
    return lambda columns: matrix @ solve(columns)


def traces(
    multipliers: Sequence[Multiplier], probes: Iterable[FloatArray], within: Within
) -> Traces:
    """Sum over `probes`, each (regions, k). Time effects remove the mean over regions."""
    count, blocks = len(multipliers), len(within.firsts)
    single, (product, transposed) = np.zeros((count, blocks)), np.zeros((2, count, count, blocks))
    for columns in probes if multipliers else ():
        images = [multiplier(columns) for multiplier in multipliers]
        if within.timed:
            images = [image - image.mean(axis=0) for image in images]
        for i, image in enumerate(images):
            single[i] += within.dot(columns.T, image.T)
            for j in range(i + 1):
                product[i, j] += within.dot(columns.T, multipliers[j](image).T)
                transposed[i, j] += within.dot(image.T, images[j].T)
                product[j, i], transposed[j, i] = product[i, j], transposed[i, j]
    return Traces(single, product, transposed)


def inverse_information(
    gram: FloatArray,
    variance: FloatArray,
    n_obs: FloatArray | int,
    groups: Sequence[tuple[Sequence[int] | IntArray, FloatArray, Traces]],
    active: BoolArray,
) -> FloatArray:
    """The inverse expected information (blocks, terms + 1, terms + 1); log variance comes last.

    It is NaN for terms that are not `active` (blocks, terms), or not identified.

    `gram` (terms, terms, blocks) holds the products of the errors' derivatives, less the part
    ``G e`` that a spatial term owes to same-period errors. That part enters through `groups`:
    the places of spatial terms that act in the same periods, how many periods, and their traces.
    """
    size = len(gram)
    matrix = np.zeros((size + 1, size + 1, gram.shape[2]))
    matrix[:size, :size] = gram / variance
    matrix[size, size] = n_obs / 2
    for places, periods, group in groups:
        rows = np.array(places, dtype=int)
        matrix[np.ix_(rows, rows)] += periods * (group.product + group.transposed)
        matrix[rows, size] = matrix[size, rows] = periods * group.single
    matrix = np.moveaxis(matrix, -1, 0)
    active = np.column_stack([active, np.ones(len(active), dtype=bool)])
    active &= independent_terms(matrix * active[:, None] * active[..., None])
    return np.where(active[:, None] & active[..., None], masked_inverse(matrix, active), np.nan)


def concentrated_loglik(rss: Any, n_obs: Any) -> Any:
    """The Gaussian log-likelihood at the variance ``rss / n_obs``, elementwise."""
    return -n_obs / 2 * (np.log(2 * np.pi * rss / n_obs) + 1)


def gaussian_loglik(rss: Any, n_obs: Any) -> float:
    """Its sum over groups with a variance each, finite even where a fit is exact."""
    return float(np.sum(concentrated_loglik(np.maximum(rss, n_obs * np.finfo(float).tiny), n_obs)))


def rss_floor(total_squares: FloatArray) -> FloatArray:
    """The rounding error of an RSS. Adding it keeps the likelihood of an exact fit finite."""
    return 1e-14 * total_squares + 1e-100
