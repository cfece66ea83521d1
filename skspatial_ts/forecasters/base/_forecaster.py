"""The base of every forecaster: frames to arrays before the fit, and forecasts back to frames."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from ..._checks import check_integer, check_memory, check_number, listing, warn
from ..._docstrings import fill_docstring, public
from ..._progress import clocked
from ..._summary import Summary, SummaryParts
from ..._typing import BoolArray, FloatArray, HorizonLike, IntArray, PanelLike, Seed, SeriesOrFrame
from ...exceptions import DataWarning
from ...panel._aggregates import is_aggregate
from ...panel._covariates import align_by_region, check_scenario, with_new_covariates
from ...panel._folds import is_count
from ...panel._frames import long_index
from ...panel._panel import Panel
from ...panel._sample import Sample
from ...panel._spacing import as_time_index
from ...panel._transformation import transform
from ..predictive._predictive import Predictive
from ..predictive._sums import sum_quantiles
from ..predictive._wrappers import keeping_mean
from ._groups import GroupsLike, Hierarchy, group_labels, summing_matrix
from ._held_back import DEFAULT_ORIGINS, calibrate, held_back_distribution
from ._hierarchy import HierarchyForecast, spans_of
from ._history import History, forecast_rows
from ._hooks import SktimeHooks
from ._location import check_finite
from ._requests import ForecastRows, read_given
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
        values, times = self._ask(lambda predictive: predictive.mean(), fh, X)
        return self._in_input_type(self._layout.restore(values, times))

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
        sample, rows, times = self._future_rows("sample_paths", fh, X)
        floats = check_integer("n", n, 1) * len(rows) * sample.size
        check_memory(floats, f"{n:,} paths", "Lower n, or use predict_totals.")
        paths = np.concatenate(list(self._predictive(sample, rows).draw(n, random_state)), axis=2)
        return self._layout.stacked(paths[None], times, "path")

    @clocked("Forecasting")
    @fill_docstring
    def predict_totals(
        self,
        fh: HorizonLike = None,
        groups: GroupsLike = None,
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
        sample, rows, times = self._future_rows("predict_totals", fh, X)
        tail = (1 - check_number("coverage", coverage, 0, 1, strict=True)) / 2
        # sktime's `__total` rows are sums already.
        labels = self._group_labels(groups, sample.regions).where(~is_aggregate(sample.regions))
        (summing, names), predictive = summing_matrix(labels), self._predictive(sample, rows)
        request = np.array([0.5, tail, 1 - tail]), check_integer("n", n, 2), random_state
        quantiles = sum_quantiles(predictive, np.eye(len(rows)), summing, *request)
        values = np.reshape([*quantiles, summing @ predictive.median().T], (4, -1)).T
        index = long_index(names.rename(labels.name or "group"), times)
        return pd.DataFrame(values, index, ["forecast", "lower", "upper", "sum"])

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
            level, and names stand for levels of the regions' labels, such as "origin". By default
            those that an `AutoSpatial` was given.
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
        return self._hierarchy_forecast(future.sample, groups).table(
            spans, coverage, n, random_state
        )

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
        sample, rows, times = self._future_rows("predict_conditional", fh, X)
        known = read_given(given, sample, int(rows.max()) + 1)
        later = self._given_values(known)[sample.periods :]
        plain = self._predictive(sample, np.arange(sample.periods, len(known.values)))
        predictive = plain if np.isnan(later).all() else plain.given(later)

        def as_given(values: FloatArray) -> FloatArray:
            fixed = later[..., None]
            values = np.where(np.isnan(fixed), values.reshape(*later.shape, -1), fixed)
            return values[None, rows - sample.periods]

        if coverage is None:
            return self._in_input_type(self._layout.restore(as_given(predictive.median()), times))
        levels = [check_number("coverage", c, 0, 1, strict=True) for c in np.atleast_1d(coverage)]
        bounds = as_given(predictive.intervals(np.array(levels)))
        return self._layout.frame(bounds, times, levels, ["lower", "upper"])

    # The public hooks.

    def _fit_history(self, history: History) -> None:
        """Learn from the history."""

    def _forecast_history(self, history: History, horizon: int) -> FloatArray:
        """The next `horizon` rows of ``history.values``, as (horizon, regions)."""
        raise NotImplementedError(f"{type(self).__name__} must implement _forecast_history.")

    # The package's own models override these instead.

    def _prepare(self, panel: Panel) -> Sample:
        return Sample.of(panel, self.transformation, self.d, self.D, self.sp)

    def _align_covariate(
        self, regions: pd.Index, labels: pd.Index, name: str
    ) -> dict[str, IntArray]:
        return align_by_region(regions, labels, name)

    def _group_labels(self, groups: GroupsLike, regions: pd.Index) -> pd.Index:
        return group_labels(groups, regions)

    def _own_groups(self) -> Any:
        """Those that the model was given."""

    def _estimate(self, sample: Sample) -> None:
        sample.check_length(sample.offset, self.min_periods - 1, "Add history.")
        self._fit_history(History(sample))

    def _reestimate(self, sample: Sample) -> None:
        """Learn again after an update."""
        self._estimate(sample)

    def _estimate_errors(self, sample: Sample) -> None:
        """Learn what the intervals need, unless `_estimate` has."""
        n_origins: Any = getattr(self, "n_origins", 0)  # a user's model may mean another thing
        n_origins = int(n_origins) if is_count(n_origins) and n_origins > 0 else DEFAULT_ORIGINS
        self._error_model = calibrate(sample, self._held_back_forecast, n_origins)

    def _held_back_forecast(self, window: Sample, rows: IntArray) -> FloatArray:
        """Fit afresh to `window`, and forecast the `rows` after it."""
        fitted = self.clone()._fit_panel(self, window.panel, errors=False)
        return fitted._point_forecast(window, rows)

    def _advance(self, sample: Sample) -> None:
        """Take in new values, where an update keeps the parameters."""

    def _point_forecast(self, sample: Sample, rows: IntArray) -> FloatArray:
        """(rows, regions), transformed. Rows inside the sample are predicted one step ahead."""
        return forecast_rows(self._forecast_history, sample, rows, self.min_periods)

    def _predictive(self, sample: Sample, rows: IntArray) -> Predictive:
        """The distribution of y in these rows, of which every forecast is a view."""
        location = self._location(sample, rows)
        return keeping_mean(*held_back_distribution(self._error_model, sample, rows, location))

    def _given_values(self, known: Panel) -> FloatArray:
        """The values to condition on. It refuses those that y could not have."""
        transform(known, self._prepare(self._panel).transformation)
        return known.values

    def _constant(self, sample: Sample) -> BoolArray:
        """The regions that are forecast as constant."""
        return sample.constant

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

    def _ask(
        self, question: Callable[[Predictive], FloatArray], fh: Any, X: SeriesOrFrame | None
    ) -> tuple[FloatArray, pd.Index]:
        """The answers (variables, rows, regions, ...) of the predictive distributions."""

        def answer(one: Self, sample: Sample, rows: IntArray) -> FloatArray:
            return question(one._predictive(sample, rows))

        answers, times = self._for_each_variable(answer, fh, X)
        return np.stack(answers), times

    def _hierarchy_forecast(self, sample: Sample, groups: Any) -> HierarchyForecast:
        groups = self._own_groups() if groups is None else groups
        hierarchy = Hierarchy.of(groups, sample.regions, self._group_labels)
        return HierarchyForecast(partial(self._predictive, sample), sample, hierarchy)

    def _future_rows(self, method: str, fh: HorizonLike, X: Any) -> ForecastRows:
        """The history, and the periods that `fh` stands for, all of which must lie after it."""
        self._require_one_variable(method)
        sample = self._sample(self._check_X(X)[0], ahead=True)
        rows, times = horizon_rows(self._check_fh(fh), sample.panel.calendar, self.cutoff)
        if rows.min() < sample.periods:
            raise ValueError(
                f"{method} looks past the cutoff ({self.cutoff[0]}) only. For a nowcast, fit on "
                "the complete periods and pass the incomplete ones as given."
            )
        return ForecastRows(sample, rows, times)

    def _sample(
        self, X: SeriesOrFrame | None = None, cutoff: pd.Index | None = None, ahead: bool = False
    ) -> Sample:
        """The history up to the cutoff, which sktime may have moved back."""
        periods = int(self._panel.calendar.rows(self.cutoff if cutoff is None else cutoff)[0]) + 1
        panel = with_new_covariates(self._panel, X, self._align_covariate)
        if ahead and panel is not self._panel:
            check_scenario(self._panel, panel, periods)
        return self._prepare(panel.until(periods))

    def _location(self, sample: Sample, rows: IntArray) -> FloatArray:
        """The model's point forecasts, checked, and with constant regions kept constant."""
        with np.errstate(over="ignore", invalid="ignore"):
            location = self._point_forecast(sample, rows)
        location[:, sample.constant] = sample.levels[-1, sample.constant]
        return check_finite(location)

    def _run_estimation(self, estimate: Callable[[Sample], None], errors: bool = True) -> None:
        sample = self._sample()
        self._training_panel = sample.panel
        self._notes: list[str] = []
        estimate(sample)
        if errors:
            self._estimate_errors(sample)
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

    def _fit_panel(self, owner: "PanelForecaster", panel: Panel, errors: bool = True) -> Self:
        """Fit, or update, to a history that `owner` has read from the user's frames.

        Without `errors`, only point forecasts will be asked for.
        """
        for name in ("_layout", "_is_pandas", "_date_column", "_y_metadata", "_converter_store_y"):
            setattr(self, name, getattr(owner, name))
        self._panel, self._is_vectorized = panel, False
        self._set_cutoff_after(len(panel.values))
        self._run_estimation(self._reestimate if self.is_fitted else self._estimate, errors)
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
