"""The local calibration and a fit on 3,101 counties, against spreg."""

import numpy as np
from libpysal.weights import W, full2W
from numpy.testing import assert_allclose

from skspatial_ts import DynamicSpatialPanel, LocalSpatialPanel
from skspatial_ts.weights import KNN

from .. import shared
from ..literal import spreg_lag
from .measure import compare, timed

PLAIN = {"spatial_error": False, "serial_error": False}


def calibration():
    y, coords = shared.panel("europe_arrivals")[:"2012"], shared.coords("europe_arrivals")
    model, ours = timed(lambda: LocalSpatialPanel(coords, transformation="log").fit(y))
    seconds = []
    for row in model.cv_results_.sample(60, random_state=0).itertuples():
        near = KNN(coords, row.bandwidth).to_frame(y).loc[row.region]
        z, weights = np.log(y[[row.region, *near.index[near > 0]]]), KNN(coords, row.k)
        w = full2W(weights.to_frame(z).to_numpy())
        (coef, _), elapsed = timed(lambda z=z, w=w: spreg_lag(z.to_numpy(), w))
        assert_allclose(DynamicSpatialPanel(weights, **PLAIN).fit(z).coef_, coef, atol=1e-5)
        seconds.append(elapsed)
    fits = len(model.cv_results_)
    compare(f"Local calibration, {fits:,} fits", ours, "spreg", np.mean(seconds) * fits, 15)


def counties():
    y, edges = shared.panel("us_county_unemployment"), shared.edges("us_county_unemployment")
    neighbors = dict.fromkeys(y.columns, ()) | edges.groupby("source")["target"].agg(list).to_dict()
    w = W(neighbors, id_order=list(y.columns), silence_warnings=True)
    w.transform = "r"
    model, ours = timed(lambda: DynamicSpatialPanel(edges, **PLAIN).fit(y), 3)
    (coef, _), theirs = timed(lambda: spreg_lag(y.to_numpy(), w))
    assert_allclose(model.coef_, coef, atol=1e-5)
    compare("3,101 counties, with standard errors", ours, "spreg", theirs, 30)


def run():
    calibration()
    counties()
