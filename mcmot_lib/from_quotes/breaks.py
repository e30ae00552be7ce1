"""Find the points on both sides of a payoff's breaks, which are its jumps and its kinks.

Most breaks lie where a *switch* changes sign, as X2 − 100 does for max(X2 − 100, 0). Those are
found however close together they are, and so are the points at which they meet. A jump that no
switch shows is *hidden*. It is found from the values, if a point of the grid lies on each side.

A function takes a path as a list with an array for each price. Elsewhere a path is a row of prices.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from mcmot_lib.arrays import Floats, Ints
from mcmot_lib.from_quotes.zeros import HAIR, HALVINGS, find_zeros
from mcmot_lib.market.tracing import switches

PathFunction = Callable[[Sequence[Floats]], Floats]

SHORT_EDGE = 10 * HAIR
"""An edge that is shorter, as a share of its price, already joins the two sides of a break. The
survey puts such edges around each level, up to some 7 hairs long."""


class PathPairs(NamedTuple):
    """The two ends of some segments, or the two sides of some breaks."""

    rows: Ints
    """The row of the grid that each pair belongs to."""
    paths: Floats
    """Its shape is (pairs, 2, prices)."""

    @classmethod
    def none(cls, n_prices: int) -> "PathPairs":
        """No pairs."""
        return cls(np.zeros(0, np.intp), np.zeros((0, 2, n_prices)))

    @classmethod
    def joined(cls, parts: Sequence["PathPairs"]) -> "PathPairs":
        """All the pairs of some parts."""
        return cls._make(np.concatenate(each) for each in zip(*parts, strict=True))

    @property
    def flat(self) -> Floats:
        """Both paths of every pair, with a row for each."""
        return self.paths.reshape(-1, self.paths.shape[2])


@dataclass(frozen=True)
class Breaks:
    """Those of some functions of a path."""

    functions: Sequence[PathFunction]
    hidden: bool = False
    """Whether to look for jumps that no switch shows."""

    def switches(self, path: Sequence[Floats]) -> list[Floats]:
        """Those that have a value on each path. One that is not finite counts as zero."""
        shape = np.broadcast_shapes(*map(np.shape, path))
        return [
            _finite(switch)
            for function in self.functions
            for switch in switches(function, path)
            if _spreads_over(switch.shape, shape)
        ]

    def heights(self, paths: Floats, count: int | None = None) -> Floats:
        """An array like ``paths``, with the switches, or just so many, in place of the prices."""
        found = self.switches(by_price(paths)) if len(paths) else []
        count = len(found) if count is None else count
        table = np.zeros((*paths.shape[:-1], count))
        for n, switch in enumerate(found[:count]):
            table[..., n] = switch
        return table

    def regions(self, paths: Floats) -> Floats:
        """A row of signs for each path, which says on which side of each break it lies."""
        signs = np.sign(self.heights(paths[:, None])[:, 0])
        return np.insert(signs, 0, 0.0, axis=1)  # With no switch, there is still one region.

    def on_grid(self, path: Sequence[Floats]) -> PathPairs:
        """Where breaks cross the lines of some grids, and each other.

        The prices broadcast to one grid for each row, and each later axis belongs to one price.
        """
        mesh = np.broadcast_arrays(*path)
        signs = [np.sign(switch) for switch in self.switches(path)]
        axes = range(1, mesh[0].ndim)
        found = [PathPairs.none(len(path))]
        if self.hidden:
            found += [hidden_jumps(each, path, axis) for axis in axes for each in self.functions]

        crossed = [_crossed_edges(mesh, signs, axis) for axis in axes]
        rows, ends = PathPairs.joined([found[0], *crossed])
        long = (np.abs(ends[:, 1] - ends[:, 0]) > SHORT_EDGE * ends[:, 0]).any(axis=1)
        meeting = min(len(axes), len(signs))
        found.append(self.on_segments(PathPairs(rows[long], ends[long]), meeting))
        return PathPairs.joined(found)

    def on_segments(
        self, segments: PathPairs, meeting: int = 1, most_chords: int | None = None
    ) -> PathPairs:
        """Where breaks cross some segments, and where up to ``meeting`` of a row's breaks meet.

        Meetings are sought on chords along the breaks, whose number multiplies with each break.
        Past ``most_chords``, some are drawn at random.
        """
        found = [PathPairs.none(segments.paths.shape[2])]
        groups = segments.rows
        for depth in range(1, meeting + 1):
            if not len(segments.rows):
                break
            heights = self.heights(segments.paths)
            heights_on = partial(self.heights, count=heights.shape[2])
            zeros = find_zeros(segments.paths, heights, heights_on)
            found.append(PathPairs(segments.rows[zeros.segments], zeros.sides))
            if depth < meeting:
                # A chord along one side of a break is cut just where another break meets it.
                n_labels = zeros.labels.max(initial=0) + 1
                groups = groups[zeros.segments, None] * n_labels + zeros.labels
                segments, groups = _chords(found[-1], groups.ravel(), most_chords)
        return PathPairs.joined(found)


def hidden_jumps(function: PathFunction, path: Sequence[Floats], axis: int) -> PathPairs:
    """Bisect each edge of a grid whose slope is not between those of its two neighbours."""
    mesh = np.broadcast_arrays(*path)
    values = np.moveaxis(np.broadcast_to(function(path), mesh[0].shape), axis, -1)
    lengths = np.moveaxis(np.diff(np.sum(mesh, axis=0), axis=axis), axis, -1)
    rises = np.diff(values)
    slopes = np.divide(rises, lengths, out=np.zeros(rises.shape), where=lengths > 0)

    # What each edge would rise by, at the slope of the edge before it and of the edge after it.
    padded = np.pad(slopes, [(0, 0)] * (slopes.ndim - 1) + [(1, 1)], "reflect")
    before = padded[..., :-2] * lengths
    after = padded[..., 2:] * lengths
    explained = rises.clip(np.minimum(before, after), np.maximum(before, after))
    excess = np.abs(rises - explained)
    noise = 1e3 * HAIR * np.ptp(values, axis=-1, keepdims=True)
    noise += 0.1 * HAIR * np.abs(values[..., :1])  # An added constant blurs only its last digits.

    suspects = np.nonzero(np.moveaxis(excess > noise, -1, axis))
    rows, ends = _edges(mesh, suspects, axis)
    if not len(rows):
        return PathPairs(rows, ends)
    gentler = np.where(np.abs(before) < np.abs(after), before, after)
    sides, jumps = _bisect(function, ends, np.moveaxis(gentler, -1, axis)[suspects])
    # Across a kink or a tight curve, the rise vanishes as the edge narrows.
    real = jumps > np.moveaxis(excess, -1, axis)[suspects] / 4
    return PathPairs(rows[real], sides[real])


def by_price(paths: Floats) -> list[Floats]:
    """A function's argument, from an array whose last axis holds the prices of a path."""
    return list(np.moveaxis(paths, -1, 0))


def values_on(function: PathFunction, paths: Floats) -> Floats:
    """A function's value on each path of such an array."""
    return np.array(np.broadcast_to(function(by_price(paths)), paths.shape[:-1]))


def _bisect(function: PathFunction, ends: Floats, trend: Floats) -> tuple[Floats, Floats]:
    """Narrow each segment to a hair, and give the size of the jump that is left on it.

    ``trend`` is what a segment would rise by with no jump. The half that is further from it stays.
    """
    ends = ends.copy()
    values = values_on(function, ends)
    each = np.arange(len(ends))
    for _ in range(HALVINGS):
        trend = trend / 2
        middles = ends.mean(axis=1)
        in_middle = values_on(function, middles[:, None])[:, 0]
        in_first_half = np.abs(in_middle - values[:, 0] - trend)
        in_second_half = np.abs(values[:, 1] - in_middle - trend)
        replaced = np.where(in_first_half > in_second_half, 1, 0)
        ends[each, replaced] = middles
        values[each, replaced] = in_middle
    return ends, np.abs(values[:, 1] - values[:, 0])


def _chords(sides: PathPairs, groups: Ints, most: int | None) -> tuple[PathPairs, Ints]:
    """Join each path to the next of its group. Gives those segments, and the group of each."""
    paths = sides.flat
    order = np.lexsort((paths[:, -1], groups))
    neighbours = np.column_stack([order[:-1], order[1:]])
    chords = neighbours[np.diff(groups[order]) == 0]
    if most is not None and len(chords) > most:
        chords = np.random.default_rng(0).permutation(chords)[:most]
    starts = chords[:, 0]
    return PathPairs(sides.rows.repeat(2)[starts], paths[chords]), groups[starts]


def _crossed_edges(mesh: Sequence[Floats], signs: Sequence[Floats], axis: int) -> PathPairs:
    """The edges along one axis of a grid on which some switch changes sign."""
    shape = list(mesh[0].shape)
    shape[axis] -= 1
    crossed = np.zeros(shape, dtype=bool)
    for sign in signs:
        if sign.shape[axis] > 1:
            crossed |= np.diff(sign, axis=axis) != 0
    return _edges(mesh, np.nonzero(crossed), axis)


def _edges(mesh: Sequence[Floats], nodes: tuple[Ints, ...], axis: int) -> PathPairs:
    """The segments from some nodes of a grid to the next along an axis."""
    ends = [np.column_stack([index, index]) for index in nodes]
    ends[axis][:, 1] += 1
    return PathPairs(nodes[0], np.stack([price[tuple(ends)] for price in mesh], axis=2))


def _finite(values: Floats) -> Floats:
    finite = np.isfinite(values)
    return values if finite.all() else np.where(finite, values, 0.0)


def _spreads_over(shape: tuple[int, ...], whole: tuple[int, ...]) -> bool:
    """Whether an array has the same axes as the paths, each of their length or of length one."""
    if len(shape) != len(whole):
        return False
    return all(length in (1, full) for length, full in zip(shape, whole, strict=True))
