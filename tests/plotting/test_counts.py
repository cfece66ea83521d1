import numpy as np
import pytest
from numpy.testing import assert_allclose

from skspatial_ts import GSTAR, EndemicEpidemic
from skspatial_ts.datasets import make_lattice, simulate_counts
from skspatial_ts.evaluation import backtest
from skspatial_ts.plotting import plot_backtest, plot_components, plot_pit

EDGES = make_lattice(10, 10).edges
Y = simulate_counts(EDGES, {"const": -1, "y.L1": 0.4, "Wy.L1": 0.2, "psi": 1}, 100, random_state=0)


def test_the_pit_is_flat_for_the_true_model_alone():
    result = backtest([EndemicEpidemic(EDGES), GSTAR(EDGES)], Y, 15, strategy="no-update_params")
    true, wrong = (np.array([bar.get_height() for bar in ax.patches]) for ax in plot_pit(result))
    assert_allclose(true, 1, atol=0.15)
    assert wrong.mean() == pytest.approx(1)
    assert np.abs(wrong - 1).max() > 0.25
    bars = plot_backtest(result, metric="log_score")[0]
    assert bars.get_yticklabels()[0].get_text() == "EndemicEpidemic"
    with pytest.raises(ValueError, match="no horizon 2"):
        plot_pit(result, horizon=2)
    with pytest.raises(ValueError, match="proper_scores=True"):
        plot_pit(backtest(GSTAR(), Y, 1))


def test_the_parts_stack_up_to_the_expected_cases():
    model = EndemicEpidemic(EDGES).fit(Y)
    (ax,) = plot_components(model)
    top = ax.collections[-1].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(model.components().sum(axis=1).max())
    assert_allclose(ax.lines[0].get_ydata(), Y.iloc[5:].sum(axis=1))
    assert f"Local {model.shares_['local']:.0%}" in ax.get_legend_handles_labels()[1]
    second = plot_components(model, regions=["r07", "r03"])[1]
    assert_allclose(second.lines[0].get_ydata(), Y["r03"].iloc[5:])
    with pytest.raises(ValueError, match="EndemicEpidemic"):
        plot_components(GSTAR().fit(Y))
