"""What is stored in `tests/saved`, and the answers that each file must keep giving.

`python -m tests.saving.cases FORMAT` adds the files that are missing. It never rewrites one.
"""

import pickle
import sys
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sktime.base import load
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import SingleWindowSplitter

from skspatial_ts import (
    GSTAR,
    AutoSpatial,
    DynamicSpatialPanel,
    EndemicEpidemic,
    ForecastRegressor,
    OriginDestinationPanel,
    SeasonalVAR,
)
from skspatial_ts.adapters import ArealRandomRepresentation, SpatialLag
from skspatial_ts.datasets import make_lattice, simulate_counts, simulate_flows, simulate_gstar
from skspatial_ts.evaluation import InSampleGridSearch
from skspatial_ts.weights import CrossCorrelation, DistanceBand, InverseDistance, Neighbors, Uniform

from ..models import LATTICE, instances

SAVED = Path(__file__).parents[1] / "saved"
Y = 20 + simulate_gstar(LATTICE.edges, {"y.L1": 0.4, "Wy.L1": 0.3}, 30, random_state=0)
ROWS = dict(zip(Y.columns, "aaaabbbbcccc", strict=True))


def related():
    """Visitors follow the longer series of bookings, and each row of regions has its own drift."""
    drift = np.arange(len(Y))[:, None] * np.repeat([0, 1, 2], 4)
    bookings = Y + drift
    visitors = (2 * bookings.shift() + 0.1 * Y[::-1].to_numpy())[12:]
    return pd.concat({"bookings": bookings.unstack(), "visitors": visitors.unstack()}, axis=1)


def cases():
    """By file name, a function that gives the object to save."""
    edges, square = LATTICE.edges, make_lattice(2, 2).edges
    flows = simulate_flows(square, square, {"Wo": 0.3}, 30, random_state=0)
    regressor = ForecastRegressor(GSTAR(InverseDistance(LATTICE.coords)))
    grid, splitter = {"lags": [1, 2]}, SingleWindowSplitter([1])
    return {f"{name}.zip": lambda m=model: m.fit(Y) for name, model in instances().items()} | {
        "search.zip": lambda: InSampleGridSearch(GSTAR(), grid).fit(Y),
        "random_effects.zip": lambda: DynamicSpatialPanel(
            edges, effects="random", cov_type="robust", spatial_error=False, serial_error=False
        ).fit(Y),
        "auto_direct.zip": lambda: AutoSpatial(
            candidates=["naive", "direct boosting", "direct ridge"], holidays="DE", n_origins=3
        ).fit(20 + simulate_gstar(edges, {"Wy.L1": 0.7}, 130, random_state=0)),
        "auto_members.zip": lambda: AutoSpatial(
            candidates=["naive"], members=[("gstar", GSTAR(edges))], groups=ROWS, n_origins=3
        ).fit(Y),
        "auto_covariates.zip": lambda: AutoSpatial(
            edges, static_covariates=pd.Series(ROWS, name="row"), candidates=["drift"], n_origins=3
        ).fit(related()),
        "counts.zip": lambda: EndemicEpidemic(edges).fit(
            simulate_counts(edges, {"const": 2, "y.L1": 0.5, "psi": 0.2}, 110, random_state=0)
        ),
        "varma.zip": lambda: SeasonalVAR(lags=0, ma_lags=1).fit(Y.iloc[:, :2]),
        "flows.zip": lambda: OriginDestinationPanel(square, square).fit(flows),
        "unfitted.pickle": lambda: DynamicSpatialPanel(Neighbors(edges), serial_error=False),
        "unfitted_band.joblib": lambda: GSTAR(DistanceBand(LATTICE.coords, 1.5)),
        "dated.pickle": lambda: GSTAR(Uniform()).fit(Y.to_timestamp().tz_localize("UTC"), fh=[1]),
        "long.joblib": lambda: GSTAR(CrossCorrelation()).fit(Y.unstack().to_frame("y")),
        "regressor.joblib": lambda: regressor.fit(Y[[]], Y),
        "sklearn_search.joblib": lambda: GridSearchCV(
            regressor, grid, cv=TimeSeriesSplit(2, test_size=2)
        ).fit(Y[[]], Y),
        "sktime_search.pickle": lambda: ForecastingGridSearchCV(
            GSTAR(edges), splitter, grid, backend=None
        ).fit(Y),
        "spatial_lag.pickle": lambda: SpatialLag(edges).fit(Y),
        "areal.joblib": lambda: ArealRandomRepresentation(edges, 1, random_state=0).fit(Y),
    }


def write(model, file):
    if file.suffix == ".zip":
        model.save(file.with_suffix(""))
    elif file.suffix == ".joblib":
        joblib.dump(model, file)
    else:
        file.write_bytes(pickle.dumps(model))


def read(file):
    readers = {".zip": load, ".joblib": joblib.load}
    return readers.get(file.suffix, lambda file: pickle.loads(file.read_bytes()))(file)


def answers(model):
    """Of a forecaster: intervals, points, and points after an update that refits."""
    if not hasattr(model, "predict_interval"):
        future = Y[[]].iloc[:2].set_axis(Y.index[-2:] + 2)
        result = model.predict(future) if hasattr(model, "predict") else model.transform(Y[:2])
        return np.ravel(result)
    model = model if model.is_fitted else model.fit(Y)
    parts = [model.predict_interval([1, 2]), model.predict([1, 2])]
    parts.append(model.update(model.predict([1])).predict([1]))
    return np.concatenate([part.to_numpy().ravel() for part in parts])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    (folder := SAVED / f"format_{sys.argv[1]}").mkdir(exist_ok=True)
    for name, build in cases().items():
        if not (file := folder / name).exists():
            model = build()
            write(model, file)
            np.savetxt(file.with_suffix(".txt"), answers(model), fmt="%.9g")
