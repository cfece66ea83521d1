import numpy as np
import pytest
from numpy.testing import assert_allclose

from skspatial_ts import GSTAR
from skspatial_ts.plotting import plot_explanation

from ..forecasters.base.test_explain import EDGES, IDS, X, Y

MODEL = GSTAR(EDGES, D=1).fit(Y, X)


@pytest.mark.parametrize("regions", [None, IDS[2]])
def test_the_bars_lead_from_the_level_to_the_forecast(regions):
    (ax,) = plot_explanation(MODEL, [1, 2, 3], regions=regions)
    expected = MODEL.predict([1, 2, 3])[IDS if regions is None else [regions]].sum(axis=1)
    level, forecast = (line.get_ydata() for line in ax.lines)
    assert_allclose(forecast, expected)
    heights = [[bar.get_height() for bar in bars] for bars in ax.containers]
    assert_allclose(level[0] + np.sum(heights, axis=0), expected)
    assert {"price", "season"} <= {text.get_text() for text in ax.figure.legends[0].get_texts()}


def test_a_revision_starts_from_zero():
    change = MODEL.explain_change(GSTAR(EDGES, D=1).fit(Y[:-1], X), [1])
    ax = plot_explanation(change, regions=IDS[:2])[1]
    assert ax.lines[0].get_ydata()[0] == 0
    assert_allclose(ax.lines[1].get_ydata(), change.loc[IDS[1]].sum(axis=1))


def test_anything_else_is_refused():
    with pytest.raises(ValueError, match="Pass what explain"):
        plot_explanation(Y)
