"""What the other regions' unknown coefficients add to a region's covariance in a large SUR.

It is most of the variance for a regressor that regions share, such as a holiday, whose effect
cannot be told from a common shock. Woodbury's identity gives it in closed form once every region's
hat matrix is replaced by their mean. That is exact where all share their regressors.
"""

import numpy as np

from ..._typing import FloatArray
from ..linalg._covariance import Covariance

_PATTERNS_PER_TERM, _SPARE_PATTERNS = 3, 8  # the mean hat matrix's trace is the number of terms
_SUBSPACE_ITERATIONS = 4


def feedback_covariance(
    design: FloatArray, weights: FloatArray, blocks: FloatArray, covariance: Covariance
) -> FloatArray:
    """(regions, terms, terms), to add to the normal matrix's inverted diagonal `blocks`.

    `weights` (periods, regions) are the diagonal of inv(Sigma), and zero in the gaps.
    """
    periods, size, terms = design.shape
    present = np.count_nonzero(weights, axis=1).clip(1)
    whitened = (design * np.sqrt(weights)[..., None]).reshape(periods, -1)

    def coefficients(patterns: FloatArray) -> FloatArray:
        """(regions, terms, k) of each region's regression on patterns (periods, k)."""
        return blocks @ (whitened.T @ patterns).reshape(size, terms, -1)

    def mean_hat(patterns: FloatArray) -> FloatArray:
        scale = present[:, None] ** -0.5
        return scale * (whitened @ coefficients(scale * patterns).reshape(size * terms, -1))

    # Its leading eigenvectors are the patterns in time that most regions' regressors hold.
    count = min(_PATTERNS_PER_TERM * terms + _SPARE_PATTERNS, periods)
    basis = np.random.default_rng(0).standard_normal((periods, count))
    for _ in range(_SUBSPACE_ITERATIONS):
        basis = np.linalg.qr(mean_hat(basis))[0]
    shared, axes = np.linalg.eigh(basis.T @ mean_hat(basis))
    loadings = coefficients(basis @ axes)
    excess = _excess_variance(covariance, weights, shared.clip(0, 1))
    return (loadings * excess[:, None]) @ loadings.swapaxes(1, 2)


def _excess_variance(covariance: Covariance, weights: FloatArray, shared: FloatArray) -> FloatArray:
    """(regions, patterns): an error's variance, over that given all other regions', less 1.

    All of it applies to a pattern that is wholly `shared`, and none to one of a single region.
    """
    precision = weights.sum(axis=0) / np.count_nonzero(weights, axis=0).clip(1)
    variance = covariance.noise + np.einsum("rk,rk->r", covariance.factor, covariance.factor)
    shrunk = covariance.noise.all()
    factor = covariance.factor * np.sqrt(1 / covariance.noise if shrunk else precision)[:, None]
    sizes, axes = np.linalg.eigh(factor.T @ factor)
    # In these units, Sigma is the identity but for the eigenvalues 1 + `gains`.
    gains = (sizes if shrunk else sizes - 1)[:, None]
    response = 1 / (1 + gains * np.r_[1 - shared, 0]) - 1 / (1 + gains)
    totals = (factor @ axes) ** 2 @ (response if shrunk else response * gains / sizes[:, None])
    reached = totals[:, :-1] / totals[:, -1:].clip(np.finfo(float).tiny)
    return reached * np.maximum(variance * precision - 1, 0)[:, None]
