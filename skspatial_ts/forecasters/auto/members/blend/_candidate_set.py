"""The candidates on every scale: from a sample to their fitted state, and from that to y."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from ....._typing import BoolArray, FloatArray, IntArray
from .....panel._gaps import extend_backward, fill_gaps
from .....panel._sample import Sample
from .....solvers.estimation._masked import influence_of, masked_mean
from .....solvers.linalg._operator import Operator
from ..._constants import LOG_SHIFT, ForecastConstants
from ...cleaning._cycles import window_length
from ...cleaning._sizes import region_sizes, sampled_regions
from .._member import mase_scale
from ._candidates import UNADJUSTED, Estimators, FittedScale, fit_scale
from ._parts import within
from ._scaled_history import ScaledHistory

_PUNCTUAL_REGIONS = 100  # show late reporters how the panel has moved


@dataclass(frozen=True, eq=False)
class CandidateSet:
    names: list[str]
    scales: list[str]  # "raw", "log" or both
    sp: int
    neighbours: Operator | None
    year: float | None = None  # the true length of a cycle that `sp` rounds, such as 52.18 weeks
    spatial: bool = True  # whether late reporters move on with the rest
    long_cycles: Sequence[int] = ()  # beyond `sp`; these are removed first
    parts: Sequence[IntArray] = ()  # of a large panel, each forecast as a panel of its own

    estimators: ClassVar[Estimators] = Estimators()

    def __len__(self) -> int:
        return len(self.scales) * len(self.names)

    def split(self, sample: Sample) -> list["Part"]:
        """Where some regions report late, each part also sees some that do not."""
        if not self.parts:
            return [Part(self, sample, np.arange(sample.size), sample.size)]
        punctual, parts = np.arange(0), []
        if not sample.observed[-1].all():
            regions = sample.some_regions(sample.size)
            punctual = regions[sample.observed[-1, regions]][:_PUNCTUAL_REGIONS]
        for own in self.parts:
            columns = np.r_[own, punctual[~np.isin(punctual, own)]]
            candidates = replace(self, neighbours=within(self.neighbours, columns), parts=())
            parts.append(Part(candidates, sample.select(columns), columns, len(own)))
        return parts

    def fit(
        self,
        sample: Sample,
        ends: IntArray,
        holidays: Sequence[FloatArray],
        constants: ForecastConstants,
        first: int = 0,
    ) -> "FittedCandidates":
        """On the rows from `first`, ready to forecast after each of the `ends`.

        `holidays` are further covariates (periods, 1).
        """
        end = int(ends[-1])
        earlier = sample.window(first, end).levels[: ends[0] - first] if self.long_cycles else None
        window = sample.window(first := max(int(ends[0]) - window_length(self.sp), first), end)
        values, observed, lengths = window.panel.values, window.observed, ends - first
        if lengths[0] < 2 or not observed.any():
            last, unbounded = sample.levels[ends - 1, None], np.zeros(0)
            return FittedCandidates(
                self.names * len(self.scales), [], ends - ends[0], last, unbounded, constants
            )
        if (unobserved := ~observed.any(axis=0)).any():  # these keep their last level
            values = np.where(unobserved, sample.levels[end - 1], values)
        size = self._sizes(values)
        relative, lowest = values / size, np.nanmin(values, axis=0) / size
        covariates = list(window.covariates().values())
        covariates += [np.repeat(x[first:end], sample.size, 1) for x in holidays]
        history = self._history(sample, values, observed, lengths, constants)
        rows = np.arange(window.periods) - lengths[0]

        def on_scale(scale: str) -> _OnScale:
            shift, ceiling, patterns = None, np.full(sample.size, np.inf), []
            if scale == "log" and lowest.min() >= 0:
                shift = self._shift(lowest)
                ceiling = self._ceiling_of_logs(relative, observed)
            if earlier is not None:
                patterns = self._long_patterns(_transformed(earlier / size, shift))
            rest = _transformed(relative, shift) - _repeated(patterns, rows)
            filled = replace(history, values=self._filled(rest, history))
            fitted = fit_scale(filled, covariates, self.names, self.estimators)
            return _OnScale(fitted, patterns, shift, ceiling)

        scales = list(map(on_scale, self.scales))
        floor = np.where(lowest >= 0, 0, -np.inf)
        cycle = np.arange(-self.sp if lengths[0] >= self.sp else -1, 0)
        recent = fill_gaps(values, self.sp, lengths[0])[lengths[:, None] + cycle]
        naive = recent, mase_scale(values, self.sp), observed[lengths - 1]
        return FittedCandidates(self.names, scales, ends - ends[0], size, floor, constants, naive)

    def _history(
        self,
        sample: Sample,
        values: FloatArray,
        observed: BoolArray,
        ends: IntArray,
        constants: ForecastConstants,
    ) -> ScaledHistory:
        shared = self.sp, self.neighbours, sampled_regions(sample), ends
        unrevised, influence = np.zeros((len(ends), sample.size)), influence_of(values)
        return ScaledHistory(
            values, observed, *shared, unrevised, influence, constants, self.year, self.spatial
        )

    def _sizes(self, values: FloatArray) -> FloatArray:
        """A new region's mean may be of a low season, which the other regions show."""
        size, observed = region_sizes(values), ~np.isnan(values)
        if not (new := ~observed[0]).any():
            return size
        whole = masked_mean(np.abs(np.nan_to_num(values / size)).T, (observed & ~new).T)
        seen = observed & (whole > 0)[:, None]
        return size / np.where(new & seen.any(axis=0), masked_mean(whole[:, None], seen), 1)

    def _shift(self, lowest: FloatArray) -> FloatArray:
        """It lifts each region's `lowest` value, relative to its size, clear of zero."""
        return np.maximum(LOG_SHIFT - lowest, 0)

    def _filled(self, values: FloatArray, history: ScaledHistory) -> FloatArray:
        """Before its first value, a new region moves as the panel and its neighbours did."""
        filled, observed = fill_gaps(values, self.sp, end := history.ends[0]), ~np.isnan(values)
        if observed[0].all():
            return filled
        filled, started = extend_backward(filled, observed, self.sp, True), observed.cumsum(0) > 0
        paths = filled - filled[end - 1]
        local = history.from_neighbours(paths - np.median(paths, axis=1, keepdims=True), started)
        return filled + ~started * (local - np.take_along_axis(local, started.argmax(0)[None], 0))

    def _ceiling_of_logs(self, relative: FloatArray, observed: BoolArray) -> FloatArray:
        """Among zeros every event is a huge change of logs, which must not be extrapolated."""
        mostly_zero = 2 * masked_mean(relative == 0, observed) > 1
        return np.where(mostly_zero, np.nanmax(relative, axis=0), np.inf)

    def _long_patterns(self, values: FloatArray) -> list[FloatArray]:
        patterns: list[FloatArray] = []
        for cycle in self.long_cycles:
            rest = values - _repeated(patterns, np.arange(-len(values), 0))
            patterns.append(self.estimators.seasonality.long_pattern(rest, cycle, self.sp)[0])
        return patterns


class _OnScale(NamedTuple):
    fitted: FittedScale
    long_patterns: list[FloatArray]
    shift: FloatArray | None  # of the logs; None for raw values
    ceiling: FloatArray


@dataclass(frozen=True, eq=False)
class FittedCandidates:
    names: list[str]
    scales: list[_OnScale]  # none at all if the history was too short
    origins: IntArray  # counted from the first
    size: FloatArray  # (regions,); without scales, the last values (origins, 1, regions)
    floor: FloatArray
    constants: ForecastConstants
    # The last cycle (origins, periods, regions), MASE's scale, and who reported at the origins.
    naive: tuple[FloatArray, FloatArray, BoolArray] | None = None

    def squared_distances(self, forecasts: FloatArray) -> FloatArray:
        """(candidates, origins, regions): from between the last value and the last cycle."""
        if self.naive is None:
            return np.zeros(forecasts.shape[:2] + forecasts.shape[3:])
        recent, scale, reported = self.naive
        both = recent[:, -1:], recent[:, np.arange(steps := forecasts.shape[2]) % recent.shape[1]]
        low, high = np.minimum(*both), np.maximum(*both)
        gaps = (one - np.minimum(np.maximum(one, low), high) for one in forecasts)
        own = np.array([np.einsum("ohr,ohr->or", x, x) for x in (g / scale for g in gaps)]) / steps
        # A late reporter's last value is out of date, so it goes by the rest.
        known = reported | ~reported.any(axis=1, keepdims=True)
        return np.where(known, own, np.mean(own, axis=2, where=known, keepdims=True))

    def seasons_in(self, values: FloatArray, weights: FloatArray) -> FloatArray:
        """The part of `values`, from the last period on, that is season under these `weights`."""
        steps, total = np.arange(-1, len(values) - 1), np.zeros(values.shape)
        seasonal = np.array([not name.startswith(UNADJUSTED) for name in self.names])
        shares = seasonal @ weights.reshape(-1, len(seasonal), values.shape[1])
        for scale, share in zip(self.scales, shares, strict=False):
            season = scale.fitted.seasons.at(steps) + _repeated(scale.long_patterns, steps)
            if scale.shift is not None:
                season = -(values / self.size + scale.shift) * np.expm1(-season)
            total += season * self.size * share
        # Candidates without a season lie at one end, where the trimmed mean drops them first.
        share, trim = shares.sum(axis=0), self.constants.trim
        return total / share.clip(trim) * np.clip((share - trim) / (1 - 2 * trim), 0, 1)

    def forecast(self, horizon: int, covariates: Sequence[FloatArray]) -> FloatArray:
        """(scales x candidates, origins, horizon, regions).

        `covariates` are those of the periods forecast, each (origins, horizon, regions or 1).
        """
        if not self.scales:
            return np.tile(self.size, (len(self.names), 1, horizon, 1))
        steps = self.origins[:, None] + np.arange(horizon)
        result = np.empty((len(self.scales), len(self.names), *steps.shape, len(self.size)))
        for scale, forecasts in zip(self.scales, result, strict=True):
            values = scale.fitted.forecast(self.names, steps, covariates)
            if scale.long_patterns:
                values += _repeated(scale.long_patterns, steps)
            if scale.shift is not None:
                values = np.exp(np.minimum(values, self.constants.most_log)) - scale.shift
            np.multiply(np.clip(values, self.floor, scale.ceiling), self.size, out=forecasts)
        return result.reshape(-1, *result.shape[2:])


class Part(NamedTuple):
    candidates: CandidateSet
    sample: Sample
    columns: IntArray  # in the whole panel
    size: int  # the first so many are its own


def _transformed(relative: FloatArray, shift: FloatArray | None) -> FloatArray:
    """Before the window that set the `shift`, values may have been lower."""
    return relative if shift is None else np.log(np.maximum(relative + shift, LOG_SHIFT / 2))


def _repeated(patterns: list[FloatArray], steps: IntArray) -> FloatArray | float:
    return sum(pattern[steps % len(pattern)] for pattern in patterns)


def repeating_cycles(sample: Sample, cycles: Sequence[float], sp: int) -> list[int]:
    """Those of the longer `cycles` that mostly repeat. Weaker ones are left to the learners."""
    lengths = [365 if cycle == 364 else round(cycle) for cycle in cycles[1:]]  # no weekdays here
    values = sample.levels[:, sampled_regions(sample)]
    values = values / region_sizes(values)
    pattern = CandidateSet.estimators.seasonality.long_pattern
    return [n for n in lengths if n > sp and 2 * pattern(values, n, sp)[1] > 1]
