"""Five real panels, downloads of more, and seeded simulators with a known truth."""

from ._bundled import load_canada_migration, load_chickenpox, load_eu_nights, load_europe_arrivals
from ._counts import simulate_counts
from ._fetch import fetch_eurostat, fetch_world_bank
from ._flows import simulate_flows
from ._simulate import make_lattice, simulate_gstar, simulate_spatial_panel
from ._us_income import load_us_income

__all__ = [
    "fetch_eurostat",
    "fetch_world_bank",
    "load_canada_migration",
    "load_chickenpox",
    "load_eu_nights",
    "load_europe_arrivals",
    "load_us_income",
    "make_lattice",
    "simulate_counts",
    "simulate_flows",
    "simulate_gstar",
    "simulate_spatial_panel",
]
