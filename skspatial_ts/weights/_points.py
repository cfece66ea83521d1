"""Which regions lie nearest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from .._typing import BoolArray, FloatArray, IntArray
from ..panel._aggregates import is_aggregate
from ..panel._labels import label_order

EARTH_RADIUS_KM = 6371.0088
_SPARE = 5  # neighbours looked up beyond k, which usually reaches past any tie


@dataclass(frozen=True, eq=False)
class Points:
    """Planar points, or points in space on the Earth's surface.

    A straight line through the Earth ranks pairs as the great circle does, so one KD-tree serves
    both kinds.
    """

    xyz: FloatArray
    spherical: bool
    rank: IntArray  # each region's place among the sorted labels, which breaks ties
    aggregate: BoolArray  # sums of other regions, which rank behind every true region

    @classmethod
    def of(cls, xyz: FloatArray, spherical: bool, regions: pd.Index) -> "Points":
        return cls(xyz, spherical, np.argsort(label_order(regions)), is_aggregate(regions))

    def distance(self, chord: FloatArray) -> FloatArray:
        if not self.spherical:
            return chord
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS_KM), 1))

    def chord(self, distance: float) -> float:
        if not self.spherical:
            return distance
        angle = min(distance / (2 * EARTH_RADIUS_KM), np.pi / 2)
        return float(2 * EARTH_RADIUS_KM * np.sin(angle))

    def tie_ranks(self, lengths: FloatArray) -> IntArray:
        """Ranks of sorted lengths; those that differ by rounding alone share one."""
        tolerance = 1e-10 * np.ptp(self.xyz, axis=0).max()
        return np.cumsum(np.diff(lengths, axis=-1, prepend=0) > tolerance, axis=-1)

    def ranking_within(self, groups: IntArray) -> IntArray:
        """Each member's neighbours (groups, n, n - 1) in `groups` (groups, n), nearest first."""
        xyz, size = self.xyz[groups], groups.shape[1]
        lengths = np.linalg.norm(xyz[:, :, None] - xyz[:, None], axis=-1)
        found = lengths.argsort(axis=-1)
        tie_ranks = self.tie_ranks(np.take_along_axis(lengths, found, axis=-1))
        tie_ranks += size * np.take_along_axis(self.aggregate[groups][:, None], found, axis=-1)
        tie_ranks[found == np.arange(size)[:, None]] = -1
        ranks = np.take_along_axis(self.rank[groups][:, None], found, axis=-1)
        return np.take_along_axis(found, np.lexsort((ranks, tie_ranks), axis=-1)[..., 1:], axis=-1)

    def nearest(self, k: int) -> tuple[IntArray, FloatArray]:
        """Each region's k nearest others (regions, k), nearest first, and their distances."""
        size, tree = len(self.xyz), KDTree(self.xyz)
        places, lengths = np.empty((size, k), dtype=int), np.empty((size, k))
        pending, width = np.arange(size), k + _SPARE
        while len(pending):
            width = min(width, size)
            chord, found = tree.query(self.xyz[pending], width)
            tie_ranks = self.tie_ranks(chord)
            farthest = tie_ranks[:, -1].copy()
            tie_ranks += size * self.aggregate[found]
            tie_ranks[found == pending[:, None]] = -1
            best = np.lexsort((self.rank[found], tie_ranks), axis=1)[:, 1 : k + 1]
            last = np.take_along_axis(tie_ranks, best, axis=1).max(axis=1, initial=0)
            complete = (farthest > last) | (width == size)
            places[pending] = np.take_along_axis(found, best, axis=1)
            lengths[pending] = np.take_along_axis(chord, best, axis=1)
            pending, width = pending[~complete], 2 * width
        return places, self.distance(lengths)
