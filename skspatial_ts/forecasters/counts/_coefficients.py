"""The fitted parameters as named terms."""

import numpy as np

from ..._typing import BoolArray, FloatArray
from ._estimation import Fit, covariance
from ._form import Form
from ._mean import wave_names


def coefficients(
    fit: Fit, form: Form, covariates: list[str], units: FloatArray
) -> tuple[list[str], FloatArray, FloatArray, BoolArray]:
    """The terms as users know them: names, values, delta-method errors, and which are positive."""
    design, (shared, _, psi) = fit.objective.design, fit.point
    each, blocks, parts = np.eye(len(shared) + 1), design.blocks, len(design.seasons)
    places = iter(range(blocks[parts - 1].stop, len(shared)))
    slopes = [each[next(places)] / sd if sd < np.inf else 0 * each[0] for sd in units[1]]
    endemic = list(each[blocks[0]])
    if form.pooling != 0:
        endemic[0] = endemic[0] - sum(x * mean for x, mean in zip(slopes, units[0], strict=True))
    names = ["const"] * (form.pooling != 0) + wave_names(form.harmonics, form.period) + covariates
    # By term: its value, its gradient, and whether those are of its log.
    rows = [
        (name, x[:-1] @ shared, x, False) for name, x in zip(names, endemic + slopes, strict=True)
    ]
    weights, ranks = design.shape_of(shared)[1], np.arange(len(form.lags))
    slope = each[next(places)] if len(form.lags) > 1 else 0
    waves = wave_names(form.epidemic_harmonics, form.period)
    for source, block in zip(("y", "Wy"), blocks[1:parts], strict=False):
        for lag, weight, rank in zip(form.lags, weights, ranks - ranks @ weights, strict=True):
            value = np.exp(shared[block.start]) * weight
            rows.append((f"{source}.L{lag}", value, each[block.start] + rank * slope, True))
        for place, name in enumerate(waves, block.start + 1):
            rows.append((f"{source}.{name}", shared[place], each[place], False))
    if form.decay is None:
        rows.append(("decay", np.exp(shared[-1]), each[-2], True))
    rows.append(("psi", psi, each[-1] * (psi > 0), True))

    terms, coef, gradients, positive = map(np.array, zip(*rows, strict=True))
    variances = np.sum(gradients @ covariance(fit.objective, fit.point) * gradients, axis=1)
    errors = np.where(gradients.any(axis=1), np.sqrt(variances.clip(0)), np.nan)
    return terms.tolist(), coef, errors * np.where(positive, coef, 1), positive
