"""Pieces of HTML. Whatever is called `text` is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape

from ..plotting._format import one_line


def short(label: object, width: int = 60) -> str:
    """A label as text of bounded length."""
    text = one_line(label)
    return text if len(text) <= width else f"{text[: width - 16]}…{text[-15:]}"


def paragraph(text: str, kind: str = "") -> str:
    if not text:
        return ""
    return f'<p class="{kind}">{escape(text)}</p>' if kind else f"<p>{escape(text)}</p>"


def section(name: str, heading: str, *parts: str) -> str:
    return f'<section id="{name}"><h2>{escape(heading)}</h2>{"".join(parts)}</section>'


def block(kind: str, *parts: str) -> str:
    return f'<div class="{kind}">{"".join(parts)}</div>'


def figure(caption: str, subtitle: str, *parts: str) -> str:
    heading = f"<figcaption>{escape(caption)}<small>{escape(subtitle)}</small></figcaption>"
    return f"<figure>{heading}{''.join(parts)}</figure>"


def folded(text: str, content: str) -> str:
    return f"<details><summary>{escape(text)}</summary>{content}</details>"


def bullets(texts: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>"


def table(kind: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head = "".join(f'<th scope="col">{escape(text)}</th>' for text in header)
    body = "".join(
        f'<tr><th scope="row">{escape(label)}</th>'
        f"{''.join(f'<td>{escape(text)}</td>' for text in cells)}</tr>"
        for label, *cells in rows
    )
    head = head and f"<thead><tr>{head}</tr></thead>"
    return block("scroll", f'<table class="{kind}">{head}<tbody>{body}</tbody></table>')
