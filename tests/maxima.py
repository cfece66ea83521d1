"""The local panel's search for the highest maximum, against one from many random points."""

from unittest import mock

import numpy as np

from skspatial_ts.forecasters.spatial_panel import _likelihood, _neighbourhoods


def shortfalls(model, y):
    """For each distinct local fit, how much higher 200 more starts take the log-likelihood."""
    starts = np.random.default_rng(0).uniform([-0.95, -0.95, -0.8], [0.95, 0.95, 1.1], (200, 3))
    gaps = []

    def both(panel, log_det, all_starts):
        fit = _likelihood.fit_panel(panel, log_det, all_starts)
        gaps.extend(_likelihood.fit_panel(panel, log_det, True).loglik - fit.loglik)
        return fit

    with (
        mock.patch.object(_neighbourhoods, "fit_panel", both),
        mock.patch.object(_likelihood, "_SPREAD_STARTS", list(starts)),
    ):
        model.fit(y)
    return np.array(gaps)
