"""The two promises: programs keep working, and saved forecasters keep loading.

`python -m tests.test_release` records what is new. It keeps every older line and file.
"""

import inspect
import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sktime.base import load

import skspatial_ts
from skspatial_ts.cli._arguments import parser
from skspatial_ts.datasets import make_lattice, simulate_flows, simulate_gstar
from skspatial_ts.evaluation import InSampleGridSearch
from skspatial_ts.forecasters.base._forecaster import FORMAT_VERSION

from . import shared
from .models import instances

LISTING, SAVED = shared.ROOT / "tests" / "public_api.txt", shared.ROOT / "tests" / "saved"
FILES = sorted(SAVED.glob("format_*/*.zip"))


def parameters(name, function):
    """A line for each parameter, so that a later release may add some but change none."""
    yield name
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        position = f"#{place}" if p.kind == p.POSITIONAL_OR_KEYWORD else "keyword"
        default = "" if p.default is p.empty else f"={p.default!r}"
        if p.name not in ("self", "cls"):
            yield f"{name}: {position} {p.name}{default}"


def public_lines(owner=skspatial_ts, prefix="skspatial_ts"):
    for name in owner.__all__:
        item, path = getattr(owner, name), f"{prefix}.{name}"
        if inspect.ismodule(item):
            yield from public_lines(item, path)
            continue
        yield from parameters(path, item)
        for method, function in inspect.getmembers(
            item if inspect.isclass(item) else None, callable
        ):
            if not method.startswith("_") and function.__module__.startswith("skspatial_ts"):
                yield from parameters(f"{path}.{method}", function)


def current():
    commands = parser()._subparsers._group_actions[0].choices
    flags = {
        f"skspatial-ts {name} {flag}"
        for name, c in commands.items()
        for flag in c._option_string_actions
    }
    return set(public_lines()) | flags


def answers(model):
    """Intervals, points, and points after an update that refits."""
    parts = [model.predict_interval([1, 2]), model.predict([1, 2])]
    parts.append(model.update(model.predict([1])).predict([1]))
    return np.concatenate([part.to_numpy().ravel() for part in parts])


def test_the_public_interface_is_the_recorded_one():
    recorded = set(LISTING.read_text().splitlines())
    assert not recorded - current(), "These were released, and must keep working."
    assert not current() - recorded, "Record these: python -m tests.test_release"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("file", FILES, ids=lambda file: f"{file.parent.name}-{file.stem}")
def test_a_saved_forecaster_loads_and_forecasts_the_same(file):
    assert_allclose(answers(load(file)), np.loadtxt(file.with_suffix(".txt")), rtol=1e-5, atol=1e-6)


@pytest.mark.filterwarnings("ignore")
def test_every_class_is_saved_in_the_current_format():
    models = [load(file) for file in SAVED.glob(f"format_{FORMAT_VERSION}/*.zip")]
    assert {type(model).__name__ for model in models} >= set(skspatial_ts.forecasters.__all__)
    assert b"_format_version" in pickle.dumps(models[0])


def record():
    older = LISTING.read_text().splitlines() if LISTING.exists() else []
    LISTING.write_text("\n".join(sorted(current().union(older))) + "\n")
    folder, edges = SAVED / f"format_{FORMAT_VERSION}", make_lattice(2, 2).edges
    folder.mkdir(parents=True, exist_ok=True)
    y = 20 + simulate_gstar(
        make_lattice(3, 4).edges, {"y.L1": 0.4, "Wy.L1": 0.3}, 30, random_state=0
    )
    cases = {name: (model, y) for name, model in instances().items()}
    cases["search"] = InSampleGridSearch(skspatial_ts.GSTAR(), {"lags": [1, 2]}), y
    cases["flows"] = (
        skspatial_ts.OriginDestinationPanel(edges, edges),
        simulate_flows(edges, edges, {"Wo": 0.3}, 30, random_state=0),
    )
    for name, (model, data) in cases.items():
        if not (folder / f"{name}.zip").exists():
            model.fit(data).predict_interval([1, 2])  # so that calibrated errors are saved too
            model.save(folder / name)
            np.savetxt(folder / f"{name}.txt", answers(model), fmt="%.9g")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record()
