"""Small markets whose bounds are known."""

from collections.abc import Sequence

import numpy as np

from mcmot_lib.arrays import Floats
from mcmot_lib.market.marginal import Marginal
from mcmot_lib.market.market import Market


def toy_market() -> Market:
    """The market of section 6.1."""
    x = [Marginal([11, 10, 9], [0.2, 0.6, 0.2]), Marginal([20, 10, 0], [0.1, 0.8, 0.1])]
    y = [Marginal([24, 20, 16], [0.3, 0.4, 0.3]), Marginal([26, 20, 14], [0.2, 0.6, 0.2])]
    return Market({"X": x, "Y": y})


def toy_payoff(x: Sequence[Floats], y: Sequence[Floats]) -> Floats:
    """The payoff of section 6.1: the larger of the two squared moves."""
    return np.maximum((x[1] - x[0]) ** 2, (y[1] - y[0]) ** 2)


def digital_market() -> Market:
    """The market of section 6.4.1: X is calm, and Y does not move after the first date."""
    x = [Marginal([1, 2, 3], [0.01, 0.98, 0.01]), Marginal([1, 2, 3], [0.04, 0.92, 0.04])]
    y = Marginal([2, 3, 4], [0.4, 0.2, 0.4])
    return Market({"X": x, "Y": [y, y]})


def three_date_market() -> Market:
    """A market in which (4.1) is weaker than causality, as it forgets Y1 at the second date."""
    still, wide = Marginal([10], [1]), Marginal([17, 23], [1 / 2, 1 / 2])
    x = [still, still, Marginal([9, 10, 11], [1 / 8, 3 / 4, 1 / 8])]
    return Market({"X": x, "Y": [Marginal([19, 21], [1 / 2, 1 / 2]), wide, wide]})


def three_date_payoff(x: Sequence[Floats], y: Sequence[Floats]) -> Floats:
    """X's last move, squared, if Y went through 19 and 17. Every bicausal plan gives 1/12."""
    return np.where((y[0] == 19) & (y[1] == 17), (x[2] - x[1]) ** 2, 0.0)
