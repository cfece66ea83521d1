"""A robust, ridge-shrunk space-time autoregression that all regions share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar
from weakref import proxy

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray
from ...panel._gaps import carry_forward
from ...solvers.estimation._masked import (
    OUTLIER_CAP,
    TINY,
    after_last_report,
    masked_median,
    typical_size,
)
from ...solvers.linalg._operator import Operator
from ._series import Series

Work = TypeVar("Work")

_MIN_ROWS = 3  # the fewest periods from which a mean or a lag's coefficient is estimated
_HALF_LIVES = 5  # older rows would hold 3% of the weight
_N_SPATIAL_LAGS = 2  # how many of the lags also enter for the panel and for the neighbours

# Bounds on standardised values. A one-period jump far outside experience is a new level, not a
# signal to be multiplied; the other two bounds only keep the recursion finite.
_MAX_CHANGE, _MAX_VALUE, _MAX_FORECAST = 5, 1e3, 30
_MIN_MEAN_VARIANCE = 0.1  # of the regions' true means, relative to their sampling variance

# The ridge is relative to the Gram matrix's diagonal, and falls with the root of the sample size.
# Regions move together, so only so many count as independent.
_RIDGE, _INDEPENDENT_REGIONS = 0.15, 30
_LEVELS_PRIOR, _LEVELS_RIDGE = 0.8, 0.15  # levels are persistent, and their terms nearly collinear
_PANEL_RIDGE = 2  # the panel's terms vary over time alone, so theirs falls only with the periods
_HUBER_THRESHOLD, _HUBER_PASSES = 1.2, 3  # in mean absolute errors; a few passes keep it cheap


@dataclass(frozen=True)
class Autoregression:
    """On the standardised `differences`: lags, and trailing averages for a long memory.

    `mean` is what the differences return to: "zero", each region's "own" mean, or that mean
    "shrunk" towards the panel's. The `panel`'s and the `neighbours`' first two terms may enter too.
    """

    differences: tuple[int, ...]
    lags: tuple[int, ...]
    mean: str
    averages: tuple[int, ...] = ()
    panel: bool = False
    neighbours: bool = False
    memory: float = 1.0  # relative to the series' half-life

    def forecast(self, series: Series, horizon: int) -> FloatArray | None:
        """(origins, horizon, regions), or None if the history is too short."""
        if (periods := int(series.ends[0]) - sum(self.differences)) < _MIN_ROWS:
            return None
        stages = _shared(series, _Differences, self.differences)
        standard = _shared(series, _Standardised, stages, self.mean, self.memory)
        # A long lag needs more rows: at least a third as many as it drops.
        lags = [lag for lag in self.lags if lag + max(_MIN_ROWS, lag // 3) <= periods]
        z: FloatArray = np.zeros((horizon, *series.revisions.shape))
        if lags:
            terms = _Terms.of(self, series, lags, periods)
            z = terms.continued(standard, self._fit(standard, terms, periods), horizon)
        forecast = z * standard.scale + standard.mean
        for lag, level in zip(
            self.differences[::-1], range(len(self.differences))[::-1], strict=True
        ):
            history = stages.before_origins(level, lag)
            for step in range(horizon):
                forecast[step] += forecast[step - lag] if step >= lag else history[step]
        return forecast.swapaxes(0, 1)

    def _fit(self, standard: "_Standardised", terms: "_Terms", periods: int) -> FloatArray:
        """Huber regression on the rows before the first origin."""
        series, observed = standard.series, standard.stages.observed
        start, regions = max(terms.lags), series.sampled_regions
        rows, size = periods - start, len(regions)
        if series.most_cells:
            start = max(start, periods - int(_HALF_LIVES * self.memory * series.half_life))
            regions = regions[: max(series.most_cells // (periods - start), 1)]
        usable = (observed[start:periods] & observed[start - 1 : periods - 1])[:, regions]
        weights = (series.recency(periods - start, self.memory) * usable).ravel()
        table = terms.table(standard, start, periods, regions)
        design, target = table[:-1], table[-1]
        prior = np.zeros(len(design))
        penalty = np.full(len(design), _RIDGE / np.sqrt(min(size, _INDEPENDENT_REGIONS) * rows))
        if not self.differences:
            prior[0], penalty = _LEVELS_PRIOR, _LEVELS_RIDGE * penalty
            target -= _LEVELS_PRIOR * design[0]
        penalty[len(design) - terms.n_panel :] += _PANEL_RIDGE / rows
        # Huber's weights do not guard against outlying regressors, so those are downweighted too.
        largest = np.maximum(design.max(axis=0), -design.min(axis=0))
        robust = weights = weights / np.maximum(largest / OUTLIER_CAP, 1) ** 2
        weighted = np.empty(design.shape)
        for turn in range(_HUBER_PASSES):
            products = np.multiply(design, robust, out=weighted) @ table.T
            ridge = np.diag(np.diag(products) * penalty + 1e-9)
            coef = np.linalg.solve(products[:, :-1] + ridge, products[:, -1])
            if turn == _HUBER_PASSES - 1:
                break
            errors = np.abs(target - coef @ design)
            robust = weights / np.maximum(errors / (_HUBER_THRESHOLD * errors.mean() + TINY), 1)
        return prior + coef


def _shared(series: Series, kind: Callable[..., Work], *settings: Any) -> Work:
    if (kind, settings) not in series.shared_work:
        # A reference back to the series would keep both alive until a garbage collection.
        series.shared_work[kind, settings] = kind(proxy(series), *settings)
    return series.shared_work[kind, settings]


class _Differences:
    """The values after each of the differences in turn."""

    def __init__(self, series: Series, lags: tuple[int, ...]) -> None:
        self.series, self.stages, self.observed = series, [series.values], series.observed
        for lag in lags:
            self.stages.append(self.stages[-1][lag:] - self.stages[-1][:-lag])
            self.observed = self.observed[lag:] & self.observed[:-lag]
        self.lags, self.values, self.ends = lags, self.stages[-1], series.ends - sum(lags)

    def before_origins(self, stage: int, count: int) -> FloatArray:
        """The last rows (count, origins, regions) that each origin knew."""
        ends = self.series.ends - len(self.stages[0]) + len(self.stages[stage])
        rows = self.stages[stage][ends + np.arange(-count, 0)[:, None]]
        rows[-1] += self.series.revisions
        return rows

    @cached_property
    def winsorised(self) -> tuple[FloatArray, FloatArray]:
        """With zeros in the gaps; and the typical distance from the median."""
        middle = masked_median(self.values, self.observed)
        scale = typical_size(self.values - middle, self.observed)
        limits = middle - OUTLIER_CAP * scale, middle + OUTLIER_CAP * scale
        return self.values.clip(*limits) * self.observed, scale


class _Standardised:
    """Differences less the `mean` (origins, regions), over the `scale`. `z` has the first mean."""

    def __init__(self, series: Series, stages: _Differences, mean: str, memory: float) -> None:
        self.series, self.stages, lags = series, stages, stages.lags
        self.in_levels, self.limit = not lags, _MAX_CHANGE if lags == (1,) else _MAX_VALUE
        if mean == "zero":
            self.mean: FloatArray = np.zeros(series.revisions.shape)
            self.scale = typical_size(self.stages.values, self.stages.observed)
        else:
            self.scale = self.stages.winsorised[1]
            self.mean = self._means(memory, shrunk=mean == "shrunk")
        self.z = self.of(self.stages.values, self.mean[0])

    def of(self, values: FloatArray, mean: FloatArray) -> FloatArray:
        z = values - mean
        z /= self.scale
        return z.clip(-self.limit, self.limit, out=z)

    def _means(self, memory: float, shrunk: bool) -> FloatArray:
        observed = self.stages.observed.astype(float)
        ages = self.stages.ends[:, None] - 1 - np.arange(len(observed))
        recency = (ages >= 0) * 0.5 ** (ages.clip(0) / (memory * self.series.half_life))
        total = np.maximum(recency @ observed, TINY)
        own = recency @ self.stages.winsorised[0] / total
        if not shrunk:
            return own
        # Empirical Bayes: a noisy mean is drawn towards the panel's.
        centre = np.median(own, axis=1, keepdims=True)
        noise = np.pi * self.scale**2 * (recency**2 @ observed) / total**2
        spread = np.mean((own - centre) ** 2 - noise, axis=1, keepdims=True)
        spread = spread.clip(_MIN_MEAN_VARIANCE * noise.mean(axis=1, keepdims=True)).clip(TINY**2)
        enough = (ages >= 0) @ observed >= _MIN_ROWS
        return centre + (own - centre) * spread / (spread + noise) * enough

    @cached_property
    def gaps(self) -> BoolArray:
        """An interpolated value holds the next period's shock, which would pass for a spillover."""
        observed = self.stages.observed
        if self.series.influence is None or observed.all():
            return np.zeros(observed.shape, dtype=bool)
        return ~observed & ~after_last_report(observed)

    @cached_property
    def seen_by_others(self) -> FloatArray:
        shared = self.series.bounded(self.z)
        if not self.gaps.any():
            return shared
        return carry_forward(np.where(self.gaps, np.nan if self.in_levels else 0, shared))


class _Terms(NamedTuple):
    """The regressors, in this order: own lags, averages, the neighbours' lags, the panel's."""

    lags: list[int]
    spans: list[int]
    matrix: Operator | None
    n_panel: int

    @classmethod
    def of(cls, model: Autoregression, series: Series, lags: list[int], periods: int) -> "_Terms":
        spans = [span for span in model.averages if span < periods]
        n_panel = min(_N_SPATIAL_LAGS, len(lags)) * (model.panel and series.values.shape[1] > 1)
        return cls(lags, spans, series.neighbours if model.neighbours else None, n_panel)

    def _spatial(self, shared: FloatArray) -> list[FloatArray]:
        """From (rows, regions). Beside the panel's mean, neighbours enter as deviations from it."""
        common = shared.mean(axis=1, keepdims=True)
        nearby = [] if self.matrix is None else [self.matrix.lag(shared - common)]
        return nearby + [common] * bool(self.n_panel)

    def table(self, standard: _Standardised, first: int, end: int, regions: IntArray) -> FloatArray:
        """(terms and then the target, cells)."""
        z = standard.z[:end].take(regions, axis=1)
        columns = [z[first - lag : end - lag] for lag in self.lags]
        if self.spans:
            pad = max(self.spans)
            sums = np.vstack([np.zeros((pad + 1, len(regions))), np.cumsum(z, axis=0)])
            now = sums[first + pad : end + pad]
            columns += [(now - sums[first + pad - n : end + pad - n]) / n**0.5 for n in self.spans]
        if self.n_panel or self.matrix is not None:
            lags = self.lags[:_N_SPATIAL_LAGS]
            for source in self._spatial(standard.seen_by_others[first - lags[-1] : end]):
                source = source.take(regions, axis=1) if source.shape[1] > 1 else source
                columns += [source[lags[-1] - lag : -lag] for lag in lags]
        table = np.empty((len(columns) + 1, end - first, len(regions)))
        for row, column in zip(table, [*columns, z[first:]], strict=True):
            row[:] = column
        return table.reshape(len(table), -1)

    def continued(self, standard: _Standardised, coef: FloatArray, horizon: int) -> FloatArray:
        """z (horizon, origins, regions) after each origin."""
        series, stages, memory = standard.series, standard.stages, max(*self.lags, *self.spans, 1)
        own, averages, spatial = np.split(coef, np.cumsum([len(self.lags), len(self.spans)]))
        polynomial = np.zeros(memory)  # the own terms' weights, the oldest lag first
        polynomial[np.negative(self.lags)] = own
        for span, weight in zip(self.spans, averages, strict=True):
            polynomial[-span:] += weight / span**0.5
        z = np.empty((memory + horizon, *series.revisions.shape))
        z[:memory] = standard.of(stages.before_origins(-1, memory), standard.mean)
        lags, others = self.lags[:_N_SPATIAL_LAGS] if len(spatial) else [], {}
        for t in range(memory - max(lags, default=0), memory):
            rows, shared = stages.ends + t - memory, series.bounded(z[t])
            others[t] = self._spatial(
                np.where(standard.gaps[rows], standard.seen_by_others[rows], shared)
            )
        for t in range(memory, memory + horizon):
            predicted = (polynomial @ z[t - memory : t].reshape(memory, -1)).reshape(z[t].shape)
            for place, lag in enumerate(lags):
                for weight, source in zip(
                    spatial[place :: len(lags)], others[t - lag], strict=True
                ):
                    predicted += weight * source
            np.minimum(np.maximum(predicted, -_MAX_FORECAST), _MAX_FORECAST, out=z[t])
            if lags:
                others[t] = self._spatial(series.bounded(z[t]))
        return z[memory:]
