"""A panel as the candidates see it, and the cleaning that they share."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray
from ...solvers.estimation._masked import (
    OUTLIER_CAP,
    TINY,
    after_last_report,
    masked_mean,
    masked_median,
    typical_size,
)
from ...solvers.linalg._operator import Operator

# An observation's half-life is a few cycles, within bounds that suit yearly and weekly data too.
_HALF_LIFE_CYCLES, _MIN_HALF_LIFE, _MAX_HALF_LIFE = 4, 15, 48

_MIN_SPIKE_PERIODS = 8  # fewer cannot show what a usual change is
_MAD_TO_SD = 1.48  # the MAD's consistency factor at the normal distribution
_MIN_SD = 0.3  # times the mean absolute change, as the MAD is 0 where most changes are
_JUMP = 3  # standard deviations
_PRIOR_LEVEL_SHIFTS = 3  # until spikes have been seen, a last jump counts as a new level

_MOST_SHARED = 6  # in mean absolute values, which a normal variable passes once in a million

_MEDIAN_NOISE = (np.pi / 2) ** 2  # n times the variance of a median of n such values
_SEVERAL = 3  # reporters, so that their median withstands one

_MIN_LOADING_VARIANCE = 0.01  # so that a precise loading can always differ from 1
_MEDIAN_TO_VARIANCE = 2.2  # 1 / the median of a squared standard normal variable


@dataclass(frozen=True, eq=False)
class Series:
    """`values` (periods, regions) have their gaps filled; `observed` is False in those gaps.

    Forecasts start after each of the `ends`. Seasons and coefficients come from the rows before the
    first, so that one estimation serves several origins.
    """

    values: FloatArray
    observed: BoolArray
    sp: int
    neighbours: Operator | None
    sampled_regions: IntArray  # the regions from which shared coefficients are estimated
    ends: IntArray
    revisions: FloatArray  # (origins, regions): each origin's last value as known then, less as now
    influence: FloatArray | None = None  # (regions,) on what others see; None leaves it unbounded
    year: float | None = None  # the true length of the cycle, if `sp` rounds it
    spatial: bool = True
    most_cells: int | None = None  # from which shared coefficients are estimated
    shared_work: dict[Any, Any] = field(default_factory=dict, init=False)  # between candidates

    @classmethod
    def of(cls, values: FloatArray, sp: int, ends: IntArray) -> "Series":
        """Without gaps or neighbours."""
        size, whole = values.shape[1], np.ones(values.shape, dtype=bool)
        return cls(values, whole, sp, None, np.arange(size), ends, np.zeros((len(ends), size)))

    def at_first_origin(self) -> "Series":
        if len(self.ends) == 1:
            return self
        values = self.values[: (end := self.ends[0])].copy()
        values[-1] += self.revisions[0]
        first = replace(self, values=values, observed=self.observed[:end])
        return replace(first, ends=self.ends[:1], revisions=0 * self.revisions[:1])

    def shortened(self, periods: int) -> "Series":
        """With at most so many periods before the first origin."""
        if (cut := int(self.ends[0]) - periods) <= 0:
            return self
        return replace(
            self, values=self.values[cut:], observed=self.observed[cut:], ends=self.ends - cut
        )

    def bounded(self, standardised: FloatArray) -> FloatArray:
        """Standardised values (..., regions), as far as other regions should respond to them.

        A region may be far out only together with the rest, as in a collapse.
        """
        if self.influence is None:
            return standardised
        if np.abs(standardised).max() <= _MOST_SHARED:  # as nearly always, which spares the median
            return self.influence * standardised
        usual = np.median(np.abs(standardised), axis=-1, keepdims=True)
        limit = np.maximum(OUTLIER_CAP * usual, _MOST_SHARED)
        return self.influence * np.clip(standardised, -limit, limit)

    def with_values(self, values: FloatArray) -> "Series":
        return replace(self, values=values)

    def minus(self, component: FloatArray) -> "Series":
        return self.with_values(self.values - component)

    @property
    def half_life(self) -> int:
        return max(_MIN_HALF_LIFE, min(_HALF_LIFE_CYCLES * self.sp, _MAX_HALF_LIFE))

    def recency(self, periods: int, memory: float = 1.0) -> FloatArray:
        """Weights (periods, 1) that halve with every `memory` half-lives before the last period."""
        return 0.5 ** (np.arange(periods)[::-1, None] / (memory * self.half_life))

    @cached_property
    def steps(self) -> tuple[FloatArray, BoolArray]:
        """The changes from one period to the next, and which were observed at both ends."""
        return np.diff(self.values, axis=0), self.observed[1:] & self.observed[:-1]

    @cached_property
    def volatility(self) -> FloatArray:
        return typical_size(*self.steps)


def without_spikes(series: Series) -> Series:
    """Flatten the large jumps that the next period undoes.

    A jump in the last period may be a spike or a new level. It is flattened by the share of the
    panel's earlier jumps that proved to be spikes.
    """
    if series.ends[0] < _MIN_SPIKE_PERIODS:
        return series
    steps, observed = series.steps
    drift = masked_median(steps, observed)
    steps = steps - drift
    median, mean = masked_median(np.abs(steps), observed), masked_mean(np.abs(steps), observed)
    usual = np.maximum(_MAD_TO_SD * median, _MIN_SD * mean) + TINY
    into, back = steps[:-1], -steps[1:]
    undone = np.sign(into) * np.minimum(np.abs(into), np.abs(back)) * (into * back > 0)
    spikes, values = np.abs(undone) > _JUMP * usual, series.values.copy()
    values[1:-1] -= spikes * (undone - np.sign(undone) * usual)
    steps = np.diff(values, axis=0) - drift
    jumps = np.abs(steps) > _JUMP * usual
    share = spikes.sum() / (spikes.sum() + jumps[:-1].sum() / 2 + _PRIOR_LEVEL_SHIFTS)
    last = series.values[series.ends - 1]
    step = last - values[series.ends - 2] - drift
    last -= share * (np.abs(step) > _JUMP * usual) * (step - np.sign(step) * usual)
    values[-1] = last[-1]
    return replace(series, values=values, revisions=last - values[series.ends - 1])


def extend_late_reporters(series: Series) -> Series:
    """Move late reporters on with the typical change of those that have reported."""
    late = after_last_report(series.observed)[1:]
    if not late.any() or not series.spatial:
        return series
    steps, observed = series.steps
    common = masked_median((steps / series.volatility).T, observed.T)[:, None]
    comovement = masked_mean(steps * np.sign(common), observed)
    loading = np.maximum(comovement / (masked_mean(np.abs(common), observed) + TINY), 0)
    if series.influence is not None:
        common = _shrunk_to_reporters(common[:, 0], observed @ series.influence)[:, None]
    values = series.values.copy()
    last = values[len(steps) - late.sum(axis=0), np.arange(late.shape[1])]
    values[1:] = np.where(late, last + loading * np.cumsum(common * late, axis=0), values[1:])
    return series.with_values(values)


def _shrunk_to_reporters(common: FloatArray, reporters: FloatArray) -> FloatArray:
    """A median of standardised changes (periods,) says little where few regions have reported."""
    noise, most = _MEDIAN_NOISE / np.maximum(reporters, TINY), reporters.max()
    usual = reporters >= most / 2
    news = common - (drift := np.median(common[usual]))
    signal = max(np.mean(news[usual] ** 2 - noise[usual]), TINY)
    # Several that all move far show a large common shock. One or two may be wrong.
    trust = np.minimum(reporters / min(_SEVERAL, max(most, TINY)), 1)
    signal = np.where(trust == 1, np.maximum(signal, news**2 - noise), signal)
    news = np.where(trust == 1, news, trust * news.clip(-1, 1))
    return drift + news * (signal + noise.min()) / (signal + noise)


def split_common(series: Series) -> tuple[tuple[Series, Series], FloatArray]:
    """The panel's common path and what is left of the regions; and each one's loading on it."""
    # Inverse variances, tempered by the median so that no calm region dominates.
    volatility = series.volatility
    weights = (volatility + np.median(volatility)) ** -2 * series.observed.mean(axis=0)
    weights /= max(weights.sum(), TINY)
    steps = series.steps[0]
    excess = steps - series.bounded(steps / volatility) * volatility
    common = series.values @ weights - np.r_[0, np.cumsum(excess @ weights)]
    span = max(1, min(series.sp if series.sp > 1 else 2, len(common) // 4))
    moves, own = common[span:] - common[:-span], series.values[span:] - series.values[:-span]
    observed = series.observed[span:] & series.observed[:-span]
    observed[max(series.ends[0] - span, 0) :] = False
    squares = moves**2 @ observed + TINY**2
    loading = moves @ (own * observed) / squares
    # Empirical Bayes: a noisy loading is drawn towards 1.
    noise = masked_mean((own - moves[:, None] * loading) ** 2, observed) * span / squares
    variance = np.median((loading - 1) ** 2) * _MEDIAN_TO_VARIANCE
    spread = max(variance - np.median(noise), _MIN_LOADING_VARIANCE)
    loading = 1 + (loading - 1) * spread / (spread + noise) * observed.any(axis=0)
    revisions = series.revisions @ weights[:, None]
    path = replace(Series.of(common[:, None], series.sp, series.ends), revisions=revisions)
    rest = series.values - np.outer(common, loading)
    rest_revisions = series.revisions - revisions * loading
    return (path, replace(series, values=rest, revisions=rest_revisions)), loading
