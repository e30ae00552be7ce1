"""The step model: any number of assets and dates, with no variable for any path.

A *history* is every price before the last date. A plan is a mixture of martingale steps out of
histories, so the last date needs no martingale rows. The program has a column for each step that
has proved useful. When no history has a step that would lower the cost, the optimum is that of
the path model.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np

from mcmot_lib.arrays import Floats, Ints
from mcmot_lib.lp.master import Master
from mcmot_lib.lp.program import Entries, Sense, entries
from mcmot_lib.market.market import Market
from mcmot_lib.models.base import Model, Setting
from mcmot_lib.models.cells import CellRows, Mixtures
from mcmot_lib.models.histories import Histories
from mcmot_lib.models.paths import own_law
from mcmot_lib.plans.cost import RESOLUTION, Cost
from mcmot_lib.plans.plan import Axes, Plan

PARTIAL_FROM = 100_000
"""From this many paths on, three rounds in four search only the most promising histories."""
CUT_EVERY = 5
"""Rounds between searches for broken envelopes. Most that one round breaks, the next ones mend."""


class StepModel(Model):
    """The martingale plans, by column generation. `relax_causality` then gives Definition 5.1."""

    def __init__(self, setting: Setting) -> None:
        super().__init__("steps", setting)
        self.master, self.histories = Master(self.solver), Histories(self.market)
        self._rows = CellRows(self.market.shape)
        self._steps = Mixtures(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))
        """Each step that is a column, under the column's number."""
        self._searches, self._proved = 0, -np.inf  # What `best` proves, in units of the spread.

        if self.market.n_dates > 2:  # The program then has martingale rows, and is degenerate.
            self.master.after_columns = "perturbed"
        self.match_marginals()
        last = self.histories.last
        self.require_martingale(axis for axis in self.market.moving_axes if axis + 1 not in last)
        self.require_known(setting.given)
        if len(self.market.assets) > 1 and self.market.n_dates > 1:
            self._add_steps(_independent_steps(self.market))

    def marginal(self, axes: Axes, shared: bool = True) -> Ints:
        return self._rows.marginal(axes)

    def constrain_sparse(self, name: str, matrix: Entries, sense: Sense, bound: Floats) -> Ints:
        place, cell, value = matrix
        self._rows.add((len(self.program.rows) + place, cell, value))
        self._steps = self._steps.where(self.master.holds(self._steps.owners))
        matrix = self._rows.contributions(self._steps, matrix)
        # An empty plan meets every envelope row, so those never need to be missed.
        return self.master.constrain(name, matrix, sense, bound, soft=sense == "==")

    def bound_mean(self, name: str, cost: Cost, sense: Sense, bound: float) -> int:
        return int(self.master.constrain(name, entries([]), sense, np.array([bound]))[0])

    def minimise(self, cost: Cost) -> Plan:
        fresh = self.cost is None
        if cost is not self.cost:
            self.cost, self._proved, self.best, self._searches = cost, -np.inf, None, 0
            means = self._means(cost, self._steps)
            self.master.set_costs(np.arange(len(means)), means)
        add_steps = partial(self._add_cheaper_steps, cost)
        if fresh and self.envelopes:  # Cutting off a plan far from optimal would only waste rows.
            self.master.generate(add_steps)
        self.master.generate(
            add_steps, lambda: self.state_broken_envelopes(self._plan()), CUT_EVERY
        )
        return self._plan()

    def _plan(self) -> Plan:
        shape = self.market.shape
        masses = self.master.solution.primal[self._steps.owners] * self._steps.weights
        used = np.flatnonzero(masses)
        return Plan(shape, np.unravel_index(self._steps.paths[used], shape), masses[used])

    def _add_cheaper_steps(self, cost: Cost, whole: bool = False) -> bool:
        """Add steps with negative reduced costs, and say whether there were any."""
        dual, value = self.master.solution.dual, self.master.solution.value
        if value - self._proved <= 2 * RESOLUTION:
            return False
        whole = whole or self.market.n_paths < PARTIAL_FROM or self._searches % 4 == 0
        self._searches += 1
        known = [(each.cost, n) for each, rows in self.known_rows if (n := dual[rows].sum())]
        which, gains, planes = self.histories.search(cost, self._rows.rebates(dual), known, whole)
        if whole:
            least = gains.reshape(self.market.shape[0], -1).min(axis=1)
            proved = float(dual @ self.master.bounds + least @ self.market.axes[0].masses)
            if proved > self._proved:
                self._proved = proved
                self.best = cost.spread * dual, self.histories.trades(cost.spread * planes)
                # So that the portfolio lies under the cost, and is a hedge as it stands.
                self.best[0][self.marginal_rows[0].ravel()] += cost.spread * least
            self.report(cost, self._proved * cost.spread, value * cost.spread)

        cheap = gains < -2 * RESOLUTION
        # More columns in a round make each solve slower without saving rounds.
        most = max(*self.market.shape, len(self.program.rows) // 8)
        chosen = self.histories.choose(which[cheap], gains[cheap], most)
        steps = self.histories.steps(chosen)
        names = np.sort(steps.paths.reshape(-1, self.histories.order))
        if not (new := self.master.lacks(names)).any():
            return not whole and self._add_cheaper_steps(cost, whole=True)
        self.master.drop_idle()
        self._add_steps(steps if new.all() else self.histories.steps(chosen[new]), names[new])
        return True

    def _add_steps(self, steps: Mixtures, names: Iterable[Ints] = ()) -> None:
        columns, matrix = np.arange(steps.owners.max() + 1), self._rows.contributions(steps)
        for known, rows in self.known_rows:
            means = self._means(known.cost, steps)
            matrix = entries([matrix, *((row, columns, means) for row in rows)])
        costs = self._means(self.cost, steps) if self.cost else np.zeros(len(columns))
        owners = self.master.extend(costs, matrix, names)[steps.owners]
        self._steps = Mixtures._make(map(np.append, self._steps, steps._replace(owners=owners)))

    def _means(self, cost: Cost, steps: Mixtures) -> Floats:
        costs = cost.net_at(np.unravel_index(steps.paths, self.market.shape)) / cost.spread
        return np.bincount(steps.owners, costs * steps.weights).astype(float)


def _independent_steps(market: Market) -> Mixtures:
    """From each first node, every asset goes on alone to the last date. Any mixture of these is
    bicausal, so they offer a way out whenever an envelope cuts off the other steps. Starting from
    them costs a little at the money. Far from it many plans tie, and it saves most of the time."""
    nodes, paths, weights = np.zeros(1, np.intp), np.zeros(1, np.intp), np.ones(1)
    for asset, name in enumerate(market.assets):
        law = own_law(market, asset).reshape(len(market[name][0]), -1)
        first, rest = np.nonzero(law)
        nodes = np.add.outer(nodes * len(law), first).ravel()
        paths = np.add.outer(paths * law.size, first * law.shape[1] + rest).ravel()
        weights = np.outer(weights, law[first, rest] / law.sum(axis=1)[first]).ravel()
    return Mixtures(np.unique(nodes, return_inverse=True)[1], paths, weights)
