"""Draw from and condition a standard normal vector whose correlations come as blocks of a root."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np
from scipy import linalg

from ..._checks import check_memory
from ..._typing import FloatArray

# A block (steps, regions, k) of a root, under the numbers of its columns and of its shocks' step.
Root: TypeAlias = tuple[tuple[int, int], FloatArray]

# A random stream for each key, so that a step's draws do not depend on later steps.
Streams: TypeAlias = Callable[..., np.random.Generator]
# From a count and the streams: so many draws (steps, regions, count) with unit variances.
Sampler: TypeAlias = Callable[[int, Streams], FloatArray]

_JITTER = 1e-10  # lets perfectly correlated cells be given together


def correlated_normals(roots: Iterable[Root], count: int, stream: Streams) -> FloatArray:
    draws, variances = np.zeros(()), np.zeros(())
    for key, root in roots:
        noise = stream(*key).standard_normal((count, root.shape[2]))
        draws = draws + (root.reshape(-1, root.shape[2]) @ noise.T).reshape(*root.shape[:2], -1)
        variances = variances + np.einsum("hrk,hrk->hr", root, root)
    return standardised(draws, variances)


def standardised(draws: FloatArray, variances: FloatArray) -> FloatArray:
    return draws / np.sqrt(np.where(variances > 0, variances, 1))[..., None]


def condition(roots: Iterable[Root], scores: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each cell's mean and standard deviation, given the `scores` (steps, regions) not NaN."""
    given = np.flatnonzero(~np.isnan(scores))
    if not len(given):
        return np.zeros(scores.shape), np.ones(scores.shape)
    check_memory(
        2 * scores.size * len(given),
        f"Conditioning {scores.size:,} forecasts on {len(given):,} values",
        "Shorten fh, or give fewer values.",
    )
    covariance, variances = np.zeros((len(given), scores.size)), np.zeros(scores.size)
    for _, root in roots:
        flat = root.reshape(scores.size, -1)
        covariance += flat[given] @ flat.T
        variances += np.einsum("ck,ck->c", flat, flat)
    scale = np.sqrt(np.where(variances > 0, variances, 1))
    covariance /= scale[given, None] * scale
    lower = np.linalg.cholesky(covariance[:, given] + _JITTER * np.eye(len(given)))
    gain = linalg.solve_triangular(lower, covariance, lower=True)
    mean = linalg.solve_triangular(lower, scores.ravel()[given], lower=True) @ gain
    unexplained = np.clip(1 - np.einsum("gc,gc->c", gain, gain), 0, 1)
    return mean.reshape(scores.shape), np.sqrt(unexplained).reshape(scores.shape)
