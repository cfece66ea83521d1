"""Any sktime forecaster as a member. Whatever goes wrong in it costs only a warning."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from ...._checks import listing, warn
from ...._parallel import recorded_warnings, run_jobs
from ...._typing import FloatArray, IntArray
from ....exceptions import DataWarning
from ....panel._frames import long_index
from ....panel._gaps import fill_gaps
from ....panel._sample import Sample
from ...base._forecaster import PanelForecaster
from .._constants import ForecastConstants
from ..cleaning._history import CleanHistory
from ._member import Member, MemberForecast, Validation, ValidationData


@dataclass(frozen=True, eq=False)
class GivenMember(Member):
    """It is fitted afresh at each origin and at each update.

    Many forecasters ignore new values when their parameters are kept, and none takes revisions.
    """

    name: str
    forecaster: Any
    steps: int = 1  # for which it is fitted, if it must know them then

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def validate(self, data: ValidationData) -> Validation | None:
        history, origins = data.history, data.origins
        member = replace(self, steps=origins.horizon)
        windows = [history.sample.window(train[0], train[-1] + 1) for train, _ in origins.folds]
        jobs = [(member, window, history.sp) for window in windows]
        results = run_jobs(_at_origin, jobs, history.n_jobs, history.verbose, self.name)
        if failures := [result for result in results if isinstance(result, str)]:
            self._warn(f"failed at {len(failures)} of {len(results)} earlier origins", failures[-1])
            if 2 * len(failures) > len(results):
                return None
        blank = np.full((origins.horizon, history.sample.size), np.nan)
        forecasts = np.array([[blank if isinstance(one, str) else one for one in results]])
        return Validation(replace(self, steps=origins.far), data.errors(forecasts))

    def fit(self, history: CleanHistory) -> Self | None:
        """Its forecasts will be trusted, so one is tried."""
        try:
            fitted = self._fitted(history.sample, history.sp)
        except Exception as error:
            self._warn("could not be fitted", repr(error))
            return None
        trial = fitted.forecast(history.with_covariates_held(self.steps), 1).values
        return None if np.isnan(trial).all() else fitted

    update = fit

    def forecast(self, history: CleanHistory, horizon: int) -> MemberForecast:
        sample, values = history.sample, np.full((horizon, history.sample.size), np.nan)
        try:
            values = self._predicted(sample, horizon)
        except Exception as error:
            self._warn("could not forecast", repr(error))
            return MemberForecast(values[None])
        low, high = np.nanmin(sample.panel.values, axis=0), np.nanmax(sample.panel.values, axis=0)
        margin = history.constants.explosion * (high - low)
        if (unsound := ~((low - margin <= values) & (values <= high + margin))).any():
            exist = sample.panel.calendar.exist(sample.periods + np.arange(horizon))
            if (named := unsound & exist[:, None] & ~sample.constant).any():
                regions, step = sample.regions[named.any(axis=0)], named.any(axis=1).argmax() + 1
                self._warn(f"has no forecast, or a wild one, from step {step}", listing(regions))
        return MemberForecast(np.where(unsound, np.nan, values)[None])

    def strength(self, reach: FloatArray, constants: ForecastConstants) -> FloatArray:
        return np.ones(len(reach))

    def _fitted(self, sample: Sample, sp: int) -> Self:
        frames, forecaster = _Frames.of(self.forecaster, sample), self.forecaster.clone()
        values, rows = sample.panel.values, frames.existing(np.arange(sample.periods))
        if not forecaster.get_tag("capability:missing_values"):
            values = fill_gaps(values, sp)
        fh = range(1, self.steps + 1) if forecaster.get_tag("requires-fh-in-fit") else None
        forecaster.fit(frames.y(values, rows), frames.X(rows), fh=fh)
        return replace(self, forecaster=forecaster)

    def _predicted(self, sample: Sample, horizon: int) -> FloatArray:
        frames, fixed = _Frames.of(self.forecaster, sample), "requires-fh-in-fit"
        steps = self.steps if self.forecaster.get_tag(fixed) else horizon
        rows = frames.existing(sample.periods + np.arange(steps))
        fh = ForecastingHorizon(frames.times(rows), False) if frames.ours else range(1, steps + 1)
        predicted = self.forecaster.predict(fh, frames.X(rows))
        values = np.full((max(horizon, steps), sample.size), np.nan)
        values[np.ix_(rows - sample.periods, frames.columns)] = frames.read(predicted, rows)
        low = np.where(sample.non_negative, 0, -np.inf)
        return np.where(np.isfinite(values), np.maximum(values, low), np.nan)[:horizon]

    def _warn(self, problem: str, detail: str) -> None:
        warn(
            f"The member {self.name!r} {problem} ({detail}), so the other members stand in.",
            DataWarning,
        )


def _at_origin(member: GivenMember, window: Sample, sp: int) -> FloatArray | str:
    """The forecasts (steps, regions), or what went wrong."""
    try:
        with recorded_warnings():  # the last fit gives those that matter
            return member._fitted(window, sp)._predicted(window, member.steps)
    except Exception as error:
        return repr(error)


class _Frames(NamedTuple):
    """A sample as the frames that a forecaster takes: wide, unless X differs between regions."""

    sample: Sample
    columns: IntArray  # the regions that have a value, in the order of their labels
    ours: bool  # only our forecasters know calendars that skip periods, and flows
    uses_X: bool
    long: bool

    @classmethod
    def of(cls, forecaster: Any, sample: Sample) -> Self:
        covariates = sample.panel.covariates.values()
        uses_X = bool(covariates) and forecaster.get_tag("capability:exogenous")
        long = uses_X and any(x.shape[1] > 1 for x in covariates)
        columns = sample.order[sample.observed[:, sample.order].any(axis=0)]
        return cls(sample, columns, isinstance(forecaster, PanelForecaster), uses_X, long)

    @property
    def labels(self) -> pd.Index:
        regions = self.sample.regions[self.columns]
        return regions if self.ours or regions.nlevels == 1 else pd.RangeIndex(len(regions))

    def existing(self, rows: IntArray) -> IntArray:
        return rows[self.sample.panel.calendar.exist(rows)] if self.ours else rows

    def times(self, rows: IntArray) -> pd.Index:
        calendar = self.sample.panel.calendar
        plain = calendar.step == 1 and calendar.slots is None and not calendar.local
        return calendar.labels(rows) if self.ours or plain else pd.Index(rows)

    def y(self, values: FloatArray, rows: IntArray) -> pd.DataFrame:
        if self.long:
            return self._stacked({"y": values}, rows)
        return pd.DataFrame(values[np.ix_(rows, self.columns)], self.times(rows), self.labels)

    def X(self, rows: IntArray) -> pd.DataFrame | None:
        if not self.uses_X:
            return None
        covariates = self.sample.covariates(self.sample.horizon(rows))
        if self.long:
            return self._stacked(covariates, rows)
        return pd.DataFrame({name: x[rows, 0] for name, x in covariates.items()}, self.times(rows))

    def read(self, forecast: pd.DataFrame, rows: IntArray) -> FloatArray:
        """(rows, columns)."""
        if not self.long:
            return forecast.loc[:, self.labels].to_numpy(dtype=float)
        values = forecast.reindex(long_index(self.labels, self.times(rows))).to_numpy(dtype=float)
        return values.reshape(-1, len(rows)).T

    def _stacked(self, variables: dict[str, FloatArray], rows: IntArray) -> pd.DataFrame:
        columns = {name: x[np.ix_(rows, self.columns)].T.ravel() for name, x in variables.items()}
        return pd.DataFrame(columns, long_index(self.labels, self.times(rows)))
