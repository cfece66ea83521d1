"""The list of candidates, and running them on one scale."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TypeAlias

import numpy as np

from ..._typing import FloatArray
from ...solvers.estimation._masked import TINY, masked_mean
from ...solvers.estimation._regional import fit_regional
from ._pooled import Autoregression
from ._seasonality import seasonal_pattern
from ._series import Series, extend_late_reporters, split_common, without_spikes
from ._smoothing import FAMILIES, smooth

Method: TypeAlias = Callable[[Series, int], FloatArray | None]

NAIVE, NEIGHBOURS = "naive", " + neighbours"
# The common path's method, and the method for what is left of the regions.
_FACTORS = {
    "common trend, smoothed rest": ("any trend", "smoothed level"),
    "common trend, changing rest": ("any trend", "changes"),
    "common drift, smoothed rest": ("drift", "smoothed level"),
    "common drift, returning rest": ("drift", "levels"),
}


@cache
def _adjusted_methods(sp: int) -> dict[str, Method]:
    """For seasonally adjusted values. The seasonal lag catches what the adjustment missed."""
    seasonal, spans = (sp,) * (sp > 3), (7, 14) if sp == 7 else (6, 12)
    lags = (1, 2, 3, *seasonal)
    models = {"recent drift": Autoregression((1,), (1, 2, *seasonal), "shrunk", memory=1 / 3)}
    for name, model in {
        "changes": Autoregression((1,), lags, "zero", spans),
        "drift": Autoregression((1,), lags, "shrunk", spans),
        "levels": Autoregression((), lags, "own", spans),
    }.items():
        models[name] = model
        models[f"{name} + panel"] = replace(model, panel=True)
        models[name + NEIGHBOURS] = replace(model, panel=True, neighbours=True)
    smoothers: dict[str, Method] = {name: partial(smooth, families=[name]) for name in FAMILIES}
    return smoothers | {name: model.forecast for name, model in models.items()}


def _seasonal_models(sp: int) -> dict[str, Autoregression]:
    def lags(*extra: int) -> tuple[int, ...]:
        return tuple(sorted({1, 2, 3, sp, sp + 1, *extra}))

    return {
        "seasonal changes": Autoregression((sp,), lags(), "zero"),
        "fading seasonal change": Autoregression((sp,), (1,), "zero"),
        "seasonal drift": Autoregression((sp,), lags(2 * sp), "shrunk"),
        "airline": Autoregression((1, sp), lags(2 * sp, 2 * sp + 1), "zero"),
    }


def candidate_names(sp: int, size: int, has_neighbours: bool) -> list[str]:
    names = [NAIVE, *_adjusted_methods(sp)]
    names = [name for name in names if has_neighbours or NEIGHBOURS not in name]
    names = [name for name in names if size > 1 or "+" not in name]
    return [*names, *(_FACTORS if size > 2 else ()), *(_seasonal_models(sp) if sp > 1 else ())]


def run_candidates(
    series: Series, covariates: Sequence[FloatArray], horizon: int, names: Sequence[str]
) -> FloatArray:
    """Forecasts (candidates, horizon, regions). One that needs a longer history is naive."""
    periods, sp = len(series.values), series.sp
    effect = _covariate_effect(series, covariates, periods + horizon)
    series = series.holding(series.values - effect[:periods])
    cycle = sp if periods >= sp else 1
    naive = series.values[periods - cycle + np.arange(horizon) % cycle]

    pattern = seasonal_pattern(series, periods)
    cleaned = without_spikes(extend_late_reporters(series.holding(series.values - pattern)))
    series = series.holding(cleaned.values + pattern)
    pattern = seasonal_pattern(series, periods + horizon)
    adjusted = series.holding(series.values - pattern[:periods])

    methods = _adjusted_methods(sp) | {
        "any trend": partial(smooth, families=[f for f in FAMILIES if f != "theta"])
    }
    split = cache(lambda: split_common(adjusted))
    part = cache(lambda side, method: methods[method](split()[0][side], horizon))

    def run(name: str) -> FloatArray | None:
        if name in methods:
            forecast = methods[name](adjusted, horizon)
        elif name in _FACTORS:
            common, rest = part(0, _FACTORS[name][0]), part(1, _FACTORS[name][1])
            forecast = None if common is None or rest is None else common * split()[1] + rest
        else:
            return None if name == NAIVE else _seasonal_models(sp)[name].forecast(series, horizon)
        return None if forecast is None else forecast + pattern[periods:]

    return np.array([naive if (f := run(name)) is None else f for name in names]) + effect[periods:]


def _covariate_effect(series: Series, covariates: Sequence[FloatArray], periods: int) -> FloatArray:
    """X beta (periods, regions), from changes; beta is pooled, and shrunk by its significance."""
    (steps, real), sp = series.steps, series.sp
    if not covariates or real.sum() < 2 * len(covariates) + 2:
        return np.zeros((periods, steps.shape[1]))

    def surprises(changes: FloatArray) -> FloatArray:
        cycle, changes = sp if len(changes) >= 3 * sp else 1, changes.copy()
        for season in range(cycle):
            changes[season::cycle] -= masked_mean(changes[season::cycle], real[season::cycle])
        return changes * real

    values = np.stack(covariates, axis=-1)
    design = np.stack(
        [surprises(np.diff(x[: len(steps) + 1], axis=0)) for x in covariates], axis=-1
    )
    unit = np.sqrt(np.mean(design**2, axis=0))
    unit = np.where(unit > TINY * np.abs(values).max(axis=0), unit, np.inf)
    fit = fit_regional(design / unit, surprises(steps) / series.volatility, real, pooling=None)
    doubt = np.nan_to_num(fit.std_errors) ** 2 / np.maximum(fit.coef**2, TINY)
    slopes = fit.coef * np.maximum(1 - doubt, 0) * series.volatility[:, None] / unit
    return np.einsum("trk,rk->tr", values - values[: len(steps) + 1].mean(axis=0), slopes)
