"""Polygons or coordinates, matched to regions by label and ready to draw."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from .._checks import listing, require
from .._typing import FloatArray, IntArray
from ..panel._labels import check_unique, describe_missing, find, is_unlabelled
from ..weights._coordinates import coordinate_pairs
from ..weights._ids import row_labels
from ..weights._shapes import POLYGONS, framed, has_polygons, in_degrees, unwrapped_shapes
from ._axes import Axes, mpl
from ._format import plot_label
from ._layout import Inset, lay_out
from ._style import DARK, GREY, MUTED

_MOST_NAMED = 15  # more names would overlap
_MANY_REGIONS = 500  # from which borders of the usual width would hide the colours


def labelled(geography: Any, regions: pd.Index | None = None) -> pd.DataFrame:
    """The rows that have a position, indexed as `regions` are if a column holds their labels."""
    if not isinstance(geography := framed(geography), pd.DataFrame):
        raise ValueError(
            "geography must be a GeoDataFrame, or a DataFrame by region with columns lat and lon "
            f"or x and y; got {type(geography).__name__}."
        )
    if regions is not None:
        geography = geography.set_axis(row_labels(geography, regions, "geography"))
    check_unique(geography.index, "geography")
    if has_polygons(geography):
        return geography[geography.geom_type.isin(POLYGONS) & ~geography.is_empty]
    return geography[np.isfinite(coordinate_pairs(geography)[0]).all(axis=1)]


def locate(regions: pd.Index, geography: pd.DataFrame) -> IntArray:
    """Each region's row in `geography`, or -1."""
    rows = find(regions, geography.index)
    if rows.max(initial=-1) >= 0:
        return rows
    if len(regions) == len(geography) and any(map(is_unlabelled, (regions, geography.index))):
        return np.arange(len(regions))
    hint = "For flows, use plot_flows." if regions.nlevels > 1 else "Index it by region."
    raise ValueError(f"geography lacks all {describe_missing(regions, geography.index)}. {hint}")


class Outlines(NamedTuple):
    """The vertices of closed rings, with the ring and the region that each belongs to."""

    xy: FloatArray
    ring: IntArray
    owner: IntArray


@dataclass(frozen=True, eq=False)
class MapLayout:
    """Regions on the page. Without `outlines` they are points."""

    regions: pd.Index
    centres: FloatArray
    groups: IntArray  # 0 on the main map, else the inset's number
    outlines: Outlines | None
    insets: list[Inset]
    bounds: FloatArray  # the least and the greatest (x, y)

    @classmethod
    def of(cls, geography: pd.DataFrame) -> "MapLayout":
        size = len(geography)
        if polygons := has_polygons(geography):
            xy, piece, ring, owner = _outlines(geography)
            degrees = in_degrees(geography)
        else:
            (xy, degrees), piece = coordinate_pairs(geography), np.arange(size)
        anchors = np.arange(len(xy) - size, len(xy))
        if degrees and (bad := np.abs(xy[anchors, 1]) > 90).any():
            raise ValueError(
                f"The latitude of {listing(geography.index[bad])} is not between -90 and 90. "
                "Check that lat and lon are not swapped; name projected coordinates x and y."
            )
        xy, groups, insets = lay_out(xy, piece, anchors, degrees)
        outlines = Outlines(xy[:-size], ring, owner) if polygons else None
        points = np.vstack([xy, *([lower_left, lower_left + side] for lower_left, side in insets)])
        bounds = np.array([points.min(axis=0), points.max(axis=0)])
        return cls(geography.index, xy[anchors], groups[anchors], outlines, insets, bounds)

    @property
    def extent(self) -> FloatArray:
        """Width and height, neither less than a third of the other."""
        extent = np.ptp(self.bounds, axis=0)
        return np.maximum(extent, extent.max() / 3 or 1)

    def figure_size(self) -> tuple[float, float]:
        width = 7.0 if len(self.regions) > _MOST_NAMED else 5.2
        return width, width * float(np.clip(self.extent[1] / self.extent[0], 0.35, 0.95)) + 0.9

    def dot_area(self, ax: Axes) -> float:
        """In points squared, so that dots about fill the space between them."""
        main = self.centres[self.groups == 0]
        if len(main) < 2:
            return 300.0
        spacing = np.median(KDTree(main).query(main, 2)[0][:, 1])
        box = ax.get_window_extent().size * 72 / ax.figure.dpi  # in points
        return float(np.clip(1.2 * spacing * (box / self.extent).min(), 3.5, 22) ** 2)

    def draw(self, ax: Axes, **style: Any) -> Any:
        """One artist for all regions, in their order."""
        many = len(self.regions) > _MANY_REGIONS
        style = {"edgecolors": "#7d8791", "linewidths": 0.1 if many else 0.3} | style
        if self.outlines is None:
            artist = ax.scatter(*self.centres.T, s=self.dot_area(ax))
            artist.set(**style)
            return artist
        return ax.add_collection(mpl("collections").PathCollection(_paths(*self.outlines), **style))

    def set_view(self, ax: Axes) -> None:
        """Set the view, box the insets, and name the regions if they are few."""
        few = len(self.regions) <= _MOST_NAMED
        for number, (lower_left, side) in enumerate(self.insets, start=1):
            box = mpl("patches").Rectangle(lower_left, side, side, fill=False, color=GREY, lw=0.7)
            ax.add_patch(box)
            if len(members := self.regions[self.groups == number]) and not few:
                more = f" +{len(members) - 1}" if len(members) > 1 else ""
                name = plot_label(members[0], 11 - len(more)) + more
                _annotate(ax, name, lower_left + np.r_[side / 2, 0], -7, fontsize=7, color=MUTED)
        if few:
            backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
            lift = 0 if self.outlines else 18
            for region, centre in zip(self.regions, self.centres, strict=True):
                name = plot_label(region, 18)
                _annotate(ax, name, centre, lift, fontsize=9, color=DARK, bbox=backing)
        margin = 0.16 if few and not self.outlines else 0.035
        middle, reach = self.bounds.mean(axis=0), self.extent / 2 + margin * self.extent.max()
        ax.update_datalim([middle - reach, middle + reach])
        ax.margins(0)
        # Shrinking the box instead would mislead the layout, but shared axes allow nothing else.
        shared = len(ax.get_shared_x_axes().get_siblings(ax)) > 1
        ax.set_aspect("equal", adjustable="box" if shared else "datalim")
        ax.set_axis_off()


def _annotate(ax: Axes, text: str, at: FloatArray, lift: float, **style: Any) -> None:
    ax.annotate(text, at, (0, lift), textcoords="offset points", ha="center", va="center", **style)


def _outlines(geography: pd.DataFrame) -> tuple[FloatArray, IntArray, IntArray, IntArray]:
    """All vertices and then a point inside each region, with the part that each belongs to.

    Also each vertex's ring and region.
    """
    shapely = require("shapely", "geo")
    # Normalising winds holes against their shells, which is how matplotlib tells them apart.
    shapes = shapely.normalize(unwrapped_shapes(geography))
    parts, owner = shapely.get_parts(shapes, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    largest = pd.Series(shapely.area(parts)).groupby(owner).idxmax().to_numpy()
    inside = shapely.get_coordinates(shapely.centroid(parts[largest]))
    return np.vstack([xy, inside]), np.r_[part[ring], largest], ring, owner[part[ring]]


def _paths(xy: FloatArray, ring: IntArray, owner: IntArray) -> list[Any]:
    path = mpl("path").Path
    codes = np.full(len(xy), path.LINETO)
    codes[np.diff(ring, prepend=-1) != 0] = path.MOVETO
    codes[np.diff(ring, append=-1) != 0] = path.CLOSEPOLY
    cuts = np.flatnonzero(np.diff(owner)) + 1
    return list(map(path, np.split(xy, cuts), np.split(codes, cuts)))
