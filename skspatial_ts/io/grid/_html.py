"""A web page's largest table as a grid. Many portals export one under the suffix .xls."""

from html.parser import HTMLParser

import numpy as np

from .._cells import Grid, check_cells, padded, trimmed


class _Tables(HTMLParser):
    """Each table is its rows, and each cell [text, columns, rows]."""

    def __init__(self) -> None:
        super().__init__()
        self.closed: list[list[list[list[str]]]] = []
        self.open: list[list[list[list[str]]]] = []
        self.cell = [""]

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.open.append([[]])
        elif tag == "tr" and self.open:
            self.open[-1].append([])
        elif tag in ("td", "th") and self.open:
            self.cell = ["", *(dict(attrs).get(span) or "1" for span in ("colspan", "rowspan"))]
            self.open[-1][-1].append(self.cell)
        elif tag in ("br", "sup"):  # a footnote's number must not join the value's digits
            self.cell[0] += " " if tag == "br" else "("

    def handle_endtag(self, tag: str) -> None:
        if tag == "sup":
            self.cell[0] += ")"
        elif tag in ("td", "th", "tr", "table"):
            self.cell = [""]
        if tag == "table" and self.open:
            self.closed.append(self.open.pop())

    def handle_data(self, data: str) -> None:
        self.cell[0] += data


def html_grid(name: str, text: str) -> Grid:
    """A merged cell's text stands in its first place, as in a workbook."""
    (parser := _Tables()).feed(text)
    if parser.open or not parser.closed:
        raise ValueError(
            f"{name} is a web page or XML, with no whole table. Download it as CSV, or open it in "
            "a spreadsheet and save it as xlsx."
        )
    table = max(parser.closed, key=lambda rows: sum(map(len, rows)))
    rows: list[list[str]] = []
    covered_until: dict[int, int] = {}
    for line, cells in enumerate(table):
        row: list[str] = []
        rows.append(row)
        for content, *spans in cells:
            width, height = (max(int(x), 1) if x.isdecimal() else 1 for x in spans)
            while covered_until.get(len(row), 0) > line:
                row.append("")
            check_cells(name, len(table), len(row) + width)
            covered_until |= dict.fromkeys(range(len(row), len(row) + width), line + height)
            row += [trimmed(" ".join(content.split())), *[""] * (width - 1)]
    grid = Grid.of(name, padded(name, rows), np.arange(len(rows)), "HTML")
    if sum(len(rows) > 2 for rows in parser.closed) > 1:
        grid.warn("only the largest of its tables was read.")
    return grid
