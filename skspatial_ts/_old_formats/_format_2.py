"""Opens formats 1 and 2, which left part of the estimation to the first forecast.

That part is done here, at loading.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._parallel import recorded_warnings
from .._saving import KIND
from .._typing import FloatArray
from ..forecasters import AutoSpatial
from ..forecasters.auto.cleaning._holidays import Holidays
from ..forecasters.auto.cleaning._shocks import shock_cells
from ..forecasters.auto.combination._ensemble import Ensemble
from ..forecasters.auto.members._counts import COUNT_MODEL, CountMember
from ..forecasters.auto.members._member import Member
from ..forecasters.auto.members.blend._member import BLEND, Blend, FarBlend
from ..forecasters.auto.members.direct._member import LEARNERS, DirectMember
from ..forecasters.base._parametric import ParametricForecaster
from ..panel._sample import Sample
from . import _format_1
from ._candidates import CONSTANTS, OldCandidates
from ._shocks import find_shocks

_AUTO = (
    *("_ensemble", "_weights", "_far_weights", "_noisy", "_judged", "_thorough"),
    *("_direct", "_direct_shares", "_count_model", "_count_share"),
)


def restore(model: Any, state: dict[str, Any], version: int, unpack: Callable[[Any], Any]) -> None:
    """Give the `model` the attributes of today, from the packed `state` of an older `version`."""
    state = _format_1.migrate(state) if version == 1 else state
    state.pop("_held_back", None)
    errors = unpack(state.pop("_error_models", None))
    is_auto = isinstance(model, AutoSpatial)
    old = {name: state.pop(name) for name in _AUTO if name in state and is_auto}
    if "_weights" in old:
        state["_calibration"].setdefault("mean_gap", None)
    vars(model).update(unpack(state))
    if errors is None:  # it is unfitted, no forecaster, or has one for each variable
        return
    with recorded_warnings():
        if "_weights" in old:
            _restore_auto(model, old, unpack)
        elif errors:
            near, far = errors[min(errors)], errors[max(errors)]
            further = far.growth[len(near.growth) :] / far.growth[: len(near.growth)][-1]
            model._error_model = replace(near, growth=np.r_[near.growth, near.growth[-1] * further])
        elif not isinstance(model, ParametricForecaster):
            model._estimate_errors(model._prepare(model._training_panel))
    if isinstance(model, ParametricForecaster) and vars(model).get("_cells") is None:
        model._cells = model.residuals_.notna().to_numpy()


def _restore_auto(model: Any, old: dict[str, Any], unpack: Callable[[Any], Any]) -> None:
    lacking = {"_holidays": Holidays(), "_shocks_found": "none", "_bounds": (-np.inf, np.inf)}
    vars(model).update(lacking | {"_cycles": []} | vars(model), _constants=CONSTANTS)
    sample = model._sample()
    shocks = shock_cells(model.shocks, sample, model.sp_, model._holidays, find_shocks)
    history = model._history(sample, shocks)

    packed, weights, far = old["_ensemble"], old["_weights"], old.get("_far_weights")
    candidates = unpack(packed | {KIND: "candidate set"})
    flags = packed.get("bounded", False), bool(packed.get("most_cells"))
    as_then = OldCandidates(**vars(candidates), bounded=flags[0], shortcuts=flags[1])

    def fitted(blend: Blend) -> Blend:
        return replace(blend.fit(history), candidates=candidates, first_cycle=None)

    pairs: list[tuple[Member, FloatArray]] = [(fitted(Blend(as_then, weights)), np.ones(1))]
    if old.get("_direct"):
        direct = unpack(old["_direct"] | {"constants": model._constants})
        form = model._cycles, candidates.neighbours, model.spatial, len(direct.growth)
        pairs.append(
            (DirectMember(old["_direct_shares"] > 0, *form, direct), old["_direct_shares"])
        )
    if counts := old.get("_count_model"):
        process = unpack(counts["process"])
        member = CountMember(process.period, candidates.neighbours, counts["unit"], process)
        pairs.append((member, old["_count_share"]))
    if far is not None:
        pairs.append((fitted(FarBlend(as_then, far, int(old["_noisy"]))), np.ones(1)))
    ensemble = Ensemble([one for one, _ in pairs], [x for _, x in pairs], old.get("_judged", 1))
    model._at_cutoff = model._ready(sample, shocks, history, ensemble)

    table = model.candidates_.droplevel("scale").rename(columns={"mase": "error"})
    others = table[table.index.isin([*LEARNERS, COUNT_MODEL])]
    members = model.members_ = others.reindex([BLEND, *others.index])[["weight", "error"]]
    members.loc[BLEND, "weight"], members.index.name = 1 - others["weight"].sum(), "member"
    if model._calibration.mean_gap is None:
        _give_means(model, sample)


def _give_means(model: Any, sample: Sample) -> None:
    """Format 1 had no means, so they are about those of its distribution."""
    steps, state = len(model._calibration.errors.growth), model._at_cutoff
    one = replace(model._calibration, mean_gap=np.ones(steps))
    history, rows = (
        model._history(sample, state.shocks).with_covariates_held(steps),
        np.arange(steps),
    )
    at = (
        history.sample,
        sample.periods + rows,
        state.ensemble.forecast(history, steps),
        state.volatility,
    )
    spread, unit = one.distribution(*at, model._bounds).base, one.errors_in(*at)[1]
    gaps = (spread.mean() - spread.median()) / np.where(unit > 0, unit, np.inf)
    model._calibration = replace(one, mean_gap=np.median(gaps, axis=1))
