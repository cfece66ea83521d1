"""What each step of AutoSpatial is worth: its scores on the earlier cuts, without that step."""

import warnings
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from skspatial_ts import AutoSpatial
from skspatial_ts.forecasters.auto import _auto, _settings
from skspatial_ts.forecasters.auto._constants import ForecastConstants
from skspatial_ts.forecasters.auto.combination import _calibration, _error_regression
from skspatial_ts.forecasters.auto.members._counts import CountMember
from skspatial_ts.forecasters.auto.members.blend import _candidates
from skspatial_ts.forecasters.auto.members.blend._first_cycle import FirstCycle
from skspatial_ts.forecasters.auto.members.blend._member import FarBlend
from skspatial_ts.forecasters.auto.members.blend._seasonality import Seasonality
from skspatial_ts.forecasters.auto.members.direct._learners import Direct
from skspatial_ts.forecasters.auto.members.direct._member import DirectMember

from . import cuts
from .accuracy import markdown

EVERY, MOST_REGIONS = 5, 60  # keep the run to half an hour


def constants(**values):
    return patch.object(_auto, "ForecastConstants", lambda: ForecastConstants(**values))


def without_member(member):
    return patch.object(member, "validate", lambda *_: None)


def without_candidates(*parts):
    def chosen(names):
        return [n for n in _candidates.default_candidates(names) if not any(p in n for p in parts)]

    return patch.object(_settings, "default_candidates", chosen)


def without_disagreement():
    return constants(least_disagreement=1e9), patch.object(
        _error_regression, "_PRIOR", _error_regression._PRIOR * [1, 1, 1, 0, 1]
    )


def steps():
    """By step: the settings, or the patches, that leave it out."""
    estimators = _candidates.Estimators
    return {
        "Shocks": {"shocks": None},
        "Running totals": {"cumulative": False},
        "Logs": {"transformation": None},
        "Other regions' values": {"spatial": False},
        "Seasonal adjustment": [patch.object(Seasonality, "_suffices", lambda *_: False)],
        "Longer cycles": [patch.object(_settings, "repeating_cycles", lambda *_: [])],
        "Flattened spikes": [patch.object(estimators, "without_spikes", lambda _, x: x)],
        "A held trend under one cycle": [patch.object(estimators, "last_step", lambda *_: None)],
        "A return to the first cycle": [patch.object(FirstCycle, "of", lambda *_: None)],
        "Common-factor candidates": [without_candidates("common")],
        "Candidates without a season": [without_candidates("unadjusted")],
        "Weights from past errors": [constants(power=0, distance_cost=0)],
        "Less weight far from the naive forecasts": [constants(distance_cost=0)],
        "The trimmed mean": [constants(trim=0)],
        "Direct learners": [without_member(DirectMember)],
        "Learned quantiles": [patch.object(Direct, "with_tails", lambda model, *_: model)],
        "The count model": [without_member(CountMember)],
        "Weights for far steps": [without_member(FarBlend)],
        "Disagreement in the intervals": without_disagreement(),
        "The panel's own powers in the intervals": [
            patch.object(_error_regression, "_PRIOR_SD", 1e-3)
        ],
        "Each region's and panel's own shape": [patch.object(_calibration, "_PRIOR_ORIGINS", 1e9)],
    }


def judged(step, chosen):
    way = steps().get(step, {})
    settings, patches = (way, []) if isinstance(way, dict) else ({}, way)
    with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        for one in patches:
            stack.enter_context(one)
        models = (AutoSpatial(cut.weights, sp=cut.sp, **settings) for cut in chosen)
        rows = [cuts.judge(c, cuts.quantiles(m, c)) for m, c in zip(models, chosen, strict=True)]
    return cuts.by_panel(pd.DataFrame(rows))


def run():
    chosen = [cuts.narrowed(cut, MOST_REGIONS) for cut in list(cuts.all_cuts())[::EVERY]]
    names = ["", *steps()]
    whole, *rest = Parallel(2)(delayed(judged)(step, chosen) for step in names)
    rows = {}
    for step, table in zip(names[1:], rest, strict=True):
        logs = np.log(table[["error", "interval"]] / whole[["error", "interval"]])
        changes = 100 * np.expm1([*logs.groupby("group").mean().mean(), logs["error"].max()])
        rows[step] = [*changes, table[["disaster", "blow-up"]].sum().sum()]
    columns = ["Error, %", "Interval score, %", "Worst panel's error, %", "Disasters and blow-ups"]
    print(f"{len(chosen)} cuts. With every step:\n{whole[['disaster', 'blow-up']].sum()}")
    print(markdown(pd.DataFrame(rows, columns).T.rename_axis("Without"), 1))
