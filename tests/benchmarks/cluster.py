"""Long jobs on two Dask workers, against the same in one process."""

import joblib
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal
from sktime.split import ExpandingWindowSplitter

from skspatial_ts import AutoSpatial
from skspatial_ts.datasets import make_lattice, simulate_gstar
from skspatial_ts.evaluation import backtest

from .. import shared
from .measure import compare, timed


def run():
    y, model = shared.panel("australia_tourism"), AutoSpatial(shared.edges("australia_tourism"))
    edges = make_lattice(250, 400).edges
    large = 20 + simulate_gstar(edges, {"y.L1": 0.4, "Wy.L1": 0.3}, 60, freq="Y", random_state=0)

    def origins(first=16):
        cv = ExpandingWindowSplitter([1, 2, 3, 4], first)
        return backtest(model, y, cv, verbose=False).forecasts

    def regions():
        return AutoSpatial(edges, verbose=False).fit(large).predict_interval(range(1, 7))

    jobs = {"A backtest of 61 origins": origins, "AutoSpatial on 100,000 regions": regions}
    serial = {name: timed(job) for name, job in jobs.items()}
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        origins(73)  # the workers import the package once
        for name, job in jobs.items():
            (expected, alone), (result, together) = serial[name], timed(job)
            assert_frame_equal(result, expected)
            compare(f"{name}, on two workers", together, "one process", alone, 1.6)
