"""Expected values that add up over groups of regions and over periods, with joint intervals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import check_integer, check_number, listing, warn
from ..._typing import FloatArray, IntArray, Seed
from ...exceptions import DataWarning
from ...panel._gaps import extend_backward, fill_gaps
from ...panel._sample import Sample
from ..predictive._predictive import Predictive
from ..predictive._sums import sum_quantiles
from ._groups import Hierarchy
from ._requests import ForecastRows

_LONGEST_SPAN = 10_000  # periods that one sum may hold


class Spans(NamedTuple):
    """The periods that are reported, each a sum of some rows."""

    times: pd.Index
    rows: IntArray  # which may start inside the history
    summing: FloatArray  # (times, rows)


def spans_of(future: ForecastRows, freq: str | None) -> Spans:
    """With a `freq`, every longer period that the horizon touches is taken whole."""
    sample, rows, times = future
    if freq is None:
        return Spans(times, rows, np.eye(len(rows)))
    calendar = sample.panel.calendar
    around = np.arange(max(rows.min() - _LONGEST_SPAN, -1), rows.max() + 1)
    wanted = _longer(calendar.labels(rows), freq).unique()
    while _longer(calendar.labels(around[-1:]), freq)[0] <= wanted[-1]:
        around = np.r_[around, around[-1] + 1 + np.arange(len(rows) + around[-1] - rows.max())]
    places = np.where(
        calendar.exist(around), wanted.get_indexer(_longer(calendar.labels(around), freq)), -1
    )
    if places[0] >= 0:
        raise ValueError(f"y starts after {wanted[0]} does, so it has no sum. Use a shorter freq.")
    kept = places >= 0
    return Spans(
        wanted.rename(times.name),
        around[kept],
        1.0 * (places[kept] == np.arange(len(wanted))[:, None]),
    )


def _longer(times: pd.Index, freq: str) -> pd.PeriodIndex:
    """A week counts in the month or the year that holds most of it."""
    if isinstance(times, pd.PeriodIndex):
        own = times[:1]
        times = times.start_time + (times.end_time - times.start_time) / 2
        longer = times.to_period(freq)
        if (longer[0].end_time - longer[0].start_time) * 1.1 < (own.end_time - own.start_time)[0]:
            raise ValueError(
                f"freq={freq!r} is shorter than y's periods. Use a longer one, or None."
            )
        return longer
    if not isinstance(times, pd.DatetimeIndex):
        raise ValueError("freq needs dates. Give y a period or date index, or drop it.")
    return times.tz_localize(None).to_period(freq)


@dataclass(frozen=True, eq=False)
class HierarchyForecast:
    """A forecaster's distribution of any rows, and the sums over regions to read from it."""

    predictive: Callable[[IntArray], Predictive]
    sample: Sample
    hierarchy: Hierarchy

    @property
    def summing(self) -> sparse.csr_array:
        """(aggregates and then regions, regions)."""
        blocks = self.hierarchy.summing, sparse.eye_array(self.sample.size)
        return sparse.csr_array(sparse.vstack(blocks))

    def table(self, spans: Spans, coverage: float, n: int, seed: Seed) -> pd.DataFrame:
        """By (level, group, time). A span inside the history has bounds of no width."""
        tail = (1 - check_number("coverage", coverage, 0, 1, strict=True)) / 2
        ahead, summing = spans.rows >= self.sample.periods, self.summing
        predictive, over_rows = self.predictive(spans.rows[ahead]), spans.summing[:, ahead]
        past = spans.summing[:, ~ahead] @ self._observed(spans.rows[~ahead], predictive)
        values, open_ = np.stack([summing @ past.T] * 3), over_rows.any(axis=1)
        values[0] += summing @ (over_rows @ predictive.mean()).T
        request = np.array([tail, 1 - tail]), check_integer("n", n, 2), seed
        values[1:, :, open_] += sum_quantiles(predictive, over_rows[open_], summing, *request)
        index = _index(self.hierarchy, self.sample.regions, spans.times)
        return pd.DataFrame(values.reshape(3, -1).T, index, ["forecast", "lower", "upper"])

    def _observed(self, rows: IntArray, future: Predictive) -> FloatArray:
        """With the model's mean in each gap, and a backcast before a region's first value."""
        sample = self.sample
        values, missing = sample.panel.values[rows], ~sample.observed[rows]
        if not missing.any():
            return values
        warn(
            f"The sums count estimates for {listing(sample.regions[missing.any(axis=0)])}, which "
            "lack some past values. The intervals leave out their error.",
            DataWarning,
        )
        if (early := rows[:, None] < sample.observed.argmax(axis=0)).any():
            filled, (low, high) = fill_gaps(sample.panel.values, sample.sp), future.bounds()
            backcast = extend_backward(filled, sample.observed, sample.sp, logs=False)[rows]
            low = np.maximum(np.where(sample.non_negative, 0, -np.inf), np.min(low))
            values = np.where(early, backcast.clip(low, high), values)
        if (gaps := (missing & ~early).any(axis=1)).any():
            means = self.predictive(rows[gaps]).mean()
            values[gaps] = np.where((missing & ~early)[gaps], means, values[gaps])
        return values


def _index(hierarchy: Hierarchy, regions: pd.Index, times: pd.Index) -> pd.MultiIndex:
    levels = np.array([*hierarchy.levels, *["region"] * len(regions)], dtype=object)
    labels = pd.Index([*hierarchy.groups, *regions], dtype=object, tupleize_cols=False)
    # Codes in the order of appearance count as sorted, so `.loc["total"]` does not warn.
    (first, levels), (second, labels) = pd.factorize(levels), labels.factorize()
    steps = np.tile(np.arange(len(times)), len(first))
    codes = [first.repeat(len(times)), second.repeat(len(times)), steps]
    return pd.MultiIndex([levels, labels, times], codes, names=["level", "group", "time"])
