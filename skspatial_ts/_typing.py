"""Names for the types that recur. Shapes are stated where an array is used."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd
    from scipy.sparse import sparray
    from sktime.base import BaseObject
    from sktime.forecasting.base import ForecastingHorizon

FloatArray: TypeAlias = NDArray[np.floating[Any]]
IntArray: TypeAlias = NDArray[np.integer[Any]]
BoolArray: TypeAlias = NDArray[np.bool_]
AnyArray: TypeAlias = NDArray[Any]  # for code that only moves cells about
ComplexArray: TypeAlias = NDArray[np.inexact[Any]]
ObjectArray: TypeAlias = NDArray[np.object_]

SeriesOrFrame: TypeAlias = Union["pd.Series", "pd.DataFrame"]
PanelLike: TypeAlias = SeriesOrFrame | FloatArray  # wide or long
HorizonLike: TypeAlias = Union[int, Sequence[int], IntArray, "pd.Index", "ForecastingHorizon", None]
WeightsLike: TypeAlias = Union[
    "BaseObject", "pd.DataFrame", "sparray", Mapping[Any, Any], Sequence[Any], FloatArray, None
]
Seed: TypeAlias = int | np.random.Generator | None
