"""Price many payoffs on one market (section 6.3.3)."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from mcmot_lib.arrays import Floats
from mcmot_lib.market.market import Market
from mcmot_lib.market.payoffs import Basket
from mcmot_lib.methods import MCCORMICK, MOT
from mcmot_lib.models.base import Setting
from mcmot_lib.pricing.job import Job, Models
from mcmot_lib.pricing.routes import minimise

# Up to this many paths, warm solves of the path model beat the step model.
WARM_PATHS = 8000


def basket_sweep(market: Market, baskets: Sequence[Basket]) -> Floats:
    """One row for each basket: MOT minimum, MOT maximum, McCormick minimum, McCormick maximum.

    Each bound keeps one model, with its basis and its envelope rows, from basket to basket.

    >>> from mcmot_lib.examples import toy_market
    >>> basket_sweep(toy_market(), [Basket(0), Basket(30)]).round(6).tolist()
    [[15.0, 15.0, 15.0, 15.0], [0.0, 0.0, 0.0, 0.0]]
    """
    bounds = np.empty((len(baskets), 4))
    warm = market.n_paths <= WARM_PATHS
    models: Models = {}
    for n in _similar_in_turn(market, baskets) if warm and baskets else range(len(baskets)):
        job = Job(Setting(market), baskets[n], models if warm else {}, warm)
        bounds[n] = [
            sign * minimise(job, method, sign).bound + 0.0
            for method in (MOT, MCCORMICK)
            for sign in (1, -1)
        ]
    return bounds


def _similar_in_turn(market: Market, baskets: Sequence[Basket]) -> list[int]:
    """Go from each basket to the nearest one left, so that neighbours share most of a basis.

    Only the kink decides the plan, so two baskets are near if they pay on much the same paths.
    """
    likelihood = reduce(np.multiply, map(market.masses, range(len(market.axes))))
    sides = np.array([np.where(market.evaluate(b) > 0, 1.0, -1.0).ravel() for b in baskets])
    order, likeness = [0], (sides * likelihood.ravel()) @ sides.T
    while len(order) < len(baskets):
        likeness[:, order[-1]] = -np.inf
        order.append(int(likeness[order[-1]].argmax()))
    return order
