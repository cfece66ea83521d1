"""What the global and the local dynamic spatial panel share: from a sample to an equation."""

from typing import Any

import numpy as np

from ..._checks import check_flags, check_lags
from ..._typing import FloatArray, IntArray, ObjectArray
from ...panel._sample import Sample
from ...solvers.dynamics._dynamics import Dynamics
from ...solvers.dynamics._polynomial import multiply, one_minus
from ...solvers.estimation._within import Within
from ...solvers.linalg._operator import Operator
from ..base._equation import Equation, residual_shocks
from ._model import PanelModel, Specification

_FLAGS = ("spatial_lag", "space_time_lag", "spatial_error", "serial_error")


def specification(forecaster: Any, sample: Sample, durbin: bool = False) -> Specification:
    """Check the forecaster's terms, and that the sample is long enough for them."""
    flags = {name: getattr(forecaster, name) for name in _FLAGS} | {"durbin": durbin}
    check_flags(**flags)
    lags = tuple(sorted(check_lags("lags", forecaster.lags)))
    spec = Specification(lags, len(sample.panel.covariates), *map(bool, flags.values()))
    start = sample.offset + spec.memory
    # A region must support its own effect and variance, and its share of the coefficients.
    needed = 2 + len(spec.included) // (sample.size + 1)
    sample.check_length(start, needed, "Use fewer lags or differences, or serial_error=False.")
    sample.check_usable(sample.usable(spec.own_lags, start), needed)
    return spec


def term_names(spec: Specification, sample: Sample) -> ObjectArray:
    names, covariates = [], list(sample.panel.covariates)
    for variable, power, lag in spec.terms:
        if variable:
            names.append("W." * power + covariates[variable - 1])
        else:
            names.append("W" * power + (f"y.L{lag}" if lag else "y"))
    return np.array([*names, "We", "e.L1"], dtype=object)


def panel_model(
    spec: Specification, sample: Sample, matrix: Operator, firsts: IntArray, twoway: bool = False
) -> PanelModel:
    usable = sample.usable(spec.own_lags, sample.offset + spec.memory)
    variables = [sample.difference(x) for x in (sample.levels, *sample.covariates().values())]
    return PanelModel(spec, variables, matrix, Within(usable, firsts, twoway))


def panel_equation(model: PanelModel, sample: Sample, coef: FloatArray) -> Equation:
    """From coefficients (terms, blocks)."""
    within, start = model.within, sample.offset + model.spec.memory
    ar, slopes = model.spec.polynomials(within.by_region(coef), model.matrix)
    errors, usable = model.errors(coef), within.usable
    if within.twoway:
        # Future time effects are unknown. Letting the regions' mean error follow an AR(1) keeps
        # the model linear, and carries a common trend forward.
        common = np.sum(errors - within.means(errors), axis=1, where=usable)
        common /= np.maximum(usable.sum(axis=1), 1)
        persistence, ones = _persistence(common), np.ones((sample.size, 1))
        mean = Operator(Operator.zero(sample.size).links, ones / sample.size, ones)
        common_filter = one_minus([(1, persistence * mean)], sample.size)
        ar, *slopes = [multiply(common_filter, part) for part in (ar, *slopes)]
        errors = errors[1:] - persistence * (common[:-1, None] + within.means(errors).mean())
        within, start = Within(usable[1:], within.firsts), start + 1
    intercept = within.means(errors)
    used = within.by_region(np.count_nonzero(coef, axis=0) / within.sizes)
    shocks = residual_shocks(sample, within.demean(errors), within.usable, used, True)
    named = dict(zip(sample.panel.covariates, slopes, strict=True))
    return Equation(Dynamics((ar,)), intercept, shocks, start, named)


def _persistence(series: FloatArray) -> float:
    before = series[:-1] - series[:-1].mean()
    return float(np.clip(before @ series[1:] / (before @ before), -1, 1)) if before.any() else 0.0
