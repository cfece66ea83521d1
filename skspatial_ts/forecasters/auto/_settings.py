"""AutoSpatial's arguments, checked against the panel: its members, shocks and bounds."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from ..._checks import check_choice, listing
from ...panel._sample import Sample
from ...panel._transformation import transform
from ...weights._base import Uniform
from ...weights._neighbors import as_weights
from .cleaning._history import CleanHistory
from .combination._calibration import Bounds
from .covariates._static import telling_groups
from .members._backcast import Backcast, longer_relative
from .members._counts import COUNT_MODEL, CountMember
from .members._given import GivenMember
from .members._member import Member
from .members.blend._candidate_set import CandidateSet, repeating_cycles
from .members.blend._candidates import candidate_names, default_candidates, uses_other_regions
from .members.blend._member import BLEND, Blend, FarBlend, GroupedBlend
from .members.blend._parts import parts_of
from .members.direct._member import LEARNERS, DirectMember


def select_candidates(model: Any, sample: Sample, cycles: list[float]) -> CandidateSet:
    check_choice("transformation", model.transformation, ("auto", None, "log"))
    if model.transformation == "log":
        transform(sample.panel, "log1p")  # names any negative value
    scales = [] if model.transformation == "log" else ["raw"]
    if model.transformation is not None and np.nanmin(sample.panel.values) >= 0:
        scales.append("log")
    weights, matrix = as_weights(model.weights), None
    uniform = isinstance(weights, Uniform)  # the "panel" candidates are that already
    if model.spatial and not uniform:
        (matrix,) = weights._matrices(sample.regions, np.diff(sample.levels, axis=0))
    names = candidate_names(model.sp_, sample.size, matrix is not None)
    names = [name for name in names if model.spatial or not uses_other_regions(name)]
    if model.candidates is None:
        names = default_candidates(names)
    else:
        known = [*candidate_names(12, 3, True), *LEARNERS, COUNT_MODEL]
        if unknown := [name for name in model.candidates if name not in known]:
            raise ValueError(f"Unknown candidates: {listing(unknown)}. Use {listing(known, 30)}.")
        names = [name for name in names if name in model.candidates] or names[:1]
    year = cycles[0] if cycles and cycles[0] != model.sp_ else None
    long_cycles = repeating_cycles(sample, cycles, model.sp_)
    parts = parts_of(sample.order, matrix)
    return CandidateSet(names, scales, model.sp_, matrix, year, model.spatial, long_cycles, parts)


def built_in_members(
    model: Any, candidates: CandidateSet, history: CleanHistory, facts: pd.DataFrame
) -> list[Member]:
    """In the order in which they join the ensemble."""
    sample, cycles = history.sample, model._cycles
    named, members = model.candidates, list[Member]([Blend(candidates)])
    learners = np.array([named is None or name in named for name in LEARNERS])
    if learners.any() and "raw" in candidates.scales:
        members.append(DirectMember(learners, cycles, candidates.neighbours, model.spatial))
    relation = longer_relative(sample)
    backcasts = [Backcast(member, relation) for member in members] if relation else []
    if named is None or COUNT_MODEL in named:
        members.append(CountMember((cycles or [model.sp_])[0], candidates.neighbours))
    for fact, groups in telling_groups(facts, history).items():
        members.append(GroupedBlend.of(candidates, fact, groups, sample.order))
    return [*members, *backcasts, FarBlend(candidates)]


def past_covariates(names: Any) -> list[str]:
    single = isinstance(names, str) or not isinstance(names, Iterable)
    if isinstance(names, pd.Series | pd.DataFrame):
        raise ValueError("past_covariates takes names. Put the values in X, and name its columns.")
    names = [] if names is None else [names] if single else names
    return list(dict.fromkeys(str(x[0] if isinstance(x, tuple) else x) for x in names))


def given_members(members: Any, parameters: Collection[str]) -> list[Member]:
    """Their names share `set_params` with the `parameters`, and `members_` with the built-in."""
    if members is None:
        return []
    if (pairs := named_forecasters(members)) is None:
        raise ValueError(
            "members must be a list of (name, sktime forecaster), such as "
            f'[("gstar", GSTAR(weights))]; got {members!r}.'
        )
    taken = {*parameters, BLEND, *LEARNERS, COUNT_MODEL}
    names = [name for name, _ in pairs]
    if bad := [name for name in names if names.count(name) > 1 or name in taken or "__" in name]:
        raise ValueError(
            f"members has a name that is repeated, holds '__' or is AutoSpatial's own "
            f"({listing(bad)}). Rename it."
        )
    return [GivenMember(name, forecaster) for name, forecaster in pairs]


def named_forecasters(members: Any) -> list[tuple[str, Any]] | None:
    """None unless `members` has the right form."""
    pairs = isinstance(members, list | tuple) and all(
        isinstance(pair, list | tuple)
        and len(pair) == 2
        and isinstance(pair[0], str)
        and isinstance(pair[1], BaseForecaster)
        for pair in members
    )
    return [tuple(pair) for pair in members] if pairs else None


def unused_settings(model: Any, ran: Collection[str]) -> Iterator[str]:
    """Warnings about what was given and had no effect. `ran` are the candidates that did."""
    if model.weights is not None and not model.spatial:
        yield "weights has no effect with spatial=False. Drop one of them."
    if model.candidates is None:
        return
    if idle := [name for name in model.candidates if name not in ran]:
        yield (
            f"These candidates cannot run here: {listing(idle, 40)}; {listing(ran)} did. "
            "Neighbours need weights, other regions need spatial=True, seasonal candidates need a "
            'season, the direct learners need 100 periods and a transformation other than "log", '
            f"and {COUNT_MODEL} needs 40 periods of small counts."
        )
    if added := [name for name in ran if name not in model.candidates]:
        yield (
            f"candidates names no recursive candidate that can run, so {listing(added)} was added: "
            "the other members need one to fall back on. Name it, or another."
        )


def check_bounds(bounds: Any, sample: Sample) -> Bounds:
    if bounds is None:
        return -np.inf, np.inf
    try:
        low, high = bounds
        low, high = float(-np.inf if low is None else low), float(np.inf if high is None else high)
    except (TypeError, ValueError):
        low = high = np.nan
    if not low < high:
        raise ValueError(
            f"bounds must be (lower, upper), such as (0, 100) or (0, None); got {bounds!r}."
        )
    if (outside := (sample.panel.values < low) | (sample.panel.values > high)).any():
        row = int(outside.any(axis=1).argmax())
        raise ValueError(
            f"y is outside bounds={bounds!r} in {sample.panel.calendar.label(row)} "
            f"({listing(sample.regions[outside[row]])}). Correct those values, or widen the bounds."
        )
    return low, high
