"""Forecast a hierarchy's sums too, as a bias that no region shows can dominate them."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import FloatArray, IntArray
from ...panel._gaps import fill_gaps, reporting_delay
from ...panel._panel import Panel
from ...panel._sample import Sample
from ..base._hierarchy import Hierarchy, first_alike

_FEWEST_PERIODS = 8  # in which a sum is known
# Over a year, a sum's error is mostly one of level, which successive steps' noise hides.
_LEAST_PERSISTENCE = 0.6
_MOST_ESTIMATED = 0.15  # of a sum, or one small region's gaps would cost it its history


def fitted_to_sums(model: Any, sample: Sample, hierarchy: Hierarchy) -> tuple[Any, IntArray] | None:
    """A model like this one for the sums that have a history, and their places."""
    sums, summing = _history(model, sample, hierarchy), hierarchy.summing
    seen = ~np.isnan(sums)
    usable = (summing.sum(axis=1) > 1) & (seen.sum(axis=0) >= _FEWEST_PERIODS)
    usable &= seen[-max(model.sp_, _FEWEST_PERIODS) :].any(axis=0)
    usable &= first_alike(summing) == np.arange(len(usable))  # or it would count twice
    # Sums would be forecast without the covariates, and so water down their effect.
    if sample.panel.covariates or not usable.any():
        return None
    labels = pd.Index([repr(pair) for pair in zip(hierarchy.levels, hierarchy.groups, strict=True)])
    panel = Panel(sums[:, usable], labels[usable], sample.panel.calendar, {})
    upper = model.clone().set_params(weights=None, bounds=None, cv=None, verbose=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the regions' fit has said it all
        upper._fit_panel(model, panel)
    errors = upper._calibration.errors
    errors = replace(errors, persistence=max(errors.persistence, _LEAST_PERSISTENCE))
    upper._calibration = replace(upper._calibration, errors=errors)
    return upper, np.flatnonzero(usable)


def _history(model: Any, sample: Sample, hierarchy: Hierarchy) -> FloatArray:
    """(periods, sums). Gaps are interpolated, and late reporters take the model's estimates."""
    values = fill_gaps(sample.panel.values, model.sp_).copy()
    sizes = np.nanmean(np.abs(sample.panel.values), axis=0)
    lacking = (hierarchy.summing @ (~sample.observed * sizes).T).T
    known = lacking <= _MOST_ESTIMATED * (hierarchy.summing @ sizes)
    known &= (hierarchy.summing @ sample.observed.T).T > 0
    late = np.arange(sample.periods)[:, None] >= sample.periods - reporting_delay(sample.observed)
    if len(rows := np.flatnonzero(late.any(axis=1))[-max(model.sp_, _FEWEST_PERIODS) :]):
        values[rows] = np.where(late[rows], model._location(sample, rows), values[rows])
    return np.where(known, (hierarchy.summing @ values.T).T, np.nan)
