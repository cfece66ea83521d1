"""A rerun: the saved model takes in the new release, and keeps its history and settings."""

from copy import deepcopy
from typing import Any

import numpy as np

from .._checks import listing
from .._saving._files import load
from ..forecasters.base._forecaster import PanelForecaster
from ..weights._neighbors import regions_of
from ._data import Data
from ._models import from_data, inner_of, label_of, settings_of
from ._notes import Notes
from ._options import MODELS, Options, is_path, model_name


def saved_model(options: Options) -> Any:
    """A copy of the one to update, if there is one."""
    if (saved := options.update) is None:
        return None
    model = load(saved) if is_path(saved) else deepcopy(getattr(saved, "model", saved))
    if not isinstance(model, PanelForecaster) or not model.is_fitted:
        raise ValueError(
            "update= takes a fitted skspatial_ts forecaster, such as the model.pickle that "
            f"save=True writes; got {type(model).__name__}."
        )
    model._require_one_variable("save, and update that forecaster")
    return model


def updated(model: Any, data: Data, options: Options, notes: Notes) -> Any:
    """With `data.y`, which is all that it should hold."""
    _check_settings(model, data, options)
    panel = model._sample().panel
    left = panel.regions[~panel.regions.isin(data.y.columns)]
    if len(left) or len(panel.regions) != data.y.shape[1]:
        _renew_geography(inner_of(model), data, options)
    y = data.y.reindex(panel.times.union(data.y.index)).loc[: data.y.index[-1]]
    y = y if panel.calendar.exist(np.arange(len(panel.values))).all() else data.y
    model.update(y.reindex(columns=y.columns.append(left)), data.X, options.refit, withdraw=True)
    estimated = model._training_panel.calendar.label(len(model._training_panel.values) - 1)
    kept = "history and settings"
    if estimated != (cutoff := str(model.cutoff.astype(str)[0])):
        kept += f", and the parameters of {estimated}; refit=True estimates those again"
    notes.remarks.append(f"{label_of(model)} was updated to {cutoff}. It keeps its {kept}.")
    return model


def _check_settings(model: Any, data: Data, options: Options) -> None:
    """The same options may be given again, but no others."""
    own = inner_of(model).get_params() | model.get_params()
    settings = settings_of(options, data).items()
    # Facts about the regions are given anew when one joins.
    other = [k for k, x in settings if k != "static_covariates" and repr(own.get(k)) != repr(x)]
    named = {model_name(x, MODELS) if isinstance(x, str) else label_of(x) for x in options.model}
    if named - {label_of(model), label_of(inner_of(model))}:
        other.insert(0, "model")
    if options.auto_order and not label_of(model).startswith("AutoOrder"):
        other.append("auto_order")
    if other:
        raise ValueError(
            f"The saved {label_of(model)} keeps its settings, and differs in {listing(other)}. "
            "Leave those out, or drop update= to start afresh."
        )


def _renew_geography(model: Any, data: Data, options: Options) -> None:
    """Neighbours, groups and facts that were made for the earlier regions give way to today's."""
    given = options.neighbors is not None or options.coords is not None
    today = from_data(model, data) | {"static_covariates": data.static}
    for name, old in model.get_params(deep=False).items():
        if today.get(name) is not None and old is not None and (given or _lacks(old, data)):
            setattr(model, name, today[name])  # set_params would forget the fit


def _lacks(setting: Any, data: Data) -> bool:
    try:
        return not data.y.columns.isin(regions_of(setting)).all()
    except (ValueError, IndexError):  # a rule, which suits any regions
        return False
