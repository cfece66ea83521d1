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
from ..._constants import FEWEST_PERIODS, HALF_LIFE, NOTABLE, SEVERAL, ForecastConstants

_HALF_LIVES_KEPT = 6  # of the seasonally adjusted values; older ones weigh under 2%
_HALF_LIVES_FITTED = 5  # by an autoregression; older rows would hold 3% of the weight
_MOST_CELLS = 10_000  # give a dozen shared coefficients to about 0.01

_MEDIAN_NOISE = (np.pi / 2) ** 2  # n times the variance of a median of n such values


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
        trust = np.minimum(reporters / min(SEVERAL, max(most, TINY)), 1)
        signal = np.where(trust == 1, np.maximum(signal, news**2 - noise), signal)
        news = np.where(trust == 1, news, trust * news.clip(-1, 1))
        return drift + news * (signal + noise.min()) / (signal + noise)

    def true_variance(self, squares: FloatArray, noise: FloatArray) -> FloatArray:
        """Between the regions' means (origins, regions): their `squares` less their `noise`."""
        return np.mean(squares - noise, axis=1, keepdims=True)

    def from_neighbours(self, departures: FloatArray, known: BoolArray) -> FloatArray:
        """The regions' `departures` from the panel (rows, regions), as their neighbours' predict.

        The slope comes from the `known` ones, so neighbours that say nothing count for nothing.
        """
        if self.neighbours is None:
            return np.zeros(departures.shape)
        reach = self.neighbours.lag(1.0 * known)
        around = self.neighbours.lag(departures * known) / np.where(reach > TINY, reach, np.inf)
        slope = np.sum(around * departures * known) / (np.sum(around**2 * known) + TINY**2)
        return np.clip(slope, 0, 1) * around

    def before_origins(self, count: int) -> FloatArray:
        """The last rows (at most `count`, origins, regions) that each origin knew."""
        rows = self.values[self.ends + np.arange(-min(count, self.ends[0]), 0)[:, None]]
        rows[-1] += self.revisions
        return rows

    def minus(self, component: FloatArray) -> "ScaledHistory":
        return replace(self, values=self.values - component)

    @property
    def half_life(self) -> int:
        return HALF_LIFE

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
    sizes, ratio = np.abs(standardised), constants.most_shared_ratio
    limit: FloatArray | float = constants.most_shared
    if sizes.max() <= limit:
        return influence * standardised
    if (np.mean(sizes > limit / ratio, axis=-1) >= 0.5).any():  # else the median is spared
        limit = np.maximum(ratio * np.median(sizes, axis=-1, keepdims=True), limit)
    return influence * np.clip(standardised, -limit, limit)


def without_spikes(history: ScaledHistory) -> ScaledHistory:
    """Flatten the notable jumps that the next period undoes, as on a holiday."""
    if history.ends[0] < FEWEST_PERIODS:
        return history
    return flattened(history, NOTABLE, 1 / NOTABLE, 1)


def flattened(history: ScaledHistory, jump: float, least: float, shifts: int) -> ScaledHistory:
    """Without spikes of `jump` standard deviations, which are at `least` that many mean changes.

    A jump in the last period may be a spike or a new level. It is flattened by the share of the
    panel's earlier jumps that proved to be spikes, counting so many level `shifts` more.
    """
    steps, observed = history.steps
    drift = masked_median(steps, observed)
    steps = steps - drift
    median, mean = masked_median(np.abs(steps), observed), masked_mean(np.abs(steps), observed)
    usual = np.maximum(MAD_TO_SD * median, least * mean) + TINY
    into, back = steps[:-1], -steps[1:]
    undone = np.sign(into) * np.minimum(np.abs(into), np.abs(back)) * (into * back > 0)
    spikes, values = np.abs(undone) > jump * usual, history.values.copy()
    values[1:-1] -= spikes * (undone - np.sign(undone) * usual)
    steps = np.diff(values, axis=0) - drift
    jumps = np.abs(steps) > jump * usual
    share = spikes.sum() / (spikes.sum() + jumps[:-1].sum() / 2 + shifts)
    last = history.values[history.ends - 1]
    step = last - values[history.ends - 2] - drift
    last -= share * (np.abs(step) > jump * usual) * (step - np.sign(step) * usual)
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


def common_path(history: ScaledHistory) -> ScaledHistory:
    """The panel's, as one region without gaps or neighbours."""
    # Inverse variances, tempered by the median so that no calm region dominates.
    volatility = history.volatility
    weights = (volatility + np.median(volatility)) ** -2 * history.observed.mean(axis=0)
    weights /= max(weights.sum(), TINY)
    steps = history.steps[0]
    excess = steps - bounded(steps / volatility, history.influence, history.constants) * volatility
    common = history.values @ weights - np.r_[0, np.cumsum(excess @ weights)]
    return replace(
        history,
        values=common[:, None],
        observed=np.ones((len(common), 1), dtype=bool),
        neighbours=None,
        sampled_regions=np.arange(1),
        revisions=history.revisions @ weights[:, None],
        influence=np.ones(1),
        all_rows=True,
    )
