"""Classic MOT (2.2) and McCormick MOT (Definition 5.1), with a variable for each path."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mcmot_lib.arrays import Floats, Ints, Mask
from mcmot_lib.market.capacity import Capacity
from mcmot_lib.market.market import Market
from mcmot_lib.models.base import Model, Optimum
from mcmot_lib.models.costs import Cost
from mcmot_lib.models.moves import possible_moves
from mcmot_lib.plan import Axes, Plan, kept_shape
from mcmot_lib.program import ABSENT, Sense, Term
from mcmot_lib.solver import Clock


class PathModel(Model):
    """The martingale plans of any market. `relax_causality` then gives Definition 5.1.

    Only the paths in ``support`` get a variable: by default, those that a martingale can take.
    """

    def __init__(
        self,
        market: Market,
        capacity: Capacity,
        solver: Any,
        clock: Clock,
        support: Mask | bool | None = None,
    ) -> None:
        super().__init__("paths", market, capacity, solver, clock)
        lower, upper = capacity.on(market)
        if support is None:
            support = martingale_support(market)
        upper = np.where(upper < 1, upper, np.inf)
        self.plan = self.program.variables(
            "plan", market.shape, lower, upper, support | (lower > 0)
        )
        self.paths = np.nonzero(self.plan != ABSENT)
        self._sums: dict[Axes, Ints] = {}

        self.match_marginals()
        self.martingale_rows = {axis: self._require_martingale(axis) for axis in market.moving_axes}

    def _require_martingale(self, axis: int) -> Ints:
        """(5.2): whatever all the assets have done so far, the next move has mean zero."""
        nodes = np.zeros(kept_shape(self.market.shape, self.market.known_at(axis)))
        drift = [(self.market.unit_step(axis), self.plan)]
        return self.constrain(f"martingale{axis}", drift, "==", nodes)

    def marginal(self, axes: Axes) -> Ints:
        """A marginal that many rows share has its own variables, which keeps the matrix sparse.
        One on more axes than there are dates appears in few rows, and stays a sum of paths."""
        return self.plan if len(axes) > self.market.n_dates else self.variables(axes)

    def variables(self, axes: Axes) -> Ints:
        """One variable for each cell of the plan's marginal on ``axes``."""
        if len(axes) == self.plan.ndim:
            return self.plan
        if axes not in self._sums:
            name = "mass" + "x".join(map(str, axes))
            rest = tuple(axis for axis in range(self.plan.ndim) if axis not in axes)
            used = (self.plan != ABSENT).any(axis=rest, keepdims=True)
            total = self._sums[axes] = self.program.variables(name, used.shape, where=used)
            self.constrain(f"sum_{name}", [(1, self.plan), (-1, total)], "==", np.zeros(used.shape))
        return self._sums[axes]

    def constrain(self, name: str, terms: Iterable[Term], sense: Sense, bound: Floats) -> Ints:
        return self.program.constrain(name, terms, sense, bound)

    def minimise(self, cost: Cost, algorithm: str | None = None) -> Optimum:
        costs = cost.at(self.paths) - cost.offset
        while True:
            self.solution = self.solver.minimise(costs, algorithm)
            used = np.flatnonzero(self.solution.primal[: len(costs)])
            paths = tuple(atoms[used] for atoms in self.paths)
            plan = Plan(self.market.shape, paths, self.solution.primal[used])
            if not self.state_broken_envelopes(plan):
                return Optimum(self.solution.value + cost.offset, plan)
            algorithm = "dual"

    def trades(self) -> dict[int, Floats]:
        return {axis: self.solution.multipliers(r) for axis, r in self.martingale_rows.items()}


def martingale_support(market: Market) -> Mask:
    """False for the paths that no martingale takes."""
    support = np.ones(market.shape, dtype=bool)
    for axis in market.moving_axes:
        support &= possible_moves(market, axis)
    return support


def independent_plan(market: Market, solver: Any = None) -> Floats:
    """A bicausal plan that always exists: each asset follows its own martingale, independently."""
    plan = np.ones(market.shape)
    for asset in range(len(market.assets)):
        plan *= own_law(market, asset, solver)
    return plan


def own_law(market: Market, asset: int, solver: Any = None) -> Floats:
    """A martingale law of one asset that prefers small moves, shaped to broadcast against a plan."""
    name = market.assets[asset]
    alone = Market({name: market[name]})
    model = PathModel(alone, Capacity(), solver, Clock())
    size = sum(
        (np.abs(alone.unit_step(axis)) ** 3 for axis in alone.moving_axes), np.zeros(alone.shape)
    )
    law = np.maximum(model.solver.minimise(size[model.paths])[model.plan], 0.0)
    return law.reshape(kept_shape(market.shape, market.axes_of(asset)))
