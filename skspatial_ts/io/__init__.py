"""Read tables and neighbours as people save them."""

from ._covariates import read_covariates
from ._readers import inspect, read_flows, read_panel
from ._reading import Reading
from .weights._reader import read_weights

__all__ = ["Reading", "inspect", "read_covariates", "read_flows", "read_panel", "read_weights"]
