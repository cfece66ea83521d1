"""The scales on which a model can work."""

import numpy as np

from .._checks import check_choice, counted, listing
from .._typing import FloatArray
from ._panel import Panel

_LARGEST_LOG = 300.0  # keeps an explosive forecast, and its square, finite


def transform(panel: Panel, transformation: str | None) -> FloatArray:
    check_choice("transformation", transformation, (None, "log", "log1p"))
    values = panel.values
    if transformation is None:
        return values
    bad = values <= 0 if transformation == "log" else values < 0
    if bad.any():
        row = int(bad.any(axis=1).argmax())
        count, zeros = int(bad[row].sum()), not (values < 0).any()
        raise ValueError(
            f'transformation="{transformation}" needs '
            f"{'positive' if transformation == 'log' else 'non-negative'} values, but "
            f"{counted(count, 'region')} {'is' if count == 1 else 'are'} "
            f"{'0' if zeros else 'at or below 0'} in {panel.calendar.label(row)} "
            f"({listing(panel.regions[bad[row]])}). "
            f"""Use transformation={'"log1p"' if zeros else "None"}."""
        )
    return np.log(values) if transformation == "log" else np.log1p(values)


def untransform(values: FloatArray, transformation: str | None) -> FloatArray:
    """Back to the scale of y. Under "log1p", y cannot be negative, so nor is the result."""
    if transformation is None:
        return values
    values = np.minimum(values, _LARGEST_LOG)
    if transformation == "log":
        return np.exp(values) * (values > -_LARGEST_LOG * 2)
    return np.expm1(np.maximum(values, 0))
