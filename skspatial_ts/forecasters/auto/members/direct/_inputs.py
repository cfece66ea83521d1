"""The direct learners' inputs for any (origin, step, region). None looks past its origin."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import signal

from ....._typing import FloatArray, IntArray
from ..._constants import ForecastConstants


class Cells(NamedTuple):
    origin: IntArray  # the last row seen
    step: IntArray
    region: IntArray


@dataclass(frozen=True, eq=False)
class Inputs:
    """All arrays are (periods, regions or 1), in units of each region's mean absolute change."""

    own: FloatArray
    panel: FloatArray | None
    neighbours: FloatArray | None
    leaders: FloatArray | None
    covariates: Sequence[FloatArray]  # these reach past the origins
    clocks: FloatArray  # (periods and steps, k): each period's place in its cycles
    unit: FloatArray  # (regions,) relative to each one's size
    cycles: Sequence[float]
    constants: ForecastConstants

    @cached_property
    def _volatilities(self) -> tuple[FloatArray, FloatArray]:
        changes = np.abs(np.diff(self.own, axis=0, prepend=self.own[:1]))
        constants = self.constants
        cycle = np.clip(self.cycles[0] if self.cycles else 1, *constants.slow_half_lives)
        fast, slow = (_smoothed(changes, life) for life in (constants.fast_half_life, cycle))
        return fast, 1 - constants.recent_share + constants.recent_share * (fast + slow) / 2

    def scale(self, cells: Cells) -> FloatArray:
        """The volatility at the origin, by which inputs and target are divided."""
        return self._volatilities[1][cells.origin, cells.region]

    def of(self, cells: Cells) -> tuple[FloatArray, FloatArray]:
        """Inputs (cells, k) that a change is about linear in; and for trees the step and more."""
        t, h, r = cells
        scale = self.scale(cells)
        columns: list[FloatArray] = []
        # How much of each source is used: moving averages, and cycles.
        for source, n_spans, n_cycles in [
            (self.own, 4, len(self.cycles)),
            (self.panel, 4, len(self.cycles)),
            (self.neighbours, 4, 1),
            (self.leaders, 2, 0),
        ]:
            if source is not None:
                past = _Past(source, r)
                columns += past.recent(t, self._spans[:n_spans])
                for cycle in self.cycles[:n_cycles]:
                    columns += past.seasonal(t, h, cycle, source is self.own, self.constants)
        ahead = [x[t + h, r % x.shape[1]] for x in self.covariates]
        for future, x in zip(ahead, self.covariates, strict=True):
            columns.append(future - x[t, r % x.shape[1]])
        most, decimals = self.constants.most_volatilities, self.constants.decimals
        linear = np.clip(np.transpose(columns) / scale[:, None], -most, most)
        level, burst = self.own[t, r] * self.unit[r], self._volatilities[0][t, r] / scale
        rest = np.column_stack([h, level, burst, scale, self.unit[r], self.clocks[t + h], *ahead])
        return linear.round(decimals), rest.round(decimals)

    @property
    def _spans(self) -> list[int]:
        """Of the moving averages: whole cycles where those are short, and last the whole past."""
        cycle = round(self.cycles[0]) if self.cycles else 1
        spans = [cycle, 4 * cycle, 16 * cycle] if cycle == 7 else self.constants.spans
        return [*spans, len(self.own)]


class _Past:
    def __init__(self, values: FloatArray, regions: IntArray) -> None:
        self.values, self.regions = values, regions % values.shape[1]
        self.sums = np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])

    def at(self, rows: IntArray) -> FloatArray:
        return self.values.take(rows.clip(0) * self.values.shape[1] + self.regions)

    def mean(self, rows: IntArray, span: int) -> FloatArray:
        end, size = rows.clip(0) + 1, self.values.shape[1]
        first = (end - span).clip(0)
        total = self.sums.take(end * size + self.regions) - self.sums.take(
            first * size + self.regions
        )
        return total / (end - first)

    def recent(self, t: IntArray, spans: Sequence[int]) -> Iterator[FloatArray]:
        """The last changes, and the distances from moving averages."""
        last = self.at(t - np.arange(4)[:, None])
        yield from last[:-1] - last[1:]
        yield from (last[0] - self.mean(t, span) for span in spans)

    def seasonal(
        self, t: IntArray, h: IntArray, cycle: float, median: bool, constants: ForecastConstants
    ) -> Iterator[FloatArray]:
        """The same stretch of earlier cycles: its change, and how its ends lie against now."""
        ages = np.arange(int(np.clip(len(self.values) / cycle, 1, constants.cycles_seen)))[:, None]
        back = np.rint(t - (np.ceil(h / cycle) + ages) * cycle).astype(int)
        weights = (back >= 0) * constants.cycle_discount**ages
        weights /= np.maximum(weights.sum(axis=0), 1)
        now, seen = self.at(t), back[0] >= 0
        start, end = self.at(back), self.at(back + h)
        around = (self.at(np.minimum(back + h + 1, t)) + end + self.at(back + h - 1)) / 3
        from_mean = self.mean(t, 3) - self.mean(back, 3) + end - now
        for values in (end - start, now - start, around - now, from_mean):
            yield np.einsum("kn,kn->n", weights, values)
        yield from ((end[0] - start[0]) * seen, (now - start[0]) * seen)
        if median:
            ends = np.where(back >= 0, end, end[0])[: constants.median_cycles]
            yield (np.median(ends, axis=0) - now) * seen


def _smoothed(values: FloatArray, half_life: float) -> FloatArray:
    decay = [1, -(0.5 ** (1 / half_life))]
    return (
        signal.lfilter([1], decay, values, axis=0)
        / signal.lfilter([1], decay, np.ones(len(values)))[:, None]
    )
