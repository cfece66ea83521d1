"""A robust, ridge-shrunk space-time autoregression that all regions share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar
from weakref import proxy

import numpy as np

from ....._typing import BoolArray, FloatArray, IntArray
from .....panel._gaps import carry_forward
from .....solvers.estimation._masked import OUTLIER_CAP, TINY, masked_median, typical_size
from .....solvers.linalg._operator import Operator
from ..._constants import SEVERAL, ForecastConstants
from ._scaled_history import ScaledHistory, bounded

Work = TypeVar("Work")

_SHARED_ROWS = 15  # cover the lags and averages of most candidates
_N_SPATIAL_LAGS = 2  # how many of the lags also enter for the panel and for the neighbours
_HUBER_PASSES = 3  # a few keep it cheap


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
    memory: float = 1.0  # relative to the history's half-life

    def fit(self, history: ScaledHistory) -> "FittedAutoregression | None":
        """None if the history is too short."""
        if (periods := int(history.ends[0]) - sum(self.differences)) < SEVERAL:
            return None
        stages = _shared(history, _Differences, self.differences)
        standard = _shared(history, _Standardised, stages, self.mean, self.memory)
        terms = self._terms(history, periods)
        coef = self._fit(standard, terms, periods) if terms.lags else np.zeros(0)
        own, averages, spatial = np.split(coef, np.cumsum([len(terms.lags), len(terms.spans)]))
        polynomial = np.zeros(max([*terms.lags, *terms.spans, 1]))
        polynomial[[-lag for lag in terms.lags]] = own
        for span, weight in zip(terms.spans, averages, strict=True):
            polynomial[-span:] += weight / span**0.5
        spillovers = _Spillovers.of(standard, terms, spatial) if len(spatial) else None
        # Candidates share the rows, and so does a saved file.
        depth = max([*self.lags, *self.averages]) + sum(self.differences)
        rows = _shared(history, ScaledHistory.before_origins, max(depth, _SHARED_ROWS))
        return FittedAutoregression(
            self.differences,
            rows,
            standard.mean,
            standard.scale,
            polynomial,
            spillovers,
            history.constants,
        )

    def _terms(self, history: ScaledHistory, periods: int) -> "_Terms":
        """Those that so many periods allow."""
        lags = [lag for lag in self.lags if lag + self._rows_for(lag) <= periods]
        spans = [span for span in self.averages if lags and span < periods]
        n_panel = min(_N_SPATIAL_LAGS, len(lags)) * (self.panel and history.values.shape[1] > 1)
        return _Terms(lags, spans, history.neighbours if self.neighbours else None, n_panel)

    def _rows_for(self, lag: int) -> int:
        """A long lag needs more rows: at least half as many as it drops."""
        return max(SEVERAL, lag // 2)

    def _ridge(self, rows: int, regions: int) -> tuple[float, float, float]:
        """The first lag's prior; and relative to the diagonal, its penalty and the panel's extra.

        The prior is a random walk, and is worth one period. Regions move together, so their number
        counts by its root, and not at all for the panel's terms.
        """
        return float(not self.differences), 1 / (rows * regions**0.5), 1 / rows

    def _fit(self, standard: "_Standardised", terms: "_Terms", periods: int) -> FloatArray:
        """Huber regression on the rows before the first origin."""
        history, observed = standard.history, standard.stages.observed
        rows, size = periods - max(terms.lags), len(history.sampled_regions)
        start, regions = history.fitted_cells(max(terms.lags), periods, self.memory)
        usable = (observed[start:periods] & observed[start - 1 : periods - 1])[:, regions]
        weights = (history.recency(periods - start, self.memory) * usable).ravel()
        table = terms.table(standard, start, periods, regions)
        design, target = table[:-1], table[-1]
        prior, penalty = np.zeros((2, len(design)))
        prior[0], penalty[:], of_panel = self._ridge(rows, size)
        penalty[len(design) - terms.n_panel :] += of_panel
        if prior[0]:
            target -= prior[0] * design[0]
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
            robust = weights / np.maximum(errors / (self._huber_threshold(errors) + TINY), 1)
        return prior + coef

    def _huber_threshold(self, errors: FloatArray) -> float:
        return float(errors.mean())


@dataclass(frozen=True, eq=False)
class FittedAutoregression:
    differences: tuple[int, ...]
    last_rows: FloatArray  # (rows, origins, regions)
    mean: FloatArray  # (origins, regions) of the differences
    scale: FloatArray
    polynomial: FloatArray  # the own terms' weights, the oldest lag first
    spillovers: "_Spillovers | None"
    constants: ForecastConstants

    def forecast(self, horizon: int) -> FloatArray:
        """(origins, horizon, regions)."""
        stages, memory, shape = [self.last_rows], len(self.polynomial), self.mean.shape
        for lag in self.differences:
            stages.append(stages[-1][lag:] - stages[-1][:-lag])
        z, most = np.empty((memory + horizon, *shape)), self.constants.most_forecast
        limit = _limit(self.differences, self.constants)
        z[:memory] = ((stages[-1][-memory:] - self.mean) / self.scale).clip(-limit, limit)
        others = self.spillovers.at_origins(z[:memory], self.constants) if self.spillovers else []
        for t in range(memory, memory + horizon):
            predicted = (self.polynomial @ z[t - memory : t].reshape(memory, -1)).reshape(shape)
            if self.spillovers:
                predicted += self.spillovers.effect(others)
            np.minimum(np.maximum(predicted, -most), most, out=z[t])
            if self.spillovers:
                others.append(self.spillovers.sources(z[t], self.constants))
        forecast = z[memory:] * self.scale + self.mean
        for lag, before in zip(self.differences[::-1], stages[-2::-1], strict=True):
            for step in range(horizon):
                forecast[step] += forecast[step - lag] if step >= lag else before[step - lag]
        return forecast.swapaxes(0, 1)


@dataclass(frozen=True, eq=False)
class _Spillovers:
    """The terms of the neighbours and of the panel, at the first lags."""

    coef: FloatArray  # (sources, lags)
    matrix: Operator | None
    panel: bool
    influence: FloatArray
    in_gaps: FloatArray | None  # (lags, origins, regions): what others see there, else NaN

    @classmethod
    def of(cls, standard: "_Standardised", terms: "_Terms", coef: FloatArray) -> "_Spillovers":
        rows = standard.stages.ends + np.arange(-min(len(terms.lags), _N_SPATIAL_LAGS), 0)[:, None]
        gaps, influence = standard.gaps[rows], standard.history.influence
        in_gaps = np.where(gaps, standard.seen_by_others[rows], np.nan) if gaps.any() else None
        return cls(coef.reshape(-1, len(rows)), terms.matrix, terms.n_panel > 0, influence, in_gaps)

    def at_origins(self, z: FloatArray, constants: ForecastConstants) -> list[list[FloatArray]]:
        shared = bounded(z[-self.coef.shape[1] :], self.influence, constants)
        if self.in_gaps is not None:
            shared = np.where(np.isnan(self.in_gaps), shared, self.in_gaps)
        return [_sources(row, self.matrix, self.panel) for row in shared]

    def sources(self, z: FloatArray, constants: ForecastConstants) -> list[FloatArray]:
        return _sources(bounded(z, self.influence, constants), self.matrix, self.panel)

    def effect(self, past: list[list[FloatArray]]) -> FloatArray | float:
        return sum(w * past[-1 - lag][source] for (source, lag), w in np.ndenumerate(self.coef))


def _sources(shared: FloatArray, matrix: Operator | None, panel: bool) -> list[FloatArray]:
    """From (rows, regions). Beside the panel's mean, neighbours enter as deviations from it."""
    common = shared.mean(axis=1, keepdims=True)
    return ([] if matrix is None else [matrix.lag(shared - common)]) + [common] * panel


def _limit(differences: tuple[int, ...], constants: ForecastConstants) -> float:
    return constants.most_change if differences == (1,) else constants.most_value


def _shared(history: ScaledHistory, kind: Callable[..., Work], *settings: Any) -> Work:
    if (kind, settings) not in history.shared_work:
        # A reference back to the history would keep both alive until a garbage collection.
        history.shared_work[kind, settings] = kind(proxy(history), *settings)
    return history.shared_work[kind, settings]


class _Differences:
    def __init__(self, history: ScaledHistory, lags: tuple[int, ...]) -> None:
        self.values, self.observed = history.values, history.observed
        for lag in lags:
            self.values = self.values[lag:] - self.values[:-lag]
            self.observed = self.observed[lag:] & self.observed[:-lag]
        self.lags, self.ends = lags, history.ends - sum(lags)

    @cached_property
    def winsorised(self) -> tuple[FloatArray, FloatArray]:
        """With zeros in the gaps; and the typical distance from the median."""
        middle = masked_median(self.values, self.observed)
        scale = typical_size(self.values - middle, self.observed)
        limits = middle - OUTLIER_CAP * scale, middle + OUTLIER_CAP * scale
        return self.values.clip(*limits) * self.observed, scale


class _Standardised:
    """Differences less the `mean` (origins, regions), over the `scale`. `z` has the first mean."""

    def __init__(
        self, history: ScaledHistory, stages: _Differences, mean: str, memory: float
    ) -> None:
        self.history, self.stages = history, stages
        if mean == "zero":
            self.mean: FloatArray = np.zeros(history.revisions.shape)
            self.scale = typical_size(self.stages.values, self.stages.observed)
        else:
            self.scale = self.stages.winsorised[1]
            self.mean = self._means(memory, shrunk=mean == "shrunk")
        self.z, limit = stages.values - self.mean[0], _limit(stages.lags, history.constants)
        self.z /= self.scale
        self.z.clip(-limit, limit, out=self.z)

    def _means(self, memory: float, shrunk: bool) -> FloatArray:
        observed = self.stages.observed.astype(float)
        ages = self.stages.ends[:, None] - 1 - np.arange(len(observed))
        recency = (ages >= 0) * 0.5 ** (ages.clip(0) / (memory * self.history.half_life))
        total = np.maximum(recency @ observed, TINY)
        own = recency @ self.stages.winsorised[0] / total
        if not shrunk:
            return own
        # Empirical Bayes: a noisy mean is drawn towards the panel's.
        centre = np.median(own, axis=1, keepdims=True)
        noise = np.pi * self.scale**2 * (recency**2 @ observed) / total**2
        spread = self.history.true_variance((own - centre) ** 2, noise).clip(TINY**2)
        enough = (ages >= 0) @ observed >= SEVERAL
        if not observed[0].all():  # for the periods before its first, a region has its neighbours
            new = recency @ (observed.cumsum(axis=0) == 0) / recency.sum(axis=1, keepdims=True)
            centre = centre + new * self.history.from_neighbours(own - centre, new < 0.5)
        return centre + (own - centre) * spread / (spread + noise) * enough

    @cached_property
    def gaps(self) -> BoolArray:
        observed = self.stages.observed
        return ~observed if observed.all() else self.history.interpolated(observed)

    @cached_property
    def seen_by_others(self) -> FloatArray:
        shared = bounded(self.z, self.history.influence, self.history.constants)
        if not self.gaps.any():
            return shared
        return carry_forward(np.where(self.gaps, 0 if self.stages.lags else np.nan, shared))


class _Terms(NamedTuple):
    """The regressors, in this order: own lags, averages, the neighbours' lags, the panel's."""

    lags: list[int]
    spans: list[int]
    matrix: Operator | None
    n_panel: int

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
            shared = standard.seen_by_others[first - lags[-1] : end]
            for source in _sources(shared, self.matrix, self.n_panel > 0):
                source = source.take(regions, axis=1) if source.shape[1] > 1 else source
                columns += [source[lags[-1] - lag : -lag] for lag in lags]
        table = np.empty((len(columns) + 1, end - first, len(regions)))
        for row, column in zip(table, [*columns, z[first:]], strict=True):
            row[:] = column
        return table.reshape(len(table), -1)
