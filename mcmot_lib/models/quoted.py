"""The step model with a row for each quote, in place of the marginals' rows.

A quote gets its row once a plan misprices it. The multipliers are a portfolio of listed options,
which is linear between the strikes that it holds. So the grid is just those strikes and a few
more points, and `QuoteModel.refine` adds steps from between them, where the portfolio falls short.
"""

from collections.abc import Sequence

import numpy as np

from mcmot_lib.arrays import Floats, Ints
from mcmot_lib.lp.algorithms import TOLERANCE
from mcmot_lib.lp.clock import Clock
from mcmot_lib.lp.master import Master
from mcmot_lib.lp.program import ABSENT, Program, entries
from mcmot_lib.lp.solver import Solver
from mcmot_lib.market.listing import Listing, Portfolio
from mcmot_lib.market.market import Payoff
from mcmot_lib.models.butterflies import Butterflies
from mcmot_lib.models.shortfalls import Steps, cheapest_steps, slide
from mcmot_lib.plans.cost import RESOLUTION

LEVELS = np.array([0.001, 0.02, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.98, 0.999])
"""The quantiles of each fitted marginal that are always on the grid."""
POOL = 200
"""The histories that are searched again in each round, between searches of the whole grid."""
EXHAUSTED = 0.1
COLUMNS_A_ROUND, QUOTES_A_ROUND = 100, 8
REFINING_ROUNDS, RANDOM_POINTS = 10, 8


class QuoteModel:
    """Minimises ``sign`` times a payoff over the martingales that meet a listing's ranges."""

    def __init__(self, listing: Listing, payoff: Payoff, sign: int, clock: Clock) -> None:
        self.listing, self.payoff, self.sign = listing, payoff, sign
        self.offset, self.spread = listing.extent(payoff)
        self.master = Master(Solver(Program("quotes"), clock=clock), penalty=4.0)
        self._random = np.random.default_rng(0)
        order = 1 + listing.n_assets * (listing.n_dates - 1)
        self._columns, self._pool = np.zeros(0, np.intp), np.zeros((0, listing.n_assets))
        self._paths, self._weights = np.zeros((0, order, len(listing.laws))), np.zeros((0, order))
        self._rows = np.full(len(listing.ranges), ABSENT)
        """The row of each instrument that has one."""
        self._butterflies = Butterflies(listing, self.master)
        self._others = np.setdiff1d(np.arange(len(listing.ranges)), listing.options)
        self._state(self._others, ABSENT)
        self._solve(None)

    @property
    def price(self) -> float:
        """The payoff's mean under the present plan."""
        return self.offset + self.sign * self.spread * self.master.solution.value

    def cost(self, path: Sequence[Floats]) -> Floats:
        """What is minimised: the signed payoff, less its offset and in units of its spread."""
        return (self.listing.pay(self.payoff, path) - self.offset) * (self.sign / self.spread)

    def plan(self) -> tuple[Floats, Floats]:
        """The paths of each step in use, and their masses."""
        masses = self.master.solution.primal[self._columns]
        return self._paths[masses > 0], (masses[:, None] * self._weights)[masses > 0]

    def grid(self, levels: Floats = LEVELS) -> list[Floats]:
        """For each price: the ends of its support, the strikes that are held, and quantiles."""
        axes = []
        for place in range(len(self.listing.laws)):
            ends = self.listing.support[place % self.listing.n_assets]
            fixed = np.union1d(ends, self.portfolio.kinks(place))
            more = np.unique(self.listing.quantiles(place, levels).round(5))
            # A point all but on a strike would make a simplex flat.
            axes.append(np.union1d(fixed, more[np.abs(more - fixed[:, None]).min(axis=0) > 2e-5]))
        return axes

    def nodes(self, grid: Sequence[Floats]) -> Floats:
        """The histories of a grid."""
        first = np.meshgrid(*grid[: self.listing.n_assets], indexing="ij")
        return np.column_stack([prices.ravel() for prices in first])

    def solve(self, precision: float = 0.0) -> None:
        """Go on until the plan meets every quote, and no step on the grid gains ``precision``."""
        least = max(precision / self.spread, 10 * RESOLUTION)
        while True:
            grid = self.grid()
            steps = self._search(self.nodes(grid), grid)
            if self._improve(steps, least):
                self._pool, worst = self._promising(steps), steps.gains.min()
                # Stay with the pool until it has given most of what it can.
                while self._improve(steps := self._search(self._pool, self.grid()), least):
                    if steps.gains.min() > EXHAUSTED * worst:
                        break
            elif self.master.raise_penalty():
                self._solve("primal")
            else:
                return

    def refine(self) -> None:
        """Add steps from off the grid: near those that the plan uses, and near random nodes."""
        for _ in range(REFINING_ROUNDS):
            grid = self.grid(np.append(LEVELS, self._random.random(RANDOM_POINTS)))
            used, nodes = self.plan()[0][:, 0, : self.listing.n_assets], self.nodes(grid)
            starts = [self._random.permutation(each)[: POOL // 2] for each in (used, nodes)]
            steps = self._search(np.vstack([*starts, self._pool[: POOL // 2]]), grid)
            steps = slide(self.cost, self.portfolio, steps)
            self._pool = self._promising(steps)
            if not self._improve(steps, 10 * RESOLUTION) and len(nodes) <= POOL // 2:
                return

    def _search(self, histories: Floats, grid: Sequence[Floats]) -> Steps:
        self.master.solver.clock.require_time()
        return cheapest_steps(self.cost, self.portfolio, histories, grid[self.listing.n_assets :])

    def _promising(self, steps: Steps) -> Floats:
        histories = steps.paths[:, 0, : self.listing.n_assets]
        return histories[self._best(steps, POOL)]

    def _best(self, steps: Steps, count: int) -> Ints:
        """The lowest gains, but first the lowest at each price, so that they are spread out."""
        ranked = np.argsort(steps.gains, kind="stable")
        leads = np.zeros(len(ranked), dtype=bool)
        for prices in steps.paths[ranked, 0, : self.listing.n_assets].T:
            leads[np.unique(prices.round(2), return_index=True)[1]] = True
        leads &= steps.gains[ranked] < -10 * RESOLUTION
        return np.append(ranked[leads], ranked[~leads])[:count]

    def _improve(self, steps: Steps, least: float) -> bool:
        """Add the steps that gain at least so much, and then the quotes that are mispriced."""
        best = self._best(steps, COLUMNS_A_ROUND)
        paths, weights = steps.paths[best], steps.weights[best]
        costs = (self.cost([*np.moveaxis(paths, 2, 0)]) * weights).sum(axis=1)
        means = np.einsum("scw,sc->ws", self.listing.values(self._others, paths), weights)
        others = self._rows[self._others, None], np.arange(len(best)), means
        row, step, value = entries([self._butterflies.contributions(paths, weights), others])
        useful = costs - np.bincount(step, value * self.master.solution.dual[row]) < -least
        # The weights of a simplex that is all but flat can be too rough to keep its mean.
        d = self.listing.n_assets
        drift = (weights[:, :, None] * paths[:, :, -d:]).sum(axis=1) - paths[:, 0, :d]
        useful &= np.abs(drift).max(axis=1) < TOLERANCE
        if useful.any():
            idle, _ = self.master.drop_idle(self._columns, self._columns[:0])
            numbers, kept = np.cumsum(useful) - 1, ~np.isin(self._columns, idle)
            matrix = entries([(row, np.where(useful, numbers, ABSENT)[step], value)])
            self._columns = np.append(
                self._columns[kept], self.master.extend(costs[useful], matrix)
            )
            self._paths = np.vstack([self._paths[kept], paths[useful]])
            self._weights = np.vstack([self._weights[kept], weights[useful]])
            self._solve("primal")
        if (mispriced := self._mispriced()).size:
            self._state(self.listing.options[mispriced], self._butterflies.means[mispriced])
            self._solve("dual")
        return bool(useful.any() or mispriced.size)

    def _mispriced(self) -> Ints:
        """On each price, a few options without a row that lie furthest outside their spreads."""
        listing, means = self.listing, self.master.solution[self._butterflies.means]
        least, most = listing.ranges[listing.options].T
        misses = np.maximum(least - means, means - most) * (self._rows[listing.options] == ABSENT)
        chosen = []
        for place in range(len(listing.laws)):
            missed = np.flatnonzero((listing.places == place) & (misses > TOLERANCE))
            # Neighbouring strikes are missed together, and one row mends them all.
            for stretch in np.array_split(missed, QUOTES_A_ROUND):
                chosen += [stretch[misses[stretch].argmax()]] if stretch.size else []
        return np.array(chosen, np.intp)

    def _state(self, which: Ints, means: Ints | int) -> None:
        """A row for each instrument: its mean equals a variable that lies within its range."""
        name, rows = f"quote{len(self.master.bounds)}", np.arange(len(which))
        prices = self.master.program.variables(name, len(which), *self.listing.ranges[which].T)
        matrix = entries([(rows, prices, -1.0), (rows, means, 1.0)])
        self._rows[which] = self.master.constrain(name, matrix, "==", np.zeros(len(which)))

    def _solve(self, algorithm: str | None) -> None:
        quantities = self.master.solve(algorithm).multipliers(self._rows)
        # What is left of a zero is no position, least of all at a price that is not quoted.
        unquoted = ~np.isfinite(Portfolio(self.listing, quantities).prices)
        quantities[unquoted | (np.abs(quantities) < RESOLUTION)] = 0.0
        self.portfolio = Portfolio(self.listing, quantities)
