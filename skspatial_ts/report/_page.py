"""The page: templates, filled with the figures of its places."""

import base64
import hashlib
import json
import re
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from .._checks import counted
from .._progress import clocked
from .._summary import text_rows
from ._accuracy import MEANINGS
from ._figures import Figures
from ._numbers import after_a_figure, per_cent, short
from ._picture import picture_of
from ._places import Place, label_of, name_of, places_of
from ._report import Report
from ._times import times_of
from ._views import views_of

_SCRIPTS = "data", "chart", "map", "list", "place", "search", "start"
_MOST_ROWS = 200  # of each table of estimates, and of the list without scripts
_MOST_LEFT_OUT = 2000
_LONGEST_CODE = 200
# Brackets and later sentences that name a keyword are for the analyst, not the reader.
_ADVICE = re.compile(r" \(\w+=True [^)]*\)|(?<=\.) (?:Set|Pass|Use|See|To \w+)\b[^.]*\b\w+=[^.]*\.")


@clocked("Writing the report")
def render_report(report: Report, figures: Figures) -> str:
    """The whole HTML page: one file, which may fetch nothing and runs only its own script."""
    places = places_of(report, figures.series)
    views = views_of(report, figures)
    times, script = times_of(report, figures), "".join(_static(f"{x}.js") for x in _SCRIPTS)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    levels = list(dict.fromkeys(place.level for place in places))
    tables = report.summary._tables
    return (
        _templates()
        .get_template("page.html")
        .render(
            report=report,
            figures=figures,
            times=times,
            places=places,
            views=views,
            levels=levels,
            picture=picture_of(report, figures, places),
            accuracy=report.accuracy,
            meanings=MEANINGS,
            unit=after_a_figure(report.unit),
            warnings=[_ADVICE.sub("", text) for text in report.warnings],
            method={k: (text_rows(x.head(_MOST_ROWS)), len(x)) for k, x in tables.items()},
            most_rows=_MOST_ROWS,
            style=Markup(_static("report.css")),
            script=Markup(script),
            digest=digest,
            data=Markup(_as_json(report, places, views, times, levels)),
        )
    )


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,
    )
    environment.filters.update(counted=counted, short=short, share=per_cent)
    return environment


def _static(name: str) -> str:
    return (files(__package__) / "static" / name).read_text(encoding="utf-8")


def _as_json(
    report: Report,
    places: list[Place],
    views: list[dict[str, Any]],
    times: dict[str, Any],
    levels: list[str],
) -> str:
    """A list for each place. Its tables hold no text of the user's, and are joined to be short."""
    tables = list(dict.fromkeys(name for view in views for name in view))
    rows = [
        [
            levels.index(place.level),
            place.label[:_LONGEST_CODE],
            place.name if place.name != place.label[:_LONGEST_CODE] else "",
            place.subject if place.subject != place.name else "",
            place.groups,
            place.aliases,
            "/".join(
                "|".join(map(";".join, view.get(name, []))).replace("n/a", "?") for name in tables
            ),
        ]
        for place, view in zip(places, views, strict=True)
    ]
    left_out = [
        [short(label_of(label)), name_of(report, label), report.aliases.get(label, []), reason]
        for label, reason in list(report.left_out.items())[:_MOST_LEFT_OUT]
    ]
    content = {"noun": report.noun, "levels": levels, "tables": tables, "places": rows}
    content |= {
        "leftOut": left_out,
        **{name: times[name] for name in ("periods", "ahead", "ticks")},
    }
    return json.dumps(content, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
