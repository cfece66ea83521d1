"""Identify a space-time model, choose its form, and check its residuals."""

from ._autocorrelation import portmanteau, stacf, stpacf
from ._cross_correlation import cross_correlations, pesaran_cd
from ._hausman import hausman
from ._lagrange_multiplier import lm_tests
from ._likelihood_ratio import likelihood_ratio
from ._moran import morans_i

__all__ = [
    "cross_correlations",
    "hausman",
    "likelihood_ratio",
    "lm_tests",
    "morans_i",
    "pesaran_cd",
    "portmanteau",
    "stacf",
    "stpacf",
]
