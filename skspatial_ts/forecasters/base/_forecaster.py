"""The base of every forecaster: frames to arrays before the fit, and forecasts back to frames."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from ..._checks import listing, warn
from ..._docstrings import fill_docstring, public
from ..._progress import clocked
from ..._summary import Summary, SummaryParts
from ..._typing import BoolArray, FloatArray, HorizonLike, IntArray, PanelLike, Seed, SeriesOrFrame
from ...exceptions import DataWarning
from ...panel._aggregates import is_aggregate
from ...panel._covariates import align_by_region, check_scenario, with_new_covariates
from ...panel._panel import Panel
from ...panel._sample import Sample
from ...panel._spacing import as_time_index
from ...panel._transformation import untransform
from ...solvers.dynamics._conditioning import Root, Sampler
from ...solvers.dynamics._error_model import ErrorModel
from . import _joint
from ._distributions import NormalDistribution
from ._empirical_intervals import (
    DEFAULT_ORIGINS,
    calibrate,
    empirical_distribution,
    tested_horizons,
)
from ._hierarchy import Hierarchy, HierarchyForecast, spans_of
from ._history import History, forecast_rows
from ._hooks import SktimeHooks
from ._sktime import horizon_rows
from ._summary import summarize


@public("skspatial_ts.base")
class PanelForecaster(SktimeHooks):
    """The base of every forecaster here, and of your own.

    A subclass stores its arguments in `__init__`, calls ``super().__init__()``, and implements:

    - ``_forecast_history(history, horizon)``, which returns an array (horizon, regions) that
      continues ``history.values``;
    - ``_fit_history(history)``, if there is anything to learn. It sets attributes whose names end
      in an underscore, and replaces them at the next fit rather than editing them.

    Wide and long input, gaps, covariates, `update`, saving, paths and totals come from the base. So
    do intervals, from the errors of the same model fitted at earlier origins.

    Attributes
    ----------
    %(preprocessing)s
    min_periods : int, default 1
        The shortest history that the model can work from. Earlier periods are not predicted.

    Notes
    -----
    The attributes are class defaults. To let users set one, take it as an argument of `__init__`.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from skspatial_ts.base import PanelForecaster
    >>> class Mean(PanelForecaster):
    ...     def _forecast_history(self, history, horizon):
    ...         return np.tile(history.values.mean(axis=0), (horizon, 1))
    >>> Mean().fit(pd.DataFrame({"a": [1, 2, 6], "b": [4, 4, 7]})).predict([1]).to_numpy()
    array([[3., 5.]])
    """

    transformation: str | None = None
    d: int = 0
    D: int = 0
    sp: int | None = None
    min_periods: int = 1
    _counts = False  # whether all forecasts are whole numbers

    def summary(self) -> Summary:
        """The fitted model as text, with `to_latex()` and `to_html()` for papers and pages."""
        self.check_is_fitted()
        if len(self._by_variable) > 1:
            return Summary.joined({key: one.summary() for key, one in self.forecasters_.items()})
        return summarize(self, self._sample(), *self._summary_parts())

    @fill_docstring
    def predict_mean(self, fh: HorizonLike = None, X: PanelLike | None = None) -> Any:
        """The expected values, in the form in which y was given.

        `predict` gives medians. Under a log, and for small counts, these lie below the means, and
        only means add up over regions and periods.

        Parameters
        ----------
        %(fh_X)s
        """
        self.check_is_fitted()
        X, fh = self._check_X(X)[0], self._check_fh(fh)
        values, times = self._for_each_variable(type(self)._means, fh, X)
        return self._in_input_type(self._layout.restore(np.stack(values), times))

    def predict_residuals(self, y: PanelLike | None = None, X: PanelLike | None = None) -> Any:
        """y less its predictions, on the scale of y. Without y, for the whole history.

        The first periods, on which the model conditions, have a residual of zero.
        """
        self.check_is_fitted()
        if y is None:
            histories = [one._sample().panel for one in self._by_variable]
            exist = histories[0].calendar.exist(np.arange(len(histories[0].values)))
            values = np.stack([history.values[exist] for history in histories])
            y = self._layout.restore(values, histories[0].times[exist])
        X, actual, _, _ = self._check_X_y(X, y)
        times = as_time_index(actual.index.get_level_values(-1).unique())
        predicted = self._predict(ForecastingHorizon(times, is_relative=False), X)
        if isinstance(actual, pd.DataFrame) and isinstance(predicted, pd.Series):
            predicted = predicted.to_frame(actual.columns[0])
        return self._in_input_type(actual - predicted.reindex_like(actual))

    @clocked("Forecasting")
    @fill_docstring
    def sample_paths(
        self,
        fh: HorizonLike = None,
        n: int = 1000,
        X: PanelLike | None = None,
        *,
        random_state: Seed = None,
    ) -> pd.DataFrame:
        """Possible futures after the cutoff, with the dependence between regions and steps.

        Parameters
        ----------
        %(fh_X)s
        n : int, default 1000
            The number of paths.
        %(random_state)s

        Returns
        -------
        DataFrame
            In the form of y, with a first index level `path`.
        """
        return _joint.paths(self, self._future_rows("sample_paths", fh, X), n, random_state)

    @clocked("Forecasting")
    @fill_docstring
    def predict_totals(
        self,
        fh: HorizonLike = None,
        groups: _joint.GroupsLike = None,
        X: PanelLike | None = None,
        *,
        coverage: float = 0.9,
        n: int = 4000,
        random_state: Seed = 0,
    ) -> pd.DataFrame:
        """Totals over groups of regions, with intervals that respect how regions move together.

        Parameters
        ----------
        %(fh_X)s
        groups : dict, Series or str, optional
            Each region's group; regions left out count in no total. Or the name of a level of the
            regions' labels, such as "origin" or "destination". By default one total of all.
        coverage : float, default 0.9
            The share of totals that the interval should hold.
        n : int, default 4000
            The number of paths from which the totals are read.
        %(random_state)s

        Returns
        -------
        DataFrame
            By (group, time): the total's median as `forecast`, `lower`, `upper`, and the `sum` of
            the regions' own forecasts. Under a log, that sum of medians lies below the median.
        """
        future = self._future_rows("predict_totals", fh, X)
        regions = future.sample.regions
        # sktime's `__total` rows are sums already.
        labels = self._group_labels(groups, regions).where(~is_aggregate(regions))
        return _joint.totals(self, future, labels, coverage, n, random_state)

    @clocked("Forecasting")
    @fill_docstring
    def predict_hierarchy(
        self,
        fh: HorizonLike = None,
        groups: Any = None,
        X: PanelLike | None = None,
        *,
        freq: str | None = None,
        coverage: float = 0.9,
        n: int = 2000,
        random_state: Seed = 0,
    ) -> pd.DataFrame:
        """Expected values that add up over regions, groups and time, with joint intervals.

        Parameters
        ----------
        %(fh_X)s
        groups : DataFrame, optional
            By region, with a column for each level, nested or crossed. A Series or a dict is one
            level, and names stand for levels of the regions' labels, such as "origin".
        freq : str, optional
            Sum over longer periods, such as "Y". Each one that `fh` touches is taken whole, with
            the values that are already observed.
        coverage : float, default 0.9
            The share of outcomes that each interval should hold.
        n : int, default 2000
            The number of paths from which the intervals of sums are read.
        %(random_state)s

        Returns
        -------
        DataFrame
            `forecast`, `lower` and `upper` by (level, group, time). The levels are "total", each
            column of `groups`, and "region".
        """
        future = self._future_rows("predict_hierarchy", fh, X)
        spans = spans_of(future, freq)
        forecast = HierarchyForecast.of(self, future.sample, groups)
        return forecast.table(spans, coverage, n, random_state)

    @clocked("Forecasting")
    @fill_docstring
    def predict_conditional(
        self,
        fh: HorizonLike,
        given: pd.DataFrame,
        X: PanelLike | None = None,
        *,
        coverage: float | list[float] | None = None,
    ) -> Any:
        """Forecasts given some regions' future values: a nowcast of late reporters, or a scenario.

        This is what the given values tell about the rest, not what they cause.

        Parameters
        ----------
        %(fh_X)s
        given : DataFrame
            Wide or long, for any periods after the cutoff and any regions. Cells may be missing.
        coverage : float or list of float, optional
            Return intervals, with the columns (region, coverage, side), in place of points.

        Returns
        -------
        DataFrame
            In the form of y. Given cells come back as they are, with intervals of zero width.
        """
        future = self._future_rows("predict_conditional", fh, X)
        return _joint.conditional(self, future, given, coverage)

    # The public hooks.

    def _fit_history(self, history: History) -> None:
        """Learn from the history."""

    def _forecast_history(self, history: History, horizon: int) -> FloatArray:
        """The next `horizon` rows of ``history.values``, as (horizon, regions)."""
        raise NotImplementedError(f"{type(self).__name__} must implement _forecast_history.")

    # The package's own models override these instead. All work on the transformed scale.

    def _prepare(self, panel: Panel) -> Sample:
        return Sample.of(panel, self.transformation, self.d, self.D, self.sp)

    def _align_covariate(
        self, regions: pd.Index, labels: pd.Index, name: str
    ) -> dict[str, IntArray]:
        return align_by_region(regions, labels, name)

    def _group_labels(self, groups: _joint.GroupsLike, regions: pd.Index) -> pd.Index:
        return _joint.group_labels(groups, regions)

    def _estimate(self, sample: Sample) -> None:
        sample.check_length(sample.offset, self.min_periods - 1, "Add history.")
        self._fit_history(History(sample))

    def _reestimate(self, sample: Sample) -> None:
        """Learn again after an update."""
        self._estimate(sample)

    def _check_update(self, sample: Sample) -> None:
        """Refuse or note new values as a fit would, where an update learns nothing."""

    def _point_forecast(self, sample: Sample, rows: IntArray) -> FloatArray:
        """(rows, regions). Rows inside the sample are predicted one step ahead."""
        return forecast_rows(self._forecast_history, sample, rows, self.min_periods)

    def _held_back_forecast(self, window: Sample, rows: IntArray) -> FloatArray:
        """Fit afresh to `window`, and forecast the `rows` after it."""
        return self.clone()._fit_panel(self, window.panel)._point_forecast(window, rows)

    def _predictive_distribution(
        self, sample: Sample, rows: IntArray, location: FloatArray
    ) -> NormalDistribution:
        errors = self._held_back_errors(int(sample.steps_ahead(rows).max()))
        return empirical_distribution(errors, sample, rows, location)

    def _error_roots(self, sample: Sample, horizon: int, invertible: bool) -> Iterator[Root]:
        """Blocks R (steps, regions, k) whose ``R R'`` add up to the errors' covariance.

        Conditioning inverts that covariance, so an `invertible` one is shrunk.
        """
        return self._joint_errors().roots(horizon, invertible, sample.order)

    def _error_sampler(self, sample: Sample, horizon: int) -> Sampler:
        """Draws with those correlations, without the cost of the roots."""
        return self._joint_errors().sampler(horizon, sample.order)

    def _joint_errors(self) -> ErrorModel:
        return self._held_back_errors(1)

    def _draw(self, sample: Sample, rows: IntArray, n: int, seed: Seed) -> Iterator[FloatArray]:
        """`n` paths in chunks (rows, regions, paths), on the scale of y."""
        return _joint.draw(self, sample, rows, n, seed)

    def _conditional_quantiles(
        self, sample: Sample, known: Panel, standard: FloatArray
    ) -> FloatArray:
        """(steps, regions, k) at these normal scores, given the later rows of `known`."""
        return _joint.conditional_quantiles(self, sample, known, standard)

    def _products_over_steps(self, sample: Sample, rows: IntArray) -> FloatArray:
        """(rows, regions, rows), whose correlations are those of each region's errors."""
        return _joint.products_over_steps(self, sample, rows)

    def _constant(self, sample: Sample) -> BoolArray:
        """The regions that are forecast as constant."""
        return sample.constant

    def _aggregate_model(
        self, sample: Sample, hierarchy: Hierarchy
    ) -> tuple["PanelForecaster", IntArray] | None:
        """A fit to some of the hierarchy's sums, and their places, if the model can give one."""
        return None

    def _limits(self, sample: Sample) -> tuple[FloatArray, float]:
        """The least value that each region can take, and the greatest of all."""
        return np.where(sample.non_negative, 0, -np.inf), np.inf

    def _held_back_for_totals(self) -> FloatArray | None:
        """Past outcomes and forecasts, if the joint distribution does not rest on them already."""
        return None

    def _summary_parts(self) -> SummaryParts:
        """The model's own facts and tables."""
        return {}, {}

    def _summary_notes(self) -> list[str]:
        return list(self._notes)

    # Shared steps.

    @property
    def _by_variable(self) -> list[Self]:
        """One forecaster for each variable of a long y."""
        return list(self.__dict__.get("forecasters_", {None: self}).values())

    def _require_one_variable(self, method: str) -> None:
        self.check_is_fitted()
        if len(self._by_variable) > 1:
            raise ValueError(f"y has several variables. Call forecasters_[variable].{method}.")

    @clocked("Forecasting")
    def _for_each_variable(
        self, compute: Callable[[Any, Sample, IntArray], Any], fh: Any, X: SeriesOrFrame | None
    ) -> tuple[list[Any], pd.Index]:
        """`compute` for each variable, and the periods that `fh` stands for."""
        rows, times = horizon_rows(fh, self._by_variable[0]._panel.calendar, self.cutoff)
        ahead = times[-1] > self.cutoff[0]
        samples = [(one, one._sample(X, self.cutoff, ahead)) for one in self._by_variable]
        return [compute(one, sample, rows) for one, sample in samples], times

    def _future_rows(self, method: str, fh: HorizonLike, X: Any) -> _joint.Future:
        """The history, and the periods that `fh` stands for, all of which must lie after it."""
        self._require_one_variable(method)
        sample = self._sample(self._check_X(X)[0], ahead=True)
        rows, times = horizon_rows(self._check_fh(fh), sample.panel.calendar, self.cutoff)
        if rows.min() < sample.periods:
            raise ValueError(
                f"{method} looks past the cutoff ({self.cutoff[0]}) only. For a nowcast, fit on "
                "the complete periods and pass the incomplete ones as given."
            )
        return _joint.Future(sample, rows, times)

    def _sample(
        self, X: SeriesOrFrame | None = None, cutoff: pd.Index | None = None, ahead: bool = False
    ) -> Sample:
        """The history up to the cutoff, which sktime may have moved back."""
        periods = int(self._panel.calendar.rows(self.cutoff if cutoff is None else cutoff)[0]) + 1
        panel = with_new_covariates(self._panel, X, self._align_covariate)
        if ahead and panel is not self._panel:
            check_scenario(self._panel, panel, periods)
        return self._prepare(panel.until(periods))

    def _medians(self, sample: Sample, rows: IntArray) -> FloatArray:
        """Point forecasts on the scale of y."""
        return untransform(self._location(sample, rows), sample.transformation)

    def _means(self, sample: Sample, rows: IntArray) -> FloatArray:
        if sample.transformation is None:
            return self._location(sample, rows)
        return self._distribution(sample, rows).mean()

    def _location(self, sample: Sample, rows: IntArray) -> FloatArray:
        """The model's point forecasts, checked, and with constant regions kept constant."""
        with np.errstate(over="ignore", invalid="ignore"):
            location = self._point_forecast(sample, rows)
        location[:, sample.constant] = sample.levels[-1, sample.constant]
        _check_finite(location)
        return location

    def _distribution(self, sample: Sample, rows: IntArray) -> NormalDistribution:
        """The model's predictive distribution, checked, and with no spread for constant regions."""
        location = self._location(sample, rows)
        with np.errstate(over="ignore", invalid="ignore"):
            distribution = self._predictive_distribution(sample, rows, location)
        _check_finite(distribution.scale)
        return replace(distribution, scale=distribution.scale * ~sample.constant)

    def _held_back_errors(self, horizon: int) -> ErrorModel:
        """The held-back fits cost more than the fit itself, so they wait until they are needed."""
        training = self._prepare(self._training_panel)
        n_origins = getattr(self, "n_origins", DEFAULT_ORIGINS)
        near, far = tested_horizons(training.sp, training.periods)
        for steps in (near, far) if horizon > near else (near,):
            if steps not in self._error_models:
                errors = calibrate(training, steps, self._held_back_forecast, n_origins)
                self._error_models[steps] = errors
        errors = self._error_models[near]
        return errors.continued(self._error_models[far]) if horizon > near else errors

    def _run_estimation(self, estimate: Callable[[Sample], None]) -> None:
        sample = self._sample()
        self._training_panel = sample.panel
        self._notes: list[str] = []
        self._error_models: dict[int, ErrorModel] = {}
        estimate(sample)
        if sample.D and sample.too_new.any():
            self._warn(
                f"Too short a history for seasons of their own in "
                f"{listing(sample.regions[sample.too_new])}: they borrow the other regions', which "
                "their intervals do not allow for.",
                DataWarning,
            )
        if idle := self._idle_covariates(sample):
            self._warn(
                f"X's {listing(idle, 20)} does not vary over the periods of y"
                f"{' once differenced' if sample.offset else ''}, so no effect can be learned and "
                "its future values change nothing. Drop it, or add periods in which it varies.",
                DataWarning,
            )

    def _idle_covariates(self, sample: Sample) -> list[str]:
        """Those that a region's mean absorbs."""
        center, covariates = getattr(self, "center", True), sample.covariates()
        return [name for name, x in covariates.items() if not sample.centred(x, center)[0].any()]

    def _fit_panel(self, owner: "PanelForecaster", panel: Panel) -> Self:
        """Fit, or update, to a history that `owner` has read from the user's frames."""
        for name in ("_layout", "_is_pandas", "_date_column", "_y_metadata", "_converter_store_y"):
            setattr(self, name, getattr(owner, name))
        self._panel, self._is_vectorized = panel, False
        self._set_cutoff_after(len(panel.values))
        self._run_estimation(self._reestimate if self.is_fitted else self._estimate)
        self._state = "fitted"
        return self

    def _warn(self, message: str, category: type[UserWarning]) -> None:
        """Warn now, and again in the summary."""
        if message not in self._notes:
            self._notes = [*self._notes, message]
        warn(message, category)

    def _set_cutoff_after(self, periods: int, given: pd.Index | None = None) -> None:
        calendar = self._panel.calendar
        self._cutoff = calendar.labels(np.array([periods - 1]))
        # In the hour that daylight saving repeats, the row alone does not say which.
        if calendar.local and given is not None and calendar.rows(given).max() == periods - 1:
            self._cutoff = calendar.with_frequency(given.sort_values()[-1:])


def _check_finite(values: FloatArray) -> None:
    if not np.isfinite(values).all():
        raise ValueError(
            "The forecast overflows, because the fitted model is explosive. "
            "Shorten fh, or fit on differences (d=1)."
        )
