"""Find the steps on which a portfolio is furthest above a cost, at any prices.

This is the step model's search, but its histories are not tied to atoms, and the corners of a
step may slide off the grid, towards a kink or a jump of the payoff.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from mcmot_lib.arrays import Floats, along
from mcmot_lib.market.listing import Portfolio
from mcmot_lib.models.simplices import CHUNK, PRECISION, Simplices

SLIDES = 0.06 * 0.4 ** np.arange(11)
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
    starts = np.repeat(histories[:, None], 1 + len(axes), axis=1)
    paths = np.dstack([starts, simplices.points[simplices.corners, 1:]])
    gains = (planes * simplices.centres).sum(axis=1)
    return Steps(paths, simplices.weights(everyone), planes, gains)


def slide(cost: PathCost, portfolio: Portfolio, steps: Steps) -> Steps:
    """A pattern search: move the corners, and then the history, by ever smaller distances."""
    net, (least, most) = partial(net_cost, cost, portfolio), portfolio.listing.support.T
    (count, order), d = steps.weights.shape, len(least)
    everyone, moves = np.arange(count), np.array([*product((0, -1, 1), repeat=d)])
    paths, weights, planes, gains = steps
    for distance in SLIDES:
        first, last = paths[:, 0, :d], paths[:, :, d:]
        shifts = (first[:, None] + distance * moves).clip(least, most) - first[:, None]
        if order == 1:
            trials, shares = (first[:, None] + shifts)[:, :, None], np.ones((count, len(moves), 1))
        else:
            # Besides its neighbours, a corner may go to the history itself, and not move at all.
            near = (last[:, None] + distance * moves[:, None]).reshape(count, -1, d)
            points = np.hstack([near.clip(least, most), first[:, None]])
            corners = np.tile(np.arange(order), (count, 1))
            simplices = Simplices.at(_lifted(points), corners, _lifted(first))
            costs = net([*first.T[:, :, None], *np.moveaxis(points, 2, 0)])
            planes = simplices.optimise(everyone, costs, pivots=order + 1)
            last = points[everyone[:, None], simplices.corners][:, None]
            # A history moves either inside its simplex, or with it.
            inside = _lifted(first[:, None] + shifts) @ simplices.inverse.transpose(0, 2, 1)
            inside[:, 0] = simplices.weights(everyone)
            shares = np.hstack([inside, inside[:, [0] * len(moves)]])
            ends = np.hstack([last + 0 * shifts[:, :, None], last + shifts[:, :, None]])
            starts = np.tile(first[:, None] + shifts, (1, 2, 1))[:, :, None]
            shares[((ends < least) | (ends > most)).any(axis=(2, 3))] = -1.0
            trials = np.concatenate(np.broadcast_arrays(starts, ends.clip(least, most)), axis=3)
        means = (shares * net([*np.moveaxis(trials, 3, 0)])).sum(axis=2)
        # The first trial stays where it is, and wins a tie.
        means[:, 1:] += np.where(shares[:, 1:].min(axis=2) < 0, np.inf, PRECISION)
        best = everyone, means.argmin(axis=1)
        paths, weights, gains = trials[best], shares[best], means[best]
    return Steps(paths, weights, planes, gains)


def _lifted(prices: Floats) -> Floats:
    return np.insert(prices, 0, 1.0, axis=-1)
