"""Forecast distributions: a location and a scale on the transformed scale, and a shape."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..panel._transformation import untransform
from ..solvers._operator import Array


@dataclass(frozen=True, eq=False)
class Predictive:
    """Normal on the transformed scale. `location` and `scale` are (periods, regions)."""

    location: Array
    scale: Array
    transformation: str | None

    def standard_quantiles(self, alpha: Array) -> Array:
        """The shape's quantiles, broadcastable to (periods, regions, alpha)."""
        return special.ndtri(np.clip(alpha, 1e-16, 1 - 1e-16))

    def quantiles(self, alpha: Array) -> Array:
        """(periods, regions, alpha), on the scale of y."""
        return self._on_scale_of_y(self.standard_quantiles(alpha))

    def intervals(self, coverage: Array) -> Array:
        """(periods, regions, coverage, 2), on the scale of y."""
        return np.stack([self.quantiles((1 + side * coverage) / 2) for side in (-1, 1)], axis=-1)

    def scores(self, values: Array) -> Array:
        """Transformed values (periods, regions) as quantiles of the standard normal."""
        return (values - self.location) / np.where(self.scale > 0, self.scale, np.inf)

    def at_scores(self, scores: Array) -> Array:
        """The values of y at quantiles (periods, regions, k) of the standard normal."""
        return self._on_scale_of_y(scores)

    def variance(self) -> Array:
        if self.transformation is None:
            return self.scale**2
        spread = np.minimum(self.scale**2, 100)
        return np.expm1(spread) * np.exp(np.minimum(2 * self.location + spread, 500))

    @classmethod
    def to_skpro(cls, parts: Sequence[Any], label: Callable[[Array], pd.DataFrame]) -> Any:
        """One distribution from each variable's part; `label` turns their stack into a frame."""
        from skpro.distributions import LogNormal, MeanScale, Normal

        location = label(np.stack([part.location for part in parts]))
        scale = label(np.stack([np.maximum(part.scale, 1e-150) for part in parts])).to_numpy()
        axes = {"index": location.index, "columns": location.columns}
        if parts[0].transformation is None:
            return Normal(location.to_numpy(), scale, **axes)
        logs = LogNormal(location.to_numpy(), scale, **axes)
        return logs if parts[0].transformation == "log" else MeanScale(logs, -1.0, 1.0, **axes)

    def _on_scale_of_y(self, standard: Array) -> Array:
        values = self.location[..., None] + self.scale[..., None] * standard
        return untransform(values, self.transformation)
