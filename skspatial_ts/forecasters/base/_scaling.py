"""Standardised differences, for models that learn one function for all regions."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._checks import check_lags
from ..._typing import BoolArray, FloatArray, IntArray
from ...panel._sample import Sample

_FEWEST_EQUATIONS = 4  # that a default lag must leave; a long one, half its own length


@dataclass(frozen=True, eq=False)
class Scaling:
    """Of y and then each covariate. It sorts the regions, so that no draw sees their order."""

    order: IntArray
    means: list[FloatArray]
    spreads: list[FloatArray]

    @classmethod
    def of(cls, sample: Sample, by: str | None = "region", center: bool = True) -> Self:
        """y is standardised `by` "region", "panel" or not at all; covariates always by region."""
        centred = [(sample.differenced(center=center), sample.mean * center)]
        centred += [sample.centred(values, True) for values in sample.covariates().values()]
        counts = sample.known.sum(axis=0).clip(1)
        spreads = [np.sqrt(np.sum(z**2, axis=0, where=sample.known) / counts) for z, _ in centred]
        means = [mean for _, mean in centred]
        if by != "region":
            mean = np.average(means[0], weights=counts)
            variance = np.average(spreads[0] ** 2 + (means[0] - mean) ** 2, weights=counts)
            shared = (mean, np.sqrt(variance)) if by else (0.0, 1.0)
            means[0], spreads[0] = (np.full(sample.size, value) for value in shared)
        return cls(sample.order, means, spreads)

    def level(self, sample: Sample) -> FloatArray:
        """Each region's mean of y, as `apply` would give it."""
        spread = np.where(self.spreads[0] > 0, self.spreads[0], np.inf)
        return ((sample.mean - self.means[0]) / spread)[self.order]

    def for_training(self, sample: Sample) -> list[FloatArray]:
        """As `apply`, with y at its mean in the gaps."""
        z, *covariates = self.apply(sample)
        return [
            np.where(sample.known[sample.offset :, self.order], z, self.level(sample)),
            *covariates,
        ]

    def gaps(self, sample: Sample) -> BoolArray:
        """The cells of y, in the rows of `apply`, that follow a region's first value unobserved."""
        started = np.logical_or.accumulate(sample.observed, axis=0)
        return (started & ~sample.observed)[sample.offset :, self.order]

    def apply(self, sample: Sample, horizon: int = 0) -> list[FloatArray]:
        """Without the rows that differencing uses up. Covariates reach `horizon` further."""
        variables = sample.levels, *sample.covariates(horizon).values()
        result: list[FloatArray] = []
        for levels, mean, spread in zip(variables, self.means, self.spreads, strict=True):
            centred = sample.difference(levels)[sample.offset :] - mean
            result.append((centred / np.where(spread > 0, spread, np.inf))[:, self.order])
        return result

    def undo(self, sample: Sample, predict: Any, rows: IntArray) -> FloatArray:
        """Levels (rows, regions, k), from a function that predicts rows of what `apply` gives."""
        onward = np.arange(sample.periods - 1, sample.periods + sample.horizon(rows))
        needed = np.union1d(rows[rows >= sample.offset], onward)
        values = predict(needed - sample.offset)[:, np.argsort(self.order)]
        changes = values * self.spreads[0][:, None] + self.means[0][:, None]
        return sample.integrate(dict(zip(needed.tolist(), changes, strict=True)), rows)


def lower_bound(sample: Sample) -> FloatArray:
    """Of each region's forecasts on the transformed scale: zero if it has never been negative."""
    return np.where(sample.non_negative & (sample.transformation != "log"), 0, -np.inf)


def lags_or_default(lags: Any, sample: Sample) -> list[int]:
    """By default 1 and 2, and the seasonal lag with its successor, as far as the history allows."""
    sample.check_spacing()
    room = sample.periods - sample.offset
    if lags is None:
        wanted = {1, 2, sample.sp, sample.sp + 1}
        lags = [lag for lag in wanted if lag == 1 or lag + max(_FEWEST_EQUATIONS, lag // 2) <= room]
    if not (chosen := sorted(check_lags("lags", lags))):
        raise ValueError("This model needs at least one lag. Use lags=1 or more.")
    sample.check_length(sample.offset + chosen[-1], 2, "Use shorter lags or fewer differences.")
    return chosen
