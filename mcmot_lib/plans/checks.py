"""Check a plan against the definitions, in NumPy, with none of the models' code."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mcmot_lib.arrays import Floats, Ints, finite_array
from mcmot_lib.errors import InputError, SolverError, require_type
from mcmot_lib.market.capacity import Capacity
from mcmot_lib.market.marginal import Marginal
from mcmot_lib.market.market import Market
from mcmot_lib.plans.causality import Causality, causality_equations
from mcmot_lib.plans.cost import Known
from mcmot_lib.plans.plan import Axes, Plan, most_mass, pick

BREACH = 1e-7
"""The largest breach that a returned plan may have, in units of probability."""

Breaches = Iterator[tuple[str, float]]
"""Conditions, each with the most by which a plan breaks it."""


@dataclass(frozen=True)
class PlanCheck:
    """The worst breach of each condition, in units of probability. Up to 1e-7 counts as met."""

    marginals: float
    """The most by which an atom's mass is missed, or the total of negative masses if larger."""
    martingale: float
    """The largest drift after any history: Σ π · move, as a share of the asset's largest move."""
    mccormick: float
    """The widest gap between the envelopes (5.3) of the two sides of (4.1), under the natural
    bounds. It is divided by the bound on π(x_1..x_t), so that light atoms count in full."""
    causality: float
    """The largest breach of causality (3.2) or anticausality, as `causality_gap` gives it."""

    @property
    def is_mot(self) -> bool:
        """Whether the plan is a martingale with the market's marginals, as in (2.2)."""
        return self.marginals <= BREACH and self.martingale <= BREACH

    @property
    def is_mccormick(self) -> bool:
        """Whether it is such a martingale, and meets the envelopes of Definition 5.1."""
        return self.is_mot and self.mccormick <= BREACH

    @property
    def is_bicausal(self) -> bool:
        """Whether it is such a martingale, and is causal both ways."""
        return self.is_mot and self.causality <= BREACH


def check_plan(market: Market, plan: ArrayLike) -> PlanCheck:
    """Measure how far a plan is from being a MOT, a McCormick and a bicausal plan.

    Args:
        market: The marginals that the plan should have.
        plan: The probability of each path, with the shape ``market.shape``.

    Raises:
        InputError: The plan has another shape, or an entry that is not a finite number.

    >>> from mcmot_lib import price_bounds
    >>> from mcmot_lib.examples import toy_market, toy_payoff
    >>> market = toy_market()
    >>> cheapest = price_bounds(market, toy_payoff, "mot").plan("lower")
    >>> check = check_plan(market, cheapest)
    >>> check.is_mot, check.is_mccormick, check.is_bicausal
    (True, False, False)
    """
    sparse = _read_plan(market, plan)
    equations = causality_equations(market, whole_history=False)
    misfits = [_misfits(sparse, market, axis) for axis in range(len(market.axes))]
    drifts = [_drifts(sparse, market, axis) for axis in market.moving_axes]
    envelope_gaps = [_envelope_gaps(sparse, market, Capacity(), each) for each in equations]
    return PlanCheck(
        marginals=max(_largest(*misfits), _negative_total(sparse.masses)),
        martingale=_largest(*drifts),
        mccormick=_largest(*envelope_gaps),
        causality=causality_breach(sparse, market),
    )


def causality_gap(market: Market, plan: ArrayLike) -> float:
    """The largest breach of causality (3.2) or anticausality, on whole histories.

    It is the most by which π(x_1..x_N, y_1..y_t) differs from
    π(x_1..x_t, y_1..y_t) π(x_t+1..x_N | x_1..x_t), and is zero just for bicausal plans.

    ``plan`` has the shape ``market.shape``, or is such an array flattened by ``ravel``. Any other
    shape, or an entry that is not a finite number, raises `InputError`.
    """
    masses = finite_array(plan, "A plan's masses")
    if masses.shape == (market.n_paths,):
        masses = masses.reshape(market.shape)
    return causality_breach(_read_plan(market, masses), market)


def causality_breach(plan: Plan, market: Market, relative: bool = False) -> float:
    """`causality_gap`, of a plan that is stored by its paths. `breaches` explains ``relative``."""
    worst = 0.0
    for equation in causality_equations(market, whole_history=True):
        joint, past, node, law = map(plan.marginal, equation)
        kernel = np.divide(law, past, out=np.zeros_like(law), where=past > 0)
        unit = most_mass(market, equation.joint) if relative else 1.0
        worst = max(worst, float(np.abs((joint - node * kernel) / unit).max()))
    return worst


def breaches(
    plan: Plan,
    market: Market,
    capacity: Capacity,
    equations: Sequence[Causality] = (),
    given: Sequence[Known] = (),
    relative: bool = False,
) -> Breaches:
    """Those of Definition 5.1, with the given equations of causality.

    Each is a probability, or with ``relative`` a share of the most that its cell can hold.
    """

    def unit(axes: Iterable[int]) -> Floats:
        return most_mass(market, axes) if relative else np.ones((1,) * len(market.axes))

    all_axes = range(len(market.axes))
    shares = plan.masses / pick(unit(all_axes), plan.paths) if relative else plan.masses
    yield "non-negativity", _negative_total(shares)
    for axis in all_axes:
        yield "a marginal", _largest(_misfits(plan, market, axis) / unit([axis]))
    for axis in market.moving_axes:
        drifts = _drifts(plan, market, axis)
        yield "the martingale condition", _largest(drifts / unit(market.known_at(axis)))
    if capacity.binds:
        floors, caps = capacity.on(market)
        masses = plan.to_array()
        beyond = np.maximum(floors - masses, masses - caps)
        yield "the capacity", float((beyond / unit(all_axes)).max())
    for known in given:
        mean = known.cost.expected(plan)
        outside = max(known.lower - mean, mean - known.upper)
        known_unit = known.cost.unit if relative else known.cost.spread
        yield f"the range for {known.name}", outside / known_unit
    for equation in equations:
        gaps = _envelope_gaps(plan, market, capacity, equation)
        yield "an envelope", _largest(gaps / unit(equation.joint))


def require_none(found: Iterable[tuple[str, float]]) -> None:
    """Raise for the first condition that is broken by more than rounding."""
    for condition, breach in found:
        if not breach <= BREACH:  # Written so, a NaN fails too.
            raise SolverError(f"The plan breaks {condition} by {breach:.2g}.")


def misfit(marginal: Marginal, atoms: Ints, masses: Floats) -> float:
    """The most by which some masses, each on a numbered atom, miss a marginal."""
    by_atom = np.bincount(atoms, masses, len(marginal))
    return float(np.abs(by_atom - marginal.masses).max())


def _read_plan(market: Market, plan: ArrayLike) -> Plan:
    require_type(market, Market)
    masses = finite_array(plan, "A plan's masses")
    if masses.shape != market.shape:
        dates = range(1, market.n_dates + 1)
        axes = ", ".join(f"{asset}_{date}" for asset in market.assets for date in dates)
        raise InputError(
            f"The plan has shape {masses.shape}, but this market's plans have shape "
            f"{market.shape}: one axis for each of {axes}, with the atoms in ascending order."
        )
    return Plan.from_array(masses)


def _largest(*arrays: Floats) -> float:
    return max((float(np.abs(array).max()) for array in arrays), default=0.0)


def _negative_total(masses: Floats) -> float:
    return float(np.maximum(-masses, 0.0).sum())


def _misfits(plan: Plan, market: Market, axis: int) -> Floats:
    """The plan's mass at each atom of one axis, less the market's."""
    return plan.marginal((axis,)) - market.masses(axis)


def _drifts(plan: Plan, market: Market, axis: int) -> Floats:
    """Σ π · move over the paths of each history, for the move from ``axis``."""
    moves = market.unit_step(axis).reshape(market.shape[axis], market.shape[axis + 1])
    move_on_path = moves[plan.paths[axis], plan.paths[axis + 1]]
    return plan.total(market.known_at(axis), plan.masses * move_on_path)


def _envelope_gaps(plan: Plan, market: Market, capacity: Capacity, equation: Causality) -> Floats:
    """At each cell, the gap between the ranges that (5.3) allows for an equation's two sides."""
    left_low, left_high = _product_range(plan, market, capacity, equation.joint, equation.past)
    right_low, right_high = _product_range(plan, market, capacity, equation.node, equation.law)
    apart = np.maximum(left_low - right_high, right_low - left_high)
    # Both sides are products of two probabilities. Dividing brings them back to the size of one.
    _, most_past = capacity.box(market, equation.past)
    return np.asarray(np.maximum(apart, 0.0) / np.maximum(most_past, 1e-300))


def _product_range(
    plan: Plan, market: Market, capacity: Capacity, first: Axes, second: Axes
) -> tuple[Floats, Floats]:
    """The least and the most that (5.3) allows for the product of two marginals, u and v.

    Each face of the envelope is the tangent plane at a corner of the box, and differs from u v by
    the product of the distances to that corner.
    """
    u, v = plan.marginal(first), plan.marginal(second)
    u_low, u_high = capacity.box(market, first)
    v_low, v_high = capacity.box(market, second)
    below = np.minimum((u - u_low) * (v - v_low), (u_high - u) * (v_high - v))
    above = np.minimum((u - u_low) * (v_high - v), (u_high - u) * (v - v_low))
    return u * v - below, u * v + above
