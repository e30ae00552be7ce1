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
from mcmot_lib.lp.program import Program, entries
from mcmot_lib.lp.solver import Solver
from mcmot_lib.market.listing import Listing, Portfolio
from mcmot_lib.market.market import Payoff
from mcmot_lib.models.shortfalls import Steps, cheapest_steps, slide
from mcmot_lib.plans.cost import RESOLUTION

LEVELS = np.array([0.001, 0.02, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.98, 0.999])
"""The quantiles of each fitted marginal that are always on the grid."""
POOL = 200
"""The histories that are searched again in each round, between searches of the whole grid."""
EXHAUSTED = 0.1
COLUMNS_A_ROUND, QUOTES_A_ROUND = 100, 3
REFINING_ROUNDS, RANDOM_POINTS = 20, 8


class QuoteModel:
    """Minimises ``sign`` times a payoff over the martingales that meet a listing's ranges."""

    def __init__(self, listing: Listing, payoff: Payoff, sign: int, clock: Clock) -> None:
        self.listing, self.payoff, self.sign = listing, payoff, sign
        self.offset, self.spread = listing.extent(payoff)
        self.master = Master(Solver(Program("quotes"), clock=clock), penalty=4.0)
        self._random = np.random.default_rng(0)
        order = 1 + listing.n_assets * (listing.n_dates - 1)
        self._columns, self._stated = np.zeros((2, 0), np.intp)
        self._paths, self._weights = np.zeros((0, order, len(listing.laws))), np.zeros((0, order))
        self._state(np.setdiff1d(np.arange(len(listing.ranges)), listing.options))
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

    def solve(self) -> None:
        """Go on until the plan meets every quote, and no step on the grid would improve it."""
        while True:
            grid = self.grid()
            steps = self._search(self.nodes(grid), grid)
            if self._improve(steps):
                pool, worst = self._promising(steps), steps.gains.min()
                # Stay with the pool until it has given most of what it can.
                while self._improve(steps := self._search(pool, self.grid())):
                    if steps.gains.min() > EXHAUSTED * worst:
                        break
            elif self.master.raise_penalty():
                self._solve("primal")
            else:
                return

    def refine(self) -> None:
        """Add steps from off the grid: anywhere, and near those that the plan uses."""
        grid = self.grid(np.append(LEVELS, self._random.random(2 * RANDOM_POINTS)))
        pool = self._promising(self._search(self.nodes(grid), grid))
        for _ in range(REFINING_ROUNDS):
            used = self.plan()[0][:, 0, : self.listing.n_assets]
            near = self._random.choice(np.vstack([used, used, pool]), 2 * POOL)
            distances = 10 ** self._random.uniform(-5, -1, (len(near), 1))
            near += distances * self._random.integers(-1, 2, near.shape)
            histories = np.unique(
                np.vstack([used, pool, near.clip(*self.listing.support.T)]), axis=0
            )
            grid = self.grid(np.append(LEVELS, self._random.random(RANDOM_POINTS)))
            steps = slide(self.cost, self.portfolio, self._search(histories, grid))
            pool = self._promising(steps)
            self._improve(steps)
        self.solve()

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

    def _improve(self, steps: Steps) -> bool:
        """Add the steps that would lower the cost, and then the quotes that the plan misprices."""
        best = self._best(steps, COLUMNS_A_ROUND)
        paths, weights = steps.paths[best], steps.weights[best]
        costs = (self.cost([*np.moveaxis(paths, 2, 0)]) * weights).sum(axis=1)
        means = self._means(self._stated, paths, weights)
        useful = costs - means @ self.master.solution.dual < -10 * RESOLUTION
        useful &= np.abs(weights.sum(axis=1) - 1) < TOLERANCE
        if useful.any():
            idle, _ = self.master.drop_idle(self._columns, self._columns[:0])
            kept, (new, rows) = ~np.isin(self._columns, idle), np.indices(means[useful].shape)
            columns = self.master.extend(costs[useful], entries([(rows, new, means[useful])]))
            self._columns = np.append(self._columns[kept], columns)
            self._paths = np.vstack([self._paths[kept], paths[useful]])
            self._weights = np.vstack([self._weights[kept], weights[useful]])
            self._solve("primal")
        if (mispriced := self._mispriced()).size:
            self._state(mispriced)
            self._solve("dual")
        return bool(useful.any() or mispriced.size)

    def _mispriced(self) -> Ints:
        """On each price, the few options without a row that lie furthest outside their spreads."""
        listing, (paths, masses) = self.listing, self.plan()
        means = self._means(listing.options, paths, masses).sum(axis=0)
        least, most = listing.ranges[listing.options].T
        misses = np.maximum(least - means, means - most) * ~np.isin(listing.options, self._stated)
        chosen = []
        for place in range(len(listing.laws)):
            missed = np.flatnonzero((listing.places == place) & (misses > TOLERANCE))
            # Neighbouring strikes are missed together, and one row mends them all.
            for stretch in np.array_split(missed, min(QUOTES_A_ROUND, len(missed)) or 1):
                chosen += [stretch[misses[stretch].argmax()]] if stretch.size else []
        return listing.options[chosen]

    def _state(self, which: Ints) -> None:
        """A row for each instrument: its mean is a variable that lies within its range."""
        name, rows = f"quote{len(self._stated)}", np.arange(len(which))
        prices = self.master.program.variables(name, len(which), *self.listing.ranges[which].T)
        means = self._means(which, self._paths, self._weights)
        matrix = entries([(rows, prices, -1.0), (rows, self._columns[:, None], means)])
        self.master.constrain(name, matrix, "==", np.zeros(len(which)))
        self._stated = np.append(self._stated, which)

    def _solve(self, algorithm: str | None) -> None:
        quantities = np.zeros(len(self.listing.ranges))
        quantities[self._stated] = self.master.solve(algorithm).dual
        # What is left of a zero is no position, least of all at a price that is not quoted.
        unquoted = ~np.isfinite(Portfolio(self.listing, quantities).prices)
        quantities[unquoted | (np.abs(quantities) < RESOLUTION)] = 0.0
        self.portfolio = Portfolio(self.listing, quantities)

    def _means(self, which: Ints, paths: Floats, weights: Floats) -> Floats:
        return np.asarray(np.einsum("scw,sc->sw", self.listing.values(which, paths), weights))
