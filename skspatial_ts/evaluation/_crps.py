"""The continuous ranked probability score."""

from typing import Any

import numpy as np

from .._typing import FloatArray


def crps_ensemble(actual: Any, members: Any) -> FloatArray:
    """``E|X - y| - E|X - X'| / 2`` for equally likely forecasts X along the last axis of `members`.

    For a distribution, pass its quantiles at the midpoints of equal slices of probability.

    Examples
    --------
    >>> float(crps_ensemble(2.0, [1.0, 3.0]))
    0.5
    """
    members = np.sort(np.asarray(members, dtype=float), axis=-1)
    errors, count = members - np.asarray(actual, dtype=float)[..., None], members.shape[-1]
    return 2 * np.mean(errors * ((errors > 0) - (np.arange(count) + 0.5) / count), axis=-1)
