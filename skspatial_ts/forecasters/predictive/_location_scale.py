"""A normal or a Student t error, on the scale of y or on that of ``log(y + offset)``."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
from scipy import special

from ..._typing import BoolArray, FloatArray
from ._copula import Copula, Dependence

_LARGEST_LOG = 300.0  # keeps an explosive forecast, and its square, finite
_ROUNDING = 1e-9  # a constant comes back from the log scale with about this relative error at most
_KNOTS = np.linspace(-7, 7, 1401)  # t quantiles are slow, and paths ask for millions
_STRAIGHT_FROM = 0.9975  # under a log a t has no mean, so its tail is straight from this quantile


class Errors(Dependence, Protocol):
    @property
    def scale(self) -> FloatArray:
        """(rows, regions), on the scale on which the model works."""


@dataclass(frozen=True, eq=False)
class LocationScale(Copula):
    """Around the medians `centre`; with an `offset`, the errors are of ``log(y + offset)``."""

    centre: FloatArray
    offset: FloatArray | float | None
    errors: Errors

    @property
    def dependence(self) -> Dependence:
        return self.errors

    @property
    def location(self) -> FloatArray:
        return self.centre if self.offset is None else self._log_centre

    def bounds(self) -> tuple[FloatArray | float, float]:
        return -np.inf if self.offset is None else 0 - self.offset, np.inf

    def median(self) -> FloatArray:
        return self.centre

    def mean(self) -> FloatArray:
        return self.centre if self.offset is None else super().mean()

    def at_scores(self, scores: FloatArray) -> FloatArray:
        errors = self.errors.scale[..., None] * self._standard(scores)
        if self.offset is None:
            return self.centre[..., None] + errors
        knee = self._knee[..., None]
        growth = np.exp(np.minimum(errors, knee)) * (1 + (errors - knee).clip(0))
        return self.centre[..., None] * growth + np.expand_dims(self.offset, -1) * (growth - 1)

    def scores(self, values: FloatArray) -> FloatArray:
        certain = np.where((values > self.centre) | self._is_centre(values), np.inf, -np.inf)
        spread = self._normal(self._standardised(values)[0])
        return np.where((self.errors.scale > 0) | np.isnan(values), spread, certain)

    def log_mass(self, values: FloatArray) -> FloatArray:
        return np.where((self.errors.scale == 0) & self._is_centre(values), 0, -np.inf)

    @np.errstate(invalid="ignore")
    def log_density(self, values: FloatArray) -> FloatArray:
        standard, log_slope = self._standardised(values)
        smooth = np.where(np.isinf(standard), -np.inf, self._log_pdf(standard) - log_slope)
        return np.where(self.errors.scale > 0, smooth, self.log_mass(values))

    @abstractmethod
    def _standard(self, scores: FloatArray) -> FloatArray:
        """The standardised errors at these normal scores."""

    @abstractmethod
    def _normal(self, standard: FloatArray) -> FloatArray:
        """The reverse."""

    @abstractmethod
    def _log_pdf(self, standard: FloatArray) -> FloatArray: ...

    @cached_property
    def _log_centre(self) -> FloatArray:
        return np.log((self.centre + np.asarray(self.offset)).clip(1e-300))

    @cached_property
    def _knee(self) -> FloatArray:
        """The error above which a log continues as a straight line."""
        return np.minimum(_LARGEST_LOG - self._log_centre, _LARGEST_LOG)

    @np.errstate(all="ignore")
    def _standardised(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The standardised errors at these values of y, and the log of y's slope in them."""
        scale = self.errors.scale
        if self.offset is None:
            return (values - self.centre) / scale, np.log(scale)
        logs = np.log(np.maximum(values + self.offset, 0)) - self._log_centre
        below = np.minimum(logs, self._knee)
        errors = below + np.expm1((logs - self._knee).clip(0))
        return errors / scale, np.log(scale) + self._log_centre + below

    def _is_centre(self, values: FloatArray) -> BoolArray:
        size = np.abs(self.centre) + (0 if self.offset is None else self.offset)
        return np.abs(values - self.centre) <= _ROUNDING * size


class Normal(LocationScale):
    """Normal or log-normal, with all in closed form."""

    def mean(self) -> FloatArray:
        if self.offset is None:
            return self.centre
        growth = np.expm1(np.minimum(self.errors.scale**2 / 2, self._knee))
        return self.centre + (self.centre + self.offset) * growth

    def variance(self) -> FloatArray:
        if self.offset is None:
            return self.errors.scale**2
        spread = np.minimum(self.errors.scale**2, 100)  # the caps keep an explosive one's finite
        return np.expm1(spread) * np.exp(np.minimum(2 * self._log_centre + spread, 500))

    def distances(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        scale, z = self.errors.scale, self.scores(values)
        balance = 2 * special.ndtr(z) - 1
        if self.offset is None:
            tails = 2 * scale * np.exp(self._log_pdf(z))
            return (values - self.centre) * balance + tails, 2 * scale / np.sqrt(np.pi)
        mean = self.mean() + self.offset
        upper = mean * (1 - 2 * special.ndtr(z - scale))
        return (values + self.offset) * balance + upper, 2 * mean * special.erf(scale / 2)

    def _standard(self, scores: FloatArray) -> FloatArray:
        return scores

    def _normal(self, standard: FloatArray) -> FloatArray:
        return standard

    def _log_pdf(self, standard: FloatArray) -> FloatArray:
        return -(standard**2 + np.log(2 * np.pi)) / 2


@dataclass(frozen=True, eq=False)
class StudentT(LocationScale):
    """With heavier tails.

    Under a log they are so long that a collapse, or a few small counts, could give absurd bounds.
    So above the `knee`, on the scale of y, the log continues as a straight line.
    """

    dof: float
    knee: FloatArray | float = np.inf

    def variance(self) -> FloatArray:
        if self.offset is None:
            return self.errors.scale**2 * self.dof / (self.dof - 2)
        return super().variance()

    @np.errstate(invalid="ignore")
    def distances(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        if self.offset is not None:
            return super().distances(values)
        scale, dof, t = self.errors.scale, self.dof, self._standardised(values)[0]
        tails = np.nan_to_num(2 * np.exp(self._log_pdf(t)) * (dof + t**2) / (dof - 1))
        ratio = special.beta(0.5, dof - 0.5) / special.beta(0.5, dof / 2) ** 2
        to_values = (values - self.centre) * (2 * self.cdf(values) - 1) + scale * tails
        return to_values, scale * 4 * np.sqrt(dof) / (dof - 1) * ratio

    @cached_property
    def _knee(self) -> FloatArray:
        tail = self.errors.scale * special.stdtrit(self.dof, _STRAIGHT_FROM)
        own = np.log(self.knee + np.asarray(self.offset)).clip(max=_LARGEST_LOG) - self._log_centre
        return np.minimum(own, tail).clip(0, _LARGEST_LOG)

    def _standard(self, scores: FloatArray) -> FloatArray:
        if scores.ndim == 1 or scores.shape[-1] == 1:  # quantiles, not paths
            return _t_at_scores(scores, self.dof)
        table, slopes = _t_table(self.dof)
        place = (scores.clip(_KNOTS[0], _KNOTS[-1]) - _KNOTS[0]) / (_KNOTS[1] - _KNOTS[0])
        below = place.astype(np.intp)
        return table[below] + (place - below) * slopes[below]

    def _normal(self, standard: FloatArray) -> FloatArray:
        # Older releases of scipy give NaN at the ends; the lower tail keeps its digits.
        tail = special.stdtr(self.dof, -np.abs(standard).clip(max=1e100))
        return -np.sign(standard) * special.ndtri(tail.clip(1e-12))

    def _log_pdf(self, standard: FloatArray) -> FloatArray:
        constant = special.betaln(0.5, self.dof / 2) + np.log(self.dof) / 2
        return -(self.dof + 1) / 2 * np.log1p(standard**2 / self.dof) - constant


@dataclass(frozen=True, eq=False)
class TwoPieceT(StudentT):
    """Under the median, its scale is `below` (rows, regions) times as large."""

    below: FloatArray | float = 1.0

    def mean(self) -> FloatArray:
        return super().mean() if self._symmetric else Copula.mean(self)

    def variance(self) -> FloatArray:
        return super().variance() if self._symmetric else Copula.variance(self)

    def distances(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        return super().distances(values) if self._symmetric else Copula.distances(self, values)

    @property
    def _symmetric(self) -> bool:
        return not np.ndim(self.below)

    def _standard(self, scores: FloatArray) -> FloatArray:
        t = super()._standard(scores)
        return t if self._symmetric else np.where(t < 0, np.expand_dims(self.below, -1) * t, t)

    def _normal(self, standard: FloatArray) -> FloatArray:
        return super()._normal(standard / self._side(standard))

    def _log_pdf(self, standard: FloatArray) -> FloatArray:
        return super()._log_pdf(standard / (side := self._side(standard))) - np.log(side)

    def _side(self, standard: FloatArray) -> FloatArray:
        return np.where(standard < 0, self.below, 1)


def _t_at_scores(scores: FloatArray, dof: float) -> FloatArray:
    return -np.sign(scores) * special.stdtrit(dof, special.ndtr(-np.abs(scores)).clip(1e-12))


@lru_cache
def _t_table(dof: float) -> tuple[FloatArray, FloatArray]:
    table = _t_at_scores(_KNOTS, dof)
    return table, np.diff(table, append=table[-1])


def knee_of(history: FloatArray, forecast: FloatArray) -> FloatArray:
    """A value beyond both experience and the `forecast`."""
    highest = np.maximum(np.fmax.reduce(history, axis=0), 2 * forecast)
    return np.where(highest > 0, highest, np.inf)
