"""Build the named models and the baselines for the data at hand."""

from typing import Any

import numpy as np

from .. import forecasters
from .._checks import listing
from ..forecasters import STARIMA, AutoOrder
from ..forecasters.base._forecaster import PanelForecaster
from ..forecasters.base._wrapper import Wrapper
from ..weights._flows import flow_matrices
from ._classical import classical
from ._data import Data
from ._notes import Notes
from ._options import CLASSICAL, MODELS, Options, model_name

_OWN_OPTIONS = "holidays", "shocks", "bounds", "past_covariates", "static_covariates"


def settings_of(options: Options, data: Data) -> dict[str, Any]:
    """The parameters that the options give."""
    given = {"holidays": options.holidays, "bounds": options.bounds}
    given |= {"past_covariates": data.past or None, "static_covariates": data.static}
    settings = {key: value for key, value in given.items() if value is not None}
    if not isinstance(shocks := options.shocks, str) or shocks != "auto":
        settings["shocks"] = None if isinstance(shocks, str) and shocks == "none" else shocks
    return settings | dict(options.set)


def named_models(models: list[Any], options: Options, data: Data, notes: Notes) -> dict[str, Any]:
    """By label, from names or forecasters."""
    models = [
        x if x in CLASSICAL or not isinstance(x, str) else model_name(x, MODELS) for x in models
    ]
    settings = settings_of(options, data)
    built = dict(build_named(one, data, settings, options.auto_order) for one in models)
    if options.auto_order and not any(isinstance(one, AutoOrder) for one in built.values()):
        raise ValueError(f"auto_order=True has nothing to choose for {listing(built)}. Drop it.")
    plain = [name for name in models if isinstance(name, str) and _has_form(built.get(name))]
    if plain and not settings.keys() & {"transformation", "d", "D"}:
        notes.remarks.append(
            f"{listing(plain)} takes y as it is, with no log and no differences. To have those and "
            "the lags chosen, add auto_order=True."
        )
    return built


def build(model: Any, data: Data, settings: dict[str, Any]) -> Any:
    """With those `settings` that it has, and the data's geography and a seed if it has none."""
    if model in CLASSICAL:
        return classical(model, data)
    if not isinstance(model, str | PanelForecaster):
        raise ValueError(
            f"model must be a skspatial_ts forecaster or its name; got {model!r}. Any other of "
            "sktime's can join AutoSpatial(members=...)."
        )
    model = getattr(forecasters, model)() if isinstance(model, str) else model.clone()
    inner = inner_of(model)
    own, defaults = inner.get_params(), from_data(inner, data) | {"random_state": 0}
    unset = {key: x for key, x in defaults.items() if own.get(key, ()) is None and key != "groups"}
    inner.set_params(**unset | {key: x for key, x in settings.items() if key in own})
    outer = settings.keys() - own.keys() & set(model.get_param_names())
    return model.set_params(**{key: settings[key] for key in outer})


def from_data(model: Any, data: Data) -> dict[str, Any]:
    """What the geography gives for any model's parameters."""
    between_flows = data.flows and "weights" in model.get_param_names()
    return {
        "weights": _between_flows(data) if between_flows else data.weights,
        "origin_weights": data.weights if data.flows else None,
        "destination_weights": data.weights,
        "coords": None if data.flows else data.geography,
        "groups": data.hierarchy,
    }


def build_named(model: Any, data: Data, settings: dict[str, Any], auto: bool) -> tuple[str, Any]:
    """With its label. Under `auto`, what the `settings` give the model stays fixed."""
    built = build(model, data, settings)
    if auto and _has_form(built):
        fixed = [key for key in settings if key in built.get_param_names()]
        rest = settings.keys() - fixed & {"cv", "shocks", "n_best"}
        built = AutoOrder(built, fixed=fixed, **{key: settings[key] for key in rest})
    return model if model in CLASSICAL else label_of(built), built


def inner_of(model: Any) -> Any:
    return inner_of(model._inner()) if isinstance(model, Wrapper) else model


def label_of(model: Any) -> str:
    name = type(model).__name__
    return f"{name}({label_of(model._inner())})" if isinstance(model, Wrapper) else name


def linear_models(data: Data) -> list[str]:
    return ["OriginDestinationPanel"] if data.flows else ["GSTAR", "STARIMA"]


def check_settings(models: list[Any], settings: dict[str, Any]) -> None:
    names = {key for one in (*models, *map(inner_of, models)) for key in one.get_param_names()}
    known = sorted(names - {"forecaster", "fixed"})
    unknown = [key for key in settings if key not in known]
    if options := [f"{key}=" for key in unknown if key in _OWN_OPTIONS]:
        auto = ", and with auto_order=True a model that has a form," * (options == ["shocks="])
        raise ValueError(
            f'Only AutoSpatial{auto} takes {listing(options)}. Drop that, or use model="auto".'
        )
    if unknown:
        raise ValueError(
            f"set= has {listing(unknown)}: no such parameter. Use one of {listing(known, 60)}."
        )


def _has_form(model: Any) -> bool:
    """Whether `auto_order` has anything to choose."""
    return isinstance(model, PanelForecaster) and "d" in model.get_param_names()


def usual_form(data: Data) -> dict[str, Any]:
    """Logs where possible and one difference: a fair start for the linear models."""
    lowest = np.nanmin(data.y.to_numpy())
    seasonal = data.sp > 1 and len(data.y) > 3 * data.sp
    transformation = "log" if lowest > 0 else "log1p" if lowest == 0 else None
    return {"transformation": transformation, "D" if seasonal else "d": 1, "pooling": "auto"}


def baselines(data: Data, periods: int) -> dict[str, Any]:
    models = {"naive": STARIMA(lags=0, d=1, center=False), "naive with drift": STARIMA(lags=0, d=1)}
    if 1 < data.sp < periods - 1:
        models["seasonal naive"] = STARIMA(lags=0, D=1, center=False)
    return models


def _between_flows(data: Data) -> Any:
    """A flow's neighbours share one of its ends, and have a neighbouring place at the other."""
    if data.weights is None:
        return None
    origins, destinations = map(data.y.columns.get_level_values, (0, 1))
    active, z = np.ones(len(origins), dtype=bool), np.zeros((1, len(origins)))
    sides = ("Wo", origins, destinations), ("Wd", destinations, origins)
    first, second = (flow_matrices(*side, active, data.weights, None, z)[side[0]] for side in sides)
    return (first + second).links
