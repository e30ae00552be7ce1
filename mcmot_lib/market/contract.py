"""Payoffs that remember only a small state of their path, and are read one date at a time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from mcmot_lib.arrays import Floats, Ints
from mcmot_lib.errors import InputError
from mcmot_lib.market.functions import Dated

Step = Callable[[int, Any, Any, Any], tuple[Any, Any]]


class Contract:
    """A payoff that is given date by date, with a state for what it remembers of the past.

    Args:
        step: ``step(t, state, before, now)`` returns the amount that date ``t`` adds, and the
            next state. Dates count from 0, and the first state is 0. ``before`` and ``now`` hold
            an array of prices for each asset, and all arrays broadcast. At date 0, ``before`` is
            today's prices, or the first forwards if those are unknown.
        states: The number of states, which are 0, 1, ...
        early: Whether each amount is paid on its own date, and carried to the last with the
            market's discount factors. Otherwise all is paid on the last date. Either way, prices
            are in the last date's money.

    >>> from mcmot_lib.examples import toy_market
    >>> def step(t, state, before, now):  # Pays 1 if X is ever below 10. State 1 is "paid".
    ...     hit = (state == 0) & (now[0] < 10)
    ...     return hit, state + hit
    >>> toy_market().evaluate(Contract(step, states=2))[:, :, 0, 0].tolist()
    [[1.0, 1.0, 1.0], [1.0, 0.0, 0.0], [1.0, 0.0, 0.0]]
    """

    step: Step
    states: int
    early: bool

    def __init__(self, step: Step, states: int = 1, early: bool = False) -> None:
        if not callable(step):
            raise InputError(f"A contract needs a function step(t, state, before, now): {step!r}.")
        if not isinstance(states, Integral) or states < 1:
            raise InputError(f"A contract's states must be a whole number from 1, not {states!r}.")
        self.step, self.states, self.early = step, int(states), bool(early)

    def on(
        self, start: dict[str, float], dates: tuple[str, ...], discounts: Sequence[float] | None
    ) -> "Schedule":
        """The contract on these dates, from these prices today."""
        if self.early and discounts is None:
            raise InputError(
                "The contract pays early, so it needs a discount factor for each date. Give "
                "Market(..., discounts=[...]), with ones if there is no interest."
            )
        factors = np.array(discounts) if self.early else np.ones(len(dates))
        return Schedule(self._rule(start, dates), self.states, start, dates, factors / factors[-1])

    def _rule(self, start: Mapping[str, float], dates: Sequence[str]) -> Step:
        return self.step


@dataclass(frozen=True, eq=False)
class Schedule:
    """A contract on one market's dates. Every route reads a contract through `step`."""

    rule: Step
    states: int
    start: dict[str, float]
    """Each asset's price before the first date."""
    dates: tuple[str, ...]
    carry: Floats
    """What one unit, added at each date, is worth at the last."""

    def step(
        self, t: int, state: Any, before: Sequence[Any], now: Sequence[Any]
    ) -> tuple[Floats, Ints]:
        """What date ``t`` adds, in the last date's money, and the next state, both checked.

        Each result has as many axes as the arguments, with length one where it does not vary.
        """
        state, sides = np.asarray(state), [Dated(map(np.asanyarray, p)) for p in (before, now)]
        shape = np.broadcast_shapes(state.shape, *(p.shape for side in sides for p in side))
        try:
            with np.errstate(all="ignore"):
                result = self.rule(t, state, *sides)
            if not isinstance(result, tuple | list) or len(result) != 2:
                raise TypeError("it must return two things, the amount and the next state")
            amount, after = (_shaped(each, shape) for each in result)
        except InputError:
            raise
        except (TypeError, ValueError, IndexError) as error:
            raise InputError(
                f"The contract's step failed at t = {t}: {error}. It is called as step(t, state, "
                f"before, now), where before and now hold an array for each of "
                f"{', '.join(self.start)}. Use np.maximum, np.where and & in place of max, if and "
                "'and'."
            ) from error

        def refuse(bad: Any, values: Floats, fault: str) -> None:
            if bad.any():
                place = np.unravel_index(np.broadcast_to(bad, shape).argmax(), shape)
                value, was, *prices = (
                    f"{np.broadcast_to(each, shape)[place]:g}"
                    for each in (values, state, *before, *now)
                )
                moves = zip(self.start, prices, prices[len(before) :], strict=False)
                raise InputError(
                    f"{fault.format(value)}, at t = {t} (maturity {self.dates[t]}) in state {was}, "
                    f"when {' and '.join('{} moves from {} to {}'.format(*m) for m in moves)}."
                )

        refuse(~np.isfinite(amount), amount, "The contract's payment is not finite ({})")
        known = (after >= 0) & (after < self.states) & (after == np.floor(after))
        allowed = f"states={self.states} allows the whole numbers from 0 to {self.states - 1}"
        refuse(~known, after, f"The contract's next state is {{}}, though {allowed}")
        return amount * self.carry[t], after.astype(np.intp)

    def __call__(self, *assets: Sequence[Floats]) -> Floats:
        """The contract unrolled: all that it pays along whole paths, called like a payoff."""
        total, state, before = np.zeros(()), np.zeros((), np.intp), list(self.start.values())
        for t, now in enumerate(zip(*assets, strict=True)):
            amount, state = self.step(t, state, before, now)
            total, before = total + amount, list(now)
        return total


def _shaped(values: Any, shape: tuple[int, ...]) -> Floats:
    if values is None or np.iscomplexobj(values):
        raise TypeError("it must return real numbers")
    array = np.asarray(values, dtype=float)
    if array.ndim > len(shape) or np.broadcast_shapes(array.shape, shape) != shape:
        raise ValueError("its result gained an axis. Over assets, use np.min(now, axis=0)")
    return array.reshape((1,) * (len(shape) - array.ndim) + array.shape)
