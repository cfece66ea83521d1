"""Direct, pooled learners: one model for all regions and steps, of the change from the origin.

Boosted trees follow what is not linear, such as the rise and fall of an epidemic, and a robust
ridge regression what is. More trees learn the ends of the 90% interval.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse

from ....._typing import BoolArray, FloatArray, IntArray
from .....panel._gaps import carry_forward, fill_gaps
from .....panel._sample import Sample
from .....solvers.estimation._masked import OUTLIER_CAP, TINY, influence_of, masked_mean
from .....solvers.linalg._operator import Operator
from ..._constants import SEVERAL, ForecastConstants
from ...cleaning._cycles import step_in_days
from ...cleaning._sizes import region_sizes
from ._inputs import Cells, Inputs
from ._trees import BoostedTrees, Trees

_MOST_LEADERS = 2000  # regions; the search for leaders compares all pairs
_CHUNK = 2**15  # cells whose inputs are held at a time
_HUBER_PASSES = 4
_LEAD_PRIOR = 0.05  # a correlation this far beyond chance gives half the weight


class Effort(NamedTuple):
    rows: int
    rounds: int
    rows_per_value: float = np.inf  # more would mostly repeat them at other steps


# Validation only sets the shares, so a rougher fit will do.
FINAL, ROUGH = Effort(30_000, 60), Effort(8000, 18, 1.5)
_TAILS = Effort(10_000, 20)
_RIDGE_ROWS = 1 / 3  # of the effort's, as the ridge has far fewer parameters than the trees


class DirectForecasts(NamedTuple):
    """NaN for a region that has not reported at the origin, or too seldom."""

    values: FloatArray  # (learners, origins, steps, regions)
    tails: FloatArray  # (2, origins, steps, regions): how far the 90% interval reaches down and up


@dataclass(frozen=True, eq=False)
class Direct:
    """Regions are in the order of their labels, so that no draw depends on how y is arranged."""

    cycles: list[float]
    unit: FloatArray  # (regions,) the mean absolute change
    size: FloatArray
    limits: FloatArray  # (2, regions) in those units, of what others see of a region
    influence: FloatArray | None  # None if no region sees another
    neighbours: Operator | None
    leaders: Operator | None
    covariate_units: FloatArray
    constants: ForecastConstants
    growth: FloatArray | None = None  # (steps,) the mean size of the target
    ridge: FloatArray | None = None
    trees: BoostedTrees | Trees | None = None
    tail_trees: Sequence[BoostedTrees | Trees] = ()

    @classmethod
    def fit(
        cls,
        sample: Sample,
        covariates: Sequence[FloatArray],
        horizon: int,
        cycles: list[float],
        neighbours: Operator | None,
        spatial: bool,
        effort: Effort,
        constants: ForecastConstants,
    ) -> Self | None:
        """None if there is too little to learn from. `covariates` are (periods, regions or 1)."""
        first, order = _first_row(sample, constants), sample.order
        values = sample.panel.values[first:, order]
        changes = np.abs(np.diff(values, axis=0))
        unit = masked_mean(np.nan_to_num(changes), ~np.isnan(changes))
        levels = carry_forward(values) / np.where(unit > 0, unit, np.inf)
        low, high = np.quantile(levels, [0.01, 0.99], axis=0)
        spatial = spatial and sample.size > 1
        model = cls(
            cycles,
            unit,
            region_sizes(values),
            np.array([2 * low - high, 2 * high - low]),
            influence_of(values) if spatial else None,
            neighbours.reordered(order) if spatial and neighbours is not None else None,
            None,
            np.array(
                [np.abs(np.diff(x[first : sample.periods], axis=0)).mean() for x in covariates]
            ),
            constants,
        )
        if spatial and sample.size <= _MOST_LEADERS and len(levels) >= constants.fewest_seen:
            model = replace(model, leaders=_leaders(model._shared(levels)))
        rows = int(min(effort.rows, effort.rows_per_value * values.size))
        inputs, cells, target = model._examples(sample, covariates, horizon, rows, 0)
        counts = np.bincount(steps := cells.step - 1, minlength=horizon)
        growth = np.bincount(steps, np.abs(target), horizon) / counts.clip(1)
        if counts.min() < constants.fewest_seen or not growth.all():
            return None
        (linear, rest), target = inputs.of(cells), (target / growth[steps]).round(4)
        trees = BoostedTrees.fit(np.hstack([linear, rest]), target, 0.5, effort.rounds)
        some = slice(None, None, max(round(len(target) / (_RIDGE_ROWS * effort.rows)), 1))
        ridge = _robust_ridge(
            _by_step(linear[some], cells.step[some], horizon), target[some], len(values)
        )
        return replace(model, growth=growth, ridge=ridge, trees=trees)

    def with_tails(self, sample: Sample, covariates: Sequence[FloatArray]) -> Self:
        """With trees for the 5% and 95% quantiles of the error."""
        assert self.trees is not None and self.growth is not None
        inputs, cells, target = self._examples(sample, covariates, self._horizon, _TAILS.rows, 1)
        fitted = self.trees.predict(both := np.hstack(inputs.of(cells)))
        errors = (target / self.growth[cells.step - 1] - fitted).round(4)
        design = np.c_[both, fitted]
        trees = [BoostedTrees.fit(design, errors, level, _TAILS.rounds) for level in (0.05, 0.95)]
        return replace(self, tail_trees=trees)

    def _examples(
        self, sample: Sample, covariates: Sequence[FloatArray], horizon: int, count: int, seed: int
    ) -> tuple[Inputs, Cells, FloatArray]:
        """Random cells to learn from, and their changes over the volatility."""
        inputs = self._inputs(sample, covariates, 0)
        seen = sample.observed[_first_row(sample, self.constants) :, sample.order]
        t, h, r = cells = _training_cells(seen & (self.unit > 0), horizon, count, seed)
        return inputs, cells, (inputs.own[t + h, r] - inputs.own[t, r]) / inputs.scale(cells)

    def forecast(
        self, sample: Sample, covariates: Sequence[FloatArray], ends: IntArray, horizon: int
    ) -> DirectForecasts:
        """From the rows before each of `ends`."""
        inputs = self._inputs(sample, covariates, horizon)
        origins = ends - 1 - _first_row(sample, self.constants)
        shape = len(ends), horizon, sample.size
        origin, step, region = np.indices(shape).reshape(3, -1)
        cells = np.array([origins.clip(0)[origin], step + 1, region])
        chunks = np.array_split(cells, -(-cells.shape[1] // _CHUNK), axis=1)
        values = np.hstack([self._predict(inputs, Cells(*chunk)) for chunk in chunks])
        values = values.reshape(-1, *shape)[..., sample.ranks]
        if self._repeats and horizon > (last := self._horizon):  # errors do not shrink again
            values[2:, :, last:] = np.maximum(values[2:, :, last:], values[2:, :, last - 1 : last])
        ready = sample.observed & (np.cumsum(sample.observed, axis=0) >= self.constants.fewest_seen)
        ready = ready[ends - 1] & (self.unit > 0)[sample.ranks] & (origins >= 0)[:, None]
        values = np.where(ready[:, None], values, np.nan)
        return DirectForecasts(
            np.maximum(values[:2], np.where(sample.non_negative, 0, -np.inf)), values[2:]
        )

    def _predict(self, inputs: Inputs, cells: Cells) -> FloatArray:
        """(4, cells): each learner's forecast, and the tails."""
        assert self.trees is not None and self.growth is not None and self.ridge is not None
        t, h, r = cells
        (linear, rest), trained = inputs.of(cells), self._trained_steps(h)
        rest[:, 0] = trained
        both = np.hstack([linear, rest])
        changes = self.trees.predict(both), _by_step(linear, trained, self._horizon) @ self.ridge
        tails = self._tails(np.c_[both, changes[0]])
        scale = inputs.scale(cells) * self.growth[trained - 1]
        values = np.array([*(inputs.own[t, r] + scale * c for c in changes), *(scale * tails)])
        return values * self.unit[r]

    def _tails(self, design: FloatArray) -> FloatArray:
        if not self.tail_trees:
            return np.full((2, len(design)), np.nan)
        low, high = (trees.predict(design) for trees in self.tail_trees)
        return self.constants.out_of_sample * np.clip([-low, high], 0, None)

    @property
    def _horizon(self) -> int:
        return 0 if self.growth is None else len(self.growth)

    @property
    def _repeats(self) -> bool:
        """Whether the steps that were trained on cover a whole cycle."""
        return bool(self.cycles) and round(self.cycles[0]) <= self._horizon

    def _trained_steps(self, steps: IntArray) -> IntArray:
        """A later step stands for the last trained one in its season, or else for the last."""
        last, cycle = self._horizon, round(self.cycles[0]) if self._repeats else 1
        return np.where(steps > last, last - (last - steps) % cycle, steps)

    def _shared(self, levels: FloatArray) -> FloatArray:
        """As far as other regions should respond to them."""
        assert self.influence is not None
        return np.clip(levels, *self.limits) * self.influence

    def _inputs(self, sample: Sample, covariates: Sequence[FloatArray], horizon: int) -> Inputs:
        first, order = _first_row(sample, self.constants), sample.order
        values = sample.panel.values[first:, order] / np.where(self.unit > 0, self.unit, np.inf)
        others: list[FloatArray | None] = [None] * 3
        if self.influence is not None:
            # An interpolated value holds the next period's shock, so others see the last one.
            shared = self._shared(carry_forward(values))
            lags = (None if w is None else w.lag(shared) for w in (self.neighbours, self.leaders))
            others = [shared.mean(axis=1, keepdims=True), *lags]
        scaled = [
            (x[first:, order] if x.shape[1] > 1 else x[first:]) / unit
            for x, unit in zip(covariates, self.covariate_units, strict=True)
            if unit > 0
        ]
        rows = np.arange(first, sample.periods + horizon)
        clocks = [rows % cycle for cycle in self.cycles]
        if step_in_days(calendar := sample.panel.calendar) == 1:
            dates = calendar.labels(rows)  # the turn of the month is on no fixed cycle
            clocks += [pd.Index(dates.day), pd.Index(dates.days_in_month - dates.day)]
        own = fill_gaps(values, round(self.cycles[0]) if self.cycles else 1)
        places = np.reshape(clocks, (-1, len(rows))).T
        panel, near, leading = (x if x is None else np.ascontiguousarray(x) for x in others)
        return Inputs(
            np.ascontiguousarray(own),
            panel,
            near,
            leading,
            scaled,
            places,
            self.unit / self.size,
            self.cycles,
            self.constants,
        )


def _first_row(sample: Sample, constants: ForecastConstants) -> int:
    return max(sample.periods - constants.most_cells // sample.size, 0)


def _training_cells(usable: BoolArray, horizon: int, count: int, seed: int) -> Cells:
    """A random sample, in which the last origin is three times as likely as the first."""
    periods, size = usable.shape
    rng, origins = np.random.default_rng(seed), np.arange(2, periods - 1)
    if len(origins) * horizon * size <= count:
        grid = np.meshgrid(origins, np.arange(1, horizon + 1), range(size))
        t, h, r = (axis.ravel() for axis in grid)
    else:
        chances = np.linspace(1, 3, len(origins))
        t = rng.choice(origins, count, p=chances / chances.sum())
        h, r = rng.integers(1, horizon + 1, count), rng.integers(size, size=count)
    kept = (t + h < periods) & usable[t, r] & usable[np.minimum(t + h, periods - 1), r]
    return Cells(t[kept], h[kept], r[kept])


def _leaders(levels: FloatArray) -> Operator | None:
    """For each region, those whose changes best foretell what its own and the panel's do not."""
    changes = np.diff(levels, axis=0).clip(-OUTLIER_CAP, OUTLIER_CAP)
    changes, size = changes - changes.mean(axis=0), levels.shape[1]
    recent, coming = changes[1:-2] + changes[:-3] / 2, changes[2:-1] + changes[3:]
    common = np.broadcast_to(recent.mean(axis=1, keepdims=True), recent.shape)
    own = np.stack([changes[1:-2], changes[:-3], common], axis=-1)
    coming = coming - own @ np.linalg.lstsq(own.reshape(-1, 3), coming.ravel(), rcond=None)[0]
    coming, recent = (x - x.mean(axis=1, keepdims=True) for x in (coming, recent))
    coming, recent = (x / (np.linalg.norm(x, axis=0) + TINY) for x in (coming, recent))
    # The largest of so many chance correlations.
    excess = (coming.T @ recent - np.sqrt(2 * np.log(size) / len(recent))).round(9).clip(0)
    np.fill_diagonal(excess, 0)
    excess[excess < np.sort(excess, axis=1)[:, [-min(SEVERAL, size)]]] = 0
    weights = excess / (excess.sum(axis=1, keepdims=True) + _LEAD_PRIOR)
    return Operator.of(sparse.csr_array(weights)) if excess.any() else None


def _by_step(linear: FloatArray, steps: IntArray, horizon: int) -> FloatArray:
    """The ridge's design: each input's slope is a parabola in the log of the step."""
    place = 2 * np.log(steps)[:, None] / np.log(max(horizon, 2)) - 1
    design = np.c_[linear, np.ones(len(linear))]
    return np.hstack([design, design * place, design * (place**2 - 0.5)][: min(horizon, 3)])


def _robust_ridge(design: FloatArray, target: FloatArray, periods: int) -> FloatArray:
    """Huber's regression, with outlying inputs downweighted too. The prior is worth one period."""
    distance = np.max(np.abs(design) / (np.sqrt(np.mean(design**2, axis=0)) + TINY), axis=1)
    weights = robust = 1 / np.maximum(distance / OUTLIER_CAP, 1)
    for _ in range(_HUBER_PASSES):
        rooted = design * np.sqrt(robust)[:, None]
        gram = rooted.T @ rooted
        penalty = np.diag(np.diag(gram) / periods + 1e-6)
        coef = np.linalg.solve(gram + penalty, design.T @ (robust * target))
        errors = np.abs(target - design @ coef)
        robust = weights / np.maximum(errors / (errors.mean() / 2 + TINY), 1)
    return coef
