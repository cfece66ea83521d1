"""A change of structure must not move a forecast."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from .golden import MEDIANS, STEPS, cases, fitted


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", cases())
def test_medians_are_as_stored(name):
    expected = np.loadtxt(MEDIANS / f"{name}.txt")
    assert_allclose(fitted(name).predict(STEPS), expected, rtol=1e-5, atol=1e-6)
