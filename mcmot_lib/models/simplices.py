"""The cheapest last step out of each of many histories.

A step is a law of the d last prices whose mean is the history's present prices: a linear program
with d + 1 rows. So a cheapest step uses d + 1 points, a simplex around the history. Here the
simplex method runs on many such programs at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcmot_lib.arrays import Floats, Ints
from mcmot_lib.errors import SolverError

MAX_PIVOTS = 400
"""Stops a cycle. Half way there, the saving that earns a pivot starts to rise."""
PRECISION = 1e-11
"""The least saving that earns a pivot, and the nudge that breaks ties: just above rounding."""
THIN = 1e3
"""Past this entry in an inverse, as between the two sides of a barrier, planes need refining."""
CHUNK = 2**18
"""Callers pass about this many costs at a time, so that they stay in the processor's cache."""


@dataclass
class Simplices:
    """One simplex for each history. A point is written (1, price, ..., price)."""

    points: Floats
    """The points that a step may reach: one table for all histories, or one for each."""
    corners: Ints
    """For each history, the numbers of the points in its simplex."""
    inverse: Floats
    """The inverse of the matrix whose columns are those points."""
    centres: Floats
    """The mean that each history's step must have."""
    aims: Floats
    """Pivots aim a hair away from the centre, so that ties cannot make them cycle."""

    @classmethod
    def around(cls, axes: Sequence[Floats], centres: Floats) -> "Simplices":
        """Start each history in the cell that holds it, of the grid with these ascending axes."""
        count, d = centres.shape
        centres, below, share = centres.copy(), np.empty((count, d), np.intp), np.empty((count, d))
        aims = np.ones((count, d + 1))
        for n, axis in enumerate(axes):
            centres[:, n] = centres[:, n].clip(axis[0], axis[-1])  # Rounding can put one outside.
            inside = axis[0] + (axis[-1] - axis[0]) / np.sqrt(n + np.e)
            aim = aims[:, n + 1] = centres[:, n] + PRECISION * (inside - centres[:, n])
            below[:, n] = (axis.searchsorted(aim, "right") - 1).clip(0, len(axis) - 2)
            share[:, n] = (aim - axis[below[:, n]]) / np.diff(axis)[below[:, n]]
        # Cross the cell one axis at a time, first the one along which the centre lies furthest.
        turn = np.argsort(np.argsort(-share, axis=1), axis=1)
        atoms = below[:, None, :] + (turn[:, None, :] < np.arange(d + 1)[:, None])
        shape = tuple(map(len, axes))
        corners = atoms @ np.cumprod((*shape, 1)[:0:-1], dtype=np.intp)[::-1]
        grid = np.meshgrid(np.ones(1), *axes, indexing="ij")
        points = np.column_stack([coordinate.ravel() for coordinate in grid])
        centres = np.column_stack([np.ones(count), centres])
        return cls(points, corners, _invert(points[corners]), centres, aims)

    def weights(self, which: Ints) -> Floats:
        """The probability of each corner, given the history."""
        return np.asarray(_apply(self.inverse[which], self.centres[which]).clip(min=0.0))

    def optimise(self, which: Ints, costs: Floats) -> Floats:
        """Find the cheapest step out of each of these histories, given its cost at each point.
        One row of ``costs`` may serve them all.

        Returns the plane through each simplex's costs, which lies under all the others. At the
        centre its height is the cheapest mean cost, and its slopes are the position in the stocks.
        """
        planes = np.empty((len(which), self.corners.shape[1]))
        active, shared = np.arange(len(which)), self.points.ndim == 2
        points = self.points.T if shared else self.points.swapaxes(1, 2)[which]
        for done in range(MAX_PIVOTS):
            rows, inverse = np.arange(len(which)), self.inverse[which]
            heights = costs[rows[: len(costs), None], self.corners[which]]
            plane = np.einsum("hc,hcp->hp", heights, inverse)
            if np.abs(inverse).max(initial=0.0) > THIN:
                places = _lookup(self.points, which[:, None], self.corners[which])
                for _ in range(2):
                    plane += np.einsum("hc,hcp->hp", heights - _apply(places, plane), inverse)
            planes[active] = plane
            above = plane @ points if shared else (plane[:, None] @ points)[:, 0]
            entering = np.subtract(costs, above, out=above).argmin(axis=1)
            # Rounding can tilt a sliver's plane, so that two simplices each beat the other.
            least = PRECISION * 1.05 ** max(done - MAX_PIVOTS // 2, 0)
            better = above[rows, entering] < -least * (1 + np.abs(plane).sum(axis=1))
            if not better.any():
                return planes
            if not better.all():
                active, which = active[better], which[better]
                costs = costs if len(costs) == 1 else costs[better]
                points = points if shared else points[better]
            self._pivot(which, inverse[better], entering[better])
        raise SolverError("The search for the cheapest step out of a history did not settle.")

    def _pivot(self, which: Ints, inverse: Floats, entering: Ints) -> None:
        """Bring in a point, in place of the corner that must go for the aim to stay inside."""
        weight = _apply(inverse, self.aims[which])
        pull = _apply(inverse, _lookup(self.points, which, entering))
        real = pull > 1e-14 * np.abs(inverse).sum(axis=2)
        ratio = np.divide(weight, pull, out=np.full_like(pull, np.inf), where=real)
        self.corners[which, ratio.argmin(axis=1)] = entering
        places = _lookup(self.points, which[:, None], self.corners[which])
        self.inverse[which] = _invert(places)


def _invert(places: Floats) -> Floats:
    """A triangle's inverse comes from its edges, which keeps the digits of a thin one."""
    if places.shape[1] != 3:
        return np.linalg.inv(places.transpose(0, 2, 1)).astype(float, copy=False)
    _, x, y = places.T[:, [1, 2, 0, 1]]
    dx, dy = x[1:] - x[:-1], y[1:] - y[:-1]
    area = dx[0] * dy[1] - dx[1] * dy[0]
    return np.ascontiguousarray((np.array([dy * x[:-1] - dx * y[:-1], -dy, dx]) / area).T)


def _lookup(points: Floats, histories: Ints, numbers: Ints) -> Floats:
    return points[numbers] if points.ndim == 2 else points[histories, numbers]


def _apply(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.einsum("hij,hj->hi", matrices, vectors))
