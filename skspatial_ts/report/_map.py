"""The changes as a map, or for flows as a matrix. Each shape carries its region's number."""

from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd

from .._checks import counted, listing
from .._typing import FloatArray, IntArray
from ..panel._labels import find
from ..plotting._flows import flow_table
from ..plotting._geography import MapLayout, Outlines, labelled
from ._html import block, short
from ._numbers import ChangeScale, figures
from ._report import Report

_BOTH = "#a8480f", "#e39144", "#f6d5ae", "#efeeea", "#b8d6ea", "#5fa2cf", "#17558f"
# Where all regions move one way.
_RISES = "#dcebf5", "#a9cde6", "#6ba9d3", "#357db8", "#174c80"
_FALLS = "#8f3508", "#c9641c", "#e39144", "#f1bf88", "#f9e6cf"
_NO_VALUE = "#c9ced3"
_WIDTH = 3000  # in whole units: fine enough to zoom in, and short to write
_MOST_VERTICES = 200_000  # about a megabyte
_SMALLEST_SHAPE = 0.006  # of the width; a smaller one gets a dot, so that it can be seen and chosen
_MANY = 500  # from this many regions on, such dots would cover their neighbours
_SHAPE_DOT = 0.005  # the radius of such a dot, as a share of the width
_POINT_RADII = 0.003, 0.015  # the least and the greatest, where all regions are points
_FLOW_ENDS = 15  # origins, and destinations, that the matrix has room for
_ZOOM = block(
    "zoom controls",
    '<button id="zoom-in" aria-label="Zoom in">+</button>',
    '<button id="zoom-out" aria-label="Zoom out">&minus;</button>',
)


@dataclass(frozen=True, eq=False)
class _Classes:
    """With round limits, which a few extreme regions cannot stretch."""

    limits: FloatArray
    palette: tuple[str, ...]

    @classmethod
    def of(cls, changes: FloatArray) -> "_Classes":
        known = changes[~np.isnan(changes)]
        if not known.any():
            return cls(np.zeros(0), _BOTH[3:4])
        low, high = np.quantile(known, [0.05, 0.95])
        one_way = known.min() > 0 or known.max() < 0
        if one_way and high - low > 0.01 * abs(high):  # nearly equal changes need no finer classes
            return cls._one_way(low, high)
        return cls._around_zero(np.quantile(np.abs(known[known != 0]), 0.75))

    @classmethod
    def _one_way(cls, low: float, high: float) -> "_Classes":
        """Equal steps, starting from the end that is nearer to zero."""
        steps, count = _round_numbers(high - low), len(_RISES) - 1
        step = steps[steps >= (high - low) / len(_RISES)][0]
        first = np.floor(low / step) + 1 if low > 0 else np.ceil(high / step) - count
        return cls(step * (first + np.arange(count)), _RISES if low > 0 else _FALLS)

    @classmethod
    def _around_zero(cls, large: float) -> "_Classes":
        """On each side: the round number nearest to `large`, the one before it, and a tenth."""
        steps = _round_numbers(large)
        nearest = np.abs(np.log(steps / large)).argmin()
        limits = steps[[nearest - 3, nearest - 1, nearest]]
        return cls(np.r_[-limits[::-1], limits], _BOTH)

    def colors(self, changes: FloatArray) -> list[str]:
        colors = np.array(self.palette)[np.searchsorted(self.limits, changes)]
        return list(np.where(np.isnan(changes), _NO_VALUE, colors))

    def legend(self, scale: ChangeScale) -> str:
        factor, unit = (100, "%") if scale.relative else (1, "")
        labels = [
            f"+{text}{unit}" if x > 0 else f"{text}{unit}"
            for x, text in zip(self.limits, figures(factor * self.limits), strict=True)
        ]
        return block(
            "legend",
            *(
                f'<span style="border-color:{color}"><b>{escape(label)}</b></span>'
                for color, label in zip(self.palette, ["", *labels], strict=True)
            ),
        )


def _round_numbers(size: float) -> FloatArray:
    """Like 1, 2, 5, 10, 20, from two decades below `size` to one above."""
    return np.outer(10.0 ** (np.floor(np.log10(size)) + np.arange(-2, 2)), [1, 2, 5]).ravel()


def change_map(report: Report, changes: pd.Series) -> tuple[str, str]:
    """The picture, which may be empty, and a note. `changes` are those of the table's regions."""
    if len(changes) < 2:
        return "", ""
    classes = _Classes.of(changes.to_numpy())
    if changes.index.nlevels == 2:
        picture, note = _matrix(report, changes, classes)
    elif report.geography is None:
        return "", ""
    else:
        try:
            picture, note = _map(report, changes, classes)
        except ValueError as error:  # the forecast is worth reading without its map
            return "", f"There is no map. {error}"
    return picture + classes.legend(report.scale), note


def _map(report: Report, changes: pd.Series, classes: _Classes) -> tuple[str, str]:
    geography = labelled(report.geography, changes.index)
    rows = find(changes.index, geography.index)
    numbers = np.flatnonzero(rows >= 0)
    if not len(numbers):
        raise ValueError("The geography names none of the regions.")
    drawn = geography.iloc[rows[numbers]]
    layout = MapLayout.of(pd.concat([drawn, report.backdrop], ignore_index=True))
    marks = [
        f'data-region="{number}" fill="{color}"'
        for number, color in zip(numbers, classes.colors(changes.to_numpy()[numbers]), strict=True)
    ]
    notes = []
    if changes.iloc[numbers].isna().any() or report.backdrop is not None:
        notes.append("Grey has no comparison.")
    if layout.insets:
        notes.append("The boxes hold far-away regions, not to scale.")
    if len(lacking := changes.index[rows < 0]):
        names = listing(map(report.name, lacking))
        notes.append(f"Not on the map: {counted(len(lacking), 'region')} ({names}).")
    return block("map", _ZOOM, block("viewport", _svg(layout, marks))), " ".join(notes)


def _svg(layout: MapLayout, marks: list[str]) -> str:
    """`marks` are the attributes of the layout's first regions. Any others are the backdrop.

    A region that is a point, or too small to see, is drawn as a dot.
    """
    if layout.outlines:
        width, paths, sizes = _fitted_paths(layout, layout.outlines)
        radius, many = width * _SHAPE_DOT, len(marks) >= _MANY
        # Among many, only a shape that vanished gets a dot, and a small one.
        visible = sizes > (0 if many else _SMALLEST_SHAPE * width)
        dot_radius = radius / 4 if many else radius
        shapes = [f'<path class="backdrop" d="{"".join(paths[len(marks) :])}"/>']
    else:
        width, shapes, visible = _WIDTH, [], np.zeros(len(marks), dtype=bool)
        dot_radius = radius = width * np.clip(0.3 / len(marks) ** 0.5, *_POINT_RADII)
    centres, dots = _on_page(layout, layout.centres, width), []
    for place, mark in enumerate(marks):
        if visible[place]:
            shapes.append(f'<path {mark} d="{paths[place]}"/>')
        else:
            x, y = centres[place]
            dots.append(f'<circle {mark} cx="{x}" cy="{y}" r="{dot_radius:.0f}"/>')
    content = "".join([*shapes, *_inset_boxes(layout, width), *dots])
    margin = int(radius) + 2
    across, down = layout.extent / layout.extent.max() * width + 2 * margin
    return (
        '<svg id="map" role="img" aria-label="Map of the forecast change" '
        f'viewBox="{-margin} {-margin} {across:.0f} {down:.0f}" '
        f'stroke-width="{0.5 if len(marks) < _MANY else 0.15}">{content}</svg>'
    )


def _fitted_paths(layout: MapLayout, outlines: Outlines) -> tuple[int, list[str], IntArray]:
    """The page's width, halved until the vertices are few enough, and `_paths` at that width."""
    width = _WIDTH
    while True:
        paths, sizes = _paths(outlines, _on_page(layout, outlines.xy, width))
        if sum(path.count(",") for path in paths) <= _MOST_VERTICES:
            return width, paths, sizes
        width //= 2


def _inset_boxes(layout: MapLayout, width: int) -> list[str]:
    boxes = []
    for lower_left, side in layout.insets:
        corners = np.array([lower_left, lower_left + side])
        (left, bottom), (right, top) = _on_page(layout, corners, width)
        boxes.append(f'<path class="inset" d="M{left},{top}H{right}V{bottom}H{left}z"/>')
    return boxes


def _on_page(layout: MapLayout, xy: FloatArray, width: int) -> IntArray:
    """Whole units from the top left corner."""
    centred = (xy - layout.bounds.mean(axis=0)) * [1, -1] + layout.extent / 2
    return np.round(centred * width / layout.extent.max()).astype(int)


def _paths(outlines: Outlines, xy: IntArray) -> tuple[list[str], IntArray]:
    """Each region's SVG path and the extent of its largest ring.

    Vertices that round alike are dropped, which unlike other simplifications keeps borders shared.
    """
    starts = np.diff(outlines.ring, prepend=-1) != 0
    kept = starts | np.diff(xy, axis=0, prepend=0).any(axis=1)
    paths, sizes = [""] * (outlines.owner[-1] + 1), np.zeros(outlines.owner[-1] + 1, dtype=int)
    rings = np.split(xy[kept], np.flatnonzero(starts[kept])[1:])
    for owner, ring in zip(outlines.owner[starts], rings, strict=True):
        if len(ring) > 3:  # a closed triangle, at least
            steps = " ".join(f"{x},{y}" for x, y in np.diff(ring[:-1], axis=0).tolist())
            paths[owner] += f"M{ring[0, 0]},{ring[0, 1]}l{steps}z"
            sizes[owner] = max(sizes[owner], np.ptp(ring, axis=0).max())
    return paths, sizes


def _matrix(report: Report, changes: pd.Series, classes: _Classes) -> tuple[str, str]:
    numbers = pd.Series(np.arange(len(changes)), changes.index)
    table, cut = flow_table(numbers, report.data.sizes()[changes.index], _FLOW_ENDS)
    colors = classes.colors(changes.to_numpy())

    def cell(number: float) -> str:
        if np.isnan(number):
            return "<td></td>"
        return f'<td data-region="{number:.0f}" style="background:{colors[int(number)]}"></td>'

    def name(label: object) -> str:
        return escape(short(report.name(label), 24))

    head = "".join(f'<th scope="col"><span>{name(label)}</span></th>' for label in table.columns)
    body = "".join(
        f'<tr><th scope="row">{name(label)}</th>{"".join(map(cell, row))}</tr>'
        for label, row in table.iterrows()
    )
    matrix = f'<table id="map" class="matrix"><tr><td></td>{head}</tr>{body}</table>'
    note = "Rows are origins and columns destinations. Small flows swing the most."
    return block("scroll", matrix), f"{note} {cut} are shown." if cut else note
