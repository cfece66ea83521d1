"""Score forms by their errors at earlier origins, and by how far their forecasts stray now.

A form that carried a recovery forward did well while it lasted, and only its present forecast shows
that it now runs away. So its distance from the naive forecast counts beside the past errors, and
the more so the fewer periods those were measured on.
"""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...._typing import FloatArray, IntArray
from ..members._member import ValidationData, mean_absolute
from ._forms import Form

_DISTANCE_WEIGHT = 0.05  # of its square, beside the past errors of one whole horizon
_TINY = 1e-9  # keeps ratios of perfect forecasts finite


class Trial(NamedTuple):
    """A form that could be fitted to the whole history. Its errors are scaled as for MASE."""

    form: Form
    errors: list[FloatArray]  # by origin (steps, regions); NaN where it could not be fitted
    forecast: FloatArray  # (steps, regions) from the whole history
    original: Form  # of which it is a variant, or itself


class Criterion:
    """The `field` of forms sets the middle error. `tests` holds each origin's rows."""

    def __init__(
        self, field: Sequence[Trial], naive: Trial, tests: Sequence[IntArray], data: ValidationData
    ) -> None:
        errors = np.array([_by_origin([trial]) for trial in field])
        self.tested = tested = ~np.isnan(errors).all(axis=0)
        self.middle, self.best = np.nanquantile(errors[:, tested], [0.5, 0], 0).reshape(2, -1)
        # Later origins count for more, and so do those that are tested on more steps.
        weights = np.sqrt([len(test) for test in tests]) * np.arange(1, len(tested) + 1)
        self.weights = weights[tested] / weights[tested].sum()
        rows = {row for test in compress(tests, tested) for row in test}
        self.horizons = max(len(rows), 1) / len(naive.forecast)
        self.unit = data.scale * (_by_origin([naive])[tested] @ self.weights if tested.any() else 1)
        self.naive = naive.forecast

    def error(self, trials: Sequence[Trial]) -> float:
        """The past error of their mean, over the middle form's."""
        own = _by_origin(trials)[self.tested]
        # Seasonal forms need a long history, so one that could not be tested ties with the best.
        relative = np.where(np.isnan(own), self.best, own) / self.middle
        return float(relative @ self.weights) if self.tested.any() else np.nan

    def measured_error(self, trial: Trial) -> float:
        """NaN if no origin could test it."""
        return np.nan if np.isnan(_by_origin([trial])).all() else self.error([trial])

    def distance(self, trials: Sequence[Trial]) -> float:
        """Of their mean from the naive forecast, in that one's past errors."""
        gaps = np.abs(np.mean([trial.forecast for trial in trials], 0) - self.naive) / self.unit
        return float(np.sqrt(np.mean(gaps.clip(max=1e140) ** 2)))

    def score(self, trials: Sequence[Trial]) -> float:
        """Of their mean."""
        penalty = self.distance(trials) ** 2 / self.horizons
        score = np.nan_to_num(self.error(trials)) + _DISTANCE_WEIGHT * penalty
        return round(float(score), 6)  # rounding errors, as from other units, must not decide ties

    def ranked(self, trials: Sequence[Trial]) -> list[Trial]:
        return sorted(trials, key=lambda trial: self.score([trial]))


def _by_origin(trials: Sequence[Trial]) -> FloatArray:
    """The MASE of their mean."""
    origins = zip(*(trial.errors for trial in trials), strict=True)
    return np.array([mean_absolute(np.mean(errors, axis=0)) for errors in origins]) + _TINY
