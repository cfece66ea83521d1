"""The covariance of all coefficients, which is too large to keep and so is computed on request."""

import numpy as np
import pandas as pd

from ..._checks import MEMORY_LIMIT, UnavailableError
from ..._typing import FloatArray
from ._comparison import refitted
from ._linear import LinearForecaster


class JointLinearForecaster(LinearForecaster):
    """A linear model whose `_estimate` also tells how its coefficients vary together."""

    _wants_covariance = False  # true only in the copy that `coef_covariance_` estimates

    @property
    def coef_covariance_(self) -> pd.DataFrame:
        """By term, or (region, term), on both axes. Its diagonal is ``std_errors_**2``."""
        errors = self.std_errors_
        if 8 * errors.size**2 > MEMORY_LIMIT // 4:  # it is copied on the way
            raise UnavailableError(
                f"The covariance of {errors.size:,} coefficients is too large to hold. Use "
                "std_errors_, or fit the regions that you want to compare."
            )
        twin = refitted(self, _wants_covariance=True)
        if not twin.std_errors_.isna().equals(errors.isna()):
            raise UnavailableError(
                "Estimating this model again keeps other terms, as it may after an upgrade, so "
                "their covariance is unknown. Fit it again."
            )
        # Only the correlations are the copy's, as a large SUR's standard errors are approximate,
        # and an earlier release's may differ. An exact fit correlates with nothing.
        errors = errors.stack(future_stack=True) if errors.ndim == 2 else errors
        covariance, wanted = twin._joint_covariance, errors.to_numpy()
        own = np.sqrt(np.abs(covariance.diagonal()))
        ratio = wanted / np.where(own > 0, own, np.inf)
        covariance = covariance * ratio * ratio[:, None]
        np.fill_diagonal(covariance, wanted**2)
        return pd.DataFrame(covariance, errors.index, errors.index, copy=False)

    def _offer_covariance(self, covariance: FloatArray | None) -> None:
        """In the order of `coef_`, row by row. It may be None unless `_wants_covariance`."""
        if self._wants_covariance:
            self._joint_covariance = covariance
