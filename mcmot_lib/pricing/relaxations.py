"""Solve the linear relaxations of one market: pick a model, keep it warm, check what it returns."""

import math
from collections.abc import Sequence

import numpy as np

from mcmot_lib import limits
from mcmot_lib.errors import InfeasibleError, SolverError
from mcmot_lib.lp.algorithms import PRESOLVING
from mcmot_lib.lp.clock import Clock, OutOfTimeError
from mcmot_lib.market.given import require_possible
from mcmot_lib.market.market import Market, Payoff
from mcmot_lib.market.payoffs import Basket
from mcmot_lib.models.base import Model, Optimum, Setting
from mcmot_lib.models.histories import last_axes
from mcmot_lib.models.path_maxima import overloads_a_path
from mcmot_lib.models.paths import martingale_model, martingale_support
from mcmot_lib.models.rlt import RltModel
from mcmot_lib.models.steps import StepModel
from mcmot_lib.plans.causality import relaxed_equations
from mcmot_lib.plans.checks import TOLERANCE, Checker
from mcmot_lib.plans.cost import Cost, Known

# The step model is the faster once a martingale can take the first number of paths, if the market's
# shape suits it, and once the market has the second number, whatever its shape.
STEPS_FROM, ALWAYS_STEPS_FROM = 2500, 200_000
LEEWAY = 1e-11
"""Where moves are so small that rounding decides their probabilities, the martingale rows can
contradict the marginals. A second try lets each node drift by this share of the largest move."""

NAMES = {"mot": "martingale", "mccormick": "McCormick", "rlt": "bicausal", "bicausal": "bicausal"}


def steps_are_faster(market: Market) -> bool:
    """A round adds one column for each history at most, and a column stands for one history's
    many last moves. So there must be enough of both."""
    if market.n_paths >= ALWAYS_STEPS_FROM:
        return True
    ends = [market.shape[axis] for axis in last_axes(market)]
    histories = market.n_paths // math.prod(ends)
    suited = market.n_paths >= STEPS_FROM and math.prod(ends) >= 20 and 2 * histories >= sum(ends)
    return suited and int(martingale_support(market).sum()) >= STEPS_FROM


class Relaxations:
    """Minimises costs over the plans of ``"mot"``, ``"mccormick"``, ``"rlt"`` or, for the
    envelopes on whole histories, ``"bicausal"``. Each method and sign keeps its own model."""

    def __init__(
        self, setting: Setting, clock: Clock, *, compact: bool = True, prune: bool = True
    ) -> None:
        """``compact`` allows the step model where it is the faster. ``prune`` lets the path
        model leave out the paths that no martingale takes."""
        self.market, self.capacity = setting.market, setting.capacity
        self.setting, self.clock, self.prune = setting, clock, prune
        self.compact = (
            compact
            and setting.solver is None
            and not self.capacity.binds
            and limits.suits_steps(self.market)
            and steps_are_faster(self.market)
        )
        self.leeway = 0.0
        self.models: dict[tuple[str, int], Model] = {}
        self._checkers: dict[str, Checker] = {}

    def cost(self, payoff: Payoff) -> Cost:
        """The cost of a payoff's lower bound, if the job is within the limits."""
        market, max_paths = self.market, self.setting.max_paths
        if self.compact and isinstance(payoff, Basket) and market.is_two_by_two:
            limits.require_node_cells(market, max_paths)
        else:
            limits.require_paths(market, max_paths, steps=self.compact)
        return Cost.of(market, payoff)

    def minimise(self, cost: Cost, method: str) -> Optimum:
        """An optimum whose plan has passed the checks, and whose multipliers prove it."""
        try:
            return self._checked(cost, method)
        except OutOfTimeError:
            raise
        except (InfeasibleError, SolverError, np.linalg.LinAlgError) as error:
            require_possible(
                self.setting.given,
                lambda known, earlier: self._range(known, earlier, method),
                f"{NAMES[method]} plan with these marginals",
            )
            if self.compact and self.market.n_paths <= (self.setting.max_paths or limits.MAX_PATHS):
                self.compact, self.models = False, {}
                return self.minimise(cost, method)
            if isinstance(error, InfeasibleError) and self.capacity.binds:
                raise InfeasibleError(
                    f"No {NAMES[method]} plan has these marginals and stays within the capacity. "
                    "Lower its lower bounds, or raise its upper bounds."
                ) from error
            if not self.leeway:
                self.leeway, self.models = LEEWAY, {}
                return self.minimise(cost, method)
            # Without a capacity the independent coupling is feasible, whatever the solver says.
            reason = "The solver lost its way." if isinstance(error, InfeasibleError) else error
            advice = "" if self.setting.solver else " If some atoms are nearly equal, merge them."
            raise SolverError(
                f"The {method} bound could not be proved. {reason}{advice}"
            ) from error

    def proved(self, cost: Cost, method: str) -> float:
        """The best that has been proved of a cost's minimum, even by a solve that failed."""
        model = self.models.get((method, cost.sign))
        proved = model.proved(cost) if model else -math.inf
        return float(np.fmax(proved, min(cost.sign * cost.lowest, cost.sign * cost.highest)))

    def checker(self, method: str) -> Checker:
        """The check that a method's plans must pass."""
        if method not in self._checkers:
            equations = relaxed_equations(self.market, method)
            given = self.setting.given
            self._checkers[method] = Checker(self.market, self.capacity, equations, given)
        return self._checkers[method]

    def _checked(self, cost: Cost, method: str) -> Optimum:
        model = self._model(method, cost.sign)
        for algorithm in (None,) if self.setting.solver else (None, *PRESOLVING):
            optimum = model.minimise(cost, algorithm)
            if (fault := self._fault(model, optimum, cost, method)) is None:
                return optimum
            model.solver.forget()
        name = self.setting.solver.name if self.setting.solver else "each of three algorithms"
        raise SolverError(f"With {name}, {fault}.")

    def _fault(self, model: Model, optimum: Optimum, cost: Cost, method: str) -> str | None:
        value, plan = optimum
        allowed = TOLERANCE * cost.spread + 1e-14 * abs(value)
        if fault := self.checker(method).fault(plan):
            return fault
        if not abs(cost.expected(plan) - value) <= allowed:
            return "the plan has another value"
        proved = model.proved(cost)
        if self.setting.solver and math.isnan(proved):  # It gives no multipliers.
            return None
        if self.setting.solver and value - proved > allowed:  # Its multipliers may lack digits.
            default = Relaxations(self.setting._replace(solver=None), self.clock)
            proved = default.minimise(cost, method).value
        if not value - proved <= allowed:
            return f"the multipliers leave room for a plan that is better by {value - proved:.2g}"
        return None

    def _range(self, known: Known, earlier: Sequence[Known], method: str) -> tuple[float, float]:
        fewer = Relaxations(self.setting._replace(given=tuple(earlier)), self.clock)
        low, high = (fewer.minimise(known.cost.signed(sign), method).value for sign in (1, -1))
        return low, -high

    def _model(self, method: str, sign: int) -> Model:
        if (method, sign) not in self.models:
            # The MOT optimum is the best start for McCormick, so that model is handed on.
            model = self.models.pop(("mot", sign), None) if method == "mccormick" else None
            model = model or self._new_model(method)
            model.relax_causality(relaxed_equations(self.market, method))
            self.models[method, sign] = model
        return self.models[method, sign]

    def _new_model(self, method: str) -> Model:
        if self.compact and method != "rlt":
            return StepModel(self.setting, self.clock)
        limits.require_paths(self.market, self.setting.max_paths)
        floors, _ = self.capacity.on(self.market)
        if self.market.is_two_by_two and overloads_a_path(self.market, floors, TOLERANCE):
            raise InfeasibleError("A path cannot carry its lower capacity.")
        if method == "rlt":
            return RltModel(self.setting, self.clock)
        return martingale_model(self.setting, self.clock, self.prune, self.leeway)
