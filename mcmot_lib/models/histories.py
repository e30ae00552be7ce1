"""Search a market's histories for the steps that are cheapest, net of the rows' rebates."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from mcmot_lib.arrays import Floats, Ints
from mcmot_lib.market.market import Market
from mcmot_lib.models.cells import Mixtures
from mcmot_lib.models.simplices import CHUNK, Simplices
from mcmot_lib.plans.cost import Cost
from mcmot_lib.plans.plan import Axes, kept_shape

PROMISING = 8
"""A partial search visits one history in this many."""


def last_axes(market: Market) -> Axes:
    """The axes on which the last step ends. An axis with one atom is just part of the history."""
    ends = (axis + 1 for axis in market.moving_axes if axis + 1 not in market.moving_axes)
    return tuple(axis for axis in ends if market.shape[axis] > 1)


class Histories:
    """Every history, numbered in C order, with the cheapest step that it was last seen to have."""

    def __init__(self, market: Market) -> None:
        self.market, self.last = market, last_axes(market)
        self.axes = tuple(axis for axis in range(len(market.axes)) if axis not in self.last)
        self.order = len(self.last) + 1
        self._shape = kept_shape(market.shape, self.axes)
        self._ends = kept_shape(market.shape, self.last)
        count = math.prod(self._shape)
        # Prices are measured in the unit of `Market.unit_step`, so slopes are its multipliers.
        grids, centres = [], np.empty((count, len(self.last)))
        for n, axis in enumerate(self.last):
            unit = market.largest_step(axis - 1)
            grids.append(market.deviations(axis).ravel() / unit)
            centres[:, n] = np.broadcast_to(market.deviations(axis - 1), self._shape).ravel() / unit
        self._simplices = Simplices.around(grids, centres)
        self._gains = np.zeros(count)
        self._tables: dict[int, tuple[Floats, Floats]] = {}

    def search(
        self,
        cost: Cost,
        rebates: Sequence[Floats],
        known: Sequence[tuple[Cost, float]],
        whole: bool,
    ) -> tuple[Ints, Floats, Floats]:
        """Find the cheapest step out of all histories, or only out of the most promising.

        Each rebate broadcasts against a plan, and reads at most one last price. Returns those
        histories, the net cost of each one's step, and the planes of `Simplices.optimise`.
        Costs are in units of their spread.
        """
        which = np.arange(len(self._gains))
        if not whole:
            share = len(which) // PROMISING
            which = np.sort(np.argpartition(self._gains, share)[: share + 1])
        groups: dict[int | None, Floats] = {}
        for term in sorted(rebates, key=np.size):
            axis = next((axis for axis in self.last if term.shape[axis] > 1), None)
            groups[axis] = term + groups.get(axis, 0.0)
        fixed = np.broadcast_to(groups[None], self._shape).ravel()
        by_axis = [self._by_history(groups[axis]) for axis in self.last]

        planes = np.empty((len(which), self.order))
        stride = max(CHUNK // math.prod(self._ends), 1)
        for start in range(0, len(which), stride):
            chunk = which[start : start + stride]
            net = self._scaled(cost, chunk)
            for each, quantity in known:
                net -= quantity * self._scaled(each, chunk)
            if by_axis:
                net -= reduce(np.add, (_rows(term, chunk) for term in by_axis))
            planes[start : start + stride] = self._simplices.optimise(
                chunk, net.reshape(len(chunk), -1)
            )
        gains = (planes * self._simplices.centres[which]).sum(axis=1) - fixed[which]
        self._gains[which] = gains
        return which, gains, planes

    def choose(self, which: Ints, gains: Floats, count: int) -> Ints:
        """The best histories overall, and the best one through each atom and each earlier node."""
        leading = which[np.argsort(gains, kind="stable")[: 50 * count]]
        atoms = np.unravel_index(leading, self._shape)
        ends = np.unravel_index(self._simplices.corners[leading], self._ends)
        keys = [ends[a] if a in self.last else atoms[a][:, None] for a in range(len(atoms))]
        for date in range(self.market.n_dates - 2):
            nodes = kept_shape(self._shape, self.market.known_at(date))
            keys.append(np.ravel_multi_index(atoms, nodes, mode="clip")[:, None])
        chosen = np.arange(len(leading)) < count
        for key in keys:
            chosen[np.unique(key, return_index=True)[1] // key.shape[1]] = True
        return leading[chosen]

    def steps(self, which: Ints) -> Mixtures:
        """The cheapest step out of each of these histories, numbered from zero."""
        starts = np.unravel_index(which[:, None], self._shape)
        ends = np.unravel_index(self._simplices.corners[which], self._ends)
        paths = np.ravel_multi_index(tuple(map(np.add, starts, ends)), self.market.shape)
        owners = np.arange(len(which)).repeat(self.order)
        return Mixtures(owners, paths.ravel(), self._simplices.weights(which).ravel())

    def trades(self, planes: Floats) -> dict[int, Floats]:
        """The slopes of all histories' planes, as multipliers of the last martingale condition."""
        return {axis - 1: planes[:, n].reshape(self._shape) for n, axis in enumerate(self.last, 1)}

    def _scaled(self, cost: Cost, chunk: Ints) -> Floats:
        for part in cost.parts:
            if id(part) not in self._tables:  # Holding the part keeps its id from being reused.
                self._tables[id(part)] = part, self._by_history(part)
        net = cost.net(_rows(self._tables[id(part)][1], chunk) for part in cost.parts)
        net /= cost.spread
        return net

    def _by_history(self, array: Floats) -> Floats:
        """Lay an array out with a row for each history, or one row if all are alike."""
        ends = [array.shape[axis] for axis in self.last]
        if array.size > math.prod(ends):
            array = np.broadcast_to(array, np.broadcast_shapes(array.shape, self._shape))
        return np.ascontiguousarray(array.transpose(self.axes + self.last)).reshape(-1, *ends)


def _rows(table: Floats, chunk: Ints) -> Floats:
    return table[chunk] if len(table) > 1 else table
