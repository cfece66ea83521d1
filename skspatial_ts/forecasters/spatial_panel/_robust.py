"""Sandwich covariances: clustered by region, or Driscoll and Kraay's (1998) over periods."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._typing import BoolArray, FloatArray
from ...solvers.estimation._least_squares import masked_inverse, matvec
from ...solvers.linalg._log_determinant import LogDeterminant
from ...solvers.linalg._operator import Operator
from ._likelihood import jacobian
from ._model import PanelModel

_MOST_LEVERAGE = 0.95  # a region that alone decides a coefficient shows nothing of its error
_FEWEST_DOF = 3  # below this, Satterthwaite's approximation gives intervals that never miss
_BARTLETT_DOF = 1.5  # the Bartlett kernel's degrees of freedom, for each bandwidth of periods


class Sandwich(NamedTuple):
    covariance: FloatArray  # the textbook's, with no small-sample factor
    widened: FloatArray  # for tests and intervals
    dof: float
    # The sum and the cross-products of the regions' parts in the covariance, flattened. Where a few
    # regions dominate, Satterthwaite's degrees of freedom from these are far fewer than `dof`.
    parts: tuple[FloatArray, FloatArray] | None = None

    def of(self, gradients: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """By the delta method: standard errors, the factors that widen them, degrees of freedom."""
        squares = np.einsum("ei,ej->eij", gradients, gradients).reshape(len(gradients), -1)
        errors, widened = (np.sqrt(np.abs(squares @ v.ravel())) for v in self[:2])
        dof = np.full(len(errors), self.dof)
        if self.parts:
            total = squares @ self.parts[0]
            concentration = np.sum(squares @ self.parts[1] * squares, 1)
            satterthwaite = total**2 / np.where(concentration > 0, concentration, 1)
            dof = np.clip(satterthwaite, _FEWEST_DOF, dof)
        return errors, widened / np.where(errors > 0, errors, 1), dof


def default_lags(periods: int) -> int:
    """Newey and West's (1994) rule."""
    return int(4 * (periods / 100) ** (2 / 9))


class Scores:
    """The likelihood's derivatives cell by cell, at its maximum `coef` (terms, 1).

    The variance is concentrated out, which takes from each slope its part along the errors.
    """

    def __init__(self, model: PanelModel, coef: FloatArray, active: BoolArray) -> None:
        self.model, self.coef, self.active = model, coef, active
        self.errors = errors = model.within.whiten(model.errors(coef))
        rss = np.vdot(errors, errors) + 1e-100
        self.variance = rss / model.within.n_effective[0]
        slopes = map(model.within.whiten, model.slopes(coef))
        self.slopes = np.array([slope - np.vdot(slope, errors) / rss * errors for slope in slopes])
        self._along_errors = np.array([np.vdot(s, errors) for s in model.slopes(coef)]) / rss

    def bread(self, log_det: LogDeterminant) -> FloatArray:
        """The inverse observed information. The expected one would assume equal variances."""
        model, spec, flat = self.model, self.model.spec, self.slopes.reshape(len(self.coef), -1)
        information = flat @ flat.T / self.variance
        shares = self._along_errors
        information -= model.within.n_effective * np.outer(shares, shares)
        for place, shift in zip((-2, -1), spec.error_filters[1:], strict=True):
            if self.active[place]:
                products = [np.vdot(model.series(t, *shift), self.errors) for t in spec.terms]
                information[:-2, place] += np.divide(products, self.variance)
                information[place, :-2] = information[:-2, place]
        curvature = jacobian(model, log_det, self.coef[[0, -2], 0], np.zeros(2, dtype=int))[2]
        information[[0, -2], [0, -2]] -= curvature
        return masked_inverse(information, self.active)

    def by_region(self, bread: FloatArray, probes: Iterable[FloatArray]) -> Sandwich:
        """For any variances, and any correlation over time.

        A region of high leverage pulls its own residuals in. The widened form undoes that, as Bell
        and McCaffrey (2002) do.
        """
        scores = np.einsum("ktr,tr->rk", self.slopes, self.errors)
        for place in (0, -2):
            if self.active[place]:
                scores[:, place] += self._between_neighbours(self.coef[place, 0], probes)
        scores /= self.variance
        root = _root(bread)
        slopes = self.slopes.transpose(2, 1, 0) @ root
        leverage = slopes.swapaxes(1, 2) @ slopes / self.variance
        shares, axes = np.linalg.eigh(leverage)
        along = matvec(axes.swapaxes(1, 2), scores @ root)
        adjusted = matvec(axes, along / np.sqrt(1 - shares.clip(0, _MOST_LEVERAGE))) @ root.T
        counts, influence = self.model.within.counts, scores @ bread
        variances = np.sum(self.errors**2, axis=0) / counts.clip(1) / self.variance
        parts = (root @ leverage @ root.T).reshape(len(counts), -1) * variances[:, None]
        return Sandwich(
            influence.T @ influence,
            adjusted.T @ adjusted,
            int(np.count_nonzero(counts)) - 1,
            (parts.sum(axis=0), parts.T @ parts),
        )

    def by_period(self, bread: FloatArray, lags: int) -> Sandwich:
        """For any correlation between regions, and over `lags` periods.

        It is widened by the fixed-b moments of the Bartlett kernel (Kiefer and Vogelsang 2005).
        """
        influence = np.einsum("ktr,tr->tk", self.slopes, self.errors) @ bread / self.variance
        covariance = influence.T @ influence
        for lag in range(1, lags + 1):
            product = influence[lag:].T @ influence[:-lag]
            covariance += (1 - lag / (lags + 1)) * (product + product.T)
        periods = int(self.model.within.usable.any(axis=1).sum())
        b = (lags + 1) / periods
        dof = min(_BARTLETT_DOF / b, periods - 1)
        return Sandwich(covariance, covariance / (1 - b + b**2 / 3), dof)

    def _between_neighbours(self, value: float, probes: Iterable[FloatArray]) -> FloatArray:
        """What a spatial term's scores lack, as two regions' scores share their errors' product.

        With ``G = W inv(I - value W)``, the product enters the score with ``G_ij + G_ji``. Giving
        each region that over the root of 2 makes the squares add up to the variance.
        """
        matrix, errors = self.model.matrix, self.errors.T
        filter_ = Operator.identity(matrix.size) - value * matrix
        solve = filter_.solver()
        diagonal = sum(np.sum(columns * (matrix @ solve(columns)), axis=1) for columns in probes)
        own = diagonal * np.sum(errors**2, axis=1)
        received = np.sum(errors * (matrix @ solve(errors)), axis=1) - own
        sent = np.sum(errors * (matrix.T @ filter_.T.solver()(errors)), axis=1) - own
        return (received + sent) / np.sqrt(2) - received


def _root(covariance: FloatArray) -> FloatArray:
    """R with ``R R' = covariance``, whatever the terms' units. Rows of zeros are allowed."""
    scale = np.sqrt(np.abs(np.diag(covariance)))
    sizes, axes = np.linalg.eigh(covariance / np.outer(*[np.where(scale > 0, scale, 1)] * 2))
    return scale[:, None] * axes * np.sqrt(sizes.clip(0))
