"""The negative binomial with mean mu and variance ``mu (1 + psi mu)``; psi = 0 is the Poisson."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..._typing import BoolArray, FloatArray

LEAST_PSI = 1e-7  # a smaller one is lost in rounding, and counts as 0
_MOST_PSI = 1e3


def log_pmf(y: FloatArray, mean: FloatArray, psi: float) -> FloatArray:
    return _log_constant(y, psi) + special.xlogy(y, mean) - _cumulant(y, mean, psi)


def cdf(y: FloatArray, mean: FloatArray, psi: float) -> FloatArray:
    """For whole numbers y from 0 on."""
    return special.betainc(1 / psi, y + 1, 1 / (1 + psi * mean)) if psi else special.pdtr(y, mean)


def _log_constant(y: FloatArray, psi: float) -> FloatArray:
    if not psi:
        return -special.gammaln(y + 1)
    return special.xlogy(y, psi) - special.betaln(y + 1, 1 / psi) - np.log(y + 1 / psi)


def _cumulant(y: FloatArray, mean: FloatArray, psi: float) -> FloatArray:
    return (y + 1 / psi) * np.log1p(psi * mean) if psi else mean


@dataclass(frozen=True, eq=False)
class Counts:
    """The likelihood of the `used` cells of `y` (periods, regions), which is 0 in the others.

    Its gamma functions depend on y alone, so they are computed once for each distinct value.
    """

    y: FloatArray
    used: BoolArray

    @cached_property
    def _distinct(self) -> tuple[FloatArray, FloatArray]:
        values, counts = np.unique(self.y[self.used], return_counts=True)
        return values, counts.astype(float)

    def loglik(self, mean: FloatArray, psi: float) -> float:
        values, counts = self._distinct
        kernel = np.vdot(self.y, np.log(mean)) - _cumulant(self.y, mean * self.used, psi).sum()
        return float(counts @ _log_constant(values, psi) + kernel)

    def information(self, mean: FloatArray, psi: float) -> FloatArray:
        """Each cell's on its mean: one over its variance."""
        return self.used / (mean * (1 + psi * mean))

    def psi_derivatives(self, mean: FloatArray, psi: float) -> tuple[float, float]:
        """The first and the second, with respect to log psi."""
        (values, counts), r, mean = self._distinct, 1 / psi, mean * self.used
        ratio = (self.y - mean) / (total := mean + r)
        first = counts @ (special.digamma(values + r) - special.digamma(r))
        first -= np.log1p(psi * mean).sum() + ratio.sum()
        second = counts @ (special.zeta(2, values + r) - special.zeta(2, r))
        second += ((psi * mean + ratio) / total).sum()
        return -r * first, r * first + r**2 * second

    def better_psi(self, mean: FloatArray, psi: float, correction: float) -> float:
        """After a Newton step in log psi, with a `correction` added to the derivative.

        It is 0 if the counts vary no more than a Poisson's.
        """
        mean = mean * self.used
        excess = float(np.sum((self.y - mean) ** 2 - self.y))
        if not psi or (excess <= 0 and psi * mean.max() < 1):
            psi = max(excess, 0) / max(float(np.sum(mean**2)), 1e-300)
        if psi < LEAST_PSI:
            return 0.0
        first, second = self.psi_derivatives(mean, psi := min(psi, _MOST_PSI))
        first += correction
        return min(psi * float(np.exp(first / max(-second, abs(first), 1e-300))), _MOST_PSI)
