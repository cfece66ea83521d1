"""What is forecast to rise and to fall: in a sentence, on a map, and ranked."""

from html import escape

import numpy as np
import pandas as pd

from .._checks import counted, listing
from ..panel._labels import find
from ..plotting._colors import ColorScale
from ..plotting._flows import draw_flows, flow_figure_size, flow_table
from ..plotting._forecast_data import Change, ForecastData
from ..plotting._format import format_number
from ..plotting._geography import MapLayout, labelled
from ..plotting._map import draw_map
from ._html import block, image, paragraph, section, short

_MOST_LISTED = 6  # rises, and falls: together about as tall as the map beside them
_NO_CHANGE = 0.0005  # a smaller share would print as 0.0%
_FLOW_ENDS = 18  # as many labels as a phone can show


def amount(value: float, relative: bool) -> str:
    """The size of a change, without its sign."""
    size = abs(value)
    if not relative:
        return format_number(size)
    if size >= 100:
        return ">9,999%"
    # One decimal, unless that would round to 10.0%.
    return f"{size:.1%}" if size < 0.0995 else f"{size:,.0%}"


def headline(change: Change, noun: str) -> str:
    """The median change, which unlike a sum means something for rates and indices too."""
    values = change.values.dropna()
    if values.empty:
        return f"The forecast covers {change.ahead}; no earlier values compare with it."
    typical, alone = float(values.median()), len(change.values) == 1
    if abs(typical) <= (_NO_CHANGE if change.relative else 0):
        move = "about the same as"
    else:
        move = f"{amount(typical, change.relative)} {'higher' if typical > 0 else 'lower'} than"
    subject = "the series" if alone else f"the typical {noun}"
    lead = "From" if " to " in change.ahead else "In"
    past = "a year before" if change.yearly else f"{lead.lower()} {change.before}"
    text = f"{lead} {change.ahead}, {subject} is forecast to be {move} {past}"
    if alone:
        return f"{text}."
    rising, falling = int((values > 0).sum()), int((values < 0).sum())
    total = counted(len(values), noun)
    if len(values) in (rising, falling) and len(values) > 2:
        return f"{text}, with all {total} {'rising' if rising else 'falling'}."
    return f"{text}, with {rising:,} of {total} rising and {falling:,} falling."


def change_notes(change: Change, noun: str) -> str:
    notes = []
    if len(change.values) > 1:
        notes.append(f"Typical means the median: half of the {noun}s lie above it.")
    if change.relative:
        notes += ["Changes are relative, also for rates: from 5.0 to 5.5 is +10%."]
    else:
        notes += ["Changes are in the data's own units, as it has negative values or many zeros."]
    if len(missing := change.values.index[change.values.isna()]):
        wanted = "an earlier value above zero" if change.relative else "an earlier value"
        notes.append(f"Not compared, for want of {wanted}: {_count_and_names(missing, noun)}.")
    return " ".join(notes)


def _count_and_names(labels: pd.Index, noun: str) -> str:
    return f"{counted(len(labels), noun)} ({listing(map(short, labels))})"


def changes_section(data: ForecastData, change: Change, geography: pd.DataFrame | None) -> str:
    if change.values.count() < 2:
        return ""
    if change.values.index.nlevels == 2:
        picture, note = _heat_map(data, change)
    else:
        picture, note = _map(change, geography)
    ranked = block("halves", _largest_changes(change, 1), _largest_changes(change, -1))
    return section(
        "changes",
        "Where it rises and falls",
        paragraph(f"The forecast for {change.ahead}, against {change.before}."),
        block("pair", f"<figure>{picture}</figure>", ranked) if picture else ranked,
        paragraph(note, "note"),
    )


def _map(change: Change, geography: pd.DataFrame | None) -> tuple[str, str]:
    if geography is None:
        return "", "For a map, supply the regions' boundaries, or their positions (--coords FILE)."
    regions = change.values.index
    try:
        geography = labelled(geography, regions)
        rows = find(regions, geography.index)
        values = change.values.to_numpy()[rows >= 0]
        if np.isnan(values).all():
            return "", "There is no map, as the geography names none of the regions compared."
        layout = MapLayout.of(geography.iloc[rows[rows >= 0]])
    except ValueError as error:  # the forecast is worth reading without its map
        return "", f"There is no map. {error}"
    colors = ColorScale.of(values, 0)
    picture = image(
        lambda ax: draw_map(ax, layout, values, colors, "Forecast change", change.relative),
        layout.figure_size(5.2),
        f"Map of the forecast change from {change.before} to {change.ahead}",
        dpi=240,
    )
    note = "Blue rises and orange falls."
    if np.isnan(values).any():
        note += " Grey has no comparison."
    if layout.insets:
        note += " The boxes hold far-away regions, not to scale."
    if len(lacking := regions[rows < 0]):
        note += f" Not on the map: {_count_and_names(lacking, 'region')}."
    return picture, note


def _heat_map(data: ForecastData, change: Change) -> tuple[str, str]:
    table, cut = flow_table(change.values, data.sizes(), _FLOW_ENDS)
    if table.isna().all(axis=None):
        return "", "The largest flows have no earlier values to compare with."
    colors = ColorScale.of(table.to_numpy(), 0)
    picture = image(
        lambda ax: draw_flows(ax, table, colors, "Forecast change", change.relative),
        flow_figure_size(table),
        "Heat map of the forecast change, by origin and destination",
    )
    note = "Blue rises, orange falls, and grey has no flow to compare. Small flows swing the most."
    return picture, f"{note} {cut} are shown." if cut else note


def _largest_changes(change: Change, sign: int) -> str:
    """Bars in HTML, which reflow and keep names legible at any width."""
    sizes = sign * change.values
    largest, longest = sizes[sizes > 0].nlargest(_MOST_LISTED), sizes.abs().max()
    heading, kind = ("rises", "mover") if sign > 0 else ("falls", "mover down")
    symbol = "+" if sign > 0 else "\N{MINUS SIGN}"
    rows = [
        block(
            kind,
            f"<span>{escape(short(region, 48))}</span>",
            f'<span><i style="width:{100 * size / longest:.0f}%"></i></span>',
            f"<b>{symbol}{amount(size, change.relative)}</b>",
        )
        for region, size in largest.items()
    ]
    return f"<div><h3>Largest {heading}</h3>{''.join(rows) or paragraph('None.', 'note')}</div>"
