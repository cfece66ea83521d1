"""A map's shapes as SVG paths, in whole units so that they are short to write."""

from typing import Any

import numpy as np
import pandas as pd

from .._typing import FloatArray, IntArray
from ..plotting._geography import MapLayout, Outlines

_WIDTH = 3000  # fine enough to zoom in
# About five bytes each: so many, and so many more for each region up to the most.
_VERTICES, _VERTICES_A_REGION, _MOST_VERTICES = 60_000, 50, 200_000
_SMALLEST_SHAPE = 0.006  # of the width; a smaller one gets a dot, so that it can be seen and chosen
_MANY = 500  # from this many regions on, such dots would cover their neighbours
_SHAPE_DOT = 0.005  # the radius of such a dot, as a share of the width
_POINT_RADII = 0.003, 0.015  # the least and the greatest, where all regions are points


def map_of(layout: MapLayout, numbers: IntArray, groups: IntArray) -> dict[str, Any]:
    """The layout's first regions have these `numbers` and `groups`. Any others are the backdrop.

    A region that is a point, or too small to see, is drawn as a dot.
    """
    count, many = len(numbers), len(numbers) >= _MANY
    if layout.outlines:
        width, outlines = _rounded(layout, layout.outlines)
        (paths, sizes), borders = _paths(outlines, len(layout.regions)), _borders(outlines, groups)
        # Among many, only a shape that vanished gets a dot, and a small one.
        visible = sizes[:count] > (0 if many else _SMALLEST_SHAPE * width)
        margin = width * _SHAPE_DOT
        radius = margin / 4 if many else margin
    else:
        width, paths, borders, visible = _WIDTH, [], "", np.zeros(count, dtype=bool)
        margin = radius = width * np.clip(0.3 / count**0.5, *_POINT_RADII)
    centres, margin = _on_page(layout, layout.centres, width), int(margin) + 2
    across, down = layout.extent / layout.extent.max() * width + 2 * margin
    corners = (_on_page(layout, np.array([x, x + side]), width) for x, side in layout.insets)
    return {
        "box": f"{-margin} {-margin} {across:.0f} {down:.0f}",
        "many": many,
        "backdrop": "".join(paths[count:]),
        "shapes": [(numbers[k], paths[k]) for k in np.flatnonzero(visible)],
        "borders": borders,
        "insets": "".join(f"M{x0},{y1}H{x1}V{y0}H{x0}z" for (x0, y0), (x1, y1) in corners),
        "dots": [(numbers[k], *centres[k]) for k in np.flatnonzero(~visible)],
        "radius": round(radius),
    }


def _rounded(layout: MapLayout, outlines: Outlines) -> tuple[int, Outlines]:
    """The page's width, lowered until the vertices are few enough, and the outlines on that page.

    Vertices that round alike are dropped, which unlike other simplifications keeps borders shared.
    """
    width, starts = _WIDTH, np.diff(outlines.ring, prepend=-1) != 0
    most = min(_VERTICES + _VERTICES_A_REGION * len(layout.regions), _MOST_VERTICES)
    while True:
        xy = _on_page(layout, outlines.xy, width)
        kept = starts | np.diff(xy, axis=0, prepend=0).any(axis=1)
        kept &= np.bincount(outlines.ring, kept)[outlines.ring] > 3  # a closed triangle, at least
        if kept.sum() <= most:
            return width, Outlines(xy[kept], outlines.ring[kept], outlines.owner[kept])
        width = int(0.8 * width)


def _on_page(layout: MapLayout, xy: FloatArray, width: int) -> IntArray:
    """Whole units from the top left corner."""
    centred = (xy - layout.bounds.mean(axis=0)) * [1, -1] + layout.extent / 2
    return np.round(centred * width / layout.extent.max()).astype(int)


def _paths(outlines: Outlines, count: int) -> tuple[list[str], IntArray]:
    """Each region's path and the extent of its largest ring."""
    paths, sizes = [""] * count, np.zeros(count, dtype=int)
    starts = np.flatnonzero(np.diff(outlines.ring, prepend=-1))
    for owner, ring in zip(outlines.owner[starts], np.split(outlines.xy, starts[1:]), strict=False):
        paths[owner] += f"{_line(ring[:-1])}z"
        sizes[owner] = max(sizes[owner], np.ptp(ring, axis=0).max())
    return paths, sizes


def _borders(outlines: Outlines, groups: IntArray) -> str:
    """The edges that regions of different groups share, each once."""
    edges = np.flatnonzero((np.diff(outlines.ring) == 0) & (outlines.owner[1:] < len(groups)))
    if not len(edges):
        return ""
    points = outlines.xy @ [2**20, 1]
    ends, own = np.sort([points[edges], points[edges + 1]], axis=0), groups[outlines.owner[edges]]
    edges = edges[own < pd.Series(own).groupby(list(ends)).transform("max").to_numpy()]
    runs = np.split(edges, np.flatnonzero(np.diff(edges) != 1) + 1) if len(edges) else []
    return "".join(_line(outlines.xy[run[0] : run[-1] + 2]) for run in runs)


def _line(xy: FloatArray) -> str:
    steps = " ".join(f"{x} {y}" for x, y in np.diff(xy, axis=0).tolist())
    return f"M{xy[0, 0]} {xy[0, 1]}l{steps}".replace(" -", "-")
