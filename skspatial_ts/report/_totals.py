"""The headline, and the totals by year."""

from dataclasses import dataclass

import numpy as np

from .._checks import counted
from .._typing import BoolArray, FloatArray
from ..panel._spacing import step_in_months
from ._html import block, figure, folded, paragraph, section, short, table
from ._numbers import ChangeScale, figures, in_words
from ._report import Report
from ._sums import SumTable

_MOST_GROUPS = 300  # of one level; totals.csv has them all
_UNEVEN = 0.01  # years differ in length by more than this share; a leap day does not count
_CONTINUED = "†\N{NO-BREAK SPACE}Continued to the end of the year, further than was tested."
ESTIMATED = "*\N{NO-BREAK SPACE}Includes the model's estimates for values that were not reported."


def _subject(report: Report) -> str:
    if (count := len(report.regions)) == 1:
        return report.name(report.regions[0])
    whole = "average of" if report.kind == "rate" else "total for"
    return f"the {whole} the {counted(count, report.noun)}"


def headline(report: Report) -> str:
    details = []
    if len(report.regions) > 1:
        details.append(_rises_and_falls(report))
    if lacking := int(report.sums.compared.lacking[0, 0]):
        details.append(
            f"The earlier figure includes estimates for {counted(lacking, report.noun)} that had "
            "not reported all of it."
        )
    return paragraph(_lead(report), "lead") + paragraph(" ".join(details))


def _lead(report: Report) -> str:
    """The total's forecast, its range and its change, in one sentence."""
    compared, scale = report.sums.compared, report.scale
    before, ahead = compared.spans.times
    total = compared.values[:, 0]
    point, lower, upper = figures(total[:, 1])
    when = f"From {ahead}" if " to " in ahead else f"In {ahead}"
    verb = "to average" if compared.periods[1] > 1 and report.kind != "amount" else "at"
    text = (
        f"{when}, {_subject(report)} is forecast {verb} {in_words(point, report.unit)} "
        f"(80% range: {in_words(lower)} to {in_words(upper)})"
    )
    change = float(scale.between(*total[0]))
    past = "a year before" if _a_year_apart(report) else f"in {before}"
    if np.isnan(change):
        return f"{text}."
    if scale.is_none(change):
        return f"{text}, about the same as {past}."
    return f"{text}, {scale.size(change)} {'more' if change > 0 else 'less'} than {past}."


def _rises_and_falls(report: Report) -> str:
    old, new = report.compared_regions()[0].T
    changes = report.scale.between(old, new)
    moves = (new - old)[[not report.scale.is_none(change) for change in changes]]
    counts = (moves > 0).sum(), (moves < 0).sum()
    rises, falls = (f"{count:,}" if count else "none" for count in counts)
    return f"A rise is forecast for {rises} of them, and a fall for {falls}."


def _a_year_apart(report: Report) -> bool:
    earlier, later = np.split(report.sums.compared.spans.rows, 2)
    return bool((step_in_months(report.data.history.calendar.freq) * (later - earlier) == 12).all())


@dataclass(frozen=True, eq=False)
class _Totals:
    """The sums that the section shows: by year where there are years, else by the two spans."""

    sums: SumTable
    values: FloatArray  # (3, series, times), as from `SumTable.values`
    labels: list[str]  # of the times
    first: int  # the first time in the total's table
    yearly: bool
    scale: ChangeScale

    @classmethod
    def of(cls, report: Report) -> "_Totals":
        periods, compared, years = report.sums
        if step_in_months(report.data.history.calendar.freq) == 12:  # the periods are the years
            sums, yearly = periods, True
            labels = [report.data.span(np.array([row])) for row in sums.spans.rows]
            first = int(np.searchsorted(sums.spans.rows, compared.spans.rows[0]))
        else:
            sums, yearly = years or compared, years is not None
            labels, first = list(sums.spans.times.astype(str)), 0
        return cls(sums, sums.values, labels, first, yearly, report.scale)

    def cells(self, series: int, time: int) -> list[str]:
        """The value, its range if it is a forecast, and its change from the time before."""
        point, lower, upper = figures(self.values[:, series, time])
        change = ""
        if time:
            old, new = self.values[0, series, time - 1 : time + 1]
            change = self.scale.signed(float(self.scale.between(old, new)))
        return [
            f"{point}*" if self.sums.lacking[series, time] else point,
            f"{lower} to {upper}" if self.sums.future[time] else "",
            change,
        ]


def totals_section(report: Report) -> str:
    totals = _Totals.of(report)
    return section(
        "totals",
        "Year by year" if totals.yearly else "Overall",
        block("pair", _total_table(report, totals), _total_chart(report)),
        *_group_tables(report, totals),
    )


def _total_table(report: Report, totals: _Totals) -> str:
    sums = totals.sums
    beyond = sums.spans.summing @ (sums.spans.rows > report.data.rows[-1]) > 0  # the horizon
    word = "Total" if report.kind == "amount" else "Average"
    header = ["Year" if totals.yearly else "Period", word, "80% range", "Change", "Basis"]
    rows = (
        [totals.labels[time], *totals.cells(0, time), _basis(sums, time, beyond[time])]
        for time in range(totals.first, len(totals.labels))
    )
    return block("", table("figures", header, rows), _total_notes(report, totals, beyond))


def _total_notes(report: Report, totals: _Totals, beyond: BoolArray) -> str:
    sums, notes = totals.sums, []
    if sums.lacking[0, max(totals.first - 1, 0) :].any():  # the first change starts a time earlier
        notes.append(ESTIMATED)
    if beyond.any():
        notes.append(_CONTINUED)
    if report.kind == "amount" and np.ptp(sums.periods) > _UNEVEN * sums.periods.max():
        notes.append("The years differ in their number of periods.")
    if report.kind == "rate" and len(report.regions) > 1:
        alike = f"The average is unweighted: every {report.noun} counts alike, whatever its size."
        notes.append("The average is weighted by size." if report.weighted else alike)
    return paragraph(" ".join(notes), "note")


def _total_chart(report: Report) -> str:
    """An empty figure, which the script fills."""
    caption = _subject(report)
    about = [report.unit] if report.unit else []
    if report.sums.periods.lacking[0].any():
        about.append("with estimates for unreported values")
    chart = '<div id="total-chart" class="chart"></div>'
    return figure(caption[0].upper() + caption[1:], "; ".join(about), chart)


def _group_tables(report: Report, totals: _Totals) -> list[str]:
    """For each level, its groups from the largest: in the last past time, and the next two."""
    sums = totals.sums
    aggregates = sums.series[: -len(report.regions)]
    levels, groups = aggregates.get_level_values(0), aggregates.get_level_values(1)
    coming = int(np.argmax(sums.future > 0))
    times = range(max(coming - 1, 0), min(coming + 2, len(totals.labels)))
    titles = []
    for time in times:
        titles.append(totals.labels[time])
        if sums.future[time]:
            titles += ["80% range", "Change"]

    def line(member: int) -> list[str]:
        texts = [report.name(groups[member])]
        for time in times:
            cells = totals.cells(member, time)
            texts += cells if sums.future[time] else cells[:1]
        return texts

    folds = []
    for level in levels[1:].unique():  # the first series is the total
        members = np.flatnonzero(levels == level)
        order = np.argsort(-totals.values[0, members, coming], kind="stable")
        lines = map(line, members[order][:_MOST_GROUPS].tolist())
        folds.append(folded(f"By {short(level)}", table("figures", [short(level), *titles], lines)))
    return folds


def _basis(sums: SumTable, time: int, beyond: bool) -> str:
    future, periods = int(sums.future[time]), int(sums.periods[time])
    if not future:
        return "partly estimated" if sums.lacking[0, time] else "reported"
    text = "forecast" if future == periods else f"{future} of {periods} periods forecast"
    return f"{text}†" if beyond else text
