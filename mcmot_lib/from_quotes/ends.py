"""One end of the range from quotes: solve it, audit its hedge, and solve again until they meet."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcmot_lib.arrays import Floats, Ints
from mcmot_lib.contracts.moves import Moves
from mcmot_lib.errors import InfeasibleError, InputError, SolverError
from mcmot_lib.from_quotes.audit import PriceLaw, TradingRule, require_plan, worst_shortfall
from mcmot_lib.from_quotes.breaks import PathFunction, by_price, values_on
from mcmot_lib.from_quotes.listing import Listing, Portfolio
from mcmot_lib.from_quotes.model import QuoteModel
from mcmot_lib.from_quotes.quote_rows import NoLawError, QuoteRows
from mcmot_lib.from_quotes.shortfalls import PathSteps
from mcmot_lib.from_quotes.survey import Survey
from mcmot_lib.lp.clock import Clock, OutOfTimeError
from mcmot_lib.market.contract import Schedule

FINEST = 2e-8
"""The solver cannot see a gain below this, in an end's own unit."""
FIRST_PRECISION = 2e-3
"""The first solve only has to give the range's width. This is its precision, in that unit."""
LOWEST_COST = 1e6
"""No cost is further below zero than this many units, which a solver could not work with."""
BEGUN = 0.1
"""On a stretched support, an end has begun to move once it has gone this share of the way."""
STRETCHED_AUDITS = 3
"""It is then audited so many times at most, to see whether it goes all the way."""

log = logging.getLogger(__name__)


class RangeEnd(ABC):
    """The least mean of ``sign`` times a payoff.

    Its ``unit`` is the payoff's range over likely paths, so that extremes which the end avoids do
    not set its precision. Where they cannot be avoided, the unit grows until the solver copes.
    Models minimise the signed payoff less ``offset``, over ``unit``.
    """

    portfolio: Portfolio
    """What the hedge holds. It passed the last audit, and lies below the signed payoff."""
    reached: float
    """The signed payoff's mean under the present plan."""

    def __init__(
        self, listing: Listing, payoff: PathFunction, extremes: Floats, sign: int, clock: Clock
    ) -> None:
        """``extremes`` are values of the payoff that random paths may miss."""
        self.listing, self.sign, self._clock = listing, sign, clock
        self._random = np.random.default_rng(1)
        space = listing.space
        likely = sign * values_on(payoff, space.likely(self._random, 1000))
        anywhere = values_on(payoff, space.sample(self._random, 4000))
        costs = np.concatenate([likely, sign * anywhere, sign * extremes])

        self.offset = float(np.clip(0, likely.min(), likely.max()))
        whole = float(np.ptp(costs))
        least_unit = max((self.offset - costs.min()) / LOWEST_COST, 1e-6 * abs(self.offset))
        self.unit = max(float(np.ptp(likely)) or whole, least_unit) or 1.0
        self._solve_first(largest_unit=whole)

    @property
    def size(self) -> float:
        """This end's own scale. It sets the precision if the range is wider still."""
        return self.unit + abs(self.reached - self.offset)

    def improve(self, tolerance: float) -> None:
        """Solve to within an amount of money, and make the hedge cover what the audit finds."""
        precision = max(tolerance / self.unit, FINEST)
        self.reached = self.offset + self.unit * self._solve(precision / 2)
        held = self._candidate().without_dust(precision / 100)
        short = self._audit(held, precision)
        held = Portfolio(self.listing, self.unit * held.quantities)
        self.portfolio = held.with_cash(self.offset - self.unit * short)

    def moves_when_stretched(self, far_paths: Floats, amount: float) -> bool:
        """Whether a law on the listing's stretched support is found to pass the bound by an amount.

        ``far_paths`` lie beside the breaks out there. The plan and the hedge stay as they are, but
        the end cannot be improved afterwards.
        """
        low_enough = (self.portfolio.value - amount - self.offset) / self.unit
        try:
            return self._solve_stretched(far_paths, low_enough) < low_enough
        except OutOfTimeError:
            raise
        except (InputError, InfeasibleError, SolverError) as error:
            # The costs out there are too large for the solver, or even for a float.
            log.info("An end from quotes failed on a stretched support: %s", error)
            return True

    def hedge_value(self, paths: Floats) -> Floats:
        """What the hedge of the signed payoff is worth on each row of prices, trading included:

        portfolio(path) + Σ_t slopes_t · (M_{t+1} − M_t),  where M_t are the martingales at date t.
        """
        space = self.listing.space
        path = [*paths.T]
        worth = self.portfolio(path)
        if not len(paths):
            return worth
        martingales = space.martingale(paths)
        for t, states in enumerate(self.states(path)):
            now, later = space.places_of(t), space.places_of(t + 1)
            slopes = self.slopes(t, paths[:, now], states)
            worth = worth + (slopes * (martingales[:, later] - martingales[:, now])).sum(axis=1)
        return worth

    def states(self, path: list[Floats]) -> list[Ints]:
        """What the payoff remembers at each date but the last, beside the prices."""
        return [np.zeros(len(path[0]), np.intp)] * (self.listing.space.n_dates - 1)

    @abstractmethod
    def slopes(self, date: int, prices: Floats, states: Ints) -> Floats:
        """The hedge's position in each martingale, for each row of prices at a date."""

    @abstractmethod
    def paths(self) -> tuple[Floats, Floats]:
        """The law that gives `reached`: its paths, and their masses."""

    def moves(self, schedule: Schedule) -> Moves:
        """The same, for a contract."""
        paths, masses = self.paths()
        return Moves.of_paths(schedule, paths.reshape(len(paths), -1, len(schedule.start)), masses)

    @abstractmethod
    def check(self) -> None:
        """Raise unless that law is a martingale that meets the quotes, and gives `reached`."""

    def _solve_first(self, largest_unit: float) -> None:
        while True:
            self.rows = QuoteRows(self.listing, self._clock)
            try:
                self._start()
                self.reached = self.offset + self.unit * self._solve(FIRST_PRECISION)
                return
            except (InfeasibleError, SolverError) as error:
                if isinstance(error, InfeasibleError) and self.unit >= largest_unit:
                    raise NoLawError(self.rows, error) from error
                if isinstance(error, OutOfTimeError) or self.unit >= largest_unit:
                    raise
                self.unit = min(1e3 * self.unit, largest_unit)
                log.info("An end from quotes failed: %s Trying a unit of %.3g.", error, self.unit)

    def _candidate(self) -> Portfolio:
        """The portfolio to audit."""
        return self.rows.portfolio()

    @abstractmethod
    def _start(self) -> None:
        """State the model, on ``rows``."""

    @abstractmethod
    def _solve(self, precision: float) -> float:
        """Take up what the last audit found, and go on until no step gains so much. Keep the plan,
        and return its cost."""

    @abstractmethod
    def _audit(self, held: Portfolio, precision: float) -> float:
        """Choose the rule for trading, and return the most by which the hedge then falls short."""

    @abstractmethod
    def _solve_stretched(self, far_paths: Floats, low_enough: float) -> float:
        """The cost of a plan on the stretched support, after a short search for one so low."""


class PathEnd(RangeEnd):
    """For any payoff on one or two dates."""

    _found: PathSteps | None = None
    """The steps on which the hedge was worst, at the last audit."""

    def __init__(
        self, listing: Listing, survey: Survey, payoff: PathFunction, sign: int, clock: Clock
    ) -> None:
        self._survey, self._payoff = survey, payoff
        super().__init__(listing, payoff, values_on(payoff, survey.paths), sign, clock)

    def slopes(self, date: int, prices: Floats, states: Ints) -> Floats:
        return self.unit * self._rule.steps(prices).slopes

    def paths(self) -> tuple[Floats, Floats]:
        used = self._masses > 0
        return self._paths[used], self._masses[used]

    def check(self) -> None:
        listing, masses = self.listing, self._masses
        path = by_price(self._paths)
        martingales = listing.space.martingale(self._paths)
        n_assets = listing.space.n_assets
        moves = martingales[:, :, -n_assets:] - martingales[:, :, :n_assets]
        drifts = (masses[:, :, None] * moves).sum(axis=1)  # By step and asset.

        costs = masses * self._cost(path)
        claimed = (self.reached - self.offset) / self.unit
        breaches = [
            np.abs(drifts).sum(axis=0).max(),
            (costs.sum() - claimed) / (1 + np.abs(costs).sum()),
        ]
        for each in listing.given:
            mean = (masses * each.function(path)).sum()
            breaches.append((mean - np.clip(mean, each.lower, each.upper)) / each.unit)
        require_plan(listing, [PriceLaw(prices, masses) for prices in path], breaches)

    def _cost(self, path: Sequence[Floats]) -> Floats:
        return (self.sign * self._payoff(path) - self.offset) / self.unit

    def _start(self) -> None:
        self._model = QuoteModel(self.rows, self._survey, self._cost)

    def _solve(self, precision: float) -> float:
        self._model.solve(precision, self._found)
        self._paths, self._masses = self._model.plan()
        return self.rows.master.solution.value

    def _audit(self, held: Portfolio, precision: float) -> float:
        self._rule = TradingRule(self._model.search(held), precision / 4)
        short, self._found = self._worst_shortfall(held, self._rule)
        return short

    def _worst_shortfall(self, held: Portfolio, rule: TradingRule) -> tuple[float, PathSteps]:
        # The judge takes no short cut: it tries every strike and break, and zooms between them.
        search = self._model.search(held, sign=0)
        judge = replace(search, survey=replace(self._survey, straight=False))
        return worst_shortfall(rule, judge, self._random, self._clock)

    def _solve_stretched(self, far_paths: Floats, low_enough: float) -> float:
        model = self._model
        start = self.rows.master.solution.value
        way = start - low_enough
        model.stretch(far_paths)
        value = model.solve_briefly(low_enough, way / 2)
        # Far out, a short search misses narrow dips. So an end that has begun to move is audited.
        for _ in range(STRETCHED_AUDITS):
            if not low_enough <= value < start - BEGUN * way:
                break
            held = self.rows.portfolio()
            _, found = self._worst_shortfall(held, TradingRule(model.search(held), way / 4))
            value = model.solve_briefly(low_enough, way / 2, found)
        return value
