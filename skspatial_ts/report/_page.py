"""The page, section by section."""

from html import escape

import numpy as np

from .._checks import counted, listing
from .._summary import html_table
from ..panel._panel import Panel
from ..plotting._axes import Axes
from ..plotting._forecast import MOST_PANELS, draw_fan
from ..plotting._forecast_data import ForecastData
from ..plotting._format import format_number
from ..plotting._style import style_axes
from ._accuracy import accuracy_section
from ._changes import change_notes, changes_section, headline
from ._html import STYLE, block, bullets, folded, image, paragraph, section, short, table
from ._report import Report

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MOST_ROWS = 200  # of each table of estimates, to keep the page small
_OPEN_WARNINGS = 8  # the rest are folded, so that they do not fill the screen


def render_report(report: Report) -> str:
    """The whole HTML page: one file, with no scripts and nothing to fetch."""
    data = _forecast_data(report)
    change, history = data.change(), data.history
    noun = "flow" if history.regions.nlevels == 2 else "region"
    past, future = data.span(np.arange(len(history.values))), data.span(data.rows)
    regions = counted(len(history.regions), noun)
    scope = f"{regions}, with data for {past} and a forecast for {future}."
    count = counted(len(report.warnings), "warning")
    parts = [
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>Forecast of {escape(report.title)}</title><style>{STYLE}</style></head>",
        "<body><main>",
        f"<header><h1>Forecast of {escape(report.title)}</h1>",
        paragraph(headline(change, noun), "lead"),
        paragraph(f"{scope} {change_notes(change, noun)}", "note"),
        f'<p><a href="#warnings">Read {count} below.</a></p>' if report.warnings else "",
        "</header>",
        changes_section(data, change, report.geography),
        _forecasts_section(data, noun),
        accuracy_section(report.backtest, report.model_name, noun),
        _model_section(report),
        _warnings_section(report.warnings),
        "</main></body></html>\n",
    ]
    return "\n".join(filter(None, parts))


def _forecast_data(report: Report) -> ForecastData:
    forecast = report.forecast
    sides = {0.8: ("lower_80", "upper_80"), 0.95: ("lower_95", "upper_95")}
    needed = ["forecast", *sides[0.8], *sides[0.95]]
    if missing := [name for name in needed if name not in forecast.columns]:
        raise ValueError(f"The forecast lacks the columns {listing(missing)}. Add them.")
    bands = {level: [forecast[name] for name in pair] for level, pair in sides.items()}
    # Regions left out of the fit have a history but no forecast.
    y = report.y.loc[:, report.y.columns.isin(forecast.index.droplevel(-1).unique())]
    if not y.shape[1]:
        raise ValueError("The forecast has none of y's regions. Label them alike in both.")
    return ForecastData.read(Panel.read(y), forecast["forecast"], bands)


def _forecasts_section(data: ForecastData, noun: str) -> str:
    places, total = data.largest(MOST_PANELS), len(data.history.regions)
    text = (
        "The dark line is what happened and the blue line is the forecast. The true value should "
        "fall in the darker band 8 times in 10, and within the lighter one 19 times in 20."
    )
    if len(places) < total:
        text += f" These are the {len(places)} {noun}s with the highest values, of {total:,}."
    charts = block("fans", *(_fan_chart(data, place) for place in places))
    return section("forecasts", f"The forecast by {noun}", paragraph(text), charts)


def _fan_chart(data: ForecastData, place: int) -> str:
    def draw(ax: Axes) -> None:
        draw_fan(ax, data, place)
        style_axes(ax)

    name = short(data.history.regions[place])
    ends = [part[-1, place] for part in (data.point, *data.bands[0.8])]
    # An index near 100 needs more digits than a count, or its range reads "101 to 101".
    digits = next((n for n in (3, 4, 5) if len({format_number(end, n) for end in ends}) == 3), 3)
    point, lower, upper = (format_number(end, digits) for end in ends)
    words = f"{data.span(data.rows[-1:])}: {point}, likely {lower} to {upper}"
    picture = image(draw, (3.3, 2.0), f"History and forecast of {name}. {words}")
    caption = f"<figcaption>{escape(name)}<small>{escape(words)}</small></figcaption>"
    return f"<figure>{caption}{picture}</figure>"


def _model_section(report: Report) -> str:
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


def _warnings_section(warnings: list[str]) -> str:
    if not warnings:
        return paragraph("There were no warnings about the data or the fit.", "note")
    first, rest = warnings[:_OPEN_WARNINGS], warnings[_OPEN_WARNINGS:]
    more = folded(f"{len(rest):,} more", bullets(rest)) if rest else ""
    return section("warnings", "Warnings", bullets(first), more)
