"""A web page's largest table as a grid. Many portals export one under the suffix .xls."""

import re
from html.parser import HTMLParser

import numpy as np

from .._cells import Cell, Grid, check_cells, padded, trimmed

_TAG = "\0"  # stands where a tag was


class _Tables(HTMLParser):
    """Each table is its rows, and each cell [text, columns, rows, Excel's own number]."""

    def __init__(self) -> None:
        super().__init__()
        self.closed: list[list[list[list[str]]]] = []
        self.open: list[list[list[list[str]]]] = []
        self.in_footnote = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.handle_data(f" {_TAG}" if tag in ("br", "p", "div") else _TAG)
        self.in_footnote = tag == "sup" or (self.in_footnote and tag not in ("td", "th"))
        if tag == "table":
            self.open.append([[]])
        elif tag == "tr" and self.open:
            self.open[-1].append([])
        elif tag in ("td", "th") and self.open:
            facts = (dict(attrs).get(name) or "" for name in ("colspan", "rowspan", "x:num"))
            self.open[-1][-1].append(["", *facts])

    def handle_endtag(self, tag: str) -> None:
        self.in_footnote &= tag != "sup"
        self.handle_data(_TAG)
        if tag == "table" and self.open:
            self.closed.append(self.open.pop())

    def handle_data(self, data: str) -> None:
        for table in self.open[-2:]:  # a cell may hold a table
            if table[-1] and not self.in_footnote:
                table[-1][-1][0] += data


def _cell(content: str, number: str) -> Cell:
    """Digits that a tag parts, such as a value and its footnote's link, must not join."""
    text = re.sub(rf"(?<=\d) *{_TAG}[ {_TAG}]*(?=\d)", "; ", " ".join(content.split()))
    text = trimmed(" ".join(text.replace(_TAG, "").split()))
    exact = re.fullmatch(r"-?[\d.,]+", text) and re.fullmatch(r"-?\d+(\.\d+)?", number)
    return float(number) if exact and re.fullmatch(r"-?[1-9]\d*[.,]\d{3}", text) else text


def html_grid(name: str, text: str) -> Grid:
    """A merged cell's text stands in its first place, as in a workbook."""
    try:
        (parser := _Tables()).feed(text)
    except AssertionError:  # the parser's way to refuse
        parser = _Tables()
    if parser.open or not any(map(any, parser.closed)):
        raise ValueError(
            f"{name} is a web page or XML, with no whole table. Download it as CSV, or open it in "
            "a spreadsheet and save it as xlsx."
        )
    table = max(parser.closed, key=lambda rows: sum(map(len, rows)))
    rows: list[list[Cell]] = []
    covered_until: dict[int, int] = {}
    for line, cells in enumerate(table):
        row: list[Cell] = []
        rows.append(row)
        for content, *spans, number in cells:
            width, height = (max(int(x), 1) if x.isdecimal() else 1 for x in spans)
            while covered_until.get(len(row), 0) > line:
                row.append("")
            check_cells(name, len(table), len(row) + width)
            covered_until |= dict.fromkeys(range(len(row), len(row) + width), line + height)
            row += [_cell(content, number), *[""] * (width - 1)]
    grid = Grid.of(name, padded(name, rows), np.arange(len(rows)), "HTML")
    if sum(len(rows) > 2 for rows in parser.closed) > 1:
        grid.warn("only the largest of its tables was read.")
    return grid
