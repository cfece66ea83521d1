"""A panel as the candidates see it, and the cleaning that they share."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ....._typing import BoolArray, FloatArray, IntArray
from .....solvers.estimation._masked import (
    MAD_TO_SD,
    TINY,
    after_last_report,
    masked_mean,
    masked_median,
    typical_size,
)
from .....solvers.linalg._operator import Operator
from ..._constants import ForecastConstants

# An observation's half-life is a few cycles, within bounds that suit yearly and weekly data too.
_HALF_LIFE_CYCLES, _MIN_HALF_LIFE, _MAX_HALF_LIFE = 4, 15, 48

_HALF_LIVES_KEPT = 6  # of the seasonally adjusted values; older ones weigh under 2%
_HALF_LIVES_FITTED = 5  # by an autoregression; older rows would hold 3% of the weight
_MOST_CELLS = 10_000  # give a dozen shared coefficients to about 0.01

_MIN_SPIKE_PERIODS = 8  # fewer cannot show what a usual change is
_MIN_SD = 0.3  # times the mean absolute change, as the MAD is 0 where most changes are
_JUMP = 3  # standard deviations
_PRIOR_LEVEL_SHIFTS = 3  # until spikes have been seen, a last jump counts as a new level

_MEDIAN_NOISE = (np.pi / 2) ** 2  # n times the variance of a median of n such values
_SEVERAL = 3  # reporters, so that their median withstands one

_MIN_LOADING_VARIANCE = 0.01  # so that a precise loading can always differ from 1
_MEDIAN_TO_VARIANCE = 2.2  # 1 / the median of a squared standard normal variable


@dataclass(frozen=True, eq=False)
class ScaledHistory:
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
    influence: FloatArray  # (regions,) on what others see
    constants: ForecastConstants
    year: float | None = None  # the true length of the cycle, if `sp` rounds it
    spatial: bool = True
    all_rows: bool = False  # whether coefficients come from all, which one column can afford
    shared_work: dict[Any, Any] = field(default_factory=dict, init=False)  # between candidates

    @classmethod
    def of(
        cls, values: FloatArray, sp: int, ends: IntArray, constants: ForecastConstants
    ) -> "ScaledHistory":
        """Without gaps or neighbours."""
        size, whole = values.shape[1], np.ones(values.shape, dtype=bool)
        unrevised, even = np.zeros((len(ends), size)), np.ones(size)
        return cls(values, whole, sp, None, np.arange(size), ends, unrevised, even, constants)

    def at_first_origin(self) -> "ScaledHistory":
        if len(self.ends) == 1:
            return self
        values = self.values[: (end := self.ends[0])].copy()
        values[-1] += self.revisions[0]
        first = replace(self, values=values, observed=self.observed[:end])
        return replace(first, ends=self.ends[:1], revisions=0 * self.revisions[:1])

    def shortened(self) -> "ScaledHistory":
        """Without the periods that weigh next to nothing at the first origin."""
        if (cut := int(self.ends[0]) - _HALF_LIVES_KEPT * self.half_life - self.sp) <= 0:
            return self
        return replace(
            self, values=self.values[cut:], observed=self.observed[cut:], ends=self.ends - cut
        )

    def fitted_cells(self, start: int, end: int, memory: float) -> tuple[int, IntArray]:
        """The first row, from `start` on, and the regions that shared coefficients come from."""
        if self.all_rows:
            return start, self.sampled_regions
        start = max(start, end - int(_HALF_LIVES_FITTED * memory * self.half_life))
        return start, self.sampled_regions[: max(_MOST_CELLS // (end - start), 1)]

    def interpolated(self, observed: BoolArray) -> BoolArray:
        """The gaps whose values hold the next period's shock, which would pass for a spillover."""
        return ~observed & ~after_last_report(observed)

    def trusted(self, common: FloatArray, observed: BoolArray) -> FloatArray:
        """The regions' median changes (periods,), as far as late reporters should follow them.

        A median of standardised changes says little where few regions have reported.
        """
        reporters = observed @ self.influence
        noise, most = _MEDIAN_NOISE / np.maximum(reporters, TINY), reporters.max()
        usual = reporters >= most / 2
        news = common - (drift := np.median(common[usual]))
        signal = max(np.mean(news[usual] ** 2 - noise[usual]), TINY)
        # Several that all move far show a large common shock. One or two may be wrong.
        trust = np.minimum(reporters / min(_SEVERAL, max(most, TINY)), 1)
        signal = np.where(trust == 1, np.maximum(signal, news**2 - noise), signal)
        news = np.where(trust == 1, news, trust * news.clip(-1, 1))
        return drift + news * (signal + noise.min()) / (signal + noise)

    def before_origins(self, count: int) -> FloatArray:
        """The last rows (at most `count`, origins, regions) that each origin knew."""
        rows = self.values[self.ends + np.arange(-min(count, self.ends[0]), 0)[:, None]]
        rows[-1] += self.revisions
        return rows

    def minus(self, component: FloatArray) -> "ScaledHistory":
        return replace(self, values=self.values - component)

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


def bounded(
    standardised: FloatArray, influence: FloatArray, constants: ForecastConstants
) -> FloatArray:
    """Standardised values (..., regions), as far as other regions should respond to them.

    A region may be far out only together with the rest, as in a collapse.
    """
    if np.abs(standardised).max() <= constants.most_shared:  # nearly always; it spares the median
        return influence * standardised
    usual = np.median(np.abs(standardised), axis=-1, keepdims=True)
    limit = np.maximum(constants.most_shared_ratio * usual, constants.most_shared)
    return influence * np.clip(standardised, -limit, limit)


def without_spikes(history: ScaledHistory) -> ScaledHistory:
    """Flatten the large jumps that the next period undoes.

    A jump in the last period may be a spike or a new level. It is flattened by the share of the
    panel's earlier jumps that proved to be spikes.
    """
    if history.ends[0] < _MIN_SPIKE_PERIODS:
        return history
    steps, observed = history.steps
    drift = masked_median(steps, observed)
    steps = steps - drift
    median, mean = masked_median(np.abs(steps), observed), masked_mean(np.abs(steps), observed)
    usual = np.maximum(MAD_TO_SD * median, _MIN_SD * mean) + TINY
    into, back = steps[:-1], -steps[1:]
    undone = np.sign(into) * np.minimum(np.abs(into), np.abs(back)) * (into * back > 0)
    spikes, values = np.abs(undone) > _JUMP * usual, history.values.copy()
    values[1:-1] -= spikes * (undone - np.sign(undone) * usual)
    steps = np.diff(values, axis=0) - drift
    jumps = np.abs(steps) > _JUMP * usual
    share = spikes.sum() / (spikes.sum() + jumps[:-1].sum() / 2 + _PRIOR_LEVEL_SHIFTS)
    last = history.values[history.ends - 1]
    step = last - values[history.ends - 2] - drift
    last -= share * (np.abs(step) > _JUMP * usual) * (step - np.sign(step) * usual)
    values[-1] = last[-1]
    return replace(history, values=values, revisions=last - values[history.ends - 1])


def extend_late_reporters(history: ScaledHistory) -> ScaledHistory:
    """Move late reporters on with the typical change of those that have reported."""
    late = after_last_report(history.observed)[1:]
    if not late.any() or not history.spatial:
        return history
    steps, observed = history.steps
    common = masked_median((steps / history.volatility).T, observed.T)[:, None]
    comovement = masked_mean(steps * np.sign(common), observed)
    loading = np.maximum(comovement / (masked_mean(np.abs(common), observed) + TINY), 0)
    common = history.trusted(common[:, 0], observed)[:, None]
    values = history.values.copy()
    last = values[len(steps) - late.sum(axis=0), np.arange(late.shape[1])]
    values[1:] = np.where(late, last + loading * np.cumsum(common * late, axis=0), values[1:])
    return replace(history, values=values)


def split_common(history: ScaledHistory) -> tuple[tuple[ScaledHistory, ScaledHistory], FloatArray]:
    """The panel's common path and what is left of the regions; and each one's loading on it."""
    # Inverse variances, tempered by the median so that no calm region dominates.
    volatility = history.volatility
    weights = (volatility + np.median(volatility)) ** -2 * history.observed.mean(axis=0)
    weights /= max(weights.sum(), TINY)
    steps = history.steps[0]
    excess = steps - bounded(steps / volatility, history.influence, history.constants) * volatility
    common = history.values @ weights - np.r_[0, np.cumsum(excess @ weights)]
    span = max(1, min(history.sp if history.sp > 1 else 2, len(common) // 4))
    moves, own = common[span:] - common[:-span], history.values[span:] - history.values[:-span]
    observed = history.observed[span:] & history.observed[:-span]
    observed[max(history.ends[0] - span, 0) :] = False
    squares = moves**2 @ observed + TINY**2
    loading = moves @ (own * observed) / squares
    # Empirical Bayes: a noisy loading is drawn towards 1.
    noise = masked_mean((own - moves[:, None] * loading) ** 2, observed) * span / squares
    variance = np.median((loading - 1) ** 2) * _MEDIAN_TO_VARIANCE
    spread = max(variance - np.median(noise), _MIN_LOADING_VARIANCE)
    loading = 1 + (loading - 1) * spread / (spread + noise) * observed.any(axis=0)
    revisions = history.revisions @ weights[:, None]
    path = ScaledHistory.of(common[:, None], history.sp, history.ends, history.constants)
    path = replace(path, revisions=revisions, all_rows=True)
    rest = history.values - np.outer(common, loading)
    rest_revisions = history.revisions - revisions * loading
    return (path, replace(history, values=rest, revisions=rest_revisions)), loading
