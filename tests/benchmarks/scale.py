"""Time and peak memory of a fit with 6-step intervals, each in a process of its own."""

import numpy as np

from skspatial_ts import GSTAR, STARIMA, AutoSpatial, DynamicSpatialPanel
from skspatial_ts.datasets import make_lattice, simulate_spatial_panel

from .measure import in_fresh_process, timed

PLAIN = {"spatial_error": False, "serial_error": False}
MODELS = {
    "GSTAR": GSTAR,
    "GSTAR, Uniform": lambda _: GSTAR(),
    "GSTAR, SUR": lambda edges: GSTAR(edges, method="sur"),
    "STARIMA": lambda edges: STARIMA(edges, ma_lags=1),
    "DynamicSpatialPanel": lambda edges: DynamicSpatialPanel(edges, **PLAIN),
    "DynamicSpatialPanel, Uniform": lambda _: DynamicSpatialPanel(**PLAIN),
    "DynamicSpatialPanel, all terms": DynamicSpatialPanel,
    "AutoSpatial": AutoSpatial,
}
GROWTH_TARGETS = {"GSTAR": 15, "DynamicSpatialPanel": 30}


def job(name, rows, columns, periods):
    edges = make_lattice(rows, columns).edges
    truth = {"Wy": 0.3, "y.L1": 0.4, "Wy.L1": 0.1}
    y = simulate_spatial_panel(
        edges, truth, periods, freq="D" if periods > 60 else "Y", random_state=0
    )
    model = MODELS[name](edges)
    bounds, seconds = timed(
        lambda: model.fit(y).predict_interval(range(1, 7)),
        3 if y.size < 1e6 and name in GROWTH_TARGETS else 1,
    )
    assert np.isfinite(bounds.to_numpy()).all()
    if name == "DynamicSpatialPanel":
        assert abs(model.coef_["Wy"] - truth["Wy"]) < 0.01
    return seconds


def run(names=MODELS):
    print("| model | 10,000 x 60 | 100,000 x 60 | growth | 12,710 x 2,280 |\n" + "| --- " * 5 + "|")
    for name in names:
        sizes = (100, 100, 60), (250, 400, 60), (82, 155, 2280)
        results = [in_fresh_process(job, name, *size) for size in sizes]
        small, large, long = (
            f"{seconds:.2f} s, {gigabytes:.1f} GB" for seconds, gigabytes in results
        )
        target = f" (target {GROWTH_TARGETS[name]})" if name in GROWTH_TARGETS else ""
        growth = f"{results[1][0] / results[0][0]:.1f}{target}"
        print(f"| {name} | {small} | {large} | {growth} | {long} |", flush=True)
