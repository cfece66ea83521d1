"""Identify a space-time model, and check its residuals."""

from ._autocorrelation import portmanteau, stacf, stpacf
from ._moran import morans_i

__all__ = ["morans_i", "portmanteau", "stacf", "stpacf"]
