"""From a market and a payoff to `Bounds`."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from mcmot_lib import limits
from mcmot_lib.arrays import finite_number
from mcmot_lib.errors import InputError
from mcmot_lib.lp.algorithms import TOLERANCE
from mcmot_lib.lp.clock import Clock
from mcmot_lib.lp.other_solvers import resolve_solver
from mcmot_lib.market.capacity import Capacity
from mcmot_lib.market.market import Market, Payoff
from mcmot_lib.market.payoffs import Digital
from mcmot_lib.models.base import Setting
from mcmot_lib.models.path_maxima import can_be_avoided, path_maxima
from mcmot_lib.models.rlt import RltModel
from mcmot_lib.models.sdp import SemidefiniteModel
from mcmot_lib.plans.plan import Plan
from mcmot_lib.pricing.bicausal.bracket import bicausal_bracket
from mcmot_lib.pricing.bounds import SIGNS, Bounds, Interval
from mcmot_lib.pricing.relaxations import Relaxations
from mcmot_lib.pricing.replication import find_hedge

if TYPE_CHECKING:
    import pandas as pd


def price_bounds(
    market: Market,
    payoff: Payoff,
    method: str = "mccormick",
    *,
    capacity: Capacity | None = None,
    solver: Any = None,
    time_limit: float | None = None,
    exact: bool = False,
    gap: float = limits.GAP,
    max_paths: int = limits.MAX_PATHS,
    progress: bool = True,
) -> Bounds:
    """The lowest and highest undiscounted price of a payoff, over a set of plans.

    Args:
        market: The marginals of each asset at each date.
        payoff: A `Basket`, a `Digital`, or a function with one argument for each asset, where
            ``x[t]`` is that asset's price at date ``t`` and the arrays broadcast.
        method: ``"mot"`` for all martingale plans (2.2); ``"mccormick"`` for Definition 5.1;
            ``"rlt"`` and ``"sdp"`` (4.5) for other relaxations of causality; ``"bicausal"`` for
            (3.5) itself, from outside and from inside.
        capacity: Bounds on the probability of each path.
        solver: A PuLP solver or its name. By default HiGHS runs in this process.
        time_limit: Seconds for the whole call. When they run out ``"bicausal"`` returns the
            bracket that it has, and the other methods raise `SolverError`.
        exact: With ``"bicausal"``, go on with SCIP until the gap is closed.
        gap: The gap that counts as closed, both sides added, as a share of the MOT width.
        max_paths: Refuse to visit more paths than this.
        progress: Show a solve that lasts some seconds, if standard error is a terminal.

    Raises:
        InputError: The input is bad, or past a limit.
        InfeasibleError: No plan stays within the capacity.
        SolverError: No answer was proved and checked.

    >>> from mcmot_lib.examples import toy_market, toy_payoff
    >>> price_bounds(toy_market(), toy_payoff)
    <Bounds: mccormick [21.5, 24.4], undiscounted>
    """
    pricer = Pricer(market, capacity, solver, time_limit, max_paths, progress)
    return pricer.bounds(payoff, method, exact=exact, gap=gap)


def compare(
    market: Market,
    payoff: Payoff,
    methods: Sequence[str] = ("mot", "mccormick"),
    *,
    capacity: Capacity | None = None,
    solver: Any = None,
    time_limit: float | None = None,
    exact: bool = False,
    gap: float = limits.GAP,
    max_paths: int = limits.MAX_PATHS,
    progress: bool = True,
) -> "pd.DataFrame":
    """A row for each method, with its bounds and the ratio (6.8) of its width to MOT's.

    The options are those of `price_bounds`.

    >>> from mcmot_lib.examples import toy_market, toy_payoff
    >>> compare(toy_market(), toy_payoff).round(4)  # doctest: +NORMALIZE_WHITESPACE
                 lower  upper   width   ratio
    method
    mot        20.9333   24.4  3.4667  1.0000
    mccormick  21.5000   24.4  2.9000  0.8365
    """
    import pandas as pd

    methods = [methods] if isinstance(methods, str) else list(methods)
    pricer = Pricer(market, capacity, solver, time_limit, max_paths, progress)
    if exact and "bicausal" not in methods:
        raise InputError("exact=True needs 'bicausal' among the methods.")
    for method in methods:
        pricer.require(method)
    found = {
        method: pricer.bounds(payoff, method, exact=exact and method == "bicausal", gap=gap)
        for method in limits.METHODS
        if method in ("mot", *methods)
    }
    rows = [
        (b.lower, b.upper, b.width, ratio(b, found["mot"])) for b in map(found.__getitem__, methods)
    ]
    index = pd.Index(methods, name="method")
    return pd.DataFrame(rows, index=index, columns=["lower", "upper", "width", "ratio"])


def ratio(bounds: Bounds, mot: Bounds) -> float:
    """The ratio (6.8) of two widths. It is 1 when MOT leaves no width to narrow."""
    return min(bounds.width / mot.width, 1.0) if mot.width > mot.resolution else 1.0


class Pricer:
    """Prices payoffs on one market, each solve starting from the last.

    The arguments are those of `price_bounds`. The time limit covers all calls together.
    """

    def __init__(
        self,
        market: Market,
        capacity: Capacity | None = None,
        solver: Any = None,
        time_limit: float | None = None,
        max_paths: int = limits.MAX_PATHS,
        progress: bool = False,
    ) -> None:
        capacity = Capacity() if capacity is None else capacity
        for name, value, kind in (("market", market, Market), ("capacity", capacity, Capacity)):
            if not isinstance(value, kind):
                raise InputError(
                    f"The {name} must be a {kind.__name__}, not a {type(value).__name__}."
                )
        capacity.require_fit(market)
        max_paths = int(_positive(max_paths, "max_paths"))
        seconds = math.inf if time_limit is None else _positive(time_limit, "time_limit")
        self._setting = Setting(market, capacity, resolve_solver(solver), max_paths)
        self._progress = progress
        self._bar: Any = None
        self._relaxations = Relaxations(self._setting, Clock(seconds, lambda: self._bar.update(0)))

    def require(self, method: str) -> None:
        """Refuse a method that is unknown or cannot take this market, before any work is done."""
        if method not in limits.METHODS:
            raise InputError(f"Unknown method {method!r}. Choose from {', '.join(limits.METHODS)}.")
        market = self._setting.market
        if method == "rlt" or (method == "bicausal" and market.is_two_by_two):
            RltModel.require_size(market)
        if method == "sdp":
            SemidefiniteModel.require_size(market)

    def bounds(
        self,
        payoff: Payoff,
        method: str = "mccormick",
        *,
        exact: bool = False,
        gap: float = limits.GAP,
    ) -> Bounds:
        """The bounds of one payoff by one method."""
        self.require(method)
        if exact and method != "bicausal":
            raise InputError(f"exact=True (--exact) is for the method 'bicausal', not '{method}'.")
        if finite_number(gap, "gap") < 0:
            raise InputError(f"gap must not be negative, but it is {gap}.")
        self._bar = tqdm(
            desc=f"Solving the {method} bounds",
            bar_format="{desc}: {elapsed}",
            disable=None if self._progress else True,
            delay=2,
            miniters=0,
            leave=False,
        )
        with self._bar:
            if method == "bicausal":
                return bicausal_bracket(self._relaxations, payoff, exact, gap)
            if method == "sdp":
                return self._semidefinite(payoff)
            return self._closed_form(payoff, method) or self._linear(payoff, method)

    def _linear(self, payoff: Payoff, method: str) -> Bounds:
        cost = self._relaxations.cost(payoff)
        low, high = (self._relaxations.minimise(cost.signed(s), method) for s in SIGNS.values())
        plans = {1: low.plan, -1: high.plan}
        return self._result(
            payoff, method, Interval.of(low.value, -high.value), cost.spread, plans.__getitem__
        )

    def _closed_form(self, payoff: Payoff, method: str) -> Bounds | None:
        """The bounds of a digital on one path, where no program is needed."""
        market, capacity, solver, max_paths = self._setting
        if not isinstance(payoff, Digital) or not market.is_two_by_two:
            return None
        if capacity.binds or solver is not None or method == "rlt":
            return None
        path = payoff.path(dict(zip(market.assets, market.grid(), strict=True)))
        if path is None or not can_be_avoided(market, paths := tuple(np.array(path)[:, None])):
            return None
        limits.require_node_cells(market, max_paths)
        most = payoff.notional * path_maxima(market, paths)[method == "mccormick"].item()
        plan = partial(_find_plan, self._setting, payoff, method)
        return self._result(payoff, method, Interval.of(0.0, most), abs(payoff.notional), plan)

    def _result(
        self, payoff: Payoff, method: str, prices: Interval, spread: float, plan: Any
    ) -> Bounds:
        hedge = (
            None if method == "rlt" else partial(find_hedge, self._setting, payoff, method, prices)
        )
        return Bounds(method, *prices, self._setting.market, TOLERANCE * spread, plan, hedge)

    def _semidefinite(self, payoff: Payoff) -> Bounds:
        market, capacity, _, _ = self._setting
        cost = self._relaxations.cost(payoff)
        model = SemidefiniteModel(market, capacity, self._relaxations.clock)
        low, high = (model.minimise(cost.signed(sign)) for sign in SIGNS.values())
        return Bounds(
            "sdp",
            *Interval.of(low.value, -high.value),
            market,
            cost.resolution,
            {1: low.plan, -1: high.plan}.__getitem__,
            dual=Interval.of(low.dual, -high.dual),
        )


def _find_plan(setting: Setting, payoff: Payoff, method: str, sign: int) -> Plan:
    relaxations = Relaxations(setting, Clock())
    return relaxations.minimise(relaxations.cost(payoff).signed(sign), method).plan


def _positive(value: Any, name: str) -> float:
    if value != math.inf and finite_number(value, name) <= 0:
        raise InputError(f"{name} must be positive, but it is {value}.")
    return min(float(value), 1e300)
