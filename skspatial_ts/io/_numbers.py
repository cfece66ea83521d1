"""Cells to numbers. The whole table settles what a comma or a point means."""

import re
import unicodedata

import numpy as np
import pandas as pd

from .._checks import check_choice
from .._typing import FloatArray
from ._grid import Cell, Grid, Places

_MISSING = re.compile(
    r"|[-\u2010-\u2015\u2212./?*\u2026]+|:.{0,5}|n\.?/?a\.?|nan|null|none|n\.?/?d\.?|x"
    r"|#[a-z/0 ]+[!?]?|\[[a-z]\]|\([a-z]{1,2}\)",
    re.IGNORECASE,
)
# Eurostat's status letters, footnote marks and per cent signs. Never k or m, which may be factors.
_FLAG = re.compile(r"(?:\s+[bcdefnprsuz]{1,4}|\s*[(\[][a-z]{1,3}[)\]]|\s*[*\u2020%]+|[eprEPR])$")
_SUPERSCRIPTS = re.compile("[\u00b9\u00b2\u00b3\u2070-\u207e]")
_SHAPE = re.compile(r"[-+]?(?=[.,]?\d)[\d.,' ]*(?:[eE][-+]?\d+)?", re.ASCII)
# Digits in threes, or in India's twos, parted by {0}; then decimals after {1}.
_GROUPED = (
    r"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:(?:[{0}' ]\d{{3}})+|(?:[{0}]\d\d)+[{0}]\d{{3}}))"
    r"(?:[{1}]\d*)?(?:[eE][-+]?\d+)?"
)
_MANY_DECIMALS = 50  # of so many numbers, some would end in 0 unless zeros are trimmed
_VALID = {".": re.compile(_GROUPED.format(",", ".")), ",": re.compile(_GROUPED.format(".", ","))}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_MISSING.fullmatch(cell))


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    text = _without_flags(cell)
    return bool(_SHAPE.fullmatch(text) and any(form.fullmatch(text) for form in _VALID.values()))


def _without_flags(cell: str) -> str:
    if not cell.isascii():  # normalising first would turn a footnote's superscript into a digit
        cell = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub("", cell))
        cell = cell.replace("\u2212", "-").replace("\u2019", "'")
    if cell[-1:].isdigit() and cell[0].isdigit():  # the usual case, spared the search
        return cell
    return _FLAG.sub("", cell).strip("$\u20ac\u00a3 ")


def to_numbers(grid: Grid, rows: Places, columns: Places, decimal: str | None) -> FloatArray:
    """Those cells (rows, columns) as floats, with NaN for missing-value marks."""
    check_choice("decimal", decimal, (None, ".", ","))
    codes, distinct = pd.factorize(grid.cells[rows][:, columns].ravel())

    def error(place: int, message: str) -> ValueError:
        row = rows[int(np.argmax(codes == place)) // len(columns)]
        return grid.error(f"{distinct[place]!r} {message}", row)

    values, texts = np.full(len(distinct), np.nan), {}
    for place, cell in enumerate(distinct):
        if not isinstance(cell, str):
            values[place] = cell
        elif not is_missing(cell):
            if not is_number(cell):
                raise error(place, "is not a number. Correct it, or leave the cell empty.")
            texts[place] = _without_flags(cell)
    marked = {place: text for place, text in texts.items() if "," in text or "." in text}
    invalid = {
        mark: [p for p, text in marked.items() if not valid.fullmatch(text)]
        for mark, valid in _VALID.items()
    }
    if decimal is None:
        decimal = "," if len(invalid[","]) < len(invalid["."]) else "."
        if marked and not (invalid["."] or invalid[","]) and _is_ambiguous(grid, texts, marked):
            hint = 'Pass decimal="." or decimal=",".'
            raise error(min(marked), f"may have a decimal mark or a thousands separator. {hint}")
    if invalid[decimal]:
        message = f'does not fit the other numbers, which have decimal="{decimal}". Correct it.'
        raise error(invalid[decimal][0], message)
    plain = str.maketrans({",": None, ".": None, "'": None, " ": None, decimal: "."})
    for place, text in texts.items():
        values[place] = float(text.translate(plain))
    if (infinite := np.isinf(values)).any():
        raise error(int(infinite.argmax()), "is infinite. Correct it, or leave the cell empty.")
    return values[codes].reshape(len(rows), len(columns))


def _is_ambiguous(grid: Grid, texts: dict[int, str], marked: dict[int, str]) -> bool:
    """With three digits after every mark, a point is decimal unless the file hints otherwise."""
    if grid.delimiter == ";" or any("," in text for text in marked.values()):
        return True
    # Decimals are either all padded or all trimmed; 856 beside 1.230 is neither.
    short = [len(text.lstrip("-+")) <= 3 for place, text in texts.items() if place not in marked]
    padded = len(marked) >= _MANY_DECIMALS or any(text.endswith("0") for text in marked.values())
    return bool(short) and all(short) and padded
