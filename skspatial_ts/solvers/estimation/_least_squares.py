"""Batched least squares that tolerates empty and collinear terms."""

import numpy as np
from scipy.linalg import blas, lapack

from ..._typing import BoolArray, FloatArray

_COLLINEAR = 1e-11  # share of a term's sum of squares that the earlier terms must leave unexplained
_CHOLESKY_SIZE = 32  # larger matrices are inverted through their Cholesky root
_TRIANGLE_SIZE = 64  # larger triangular matrices are inverted by halves


def pooled_least_squares(
    design: FloatArray, target: FloatArray
) -> tuple[FloatArray, FloatArray, BoolArray]:
    """One regression for all cells: coefficients, the inverse of X'X, and the estimable terms."""
    flat = design.reshape(target.size, design.shape[-1])
    return solve_normal(flat.T @ flat, flat.T @ target.ravel())


def solve_normal(gram: FloatArray, moment: FloatArray) -> tuple[FloatArray, FloatArray, BoolArray]:
    """The same from X'X and X'y."""
    active = independent_terms(gram)
    inverse = masked_inverse(gram, active)
    return inverse @ moment, inverse, active


def independent_terms(gram: FloatArray) -> BoolArray:
    """Which terms (..., terms) add something to those before them, by a Cholesky sweep."""
    unit, _ = _equilibrate(gram)
    lower = np.zeros(gram.shape)
    keep = np.zeros(gram.shape[:-1], dtype=bool)
    for j in range(gram.shape[-1]):
        column = unit[..., j:, j] - (lower[..., j:, :j] @ lower[..., j, :j, None])[..., 0]
        keep[..., j] = column[..., 0] > _COLLINEAR
        pivot = np.where(keep[..., j], column[..., 0], np.inf)
        lower[..., j:, j] = column / np.sqrt(pivot)[..., None]
    return keep


def masked_inverse(gram: FloatArray, active: BoolArray) -> FloatArray:
    """The inverse over the `active` terms (..., terms), and zero elsewhere."""
    unit, outer = _equilibrate(gram)
    if active.all():
        return _invert(unit) / outer
    both = active[..., :, None] & active[..., None, :]
    return _invert(np.where(both, unit, np.eye(gram.shape[-1]))) * both / outer


def inverse_root(gram: FloatArray, active: BoolArray) -> FloatArray:
    """R with ``R @ R.T`` the `masked_inverse` of one matrix."""
    if not active.all():
        gram = np.where(active[:, None] & active, gram, np.eye(len(gram)))
    lower, failed = lapack.dpotrf(gram.T, lower=True)
    if failed:  # by rounding, where terms are nearly collinear
        unit, outer = _equilibrate(gram)
        values, vectors = np.linalg.eigh(unit)
        root = vectors / np.sqrt(np.abs(values)) / np.sqrt(outer.diagonal())[:, None]
    else:
        root = _invert_lower(lower).T
    return root if active.all() else root * active[:, None]


def _invert_lower(lower: FloatArray) -> FloatArray:
    """In place. Products of the halves' inverses are up to twice as fast as OpenBLAS's own way."""
    if len(lower) <= _TRIANGLE_SIZE:
        lower[:] = lapack.dtrtri(lower, lower=True)[0]
        return lower
    half = len(lower) // 2
    first, last = _invert_lower(lower[:half, :half]), _invert_lower(lower[half:, half:])
    corner = blas.dtrmm(1, first, lower[half:, :half], side=1, lower=True)
    lower[half:, :half] = blas.dtrmm(-1, last, corner, lower=True, overwrite_b=True)
    return lower


def _invert(matrices: FloatArray) -> FloatArray:
    """One large positive definite matrix inverts three times as fast through its Cholesky root."""
    if matrices.ndim == 2 and len(matrices) > _CHOLESKY_SIZE:
        root, failed = lapack.dpotrf(matrices.T, lower=True)
        if not failed:
            lower = lapack.dpotri(root, lower=True, overwrite_c=True)[0]
            inverse = lower + lower.T
            np.fill_diagonal(inverse, lower.diagonal())
            return inverse
    return np.linalg.inv(matrices)


def matvec(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    return (matrices @ vectors[..., None])[..., 0]


def diagonals(matrices: FloatArray) -> FloatArray:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def _equilibrate(gram: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Scale to a unit diagonal, so that the terms' units do not matter."""
    scale = np.sqrt(np.abs(diagonals(gram)))
    scale = np.where(scale > 0, scale, 1.0)
    outer = scale[..., :, None] * scale[..., None, :]
    return gram / outer, outer
