"""A model of one panel: the hooks that it overrides, and the steps of a fit around them."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._checks import listing, warn
from ..._summary import SummaryParts
from ..._typing import BoolArray, FloatArray, IntArray, SeriesOrFrame
from ...exceptions import DataWarning
from ...panel._covariates import align_by_region, check_scenario, with_new_covariates
from ...panel._folds import is_count
from ...panel._panel import Panel
from ...panel._sample import Sample
from ...panel._transformation import transform
from ..predictive._predictive import Predictive
from ..predictive._wrappers import keeping_mean
from ._explanation import NoPartsError, Parts
from ._groups import GroupsLike, group_labels
from ._held_back import DEFAULT_ORIGINS, calibrate, held_back_distribution
from ._history import History, forecast_rows
from ._location import check_finite
from ._plausibility import warn_if_implausible
from ._sktime import SktimeAdapter


class ArrayModel(SktimeAdapter):
    """It works on arrays. Its subclasses read and label the frames."""

    transformation: str | None = None
    d: int = 0
    D: int = 0
    sp: int | None = None
    min_periods: int = 1
    _slow_with_gaps = False  # so that a search interpolates them for its trial fits
    _counts = False  # whether all forecasts are whole numbers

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

    def _past_covariates(self) -> list[str]:
        """Those of X that it reads only up to the cutoff."""
        return []

    def _learns_from(self, longer: Panel) -> bool:
        """Whether it would use the values that past covariates have before y's first."""
        return False

    def _links_variables(self) -> bool:
        """Whether each variable of y is a past covariate of the others."""
        return False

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

    def _explain(self, sample: Sample, horizon: int) -> Parts:
        """The parts of the forecasts of the next steps, in y's units."""
        raise NoPartsError(
            f"{type(self).__name__} does not split its forecasts into parts. AutoSpatial, the "
            "linear models and EndemicEpidemic do."
        )

    def _given_values(self, known: Panel) -> FloatArray:
        """The values to condition on. It refuses those that y could not have."""
        transform(known, self._prepare(self._panel).transformation)
        return known.values

    def _constant(self, sample: Sample) -> BoolArray:
        """The regions that are forecast as constant."""
        return sample.constant

    def _is_explosive(self) -> bool:
        """Whether the fitted dynamics grow without bound, as far as the model can tell."""
        return False

    def _advice_if_implausible(self) -> str:
        changes = ["transformation=None"] * bool(self.transformation)
        changes += ["fewer differences" if self.d or self.D else "d=1", "fewer lags"]
        return f"Try {' or '.join(changes)}, or let AutoOrder(forecaster) choose the form."

    def _summary_parts(self) -> SummaryParts:
        """The model's own facts and tables."""
        return {}, {}

    def _summary_notes(self) -> list[str]:
        return list(self._notes)

    # Shared steps.

    def _sample(
        self, X: SeriesOrFrame | None = None, cutoff: pd.Index | None = None, ahead: bool = False
    ) -> Sample:
        """The history up to the cutoff, which sktime may have moved back."""
        periods = int(self._panel.calendar.rows(self.cutoff if cutoff is None else cutoff)[0]) + 1
        panel = with_new_covariates(self._panel, X, self._align_covariate)
        if ahead and panel is not self._panel:
            check_scenario(self._panel, panel, periods)
        return self._prepare(panel.until(periods))

    def _distribution(self, sample: Sample, rows: IntArray, means: bool = False) -> Predictive:
        """`_predictive` for the user, who is warned if its medians, or its `means`, are absurd."""
        predictive = self._predictive(sample, rows)
        # A count's median is slow to find.
        centre = predictive.mean() if means or predictive.discrete else predictive.median()
        warn_if_implausible(sample, rows, centre, self._advice_if_implausible())
        return predictive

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

    def _fit_panel(
        self, owner: "ArrayModel", panel: Panel, errors: bool = True, given: pd.Index | None = None
    ) -> Self:
        """Fit, or update, to a history that `owner` has read from the user's frames.

        Without `errors`, only point forecasts will be asked for. `given` are y's own periods.
        """
        for name in ("_layout", "_is_pandas", "_date_column", "_y_metadata", "_converter_store_y"):
            setattr(self, name, getattr(owner, name))
        self._panel, self._is_vectorized = panel, False
        self._set_cutoff_after(len(panel.values), given)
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
