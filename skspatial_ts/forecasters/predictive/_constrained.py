"""A distribution moved to agree with given sums of its cells.

With covariance C and sums A, the means move by ``K (b - A mean)``, where ``K = C A' (A C A')^-1``:
the conditional mean of a normal, and benchmarking by least squares (Byron 1978). A move towards a
bound slows down as it nears it. Each cell keeps its shape, narrowed by what the sums explain.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

from ..._checks import check_memory
from ..._typing import BoolArray, FloatArray, IntArray, Seed
from ._predictive import Predictive, Quantiles

TOLERANCE = 1e-9  # of a sum, relative to the size of its cells
_ROUNDING = 1e-13
_NEWTON_STEPS, _HALVINGS = 200, 40


class UnmetError(ValueError):
    """No values within the bounds have these `sums`."""

    def __init__(self, sums: BoolArray) -> None:
        super().__init__(sums)
        self.sums = sums


@dataclass(frozen=True, eq=False)
class Constrained(Quantiles):
    """Arrays are (rows, regions) of the `base`, of which the answers hold the `asked` rows."""

    base: Predictive
    sums: sparse.csr_array  # (sums, cells)
    gain: FloatArray  # (cells, sums)
    means: FloatArray
    scales: FloatArray  # of the errors, as they follow from the new means
    unexplained: FloatArray  # the share of each deviation that the sums leave
    surprises: FloatArray  # (sums,) in standard deviations
    asked: IntArray

    discrete = False

    @classmethod
    def of(
        cls, base: Predictive, sums: sparse.csr_array, targets: FloatArray, asked: IntArray
    ) -> Self:
        """The `base`'s rows must skip no step."""
        mean = base.mean()
        check_memory(
            3 * mean.size * len(targets),
            f"Agreeing {mean.size:,} forecasts with {len(targets):,} figures",
            "Shorten fh, or give fewer figures.",
        )
        variances, covariance = base.covariance_with(sums)
        deviations = np.sqrt((among := sums @ covariance).diagonal().clip(0))
        unit = np.where(deviations > 0, deviations, np.inf)
        inverse = linalg.pinvh(among / unit / unit[:, None], rtol=1e-12)
        gain, gaps = (covariance / unit) @ inverse / unit, targets - sums @ mean.ravel()
        low, high = base.bounds()
        rooms = np.array([mean - low, high - mean]).clip(0).reshape(2, -1)
        moves = _meeting(sums, gaps, gain, rooms, np.abs(mean.ravel()))
        explained = np.einsum("cs,cs->c", gain, covariance) / np.where(variances > 0, variances, 1)
        unexplained = np.sqrt((1 - explained) * (1 - explained > TOLERANCE))
        cells = mean.ravel() + moves, _scales(moves, rooms, variances), unexplained
        means, scales, unexplained = np.reshape(cells, (3, *mean.shape))
        return cls(base, sums, gain, means.clip(low, high), scales, unexplained, gaps / unit, asked)

    def mean(self) -> FloatArray:
        return self.means[self.asked]

    def bounds(self) -> tuple[FloatArray | float, float]:
        low, high = self.base.bounds()
        return np.broadcast_to(low, self.means.shape)[self.asked], high

    def quantiles(self, levels: FloatArray) -> FloatArray:
        scales = (self.scales * self.unexplained)[..., None]
        values = self.base.quantiles(levels) - self.base.mean()[..., None]
        values = self.means[..., None] + scales * values
        if self.base.discrete:
            values = np.where(self.unexplained[..., None] > 0, values.round(), values)
        low, high = self.base.bounds()
        return values.clip(np.expand_dims(low, -1), high)[self.asked]

    def draw(self, n: int, seed: Seed) -> Iterator[FloatArray]:
        """Every path has the sums, for which a cell of it may pass a bound."""
        mean = self.base.mean()[..., None]
        for paths in self.base.draw(n, seed):
            errors = (self.scales[..., None] * (paths - mean)).reshape(mean.size, -1)
            errors -= self.gain @ (self.sums @ errors)
            yield (self.means[..., None] + errors.reshape(paths.shape))[self.asked]


def _scales(moves: FloatArray, rooms: FloatArray, variances: FloatArray) -> FloatArray:
    """Errors shrink with the room towards which a mean moves.

    They grow with the room that it leaves as far as they fill that, as those of rare counts do.
    """
    ahead, behind = np.where(moves < 0, rooms, rooms[::-1]).clip(1e-100)
    filled = variances / (variances + behind**2)
    return (1 - np.abs(moves) / ahead).clip(0) * (1 + np.abs(moves) / behind) ** filled


def _meeting(
    sums: sparse.csr_array, gaps: FloatArray, gain: FloatArray, rooms: FloatArray, sizes: FloatArray
) -> FloatArray:
    """Moves (cells,) whose sums are the `gaps`, within the `rooms` (2, cells) below and above.

    Newton's method shares out what the bounds hold back, in proportion to the gain.
    """
    members = sums.tocoo()
    own = np.bincount(members.col, np.abs(gain[members.col, members.row]), len(gain))
    # A certain cell moves only where no other can.
    weights = (own + _ROUNDING) / sums.sum(axis=0).clip(1e-100)
    scale = (sums @ sizes + np.abs(gaps)).clip(1e-300)

    def outcome(pushes: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        moves, slopes = _slowed(pushes, rooms)
        return moves, slopes, (gaps - sums @ moves) / scale

    moves, slopes, left = outcome(pushes := gain @ gaps)
    for _ in range(_NEWTON_STEPS):
        if np.abs(left).max() <= _ROUNDING:
            break
        system = sparse.csr_array(sums * (weights * slopes.clip(_ROUNDING))) @ sums.T
        system += sparse.diags_array(_ROUNDING * system.diagonal())  # sums may repeat each other
        step = weights * (sums.T @ np.atleast_1d(spsolve(system.tocsc(), left * scale)))
        for share in 0.5 ** np.arange(_HALVINGS):
            if np.linalg.norm((tried := outcome(pushes + share * step))[2]) < np.linalg.norm(left):
                (moves, slopes, left), pushes = tried, pushes + share * step
                break
        else:
            break
    if (unmet := np.abs(left) > TOLERANCE).any():
        raise UnmetError(unmet)
    return moves


@np.errstate(over="ignore", invalid="ignore")
def _slowed(pushes: FloatArray, rooms: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Moves that near the end of their room exponentially, and their slopes in the `pushes`."""
    room = np.where(pushes < 0, rooms[0], rooms[1]).clip(1e-300)
    decay = -np.abs(pushes) / room
    moves = np.where(np.isinf(room), pushes, -np.sign(pushes) * room * np.expm1(decay))
    return moves, np.exp(decay)
