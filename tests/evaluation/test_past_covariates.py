"""A backtest keeps the future of past-only covariates from the forecasters."""

import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.compose import ForecastX

from skspatial_ts import GSTAR, AutoSpatial
from skspatial_ts.evaluation import backtest
from skspatial_ts.exceptions import DataWarning

from ..forecasters.auto.test_covariates import PAST, as_long, as_X, led


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize(
    "model",
    [AutoSpatial(**PAST), ForecastX(GSTAR(D=1), GSTAR(spatial_order=0), columns=["bookings"])],
    ids=type,
)
def test_the_values_after_an_origin_change_nothing(model, long):
    y, x, _ = led()
    y, wrong = y + 5 * x, x.copy()
    wrong.iloc[-2:] += 100
    forecasts = [
        backtest(model, *data[:1], 1, data[1], fh=[1, 2]).forecasts["forecast"]
        for one in (x, wrong)
        for data in [(as_long(y=y), as_long(bookings=one)) if long else (y, as_X(one))]
    ]
    assert_allclose(*forecasts)


def test_a_rival_that_would_be_given_the_future_is_named():
    y, x, _ = led()
    with pytest.warns(DataWarning, match="GSTAR will be given the true future of bookings"):
        backtest([AutoSpatial(**PAST), GSTAR()], y, 1, as_X(x))
