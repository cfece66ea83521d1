"""The command on one table that holds y and its covariates."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skspatial_ts import load
from skspatial_ts.cli import main

from ..forecasters.auto.test_covariates import IDS, TRAIN, as_long, led

QUICK = "--set candidates=naive,levels --set n_origins=4 --origins 1 --horizon 2 --out out"


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    y, x, _ = led()
    price = x[::-1].set_axis(x.index)
    table = as_long(value=(y - 9 * price)[:TRAIN], bookings=x, price=price, beds=0 * x + range(25))
    return table.rename_axis(["region", "time"]).round(3)


def run(table, flags, command="forecast"):
    table.to_csv("a.csv")
    return main([command, "a.csv", *flags.split(), *QUICK.split()])


def test_columns_are_known_past_or_static_and_the_future_of_past_ones_is_unseen(table, capsys):
    flags = "--covariates price --past-covariates bookings --static-covariates beds --save"
    assert run(table, flags) == 0
    assert "left out the columns" not in capsys.readouterr().err
    found, first = load("out/model.pickle").covariates_, Path("out/forecast.csv").read_text()
    assert found["kind"].to_dict() == {"price": "known", "bookings": "past", "beds": "static"}
    assert np.allclose(found["effect"][:2], [-9, 4], rtol=0.1)
    run(table.assign(bookings=table["bookings"].where(table["value"].notna(), 1e6)), flags)
    assert Path("out/forecast.csv").read_text() == first


def test_files_serve_too_and_unused_columns_are_named(table, capsys):
    table["bookings"].unstack(0).to_csv("searches.csv")
    facts = pd.DataFrame({"km": np.arange(25) / 2, "coast": list("ab" * 13)[:25]}, IDS)
    facts.rename_axis("id").to_csv("facts.csv", sep=";", decimal=",")
    assert run(table, "--past-covariates searches.csv --static-covariates facts.csv --save") == 0
    assert "left out the columns 'bookings', 'price', 'beds'. To use" in capsys.readouterr().err
    model = load("out/model.pickle")
    assert model.past_covariates == ["searches"]
    assert model.static_covariates.to_dict() == facts.to_dict()


def test_in_a_comparison_other_models_do_without_the_past_covariates(table):
    flags = "--past-covariates bookings --model auto --model GSTAR"
    assert run(table.assign(bookings=2 * table["value"]), flags, "compare") == 0
    assert pd.read_csv("out/scores.csv").query("model == 'GSTAR'")["mae"].min() > 3


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--covariates prize", "prize is neither a file nor a column of a.csv"),
        ("--covariates value", "value is y itself"),
        ("--covariates price --past-covariates price", "Two covariates are named price"),
        ("--past-covariates bookings --model GSTAR", "Only AutoSpatial takes --past-covariates"),
    ],
)
def test_mistakes_are_named(table, capsys, flags, message):
    assert run(table, flags) == 1
    assert message in capsys.readouterr().err
