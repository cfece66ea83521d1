"""What scikit-learn's steps hand on (arrays, sparse matrices, polars), with columns by label."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._checks import InputTypeError, listing, warn
from ..exceptions import GeographyWarning
from ..panel._containers import as_dense
from ..panel._labels import is_unlabelled


def is_pandas(data: Any) -> bool:
    return isinstance(data, pd.Series | pd.DataFrame)


def as_frame(data: Any) -> pd.DataFrame:
    dense = as_dense(data)
    if is_pandas(dense):
        return pd.DataFrame(dense)
    if (array := np.asarray(dense)).dtype == object:
        try:
            array = np.where(pd.isna(array), np.nan, array).astype(float)
        except TypeError as error:
            raise InputTypeError(f"An array must hold numbers: {error}. Correct it.") from error
        except ValueError:
            pass  # text, which the forecaster takes or refuses
    return pd.DataFrame(array)


def in_fitted_order(X: pd.DataFrame, fitted: pd.Index) -> pd.DataFrame:
    """X with the `fitted` columns: by label, or by position where one side has no labels."""
    if X.columns.equals(fitted):
        return X
    if set(X.columns) == set(fitted):
        return X[fitted]
    if len(X.columns) == len(fitted) and (is_unlabelled(X.columns) or is_unlabelled(fitted)):
        return X.set_axis(fitted, axis=1)
    missing, unknown = fitted.difference(X.columns, False), X.columns.difference(fitted, False)
    raise ValueError(
        f"X has other columns than in fit. Missing: {listing(missing) or 'none'}. "
        f"Unknown: {listing(unknown) or 'none'}. Pass the fitted columns, in any order."
    )


def warn_if_labels_unused(estimator: Any, what: str, way_out: str) -> None:
    """The regions have no labels, so say if the estimator's geography has some."""
    for name, value in estimator.get_params(deep=True).items():
        if any(word in name for word in ("weights", "coords")) and _names_regions(value):
            warn(
                f"{what} arrived without region labels, so its columns are matched to {name} by "
                f"position, which is wrong if their orders differ. {way_out}",
                GeographyWarning,
            )
            return


def _names_regions(geography: Any) -> bool:
    if isinstance(geography, pd.DataFrame):
        has_text = not geography.select_dtypes(["object", "string", "category"]).empty
        return has_text or not is_unlabelled(geography.index)
    if isinstance(geography, Mapping):
        return not is_unlabelled(pd.Index(list(geography)))
    if isinstance(geography, list | tuple):  # pairs of neighbours
        return np.asarray(geography[:1]).dtype.kind in "OU"
    ids = getattr(geography, "unique_ids", getattr(geography, "id_order", ()))  # libpysal's
    return len(ids) > 0 and not is_unlabelled(pd.Index(ids))
