"""Sparse matrices and polars as arrays and pandas."""

from typing import Any

import pandas as pd
from scipy import sparse

from .._checks import check_memory
from .._typing import SeriesOrFrame


def is_polars(data: Any) -> bool:
    return type(data).__module__.partition(".")[0] == "polars"


def as_dense(data: Any) -> Any:
    """A sparse matrix as an array, and polars as pandas. Anything else stays as it is."""
    if sparse.issparse(data):
        check_memory(
            data.shape[0] * data.shape[1], "The sparse X, made dense,", "Use fewer columns."
        )
        return data.toarray()
    if not is_polars(data):
        return data
    data = data.collect() if hasattr(data, "collect") else data
    # Column by column, because polars' own to_pandas needs pyarrow.
    if hasattr(data, "columns"):
        return pd.DataFrame({name: data[name].to_numpy() for name in data.columns})
    return pd.Series(data.to_numpy(), name=data.name)


def as_pandas(data: Any) -> SeriesOrFrame:
    """A polars frame's one column of dates becomes the index."""
    dense = as_dense(data)
    dates = dense.select_dtypes("datetime").columns if is_polars(data) and dense.ndim == 2 else []
    if len(dates) == 1:
        return dense.set_index(dates[0])
    return dense if isinstance(dense, pd.Series | pd.DataFrame) else pd.DataFrame(dense)
