"""The compact model for two assets and two dates, with no variable for any path.

A plan is a mixture of martingale steps out of the nodes (x1, y1). The program has a column for
each step that has proved useful, and needs no martingale rows, as every step is a martingale. Its
rows see a step only through the marginals a, b, r, p and q, whose entries are called cells here.
When no node has a step that would lower the cost, the optimum is that of the path model.
"""

import math
from collections.abc import Iterable

import numpy as np
from scipy import sparse

from mcmot_lib.arrays import Floats, Ints
from mcmot_lib.lp.clock import Clock
from mcmot_lib.lp.program import Entries, Sense, Term, entries
from mcmot_lib.market.market import Market
from mcmot_lib.models.base import Model, Optimum, Setting
from mcmot_lib.models.costs import Cost
from mcmot_lib.models.paths import own_law
from mcmot_lib.models.triangles import Triangles
from mcmot_lib.plans.plan import Axes, Paths, Plan, kept_shape

A, B, R, P, Q = (0, 1, 2), (0, 2, 3), (0, 2), (0, 1), (2, 3)


class NodeModel(Model):
    """The martingale plans, by column generation. `relax_causality` then gives Definition 5.1."""

    def __init__(self, market: Market, clock: Clock) -> None:
        super().__init__("nodes", Setting(market), clock)
        self._cells: dict[Axes, Ints] = {}
        count = 0
        for axes in (A, B, R, P, Q):
            shape = kept_shape(market.shape, axes)
            self._cells[axes] = count + np.arange(math.prod(shape)).reshape(shape)
            count += math.prod(shape)
        self._rows = sparse.csr_array((0, count))
        self._steps = sparse.csr_array((0, count))
        # Every path of every step: its atoms, its probability given the node, and its column.
        self._paths: Paths = (np.zeros(0, np.intp),) * 4
        self._weights, self._columns = np.zeros(0), np.zeros(0, np.intp)
        self._triangles = Triangles(market)
        self._planes = np.zeros((0, 3))
        self._tried: set[bytes] = set()

        self._add_independent_steps()
        self.match_marginals()

    def marginal(self, axes: Axes) -> Ints:
        return self._cells[axes]

    def constrain(self, name: str, terms: Iterable[Term], sense: Sense, bound: Floats) -> Ints:
        places = np.arange(bound.size).reshape(bound.shape)
        rows = self._by_cell(entries((places, c, w) for w, c in terms), bound.size)
        self._rows = sparse.vstack([self._rows, rows], format="csr")
        return self.program.constrain_sparse(name, _entries(rows @ self._steps.T), sense, bound)

    def minimise(self, cost: Cost, algorithm: str | None = None) -> Optimum:
        plan = self._solve(cost, algorithm)
        while True:
            cut = self.state_broken_envelopes(plan)
            if cut:
                plan = self._solve(cost, "dual")
            if self._add_cheaper_steps(cost):
                plan = self._solve(cost, "primal")
            elif not cut:
                return Optimum(self.solution.value + cost.offset, plan)

    def trades(self) -> dict[int, Floats]:
        shape = self._cells[R].shape
        return {0: self._planes[:, 1].reshape(shape), 2: self._planes[:, 2].reshape(shape)}

    def _solve(self, cost: Cost, algorithm: str | None) -> Plan:
        costs = np.bincount(self._columns, self._weights * (cost.at(self._paths) - cost.offset))
        self.solution = self.solver.minimise(costs.astype(float), algorithm, scale=cost.spread)
        masses = self.solution.primal[self._columns] * self._weights
        used = np.flatnonzero(masses)
        return Plan(self.market.shape, tuple(atoms[used] for atoms in self._paths), masses[used])

    def _add_independent_steps(self) -> None:
        """The independent coupling is bicausal, so with its steps the program stays feasible."""
        p, q = (
            own_law(self.market, asset).reshape(self.market.shape[2 * asset : 2 * asset + 2])
            for asset in (0, 1)
        )
        p, q = (law / np.maximum(law.sum(axis=1, keepdims=True), 1e-300) for law in (p, q))
        (x1, x2), (y1, y2) = np.nonzero(p), np.nonzero(q)
        x, y = np.divmod(np.arange(len(x1) * len(y1)), len(y1))
        _, step = np.unique(x1[x] * len(q) + y1[y], return_inverse=True)
        self._add_steps(step, (x1[x], x2[x], y1[y], y2[y]), p[x1, x2][x] * q[y1, y2][y])

    def _add_cheaper_steps(self, cost: Cost) -> bool:
        """Add the steps with the most negative reduced costs, and say whether there were any."""
        rebate = np.asarray(self.solution.dual @ self._rows)
        a, b, r, p, q = (rebate[self._cells[axes]] for axes in (A, B, R, P, Q))
        f = (a + r + p + cost.offset).transpose(0, 2, 1, 3).reshape(r.size, -1)
        self._planes = self._triangles.optimise(cost, f, (b + q).reshape(r.size, -1))

        gains = self._planes[:, 0]
        nodes = np.argsort(gains)[: np.count_nonzero(gains < -2 * cost.resolution)]
        # A step that is already a column can look cheap only by rounding, and would loop for ever.
        names = np.sort(np.ravel_multi_index(self._triangles.paths(nodes), self.market.shape))
        fresh = [n for n, name in enumerate(names) if name.tobytes() not in self._tried]
        # More columns in a round make each solve slower without saving rounds.
        fresh = fresh[: max(sum(self.market.shape), len(self.program.rows) // 8)]
        if fresh:
            self._tried.update(name.tobytes() for name in names[fresh])
            paths = tuple(atoms.ravel() for atoms in self._triangles.paths(nodes[fresh]))
            weights = self._triangles.weights(nodes[fresh]).ravel()
            self._add_steps(np.repeat(np.arange(len(fresh)), 3), paths, weights)
        return bool(fresh)

    def _add_steps(self, step: Ints, paths: Paths, weights: Floats) -> None:
        """Add a column for each step, given its paths and their probabilities."""
        count = int(step.max()) + 1
        blocks = (
            (step, cells.flat[0] + np.ravel_multi_index(paths, cells.shape, mode="clip"), weights)
            for cells in self._cells.values()
        )
        steps = self._by_cell(entries(blocks), count)
        self._steps = sparse.vstack([self._steps, steps], format="csr")
        name = f"step{len(self.program.columns)}"
        columns = self.program.extend(name, count, _entries(self._rows @ steps.T))
        self._paths = tuple(map(np.append, self._paths, paths))
        self._weights = np.append(self._weights, weights)
        self._columns = np.append(self._columns, columns[step])

    def _by_cell(self, matrix: Entries, count: int) -> "sparse.csr_array[np.float64]":
        row, cell, value = matrix
        starts = np.searchsorted(row, np.arange(count + 1))
        return sparse.csr_array((value, cell, starts), shape=(count, self._rows.shape[1]))


def _entries(matrix: "sparse.csr_array[np.float64]") -> Entries:
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return rows, matrix.indices.astype(np.intp), matrix.data
