import subprocess
import sys

import numpy as np
import pandas as pd

from skspatial_ts.datasets import load_us_income


def test_the_main_job(tmp_path):
    job = ["forecast", "--example", "us_income", "--horizon", "5", "--out", tmp_path / "new"]
    done = subprocess.run(
        [sys.executable, "-m", "skspatial_ts", *job], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "naive" in done.stdout
    table = pd.read_csv(tmp_path / "new" / "forecast.csv", index_col=["region", "time"])
    assert len(table) == 48 * 5
    assert (np.diff(table[["lower_95", "lower_80", "forecast", "upper_80", "upper_95"]]) > 0).all()
    growth = table["forecast"].xs(2010, level="time") / load_us_income().y.iloc[-1]
    assert growth.between(0.9, 1.1).all()
