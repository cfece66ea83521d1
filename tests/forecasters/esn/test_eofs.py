"""The rules for the number of EOFs, on panels whose factors are known."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from skspatial_ts import ESN, load

from ...saving.cases import SAVED

SMALL = {"n_members": 2, "n_reservoir": 5, "interval": "hdr", "random_state": 0}
RULES = pytest.mark.parametrize("rule", ["elbow", "noise"])


def factor_panel(factors, periods=120, regions=30, noise=0.7, seed=0):
    rng = np.random.default_rng(seed)
    common = rng.normal(size=(periods, factors)) @ rng.normal(size=(factors, regions))
    values = common + noise * rng.normal(size=(periods, regions))
    return pd.DataFrame(values, columns=[f"r{place}" for place in range(regions)])


@RULES
@pytest.mark.parametrize("shape", [(120, 30), (50, 200), (60, 60)])
@pytest.mark.parametrize("factors", [1, 3, 5])
def test_finds_the_factors(rule, shape, factors):
    model = ESN(n_eofs=rule, **SMALL).fit(factor_panel(factors, *shape))
    assert model.n_eofs_ == factors
    assert f"EOFs {factors} ({rule} rule)" in " ".join(model.summary().split())


@RULES
def test_forecasts_as_with_that_number_in_any_order_and_unit(rule):
    y = factor_panel(3)
    expected = ESN(n_eofs=3, **SMALL).fit(y).predict([1, 2])
    shuffled = 1000 * y.sample(frac=1, axis=1, random_state=0)
    forecast = ESN(n_eofs=rule, **SMALL).fit(shuffled).predict([1, 2])
    assert_frame_equal(forecast[y.columns] / 1000, expected)


def test_a_borderline_choice_depends_on_no_seed_and_no_order():
    for seed in range(8):
        y = factor_panel(6, 40, 20, noise=2.5, seed=seed)
        counts = set()
        for draw in range(3):
            model = ESN(n_eofs="noise", **SMALL | {"random_state": draw})
            counts.add(model.fit(y.sample(frac=1, axis=1, random_state=draw)).n_eofs_)
        assert len(counts) == 1


@RULES
@pytest.mark.parametrize("scaling", ["panel", None])
def test_the_regions_means_do_not_displace_a_factor(rule, scaling):
    y = factor_panel(3) + 100 * np.arange(30)
    assert ESN(n_eofs=rule, scaling=scaling, **SMALL).fit(y).n_eofs_ == 4


@RULES
def test_panels_without_noise_or_without_choice(rule):
    y = factor_panel(2, noise=0)
    for panel, count in ((y, 2), (y[["r0"]], 1), (0 * y, 1)):
        assert ESN(n_eofs=rule, **SMALL).fit(panel).n_eofs_ == count


def test_noise_alone_keeps_one():
    assert ESN(n_eofs="noise", **SMALL).fit(factor_panel(0)).n_eofs_ == 1


def test_the_number_is_reported_however_it_was_set():
    y = factor_panel(2, regions=4)
    assert [ESN(n_eofs=n, **SMALL).fit(y).n_eofs_ for n in (None, 2, 9)] == [None, 2, 4]
    old = load(SAVED / "format_1" / "esn.zip")
    assert old.n_eofs_ == load(SAVED / "format_3" / "esn.zip").n_eofs_ > 1
    with pytest.raises(ValueError, match="'elbow', 'noise'; got 'scree'"):
        ESN(n_eofs="scree", **SMALL).fit(y)
