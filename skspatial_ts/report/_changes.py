"""What is forecast to rise and to fall: in a sentence, on a map, and ranked."""

from html import escape

import numpy as np
import pandas as pd

from .._checks import counted, listing
from ..panel._labels import find
from ..plotting._canvas import compact
from ..plotting._colors import Colors
from ..plotting._flows import draw_flows, flow_figure_size, flow_table
from ..plotting._geography import Atlas, labelled
from ..plotting._map import draw_map
from ..plotting._outlook import Change, Outlook
from ._html import block, image, paragraph, section, short

_MOVERS = 6
_FLOW_ENDS = 18  # as many labels as a phone can show


def amount(value: float, relative: bool) -> str:
    """The size of a change, without its sign."""
    size = abs(value)
    if not relative:
        return compact(size)
    if size >= 100:
        return ">9,999%"
    return f"{size:.1%}" if size < 0.0995 else f"{size:,.0%}"


def signed(value: float, relative: bool) -> str:
    return "+" * bool(value > 0) + "\N{MINUS SIGN}" * bool(value < 0) + amount(value, relative)


def headline(change: Change, noun: str) -> str:
    """The median change, which unlike a sum means something for rates and indices too."""
    values = change.values.dropna()
    if values.empty:
        return f"The forecast covers {change.ahead}; no earlier values compare with it."
    typical, alone = float(values.median()), len(change.values) == 1
    if abs(typical) <= 0.0005 * change.relative:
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
    if len(values) in (rising, falling) and len(values) > 2:
        return f"{text}, with all {counted(len(values), noun)} {'rising' if rising else 'falling'}."
    return (
        f"{text}, with {rising:,} of {counted(len(values), noun)} rising and {falling:,} falling."
    )


def small_print(change: Change, noun: str) -> str:
    notes = [f"Typical means the median: half of the {noun}s lie above it."] * (
        len(change.values) > 1
    )
    notes.append(
        "Changes are relative, also for rates: from 5.0 to 5.5 is +10%."
        if change.relative
        else "Changes are in the data's own units, as it has negative values or many zeros."
    )
    if len(missing := change.values.index[change.values.isna()]):
        notes.append(
            f"Not compared, for want of an earlier value{' above zero' * change.relative}: "
            f"{counted(len(missing), noun)} ({listing(map(short, missing[:6]))})."
        )
    return " ".join(notes)


def changes_section(outlook: Outlook, change: Change, geography: pd.DataFrame | None) -> str:
    if change.values.count() < 2:
        return ""
    if change.values.index.nlevels == 2:
        picture, note = _heat_map(outlook, change)
    else:
        picture, note = _map(change, geography)
    movers = block("halves", _movers(change, 1), _movers(change, -1))
    return section(
        "changes",
        "Where it rises and falls",
        paragraph(f"The forecast for {change.ahead}, against {change.before}."),
        block("pair", f"<figure>{picture}</figure>", movers) if picture else movers,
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
        atlas = Atlas.of(geography.iloc[rows[rows >= 0]])
    except ValueError as error:  # the forecast is worth reading without its map
        return "", f"There is no map. {error}"
    colors = Colors.of(values, 0)
    picture = image(
        lambda ax: draw_map(ax, atlas, values, colors, "Forecast change", change.relative),
        atlas.figure_size(5.2),
        f"Map of the forecast change from {change.before} to {change.ahead}",
        dpi=240,
    )
    note = "Blue rises and orange falls." + " Grey has no comparison." * bool(
        np.isnan(values).any()
    )
    if atlas.insets:
        note += " The boxes hold far-away regions, not to scale."
    if len(lacking := regions[rows < 0]):
        names = listing(map(short, lacking[:6]))
        note += f" Not on the map: {counted(len(lacking), 'region')} ({names})."
    return picture, note


def _heat_map(outlook: Outlook, change: Change) -> tuple[str, str]:
    sizes = pd.DataFrame(np.abs(outlook.history.values), columns=change.values.index).mean()
    table, cut = flow_table(change.values, sizes, _FLOW_ENDS)
    if table.isna().all(axis=None):
        return "", "The largest flows have no earlier values to compare with."
    colors = Colors.of(table.to_numpy(), 0)
    picture = image(
        lambda ax: draw_flows(ax, table, colors, "Forecast change", change.relative),
        flow_figure_size(table),
        "Heat map of the forecast change, by origin and destination",
    )
    note = "Blue rises, orange falls, and grey has no flow to compare. Small flows swing the most."
    return picture, f"{note} {cut} are shown." if cut else note


def _movers(change: Change, sign: int) -> str:
    """Bars in HTML, which reflow and keep names legible at any width."""
    sizes = sign * change.values
    largest, longest = sizes[sizes > 0].nlargest(_MOVERS), sizes.abs().max()
    heading, kind = ("rises", "mover") if sign > 0 else ("falls", "mover down")
    rows = [
        block(
            kind,
            f"<span>{escape(short(region, 48))}</span>",
            f'<span><i style="width:{100 * size / longest:.0f}%"></i></span>',
            f"<b>{signed(sign * size, change.relative)}</b>",
        )
        for region, size in largest.items()
    ]
    return f"<div><h3>Largest {heading}</h3>{''.join(rows) or paragraph('None.', 'note')}</div>"
