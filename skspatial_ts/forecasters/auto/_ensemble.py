"""AutoSpatial's candidates on every scale, from a sample to forecasts of y."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray
from ...panel._gaps import fill_gaps
from ...panel._sample import Sample
from ...solvers.estimation._masked import influence_of, masked_mean
from ...solvers.linalg._operator import Operator
from ._candidates import run_candidates
from ._parts import within
from ._seasonality import long_pattern
from ._series import Series

_MOST_SAMPLED_REGIONS = 500  # bounds the cost of estimating the shared coefficients
_WINDOW_PERIODS, _WINDOW_CYCLES = 160, 6  # candidates see the longer; older periods weigh little
# Relative to a region's size: if it comes this near zero, its log is shifted by this much.
_NEAR_ZERO, _LOG_SHIFT = 0.05, 0.1
_MOSTLY_ZERO = 0.5  # the share of zeros from which a region counts as sparse
_REPEATING = 0.5  # the share of a long cycle's variance that must repeat
_PUNCTUAL_REGIONS = 100  # show late reporters how the panel has moved
_MAX_LOG = 12  # keeps an explosive candidate finite


@dataclass(frozen=True, eq=False)
class Ensemble:
    names: list[str]
    scales: list[str]  # "raw", "log" or both
    sp: int
    neighbours: Operator | None
    bounded: bool = False  # whether each region's influence on the rest is; not in format 1
    year: float | None = None  # the true length of a cycle that `sp` rounds, such as 52.18 weeks
    spatial: bool = True  # whether late reporters move on with the rest
    long_cycles: Sequence[int] = ()  # beyond `sp`; these are removed first
    most_cells: int | None = None  # from which shared coefficients are estimated; not in format 1
    parts: Sequence[IntArray] = ()  # of a large panel, each forecast as a panel of its own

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

    def forecast(
        self,
        sample: Sample,
        ends: IntArray,
        horizon: int,
        holidays: Sequence[FloatArray],
        first: int = 0,
        wanted: BoolArray | None = None,
    ) -> FloatArray:
        """(scales x candidates, origins, horizon, regions), from the rows `first` up to `ends`.

        `holidays` are further covariates (periods, 1). A candidate that is not `wanted` is NaN.
        """
        end = int(ends[-1])
        history = sample.window(first, end).levels if self.long_cycles else None
        window = sample.window(first := max(int(ends[0]) - window_length(self.sp), first), end)
        values, observed, lengths = window.panel.values, window.observed, ends - first
        if lengths[0] < 2 or not observed.any():
            return np.tile(sample.levels[ends - 1, None], (len(self), 1, horizon, 1))
        if (unobserved := ~observed.any(axis=0)).any():  # these keep their last level
            values = np.where(unobserved, sample.levels[end - 1], values)
        size = region_sizes(values)
        relative, lowest = values / size, np.nanmin(values, axis=0) / size
        covariates = list(window.covariates(horizon).values())
        covariates += [np.repeat(x[first : end + horizon], sample.size, 1) for x in holidays]
        series = Series(
            relative,
            observed,
            self.sp,
            self.neighbours,
            sampled_regions(sample) if self.most_cells else _evenly_spaced(sample),
            ends=lengths,
            revisions=np.zeros((len(ends), sample.size)),
            influence=influence_of(values) if self.bounded else None,
            year=self.year,
            spatial=self.spatial,
            most_cells=self.most_cells,
        )

        def run(transform: Callable[[FloatArray], FloatArray], names: list[str]) -> FloatArray:
            long: FloatArray = np.zeros((window.periods + horizon, 1))
            if history is not None:
                known = transform(history[: len(history) - (later := end - ends[0])] / size)
                long = self._long_patterns(known, later + horizon)[-len(long) :]
            filled = fill_gaps(transform(relative) - long[: window.periods], self.sp, lengths[0])
            forecasts = run_candidates(series.with_values(filled), covariates, horizon, names)
            return forecasts + long[lengths[:, None] + np.arange(horizon)]

        # Among zeros every event is a huge change of logs, which must not be extrapolated.
        sparse = self.bounded & (masked_mean(values == 0, observed) > _MOSTLY_ZERO)
        ceiling = np.where(sparse, np.nanmax(relative, axis=0), np.inf)
        shape = len(self.scales), len(self.names)
        chosen = np.ones(shape, dtype=bool) if wanted is None else wanted.reshape(shape)
        result = np.full((*shape, len(ends), horizon, sample.size), np.nan)
        for scale, forecasts, used in zip(self.scales, result, chosen, strict=True):
            if not (names := list(compress(self.names, used))):
                continue
            if scale == "log" and lowest.min() >= 0:
                # A shift keeps zeros and collapses from dominating, whatever the unit of y.
                shift = np.where(lowest > _NEAR_ZERO, 0, _LOG_SHIFT)
                logs = run(partial(_log, shift=shift), names)
                forecasts[used] = np.minimum(np.exp(np.minimum(logs, _MAX_LOG)) - shift, ceiling)
            else:
                forecasts[used] = run(np.asarray, names)
        np.maximum(result, np.where(lowest >= 0, 0, -np.inf), out=result)
        result *= size
        return result.reshape(-1, *result.shape[2:])

    def _long_patterns(self, history: FloatArray, horizon: int) -> FloatArray:
        total = np.zeros((len(history) + horizon, history.shape[1]))
        for cycle in self.long_cycles:
            total += long_pattern(history - total[: len(history)], cycle, self.sp, horizon)[0]
        return total


class Part(NamedTuple):
    ensemble: Ensemble
    sample: Sample
    columns: IntArray  # in the whole panel
    size: int  # the first so many are its own


def _log(relative: FloatArray, shift: FloatArray) -> FloatArray:
    """Before the window that set the `shift`, values may have been lower."""
    return np.log(np.maximum(relative + shift, _NEAR_ZERO))


def repeating_cycles(sample: Sample, cycles: Sequence[float], sp: int) -> list[int]:
    """Those of the longer `cycles` that y clearly has. Weaker ones are left to the learners."""
    lengths = [365 if cycle == 364 else round(cycle) for cycle in cycles[1:]]  # no weekdays here
    values = sample.levels[:, sampled_regions(sample)]
    values = values / region_sizes(values)
    return [n for n in lengths if n > sp and long_pattern(values, n, sp, 0)[1] > _REPEATING]


def window_length(sp: int) -> int:
    return max(_WINDOW_PERIODS, _WINDOW_CYCLES * sp)


def sampled_regions(sample: Sample) -> IntArray:
    return sample.some_regions(_MOST_SAMPLED_REGIONS)


def _evenly_spaced(sample: Sample) -> IntArray:
    """The sample of format 1."""
    return sample.order[:: -(-sample.size // _MOST_SAMPLED_REGIONS)]


def region_sizes(values: FloatArray) -> FloatArray:
    """Each region's mean absolute value, or 1 for a region of zeros."""
    sizes = np.abs(values)
    sizes[gaps := np.isnan(sizes)] = 0
    sizes = sizes.sum(axis=0) / np.maximum(len(values) - gaps.sum(axis=0), 1)
    return np.where(sizes > 0, sizes, 1)
