"""Any scikit-learn regressor on own and neighbours' lags."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.linear_model import Ridge

from ..._checks import check_integer, check_lags, check_memory
from ..._docstrings import public
from ..._summary import SummaryParts
from ..._typing import FloatArray, IntArray, WeightsLike
from ...panel._sample import Sample
from ...solvers.dynamics._feedback import Feedback
from ...solvers.estimation._masked import influence_of
from ...solvers.linalg._operator import Operator
from ...weights._neighbors import as_weights
from ..base._forecaster import PanelForecaster
from ..base._scaling import Scaling, lags_or_default, lower_bound
from ..gstar._design import Term, filled_forward, orders_by_lag, spatial_terms

_DIGITS = 10  # rounding hides the order of summation, which could otherwise tip a tree's split
_LIMIT = 1e6  # in standard deviations: keeps an explosive forecast a valid input


@dataclass(frozen=True, eq=False)
class _Fit:
    scaling: Scaling
    terms: list[Term]
    names: list[str]
    regressor: Any

    @property
    def memory(self) -> int:
        return self.terms[-1].lag

    def features(self, z: FloatArray, covariates: list[FloatArray], rows: IntArray) -> pd.DataFrame:
        """A row for each of `rows` and each sorted region."""
        order, back = self.scaling.order, np.argsort(self.scaling.order)
        lagged = [term.matrix.lag(z[rows - term.lag][:, back])[:, order] for term in self.terms]
        table = np.stack([*lagged, *(x[rows] for x in covariates)], axis=-1)
        return pd.DataFrame(table.reshape(-1, len(self.names)).round(_DIGITS), columns=self.names)

    def predict(self, sample: Sample, rows: IntArray) -> FloatArray:
        """Predictions are fed back, in gaps as after the sample."""
        sample.check_length(sample.offset + self.memory - 1, 0, "Update it with later periods.")
        horizon = sample.horizon(rows)
        z, *covariates = self.scaling.apply(sample, horizon)
        z, periods = np.pad(z, ((0, horizon), (0, 0))), len(z)
        gaps = self.scaling.gaps(sample)
        feedback = Feedback(z[:periods].copy(), gaps, sample.differences, self.memory)

        def predict(steps: IntArray) -> FloatArray:
            predicted = self.regressor.predict(self.features(z, covariates, steps))
            return np.reshape(predicted, (len(steps), -1)).clip(-_LIMIT, _LIMIT)

        def standardised(wanted: IntArray) -> FloatArray:
            result = z.copy()
            if len(past := wanted[(wanted >= self.memory) & (wanted < feedback.first)]):
                result[past] = predict(past)
            for t in range(feedback.first, len(z)):
                z[t], result[t] = feedback.step(t, predict(np.array([t]))[0])
            return result[wanted, :, None]

        levels = self.scaling.undo(sample, standardised, rows)[..., 0]
        return np.maximum(levels, lower_bound(sample))


@public("skspatial_ts")
class SpatialLagForecaster(PanelForecaster):
    """One scikit-learn regressor for all regions, on each region's own and its neighbours' lags.

    y and X are differenced and standardised by region, and forecasts are fed back. Intervals come
    from errors on held-back periods. Trees cannot extend a trend, so give them ``d=1``.

    Parameters
    ----------
    %(weights)s
    regressor : scikit-learn regressor or Pipeline, optional
        By default `Ridge()`. It receives a frame with columns like `y.L1` and `Wy.L12`.
    %(default_lags)s
    %(spatial_order)s
    %(n_origins)s
    %(preprocessing)s

    Attributes
    ----------
    regressor_ : scikit-learn regressor
        The fitted clone.
    feature_names_ : list of str
        The columns that it receives.

    Examples
    --------
    >>> from sklearn.linear_model import HuberRegressor
    >>> from skspatial_ts import SpatialLagForecaster
    >>> from skspatial_ts.datasets import make_lattice, simulate_gstar
    >>> edges = make_lattice(3, 3).edges
    >>> y = simulate_gstar(edges, {"Wy.L1": 0.8}, 60, random_state=0)
    >>> SpatialLagForecaster(edges, regressor=HuberRegressor(), lags=1).fit(y).feature_names_
    ['y.L1', 'Wy.L1']
    """

    def __init__(
        self,
        weights: WeightsLike = None,
        *,
        regressor: Any = None,
        lags: int | Sequence[int] | None = None,
        spatial_order: int | Sequence[int] = 1,
        n_origins: int = 10,
        transformation: str | None = None,
        d: int = 0,
        D: int = 0,
        sp: int | None = None,
    ) -> None:
        self.weights = weights
        self.regressor = regressor
        self.lags = lags
        self.spatial_order = spatial_order
        self.n_origins = n_origins
        self.transformation = transformation
        self.d = d
        self.D = D
        self.sp = sp
        super().__init__()

    def _estimate(self, sample: Sample) -> None:
        check_integer("n_origins", self.n_origins, 2)
        self._model = self._train(sample)
        self.regressor_, self.feature_names_ = self._model.regressor, self._model.names

    def _train(self, sample: Sample) -> _Fit:
        if hasattr(self.weights, "predict"):
            raise ValueError("The first argument is the weights. Pass the regressor as regressor=.")
        lags, scaling = lags_or_default(self.lags, sample), Scaling.of(sample)
        as_listed = lags if self.lags is None else check_lags("lags", self.lags)
        orders = orders_by_lag(self.spatial_order, as_listed)
        z, *covariates = scaling.for_training(sample)
        unsorted, *others = (values[:, sample.ranks] for values in (z, *covariates))
        matrices = as_weights(self.weights)._matrices_by_lag(sample.regions, unsorted, orders)
        # Standardised, the first case in a dormant region would look huge to its neighbours.
        influence = Operator.diagonal(influence_of(sample.panel.values))
        matrices = {lag: [w.compose(influence) for w in ws] for lag, ws in matrices.items()}
        terms = spatial_terms("y", matrices, sample.size)
        names = [*(term.name for term in terms), *sample.panel.covariates]
        check_memory(
            3 * z.size * len(names), f"A table of {len(names)} features", "Use fewer lags."
        )
        regressor = Ridge() if self.regressor is None else clone(self.regressor)
        fit, rows = _Fit(scaling, terms, names, regressor), np.arange(lags[-1], len(z))
        usable = sample.usable(lags, sample.offset + lags[-1])
        sample.check_usable(usable, 1)
        z = filled_forward(unsorted, sample, terms, others, usable)[:, sample.order]
        keep = usable[:, sample.order].ravel()
        regressor.fit(fit.features(z, covariates, rows)[keep], z[rows].ravel()[keep].round(_DIGITS))
        return fit

    def _point_forecast(self, sample: Sample, rows: IntArray) -> FloatArray:
        return self._model.predict(sample, rows)

    def _held_back_forecast(self, window: Sample, rows: IntArray) -> FloatArray:
        return self._train(window).predict(window, rows)

    def _summary_parts(self) -> SummaryParts:
        features = ", ".join(self.feature_names_)
        return {"Regressor": type(self.regressor_).__name__, "Features": features}, {}

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        quick = {"lags": 1, "n_origins": 2}
        return [quick, quick | {"d": 1, "spatial_order": 0}]
