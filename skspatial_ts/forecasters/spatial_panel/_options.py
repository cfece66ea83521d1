"""The effects and covariances on offer, and why some do not go together."""

from typing import Any

from ..._checks import check_choice, check_flags, check_integer, counted
from ...panel._sample import Sample

EFFECTS = {
    "region": "fixed, by region",
    "twoway": "fixed, by region and period",
    "time": "fixed, by period",
    "random": "random, by region",
    None: "none",
}
COVARIANCES = {
    "classical": "classical",
    "robust": "clustered by region",
    "driscoll-kraay": "Driscoll-Kraay",
}
_FEWEST_REGIONS = 3  # that can show a variance between them, beside their mean


def check_options(model: Any, sample: Sample) -> None:
    check_choice("effects", model.effects, list(EFFECTS))
    check_choice("cov_type", model.cov_type, list(COVARIANCES))
    check_flags(bias_correction=model.bias_correction)
    random, clustered = model.effects == "random", model.cov_type == "robust"
    if model.cov_lags is not None:
        check_integer("cov_lags", model.cov_lags)
        if model.cov_type != "driscoll-kraay":
            raise ValueError(
                'cov_lags has no effect here. Set cov_type="driscoll-kraay", or drop it.'
            )
    if model.bias_correction and model.effects not in ("region", "twoway"):
        raise ValueError(
            f"bias_correction removes a bias that fixed effects by region cause, and "
            f'effects={model.effects!r} has none. Drop it, or use effects="region".'
        )
    if model.bias_correction and (model.spatial_error or model.serial_error):
        raise ValueError(
            "bias_correction is derived for a model without error terms. "
            "Set spatial_error=False and serial_error=False."
        )
    if random and model.cov_type == "driscoll-kraay":
        raise ValueError(
            "Driscoll-Kraay errors need correlations that fade with time, and a random effect "
            'never does. Use cov_type="robust", or effects="region".'
        )
    if random and clustered and model.spatial_error:
        raise ValueError(
            "Clustered errors need independent regions, and the spatial error's filter mixes their "
            'random effects. Set spatial_error=False, or use effects="region".'
        )
    if (random or clustered) and sample.size < _FEWEST_REGIONS:
        option = 'effects="random"' if random else 'cov_type="robust"'
        raise ValueError(
            f"{option} measures how regions differ, which is not identified from "
            f"{counted(sample.size, 'region')}. Add regions, or leave it at its default."
        )
