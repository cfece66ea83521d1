"""Forecast distributions: a location and a scale on the transformed scale, and a shape."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import special

from ..._typing import AnyArray, BoolArray, FloatArray
from ...panel._transformation import untransform

Labeller: TypeAlias = Callable[[AnyArray], pd.DataFrame]  # of (variables, periods, regions)

GRID = 200  # equally likely quantiles that stand in for a distribution with no closed form
_KNOTS = np.linspace(-7, 7, 1401)  # t quantiles are slow, and paths ask for millions


@dataclass(frozen=True, eq=False)
class NormalDistribution:
    """Normal on the transformed scale. `location` and `scale` are (periods, regions)."""

    location: FloatArray
    scale: FloatArray
    transformation: str | None

    def standard_quantiles(self, alpha: FloatArray) -> FloatArray:
        """The shape's quantiles, broadcastable to (periods, regions, alpha)."""
        return special.ndtri(np.clip(alpha, 1e-16, 1 - 1e-16))

    def quantiles(self, alpha: FloatArray) -> FloatArray:
        """(periods, regions, alpha), on the scale of y."""
        return self._on_scale_of_y(self.standard_quantiles(alpha))

    def intervals(self, coverage: FloatArray) -> FloatArray:
        """(periods, regions, coverage, 2), on the scale of y."""
        return np.stack([self.quantiles((1 + side * coverage) / 2) for side in (-1, 1)], axis=-1)

    def scores(self, values: FloatArray) -> FloatArray:
        """Transformed values (periods, regions) as quantiles of the standard normal."""
        return (values - self.location) / np.where(self.scale > 0, self.scale, np.inf)

    def at_scores(self, scores: FloatArray) -> FloatArray:
        """The values of y at quantiles (periods, regions, k) of the standard normal."""
        return self._on_scale_of_y(scores)

    def mean(self) -> FloatArray:
        if self.transformation is None:
            return self.location
        return untransform(self.location + self.scale**2 / 2, self.transformation)

    def variance(self) -> FloatArray:
        if self.transformation is None:
            return self.scale**2
        # The log-normal variance. The caps keep an explosive forecast's finite.
        spread = np.minimum(self.scale**2, 100)
        return np.expm1(spread) * np.exp(np.minimum(2 * self.location + spread, 500))

    @classmethod
    def to_skpro(cls, parts: Sequence[Any], label: Labeller) -> Any:
        """One distribution from each variable's part; `label` turns their stack into a frame."""
        from ._skpro import TransformedT

        shape, settings = parts[0].location.shape, [part._skpro_parameters() for part in parts]
        frames = {
            name: label(np.stack([np.broadcast_to(one[name], shape) for one in settings]))
            for name in settings[0]
        }
        index, columns = frames["location"].axes
        values = {name: frame.to_numpy() for name, frame in frames.items()}
        return TransformedT(**values, index=index, columns=columns)

    def _skpro_parameters(self) -> dict[str, Any]:
        offset = self._offset
        shared = {"location": self.location, "scale": self.scale, "log": offset is not None}
        return shared | {"shift": 0.0 if offset is None else offset}

    @property
    def _offset(self) -> FloatArray | float | None:
        """What is added to y before the log; None without a log."""
        return {None: None, "log": 0.0, "log1p": 1.0}[self.transformation]

    def _on_scale_of_y(self, standard: FloatArray) -> FloatArray:
        values = self.location[..., None] + self.scale[..., None] * standard
        return untransform(values, self.transformation)


@dataclass(frozen=True, eq=False)
class TDistribution(NormalDistribution):
    """Heavier tails; on the scale ``log(y + shift)`` if there is a `shift` (regions,).

    The tail of a t under a log is so long that a few small counts could give bounds of thousands.
    So above the `knee`, on the scale of y, a log continues as a straight line.
    """

    dof: float = 4.0
    floor: BoolArray | bool = False  # where y cannot fall below zero
    shift: FloatArray | None = None
    knee: FloatArray | float = np.inf
    bounds: tuple[float, float] = (-np.inf, np.inf)  # the mass beyond them sits on them

    def standard_quantiles(self, alpha: FloatArray) -> FloatArray:
        return special.stdtrit(self.dof, np.clip(alpha, 1e-12, 1 - 1e-12))

    def scores(self, values: FloatArray) -> FloatArray:
        values = shifted_log(values, self.shift)
        if self._offset is not None:
            above = (values - self._log_knee).clip(0)
            values = values - above + np.expm1(above)
        standard = super().scores(values)
        tail = special.stdtr(self.dof, -np.abs(standard))  # the lower one keeps its digits
        return -np.sign(standard) * special.ndtri(tail.clip(1e-12))

    def at_scores(self, scores: FloatArray) -> FloatArray:
        quantiles = self.standard_quantiles(special.ndtr(_KNOTS))
        return self._on_scale_of_y(np.interp(scores, _KNOTS, quantiles))

    def mean(self) -> FloatArray:
        """Under a log the mean of a t is infinite, so it is that of `GRID` quantiles.

        The mass below zero stays where it is: moving it up would add to every small count.
        """
        if self.transformation is None:
            return self.location
        standard = self.standard_quantiles(midpoints(GRID))
        logs = self._bent(self.location[..., None] + self.scale[..., None] * standard)
        return untransform(special.logsumexp(logs, axis=-1, b=1 / GRID), self.transformation)

    def variance(self) -> FloatArray:
        """Under a log the variance of a t is infinite, so it is that of `GRID` quantiles."""
        plain = self.scale**2 * self.dof / (self.dof - 2)
        bounded = (
            np.isfinite(self._floor) | np.isfinite(self.bounds[1]) | (self._offset is not None)
        )
        if not bounded.any():
            return plain
        return np.where(bounded, self.atoms().var(axis=-1), plain)

    def _skpro_parameters(self) -> dict[str, Any]:
        knee = np.inf if self._offset is None else self._log_knee
        own = {"dof": self.dof, "knee": knee, "floor": self._floor, "ceiling": self.bounds[1]}
        return super()._skpro_parameters() | own

    def atoms(self) -> FloatArray:
        return self.quantiles(midpoints(GRID))

    def _on_scale_of_y(self, standard: FloatArray) -> FloatArray:
        values = self.location[..., None] + self.scale[..., None] * standard
        if self._offset is not None:
            values = untransform(self._bent(values), "log") - np.expand_dims(self._offset, -1)
        return np.clip(values, self._floor[..., None], self.bounds[1])

    def _bent(self, logs: FloatArray) -> FloatArray:
        """(periods, regions, k), such that their exponential is linear above the knee."""
        above = (logs - np.expand_dims(self._log_knee, -1)).clip(0)
        return logs - above + np.log1p(above)

    @property
    def _offset(self) -> FloatArray | float | None:
        return super()._offset if self.shift is None else self.shift

    @property
    def _floor(self) -> FloatArray:
        at_zero = np.logical_or(self.floor, self.transformation == "log1p")
        return np.maximum(np.where(at_zero, 0, -np.inf), self.bounds[0])

    @property
    def _log_knee(self) -> FloatArray:
        return np.log(self.knee + (0.0 if self._offset is None else self._offset))


def midpoints(count: int) -> FloatArray:
    """Of equal slices of probability."""
    return (np.arange(count) + 0.5) / count


def knee_of(history: FloatArray, forecast: FloatArray) -> FloatArray:
    """For regions that have had zeros, a value beyond both experience and the `forecast`."""
    highest = np.maximum(np.fmax.reduce(history, axis=0), 2 * forecast)
    return np.where((history == 0).any(axis=0) & (highest > 0), highest, np.inf)


def shifted_log(values: FloatArray, shift: FloatArray | None) -> FloatArray:
    return values if shift is None else np.log(np.maximum(values, 0) + shift)


@dataclass(frozen=True, eq=False)
class MemberDistribution(NormalDistribution):
    """The members' distribution; `deviations` (periods, regions, members) are from `location`."""

    deviations: Any = None

    def standard_quantiles(self, alpha: FloatArray) -> FloatArray:
        quantiles = np.quantile(self.deviations, alpha, axis=-1, method="inverted_cdf")
        return np.moveaxis(quantiles, 0, -1)

    def intervals(self, coverage: FloatArray) -> FloatArray:
        """The shortest intervals, on the scale of y, that hold the wanted share of members."""
        members, bounds = np.sort(self.atoms(), axis=-1), []
        count = members.shape[-1]
        for inside in np.ceil(coverage * count - 1e-9).clip(1).astype(int):
            widths = members[..., inside - 1 :] - members[..., : count - inside + 1]
            first = widths.argmin(axis=-1)[..., None]
            bounds.append(np.take_along_axis(members, first + np.array([0, inside - 1]), axis=-1))
        return np.stack(bounds, axis=2)

    def mean(self) -> FloatArray:
        return self.atoms().mean(axis=-1)

    def variance(self) -> FloatArray:
        return self.atoms().var(axis=-1)

    @classmethod
    def to_skpro(cls, parts: Sequence[Any], label: Labeller) -> Any:
        from skpro.distributions import Empirical

        atoms = np.stack([part.atoms() for part in parts])
        index, columns = label(atoms[..., 0]).axes
        return Empirical(stack_draws(atoms, label, "draw"), index=index, columns=columns)

    def atoms(self) -> FloatArray:
        return self._on_scale_of_y(self.deviations)


def stack_draws(values: FloatArray, label: Labeller, name: str) -> pd.DataFrame:
    """Frames of (variables, periods, regions, k), under a first index level `name`."""
    places = label(np.arange(values[..., 0].size).reshape(values.shape[:-1]))
    count, index = values.shape[-1], places.index
    inner = index[np.tile(np.arange(len(index)), count)]
    levels = [
        pd.RangeIndex(count, name=name).repeat(len(index)),
        *map(inner.get_level_values, range(index.nlevels)),
    ]
    stacked = values.reshape(-1, count).T[:, places.to_numpy()].reshape(len(inner), -1)
    return pd.DataFrame(stacked, pd.MultiIndex.from_arrays(levels), places.columns)
