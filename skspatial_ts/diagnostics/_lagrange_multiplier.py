"""Lagrange multiplier tests for a spatial lag and a spatial error."""

import numpy as np
import pandas as pd
from scipy import stats

from .._checks import check_choice, check_flags, warn
from .._docstrings import fill_docstring
from .._typing import BoolArray, FloatArray, PanelLike, WeightsLike
from ..exceptions import DataWarning
from ..solvers.linalg._covariance import patterns
from ..solvers.linalg._operator import Operator
from ..weights._neighbors import as_weights
from ._regression import Regression, read_sample

_FEWEST_PERIODS = 6  # with fewer, the textbook's 5% test rejects over 7.5% of true nulls
_NOTHING = 1e-9  # a smaller share of the information is rounding


@fill_docstring
def lm_tests(
    y: PanelLike,
    X: PanelLike | None,
    weights: WeightsLike,
    effects: str | None = "region",
    *,
    small_sample: bool = False,
) -> pd.DataFrame:
    """Test a regression without spatial terms against a spatial lag, and against a spatial error.

    Each robust test stays valid when the other kind of dependence is present. If both plain tests
    reject, the robust ones say which term is needed.

    Parameters
    ----------
    y : DataFrame or Series
        Wide or long, on the scale of the model. Missing cells are left out.
    X : DataFrame or None
        The covariates. Without any, the two kinds look alike, and the robust tests are NaN.
    %(weights)s
    effects : {"region", "time", "twoway", None}, default "region"
        The fixed effects. None leaves an intercept.
    small_sample : bool, default False
        Count the period that effects by region use up (Lee and Yu 2010). The textbook's statistics
        do not, and are T / (T - 1) times too large. Time effects are always allowed for.

    Returns
    -------
    DataFrame
        Rows `lag`, `error`, `robust_lag` and `robust_error`; columns `statistic`, which is
        chi-squared with one degree of freedom, and `p_value`.

    References
    ----------
    Anselin, Le Gallo and Jayet (2006); Elhorst (2010).

    Examples
    --------
    >>> import pandas as pd
    >>> from skspatial_ts.datasets import make_lattice, simulate_spatial_panel
    >>> edges = make_lattice(6, 6).edges
    >>> X = pd.concat({"x": simulate_spatial_panel(edges, {}, 20, random_state=1)}, axis=1)
    >>> y = simulate_spatial_panel(edges, {"Wy": 0.3, "x": 1}, 20, X=X, random_state=0)
    >>> (lm_tests(y, X, edges)["p_value"] < 0.01).to_dict()
    {'lag': True, 'error': True, 'robust_lag': True, 'robust_error': False}
    """
    if effects == "random":
        raise ValueError('These tests are not derived for random effects. Use effects="region".')
    check_choice("effects", effects, ("region", "time", "twoway", None))
    check_flags(small_sample=small_sample)
    sample = read_sample(y, X)
    fit = Regression.of(sample, effects)
    (matrix,) = as_weights(weights)._matrices(sample.regions, sample.differenced())
    errors, within = fit.residuals, fit.within
    n_obs, trace, information, total = _moments(matrix, within.usable, within.timed)
    if information <= _NOTHING * total:
        raise ValueError(
            "The weights leave nothing to test: they have no links, or they are uniform and the "
            "time effects absorb them. Pass each region's neighbours."
        )
    periods = within.counts.sum() / np.count_nonzero(within.counts)
    if within.regional and small_sample:
        n_obs, trace, information = np.array([n_obs, trace, information]) * (1 - 1 / periods)
    elif within.regional and periods < _FEWEST_PERIODS:
        warn(
            f"With {periods:.3g} periods a region the textbook's tests reject too often. Pass "
            "small_sample=True.",
            DataWarning,
        )
    variance = np.sum(errors**2) / n_obs
    # A missing neighbour counts at the level of the rest, so that the tests ignore y's origin.
    fitted = (sample.levels - errors) * within.usable
    level = within.means(fitted) if within.regional else fitted.mean(where=within.usable)
    lagged = matrix.lag(np.where(within.usable, fitted, level))
    lagged = fit.unexplained(lagged if effects else lagged - lagged.mean(where=within.usable))
    error = np.vdot(errors, matrix.lag(errors)) / variance - trace
    extra, signal = np.vdot(errors, lagged) / variance, np.sum(lagged**2) / variance
    lag, both = error + extra, signal + information
    if signal <= _NOTHING * information or not fit.active.any():
        signal = np.nan
        warn(
            "Without covariates that differ between neighbours, a spatial lag and a spatial error "
            "look alike, so the robust tests are NaN.",
            DataWarning,
        )
    statistics = {
        "lag": lag**2 / both,
        "error": error**2 / information,
        "robust_lag": extra**2 / signal,
        "robust_error": (error - information / both * lag) ** 2 / (information * signal / both),
    }
    table = pd.DataFrame({"statistic": statistics})
    return table.assign(p_value=stats.chi2.sf(table["statistic"], 1))


def _moments(matrix: Operator, usable: BoolArray, timed: bool) -> FloatArray:
    """Summed over periods: observations, ``tr(W)``, the error's information, and W's size.

    W is that among the regions present, less its means under time effects.
    """
    sums = np.zeros(4)
    for periods, present in patterns(usable):
        links = matrix.among(present)
        both, ones = links + links.T, np.ones(links.size)
        size = squares = both.squared_norm()
        trace, rows = 0.0, both @ ones
        if timed:
            trace = -rows.mean() / 2
            squares += rows.mean() ** 2 - 2 * np.mean(rows**2)
        sums += len(periods) * np.array([links.size - timed, trace, squares / 2, size])
    sums[2] -= 2 * sums[1] ** 2 / sums[0]  # the variance is estimated too
    return sums
