"""The forms that AutoOrder tries, each as the parameters that give it to a model."""

import inspect
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple, TypeAlias

from ...._checks import listing
from ....weights._cached import cached
from ...esn._echo_state import EchoStateForecaster
from ...flows._origin_destination import OriginDestinationPanel
from ...gstar._starima import STARIMA
from ...spatial_panel._local import LocalSpatialPanel
from ...spatial_panel._local_search import candidates

Form: TypeAlias = dict[str, Any]

_ORDERS = "transformation", "d", "D", "lags", "pooling"  # chosen whatever the model has for them
_DENSE_LAGS = 12  # at most so many lags are tried together
_TRIAL_MEMBERS = 5  # of a network: forms differ by more than ensembles of so many do
# A network needs a lag, so its form without lags is one that makes no use of it.
_SILENT = {"lags": [1], "skip": False, "ridge": 1e6}


class _Order(NamedTuple):
    d: int
    D: int
    lags: list[int]
    drift: bool = False  # whether each region's differences have a mean of their own


def _orders(sp: int) -> list[_Order]:
    """The simplest come first."""
    plain = [_Order(1, 0, []), _Order(1, 0, [1]), _Order(1, 0, [1], True)]
    plain += [_Order(0, 0, [1]), _Order(0, 0, [1, 2])]
    if sp == 1:
        longer = [_Order(1, 0, [1, 2]), _Order(1, 0, [1, 2], True), _Order(1, 0, [1, 2, 3, 4])]
        return [*plain, *longer, _Order(2, 0, [1])]
    return [
        *plain,
        _Order(0, 0, [1, sp]),
        _Order(0, 0, [1, 2, sp, sp + 1]),
        _Order(1, 0, [*range(1, min(sp, _DENSE_LAGS)), sp]),
        _Order(0, 1, []),
        _Order(0, 1, [], True),
        _Order(0, 1, [1]),
        _Order(0, 1, [1], True),
        _Order(0, 1, [1, 2, 3]),
        _Order(0, 1, [1, sp]),
        _Order(0, 1, [1, 2, 3, sp, sp + 1, 2 * sp]),
        _Order(1, 1, [1]),
        _Order(1, 1, [1, sp]),
    ]


class Forms:
    """Of a `model`. It keeps what is `fixed`, and any option that is not at its default."""

    def __init__(self, model: Any, fixed: Any) -> None:
        self.model, self.params = model, model.get_params(deep=False)
        if missing := [name for name in _ORDERS[:3] if name not in self.params]:
            raise ValueError(
                f"AutoOrder chooses a transformation and differences, and {type(model).__name__} "
                f"has no parameter {listing(missing)}. Use it as it is, or tune it with sktime's "
                "ForecastingGridSearchCV."
            )
        names = fixed if isinstance(fixed, Collection) and not isinstance(fixed, str) else [fixed]
        if unknown := [repr(x) for x in names if not isinstance(x, str) or x not in self.params]:
            raise ValueError(
                f"fixed names {listing(unknown)}, which {type(model).__name__} does not have. Name "
                f"any of {listing(x for x in _ORDERS if x in self.params)}."
            )
        defaults = inspect.signature(type(model)).parameters
        self.given = [x for x, value in self.params.items() if _differs(value, defaults[x].default)]
        self.free = self.params.keys() - set(names) - (set(self.given) - set(_ORDERS))

    def first(self, sp: int, lowest: float) -> list[Form]:
        """Each order on each scale that y, with its `lowest` value, allows; and the form given."""
        scales = [None, *(["log"] if lowest > 0 else ["log1p"] if lowest == 0 else [])]
        forms = [self._form(scale, order) for scale in scales for order in _orders(sp)]
        return _distinct([*forms, *self.own()])

    def own(self) -> list[Form]:
        """The form given, if there is one."""
        names = (
            self._form(None, _orders(1)[0]) if self.free.intersection(_ORDERS, self.given) else ()
        )
        return [{name: self.params[name] for name in names}] if names else []

    def variants(self, form: Form, sp: int) -> list[Form]:
        """What is tried on the best forms alone, as it is slow and seldom changes their order."""
        changes: list[Form] = [{"pooling": "auto"}] if has_lags(form) else []
        if isinstance(self.model, STARIMA):
            changes.append({"ma_lags": [1, sp] if (self.params | form)["D"] else [1]})
        if (self.params | form).get("season_dummies"):
            changes.append({"seasonal_spillover": True})
        tried = (form | change for change in changes if change.keys() <= self.free)
        return [variant for variant in tried if variant != form]

    def for_trials(self) -> Form:
        """The parameters that make the model quick, and leave the forms' order much as it is."""
        quick: Form = {"n_jobs": 1, "verbose": False}
        quick |= {x: cached(value) for x, value in self.params.items() if x.endswith("weights")}
        if isinstance(self.model, EchoStateForecaster):
            quick["n_members"] = min(self.model.n_members, _TRIAL_MEMBERS)
        if isinstance(self.model, LocalSpatialPanel):
            grid = candidates(self.model.param_grid, 2**31)
            bandwidth, k = grid[len(grid) // 2].tolist()
            quick |= {"param_grid": {"bandwidth": [bandwidth], "k": [k]}, "cv": None}
        return {name: value for name, value in quick.items() if name in self.params}

    def _form(self, scale: str | None, order: _Order) -> Form:
        form = {"transformation": scale, "d": order.d, "D": order.D, "lags": sorted({*order.lags})}
        form = {name: value for name, value in form.items() if name in self.free}
        d, D = ((self.params | form)[name] for name in ("d", "D"))
        own_means = order.drift or not (d or D)
        rest: Form = {"center": own_means, "flow_effects": own_means, "pooling": 1}
        rest["effects"] = "region" if own_means else None
        rest["serial_error"] = has_lags(form)  # or no form would be as plain as the naive forecast
        if isinstance(self.model, STARIMA):
            rest["ma_lags"] = 0
        if isinstance(self.model, EchoStateForecaster) and _SILENT.keys() <= self.free:
            own = {"skip": self.params["skip"], "ridge": self.params["ridge"]}
            rest |= own if has_lags(form) else _SILENT
        if isinstance(self.model, OriginDestinationPanel):
            # All flows share the dummies, which suits only logs.
            dummies = not D and (self.params | form)["transformation"] is not None
            rest |= {"trend": False, "season_dummies": dummies, "seasonal_spillover": False}
        return form | {name: value for name, value in rest.items() if name in self.free}


def has_lags(form: Form) -> bool:
    return not (isinstance(lags := form.get("lags"), list) and not lags)


def describe(form: Form) -> str:
    """As the arguments of a call."""
    return ", ".join(f"{name}={value!r}" for name, value in form.items()) or "as given"


def _differs(value: Any, default: Any) -> bool:
    return value is not default and (type(value) is not type(default) or value != default)


def _distinct(forms: Iterable[Form]) -> list[Form]:
    return list({describe(form): form for form in forms}.values())
