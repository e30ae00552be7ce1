"""Find the steps on which a portfolio is furthest above a cost, at any prices.

This is the step model's search, but its histories are not tied to atoms, and the corners of a
step may slide off the grid, towards a kink or a jump of the payoff.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from mcmot_lib.arrays import Floats, along
from mcmot_lib.market.listing import Portfolio
from mcmot_lib.models.simplices import CHUNK, Simplices

SLIDES = 0.02 * 0.5 ** np.arange(13)
"""The distances that a corner tries in turn, as shares of the forward."""

PathCost = Callable[[Sequence[Floats]], Floats]


class Steps(NamedTuple):
    """The cheapest step out of each history."""

    paths: Floats
    """For each history and corner, the prices of that path."""
    weights: Floats
    planes: Floats
    """The height at zero and the slopes of the plane through the corners' net costs."""
    gains: Floats
    """The mean of the cost less the portfolio. Below zero, the portfolio falls short."""


def net_cost(cost: PathCost, portfolio: Portfolio, path: Sequence[Floats]) -> Floats:
    """The cost less what the portfolio pays, as a new array."""
    terms = sorted(portfolio.terms(path), key=np.size)
    return cost(path) - reduce(np.add, terms)


def blocks(histories: Floats, axes: Sequence[Floats]) -> Iterator[tuple[slice, list[Floats]]]:
    """Some histories at a time, and their paths through the grid of the last date."""
    stride, ndim = max(CHUNK // math.prod(map(len, axes)), 1), 1 + len(axes)
    ends = [along(axis, n, ndim) for n, axis in enumerate(axes, 1)]
    for start in range(0, len(histories), stride):
        part = slice(start, start + stride)
        yield part, [*(along(prices, 0, ndim) for prices in histories[part].T), *ends]


def cheapest_steps(
    cost: PathCost, portfolio: Portfolio, histories: Floats, axes: Sequence[Floats]
) -> Steps:
    """Search the grid of the last date. With only one date it has no axes, and no step moves."""
    simplices = Simplices.around(axes, histories[:, : len(axes)])
    everyone, planes = np.arange(len(histories)), np.empty(simplices.centres.shape)
    for part, path in blocks(histories, axes):
        net = net_cost(cost, portfolio, path)
        planes[part] = simplices.optimise(everyone[part], net.reshape(len(net), -1))
    return _steps(histories, simplices, simplices.points[simplices.corners], planes)


def slide(cost: PathCost, portfolio: Portfolio, steps: Steps) -> Steps:
    """Let each corner move to a neighbouring point, by ever smaller distances."""
    count, order = steps.weights.shape
    if order == 1:
        return steps
    histories, everyone = steps.paths[:, 0, : order - 1], np.arange(count)
    corners = np.dstack([np.ones((count, order)), steps.paths[:, :, order - 1 :]])
    centres = np.column_stack([np.ones(count), histories])
    moves = np.array([(0, *move) for move in product((0, -1, 1), repeat=order - 1)])
    least, most = np.vstack([[1, 1], portfolio.listing.support]).T
    for distance in SLIDES:
        points = (corners[:, None] + distance * moves[:, None]).reshape(count, -1, order)
        points = points.clip(least, most)
        simplices = Simplices.at(points, np.tile(np.arange(order), (count, 1)), centres)
        path = [*histories.T[:, :, None], *np.moveaxis(points[:, :, 1:], 2, 0)]
        planes = simplices.optimise(everyone, net_cost(cost, portfolio, path), pivots=order + 1)
        corners = points[everyone[:, None], simplices.corners]
    return _steps(histories, simplices, corners, planes)


def _steps(histories: Floats, simplices: Simplices, corners: Floats, planes: Floats) -> Steps:
    starts = np.broadcast_to(histories[:, None], (*corners.shape[:2], histories.shape[1]))
    weights = simplices.weights(np.arange(len(histories)))
    gains = (planes * simplices.centres).sum(axis=1)
    return Steps(np.dstack([starts, corners[:, :, 1:]]), weights, planes, gains)
