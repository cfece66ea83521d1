"""Each region: on the map, in its fan chart, and in the table."""

from html import escape

import numpy as np
import pandas as pd

from .._typing import IntArray
from ._html import block, paragraph, section, short
from ._map import change_map
from ._numbers import ChangeScale, figures
from ._report import Report
from ._totals import ESTIMATED

_MOST_REGIONS = 5000  # which keeps the page small and quick


def listed_regions(report: Report) -> IntArray:
    """Their places in y, largest forecast first."""
    sizes = report.sums.compared.values(report.kind)[0, -len(report.regions) :, 1]
    return np.argsort(-sizes, kind="stable")[:_MOST_REGIONS]


def regions_section(report: Report, places: IntArray, scale: ChangeScale) -> str:
    compared, size, noun = report.sums.compared, len(report.regions), report.noun
    before, ahead = compared.spans.times
    values = compared.values(report.kind)[:, -size:][:, places]
    changes = pd.Series(scale.between(*values[0].T), report.regions[places])
    lacking = compared.lacking[-size:, 0][places] > 0
    picture, note = change_map(report, changes, scale)
    change = f"Change in{scale.suffix}" if scale.suffix else "Change"
    figure = (
        f"<figure><figcaption>{change}<small>{escape(f'{ahead} against {before}')}</small>"
        f"</figcaption>{picture}{paragraph(note, 'note')}</figure>"
    )
    chart = (
        '<figure id="region"><figcaption aria-live="polite"><span id="region-name"></span>'
        '<small id="region-figures"></small></figcaption>'
        '<div id="region-chart" class="chart"></div>'
        f"{paragraph(_chart_note(report), 'note')}</figure>"
    )
    tags = _tags(report, changes.index)
    rows = []
    for number, (label, moved) in enumerate(changes.items()):
        old, (new, lower, upper) = values[0, number, 0], values[:, number, 1]
        shown = figures([new, lower, upper], old)
        cells = (
            (old, shown[3] + "*" * int(lacking[number])),
            (new, shown[0]),
            (upper - lower, f"{shown[1]} to {shown[2]}"),
            (moved, scale.signed(moved)),
        )
        line = "".join(f'<td data-value="{key:.7g}">{escape(text)}</td>' for key, text in cells)
        rows.append(
            f'<tr data-region="{number}"><th><button>{escape(report.name(label))}</button> '
            f"<small>{escape(tags[number])}</small></th>{line}</tr>"
        )
    titles = noun.capitalize(), before, ahead, "80% range", change
    head = "".join(f'<th scope="col"><button>{escape(title)}</button></th>' for title in titles)
    search = (
        f'<input id="search" type="search" placeholder="Find a {noun}" aria-label="Find a {noun}">'
    )
    what = "totals" if report.kind == "amount" else "averages"
    notes = [f"The figures are {what} over those periods."] * int(compared.periods[0] > 1)
    notes += [ESTIMATED] * bool(lacking.any())
    if len(places) < size:
        notes.append(f"These are the {len(places):,} largest {noun}s; the files hold all {size:,}.")
    return section(
        "regions",
        f"By {noun}",
        paragraph(f"Choose a {noun} {'on the map or ' * bool(picture)}in the table.", "controls"),
        paragraph("" if picture else note, "note"),
        block("pair wide", figure, chart) if picture else chart,
        block("controls", search),
        block(
            "scroll",
            f'<table id="table"><thead><tr>{head}</tr></thead>'
            f"<tbody>{''.join(rows)}</tbody></table>",
        ),
        '<p class="note"><span id="count" aria-live="polite"></span> '
        '<button id="more" class="controls">Show more</button></p>',
        paragraph(" ".join(notes), "note"),
    )


def _chart_note(report: Report) -> str:
    text = (
        "The dark line is what was reported. The blue line is the middle forecast, and the outcome "
        "should fall in the darker band 8 times in 10, and within the lighter one 19 times in 20. "
        "The tables give expected values, which can lie above the middle."
    )
    late = " Hollow points estimate periods that are not yet reported."
    return text + late * (report.nowcast is not None)


def _tags(report: Report, labels: pd.Index) -> list[str]:
    """Each region's code and groups, by which it can be found too."""
    groups = (pd.DataFrame() if report.groups is None else report.groups).reindex(labels)
    tags = []
    for label, parents in zip(labels, groups.to_numpy(), strict=True):
        name = report.name(label)
        texts = [short(label, 80), *(short(one) for one in parents if not pd.isna(one))]
        tags.append(" · ".join(text for text in dict.fromkeys(texts) if text != name))
    return tags
