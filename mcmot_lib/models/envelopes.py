"""The McCormick envelopes (5.3), as linear rows in a plan's marginals."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from mcmot_lib.arrays import Floats
from mcmot_lib.market.capacity import Capacity
from mcmot_lib.market.market import Market
from mcmot_lib.plans.causality import Causality
from mcmot_lib.plans.plan import Axes, Plan


@dataclass(frozen=True, eq=False)
class Face:
    """The linear function Σ weight · π(axes) − offset, for each cell of the joint marginal."""

    weights: dict[Axes, Floats]
    offset: Floats

    def at(self, plan: Plan) -> Floats:
        """The function's value on a plan."""
        return sum((w * plan.marginal(axes) for axes, w in self.weights.items()), -self.offset)


def envelope_rows(market: Market, capacity: Capacity, equation: Causality) -> Iterator[Face]:
    """Functions that are at most zero just when some w satisfies (5.3).

    Both products must equal w, so each face below one lies under each face above the other.
    """
    left = _faces(market, capacity, equation.joint, equation.past)
    right = _faces(market, capacity, equation.node, equation.law)
    # Masses reach 1e-7, so bring each row back to the size of a probability.
    size = capacity.box(market, equation.past)[1]
    size = np.where(size > 0, size, 1.0)
    for (below, _), (_, above) in ((left, right), (right, left)):
        for low, high in product(below, above):
            if low.weights:  # Otherwise the face is w ≥ 0, which every plan satisfies.
                weights = low.weights | {axes: -w for axes, w in high.weights.items()}
                yield Face(
                    {axes: w / size for axes, w in weights.items()},
                    (low.offset - high.offset) / size,
                )


def _faces(
    market: Market, capacity: Capacity, first: Axes, second: Axes
) -> tuple[list[Face], list[Face]]:
    """The planes below and above the product of two marginals, over their box."""
    (u_low, u_high), (v_low, v_high) = capacity.box(market, first), capacity.box(market, second)
    if len(second) == 1:  # The market fixes this factor, so the product is linear.
        exact = [Face({first: v_high}, np.zeros_like(u_high))]
        return exact, exact

    def tangent(u: Floats, v: Floats) -> Face:
        return Face({axes: w for axes, w in ((first, v), (second, u)) if w.any()}, u * v)

    return (
        [tangent(u_low, v_low), tangent(u_high, v_high)],
        [tangent(u_high, v_low), tangent(u_low, v_high)],
    )
