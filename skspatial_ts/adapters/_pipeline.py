"""Give X back the (variable, region) labels that a pipeline's earlier steps took from it.

A step sees only what the one before hands on, so the pipeline is found on the call stack.
"""

import inspect
import re
import traceback
from typing import Any

import pandas as pd
from sklearn.pipeline import Pipeline

from .._checks import listing, warn
from .._typing import SeriesOrFrame
from ..exceptions import DataWarning
from ..panel._labels import is_unlabelled

_POSITION = re.compile(r"(?:.*__)?x(\d+)")  # scikit-learn's name for an input column
_WAY_OUT = (
    "Transform X before the pipeline and keep its (variable, region) columns, or use only steps "
    "that keep the columns apart."
)


def labels_before_pipeline(X: pd.DataFrame, y: SeriesOrFrame) -> pd.Index | None:
    """None if X's own labels hold. Otherwise each region's column would act on all regions."""
    if not X.shape[1] or _is_by_region(X.columns):
        return None
    columns, steps = _pipeline_input()
    if columns is None:
        renamed = is_unlabelled(X.columns) or all(_POSITION.fullmatch(str(x)) for x in X.columns)
        labelled = y.ndim == 2 and y.shape[1] > 2 and not is_unlabelled(y.columns)
        if steps is None and renamed and labelled and not X.shape[1] % y.shape[1]:
            warn(
                f"X's {X.shape[1]} columns have no names, so each is a covariate of all regions. "
                "If they are by region, give them (variable, region) labels; if not, any names.",
                DataWarning,
            )
        return None
    try:
        names = [f"x{place}" for place in range(len(columns))]
        for step in steps or ():
            names = step.get_feature_names_out(getattr(step, "feature_names_in_", names)).tolist()
    except (AttributeError, ValueError):
        raise ValueError(
            f"X was by region, but the pipeline renamed its columns, and a step does not say which "
            f"is which. {_WAY_OUT}"
        ) from None
    if not any(re.search(r"x\d", name) for name in names):
        return None  # such as principal components, which do apply to all regions
    if odd := [name for name in names if not _POSITION.fullmatch(name)]:
        raise ValueError(f"X was by region, but the pipeline made {listing(odd)} of it. {_WAY_OUT}")
    return columns[[int(name.rpartition("x")[2]) for name in names]]


def _is_by_region(columns: pd.Index) -> bool:
    return any(isinstance(label, tuple) for label in columns)


def _pipeline_input() -> tuple[pd.Index | None, list[Any] | None]:
    """The columns that were by region, if any, and the fitted steps since; None outside one."""
    steps, seen = None, []
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        pipeline, X = frame.f_locals.get("self"), frame.f_locals.get("X")
        if (
            isinstance(pipeline, Pipeline)
            and frame.f_code.co_name == "fit"
            and pipeline not in seen
        ):
            seen.append(pipeline)
            own = [step for _, step in pipeline.steps[:-1] if step not in (None, "passthrough")]
            steps = [*own, *(steps or ())]
            if isinstance(X, pd.DataFrame) and _is_by_region(X.columns):
                return X.columns, steps
    return None, steps
