"""Fixed effects, concentrated out: the cross-products that a spatial likelihood rests on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._typing import AnyArray, BoolArray, FloatArray, IntArray

_MAX_PASSES, _PASS_TOLERANCE = 500, 1e-13  # of two-way demeaning, which runs down to rounding
_ABSORBED = 1e-22  # a smaller share of a sum of squares, left after demeaning, is rounding


@dataclass(frozen=True, eq=False)
class Within:
    """Demeaning over the `usable` cells (periods, regions).

    The regions may be several separate panels side by side, each a block that begins at one of
    `firsts`. Results then have a last axis of blocks.
    """

    usable: BoolArray
    firsts: IntArray
    twoway: bool = False

    @cached_property
    def sizes(self) -> IntArray:
        return np.diff(self.firsts, append=self.usable.shape[1])

    @cached_property
    def counts(self) -> IntArray:
        return self.usable.sum(axis=0)

    @cached_property
    def balanced(self) -> bool:
        return bool(self.usable.all())

    @cached_property
    def periods(self) -> FloatArray:
        """Each block's mean number of usable periods."""
        return self.total(self.counts) / self.sizes

    def total(self, by_region: AnyArray) -> FloatArray:
        return np.add.reduceat(by_region, self.firsts, axis=-1)

    def by_region(self, by_block: FloatArray) -> FloatArray:
        return np.repeat(by_block, self.sizes, axis=-1)

    def means(self, values: FloatArray) -> FloatArray:
        return np.sum(values, axis=0, where=self.usable) / np.maximum(self.counts, 1)

    def effects(self, errors: FloatArray) -> FloatArray:
        """The regions' means. One with no usable cell gets that which its filled values imply."""
        return np.where(self.counts > 0, self.means(errors), errors.mean(axis=0))

    def demean(self, values: FloatArray) -> FloatArray:
        """Zero outside the usable cells. Two-way effects with gaps take alternating passes."""
        values = values - self.means(values)
        if not self.balanced:
            values *= self.usable
        if not self.twoway:
            return values
        present = np.maximum(self.usable.sum(axis=1, keepdims=True), 1)
        for _ in range(_MAX_PASSES):
            common = values.sum(axis=1, keepdims=True) / present
            values -= common * self.usable
            if self.balanced or np.abs(common).max() <= _PASS_TOLERANCE * np.abs(values).max():
                break
            values -= self.means(values) * self.usable
        return values

    def gram(self, series: Sequence[FloatArray]) -> FloatArray:
        """Cross-products (series, series, blocks) of the demeaned series.

        Demeaning one side is enough, so the series can stay views of a few arrays. One that the
        effects absorb comes out as exactly zero.
        """
        gram = np.empty((len(series), len(series), len(self.firsts)))
        varies = np.empty(gram.shape[1:], dtype=bool)
        for i, values in enumerate(series):
            demeaned = self.demean(values)
            for j, other in enumerate([*series[:i], demeaned]):
                gram[i, j] = gram[j, i] = self.dot(demeaned, other)
            varies[i] = gram[i, i] > _ABSORBED * self.dot(values, values)
        return gram * varies * varies[:, None]

    def dot(self, first: FloatArray, second: FloatArray) -> FloatArray:
        return self.total(np.einsum("tr,tr->r", first, second))
