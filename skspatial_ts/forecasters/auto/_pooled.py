"""A robust, ridge-shrunk space-time autoregression that all regions share."""

from dataclasses import dataclass

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray
from ...solvers.estimation._masked import TINY, masked_median, typical_size
from ._series import Series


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
        stages, real = [series.values], series.seen
        for lag in self.differences:
            stages.append(stages[-1][lag:] - stages[-1][:-lag])
            real = real[lag:] & real[:-lag]
        if (periods := len(real)) < 3:
            return None
        relevance = (
            0.5 ** (np.arange(periods)[::-1, None] / (self.memory * series.half_life)) * real
        )
        mean, scale = self._standardisation(stages[-1], real, relevance)
        z = np.zeros((periods + horizon, len(mean)))
        # A jump far outside experience is a new level, not a signal to be multiplied.
        limit = 5 if self.differences == (1,) else 1e3
        z[:periods] = np.clip((stages[-1] - mean) / scale, -limit, limit)

        if lags := [lag for lag in self.lags if lag + max(3, lag // 3) <= periods]:
            terms = _Terms(
                self, series, z, lags, [span for span in self.averages if span < periods]
            )
            start, sampled_regions = max(lags), series.sampled_regions
            design = terms.design(start, periods, sampled_regions)
            weights = (relevance[start:] * real[start - 1 : -1])[:, sampled_regions]
            coef = self._fit(design, z[start:periods, sampled_regions], weights, terms.n_panel)
            for t in range(periods, periods + horizon):
                terms.extend(t, np.clip(coef @ terms.design(t, t + 1, slice(None))[:, 0], -30, 30))
        forecast = z[periods:] * scale + mean
        for lag, history in zip(self.differences[::-1], stages[-2::-1], strict=True):
            for step in range(horizon):
                forecast[step] += forecast[step - lag] if step >= lag else history[step - lag]
        return forecast

    def _standardisation(
        self, values: FloatArray, real: BoolArray, relevance: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        if self.mean == "zero":
            return np.zeros(values.shape[1]), typical_size(values, real)
        middle = masked_median(values, real)
        scale = typical_size(values - middle, real)
        shares = relevance / np.maximum(relevance.sum(axis=0), TINY)
        own = np.sum(shares * np.clip(values, middle - 4 * scale, middle + 4 * scale), axis=0)
        if self.mean == "own":
            return own, scale
        centre, noise = np.median(own), np.pi * scale**2 * np.sum(shares**2, axis=0)
        spread = max(np.mean((own - centre) ** 2 - noise), 0.1 * noise.mean(), TINY**2)
        return centre + (own - centre) * spread / (spread + noise) * (real.sum(axis=0) > 2), scale

    def _fit(
        self, design: FloatArray, target: FloatArray, weights: FloatArray, n_panel: int
    ) -> FloatArray:
        """Huber regression of (periods, regions) on (terms, periods, regions)."""
        periods, size = target.shape
        design, prior = design.reshape(len(design), -1), np.zeros(len(design))
        penalty = np.full(len(design), 0.15 / np.sqrt(min(size, 30) * periods))
        if not self.differences:  # levels are persistent, and their terms nearly collinear
            prior[0], penalty = 0.8, 0.15 * penalty
        # The panel's terms vary over time alone, so they have only so many observations.
        penalty[len(design) - n_panel :] += 2 / periods
        target = target.ravel() - prior @ design
        trust = weights = weights.ravel() / np.maximum(np.abs(design).max(axis=0) / 4, 1) ** 2
        for _ in range(3):
            weighted = design * trust
            gram = weighted @ design.T
            coef = np.linalg.solve(
                gram + np.diag(np.diag(gram) * penalty + 1e-9), weighted @ target
            )
            errors = np.abs(target - coef @ design)
            trust = weights / np.maximum(errors / (1.2 * errors.mean() + TINY), 1)
        return prior + coef


class _Terms:
    """The regressors, kept up to date as forecasts are appended to z."""

    def __init__(
        self,
        model: Autoregression,
        series: Series,
        z: FloatArray,
        lags: list[int],
        spans: list[int],
    ) -> None:
        self.z, self.lags, self.spans = z, lags, spans
        self.sums = np.vstack([np.zeros(z.shape[1]), np.cumsum(z, axis=0)])
        self.matrix = series.neighbours if model.neighbours else None
        self.n_panel = min(2, len(lags)) * (model.panel and z.shape[1] > 1)
        self.common = z.mean(axis=1)
        self.nearby = (
            z if self.matrix is None else self.matrix.lag(z - self.common[:, None] * model.panel)
        )
        self.centred = model.panel

    def design(self, first: int, end: int, regions: IntArray | slice) -> FloatArray:
        """(terms, periods, regions)."""
        z, sums, rows = self.z[:, regions], self.sums[:, regions], np.arange(first, end)
        terms = [z[first - lag : end - lag] for lag in self.lags]
        terms += [
            (sums[rows] - sums[np.maximum(rows - span, 0)]) / span**0.5 for span in self.spans
        ]
        if self.matrix is not None:
            terms += [self.nearby[first - lag : end - lag, regions] for lag in self.lags[:2]]
        design = np.empty((len(terms) + self.n_panel, *terms[0].shape))
        design[: len(terms)] = terms
        for place, lag in enumerate(self.lags[: self.n_panel], start=len(terms)):
            design[place] = self.common[first - lag : end - lag, None]
        return design

    def extend(self, t: int, values: FloatArray) -> None:
        self.z[t], self.sums[t + 1], self.common[t] = values, self.sums[t] + values, values.mean()
        if self.matrix is not None:
            self.nearby[t] = self.matrix @ (values - self.common[t] * self.centred)
