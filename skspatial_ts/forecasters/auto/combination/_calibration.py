"""From the ensemble's held-back errors to its intervals, and to its means."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from scipy import special

from ...._typing import BoolArray, FloatArray, IntArray
from ....panel._sample import Sample
from ....solvers.dynamics._error_model import ErrorModel, dependence_of
from ....solvers.estimation._masked import (
    OUTLIER_CAP,
    TINY,
    after_last_report,
    masked_mean,
    masked_median,
)
from ...base._held_back import HeldBackErrors
from ...base._location import check_finite
from ...predictive._location_scale import TwoPieceT
from ...predictive._wrappers import WithMean, within
from .._constants import JUMP, SEVERAL
from ..cleaning._history import CleanHistory
from ..members._member import outcomes
from ._ensemble import EnsembleForecast
from ._error_regression import ErrorRegression, PastErrors, evidence

Bounds: TypeAlias = tuple[float, float]

_DOF = 4.0  # of the errors' t distribution
_CENTRAL_ERROR = 2.2  # 90% of later errors usually lie within so many spreads of earlier ones
_PRIOR_ORIGINS = 25  # a region's size, or a panel's tail, counts for half after this many
_CORRELATION_SHRINKAGE = 0.5  # of Ledoit and Wolf's; more costs the sums their coverage
_MOST_SKEW = 2 * JUMP  # in spreads: high, as rare large values are what lifts a mean

_MOST_ERRORS = 50_000  # that the regression is fitted to


class Spread(NamedTuple):
    """A distribution for each cell (rows, regions).

    Above the median it is a t on the scale of y. Below, it is one on that of ``log(y + offset)``,
    and so nears its floor as a share would. A log on both sides gives absurd bounds after a fall.
    There the scale is `below` times as large.
    """

    medians: FloatArray
    means: FloatArray
    scales: FloatArray
    offset: FloatArray | None  # None where y may be negative
    floor: FloatArray
    below: FloatArray | float = 1.0

    def distribution(
        self, model: ErrorModel, sample: Sample, rows: IntArray, bounds: Bounds
    ) -> WithMean:
        medians = self.medians.clip(*bounds)
        scales = self.scales if self.offset is None else self.scales / (medians + self.offset)
        errors = HeldBackErrors(model, sample, rows, scales)
        t = TwoPieceT(medians, self.offset, errors, model.dof, medians, self.below)
        return WithMean(within(t, np.maximum(self.floor, bounds[0]), bounds[1]), self.means)


@dataclass(frozen=True, eq=False)
class Calibration:
    regression: ErrorRegression
    pooled: bool  # whether a region's volatility is drawn towards the panel's
    errors: ErrorModel  # their correlations, and each region's scale over the regression's size
    mean_gap: float  # how far a mean lies above its median, in that scale
    # (seasons, regions): how much further
    reconciliation: FloatArray = field(default_factory=lambda: np.zeros((1, 1)))
    narrowing: FloatArray = field(default_factory=lambda: np.ones(0))  # by step, from the leads
    leading: Sequence[str] = ()  # the past covariates that narrow them

    def volatility(self, sample: Sample, sp: int, origins: IntArray) -> FloatArray:
        return self.regression.volatility(sample, origins, self.pooled)

    def medians(self, sample: Sample, values: FloatArray) -> FloatArray:
        """Where y is zero or else well above it, as a count is, so is its median."""
        past, result = sample.panel.values, values.copy()
        some = np.flatnonzero(np.fmin.reduce(past, axis=0) == 0)
        least = np.min(past[:, some], axis=0, where=past[:, some] > 0, initial=np.inf)
        result[:, some] *= (values[:, some] >= least / 2) | np.isinf(least)
        return result

    def scales(
        self, sample: Sample, rows: IntArray, forecast: EnsembleForecast, volatility: FloatArray
    ) -> FloatArray:
        """Around the `forecast` of these `rows`, with the `volatility` at their origins."""
        sizes = self.regression.sizes(forecast, volatility, sample.steps_ahead(rows))
        sizes *= self._narrowing(sample, rows)
        return check_finite(sizes * self.errors.size) * ~sample.constant

    def spread(
        self, sample: Sample, rows: IntArray, forecast: EnsembleForecast, volatility: FloatArray
    ) -> Spread:
        """With the regression's scales, moved towards those that a member has learned."""
        scales = self.scales(sample, rows, forecast, volatility)
        gaps = self.mean_gap + self.reconciliation[rows % len(self.reconciliation)]
        medians = self.medians(sample, forecast.values)
        floor = np.where(sample.non_negative, 0, -np.inf)
        offset = self.regression.shift if sample.non_negative.all() else None
        spread = Spread(medians, medians + gaps * scales, scales, offset, floor)
        weight, *tails = np.moveaxis(forecast.learned, -1, 0)
        if not weight.any():
            return spread
        unit = self.regression.growth(sample.steps_ahead(rows)) / special.stdtrit(
            self.errors.dof, 0.95
        )
        unit *= self._narrowing(sample, rows)
        below, above = (scales + weight * (scales > 0) * (unit * x - scales) for x in tails)
        ratio = np.divide(below, above, out=np.ones(above.shape), where=above > 0)
        return spread._replace(scales=above, below=ratio)

    def distribution(
        self,
        sample: Sample,
        rows: IntArray,
        forecast: EnsembleForecast,
        volatility: FloatArray,
        bounds: Bounds,
    ) -> WithMean:
        spread = self.spread(sample, rows, forecast, volatility)
        return spread.distribution(self.errors, sample, rows, bounds)

    def _narrowing(self, sample: Sample, rows: IntArray) -> FloatArray | float:
        """Where y or a covariate is late, a step is narrowed only as a later one is."""
        if not self.leading:
            return 1.0
        delays = [
            after_last_report(~np.isnan(sample.panel.past[k])).sum(axis=0) for k in self.leading
        ]
        steps = sample.steps_ahead(rows) + np.max(np.broadcast_arrays(*delays), axis=0)
        factors = np.r_[1, self.narrowing, 1]
        return factors[steps.clip(max=len(factors) - 1) * (rows >= sample.periods)[:, None]]

    def continued(self, history: CleanHistory, ends: IntArray, errors: EnsembleForecast) -> Self:
        """With the growth over further steps; the arguments are as for `calibrate`."""
        sample = history.sample
        past = _past_errors(sample, ends, errors, self.volatility(sample, history.sp, ends - 1))
        some, part = _sampled(sample, past)
        sizes = self.errors.size[some] / self.errors.size.mean()
        coef = self.regression.of_regions(some).continued(part, sample.size, sizes).coef
        return replace(self, regression=replace(self.regression, coef=coef))


def calibrate(
    history: CleanHistory, ends: IntArray, errors: EnsembleForecast, pooled: bool
) -> Calibration:
    """From forecasts (origins, steps, regions) after the `ends`, whose values are given less y."""
    sample, judged = history.sample, errors.values.shape[1]
    regression, steps = ErrorRegression.prior(history, judged), np.arange(1, judged + 1)[:, None]
    past = _past_errors(sample, ends, errors, regression.volatility(sample, ends - 1, pooled))
    some, part = _sampled(sample, past)
    fitted = regression.of_regions(some).fit(part, sample.size)
    regression = replace(regression, coef=fitted.coef)

    ratios, seen = past.errors, ~np.isnan(past.errors)
    for origin, volatility in enumerate(past.volatility):  # one at a time, for a million regions
        forecast = EnsembleForecast(*(x[origin] for x in past.forecast[:2]))
        ratios[origin] = np.nan_to_num(
            ratios[origin] / regression.sizes(forecast, volatility, steps)
        )
    del past
    origins = max(seen.any(axis=(1, 2)).sum(), 1)
    regional, mean = _regional_sizes(ratios, seen, origins)
    ratios /= regional
    unit = _t_scale(ratios[..., some][seen[..., some]] / mean, evidence(seen, sample.size))
    scale = unit * (1 + 1 / origins)  # few origins show few of the shocks that can come
    gap = _mean_gap(
        ratios[..., some], fitted.sizes(part.forecast, part.volatility, steps), seen[..., some]
    )

    model = dependence_of(np.divide(ratios, unit * mean, out=ratios), seen, _DOF)
    # A dozen origins overstate how far regions err together. Conditioning shrinks by the rest.
    share = _CORRELATION_SHRINKAGE * model.shrinkage
    rest = (model.shrinkage - share) / (1 - share)
    model = replace(model, size=regional * scale, across=model.across.shrunk(share), shrinkage=rest)
    return Calibration(regression, pooled, model, gap / scale)


def _regional_sizes(ratios: FloatArray, seen: BoolArray, origins: int) -> tuple[FloatArray, float]:
    """Each region's spread over the panel's, shrunk towards 1; and the panel's."""
    totals, counts = (
        np.square(ratios).clip(max=OUTLIER_CAP**2).sum(axis=(0, 1)),
        seen.sum(axis=(0, 1)),
    )
    mean = max(totals.sum() / max(counts.sum(), 1), TINY)
    prior = _PRIOR_ORIGINS * max(counts.max(), 1) / origins
    return np.sqrt((totals / mean + prior) / (counts + prior)), float(np.sqrt(mean))


def _t_scale(errors: FloatArray, count: float) -> float:
    """That which holds 90% of `errors` of spread 1, as far as `count` independent ones tell."""
    own = count * np.quantile(np.abs(errors), 0.9) if errors.size else 0
    central = (own + _PRIOR_ORIGINS * _CENTRAL_ERROR) / (count + _PRIOR_ORIGINS)
    return float(central / special.stdtrit(_DOF, 0.95))


def _past_errors(
    sample: Sample, ends: IntArray, errors: EnsembleForecast, volatility: FloatArray
) -> PastErrors:
    shape = errors.values.shape
    values = outcomes(sample, ends, shape[1]) + errors.values
    forecast = EnsembleForecast(values, errors.disagreement)
    ages = (sample.periods - ends) / (sample.periods - ends[0])
    surprises = np.where(sample.constant, np.nan, -errors.values)
    return PastErrors(surprises, forecast, volatility[:, None], ages[:, None, None])


def _sampled(sample: Sample, past: PastErrors) -> tuple[IntArray, PastErrors]:
    some = sample.some_regions(max(_MOST_ERRORS // past.errors[..., 0].size, 1))
    forecast = EnsembleForecast(*(x[..., some] for x in past.forecast[:2]))
    return some, PastErrors(past.errors[..., some], forecast, past.volatility[..., some], past.ages)


def _mean_gap(ratios: FloatArray, sizes: FloatArray, seen: BoolArray) -> float:
    """The mean of `ratios` (origins, steps, regions) less their median, weighted by `sizes`.

    With few origins, the shocks that happened to hit all regions must not be carried into the
    future. So each period has its own median, as far as periods differ by more than chance.
    """
    weights = np.where(seen, sizes, 0)
    weights /= weights.sum(axis=(0, 1)) / seen.sum(axis=(0, 1)).clip(1) + 1e-300
    ratios, weights = (x.reshape(-1, x.shape[2]).T for x in (ratios, weights))
    seen = seen.reshape(-1, seen.shape[2]).T
    medians = masked_median(ratios.reshape(-1, 1), seen.reshape(-1, 1))
    if len(ratios) >= SEVERAL and len(sizes) < _PRIOR_ORIGINS:
        medians = medians + _common_share(ratios, seen) * (masked_median(ratios, seen) - medians)
    gaps = (ratios - medians).clip(-_MOST_SKEW, _MOST_SKEW)
    return float(np.sum(gaps * weights) / max(weights.sum(), 1))


def _common_share(ratios: FloatArray, seen: BoolArray) -> float:
    """Of the variance of the periods' means, what is not noise. Both are (regions, periods)."""
    capped, used = ratios.clip(-OUTLIER_CAP, OUTLIER_CAP), seen.sum(axis=0) > 1
    means = masked_mean(capped, seen)
    noise = masked_mean((capped - means) ** 2, seen)[used] / (seen.sum(axis=0)[used] - 1)
    return max(1 - noise.mean() / (means[used].var() + TINY), 0) if used.any() else 0
