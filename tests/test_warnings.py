"""Each cause has its class, and a warning points at the user's line, however deep it arose."""

import numpy as np
import pytest
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sktime.split import ExpandingWindowSplitter

from skspatial_ts import GSTAR, ForecastRegressor
from skspatial_ts.evaluation import backtest
from skspatial_ts.exceptions import ConvergenceWarning, DataWarning, GeographyWarning

CALLS = {
    "fit": lambda model, y: model.fit(y),
    "backtest": lambda model, y: backtest(model, y, ExpandingWindowSplitter([1], 70)),
    "pipeline": lambda model, y: cross_val_score(
        make_pipeline(ForecastRegressor(model)), y[[]], y, cv=TimeSeriesSplit(2, test_size=2)
    ),
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("category", [DataWarning, GeographyWarning, ConvergenceWarning])
def test_class_and_line(y, lattice, category, call):
    edges = lattice.edges
    if category is DataWarning:
        y.iloc[2:, 0] = np.nan
    elif category is GeographyWarning:
        edges = edges[(edges != "r00").all(axis=1)]
    else:
        y = y.mul(1.2 ** np.arange(len(y)), axis=0)
    with pytest.warns(UserWarning) as caught:
        CALLS[call](GSTAR(edges), y)
    ours = [w for w in caught if w.category.__module__.startswith("skspatial_ts")]
    assert {(w.category, w.filename) for w in ours} == {(category, __file__)}
