"""Out of each of many histories, find the step on which a net cost is least, at any prices.

With two dates, a step is a martingale's move from a history to the last date. With one date it is
just a choice of the other prices. The corners of the cheapest step lie at strikes and at the
payoff's breaks, unless the payoff curves. Then the search zooms in from a grid.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mcmot_lib.arrays import Floats, Ints
from mcmot_lib.from_quotes.breaks import values_on
from mcmot_lib.from_quotes.candidates import Candidates, NetCost
from mcmot_lib.models.simplices import CHUNK, Simplices

AIM_ASIDE = 1e-8 * np.array([0.618, 0.951])
"""Pivots aim this share of a price away from the history, which is far more than a hair. So no
simplex lies between the two sides of one jump, and none lies flat on the edge of the support."""
MAX_ZOOMS = 6
"""A step is zoomed in on, and chosen again, at most so many times."""


class PathSteps(NamedTuple):
    """The cheapest step out of each history. It has a *corner* for each point that it reaches."""

    paths: Floats
    """The whole path to each corner: (histories, corners, places)."""
    weights: Floats
    """The probability of each corner: (histories, corners)."""
    slopes: Floats
    """Those of the plane through the corners' net costs. They are the position in each
    martingale: (histories, martingales)."""
    means: Floats
    """The mean net cost of each step. Below zero, the portfolio falls short."""

    @classmethod
    def joined(cls, *parts: "PathSteps") -> "PathSteps":
        """All the steps of some parts."""
        return cls._make(np.concatenate(each) for each in zip(*parts, strict=True))

    def where(self, which: Ints | slice) -> "PathSteps":
        """Some of the steps."""
        return PathSteps._make(each[which] for each in self)


@dataclass(frozen=True, eq=False)
class Shortfalls(NetCost):
    """The search, for one net cost."""

    kinks: Sequence[Floats]
    """For each place, the fixed prices at which the portfolio can make the net cost least."""

    def axis(self, place: int, count: int, offset: float = 0.5) -> Floats:
        """The ends of the support, the kinks, the payoff's levels, and so many more prices."""
        fixed = [self.space.box[place], self.kinks[place], self.survey.levels[place]]
        ranks = (np.arange(count) + offset) / max(count, 1)
        more = self.space.prices_at(place, ranks)
        return np.union1d(self.space.inside(np.concatenate(fixed), place), more)

    def grid(self, size: int, offset: float = 0.5) -> list[Floats]:
        """Axes for the last prices. Only if the payoff curves do they need ``size`` more nodes."""
        places = range(self.space.n_history, self.space.n_places)
        count = 0 if self.survey.straight else round(size ** (1 / max(len(places), 1)))
        return [self.axis(place, count, offset) for place in places]

    def steps(
        self,
        histories: Floats,
        grid: Sequence[Floats],
        precision: float = math.inf,
        seeds: Floats | None = None,
    ) -> PathSteps:
        """For each history x, the law of a point y that minimises E[net(x, y)], given that each
        martingale keeps its mean: E[M(y)] = M(x).

        The points are a grid's nodes, its breaks, and each history's own ``seeds``. With a
        ``precision``, zoom until no point is found that far below a step's plane.
        """
        parts = []
        for chunk in self._chunks(len(histories), grid):
            found = self.candidates(histories[chunk], grid)
            if seeds is not None:
                found = found.plus(self.at(histories[chunk], seeds[chunk]))
            parts.append(self._cheapest(histories[chunk], found, grid, precision))
        return PathSteps.joined(*parts)

    def least(self, histories: Floats, slopes: Floats, grid: Sequence[Floats]) -> Floats:
        """For each history, the least net cost of any path, once a given position is traded."""
        parts = []
        for chunk in self._chunks(len(histories), grid):
            found = self.candidates(histories[chunk], grid)
            if self._needs_zoom(grid):
                found = found.plus(self.zoom(histories[chunk], slopes[chunk], found, grid))
            parts.append(self.traded(histories[chunk], slopes[chunk], found).min(axis=1))
        return np.concatenate(parts)

    def on_paths(self, paths: Floats, slopes: Floats) -> Floats:
        """The net cost of each of some paths, once its own position is traded."""
        count = self.n_martingales
        martingales = self.space.martingale(paths)
        moves = martingales[:, count : 2 * count] - martingales[:, :count]
        return np.asarray(values_on(self.net, paths) - (slopes * moves).sum(axis=1))

    def _needs_zoom(self, grid: Sequence[Floats]) -> bool:
        """Between its breaks, a straight net cost has no dip."""
        return bool(grid) and not self.survey.straight

    def _chunks(self, count: int, grid: Sequence[Floats]) -> Iterator[slice]:
        """So many histories at a time that their candidates stay in the processor's cache."""
        n_candidates = math.prod(map(len, grid)) + 50
        size = max(CHUNK // (n_candidates * (1 + self.survey.n_switches // 8)), 1)
        return (slice(start, start + size) for start in range(0, max(count, 1), size))

    def _cheapest(
        self, histories: Floats, found: Candidates, grid: Sequence[Floats], precision: float
    ) -> PathSteps:
        """Choose among the candidates, zoom in below each step's plane, and choose again."""
        simplices = self._first_simplices(histories, grid)
        planes = self._pivot_among(simplices, found)
        if precision < math.inf and self._needs_zoom(grid):
            unsettled = np.arange(len(histories))
            for _ in range(MAX_ZOOMS):
                if not unsettled.size:
                    break
                slopes = planes[unsettled, 1:]
                means = (planes * simplices.centres)[unsettled].sum(axis=1)
                dips = self.zoom(histories[unsettled], slopes, found.of(unsettled), grid)
                lowest = self.traded(histories[unsettled], slopes, dips).min(axis=1)
                owners = unsettled.repeat(dips.costs.shape[1])
                found = found.plus(self.scattered(len(histories), owners, dips.points, dips.costs))
                planes = self._pivot_among(simplices, found)
                unsettled = unsettled[lowest < means - precision]

        each = np.arange(len(histories))
        weights = simplices.weights(each)
        weights /= weights.sum(axis=1, keepdims=True)
        points = found.points[each[:, None], simplices.corners]
        costs = found.costs[each[:, None], simplices.corners]
        starts = histories[:, None].repeat(weights.shape[1], axis=1)
        means = (weights * costs).sum(axis=1)
        return PathSteps(np.dstack([starts, points]), weights, planes[:, 1:], means)

    def _first_simplices(self, histories: Floats, grid: Sequence[Floats]) -> Simplices:
        """A step out of each history to the nodes of the grid that lie around it."""
        count = self.n_martingales
        centres = self.space.martingale(histories[:, :count], slice(count))
        inwards = np.where(centres < 1, 1, -1)
        aims = centres * (1 + AIM_ASIDE[:count] * inwards)
        axes = [self.space.martingale(axis, count + n) for n, axis in enumerate(grid[:count])]
        return replace(Simplices.around(axes, aims), centres=np.insert(centres, 0, 1, axis=1))

    def _pivot_among(self, simplices: Simplices, found: Candidates) -> Floats:
        """Move each simplex to its cheapest candidates. Gives the plane through their costs, as
        a height at zero and then a slope in each martingale."""
        count = self.n_martingales
        n_histories, n_candidates = found.costs.shape
        # NumPy is slow along a short last axis, so each coordinate is stored in one piece.
        points = np.ones((n_histories, 1 + count, n_candidates)).swapaxes(1, 2)
        for n in range(count):
            points[:, :, 1 + n] = self.space.martingale(found.points[:, :, n], count + n)
        simplices.points = points
        return simplices.optimise(np.arange(n_histories), found.costs)
