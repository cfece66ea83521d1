"""What the publishers' systems of region codes say of a region. The facts are in codes.toml."""

from ._levels import NUTS, group_codes, nuts_codes, parent_codes

__all__ = ["NUTS", "group_codes", "nuts_codes", "parent_codes"]
