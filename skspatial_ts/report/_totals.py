"""The headline, and the totals by year."""

from html import escape

import numpy as np

from .._checks import counted
from ..panel._spacing import step_in_months
from ._html import block, folded, paragraph, section, short, table
from ._numbers import ChangeScale, figures, in_words
from ._report import Report
from ._sums import SumTable

_MOST_GROUPS = 300  # of one level; totals.csv has them all
ESTIMATED = "*\N{NO-BREAK SPACE}Includes the model's estimates for values that were not reported."


def subject(report: Report) -> str:
    if (count := len(report.regions)) == 1:
        return report.name(report.regions[0])
    whole = "average of" if report.kind == "rate" else "total for"
    return f"the {whole} the {counted(count, report.noun)}"


def headline(report: Report, scale: ChangeScale) -> str:
    compared, size = report.sums.compared, len(report.regions)
    values = compared.values(report.kind)
    before, ahead = compared.spans.times
    changes = scale.between(values[0, :, 0], values[0, :, 1])
    point, lower, upper = figures(values[:, 0, 1])
    several = compared.periods[1] > 1
    verb = "to average" if several and report.kind != "amount" else "at"
    text = f"{'From' if ' to ' in ahead else 'In'} {ahead}, {subject(report)} is forecast {verb} "
    text += f"{in_words(point, report.unit)} (80% range: {in_words(lower)} to {in_words(upper)})"
    past = "a year before" if _a_year_apart(report) else f"in {before}"
    if scale.is_none(changes[0]):
        text += f", about the same as {past}"
    elif not np.isnan(changes[0]):
        text += f", {scale.size(changes[0])} {'more' if changes[0] > 0 else 'less'} than {past}"
    details = []
    if size > 1:
        moves = np.sign(values[0, -size:, 1] - values[0, -size:, 0])
        moves[[scale.is_none(change) for change in changes[-size:]]] = 0
        rises, falls = (
            f"{count:,}" if count else "none" for count in ((moves > 0).sum(), (moves < 0).sum())
        )
        details.append(f"A rise is forecast for {rises} of them, and a fall for {falls}.")
    if lacking := int(compared.lacking[0, 0]):
        details.append(
            f"The earlier figure includes estimates for {counted(lacking, report.noun)} that had "
            "not reported all of it."
        )
    return paragraph(f"{text}.", "lead") + paragraph(" ".join(details))


def _a_year_apart(report: Report) -> bool:
    earlier, later = np.split(report.sums.compared.spans.rows, 2)
    return bool((step_in_months(report.data.history.calendar.freq) * (later - earlier) == 12).all())


def totals_section(report: Report, scale: ChangeScale) -> str:
    """By year where there are years; else by the two spans of the headline."""
    sums, first = report.sums.years or report.sums.compared, 0
    yearly = report.sums.years is not None
    if step_in_months(report.data.history.calendar.freq) == 12:
        sums, yearly = report.sums.periods, True
        first = int(np.searchsorted(sums.spans.rows, report.sums.compared.spans.rows[0]))
    labels = sums.spans.times.astype(str)
    if yearly and report.sums.years is None:
        labels = [report.data.span(np.array([row])) for row in sums.spans.rows]
    values = sums.values(report.kind)
    changes = scale.between(np.roll(values[0], 1, axis=1), values[0])
    changes[:, 0] = np.nan

    def cells(series: int, time: int) -> list[str]:
        point, lower, upper = figures(values[:, series, time])
        return [
            point + "*" * bool(sums.lacking[series, time]),
            f"{lower} to {upper}" if sums.future[time] else "",
            scale.signed(changes[series, time]) if time else "",
        ]

    beyond = sums.spans.summing @ (sums.spans.rows > report.data.rows[-1]) > 0
    times, word = range(first, len(labels)), "Total" if report.kind == "amount" else "Average"
    rows = ([labels[time], *cells(0, time), _basis(sums, time, beyond[time])] for time in times)
    header = ["Year" if yearly else "Period", word, "80% range", "Change", "Basis"]
    levels, groups = (sums.series[: -len(report.regions)].get_level_values(k) for k in (0, 1))
    coming, folds = int(np.argmax(sums.future > 0)), []
    for level in levels[1:].unique():
        members = np.flatnonzero(levels == level)
        members = members[np.argsort(-values[0, members, coming], kind="stable")][:_MOST_GROUPS]
        shown = range(max(coming - 1, 0), min(coming + 2, len(labels)))
        titles = [short(level)]
        for time in shown:
            titles += [labels[time], *(["80% range", "Change"] if sums.future[time] else [])]
        lines = (
            [report.name(groups[member])]
            + [c for t in shown for c in cells(member, t)[: 3 if sums.future[t] else 1]]
            for member in members.tolist()
        )
        folds.append(folded(f"By {short(level)}", table("figures", titles, lines)))
    notes = [ESTIMATED] if sums.lacking[0, max(first - 1, 0) :].any() else []
    if beyond.any():
        notes.append(
            "†\N{NO-BREAK SPACE}Continued to the end of the year, further than was tested."
        )
    if report.kind == "amount" and np.ptp(sums.periods) > 0.01 * sums.periods.max():
        notes.append("The years differ in their number of periods.")
    if report.kind == "rate" and len(report.regions) > 1:
        notes.append(f"Every {report.noun} counts alike in the average, whatever its size.")
    caption, estimated = subject(report), report.sums.periods.lacking[0].any()
    about = "; ".join(
        filter(None, [report.unit, "with estimates for unreported values" * bool(estimated)])
    )
    chart = (
        f"<figure><figcaption>{escape(caption[0].upper() + caption[1:])}"
        f'<small>{escape(about)}</small></figcaption><div id="total-chart" class="chart">'
        "</div></figure>"
    )
    left = block("", table("figures", header, rows), paragraph(" ".join(notes), "note"))
    heading = "Year by year" if yearly else "Overall"
    return section("totals", heading, block("pair", left, chart), *folds)


def _basis(sums: SumTable, time: int, beyond: bool) -> str:
    future, periods = int(sums.future[time]), int(sums.periods[time])
    if not future:
        return "partly estimated" if sums.lacking[0, time] else "reported"
    text = "forecast" if future == periods else f"{future} of {periods} periods forecast"
    return f"{text}†" if beyond else text
