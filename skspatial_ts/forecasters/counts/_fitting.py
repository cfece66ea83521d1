"""From counts and a model's form to the fitted process."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from ..._typing import BoolArray, FloatArray
from ...panel._gaps import carry_forward, is_flat
from ...solvers.linalg._operator import Operator
from ._estimation import Fit, maximise
from ._form import Form, fitted_periods
from ._mean import LOG_RANGE, Design, Point, ring_shares, waves
from ._negative_binomial import Counts
from ._objective import Objective
from ._process import Process

_START_RATES = 0.4, 0.4, 0.2  # the shares of the mean from which the search starts
_START_SLOPE, _START_DECAY = -0.5, 2.0
# Weak priors, as precisions, for what the counts may leave open: the seasons of a part that is
# nearly zero, a covariate that marks only zeros, and the shape of the lags and of the decay.
_WAVE_RIDGES, _COVARIATE_RIDGE, _SHAPE_RIDGE = (1e-3, 0.25), 1e-3, 0.25
_WAVE_SIZE = 0.5  # the prior standard deviation of the first harmonic; the k-th has a k-th of it
_START_POOLING = 1.0, 4.0, 4.0
_COLLINEAR = 1e-10  # the share of a covariate's variance that the terms before it must leave
_CONSTANT_AFTER = 12  # equal counts; fewer may be chance


def constants_of(values: FloatArray) -> FloatArray:
    """The value of each region that never varies, or NaN. Zeros can still catch a case."""
    lowest = np.fmin.reduce(values, axis=0)
    enough = np.sum(~np.isnan(values), axis=0) >= _CONSTANT_AFTER
    return np.where(enough & is_flat(values) & (lowest > 0), lowest, np.nan)


def fit_process(
    values: FloatArray, xs: Sequence[FloatArray], excluded: BoolArray, form: Form
) -> tuple[Process, Fit, FloatArray]:
    """With the covariates' units. A gap in the lags takes its expected value.

    All arrays are (periods, regions).
    """
    start, observed, constants = max(form.lags), ~np.isnan(values), constants_of(values)
    used = (observed & ~excluded & np.isnan(constants))[start:]
    counts, typical = Counts(np.where(used, values[start:], 0), used), np.nanmean(values, axis=0)
    history = np.where(np.logical_or.accumulate(observed), carry_forward(values), typical)
    objective, point, units = _start(history, counts, typical, [x[start:] for x in xs], form)

    def process_of(fit: Fit) -> Process:
        return _process(fit, form, units, typical, constants)

    fit = maximise(objective, point, form.pooling is None)
    second = _with_waves_shrunk(fit) if form.pooling is None else fit.objective
    if not observed.all():
        design = replace(second.design, history=process_of(fit).filled(values, xs))
        second = replace(second, design=design)
    if second is not fit.objective:
        fit = maximise(second, fit.point, False)
    return process_of(fit), fit, units


def _start(
    history: FloatArray, counts: Counts, typical: FloatArray, xs: Sequence[FloatArray], form: Form
) -> tuple[Objective, Point, FloatArray]:
    """Also returned are each covariate's mean and spread (2, k); the latter is inf if dropped."""
    rows, pooled = np.arange(max(form.lags), len(history)), form.pooling != 0
    # Without a whole cycle, free waves would run away in the seasons that were not seen.
    partial = fitted_periods(counts.used) + max(form.lags) < form.period
    levels = np.log(typical + 1 / len(history))
    seasons, centre, ridge = [], [], []
    for part in range(3 if form.rings else 2):
        wave = waves(rows, form.epidemic_harmonics if part else form.harmonics, form.period)
        intercept = int(part > 0 or pooled)
        seasons.append(np.c_[np.ones((len(rows), intercept)), wave])
        centre += [np.log(_START_RATES[part]) + (0 if part else levels.mean())] * intercept
        centre += [0.0] * wave.shape[1]
        wave_ridge = _WAVE_SIZE**-2 if partial else _WAVE_RIDGES[part > 0]
        ridge += [0.0] * intercept + [wave_ridge] * wave.shape[1]
    units = _units(xs, seasons[0], counts.used, pooled)
    scaled = [(x - mean) / sd for x, (mean, sd) in zip(xs, units.T, strict=True) if sd < np.inf]
    shape = [_START_SLOPE] * (len(form.lags) > 1) + [np.log(_START_DECAY)] * (form.decay is None)
    centre += [0.0] * len(scaled) + shape
    ridge += [_COVARIATE_RIDGE] * len(scaled) + [_SHAPE_RIDGE] * len(shape)

    regional = np.zeros((len(typical), len(seasons) if pooled else 1))
    regional[:, 0] = levels - levels.mean() if pooled else levels + np.log(_START_RATES[0])
    pooling = _START_POOLING if form.pooling is None else [form.pooling] * 3
    design = Design(history, form.lags, form.rings, form.decay, seasons, scaled)
    penalties = np.array(ridge), np.array(pooling[: regional.shape[1]], dtype=float)
    objective = Objective(design, counts, np.array(centre), *penalties, form.pooling is None)
    return objective, _with_season(Point(objective.centre, regional, 0.0), objective), units


def _with_season(point: Point, objective: Objective) -> Point:
    """Start the endemic waves from those of the panel's mean: scoring is slow to grow them."""
    counts, season, pooled = objective.counts, objective.design.seasons[0], objective.pooling.any()
    wave, cases, cells = season[:, int(pooled) :], counts.y.sum(axis=1), counts.used.sum(axis=1)
    design = np.c_[np.ones(len(wave)), wave][cells > 0]
    logs = np.log((cases + 0.5)[cells > 0] / cells[cells > 0])
    coef = np.linalg.solve(
        design.T @ design + np.eye(design.shape[1]),
        design.T @ (logs - logs.sum() / max(len(logs), 1)),
    )[1:]
    shared, rise = point.shared.copy(), np.log(np.mean(np.exp(wave @ coef)))
    shared[int(pooled) : season.shape[1]] = coef
    shared[0] -= rise * pooled
    return Point(shared, point.regional - rise * (not pooled), 0.0)


def _with_waves_shrunk(fit: Fit) -> Objective:
    """A shock that regions share looks like a season, as the likelihood counts it once a region.

    The design effect says how many times too often, and the waves' prior makes up for it.
    """
    objective, design = fit.objective, fit.objective.design
    mean = design.at(fit.point).value
    scores = objective.counts.used * (objective.counts.y - mean) / (1 + fit.point.psi * mean)
    design_effect = np.sum(scores.sum(axis=1) ** 2) / max(np.sum(scores**2), 1e-300)
    ridge = objective.ridge.copy()
    for block in design.blocks[: len(design.seasons)]:
        harmonic = np.arange(block.stop - block.start - 1) // 2 + 1
        ridge[block][1:] += max(design_effect - 1, 0) * (harmonic / _WAVE_SIZE) ** 2
    return replace(objective, ridge=ridge) if design_effect > 1 else objective


def _units(
    xs: Sequence[FloatArray], season: FloatArray, used: BoolArray, pooled: bool
) -> FloatArray:
    """A covariate is dropped if the intercepts, the seasons and those before it explain it."""

    def centred(x: FloatArray) -> FloatArray:
        axis = None if pooled else 0
        return (x * used - np.sum(x * used, axis) / np.sum(used, axis).clip(1))[used]

    units = np.tile([[0], [np.inf]], len(xs))
    basis = [centred(wave[:, None]) for wave in season.T] if xs else []
    for place, x in enumerate(xs if used.any() else ()):
        rest = column = centred(x)
        if basis:
            rest = column - (known := np.transpose(basis)) @ np.linalg.lstsq(known, column, None)[0]
        if np.ptp(x[used]) and rest @ rest > _COLLINEAR * x[used].var() * len(rest):
            units[:, place] = x[used].mean(), x[used].std()
            basis.append(column / units[1, place])
    return units


def _process(
    fit: Fit, form: Form, units: FloatArray, typical: FloatArray, constants: FloatArray
) -> Process:
    design, (shared, regional, psi), size = fit.objective.design, fit.point, len(typical)
    scaled, weights, decay = design.shape_of(shared)
    slopes, kept = np.zeros(units.shape[1]), units[1] < np.inf
    slopes[kept] = scaled / units[1, kept]
    effects = np.full((3, size), float(LOG_RANGE[0]))
    seasons: list[FloatArray] = [np.zeros(0)] * 3
    for part in range(len(design.seasons)):
        coef, intercept = shared[design.blocks[part]], int(part > 0 or form.pooling != 0)
        effects[part], seasons[part] = coef[:intercept].sum(), coef[intercept:]
    effects[: regional.shape[1]] += regional.T
    effects[0] -= slopes @ units[0]
    fixed = ~np.isnan(constants)
    effects[0, fixed], effects[1:, fixed] = np.log(constants[fixed]), LOG_RANGE[0]
    shares = ring_shares(form.rings, decay) if form.rings else ()
    rings = (share * ring for share, ring in zip(shares, form.rings, strict=True))
    neighbours = reduce(add, rings, Operator.zero(size))
    dynamics = form.lags, weights, neighbours, psi
    return Process(effects, seasons, form.period, slopes, *dynamics, typical, constants)
