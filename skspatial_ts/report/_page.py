"""The page, section by section."""

from html import escape

from ._report import Report


def render_report(report: Report) -> str:
    """The whole HTML page."""
    notes = "".join(f"<li>{escape(note)}</li>" for note in report.warnings)
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{escape(report.title)}'
        f"</title><h1>{escape(report.title)}</h1>{report.summary.to_html()}<ul>{notes}</ul></html>"
    )
