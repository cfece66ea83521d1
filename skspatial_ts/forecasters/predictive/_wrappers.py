"""Distributions that are a rising function of another: cut off at bounds, or given a mean."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._typing import FloatArray
from ._copula import CENTRAL, Copula, Dependence
from ._predictive import Predictive

_MOST_BEND = 0.9  # at 1 the density would be infinite at the ends of the 90% interval
_MOST_SHRINKAGE = 0.95  # of the upper tail
_NO_WIDTH = 1e-200  # less would overflow a division


@dataclass(frozen=True, eq=False)
class _Mapped(Copula):
    """Moments are the base's plus what the map changes, so they stay exact where it is idle."""

    base: Copula

    @abstractmethod
    def _map(self, values: FloatArray) -> FloatArray:
        """Of the base's values (rows, regions, k)."""

    @abstractmethod
    def _is_idle(self) -> bool: ...

    @property
    def dependence(self) -> Dependence:
        return self.base.dependence

    def at_scores(self, scores: FloatArray) -> FloatArray:
        return self._map(self.base.at_scores(scores))

    def variance(self) -> FloatArray:
        if self._is_idle():
            return self.base.variance()
        return super().variance()

    def distances(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.base.distances(values) if self._is_idle() else super().distances(values)


@dataclass(frozen=True, eq=False)
class Bounded(_Mapped):
    """The mass beyond a bound sits on it. There the density is that mass, as in censoring."""

    low: FloatArray | float
    high: float

    def bounds(self) -> tuple[FloatArray | float, float]:
        return self.low, self.high

    def median(self) -> FloatArray:
        return np.clip(self.base.median(), self.low, self.high)

    def mean(self) -> FloatArray:
        mean = self.base.mean() + self.base.expected(lambda y: self._map(y) - y)
        return np.clip(mean, self.low, self.high)

    def scores(self, values: FloatArray) -> FloatArray:
        return self.base.scores(np.clip(values, self.low, self.high))

    def cdf(self, values: FloatArray) -> FloatArray:
        inside = np.where(values >= self.high, 1, self.base.cdf(values))
        return np.where(values < self.low, 0, inside)

    def log_mass(self, values: FloatArray) -> FloatArray:
        scores, own = self.scores(values), self.base.log_mass(values)
        beyond = special.log_ndtr(np.where(values == self.high, -scores, scores))
        on_bound = ((values == self.low) | (values == self.high)) & np.isfinite(scores)
        return np.where(on_bound, beyond, own)

    def log_density(self, values: FloatArray) -> FloatArray:
        outside = (values <= self.low) | (values >= self.high)
        return np.where(outside, self.log_mass(values), self.base.log_density(values))

    def _map(self, values: FloatArray) -> FloatArray:
        return np.clip(values, np.expand_dims(self.low, -1), self.high)

    def _is_idle(self) -> bool:
        ends = self.base.at_scores(np.array([-7.0, 7.0]))
        return np.array_equal(ends, self._map(ends))


class _Shape(NamedTuple):
    ends: FloatArray  # (3, rows, regions, 1): the 5% quantile, the median and the 95% quantile
    bend: FloatArray
    stretch: FloatArray
    mean: FloatArray


@dataclass(frozen=True, eq=False)
class WithMean(_Mapped):
    """The `base` with its mean moved to the `target`'s, or as near as it can come.

    The median, the 90% interval and the bounds stay. Between the median and either end (a, b) of
    that interval, y moves by ``bend (y - a) (b - y) / (b - a)``. Only if that is not enough is the
    upper tail stretched, as for rare counts, or a tail that lifts the mean too high shortened.
    """

    target: Predictive | FloatArray

    def bounds(self) -> tuple[FloatArray | float, float]:
        return self.base.bounds()

    def median(self) -> FloatArray:
        return self.base.median()

    def mean(self) -> FloatArray:
        return self._shape.mean

    def at_scores(self, scores: FloatArray) -> FloatArray:
        stay = scores.ndim == 1 and np.all((scores == 0) | (abs(abs(scores) - CENTRAL) < 1e-12))
        return self.base.at_scores(scores) if stay else super().at_scores(scores)

    def scores(self, values: FloatArray) -> FloatArray:
        return self.base.scores(self._inverse(values)[0])

    def cdf(self, values: FloatArray) -> FloatArray:
        return self.base.cdf(self._inverse(values)[0])

    def log_mass(self, values: FloatArray) -> FloatArray:
        return self.base.log_mass(self._inverse(values)[0])

    def log_density(self, values: FloatArray) -> FloatArray:
        before, slope = self._inverse(values)
        smooth = np.isinf(self.base.log_mass(before))
        return self.base.log_density(before) - smooth * np.log(slope)

    @cached_property
    def _shape(self) -> _Shape:
        """The mean is linear in the bend and in the stretch, so both follow directly."""
        ends = np.moveaxis(self.base.at_scores(np.array([-CENTRAL, 0, CENTRAL])), -1, 0)[..., None]
        target = self.target.mean() if isinstance(self.target, Predictive) else self.target
        mean, (bump, tail) = (
            self.base.mean(),
            self.base.expected(lambda y: np.array(_terms(y, ends))),
        )
        bend = _ratio(target - mean, bump).clip(-_MOST_BEND, _MOST_BEND)
        mean = mean + bend * bump
        stretch = _ratio(np.maximum(target, np.minimum(ends[1, ..., 0], mean)) - mean, tail)
        stretch = stretch.clip(-_MOST_SHRINKAGE) * np.isinf(self.bounds()[1])
        return _Shape(ends, bend, stretch, mean + stretch * tail)

    def _map(self, values: FloatArray) -> FloatArray:
        ends, bend, stretch, _ = self._shape
        bump, tail = _terms(values, ends)
        return values + bend[..., None] * bump + stretch[..., None] * tail

    def _inverse(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The base's values, and the map's slope there."""
        (low, median, high), (_, bend, stretch, _) = self._shape.ends[..., 0], self._shape
        start, end = np.where(values < median, (low, median), (median, high))
        inside = (start < values) & (values < end)
        share = _ratio(values - start, end - start) * inside
        slope = np.sqrt((1 + bend) ** 2 - 4 * bend * share)
        bent = start + (end - start) * 2 * share / (1 + bend + slope)
        outside = np.where(values > high, high + (values - high) / (1 + stretch), values)
        return np.where(inside, bent, outside), np.where(
            inside, slope, 1 + stretch * (values > high)
        )

    def _is_idle(self) -> bool:
        return bool(np.abs(self._shape.bend).max() < 1e-9 and not self._shape.stretch.any())


def _terms(values: FloatArray, ends: FloatArray) -> tuple[FloatArray, FloatArray]:
    """How far each value moves for a unit of bend, and for one of stretch."""
    low, median, high = ends
    inner = np.clip(values, low, high)
    above = (inner - low) * _ratio(1, median - low) + (median - low <= _NO_WIDTH)
    below = (high - inner) * _ratio(1, high - median) + (high - median <= _NO_WIDTH)
    return np.abs(inner - median) * np.minimum(above, below), np.maximum(values - high, 0)


def _ratio(top: FloatArray | float, bottom: FloatArray) -> FloatArray:
    return top / np.where(bottom > _NO_WIDTH, bottom, np.inf)


def within(base: Copula, low: FloatArray | float, high: float = np.inf) -> Copula:
    return base if np.isneginf(low).all() and high == np.inf else Bounded(base, low, high)


def keeping_mean(base: Copula, low: FloatArray | float) -> Copula:
    """Cut off at `low`, without the rise in the mean that would add to every small count."""
    bounded = within(base, low)
    return base if bounded is base else WithMean(bounded, base)
