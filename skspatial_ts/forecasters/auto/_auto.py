"""The forecaster that needs no settings."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import check_flags, listing
from ..._docstrings import public
from ..._summary import SummaryParts
from ..._typing import FloatArray, IntArray, WeightsLike
from ...exceptions import DataWarning
from ...panel._folds import is_count
from ...panel._panel import Panel
from ...panel._sample import Sample
from ...solvers.dynamics._error_model import ErrorModel
from ..base._distributions import NormalDistribution
from ..base._forecaster import PanelForecaster
from ..base._hierarchy import Hierarchy
from ..base._scaling import lower_bound
from ._aggregates import fitted_to_sums
from ._blending import blend_of
from ._calibration import Bounds, Calibration, Forecast, calibrate, mean_absolute
from ._candidates import NEIGHBOURS, uses_other_regions
from ._combination import mixed, pruned
from ._counts import COUNT_MODEL, CountModel, count_unit
from ._cycles import Holidays, cycles_of, main_period
from ._direct import FINAL, LEARNERS, Direct, Outlook, suits
from ._findings import describe_cycles, describe_gain, describe_shocks
from ._origins import DEFAULT_ORIGINS, Origins
from ._seasonality import detect_period
from ._settings import check_bounds, check_shocks, select_candidates, unused_settings
from ._shocks import blanked, shock_cells
from ._stacking import DirectErrors, Trial, count_errors, direct_errors, held_out_gain
from ._surprises import is_noisy
from ._validation import Validation, mase_scale, validate

_FAR_REACH = 2  # from so many times the judged steps, the far weights rule, or the learners fade


@public("skspatial_ts")
class AutoSpatial(PanelForecaster):
    """A blend of some forty pooled models, weighted by how they would have done in the past.

    The recursive candidates are exponential smoothing, robust space-time autoregressions in levels
    and differences, and common-factor models, each on raw and on log values, after a seasonal
    adjustment that borrows strength across regions. On a long history, boosted trees and a ridge
    regression also forecast each step directly, and on small counts `EndemicEpidemic` joins them.
    Intervals come from the blend's own rolling-origin errors. Forecasts stay non-negative wherever
    y has been.

    `fit` learns the weights, the intervals and the direct learners. The recursive candidates are
    estimated afresh from the history at every forecast, and alone make the in-sample predictions,
    which are therefore true one-step forecasts.

    Parameters
    ----------
    %(weights)s
    horizon : int, optional
        How many steps ahead the candidates are judged: by default one seasonal cycle, or 3.
        Any horizon can be forecast.
    transformation : {"auto", None, "log"}, default "auto"
        Try both scales, or one. The log is shifted where y has zeros.
    sp : int or list, optional
        The seasonal period: by default from the time index, or from the data if that is integers.
        The calendar's longer cycles count too, or all those in a list.
    holidays : str or list of dates, optional
        A country's code, such as "DE" or "US-CA", or the days themselves. In weekly and longer
        periods, only those matter that move between seasons, such as Easter.
    shocks : "auto", list or None, default "auto"
        Periods to treat as missing, each as `.loc` takes it: ``[slice("2020-03", "2021-06")]``.
        "auto" finds collapses that are over, outliers of the whole panel, and last values that are
        far off.
    bounds : (float, float), optional
        The least and the greatest possible value, such as (0, 100). Either may be None.
    spatial : bool, default True
        False uses no other region's values as inputs. Coefficients and seasons are still pooled.
    candidates : list of str, optional
        Use only these, by their names in `candidates_`.
    n_origins : int, default 12
        The number of earlier origins on which the weights and the intervals are learned. Left at
        12, it grows to as many as 48 on a long history.
    cv : splitter or int, optional
        Those origins and their steps, from an sktime splitter or a `TimeSeriesSplit`, in place of
        `n_origins` and `horizon`. A number is the same as `n_origins`.
    %(parallel)s

    Attributes
    ----------
    candidates_ : DataFrame
        By (scale, candidate): the rolling-origin `mase`, and the mean `weight`.
    validation_mase_ : float
        The blend's, on the origins from which its weights come.
    neighbor_gain_ : float
        The share of the recursive candidates' error that neighbours saved; NaN without weights.
    spatial_gain_ : float
        The share of the error that all other regions' values saved. For both gains, each half of
        the origins is scored with weights from the other half.
    shocks_ : Index
        The periods that were treated as missing, in all regions or in some.
    sp_ : int
        The seasonal period that was used.

    Examples
    --------
    >>> from skspatial_ts import AutoSpatial
    >>> from skspatial_ts.datasets import make_lattice, simulate_gstar
    >>> edges = make_lattice(5, 5).edges
    >>> y = 20 + simulate_gstar(edges, {"Wy.L1": 0.9}, 60, freq="Y", start="1950", random_state=0)
    >>> model = AutoSpatial(edges).fit(y)
    >>> model.predict(fh=[1, 2, 3]).shape
    (3, 25)
    >>> model.neighbor_gain_ > 0
    True
    """

    _thorough = False  # a model saved in format 1 is refitted without shortcuts, as it was then
    # What a fit saved by an earlier release lacks.
    _far_weights: FloatArray | None = None
    _noisy: bool = False
    _judged: int = 1  # the steps on which the other weights were
    _direct: Direct | None = None
    _direct_shares: FloatArray = np.zeros(len(LEARNERS))
    _count_model: CountModel | None = None
    _count_share: FloatArray = np.zeros(1)
    _holidays: Holidays = Holidays({}, [])
    _shocks_found: str = "none"
    _cycles: list[float] | None = None
    _bounds: Bounds = -np.inf, np.inf

    def __init__(
        self,
        weights: WeightsLike = None,
        *,
        horizon: int | None = None,
        transformation: str | None = "auto",
        sp: int | Sequence[float] | None = None,
        holidays: Any = None,
        shocks: Any = "auto",
        bounds: tuple[float | None, float | None] | None = None,
        spatial: bool = True,
        candidates: Sequence[str] | None = None,
        n_origins: int = DEFAULT_ORIGINS,
        cv: Any = None,
        n_jobs: int | None = None,
        verbose: bool | None = None,
    ) -> None:
        self.weights = weights
        self.horizon = horizon
        self.transformation = transformation
        self.sp = sp  # type: ignore[assignment]
        self.holidays = holidays
        self.shocks = shocks
        self.bounds = bounds
        self.spatial = spatial
        self.candidates = candidates
        self.n_origins = n_origins
        self.cv = cv
        self.n_jobs = n_jobs
        self.verbose = verbose
        super().__init__()

    def _prepare(self, panel: Panel) -> Sample:
        return Sample.of(panel, None, 0, 0, main_period(self.sp))

    def _estimate(self, sample: Sample) -> None:
        sample.check_length(0, 2, "Add history: two periods cannot show how a forecast does.")
        sample.check_spacing()
        check_flags(spatial=self.spatial)
        self._bounds = check_bounds(self.bounds, sample)
        self._read_calendar(sample)
        sample = self._record_shocks(sample)
        self._ensemble = select_candidates(self, sample, self._cycles or [])
        origins = Origins.of(self, sample, self._ensemble)
        if is_count(self.cv) and len(origins.folds) < self.cv:
            self._warn(
                f"cv={self.cv} is more origins than this panel affords, so {len(origins.folds)} "
                "were used. Pass a splitter to set them yourself.",
                DataWarning,
            )
        scale, holidays = mase_scale(sample, self.sp_), self._holidays.terms(sample, 0)
        validation = validate(
            self._ensemble, sample, origins, scale, holidays, self.n_jobs, self.verbose
        )
        self._weights, blended, far_weights, far_errors = validation.judgement
        if not self._thorough:
            self._weights = pruned(self._weights)

        trial = Trial(sample, self._covariates(sample, 0), origins, scale, blended)
        if (direct := self._add_direct(trial)) is not None:
            blended = mixed(blended, direct.errors, self._direct_shares)
        if (counts := self._add_count_model(trial._replace(blended=blended))) is not None:
            blended = mixed(blended, counts, self._count_share)
        self._record_candidates(validation, direct, counts, origins.tested(blended))
        for message in unused_settings(self, self.candidates_.index.unique("candidate")):
            self._warn(message, DataWarning)

        learned = direct.error_size if direct and self._direct else np.array(np.nan)
        past = sample, self.sp_, origins.ends
        self._calibration = calibrate(*past, blended * scale, scale, learned, self.spatial)
        self._far_weights, self._judged = None, len(self._calibration.errors.growth)
        if origins.distant:
            self._far_weights, self._noisy = pruned(far_weights), is_noisy(sample, self.sp_)
            ends = origins.ends[origins.distant]
            self._calibration = self._calibration.continued(
                sample, self.sp_, ends, far_errors * scale
            )

    def _check_update(self, sample: Sample) -> None:
        check_bounds(self.bounds, sample)
        self._record_shocks(sample)

    def _read_calendar(self, sample: Sample) -> None:
        calendar = sample.panel.calendar
        undated = self.sp is None and calendar.freq is None
        self.sp_ = detect_period(sample.levels, sample.observed) if undated else sample.sp
        self._cycles = cycles_of(self.sp, self.sp_, calendar, sample.periods)
        self._holidays = Holidays.of(self.holidays, sample, self.sp_)
        if self.holidays is not None and not self._holidays.columns:
            self._warn(
                "holidays has no effect: none falls in y's periods, or each is always in the same "
                "season. Give the past dates too, or drop it.",
                DataWarning,
            )
        elif self._holidays.end_within(sample):
            self._warn(
                "holidays has no date after y's last period, so none will be forecast. Add the "
                "coming dates.",
                DataWarning,
            )

    def _without_shocks(self, sample: Sample) -> Sample:
        """Found from the sample alone, so that no forecast learns of a shock from its future."""
        return blanked(sample, shock_cells(self.shocks, sample, self.sp_, self._holidays))

    def _record_shocks(self, sample: Sample) -> Sample:
        cells = shock_cells(self.shocks, sample, self.sp_, self._holidays)
        if message := check_shocks(self.shocks, cells, sample):
            self._warn(message, DataWarning)
        self.shocks_ = sample.panel.times[cells.any(axis=1)]
        self._shocks_found = describe_shocks(cells, sample.panel.times, sample.regions)
        return blanked(sample, cells)

    def _add_direct(self, trial: Trial) -> DirectErrors | None:
        self._direct, self._direct_shares = None, np.zeros(len(LEARNERS))
        wanted = np.array([self.candidates is None or name in self.candidates for name in LEARNERS])
        if not (wanted.any() and "raw" in self._ensemble.scales and suits(trial.sample)):
            return None
        fit = partial(
            Direct.fit,
            covariates=trial.covariates,
            horizon=trial.origins.horizon,
            cycles=self._cycles or [],
            neighbours=self._ensemble.neighbours,
        )
        direct = direct_errors(trial, fit, self.spatial, wanted)
        earned = direct is not None and direct.shares.any()
        if direct and earned and (final := fit(trial.sample, spatial=self.spatial, effort=FINAL)):
            self._direct = final.with_error_trees(trial.sample, trial.covariates)
            self._direct_shares = direct.shares
        return direct

    def _add_count_model(self, trial: Trial) -> FloatArray | None:
        self._count_model, self._count_share = None, np.zeros(1)
        wanted = self.candidates is None or COUNT_MODEL in self.candidates
        if not wanted or not (unit := count_unit(trial.sample, trial.origins.ends[0])):
            return None
        fit = partial(
            CountModel.fit,
            unit=unit,
            covariates=trial.covariates,
            period=(self._cycles or [self.sp_])[0],
            neighbours=self._ensemble.neighbours,
        )
        errors, self._count_share = count_errors(trial, fit)
        self._count_model = fit(trial.sample) if self._count_share.any() else None
        return errors

    def _record_candidates(
        self,
        validation: Validation,
        direct: DirectErrors | None,
        counts: FloatArray | None,
        blended: FloatArray,
    ) -> None:
        keys = list(product(self._ensemble.scales, self._ensemble.names))
        weights = self._weights.mean(axis=1) * (1 - self._direct_shares.sum())
        rows = dict(zip(keys, zip(validation.mase, weights, strict=True), strict=True))
        for place, name in enumerate(LEARNERS):
            if direct and np.isfinite(direct.errors[place]).any():
                rows["raw", name] = mean_absolute(direct.errors[place]), self._direct_shares[place]
        table = pd.DataFrame(rows, ["mase", "weight"]).T.rename_axis(["scale", "candidate"])
        if counts is not None:
            table["weight"] *= 1 - (share := self._count_share.item())
            scored = counts[0][~np.isnan(blended)]
            table.loc[("raw", COUNT_MODEL), :] = mean_absolute(scored), share
        self.candidates_ = table.sort_values("weight", ascending=False)
        self.validation_mase_ = mean_absolute(blended)
        near = np.array([name.endswith(NEIGHBOURS) for _, name in keys])
        others = np.array([uses_other_regions(name) for _, name in keys])
        self.neighbor_gain_ = held_out_gain(validation, near, None)
        self.spatial_gain_ = held_out_gain(validation, others, direct)

    def _direct_outlook(self, history: Sample, horizon: int) -> Outlook | None:
        """The learners have seen the whole training history, so they cannot predict inside it."""
        if self._direct is None or history.periods < len(self._training_panel.values):
            return None
        covariates = self._covariates(history, horizon)
        return self._direct.forecast(history, covariates, np.array([history.periods]), horizon)

    def _covariates(self, sample: Sample, horizon: int) -> list[FloatArray]:
        return [*sample.covariates(horizon).values(), *self._holidays.terms(sample, horizon)]

    def _forecast_from(self, sample: Sample, end: int, horizon: int) -> FloatArray:
        """(horizon, regions), from the rows before `end`."""
        history = self._without_shocks(sample.window(0, end) if end < sample.periods else sample)
        far = [] if self._far_weights is None or horizon <= self._judged else [self._far_weights]
        if far and self._noisy and end > 2:  # the last period says little of the far future
            (forecast,) = self._blended(history, end, horizon, [self._weights])
            distant = self._blended(history, end - 1, horizon + 1, far)[0, 1:]
        else:
            forecast, distant = self._blended(history, end, horizon, [self._weights, *far])[[0, -1]]
        reach = np.arange(1, horizon + 1)[:, None] / self._judged
        fade = np.minimum(_FAR_REACH / reach, 1)[..., None] ** 2
        if (outlook := self._direct_outlook(history, horizon)) is not None:
            forecast = mixed(forecast, outlook.forecasts[:, 0], fade * self._direct_shares)
        if self._count_model is not None and end >= len(self._training_panel.values):
            covariates = self._covariates(history, horizon)
            medians = self._count_model.forecast(history, covariates, end, horizon)
            forecast = mixed(forecast, medians[None], fade * self._count_share)
        if far:
            forecast += np.clip((reach - 1) / (_FAR_REACH - 1), 0, 1) * (distant - forecast)
        return np.clip(forecast, *self._bounds)

    def _blended(
        self, history: Sample, end: int, horizon: int, weights: list[FloatArray]
    ) -> FloatArray:
        holidays = self._holidays.terms(history, end + horizon - history.periods)
        workers = self.n_jobs, self.verbose
        return blend_of(self._ensemble, history, end, horizon, holidays, weights, *workers)

    def _point_forecast(self, sample: Sample, rows: IntArray) -> FloatArray:
        location, later = sample.levels[rows.clip(max=sample.periods - 1)], rows >= sample.periods
        for place in np.flatnonzero((rows > 0) & ~later):
            location[place] = self._forecast_from(sample, rows[place], 1)
        if horizon := sample.horizon(rows):
            ahead = self._forecast_from(sample, sample.periods, horizon)
            location[later] = ahead[rows[later] - sample.periods]
        return location

    def _means(self, sample: Sample, rows: IntArray) -> FloatArray:
        calibration = self._calibration
        if calibration.mean_gap is None:  # saved in format 1, which kept no held-back errors
            calibration = self.clone()._fit_panel(self, self._training_panel)._calibration
        forecast = self._with_error_size(sample, rows, self._location(sample, rows), calibration)
        means = calibration.means(self._without_shocks(sample), self.sp_, rows, forecast)
        return np.clip(means, *self._limits(sample))

    def _aggregate_model(
        self, sample: Sample, hierarchy: Hierarchy
    ) -> tuple[PanelForecaster, IntArray] | None:
        return fitted_to_sums(self, sample, hierarchy)

    def _limits(self, sample: Sample) -> tuple[FloatArray, float]:
        return np.maximum(lower_bound(sample), self._bounds[0]), self._bounds[1]

    def _predictive_distribution(
        self, sample: Sample, rows: IntArray, location: FloatArray
    ) -> NormalDistribution:
        forecast = self._with_error_size(sample, rows, location, self._calibration)
        clean = self._without_shocks(sample)
        return self._calibration.distribution(clean, self.sp_, rows, forecast, self._bounds)

    def _with_error_size(
        self, sample: Sample, rows: IntArray, location: FloatArray, calibration: Calibration
    ) -> Forecast:
        sizes = np.full(location.shape, np.nan)
        # The trees would take a holiday at the origin for a surprise.
        usual = not any(x[-1, 0] for x in self._holidays.terms(sample, 0))
        if calibration.scale.learned_share and usual and (horizon := sample.horizon(rows)):
            outlook = self._direct_outlook(self._without_shocks(sample), horizon)
            if outlook is not None:
                later = rows >= sample.periods
                sizes[later] = outlook.error_size[0, rows[later] - sample.periods]
        return Forecast(location, sizes)

    def _joint_errors(self) -> ErrorModel:
        return self._calibration.errors

    def _summary_parts(self) -> SummaryParts:
        table = self.candidates_
        on_logs = table["weight"][table.index.get_level_values("scale") == "log"].sum()
        facts = {
            "Seasonal period": describe_cycles(self._cycles or [self.sp_] * (self.sp_ > 1)),
            "Periods set aside": self._shocks_found,
            "Weight on logs": f"{on_logs:.0%}",
            "Weight on direct learners": f"{self._direct_shares.sum():.0%}",
            "Leading candidate": "{1} ({0})".format(*table.index[0]),
            "Blend's MASE": f"{self.validation_mase_:.3f} on past origins",
            "Other regions": describe_gain(self.spatial_gain_),
            "Neighbours": describe_gain(self.neighbor_gain_),
        }
        if self._holidays.columns:
            facts["Holidays"] = self.holidays if isinstance(self.holidays, str) else "as given"
        if self._panel.covariates:
            facts["Covariates"] = listing(self._panel.covariates)
        return facts, {"Candidates (scale, name)": table.rename(columns={"mase": "MASE"})}

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        quick = {"n_origins": 2, "transformation": None, "sp": 1}
        return [quick | {"candidates": c} for c in (["naive"], ["changes + panel", "theta"])]
