"""Several fits side by side, as a paper prints them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._checks import check_flags
from .._summary import Summary, number
from ..forecasters.base._comparison import counted_cells, same_data
from ..forecasters.base._inference import CAPTION, starred
from ..forecasters.base._parametric import ParametricForecaster

_ABOVE = ("Model", "Regions", "Method")  # said once, if all the fits agree


def summary_table(models: Mapping[Any, Any] | Sequence[Any], *, notes: bool = True) -> Summary:
    """The coefficients, standard errors and fit of several models, a column for each.

    Parameters
    ----------
    models : dict or list
        Fitted linear forecasters, or searches over them. A list's columns are numbered.
    notes : bool, default True
        Whether to add each fit's notes and warnings below the table.

    Returns
    -------
    Summary
        Text, with `to_html()` and `to_latex()`.

    Examples
    --------
    >>> from skspatial_ts import STARIMA
    >>> from skspatial_ts.datasets import make_lattice, simulate_gstar
    >>> edges = make_lattice(4, 4).edges
    >>> y = simulate_gstar(edges, {"Wy.L1": 0.4}, 60, random_state=0)
    >>> fits = {"alone": STARIMA(spatial_order=0).fit(y), "spatial": STARIMA(edges).fit(y)}
    >>> "alone & spatial" in summary_table(fits).to_latex()
    True
    """
    check_flags(notes=notes)
    fits = _named(models)
    columns, rows = [_cells(fit.coef_table()) for fit in fits.values()], []
    for term in dict.fromkeys(term for column in columns for term in column):
        estimates, errors = zip(*(column.get(term, ("", "")) for column in columns), strict=True)
        rows += [(term, *estimates), ("", *errors)]
    facts = [_facts(fit) for fit in fits.values()]
    order = sorted(facts, key=len, reverse=True)  # the fullest list sets the order
    shared = {
        key: facts[0][key]
        for key in _ABOVE
        if len({one.get(key) for one in facts}) == 1 and key in facts[0]
    }
    for key in dict.fromkeys(key for one in order for key in one if key not in shared):
        rows.append((key, *(one.get(key, "") for one in facts)))
    table = pd.DataFrame(rows).set_index(0).set_axis(list(fits), axis=1)
    below = _caveat(list(fits.values())) + (_notes(fits) if notes else [])
    return Summary("Models", shared, {CAPTION: table}, below)


def _named(models: Any) -> dict[str, ParametricForecaster]:
    if not isinstance(models, Mapping):
        listed = models if isinstance(models, Sequence) else [models]
        models = {f"({place})": model for place, model in enumerate(listed, start=1)}
    models = {name: getattr(model, "best_forecaster_", model) for name, model in models.items()}
    if not models or not all(isinstance(model, ParametricForecaster) for model in models.values()):
        raise ValueError(
            "summary_table needs fitted models with coefficients, such as "
            "{'lag': DynamicSpatialPanel(weights).fit(y, X)}. For others, use backtest."
        )
    for model in models.values():
        model._require_one_variable("summary()")
    return models


def _cells(table: pd.DataFrame) -> dict[Any, tuple[str, str]]:
    """By term: the estimate with its stars, and the standard error to go below it."""
    errors = ["" if np.isnan(error) else f"({number(error)})  " for error in table["std_error"]]
    return dict(zip(table.index, zip(starred(table), errors, strict=True), strict=True))


def _facts(fit: ParametricForecaster) -> dict[str, str]:
    shared = {"Model": type(fit).__name__, "Regions": f"{fit.residuals_.shape[1]:,}"}
    scale = {"Transformation": fit.transformation} if fit.transformation else {}
    differences = {"Differences": f"d={fit.d}, D={fit.D}"} if fit.d or fit.D else {}
    return shared | scale | differences | fit._summary_parts()[0]


def _caveat(fits: list[ParametricForecaster]) -> list[str]:
    first, cells = fits[0], counted_cells(fits[0])
    scales = {
        (fit.transformation, getattr(fit, "effects", "") in ("time", "twoway")) for fit in fits
    }
    same = all(same_data(first, fit) and np.array_equal(counted_cells(fit), cells) for fit in fits)
    if same and len(scales) == 1:
        return []
    return [
        "These likelihoods are of different periods, data, scales or time effects, so they, AIC "
        "and BIC cannot all be compared. Use likelihood_ratio, or InSampleGridSearch."
    ]


def _notes(fits: dict[str, ParametricForecaster]) -> list[str]:
    """Each note once, after the names of the fits that have it."""
    names: dict[str, list[str]] = {}
    for name, fit in fits.items():
        for note in fit._summary_notes():
            names.setdefault(note, []).append(str(name))
    return [f"[{', '.join(labels)}] {note}" for note, labels in names.items()]
