"""The wrapper that chooses a model's form."""

from collections.abc import Sequence
from copy import copy
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...._checks import check_integer, counted
from ...._docstrings import public
from ...._parallel import recorded_warnings, warn_again
from ...._summary import SummaryParts
from ...._typing import FloatArray, IntArray
from ....exceptions import DataWarning
from ....panel._panel import Panel
from ....panel._sample import Sample
from ...base._explanation import Parts
from ...base._plausibility import implausible
from ...base._wrapper import Wrapper
from ...gstar._gstar import GSTAR
from ...predictive._predictive import Predictive
from .._constants import ForecastConstants
from .._shock_setting import ShockForecaster
from ..cleaning._cycles import detect_period
from ..cleaning._history import CleanHistory
from ..cleaning._shocks import ShockCells, blanked
from ..combination._calibration import calibrate
from ..combination._ensemble import EnsembleForecast
from ..members._member import ValidationData, mean_absolute
from ..members._origins import DEFAULT_ORIGINS, Origins, usual_horizon
from ._criterion import Criterion, Trial
from ._forms import Form, Forms, describe
from ._search import Search, forecast_of, mean_of

_CHOOSING_ORIGINS = 4  # more choose no better; all the origins shape the intervals
_WORST = 2  # a form whose score is so many times the best one's would only spoil the mean
_SHOWN = 8  # forms in the summary


class _Fit(NamedTuple):
    model: Any
    warnings: list[Any]


@public("skspatial_ts")
class AutoOrder(Wrapper, ShockForecaster):
    """A model with its transformation, differences, lags and pooling chosen from the data.

    Dozens of the model's forms forecast from earlier origins. They are ranked by those errors, and
    by how far their present forecasts stray from the naive one. The forecast is the mean of the
    best form and of those that improve it most. None is explosive, and the forecast is not negative
    where y has never been. Intervals come from that mean's errors at earlier origins.

    Parameters
    ----------
    forecaster : skspatial_ts forecaster
        `GSTAR`, `STARIMA`, `SeasonalVAR`, either spatial panel, the flow model, a network, or any
        other with the parameters `transformation`, `d` and `D`. If it has a form of its own, that
        competes too.
    cv : splitter or int, optional
        The earlier origins and their steps, from an sktime splitter or a `TimeSeriesSplit`; or
        their number. By default four choose and twelve shape the intervals, each tested on one
        seasonal cycle, or on 3 steps.
    %(shocks)s
    fixed : list of str, default ()
        The parameters of `forecaster` that stay as they are, such as ``["transformation"]``.
    n_best : int, default 3
        How many forms are averaged. One with over twice the best one's score is not.
    %(parallel)s

    Attributes
    ----------
    forms_ : DataFrame
        By rank, those in the forecast first: each form's parameters; its `error` at the earlier
        origins, over the middle form's; the `distance` of its forecast from the seasonal naive
        one, in that one's errors; the `score` of both; its `weight` in the forecast; and a `note`
        on why it was passed over.
    best_params_ : dict
        The first form.
    best_forecaster_ : forecaster
        The model in that form as it was last estimated, without the `shocks_`. It has its tables
        and its own intervals.
    validation_mase_ : float
        That of the mean of the forms, at the earlier origins.
    shocks_ : Index
        The periods that were treated as missing, in all regions or in some.
    sp_ : int
        The seasonal period that was used.

    See Also
    --------
    AutoSpatial : More accurate, but with no coefficients to publish.

    Examples
    --------
    >>> from skspatial_ts import GSTAR, AutoOrder
    >>> from skspatial_ts.datasets import make_lattice, simulate_gstar
    >>> edges = make_lattice(4, 4).edges
    >>> y = simulate_gstar(edges, {"y.L1": 0.5, "Wy.L1": 0.3}, 80, freq="Y", random_state=0)
    >>> model = AutoOrder(GSTAR(edges)).fit(y)
    >>> model.forms_.loc[1, ["transformation", "d", "D"]].tolist()
    [None, 0, 0]
    >>> model.predict(fh=[1, 2]).shape
    (2, 16)
    """

    _for_others = "sktime's ForecastingGridSearchCV"

    def __init__(
        self,
        forecaster: Any,
        *,
        cv: Any = None,
        shocks: Any = "auto",
        fixed: Sequence[str] = (),
        n_best: int = 3,
        n_jobs: int | None = None,
        verbose: bool | None = None,
    ) -> None:
        self.forecaster = forecaster
        self.cv = cv
        self.shocks = shocks
        self.fixed = fixed
        self.n_best = n_best
        self.n_jobs = n_jobs
        self.verbose = verbose
        super().__init__()

    def _prepare(self, panel: Panel) -> Sample:
        return Sample.of(panel, None, 0, 0, self._inner().sp)

    def _estimate(self, sample: Sample) -> None:
        forms, n_best = Forms(self._inner(), self.fixed), check_integer("n_best", self.n_best, 1)
        sample.check_length(0, 2, "Add history: two periods cannot show how a forecast does.")
        sample.check_spacing()
        undated = self._inner().sp is None and sample.panel.calendar.freq is None
        self.sp_ = detect_period(sample.levels, sample.observed) if undated else sample.sp
        self._training_shocks = self._shocks = self._record_shocks(sample)
        clean = blanked(sample, self._shocks)
        season = {"sp": self.sp_} if self.sp_ != sample.sp and "sp" in forms.params else {}

        search = self._search(clean, forms.for_trials() | season)
        ranking, criterion = search.ranking(forms, n_best)
        fits, notes = self._fit_best(ranking, criterion, search, season)
        self._record(ranking, criterion, fits, notes)
        self.best_params_ |= season
        for form in forms.own():
            if refusal := search.refusal(form):
                self._warn(f"The form given could not compete. {refusal}", DataWarning)
        errors = search.errors_of_mean([ranking[place].form for place in fits])
        ends, scale = search.data.origins.ends, search.data.scale
        self.validation_mase_ = mean_absolute(search.data.origins.tested(errors.values) / scale)
        self._calibration = calibrate(search.data.history, ends, errors, pooled=True)

    def _estimate_errors(self, sample: Sample) -> None:
        """They come from the origins of the search."""

    def _search(self, clean: Sample, quick: dict[str, Any]) -> Search:
        cv = DEFAULT_ORIGINS if self.cv is None else self.cv
        settings = SimpleNamespace(cv=cv, n_origins=DEFAULT_ORIGINS, horizon=None, sp_=self.sp_)
        origins = Origins.of(settings, clean, clean.size)
        history = CleanHistory(clean, self.sp_, self._holidays, ForecastConstants())
        steps = max(origins.horizon, usual_horizon(self.sp_))
        data = ValidationData(history.with_covariates_held(steps), origins)
        count = len(origins.folds)
        spread = np.linspace(count - 1, 0, _CHOOSING_ORIGINS if self.cv is None else count)
        model = self._inner().clone()
        vars(model).update(quick)
        places = np.unique(spread.round()).astype(int)
        return Search(model, data, places, steps, self.n_jobs, self.verbose)

    def _fit_best(
        self, ranking: list[Trial], criterion: Criterion, search: Search, season: Form
    ) -> tuple[dict[int, _Fit], dict[int, str]]:
        """By place: the sound forms of the mean, and why others that were due are not in it."""
        held, clean = search.data.history.sample, blanked(self._sample(), self._shocks)
        rows = clean.periods + np.arange(search.steps)
        fits, far, notes = dict[int, _Fit](), dict[int, _Fit](), dict[int, str]()
        left = list(range(len(ranking)))
        while left and len(fits) < self.n_best:
            chosen = [ranking[place] for place in fits]
            place = left.pop(np.argmin([criterion.score([*chosen, ranking[p]]) for p in left]))
            trial = ranking[place]
            if chosen and criterion.score([trial]) > _WORST * criterion.score(chosen[:1]):
                continue
            if any(other.original == trial.original for other in chosen):
                notes[place] = "a variant ranks higher"
                continue
            model = self._inner().clone().set_params(**trial.form, **season)
            try:
                with recorded_warnings() as log:
                    model._fit_panel(self, clean.panel, errors=not fits)
                    forecast = forecast_of(model, held, rows)
            except ValueError as error:
                notes[place] = str(error)
                continue
            if model._is_explosive():
                notes[place] = "explosive"
            elif implausible(clean, rows, forecast).any():
                notes[place], far[place] = "far outside the history", _Fit(model, log)
            else:
                fits[place] = _Fit(model, log)
        if not fits and not far:
            raise ValueError(
                f"No form is sound on these {clean.periods} periods, so add some, or name fewer "
                f"parameters in fixed. The best was passed over: {notes[0]}"
            )
        if not fits:  # y itself may be soaring, and a forecast of it will warn
            fits[min(far)] = far[min(far)]
            del notes[min(far)]
        return fits, notes

    def _record(
        self,
        ranking: list[Trial],
        criterion: Criterion,
        fits: dict[int, _Fit],
        notes: dict[int, str],
    ) -> None:
        best, *_ = fits
        self.best_forecaster_, self.best_params_ = copy(fits[best].model), dict(ranking[best].form)
        warn_again(fits[best].warnings)
        self._notes = [*self._notes, *self.best_forecaster_._notes]
        self._fits = [fit.model for fit in fits.values()]
        order = [
            *fits,
            *sorted(set(range(len(ranking))) - set(fits), key=lambda p: (p in notes, p)),
        ]
        table = pd.DataFrame([trial.form for trial in ranking], dtype=object)
        table["error"] = [criterion.measured_error(trial) for trial in ranking]
        table["distance"] = [criterion.distance([trial]) for trial in ranking]
        table["score"] = [criterion.score([trial]) for trial in ranking]
        table["weight"] = table.index.isin(list(fits)) / len(fits)
        table["note"] = [notes.get(place, "") for place in table.index]
        self.forms_ = table.iloc[order].set_axis(pd.RangeIndex(1, len(table) + 1, name="rank"))

    def _advance(self, sample: Sample) -> None:
        self._shocks = self._record_shocks(sample)
        try:
            for model in self._fits:
                model._prepare(blanked(sample, self._shocks).panel).levels  # noqa: B018
        except ValueError:
            self._run_estimation(self._estimate)
            self._warn(
                "The new values have no logarithm, so the form was chosen again.", DataWarning
            )

    def _shocks_in(self, sample: Sample) -> ShockCells:
        moved = len(self._shocks.periods) != sample.periods  # as sktime may have done
        return self._find_shocks(sample) if moved else self._shocks

    def _mean(self, sample: Sample, rows: IntArray) -> tuple[Sample, EnsembleForecast]:
        """The history without its shocks, and the mean of the forms."""
        values, later = np.empty((len(self._fits), len(rows), sample.size)), rows >= sample.periods
        clean = blanked(sample, shocks := self._shocks_in(sample))
        # Later values must not decide what an in-sample prediction sets aside.
        for part, history in ((~later, blanked(sample, self._training_shocks)), (later, clean)):
            if part.any():
                values[:, part] = [forecast_of(model, history, rows[part]) for model in self._fits]
        return clean, mean_of(np.where(shocks.shut(sample, rows)[0], 0, values))

    def _point_forecast(self, sample: Sample, rows: IntArray) -> FloatArray:
        clean, forecast = self._mean(sample, rows)
        return self._calibration.medians(clean, forecast.values)

    def _predictive(self, sample: Sample, rows: IntArray) -> Predictive:
        clean, forecast = self._mean(sample, rows)
        volatility = self._calibration.volatility(clean, self.sp_, rows.clip(1, sample.periods) - 1)
        volatility *= ~self._shocks_in(sample).shut(sample, rows)[1]
        return self._calibration.distribution(clean, rows, forecast, volatility, (-np.inf, np.inf))

    def _explain(self, sample: Sample, horizon: int) -> Parts:
        panel = blanked(sample, self._shocks_in(sample)).panel
        each = [model._explain(model._prepare(panel), horizon) for model in self._fits]
        return {name: np.mean([parts[name] for parts in each], axis=0) for name in each[0]}

    def _summary_parts(self) -> SummaryParts:
        forms, (_, tables) = self.forms_, self.best_forecaster_._summary_parts()
        facts = {
            "Model": type(self.forecaster).__name__,
            "Forms": f"the mean of {len(self._fits)}, of {len(forms)} tried",
            "MASE": f"{self.validation_mase_:.3f} on past origins",
            "Periods set aside": self._shocks_found,
        }
        shown = forms.head(max(_SHOWN, len(self._fits))).map(_as_text)
        return facts, {"Forms": shown} | {f"Best form: {k}": table for k, table in tables.items()}

    def _summary_notes(self) -> list[str]:
        best, passed = self.forms_.iloc[0], self.forms_["note"].value_counts().drop("")
        why = f"its past error was {best['error']:.0%} of the middle form's, and its forecast lies"
        why = (
            "no earlier origin could test it, but its forecast lies"
            if best.isna()["error"]
            else why
        )
        return [
            f"The best form is {describe(self.best_params_)}: {why} {best['distance']:.2f} "
            "naive errors from the naive forecast.",
            *(f"Passed over, {note}: {counted(n, 'form')}." for note, n in passed.items()),
            *self._notes,
        ]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        fixed = ["transformation", "D", "lags", "pooling", "center"]
        quick = {"forecaster": GSTAR(lags=0, sp=1), "cv": 2, "fixed": fixed}
        return [quick, quick | {"n_best": 1, "shocks": None}]


def _as_text(value: Any) -> Any:
    return f"{value:.2f}" if isinstance(value, float) else str(value)
