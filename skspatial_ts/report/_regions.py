"""Each region: on the map, in its fan chart, and in the table."""

from html import escape

import numpy as np
import pandas as pd

from .._typing import BoolArray, FloatArray, IntArray
from ._html import block, figure, paragraph, section, short
from ._map import change_map
from ._numbers import figures
from ._report import Report
from ._totals import ESTIMATED

_MOST_REGIONS = 5000  # which keeps the page small and quick


def listed_regions(report: Report) -> IntArray:
    """Their places in y, largest forecast first."""
    sizes = report.compared_regions()[0, :, 1]
    return np.argsort(-sizes, kind="stable")[:_MOST_REGIONS]


def regions_section(report: Report, places: IntArray) -> str:
    compared, noun, scale = report.sums.compared, report.noun, report.scale
    before, ahead = compared.spans.times
    values = report.compared_regions()[:, places]
    changes = pd.Series(scale.between(*values[0].T), report.regions[places])
    estimated = compared.lacking[-len(report.regions) :, 0][places] > 0
    change = f"Change in{scale.suffix}" if scale.suffix else "Change"
    picture, note = change_map(report, changes)
    if picture:
        shown = figure(change, f"{ahead} against {before}", picture, paragraph(note, "note"))
        prompt = f"Choose a {noun} on the map or in the table."
        pictures = block("pair wide", shown, _chart(report))
    else:
        prompt = f"Choose a {noun} in the table."
        pictures = paragraph(note, "note") + _chart(report)
    titles = [noun.capitalize(), before, ahead, "80% range", change]
    return section(
        "regions",
        f"By {noun}",
        paragraph(prompt, "controls"),
        pictures,
        _searchable_table(noun, titles, _rows(report, values, changes, estimated)),
        _table_notes(report, estimated),
    )


def _chart(report: Report) -> str:
    """An empty figure, which the script fills for the chosen region."""
    note = (
        "The dark line is what was reported. The blue line is the middle forecast, and the outcome "
        "should fall in the darker band 8 times in 10, and within the lighter one 19 times in 20. "
        "The tables give expected values, which can lie above the middle."
    )
    if report.nowcast is not None:
        note += " Hollow points estimate periods that are not yet reported."
    return (
        '<figure id="region"><figcaption aria-live="polite"><span id="region-name"></span>'
        '<small id="region-figures"></small></figcaption>'
        '<div id="region-chart" class="chart"></div>'
        f"{paragraph(note, 'note')}</figure>"
    )


def _rows(
    report: Report, values: FloatArray, changes: pd.Series, estimated: BoolArray
) -> list[str]:
    """`values` are as from `compared_regions`. Each cell carries the number that it sorts by."""
    tags, rows = _tags(report, changes.index), []
    for number, (label, moved) in enumerate(changes.items()):
        old, (new, lower, upper) = values[0, number, 0], values[:, number, 1]
        new_text, lower_text, upper_text, old_text = figures([new, lower, upper], old)
        cells = (
            (old, f"{old_text}*" if estimated[number] else old_text),
            (new, new_text),
            (upper - lower, f"{lower_text} to {upper_text}"),
            (moved, report.scale.signed(moved)),
        )
        line = "".join(f'<td data-value="{key:.7g}">{escape(text)}</td>' for key, text in cells)
        rows.append(
            f'<tr data-region="{number}"><th><button>{escape(report.name(label))}</button> '
            f"<small>{escape(tags[number])}</small></th>{line}</tr>"
        )
    return rows


def _searchable_table(noun: str, titles: list[str], rows: list[str]) -> str:
    search = (
        f'<input id="search" type="search" placeholder="Find a {noun}" aria-label="Find a {noun}">'
    )
    head = "".join(f'<th scope="col"><button>{escape(title)}</button></th>' for title in titles)
    table = (
        f'<table id="table"><thead><tr>{head}</tr></thead><tbody>{"".join(rows)}</tbody></table>'
    )
    more = (
        '<p class="note"><span id="count" aria-live="polite"></span> '
        '<button id="more" class="controls">Show more</button></p>'
    )
    return block("controls", search) + block("scroll", table) + more


def _table_notes(report: Report, estimated: BoolArray) -> str:
    """`estimated` marks the listed regions whose earlier figure is not wholly reported."""
    listed, size, notes = len(estimated), len(report.regions), []
    if report.sums.compared.periods[0] > 1:
        what = "totals" if report.kind == "amount" else "averages"
        notes.append(f"The figures are {what} over those periods.")
    if estimated.any():
        notes.append(ESTIMATED)
    if listed < size:
        notes.append(
            f"These are the {listed:,} largest {report.noun}s; the files hold all {size:,}."
        )
    return paragraph(" ".join(notes), "note")


def _tags(report: Report, labels: pd.Index) -> list[str]:
    """Each region's code and groups, by which it can be found too."""
    groups = (pd.DataFrame() if report.groups is None else report.groups).reindex(labels)
    tags = []
    for label, parents in zip(labels, groups.to_numpy(), strict=True):
        name = report.name(label)
        texts = [short(label, 80), *(short(one) for one in parents if not pd.isna(one))]
        tags.append(" · ".join(text for text in dict.fromkeys(texts) if text != name))
    return tags
