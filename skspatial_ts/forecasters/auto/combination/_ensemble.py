"""Weights for the ensemble's members, from their errors at the validation origins.

The members join in turn. Each takes a share of the forecast of those before it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from ...._typing import FloatArray
from ..cleaning._history import CleanHistory
from ..members._member import Member, Validation, ValidationData
from ..members._origins import DEFAULT_ORIGINS

_SHARES = np.linspace(0, 1, 11)  # a member with less than one step is left out
_EVIDENCE_PER_ORIGIN = 4  # at the usual dozen, 2% more error is then e times less likely


class EnsembleForecast(NamedTuple):
    values: FloatArray
    disagreement: FloatArray  # of the blend's candidates
    # (rows, regions or 1, 3): the weight of a member's own 90% interval, and its reach down and up
    learned: FloatArray = np.zeros((1, 1, 3))


class Weighting(NamedTuple):
    validations: Sequence[Validation]
    shares: list[FloatArray]  # of each validation's names
    errors: FloatArray  # of the ensemble (origins, steps, regions), over MASE's scale

    @classmethod
    def of(cls, validations: Sequence[Validation], data: ValidationData) -> Self:
        errors = validations[0].errors[0]
        shares: list[FloatArray] = [np.ones(1)]
        for one in validations[1:]:
            usual, spread = one.member.prior(data.history.sample.periods)
            if not np.any(spread):  # a fixed share is for steps past those of the validation
                shares.append(np.atleast_1d(usual))
                continue
            shares.append(earned_shares(data.origins.tested(errors), one.errors, usual, spread))
            errors = mixed(errors, one.errors, shares[-1])
        return cls(validations, shares, errors)

    @property
    def earners(self) -> list[tuple[Validation, FloatArray]]:
        return [pair for pair in zip(self.validations, self.shares, strict=True) if pair[1].any()]

    @property
    def weights(self) -> dict[str, float]:
        """By name: what the later members leave of each share, at the judged steps."""
        weights: dict[str, float] = {}
        for one, shares in zip(self.validations, self.shares, strict=True):
            if names := one.member.names:
                weights = {name: weight * (1 - shares.sum()) for name, weight in weights.items()}
                weights |= dict(zip(names, shares.tolist(), strict=True))
        return weights


@dataclass(frozen=True, eq=False)
class Ensemble:
    members: list[Member]  # fitted
    shares: list[FloatArray]
    judged: int  # the steps on which those were earned
    absent: Sequence[int] = ()  # the places of the members that sit out for this history

    def forecast(self, history: CleanHistory, horizon: int) -> EnsembleForecast:
        """(horizon, regions)."""
        values: FloatArray = np.zeros((horizon, history.sample.size))
        learned, reach = np.zeros((horizon, 1, 3)), np.arange(1, horizon + 1) / self.judged
        spread: FloatArray = np.zeros(values.shape)
        for place, (member, shares) in enumerate(zip(self.members, self.shares, strict=True)):
            strength = member.strength(reach, history.constants)
            if strength.any() and place not in self.absent:
                own = member.forecast(history, horizon)
                values = mixed(values, own.values, strength[:, None, None] * shares)
                if own.tails is not None:
                    # No origin has tested them, so they get the usual share.
                    usual = np.sum(member.prior(history.sample.periods)[0])
                    weight = usual * strength[:, None] * ~np.isnan(own.tails[0])
                    learned = np.stack([weight, *np.nan_to_num(own.tails)], axis=-1)
                if own.disagreement is not None:
                    spread = spread + strength[:, None] * (own.disagreement - spread)
        return EnsembleForecast(values, spread, learned)

    def update(self, history: CleanHistory, unseen: bool, horizon: float = np.inf) -> Self:
        """Ready to forecast so far from another history.

        Unless what follows it is `unseen` by the fit, only the members that refit take part.
        """
        reach, members, absent = np.array([1, horizon]) / self.judged, [], []
        for place, member in enumerate(self.members):
            needed = (unseen or member.refits) and member.strength(reach, history.constants).any()
            updated = member.update(history) if needed else None
            members.append(updated or member)
            absent += [] if updated else [place]
        return replace(self, members=members, absent=absent)


def fit_ensemble(
    weighting: Weighting, data: ValidationData, history: CleanHistory
) -> tuple[Ensemble, Weighting]:
    """Fit the members that earned a share. If one fails, the rest are weighed again without it."""
    members = []
    for one, _ in weighting.earners:
        if (fitted := one.member.fit(history)) is None:
            rest = [other for other in weighting.validations if other is not one]
            return fit_ensemble(Weighting.of(rest, data), data, history)
        members.append(fitted)
    judged = np.flatnonzero(~np.isnan(weighting.errors).all(axis=(0, 2))).max(initial=0) + 1
    return Ensemble(members, [shares for _, shares in weighting.earners], int(judged)), weighting


def earned_shares(
    errors: FloatArray, joining: FloatArray, usual: ArrayLike, spreads: ArrayLike
) -> FloatArray:
    """The shares of the models whose errors are `joining`, beside one's (origins, steps, regions).

    The best mixture on a dozen origins is noisy, so all are averaged by how likely they are, under
    a normal prior.
    """
    gaps = joining - errors
    seen, present = np.isfinite(gaps).any(axis=0), [np.isfinite(one).any() for one in gaps]
    if not seen.any():
        return np.zeros(len(joining))
    options = product(*(_SHARES if taking_part else [0.0] for taking_part in present))
    grid = np.array([shares for shares in options if sum(shares) <= 1 + 1e-9])
    # More origins overlap, and the learners are stale at the later ones.
    evidence = _EVIDENCE_PER_ORIGIN * min(len(errors), DEFAULT_ORIGINS)
    errors, gaps = errors[seen], np.nan_to_num(gaps[:, seen])
    losses = np.array([np.abs(errors + shares @ gaps).mean(dtype=float) for shares in grid]) + 1e-9
    prior = np.sum(((grid - usual) / spreads) ** 2, axis=1) / 2
    shares = softmax(-evidence * np.log(losses) - prior) @ grid
    return np.where(shares >= _SHARES[1], shares, 0).round(4)


def mixed(values: FloatArray, joining: FloatArray, shares: FloatArray) -> FloatArray:
    """The `values`, moved by the `shares` towards each of those `joining` that is not NaN."""
    return values + np.sum(shares * np.nan_to_num(np.moveaxis(joining - values, 0, -1)), axis=-1)
