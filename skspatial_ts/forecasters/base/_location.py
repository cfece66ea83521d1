"""From a model's point forecasts to the centre of its distribution."""

import numpy as np

from ..._typing import FloatArray
from ...panel._transformation import untransform


def on_scale_of_y(
    location: FloatArray, transformation: str | None
) -> tuple[FloatArray, float | None]:
    """The medians, before any floor; and what is added to y under the log, if there is one."""
    if transformation == "log1p":
        return np.where(
            location < 0, np.expm1(location.clip(max=0)), untransform(location, "log1p")
        ), 1.0
    return untransform(location, transformation), None if transformation is None else 0.0


def check_finite(values: FloatArray) -> FloatArray:
    if not np.isfinite(values).all():
        raise ValueError(
            "The forecast overflows, because the fitted model is explosive. "
            "Shorten fh, or fit on differences (d=1)."
        )
    return values
