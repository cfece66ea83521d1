"""The base of forecasters that are built around another of ours."""

from typing import Any

import pandas as pd

from ..._typing import IntArray
from ...panel._panel import Panel
from ...panel._sample import Sample
from ._forecaster import PanelForecaster
from ._groups import GroupsLike


class Wrapper(PanelForecaster):
    """It reads covariates and groups as its `forecaster` does."""

    forecaster: Any
    _for_others = ""  # the advice to those who pass another library's

    def _inner(self) -> PanelForecaster:
        if not isinstance(self.forecaster, PanelForecaster):
            raise ValueError(
                f"{type(self).__name__} takes a skspatial_ts forecaster, not {self.forecaster!r}. "
                f"For others, see {self._for_others}."
            )
        return self.forecaster

    def _align_covariate(
        self, regions: pd.Index, labels: pd.Index, name: str
    ) -> dict[str, IntArray]:
        return self._inner()._align_covariate(regions, labels, name)

    def _group_labels(self, groups: GroupsLike, regions: pd.Index) -> pd.Index:
        return self._inner()._group_labels(groups, regions)

    def _past_covariates(self) -> list[str]:
        return self._inner()._past_covariates()

    def _learns_from(self, longer: Panel) -> bool:
        return self._inner()._learns_from(longer)

    def _links_variables(self) -> bool:
        return self._inner()._links_variables()

    def _own_groups(self) -> Any:
        return self._inner()._own_groups()

    def _idle_covariates(self, sample: Sample) -> list[str]:
        return []  # the forecaster itself has named them
