"""The model's mean and its derivatives. Arrays are (periods, regions) unless stated.

    mu = nu + lambda sum_d w_d y(t-d) + phi sum_d w_d W y(t-d)

The logs of the three rates nu, lambda and phi are linear in their coefficients.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ..._typing import FloatArray, IntArray
from ...solvers.linalg._operator import Operator

PARTS = "endemic", "local", "imported"
LOG_RANGE = -40, 40  # keeps a rate positive and finite


def waves(rows: IntArray, harmonics: int, period: float) -> FloatArray:
    """(rows, k): sine, cosine, sine, ... The fastest wave of an even cycle has no sine."""
    angles = 2 * np.pi / period * np.outer(rows, np.arange(1, harmonics + 1))
    both = np.stack([np.sin(angles), np.cos(angles)], axis=-1).reshape(len(rows), 2 * harmonics)
    return np.delete(both, -2, axis=1) if 2 * harmonics == period else both


def wave_names(harmonics: int, period: float) -> list[str]:
    names = [f"{wave}{k}" for k in range(1, harmonics + 1) for wave in ("sin", "cos")]
    return [name for name in names if 2 * harmonics != period or name != f"sin{harmonics}"]


def ring_shares(rings: list[Operator], decay: float) -> FloatArray:
    """(orders, regions): each order's share, if a neighbour of order o weighs ``o ** -decay``."""
    if len(rings) == 1:
        return np.ones((1, rings[0].size))
    orders = np.arange(1.0, len(rings) + 1)[:, None]
    totals = np.array([np.diff(ring.links.indptr) for ring in rings]) * orders**-decay
    return totals / np.maximum(totals.sum(axis=0), 1e-300)


class Point(NamedTuple):
    shared: FloatArray  # in the order of `Design.designs`
    regional: FloatArray  # (regions, parts that have regional effects)
    psi: float


@dataclass(frozen=True, eq=False)
class Mean:
    """The mean at a point, and what its derivatives are made of."""

    parts: list[FloatArray]
    pieces: list[dict[int, FloatArray]]  # for each block of coefficients, its factor in each part

    @cached_property
    def value(self) -> FloatArray:
        return reduce(add, self.parts)

    @cached_property
    def factors(self) -> list[FloatArray]:
        return [reduce(add, piece.values()) for piece in self.pieces]


@dataclass(frozen=True, eq=False)
class Design:
    """Everything about the periods from `max(lags)` on that the coefficients do not change."""

    history: FloatArray  # without gaps, and with the earlier periods too
    lags: list[int]
    rings: list[Operator]  # W of order 1, 2, ...; none if no region has a neighbour
    decay: float | None  # None is estimated
    seasons: list[FloatArray]  # (periods, k) for each part; the first column may be the intercept
    covariates: list[FloatArray]

    @cached_property
    def designs(self) -> list[FloatArray]:
        """(periods, k) for each block of shared coefficients.

        The blocks are the parts, the covariates, the slope of the lags' log weights, and the log of
        the decay. The mean's derivatives are these columns times the block's factor.
        """
        singles = len(self.covariates) + (len(self.lags) > 1) + (self.decay is None)
        return [*self.seasons, *[np.ones((len(self.seasons[0]), 1))] * singles]

    @cached_property
    def blocks(self) -> list[slice]:
        ends = np.cumsum([design.shape[1] for design in self.designs]).tolist()
        return [slice(*pair) for pair in zip([0, *ends], ends, strict=False)]

    @cached_property
    def _ring_means(self) -> list[FloatArray]:
        return [np.ascontiguousarray(ring.lag(self.history)) for ring in self.rings]

    def shape_of(self, shared: FloatArray) -> tuple[FloatArray, FloatArray, float]:
        """The covariates' slopes, the lags' weights and the decay."""
        rest = shared[self.blocks[len(self.seasons) - 1].stop :]
        slopes, rest = np.split(rest, [len(self.covariates)])
        # Geometric: each lag weighs exp(slope) times the one before. They sum to 1.
        weights = softmax((rest[0] if len(self.lags) > 1 else 0) * np.arange(len(self.lags)))
        return slopes, weights, float(np.exp(rest[-1])) if self.decay is None else self.decay

    def at(self, point: Point) -> Mean:
        slopes, weights, decay = self.shape_of(point.shared)
        rates = []
        for part, season in enumerate(self.seasons):
            logs = (season @ point.shared[self.blocks[part]])[:, None]
            if part == 0:
                logs = logs + sum(
                    slope * x for slope, x in zip(slopes, self.covariates, strict=True)
                )
            own = point.regional[:, part] if part < point.regional.shape[1] else 0
            rates.append(np.exp(np.clip(logs + own, *LOG_RANGE)))
        sources = [self.history]
        if self.rings:
            sources.append(self._across_rings(shares := ring_shares(self.rings, decay)))

        def epidemic(weights: FloatArray) -> list[FloatArray]:
            return [r * self._lagged(x, weights) for r, x in zip(rates[1:], sources, strict=True)]

        parts = [rates[0], *epidemic(weights)]
        pieces = [{part: x} for part, x in enumerate(parts)]
        pieces += [{0: rates[0] * x} for x in self.covariates]
        if len(self.lags) > 1:
            ranks = np.arange(len(weights))
            pieces.append(dict(enumerate(epidemic(weights * (ranks - ranks @ weights)), start=1)))
        if self.decay is None:
            logs = np.log(np.arange(1, len(shares) + 1))[:, None]
            change = decay * shares * (np.sum(shares * logs, axis=0) - logs)
            pieces.append({2: rates[2] * self._lagged(self._across_rings(change), weights)})
        return Mean(parts, pieces)

    def _across_rings(self, shares: FloatArray) -> FloatArray:
        if len(self.rings) == 1:
            return self._ring_means[0]
        return np.asarray(sum(s * x for s, x in zip(shares, self._ring_means, strict=True)))

    def _lagged(self, values: FloatArray, weights: FloatArray) -> FloatArray:
        start, end = max(self.lags), len(values)
        total = weights[0] * values[start - self.lags[0] : end - self.lags[0]]
        for lag, weight in zip(self.lags[1:], weights[1:], strict=True):
            total += weight * values[start - lag : end - lag]
        return total
