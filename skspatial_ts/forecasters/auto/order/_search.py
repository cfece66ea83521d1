"""Try forms at earlier origins."""

from collections.abc import Callable, Sequence
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...._parallel import recorded_warnings, run_jobs
from ...._typing import FloatArray, IntArray
from ....panel._gaps import fill_gaps
from ....panel._panel import resized
from ....panel._sample import Sample
from ....panel._transformation import untransform
from ....solvers.estimation._masked import masked_mean
from ...base._plausibility import implausible
from ..combination._ensemble import EnsembleForecast
from ..members._member import ValidationData
from ._criterion import Criterion, Trial
from ._forms import Form, Forms, describe, has_lags


def forecast_of(model: Any, sample: Sample, rows: IntArray) -> FloatArray:
    """A fitted `model`'s medians of y, not below zero where y has never been."""
    location = model._location(model._prepare(sample.panel), rows)
    low = np.where(sample.non_negative, 0, -np.inf)
    return np.maximum(untransform(location, model.transformation), low)


def mean_of(forecasts: FloatArray) -> EnsembleForecast:
    """Of those (forms, rows, regions) that are not NaN."""
    seen = ~np.isnan(forecasts)
    mean = masked_mean(np.nan_to_num(forecasts), seen)
    spread = masked_mean(np.nan_to_num(np.abs(forecasts - mean)), seen)
    return EnsembleForecast(mean, spread)


@dataclass(frozen=True, eq=False)
class Search:
    """`model` is the one for trials, and `places` those of the origins that choose."""

    model: Any
    data: ValidationData
    places: IntArray
    steps: int  # that are forecast, even where the history is too short to test so many
    n_jobs: int | None
    verbose: bool | None

    def ranking(self, forms: Forms, n_best: int) -> tuple[list[Trial], Criterion]:
        """Best first."""
        sample, sp = self.data.history.sample, self.data.history.sp
        first = forms.first(sp, float(np.nanmin(sample.panel.values)))
        trials = self._trials([(form, form) for form in first])
        # Forms without lags never read the weights, and so would hide a fault in them.
        lagged = [form for form in first if has_lags(form)] or first
        if not any(trial.form in lagged for trial in trials):
            simplest = f"The simplest form ({describe(lagged[0])}) cannot be fitted"
            raise ValueError(f"{simplest}. {self.refusal(lagged[0])}")
        naive = Trial({}, self._errors(self._naive), self._naive(sample), {})
        tests = [self.data.origins.folds[place].test for place in self.places]
        criterion = Criterion(trials, naive, tests, self.data)
        best = [trial.form for trial in criterion.ranked(trials)[:n_best]]
        variants = [(variant, form) for form in best for variant in forms.variants(form, sp)]
        return criterion.ranked(trials + self._trials(variants)), criterion

    def errors_of_mean(self, forms: Sequence[Form]) -> EnsembleForecast:
        """(origins, steps, regions) in y's units, at all the origins; with their disagreement."""
        jobs = [(forms, end) for end in self.data.origins.ends.tolist()]
        means = run_jobs(self._mean_from, jobs, self.n_jobs, self.verbose, "Calibrating")
        both = np.swapaxes([mean[:2] for mean in means], 0, 1)
        values, spread = both[:, :, : self.data.origins.horizon]
        return EnsembleForecast(self.data.errors(values) * self.data.scale, spread)

    def refusal(self, form: Form) -> str:
        """Why it cannot be fitted to the whole history, if so."""
        try:
            self._forecast(form, self.data.history.sample)
        except ValueError as error:
            return str(error)
        return ""

    def _trials(self, jobs: list[tuple[Form, Form]]) -> list[Trial]:
        results = run_jobs(self._trial, jobs, self.n_jobs, self.verbose, "Trying forms")
        return [trial for trial in results if trial]

    def _trial(self, form: Form, original: Form) -> Trial | None:
        if np.isnan(forecast := self._attempt(form, self.data.history.sample)).all():
            return None
        return Trial(form, self._errors(partial(self._attempt, form)), forecast, original)

    def _errors(self, forecast: Callable[[Sample], FloatArray]) -> list[FloatArray]:
        sample, errors = self.data.history.sample, []
        for train, test in (self.data.origins.folds[place] for place in self.places):
            end = int(train[-1]) + 1
            values = forecast(sample.window(int(train[0]), end))[test - end]
            errors.append((values - sample.panel.values[test]) / self.data.scale)
        return errors

    def _naive(self, window: Sample) -> FloatArray:
        sp = self.data.history.sp
        cycle = window.levels[-sp if sp <= window.periods else -1 :]
        return np.resize(cycle, (self.steps, window.size))

    def _mean_from(self, forms: Sequence[Form], end: int) -> EnsembleForecast:
        """A form that was absurd then would not have been chosen then.

        Where none is left, as in a short window, the naive forecast's errors stand in.
        """
        window = self.data.history.sample.window(0, end)
        forecasts = np.array([self._attempt(form, window) for form in forms])
        for values in forecasts:
            values[implausible(window, end + np.arange(len(values)), values)] = np.nan
        return mean_of(np.where(np.isnan(forecasts).all(axis=0), self._naive(window), forecasts))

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
