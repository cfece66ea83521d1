"""Seasonal patterns that borrow strength across regions."""

import numpy as np
from scipy import signal

from ..._typing import BoolArray, ComplexArray, FloatArray
from ...solvers.estimation._masked import TINY, masked_mean, typical_size
from ._series import Series

_MEMORIES = (1.0, 0.85, 0.7, 0.55, 0.4)  # a cycle's weight relative to the next one's


def seasonal_pattern(series: Series, periods: int) -> FloatArray:
    """The additive pattern (periods, regions).

    Each past cycle gives a noisy copy of it. The copies are averaged, recent and ordinary ones
    weighing more, and split into a part common to the panel and a part of each region. Every
    harmonic of both is then shrunk by its noise, so a pattern that is not there comes out flat.
    """
    sp, (length, size) = series.sp, series.values.shape
    if sp < 2 or length < sp + 3:
        return np.zeros((periods, size))
    harmonics, trust = _cycles(series)
    unit = np.sqrt(np.mean(np.abs(harmonics) ** 2, axis=(0, 1))) + TINY
    harmonics = harmonics / unit
    weights = trust * _memory(harmonics, trust) ** np.arange(len(trust))[::-1, None]
    weights /= weights.sum(axis=0)

    shared = harmonics.mean(axis=2, keepdims=True)
    common, common_noise = _average(shared, weights.mean(axis=1, keepdims=True))
    power = np.abs(common) ** 2 + TINY
    loading = np.sum((_average(harmonics, weights)[0] * common.conj()).real, axis=0) / power.sum()
    padded = np.pad(common_noise, ((1, 1), (0, 0)), "edge")
    common = common * np.maximum(1 - 0.2 * (padded[:-2] + 2 * padded[1:-1] + padded[2:]) / power, 0)

    own, noise = _average(harmonics - shared * loading, weights)
    by_harmonic = noise.mean(axis=1, keepdims=True) + TINY
    noise = by_harmonic * np.mean(noise / by_harmonic, axis=0)
    excess = np.abs(own) ** 2 - noise
    strength = 0.6 * excess.mean(axis=1, keepdims=True).clip(0) + 0.4 * excess.clip(0)
    kept = unit * (common * loading + own * strength / (strength + noise + TINY))
    pattern = np.fft.irfft(np.vstack([np.zeros(size), kept]), sp, axis=0)
    return pattern[(np.arange(periods) - length) % sp]


def _cycles(series: Series) -> tuple[ComplexArray, FloatArray]:
    """The harmonics (cycles, harmonics, regions) of each cycle less its trend, and its weight."""
    sp, (steps, real) = series.sp, series.steps
    lacking = -len(steps) % sp
    if lacking > sp // 2 and len(steps) > 2 * sp:
        steps, real = steps[sp - lacking :], real[sp - lacking :]
    elif lacking:  # the first cycle borrows its start from the second
        steps = np.vstack([steps[sp - lacking : sp], steps])
        real = np.vstack([np.zeros_like(real[:lacking]), real])
    steps = steps.reshape(-1, sp, steps.shape[1])
    shapes = np.cumsum(steps - steps.mean(axis=1, keepdims=True), axis=1)
    harmonics, trust = (
        np.fft.rfft(shapes, axis=1)[:, 1:],
        real.reshape(steps.shape).mean(axis=1) + 1e-6,
    )
    if len(steps) > 2:  # a cycle far from the others, such as a collapse, counts for less
        middle = np.median(harmonics.real, axis=0) + 1j * np.median(harmonics.imag, axis=0)
        distance = np.mean(np.abs(harmonics - middle) ** 2, axis=1)
        distance /= np.maximum(np.median(distance, axis=0), 0.01 * distance.mean(axis=0)) + TINY**2
        trust /= np.maximum(np.sqrt(distance * np.median(distance, axis=1, keepdims=True)) / 2, 1)
    return harmonics, trust


def _memory(harmonics: ComplexArray, trust: FloatArray) -> float:
    """The memory with which past cycles best predicted the next one."""
    if len(trust) < 4:
        return 0.6
    relevance = 0.85 ** np.arange(len(trust) - 2)[::-1] * trust[2:].mean(axis=1)

    def loss(memory: float) -> float:
        totals = signal.lfilter([1], [1, -memory], harmonics * trust[:, None], axis=0)
        means = totals / signal.lfilter([1], [1, -memory], trust, axis=0)[:, None]
        errors = np.sqrt(np.mean(np.abs(harmonics[2:] - means[1:-1]) ** 2, axis=1))
        return round(float(relevance @ errors.mean(axis=1)), 9)

    return min(_MEMORIES, key=loss)


def _average(harmonics: ComplexArray, weights: FloatArray) -> tuple[ComplexArray, FloatArray]:
    """The weighted mean over cycles, and its sampling variance."""
    mean, share = np.einsum("cr,ckr->kr", weights, harmonics), np.sum(weights**2, axis=0)
    scatter = np.einsum("cr,ckr->kr", weights, np.abs(harmonics - mean) ** 2)
    return mean, scatter * share / np.maximum(1 - share, 0.05)


def detect_period(values: FloatArray, seen: BoolArray) -> int:
    """The shortest lag at which the panel's changes clearly repeat; 1 if there is none."""
    steps, real = np.diff(values, axis=0), seen[1:] & seen[:-1]
    steps = (steps - masked_mean(steps, real)) * real
    steps = np.clip(steps / typical_size(steps, real), -4, 4)
    lags = np.arange(1, min(len(steps) // 3, 60) + 2)
    if len(lags) < 4 or not steps.any():
        return 1
    acf = np.array([np.mean(steps[lag:] * steps[:-lag]) for lag in lags]) / np.mean(steps**2)
    # A trend correlates at every lag; a season stands out from the trough before it.
    height = np.minimum(acf, acf - np.minimum.accumulate(acf))[1:-1]
    peaks = (acf[1:-1] > acf[:-2]) & (acf[1:-1] >= acf[2:])
    clear = peaks & (height > max(0.2 + 2 / np.sqrt(len(steps)), 0.8 * height.max()))
    return int(lags[1:-1][clear][0]) if clear.any() else 1
