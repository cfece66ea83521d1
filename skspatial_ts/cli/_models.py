"""Build the named models and the baselines for the data at hand."""

from typing import Any

import numpy as np

from .. import forecasters
from .._checks import listing
from ..forecasters import STARIMA, AutoOrder
from ..weights._flows import flow_matrices
from ._arguments import CLASSICAL
from ._classical import classical
from ._data import Data

_OWN_FLAGS = "holidays", "shocks", "bounds", "past_covariates", "static_covariates"


def build(name: str, data: Data, settings: dict[str, Any]) -> Any:
    """The model with the data's geography, a fixed seed, and those `settings` that it has."""
    if name in CLASSICAL:
        return classical(name, data)
    model = getattr(forecasters, name)()
    own = model.get_params()
    given = {
        "origin_weights": data.weights if data.flows else None,
        "destination_weights": data.weights,
        "coords": None if data.flows else data.geography,
        "random_state": 0,
    }
    if "weights" in own:
        given["weights"] = _between_flows(data) if data.flows else data.weights
    return model.set_params(
        **{key: value for key, value in (given | settings).items() if key in own}
    )


def has_form(name: str) -> bool:
    """Whether `--auto-order` has anything to choose."""
    return name not in CLASSICAL and "d" in getattr(forecasters, name).get_param_names()


def build_named(name: str, data: Data, settings: dict[str, Any], auto: bool) -> tuple[str, Any]:
    """With its label. Under `auto`, what the `settings` give the model stays fixed."""
    model = build(name, data, settings)
    if not (auto and has_form(name)):
        return name, model
    fixed = [key for key in settings if key in model.get_param_names()]
    rest = {
        key: settings[key] for key in ("cv", "shocks", "n_best") if key in settings.keys() - fixed
    }
    return f"AutoOrder({name})", AutoOrder(model, fixed=fixed, **rest)


def check_settings(models: list[Any], settings: dict[str, Any]) -> None:
    models = [*models, *(model.forecaster for model in models if isinstance(model, AutoOrder))]
    known = sorted(
        {key for one in models for key in one.get_param_names()} - {"forecaster", "fixed"}
    )
    unknown = [key for key in settings if key not in known]
    if flags := [f"--{key.replace('_', '-')}" for key in unknown if key in _OWN_FLAGS]:
        auto = ", and with --auto-order a model that has a form," * (flags == ["--shocks"])
        raise ValueError(
            f"Only AutoSpatial{auto} takes {listing(flags)}. Drop that, or use --model auto."
        )
    if unknown:
        raise ValueError(
            f"--set {listing(unknown)}: no such parameter. Use one of {listing(known, 60)}."
        )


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
