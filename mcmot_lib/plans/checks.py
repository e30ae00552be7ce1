"""Check a plan against the definitions, in NumPy, with none of the models' code."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mcmot_lib.arrays import Floats, Ints
from mcmot_lib.errors import SolverError
from mcmot_lib.market.capacity import Capacity
from mcmot_lib.market.marginal import Marginal
from mcmot_lib.market.market import Market
from mcmot_lib.plans.causality import Causality, causality_equations
from mcmot_lib.plans.cost import Known
from mcmot_lib.plans.plan import Axes, Plan

BREACH = 1e-7
"""The largest breach that a returned plan may have, in units of probability."""

Breaches = Iterator[tuple[str, float]]
"""Conditions, each with the most by which a plan breaks it."""


def require_none(found: Iterable[tuple[str, float]]) -> None:
    """Raise for the first condition that is broken by more than rounding."""
    for condition, breach in found:
        if not breach <= BREACH:
            raise SolverError(f"The plan breaks {condition} by {breach:.2g}.")


def breaches(
    plan: Plan,
    market: Market,
    capacity: Capacity,
    equations: Sequence[Causality] = (),
    given: Sequence[Known] = (),
) -> Breaches:
    """Those of Definition 5.1, with the given equations of causality."""
    yield "non-negativity", -np.minimum(plan.masses, 0.0).sum()
    for atoms, marginal in zip(plan.paths, market.axes, strict=True):
        yield "a marginal", misfit(marginal, atoms, plan.masses)
    for axis in market.moving_axes:
        steps = market.unit_step(axis).reshape(market.shape[axis : axis + 2])
        drift = plan.total(market.known_at(axis), plan.masses * steps[plan.paths[axis : axis + 2]])
        yield "the martingale condition", np.abs(drift).max()
    if capacity.binds:
        (lower, upper), masses = capacity.on(market), plan.to_array()
        yield "the capacity", max((lower - masses).max(), (masses - upper).max())
    for name, cost, least, most in given:
        mean = cost.expected(plan)
        yield f"the range for {name}", max(least - mean, mean - most) / cost.spread

    def product_range(first: Axes, second: Axes) -> tuple[Floats, Floats]:
        """The values that (5.3) allows for the product of two marginals."""
        (u_low, u_high), (v_low, v_high) = capacity.box(market, first), capacity.box(market, second)
        u, v = plan.marginal(first), plan.marginal(second)
        u_up, u_down, v_up, v_down = u - u_low, u_high - u, v - v_low, v_high - v
        return (
            u * v - np.minimum(u_up * v_up, u_down * v_down),
            u * v + np.minimum(u_up * v_down, u_down * v_up),
        )

    for joint, past, node, law in equations:
        (low_1, high_1), (low_2, high_2) = product_range(joint, past), product_range(node, law)
        apart = np.maximum(low_1 - high_2, low_2 - high_1)
        yield "an envelope", (apart / np.maximum(capacity.box(market, past)[1], 1e-300)).max()


def misfit(marginal: Marginal, atoms: Ints, masses: Floats) -> float:
    """The most by which some masses, each on a numbered atom, miss a marginal."""
    return float(np.abs(np.bincount(atoms, masses, len(marginal)) - marginal.masses).max())


def causality_gap(market: Market, plan: Floats) -> float:
    """The largest breach of causality (3.2) or anticausality, on whole histories.

    It is the most by which π(x_1..x_N, y_1..y_t) differs from
    π(x_1..x_t, y_1..y_t) π(x_t+1..x_N | x_1..x_t), and is zero just for bicausal plans.
    """
    sparse, gap = Plan.from_array(plan), 0.0
    for equation in causality_equations(market, whole_history=True):
        joint, past, node, law = map(sparse.marginal, equation)
        kernel = np.divide(law, past, out=np.zeros_like(law), where=past > 0)
        gap = max(gap, float(np.abs(joint - node * kernel).max()))
    return gap
