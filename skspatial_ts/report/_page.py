"""The page, section by section."""

import base64
import hashlib
import re
from html import escape
from importlib.resources import files

import numpy as np

from .._checks import counted, require, warn
from .._progress import clocked
from .._summary import html_table
from ..exceptions import DataWarning
from ._accuracy import accuracy_section
from ._charts import chart_data
from ._html import block, bullets, folded, paragraph, section, table
from ._numbers import figures
from ._regions import listed_regions, regions_section
from ._report import Report
from ._totals import headline, totals_section

_MOST_ROWS = 200  # of each table of estimates, to keep the page small
_MOST_REVISIONS = 10
_ROUNDING = 1e-8  # a smaller share is no revision, as the earlier file holds ten digits
_OPEN_WARNINGS = 8  # the rest are folded, so that they do not fill the screen


@clocked("Writing the report")
def render_report(report: Report) -> str:
    """The whole HTML page: one file, which may fetch nothing and runs only its own scripts."""
    places = listed_regions(report)
    scripts = [_plotly(), _asset("report.js")]
    parts = [
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_policy(scripts)}">',
        f'<title>{escape(report.title)}</title><link rel="icon" href="data:,">',
        f"<style>{_asset('report.css')}</style></head><body><main>",
        *_header(report),
        totals_section(report),
        regions_section(report, places),
        _revisions_section(report),
        accuracy_section(report.backtest, report.model_name, report.noun),
        _warnings_section(report.warnings),
        _model_section(report),
        "</main>",
        f'<script type="application/json" id="data">{chart_data(report, places)}</script>',
        *(f"<script>{script}</script>" for script in scripts),
        "</body></html>\n",
    ]
    return "\n".join(filter(None, parts))


def _policy(scripts: list[str]) -> str:
    hashes = (base64.b64encode(hashlib.sha256(one.encode()).digest()).decode() for one in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in hashes)
    return f"default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src {allowed}"


def _header(report: Report) -> list[str]:
    data = report.data
    past, future = data.span(np.arange(len(data.history.values))), data.span(data.rows)
    scope = f"{counted(len(report.regions), report.noun)}. Data: {past}. Forecast: {future}."
    parts = [
        f"<header><h1>{escape(report.title)}</h1>",
        paragraph(f"Unit: {report.unit}. {scope}" if report.unit else scope, "note"),
        headline(report),
    ]
    if report.warnings:
        count = counted(len(report.warnings), "note")
        parts.append(f'<p><a href="#warnings">Read {count} on the data below.</a></p>')
    return [*parts, "</header>"]


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _plotly() -> str:
    try:
        return str(require("plotly.offline", "plot").get_plotlyjs())
    except ImportError as error:
        warn(f"The report has no fan charts. {error}", DataWarning)
        return ""


def _revisions_section(report: Report) -> str:
    if not report.since_previous:
        return ""
    scale = report.scale
    parts = [paragraph(" ".join(report.since_previous))]
    if (revisions := report.revisions) is not None:
        moved = (revisions["forecast"] - revisions["previous"]).abs()
        moved = moved[moved > _ROUNDING * revisions["previous"].abs()]
        largest = revisions.loc[moved.nlargest(_MOST_REVISIONS).index]
        rows = [
            [report.name(label), *figures([old, new]), scale.signed(float(scale.between(old, new)))]
            for label, old, new in largest[["previous", "forecast"]].itertuples()
        ]
        if rows:
            header = [report.noun.capitalize(), "Then", "Now", "Revision"]
            note = "The largest revisions: the middle forecast, averaged over the periods in both."
            parts += [table("figures", header, rows), paragraph(note, "note")]
    return section("revisions", "Since the last forecast", *parts)


def _warnings_section(warnings: list[str]) -> str:
    warnings = [
        re.sub(r" \(\w+=True [^)]*\)", "", text) for text in warnings
    ]  # advice to the analyst
    first, rest = warnings[:_OPEN_WARNINGS], warnings[_OPEN_WARNINGS:]
    more = folded(f"{len(rest):,} more", bullets(rest)) if rest else ""
    content = bullets(first) + more if first else paragraph("None were found.")
    return section("warnings", "Problems in the data", content)


def _model_section(report: Report) -> str:
    summary, tables = report.summary, []
    for caption, frame in summary._tables.items():
        shown = block("scroll", html_table(frame.head(_MOST_ROWS), ""))
        if len(frame) > _MOST_ROWS:
            shown += paragraph(f"The first {_MOST_ROWS} of {len(frame):,} rows.", "note")
        tables.append(folded(caption, shown))
    return section(
        "model",
        "Method",
        paragraph(f"Forecast with {summary._title} of skspatial_ts."),
        folded("Settings", table("facts", [], summary._facts.items())),
        *tables,
        *(paragraph(note, "note") for note in summary._notes if note not in report.warnings),
    )
