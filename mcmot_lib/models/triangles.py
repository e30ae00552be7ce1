"""The cheapest martingale step from each node (x1, y1), for two assets and two dates.

A step is a law of (X2, Y2) with the right two means: a linear program with three rows. So a
cheapest step uses three points, a triangle around the node. Here the simplex method runs on the
triangles of all nodes at once, from where it last stopped.
"""

import numpy as np

from mcmot_lib.arrays import Floats, Ints
from mcmot_lib.errors import SolverError
from mcmot_lib.market.market import Market
from mcmot_lib.models.costs import Cost
from mcmot_lib.plans.plan import Paths

MAX_PIVOTS = 500
PRECISION = 1e-11


class Triangles:
    """One triangle for each node. Its corners are the atoms ``x2[node]`` and ``y2[node]``."""

    def __init__(self, market: Market) -> None:
        n_i, n_j, n_k, n_l = market.shape
        self.x1, self.y1 = np.divmod(np.arange(n_i * n_k), n_k)
        self.x_moves = _inside(market.unit_step(0).reshape(n_i, n_j))[self.x1]
        self.y_moves = _inside(market.unit_step(2).reshape(n_k, n_l))[self.y1]
        # Start from the half of the surrounding grid cell that holds the node.
        (left, across), (low, up) = _cell(self.x_moves), _cell(self.y_moves)
        self.x2 = np.column_stack([left, left + 1, left + (across > up)])
        self.y2 = np.column_stack([low, low + 1, low + (across <= up)])
        everyone = np.arange(len(self.x1))
        corners = self._corners(everyone[:, None], self.x2, self.y2)
        self._inverse = np.linalg.inv(corners.transpose(0, 2, 1))
        # Pivots aim a hair inside the first triangle, so that ties cannot make them cycle.
        self._aim = [1.0, 0.0, 0.0] + PRECISION * np.sqrt([2.0, 3.0, 5.0]) @ corners

    def paths(self, nodes: Ints) -> Paths:
        """The three paths of each node's triangle."""
        first = np.repeat(nodes[:, None], 3, axis=1)
        return self.x1[first], self.x2[nodes], self.y1[first], self.y2[nodes]

    def weights(self, nodes: Ints) -> Floats:
        """The probabilities of those paths, given the node."""
        return np.asarray(np.maximum(self._inverse[nodes, :, 0], 0.0))

    def optimise(self, cost: Cost, f: Floats, g: Floats) -> Floats:
        """Minimise the mean of cost − f[node, j] − g[node, l] at every node.

        Returns a plane for each node that lies under all its net costs: the minimum, and then
        the slopes in X's and Y's moves.
        """

        def net(nodes: Ints, j: Ints, l: Ints) -> Floats:  # noqa: E741
            paths = self.x1[nodes], j, self.y1[nodes], l
            return cost.at(paths) - f[nodes, j] - g[nodes, l]

        cheapest = cost.search
        nodes = np.arange(len(f))
        heights, planes = net(nodes[:, None], self.x2, self.y2), np.empty((len(f), 3))
        for _ in range(MAX_PIVOTS):
            plane = planes[nodes] = (heights[nodes, None] @ self._inverse[nodes])[:, 0]
            x2, y2 = cheapest(
                nodes,
                f[nodes] + plane[:, 1:2] * self.x_moves[nodes],
                g[nodes] + plane[:, 2:3] * self.y_moves[nodes],
            )
            corner, height = self._corners(nodes, x2, y2), net(nodes, x2, y2)
            noise = PRECISION * (cost.spread + np.abs(plane).sum(axis=1))
            better = height < (plane * corner).sum(axis=1) - noise
            if not better.any():
                return planes
            nodes = nodes[better]
            replaced = nodes, self._leaving(nodes, corner[better])
            self.x2[replaced], self.y2[replaced] = x2[better], y2[better]
            heights[replaced] = height[better]
            corners = self._corners(nodes[:, None], self.x2[nodes], self.y2[nodes])
            self._inverse[nodes] = np.linalg.inv(corners.transpose(0, 2, 1))
        raise SolverError("The search for the cheapest step from a node did not settle.")

    def _corners(self, nodes: Ints, x2: Ints, y2: Ints) -> Floats:
        corners = np.ones((*x2.shape, 3))
        corners[..., 1], corners[..., 2] = self.x_moves[nodes, x2], self.y_moves[nodes, y2]
        return corners

    def _leaving(self, nodes: Ints, corner: Floats) -> Ints:
        """The ratio test: which corner must go for the triangle to keep its node inside."""
        inverse = self._inverse[nodes]
        weight, pull = (
            (inverse @ point[:, :, None])[:, :, 0] for point in (self._aim[nodes], corner)
        )
        ratio = np.divide(weight, pull, out=np.full_like(pull, np.inf), where=pull > 1e-9)
        return np.asarray(ratio.argmin(axis=1))


def _inside(moves: Floats) -> Floats:
    """Shift any atom that rounding has put outside the next date's range back on to its edge."""
    return np.asarray(moves - np.maximum(moves[:, :1], 0.0) - np.minimum(moves[:, -1:], 0.0))


def _cell(moves: Floats) -> tuple[Ints, Floats]:
    """The atom just below each node, and how far the node lies towards the next one."""
    rows = np.arange(len(moves))
    below = np.clip((moves <= 0).sum(axis=1) - 1, 0, moves.shape[1] - 2)
    return below, moves[rows, below] / (moves[rows, below] - moves[rows, below + 1])
