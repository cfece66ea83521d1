"""The table of what each covariate did, and the warning of those that did nothing."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import listing
from ...panel._panel import Panel
from .cleaning._history import CleanHistory
from .combination._ensemble import Ensemble, Weighting
from .covariates._leads import Finding
from .members._member import ValidationData, mean_absolute

_COLUMNS = ["kind", "used", "lead", "effect", "worth"]


def table_of(
    panel: Panel,
    declared: Collection[str],
    facts: Collection[str],
    effects: Mapping[str, float],
    findings: Mapping[str, Finding],
    worths: Mapping[str, float],
) -> pd.DataFrame:
    """A row for each term. Past ones that were not `declared` are y's other variables."""
    rows: list[tuple[Any, ...]] = []
    for term in panel.covariates:
        worth = worths.get(panel.variable_of(term), 0)
        rows.append((term, "known", term in effects, 0, effects.get(term, 0), worth))
    for term in panel.past:
        kind = "past" if panel.variable_of(term) in declared else "variable"
        lead, around, effect, worth = findings.get(term, (np.nan, False, 0, 0))
        worth = 1 - (1 - worth) * (1 - worths.get(term, 0))
        used = term in findings or term in worths
        rows.append((term, kind + ", of neighbours" * around, used, lead, effect, worth))
    rows += [(k, "static", k in worths, np.nan, np.nan, worths.get(k, 0)) for k in facts]
    table = pd.DataFrame(rows, columns=["covariate", *_COLUMNS]).set_index("covariate")
    return table.astype({"used": bool} | dict.fromkeys(_COLUMNS[2:], float))


def effects(ensemble: Ensemble, history: CleanHistory) -> dict[str, float]:
    """By term: how far a unit more of it moves the next period's forecast, in the mean region."""
    history, result = history.with_covariates_held(1), {}
    inputs = history.covariates(1)
    for place, term in enumerate(history.screened.panel.covariates):
        x, forecasts = inputs[place].copy(), []
        ends = x[:-1].min(axis=0), x[:-1].max(axis=0)
        if not np.isin(x, (0, 1)).all():
            ends = x.mean(axis=0) - x.std(axis=0), x.mean(axis=0) + x.std(axis=0)
        for value in ends:
            x[-1] = value
            scenario = [*inputs[:place], x, *inputs[place + 1 :]]
            forecasts.append(ensemble.forecast(replace(history, scenario=scenario), 1).values)
        span = np.mean(ends[1] - ends[0])
        result[term] = float(np.mean(forecasts[1] - forecasts[0]) / span) if span else 0.0
    return result


def member_worths(weighting: Weighting, data: ValidationData) -> dict[str, float]:
    """By covariate that has members of its own: the share of the error that they saved."""

    def error(without: str) -> float:
        rest = [one for one in weighting.validations if one.member.covariate != without]
        return mean_absolute(data.origins.tested(Weighting.of(rest, data).errors))

    with_all = mean_absolute(data.origins.tested(weighting.errors))
    names = filter(None, (one.member.covariate for one, _ in weighting.earners))
    return {name: 1 - with_all / max(error(name), 1e-300) for name in names}


def useless_warnings(table: pd.DataFrame, panel: Panel, variable: Any) -> Iterator[str]:
    given = table[table["kind"] != "variable"]
    used = given["used"].groupby(given.index.map(panel.variable_of), sort=False).any()
    if len(useless := used.index[~used]):
        yield (
            f"No gain for {variable} was found from {listing(useless, 20)}, so AutoSpatial leaves "
            "it out. Drop it to save its time."
        )


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """For the summary."""
    formats = {"lead": "{:.0f}", "effect": "{:.4g}", "worth": "{:.1%}"}
    cells = {
        name: table[name].map(form.format).where(table["used"] & table[name].notna(), "")
        for name, form in formats.items()
    }
    return table.assign(**cells, used=table["used"].map({True: "yes", False: "no"}))
