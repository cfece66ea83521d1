"""Expected values that add up over groups of regions and over periods, with joint intervals."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import check_integer, listing, warn
from ..._typing import FloatArray, IntArray, Seed
from ...exceptions import DataWarning
from ...panel._gaps import extend_backward, fill_gaps
from ...panel._sample import Sample
from ..predictive._constrained import TOLERANCE, Constrained, UnmetError
from ..predictive._predictive import Predictive
from ..predictive._sums import sum_quantiles
from ._figures import Figures
from ._groups import Hierarchy
from ._sizes import NEGLIGIBLE, Sizes
from ._spans import Spans

_FAR = 5  # standard deviations, by which a true total was hardly ever off outside a collapse


class EstimatedValuesWarning(DataWarning):
    """A sum over past periods counts estimates for their gaps."""


class _Constraints(NamedTuple):
    figures: Figures
    sums: sparse.csr_array  # (figures, cells after the cutoff)
    targets: FloatArray  # the figures, less what has been observed of them
    solved: dict[int, Constrained]  # by the number of steps


@dataclass(frozen=True, eq=False)
class HierarchyForecast:
    """A forecaster's distribution of any rows, and the sums or means to read from it.

    The series are the total, the groups, and then the regions.
    """

    unconstrained: Callable[[IntArray], Predictive]
    sample: Sample
    hierarchy: Hierarchy
    sizes: Sizes | None = None  # which make each sum a weighted mean
    averaged: bool = False  # whether sums over regions are means over periods, as for a stock
    constraints: _Constraints | None = None

    @cached_property
    def summing(self) -> sparse.csr_array:
        """(series, regions)."""
        blocks = self.hierarchy.summing, sparse.eye_array(self.sample.size)
        return sparse.csr_array(sparse.vstack(blocks))

    @cached_property
    def series(self) -> pd.MultiIndex:
        regions = self.sample.regions
        levels = np.array([*self.hierarchy.levels, *["region"] * len(regions)], dtype=object)
        labels = pd.Index([*self.hierarchy.groups, *regions], dtype=object, tupleize_cols=False)
        # Codes in the order of appearance count as sorted, so `.loc["total"]` does not warn.
        codes, names = zip(pd.factorize(levels), labels.factorize(), strict=True)
        return pd.MultiIndex(names, codes, names=["level", "group"])

    def predictive(self, rows: IntArray) -> Predictive | Constrained:
        """Of rows after the cutoff."""
        if self.constraints is None:
            return self.unconstrained(rows)
        (figures, sums, targets, solved), sample = self.constraints, self.sample
        if (steps := sample.horizon(np.r_[rows, figures.spans.rows])) not in solved:
            sums = sums.copy()
            sums.resize(len(targets), steps * sample.size)
            base = self.unconstrained(sample.periods + np.arange(steps))
            solved[steps] = Constrained.of(base, sums, targets, np.arange(steps))
        return replace(solved[steps], asked=rows - sample.periods)

    def given(self, given: Any) -> Self:
        """Agreeing with official figures, which are in the terms of this forecast's `values`."""
        figures = self._open(Figures.read(given, self.series, self.sample))
        spans, cells = figures.spans, (figures.series, figures.times)
        ahead, weights = spans.rows >= self.sample.periods, self._weights(spans.rows)
        predictive, divisors = self.unconstrained(spans.rows[ahead]), self.divisors(spans)[cells]
        past = self._past(spans, predictive)[cells] / divisors
        steps = self.sample.horizon(spans.rows)
        blocks = [sparse.csr_array((len(past), self.sample.size))] * steps
        for place in np.flatnonzero(ahead):
            shares = sparse.diags_array(spans.summing[figures.times, place] / divisors)
            block = shares @ self.summing[figures.series] * weights[place]
            blocks[spans.rows[place] - self.sample.periods] = block
        sums = sparse.csr_array(sparse.hstack(blocks))
        sums.eliminate_zeros()
        figures.check_consistent(sums, figures.values - past)
        result = replace(self, constraints=_Constraints(figures, sums, figures.values - past, {}))
        result._check_outcome(figures)
        return result

    def values(self, spans: Spans, levels: FloatArray, n: int, seed: Seed) -> FloatArray:
        """The mean and these quantiles (1 + levels, series, times). A past span has no spread."""
        ahead, summing = spans.rows >= self.sample.periods, self.summing
        predictive, over_rows = self.predictive(spans.rows[ahead]), spans.summing[:, ahead]
        weights, open_ = self._weights(spans.rows[ahead]), over_rows.any(axis=1)

        def added(cells: FloatArray | float) -> FloatArray:
            return summing @ (sparse.csr_array(over_rows) @ (cells * weights)).T

        values = np.zeros((1 + len(levels), summing.shape[0], len(over_rows)))
        values[0] = added(predictive.mean())
        request = levels, check_integer("n", n, 2), seed, weights if self.sizes else None
        values[1:, :, open_] = sum_quantiles(predictive, over_rows[open_], summing, *request)
        if self.constraints:
            exact = np.abs(values - values[0]) <= TOLERANCE * added(np.abs(predictive.mean()))
            values = np.where(exact, values[0], values).clip(*map(added, predictive.bounds()))
        return (values + self._past(spans, predictive)) / self.divisors(spans)

    def combined(self, spans: Spans, cells: FloatArray) -> FloatArray:
        """(series, times): the sums or means of any `cells` (the spans' rows, regions)."""
        sums = self.summing @ (spans.summing @ (cells * self._weights(spans.rows))).T
        return sums / self.divisors(spans)

    def frame(self, values: FloatArray, times: pd.Index, columns: list[str]) -> pd.DataFrame:
        """`values` (columns, series, times) by (level, group, time)."""
        series, steps = self.series, np.arange(len(times))
        codes = [*(one.repeat(len(times)) for one in series.codes), np.tile(steps, len(series))]
        index = pd.MultiIndex([*series.levels, times], codes, names=[*series.names, "time"])
        return pd.DataFrame(values.reshape(len(columns), -1).T, index, columns)

    def _weights(self, rows: IntArray) -> FloatArray:
        return self.sizes.at(rows) if self.sizes else np.ones((len(rows), self.sample.size))

    def divisors(self, spans: Spans) -> FloatArray:
        """(series, times): what turns each sum into a mean."""
        if self.sizes is None:
            periods = spans.summing.sum(axis=1) if self.averaged else np.ones(len(spans.times))
            return np.broadcast_to(periods, (len(self.series), len(periods)))
        sizes = self.summing @ (spans.summing @ self.sizes.at(spans.rows)).T
        empty = (sizes < NEGLIGIBLE**0.5).any(axis=1) & (np.diff(self.summing.indptr) > 1)
        if empty.any():
            names = listing(self.series.get_level_values("group")[empty])
            raise ValueError(
                f"size is 0 for all regions of {names}, which has no mean. Correct it."
            )
        return sizes

    def _open(self, figures: Figures) -> Figures:
        """Those that reach past the cutoff."""
        rows, summing = figures.spans.rows, figures.spans.summing
        open_ = (summing @ (rows >= self.sample.periods) > 0)[figures.times]
        if open_.all():
            return figures
        cutoff = self.sample.panel.calendar.label(self.sample.periods - 1)
        past = f"figures up to the cutoff ({cutoff}), which move nothing: {figures.listed(~open_)}"
        if not open_.any():
            raise ValueError(
                f"given has only {past}. For late reporters, end y before that period, and give "
                "the values of the other regions as figures too."
            )
        warn(f"given has {past}.", DataWarning)
        return figures.select(open_)

    def _check_outcome(self, figures: Figures) -> None:
        try:
            moved = self.predictive(figures.spans.rows[-1:])
        except UnmetError as error:
            raise ValueError(
                f"given cannot be met by regions that keep to their bounds, and to what has been "
                f"observed ({figures.listed(error.sums)}). Correct it, or leave it out."
            ) from None
        assert isinstance(moved, Constrained)
        means = np.vstack([self.sample.levels[-1], moved.means])
        never_fell = (
            np.diff(np.vstack([self.sample.levels, moved.base.mean()]), axis=0) >= 0
        ).all()
        if never_fell and (falls := np.diff(means, axis=0) < -TOLERANCE * abs(means[1:])).any():
            warn(
                f"given makes {listing(self.sample.regions[falls.any(axis=0)])} fall, though y "
                "never has. For a running total, forecast its increments, and give those.",
                DataWarning,
            )
        if (far := np.abs(moved.surprises) > _FAR).any():
            warn(
                f"given lies over {_FAR} standard deviations from the forecast "
                f"({figures.listed(far)}), so the regions' shares and intervals are doubtful. "
                "Check its unit, and that it covers the same regions.",
                DataWarning,
            )

    def _past(self, spans: Spans, future: Predictive | Constrained) -> FloatArray:
        """(series, times): the sums over the rows up to the cutoff."""
        rows = spans.rows[past := spans.rows < self.sample.periods]
        if not len(rows):
            return np.zeros((len(self.series), len(spans.times)))
        observed = self._observed(rows, future) * self._weights(rows)
        return self.summing @ (spans.summing[:, past] @ observed).T

    def _observed(self, rows: IntArray, future: Predictive | Constrained) -> FloatArray:
        """With the model's mean in each gap, and a backcast before a region's first value."""
        sample = self.sample
        values, missing = sample.panel.values[rows], ~sample.observed[rows]
        if not missing.any():
            return values
        warn(
            f"The sums count estimates for {listing(sample.regions[missing.any(axis=0)])}, which "
            "lack some past values. The intervals leave out their error.",
            EstimatedValuesWarning,
        )
        if (early := rows[:, None] < sample.observed.argmax(axis=0)).any():
            filled, (low, high) = fill_gaps(sample.panel.values, sample.sp), future.bounds()
            backcast = extend_backward(filled, sample.observed, sample.sp, logs=False)[rows]
            low = np.maximum(np.where(sample.non_negative, 0, -np.inf), np.min(low))
            values = np.where(early, backcast.clip(low, high), values)
        if (gaps := (missing & ~early).any(axis=1)).any():
            means = self.unconstrained(rows[gaps]).mean()
            values[gaps] = np.where((missing & ~early)[gaps], means, values[gaps])
        return values
