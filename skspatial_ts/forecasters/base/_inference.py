"""Coefficients, their standard errors and the tables made of them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from ..._checks import check_number, listing
from ..._summary import number
from ..._typing import FloatArray
from ...panel._sample import Sample
from ._joint import JointForecaster

MOST_ROWS = 60


class ParametricForecaster(JointForecaster):
    """A forecaster with coefficients, shared by all regions or a row for each."""

    def coef_table(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each term, or (region, term): estimate, test and confidence interval.

        The columns are `coef`, `std_error`, `statistic`, `p_value`, `lower` and `upper`. A term
        that was left out has a coefficient of 0 and NaN in the rest.
        """
        self.check_is_fitted()
        check_number("level", level, 0, 1, strict=True)
        if len(self._by_variable) > 1:
            tables = {name: part.coef_table(level) for name, part in self.forecasters_.items()}
            return pd.concat(tables, names=["variable"])
        coef, errors = self.coef_, self.std_errors_
        if isinstance(coef, pd.DataFrame):
            coef, errors = coef.stack(future_stack=True), errors.stack(future_stack=True)
        dof = np.repeat(self._test_dof, len(coef) // len(self._test_dof))
        return inference_table(coef, errors, dof, level)

    def _record_coefficients(
        self,
        sample: Sample,
        terms: Sequence[str],
        coef: FloatArray,
        std_errors: FloatArray,
        test_dof: FloatArray | float = np.inf,
    ) -> None:
        """Label arrays (terms,) or (regions, terms); NaN marks the error of a term left out."""
        names = pd.Index(terms, name="term", dtype=str)
        if names.has_duplicates:
            clash = listing(names[names.duplicated()])
            raise ValueError(
                f"X has a covariate named like a term of the model ({clash}). Rename it."
            )
        if coef.ndim == 1:
            self.coef_ = pd.Series(coef, names, name="coef")
            self.std_errors_ = pd.Series(std_errors, names, name="std_error")
        else:
            self.coef_ = pd.DataFrame(coef, sample.regions, names)
            self.std_errors_ = pd.DataFrame(std_errors, sample.regions, names)
        self._test_dof = np.atleast_1d(test_dof)

    def _record_likelihood(self, loglik: float, n_params: float, n_obs: int) -> None:
        self.loglik_, self.n_params_, self.n_obs_ = float(loglik), float(n_params), int(n_obs)
        self.aic_ = float(2 * n_params - 2 * loglik)
        self.bic_ = float(np.log(max(n_obs, 1)) * n_params - 2 * loglik)

    def _note_dropped(self) -> None:
        """Report the terms that no region could estimate."""
        errors = np.atleast_2d(self.std_errors_.to_numpy())
        dropped = self.coef_.axes[-1][np.isnan(errors).all(axis=0)]
        if len(dropped):
            self._notes.append(
                f"Dropped, for want of links or of variation of their own: {listing(dropped, 20)}."
            )

    def _summary_parts(self) -> tuple[dict[str, str], dict[str, pd.DataFrame]]:
        facts = {
            "Observations": f"{self.n_obs_:,}",
            "Parameters": f"{round(self.n_params_, 1):,g}",
            "Log-likelihood": f"{self.loglik_:,.3f}",
            "AIC": f"{self.aic_:,.3f}",
            "BIC": f"{self.bic_:,.3f}",
        }
        return facts, self._coefficient_tables() if self.coef_.size else {}

    def _coefficient_tables(self) -> dict[str, pd.DataFrame]:
        if isinstance(self.coef_, pd.Series):
            table = self.coef_table()
            shown = table.map(number).assign(coef=starred(table))
            shown["p_value"] = table["p_value"].map(lambda p: "-" if np.isnan(p) else f"{p:.4f}")
            shown.columns = ["coef", "std. error", "z", "p", "2.5%", "97.5%"]
            return {"Coefficients (*** p < 0.01, ** p < 0.05, * p < 0.1)": shown}
        if len(self.coef_) > MOST_ROWS:
            spread = self.coef_.where(self.std_errors_.notna()).describe().T.astype({"count": int})
            return {"Coefficients across regions (all are in coef_table())": spread}
        cells = with_errors(self.coef_table()).to_numpy().reshape(self.coef_.shape)
        shown = pd.DataFrame(cells, self.coef_.index, self.coef_.columns)
        caption = "Coefficients (standard errors; *** p < 0.01, ** p < 0.05, * p < 0.1)"
        return {caption: shown.T if shown.shape[1] > max(len(shown), 4) else shown}


def inference_table(
    coef: pd.Series, errors: pd.Series, dof: FloatArray | float, level: float
) -> pd.DataFrame:
    """t tests and intervals; infinite `dof` makes them z tests."""
    statistic = coef / errors
    margin = special.stdtrit(np.minimum(dof, 1e10), (1 + level) / 2) * errors
    columns = {
        "coef": coef,
        "std_error": errors,
        "statistic": statistic,
        "p_value": 2 * special.stdtr(dof, -np.abs(statistic)),
        "lower": coef - margin,
        "upper": coef + margin,
    }
    return pd.DataFrame(columns)


def starred(table: pd.DataFrame) -> pd.Series:
    """The estimates of a `coef_table`, with stars padded to keep the digits aligned."""
    count = sum((table["p_value"] < level).astype(int) for level in (0.1, 0.05, 0.01))
    stars = pd.Series(count).map(lambda n: ("*" * n).ljust(3))
    return table["coef"].where(table["std_error"].notna()).map(number) + stars


def with_errors(table: pd.DataFrame) -> pd.Series:
    """Cells like "0.1608*** (0.0216)"."""
    cells = starred(table) + " (" + table["std_error"].map(number) + ")"
    return cells.where(table["std_error"].notna(), "-")
