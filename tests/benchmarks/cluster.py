"""A long job on two Dask workers, against the same job in one process."""

import joblib
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal
from sktime.split import ExpandingWindowSplitter

from skspatial_ts import AutoSpatial
from skspatial_ts.evaluation import backtest

from .. import shared
from .measure import compare, timed


def run():
    y, model = shared.panel("australia_tourism"), AutoSpatial(shared.edges("australia_tourism"))

    def job(first=40):
        return backtest(
            model, y, ExpandingWindowSplitter([1, 2, 3, 4], first), verbose=False
        ).forecasts

    serial, alone = timed(job)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        job(73)  # the workers import the package once
        spread, together = timed(job)
    assert_frame_equal(spread, serial)
    compare("A backtest of 37 origins on two workers", together, "one process", alone, 1.6)
