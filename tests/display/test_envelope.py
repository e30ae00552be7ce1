import numpy as np
import pytest

from mcmot_lib.display.envelope import envelope_plot
from mcmot_lib.display.plots import COLOURS


def lines(ax, colour):
    return [np.array(line.get_data_3d()) for line in ax.lines if line.get_color() == colour]


def test_the_curves_lie_on_the_product():
    r, p, w = np.hstack(lines(envelope_plot().axes[0], "white"))
    seen = ~np.isnan(w)
    assert seen.mean() > 0.5
    assert w[seen] == pytest.approx((r * p)[seen])


@pytest.mark.parametrize(("panel", "heights"), [(0, [0, 0, 0, 1]), (1, [0.25, -0.25, -0.25, 0.25])])
def test_the_envelope_has_six_edges_between_the_corners_of_the_saddle(panel, heights):
    drawn = lines(envelope_plot().axes[panel], COLOURS["mccormick"])
    edges = {frozenset(map(tuple, edge.T)) for edge in drawn}
    assert len(edges) == 6
    assert [corner[2] for corner in sorted(frozenset().union(*edges))] == heights
