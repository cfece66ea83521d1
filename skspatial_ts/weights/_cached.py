"""Weights for many fits to one panel."""

from typing import Any

import pandas as pd

from .._typing import FloatArray
from ..solvers.linalg._operator import Operator
from ._base import Uniform, Weights
from ._neighbors import as_weights


class _Cached(Weights):
    """Builds each order once. Every call must be for the same regions."""

    def __init__(self, source: Weights) -> None:
        self.source = source
        self._built: dict[int, list[Operator]] = {}
        super().__init__()

    def _matrices_by_lag(
        self, regions: pd.Index, z: FloatArray, orders: dict[int, int]
    ) -> dict[int, list[Operator]]:
        if (highest := max(orders.values(), default=0)) not in self._built:
            self._built[highest] = self.source._matrices(regions, z, highest)
        return {lag: self._built[highest][:order] for lag, order in orders.items()}


def cached(source: Any) -> Weights:
    """Aligning labels can cost more than a small fit. Weights learned from y stay as they are."""
    weights = as_weights(source)
    learned = type(weights)._build_by_lag is not Weights._build_by_lag
    return weights if learned or isinstance(weights, Uniform) else _Cached(weights)
