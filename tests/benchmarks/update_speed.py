"""A new period for a fitted AutoSpatial, with intervals and a hierarchy, against a release."""

from numpy.testing import assert_allclose

from .. import shared
from .measure import checked_out, compare, in_folder

RELEASE = "5501d3f"
STEPS = {"employment_spain": 12, "wind_uk": 24, "ili_us_states": 4}
JOB = """
import pickle, sys, time
from skspatial_ts import AutoSpatial

y, edges, steps = pickle.load(sys.stdin.buffer)
groups = dict(zip(y.columns, "abcd" * len(y.columns)))
own = {"groups": groups} if "groups" in AutoSpatial().get_params() else {}
model, fh, seconds = AutoSpatial(edges, **own).fit(y.iloc[:-5]), range(1, steps + 1), []
for row in range(len(y) - 5, len(y)):
    start = time.perf_counter()
    model.update(y.iloc[[row]], update_params=False)
    model.predict_interval(fh)
    model.predict_hierarchy(fh, groups)
    seconds.append(time.perf_counter() - start)
pickle.dump((model.predict(fh).to_numpy(), min(seconds)), sys.stdout.buffer)
"""


def run():
    with checked_out(RELEASE) as old:
        for name, steps in STEPS.items():
            edges = shared.edges(name) if shared.path("data", name, "edges.csv").exists() else None
            inputs = JOB, shared.panel(name), edges, steps
            (ours, seconds), (theirs, then) = (in_folder(f, *inputs) for f in (shared.ROOT, old))
            assert_allclose(ours, theirs, rtol=1e-6, atol=1e-9)
            compare(name, seconds, RELEASE, then, 3)
