import pytest
from sktime.utils import check_estimator

import skspatial_ts.forecasters

# Each takes half a minute, so the quick tests run those of one model.
NAMES = [
    pytest.param(name, marks=() if name == "GSTAR" else pytest.mark.slow)
    for name in skspatial_ts.forecasters.__all__
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", NAMES)
def test_check_estimator(name):
    results = check_estimator(getattr(skspatial_ts, name), raise_exceptions=True, verbose=False)
    assert len(results) > 300
    assert set(results.values()) == {"PASSED"}
