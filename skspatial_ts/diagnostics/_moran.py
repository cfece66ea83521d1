"""Spatial autocorrelation within each period."""

import numpy as np
import pandas as pd
from scipy import special

from .._docstrings import fill_docstring
from .._typing import PanelLike, WeightsLike
from ..panel._gaps import fill_gaps
from ..panel._panel import Panel
from ..solvers.linalg._covariance import patterns
from ..solvers.linalg._operator import Operator
from ..weights._neighbors import as_weights

_ZERO_VARIANCE = 1e-14  # rounding: under uniform weights, I is a constant


@fill_docstring
def morans_i(y: PanelLike, weights: WeightsLike = None) -> pd.DataFrame:
    """Moran's I for each period, with its two-sided test under normality.

    Parameters
    ----------
    y : DataFrame
        Values or residuals, wide or long. A period's missing regions are left out.
    %(weights)s

    Returns
    -------
    DataFrame
        By period: `I`, `expected`, `z` and `p_value`. They are NaN where undefined: in a period
        with no variation or no links, and for the test under `Uniform` weights.

    Examples
    --------
    >>> from skspatial_ts.datasets import load_us_income
    >>> data = load_us_income()
    >>> float(morans_i(data.y, data.edges)["I"].iloc[0].round(2))
    0.63
    """
    panel = Panel.read(y)
    (matrix,) = as_weights(weights)._matrices(panel.regions, fill_gaps(panel.values))
    result = np.full((len(panel.values), 3), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        for periods, present in patterns(~np.isnan(panel.values)):
            links = matrix.among(present)
            values = panel.values[np.ix_(periods, present)]
            values = values - values.mean(axis=1, keepdims=True)
            total, expected, variance = _moments(links)
            ratio = np.sum(values * links.lag(values), axis=1) / np.sum(values**2, axis=1)
            result[periods, 0] = links.size / total * ratio
            result[periods, 1:] = expected, variance if variance > _ZERO_VARIANCE else np.nan
    index, expected, variance = result.T
    z = (index - expected) / np.sqrt(variance)
    columns = {"I": index, "expected": expected, "z": z, "p_value": 2 * special.ndtr(-np.abs(z))}
    return pd.DataFrame(columns, panel.times)


def _moments(matrix: Operator) -> tuple[float, float, float]:
    """The sum of the weights, and the mean and variance of I without autocorrelation."""
    # A numpy float, so that a single region gives NaN and no ZeroDivisionError.
    n, both = np.float64(matrix.size), matrix + matrix.T
    sums = both @ np.ones(matrix.size)
    s0, s1, s2 = sums.sum() / 2, both.squared_norm() / 2, sums @ sums
    expected = -1 / (n - 1)
    return s0, expected, (n**2 * s1 - n * s2 + 3 * s0**2) / ((n**2 - 1) * s0**2) - expected**2
