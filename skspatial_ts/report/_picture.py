"""The regions' changes as a map, or for flows as a matrix. Each shape has its place's number."""

from typing import Any

import numpy as np
import pandas as pd

from .._checks import counted, listing
from ..panel._labels import find
from ..plotting._flows import flow_table
from ..plotting._geography import MapLayout, labelled
from ._colors import ColorClasses
from ._figures import Figures
from ._map import map_of
from ._places import Place, name_of
from ._report import Report

_FLOW_ENDS = 15  # origins, and destinations, that the matrix has room for


def picture_of(report: Report, figures: Figures, places: list[Place]) -> dict[str, Any]:
    """What its template needs: a `map` or a `matrix` if there is one, a `legend` and `notes`."""
    numbers = np.flatnonzero([place.level == "region" for place in places])
    first = len(report.source.series) - len(report.regions)
    shown = pd.Series(numbers, report.regions[figures.series[numbers] - first])
    changes = figures.headline.change[:, 1]
    classes = ColorClasses.of(changes[numbers])
    picture: dict[str, Any] = {"map": None, "matrix": None, "notes": []}
    if len(shown) > 1 and shown.index.nlevels == 2:
        picture |= _matrix(report, shown)
    elif len(shown) > 1 and report.geography is not None:
        try:
            picture |= _map(report, shown, places, np.isnan(changes))
        except ValueError as error:  # the forecast is worth reading without its map
            picture["notes"] = [f"There is no map. {error}"]
    return picture | {"colors": classes.colors(changes), "legend": classes.legend(report.scale)}


def _map(report: Report, shown: pd.Series, places: list[Place], unknown: Any) -> dict[str, Any]:
    geography = labelled(report.geography, shown.index)
    rows = find(shown.index, geography.index)
    if not len(numbers := shown.to_numpy()[rows >= 0]):
        raise ValueError("The geography names none of the regions.")
    layout = MapLayout.of(
        pd.concat([geography.iloc[rows[rows >= 0]], report.backdrop], ignore_index=True)
    )
    # Borders are drawn between the groups of the hierarchy's first level.
    level = next(iter(report.source.hierarchy.levels[1:2]), None)
    groups = [
        next((g for g in places[k].groups if places[g].level == str(level)), -1) for k in numbers
    ]
    notes = []
    if unknown[numbers].any() or report.backdrop is not None:
        notes.append("Grey has no comparison.")
    if layout.insets:
        notes.append("The boxes hold far-away regions, not to scale.")
    if len(lacking := shown.index[rows < 0]):
        names = listing(name_of(report, label) for label in lacking)
        notes.append(f"Not on the map: {counted(len(lacking), 'region')} ({names}).")
    if not report.names and not any(any(map(str.islower, places[k].name)) for k in numbers):
        notes.append(
            "The regions go by their codes. To name them, add a column “name” to the file of "
            "coordinates, shapes or groups."
        )
    return {"map": map_of(layout, numbers, np.array(groups)), "notes": notes}


def _matrix(report: Report, shown: pd.Series) -> dict[str, Any]:
    table, cut = flow_table(shown, report.data.sizes()[shown.index], _FLOW_ENDS)
    origins, destinations = ([name_of(report, x) for x in axis] for axis in table.axes)
    rows = zip(origins, table.fillna(-1).astype(int).to_numpy().tolist(), strict=True)
    notes = ["Rows are origins and columns destinations. Small flows swing the most."]
    notes += [f"{cut} are shown."] if cut else []
    return {"matrix": {"destinations": destinations, "rows": list(rows)}, "notes": notes}
