"""Forecasters that join AutoSpatial, and the state that a fit leaves."""

import pickle
import re
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.linear_model import LinearRegression
from sktime.forecasting.base import BaseForecaster
from sktime.forecasting.compose import make_reduction
from sktime.forecasting.naive import NaiveForecaster

from skspatial_ts import GSTAR, AutoSpatial, SpatialLagForecaster, load
from skspatial_ts.base import PanelForecaster
from skspatial_ts.datasets import make_lattice, simulate_gstar
from skspatial_ts.exceptions import DataWarning
from skspatial_ts.forecasters.auto import _settings

from ... import shared
from .. import golden

QUICK = {"candidates": ["naive", "smoothed level", "levels"], "n_origins": 6, "sp": 1}
FH = [1, 2, 3]


def repeating(periods=90, size=4):
    """With a cycle of 17 periods, of which the built-in members know nothing."""
    rng = np.random.default_rng(0)
    values = 50 + 5 * rng.normal(size=(17, size))[np.arange(periods) % 17]
    return pd.DataFrame(values + rng.normal(0, 0.5, values.shape), columns=list("dcba")[:size])


class Scripted(BaseForecaster):
    """Repeats that cycle, and fails as told on histories of at least `length` periods."""

    _tags = {
        "requires-fh-in-fit": False,
        "y_inner_mtype": "pd.DataFrame",
        "capability:multivariate": True,
    }
    fits = 0

    def __init__(self, fault=None, length=0):
        self.fault, self.length = fault, length
        super().__init__()

    def _fit(self, y, X, fh):
        Scripted.fits += 1
        self.cycle_, self.fault_ = y.iloc[-17:], self.fault if len(y) >= self.length else None
        if self.fault_ == "fit":
            raise RuntimeError("no luck")
        return self

    def _predict(self, fh, X):
        if self.fault_ == "predict":
            raise KeyError("no luck")
        forecast = self.cycle_.iloc[(fh.to_relative(self.cutoff).to_numpy() - 1) % 17]
        factor = {"nan": np.nan, "wild": 1e6, "useless": 2}.get(self.fault_, 1)
        return factor * forecast.set_axis(fh.to_absolute_index(self.cutoff))


@pytest.mark.parametrize(
    "member",
    [Scripted(), NaiveForecaster(sp=17), GSTAR(lags=[17], spatial_order=0)],
    ids=["multivariate", "univariate", "ours"],
)
def test_the_one_member_that_can_forecast_gets_most_of_the_weight(member):
    y = repeating(130)
    model = AutoSpatial(members=[("cycle", member)], **QUICK).fit(y[:100])
    assert model.members_.loc["cycle", "weight"] > 0.8
    assert model.members_["weight"].sum() == pytest.approx(1)
    assert model.members_["error"].idxmin() == "cycle"
    assert not member.is_fitted
    assert "cycle" in model.summary()
    # Far past the judged steps too, and with intervals to match.
    assert (model.predict(range(1, 31)) - y[100:]).abs().mean(axis=None) < 1.2
    assert model.predict_interval([1]).diff(axis=1).iloc[0, 1::2].max() < 5
    moved = load(model.save()).update(y[100:105], update_params=False)
    assert (moved.predict([-1, 0, 1, 2]) - y[103:107]).abs().mean(axis=None) < 1.2


@pytest.mark.parametrize(
    ("fault", "length", "message"),
    [
        ("fit", 0, "failed at 6 of 6 earlier origins.*no luck"),
        ("predict", 0, "failed at 6 of 6 earlier origins.*no luck"),
        ("fit", 90, "could not be fitted.*no luck"),
        ("nan", 0, "earned no weight"),
        ("useless", 0, "earned no weight"),
    ],
)
def test_a_member_that_fails_or_is_useless_costs_only_a_warning(fault, length, message):
    with pytest.warns(DataWarning, match=f"'bad' {message}"):
        model = AutoSpatial(members=[("bad", Scripted(fault, length))], **QUICK).fit(repeating())
    without = AutoSpatial(**QUICK).fit(repeating())
    assert model.members_.loc["bad", "weight"] == 0
    assert_frame_equal(model.predict_hierarchy(FH, n=50), without.predict_hierarchy(FH, n=50))


@pytest.mark.parametrize("fault", ["predict", "nan", "wild"])
def test_a_member_whose_last_forecast_goes_wrong_costs_only_a_warning(fault):
    with pytest.warns(DataWarning, match="'bad' (could not|has no) forecast"):
        model = AutoSpatial(members=[("bad", Scripted(fault, 90))], **QUICK).fit(repeating())
    without = AutoSpatial(**QUICK).fit(repeating())
    assert_frame_equal(model.predict_hierarchy(FH, n=50), without.predict_hierarchy(FH, n=50))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_neither_the_order_of_members_nor_that_of_regions_matters():
    members = [("a", NaiveForecaster("mean", sp=17)), ("b", Scripted()), ("c", GSTAR())]
    first = AutoSpatial(members=members, **QUICK).fit(repeating())
    second = AutoSpatial(members=members[::-1], **QUICK).fit(repeating().iloc[:, ::-1])
    assert_allclose(second.predict_mean(FH).iloc[:, ::-1], first.predict_mean(FH))


@pytest.mark.parametrize("by_region", [True, False])
def test_a_member_gets_the_covariates_despite_gaps(by_region):
    class Square(PanelForecaster):
        def _forecast_history(self, history, horizon):
            return 10 + history.covariates["x"][-horizon:] ** 2

    x = pd.DataFrame(np.random.default_rng(0).normal(size=(63, 3)), columns=list("cab"))
    X = pd.concat({"x": x}, axis=1) if by_region else x["a"].to_frame("x")
    y = 10 + (x if by_region else x.assign(b=x["a"], c=x["a"])) ** 2
    train = y[:60].copy()
    train.iloc[:52, 0] = train.iloc[30, 1] = np.nan
    model = AutoSpatial(members=[("square", Square())], shocks=None, **QUICK).fit(train, X[:60])
    assert (model.predict(FH, X[60:]) - y[60:]).abs().mean(axis=None) < 0.15


def test_a_member_that_needs_its_steps_at_fit_covers_the_judged_ones():
    direct = make_reduction(LinearRegression(), "direct", window_length=17)
    y = repeating(123, 2)
    model = AutoSpatial(members=[("direct", direct)], **QUICK).fit(y[:120])
    assert (model.predict(FH) - y[120:]).abs().mean(axis=None) < 1.5
    X = pd.DataFrame({"x": np.random.default_rng(0).normal(size=123)})
    assert model.clone().fit(y[:120], X).members_.loc["direct", "weight"] > 0.5
    with pytest.warns(DataWarning, match="no forecast, or a wild one, from step 4"):
        assert np.isfinite(model.predict([9])).all(axis=None)


@pytest.mark.filterwarnings("ignore:candidates names")
def test_the_member_in_the_manual_joins_the_ensemble(monkeypatch):
    page, names = (shared.ROOT / "docs" / "architecture.md").read_text("utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    others = _settings.built_in_members
    monkeypatch.setattr(
        _settings, "built_in_members", lambda *a: [*others(*a), names["MedianDrift"]()]
    )
    y = pd.DataFrame(np.random.default_rng(0).normal(3, 0.3, (43, 4)).cumsum(axis=0))
    model = AutoSpatial(candidates=["naive"], sp=1).fit(y[:40])
    assert model.members_.loc["median drift", "weight"] > 0.9
    assert_allclose(model.predict(FH), y[40:], atol=1.5)


def test_set_params_reaches_the_members():
    member = GSTAR()
    model = AutoSpatial(members=[("gstar", member), ("naive", NaiveForecaster())])
    model.set_params(gstar__lags=3, naive=NaiveForecaster("drift"), horizon=2)
    params = model.clone().get_params()
    assert (params["gstar__lags"], params["naive__strategy"], params["horizon"]) == (3, "drift", 2)
    assert member.lags != 3
    with pytest.raises(ValueError, match="nothing"):
        model.set_params(gstar__nothing=1)


@pytest.mark.parametrize(
    "members",
    [[GSTAR()], GSTAR(), [("a", LinearRegression())], [("a", GSTAR())] * 2, [("sp", GSTAR())]],
)
def test_members_of_the_wrong_form_are_refused(members):
    with pytest.raises(ValueError, match=r"members (must be a list|has a name)"):
        AutoSpatial(members=members).fit(repeating())


@pytest.mark.parametrize("candidates", [["direct boosting"], ["airline"], []])
def test_a_candidate_that_was_added_is_named(candidates):
    with pytest.warns(DataWarning) as caught:
        AutoSpatial(candidates=candidates, sp=1).fit(repeating())
    assert any("naive was added" in str(warning.message) for warning in caught)


def test_no_forecast_fits_a_member_or_a_regressor_again():
    class Counted(LinearRegression):
        def fit(self, X, y):
            Scripted.fits += 1
            return super().fit(X, y)

    auto = AutoSpatial(members=[("cycle", Scripted())], **QUICK)
    for model in (auto, SpatialLagForecaster(regressor=Counted())):
        model.fit(repeating()[:-1]).update(repeating()[-1:], update_params=False)
        before = Scripted.fits
        model.predict_hierarchy([1, 40], n=20)
        assert Scripted.fits == before


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", golden.auto_cases())
def test_a_saved_forecast_estimates_nothing_and_needs_no_constant_of_today(name, monkeypatch):
    model = golden.fitted(name)
    expected, saved = model.predict_mean(golden.STEPS), pickle.dumps(model)
    modules = [
        m for key, m in sys.modules.items() if key.startswith("skspatial_ts.forecasters.auto")
    ]
    for module in modules:
        for key, value in vars(module).items():
            if key.isupper() and isinstance(value, int | float | tuple) and key != "_CHUNK":
                monkeypatch.setattr(module, key, 1e-12 if key == "TINY" else None)
    monkeypatch.setattr(np.linalg, "solve", None)
    assert_allclose(pickle.loads(saved).predict_mean(golden.STEPS), expected, rtol=1e-9)


def test_reconciling_moves_the_means_towards_what_the_total_shows():
    """A common rise is too faint for any one region, and plain in their sum."""
    errors = []
    for seed in range(4):
        truth = np.r_[np.zeros(56), np.ones(7) * 0.5][:, None] + 20
        y = pd.DataFrame(truth + np.random.default_rng(seed).normal(size=(63, 200)))
        model = AutoSpatial(sp=1, spatial=False, candidates=["smoothed level"]).fit(y[:60])
        errors.append(
            [abs(f(FH).mean(axis=None) - 20.5) for f in (model.predict_mean, model.predict)]
        )
    means, medians = np.mean(errors, axis=0)
    assert means < 0.75 * medians


def test_groups_move_no_median_and_are_the_default_hierarchy():
    edges = make_lattice(3, 4).edges
    y = np.exp(0.4 * simulate_gstar(edges, {"Wy.L1": 0.6}, 60, random_state=0))
    groups = pd.DataFrame({"row": list("aaaabbbbcccc")}, y.columns)
    plain, model = (AutoSpatial(groups=g, n_origins=4).fit(y) for g in (None, groups))
    assert_frame_equal(model.predict(FH), plain.predict(FH))
    assert not np.allclose(model.predict_mean(FH), plain.predict_mean(FH), rtol=1e-4)
    assert_frame_equal(model.predict_hierarchy(FH, n=50), model.predict_hierarchy(FH, groups, n=50))
    other = AutoSpatial(groups=groups.iloc[::-1], n_origins=4).fit(1000 * y.iloc[:, ::-1])
    assert_allclose(other.predict_mean(FH)[y.columns], 1000 * model.predict_mean(FH), rtol=1e-6)


@pytest.mark.parametrize("fault", ["short", "spike"])
def test_one_short_or_faulty_region_leaves_the_other_means_alone(fault):
    bad = golden.seasonal(60)
    if fault == "short":
        bad.iloc[:-12, -1] = np.nan
    else:
        bad.iloc[-1, -1] *= 1000
    after = AutoSpatial(spatial=False).fit(bad)
    # Errors are of about 10%, and symmetric.
    assert_allclose((after.predict_mean(FH) / after.predict(FH)).iloc[:, :-1], 1, atol=0.05)
    total, bounds = after.predict_hierarchy(FH).loc["total"], after.predict_interval(FH).to_numpy()
    assert (total["upper"] - total["lower"] < 1.1 * np.diff(bounds)[:, ::2].sum(axis=1)).all()


@pytest.mark.parametrize(("periods", "left"), [(6, 0.2), (9, 0.02), (4, 0.5)])
def test_after_a_fall_the_means_invent_no_recovery(periods, left):
    values = np.random.default_rng(0).normal(100, 5, (60, 6))
    values[-periods:] *= left
    y = pd.DataFrame(values, pd.period_range("2015-01", periods=60, freq="M"))
    model, year = AutoSpatial().fit(y), range(1, 13)
    assert (model.predict_mean(year) - model.predict(year)).max(axis=None) < 0.1 * 100 * (1 - left)


def test_wrong_groups_are_refused_before_any_member_is_fitted():
    before, groups = Scripted.fits, pd.Series(list("xyx"), list("aba"))
    with pytest.raises(ValueError, match="groups names a more than once"):
        AutoSpatial(members=[("cycle", Scripted())], groups=groups).fit(repeating())
    assert Scripted.fits == before
