"""The base of every forecaster. It owns both ends of the road: frames in and frames out."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from ..._checks import counted, listing, warn
from ..._summary import Summary
from ..._typing import (
    FloatArray,
    HorizonLike,
    IntArray,
    PanelLike,
)
from ...exceptions import DataWarning
from ...panel._frames import Layout, read_tables
from ...panel._panel import Panel, align_by_region
from ...panel._sample import Sample
from ...panel._transformation import untransform
from ...weights._neighbors import as_weights
from ._distributions import NormalDistribution
from ._sktime import SktimeAdapter

FORMAT_VERSION = 1  # of saved forecasters; raise it, and migrate in __setstate__, on any change


class PanelForecaster(SktimeAdapter):
    """A model supplies `_estimate`, `_point_forecast` and `_predictive_distribution`, all on the transformed scale."""

    transformation: str | None
    d: int
    D: int
    sp: int | None

    def _estimate(self, sample: Sample) -> None:
        """Learn the model."""
        raise NotImplementedError

    def _point_forecast(self, sample: Sample, rows: IntArray) -> FloatArray:
        """Point forecasts (rows, regions). Rows inside the sample are predicted one step ahead."""
        raise NotImplementedError

    def _predictive_distribution(
        self, sample: Sample, rows: IntArray, location: FloatArray
    ) -> NormalDistribution:
        """The distribution around those point forecasts."""
        raise NotImplementedError

    def _reestimate(self, sample: Sample) -> None:
        """Learn again after an update."""
        self._estimate(sample)

    def _prepare(self, panel: Panel) -> Sample:
        return Sample.of(panel, self.transformation, self.d, self.D, self.sp)

    def _align_covariate(
        self, regions: pd.Index, labels: pd.Index, name: str
    ) -> dict[str, IntArray]:
        return align_by_region(regions, labels, name)

    def _summary_parts(self) -> tuple[dict[str, str], dict[str, pd.DataFrame]]:
        """The model's own facts and tables for `summary`."""
        return {}, {}

    def summary(self) -> Summary:
        """The fitted model as text, with `to_latex()` and `to_html()` for papers and pages."""
        self.check_is_fitted()
        if len(self._by_variable) > 1:
            return Summary.joined(
                {name: part.summary() for name, part in self.forecasters_.items()}
            )
        sample, (facts, tables) = self._sample(), self._summary_parts()
        first, last = (sample.panel.calendar.label(row) for row in (0, sample.periods - 1))
        shared = {
            "Flows"
            if sample.regions.names == ["origin", "destination"]
            else "Regions": f"{sample.size:,}",
            "Periods": f"{sample.periods:,} ({first} to {last})",
        }
        if hasattr(self, "weights"):
            shared["Weights"] = type(as_weights(self.weights)).__name__
        if sample.transformation:
            shared["Transformation"] = sample.transformation
        if sample.offset:
            shared["Differences"] = f"d={sample.d}" + f", D={sample.D}, sp={sample.sp}" * bool(
                sample.D
            )
        notes = [*self._notes, *_data_notes(sample)]
        return Summary(type(self).__name__, shared | facts, tables, notes)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        """Once fitted, a notebook shows the summary in place of sktime's diagram."""
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    def _repr_html_(self) -> str:
        return self.summary().to_html() if self.is_fitted else super()._repr_html_()

    def predict_residuals(self, y: PanelLike | None = None, X: PanelLike | None = None) -> Any:
        """y less its predictions, on the scale of y. Without y, for the whole history.

        The first periods, on which the model conditions, have a residual of zero.
        """
        self.check_is_fitted()
        if y is None:
            histories = [part._sample().panel for part in self._by_variable]
            y = self._layout.restore(np.stack([h.values for h in histories]), histories[0].times)
        X, y, _, _ = self._check_X_y(X, y)
        times = y.index.get_level_values(-1).unique()
        predicted = self._predict(ForecastingHorizon(times, is_relative=False), X)
        if isinstance(y, pd.DataFrame) and isinstance(predicted, pd.Series):
            predicted = predicted.to_frame(y.columns[0])
        return self._in_input_type(y - predicted.reindex_like(y))

    def _fit(self, y: PanelLike, X: Any, fh: HorizonLike) -> Self:
        tables = read_tables(y, "y")
        self._layout = Layout.of(y, tables[0].columns)
        if len(tables) > 1:
            self.forecasters_ = {name: self.clone().fit(y[[name]], X) for name in y.columns}
            self._cutoff = self._by_variable[0].cutoff
            return self
        self._panel = self._with_covariates(Panel.of(tables[0]), X, fitting=True)
        self._set_cutoff_after(len(self._panel.values))
        self._run_estimation(self._estimate)
        return self

    def _update(self, y: PanelLike, X: PanelLike | None = None, update_params: bool = True) -> Self:
        tables = read_tables(y, "The new y")
        if len(self._by_variable) > 1 and set(getattr(y, "columns", [])) != set(self.forecasters_):
            raise ValueError(
                f"The new y must have the fitted columns: {listing(self.forecasters_)}."
            )
        with _all_or_nothing([self, *self._by_variable]):
            if len(self._by_variable) > 1:
                for name, part in self.forecasters_.items():
                    part.update(y[[name]], X, update_params)
                self._cutoff = self._by_variable[0].cutoff
                return self
            if len(tables) > 1:
                raise ValueError("The model was fitted to one variable. Select it in the new y.")
            table = tables[0]
            if self._layout.series and not self._layout.long and len(table.columns) == 1:
                table = table._replace(columns=self._panel.regions)
            before = self._sample()
            self._panel = self._with_covariates(self._panel.updated(table), X)
            # A revision of old values must not rewind the forecaster.
            self._set_cutoff_after(
                max(int(self._panel.calendar.rows(table.times).max()) + 1, before.periods)
            )
            if update_params:
                self._run_estimation(self._reestimate)
            elif (awake := before.constant & ~self._sample().constant).any():
                warn(
                    f"{listing(before.regions[awake])} had been constant, so the fit knows nothing "
                    "of how they move. Update with update_params=True.",
                    DataWarning,
                )
        return self

    def _predict(self, fh: HorizonLike, X: Any) -> Any:
        def point(part: Self, sample: Sample, rows: IntArray) -> FloatArray:
            return part._medians(sample, rows)

        values, times = self._for_each_variable(point, fh, X)
        return self._layout.restore(np.stack(values), times)

    def _predict_quantiles(self, fh: HorizonLike, X: Any, alpha: list[float]) -> pd.DataFrame:
        parts, times = self._for_each_variable(type(self)._checked_distribution, fh, X)
        values = np.stack([part.quantiles(np.array(alpha)) for part in parts])
        return self._layout.frame(values, times, alpha)

    def _predict_interval(self, fh: HorizonLike, X: Any, coverage: list[float]) -> pd.DataFrame:
        parts, times = self._for_each_variable(type(self)._checked_distribution, fh, X)
        values = np.stack([part.intervals(np.array(coverage)) for part in parts])
        return self._layout.frame(values, times, coverage, ["lower", "upper"])

    def _predict_var(
        self, fh: HorizonLike, X: PanelLike | None = None, cov: bool = False
    ) -> pd.DataFrame:
        parts, times = self._for_each_variable(type(self)._checked_distribution, fh, X)
        return self._layout.frame(np.stack([part.variance() for part in parts]), times)

    def _predict_proba(self, fh: HorizonLike, X: Any, marginal: bool = True) -> Any:
        parts, times = self._for_each_variable(type(self)._checked_distribution, fh, X)
        return type(parts[0]).to_skpro(parts, lambda values: self._layout.frame(values, times))

    @property
    def _by_variable(self) -> list[Self]:
        """One forecaster for each variable of a long y."""
        return list(self.__dict__.get("forecasters_", {None: self}).values())

    def _require_one_variable(self, method: str) -> None:
        """Guard a method that makes sense for one variable only."""
        self.check_is_fitted()
        if len(self._by_variable) > 1:
            raise ValueError(f"y has several variables. Call forecasters_[variable].{method}.")

    def _for_each_variable(
        self, compute: Callable[[Any, Sample, IntArray], Any], fh: HorizonLike, X: Any
    ) -> tuple[list[Any], pd.Index]:
        """`compute` for each variable, and the periods that `fh` stands for."""
        calendar, rows = self._by_variable[0]._panel.calendar, self._rows(fh)
        results = [compute(part, part._sample(X, self.cutoff), rows) for part in self._by_variable]
        return results, calendar.labels(rows)

    def _rows(self, fh: ForecastingHorizon) -> IntArray:
        calendar, steps = self._by_variable[0]._panel.calendar, fh.to_pandas()
        if not fh.is_relative:
            rows = calendar.rows(steps, "fh")
        elif steps.dtype.kind in "iu":
            if calendar.freq is None and steps.min() >= calendar.origin >= 1000:
                raise ValueError(
                    f"fh counts steps, and {steps[0]} looks like a year. "
                    f"Pass steps such as [1, 2], "
                    "or ForecastingHorizon(years, is_relative=False)."
                )
            rows = calendar.rows(self.cutoff)[0] + steps.to_numpy(dtype=int)
        else:
            rows = calendar.rows(pd.Index([self.cutoff[0] + step for step in steps]), "fh")
        if rows.min() < 0:
            raise ValueError(
                f"fh reaches back to {calendar.label(int(rows.min()))}, but y starts in "
                f"{calendar.label(0)}. Ask for later periods."
            )
        return rows

    def _sample(self, X: PanelLike | None = None, cutoff: pd.Index | None = None) -> Sample:
        """The history up to the cutoff, which sktime may have moved back."""
        periods = int(self._panel.calendar.rows(self.cutoff if cutoff is None else cutoff)[0]) + 1
        return self._prepare(self._with_covariates(self._panel, X).until(periods))

    def _medians(self, sample: Sample, rows: IntArray) -> FloatArray:
        """Point forecasts on the scale of y."""
        return untransform(self._checked_point_forecast(sample, rows), sample.transformation)

    def _checked_point_forecast(self, sample: Sample, rows: IntArray) -> FloatArray:
        with np.errstate(over="ignore", invalid="ignore"):
            location = self._point_forecast(sample, rows)
        location[:, sample.constant] = sample.levels[-1, sample.constant]
        _check_finite(location)
        return location

    def _checked_distribution(self, sample: Sample, rows: IntArray) -> NormalDistribution:
        location = self._checked_point_forecast(sample, rows)
        with np.errstate(over="ignore", invalid="ignore"):
            spread = self._predictive_distribution(sample, rows, location)
        _check_finite(spread.scale)
        return replace(spread, scale=spread.scale * ~sample.constant)

    def _run_estimation(self, estimate: Callable[[Sample], None]) -> None:
        sample = self._sample()
        sample.panel.check_observed()
        self._notes: list[str] = []
        estimate(sample)

    def _fit_like(self, owner: "PanelForecaster", panel: Panel) -> Self:
        """Fit, or update, to a history that `owner` has read from the user's frames."""
        for name in ("_layout", "_is_pandas", "_y_metadata", "_converter_store_y"):
            setattr(self, name, getattr(owner, name))
        self._panel, self._is_vectorized = panel, False
        self._set_cutoff_after(len(panel.values))
        self._run_estimation(self._reestimate if self.is_fitted else self._estimate)
        self._state = "fitted"
        return self

    def _warn(self, message: str, category: type[UserWarning]) -> None:
        """Warn now, and again in the summary."""
        self._notes.append(message)
        warn(message, category)

    def _with_covariates(self, panel: Panel, X: Any, fitting: bool = False) -> Panel:
        return panel.with_covariates(X, fitting=fitting, place=self._align_covariate)

    def _set_cutoff_after(self, periods: int) -> None:
        self._cutoff = self._panel.calendar.labels(np.array([periods - 1]))

    def _periods_after_cutoff(self, count: int) -> pd.Index:
        calendar = self._by_variable[0]._panel.calendar
        return calendar.labels(calendar.rows(self.cutoff)[0] + 1 + np.arange(count))

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (version := state.pop("_format_version")) > FORMAT_VERSION:
            raise ValueError(
                f"This forecaster was saved in format {version}, and this release of skspatial_ts "
                f"reads formats up to {FORMAT_VERSION}. Upgrade skspatial_ts."
            )
        self.__dict__.update(state)


@contextmanager
def _all_or_nothing(forecasters: list[Any]) -> Iterator[None]:
    """A failed update leaves the forecasters as they were. Fits replace state, never edit it."""
    states = [dict(forecaster.__dict__) for forecaster in forecasters]
    try:
        yield
    except BaseException:
        for forecaster, state in zip(forecasters, states, strict=True):
            forecaster.__dict__ = state
        raise


def _check_finite(values: FloatArray) -> None:
    if not np.isfinite(values).all():
        raise ValueError(
            "The forecast overflows, because the fitted model is explosive. "
            "Shorten fh, or fit on differences (d=1)."
        )


def _data_notes(sample: Sample) -> list[str]:
    notes = []
    if gaps := int((~sample.observed).sum()):
        regions = sample.regions[~sample.observed.all(axis=0)]
        notes.append(
            f"{counted(gaps, 'missing value')} in {counted(len(regions), 'region')} "
            f"({listing(regions)}) filled, and not counted as observed."
        )
    if sample.constant.any():
        notes.append(f"Constant, and forecast as such: {listing(sample.regions[sample.constant])}.")
    return notes
