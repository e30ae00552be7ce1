"""From a market and a payoff to `Bounds`."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mcmot_lib import limits
from mcmot_lib.arrays import finite_number, positive_number
from mcmot_lib.errors import InputError
from mcmot_lib.lp.clock import Clock, OutOfTimeError
from mcmot_lib.lp.other_solvers import resolve_solver
from mcmot_lib.lp.progress import Progress
from mcmot_lib.market.capacity import Capacity
from mcmot_lib.market.given import Given, expectations
from mcmot_lib.market.market import Market, Payoff
from mcmot_lib.market.payoffs import Digital
from mcmot_lib.models.base import Setting
from mcmot_lib.models.path_maxima import can_be_avoided, path_maxima
from mcmot_lib.models.rlt import RltModel
from mcmot_lib.models.sdp import SemidefiniteModel
from mcmot_lib.plans.cost import RESOLUTION, Cost, Known
from mcmot_lib.pricing.bicausal.bracket import bicausal_bracket
from mcmot_lib.pricing.bounds import SIGNS, Bounds, Interval
from mcmot_lib.pricing.relaxations import Relaxations
from mcmot_lib.pricing.replication import find_hedge

if TYPE_CHECKING:
    import pandas as pd

HEDGED = ("mot", "mccormick")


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
    max_paths: int | None = None,
    progress: bool = True,
    given: Given = None,
) -> Bounds:
    """The lowest and highest undiscounted price of a payoff, over a set of plans.

    Args:
        market: The marginals of each asset at each date.
        payoff: A formula such as ``"max(X2 - Y2, 0)"``, a `Basket`, a `Digital`, or a function
            with one argument for each asset, where ``x[t]`` is its price at date ``t`` from 0.
        method: ``"mot"`` for all martingale plans (2.2); ``"mccormick"`` for Definition 5.1;
            ``"rlt"`` and ``"sdp"`` (4.5) for other relaxations of causality; ``"bicausal"`` for
            (3.5) itself, from outside and from inside.
        capacity: Bounds on the probability of each path.
        solver: A PuLP solver or its name. By default HiGHS runs in this process.
        time_limit: Seconds for the whole call. When they run out ``"bicausal"`` returns the
            bracket that it has, and the other methods raise `SolverError` with the bounds
            that they have proved.
        exact: With ``"bicausal"``, go on with SCIP until the gap is closed.
        gap: The gap that counts as closed, both sides added, as a share of the MOT width.
        max_paths: Refuse more paths than this. By default 20 million where the step model
            applies, and 2 million elsewhere.
        progress: Show a solve that lasts some seconds, if standard error is a terminal.
        given: With ``"mot"`` and ``"mccormick"``, a list of `Expectation` and `Correlation`
            that every plan must meet.

    Raises:
        InputError: The input is bad, or past a limit.
        InfeasibleError: No plan stays within the capacity and the given ranges.
        SolverError: No answer was proved and checked.

    >>> from mcmot_lib.examples import toy_market, toy_payoff
    >>> price_bounds(toy_market(), toy_payoff)
    <Bounds: mccormick [21.5, 24.4], undiscounted>
    """
    pricer = Pricer(market, capacity, solver, time_limit, max_paths, progress, given)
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
    max_paths: int | None = None,
    progress: bool = True,
    given: Given = None,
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
    pricer = Pricer(market, capacity, solver, time_limit, max_paths, progress, given)
    if exact and "bicausal" not in methods:
        raise InputError("exact=True needs 'bicausal' among the methods.")
    found = {b.method: b for b in pricer.each(payoff, ["mot", *methods], exact=exact, gap=gap)}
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
    ``"bicausal"`` uses RLT only if that has at most ``max_products`` variables.
    """

    def __init__(
        self,
        market: Market,
        capacity: Capacity | None = None,
        solver: Any = None,
        time_limit: float | None = None,
        max_paths: int | None = None,
        progress: bool = False,
        given: Given = None,
        max_products: int = limits.MAX_PRODUCTS,
    ) -> None:
        capacity = Capacity() if capacity is None else capacity
        for name, value, kind in (("market", market, Market), ("capacity", capacity, Capacity)):
            if not isinstance(value, kind):
                raise InputError(
                    f"The {name} must be a {kind.__name__}, not a {type(value).__name__}."
                )
        capacity.require_fit(market)
        max_paths = (
            None if max_paths is None else math.ceil(positive_number(max_paths, "max_paths"))
        )
        seconds = math.inf if time_limit is None else positive_number(time_limit, "time_limit")
        self._progress, self._max_products = Progress(progress), max_products
        clock = Clock(seconds, self._progress.tick, self._progress.report)
        setting = Setting(market, capacity, resolve_solver(solver), max_paths)
        cost_of = Relaxations(setting, clock).cost
        known = [
            Known(e.name, cost_of(e.payoff), e.lower, e.upper) for e in expectations(given, market)
        ]
        self._setting = setting._replace(given=tuple(known))
        self._relaxations = Relaxations(self._setting, clock)

    def require(self, method: str) -> None:
        """Refuse a method that is unknown or cannot take this market, before any work is done."""
        if method not in limits.METHODS:
            raise InputError(f"Unknown method {method!r}. Choose from {', '.join(limits.METHODS)}.")
        market = self._setting.market
        if self._setting.given and method not in HEDGED:
            raise InputError(
                f"Known prices and correlations work with 'mot' and 'mccormick', not '{method}'."
            )
        if method == "rlt":
            RltModel.require_size(market)
        if method == "sdp":
            SemidefiniteModel.require_size(market)
        if method == "bicausal":
            limits.require_paths(market, self._setting.max_paths)

    def bounds(
        self,
        payoff: Payoff,
        method: str = "mccormick",
        *,
        exact: bool = False,
        gap: float = limits.GAP,
    ) -> Bounds:
        """The bounds of one payoff by one method."""
        # If time may run out, MOT goes first, so that there is something to report.
        first = ["mot"] if self._relaxations.clock.limit < math.inf and method != "bicausal" else []
        *_, last = self.each(payoff, [*first, method], exact=exact, gap=gap)
        return last

    def each(
        self,
        payoff: Payoff,
        methods: Sequence[str],
        *,
        exact: bool = False,
        gap: float = limits.GAP,
    ) -> Iterator[Bounds]:
        """The bounds of one payoff by each method in turn, the weakest first."""
        for method in methods:
            self.require(method)
        if exact and "bicausal" not in methods:
            raise InputError(
                f"exact=True (--exact) is for the method 'bicausal', not '{methods[-1]}'."
            )
        if finite_number(gap, "gap") < 0:
            raise InputError(f"gap must not be negative, but it is {gap}.")
        costs: list[Cost] = []
        outer = [-math.inf, -math.inf]
        for method in filter(methods.__contains__, limits.METHODS):
            if closed := self._closed_form(payoff, method):
                yield closed
                continue
            costs = costs or [*map(self._relaxations.cost(payoff).signed, SIGNS.values())]
            try:
                with self._progress.of(f"Solving the {method} bounds"):
                    found = self._solve(costs, method, exact, gap)
            except OutOfTimeError as error:
                ends = [self._relaxations.proved(cost, method) for cost in costs]
                low, high = np.maximum(ends, outer)
                if (low, -high) != (costs[0].lowest, costs[0].highest):
                    error.bounds = Interval.of(low, -high)
                raise
            if method == "mot" or (method == "mccormick" and "sdp" not in methods):
                outer = [found.lower, -found.upper]
            yield found

    def _solve(self, costs: list[Cost], method: str, exact: bool, gap: float) -> Bounds:
        if method == "bicausal":
            return bicausal_bracket(self._relaxations, costs, exact, gap, self._max_products)
        market, resolution = self._setting.market, costs[0].resolution
        if method == "sdp":
            model = SemidefiniteModel(market, self._setting.capacity, self._relaxations.clock)
            least, most = map(model.minimise, costs)
            prices, dual = (
                Interval.of(least.value, -most.value),
                Interval.of(least.dual, -most.dual),
            )
            plans = {1: least.plan, -1: most.plan}
            return Bounds(method, *prices, market, resolution, plans.__getitem__, dual=dual)

        low, high = (self._relaxations.minimise(cost, method) for cost in costs)
        prices, plans = Interval.of(low.value, -high.value), {1: low.plan, -1: high.plan}
        hedge = None
        if method in HEDGED:
            models = [self._relaxations.models.get((method, cost.sign)) for cost in costs]
            proofs = {
                cost.sign: model.multipliers(cost) if model and model.possible is None else None
                for model, cost in zip(models, costs, strict=True)
            }
            hedge = partial(find_hedge, self._setting, costs[0], method, prices, proofs)
        return Bounds(method, *prices, market, resolution, plans.__getitem__, hedge)

    def _closed_form(self, payoff: Payoff, method: str) -> Bounds | None:
        """The bounds of a digital on one path, where no program is needed."""
        market, capacity, solver, max_paths, given = self._setting
        if not isinstance(payoff, Digital) or not market.is_two_by_two:
            return None
        if capacity.binds or given or solver is not None or method not in HEDGED:
            return None
        path = payoff.path(dict(zip(market.assets, market.grid(), strict=True)))
        if path is None or not can_be_avoided(market, paths := tuple(np.array(path)[:, None])):
            return None
        limits.require_node_cells(market, max_paths)
        most = payoff.notional * path_maxima(market, paths)[method == "mccormick"].item()
        solved = partial(_solved, self._setting, payoff, method)
        resolution = RESOLUTION * abs(payoff.notional)
        plan, hedge = partial(solved, "_plan"), partial(solved, "_hedge")
        return Bounds(method, *Interval.of(0.0, most), market, resolution, plan, hedge)


def _solved(setting: Setting, digital: Digital, method: str, part: str, sign: int) -> Any:
    """A closed form's plan or hedge takes a program after all."""
    pricer = Pricer(setting.market, max_paths=setting.max_paths)
    found = pricer.bounds(lambda *_: setting.market.evaluate(digital), method)
    return getattr(found, part)(sign)
