"""Rank forms by their errors at earlier origins, and by how far their forecasts stray now.

A form that carried a recovery forward did well while it lasted, and only its present forecast shows
that it now runs away. So its distance from a reasonable forecast counts beside the past errors.
"""

from collections.abc import Sequence
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...._parallel import recorded_warnings, run_jobs
from ...._typing import FloatArray, IntArray
from ....panel._gaps import fill_gaps
from ....panel._panel import resized
from ....panel._sample import Sample
from ....panel._transformation import untransform
from ...base._plausibility import implausible
from ..members._member import ValidationData, mean_absolute
from ._forms import Form, Forms

_DISTANCE_WEIGHT = 0.2  # beside the past errors


class Trial(NamedTuple):
    """A form that could be fitted to the whole history."""

    form: Form
    errors: FloatArray  # MASE by origin; NaN where it could not be fitted
    forecast: FloatArray  # (steps, regions) from the whole history
    original: Form  # of which it is a variant, or itself


class Scored(NamedTuple):
    trial: Trial
    error: float  # its past errors, over the middle form's
    distance: float  # of its forecast from a reasonable one, over that same error

    @property
    def score(self) -> float:
        return float(np.nan_to_num(self.error)) + _DISTANCE_WEIGHT * self.distance


def forecast_of(model: Any, sample: Sample, rows: IntArray) -> FloatArray:
    """A fitted `model`'s medians of y, not below zero where y has never been."""
    location = model._location(model._prepare(sample.panel), rows)
    low = np.where(sample.non_negative, 0, -np.inf)
    return np.maximum(untransform(location, model.transformation), low)


@dataclass(frozen=True, eq=False)
class Search:
    """`model` is the one for trials, and `places` those of the origins that choose."""

    model: Any
    data: ValidationData
    places: IntArray
    steps: int  # that are forecast, even where the history is too short to test so many
    n_jobs: int | None
    verbose: bool | None

    def ranking(self, forms: Forms, n_best: int) -> list[Scored]:
        """Best first. If no form can be fitted, it raises the simplest one's error."""
        history = self.data.history
        first = forms.first(history.sp, float(np.nanmin(history.sample.panel.values)))
        if not (trials := self._trials([(form, form) for form in first])):
            self._forecast(first[0], history.sample)
        best = self._scored(trials, trials)[:n_best]
        pairs = [(one.trial.form, history.sp) for one in best]
        variants = [(variant, form) for form, sp in pairs for variant in forms.variants(form, sp)]
        return self._scored(trials + self._trials(variants), trials)

    def errors_of_mean(self, forms: Sequence[Form]) -> FloatArray:
        """(origins, steps, regions) in y's units, at all the origins."""
        jobs = [(forms, end) for end in self.data.origins.ends.tolist()]
        means = run_jobs(self._mean_from, jobs, self.n_jobs, self.verbose, "Calibrating")
        return self.data.errors(np.array(means)[:, : self.data.origins.horizon]) * self.data.scale

    def _trials(self, jobs: list[tuple[Form, Form]]) -> list[Trial]:
        results = run_jobs(self._trial, jobs, self.n_jobs, self.verbose, "Trying forms")
        return [trial for trial in results if trial]

    def _trial(self, form: Form, original: Form) -> Trial | None:
        sample, origins = self.data.history.sample, self.data.origins
        if np.isnan(forecast := self._attempt(form, sample)).all():
            return None
        errors = []
        for train, test in (origins.folds[place] for place in self.places):
            end = int(train[-1]) + 1
            values = self._attempt(form, sample.window(int(train[0]), end))[test - end]
            errors.append(mean_absolute((values - sample.panel.values[test]) / self.data.scale))
        return Trial(form, np.array(errors), forecast, original)

    def _mean_from(self, forms: Sequence[Form], end: int) -> FloatArray:
        """A form that was absurd then would not have been chosen then."""
        window = self.data.history.sample.window(0, end)
        forecasts = np.array([self._attempt(form, window) for form in forms])
        for values in forecasts:
            values[implausible(window, end + np.arange(len(values)), values)] = np.nan
        counts = np.sum(~np.isnan(forecasts), axis=0)
        return np.nansum(forecasts, axis=0) / np.where(counts, counts, np.nan)

    def _attempt(self, form: Form, window: Sample) -> FloatArray:
        try:
            return self._forecast(form, window)
        except ValueError:  # as from too short a window
            return resized(np.empty((0, window.size)), self.steps)

    def _forecast(self, form: Form, window: Sample) -> FloatArray:
        model, panel = copy(self.model), window.panel
        if model._slow_with_gaps and window.has_gaps:
            filled = fill_gaps(panel.values, self.data.history.sp)
            panel = replace(panel, values=np.fmax(filled, np.fmin.reduce(panel.values, axis=0)))
        vars(model).update(form, _notes=[], _panel=panel, _training_panel=panel)
        if hasattr(model, "random_state"):  # a generator must give every fit the same draws
            model.random_state = deepcopy(model.random_state)
        with recorded_warnings():  # the final fit gives those that matter
            model._estimate(model._prepare(panel))
            return forecast_of(model, window, window.periods + np.arange(self.steps))

    def _scored(self, trials: list[Trial], field: list[Trial]) -> list[Scored]:
        """The `field` sets the middle error and the reasonable forecasts."""
        errors = np.array([trial.errors for trial in field]) + 1e-9
        tested = ~np.isnan(errors).all(axis=0)
        # Seasonal forms need a long history, so one that could not be tested ties with the best.
        middle, untested = np.nanquantile(errors[:, tested], [0.5, 0], 0).reshape(2, -1)
        # Later origins count for more, and so do those that are tested on more steps.
        steps = np.array([len(self.data.origins.folds[place].test) for place in self.places])
        weights = (np.arange(1, len(steps) + 1) * np.sqrt(steps))[tested]
        weights /= weights.sum()
        unit = float(middle @ weights) if tested.any() else 1.0

        low, high = self._reasonable(field)

        def scored(trial: Trial) -> Scored:
            own = trial.errors[tested] + 1e-9
            error = (np.where(np.isnan(own), untested, own) / middle) @ weights
            gaps = np.abs(trial.forecast - trial.forecast.clip(low, high)) / self.data.scale
            distance = np.sqrt(np.mean(gaps.clip(max=1e140) ** 2)) / unit
            return Scored(trial, float(error) if tested.any() else np.nan, float(distance))

        # Rounding errors, as from a change of units, must not decide ties.
        return sorted(map(scored, trials), key=lambda one: round(one.score, 6))

    def _reasonable(self, field: list[Trial]) -> FloatArray:
        """(2, steps, regions): from the forms' median forecast to the seasonal naive one."""
        sample, sp = self.data.history.sample, self.data.history.sp
        median = np.median([trial.forecast for trial in field], axis=0)
        # Half of the forms may run away together.
        median = median.clip(sample.levels.min(axis=0), sample.levels.max(axis=0))
        cycle = sample.levels[-sp if sp <= sample.periods else -1 :]
        return np.sort([median, np.resize(cycle, median.shape)], axis=0)
