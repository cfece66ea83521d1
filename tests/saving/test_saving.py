"""What a release saved opens in every later one, and in any install."""

import io
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from pandas.tseries.holiday import USFederalHolidayCalendar

import skspatial_ts
from skspatial_ts import GSTAR, AutoSpatial, load
from skspatial_ts._saving._state import FORMAT_VERSION
from skspatial_ts.datasets import load_us_income
from skspatial_ts.weights import KNN

from ..forecasters.golden import STEPS
from .cases import SAVED, Y, answers, cases, read, write

FILES = sorted(file for file in SAVED.glob("format_*/*") if file.suffix != ".txt")
pytestmark = pytest.mark.filterwarnings("ignore")


def classes_inside(thing):
    found = set()

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            found.add(f"{module}.{name}")
            return super().find_class(module, name)

    Reader(io.BytesIO(pickle.dumps(thing))).load()
    return found


@pytest.mark.parametrize("file", FILES, ids=lambda file: f"{file.parent.name}-{file.name}")
def test_a_saved_file_predicts_the_same_updates_and_saves_again(file, tmp_path):
    expected = np.loadtxt(file.with_suffix(".txt"))
    write(load(file), tmp_path / file.name)
    if isinstance(model := read(file), AutoSpatial) and file.parent.name < "format_3":
        # A refit is by today's method, not by the file's.
        history = pd.DataFrame(model._panel.values, model._panel.times, Y.columns)
        fresh = model.clone().fit(pd.concat([history, model.predict([1])]))
        expected[-Y.shape[1] :] = fresh.predict([1]).iloc[0]
    # These work out their intervals anew, and formats 1 and 2 left out the coefficients' error.
    anew = file.stem.startswith(("local", "unfitted")) and file.parent.name < "format_3"
    kept = slice(-3 * Y.shape[1] if anew else 0, None)
    for found in answers(read(file)), answers(read(tmp_path / file.name)):
        assert_allclose(found[kept], expected[kept], rtol=1e-5, atol=1e-6)


def test_every_class_is_saved_in_the_current_format():
    files = [SAVED / f"format_{FORMAT_VERSION}" / name for name in cases()]
    saved = {name.split(".")[-1] for file in files for name in classes_inside(read(file))}
    modules = skspatial_ts.forecasters, skspatial_ts.weights, skspatial_ts.adapters
    assert saved >= {name for module in modules for name in module.__all__}


@pytest.mark.parametrize("name", [name for name in cases() if "_search" not in name])
def test_names_public_classes_and_arrays_only(name):
    model = cases()[name]()
    for found in classes_inside((type(model), model)):
        ours = found.startswith("skspatial_ts") and "._" not in found
        assert ours or found.startswith(("numpy", "builtins", "datetime", "sklearn")), found


def test_what_all_extras_wrote_loads_without_them(tmp_path):
    """The edge list and the labels are text, which pandas 3 keeps in pyarrow."""
    names = ["gstar.zip", "gstar_sur.zip", "local.zip", "search.zip", "regressor.joblib"]
    for name in names:
        write(cases()[name](), tmp_path / name)
    program = """
import sys
sys.modules.update(dict.fromkeys(["pyarrow", "geopandas", "libpysal", "matplotlib", "dask"]))
import skspatial_ts
for name in sys.argv[1:]:
    model = skspatial_ts.load(name)
    print(getattr(model, "forecaster_", model).predict([1])["r00"].iloc[0])
"""
    command = [sys.executable, "-c", program, *(str(tmp_path / name) for name in names)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    models = [getattr(model := load(tmp_path / name), "forecaster_", model) for name in names]
    assert_allclose(np.array(printed, float), [m.predict([1])["r00"].iloc[0] for m in models])


TIMES = {
    "two_months": pd.period_range("2000-01", periods=30, freq="2M"),
    "weeks": pd.period_range("2000-01-01", periods=30, freq="W-WED"),
    "fiscal": pd.period_range("2000Q1", periods=30, freq="Q-MAR"),
    "mid_month": pd.date_range("2000-01-15", periods=30, freq=pd.DateOffset(months=1)),
    "zoned": pd.date_range("2023-10-28", periods=30, freq="h", tz="Europe/Berlin", unit="s"),
    "holidays": pd.date_range(
        "2023-11-10", periods=30, freq=pd.offsets.CDay(calendar=USFederalHolidayCalendar())
    ),
    "years": pd.RangeIndex(1990, 2020, name="year"),
}
LABELS = {
    "numbers": pd.Index(range(100, 124, 2), dtype="Int64"),
    "categories": pd.CategoricalIndex(Y.columns, ordered=True),
    "pairs": pd.MultiIndex.from_product([["a", "b", "c"], [1, 2, 3, 4]], names=["zone", "id"]),
    "mixed": pd.Index([*"abcdefghijk", 7], dtype=object),
}


@pytest.mark.parametrize("kind", TIMES | LABELS)
def test_labels_of_every_kind_come_back(kind):
    y = Y.set_axis(TIMES[kind]) if kind in TIMES else Y.set_axis(LABELS[kind], axis=1)
    model = GSTAR().fit(y, fh=[1, 2, 9])
    loaded = load(model.save())
    assert_frame_equal(loaded.predict(), model.predict(), check_exact=True)
    assert_frame_equal(loaded.residuals_, model.residuals_, check_exact=True)


def test_what_the_user_passed_in_comes_back_as_it_was():
    columns = {
        "x": [0.5, 2.0],
        "y": pd.array([1, None], "Int32"),
        "name": ["a", None],
        "code": pd.array(["01", None], "string"),
        "kind": pd.Categorical(["u", None]),
        "since": pd.to_datetime(["2020-01-01", None], utc=True),
        "arrow": pd.array([1.5, None], "double[pyarrow]"),
    }
    for coords in (pd.DataFrame(columns, ["p", "p"]), load_us_income().polygons):
        assert_frame_equal(load(GSTAR(KNN(coords)).save()).weights.coords, coords)


@pytest.mark.parametrize("suffix", [".zip", ".pickle", ".joblib"])
def test_a_truncated_file_is_named(suffix, tmp_path):
    write(GSTAR().fit(Y), file := tmp_path / f"model{suffix}")
    whole = file.read_bytes()
    for length in np.linspace(0, len(whole) - 2, 60).astype(int):
        file.write_bytes(whole[:length])
        for reader in (load, GSTAR.load_from_path):
            with pytest.raises(ValueError, match=f"model{suffix} is cut short"):
                reader(file)


@pytest.mark.parametrize("suffix", [".zip", ".pickle", ".joblib"])
def test_a_newer_format_is_refused(suffix, tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr("skspatial_ts._saving._state.FORMAT_VERSION", 99)
        write(GSTAR().fit(Y), file := tmp_path / f"model{suffix}")
    for reader in (load, read):
        with pytest.raises(ValueError, match=r"saved in format 99.*Upgrade"):
            reader(file)


@pytest.mark.parametrize("file", sorted(SAVED.glob("auto/*.zip")), ids=lambda file: file.stem)
def test_every_kind_of_old_auto_spatial_keeps_its_medians(file):
    """Those of `golden.auto_cases`, as the releases saved them."""
    expected, model = np.loadtxt(file.with_suffix(".txt")), load(file)
    for one in (model, load(model.save())):
        assert_allclose(one.predict(STEPS), expected, rtol=1e-5, atol=1e-6)
