"""The parts of an ensemble's forecast."""

from dataclasses import replace

import numpy as np

from ..._typing import FloatArray
from ...panel._gaps import fill_gaps
from ..base._explanation import HOLIDAYS, Baseline, Parts, column_of
from .cleaning._history import CleanHistory
from .combination._ensemble import Ensemble
from .members._given import GivenMember


def parts_of(ensemble: Ensemble, history: CleanHistory, horizon: int) -> Parts:
    """The blend tells the season and the other regions' part. Given members have no part here.

    A member that stands for a covariate gives it what its joining changes.
    """
    sample, panel, members = history.sample, history.sample.panel, ensemble.members
    given = [place for place, one in enumerate(members) if isinstance(one, GivenMember)]
    extra = [place for place, one in enumerate(members) if one.covariate]

    leads = None if ensemble.leads_absent else ensemble.leads

    def shifted(inputs: list[FloatArray] | None, joined: int) -> dict[str | None, FloatArray]:
        """The past covariates' news; and under None, the forecast without it."""
        absent, scenario = (
            [*ensemble.absent, *given, *extra[joined:]],
            replace(history, scenario=inputs),
        )
        values = replace(ensemble, absent=absent, leads=None).forecast(scenario, horizon).values
        shifts = leads.shifts(scenario, values) if leads else {}
        return shifts | {None: values + shifts.get(None, 0)}

    def forecast(inputs: list[FloatArray] | None = None, joined: int = 0) -> FloatArray:
        return shifted(inputs, joined)[None]

    inputs = history.covariates(horizon)
    columns = [column_of(panel.variable_of(term)) for term in history.screened.panel.covariates]
    columns += [HOLIDAYS] * (len(inputs) - len(columns))
    baseline, blend = Baseline.of(inputs, columns, sample.periods, forecast), ensemble.blend
    last = fill_gaps(panel.values, history.sp)[-1]
    seasonless = blend.without_seasons(np.vstack([last, baseline.values]))
    others = blend.from_other_regions(replace(history, scenario=baseline.inputs), horizon)
    parts = baseline.parts(seasonless[0], seasonless[1:], seasonless[1:] - others)

    def add(covariate: str | None, shift: FloatArray) -> None:
        if covariate is not None:
            column = column_of(panel.variable_of(covariate))
            parts[column] = parts.get(column, 0) + shift

    values = sum(parts.values(), np.zeros(()))
    for joined, place in enumerate(extra, start=1):
        before, values = values, forecast(None, joined)
        add(members[place].covariate, values - before)
    for covariate, shift in shifted(None, len(extra)).items() if leads else ():
        add(covariate, shift)
    return parts
