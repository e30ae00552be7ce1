"""Turn the multipliers of a solved model into a hedge, and check it."""

import numpy as np

from mcmot_lib.arrays import Floats
from mcmot_lib.errors import SolverError
from mcmot_lib.market.marginal import Marginal
from mcmot_lib.models.base import Setting
from mcmot_lib.plans.certificate import Multipliers, reduced_costs
from mcmot_lib.plans.checks import BREACH
from mcmot_lib.plans.cost import Cost
from mcmot_lib.pricing.hedge import Claim, Hedge, Strip
from mcmot_lib.pricing.job import End

LEAST_POSITION = 1e-8
"""A position that can gain at most this share of the payoff's range is the solver's rounding."""


def replicate(setting: Setting, end: End) -> Hedge:
    """The hedge of one end, if it covers the payoff on every path and costs the bound."""
    cost, found = end.cost, end.multipliers
    assert cost is not None
    if found is None or np.isnan(found.size()):
        raise SolverError(
            f"A hedge is made of multipliers, and {setting.solver.name} gives none. "
            "Use the default solver."
        )
    hedge = _assemble(setting, cost, found)

    value, allowed = cost.sign * hedge.terminal_value(), cost.allowance(BREACH, end.bound)
    shortfall = float((value - cost.offset - cost.net(cost.parts)).max())
    mispricing = abs(cost.sign * hedge.cost - end.bound)
    if not (shortfall <= allowed and mispricing <= allowed):
        raise SolverError(
            f"The solver's multipliers are not a hedge: they miss the payoff by {shortfall:.2g} "
            f"and the bound by {mispricing:.2g}. The default solver gives the most precise ones."
        )
    return hedge


def _assemble(setting: Setting, cost: Cost, found: Multipliers) -> Hedge:
    market, sign, dust = setting.market, cost.sign, LEAST_POSITION * cost.spread
    untraded, floor = sum(found.envelope, np.zeros(market.shape)), found.envelope_floor
    if setting.capacity.binds:
        # A path's reduced cost is the multiplier of its lower or upper capacity.
        left, (lower, upper) = reduced_costs(market, cost, found), setting.capacity.on(market)
        floors, caps = np.maximum(left, 0.0) * (lower > 0), np.minimum(left, 0.0) * (upper < 1)
        untraded += floors + caps
        floor += float((floors * lower + caps * upper).sum())

    cash, strips, claims = sign * (cost.offset + floor), [], []
    for static, marginal in zip(found.static, market.axes, strict=True):
        bond, strip = _strip(sign * static.ravel(), marginal, dust)
        cash += bond
        strips.append(strip)
    for known, held in found.known:
        if abs(held) * known.cost.spread > dust:
            cash -= sign * held * known.cost.offset
            pays = known.cost.net(known.cost.parts) + known.cost.offset
            claims.append(Claim(known.name, sign * held, known.price(held), pays))
    deltas = {}
    for axis, trade in sorted(found.trades.items()):
        unit = market.largest_step(axis) * market.scales[axis + 1]  # That of `Market.unit_step`.
        deltas[axis] = np.where(np.abs(trade) > dust, sign * trade / unit, 0.0)
    return Hedge(market, cash, tuple(strips), deltas, sign * (untraded - floor), tuple(claims))


def _strip(values: Floats, marginal: Marginal, dust: float) -> tuple[float, Strip]:
    """The bond, forwards and calls that pay ``values`` at the atoms."""
    slopes = np.diff(values) / np.diff(marginal.points)
    held = np.append(np.diff(slopes, prepend=0.0), 0.0)
    held[np.abs(held) * np.ptp(marginal.points) <= dust] = 0.0
    forwards, held[0] = float(held[0]), 0.0
    bond = float(values[0] + forwards * (marginal.mean - marginal.points[0]))
    return bond, Strip(forwards, held)
