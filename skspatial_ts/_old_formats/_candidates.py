"""The blend's candidates as formats 1 and 2 estimated them, where that differs from today."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._typing import BoolArray, ComplexArray, FloatArray, IntArray
from ..forecasters.auto._constants import ForecastConstants
from ..forecasters.auto.cleaning._sizes import region_sizes
from ..forecasters.auto.members.blend._autoregression import Autoregression, FittedAutoregression
from ..forecasters.auto.members.blend._candidate_set import CandidateSet
from ..forecasters.auto.members.blend._candidates import Estimators
from ..forecasters.auto.members.blend._scaled_history import ScaledHistory, flattened
from ..forecasters.auto.members.blend._seasonality import Seasonality, best_discount
from ..panel._gaps import fill_gaps
from ..panel._sample import Sample
from ..solvers.estimation._masked import TINY, masked_mean

CONSTANTS = ForecastConstants(
    most_change=5,
    most_shared=6,
    spans=(4, 12, 48),
    median_cycles=5,
    slow_half_lives=(12, 52),
    fewest_seen=12,
)


class _Seasonality(Seasonality):
    def _suffices(self, history: ScaledHistory) -> bool:
        return len(history.values) >= history.sp + 3

    def _discount(self, harmonics: ComplexArray, reliability: FloatArray) -> tuple[float, float]:
        if len(harmonics) < 4:
            return 0.0, 0.6
        recency = 0.85 ** np.arange(len(harmonics) - 2)[::-1]
        return best_discount(harmonics, reliability, recency * reliability[2:].mean(axis=1))

    def _signal_share(self, noise_share: FloatArray) -> FloatArray:
        return super()._signal_share(0.8 * noise_share)

    def _strength(self, excess: FloatArray) -> FloatArray:
        return 0.6 * excess.mean(axis=1, keepdims=True).clip(0) + 0.4 * excess.clip(0)

    def _less_short_cycle(self, values: FloatArray, sp: int) -> FloatArray:
        return values

    def _orders(self, harmonics: ComplexArray, cycle: int, sp: int) -> IntArray:
        orders, few = np.arange(harmonics.shape[1]), cycle % sp == 0 and cycle // sp <= 14
        return orders[orders % (cycle // sp) != 0] if few else orders[1:7]


class _Autoregression(Autoregression):
    def fit(self, history: ScaledHistory) -> FittedAutoregression | None:
        weeks = history.sp == 7 and self.averages
        return Autoregression.fit(replace(self, averages=(7, 14)) if weeks else self, history)

    def _rows_for(self, lag: int) -> int:
        return max(3, lag // 3)

    def _ridge(self, rows: int, regions: int) -> tuple[float, float, float]:
        penalty = 0.15 / np.sqrt(min(regions, 30) * rows)
        return (0, penalty, 2 / rows) if self.differences else (0.8, 0.15 * penalty, 2 / rows)

    def _huber_threshold(self, errors: FloatArray) -> float:
        return 1.2 * errors.mean()


class _Estimators(Estimators):
    seasonality = _Seasonality()
    autoregression = _Autoregression

    def without_spikes(self, history: ScaledHistory) -> ScaledHistory:
        return history if history.ends[0] < 8 else flattened(history, 3, 0.3, 3)

    def last_step(self, history: ScaledHistory) -> None:
        return None

    def loadings(self, history: ScaledHistory, common: FloatArray) -> FloatArray:
        """Regression slopes, drawn towards 1 by their noise."""
        span = max(1, min(history.sp if history.sp > 1 else 2, len(common) // 4))
        moves, own = common[span:] - common[:-span], history.values[span:] - history.values[:-span]
        observed = history.observed[span:] & history.observed[:-span]
        observed[max(history.ends[0] - span, 0) :] = False
        squares = moves**2 @ observed + TINY**2
        loading = moves @ (own * observed) / squares
        noise = masked_mean((own - moves[:, None] * loading) ** 2, observed) * span / squares
        spread = max(2.2 * np.median((loading - 1) ** 2) - np.median(noise), 0.01)
        return 1 + (loading - 1) * spread / (spread + noise) * observed.any(axis=0)


@dataclass(frozen=True, eq=False)
class OldCandidates(CandidateSet):
    """Format 1 did not bound one region's pull on the rest, and took no shortcuts."""

    bounded: bool = False
    shortcuts: bool = False

    estimators = _Estimators()

    def _history(self, sample: Sample, *arguments: Any) -> ScaledHistory:
        fields: dict[str, Any] = vars(super()._history(sample, *arguments))
        del fields["shared_work"]
        if self.shortcuts:
            return _History(**fields)
        fields.update(sampled_regions=sample.order[:: -(-sample.size // 500)], all_rows=True)
        if self.bounded:
            return _Unshortened(**fields)
        constants = replace(fields["constants"], most_shared=np.inf)
        fields.update(influence=np.ones(sample.size), constants=constants)
        return _Unbounded(**fields)

    def _sizes(self, values: FloatArray) -> FloatArray:
        return region_sizes(values)

    def _shift(self, lowest: FloatArray) -> FloatArray:
        return np.where(lowest > 0.05, 0, 0.1)

    def _filled(self, values: FloatArray, history: ScaledHistory) -> FloatArray:
        return fill_gaps(values, self.sp, history.ends[0])

    def _ceiling_of_logs(self, relative: FloatArray, observed: BoolArray) -> FloatArray:
        return super()._ceiling_of_logs(relative, observed & self.bounded)


class _History(ScaledHistory):
    @property
    def half_life(self) -> int:
        return max(15, min(4 * self.sp, 48))

    def true_variance(self, squares: FloatArray, noise: FloatArray) -> FloatArray:
        return super().true_variance(squares, noise).clip(0.1 * noise.mean(axis=1, keepdims=True))

    def from_neighbours(self, departures: FloatArray, known: BoolArray) -> FloatArray:
        return np.zeros(departures.shape)


class _Unshortened(_History):
    def shortened(self) -> ScaledHistory:
        return self


class _Unbounded(_Unshortened):
    def interpolated(self, observed: BoolArray) -> BoolArray:
        return np.zeros_like(observed)

    def trusted(self, common: FloatArray, observed: BoolArray) -> FloatArray:
        return common
