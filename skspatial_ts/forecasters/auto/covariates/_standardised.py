"""A variable in units of each region's usual change, so that regions can share a coefficient."""

from dataclasses import dataclass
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
    mean: FloatArray
    unit: FloatArray
    reach: FloatArray  # in those units: the central range, by which one period may move it
    persistence: float = 0.0  # its first autocorrelation

    @classmethod
    def of(cls, values: FloatArray, logs: bool) -> Self:
        size, seen = region_sizes(values), ~np.isnan(values)
        shift = LOG_SHIFT if logs and not (values < 0).any() else None
        x = carry_forward(cls(size, shift, 0 * size, 0 * size + 1, size).apply(values))
        low, high = np.quantile(x, [0.05, 0.95], axis=0)
        reach = np.where(high > low, high - low, np.inf)
        x = x.clip(low - reach, high + reach)  # a typing error must not set the unit
        mean, unit = masked_mean(x, seen), typical_size(np.diff(x, axis=0), seen[1:])
        unit = np.where(unit > 2 * TINY, unit, 1)
        z = (x - mean) / unit * seen
        persistence = np.sum(z[1:] * z[:-1]) / (np.sum((z[:-1] * seen[1:]) ** 2) + TINY)
        return cls(size, shift, mean, unit, reach / unit, float(np.clip(persistence, 0, 1)))

    def apply(self, values: FloatArray) -> FloatArray:
        x = values / self.size
        return ((np.log(x.clip(0) + self.shift) if self.shift else x) - self.mean) / self.unit

    def limited(self, values: FloatArray) -> FloatArray:
        """Standardised and without gaps. A jump out of range may be a typing error, and is cut.

        It counts in full if the other regions share it, or once the next period confirms it.
        """
        z = carry_forward(self.apply(values))
        before = np.vstack([0 * z[:1], z[:-1]])
        common = np.median(z - before, axis=1, keepdims=True) * (z.shape[1] > 2)
        anchors = np.array(
            [-self.reach / 2 + 0 * z, self.reach / 2 + 0 * z, before, before + common]
        )
        return z.clip(anchors.min(axis=0) - self.reach, anchors.max(axis=0) + self.reach)

    def undo(self, z: FloatArray) -> FloatArray:
        x = z * self.unit + self.mean
        return self.size * (np.exp(x) - self.shift if self.shift else x)

    def filled(self, values: FloatArray) -> FloatArray:
        """In a gap the last value fades to the mean. Before the first value there is none."""
        rows = np.arange(len(values))[:, None]
        last = np.maximum.accumulate(np.where(np.isnan(values), -1, rows), axis=0)
        faded = carry_forward(np.where(np.isnan(values), np.nan, self.limited(values)))
        faded *= self.persistence ** (rows - last)
        return np.where(last < 0, np.nan, faded)

    def slope(self) -> FloatArray:
        """How much the variable changes with a unit of this scale, at its mean."""
        return self.size * self.unit * (np.exp(self.mean) if self.shift else 1)
