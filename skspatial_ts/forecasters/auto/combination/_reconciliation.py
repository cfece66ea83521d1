"""Move the regions' means towards what the history of their sums says.

A bias that no region shows can dominate a sum. So the blend also forecasts each sum, and the two
are reconciled by minimum trace with a diagonal covariance (Wickramasuriya et al. 2019). Each region
gets a shift for each season, which serves every horizon.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ...._typing import FloatArray
from ....panel._gaps import fill_gaps
from ....panel._panel import Panel
from ....solvers.dynamics._shocks import Shocks
from ..cleaning._cycles import window_length
from ..cleaning._history import CleanHistory
from ..cleaning._sizes import region_sizes
from ._calibration import Calibration
from ._ensemble import Ensemble, EnsembleForecast

_LEAST_OBSERVED = 0.85  # of the periods; a region with fewer stays out of the sums' history
_OWN_ERROR = 0.3  # of a sum's variance: the part that its two forecasts do not share
_BLOCK = 1024  # regions at a time, which stay in the cache
_MOST_SHIFT = 0.2  # in the errors' scale: about what a mean can move beside a fixed median


def reconciled(
    calibration: Calibration,
    ensemble: Ensemble,
    history: CleanHistory,
    summing: sparse.csr_array,
    forecast: EnsembleForecast,
    volatility: FloatArray,
) -> Calibration:
    """With shifts of the means towards the sums in `summing` (sums, regions).

    The `forecast` is of the judged steps, and the `volatility` that at the cutoff.
    """
    steps, summing = ensemble.judged, _distinct_sums(history, summing)
    if not summing.shape[0]:
        return calibration
    history = history.with_covariates_held(steps)
    sample, blend = history.sample, ensemble.blend
    # What the other members add to the regions, they would add to the sums.
    alone = len(ensemble.members) == 1 and not ensemble.leads
    regions = forecast.values if alone else blend.forecast(history, steps).values[0]
    sums = _history_of_sums(history, summing)
    direct = blend.for_other_series(summing.shape[0]).fit(sums).forecast(sums, steps).values[0]

    rows = sample.periods + np.arange(steps)
    # Without a whole cycle of steps, all count as one season.
    seasons = history.sp if history.sp <= steps else 1
    by_season = 1.0 * (rows % seasons == np.arange(seasons)[:, None])
    scales = by_season @ calibration.scales(sample, rows, forecast, volatility)
    skews = calibration.mean_gap * scales
    gaps = by_season @ (direct - (summing @ regions.T).T)
    each = zip(gaps, skews, scales, strict=True)
    shifts = np.array([minimum_trace(summing, *one, calibration.errors.across) for one in each])
    # The sums may always take back the skew that the regions' errors suggested.
    own = calibration.mean_gap
    shifts = shifts.clip(-_MOST_SHIFT - max(own, 0), _MOST_SHIFT - min(own, 0))
    return replace(calibration, reconciliation=shifts)


def minimum_trace(
    summing: sparse.csr_array,
    gaps: FloatArray,
    skews: FloatArray,
    scales: FloatArray,
    correlation: Shocks,
) -> FloatArray:
    """The shifts of the regions' means, in units of their errors' `scales`.

    `gaps` are the sums' own medians less the sums of the regions', and `skews` the regions' means
    less their medians. To second order, a region whose correlation with a sum is r lifts the sum's
    median by ``skew (1 - r**2)``; what that leaves of a gap is shared out.
    """
    gain, members = sparse.csr_array(summing * scales), summing.tocoo()
    factor, row, column = correlation.factor, members.row, members.col
    length = np.sqrt(correlation.scale**2 + np.einsum("rk,rk->r", factor, factor))
    of_sums = summing * (scales / length) @ factor
    blocks = np.array_split(np.arange(members.nnz), members.nnz // _BLOCK + 1)
    shared = np.hstack([np.einsum("mk,mk->m", of_sums[row[k]], factor[column[k]]) for k in blocks])
    covariances = (shared + (correlation.scale**2 * scales / length)[column]) / length[column]
    variances = np.bincount(row, covariances * scales[column]) + 1e-300
    lifts = skews[column] * (1 - covariances**2 / variances[row])
    system = sparse.csc_array(gain @ gain.T + sparse.diags_array(_OWN_ERROR * variances))
    return gain.T @ np.atleast_1d(spsolve(system, gaps - np.bincount(row, lifts)))


def _distinct_sums(history: CleanHistory, summing: sparse.csr_array) -> sparse.csr_array:
    """Of two or more regions that have a history, in an order that ignores that of y."""
    sample = history.sample
    observed = sample.observed[-window_length(history.sp) :]
    observed = observed[observed.any(axis=1)]
    if not len(observed):
        return summing[:0]
    usable = (observed.mean(axis=0) >= _LEAST_OBSERVED) & observed[-1] & ~sample.constant
    rows = np.split(summing.indices, summing.indptr[1:-1])
    places = {np.sort(sample.ranks[row[usable[row]]]).tobytes(): k for k, row in enumerate(rows)}
    summing = sparse.csr_array(summing[[places[key] for key in sorted(places)]] * usable)
    summing.eliminate_zeros()
    return summing[np.flatnonzero(np.diff(summing.indptr) > 1)]


def _history_of_sums(history: CleanHistory, summing: sparse.csr_array) -> CleanHistory:
    """A sum's covariates are its regions', weighted by their sizes."""
    sample, panel = history.sample, history.sample.panel
    sums = (summing @ fill_gaps(panel.values, history.sp).T).T
    sums[(summing @ sample.observed.T).T == 0] = np.nan
    shares = sparse.csr_array(summing * region_sizes(panel.values))
    covariates = {
        name: x if x.shape[1] == 1 else (shares @ x.T).T / shares.sum(axis=1)
        for name, x in panel.covariates.items()
    }
    of_sums = Panel(sums, pd.RangeIndex(sums.shape[1]), panel.calendar, covariates)
    return replace(history, sample=replace(sample, panel=of_sums), n_jobs=1, verbose=False)
