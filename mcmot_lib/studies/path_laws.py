"""The range from two stocks' path laws alone, which tells their work from that of causality."""

from collections.abc import Mapping, Sequence

import numpy as np

from mcmot_lib.arrays import Floats
from mcmot_lib.market.given import Expectation
from mcmot_lib.market.market import Market

Kernels = Mapping[str, Sequence[Floats]]
"""For each stock, the one matrix of `causal_bounds`' ``transitions``."""


def bets_on_paths(market: Market, kernels: Kernels) -> list[Expectation]:
    """On two dates, a bet on each path of each stock, at the price that its kernel gives.

    As ``given``, these fix both path laws: π(x_1, x_2) = μ_1(x_1) · kernel(x_1, x_2).

    >>> import mcmot_lib as mc
    >>> from mcmot_lib.examples import toy_market, toy_payoff
    >>> kernels = mc.causal_bounds(toy_market(), toy_payoff).transitions
    >>> len(bets_on_paths(toy_market(), kernels))
    18
    """
    bets = []
    for letter, stock in zip("XY", market.assets, strict=True):
        first, second = market[stock]
        path_law = first.masses[:, None] * kernels[stock][0]
        for (i, j), mass in np.ndenumerate(path_law):
            bet = f"({letter}1 == {first.points[i]}) * ({letter}2 == {second.points[j]})"
            bets.append(Expectation(bet, lower=mass, upper=mass))
    return bets
