"""AutoSpatial's candidates on every scale, from a sample to forecasts of y."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._typing import FloatArray, IntArray
from ...panel._gaps import fill_gaps
from ...panel._sample import Sample
from ...solvers.estimation._masked import influence_of, masked_mean
from ...solvers.linalg._operator import Operator
from ._candidates import run_candidates
from ._seasonality import long_pattern
from ._series import Series

_MOST_SAMPLED_REGIONS = 500  # bounds the cost of estimating the shared coefficients
_WINDOW_PERIODS, _WINDOW_CYCLES = 160, 6  # candidates see the longer; older periods weigh little
# Relative to a region's size: if it comes this near zero, its log is shifted by this much.
_NEAR_ZERO, _LOG_SHIFT = 0.05, 0.1
_MOSTLY_ZERO = 0.5  # the share of zeros from which a region counts as sparse
_REPEATING = 0.5  # the share of a long cycle's variance that must repeat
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

    def __len__(self) -> int:
        return len(self.scales) * len(self.names)

    def forecast(
        self,
        sample: Sample,
        end: int,
        horizon: int,
        first: int = 0,
        holidays: Sequence[FloatArray] = (),
    ) -> FloatArray:
        """(scales x candidates, horizon, regions), each fitted to the rows `first` up to `end`.

        `holidays` are further covariates (periods, 1).
        """
        history = sample.window(first, end).levels if self.long_cycles else None
        window = sample.window(first := max(end - window_length(self.sp), first), end)
        values, observed = window.panel.values, window.observed
        if window.periods < 2 or not observed.any():
            return np.tile(sample.levels[end - 1], (len(self), horizon, 1))
        if (unobserved := ~observed.any(axis=0)).any():  # these keep their last level
            values = np.where(unobserved, sample.levels[end - 1], values)
        size = region_sizes(values)
        relative, lowest = values / size, np.nanmin(values, axis=0) / size
        covariates = list(window.covariates(horizon).values())
        covariates += [np.repeat(x[first : end + horizon], sample.size, 1) for x in holidays]
        influence = influence_of(values) if self.bounded else None

        def run(transform: Callable[[FloatArray], FloatArray]) -> FloatArray:
            long: FloatArray = np.zeros((window.periods + horizon, 1))
            if history is not None:
                long = self._long_patterns(transform(history / size), horizon)[-len(long) :]
            filled = fill_gaps(transform(relative) - long[: window.periods], self.sp)
            series = Series(
                filled,
                observed,
                self.sp,
                self.neighbours,
                sampled_regions(sample),
                influence,
                self.year,
                self.spatial,
            )
            return run_candidates(series, covariates, horizon, self.names) + long[window.periods :]

        # Among zeros every event is a huge change of logs, which must not be extrapolated.
        sparse = self.bounded & (masked_mean(values == 0, observed) > _MOSTLY_ZERO)
        forecasts, ceiling = [], np.where(sparse, np.nanmax(relative, axis=0), np.inf)
        for scale in self.scales:
            if scale == "log" and lowest.min() >= 0:
                # A shift keeps zeros and collapses from dominating, whatever the unit of y.
                shift = np.where(lowest > _NEAR_ZERO, 0, _LOG_SHIFT)
                logs = run(partial(_log, shift=shift))
                forecasts.append(np.minimum(np.exp(np.minimum(logs, _MAX_LOG)) - shift, ceiling))
            else:
                forecasts.append(run(np.asarray))
        return np.maximum(np.concatenate(forecasts), np.where(lowest >= 0, 0, -np.inf)) * size

    def _long_patterns(self, history: FloatArray, horizon: int) -> FloatArray:
        total = np.zeros((len(history) + horizon, history.shape[1]))
        for cycle in self.long_cycles:
            total += long_pattern(history - total[: len(history)], cycle, self.sp, horizon)[0]
        return total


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
    return sample.order[:: -(-sample.size // _MOST_SAMPLED_REGIONS)]


def region_sizes(values: FloatArray) -> FloatArray:
    """Each region's mean absolute value, or 1 for a region of zeros."""
    sizes = masked_mean(np.abs(np.nan_to_num(values)), ~np.isnan(values))
    return np.where(sizes > 0, sizes, 1)
