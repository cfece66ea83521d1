"""Pieces of HTML. Whatever is called `text` is escaped here."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable, Sequence
from html import escape

from ..plotting._axes import Axes, mpl
from ..plotting._format import one_line

STYLE = """
*{box-sizing:border-box}
body{margin:0;background:#f3f5f7;color:#24303c;overflow-wrap:anywhere;
font:16px/1.5 system-ui,-apple-system,"Segoe UI",Roboto,sans-serif}
main{max-width:1120px;margin:auto;padding:28px 20px}
h1{font-size:1rem;font-weight:600;color:#5d6874;margin:0}
h2{font-size:1.25rem;margin:0 0 .5rem}
h3,figcaption{font-size:.95rem;font-weight:600;margin:0 0 .3rem}
p{margin:.5rem 0;max-width:52rem}
a{color:#1f66a8}
.lead{font-size:1.65rem;line-height:1.3;font-weight:600;max-width:60rem}
.note,small{color:#5d6874;font-size:.875rem;font-weight:400}
section{background:#fff;border:1px solid #e0e4e8;border-radius:10px;padding:22px;margin-top:18px}
figure{margin:0;min-width:0}
img{display:block;width:100%;height:auto}
.pair,.fans,.halves{display:grid;gap:18px 32px;margin:14px 0}
.pair{grid-template-columns:minmax(0,3fr) minmax(0,2fr)}
.halves{grid-template-columns:repeat(auto-fit,minmax(min(300px,100%),1fr));align-content:start}
.fans{grid-template-columns:repeat(auto-fill,minmax(min(280px,100%),1fr));align-items:end}
.fans small{display:block}
.mover{display:grid;grid-template-columns:minmax(0,5fr) minmax(0,4fr) 5.2rem;gap:10px;
align-items:center;font-size:.9rem;padding:3px 0}
.mover b{text-align:right;white-space:nowrap}
.mover i{display:block;height:12px;min-width:2px;border-radius:2px;background:#1f66a8}
.mover.down i{background:#d1641c}
.scroll{overflow-x:auto}
table{border-collapse:collapse;font-size:.9rem;font-variant-numeric:tabular-nums;margin:10px 0}
caption{text-align:left;font-weight:600}
th,td{padding:6px 12px;border-bottom:1px solid #e0e4e8;text-align:right;overflow-wrap:normal}
th:first-child,.facts td{text-align:left}
th:first-child{padding-left:0}
tbody th{font-weight:400}
thead th,.facts th{color:#5d6874;font-weight:400;vertical-align:bottom}
.facts th{vertical-align:top}
.facts td{overflow-wrap:anywhere}
.scores{width:100%;max-width:52rem}
.scores tbody tr:first-child>*{font-weight:600}
details{margin-top:10px}
details td{white-space:nowrap}
summary{cursor:pointer;font-size:.9rem;color:#1f66a8}
ul{padding-left:1.2rem;margin:.5rem 0}
#warnings{border-left:4px solid #d1641c}
@media(max-width:760px){main{padding:18px 10px}section{padding:14px}.lead{font-size:1.25rem}
.pair{grid-template-columns:minmax(0,1fr)}th,td{padding:6px 5px}table{font-size:.82rem}}
@media print{body{background:#fff}figure,table{break-inside:avoid}}
"""


def short(label: object, width: int = 60) -> str:
    """A label as text of bounded length."""
    text = one_line(label)
    return text if len(text) <= width else f"{text[: width - 16]}…{text[-15:]}"


def paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(text)}</p>' if kind else f"<p>{escape(text)}</p>"


def section(name: str, heading: str, *parts: str) -> str:
    return f'<section id="{name}"><h2>{escape(heading)}</h2>{"".join(parts)}</section>'


def block(kind: str, *parts: str) -> str:
    return f'<div class="{kind}">{"".join(parts)}</div>'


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


def image(
    draw: Callable[[Axes], None], size: tuple[float, float], text: str, dpi: int = 200
) -> str:
    """A chart as an embedded PNG, drawn without pyplot and so without a display."""
    figure, buffer = mpl("figure").Figure(size, layout="constrained"), io.BytesIO()
    draw(figure.add_subplot())
    with warnings.catch_warnings():
        # The page's own text names regions in scripts that matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    data = base64.b64encode(buffer.getvalue()).decode()
    return f'<img alt="{escape(text)}" src="data:image/png;base64,{data}">'
