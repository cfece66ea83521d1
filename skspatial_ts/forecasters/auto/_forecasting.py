"""From a fitted ensemble and a history to their forecasts."""

import zlib
from typing import NamedTuple

import numpy as np

from ..._typing import FloatArray, IntArray
from ...exceptions import DataWarning
from ...panel._sample import Sample
from ..base._explanation import Parts
from ..base._location import check_finite
from ..predictive._predictive import Predictive
from . import _settings
from ._constants import ForecastConstants
from ._explanation import parts_of
from ._shock_setting import ShockForecaster
from .cleaning._history import CleanHistory
from .cleaning._running_totals import accumulated, accumulated_scales, increments, starting_values
from .cleaning._shocks import ShockCells, blanked
from .combination._calibration import Bounds, Calibration, Spread
from .combination._ensemble import Ensemble, EnsembleForecast


class AtCutoff(NamedTuple):
    """What a forecast from one history needs, so that it estimates nothing."""

    checksum: int  # of that history
    shocks: ShockCells
    ensemble: Ensemble
    volatility: FloatArray  # (1, regions)
    forecast: EnsembleForecast  # of the judged steps, with X held at its last values


class EnsembleForecaster(ShockForecaster):
    """All that AutoSpatial does once it is fitted. This is what it reads of the fit."""

    _constants: ForecastConstants
    _bounds: Bounds
    _calibration: Calibration
    _at_cutoff: AtCutoff
    _useless: tuple[str, ...] = ()
    cumulative_ = False

    def _modelled(self, sample: Sample) -> Sample:
        return increments(sample) if self.cumulative_ else sample

    def _advance(self, sample: Sample) -> None:
        _settings.check_bounds(self.bounds, sample)
        sample = self._modelled(sample)
        self._at_cutoff = self._moved_to(sample, self._record_shocks(sample))
        self._warn_of_leads(sample)

    def _warn_of_leads(self, sample: Sample) -> None:
        leads = self._at_cutoff.ensemble.leads
        for message in leads.doubts(sample) if leads else ():
            self._warn(message, DataWarning)

    def _history(self, sample: Sample, shocks: ShockCells) -> CleanHistory:
        shared = self.sp_, self._holidays, self._constants, self.n_jobs, self.verbose
        return CleanHistory(blanked(sample, shocks), *shared, self._useless)

    def _ready(
        self, sample: Sample, shocks: ShockCells, history: CleanHistory, ensemble: Ensemble
    ) -> AtCutoff:
        last = np.array([sample.periods - 1])
        volatility = self._calibration.volatility(history.sample, self.sp_, last)
        with np.errstate(over="ignore", invalid="ignore"):
            forecast = ensemble.forecast(
                history.with_covariates_held(ensemble.judged), ensemble.judged
            )
        return AtCutoff(_checksum(sample), shocks, ensemble, volatility, forecast)

    def _moved_to(self, sample: Sample, shocks: ShockCells) -> AtCutoff:
        history = self._history(sample, shocks)
        return self._ready(sample, shocks, history, self._ensemble_for(history))

    def _ensemble_for(self, history: CleanHistory, horizon: float = np.inf) -> Ensemble:
        unseen = history.sample.periods >= len(self._training_panel.values)
        return self._at_cutoff.ensemble.update(history, unseen, horizon)

    def _state_for(self, sample: Sample, horizon: int) -> AtCutoff:
        """sktime may have moved the cutoff, or X revised the past."""
        sample.covariates(horizon)  # what X must hold does not depend on what proved useful
        if self._at_cutoff.checksum == _checksum(sample):
            return self._at_cutoff
        return self._moved_to(sample, self._find_shocks(sample))

    def _forecast(
        self, sample: Sample, rows: IntArray
    ) -> tuple[CleanHistory, EnsembleForecast, FloatArray]:
        """The history, the forecasts of these `rows`, and the volatility at their origins."""
        state, later = self._state_for(sample, sample.horizon(rows)), rows >= sample.periods
        history, values = self._history(sample, state.shocks), sample.levels[rows * ~later]
        learned = np.zeros((len(rows), *state.forecast.learned.shape[1:]))
        forecast = EnsembleForecast(values, np.zeros(values.shape), learned)
        volatility = state.volatility
        with np.errstate(over="ignore", invalid="ignore"):
            for place in np.flatnonzero((rows > 0) & ~later):
                window = sample.window(0, rows[place])
                past = self._history(window, self._find_shocks(window))
                for whole, one in zip(
                    forecast, self._ensemble_for(past, 1).forecast(past, 1), strict=True
                ):
                    whole[place] = one
            if horizon := sample.horizon(rows):
                stored = horizon <= state.ensemble.judged and not sample.panel.covariates
                ahead = state.forecast if stored else state.ensemble.forecast(history, horizon)
                for whole, steps in zip(forecast, ahead, strict=True):
                    whole[later] = steps[rows[later] - sample.periods]
        if not later.all():
            origins = rows.clip(1, sample.periods) - 1
            volatility = self._calibration.volatility(history.sample, self.sp_, origins)
        values[:, sample.constant] = sample.levels[-1, sample.constant]
        shut, certain = state.shocks.shut(sample, rows)
        values[shut] = 0
        if not self.cumulative_:
            values.clip(*self._bounds, out=values)
        check_finite(values)
        return history, forecast, volatility * ~certain

    def _point_forecast(self, sample: Sample, rows: IntArray) -> FloatArray:
        if self.cumulative_:
            return self._of_running_totals(sample, rows).medians.clip(*self._bounds)
        history, forecast, _ = self._forecast(sample, rows)
        return self._calibration.medians(history.sample, forecast.values)

    def _predictive(self, sample: Sample, rows: IntArray) -> Predictive:
        if self.cumulative_:
            spread = self._of_running_totals(sample, rows)
            return spread.distribution(self._calibration.errors, sample, rows, self._bounds)
        history, forecast, volatility = self._forecast(sample, rows)
        return self._calibration.distribution(
            history.sample, rows, forecast, volatility, self._bounds
        )

    def _explain(self, sample: Sample, horizon: int) -> Parts:
        state = self._state_for(modelled := self._modelled(sample), horizon)
        parts = parts_of(state.ensemble, self._history(modelled, state.shocks), horizon)
        if not self.cumulative_:
            return parts
        parts = {name: np.cumsum(values, axis=0) for name, values in parts.items()}
        last = np.add(*starting_values(sample, sample.periods + np.arange(horizon), self.sp_))
        return parts | {"level": last, "trend": parts["trend"] + parts["level"]}

    def _of_running_totals(self, sample: Sample, rows: IntArray) -> Spread:
        every = np.union1d(rows, sample.periods + np.arange(sample.horizon(rows)))
        history, forecast, volatility = self._forecast(increments(sample), every)
        own = self._calibration.spread(history.sample, every, forecast, volatility)
        last, unreported = starting_values(sample, every, self.sp_)
        steps = every, sample.periods
        medians, means = (
            last + unreported + accumulated(x, *steps) for x in (forecast.values, own.means.clip(0))
        )
        scales = accumulated_scales(own.scales, *steps, self._calibration.errors.persistence)
        offset = accumulated(np.zeros(scales.shape) + np.asarray(own.offset), *steps) - last
        asked = np.searchsorted(every, rows)
        return Spread(*(x[asked] for x in (medians, means, scales, offset, last)))


def _checksum(sample: Sample) -> int:
    checksum, panel = 0, sample.panel
    for values in (panel.values, *panel.covariates.values(), *panel.past.values()):
        checksum = zlib.crc32(np.ascontiguousarray(values[: sample.periods]).data, checksum)
    return checksum
