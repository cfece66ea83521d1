"""Seasonal patterns that borrow strength across regions."""

from typing import NamedTuple

import numpy as np

from ....._typing import ComplexArray, FloatArray, IntArray
from .....solvers.estimation._masked import TINY, masked_median
from ..._constants import SEVERAL, ForecastConstants
from ._scaled_history import ScaledHistory

DISCOUNTS = np.linspace(1, 0.4, 5)  # a cycle's weight relative to the next one's
_OUTLYING_CYCLE = 2  # times the median distance; beyond it a cycle loses weight
_SMOOTH_HARMONICS = 6  # of a long cycle; further ones must show that they repeat


class SeasonalPattern(NamedTuple):
    harmonics: ComplexArray  # (harmonics, regions)
    sp: int
    cycle: float  # the true length, which `sp` may round

    def at(self, steps: IntArray) -> FloatArray:
        """(*steps, regions), with the period after the history as step 0."""
        orders, sp = np.arange(1, len(self.harmonics) + 1), self.sp
        waves = np.exp(((steps + sp) % self.cycle)[..., None] * (2j * np.pi * orders / sp))
        waves *= np.where(2 * orders == sp, 1, 2) / sp  # an even cycle's last harmonic has no twin
        return waves.real @ self.harmonics.real - waves.imag @ self.harmonics.imag


class Seasonality:
    """The estimators of the main cycle's pattern, and of longer ones."""

    def pattern(self, history: ScaledHistory) -> SeasonalPattern:
        """The additive pattern, from one cycle of history on.

        Each past cycle gives a noisy copy of it. The copies are averaged, recent and ordinary ones
        weighing more, and split into a part common to the panel and a part of each region. Every
        harmonic of both is then shrunk by its noise, so a pattern that is not there comes out flat.
        """
        sp, size = history.sp, history.values.shape[1]
        if sp < 2 or not self._suffices(history):
            return SeasonalPattern(np.zeros((0, size), dtype=complex), sp, sp)
        harmonics, reliability = _cycles(history)
        unit = np.sqrt(np.mean(np.abs(harmonics) ** 2, axis=(0, 1))) + TINY
        harmonics = harmonics / unit
        ages = np.arange(len(harmonics))[::-1, None]
        # A year of 52.18 weeks starts later in each block of 52. Some offices' years do not.
        frequencies, options = 2j * np.pi * np.arange(1, sp // 2 + 1) / sp, []
        for cycle in {sp, history.year or sp}:
            shifts = np.exp(-ages * (cycle - sp) * frequencies)[..., None]
            aligned = harmonics if cycle == sp else harmonics * shifts
            options.append((*self._discount(aligned, reliability), cycle, aligned))
        _, discount, cycle, harmonics = min(options, key=lambda option: (option[0], -option[2]))
        weights = reliability * discount**ages
        weights /= weights.sum(axis=0)

        shared = harmonics.mean(axis=2, keepdims=True)
        common, common_noise = _average(shared, weights.mean(axis=1, keepdims=True))
        power = np.abs(common) ** 2 + TINY
        regional = _average(harmonics, weights)[0]
        loading = np.sum((regional * common.conj()).real, axis=0) / power.sum()
        padded = np.pad(common_noise, ((1, 1), (0, 0)), "edge")
        smoothed = (padded[:-2] + 2 * padded[1:-1] + padded[2:]) / 4  # over adjacent harmonics
        common = common * self._signal_share(smoothed / power)

        own, noise = _average(harmonics - shared * loading, weights)
        # Few cycles give a rough variance, so it is taken as a harmonic's factor times a region's.
        by_harmonic = noise.mean(axis=1, keepdims=True) + TINY
        noise = by_harmonic * np.mean(noise / by_harmonic, axis=0)
        strength = self._strength(np.abs(own) ** 2 - noise)
        kept = unit * (common * loading + own * strength / (strength + noise + TINY))
        return SeasonalPattern(kept, sp, cycle)

    def long_pattern(self, history: FloatArray, cycle: int, sp: int) -> tuple[FloatArray, float]:
        """A cycle too long for the candidates' window, such as the year in days.

        Returned are the pattern (cycle, regions) of the next one, apart from the cycle `sp`, and
        the share of the cycles' variance that repeats.
        """
        periods, size = history.shape
        if (count := min(periods // cycle, ForecastConstants.cycles_seen)) < 2:
            return np.zeros((cycle, size)), 0.0
        cycles = self._less_short_cycle(history[-count * cycle :], sp).reshape(count, cycle, size)
        slopes = np.gradient(cycles.mean(axis=1), axis=0)[:, None] / cycle
        harmonics = np.fft.rfft(cycles - slopes * np.arange(cycle)[:, None], axis=1)
        orders = self._orders(harmonics, cycle, sp)
        unit, mean, noise, repeats = _repetition(harmonics[:, orders])
        strength, mean_noise = self._strength(repeats), noise.mean(axis=1, keepdims=True) / count
        shrunk = np.zeros(harmonics.shape[1:], dtype=complex)
        shrunk[orders] = unit * mean * strength / (strength + mean_noise + TINY)
        pattern = np.fft.irfft(shrunk, cycle, axis=0)
        return pattern, float(repeats.sum() / (repeats.sum() + noise.sum() + TINY))

    def _suffices(self, history: ScaledHistory) -> bool:
        return len(history.values) >= history.sp

    def _discount(self, harmonics: ComplexArray, reliability: FloatArray) -> tuple[float, float]:
        if len(harmonics) < SEVERAL:
            return 0.0, float(DISCOUNTS.mean())
        return best_discount(harmonics, reliability, reliability[2:].mean(axis=1))

    def _signal_share(self, noise_share: FloatArray) -> FloatArray:
        return np.maximum(1 - noise_share, 0)

    def _strength(self, excess: FloatArray) -> FloatArray:
        """From each harmonic's power less its noise: midway between a region's and the panel's."""
        return (excess.mean(axis=1, keepdims=True).clip(0) + excess.clip(0)) / 2

    def _less_short_cycle(self, values: FloatArray, sp: int) -> FloatArray:
        means = np.array([values[season::sp].mean(axis=0) for season in range(sp)])
        return values - means[np.arange(len(values)) % sp]

    def _orders(self, harmonics: ComplexArray, cycle: int, sp: int) -> IntArray:
        """As many as lower the expected error. A narrow peak, or a week of hours, needs many."""
        _, _, noise, repeats = _repetition(harmonics[:, 1:])
        gains = np.cumsum(np.sum(repeats - noise / len(harmonics), axis=1))
        return np.arange(1, len(gains) + 1)[: max(gains.argmax() + 1, _SMOOTH_HARMONICS)]


def best_discount(
    harmonics: ComplexArray, reliability: FloatArray, weights: FloatArray
) -> tuple[float, float]:
    """The least loss with which past cycles predicted the next one, and its discount.

    The `weights` are of the cycles from the third on.
    """
    parts = np.concatenate([harmonics.real, harmonics.imag], axis=1)
    weighted = (parts * reliability[:, None]).reshape(len(parts), -1)
    ages = np.arange(1, len(parts) - 1)[:, None] - np.arange(len(parts))

    def loss(discount: float) -> float:
        shares = (ages >= 0) * discount ** ages.clip(0)
        errors = (shares @ weighted).reshape(parts[2:].shape)
        errors /= (shares @ reliability)[:, None]
        errors -= parts[2:]
        sizes = np.sqrt(np.einsum("ckr,ckr->cr", errors, errors) / harmonics.shape[1])
        return round(float(weights @ sizes.mean(axis=1)), 9)

    return min(((loss(discount), discount) for discount in DISCOUNTS), key=lambda pair: pair[0])


def _repetition(harmonics: ComplexArray) -> tuple[FloatArray, ComplexArray, FloatArray, FloatArray]:
    """Each region's unit; in that, the cycles' mean, their variance, and the power that repeats."""
    scaled = harmonics / (unit := np.abs(harmonics).mean(axis=(0, 1)) + TINY)
    mean, noise = scaled.mean(axis=0), scaled.var(axis=0, ddof=1)
    return unit, mean, noise, np.abs(mean) ** 2 - noise / len(harmonics)


def _cycles(history: ScaledHistory) -> tuple[ComplexArray, FloatArray]:
    """The harmonics (cycles, harmonics, regions) of each cycle less its trend, and its weight."""
    sp, (steps, observed) = history.sp, history.steps
    if len(steps) < sp:  # just one cycle cannot show a trend, so it is taken to close
        steps, observed = np.vstack([-steps.sum(axis=0), steps]), np.vstack([observed[0], observed])
    missing = -len(steps) % sp
    if missing > sp // 2 and len(steps) > 2 * sp:
        steps, observed = steps[sp - missing :], observed[sp - missing :]
    elif missing:  # the first cycle borrows its start from the second
        steps = np.vstack([steps[sp - missing : sp], steps])
        observed = np.vstack([np.zeros_like(observed[:missing]), observed])
    steps = steps.reshape(-1, sp, steps.shape[1])
    shapes = np.cumsum(steps - steps.mean(axis=1, keepdims=True), axis=1)
    harmonics = np.fft.rfft(shapes, axis=1)[:, 1:]
    reliability = observed.reshape(steps.shape).mean(axis=1) + 1e-6
    if len(steps) > 2:  # a cycle far from the others, such as a collapse, counts for less
        parts = np.concatenate([harmonics.real, harmonics.imag], axis=1)
        parts -= masked_median(parts, np.ones(parts.shape, dtype=bool))
        distance = np.einsum("ckr,ckr->cr", parts, parts) / harmonics.shape[1]
        distance /= np.maximum(np.median(distance, axis=0), 0.01 * distance.mean(axis=0)) + TINY**2
        # The geometric mean of the region's distance and the panel's.
        distance = np.sqrt(distance * np.median(distance, axis=1, keepdims=True))
        reliability /= np.maximum(distance / _OUTLYING_CYCLE, 1)
    return harmonics, reliability


def _average(harmonics: ComplexArray, weights: FloatArray) -> tuple[ComplexArray, FloatArray]:
    """The mean (harmonics, regions) under `weights` (cycles, regions), and its variance."""
    mean, share = np.einsum("cr,ckr->kr", weights, harmonics), np.sum(weights**2, axis=0)
    scatter = np.einsum("cr,ckr->kr", weights, np.abs(harmonics - mean) ** 2)
    return mean, scatter * share / np.maximum(1 - share, 0.05)
