"""Prove in NumPy, from any multipliers, that no plan costs less than some number.

Subtract from the cost a portfolio whose price every plan agrees on. What is left on each path is
its reduced cost. A plan costs the portfolio's price plus the mean of those, which is at least the
least of them. This is the hedge's inequality (5.11), and it needs no optimality.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from mcmot_lib.arrays import Floats, Mask
from mcmot_lib.market.capacity import Capacity
from mcmot_lib.market.market import Market
from mcmot_lib.plans.cost import Cost, Known

BLOCK = 2**17
"""Paths are visited this many at a time, which keeps the work in the processor's cache."""
ROUNDING = 2e-15
"""What rounding can hide, as a share of the size of the terms that are added up."""

Block = tuple[slice, ...]


@dataclass(frozen=True)
class Multipliers:
    """A portfolio to set against a cost less its offset. Arrays broadcast against a plan."""

    static: list[Floats]
    """For each axis, what is paid at each of its atoms."""
    trades: dict[int, Floats]
    """For each moving axis, the number of `Market.unit_step` held after each history."""
    envelope: list[Floats] = field(default_factory=list)
    """Terms whose sum has a mean of at least ``envelope_floor`` under every admissible plan."""
    envelope_floor: float = 0.0
    known: Sequence[tuple[Known, float]] = ()
    """Payoffs of known price, each less its offset, and how many are held."""

    def price(self, market: Market) -> float:
        """The least mean of the portfolio, under any admissible plan."""
        static = (float((u * market.masses(axis)).sum()) for axis, u in enumerate(self.static))
        known = (n * (each.price(n) - each.cost.offset) for each, n in self.known if n)
        return math.fsum([*static, *known, self.envelope_floor])

    def size(self) -> float:
        """The most that the terms can add up to, whatever their signs."""
        arrays = (*self.static, *self.trades.values(), *self.envelope)
        known = sum(abs(n) * each.cost.spread for each, n in self.known)
        return sum(float(np.abs(array).max()) for array in arrays) + known


def reduced_costs(market: Market, cost: Cost, found: Multipliers, block: Block = ()) -> Floats:
    """The cost less its offset and the portfolio, on a block of paths or on all of them."""
    reduced = cost.net(_cut(part, block) for part in cost.parts)
    for term in (*found.static, *found.envelope):
        reduced -= _cut(term, block)
    for axis, held in found.trades.items():
        reduced -= _cut(held, block) * _cut(market.unit_step(axis), block)
    for each, held_known in found.known:
        reduced -= held_known * each.cost.net(_cut(part, block) for part in each.cost.parts)
    return reduced


def proved_bound(
    market: Market, capacity: Capacity, cost: Cost, found: Multipliers, possible: Mask | None = None
) -> float:
    """A number below which no admissible plan's cost lies. NaN if a multiplier is.

    ``possible`` may mark the only paths that a martingale can take.
    """
    if capacity.binds:
        reduced, (lower, upper) = reduced_costs(market, cost, found), capacity.on(market)
        upper = np.minimum(upper, 1.0 if possible is None else possible | (lower > 0))
        rest = float(np.minimum(reduced * lower, reduced * upper).sum())
    else:
        # Every plan gives each first atom its mass, so each atom's worst path counts just so much.
        least = np.full(market.shape[0], np.inf)
        for block in _blocks(market.shape):
            reduced = reduced_costs(market, cost, found, block)
            if possible is not None:
                reduced = np.where(possible[block], reduced, np.inf)
            rows = reduced.reshape(len(reduced), -1).min(axis=1)
            least[block[0]] = np.minimum(least[block[0]], rows)
        rest = float(least @ market.axes[0].masses)
    return cost.offset + found.price(market) + rest - ROUNDING * found.size()


def _blocks(shape: tuple[int, ...]) -> Iterator[Block]:
    """Cut the grid of paths along its first axes."""
    depth = next(n for n in range(len(shape)) if math.prod(shape[n + 1 :]) <= BLOCK)
    stride = BLOCK // math.prod(shape[depth + 1 :])
    for index in np.ndindex(shape[:depth]):
        for start in range(0, shape[depth], stride):
            yield *(slice(n, n + 1) for n in index), slice(start, start + stride)


def _cut(array: Floats, block: Block) -> Floats:
    return array[
        tuple(s if n > 1 else slice(None) for s, n in zip(block, array.shape, strict=False))
    ]
