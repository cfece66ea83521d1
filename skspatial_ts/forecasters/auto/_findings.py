"""What AutoSpatial found: the tables of its members and candidates, and its gains."""

from collections.abc import Iterable
from itertools import product

import numpy as np
import pandas as pd

from ..._typing import BoolArray, FloatArray
from ...solvers.estimation._masked import TINY
from .combination._ensemble import Weighting
from .members._counts import COUNT_MODEL
from .members._member import ValidationData, mean_absolute
from .members._shares import earned_shares, mixed
from .members.blend._candidates import NEIGHBOURS, uses_other_regions
from .members.blend._member import BLEND, Blend, BlendValidation
from .members.blend._weights import candidate_weights, trimmed_mean
from .members.direct._member import LEARNERS, DirectValidation


def member_table(weighting: Weighting, data: ValidationData, given: Iterable[str]) -> pd.DataFrame:
    """Of all that ran, and of those `given` that did not."""
    weights, scored = weighting.weights, ~np.isnan(data.origins.tested(weighting.errors))
    rows = {
        name: (weights[name], mean_absolute(errors[scored]))
        for one in weighting.validations
        for name, errors in zip(one.member.names, one.errors, strict=False)
        if name == BLEND or np.isfinite(errors).any()
    }
    rows |= {name: (0.0, np.nan) for name in given if name not in rows}
    return pd.DataFrame(rows, ["weight", "error"]).T.rename_axis("member")


def candidate_table(blend: BlendValidation, members: pd.DataFrame) -> pd.DataFrame:
    """The blend's candidates, and the other built-in `members`."""
    assert isinstance(blend.member, Blend) and blend.member.weights is not None
    weights = blend.member.weights.mean(axis=1) * members.loc[BLEND, "weight"]
    rows = dict(zip(_keys(blend), zip(blend.candidates.mase, weights, strict=True), strict=True))
    others = members[members.index.isin([*LEARNERS, COUNT_MODEL])]
    rows |= {("raw", name): (error, weight) for name, weight, error in others.itertuples()}
    table = pd.DataFrame(rows, ["mase", "weight"]).T.rename_axis(["scale", "candidate"])
    return table.sort_values("weight", ascending=False)


def held_out_gains(
    blend: BlendValidation, weighting: Weighting, data: ValidationData
) -> tuple[float, float]:
    """The shares of the error that neighbours save, and that all other regions' values do.

    Each half of the origins is scored with weights from the other half.
    """
    errors, losses, constants = (
        blend.candidates.own_errors,
        blend.candidates.losses,
        data.history.constants,
    )
    earlier, later = slice(middle := errors.shape[1] // 2), slice(middle, None)
    learners = alone = None
    for one, shares in zip(weighting.validations, weighting.shares, strict=True):
        if isinstance(one, DirectValidation):
            learners, prior = one.errors, one.member.prior(data.history.sample.periods)
            alone = one.without_other_regions() if shares.any() else learners

    def blended(scored: slice, weighted: slice, chosen: BoolArray | slice) -> FloatArray:
        weights = candidate_weights(losses[chosen, weighted], data.origins.evidence, constants)
        return trimmed_mean(errors[chosen, scored], weights, constants.trim)

    def error(chosen: BoolArray | slice, joining: FloatArray | None) -> float:
        parts = []
        for half, rest in ((earlier, later), (later, earlier)):
            parts.append(blended(half, rest, chosen))
            if joining is not None:
                some = joining[..., blend.candidates.columns]
                other = blended(rest, rest, chosen)
                shares = earned_shares(other, some[:, rest], *prior)
                parts[-1] = mixed(parts[-1], some[:, half], shares)
        return mean_absolute(np.concatenate(parts))

    def gain(tried: BoolArray, with_them: FloatArray | None, without: FloatArray | None) -> float:
        if not middle or tried.all() or not (tried.any() or with_them is not without):
            return np.nan
        base = error(~tried, without)
        return 1 - error(slice(None), with_them) / base if base > 0 else np.nan

    near = np.array([name.endswith(NEIGHBOURS) for _, name in _keys(blend)])
    others = np.array([uses_other_regions(name) for _, name in _keys(blend)])
    return gain(near, None, None), gain(others, learners, alone)


def ratios_by_step(errors: FloatArray, before: FloatArray) -> FloatArray:
    """Of the sizes of `errors` (origins, steps, regions) to those `before` a correction."""
    if errors is before:
        return np.ones(errors.shape[1])
    sizes = (np.nansum(np.abs(x), axis=(0, 2), dtype=float) + TINY for x in (errors, before))
    return np.divide(*sizes)


def _keys(blend: BlendValidation) -> list[tuple[str, str]]:
    assert isinstance(blend.member, Blend)
    return list(product(blend.member.candidates.scales, blend.member.candidates.names))


def describe_gain(gain: float) -> str:
    if np.isnan(gain):
        return "not used"
    return f"{'lowered' if gain >= 0 else 'raised'} the error by {abs(gain):.1%}"


def describe_cycles(cycles: list[float]) -> str:
    return ", ".join(f"{round(cycle, 2):g}" for cycle in cycles) or "none"
