import pytest

from skspatial_ts.datasets import simulate_counts

TRUTH = {"const": 1.0, "sin1": 0.3, "cos1": 0.6, "y.L1": 0.4, "Wy.L1": 0.25, "psi": 0.2}


@pytest.fixture
def y(lattice):
    """Weekly counts whose regions differ in level."""
    levels = [0.2 * place - 0.5 for place in range(12)]
    return simulate_counts(lattice.edges, TRUTH | {"const": levels}, 130, random_state=1).astype(
        float
    )
