"""The vector ARMA model, by maximum likelihood conditional on the first periods.

Shocks before the sample are zero. Each step is a damped Gauss-Newton one of GLS, under the
covariance of the residuals so far.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from ..._typing import BoolArray, FloatArray
from ...solvers.dynamics._dynamics import companion_radius
from ...solvers.estimation._least_squares import independent_terms, masked_inverse
from ...solvers.estimation._regional import RegionalFit
from ...solvers.linalg._covariance import invertible_covariance, joint_loglik, patterns
from ._starma import invert_ma

_MAX_ITERATIONS = 300
_FIRST_DAMPING, _MOST_DAMPING = 1e-2, 1e8  # as shares of the information's diagonal
_DAMPING_FACTOR = 4  # up after a step that fails, and down after one that works
_TOLERANCE = 1e-7  # a smaller gain of log-likelihood ends the search
_SINGULAR = 1e-7  # a little above where a covariance would be shrunk, and its likelihood jump
ON_THE_CIRCLE = 0.999  # the size of a moving-average root that the search stopped at


def fit_varma(
    design: FloatArray,
    target: FloatArray,
    usable: BoolArray,
    var: RegionalFit,
    ma_lags: list[int],
    prune: float | None,
) -> tuple[RegionalFit, bool]:
    """The fit, starting from that of the `var`, and whether it converged.

    `design` is (periods, regions, terms) and `target` (periods, regions). The coefficients are the
    design's, then lag by lag each region's shock.
    """
    system = _System(design, target, usable & var.noisy, ma_lags)
    shocks = np.tile(np.outer(var.noisy, var.noisy), len(ma_lags))
    active = np.hstack([np.isfinite(var.std_errors), shocks])
    coef = np.hstack([var.coef, np.zeros(shocks.shape)])
    free = active & var.noisy[:, None]  # an exact fit has nothing to learn
    while True:
        coef, covariance, converged = system.maximise(coef, free)
        variances = np.abs(covariance.diagonal()).reshape(coef.shape)
        std_errors = np.sqrt(np.where(variances > 0, variances, np.nan))
        p_values = np.nan_to_num(2 * special.ndtr(-np.abs(coef) / std_errors))
        if prune is None or not len(weak := np.flatnonzero(p_values.max(axis=1) > prune)):
            break
        dropped = weak, p_values[weak].argmax(axis=1)
        coef[dropped], free[dropped] = 0, False
        while largest_root(coef, ma_lags) >= 1:
            coef[:, design.shape[2] :] /= 2
    std_errors[~var.noisy, : design.shape[2]] = var.std_errors[~var.noisy]
    residuals = np.where(var.noisy, system.shocks(coef), var.residuals)
    fit = replace(
        var,
        coef=coef,
        std_errors=std_errors,
        blocks=np.einsum("rprq->rpq", covariance.reshape(coef.shape * 2)),
        covariance=covariance,
        residuals=residuals,
        used=np.isfinite(std_errors).sum(axis=1) * 1.0,
        test_dof=np.full(len(coef), np.inf),
        loglik=system.loglik(residuals),
    )
    return fit, converged


def redundant_region(var: RegionalFit, usable: BoolArray) -> int | None:
    """The region that weighs most in an exact relation among the residuals, if there is one."""
    residuals = var.residuals[usable[:, var.noisy].all(axis=1)][:, var.noisy]
    if len(residuals) <= residuals.shape[1] or not residuals.size:
        return None
    sizes, axes = np.linalg.eigh(np.atleast_2d(np.corrcoef(residuals.T)))
    place = np.flatnonzero(var.noisy)[np.abs(axes[:, 0]).argmax()]
    return int(place) if sizes[0] < _SINGULAR * sizes[-1] else None


def ma_matrices(coef: FloatArray, ma_lags: list[int]) -> dict[int, FloatArray]:
    blocks = np.hsplit(coef[:, -len(coef) * len(ma_lags) :], len(ma_lags))
    return dict(zip(ma_lags, blocks, strict=True))


def largest_root(coef: FloatArray, ma_lags: list[int]) -> float:
    """Of the moving average, which is invertible below 1."""
    return companion_radius(ma_matrices(coef, ma_lags))


class _System:
    def __init__(
        self, design: FloatArray, target: FloatArray, usable: BoolArray, ma_lags: list[int]
    ) -> None:
        self.design, self.target, self.usable, self.ma_lags = design, target, usable, ma_lags
        self.noisy = usable.any(axis=0)

    def shocks(self, coef: FloatArray) -> FloatArray:
        explained = np.einsum("trp,rp->tr", self.design, coef[:, : self.design.shape[2]])
        return invert_ma(ma_matrices(coef, self.ma_lags), self.target - explained, self.usable)

    def loglik(self, shocks: FloatArray) -> float:
        noisy = self.noisy
        return joint_loglik(shocks[:, noisy], self.usable[:, noisy]) if noisy.any() else 0.0

    def maximise(self, coef: FloatArray, free: BoolArray) -> tuple[FloatArray, FloatArray, bool]:
        """The coefficients, their covariance (zero where unknown), and whether it converged."""
        covariance, damping = np.zeros((coef.size, coef.size)), _FIRST_DAMPING
        if not free.any():
            return coef, covariance, True
        loglik, gain = self.loglik(self.shocks(coef)), np.inf
        for _ in range(_MAX_ITERATIONS):
            information, score = self._normal_equations(coef, free)
            if gain < _TOLERANCE:
                break
            gain, diagonal = 0.0, np.diag(information)
            while damping < _MOST_DAMPING:
                trial, damped = coef.copy(), information + np.diag(damping * diagonal)
                trial[free] += masked_inverse(damped, diagonal > 0) @ score
                invertible = largest_root(trial, self.ma_lags) < 1
                if invertible and (value := self.loglik(self.shocks(trial))) > loglik:
                    coef, loglik, gain = trial, value, value - loglik
                    damping /= _DAMPING_FACTOR
                    break
                damping *= _DAMPING_FACTOR
        block = np.ix_(free.ravel(), free.ravel())
        covariance[block] = masked_inverse(information, independent_terms(information))
        return coef, covariance, gain < _TOLERANCE

    def _normal_equations(self, coef: FloatArray, free: BoolArray) -> tuple[FloatArray, FloatArray]:
        """The information and the score. The shocks' derivatives obey their own recursion."""
        shocks, (periods, size) = self.shocks(coef), self.target.shape
        lagged = np.hstack([np.pad(shocks, ((lag, 0), (0, 0)))[:periods] for lag in self.ma_lags])
        terms = np.dstack([self.design, np.repeat(lagged[:, None], size, axis=1)])
        rows, columns = np.nonzero(free)
        slopes: FloatArray = np.zeros((periods, size, len(rows)))
        slopes[:, rows, np.arange(len(rows))] = terms[:, rows, columns]
        slopes = invert_ma(ma_matrices(coef, self.ma_lags), slopes, self.usable)[:, self.noisy]
        shocks, usable = shocks[:, self.noisy], self.usable[:, self.noisy]
        covariance = invertible_covariance(shocks, usable.sum(axis=0))
        weighted = np.zeros(slopes.shape)
        for times, present in patterns(usable):
            weighted[times] = covariance.precision(present)[0].dense() @ slopes[times]
        flat = weighted.reshape(-1, len(rows)).T
        return flat @ slopes.reshape(-1, len(rows)), flat @ shocks.ravel()
