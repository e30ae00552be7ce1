"""Solve the linear relaxations of one market: pick a model, keep it warm, check what it returns."""

import numpy as np

from mcmot_lib import limits
from mcmot_lib.errors import InfeasibleError, SolverError
from mcmot_lib.lp.algorithms import PRESOLVING
from mcmot_lib.lp.clock import Clock, OutOfTimeError
from mcmot_lib.market.market import Payoff
from mcmot_lib.market.payoffs import Basket
from mcmot_lib.models.base import Model, Optimum, Setting
from mcmot_lib.models.costs import BasketCost, Cost, GridCost
from mcmot_lib.models.path_maxima import overloads_a_path
from mcmot_lib.models.paths import martingale_model
from mcmot_lib.models.rlt import RltModel
from mcmot_lib.plans.causality import relaxed_equations
from mcmot_lib.plans.checks import TOLERANCE, Checker

# The node model is the faster from this many paths on, unless many payoffs are to be priced.
NODE_MODEL_FROM = 4000

NAMES = {"mot": "martingale", "mccormick": "McCormick", "rlt": "bicausal", "bicausal": "bicausal"}


class Relaxations:
    """Minimises costs over the plans of ``"mot"``, ``"mccormick"``, ``"rlt"`` or, for the
    envelopes on whole histories, ``"bicausal"``. Each method and sign keeps its own model."""

    def __init__(
        self, setting: Setting, clock: Clock, *, compact: bool = True, prune: bool = True
    ) -> None:
        """``compact`` allows the node model where it is the faster. ``prune`` lets the path
        model leave out the paths that no martingale takes."""
        self.market, self.capacity, self.solver, self.max_paths = setting
        self.setting, self.clock, self.prune = setting, clock, prune
        self.compact = (
            compact
            and self.market.is_two_by_two
            and self.market.n_paths >= NODE_MODEL_FROM
            and min(self.market.shape[1::2]) > 1
            and self.solver is None
            and not self.capacity.binds
        )
        self.models: dict[tuple[str, int], Model] = {}
        self._checkers: dict[str, Checker] = {}

    def cost(self, payoff: Payoff) -> Cost:
        """The cost of a payoff's lower bound, if the job is within the limits."""
        market = self.market
        if not (self.compact and isinstance(payoff, Basket)):
            limits.require_paths(market, self.max_paths)
        else:
            limits.require_node_cells(market, self.max_paths)
        if isinstance(payoff, Basket):
            return BasketCost.of(market, payoff)
        return GridCost.of(market.evaluate(payoff))

    def minimise(self, cost: Cost, method: str) -> Optimum:
        """An optimum whose plan has passed the checks."""
        try:
            return self._checked(cost, method)
        except OutOfTimeError:
            raise
        except (InfeasibleError, SolverError, np.linalg.LinAlgError) as error:
            if self.compact and self.market.n_paths <= self.max_paths:
                self.compact, self.models = False, {}
                return self.minimise(cost, method)
            if isinstance(error, InfeasibleError) and self.capacity.binds:
                raise InfeasibleError(
                    f"No {NAMES[method]} plan has these marginals and stays within the capacity. "
                    "Lower its lower bounds, or raise its upper bounds."
                ) from error
            # Without a capacity the independent coupling is feasible, whatever the solver says.
            raise SolverError(f"The {method} bound could not be proved. {error}") from error

    def checker(self, method: str) -> Checker:
        """The check that a method's plans must pass."""
        if method not in self._checkers:
            equations = relaxed_equations(self.market, method)
            self._checkers[method] = Checker(self.market, self.capacity, equations)
        return self._checkers[method]

    def _checked(self, cost: Cost, method: str) -> Optimum:
        model = self._model(method, cost.sign)
        for algorithm in (None, *PRESOLVING):
            value, plan = optimum = model.minimise(cost, algorithm)
            fault = self.checker(method).fault(plan)
            error = abs(cost.expected(plan) - value)
            if fault is None and error <= TOLERANCE * cost.spread + 1e-14 * abs(value):
                return optimum
            model.solver.forget()
        raise SolverError(f"After three algorithms, {fault or 'the plan has another value'}.")

    def _model(self, method: str, sign: int) -> Model:
        if (method, sign) not in self.models:
            # The MOT optimum is the best start for McCormick, so that model is handed on.
            model = self.models.pop(("mot", sign), None) if method == "mccormick" else None
            model = model or self._new_model(method)
            model.relax_causality(relaxed_equations(self.market, method))
            self.models[method, sign] = model
        return self.models[method, sign]

    def _new_model(self, method: str) -> Model:
        if self.compact and method in ("mot", "mccormick"):
            from mcmot_lib.models.nodes import NodeModel  # SciPy is slow to import.

            return NodeModel(self.market, self.clock)
        limits.require_paths(self.market, self.max_paths)
        floors, _ = self.capacity.on(self.market)
        if self.market.is_two_by_two and overloads_a_path(self.market, floors, TOLERANCE):
            raise InfeasibleError("A path cannot carry its lower capacity.")
        if method == "rlt":
            return RltModel(self.setting, self.clock)
        return martingale_model(self.setting, self.clock, self.prune)
