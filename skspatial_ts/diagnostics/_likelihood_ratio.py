"""The likelihood ratio test of two nested fits."""

import re
from typing import Any

import numpy as np
from scipy import stats

from .._checks import listing
from .._typing import FloatArray
from ..forecasters import LocalSpatialPanel
from ..forecasters.base._comparison import (
    LikelihoodRatio,
    comparable_logliks,
    on_same_cells,
    same_data,
    same_weights,
    training_sample,
)
from ..forecasters.base._linear import LinearForecaster
from ._regression import within_effects

# For each kind of effects, those that it has as special cases.
_NESTED_EFFECTS: dict[str | None, tuple[str | None, ...]] = {
    "twoway": ("region", "time", None),
    "region": (None,),
    "time": (None,),
    "random": (None,),
}
_USE_AIC = 'To compare models that are not nested, use InSampleGridSearch(scoring="aic").'


def likelihood_ratio(restricted: Any, full: Any) -> LikelihoodRatio:
    """Test a simpler fit against one that has it as a special case.

    Fits that cover different periods, as with different lags, are estimated again on those in
    common. A spatial error model counts as a special case of the Durbin model. No effects lie on
    the edge of random ones, which the p-value allows for. Like the likelihood, the test assumes
    errors of one variance, whatever `cov_type` is.

    Parameters
    ----------
    restricted, full : fitted linear forecasters
        Of one class, fitted to the same y with the same weights. Their order does not matter.

    Returns
    -------
    LikelihoodRatio
        `statistic`, `p_value` and `df`. A small p-value speaks for the full model.

    Examples
    --------
    >>> from skspatial_ts import STARIMA
    >>> from skspatial_ts.datasets import make_lattice, simulate_gstar
    >>> edges = make_lattice(4, 4).edges
    >>> y = simulate_gstar(edges, {"Wy.L2": 0.4}, 60, random_state=0)
    >>> test = likelihood_ratio(STARIMA(edges).fit(y), STARIMA(edges, lags=2).fit(y))
    >>> test.df, test.p_value < 0.01
    (2, True)
    """
    _check_comparable(restricted, full)
    fits = sorted(on_same_cells([restricted, full]), key=lambda fit: fit.n_params_)
    _check_nested(*fits)
    if (df := round(fits[1].n_params_ - fits[0].n_params_)) < 1:
        raise ValueError(f"The two fits have as many parameters as each other. {_USE_AIC}")
    simple, rich = comparable_logliks(fits)
    statistic = max(2 * float(rich - simple), 0.0)
    p_value = stats.chi2.sf(statistic, df)
    if [getattr(fit, "effects", "") for fit in fits] == [None, "random"]:
        # Half of the time, the effects' variance is estimated at zero and uses no freedom.
        on_edge = stats.chi2.sf(statistic, df - 1) if df > 1 else float(statistic == 0)
        p_value = (p_value + on_edge) / 2
    return LikelihoodRatio(statistic, float(p_value), df)


def _check_comparable(first: Any, second: Any) -> None:
    linear = isinstance(first, LinearForecaster) and not isinstance(first, LocalSpatialPanel)
    if not linear or type(first) is not type(second):
        raise ValueError(
            "likelihood_ratio needs two fits of one model with a likelihood, such as "
            f"DynamicSpatialPanel; got {type(first).__name__} and {type(second).__name__}."
        )
    for fit in (first, second):
        fit._require_one_variable("likelihood_ratio")
        if getattr(fit, "pooling", 0):
            raise ValueError("A pooled fit does not maximise the likelihood. Set pooling=0.")
    if not same_data(first, second):
        raise ValueError("The two fits differ in y, or in a covariate. Fit both to the same data.")
    if len({(s.transformation, *s.differences) for s in map(training_sample, (first, second))}) > 1:
        raise ValueError(f"The two fits differ in their transformation or differences. {_USE_AIC}")


def _check_nested(restricted: Any, full: Any) -> None:
    effects = [getattr(fit, "effects", None) for fit in (restricted, full)]
    if effects[0] != effects[1] and effects[0] not in _NESTED_EFFECTS.get(effects[1], ()):
        way_out = "Use hausman." if {"random", "region"} == set(effects) else _USE_AIC
        raise ValueError(f"effects={effects[0]!r} is no special case of {effects[1]!r}. {way_out}")
    wanted, given = _terms(restricted), _terms(full)
    covariates = training_sample(restricted).covariates()
    spatial = any(term.startswith("W") for term in wanted - covariates.keys())
    if spatial and not same_weights(restricted, full):
        raise ValueError(f"The two fits differ in their weights. {_USE_AIC}")
    names = set(full.coef_.axes[-1])
    # Effects absorb the intercept, and a flow model's spillover by season holds one for all.
    lacking = wanted - {"intercept"} - names - {re.sub(r"\.s\d+$", "", term) for term in given}
    lacking -= {name for name, x in covariates.items() if _absorbs(effects[1], x)}
    durbin_terms = {_spatial_lag_of(term) for term in wanted - {"We", "intercept"}}
    if "Wy" in given and durbin_terms <= names:  # which hold a spatial error as a special case
        lacking -= {"We"}
    if lacking:
        raise ValueError(f"The larger fit lacks {listing(sorted(lacking))}. {_USE_AIC}")


def _absorbs(effects: str | None, covariate: FloatArray) -> bool:
    within = within_effects(np.ones(covariate.shape, dtype=bool), effects)
    return not within.gram([covariate]).any()


def _terms(fit: Any) -> set[str]:
    return {term for term in fit.coef_.axes[-1] if fit.std_errors_.notna().get(term).any()}


def _spatial_lag_of(term: str) -> str:
    return f"W{term}" if term.startswith("y.L") else f"W.{term}"
