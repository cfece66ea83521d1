"""The page, section by section."""

from html import escape

import numpy as np

from .._checks import counted, listing
from .._summary import html_table
from ..panel._panel import Panel
from ..plotting._canvas import Axes, compact, tidy
from ..plotting._forecast import MOST_PANELS, draw_fan
from ..plotting._outlook import Outlook
from ._accuracy import accuracy_section
from ._changes import changes_section, headline, small_print
from ._html import STYLE, block, bullets, folded, image, paragraph, section, short, table
from ._report import Report

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MOST_ROWS = 200
_OPEN_WARNINGS = 8


def render_report(report: Report) -> str:
    """The whole HTML page: one file, with no scripts and nothing to fetch."""
    outlook = _outlook(report)
    change, history = outlook.change(), outlook.history
    noun = "flow" if history.regions.nlevels == 2 else "region"
    scope = (
        f"{counted(len(history.regions), noun)}, with data for "
        f"{outlook.span(np.arange(len(history.values)))} and a forecast for "
        f"{outlook.span(outlook.rows)}."
    )
    count = counted(len(report.warnings), "warning")
    parts = [
        f"<header><h1>Forecast of {escape(report.title)}</h1>",
        paragraph(headline(change, noun), "lead"),
        paragraph(f"{scope} {small_print(change, noun)}", "note"),
        f'<p><a href="#warnings">Read {count} below.</a></p>' if report.warnings else "",
        "</header>",
        changes_section(outlook, change, report.geography),
        _fans(outlook, noun),
        accuracy_section(report.backtest, report.model_name, noun),
        _model(report),
        _warnings(report.warnings),
    ]
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>Forecast of {escape(report.title)}</title><style>{STYLE}</style></head>",
            "<body><main>",
            *filter(None, parts),
            "</main></body></html>\n",
        ]
    )


def _outlook(report: Report) -> Outlook:
    forecast = report.forecast
    sides = {level: (f"lower_{level}", f"upper_{level}") for level in (80, 95)}
    needed = ["forecast", *sides[80], *sides[95]]
    if missing := [name for name in needed if name not in forecast.columns]:
        raise ValueError(f"The forecast lacks the columns {listing(missing)}. Add them.")
    bands = {level / 100: (forecast[low], forecast[high]) for level, (low, high) in sides.items()}
    # Regions left out of the fit have a history but no forecast.
    y = report.y.loc[:, report.y.columns.isin(forecast.index.droplevel(-1).unique())]
    if not y.shape[1]:
        raise ValueError("The forecast has none of y's regions. Label them alike in both.")
    return Outlook.read(Panel.read(y), forecast["forecast"], bands)


def _fans(outlook: Outlook, noun: str) -> str:
    places, total = outlook.largest(MOST_PANELS), len(outlook.history.regions)
    text = (
        "The dark line is what happened and the blue line is the forecast. The true value should "
        "fall in the darker band 8 times in 10, and within the lighter one 19 times in 20."
    )
    if len(places) < total:
        text += f" These are the {len(places)} {noun}s with the highest values, of {total:,}."
    charts = block("fans", *(_fan(outlook, place) for place in places))
    return section("forecasts", f"The forecast by {noun}", paragraph(text), charts)


def _fan(outlook: Outlook, place: int) -> str:
    def draw(ax: Axes) -> None:
        draw_fan(ax, outlook, place)
        tidy(ax)

    name = short(outlook.history.regions[place])
    ends = [part[-1, place] for part in (outlook.point, *outlook.bands[0.8])]
    # An index near 100 needs more digits than a count, or its range reads "101 to 101".
    digits = next((n for n in (3, 4, 5) if len({compact(end, n) for end in ends}) == 3), 3)
    point, lower, upper = (compact(end, digits) for end in ends)
    words = f"{outlook.span(outlook.rows[-1:])}: {point}, likely {lower} to {upper}"
    picture = image(draw, (3.3, 2.0), f"History and forecast of {name}. {words}")
    caption = f"<figcaption>{escape(name)}<small>{escape(words)}</small></figcaption>"
    return f"<figure>{caption}{picture}</figure>"


def _model(report: Report) -> str:
    summary, tables = report.summary, []
    for caption, frame in summary._tables.items():
        shown = block("scroll", html_table(frame.head(_MOST_ROWS), ""))
        if len(frame) > _MOST_ROWS:
            shown += paragraph(f"The first {_MOST_ROWS} of {len(frame):,} rows.", "note")
        tables.append(folded(caption, shown))
    return section(
        "model",
        "What the model chose",
        paragraph(f"For the analyst: the settings and estimates of {summary._title}."),
        table("facts", [], summary._facts.items()),
        *tables,
        *(paragraph(note, "note") for note in summary._notes if note not in report.warnings),
    )


def _warnings(warnings: list[str]) -> str:
    if not warnings:
        return paragraph("There were no warnings about the data or the fit.", "note")
    first, rest = warnings[:_OPEN_WARNINGS], warnings[_OPEN_WARNINGS:]
    more = folded(f"{len(rest):,} more", bullets(rest)) if rest else ""
    return section("warnings", "Warnings", bullets(first), more)
