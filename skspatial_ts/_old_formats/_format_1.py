"""The only module that knows format 1: a pickle that names the private modules of its day.

Importing one of those that are gone gives a stand-in. Its public classes are today's, and its
records load as the dicts of format 2. This runs at every import of the package, so it imports
nothing heavy.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from .._saving import KIND

# By module, each class's kind of record, with its fields if it was a named tuple; or, for a class
# that is still a class, its module now. Classes that have not moved need no entry.
_PUBLIC = "skspatial_ts"
_CLASSES: dict[str, dict[str, Any]] = {
    "forecasters._auto": {"AutoSpatial": _PUBLIC},
    "forecasters._autoregression": {"Term": ("lag term", "name", "lag", "matrix")},
    "forecasters._calibrated": {"CalibratedIntervals": _PUBLIC},
    "forecasters._committee": {"Committee": ("ensemble",)},
    "forecasters._echo_state": {"_Fit": ("echo state fit",)},
    "forecasters._equation": {"Equation": ("equation",)},
    "forecasters._esn": {"ESN": _PUBLIC, "ArealESN": _PUBLIC},
    "forecasters._flows": {
        "OriginDestinationPanel": _PUBLIC,
        "LikelihoodRatio": "skspatial_ts.forecasters.flows._origin_destination",
    },
    "forecasters._gstar": {"GSTAR": _PUBLIC},
    "forecasters._local_panel": {"LocalSpatialPanel": _PUBLIC, "_Batch": ("local batch",)},
    "forecasters._neighbourhoods": {"Neighbourhoods": ("neighbourhoods",)},
    "forecasters._reduction": {"SpatialLagForecaster": _PUBLIC, "_Fit": ("regressor fit",)},
    "forecasters._scaling": {"Scaling": ("scaling",)},
    "forecasters._spatial_panel": {"DynamicSpatialPanel": _PUBLIC},
    "forecasters._starima": {"STARIMA": _PUBLIC},
    "forecasters._var": {"SeasonalVAR": _PUBLIC},
    "solvers._dynamics": {"Dynamics": ("dynamics",)},
    "solvers._encoders": {"ArealEncoder": ("areal encoder",), "DenseEncoder": ("dense encoder",)},
    "solvers._error_model": {"ErrorModel": ("error model",)},
    "solvers._operator": {"Operator": ("operator",)},
    "solvers._panel_likelihood": {"PanelFit": ("panel fit",)},
    "solvers._panel_model": {
        "Specification": ("specification",),
        "Term": "skspatial_ts.forecasters.spatial_panel._model",
    },
    "solvers._reservoir": {
        "Features": ("features",),
        "Readout": ("readout", "radii", "mean_state", "weights"),
        "Reservoir": ("reservoir",),
    },
    "solvers._shocks": {"Shocks": ("shocks",)},
}
_ATTRIBUTES = {"_committee": "_ensemble", "_fitted": "_training_panel"}


def migrate(state: dict[str, Any]) -> dict[str, Any]:
    """An estimator's attributes, under the names of format 2."""
    state = {_ATTRIBUTES.get(name, name): value for name, value in state.items()}
    state.pop("_n_origins", None)
    if "_panel" in state:
        state = {"_training_panel": state["_panel"], "_error_models": {}} | state
        for name in ("_panel", "_training_panel"):  # unpickled without their fields' defaults
            vars(state[name]).update({"categories": {}, "past": {}} | vars(state[name]))
    if "residuals_" in state:
        state.setdefault("sigma2_", float((state["residuals_"] ** 2).mean(axis=None)))
    if "candidates" in state:  # AutoSpatial, which found no shocks
        state["shocks"] = None
    if "neighbor_gain_" in state:  # the only gain from other regions that was measured
        state["spatial_gain_"] = state["neighbor_gain_"]
    if "_shift" in state:
        scale = {KIND: "error scale", "shift": state.pop("_shift")}
        errors = state.pop("_error_model")
        state["_calibration"] = {KIND: "calibration", "scale": scale, "errors": errors}
    if "maxima_" in state:
        state["variance_ratio_"] = float("nan")
    return state


class _Record(dict[str, Any]):
    """Unpickles a dataclass or a named tuple as a dict of its fields."""

    keys_in_order: tuple[str, ...]
    kind: str

    def __new__(cls, *values: Any) -> "_Record":
        record = super().__new__(cls)
        record.update(zip((KIND, *cls.keys_in_order), (cls.kind, *values), strict=True))
        return record

    def __setstate__(self, fields: dict[str, Any]) -> None:
        self.update(fields)


class _OldModules:
    """Finds and loads the stand-ins. Python asks it last, for modules that exist nowhere."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, path = name.partition(".")
        loader: Any = self
        return ModuleSpec(name, loader) if package == _PUBLIC and path in _CLASSES else None

    def create_module(self, spec: ModuleSpec) -> None:
        """The default module will do."""

    def exec_module(self, module: ModuleType) -> None:
        for name, now in _CLASSES[module.__name__.partition(".")[2]].items():
            if isinstance(now, str):
                cls = getattr(importlib.import_module(now), name)
            else:
                cls = type(name, (_Record,), {"kind": now[0], "keys_in_order": now[1:]})
            setattr(module, name, cls)


def register_old_modules() -> None:
    sys.meta_path.append(_OldModules())
