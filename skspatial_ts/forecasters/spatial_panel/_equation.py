"""What the global and the local dynamic spatial panel share: from a sample to an equation."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._checks import check_flags, check_lags, listing
from ..._typing import FloatArray, IntArray, ObjectArray
from ...panel._sample import Sample
from ...solvers.dynamics._dynamics import Dynamics
from ...solvers.dynamics._polynomial import at_one, multiply, one_minus
from ...solvers.estimation._em import EMFit, MStep, fit_with_gaps
from ...solvers.estimation._within import Within
from ...solvers.linalg._log_determinant import LogDeterminant
from ...solvers.linalg._operator import Operator
from ..base._equation import Equation, residual_shocks
from ._likelihood import PanelFit, fit_panel
from ._model import PanelModel, Specification
from ._random_effects import fit_random

TIME_EFFECTS = ("time", "twoway")
_FLAGS = ("spatial_lag", "space_time_lag", "spatial_error", "serial_error")


def specification(
    forecaster: Any, sample: Sample, durbin: Any = False, intercept: bool = False
) -> Specification:
    """Check the forecaster's terms, and that the sample is long enough for them."""
    flags = {name: getattr(forecaster, name) for name in _FLAGS}
    check_flags(**flags)
    lags, names = tuple(sorted(check_lags("lags", forecaster.lags))), list(sample.panel.covariates)
    spec = Specification(
        lags,
        len(names),
        durbin=_durbin_variables(durbin, names),
        intercept=intercept,
        **{name: bool(flag) for name, flag in flags.items()},
    )
    start = sample.offset + spec.memory
    # A region must support its own effect and variance, and its share of the coefficients.
    needed = 2 + len(spec.included) // (sample.size + 1)
    sample.check_length(start, needed, "Use fewer lags or differences, or serial_error=False.")
    sample.check_usable(sample.usable(spec.own_lags, start), needed)
    return spec


def _durbin_variables(durbin: Any, names: list[str]) -> bool | tuple[int, ...]:
    if isinstance(durbin, bool | np.bool_):
        return bool(durbin)
    if not isinstance(durbin, Iterable):
        raise ValueError(f"durbin must be True, False or a list of covariates; got {durbin!r}.")
    wanted = [durbin] if isinstance(durbin, str) else list(map(str, durbin))
    if unknown := [name for name in wanted if name not in names]:
        way_out = f"Use any of: {listing(names, 20)}" if names else "Fit with X"
        raise ValueError(f"durbin names {listing(unknown)}, which X does not have. {way_out}.")
    return tuple(place for place, name in enumerate(names, start=1) if name in wanted)


def term_names(spec: Specification, sample: Sample) -> ObjectArray:
    names, covariates = [], [*sample.panel.covariates, "intercept"]
    for variable, power, lag in spec.terms:
        if variable:
            names.append("W." * power + covariates[variable - 1])
        else:
            names.append("W" * power + (f"y.L{lag}" if lag else "y"))
    return np.array([*names, "We", "e.L1"], dtype=object)


def panel_model(
    spec: Specification,
    sample: Sample,
    z: FloatArray,
    matrix: Operator,
    firsts: IntArray,
    effects: str | None = "region",
) -> PanelModel:
    """The model of the sample's differences `z`, whose gaps have been filled.

    The likelihood of random effects builds on the model with fixed ones.
    """
    left_out = sample.too_new | sample.just_woken
    usable = sample.with_covariates(sample.offset + spec.memory) & ~left_out
    variables = [z, *(sample.difference(x) for x in sample.covariates().values())]
    variables += [np.ones(z.shape)] if spec.intercept else []
    within = Within(usable, firsts, effects in TIME_EFFECTS, effects not in ("time", None))
    return PanelModel(spec, variables, matrix, within)


def fit_incomplete(
    model: PanelModel,
    sample: Sample,
    log_det: LogDeterminant,
    all_starts: bool,
    random: bool = False,
) -> EMFit:
    """Maximum likelihood, for a model of one block whose sample has gaps."""

    def maximise(panels: Iterable[FloatArray]) -> MStep:
        fit: PanelFit
        if random:
            fit = fit_random([model.of(panel) for panel in panels], log_det)
        else:
            expected = model.of(z)
            expected.gram = np.mean([model.of(panel).gram for panel in panels], axis=0)
            fit = fit_panel(expected, log_det, all_starts)
        ar = model.spec.polynomials(fit.coef[:, 0], model.matrix)[0]
        return MStep(
            fit,
            (ar,),
            lambda panel: model.of(panel).errors(fit.coef),
            lambda panel: model.of(panel).slopes(fit.coef),
            getattr(fit, "within", model.within),
        )

    z = sample.differenced()
    return fit_with_gaps(maximise, z, sample.missing, model.within, sample.order)


def panel_equation(model: PanelModel, sample: Sample, coef: FloatArray) -> Equation:
    """From coefficients (terms, blocks)."""
    within, start = model.within, sample.offset + model.spec.memory
    ar, slopes = model.spec.polynomials(within.by_region(coef), model.matrix)
    errors, usable = model.errors(coef), within.usable
    if within.timed:
        # Future time effects are unknown. Letting the regions' mean error follow an AR(1) keeps
        # the model linear, and carries a common trend forward.
        common = np.sum(errors - within.means(errors), axis=1, where=usable)
        common /= np.maximum(usable.sum(axis=1), 1)
        persistence, ones = _persistence(common), np.ones((sample.size, 1))
        mean = Operator(Operator.zero(sample.size).links, ones / sample.size, ones)
        common_filter = one_minus([(1, persistence * mean)], sample.size)
        ar, *slopes = [multiply(common_filter, part) for part in (ar, *slopes)]
        errors = errors[1:] - persistence * (common[:-1, None] + within.means(errors).mean())
        within, start = replace(within, usable=usable[1:]), start + 1
    effects = within.effects(errors)
    constant = at_one(slopes.pop()) @ np.ones(sample.size) if model.spec.intercept else 0
    used = within.by_region(np.count_nonzero(coef, axis=0) / within.sizes)
    observed = sample.usable(model.spec.own_lags, start) & within.usable
    shocks = residual_shocks(sample, (errors - effects) * observed, observed, used, within.regional)
    named = dict(zip(sample.panel.covariates, slopes, strict=True))
    return Equation(Dynamics((ar,)), effects + constant, shocks, start, named)


def _persistence(series: FloatArray) -> float:
    before = series[:-1] - series[:-1].mean()
    return float(np.clip(before @ series[1:] / (before @ before), -1, 1)) if before.any() else 0.0
