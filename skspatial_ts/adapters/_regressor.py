"""Any sktime forecaster as a scikit-learn regressor."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted
from sktime.forecasting.base import ForecastingHorizon

from .._docstrings import public
from .._saving._state import get_state, set_state
from .._typing import PanelLike
from ..panel._calendar import Calendar


@public("skspatial_ts.adapters")
class ForecastRegressor(RegressorMixin, BaseEstimator):
    """A forecaster for scikit-learn's pipelines and searches. Rows are periods.

    `predict(X)` forecasts X's periods, or the next ``len(X)`` where X has lost its index. X may
    have no columns. Split with `TimeSeriesSplit`, so that no model sees the future.

    Parameters
    ----------
    forecaster : sktime forecaster
        Any of this package's, or of sktime's.
    regions : list, optional
        The labels of y's columns, for where y arrives as an array, as it does inside
        `TransformedTargetRegressor`. Without them, y and the weights match by position.

    Attributes
    ----------
    forecaster_ : sktime forecaster
        The fitted clone.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
    >>> from skspatial_ts import GSTAR, ForecastRegressor
    >>> from skspatial_ts.datasets import make_lattice, simulate_gstar
    >>> edges = make_lattice(3, 3).edges
    >>> y = simulate_gstar(edges, {"y.L4": 0.9}, 120, random_state=0)
    >>> search = GridSearchCV(
    ...     ForecastRegressor(GSTAR(edges)),
    ...     {"forecaster__lags": [[1], [4]]},
    ...     cv=TimeSeriesSplit(3, test_size=4),
    ... )
    >>> search.fit(y[[]], y).best_params_
    {'forecaster__lags': [4]}
    """

    __getstate__, __setstate__ = get_state, set_state

    def __init__(self, forecaster: Any, regions: Sequence[Any] | None = None) -> None:
        self.forecaster = forecaster
        self.regions = regions

    def fit(self, X: Any, y: PanelLike) -> Self:
        """Fit to y (periods x regions), with X's columns as covariates."""
        if X is not None and len(X) != len(y):
            raise ValueError(f"X has {len(X)} rows and y has {len(y)}. Give both a row a period.")
        self._labelled = _is_pandas(y)
        target: Any = y if self._labelled else self._label(np.asarray(y), X)
        if target.index.nlevels > 1:
            raise ValueError("Rows must be periods here. Make y wide: y.unstack(0).")
        self._means = pd.DataFrame(target).mean()
        self._calendar = Calendar.of(target.index)
        self._last = int(self._calendar.rows(target.index).max())
        self._dated = _is_pandas(X) and X.index.equals(target.index)
        if _is_pandas(X) and not self._dated and X.index.isin(target.index).all():
            X, self._dated = X.loc[target.index], True
        covariates = _covariates(X, target.index)
        self._columns = None if covariates is None else covariates.columns
        self.n_features_in_ = 0 if covariates is None else covariates.shape[1]
        self.forecaster_ = clone(self.forecaster).fit(target, covariates)
        return self

    def predict(self, X: Any) -> Any:
        """Forecasts with a row for each row of X: a frame if y was one, else an array."""
        check_is_fitted(self)
        if _is_pandas(X) and self._calendar.matches(X.index) and not self._lost_index(X):
            times = X.index
        else:
            times = self._calendar.labels(self._last + 1 + np.arange(len(X)))
        covariates = _covariates(X, times)
        if covariates is not None and not _is_pandas(X) and self._columns is not None:
            covariates.columns = self._columns
        fh = ForecastingHorizon(times, is_relative=False)
        forecast = self.forecaster_.predict(fh, covariates).loc[times]
        return forecast if self._labelled else forecast.to_numpy()

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R², averaged over regions, so higher is better. Gaps in y are left out.

        One period has no variance of its own, so it is judged against the training means.
        """
        predicted = self.predict(X)
        if isinstance(y, pd.DataFrame) and isinstance(predicted, pd.DataFrame):
            predicted = predicted[y.columns]
        truth, predicted = (np.asarray(v, dtype=float).reshape(len(y), -1) for v in (y, predicted))
        if len(truth) == 1:
            by_label = self._labelled and isinstance(y, pd.DataFrame)
            means = np.asarray(self._means[y.columns] if by_label else self._means)
            return float(1 - np.nansum((truth - predicted) ** 2) / np.nansum((truth - means) ** 2))
        if not np.isnan(truth).any():
            return float(r2_score(truth, predicted, sample_weight=sample_weight))
        weight = np.ones(len(truth)) if sample_weight is None else np.asarray(sample_weight)
        scores = [
            r2_score(truth[seen, i], predicted[seen, i], sample_weight=weight[seen])
            for i, seen in enumerate(~np.isnan(truth).T)
            if seen.sum() > 1
        ]
        return float(np.mean(scores))

    def set_params(self, **params: Any) -> Self:
        """The forecaster's own parameters need no prefix, so one search space serves both APIs."""
        own = ("forecaster", "regions")
        prefixed = {
            key if key.split("__")[0] in own else f"forecaster__{key}": value
            for key, value in params.items()
        }
        return super().set_params(**prefixed)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _label(self, y: np.ndarray, X: Any) -> pd.Series | pd.DataFrame:
        timed = _is_pandas(X) and (X.index.dtype.kind in "iuM" or hasattr(X.index, "freq"))
        index = X.index if timed else None
        return pd.Series(y, index) if y.ndim == 1 else pd.DataFrame(y, index, self.regions)

    def _lost_index(self, X: Any) -> bool:
        """Whether X's integers are mere row numbers rather than y's periods."""
        if X.index.dtype.kind not in "iu":
            return False
        return not self._dated or bool(self._calendar.rows(X.index).min() < 0)


def _is_pandas(data: Any) -> bool:
    return isinstance(data, pd.Series | pd.DataFrame)


def _covariates(X: Any, times: pd.Index) -> pd.DataFrame | None:
    if X is None or (frame := pd.DataFrame(X)).shape[1] == 0:
        return None
    return frame.set_axis(times)
