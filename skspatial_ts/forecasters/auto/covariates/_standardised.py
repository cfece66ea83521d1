"""A variable in units of each region's usual change, so that regions can share a coefficient."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...._typing import FloatArray
from ....panel._gaps import carry_forward
from ....solvers.estimation._masked import TINY, masked_mean, typical_size
from .._constants import LOG_SHIFT
from ..cleaning._sizes import region_sizes


@dataclass(frozen=True, eq=False)
class Standardiser:
    """Its arrays are (regions,), or have one value for a covariate of all regions."""

    size: FloatArray
    shift: float | None  # of the logs, relative to the size; None for raw values
    limits: FloatArray  # (2, regions) on that scale
    mean: FloatArray
    unit: FloatArray
    persistence: float = 0.0  # its first autocorrelation

    @classmethod
    def of(cls, values: FloatArray, logs: bool, limited: bool) -> Self:
        """If `limited`, a typing error counts as one central range beyond that range."""
        size, seen = region_sizes(values), ~np.isnan(values)
        limits = np.outer([-np.inf, np.inf], size)
        shift = LOG_SHIFT if logs and not (values < 0).any() else None
        result = cls(size, shift, limits, 0 * size, 0 * size + 1)
        if limited:
            low, high = np.quantile(carry_forward(result.apply(values)), [0.05, 0.95], axis=0)
            limits = np.where(high > low, [2 * low - high, 2 * high - low], limits)
        x = carry_forward(replace(result, limits=limits).apply(values))
        mean, unit = masked_mean(x, seen), typical_size(np.diff(x, axis=0), seen[1:])
        unit = np.where(unit > 2 * TINY, unit, 1)
        z = (x - mean) / unit * seen
        persistence = np.sum(z[1:] * z[:-1]) / (np.sum((z[:-1] * seen[1:]) ** 2) + TINY)
        return cls(size, shift, limits, mean, unit, float(np.clip(persistence, 0, 1)))

    def apply(self, values: FloatArray) -> FloatArray:
        x = values / self.size
        x = np.log(x.clip(0) + self.shift) if self.shift else x
        return (x.clip(*self.limits) - self.mean) / self.unit

    def undo(self, z: FloatArray) -> FloatArray:
        x = z * self.unit + self.mean
        return self.size * (np.exp(x) - self.shift if self.shift else x)

    def filled(self, values: FloatArray) -> FloatArray:
        """In a gap the last value fades to the mean. Before the first value there is none."""
        rows = np.arange(len(values))[:, None]
        last = np.maximum.accumulate(np.where(np.isnan(values), -1, rows), axis=0)
        faded = carry_forward(self.apply(values)) * self.persistence ** (rows - last)
        return np.where(last < 0, np.nan, faded)

    def slope(self) -> FloatArray:
        """How much the variable changes with a unit of this scale, at its mean."""
        return self.size * self.unit * (np.exp(self.mean) if self.shift else 1)
