"""Weights for the ensemble's members, from their errors at the validation origins.

The members join in turn. Each takes a share of the forecast of those before it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ...._typing import FloatArray
from ..cleaning._history import CleanHistory
from ..covariates._leads import Leads
from ..members._member import Member, Validation, ValidationData
from ..members._shares import earned_shares, mixed
from ..members.blend._member import Blend


class EnsembleForecast(NamedTuple):
    values: FloatArray
    disagreement: FloatArray  # of the blend's candidates
    learned: FloatArray = np.zeros((1, 1, 3))  # a member's own interval, as in `MemberForecast`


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
    leads: Leads | None = None
    leads_absent: bool = False

    @property
    def blend(self) -> Blend:
        first = self.members[0]
        assert isinstance(first, Blend)
        return first

    def forecast(self, history: CleanHistory, horizon: int) -> EnsembleForecast:
        """(horizon, regions)."""
        values: FloatArray = np.zeros((horizon, history.sample.size))
        learned: FloatArray = np.zeros((horizon, 1, 3))
        reach = np.arange(1, horizon + 1) / self.judged
        spread: FloatArray = np.zeros(values.shape)
        for place, (member, shares) in enumerate(zip(self.members, self.shares, strict=True)):
            strength = member.strength(reach, history.constants)
            if strength.any() and place not in self.absent:
                own = member.forecast(history, horizon)
                values = mixed(values, own.values, strength[:, None, None] * shares)
                if own.learned is not None:
                    learned = own.learned
                    learned[..., 0] *= strength[:, None]
                if own.disagreement is not None:
                    spread = spread + strength[:, None] * (own.disagreement - spread)
        if self.leads and not self.leads_absent:
            values = self.leads.corrected(history, values)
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
        return replace(self, members=members, absent=absent, leads_absent=not unseen)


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
