"""Judge the proof that no plan does better: against the plan, and against the answer's size."""

import logging
import math
import warnings
from collections.abc import Callable

from mcmot_lib.errors import SolverError
from mcmot_lib.plans.checks import BREACH
from mcmot_lib.plans.cost import Cost
from mcmot_lib.pricing.job import End

PRECISE, ROUGH = 1e-7, 1e-4
"""Shares of an answer's size. A proof that leaves more doubt than the first is worth a solve on a
better scale. Past the second, the doubt shows in the digits that are printed."""
HEADROOM = 100.0
"""A cap is this many times as high as the costs that a plan pays, so that plans still avoid it."""

log = logging.getLogger(__name__)


def require_proof(value: float, proved: float, allowed: float) -> None:
    """Raise unless a proved bound settles a plan's value. One above it is no proof."""
    if (gap := value - proved) < -allowed:
        raise SolverError(f"The plan beats what was proved, by {-gap:.2g}.")
    if not gap <= allowed:
        raise SolverError(f"The multipliers leave room for a plan that is better by {gap:.2g}.")


def sharpened(solve: Callable[[Cost], End], cost: Cost, what: str) -> End:
    """Solve, and judge the proof against the size of the answer.

    A solver's precision is a share of the cost's whole range, so a huge cost on paths that the
    best plans avoid can drown the rest. A cap only lowers the cost, so what is proved with it
    holds without it. And a plan that stays under the cap keeps its value.
    """
    end, headroom = solve(cost), HEADROOM
    while (plan := end.plan) and (doubt := _doubt(end, cost)) > PRECISE * (size := cost.size(plan)):
        cap = headroom * cost.excess(plan)[plan.masses > BREACH].max()
        if 0 < cap < (end.cost or cost).spread / 10:
            log.info("Solving for %s again, with the payoff's range cut to %.3g.", what, cap)
            again = solve(cost.capped(cap))
            again = again._replace(value=cost.expected(again.plan or plan))
            better = _doubt(again, cost) < doubt
            end, headroom = (again, headroom) if better else (end, headroom * HEADROOM)
        elif doubt <= ROUGH * size or doubt <= PRECISE * cost.typical(plan.shape):
            break
        else:
            warnings.warn(
                f"The payoff ranges from {cost.lowest:.3g} to {cost.highest:.3g}, so {what} is "
                f"known only to within {doubt:.2g}, and is given on the wide side. For more "
                "digits, make the payoff's extremes smaller.",
                stacklevel=2,
            )
            return end._replace(margin=doubt)
    return end


def _doubt(end: End, cost: Cost) -> float:
    """How far the least cost may lie from the plan's. With no proof, trust the solver's digits."""
    floor = end.proved
    if math.isnan(floor) and end.cost and end.plan:
        floor = end.cost.expected(end.plan) - end.resolution
    return abs(end.value - max(floor, cost.least))
