"""Find cheap bicausal plans, by holding each factor of causality still in turn."""

from collections.abc import Sequence

import numpy as np

from mcmot_lib.arrays import Floats
from mcmot_lib.checks import TOLERANCE, Checker, causality_gap
from mcmot_lib.clock import Clock, OutOfTimeError
from mcmot_lib.errors import InfeasibleError, SolverError
from mcmot_lib.models.base import Optimum, Setting
from mcmot_lib.models.bicausal import held_laws, held_nodes
from mcmot_lib.models.costs import Cost, GridCost
from mcmot_lib.models.paths import PathModel, martingale_model
from mcmot_lib.plan import Plan

MAX_STEPS = 12
STALLED = 1e-7
"""A step that saves less than this share of the payoff's range ends the descent."""


class Alternation:
    """Keeps the cheapest plan that has been shown to be bicausal, in ``best``."""

    def __init__(self, setting: Setting, clock: Clock, cost: Cost) -> None:
        self.setting, self.clock, self.cost = setting, clock, cost
        self.best: Optimum | None = None
        self._checker = Checker(setting.market, setting.capacity, [])

    def offer(self, plan: Plan) -> None:
        """Keep a plan if it is the cheapest so far and passes the checks."""
        value = self.cost.expected(plan)
        if self.best is not None and value >= self.best.value:
            return
        gap = causality_gap(self.setting.market, plan.to_array())
        if gap <= TOLERANCE and self._checker.fault(plan) is None:
            self.best = Optimum(value, plan)

    def start_from(self, plan: Plan) -> None:
        """Descend from each factor of a martingale plan, which need not be bicausal."""
        if self.setting.market.is_two_by_two:
            self._descend(self._hold_nodes(plan), nodes_held=True)
        self.start_from_laws(self._laws(plan))

    def start_from_centre(self) -> None:
        """Descend from the middle of the martingale plans, where a capacity leaves most room."""
        nothing = GridCost.of(np.zeros(self.setting.market.shape))
        self.start_from(
            martingale_model(self.setting, self.clock).minimise(nothing, "central").plan
        )

    def start_from_laws(self, laws: Sequence[Floats]) -> None:
        """Descend from a martingale law for each asset."""
        self._descend(held_laws(self.setting, self.clock, laws), nodes_held=False)

    def _descend(self, model: PathModel, nodes_held: bool) -> None:
        last = float("inf")
        for _ in range(MAX_STEPS):
            try:
                value, plan = model.minimise(self.cost)
            except OutOfTimeError:
                raise
            except (InfeasibleError, SolverError):
                return  # A held factor need not fit the capacity. Other starts remain.
            self.offer(plan)
            if last - value <= STALLED * self.cost.spread or not self.setting.market.is_two_by_two:
                return
            last, nodes_held = value, not nodes_held
            if nodes_held:
                model = self._hold_nodes(plan)
            else:
                model = held_laws(self.setting, self.clock, self._laws(plan))

    def _hold_nodes(self, plan: Plan) -> PathModel:
        return held_nodes(self.setting, self.clock, plan.marginal((0, 2)))

    def _laws(self, plan: Plan) -> list[Floats]:
        market = self.setting.market
        return [plan.marginal(market.axes_of(asset)) for asset in range(len(market.assets))]
