"""Seemingly unrelated regressions, without the Kronecker product."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..._checks import check_memory, warn
from ..._typing import BoolArray, FloatArray, IntArray
from ...exceptions import ConvergenceWarning
from ..linalg._covariance import Covariance, patterns
from ..linalg._operator import Operator
from ._least_squares import masked_inverse, matvec

DIRECT_SIZE = 2500  # most coefficients for which the normal matrix is formed


def generalised_least_squares(
    design: FloatArray,
    target: FloatArray,
    usable: BoolArray,
    active: BoolArray,
    covariance: Covariance,
    penalty: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Coefficients (regions, terms) and their covariance blocks (regions, terms, terms).

    `design` (periods, regions, terms) and `target` (periods, regions) are zero where not `usable`.
    `penalty` (terms, terms) shrinks each region's coefficients towards zero.
    """
    groups = patterns(usable)
    check_memory(
        2 * len(groups) * covariance.factor.size,
        f"SUR with {len(groups):,} patterns of gaps",
        'Use method="ols".',
    )
    precisions = [(periods, covariance.precision(present)[0]) for periods, present in groups]
    moment = _weighted_moment(design, target, precisions)
    solve = _solve_directly if active.size <= DIRECT_SIZE else _solve_iteratively
    return solve(design, moment * active, active, precisions, penalty)


def _weighted_moment(
    design: FloatArray, values: FloatArray, precisions: list[tuple[IntArray, Operator]]
) -> FloatArray:
    """``X' inv(Sigma) values``, region by region."""
    weighted = np.zeros(values.shape)
    for periods, precision in precisions:
        weighted[periods] = precision.lag(values[periods])
    return np.einsum("trp,tr->rp", design, weighted)


def _solve_directly(
    design: FloatArray,
    moment: FloatArray,
    active: BoolArray,
    precisions: list[tuple[IntArray, Operator]],
    penalty: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Block (i, j) of the normal matrix is ``inv(Sigma)[i, j] * Xi'Xj``."""
    size, terms = active.shape
    normal = np.zeros((size, terms, size, terms))
    for periods, precision in precisions:
        flat = design[periods].reshape(len(periods), -1)
        normal += (flat.T @ flat).reshape(normal.shape) * precision.dense()[:, None, :, None]
    own = np.arange(size)
    normal[own, :, own, :] += penalty
    inverse = masked_inverse(normal.reshape(active.size, active.size), active.ravel())
    coef = (inverse @ moment.ravel()).reshape(active.shape)
    return coef, inverse.reshape(normal.shape)[own, :, own, :]


def _solve_iteratively(
    design: FloatArray,
    moment: FloatArray,
    active: BoolArray,
    precisions: list[tuple[IntArray, Operator]],
    penalty: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Conjugate gradients, preconditioned by the diagonal blocks.

    The inverted blocks also stand in for the covariance. They leave out the small feedback from
    the other regions' coefficients.
    """
    weights = np.zeros(design.shape[:2])
    for periods, precision in precisions:
        low_rank = np.einsum("rk,rk->r", precision.left, precision.right)
        weights[periods] = np.maximum(precision.links.diagonal() + low_rank, 0)
    gram = np.einsum("tr,trp,trq->rpq", weights, design, design)
    blocks = masked_inverse(gram + penalty, active)

    def normal(flat: FloatArray) -> FloatArray:
        coef = flat.reshape(active.shape)
        fitted = np.einsum("trp,rp->tr", design, coef)
        return ((_weighted_moment(design, fitted, precisions) + coef @ penalty) * active).ravel()

    shape = (active.size, active.size)
    coef, failed = cg(
        LinearOperator(shape, normal, dtype=float),
        moment.ravel(),
        rtol=1e-11,
        maxiter=2000,
        M=LinearOperator(shape, lambda flat: matvec(blocks, flat.reshape(active.shape)).ravel()),
    )
    if failed:
        warn(
            'The SUR estimate did not converge. Use method="ols" or fewer terms.',
            ConvergenceWarning,
        )
    return coef.reshape(active.shape), blocks
