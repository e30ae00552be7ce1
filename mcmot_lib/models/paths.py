"""Classic MOT (2.2) and McCormick MOT (Definition 5.1), with a variable for each path."""

from functools import reduce
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pulp

from mcmot_lib import definition
from mcmot_lib.arrays import Floats, Ints, Mask
from mcmot_lib.errors import InfeasibleError, SolverError
from mcmot_lib.lp.clock import Clock, OutOfTimeError
from mcmot_lib.lp.program import ABSENT, Sense
from mcmot_lib.market.market import Market
from mcmot_lib.methods import Method
from mcmot_lib.models.base import Model, ModelDuals, Proof, Setting
from mcmot_lib.plans.certificate import SUM_ERROR, lowered_under
from mcmot_lib.plans.cost import Cost
from mcmot_lib.plans.plan import Axes, Plan, kept_shape, most_mass, other_axes
from mcmot_lib.plans.possible_moves import possible_moves

_OWN_LAWS: WeakKeyDictionary[Market, dict[tuple[int, bool], Floats]] = WeakKeyDictionary()
"""What `own_law` found, by asset and `Setting.relative`. Both bounds of a payoff start from it."""


class PathModel(Model):
    """A variable for each path in ``support``, within its capacity. `martingale_model` adds the
    rows of MOT, and `relax_causality` then gives Definition 5.1."""

    algorithm: str | None = None
    """The algorithm to try first, if the solver's own choice is known to be poor."""
    by_rows = False
    """Whether the proof reads the rows as they stand. No variable may then pass its size."""

    def __init__(self, setting: Setting, support: Mask | bool) -> None:
        super().__init__("paths", setting)
        floors, caps = self.capacity.on(self.market)
        caps = np.where(caps < 1, caps, np.inf)  # The marginals already imply a cap of one.
        used = support | (floors > 0)
        most = most_mass(self.market, range(len(self.market.axes)))
        self.plan = self.program.variables("plan", most.shape, floors, caps, used, size=most)
        """The column of each path, or `ABSENT`. These are the program's first columns."""
        self.paths = np.nonzero(self.plan != ABSENT)
        self.possible = None if np.all(used) else used
        self._sums: dict[Axes, Ints] = {}

    def law_of(self, axis: int) -> Axes:
        """The law of the axis's asset on all dates, whose variables the envelopes use too."""
        return self.market.axes_of(axis // self.market.n_dates)

    def marginal(self, axes: Axes, shared: bool = True) -> Ints:
        """A marginal that many rows share has its own variables, which keeps the matrix sparse.
        One on more axes than there are dates appears in few rows, and stays a sum of paths."""
        if shared and len(axes) <= self.market.n_dates:
            return self.variables(axes)
        return self.plan

    def variables(self, axes: Axes) -> Ints:
        """One variable for each cell of the plan's marginal on ``axes``."""
        if len(axes) == self.plan.ndim:
            return self.plan
        if axes not in self._sums:
            name = "mass" + "x".join(map(str, axes))
            summed_out = other_axes(axes, self.plan.ndim)
            used = (self.plan != ABSENT).any(axis=summed_out, keepdims=True)
            most = most_mass(self.market, axes)
            total = self.program.variables(name, used.shape, where=used, size=most)
            self._sums[axes] = total
            self.constrain(f"sum_{name}", [(1, self.plan), (-1, total)], "==", np.zeros(used.shape))
        return self._sums[axes]

    def bound_mean(self, name: str, cost: Cost, sense: Sense, bound: float) -> int:
        mean = [(cost.net_at(self.paths) / cost.spread, self.plan[self.paths])]
        return int(self.constrain(name, mean, sense, np.array([bound]))[0])

    def minimise(self, cost: Cost) -> Plan:
        costs = cost.net_at(self.paths)
        while True:
            self.solution = self.solver.minimise(costs, self.algorithm)
            self.cost = cost
            self.best = ModelDuals(self.solution.dual, trades={})
            used = np.flatnonzero(self.solution.primal[: len(costs)])
            paths = tuple(atoms[used] for atoms in self.paths)
            plan = Plan(self.market.shape, paths, self.solution.primal[used])
            if not self.state_broken_envelopes(plan):
                return plan
            self.report(cost, self.solution.value)

    def proof(self, cost: Cost) -> Proof:
        relative = self.solver.relative
        if not (self.by_rows or relative) or cost is not self.cost:
            return super().proof(cost)
        dual = self.solution.dual
        bound = self.program.dual_bound(cost.net_at(self.paths), dual)
        terms = dual * relative.row_sizes[: len(dual)] if relative else dual
        bound = cost.offset + (bound - SUM_ERROR * float(np.abs(terms).max()))
        if self.by_rows or self.possible is not None:
            return Proof(bound)
        found = self._multipliers(dual, trades={})
        # Within a capacity, the hedge itself sets each path's reduced cost against its cap.
        return Proof(
            bound, found if self.capacity.binds else lowered_under(self.market, cost, found)
        )


class DefinitionModel(PathModel):
    """The program that `definition.py` states, so that its answers are checked like any other."""

    by_rows = True

    def __init__(self, setting: Setting, method: Method) -> None:
        problem = _TimedProblem("couplings")
        problem.clock = setting.clock
        _, pi = definition.couplings(
            setting.market, setting.capacity, mccormick=bool(method.envelopes), lp=problem
        )
        Model.__init__(self, "definition", setting)  # Not PathModel's, as the variables are there.
        self.program.adopt(problem, pi.values())
        self.plan = np.arange(len(pi)).reshape(self.market.shape)
        self.paths = np.nonzero(self.plan != ABSENT)
        self.require_known(setting.given)


class _TimedProblem(pulp.LpProblem):  # type: ignore[misc]
    """A PuLP problem that takes no more rows once the time has run out."""

    clock: Clock

    def __iadd__(self, row: Any) -> Any:
        self.clock.require_time()
        return super().__iadd__(row)


def martingale_model(setting: Setting, leeway: float = 0.0) -> PathModel:
    """The plans of (2.2)."""
    model = PathModel(setting, paths_to_keep(setting))
    model.match_marginals()
    model.require_martingale(setting.market.moving_axes, leeway)
    model.require_known(setting.given)
    return model


def paths_to_keep(setting: Setting) -> Mask | bool:
    """The paths that a model of martingales gives a variable."""
    return martingale_support(setting.market) if setting.prune else True


def martingale_support(market: Market) -> Mask:
    """False for the paths that no martingale takes."""
    moves = (possible_moves(market, axis) for axis in market.moving_axes)
    return reduce(np.logical_and, moves, np.ones(market.shape, dtype=bool))


def own_law(setting: Setting, asset: int) -> Floats:
    """A martingale law of one asset that prefers small moves. It broadcasts against a plan."""
    found = _OWN_LAWS.setdefault(setting.market, {})
    key = (asset, setting.relative)
    if key not in found:
        try:
            found[key] = _law_of_small_moves(setting, asset)
        except (InfeasibleError, SolverError) as error:
            if isinstance(error, OutOfTimeError) or not setting.relative:
                raise
            found[key] = own_law(setting._replace(relative=False), asset)
    return found[key]


def _law_of_small_moves(setting: Setting, asset: int) -> Floats:
    market, relative = setting.market, setting.relative
    name = market.assets[asset]
    alone = market.replace({name: market[name]})
    own = Setting(alone, prune=not relative, clock=setting.clock, relative=relative)
    model = martingale_model(own)
    # The marginals fix the mean of the squared moves, so cubes are the first power that chooses.
    cubed_moves = np.zeros(alone.shape)
    for axis in alone.moving_axes:
        cubed_moves += np.abs(alone.unit_step(axis)) ** 3
    solution = model.solver.minimise(cubed_moves[model.paths])
    law = np.maximum(solution[model.plan], 0.0)
    return law.reshape(kept_shape(market.shape, market.axes_of(asset)))
