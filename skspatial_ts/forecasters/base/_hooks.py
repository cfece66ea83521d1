"""What sktime calls to fit, update and predict, in terms of `ArrayModel`'s steps."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from ..._checks import check_flags, inside_sktime_evaluate, listing, warn
from ..._docstrings import fill_docstring
from ..._parallel import recorded_warnings
from ..._progress import clocked
from ..._typing import FloatArray, HorizonLike, IntArray, PanelLike, SeriesOrFrame
from ...exceptions import DataWarning
from ...panel._covariates import (
    check_news,
    reaching_back,
    with_covariates,
    with_new_covariates,
    with_variables,
)
from ...panel._frames import Layout, Table, read_tables
from ...panel._panel import Panel
from ...panel._release import Release, describe_change, regions_after
from ...panel._sample import Sample
from ..predictive._predictive import Predictive, as_correlation
from ._model import ArrayModel
from ._requests import ForecastRows
from ._sktime import horizon_rows


class SktimeHooks(ArrayModel):
    """Reads frames into a panel for each variable, and restores their form in the results."""

    @clocked("Fitting")
    def _fit(self, y: SeriesOrFrame, X: SeriesOrFrame | None, fh: HorizonLike) -> Self:
        tables = read_tables(y, "y")
        self._layout = Layout.of(y, tables[0].columns)
        if len(tables) == 1:
            self._panel = self._read(tables[0], X)
            self._set_cutoff_after(len(self._panel.values), tables[0].times)
            self._run_estimation(self._estimate)
            return self
        self.forecasters_, releases = {}, dict(zip(y.columns, Release.read(y, False), strict=True))
        for name, table in zip(y.columns, tables, strict=True):
            owner, others = copy(self), self._others(releases, name)
            owner._layout = Layout.of(y[[name]], table.columns)
            panel = with_variables(self._read(table, X), others)
            self.forecasters_[name] = self.clone()._fit_panel(owner, panel, given=table.times)
        self._cutoff = self._by_variable[0].cutoff
        return self

    def _read(self, table: Table, X: SeriesOrFrame | None) -> Panel:
        bare, past = Panel.of(table, seasonal=True), self._past_covariates()
        panel = with_covariates(bare, X, self._align_covariate, past)
        panel.check_observed(self._layout.long)
        if (longer := reaching_back(bare, X, past)) is None:
            return panel
        with recorded_warnings():  # they have just been given
            longer = with_covariates(longer, X, self._align_covariate, past)
        return longer if self._learns_from(longer) else panel

    def _others(self, releases: dict[Any, Release], name: Any) -> dict[str, Release]:
        """The variables that inform this one."""
        pairs = releases.items() if self._links_variables() else ()
        return {str(other): release for other, release in pairs if other != name}

    @fill_docstring
    def update(
        self,
        y: PanelLike | None,
        X: PanelLike | None = None,
        update_params: bool = True,
        *,
        withdraw: bool = False,
    ) -> Self:
        """Take in a later release: new periods, revised values, and regions that join.

        A failed update leaves the forecaster as it was.

        Parameters
        ----------
        y : DataFrame
            Any periods from the first fitted one on, and any regions. A region that it leaves out
            is kept. One that the model did not know joins, and borrows from the others.
        X : DataFrame, optional
            New or revised covariates.
        update_params : bool, default True
            Estimate again. False keeps the parameters, unless a region joins or leaves.
        withdraw : bool, default False
            Whether a NaN in y removes the value that the model held. Otherwise it means "no news",
            with a warning. A region that loses all its values leaves.

        Examples
        --------
        >>> from skspatial_ts import GSTAR
        >>> from skspatial_ts.datasets import load_eu_nights
        >>> y = load_eu_nights().y
        >>> print(GSTAR(D=1).fit(y[:-1]).update(y[-3:], withdraw=True).cutoff[0])
        2019-12
        """
        check_flags(withdraw=withdraw)
        if not withdraw or y is None or not len(y):
            return super().update(y, X, update_params)
        self.check_is_fitted()
        X, y, _, _ = self._check_X_y(X, y)
        return self._update(y, X, update_params, withdraw)

    @clocked("Updating")
    def _update(
        self, y: Any, X: Any = None, update_params: bool = True, withdraw: bool = False
    ) -> Self:
        releases, old = self._releases(y, withdraw), self._layout.regions
        owners = [getattr(self, "forecasters_", {}).get(name, self) for name in releases]
        regions = regions_after([one._panel for one in owners], list(releases.values()))
        with _rollback_on_error([self, *self._by_variable]):
            if changed := not regions.equals(old):
                for one in (self, *self._by_variable):
                    one._layout = one._layout.with_regions(regions)
            for one, (name, release) in zip(owners, releases.items(), strict=True):
                one._take_in(release, self._others(releases, name), X, update_params)
            self._cutoff = self._by_variable[0].cutoff
            if changed:
                change = describe_change(old, regions, release.table.columns)
                warn(f"{change}, so the model was estimated again.", DataWarning)
        return self

    def _releases(self, y: Any, withdraw: bool) -> dict[Any, Release]:
        """By variable."""
        release, *others = releases = Release.read(y, withdraw)
        if len(self._by_variable) > 1:
            if set(getattr(y, "columns", [])) != set(names := self.forecasters_):
                raise ValueError(f"The new y must have the fitted columns: {listing(names)}.")
            return dict(zip(y.columns, releases, strict=True))
        if others:
            raise ValueError("The model was fitted to one variable. Select it in the new y.")
        if self._layout.series and not self._layout.long and len(release.table.columns) == 1:
            release = release._replace(table=release.table._replace(columns=self._panel.regions))
        return {None: release}

    def _take_in(
        self, release: Release, others: dict[str, Release], X: Any, update_params: bool
    ) -> None:
        before, old, times = self._sample(), self._panel, release.table.times
        if changed := not self._layout.regions.equals(old.regions):
            old = old.with_regions(self._layout.regions)
        old.check_not_renumbered(release.of_regions(old.regions).table)
        panel = with_new_covariates(release.added_to(old), X, self._align_covariate)
        panel.check_observed(self._layout.long)
        self._panel = with_variables(panel, others, fitted=True)
        release.warn_of_kept_values(old)
        check_news(old, self._panel)
        # A revision of old values must not rewind the forecaster.
        self._set_cutoff_after(max(int(old.calendar.rows(times).max()) + 1, before.periods), times)
        if update_params or changed:
            self._run_estimation(self._estimate if changed else self._reestimate)
            return
        self._advance(after := self._sample())
        if (woken := self._constant(before) & ~self._constant(after)).any():
            warn(
                f"{listing(before.regions[woken])} had been constant, so the fit knows "
                "nothing of how they move. Update with update_params=True.",
                DataWarning,
            )

    def _predict(self, fh: ForecastingHorizon, X: SeriesOrFrame | None) -> SeriesOrFrame:
        values, times = self._ask(lambda predictive: predictive.median(), fh, X)
        return self._layout.restore(values, times)

    def _predict_quantiles(self, fh: Any, X: Any, alpha: list[float]) -> pd.DataFrame:
        values, times = self._ask(lambda predictive: predictive.quantiles(np.array(alpha)), fh, X)
        return self._layout.frame(values, times, alpha)

    def _predict_interval(self, fh: Any, X: Any, coverage: list[float]) -> pd.DataFrame:
        several = len(coverage) > 1 and len(self._layout.columns) > 1
        if several and inside_sktime_evaluate():
            warn(
                "With several coverages and several columns, sktime's EmpiricalCoverage and "
                "ConstraintViolation compare each column with another's bounds. Use one metric "
                'for each coverage, or make y long: y.unstack().to_frame("y").',
                DataWarning,
            )
        levels = np.array(coverage)
        values, times = self._ask(lambda predictive: predictive.intervals(levels), fh, X)
        return self._layout.frame(values, times, coverage, ["lower", "upper"])

    def _predict_var(self, fh: Any, X: Any = None, cov: bool = False) -> pd.DataFrame:
        if not cov:
            return self._layout.frame(*self._ask(lambda predictive: predictive.variance(), fh, X))
        sample, rows, times = self._future_rows("predict_var(cov=True)", fh, X)
        predictive = self._distribution(sample, rows)
        deviation = np.sqrt(predictive.variance())
        covariance = as_correlation(predictive.products_over_rows()) * deviation[..., None]
        frame = self._layout.frame((covariance * deviation.T)[None], times, times)
        return frame.droplevel(0, axis=1) if len(self._layout.columns) == 1 else frame

    def _predict_proba(self, fh: Any, X: Any, marginal: bool = True) -> Any:
        from ._skpro import PredictiveDistribution  # skpro is slow to import

        parts, times = self._for_each_variable(type(self)._distribution, fh, X)
        shape = len(parts), *parts[0].median().shape
        places = self._layout.frame(np.arange(np.prod(shape)).reshape(shape), times)
        return PredictiveDistribution(parts, places.to_numpy(), *places.axes)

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
        self,
        question: Callable[[Predictive], FloatArray],
        fh: Any,
        X: SeriesOrFrame | None,
        means: bool = False,
    ) -> tuple[FloatArray, pd.Index]:
        """The answers (variables, rows, regions, ...) of the predictive distributions."""

        def answer(one: Self, sample: Sample, rows: IntArray) -> FloatArray:
            return question(one._distribution(sample, rows, means))

        answers, times = self._for_each_variable(answer, fh, X)
        return np.stack(answers), times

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

    def _periods_after_cutoff(self, count: int) -> pd.Index:
        calendar = self._by_variable[0]._panel.calendar
        return calendar.after(self.cutoff, calendar.step * np.arange(1, count + 1))[1]

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        """Once fitted, a notebook shows the summary in place of sktime's diagram."""
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    def _repr_html_(self) -> str:
        return self.summary().to_html() if self.is_fitted else super()._repr_html_()


@contextmanager
def _rollback_on_error(forecasters: list[Any]) -> Iterator[None]:
    """A failed update leaves the forecasters as they were. Fits replace state, never edit it."""
    states = [dict(forecaster.__dict__) for forecaster in forecasters]
    try:
        yield
    except BaseException:
        for forecaster, state in zip(forecasters, states, strict=True):
            forecaster.__dict__ = state
        raise
