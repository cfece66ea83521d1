"""A robust, ridge-shrunk space-time autoregression that all regions share."""

from dataclasses import dataclass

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
from ._series import Series

_MIN_ROWS = 3  # the fewest periods from which a mean or a lag's coefficient is estimated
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
        """(horizon, regions), or None if the history is too short."""
        stages, observed = [series.values], series.observed
        for lag in self.differences:
            stages.append(stages[-1][lag:] - stages[-1][:-lag])
            observed = observed[lag:] & observed[:-lag]
        if (periods := len(observed)) < _MIN_ROWS:
            return None
        recency = series.recency(periods, self.memory) * observed
        mean, scale = self._standardisation(stages[-1], observed, recency)
        z = np.zeros((periods + horizon, len(mean)))
        limit = _MAX_CHANGE if self.differences == (1,) else _MAX_VALUE
        z[:periods] = np.clip((stages[-1] - mean) / scale, -limit, limit)

        # A long lag needs more rows: at least a third as many as it drops.
        if lags := [lag for lag in self.lags if lag + max(_MIN_ROWS, lag // 3) <= periods]:
            terms = _Terms(self, series, z, lags, observed)
            start, sampled_regions = max(lags), series.sampled_regions
            design = terms.design(start, periods, sampled_regions)
            weights = (recency[start:] * observed[start - 1 : -1])[:, sampled_regions]
            coef = self._fit(design, z[start:periods, sampled_regions], weights, terms.n_panel)
            for t in range(periods, periods + horizon):
                predicted = coef @ terms.design(t, t + 1, slice(None))[:, 0]
                terms.extend(t, np.clip(predicted, -_MAX_FORECAST, _MAX_FORECAST))
        forecast = z[periods:] * scale + mean
        for lag, history in zip(self.differences[::-1], stages[-2::-1], strict=True):
            for step in range(horizon):
                forecast[step] += forecast[step - lag] if step >= lag else history[step - lag]
        return forecast

    def _standardisation(
        self, values: FloatArray, observed: BoolArray, recency: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The mean and the scale (regions,) of `values` (periods, regions)."""
        if self.mean == "zero":
            return np.zeros(values.shape[1]), typical_size(values, observed)
        middle = masked_median(values, observed)
        scale = typical_size(values - middle, observed)
        shares = recency / np.maximum(recency.sum(axis=0), TINY)
        cap = OUTLIER_CAP * scale
        own = np.sum(shares * np.clip(values, middle - cap, middle + cap), axis=0)
        if self.mean == "own":
            return own, scale
        # Empirical Bayes: a noisy mean is drawn towards the panel's.
        centre, noise = np.median(own), np.pi * scale**2 * np.sum(shares**2, axis=0)
        spread = np.mean((own - centre) ** 2 - noise)
        spread = max(spread, _MIN_MEAN_VARIANCE * noise.mean(), TINY**2)
        enough = observed.sum(axis=0) >= _MIN_ROWS
        return centre + (own - centre) * spread / (spread + noise) * enough, scale

    def _fit(
        self, design: FloatArray, target: FloatArray, weights: FloatArray, n_panel: int
    ) -> FloatArray:
        """Huber regression of (periods, regions) on (terms, periods, regions)."""
        periods, size = target.shape
        design, prior = design.reshape(len(design), -1), np.zeros(len(design))
        penalty = np.full(len(design), _RIDGE / np.sqrt(min(size, _INDEPENDENT_REGIONS) * periods))
        if not self.differences:
            prior[0], penalty = _LEVELS_PRIOR, _LEVELS_RIDGE * penalty
        penalty[len(design) - n_panel :] += _PANEL_RIDGE / periods
        target = target.ravel() - prior @ design
        # Huber's weights do not guard against outlying regressors, so those are downweighted too.
        leverage = np.maximum(np.abs(design).max(axis=0) / OUTLIER_CAP, 1) ** 2
        robust = weights = weights.ravel() / leverage
        for turn in range(_HUBER_PASSES):
            weighted = design * robust
            gram = weighted @ design.T
            ridge = np.diag(np.diag(gram) * penalty + 1e-9)
            coef = np.linalg.solve(gram + ridge, weighted @ target)
            if turn == _HUBER_PASSES - 1:
                break
            errors = np.abs(target - coef @ design)
            robust = weights / np.maximum(errors / (_HUBER_THRESHOLD * errors.mean() + TINY), 1)
        return prior + coef


class _Terms:
    """The regressors, kept up to date as forecasts are appended to z."""

    def __init__(
        self,
        model: Autoregression,
        series: Series,
        z: FloatArray,
        lags: list[int],
        observed: BoolArray,
    ) -> None:
        self.z, self.lags, self.bounded, periods = z, lags, series.bounded, len(observed)
        self.spans = [span for span in model.averages if span < periods]
        self.sums = np.vstack([np.zeros(z.shape[1]), np.cumsum(z, axis=0)])
        self.matrix = series.neighbours if model.neighbours else None
        has_panel = model.panel and z.shape[1] > 1
        self.n_panel = min(_N_SPATIAL_LAGS, len(lags)) if has_panel else 0
        shared = series.bounded(z) if has_panel or self.matrix is not None else z
        if series.influence is not None and not observed.all():
            # An interpolated value holds the next period's shock, which would pass for a spillover.
            gaps = np.pad(~observed & ~after_last_report(observed), ((0, len(z) - periods), (0, 0)))
            shared = np.where(gaps, 0 if model.differences else np.nan, shared)
            shared = carry_forward(shared)
        self.common, self.centred = shared.mean(axis=1), model.panel
        self.nearby = shared
        if self.matrix is not None:  # beside the panel's terms, neighbours enter as deviations
            self.nearby = self.matrix.lag(shared - self.common[:, None] if self.centred else shared)

    def design(self, first: int, end: int, regions: IntArray | slice) -> FloatArray:
        """(terms, periods, regions)."""
        z, sums, rows = self.z[:, regions], self.sums[:, regions], np.arange(first, end)
        terms = [z[first - lag : end - lag] for lag in self.lags]
        for span in self.spans:
            terms.append((sums[rows] - sums[np.maximum(rows - span, 0)]) / span**0.5)
        if self.matrix is not None:
            for lag in self.lags[:_N_SPATIAL_LAGS]:
                terms.append(self.nearby[first - lag : end - lag, regions])
        design = np.empty((len(terms) + self.n_panel, *terms[0].shape))
        design[: len(terms)] = terms
        for place, lag in enumerate(self.lags[: self.n_panel], start=len(terms)):
            design[place] = self.common[first - lag : end - lag, None]
        return design

    def extend(self, t: int, values: FloatArray) -> None:
        self.z[t], self.sums[t + 1] = values, self.sums[t] + values
        if self.n_panel or self.matrix is not None:
            shared = self.bounded(values)
            self.common[t] = shared.mean()
        if self.matrix is not None:
            self.nearby[t] = self.matrix @ (shared - self.common[t] if self.centred else shared)
