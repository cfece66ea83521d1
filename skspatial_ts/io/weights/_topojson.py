"""TopoJSON as GeoJSON features. GDAL's reader drops those without a shape, and their islands."""

from typing import Any

import numpy as np

from ..._checks import listing
from .._cells import MAX_CELLS

_MOST_POINTS = MAX_CELLS // 5  # shared arcs let a small file unfold into very many
_DEPTHS = {"Polygon": 1, "MultiPolygon": 2}  # of the lists around a ring


def topology_features(topology: Any, layer: Any, regions: set[str]) -> list[dict[str, Any]]:
    """Of the named layer, else of the one that has most of the `regions`, else of the largest."""
    layers = {name: one.get("geometries", [one]) for name, one in topology["objects"].items()}
    if layer is not None and layer not in layers:
        raise ValueError(f"sheet= must name one of its layers: {listing(layers)}")

    def fit(items: list[Any]) -> tuple[int, int]:
        labels = {
            str(x)
            for one in items
            for x in (one.get("id"), *(one.get("properties") or {}).values())
        }
        return len(labels & regions), len(items)

    transform, points = topology.get("transform"), 0
    arcs = [np.array([point[:2] for point in arc], dtype=float) for arc in topology["arcs"]]
    if transform:  # positions are then whole steps from the one before
        arcs = [arc.cumsum(axis=0) * transform["scale"] + transform["translate"] for arc in arcs]

    def coordinates(nested: list[Any], depth: int) -> list[Any]:
        nonlocal points
        if depth:
            return [inner for one in nested if len(inner := coordinates(one, depth - 1))]
        pieces = [arcs[k] if k >= 0 else arcs[~k][::-1] for k in nested]
        points += sum(map(len, pieces))
        if points > _MOST_POINTS:
            raise ValueError(f"it has over {_MOST_POINTS:,} points")
        ring = np.vstack([pieces[0], *(piece[1:] for piece in pieces[1:])]).tolist()
        return ring + ring[-1:] * (4 - len(ring))  # simplifying can leave too few corners

    def geometry(item: Any) -> dict[str, Any] | None:
        if (kind := item.get("type")) == "Point":
            point = np.array(item["coordinates"][:2], dtype=float)
            point = point * transform["scale"] + transform["translate"] if transform else point
            return {"type": kind, "coordinates": point.tolist()}
        rings = coordinates(item["arcs"], _DEPTHS[kind]) if kind in _DEPTHS else []
        return {"type": kind, "coordinates": rings} if rings else None

    items = max(layers.values(), key=fit) if layer is None else layers[layer]
    return [
        {"id": one.get("id"), "properties": one.get("properties") or {}, "geometry": geometry(one)}
        for one in items
    ]
