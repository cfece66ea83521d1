"""A panel as the candidates see it, and the cleaning that they share."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray
from ...solvers.estimation._masked import (
    TINY,
    after_last_report,
    masked_mean,
    masked_median,
    typical_size,
)
from ...solvers.linalg._operator import Operator


@dataclass(frozen=True, eq=False)
class Series:
    """`values` (periods, regions) have their gaps filled; `seen` marks the real ones."""

    values: FloatArray
    seen: BoolArray
    sp: int
    neighbours: Operator | None
    sampled_regions: IntArray  # the regions from which shared coefficients are estimated

    def holding(self, values: FloatArray) -> "Series":
        return replace(self, values=values)

    @property
    def half_life(self) -> float:
        """After so many periods, an observation counts for half in an estimate."""
        return max(15, 4 * min(self.sp, 12))

    @cached_property
    def steps(self) -> tuple[FloatArray, BoolArray]:
        """The changes from one period to the next, and which are real."""
        return np.diff(self.values, axis=0), self.seen[1:] & self.seen[:-1]

    @cached_property
    def volatility(self) -> FloatArray:
        return typical_size(*self.steps)


def without_spikes(series: Series) -> Series:
    """Flatten the large jumps that the next period undoes.

    A jump in the last period may be a spike or a new level. It is flattened by the share of the
    panel's earlier jumps that proved to be spikes.
    """
    if len(series.values) < 8:
        return series
    steps, real = series.steps
    drift = masked_median(steps, real)
    steps = steps - drift
    usual = (
        np.maximum(
            1.48 * masked_median(np.abs(steps), real), 0.3 * masked_mean(np.abs(steps), real)
        )
        + TINY
    )
    into, back = steps[:-1], -steps[1:]
    undone = np.sign(into) * np.minimum(np.abs(into), np.abs(back)) * (into * back > 0)
    spikes, values = np.abs(undone) > 3 * usual, series.values.copy()
    values[1:-1] -= spikes * (undone - np.sign(undone) * usual)
    steps = np.diff(values, axis=0) - drift
    jumps = np.abs(steps) > 3 * usual
    share = spikes.sum() / (spikes.sum() + jumps[:-1].sum() / 2 + 3)
    values[-1] -= share * jumps[-1] * (steps[-1] - np.sign(steps[-1]) * usual)
    return series.holding(values)


def extend_late_reporters(series: Series) -> Series:
    """Move late reporters on with the typical change of those that have reported."""
    late = after_last_report(series.seen)[1:]
    if not late.any():
        return series
    steps, real = series.steps
    common = masked_median((steps / series.volatility).T, real.T)[:, None]
    scaled = masked_mean(steps * np.sign(common), real) / (masked_mean(np.abs(common), real) + TINY)
    values, loading = series.values.copy(), np.maximum(scaled, 0)
    last = values[len(steps) - late.sum(axis=0), np.arange(late.shape[1])]
    values[1:] = np.where(late, last + loading * np.cumsum(common * late, axis=0), values[1:])
    return series.holding(values)


def split_common(series: Series) -> tuple[tuple[Series, Series], FloatArray]:
    """The panel's common path and what is left of the regions; and each one's loading on it."""
    weights = (series.volatility + np.median(series.volatility)) ** -2 * series.seen.mean(axis=0)
    common = series.values @ (weights / max(weights.sum(), TINY))
    span = max(1, min(series.sp if series.sp > 1 else 2, len(common) // 4))
    moves, own = common[span:] - common[:-span], series.values[span:] - series.values[:-span]
    real = series.seen[span:] & series.seen[:-span]
    energy = moves**2 @ real + TINY**2
    loading = moves @ (own * real) / energy
    # Empirical Bayes: a noisy loading is drawn towards 1.
    noise = masked_mean((own - moves[:, None] * loading) ** 2, real) * span / energy
    spread = max(np.median((loading - 1) ** 2) * 2.2 - np.median(noise), 0.01)
    loading = 1 + (loading - 1) * spread / (spread + noise) * real.any(axis=0)
    whole = np.ones((len(common), 1), dtype=bool)
    path = Series(common[:, None], whole, series.sp, None, np.arange(1))
    return (path, series.holding(series.values - np.outer(common, loading))), loading
