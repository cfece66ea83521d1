"""A place's figures as text. The template shows one such view, and the script any other.

A table is a list of rows, and a row a list of cells.
"""

from typing import Any

import numpy as np

from .._checks import counted
from .._typing import FloatArray
from ._figures import Block, Figures
from ._numbers import NumberFormat, in_words
from ._places import Place
from ._report import Report

ESTIMATED, UNTESTED = "*", "†"


def view_of(report: Report, figures: Figures, number: int, place: Place) -> dict[str, Any]:
    """Of the page's place with this `number`."""
    headline, periods, years, scale = figures.headline, figures.periods, figures.years, report.scale
    several = headline.future[1] > 1
    longer = [block for block in (headline if several else None, years) if block]
    single, summed = _formats(report, number, periods, longer)
    main = summed if several else single
    value, lower, upper = map(in_words, map(main.text, headline.values[:, number, 1]))
    change = scale.in_words(headline.change[number, 1], main, "more", "less")
    view: dict[str, Any] = {
        "lead": [[value + UNTESTED * bool(headline.untested[1]), lower, upper, change]],
        "headline": _rows(report, headline, number, main),
        "periods": _rows(report, periods, number, single) if figures.detailed[number] else [],
        "years": _rows(report, years, number, summed) if years else [],
        "parts": _parts([x[number] for x in figures.parts.values()], main),
    }
    for name, (rows, values, changes, partial) in figures.revisions.items():
        own = summed if len(rows) > 1 else single
        moved = scale.in_words(changes[number], own, "higher", "lower")
        cells = [*map(own.text, values[:, number]), scale.signed(changes[number], own), moved]
        view[name] = [[*cells, "partial" * bool(partial[number])]] if cells[0] else []
    if place.level != "region":
        view["detail"] = [[_rises_and_falls(report, figures.series[number])]]
    return view


def _formats(
    report: Report, number: int, periods: Block, longer: list[Block]
) -> tuple[NumberFormat, ...]:
    """Of single periods, and of longer spans. Only an amount's differ in size."""

    def of(*blocks: Block) -> NumberFormat:
        values = np.hstack([block.values[:, number] for block in blocks])
        return NumberFormat.of(values[0], values[2] - values[1])

    if report.kind == "amount":
        return of(periods), of(*longer or [periods])
    return (of(periods, *longer),) * 2


def _rows(report: Report, block: Block, number: int, form: NumberFormat) -> list[list[str]]:
    """The figure with its marks; then, where there are any, its range and its change."""
    rows, (estimated, from_estimate) = [], block.estimated[:, number]
    for time, (value, lower, upper) in enumerate(block.values[:, number].T.tolist()):
        marks = ESTIMATED * bool(estimated[time]) + UNTESTED * bool(block.untested[time])
        row = [(text := form.text(value)) and text + marks]
        if block.future[time] or block.compared[time]:
            row += ["" if np.isnan(lower) else f"{form.text(lower)} to {form.text(upper)}"]
            change = report.scale.signed(block.change[number, time], form)
            row += [change + ESTIMATED * bool(from_estimate[time])]
        rows.append(row)
    return rows


def _parts(values: list[float], form: NumberFormat) -> list[list[str]]:
    """The starting level, and those of the rest that do not round to nothing."""
    texts = [form.text(value, signed=place > 0) for place, value in enumerate(values)]
    return [
        [text if not place or not text[0].isdigit() else ""] for place, text in enumerate(texts)
    ]


def _rises_and_falls(report: Report, series: int) -> str:
    compared, summing = report.sums.compared, report.source.summing
    members = summing.indices[summing.indptr[series] : summing.indptr[series + 1]]
    old, new = compared.values[0, members - len(report.regions)].T
    moves: FloatArray = (new - old)[
        [not report.scale.is_none(x) for x in report.scale.between(old, new)]
    ]
    rises, falls = (f"{x:,}" if x else "none" for x in (np.sum(moves > 0), np.sum(moves < 0)))
    text = f"A rise is forecast for {rises} of them, and a fall for {falls}." * (len(members) > 1)
    if lacking := int(compared.lacking[series, 0]):
        text += (
            f" The earlier figure includes estimates for {counted(lacking, report.noun)} that had "
            "not reported all of it."
        )
    return text.strip()
