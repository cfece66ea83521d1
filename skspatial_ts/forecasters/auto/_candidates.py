"""The list of candidates, and running them on one scale.

The tuning constants in this package are empirical, unless a derivation is given. See "How the
defaults were chosen" in docs/accuracy.md.
"""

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
# The differences taken, and the mean that they return to.
_AUTOREGRESSIONS = {"changes": ((1,), "zero"), "drift": ((1,), "shrunk"), "levels": ((), "own")}
# These earned no weight beside the rest, so they run only if named.
_NOT_BY_DEFAULT = "changes", "changes" + NEIGHBOURS, "linear trend"
_LAGS = (1, 2, 3)
_SPANS, _DAILY_SPANS = (6, 12), (7, 14)  # of the trailing averages; whole weeks for daily data
_RECENT_MEMORY = 1 / 3  # of the usual half-life
_HALF_LIVES = 6  # of the seasonally adjusted values; older ones weigh under 2%
_MIN_CYCLES = 3  # with fewer, seasonal means would absorb the covariates' effect


@cache
def _adjusted_methods(sp: int) -> dict[str, Method]:
    """For seasonally adjusted values. The seasonal lag catches what the adjustment missed."""
    seasonal = (sp,) if sp > max(_LAGS) else ()
    lags, spans = (*_LAGS, *seasonal), _DAILY_SPANS if sp == 7 else _SPANS
    recent = Autoregression((1,), (1, 2, *seasonal), "shrunk", memory=_RECENT_MEMORY)
    models = {"recent drift": recent, "acceleration": Autoregression((1, 1), lags, "zero")}
    for name, (differences, mean) in _AUTOREGRESSIONS.items():
        model = models[name] = Autoregression(differences, lags, mean, spans)
        models[f"{name} + panel"] = replace(model, panel=True)
        models[name + NEIGHBOURS] = replace(model, panel=True, neighbours=True)
    smoothers: dict[str, Method] = {name: partial(smooth, families=[name]) for name in FAMILIES}
    return smoothers | {name: model.forecast for name, model in models.items()}


def _seasonal_models(sp: int) -> dict[str, Autoregression]:
    def lags(*extra: int) -> tuple[int, ...]:
        return tuple(sorted({*_LAGS, sp, sp + 1, *extra}))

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


def default_candidates(names: list[str]) -> list[str]:
    return [name for name in names if name not in _NOT_BY_DEFAULT]


def uses_other_regions(name: str) -> bool:
    return "+" in name or name in _FACTORS


def run_candidates(
    series: Series, covariates: Sequence[FloatArray], horizon: int, names: Sequence[str]
) -> FloatArray:
    """Forecasts (candidates, origins, horizon, regions). One that needs more history is naive."""
    periods, sp, ends = len(series.values), series.sp, series.ends[:, None]
    ahead = ends + np.arange(horizon)
    effect = _covariate_effect(series.at_first_origin(), covariates, periods + horizon)
    series = series.minus(effect[:periods])
    cycle = sp if series.ends[0] >= sp else 1
    naive = series.values[ends - cycle + np.arange(horizon) % cycle]

    # Spikes show only once the seasons are removed, and distort them, so these are estimated twice.
    pattern = seasonal_pattern(series.at_first_origin(), periods)
    series = without_spikes(extend_late_reporters(series.minus(pattern))).minus(-pattern)
    pattern = seasonal_pattern(series.at_first_origin(), periods + horizon)
    adjusted, seasons = series.minus(pattern[:periods]), pattern[ahead]
    if series.most_cells:  # format 1 takes no shortcuts
        adjusted = adjusted.shortened(_HALF_LIVES * series.half_life + sp)

    any_trend = partial(smooth, families=[family for family in FAMILIES if family != "theta"])
    methods = _adjusted_methods(sp) | {"any trend": any_trend}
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
        return None if forecast is None else forecast + seasons

    forecasts = np.array([naive if (f := run(name)) is None else f for name in names])
    return forecasts + effect[ahead] if covariates else forecasts


def _covariate_effect(series: Series, covariates: Sequence[FloatArray], periods: int) -> FloatArray:
    """X beta (periods, regions), from changes; beta is pooled, and shrunk by its significance."""
    (steps, observed), sp = series.steps, series.sp
    if not covariates or observed.sum() < 2 * len(covariates) + 2:
        return np.zeros((periods, steps.shape[1]))

    cycle = sp if len(steps) >= _MIN_CYCLES * sp else 1
    counts = observed.sum(axis=0)
    short = counts < min(_MIN_CYCLES * cycle, len(steps) / 2)  # as for a late starter

    def deseasonalised(changes: FloatArray) -> FloatArray:
        result = changes.copy()
        for season in range(cycle):
            result[season::cycle] -= masked_mean(changes[season::cycle], observed[season::cycle])
        return np.where(short, changes - masked_mean(changes, observed), result) * observed

    values = np.stack(covariates, axis=-1)
    changes = [deseasonalised(np.diff(x[: len(steps) + 1], axis=0)) for x in covariates]
    design = np.stack(changes, axis=-1)
    unit = np.sqrt(np.sum(design**2, axis=0) / np.where(short, counts.clip(1), len(steps))[:, None])
    unit = np.where(unit > TINY * np.abs(values).max(axis=0), unit, np.inf)
    target = deseasonalised(steps) / series.volatility
    fit = fit_regional(design / unit, target, observed, pooling=None)
    inverse_t_squared = np.nan_to_num(fit.std_errors) ** 2 / np.maximum(fit.coef**2, TINY)
    slopes = fit.coef * np.maximum(1 - inverse_t_squared, 0) * series.volatility[:, None] / unit
    return np.einsum("trk,rk->tr", values - values[: len(steps) + 1].mean(axis=0), slopes)
