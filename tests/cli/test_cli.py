import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skspatial_ts import GSTAR, AutoOrder
from skspatial_ts.cli import main
from skspatial_ts.datasets import load_us_income, simulate_flows
from skspatial_ts.weights import KNN

from .. import shared


def forecasts():
    return pd.read_csv("out/forecast.csv", keep_default_na=False)


def test_the_main_job(tmp_path):
    job = ["forecast", "--example", "us_income", "--horizon", "5", "--out", tmp_path / "new"]
    done = subprocess.run(
        [sys.executable, "-m", "skspatial_ts", *job], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "naive" in done.stdout
    assert sorted(path.name for path in (tmp_path / "new").iterdir()) == [
        "accuracy.csv",
        "explanation.csv",
        "figures.csv",
        "forecast.csv",
        "history.csv",
        "report.html",
        "totals.csv",
    ]
    table = pd.read_csv(tmp_path / "new" / "forecast.csv", index_col=["region", "time"])
    assert len(table) == 48 * 5
    assert (np.diff(table[["lower_95", "lower_80", "forecast", "upper_80", "upper_95"]]) > 0).all()
    growth = table["forecast"].xs(2010, level="time") / load_us_income().y.iloc[-1]
    assert growth.between(0.9, 1.1).all()


def test_gives_the_librarys_numbers(command, y, lattice):
    y.T.to_csv("y.csv", sep=";", decimal=",")
    lattice.coords.to_csv("xy.csv")
    assert (
        command(
            "forecast y.csv --coords xy.csv --k 3 --model gstar --set lags=1,4 --set method=sur "
            "--set center=false --horizon 2 --out out"
        )[0]
        == 0
    )
    model = GSTAR(KNN(lattice.coords, 3), lags=[1, 4], method="sur", center=False).fit(y)
    assert_allclose(forecasts()["forecast"], model.predict([1, 2]).unstack())
    assert_allclose(forecasts()["lower_95"], model.predict_quantiles([1, 2], alpha=0.025).unstack())


def test_auto_order_chooses_all_that_is_not_set(command, y):
    y.to_csv("y.csv")
    job = "forecast y.csv --horizon 2 --origins 1 --out out --model"
    status, out, _ = command(job, "gstar --auto-order --set lags=2 --set n_best=2 --shocks none")
    assert status == 0 and "AutoOrder(GSTAR)" in out and "add --auto-order" not in out
    model = AutoOrder(GSTAR(lags=2), fixed=["lags"], n_best=2, shocks=None).fit(y)
    assert_allclose(forecasts()["forecast"], model.predict([1, 2]).unstack())
    assert f"d={model.best_params_['d']}, D={model.best_params_['D']}" in out

    assert "add --auto-order" in command(job, "gstar")[1]
    assert_allclose(forecasts()["forecast"], GSTAR().fit(y).predict([1, 2]).unstack())
    assert "nothing to choose for AutoSpatial" in command(job, "auto --auto-order")[2]


@pytest.mark.slow
def test_compare_takes_auto_order(command, y):
    y.to_csv("y.csv")
    job = "compare y.csv --horizon 2 --origins 1 --out out --auto-order --set D=0 --set lags=1"
    assert command(job, "--model starima --model auto")[0] == 0
    assert {"AutoOrder(STARIMA)", "AutoSpatial"} < set(pd.read_csv("out/scores.csv")["model"])


def test_labels_stay_text_and_whatever_is_left_out_is_named(command, y, lattice):
    names = {"r00": "<script>alert(1)</script>", "r01": "=1+1", "r02": "$x$"}
    y = y.rename(columns=names).assign(
        ended=y["r03"][:20], newborn=y["r04"][-3:] ** 2, empty=np.nan
    )
    y.assign(Total=y.sum(axis=1)).to_csv("y.csv")
    lattice.edges.replace(names).to_csv("edges.csv", index=False)
    status, _, notes = command(
        "forecast y.csv --neighbors edges.csv --set n_origins=2 --horizon 2 --out out"
    )
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert status == 0
    assert set(forecasts()["region"]) - set(y) == {"'=1+1"}
    assert set(y) - set(forecasts()["region"]) == {"=1+1", "ended", "empty"}
    assert "<script>alert" not in page
    assert all(name in notes and name in page for name in ("ended", "empty", "Total", "newborn"))


def test_flows_in_both_commands(command, lattice):
    edges = lattice.edges[lattice.edges.isin(["r00", "r01", "r04", "r05"]).all(axis=1)]
    simulate_flows(edges, edges, {"Wo": 0.3}, 40, random_state=0).unstack().rename("n").to_csv(
        "od.csv"
    )
    edges.to_csv("edges.csv", index=False)
    assert (
        command(
            "forecast od.csv --neighbors edges.csv --model OriginDestinationPanel --horizon 2 "
            "--out out"
        )[0]
        == 0
    )
    assert list(forecasts().columns[:3]) == ["origin", "destination", "time"]
    status, table, _ = command(
        "compare od.csv --neighbors edges.csv --horizon 2 --origins 1 --out out"
    )
    assert status == 0
    assert set(pd.read_csv("out/scores.csv")["model"]) >= {
        "AutoSpatial",
        "OriginDestinationPanel",
        "DLM",
        "seasonal naive",
    }
    assert "MASE" in table


def test_compare_includes_sktimes_models_or_says_what_they_need(command, y, monkeypatch):
    y = y.iloc[:, :2]
    y.mask(y.index.to_series() == y.index[9], axis=0).to_csv("y.csv")
    job = "compare y.csv --horizon 2 --origins 1 --out out --model GSTAR --model"
    assert command(job, "ets --model arima --model dlm")[0] == 0
    table = pd.read_csv("out/forecasts.csv").set_index("model")
    for name in ("ETS", "ARIMA", "DLM"):
        assert_allclose(table.loc[name, "forecast"], table.loc[name, "actual"], rtol=0.25)
        assert (table.loc[name, "lower"] < table.loc[name, "forecast"]).all()
    monkeypatch.setitem(sys.modules, "statsmodels", None)
    assert "pip install statsmodels" in command(job, "ets")[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.csv", "no file absent.csv"),
        ("y.csv --model arima", "choose from"),
        ("y.csv --set lag=2", "no such parameter"),
        ("y.csv --model GSTAR --set lags=50", "too few periods"),
        ("y.csv --horizon 0", "at least 1"),
        ("y.csv --horizon 100000", "far beyond"),
        ("y.csv --neighbors y.csv", "no edge list"),
        ("y.csv --out y.csv", "is a file"),
        ("vague.csv", '--decimal "."'),
    ],
)
def test_an_error_is_one_line_and_leaves_old_results(command, y, arguments, message):
    y.to_csv("y.csv")
    Path("vague.csv").write_text("year;a\n2020;1.234\n2021;2.345")
    Path("out").mkdir()
    Path("out/forecast.csv").write_text("old")
    status, _, error = command("forecast --horizon 2 --out out", arguments)
    assert status != 0
    assert message in error
    assert error.count("\n") == 1
    assert [path.read_text() for path in Path("out").iterdir()] == ["old"]


def test_a_history_too_short_to_backtest_is_still_forecast(command, y):
    y.iloc[:4].to_csv("y.csv")
    status, _, notes = command("forecast y.csv --horizon 1 --out out")
    assert (status, len(forecasts())) == (0, 12)
    assert "No backtest" in notes


@pytest.mark.parametrize(
    ("name", "options", "kept", "left_out"),
    [
        ("world_bank_arrivals.csv", "--horizon 3", "FRA", ["WLD", "AFG"]),
        (
            "eurostat_tour_occ_nim.tsv",
            "--select c_resid=TOTAL --horizon 12 --origins 1",
            "ES",
            ["EU27_2020", "UK"],
        ),
    ],
)
@pytest.mark.slow
def test_published_files_go_through_as_they_are(command, name, options, kept, left_out):
    assert command("forecast", shared.path("files", name), options, "--out out")[0] == 0
    table, page = forecasts(), Path("out/report.html").read_text(encoding="utf-8")
    assert kept in set(table["region"])
    assert (table["lower_95"] >= 0).all()
    assert all(code in page and code not in set(table["region"]) for code in left_out)


def test_a_count_model_forecasts_whole_numbers_and_is_scored_by_probabilities(y, tmp_path, capsys):
    y.round().to_csv(tmp_path / "y.csv")
    job = [str(tmp_path / "y.csv"), "--model=EndemicEpidemic", "--horizon=2", f"--out={tmp_path}"]
    assert main(["forecast", *job]) == 0
    assert "log score" in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "forecast.csv").iloc[:, 2:]
    assert table.equals(table.round())
