"""Read tables and neighbours as people save them."""

from ._flows import read_flows
from ._panel import read_panel
from ._weights import read_weights

__all__ = ["read_flows", "read_panel", "read_weights"]
