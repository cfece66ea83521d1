"""Forecast a hierarchy's sums too, as a bias that no region shows can dominate them."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import IntArray
from ...panel._panel import Panel
from ...panel._sample import Sample
from ..base._hierarchy import Hierarchy

_FEWEST_PERIODS = 8  # in which all of a sum's regions report


def fitted_to_sums(model: Any, sample: Sample, hierarchy: Hierarchy) -> tuple[Any, IntArray] | None:
    """A model like this one for the sums that have a history, and their places."""
    sums = (hierarchy.summing @ sample.panel.values.T).T
    seen = ~np.isnan(sums)
    usable = (hierarchy.summing.sum(axis=1) > 1) & (seen.sum(axis=0) >= _FEWEST_PERIODS)
    usable &= seen[-max(model.sp_, _FEWEST_PERIODS) :].any(axis=0)
    # Sums would be forecast without the covariates, and so water down their effect.
    if sample.panel.covariates or not usable.any():
        return None
    labels = pd.Index([repr(pair) for pair in zip(hierarchy.levels, hierarchy.groups, strict=True)])
    panel = Panel(sums[:, usable], labels[usable], sample.panel.calendar, {})
    upper = model.clone().set_params(weights=None, bounds=None, cv=None, verbose=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the regions' fit has said it all
        return upper._fit_panel(model, panel), np.flatnonzero(usable)
