"""A summary that prints as text, shows as HTML in a notebook, and exports to LaTeX."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, Self, TypeAlias

import pandas as pd

SummaryParts: TypeAlias = tuple[dict[str, str], dict[str, pd.DataFrame]]  # facts and tables

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
} | {sign: "\\" + sign for sign in "&%$#_{}"}


class Summary(str):
    """Text, with `to_html()` and `to_latex()`."""

    _title: str
    _facts: dict[str, str]
    _tables: dict[str, pd.DataFrame]
    _notes: list[str]

    def __new__(
        cls,
        title: str,
        facts: Mapping[str, str],
        tables: Mapping[str, pd.DataFrame],
        notes: Sequence[str],
    ) -> Self:
        width = max(map(len, facts), default=0)
        blocks = [
            "\n".join([title, "=" * len(title), *(f"{k:{width}}  {v}" for k, v in facts.items())]),
            *(f"{caption}\n{_text(text_rows(table))}" for caption, table in tables.items()),
            "\n".join(textwrap.fill(note, 96, subsequent_indent="  ") for note in notes),
        ]
        summary = super().__new__(cls, "\n\n".join(filter(None, blocks)))
        summary._title, summary._facts = title, dict(facts)
        summary._tables, summary._notes = dict(tables), list(notes)
        return summary

    @classmethod
    def joined(cls, parts: Mapping[Any, "Summary"]) -> Self:
        """One summary for several variables."""
        facts = {f"{key} [{name}]": v for name, p in parts.items() for key, v in p._facts.items()}
        tables = {f"{key} [{name}]": v for name, p in parts.items() for key, v in p._tables.items()}
        notes = [f"[{name}] {note}" for name, part in parts.items() for note in part._notes]
        return cls(next(iter(parts.values()))._title, facts, tables, notes)

    def __getnewargs__(self) -> Any:
        return self._title, self._facts, self._tables, self._notes

    def __repr__(self) -> str:
        return str(self)

    def to_html(self) -> str:
        """An HTML fragment in which all labels are escaped."""
        facts = "".join(
            f"<tr><th>{escape(key)}</th><td>{escape(value)}</td></tr>"
            for key, value in self._facts.items()
        )
        # The class keeps a notebook's MathJax off labels such as $x$.
        return "\n".join(
            [
                '<div class="skspatial-summary tex2jax_ignore mathjax_ignore">',
                f"<table><caption>{escape(self._title)}</caption>{facts}</table>",
                *(_html_table(table, caption) for caption, table in self._tables.items()),
                *(f"<p><small>{escape(note)}</small></p>" for note in self._notes),
                "</div>",
            ]
        )

    def to_latex(self) -> str:
        """A `table` environment for each table. It needs the booktabs package."""
        facts = [f"{key}: {value}." for key, value in self._facts.items()]
        footer = _latex(" ".join([*facts, *self._notes]))
        blocks = []
        for caption, table in self._tables.items():
            header, *body = (" & ".join(map(_latex, row)) + r" \\" for row in text_rows(table))
            lines = [
                r"\begin{table}\centering",
                rf"\caption{{{_latex(f'{self._title}: {caption}')}}}",
                rf"\begin{{tabular}}{{l{'r' * table.shape[1]}}}",
                *(r"\toprule", header, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"),
                rf"\par\smallskip{{\footnotesize {footer}}}",
                r"\end{table}",
            ]
            blocks.append("\n".join(lines))
        return "\n\n".join(blocks)

    def _repr_html_(self) -> str:
        return self.to_html()


def _html_table(table: pd.DataFrame, caption: str) -> str:
    header, *body = ([escape(cell) for cell in row] for row in text_rows(table))
    head = "".join(f"<th>{cell}</th>" for cell in header)
    rows = "".join(
        f"<tr><th>{label}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
        for label, *cells in body
    )
    return (
        f"<table><caption>{escape(caption)}</caption>"
        f"<thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>"
    )


def number(value: float) -> str:
    """Four decimals, unless that would hide the digits or sprawl."""
    if pd.isna(value):
        return "-"
    if value == 0 or 1e-3 <= abs(value) < 1e3:
        return f"{value:.4f}"
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.2e}"


def text_rows(table: pd.DataFrame) -> list[list[str]]:
    def cell(value: Any) -> str:
        if isinstance(value, tuple):
            return ", ".join(map(str, value))
        return number(value) if isinstance(value, float) else str(value)

    body = [[cell(value) for value in row] for row in table.itertuples(name=None)]
    return [["", *map(cell, table.columns)], *body]


def _text(rows: list[list[str]]) -> str:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = [
        "  ".join([label.ljust(first), *map(str.rjust, cells, widths)]) for label, *cells in rows
    ]
    rule = "-" * len(lines[0])
    return "\n".join([rule, lines[0].rstrip(), rule, *map(str.rstrip, lines[1:]), rule])


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(sign, sign) for sign in text)
    return re.sub(r"\*+", lambda stars: f"$^{{{stars[0]}}}$", escaped)
