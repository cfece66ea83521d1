"""The local panel's jobs: score every bandwidth and k, and describe the best."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.model_selection import ParameterGrid

from .._checks import check_integer, listing
from ..panel._folds import Fold
from ..panel._sample import Sample
from ..panel._transformation import untransform
from ..solvers._dynamics import EXPLOSIVE
from ..solvers._least_squares import diagonals
from ..solvers._operator import Array
from ..solvers._panel_inference import coefficient_covariance
from ..solvers._panel_likelihood import PanelFit
from ..solvers._panel_model import Specification
from ._neighbourhoods import Neighbourhoods
from ._panel_equation import panel_equation

_PAPER = {"bandwidth": range(9, 37), "k": range(1, 10)}


def candidates(param_grid: Any, size: int) -> Array:
    """Distinct (bandwidth, k) rows, clipped to what a panel of `size` regions allows."""
    grids = [param_grid or {}] if isinstance(param_grid, Mapping | None) else param_grid
    if isinstance(grids, ParameterGrid):
        grids = grids.param_grid
    try:
        settings = list(ParameterGrid([_PAPER | dict(grid) for grid in grids]))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f'param_grid must be like {{"bandwidth": [9, 18], "k": [2, 4]}}: {error}'
        ) from None
    pairs = set()
    for setting in settings:
        if unknown := setting.keys() - _PAPER.keys():
            raise ValueError(f"param_grid takes bandwidth and k only, not {listing(unknown)}.")
        bandwidth = min(check_integer("bandwidth", setting["bandwidth"], 1), size - 1)
        pairs.add((bandwidth, min(check_integer("k", setting["k"], 1), bandwidth)))
    if not pairs:
        raise ValueError("param_grid is an empty list. Pass None for the paper's grid.")
    return np.array(sorted(pairs))


def calibrate(
    blocks: Neighbourhoods,
    sample: Sample,
    spec: Specification,
    folds: Sequence[Fold] | None,
    scoring: Callable[..., float] | None,
) -> tuple[Array, PanelFit | None]:
    """Each block's score; and the fit, if it was to the whole sample."""
    start = sample.offset + spec.memory
    everything = Fold(np.arange(sample.periods), np.arange(start, sample.periods))
    forecasts = []
    for train, test in folds or [everything]:
        window = sample.window(int(train[0]), int(train[-1]) + 1)
        model, stacked = blocks.model(spec, window)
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
    scores = column_scores(actual, np.concatenate(forecasts), history[:, blocks.regions], scoring)
    return scores, None if folds else fit


class Described(NamedTuple):
    fit: PanelFit  # of all blocks
    coef: Array  # the rest is of each focal region's best block
    std_errors: Array
    explosive: Array
    unconverged: Array


def describe_best(
    blocks: Neighbourhoods,
    sample: Sample,
    spec: Specification,
    shares: Array,
    known: PanelFit | None,
) -> Described:
    """Fit the blocks, unless that is `known`, and do inference on those with the largest shares."""
    whole = known or blocks.fit(blocks.model(spec, sample)[0])
    order = np.lexsort((-shares, blocks.focal))
    winners = order[np.diff(blocks.focal[order], prepend=-1) > 0]
    best, fit = blocks.subset(winners), whole.subset(winners)
    model, _ = best.model(spec, sample)
    covariance = coefficient_covariance(model, fit.coef, fit.active, best.probes())
    errors = np.sqrt(np.abs(diagonals(covariance)))[:, :-1].T
    growth = spec.growth(fit.coef, best.eigenvalues)
    return Described(whole, fit.coef, errors, growth > EXPLOSIVE, ~fit.converged)


def column_scores(
    actual: Array, predicted: Array, history: Array, scoring: Callable[..., float] | None
) -> Array:
    """By column, over the observed periods; NaN where there are none."""
    seen = ~np.isnan(actual)
    if scoring is None:
        seen &= actual != 0
        shares = np.abs(predicted - actual) / np.where(seen, np.abs(actual), 1)
        return np.sum(shares, axis=0, where=seen) / np.where(
            seen.any(axis=0), seen.sum(axis=0), np.nan
        )
    scores = np.full(actual.shape[1], np.nan)
    needs_history = hasattr(scoring, "get_tag") and scoring.get_tag(
        "requires-y-train", False, False
    )
    for column in np.flatnonzero(seen.any(axis=0) & np.isfinite(predicted).all(axis=0)):
        past = pd.Series(history[:, column]).dropna().reset_index(drop=True)
        pair = [values[seen[:, column], column] for values in (actual, predicted)]
        future = pd.RangeIndex(len(past), len(past) + len(pair[0]))
        extra = {"y_train": past} if needs_history else {}
        scores[column] = scoring(*(pd.Series(values, future) for values in pair), **extra)
    return scores


def lower_is_better(scoring: Any) -> bool:
    return not hasattr(scoring, "get_tag") or bool(scoring.get_tag("lower_is_better", True, False))
