"""Simulated panels that several families' tests share."""

from skspatial_ts.datasets import make_lattice, simulate_gstar

EDGES = make_lattice(5, 6).edges


def noise(periods, seed=0, **options):
    return simulate_gstar(EDGES, options.pop("coef", {}), periods, random_state=seed, **options)
