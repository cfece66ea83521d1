"""pandas' objects, sparse matrices and horizons as dicts of arrays, and back.

Their own pickles name private classes that change between versions, and under pandas 3 text needs
pyarrow if it was written with it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sktime.forecasting.base import ForecastingHorizon

Fields = dict[str, Any]


def _pack_values(data: pd.Series | pd.Index) -> Fields:
    dtype = data.dtype
    if isinstance(dtype, pd.PeriodDtype):
        return {"values": data.array.astype("int64"), "dtype": "period", "detail": dtype.freq}
    if isinstance(dtype, pd.DatetimeTZDtype):
        # A zone's name loads anywhere, where its object may need pytz.
        zone = getattr(dtype.tz, "key", None) or getattr(dtype.tz, "zone", None) or dtype.tz
        return {"values": np.asarray(data.array.tz_convert(None)), "dtype": "tz", "detail": zone}
    if isinstance(dtype, pd.CategoricalDtype):
        detail = dtype.categories, dtype.ordered
        return {"values": data.array.codes, "dtype": "category", "detail": detail}
    if isinstance(dtype, np.dtype):
        return {"values": data.to_numpy(), "dtype": dtype.str}
    if isinstance(dtype, pd.StringDtype | pd.ArrowDtype) or dtype.kind in "biuf":
        return {"values": data.to_numpy(dtype=object, na_value=None), "dtype": dtype.name}
    return {"values": data.array, "dtype": None}  # another library's, such as geometry


def _unpack_values(values: Any, dtype: str | None, detail: Any = None) -> pd.Series:
    if dtype == "period":
        return pd.Series(pd.PeriodIndex.from_ordinals(values, freq=detail))
    if dtype == "tz":
        return pd.Series(values).dt.tz_localize("UTC").dt.tz_convert(detail)
    if dtype == "category":
        return pd.Series(pd.Categorical.from_codes(values, *detail))
    try:
        return pd.Series(values, dtype=object if dtype == "|O" else dtype, copy=True)
    except (ImportError, NameError, TypeError, NotImplementedError):  # Arrow types without pyarrow
        return pd.Series(values.tolist())


def _pack_index(index: pd.Index) -> Fields:
    spaced = isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex)
    return {"data": _pack_values(index), "name": index.name, "freq": index.freq if spaced else None}


def _unpack_index(data: Fields, name: Any, freq: Any) -> pd.Index:
    values = _unpack_values(**data)
    index = pd.Index(values, values.dtype, name=name, tupleize_cols=False)
    return index if freq is None else type(index)(index, freq=freq)


def _pack_frame(frame: pd.DataFrame) -> Fields:
    dtypes = set(frame.dtypes)
    # One block, as a column apiece is slow for a wide panel.
    uniform = len(dtypes) == 1 and all(isinstance(d, np.dtype) and d.kind in "biuf" for d in dtypes)
    data = frame.to_numpy() if uniform else [_pack_values(column) for _, column in frame.items()]
    return {"data": data, "index": frame.index, "columns": frame.columns, "attrs": frame.attrs}


def _unpack_frame(data: Any, index: pd.Index, columns: pd.Index, attrs: Fields) -> pd.DataFrame:
    if isinstance(data, list):
        data = {place: _unpack_values(**column) for place, column in enumerate(data)}
    frame = pd.DataFrame(data, pd.RangeIndex(len(index)), copy=True)
    frame.index, frame.columns, frame.attrs = index, columns, attrs
    return frame


def _pack_offset(offset: pd.DateOffset) -> Fields:
    # A business calendar cannot be pickled, and follows from the holidays and the week mask.
    options = {key: value for key, value in offset.kwds.items() if key != "calendar"}
    if offset.normalize:
        options["normalize"] = True
    return {"name": type(offset).__name__, "n": offset.n, "options": options}


def _attributes(*names: str) -> Callable[[Any], Fields]:
    return lambda value: {name: getattr(value, name) for name in names}


_INDEXES = pd.Index, pd.PeriodIndex, pd.DatetimeIndex, pd.TimedeltaIndex, pd.CategoricalIndex
_OFFSETS = [cls for cls in vars(pd.offsets).values() if isinstance(cls, type)]

# By exact type: a subclass, such as a GeoDataFrame, is stored as it is.
PACKERS: dict[type, tuple[str, Callable[[Any], Fields]]] = {
    **dict.fromkeys(_INDEXES, ("index", _pack_index)),
    **dict.fromkeys(_OFFSETS, ("offset", _pack_offset)),
    pd.RangeIndex: ("range index", _attributes("start", "stop", "step", "name")),
    pd.MultiIndex: (
        "multi-index",
        lambda i: {"levels": list(i.levels), "codes": list(i.codes), "names": list(i.names)},
    ),
    pd.Series: ("series", lambda s: {"data": _pack_values(s), "index": s.index, "name": s.name}),
    pd.DataFrame: ("frame", _pack_frame),
    pd.Period: ("period", _attributes("ordinal", "freq")),
    pd.Timestamp: (
        "timestamp",
        lambda time: _pack_values(pd.DatetimeIndex([time]).as_unit(time.unit)),
    ),
    sparse.csr_array: ("sparse", _attributes("data", "indices", "indptr", "shape")),
    ForecastingHorizon: (
        "horizon",
        lambda fh: {"values": fh.to_pandas(), "is_relative": fh.is_relative},
    ),
}
UNPACKERS: dict[str, Callable[..., Any]] = {
    "index": _unpack_index,
    "offset": lambda name, n, options: getattr(pd.offsets, name)(n, **options),
    "range index": pd.RangeIndex,
    "multi-index": pd.MultiIndex,
    "series": lambda data, index, name: _unpack_values(**data).set_axis(index).rename(name),
    "frame": _unpack_frame,
    "period": pd.Period,
    "timestamp": lambda **fields: _unpack_values(**fields).iloc[0],
    "sparse": lambda data, indices, indptr, shape: sparse.csr_array((data, indices, indptr), shape),
    "horizon": ForecastingHorizon,
    "dtype kind": lambda value: value,
}
