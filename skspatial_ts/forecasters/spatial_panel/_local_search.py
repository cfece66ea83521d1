"""The local panel's jobs: score every bandwidth and k, and describe the best."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.model_selection import ParameterGrid

from ..._checks import check_integer, listing
from ..._typing import BoolArray, FloatArray, IntArray
from ...panel._folds import Fold
from ...panel._sample import Sample
from ...panel._transformation import untransform
from ...solvers.dynamics._dynamics import EXPLOSIVE_GROWTH
from ...solvers.estimation._least_squares import diagonals
from ..base._scoring import Scorer
from ._equation import panel_equation
from ._inference import coefficient_covariance
from ._likelihood import PanelFit, effective_observations
from ._model import Specification
from ._neighbourhoods import Neighbourhoods

_PAPERS_GRID = {"bandwidth": range(9, 37), "k": range(1, 10)}


def candidates(param_grid: Any, size: int) -> IntArray:
    """Distinct (bandwidth, k) rows, clipped to what a panel of `size` regions allows."""
    grids = [param_grid or {}] if isinstance(param_grid, Mapping | None) else param_grid
    if isinstance(grids, ParameterGrid):
        grids = grids.param_grid
    try:
        settings = list(ParameterGrid([_PAPERS_GRID | dict(grid) for grid in grids]))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f'param_grid must be like {{"bandwidth": [9, 18], "k": [2, 4]}}: {error}'
        ) from None
    pairs = set()
    for setting in settings:
        if unknown := setting.keys() - _PAPERS_GRID.keys():
            raise ValueError(f"param_grid takes bandwidth and k only, not {listing(unknown)}.")
        bandwidth = min(check_integer("bandwidth", setting["bandwidth"], 1), size - 1)
        pairs.add((bandwidth, min(check_integer("k", setting["k"], 1), bandwidth)))
    if not pairs:
        raise ValueError("param_grid is an empty list. Pass None for the paper's grid.")
    return np.array(sorted(pairs))


def score_candidates(
    blocks: Neighbourhoods,
    sample: Sample,
    z: FloatArray,
    spec: Specification,
    folds: Sequence[Fold] | None,
    scorer: Scorer | None,
) -> tuple[FloatArray, PanelFit | None]:
    """Each block's score, or without a scorer its residual variance; and the fit, if to all."""
    if scorer is None:
        model = blocks.model(spec, sample, z)[0]
        errors = model.within.demean(model.errors((fit := blocks.fit(model)).coef))
        return model.within.dot(errors, errors) / effective_observations(model), fit
    start = sample.offset + spec.memory
    everything = Fold(np.arange(sample.periods), np.arange(start, sample.periods))
    forecasts = []
    for train, test in folds or [everything]:
        window = sample.window(int(train[0]), int(train[-1]) + 1)
        model, stacked = blocks.model(spec, window, z[train[0] : train[-1] + 1])
        fit = blocks.fit(model)
        rows = test - train[0]
        with np.errstate(over="ignore", invalid="ignore"):
            covariates = stacked.covariates(stacked.horizon(rows))
            predicted = panel_equation(model, stacked, fit.coef).predict(stacked, rows, covariates)
        forecasts.append(untransform(predicted[:, blocks.firsts], sample.transformation))
    rows = np.concatenate([test for _, test in folds or [everything]])
    actual = sample.panel.values[np.ix_(rows, blocks.regions)]
    if not folds:  # a late starter's first periods are conditioned on, not predicted
        actual[rows[:, None] < sample.observed.argmax(axis=0)[blocks.regions] + start] = np.nan
    history = sample.panel.values[: len(folds[0].train) + folds[0].train[0] if folds else None]
    scores = scorer.by_column(actual, np.concatenate(forecasts), history[:, blocks.regions])
    return scores, None if folds else fit


class BestCandidates(NamedTuple):
    fit: PanelFit  # of all blocks
    coef: FloatArray  # the rest is of each focal region's best block
    std_errors: FloatArray
    explosive: BoolArray
    unconverged: BoolArray


def describe_best(
    blocks: Neighbourhoods,
    sample: Sample,
    z: FloatArray,
    spec: Specification,
    shares: FloatArray,
    known: PanelFit | None,
) -> BestCandidates:
    """Fit the blocks, unless that is `known`, and do inference on those with the largest shares."""
    whole = known or blocks.fit(blocks.model(spec, sample, z)[0])
    order = np.lexsort((-shares, blocks.focal))
    chosen = order[np.diff(blocks.focal[order], prepend=-1) > 0]
    best, fit = blocks.subset(chosen), whole.subset(chosen)
    model, _ = best.model(spec, sample, z)
    covariance = coefficient_covariance(model, fit.coef, fit.active, best.probes())
    errors = np.sqrt(np.abs(diagonals(covariance)))[:, :-1].T
    growth = spec.growth(fit.coef, best.eigenvalues)
    return BestCandidates(whole, fit.coef, errors, growth > EXPLOSIVE_GROWTH, ~fit.converged)
