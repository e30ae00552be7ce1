"""From a market and a payoff to `Bounds`."""

import math
import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from mcmot_lib import limits
from mcmot_lib.arrays import finite_number, positive_number
from mcmot_lib.errors import InputError, require_type
from mcmot_lib.lp.clock import Clock, OutOfTimeError
from mcmot_lib.lp.other_solvers import resolve_solver
from mcmot_lib.market.capacity import Capacity
from mcmot_lib.market.contract import Contract
from mcmot_lib.market.given import Given, expectations
from mcmot_lib.market.market import Market, Payoff
from mcmot_lib.market.payoffs import Basket
from mcmot_lib.methods import GAP, METHODS, MOT, Method, method_named, methods_with
from mcmot_lib.models.base import Setting
from mcmot_lib.moved import retired
from mcmot_lib.plans.cost import Known
from mcmot_lib.pricing.bounds import Bounds, Interval
from mcmot_lib.pricing.job import Answer, Effort, Job, Models
from mcmot_lib.pricing.optima import Optima
from mcmot_lib.pricing.routes import load_extension, route_named
from mcmot_lib.pricing.solving import SOLVERS, require_all_paths, routes_for

if TYPE_CHECKING:
    import pandas as pd

# The pickled `Bounds` of version 0.1 name these.
_plan = _hedge = _moves = retired


def price_bounds(
    market: Market,
    payoff: Payoff,
    method: str = "mccormick",
    *,
    capacity: Capacity | None = None,
    solver: Any = None,
    time_limit: float | None = None,
    exact: bool = False,
    gap: float = GAP,
    max_paths: int | None = None,
    progress: bool = True,
    given: Given = None,
    route: str = "auto",
) -> Bounds:
    """The lowest and highest undiscounted price of a payoff, over a set of plans.

    Args:
        market: The marginals of each asset at each date.
        payoff: A formula such as ``"max(X2 - Y2, 0)"``, a `Basket`, a `Digital`, a `Contract`,
            or a function with one argument for each asset, where ``x[t]`` is its price at date
            ``t`` from 0. A formula takes a price within rounding of a level to be on it. A
            function compares as NumPy does, with a warning if rounding is seen to decide a side.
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
        route: How to solve. ``"auto"`` takes the fastest route that can prove the bounds. A route
            that is named, such as ``"definition"``, ``"paths"`` or ``"steps"``, never falls back.

    Raises:
        InputError: The input is bad, or past a limit.
        InfeasibleError: No plan stays within the capacity and the given ranges.
        SolverError: No answer was proved and checked.

    >>> from mcmot_lib.examples import toy_market, toy_payoff
    >>> price_bounds(toy_market(), toy_payoff)
    <Bounds: mccormick [21.5, 24.4], undiscounted>
    """
    pricer = Pricer(market, capacity, solver, time_limit, max_paths, progress, given, route=route)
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
    gap: float = GAP,
    max_paths: int | None = None,
    progress: bool = True,
    given: Given = None,
    route: str = "auto",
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

    names = [methods] if isinstance(methods, str) else list(methods)
    pricer = Pricer(market, capacity, solver, time_limit, max_paths, progress, given, route=route)
    solved = pricer.each(payoff, [MOT.name, *names], exact=exact, gap=gap)
    by_name = {bounds.method: bounds for bounds in solved}
    rows = []
    for name in names:
        bounds = by_name[name]
        rows.append((bounds.lower, bounds.upper, bounds.width, ratio(bounds, by_name[MOT.name])))
    index = pd.Index(names, name="method")
    return pd.DataFrame(rows, index=index, columns=["lower", "upper", "width", "ratio"])


def ratio(bounds: Bounds, mot: Bounds) -> float:
    """The ratio (6.8) of two widths. It is 1 when MOT leaves no width to narrow."""
    if mot.width <= mot.resolution:
        return 1.0
    return min(bounds.width / mot.width, 1.0)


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
        route: str = "auto",
    ) -> None:
        clock = Clock.of(time_limit, progress)
        if capacity is None:
            capacity = Capacity()
        require_type(market, Market)
        require_type(capacity, Capacity)
        capacity.require_fit(market)
        route_named(route)  # Refuses a name that is unknown.
        if max_paths is not None:
            max_paths = math.ceil(positive_number(max_paths, "max_paths"))
        setting = Setting(market, capacity, resolve_solver(solver), max_paths, clock=clock)
        self.setting = setting._replace(given=_as_costs(given, setting), route=route)
        self._models: Models = {}
        self._max_products = max_products

    def bounds(
        self,
        payoff: Payoff,
        method: str = "mccormick",
        *,
        exact: bool = False,
        gap: float = GAP,
    ) -> Bounds:
        """The bounds of one payoff by one method."""
        methods = [method]
        # If time may run out, MOT goes first, so that there is something to report. The bracket
        # starts with MOT by itself.
        if self.setting.clock.limit < math.inf and method_named(method).solved_by == "routes":
            methods = [MOT.name, method]
        *_, bounds = self.each(payoff, methods, exact=exact, gap=gap)
        return bounds

    def each(
        self,
        payoff: Payoff,
        methods: Sequence[str],
        *,
        exact: bool = False,
        gap: float = GAP,
    ) -> Iterator[Bounds]:
        """The bounds of one payoff by each method in turn, the weakest first."""
        named = [method_named(name) for name in methods]
        chosen = [method for method in METHODS.values() if method in named]
        if exact and not any("exact" in method.options for method in chosen):
            raise InputError(
                f"exact=True (--exact) is for the method {methods_with('exact')}, "
                f"not '{methods[-1]}'."
            )
        if finite_number(gap, "gap") < 0:
            raise InputError(f"gap must not be negative, but it is {gap}.")
        hands_on = len(self.setting.market.assets) > 1 and chosen != [MOT]
        job = Job(self.setting, payoff, self._models, hands_on=hands_on)
        _require_solvable(job, chosen)
        for method in chosen:
            _load_off_the_clock(method, exact, self.setting.clock)
            yield _solve(job, method, Effort(exact, gap, self._max_products))

    def require(self, method: str) -> None:
        """Refuse a method that is unknown or cannot take this market, before any work is done."""
        _require_solvable(Job(self.setting, Basket(0)), [method_named(method)])


def _as_costs(given: Given, setting: Setting) -> tuple[Known, ...]:
    """Each payoff of known price, evaluated on whole paths."""
    known = []
    for expectation in expectations(given, setting.market):
        setting.clock.require_time()
        job = Job(setting, expectation.payoff, on_paths=True)
        routes_for(job, MOT)  # Refuses a market that is too large to evaluate it on.
        known.append(Known(expectation.name, job.cost(1), expectation.lower, expectation.upper))
    return tuple(known)


def _require_solvable(job: Job, methods: Sequence[Method]) -> None:
    """Refuse now what would otherwise fail after the weaker methods had been solved."""
    route = route_named(job.setting.route)
    for method in reversed(methods):  # The strongest has the tightest limits.
        if job.setting.given and "given" not in method.options:
            raise InputError(
                f"Known prices and correlations work with {methods_with('given')}, "
                f"not '{method.name}'."
            )
        # A named route is for the strongest method. The weaker ones may choose their own.
        if method is methods[-1] and route is not None and method.model not in route.models:
            raise InputError(f"The route '{route.name}' is not for the method '{method.name}'.")
        if method.solved_by == "bracket":
            require_all_paths(job, method)
        routes_for(job, method)


def _load_off_the_clock(method: Method, exact: bool, clock: Clock) -> None:
    """A first call must not fail, and blame the atoms, where a second would finish in time."""
    before = time.monotonic()
    load_extension(method, exact)
    clock.start += time.monotonic() - before


def _solve(job: Job, method: Method, effort: Effort) -> Bounds:
    solve = SOLVERS[method.solved_by]
    try:
        with job.setting.clock.showing(f"Solving the {method.name} bounds"):
            answer = solve(job, method, effort)
    except OutOfTimeError as error:
        if job.proved:
            error.bounds = Interval.of(job.best(method, 1), -job.best(method, -1))
        raise
    # A ready-made contract needs no check, and on whole paths evaluating a payoff makes one.
    if type(job.payoff) is Contract and not job.costs:
        job.setting.market.check(job.payoff)
    return _as_bounds(job, method, answer)


def _as_bounds(job: Job, method: Method, answer: Answer) -> Bounds:
    """Turn the least means of a payoff and of minus it into prices."""
    low, high = answer.ends[1], answer.ends[-1]
    lower, upper = Interval.of(low.bound, -high.bound)
    return Bounds(
        method.name,
        lower,
        upper,
        job.setting.market,
        resolution=max(low.resolution, high.resolution),
        attained=Interval.of(*answer.attained) if answer.attained else None,
        closed=answer.closed,
        dual=Interval.of(low.proved, -high.proved) if "dual" in method.options else None,
        route=answer.route,
        proof_gap=answer.proof_gap,
        _optima=Optima.of(job, method, answer.ends),
    )
