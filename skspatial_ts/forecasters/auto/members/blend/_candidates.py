"""The list of candidates, and fitting them on one scale.

The tuning constants in this package are empirical, unless a derivation is given. See "How the
defaults were chosen" in docs/accuracy.md.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from ....._typing import FloatArray, IntArray
from .....solvers.estimation._masked import TINY, masked_mean
from .....solvers.estimation._regional import fit_regional
from ..._constants import SEVERAL
from ._autoregression import Autoregression
from ._scaled_history import ScaledHistory, common_path, extend_late_reporters, without_spikes
from ._seasonality import Seasonality, SeasonalPattern
from ._smoothing import FAMILIES, smooth


class Fitted(Hashable, Protocol):
    def forecast(self, horizon: int) -> FloatArray:
        """(origins, horizon, regions)."""


Method: TypeAlias = Callable[[ScaledHistory], Fitted | None]

NAIVE, NEIGHBOURS, UNADJUSTED = "naive", " + neighbours", "unadjusted"
# The common path's method, and the method for what is left of the regions.
_FACTORS = {
    "common drift, returning rest": ("drift", "levels"),
    "common drift, changing rest": ("drift", "changes"),
    "common recent drift, returning rest": ("recent drift", "levels"),
    "common recent drift, changing rest": ("recent drift", "changes"),
}
_SMOOTHED_FACTORS = {
    "common trend, smoothed rest": ("any trend", "smoothed level"),
    "common trend, changing rest": ("any trend", "changes"),
    "common drift, smoothed rest": ("drift", "smoothed level"),
}
_ALL_FACTORS = _SMOOTHED_FACTORS | _FACTORS
# The differences taken, and the mean that they return to.
_AUTOREGRESSIONS = {"changes": ((1,), "zero"), "drift": ((1,), "shrunk"), "levels": ((), "own")}
# These earned no weight beside the rest, so they run only if named.
_NOT_BY_DEFAULT = "changes", "changes" + NEIGHBOURS, "airline", *FAMILIES, *_SMOOTHED_FACTORS
_LAGS, _SPANS = (1, 2, 3), (6, 12)  # the latter of the trailing averages
_RECENT_MEMORY = 1 / 3  # of the usual half-life


class Estimators:
    """What the candidates on one scale are estimated with."""

    seasonality = Seasonality()
    autoregression = Autoregression

    def without_spikes(self, history: ScaledHistory) -> ScaledHistory:
        return without_spikes(history)

    def last_step(self, history: ScaledHistory) -> int | None:
        """Under one cycle, a trend may be a season, and is followed for half the history."""
        return int(history.ends[0]) // 2 if history.ends[0] < history.sp else None

    def loadings(self, history: ScaledHistory, common: FloatArray) -> FloatArray:
        """On the `common` path. Values are relative to each region's size, so all are 1."""
        return np.ones(history.values.shape[1])


@cache
def _adjusted_methods(sp: int, kind: type[Autoregression] = Autoregression) -> dict[str, Method]:
    """For seasonally adjusted values. The seasonal lag catches what the adjustment missed."""
    seasonal = (sp,) if sp > max(_LAGS) else ()
    lags = (*_LAGS, *seasonal)
    recent = kind((1,), (1, 2, *seasonal), "shrunk", memory=_RECENT_MEMORY)
    models = {"recent drift": recent, "acceleration": kind((1, 1), lags, "zero")}
    for name, (differences, mean) in _AUTOREGRESSIONS.items():
        model = models[name] = kind(differences, lags, mean, _SPANS)
        models[f"{name} + panel"] = replace(model, panel=True)
        models[name + NEIGHBOURS] = replace(model, panel=True, neighbours=True)
    smoothers: dict[str, Method] = {name: partial(smooth, families=[name]) for name in FAMILIES}
    return smoothers | {name: model.fit for name, model in models.items()}


def _unadjusted_models(
    sp: int, kind: type[Autoregression] = Autoregression
) -> dict[str, Autoregression]:
    """With seasonal differences; or without any season, for one that comes early or late."""

    def lags(*extra: int) -> tuple[int, ...]:
        return tuple(sorted({*_LAGS, sp, sp + 1, *extra}))

    return {
        "seasonal changes": kind((sp,), lags(), "zero"),
        "fading seasonal change": kind((sp,), (1,), "zero"),
        "seasonal drift": kind((sp,), lags(2 * sp), "shrunk"),
        "airline": kind((1, sp), lags(2 * sp, 2 * sp + 1), "zero"),
        f"{UNADJUSTED} changes + panel": kind((1,), _LAGS, "zero", _SPANS, panel=True),
        f"{UNADJUSTED} levels + panel": kind((), _LAGS, "own", _SPANS, panel=True),
    }


def candidate_names(sp: int, size: int, has_neighbours: bool) -> list[str]:
    names = [NAIVE, *_adjusted_methods(sp), *(_ALL_FACTORS if size > 2 else ())]
    names += _unadjusted_models(sp) if sp > 1 else ()
    names = [name for name in names if has_neighbours or NEIGHBOURS not in name]
    return [name for name in names if size > 1 or "+" not in name]


def default_candidates(names: list[str]) -> list[str]:
    return [name for name in names if name not in _NOT_BY_DEFAULT]


def uses_other_regions(name: str) -> bool:
    return "+" in name or name in _ALL_FACTORS


@dataclass(frozen=True, eq=False)
class _Naive:
    cycle: FloatArray  # (origins, periods, regions)

    def forecast(self, horizon: int) -> FloatArray:
        return self.cycle[:, np.arange(horizon) % self.cycle.shape[1]]


class _Candidate(NamedTuple):
    own: Fitted
    adjusted: bool  # whether the seasons must be added back
    common: Fitted | None = None  # the panel's path, on which each region has a `loading`
    loading: FloatArray | None = None


class _CovariateEffect(NamedTuple):
    means: FloatArray  # (regions, covariates)
    slopes: FloatArray

    def at(self, covariates: Sequence[FloatArray]) -> FloatArray | float:
        """Of arrays (..., regions or 1)."""
        terms = zip(covariates, self.means.T, self.slopes.T, strict=False)
        return sum((x - mean) * slope for x, mean, slope in terms)


@dataclass(frozen=True, eq=False)
class FittedScale:
    """The candidates on raw or on log values, with what they share."""

    candidates: dict[str, _Candidate]
    effect: _CovariateEffect
    seasons: SeasonalPattern
    last_step: int | None  # whose forecast is held from there on

    def forecast(
        self, names: Sequence[str], steps: IntArray, covariates: Sequence[FloatArray]
    ) -> FloatArray:
        """(names, origins, horizon, regions), at `steps` (origins, horizon) from the first."""
        seasons = self.seasons.at(steps)
        held = np.arange(1, steps.shape[1] + 1).clip(1, self.last_step)
        run = cache(lambda fitted: fitted.forecast(held[-1])[:, held - 1])
        forecasts = np.empty((len(names), *seasons.shape))
        for forecast, name in zip(forecasts, names, strict=True):
            own, adjusted, common, loading = self.candidates[name]
            forecast[:] = run(own) if common is None else run(common) * loading + run(own)
            if adjusted:
                forecast += seasons
        return forecasts + self.effect.at(covariates) if covariates else forecasts


def fit_scale(
    history: ScaledHistory,
    covariates: Sequence[FloatArray],
    names: Sequence[str],
    estimators: Estimators,
) -> FittedScale:
    """Fit the candidates with these `names`. One that needs more history is naive."""
    sp, rows = history.sp, np.arange(len(history.values)) - history.ends[0]
    effect = _covariate_effect(history.at_first_origin(), covariates)
    history = history.minus(np.asarray(effect.at(covariates)))
    cycle = np.arange(-sp if history.ends[0] >= sp else -1, 0)
    naive = _Candidate(_Naive(history.values[history.ends[:, None] + cycle]), False)

    # Spikes show only once the seasons are removed, and distort them, so these are estimated twice.
    seasonality, kind = estimators.seasonality, estimators.autoregression
    pattern = seasonality.pattern(history.at_first_origin()).at(rows)
    history = extend_late_reporters(history.minus(pattern))
    history = estimators.without_spikes(history).minus(-pattern)
    seasons = seasonality.pattern(history.at_first_origin())
    adjusted = history.minus(seasons.at(rows)).shortened()

    @cache
    def split() -> tuple[list[ScaledHistory], FloatArray]:
        """The panel's path, what is left of the regions, and their loadings on it."""
        path = common_path(adjusted)
        loadings = estimators.loadings(adjusted, path.values[:, 0])
        rest = adjusted.minus(path.values * loadings)
        rest = replace(rest, revisions=rest.revisions - path.revisions * loadings)
        return [path, rest], loadings

    any_trend = partial(smooth, families=[family for family in FAMILIES if family != "theta"])
    methods = _adjusted_methods(sp, kind) | {"any trend": any_trend}
    part = cache(lambda side, method: methods[method](split()[0][side]))

    def fit(name: str) -> _Candidate:
        if name in _ALL_FACTORS:
            common, rest = map(part, (0, 1), _ALL_FACTORS[name])
            return _Candidate(rest, True, common, split()[1]) if common and rest else naive
        if name in methods:
            own = methods[name](adjusted)
        else:
            own = None if name == NAIVE else _unadjusted_models(sp, kind)[name].fit(history)
        return _Candidate(own, name in methods) if own else naive

    fitted = {name: fit(name) for name in names}
    return FittedScale(fitted, effect, seasons, estimators.last_step(history))


def _covariate_effect(history: ScaledHistory, covariates: Sequence[FloatArray]) -> _CovariateEffect:
    """From changes; the slopes are pooled, and shrunk by their significance."""
    (steps, observed), sp = history.steps, history.sp
    if not covariates or observed.sum() < 2 * len(covariates) + 2:
        return _CovariateEffect(*np.zeros((2, steps.shape[1], len(covariates))))

    # With fewer cycles, seasonal means would absorb the covariates' effect.
    cycle = sp if len(steps) >= SEVERAL * sp else 1
    counts = observed.sum(axis=0)
    short = counts < min(SEVERAL * cycle, len(steps) / 2)  # as for a late starter

    def deseasonalised(changes: FloatArray) -> FloatArray:
        result = changes.copy()
        for season in range(cycle):
            result[season::cycle] -= masked_mean(changes[season::cycle], observed[season::cycle])
        return np.where(short, changes - masked_mean(changes, observed), result) * observed

    values = np.stack(covariates, axis=-1)[: len(steps) + 1]
    changes = [deseasonalised(np.diff(x[: len(steps) + 1], axis=0)) for x in covariates]
    design = np.stack(changes, axis=-1)
    unit = np.sqrt(np.sum(design**2, axis=0) / np.where(short, counts.clip(1), len(steps))[:, None])
    unit = np.where(unit > TINY * np.abs(values).max(axis=0), unit, np.inf)
    target = deseasonalised(steps) / history.volatility
    fit = fit_regional(design / unit, target, observed, pooling=None)
    inverse_t_squared = np.nan_to_num(fit.std_errors) ** 2 / np.maximum(fit.coef**2, TINY)
    slopes = fit.coef * np.maximum(1 - inverse_t_squared, 0) * history.volatility[:, None] / unit
    return _CovariateEffect(values.mean(axis=0), slopes)
