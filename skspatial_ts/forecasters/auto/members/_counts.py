"""The endemic-epidemic model as a member on small counts. On large ones it does not help."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ...._typing import FloatArray
from ....panel._panel import resized
from ....panel._sample import Sample
from ....solvers.linalg._operator import Operator
from ...counts._fitting import fit_process
from ...counts._form import Form, default_harmonics, default_lags, fitted_periods
from ...counts._mixture import Mixture
from ...counts._outliers import isolated_spikes
from ...counts._process import Process
from ..cleaning._history import CleanHistory
from ._member import SHARE_SPREAD, Member, MemberForecast, Validation, ValidationData

COUNT_MODEL = "endemic-epidemic"
_LARGEST_MEDIAN, _LARGEST, _ROUNDING = 10, 1e6, 1e-6  # in cases
_FEWEST_PERIODS, _MOST_CELLS = 40, 1_000_000
_USUAL_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class CountMember(Member):
    period: float
    neighbours: Operator | None
    unit: float = 1.0  # the value of one case
    process: Process | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return (COUNT_MODEL,)

    def validate(self, data: ValidationData) -> Validation | None:
        history, ends, horizon = data.history, data.origins.ends, data.origins.horizon
        if not (unit := _count_unit(history.sample, ends[0])):
            return None
        member = replace(self, unit=unit).fit(history.until(ends[0]))
        covariates = _ordered(history, horizon)
        forecasts = [member._medians(history, covariates, end, horizon) for end in ends.tolist()]
        return Validation(member, data.errors(np.array([forecasts])))

    def fit(self, history: CleanHistory) -> Self:
        sample, rings = history.sample, []
        if self.neighbours is not None and (links := self.neighbours.links).nnz:
            rings = [self.neighbours.reordered(sample.order)] if links.data.min() >= 0 else []
        harmonics = default_harmonics(periods := fitted_periods(sample.observed), self.period)
        form = Form(default_lags(periods), *harmonics, self.period, rings, 0.0, None)
        cases = _cases(sample, self.unit)
        cases[isolated_spikes(cases)] = np.nan
        cases[0, np.isnan(cases).all(axis=0)] = 0  # a region that starts later
        process = fit_process(cases, _ordered(history, 0), np.isnan(cases), form)[0]
        return replace(self, process=process)

    def forecast(self, history: CleanHistory, horizon: int) -> MemberForecast:
        covariates, end = _ordered(history, horizon), history.sample.periods
        return MemberForecast(self._medians(history, covariates, end, horizon)[None])

    def prior(self, periods: int) -> tuple[ArrayLike, ArrayLike]:
        return _USUAL_SHARE, SHARE_SPREAD

    def _medians(
        self, history: CleanHistory, covariates: list[FloatArray], end: int, horizon: int
    ) -> FloatArray:
        """(horizon, regions) from the rows before `end`, as if the means were known."""
        assert self.process is not None
        past, constants = _cases(history.sample, self.unit)[:end], history.constants
        cases = resized(past, end + horizon)
        cases[: max(end - constants.count_memory, 0)] = self.process.typical
        means = self.process.filled(cases, covariates)[end:]
        mixture = Mixture(means[..., None], np.ones(1), np.array(self.process.psi), np.array(False))
        medians = mixture.ppf(np.array(0.5))
        medians[medians > constants.explosion * np.nanmax(past, initial=1)] = np.nan
        return self.unit * medians[:, history.sample.ranks]


def _count_unit(sample: Sample, first_origin: int) -> float | None:
    """The value of one case, if y holds small counts in any unit."""
    long_enough = sample.periods >= _FEWEST_PERIODS and first_origin > _FEWEST_PERIODS / 2
    if not long_enough or sample.observed.size > _MOST_CELLS:
        return None
    values = sample.panel.values[sample.observed]
    if values.min() < 0 or not values.any() or sample.constant.all():
        return None
    cases = values / (unit := float(values[values > 0].min()))
    whole = cases.max() < _LARGEST and np.abs(cases - cases.round()).max() < _ROUNDING
    return unit if whole and np.median(cases.round()) <= _LARGEST_MEDIAN else None


def _cases(sample: Sample, unit: float) -> FloatArray:
    """In the order of the regions' labels. An update may have brought values that are no counts."""
    return (sample.panel.values[:, sample.order] / unit).round().clip(0)


def _ordered(history: CleanHistory, horizon: int) -> list[FloatArray]:
    sample, covariates = history.sample, history.covariates(horizon)
    return [np.broadcast_to(x, (len(x), sample.size))[:, sample.order] for x in covariates]
