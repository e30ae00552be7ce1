"""What a model minimises: a payoff, or minus a payoff, that is looked up path by path."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mcmot_lib.arrays import Floats, Ints
from mcmot_lib.errors import InputError
from mcmot_lib.lp.algorithms import TOLERANCE
from mcmot_lib.market.market import Market
from mcmot_lib.market.payoffs import Basket
from mcmot_lib.plans.plan import Paths, Plan

Search = Callable[[Ints, Floats, Floats], tuple[Ints, Ints]]
"""For two assets and two dates. Given nodes (i, k), numbered in C order, and for each of them
rebates f[j] and g[l], finds the j and l that minimise cost(i, j, k, l) − f[j] − g[l]."""


@dataclass(frozen=True, eq=False)
class Cost:
    """``sign`` times a payoff whose values lie between ``lowest`` and ``highest``."""

    lowest: float
    highest: float
    sign: int

    def signed(self, sign: int) -> Self:
        """The cost whose minimum is the lower bound (1), or minus the upper bound (−1)."""
        return replace(self, sign=sign)

    @property
    def offset(self) -> float:
        """A constant that models take off the cost, so that it does not eat up their digits."""
        return self.sign * min(max(0.0, self.lowest), self.highest)

    @property
    def spread(self) -> float:
        """The size of the cost's variation, against which errors are judged."""
        return (self.highest - self.lowest) or 1.0

    @property
    def resolution(self) -> float:
        """The solver cannot tell a difference in cost this small from zero."""
        return TOLERANCE * self.spread

    def expected(self, plan: Plan) -> float:
        """The cost of a plan."""
        return float((self.at(plan.paths) - self.offset) @ plan.masses) + self.offset

    def at(self, paths: Paths) -> Floats:
        """The cost of each path."""
        raise NotImplementedError

    @cached_property
    def search(self) -> Search:
        """The means to find the cheapest way on from a node."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class GridCost(Cost):
    """Any payoff, from its value on every path."""

    values: Floats

    @classmethod
    def of(cls, values: Floats) -> Self:
        """The cost of the lower bound."""
        return cls(float(values.min()), float(values.max()), 1, values)

    def at(self, paths: Paths) -> Floats:
        return self.sign * self.values[paths]

    @cached_property
    def search(self) -> Search:
        _, n_j, _, n_l = self.values.shape
        by_node = self.sign * self.values.transpose(0, 2, 1, 3).reshape(-1, n_j, n_l)

        def cheapest(nodes: Ints, f: Floats, g: Floats) -> tuple[Ints, Ints]:
            net = by_node[nodes]
            net -= f[:, :, None]
            net -= g[:, None, :]
            return np.divmod(net.reshape(len(nodes), -1).argmin(axis=1), n_l)

        return cheapest


@dataclass(frozen=True, eq=False)
class BasketCost(Cost):
    """A basket, from its weighted prices on each axis. It never forms the grid of paths."""

    legs: tuple[Floats, ...]
    strike: float

    @classmethod
    def of(cls, market: Market, basket: Basket) -> Self:
        """The cost of the lower bound."""
        weights = basket.weight_vector(market.assets, market.n_dates)
        with np.errstate(all="ignore"):
            legs = tuple(w * m.points for w, m in zip(weights, market.axes, strict=True))
            ends = [float(sum(map(end, legs))) - basket.strike for end in (np.min, np.max)]
        if not np.isfinite(ends).all():
            raise InputError("The basket's value is not finite: its weights are too large.")
        return cls(max(ends[0], 0.0), max(ends[1], 0.0), 1, legs, basket.strike)

    def at(self, paths: Paths) -> Floats:
        total = sum(leg[atoms] for leg, atoms in zip(self.legs, paths, strict=True))
        return np.asarray(self.sign * np.maximum(total - self.strike, 0.0))

    @cached_property
    def search(self) -> Search:
        """The payoff is (u[node, j] + v[l])⁺. With v sorted, each j splits the l into a run that
        pays nothing and a run that pays linearly, and running minima search both at once."""
        x1, x2, y1, v = self.legs
        u = np.add.outer(np.add.outer(x1, y1).ravel() - self.strike, x2)
        order = np.argsort(v)
        first_paying = np.searchsorted(v[order], -u)

        def cheapest(nodes: Ints, f: Floats, g: Floats) -> tuple[Ints, Ints]:
            idle, paying = np.full((2, len(nodes), len(v) + 1), np.inf)
            idle[:, 1:] = np.minimum.accumulate(-g[:, order], axis=1)
            paying[:, -2::-1] = np.minimum.accumulate((self.sign * v - g)[:, order[::-1]], axis=1)
            split = np.arange(len(nodes))[:, None], first_paying[nodes]
            j = (np.minimum(idle[split], paying[split] + self.sign * u[nodes]) - f).argmin(axis=1)
            return j, (self.sign * np.maximum(u[nodes, j, None] + v, 0.0) - g).argmin(axis=1)

        return cheapest
