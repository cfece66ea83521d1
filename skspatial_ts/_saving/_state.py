"""An estimator's attributes as plain data, which names no private class and needs no extra.

A record or a pandas object becomes a dict with a `KIND`. Anything unknown, such as a user's
regressor, is left as it is.
"""

import dataclasses
import inspect
from collections.abc import Callable
from enum import IntEnum
from pkgutil import resolve_name
from typing import Any

from . import KIND
from ._pandas import PACKERS, UNPACKERS

FORMAT_VERSION = 3
_OLD_FORMATS = "skspatial_ts._old_formats._format_2:restore"  # by name, as it imports the models

# Each kind of record, and where its class lives now. The kinds and their fields are the format: a
# class may move or be renamed, and a new field needs a default.
_RECORDS = {
    "calendar": "panel._calendar:Calendar",
    "layout": "panel._frames:Layout",
    "panel": "panel._panel:Panel",
    "operator": "solvers.linalg._operator:Operator",
    "dynamics": "solvers.dynamics._dynamics:Dynamics",
    "error model": "solvers.dynamics._error_model:ErrorModel",
    "shocks": "solvers.dynamics._shocks:Shocks",
    "equation": "forecasters.base._equation:Equation",
    "coefficient errors": "forecasters.base._coefficient_errors:CoefficientErrors",
    "lag regressors": "forecasters.base._coefficient_errors:LagRegressors",
    "panel regressors": "forecasters.spatial_panel._model:PanelRegressors",
    "scaling": "forecasters.base._scaling:Scaling",
    "lag term": "forecasters.gstar._design:Term",
    "specification": "forecasters.spatial_panel._model:Specification",
    "panel fit": "forecasters.spatial_panel._likelihood:PanelFit",
    "neighbourhoods": "forecasters.spatial_panel._neighbourhoods:Neighbourhoods",
    "local batch": "forecasters.spatial_panel._local_equations:Batch",
    "echo state fit": "forecasters.esn._echo_state:_Fit",
    "dense encoder": "forecasters.esn._encoders:DenseEncoder",
    "areal encoder": "forecasters.esn._encoders:ArealEncoder",
    "features": "forecasters.esn._reservoir:Features",
    "readout": "forecasters.esn._reservoir:Readout",
    "reservoir": "forecasters.esn._reservoir:Reservoir",
    "count process": "forecasters.counts._process:Process",
    "regressor fit": "forecasters.compose._reduction:_Fit",
    "constants": "forecasters.auto._constants:ForecastConstants",
    "at cutoff": "forecasters.auto._forecasting:AtCutoff",
    "holidays": "forecasters.auto.cleaning._holidays:Holidays",
    "shock cells": "forecasters.auto.cleaning._shocks:ShockCells",
    "closures": "forecasters.auto.cleaning._zeros:Closures",
    "members": "forecasters.auto.combination._ensemble:Ensemble",
    "ensemble forecast": "forecasters.auto.combination._ensemble:EnsembleForecast",
    "held-back calibration": "forecasters.auto.combination._calibration:Calibration",
    "error regression": "forecasters.auto.combination._error_regression:ErrorRegression",
    "calibration": "_old_formats._calibration:Calibration",
    "error scale": "_old_formats._calibration:ErrorScale",
    "given member": "forecasters.auto.members._given:GivenMember",
    "count member": "forecasters.auto.members._counts:CountMember",
    "direct member": "forecasters.auto.members.direct._member:DirectMember",
    "direct learners": "_old_formats._calibration:DirectWithSizes",
    "direct models": "forecasters.auto.members.direct._learners:Direct",
    "trees": "forecasters.auto.members.direct._trees:Trees",
    "blend": "forecasters.auto.members.blend._member:Blend",
    "grouped blend": "forecasters.auto.members.blend._member:GroupedBlend",
    "backcast": "forecasters.auto.members._backcast:Backcast",
    "relation": "forecasters.auto.members._backcast:Relation",
    "leads": "forecasters.auto.covariates._leads:Leads",
    "lead regression": "forecasters.auto.covariates._lead_regression:LeadRegression",
    "lead step": "forecasters.auto.covariates._lead_regression:StepFit",
    "lead term": "forecasters.auto.covariates._lead_regression:Term",
    "standardiser": "forecasters.auto.covariates._standardised:Standardiser",
    "far blend": "forecasters.auto.members.blend._member:FarBlend",
    "first cycle": "forecasters.auto.members.blend._first_cycle:FirstCycle",
    "fitted part": "forecasters.auto.members.blend._member:FittedPart",
    "candidate set": "forecasters.auto.members.blend._candidate_set:CandidateSet",
    "fitted candidates": "forecasters.auto.members.blend._candidate_set:FittedCandidates",
    "on scale": "forecasters.auto.members.blend._candidate_set:_OnScale",
    "fitted scale": "forecasters.auto.members.blend._candidates:FittedScale",
    "candidate": "forecasters.auto.members.blend._candidates:_Candidate",
    "naive": "forecasters.auto.members.blend._candidates:_Naive",
    "covariate effect": "forecasters.auto.members.blend._candidates:_CovariateEffect",
    "seasons": "forecasters.auto.members.blend._seasonality:SeasonalPattern",
    "smoothing": "forecasters.auto.members.blend._smoothing:FittedSmoothing",
    "autoregression": "forecasters.auto.members.blend._autoregression:FittedAutoregression",
    "spillovers": "forecasters.auto.members.blend._autoregression:_Spillovers",
}
_KINDS = {f"skspatial_ts.{path}": kind for kind, path in _RECORDS.items()}


class TooNewError(ValueError):
    """A saved format that this release cannot read."""


def get_state(estimator: Any) -> dict[str, Any]:
    """`__getstate__` for every class that users save."""
    return {**_converter(_pack)(vars(estimator)), "_format_version": FORMAT_VERSION}


def set_state(estimator: Any, state: dict[str, Any]) -> None:
    """`__setstate__` for the same. A state without a mark is of the first format."""
    state = dict(state)
    if (version := state.pop("_format_version", 1)) > FORMAT_VERSION:
        raise TooNewError(
            f"This {type(estimator).__name__} was saved in format {version}, and this release of "
            f"skspatial_ts reads formats up to {FORMAT_VERSION}. Upgrade skspatial_ts."
        )
    # A parameter that is newer than the file takes its default, which keeps the old behaviour.
    for name, parameter in inspect.signature(type(estimator).__init__).parameters.items():
        if parameter.default is not parameter.empty:
            vars(estimator).setdefault(name, parameter.default)
    if version < FORMAT_VERSION:
        resolve_name(_OLD_FORMATS)(estimator, state, version, _converter(_unpack))
    else:
        vars(estimator).update(_converter(_unpack)(state))


def shallow_copy(estimator: Any) -> Any:
    """`__copy__`, which would otherwise go through the saved format."""
    twin = object.__new__(type(estimator))
    vars(twin).update(vars(estimator))
    return twin


def _converter(rule: Callable[..., Any]) -> Callable[[Any], Any]:
    """Apply `rule` once to each object, so that what is shared stays shared."""
    done: dict[int, tuple[Any, Any]] = {}  # holding the object keeps its id from being reused

    def convert(value: Any) -> Any:
        if value is None or isinstance(value, str | float):
            return value
        if id(value) not in done:
            done[id(value)] = value, rule(value, convert)
        return done[id(value)][1]

    return convert


def _pack(value: Any, pack: Callable[[Any], Any]) -> Any:
    cls = type(value)
    if cls.__module__.startswith("skspatial_ts.") and hasattr(cls, "for_saving"):
        return pack(value.for_saving())
    if cls.__module__.startswith("sktime.") and isinstance(value, IntEnum):  # a private class
        return int(value)
    if kind := _KINDS.get(f"{cls.__module__}:{cls.__name__}"):
        fields = {name: getattr(value, name) for name in _field_names(cls)}
    elif packer := PACKERS.get(cls):
        kind, fields = packer[0], packer[1](value)
    else:
        return _map_items(value, pack)
    return {KIND: kind, **_map_items(fields, pack)}


def _unpack(value: Any, unpack: Callable[[Any], Any]) -> Any:
    if not (isinstance(value, dict) and KIND in value):
        return _map_items(value, unpack)
    kind, fields = value[KIND], {name: unpack(item) for name, item in value.items() if name != KIND}
    if kind in UNPACKERS:
        return UNPACKERS[kind](**fields)
    cls = resolve_name(f"skspatial_ts.{_RECORDS[kind]}")
    return cls(**{name: fields[name] for name in _field_names(cls) if name in fields})


def _map_items(value: Any, convert: Callable[[Any], Any]) -> Any:
    if type(value) is dict:
        return {key: convert(item) for key, item in value.items()}
    return type(value)(map(convert, value)) if type(value) in (list, tuple) else value


def _field_names(cls: Any) -> list[str]:
    return getattr(cls, "_fields", None) or [field.name for field in dataclasses.fields(cls)]
