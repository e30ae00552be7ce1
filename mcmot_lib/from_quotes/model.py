"""The step model with quotes in place of marginals, and no grid: a step may use any prices.

The multipliers are a portfolio of listed options. Each round adds the steps on which that portfolio
falls shortest, and then the quotes that the new plan misprices.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from mcmot_lib.arrays import Floats
from mcmot_lib.from_quotes.breaks import Breaks, PathFunction, values_on
from mcmot_lib.from_quotes.exploration import Explorer
from mcmot_lib.from_quotes.listing import Portfolio
from mcmot_lib.from_quotes.quote_rows import QuoteRows
from mcmot_lib.from_quotes.shortfalls import PathSteps, Shortfalls
from mcmot_lib.from_quotes.survey import Survey, is_concave
from mcmot_lib.lp.algorithms import FEASIBILITY
from mcmot_lib.lp.program import ABSENT, entries

STEPS_A_ROUND = 100
"""So many steps are added in a round, and searched again in the next."""
FRESH_HISTORIES = (50, 500)
"""Each round also tries the first number of new histories, and the second if that gives nothing."""
STRETCHED_ROUNDS = 8
"""Rounds on a stretched support, unless one shows sooner whether that moves the end."""
ROUND_NODES = 200
"""The points of a step's grid, where the payoff curves. Each round shifts them."""


class QuoteModel:
    """Minimises a cost over the martingales that meet a listing's ranges."""

    def __init__(self, rows: QuoteRows, survey: Survey, cost: PathFunction) -> None:
        self.rows, self.master, self.listing = rows, rows.master, rows.listing
        self.survey, self.cost = survey, cost
        self._whole_survey = survey
        self._space = space = self.listing.space
        if not self.listing.given and is_concave(space, survey, cost):
            self.survey = replace(survey, breaks=Breaks([]), straight=True)
        self._random = np.random.default_rng(0)

        # The steps that the program holds.
        n_corners = 1 + space.n_assets * (space.n_dates - 1)
        self._columns = np.zeros(0, np.intp)
        self._paths = np.zeros((0, n_corners, space.n_places))
        self._weights = np.zeros((0, n_corners))
        self._promising = self._paths
        """The paths of the last round's worst steps, near which the next round looks."""

    def plan(self) -> tuple[Floats, Floats]:
        """The paths of each step in use, as (steps, corners, places), and their masses."""
        masses = self.master.solution.primal[self._columns]
        used = masses > 0
        return self._paths[used], masses[used, None] * self._weights[used]

    def search(self, portfolio: Portfolio, sign: int = -1) -> Shortfalls:
        """The search against a portfolio. Only where it is short an option can a least net cost
        lie at the strike, so the other strikes are left out unless ``sign`` is zero."""

        def net(path: Sequence[Floats]) -> Floats:
            return self.cost(path) - portfolio(path)

        space = self._space
        kinks = [portfolio.kinks(place, sign) for place in range(space.n_places)]
        return Shortfalls(space, self.survey, net, kinks)

    def solve(self, precision: float, found: PathSteps | None = None) -> None:
        """Go on until the plan meets every quote, and no step is found that gains ``precision``.

        Steps that were ``found`` elsewhere are added first.
        """
        self._take_up(found)
        self.master.generate(lambda: self._add_cheaper(precision), self.rows.add_mispriced)

    def stretch(self, far_paths: Floats) -> None:
        """Go on to the listing's stretched support. ``far_paths`` lie beside the breaks there."""
        self._space = self.listing.stretched
        found = self._whole_survey
        levels = [np.union1d(*pair) for pair in zip(found.levels, far_paths.T, strict=True)]
        self.survey = replace(found, paths=np.vstack([found.paths, far_paths]), levels=levels)
        self.master.penalty *= 10  # Far costs must not outweigh the rows that limit their mass.

    def solve_briefly(
        self, low_enough: float, precision: float, found: PathSteps | None = None
    ) -> float:
        """The least cost after a few rounds of `solve`, or fewer if it is ``low_enough``."""
        self._take_up(found)
        rounds = count(1)

        def add_cheaper() -> bool:
            if (
                next(rounds) > STRETCHED_ROUNDS
                or self.master.solution.value < low_enough - precision
            ):
                return False
            return self._add_cheaper(precision)

        return self.master.generate(add_cheaper, self.rows.add_mispriced).value

    def _take_up(self, found: PathSteps | None) -> None:
        if found is not None:
            self._promising = np.vstack([found.paths, self._promising])
            self._add(found, FEASIBILITY)

    def _add_cheaper(self, precision: float) -> bool:
        search = self.search(self.rows.portfolio())
        explorer = Explorer(search, self._random)
        for n_fresh in FRESH_HISTORIES:
            grid = search.grid(ROUND_NODES, self._random.random())
            in_use, _ = self.plan()
            parents = np.vstack([self._promising, self._random.permutation(in_use)[: n_fresh // 2]])
            steps = search.steps(explorer.fresh(n_fresh), grid)
            if len(parents):
                steps = PathSteps.joined(steps, explorer.steps_near(parents, grid))
            steps = explorer.worst(steps, STEPS_A_ROUND, below=-10 * FEASIBILITY)
            self._promising = steps.paths
            if steps.means.min() < -precision and self._add(steps, precision / 10):
                return True
        return False

    def _add(self, steps: PathSteps, least: float) -> bool:
        """Add the steps that gain at least so much, and say whether there were any."""
        costs = (values_on(self.cost, steps.paths) * steps.weights).sum(axis=1)
        row, step, value = self.rows.contributions(steps.paths, steps.weights)
        earnings = value * self.master.solution.dual[row]
        reduced_costs = costs - np.bincount(step, earnings, len(costs))
        noise = FEASIBILITY * (10 + np.bincount(step, np.abs(earnings), len(costs)))
        useful = reduced_costs < -np.maximum(least, noise)
        if not useful.any():
            return False

        new_numbers = np.where(useful, np.cumsum(useful) - 1, ABSENT)
        columns = self.master.extend(costs[useful], entries([(row, new_numbers[step], value)]))
        self._columns = np.append(self._columns, columns)
        self._paths = np.vstack([self._paths, steps.paths[useful]])
        self._weights = np.vstack([self._weights, steps.weights[useful]])
        return True
