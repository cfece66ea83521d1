"""The covariance of residuals across regions, kept in factored form."""

from dataclasses import dataclass
from statistics import median

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from ..._typing import BoolArray, FloatArray, IntArray
from ._operator import Operator

_WORST_CONDITION = 1e8  # inverting a worse matrix loses over half of the digits
_PERIODS_PER_REGION = 2  # with fewer, a sample covariance is ill-conditioned
_QR_BLOCK = 16  # columns
_MIN_SHRINKAGE = 0.01  # Ledoit and Wolf's can be 0 even for a singular matrix


@dataclass(frozen=True, eq=False)
class Covariance:
    """``diag(noise) + factor @ factor.T``, with the share that was moved to the diagonal.

    If that is 0, `factor` is the Cholesky root.
    """

    noise: FloatArray  # (regions,)
    factor: FloatArray  # (regions, k)
    shrinkage: float

    def precision(self, present: BoolArray) -> tuple[Operator, float]:
        """The inverse for the `present` regions (zero elsewhere), and their log-determinant."""
        size, rank = self.factor.shape
        noise, factor = self.noise[present], self.factor[present]
        if rank >= size:
            whole = not self.shrinkage and len(noise) == size
            lower = factor if whole else np.linalg.cholesky(np.diag(noise) + factor @ factor.T)
            root = np.zeros((size, len(lower)))
            root[present] = lapack.dtrtri(lower, lower=True)[0].T
            log_det = 2 * np.log(lower.diagonal()).sum()
            return Operator(sparse.csr_array((size, size)), root, root), float(log_det)
        # Woodbury's identity keeps the inverse diagonal plus low rank.
        weights = np.divide(1, self.noise, out=np.zeros(size), where=present)
        scaled = weights[:, None] * self.factor
        core = np.eye(rank) + self.factor.T @ scaled
        links = sparse.diags_array(weights, format="csr")
        log_det = np.log(noise).sum() + np.linalg.slogdet(core)[1]
        return Operator(links, -np.linalg.solve(core, scaled.T).T, scaled), float(log_det)


def residual_root(residuals: FloatArray, dof: FloatArray | IntArray) -> FloatArray:
    """R (regions, k) with ``R @ R.T = E'E / dof``, k being the smaller side of E."""
    scaled = residuals / np.sqrt(dof)
    periods, size = scaled.shape
    if periods <= size:
        return scaled.T
    # LAPACK's recursive QR is several times as fast as numpy's on a tall matrix.
    return np.triu(lapack.dgeqrt(min(size, _QR_BLOCK), scaled)[0][:size]).T


def pairwise_correlation(residuals: FloatArray, usable: BoolArray) -> FloatArray:
    """(regions, regions), over the periods that a pair shares. `residuals` are zero in gaps."""
    norms = np.sqrt(residuals.T**2 @ usable)
    scale = norms * norms.T
    return residuals.T @ residuals / np.where(scale > 0, scale, np.inf)


def invertible_covariance(residuals: FloatArray, counts: IntArray) -> Covariance:
    """``E'E / T``, shrunk towards its diagonal where it is too ill-conditioned to invert.

    `residuals` (periods, regions) are zero where unobserved, and no region's are all zero.
    """
    if median(counts.tolist()) >= _PERIODS_PER_REGION * len(counts):
        scaled = residuals / np.sqrt(counts)
        if not _is_singular(covariance := scaled.T @ scaled):
            return Covariance(np.zeros(len(counts)), lapack.dpotrf(covariance, lower=True)[0], 0.0)
    root, shrinkage = residual_root(residuals, counts), correlation_shrinkage(residuals)
    variances = np.einsum("rk,rk->r", root, root)
    return Covariance(shrinkage * variances, np.sqrt(1 - shrinkage) * root, shrinkage)


def correlation_shrinkage(residuals: FloatArray) -> float:
    """Enough shrinkage to invert, whatever the residuals (periods, regions)."""
    varying = residuals[:, residuals.any(axis=0)]
    return max(ledoit_wolf_shrinkage(varying), _MIN_SHRINKAGE) if varying.size else 1.0


def _is_singular(covariance: FloatArray) -> bool:
    variances = covariance.diagonal()
    # The correlations' eigenvalues add up to their count, which so bounds the largest.
    if not lapack.dpotrf(covariance - np.diag(len(variances) / _WORST_CONDITION * variances))[1]:
        return False  # the usual case, and much quicker to show
    scale = np.sqrt(variances)
    eigenvalues = np.linalg.eigvalsh(covariance / scale / scale[:, None])
    return bool(eigenvalues[0] * _WORST_CONDITION < eigenvalues[-1])


def ledoit_wolf_shrinkage(residuals: FloatArray) -> float:
    """Ledoit and Wolf's intensity for the correlations.

    It equals scikit-learn's on standardised residuals, but works on the smaller Gram matrix, where
    scikit-learn's costs O(regions**2).
    """
    periods, size = residuals.shape
    unit = residuals / np.sqrt(np.mean(residuals**2, axis=0))
    gram = unit @ unit.T if periods < size else unit.T @ unit
    squared_norm = np.sum(gram**2) / periods**2
    distance = squared_norm - size
    noise = (np.mean(np.sum(unit**2, axis=1) ** 2) - squared_norm) / periods
    return float(np.clip(noise / distance, 0, 1)) if distance > 1e-12 else 1.0


def patterns(usable: BoolArray) -> list[tuple[IntArray, BoolArray]]:
    """Group the periods by which regions are present: (periods, present) pairs."""
    if usable.all():
        return [(np.arange(len(usable)), usable[0])]
    groups: dict[bytes, list[int]] = {}
    for period, row in enumerate(usable):
        if row.any():
            groups.setdefault(row.tobytes(), []).append(period)
    return [(np.array(periods), usable[periods[0]]) for periods in groups.values()]


def joint_loglik(residuals: FloatArray, usable: BoolArray) -> float:
    """The Gaussian log-likelihood when errors correlate across regions."""
    covariance = invertible_covariance(residuals, usable.sum(axis=0))
    total = usable.sum() * np.log(2 * np.pi)
    if usable.all() and not covariance.shrinkage:  # the errors' own, so their squares add up to 1
        log_det = 2 * np.log(covariance.factor.diagonal()).sum()
        return float(-(total + len(usable) * log_det + usable.size) / 2)
    for periods, present in patterns(usable):
        precision, log_det = covariance.precision(present)
        errors = residuals[periods]
        total += len(periods) * log_det + np.sum(errors * precision.lag(errors))
    return float(-total / 2)
