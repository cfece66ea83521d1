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
_FLOW_ENDS = 15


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
        if (known.min() > 0 or known.max() < 0) and high - low > 0.01 * abs(high):
            steps = _round_numbers(high - low)
            step, count = steps[steps >= (high - low) / len(_RISES)][0], len(_RISES) - 1
            first = np.floor(low / step) + 1 if low > 0 else np.ceil(high / step) - count
            return cls(step * (first + np.arange(count)), _RISES if low > 0 else _FALLS)
        steps = _round_numbers(large := np.quantile(np.abs(known[known != 0]), 0.75))
        limits = steps[np.abs(np.log(steps / large)).argmin() - np.array([3, 1, 0])]
        return cls(np.r_[-limits[::-1], limits], _BOTH)

    def colors(self, changes: FloatArray) -> list[str]:
        colors = np.array(self.palette)[np.searchsorted(self.limits, changes)]
        return list(np.where(np.isnan(changes), _NO_VALUE, colors))

    def legend(self, scale: ChangeScale) -> str:
        factor, sign = (100, "%") if scale.relative else (1, "")
        labels = [
            "+" * bool(x > 0) + text + sign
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
    return np.outer(10.0 ** (np.floor(np.log10(size)) + np.arange(-2, 2)), [1, 2, 5]).ravel()


def change_map(report: Report, changes: pd.Series, scale: ChangeScale) -> tuple[str, str]:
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
    return picture + classes.legend(scale), note


def _map(report: Report, changes: pd.Series, classes: _Classes) -> tuple[str, str]:
    geography = labelled(report.geography, changes.index)
    rows = find(changes.index, geography.index)
    if not len(numbers := np.flatnonzero(rows >= 0)):
        raise ValueError("The geography names none of the regions.")
    drawn = geography.iloc[rows[numbers]]
    layout = MapLayout.of(pd.concat([drawn, report.backdrop], ignore_index=True))
    width, (shapes, sizes) = _WIDTH, (None, None)
    while layout.outlines:
        shapes, sizes = _paths(layout.outlines, _on_page(layout, layout.outlines.xy, width))
        if sum(shape.count(",") for shape in shapes) <= _MOST_VERTICES:
            break
        width //= 2
    centres = _on_page(layout, layout.centres, width)
    radius = width * (0.005 if layout.outlines else np.clip(0.3 / len(drawn) ** 0.5, 0.003, 0.015))
    parts = [f'<path class="backdrop" d="{"".join(shapes[len(drawn) :])}"/>'] if shapes else []
    smallest, dots = _SMALLEST_SHAPE * width if len(drawn) < _MANY else 0, []
    for place, color in enumerate(classes.colors(changes.to_numpy()[numbers])):
        marks = f'data-region="{numbers[place]}" fill="{color}"'
        if shapes and sizes is not None and shapes[place] and sizes[place] > smallest:
            parts.append(f'<path {marks} d="{shapes[place]}"/>')
        else:
            size = radius if smallest or not shapes else radius / 4
            x, y = centres[place]
            dots.append(f'<circle {marks} cx="{x}" cy="{y}" r="{size:.0f}"/>')
    for lower_left, side in layout.insets:
        (left, bottom), (right, top) = _on_page(layout, lower_left + np.c_[[0, side]], width)
        parts.append(f'<path class="inset" d="M{left},{top}H{right}V{bottom}H{left}z"/>')
    margin, (across, down) = int(radius) + 2, layout.extent / layout.extent.max() * width
    svg = (
        f'<svg id="map" role="img" aria-label="Map of the forecast change" viewBox="{-margin} '
        f'{-margin} {across + 2 * margin:.0f} {down + 2 * margin:.0f}" '
        f'stroke-width="{0.5 if len(drawn) < _MANY else 0.15}">{"".join(parts + dots)}</svg>'
    )
    zoom = block(
        "zoom controls",
        '<button id="zoom-in" aria-label="Zoom in">+</button>',
        '<button id="zoom-out" aria-label="Zoom out">&minus;</button>',
    )
    notes = ["Grey has no comparison."] * bool(
        changes.iloc[numbers].isna().any() or report.backdrop is not None
    )
    if layout.insets:
        notes.append("The boxes hold far-away regions, not to scale.")
    if len(lacking := changes.index[rows < 0]):
        names = listing(map(report.name, lacking))
        notes.append(f"Not on the map: {counted(len(lacking), 'region')} ({names}).")
    return block("map", zoom, block("viewport", svg)), " ".join(notes)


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
        if len(ring) > 3:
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
