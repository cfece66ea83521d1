"""The size of a forecast's error, from a log-linear regression on what is known at its origin.

    spread = volatility x level**p x disagreement**a x step**c x constant

The spread is the root mean square, of which a 90% interval is about the same multiple whatever the
errors' shape, even among zeros. A dozen origins cannot teach all the powers. So they start from
their values on many panels, and move as far as this panel's errors bear out: a ridge regression.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import signal

from ...._typing import BoolArray, FloatArray, IntArray
from ....panel._sample import Sample
from ....solvers.estimation._masked import OUTLIER_CAP, TINY, masked_mean, masked_median
from .._constants import LOG_SHIFT, ForecastConstants
from ..cleaning._history import CleanHistory
from ..cleaning._sizes import column_chunks, region_sizes, sampled_regions
from ..cleaning._surprises import shifted
from ._ensemble import EnsembleForecast

# Of the constant, the step, the step past the judged ones, the disagreement, and the level beyond
# its usual power: each a multiple of their standard deviation.
_PRIOR_SD = 0.25
_PRIOR = _PRIOR_SD * np.array([0, 1, 1, 2, 0])
_LEVEL_POWER = 0.75
_INDEPENDENT = 0.2  # regions err together, so their number counts only to this power
_OLDEST_ORIGIN = 0.05  # its weight, against the latest one's

_FAR_STEP = 2
_PASSES = 8


class PastErrors(NamedTuple):
    """All are (origins, steps, regions), or broadcast to that."""

    errors: FloatArray  # y less its forecast; NaN where there is none
    forecast: EnsembleForecast
    volatility: FloatArray
    ages: FloatArray  # of the origins, up to 1


@dataclass(frozen=True, eq=False)
class ErrorRegression:
    size: FloatArray  # (regions,)
    shift: FloatArray  # (regions,) added to the level
    power: FloatArray  # (regions,) of the level; 0 where y has been negative
    lags: list[int]  # of the naive forecasts whose errors are the volatility: of y, and of its log
    judged: int  # steps
    constants: ForecastConstants
    coef: FloatArray

    @classmethod
    def prior(cls, history: CleanHistory, judged: int) -> Self:
        sample, constants, values = history.sample, history.constants, history.sample.panel.values
        # The more zeros, the less an error depends on the level.
        odds = np.sum(values == 0, axis=0) / np.sum(values > 0, axis=0).clip(1)
        size, some = region_sizes(values), sampled_regions(sample)
        shift, power = size * (LOG_SHIFT + odds), _LEVEL_POWER * sample.non_negative / (1 + odds)
        lags = [_best_lag(x, history.sp) for x in _on_scales(values[:, some], shift[some])]
        return cls(size, shift, power, lags, judged, constants, _PRIOR)

    def of_regions(self, columns: IntArray) -> Self:
        size, shift, power = (x[columns] for x in (self.size, self.shift, self.power))
        return replace(self, size=size, shift=shift, power=power)

    def volatility(self, sample: Sample, rows: IntArray, pooled: bool) -> FloatArray:
        """(rows, regions), from the periods up to each row, and for a level of 1."""
        values, both = sample.panel.values, np.empty((2, len(rows), sample.size))
        for part in column_chunks(values):
            for out, x, lag in zip(
                both, _on_scales(values[:, part], self.shift[part]), self.lags, strict=True
            ):
                out[:, part] = _volatility(x, lag, rows, self.constants.volatility_half_life)
        raw, logs = self.size * self._with_unmoved(both[0] / self.size), self._with_unmoved(both[1])
        if pooled and (varying := ~sample.constant & (self.power > 0)).any():
            # Only that of logs has no unit.
            logs = np.sqrt(logs * np.median(logs[:, varying], axis=1, keepdims=True))
        return raw ** (1 - self.power) * logs**self.power

    def sizes(
        self, forecast: EnsembleForecast, volatility: FloatArray, steps: IntArray
    ) -> FloatArray:
        """The errors' spreads; 0 without volatility."""
        base, terms = self._terms(forecast, np.where(volatility > 0, volatility, 1), steps)
        logs = sum(c * np.nan_to_num(x) for c, x in zip(self.coef, terms, strict=True))
        return base * np.exp(logs) * (volatility > 0)

    def growth(self, steps: IntArray) -> FloatArray:
        """Of the spread, from the last judged step on."""
        _, step, far_step, *_ = self.coef
        return np.maximum(steps / self.judged, 1) ** (step + far_step)

    def fit(self, past: PastErrors, regions: int) -> Self:
        """To the errors of some of so many `regions`."""
        seen, weights, base, terms = self._design(past, regions)
        ratios = np.abs(past.errors[seen]) / base * np.exp(-self.coef @ terms)
        return replace(self, coef=self.coef + _ridge_of_spreads(terms, ratios, weights))

    def continued(self, far: PastErrors, regions: int, size: FloatArray) -> Self:
        """With the growth past the judged steps. `size` is that of each region's errors."""
        seen, weights, base, terms = self._design(far, regions)
        ratios = np.abs(far.errors / size)[seen] / base * np.exp(-self.coef @ terms)
        weights *= seen.shape[1]  # a growth is known far better than a size, as origins cancel
        used, coef = [0, _FAR_STEP], self.coef.copy()
        coef[_FAR_STEP] += _ridge_of_spreads(terms[used], ratios, weights)[1]
        return replace(self, coef=coef)

    def _with_unmoved(self, relative: FloatArray) -> FloatArray:
        """A region that has not moved yet is not certain to stay put."""
        moved = relative > TINY
        usual = masked_median(relative.T, moved.T)[:, None]
        return np.where(
            moved, relative, np.where(usual > 0, usual, self.constants.first_volatility)
        )

    def _terms(
        self, forecast: EnsembleForecast, volatility: FloatArray, steps: IntArray
    ) -> tuple[FloatArray, list[FloatArray]]:
        level = forecast.values.clip(0) + self.shift
        base = volatility * level**self.power
        disagreement = forecast.disagreement / (base * np.sqrt(steps))
        return base, [
            np.ones(1),
            np.log(steps),
            np.log(np.maximum(steps / self.judged, 1)),
            np.log(disagreement + self.constants.least_disagreement),
            np.log(level / (self.size + self.shift)) * (self.power > 0),
        ]

    def _design(
        self, past: PastErrors, regions: int
    ) -> tuple[BoolArray, FloatArray, FloatArray, FloatArray]:
        """The cells with an error; and their weights, bases and terms (terms, cells)."""
        seen = ~np.isnan(past.errors)
        steps = np.arange(1, seen.shape[1] + 1)[:, None]
        base, terms = self._terms(past.forecast, past.volatility, steps)
        weights, *cells = (
            np.broadcast_to(x, seen.shape)[seen] for x in (_OLDEST_ORIGIN**past.ages, base, *terms)
        )
        weights *= evidence(seen, regions) / max(weights.sum(), TINY)
        return seen, weights, cells[0], np.array(cells[1:])


def evidence(seen: BoolArray, regions: int) -> float:
    """How many independent errors those `seen` (origins, ...) are worth."""
    return float(seen.any(axis=(1, 2)).sum() * regions**_INDEPENDENT)


def _ridge_of_spreads(terms: FloatArray, ratios: FloatArray, weights: FloatArray) -> FloatArray:
    """Coefficients for the log of the spread of `ratios`, by Fisher scoring. Term 0 is constant.

    Large errors come by chance, and many small ones do not. So the prior is normal above zero, and
    has Cauchy's tail below.
    """
    total, coef = max(weights.sum(), TINY), np.zeros(len(terms))
    means = np.r_[0, terms[1:] @ weights / total]
    centred = terms - means[:, None]
    information = (centred * weights) @ centred.T
    for _ in range(_PASSES):
        left = np.minimum(ratios * np.exp(-coef @ centred), OUTLIER_CAP) ** 2
        penalty = 1 / (_PRIOR_SD**2 + coef.clip(max=0) ** 2)
        score = centred @ (weights * (left - 1)) / 2 - penalty * coef
        step = np.linalg.solve(information + np.diag(penalty), score)
        coef += step / max(left @ weights / total, 1)
    coef[0] -= coef @ means
    return coef


def _on_scales(values: FloatArray, shift: FloatArray) -> tuple[FloatArray, FloatArray]:
    return values, np.log(values.clip(0) + shift)


def _best_lag(values: FloatArray, sp: int) -> int:
    """Of the naive forecast that suits the panel better."""
    if len(values) <= 2 * sp:
        return 1
    errors = [np.abs(values - shifted(values, lag)) for lag in (1, sp)]
    means = np.array([masked_mean(np.nan_to_num(x), ~np.isnan(x)) for x in errors])
    return (1, sp)[int(np.log(means[:, means.min(axis=0) > 0]).sum(axis=1).argmin())]


def _volatility(values: FloatArray, lag: int, rows: IntArray, half_life: float) -> FloatArray:
    """Midway between the long-run naive error, and the recent one, which leans on it."""
    errors = np.abs(values - shifted(values, lag))
    both = np.array([np.nan_to_num(errors), ~np.isnan(errors)])
    total, count = np.cumsum(both, axis=1)[:, rows]
    long_run = total / count.clip(1)
    total, count = signal.lfilter([1], [1, -(0.5 ** (1 / half_life))], both, axis=1)[:, rows]
    return (long_run + (total + half_life * long_run) / (count + half_life)) / 2
