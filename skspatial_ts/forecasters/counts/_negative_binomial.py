"""The negative binomial with mean mu and variance ``mu (1 + psi mu)``; psi = 0 is the Poisson."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..._typing import BoolArray, FloatArray, IntArray

LEAST_PSI = 1e-7  # a smaller one is lost in rounding, and counts as 0
_MOST_PSI = 1e3


def log_pmf(y: FloatArray, mean: FloatArray, psi: float) -> FloatArray:
    cumulant = (y + 1 / psi) * np.log1p(psi * mean) if psi else mean
    return _log_constant(y, psi) + special.xlogy(y, mean) - cumulant


def cdf(y: FloatArray, mean: FloatArray, psi: float) -> FloatArray:
    """For whole numbers y from 0 on."""
    return special.betainc(1 / psi, y + 1, 1 / (1 + psi * mean)) if psi else special.pdtr(y, mean)


def _log_constant(y: FloatArray, psi: float) -> FloatArray:
    if not psi:
        return -special.gammaln(y + 1)
    return special.xlogy(y, psi) - special.betaln(y + 1, 1 / psi) - np.log(y + 1 / psi)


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

    @cached_property
    def _cases(self) -> tuple[IntArray, FloatArray]:
        """The flat places of the counts above zero, and those counts."""
        places = np.flatnonzero(self.y)
        return places, self.y.take(places)

    def loglik(self, mean: FloatArray, psi: float) -> float:
        (values, counts), (places, y) = self._distinct, self._cases
        total = counts @ _log_constant(values, psi) + y @ np.log(mean.take(places))
        mean = mean * self.used
        if not psi:
            return float(total - mean.sum())
        logs = np.log1p(np.multiply(mean, psi, out=mean), out=mean)
        return float(total - y @ logs.take(places) - logs.sum() / psi)

    def information(self, mean: FloatArray, psi: float) -> FloatArray:
        """Each cell's on its mean: one over its variance."""
        return self.used / (mean * (1 + psi * mean))

    def psi_derivatives(self, mean: FloatArray, psi: float) -> tuple[float, float]:
        """The first and the second, with respect to log psi."""
        (values, counts), (places, y), r = self._distinct, self._cases, 1 / psi
        excess = mean * self.used
        excess *= psi
        share = excess / (1 + excess)
        rest = 1 - share.take(places)
        first = counts @ (special.digamma(values + r) - special.digamma(r))
        first += share.sum() - np.log1p(excess, out=excess).sum() - psi * y @ rest
        second = counts @ (special.zeta(2, values + r) - special.zeta(2, r))
        second += psi * (np.vdot(share, share) + psi * y @ rest**2)
        return -r * first, r * first + r**2 * second

    def better_psi(self, mean: FloatArray, psi: float, correction: float) -> float:
        """After a Newton step in log psi, with a `correction` added to the derivative.

        It is 0 if the counts vary no more than a Poisson's.
        """
        # A few cases in one cell would drive psi so high that any later forecast is zero.
        mean, most = mean * self.used, min(_MOST_PSI, float(len(self._cases[0])))
        excess = float(np.vdot(errors := self.y - mean, errors) - self._cases[1].sum())
        if not psi or (excess <= 0 and psi * mean.max() < 1):
            psi = max(excess, 0) / max(float(np.sum(mean**2)), 1e-300)
        if psi < LEAST_PSI or not most:
            return 0.0
        first, second = self.psi_derivatives(mean, psi := min(psi, most))
        first += correction
        return min(psi * float(np.exp(first / max(-second, abs(first), 1e-300))), most)
