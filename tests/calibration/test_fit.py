import numpy as np
import pytest

from mcmot_lib.calibration.fit import from_calls
from mcmot_lib.market.marginal import Marginal
from mcmot_lib.market.market import Market


@pytest.mark.parametrize("seed", range(10))
def test_a_solvers_noise_is_removed_without_moving_the_marginals(seed):
    # The same law twice, so that convex order binds everywhere and any noise breaks it.
    random = np.random.default_rng(seed)
    points = np.linspace(0.5, 1.5, 11)
    law = Marginal(points[1::2], [0.1, 0.2, 0.4, 0.2, 0.1])
    forwards = np.array([100.0, 103.0])
    curves = [f * (law.calls(points) + 1e-9 * random.normal(size=11)) for f in forwards]
    marginals = from_calls([f * points for f in forwards], curves, forwards)
    Market({"X": marginals})
    for marginal, forward in zip(marginals, forwards, strict=True):
        assert marginal.mean == pytest.approx(forward, rel=1e-14)
        assert marginal.calls(forward * points) / forward == pytest.approx(
            law.calls(points), abs=1e-7
        )
