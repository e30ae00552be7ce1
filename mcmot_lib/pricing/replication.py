"""Turn the multipliers of a solved model into a hedge, and check it."""

import numpy as np

from mcmot_lib.arrays import Floats
from mcmot_lib.errors import SolverError
from mcmot_lib.lp.clock import Clock
from mcmot_lib.market.marginal import Marginal
from mcmot_lib.market.market import Market, Payoff
from mcmot_lib.models.base import Multipliers, Setting
from mcmot_lib.plans.checks import TOLERANCE
from mcmot_lib.pricing.bounds import Interval
from mcmot_lib.pricing.hedge import Hedge, Strip
from mcmot_lib.pricing.relaxations import Relaxations


def find_hedge(setting: Setting, payoff: Payoff, method: str, prices: Interval, sign: int) -> Hedge:
    """The hedge of the lower (``sign`` 1) or upper (−1) bound.

    It comes from a solve of its own, because it must also cover the paths that pricing drops.
    """
    relaxations = Relaxations(setting, Clock(), prune=False)
    cost = relaxations.cost(payoff).signed(sign)
    relaxations.minimise(cost, "mot")
    relaxations.minimise(cost, method)
    multipliers = relaxations.models[method, sign].multipliers()
    payoffs = setting.market.evaluate(payoff)
    hedge = _assemble(setting, multipliers, cost.offset, sign, payoffs)

    shortfall = float((sign * (hedge.terminal_value() - payoffs)).max())
    bound = prices.lower if sign == 1 else prices.upper
    mispricing = abs(hedge.cost - bound)
    allowed = TOLERANCE * cost.spread + 1e-13 * abs(bound)
    if not (shortfall <= allowed and mispricing <= allowed):
        raise SolverError(
            f"The solver's multipliers are not a hedge: they miss the payoff by {shortfall:.2g} "
            f"and the bound by {mispricing:.2g}. The default solver gives the most precise ones."
        )
    return hedge


def _assemble(
    setting: Setting, found: Multipliers, offset: float, sign: int, payoffs: Floats
) -> Hedge:
    market = setting.market
    cash = sign * (offset + found.envelope_floor)
    strips = []
    for static, marginal in zip(found.static, market.axes, strict=True):
        bond, strip = _replicate(sign * static.ravel(), marginal)
        cash += bond
        strips.append(strip)
    deltas = {axis: sign * trade * _units(market, axis) for axis, trade in found.trades.items()}
    untraded = sign * (sum(found.envelope, np.zeros(market.shape)) - found.envelope_floor)
    hedge = Hedge(market, cash, tuple(strips), deltas, untraded)
    if not setting.capacity.binds:
        return hedge

    # What is left of a path's cost is the multiplier of its lower or upper capacity.
    lower, upper = setting.capacity.on(market)
    left = sign * (payoffs - hedge.terminal_value())
    floors, caps = np.maximum(left, 0.0) * (lower > 0), np.minimum(left, 0.0) * (upper < 1)
    least = float((floors * lower + caps * upper).sum())
    untraded = untraded + sign * (floors + caps - least)
    return Hedge(market, cash + sign * least, tuple(strips), deltas, untraded)


def _replicate(values: Floats, marginal: Marginal) -> tuple[float, Strip]:
    """The bond, forwards and calls that pay ``values`` at the atoms."""
    slopes = np.diff(values) / np.diff(marginal.points)
    calls = np.zeros(len(marginal))
    calls[1:-1] = np.diff(slopes)
    # Equal slopes differ by rounding, which is no position.
    calls[np.abs(calls) <= 1e-13 * np.abs(slopes).max(initial=0.0)] = 0.0
    forwards = float(slopes[0]) if len(slopes) else 0.0
    bond = float(values[0] + forwards * (marginal.mean - marginal.points[0]))
    return bond, Strip(forwards, calls)


def _units(market: Market, axis: int) -> float:
    """The units of the asset whose gain is `Market.unit_step`."""
    largest = float(np.abs(market.step(axis)).max())
    return 1 / (largest * market.scales[axis + 1]) if largest else 0.0
