"""What all weights share: alignment with y, higher orders, and a frame to look at."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sktime.base import BaseObject

from .._checks import check_integer, check_lags, check_memory
from .._docstrings import public
from .._saving._state import get_state, set_state
from .._typing import FloatArray, PanelLike
from ..panel._gaps import fill_gaps
from ..panel._panel import Panel
from ..solvers.linalg._operator import Operator

_DENSE_UNIFORM = 64  # up to so many regions, explicit links are faster than the low-rank form


class Weights(BaseObject):
    """A rule for W. Subclasses give the first order; nothing is learned until a model is fit."""

    __getstate__, __setstate__ = get_state, set_state

    def to_frame(
        self, y: PanelLike, *, order: int = 1, lag: int = 1, lags: Sequence[int] | None = None
    ) -> pd.DataFrame:
        """The matrix for y's regions: row i holds the weights that region i gives to the others.

        Parameters
        ----------
        y : DataFrame
            A wide or long panel. Correlation weights are computed on it as it is, where a
            forecaster computes them after its transformation and differences.
        order : int, default 1
            The spatial order.
        lag : int, default 1
            The time lag, which only correlation weights depend on.
        lags : list of int, optional
            All the model's lags, for partial correlations. By default every shorter one.
        """
        panel = Panel.read(y)
        size, lag = len(panel.regions), check_integer("lag", lag, 1)
        check_memory(size**2, f"A table of {size:,} regions", "Look at a subset of y's regions.")
        orders = dict.fromkeys(check_lags("lags", lag if lags is None else lags), 0)
        orders[lag] = check_integer("order", order, 1)
        matrix = self._matrices_by_lag(panel.regions, fill_gaps(panel.values), orders)[lag][-1]
        return pd.DataFrame(matrix.dense(), index=panel.regions, columns=panel.regions)

    def _matrices_by_lag(
        self, regions: pd.Index, z: FloatArray, orders: dict[int, int]
    ) -> dict[int, list[Operator]]:
        """W of order 1, 2, ... for each time lag, up to that lag's entry in `orders`."""
        highest = max(orders.values(), default=0)
        matrices = self._matrices_by_order(regions, highest) if highest else []
        return {lag: matrices[:order] for lag, order in orders.items()}

    def _matrices(self, regions: pd.Index, z: FloatArray, order: int = 1) -> list[Operator]:
        """W of order 1, 2, ... for a model that uses the same weights at every lag."""
        return self._matrices_by_lag(regions, z, {1: order})[1]

    def _matrices_by_order(self, regions: pd.Index, highest: int) -> list[Operator]:
        if len(regions) == 1:
            return [Operator.zero(1)] * highest
        return with_higher_orders(self._links(regions), highest)

    def _links(self, regions: pd.Index) -> sparse.csr_array:
        """First-order weights, before standardising."""
        raise NotImplementedError


@public("skspatial_ts.weights")
class Uniform(Weights):
    """Every other region counts equally: ``w_ij = 1 / (N - 1)``. Needs no geography.

    Examples
    --------
    >>> import pandas as pd
    >>> Uniform().to_frame(pd.DataFrame({"a": [1], "b": [2], "c": [3]})).loc["a"].tolist()
    [0.0, 0.5, 0.5]
    """

    def _matrices_by_order(self, regions: pd.Index, highest: int) -> list[Operator]:
        size = len(regions)
        if size <= _DENSE_UNIFORM:
            first = Operator.of((1 - np.eye(size)) / max(size - 1, 1))
        else:
            share, ones = 1 / (size - 1), np.ones((size, 1))
            first = Operator(-share * sparse.eye_array(size, format="csr"), share * ones, ones)
        return [first, *[Operator.zero(size)] * (highest - 1)]


def row_standardized(links: sparse.csr_array) -> Operator:
    """Each row divided by its sum of absolute values. An island's row stays empty."""
    matrix = Operator.of(links)
    totals = matrix.row_norms()
    return 1 / np.where(totals > 0, totals, 1) * matrix


def with_higher_orders(
    links: sparse.csr_array, highest: int, standardize: bool = True
) -> list[Operator]:
    """`links` as order 1, then for each order l the regions exactly l steps away."""
    rings: Sequence[Any] = [links]
    if highest > 1:
        step = sparse.csr_array(links != 0)
        reached, ring = step + sparse.eye_array(step.shape[0], dtype=bool), step
        for _ in range(highest - 1):
            ring = (ring @ step) > reached
            reached = reached + ring
            rings = [*rings, ring]
    return [row_standardized(ring) if standardize else Operator.of(ring) for ring in rings]
