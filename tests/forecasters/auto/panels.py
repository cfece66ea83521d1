"""Simulated panels whose future is known, and what the tests read of a forecast."""

import numpy as np
import pandas as pd

YEAR = range(1, 13)


def visitors(periods=108, freq="M", cycle=12, seed=0):
    rng, time = np.random.default_rng(seed), np.arange(periods)[:, None]
    common = 0.02 * rng.normal(size=(periods, 1)) + 0.4 * np.sin(2 * np.pi * time / cycle)
    logs = np.linspace(4, 8, 10) + 0.002 * time + common + 0.03 * rng.normal(size=(periods, 10))
    return pd.DataFrame(np.exp(logs), pd.period_range("2012-01-02", periods=periods, freq=freq))


def epidemics(peaks, seed=0):
    """Weekly cases, in waves that peak in these weeks. The last is over at the end."""
    rng, time = np.random.default_rng(seed), np.arange(peaks[-1] + 20)[:, None]
    waves = np.exp(-(((time - np.array(peaks)) / 4) ** 2) / 2).sum(axis=1, keepdims=True)
    cases = rng.poisson(np.linspace(300, 3000, 10) * (0.03 + waves))
    return pd.DataFrame(cases * 1.0, pd.period_range("2015-07-05", periods=len(time), freq="W"))


def interval(model, steps=YEAR):
    """The lower and the upper 90% bounds (steps, regions)."""
    return np.moveaxis(model.predict_interval(steps).to_numpy().reshape(len(steps), -1, 2), 2, 0)


def width(model):
    return np.diff(interval(model), axis=0).sum()


def relative_error(forecast, truth):
    return np.abs(np.asarray(forecast) - np.asarray(truth)).sum() / np.asarray(truth).sum()
