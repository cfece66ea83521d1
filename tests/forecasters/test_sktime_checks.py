import pytest
from sktime.utils import check_estimator

import skspatial_ts.forecasters


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", skspatial_ts.forecasters.__all__)
def test_check_estimator(name):
    results = check_estimator(getattr(skspatial_ts, name), raise_exceptions=True, verbose=False)
    assert len(results) > 300
    assert set(results.values()) == {"PASSED"}
