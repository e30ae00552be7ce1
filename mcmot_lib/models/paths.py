"""Classic MOT (2.2) and McCormick MOT (Definition 5.1), with a variable for each path."""

from collections.abc import Iterable

import numpy as np

from mcmot_lib.arrays import Floats, Ints, Mask
from mcmot_lib.lp.clock import Clock
from mcmot_lib.lp.program import ABSENT, Sense, Term
from mcmot_lib.market.market import Market
from mcmot_lib.models.base import Model, Optimum, Setting
from mcmot_lib.models.costs import Cost
from mcmot_lib.models.possible_moves import possible_moves
from mcmot_lib.plans.plan import Axes, Plan, kept_shape

# With a cap on every path, dual simplex moves many at a step, and wins up to about this size.
CAPPED_SIMPLEX_PATHS = 30_000


class PathModel(Model):
    """A variable for each path in ``support``, within its capacity. `martingale_model` adds the
    rows of MOT, and `relax_causality` then gives Definition 5.1."""

    algorithm: str | None = None
    """The algorithm to try first, if the solver's own choice is known to be poor."""

    def __init__(self, setting: Setting, clock: Clock, support: Mask | bool) -> None:
        super().__init__("paths", setting, clock)
        lower, upper = self.capacity.on(self.market)
        upper, used = np.where(upper < 1, upper, np.inf), support | (lower > 0)
        self.plan = self.program.variables("plan", self.market.shape, lower, upper, used)
        if np.isfinite(upper).all() and self.market.n_paths <= CAPPED_SIMPLEX_PATHS:
            self.algorithm = self.algorithm or "steepest"
        self.paths = np.nonzero(self.plan != ABSENT)
        self._martingale_rows: dict[int, Ints] = {}
        self._sums: dict[Axes, Ints] = {}

    def require_martingale(self) -> None:
        """(5.2): whatever all the assets have done so far, each next move has mean zero."""
        for axis in self.market.moving_axes:
            nodes = np.zeros(kept_shape(self.market.shape, self.market.known_at(axis)))
            drift = [(self.market.unit_step(axis), self.plan)]
            self._martingale_rows[axis] = self.constrain(f"martingale{axis}", drift, "==", nodes)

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
            self.solution = self.solver.minimise(costs, algorithm or self.algorithm)
            used = np.flatnonzero(self.solution.primal[: len(costs)])
            paths = tuple(atoms[used] for atoms in self.paths)
            plan = Plan(self.market.shape, paths, self.solution.primal[used])
            if not self.state_broken_envelopes(plan):
                return Optimum(self.solution.value + cost.offset, plan)
            algorithm = self.algorithm or "steepest"

    def trades(self) -> dict[int, Floats]:
        return {axis: self.solution.multipliers(r) for axis, r in self._martingale_rows.items()}


def martingale_model(setting: Setting, clock: Clock, prune: bool = True) -> PathModel:
    """The plans of (2.2). With ``prune``, paths that no martingale takes get no variable."""
    model = PathModel(setting, clock, martingale_support(setting.market) if prune else True)
    model.match_marginals()
    model.require_martingale()
    return model


def martingale_support(market: Market) -> Mask:
    """False for the paths that no martingale takes."""
    support = np.ones(market.shape, dtype=bool)
    for axis in market.moving_axes:
        support &= possible_moves(market, axis)
    return support


def independent_plan(market: Market) -> Floats:
    """A bicausal plan that always exists: each asset follows its own martingale, independently."""
    plan = np.ones(market.shape)
    for asset in range(len(market.assets)):
        plan *= own_law(market, asset)
    return plan


def own_law(market: Market, asset: int) -> Floats:
    """A martingale law of one asset that prefers small moves. It broadcasts against a plan."""
    name = market.assets[asset]
    alone = Market({name: market[name]})
    model = martingale_model(Setting(alone), Clock())
    size = sum(
        (np.abs(alone.unit_step(axis)) ** 3 for axis in alone.moving_axes), np.zeros(alone.shape)
    )
    law = np.maximum(model.solver.minimise(size[model.paths])[model.plan], 0.0)
    return law.reshape(kept_shape(market.shape, market.axes_of(asset)))
