"""Solve a sparse system: by LU, or by iteration where the factors would outgrow the matrix."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import bicgstab, splu

from ..._typing import FloatArray

Solver: TypeAlias = Callable[[FloatArray], FloatArray]  # of a vector, or of columns

LU_SIZE = 50_000  # on a map, LU costs size**1.5; up to here, many right sides repay that
# Relative residuals: the first gives LU's solution but for rounding; the second does for variances.
_RESIDUAL, _ROUGH_RESIDUAL = 1e-13, 1e-7
_ATTEMPTS = 3  # BiCGSTAB can break down on a sparse right side, and then resumes from there


def sparse_solver(links: sparse.csr_array, rough: bool = False) -> Solver:
    """A `rough` one may stop at about six digits of the largest values."""
    if connects_more_than(links, LU_SIZE):
        return _Iteration(links, _ROUGH_RESIDUAL if rough else _RESIDUAL)
    return factorise(links).solve


def connects_more_than(links: sparse.csr_array, size: int) -> bool:
    """What decides the cost of LU, as factors fill in only among regions that are connected."""
    if links.shape[0] <= size:
        return False
    return bool(np.bincount(connected_components(links, directed=False)[1]).max() > size)


def factorise(links: sparse.csr_array) -> Any:
    # Spatial filters are near-symmetric in shape and heavy on the diagonal: this ordering
    # halves the fill of the default one.
    return splu(
        links.tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.01,
        panel_size=2,
        options={"SymmetricMode": True},
    )


class _Iteration:
    """BiCGSTAB, until a system proves so near singular that LU is the faster way after all."""

    def __init__(self, links: sparse.csr_array, rtol: float) -> None:
        self.links, self.rtol, self.stalled = links, rtol, False
        self.budget = int(np.cbrt(links.shape[0]))  # the larger the factors, the more to be saved

    def __call__(self, values: FloatArray) -> FloatArray:
        columns = values.reshape(len(values), -1).T
        solution = np.empty(columns.shape)
        for i, column in enumerate(columns):
            if self.stalled or (found := self._iterate(column)) is None:
                self.stalled = True
                solution[i:] = self._lu.solve(columns[i:].T).T
                break
            solution[i] = found
        return solution.T.reshape(values.shape)

    @cached_property
    def _lu(self) -> Any:
        return factorise(self.links)

    def _iterate(self, column: FloatArray) -> FloatArray | None:
        column = np.ascontiguousarray(column)
        scale = np.abs(column).max()  # scipy's tests for a breakdown are absolute
        if not 0 < scale < np.inf:  # zeros and overflows stay what they are
            return column
        column, found = column / scale, None
        for _ in range(_ATTEMPTS):
            found, status = bicgstab(self.links, column, found, rtol=self.rtol, maxiter=self.budget)
            if status >= 0:
                break
        return None if status else scale * found
