"""A place's figures as text. The template shows one such view, and the script any other.

A table is a list of rows, and a row a list of cells.
"""

from typing import Any

import numpy as np

from .._checks import counted
from .._typing import FloatArray
from ._figures import Block, Figures
from ._numbers import MINUS, NumberFormat, in_words
from ._report import Report

ESTIMATED, UNTESTED = "*", "†"


def views_of(report: Report, figures: Figures) -> list[dict[str, Any]]:
    views = [_view(report, figures, number) for number in range(len(figures.series))]
    moves = np.sign(np.diff(report.sums.compared.values[0])[:, 0])
    for view, series in zip(views, figures.series, strict=True):
        if not view["headline"][1][2].startswith(("+", MINUS, "n/a")):
            moves[series] = 0  # as its own view has it
    for view, series in zip(views, figures.series, strict=True):
        view["detail"] = [[_detail(report, series, moves)]]
    return views


def _view(report: Report, figures: Figures, number: int) -> dict[str, Any]:
    headline, periods, years, scale = figures.headline, figures.periods, figures.years, report.scale
    several = headline.future[1] > 1
    longer = [block for block in (headline if several else None, years) if block]
    single, summed = _formats(report, number, periods, longer)
    main = summed if several else single
    value, lower, upper = (in_words(main.text(x)) for x in headline.values[:, number, 1])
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
    """Those that round to nothing stay empty."""
    texts = (form.text(value, signed=True) for value in values)
    return [["" if text[0].isdigit() else text] for text in texts]


def _detail(report: Report, series: int, moves: FloatArray) -> str:
    """How its regions move, and what its figure rests on."""
    summing, noun = report.source.summing, report.noun
    members = summing.indices[summing.indptr[series] : summing.indptr[series + 1]]
    lacking = int(report.sums.compared.lacking[series, 0])
    if len(members) == 1:
        return "The earlier figure includes estimates for unreported values." * bool(lacking)
    own = moves[members - len(report.regions)]
    rises, falls = int(np.sum(own > 0)), int(np.sum(own < 0))
    sentences = [
        f"A rise is forecast for {counted(rises, noun) if rises else f'no {noun}'}, and a fall for "
        f"{f'{falls:,}' if falls else 'none'}."
    ]
    if lacking:
        sentences += [
            f"The earlier figure includes estimates for {counted(lacking, noun)} that had not "
            "reported all of it."
        ]
    if report.kind == "rate":
        alike = f"unweighted: every {noun} counts alike, whatever its size"
        sentences += [f"Averages are {'weighted by size' if report.weighted else alike}."]
    return " ".join(sentences)
