"""Likelihoods that can be compared: of the same cells, and on the scale of y.

Each lag or difference costs a model periods, and a period's log density depends on the unit of y.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._parallel import recorded_warnings, run_jobs
from ..._typing import BoolArray, FloatArray
from ...panel._labels import find
from ...panel._sample import Sample
from ...weights._neighbors import as_weights
from ._parametric import ParametricForecaster

_ROUNDING = 1e-9
_ROUNDS = 4  # leaving cells out can leave a region too short for some of the models


class LikelihoodRatio(NamedTuple):
    statistic: float
    p_value: float
    df: int


def training_sample(model: ParametricForecaster) -> Sample:
    return model._prepare(model._training_panel)


def refitted(model: Any, excluded: BoolArray | None = None, **changes: Any) -> Any:
    """A copy with these settings, estimated afresh without the cells `excluded` (by label)."""
    twin, sample = copy(model), training_sample(model)
    vars(twin).update(changes, _notes=[])
    if excluded is not None:
        sample = replace(sample, excluded=excluded[:, sample.ranks])
    with recorded_warnings():  # the fit has given them all
        twin._estimate(sample)
    return twin


def counted_cells(model: ParametricForecaster) -> BoolArray:
    """The cells (periods, regions in the order of their labels) that the likelihood counts."""
    sample, cells = training_sample(model), model._cells
    return np.pad(cells, ((sample.periods - len(cells), 0), (0, 0)))[:, sample.order]


def same_data(first: ParametricForecaster, second: ParametricForecaster) -> bool:
    """Whether they were fitted to one y, and agree on the covariates that both have."""
    samples = one, other = training_sample(first), training_sample(second)
    if list(one.regions[one.order]) != list(other.regions[other.order]):
        return False
    shared = sorted(one.panel.covariates.keys() & other.panel.covariates.keys())
    arrays = [[s.panel.values, *map(s.covariates().__getitem__, shared)] for s in samples]
    return all(
        np.array_equal(a[:, one.order], b[:, other.order], equal_nan=True)
        for a, b in zip(*arrays, strict=True)
    )


def same_weights(first: ParametricForecaster, second: ParametricForecaster) -> bool:
    """Whether their `weights`, if they have any, give the same spatial lag of the first's y."""
    sample = training_sample(first)
    z, lags = sample.differenced()[sample.offset :], []
    for model in (first, second):
        regions = training_sample(model).regions
        values = z[:, find(regions, sample.regions)]
        with recorded_warnings():
            (matrix,) = as_weights(getattr(model, "weights", None))._matrices(regions, values)
        lags.append(matrix.lag(values)[:, find(sample.regions, regions)])
    return bool(np.abs(lags[0] - lags[1]).max() <= _ROUNDING * np.abs(z).max())


def on_same_cells(models: Sequence[ParametricForecaster], n_jobs: int | None = None) -> list[Any]:
    """Fits to one y, at their maxima over the cells that all of them can explain."""
    fits = [_at_maximum(m, None) if getattr(m, "bias_correction", False) else m for m in models]
    excluded: BoolArray = np.zeros(training_sample(fits[0]).observed.shape, dtype=bool)
    for _ in range(_ROUNDS):
        cells = np.array([counted_cells(fit) for fit in fits])
        if (cells == (shared := cells.all(axis=0))).all():
            return fits
        excluded |= cells.any(axis=0) & ~shared
        excluded[: np.argmax(shared) // excluded.shape[1]] = True  # the first periods, gaps and all
        stale = np.flatnonzero((cells != shared).any(axis=(1, 2))).tolist()
        jobs = [(fits[place], excluded) for place in stale]
        for place, fit in zip(stale, run_jobs(_at_maximum, jobs, n_jobs, False), strict=True):
            fits[place] = fit
    raise ValueError(
        "The gaps in y leave these models no set of periods in common. Compare fewer lags, or "
        "drop the regions with the most gaps."
    )


def _at_maximum(model: ParametricForecaster, excluded: BoolArray | None) -> Any:
    changes = {"bias_correction": False} if hasattr(model, "bias_correction") else {}
    return refitted(model, excluded, **changes)


def comparable_logliks(fits: Sequence[ParametricForecaster]) -> FloatArray:
    """Of fits to the same cells. Where their transformations differ, of y itself."""
    logliks = np.array([fit.loglik_ for fit in fits])
    direct = np.array([getattr(fit, "_direct_loglik", None) for fit in fits], dtype=float)
    mixed = len({fit.transformation for fit in fits}) > 1
    if mixed or np.isnan(direct).any():  # time effects leave a region's worth out of `loglik_`
        logliks = np.where(np.isnan(direct), logliks, direct)
    for place, fit in enumerate(fits):
        if mixed and fit.transformation:  # the Jacobian of a log
            sample = training_sample(fit)
            logliks[place] -= sample.levels[:, sample.order][counted_cells(fit)].sum()
    return logliks
