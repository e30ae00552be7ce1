"""What payoffs look like over a space: where they break, whether they curve, and what they read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mcmot_lib.arrays import Floats, Ints, Mask
from mcmot_lib.from_quotes.breaks import Breaks, PathFunction, PathPairs, hidden_jumps, values_on
from mcmot_lib.from_quotes.space import Space
from mcmot_lib.from_quotes.zeros import HAIR

SCAN_POINTS = 20_000
"""Each price is scanned at so many points."""
SCAN_LINES = 8
"""Meanwhile the other prices are held on so many paths, and on as many more close beside them."""
SURVEYED_PATHS = 2000
"""Random paths, for features that lie on none of the scanned lines."""
MAX_MEETING = 4
"""A corner is found where up to so many breaks meet."""
MAX_CHORDS = 20_000
"""With many breaks, corners are sought on no more segments than this at a time."""
SAME_VALUE = 1e-10
"""Values that differ by this share of their size are taken as equal."""
LAST_DIGITS = 1e-14
"""A constant that is added to a payoff is no part of that size, but blurs this share of itself."""


@dataclass(frozen=True, eq=False)
class Survey:
    """The findings. They depend on the payoffs alone, and not on any hedge."""

    breaks: Breaks
    n_switches: int
    paths: Floats
    """Some paths from each region that the breaks cut out, beside its walls and in its corners."""
    levels: list[Floats]
    """For each place, the fixed prices at which there is a break, and both sides of each."""
    ratios: list[Floats]
    """The same for each price over that of the date before, where no switch shows the jump."""
    straight: bool
    """Whether the payoffs and their breaks are linear in the last half of the prices, between
    breaks that are all known. A least value is then at a corner, and no grid is needed."""


class _Scan(NamedTuple):
    """What the scan of one price found."""

    levels: Floats
    ratios: Floats
    hidden: Floats
    """Paths beside the jumps that no switch shows."""
    slanted: bool
    """Whether one of those jumps moves with the other prices."""


def survey(space: Space, functions: Sequence[PathFunction]) -> Survey:
    """Cut random segments, and scan each price closely."""
    random = np.random.default_rng(0)
    breaks = Breaks(functions)
    sample = space.sample(random, 2 * SURVEYED_PATHS)
    paths = _of_each_region(breaks, random.permutation(beside_breaks(breaks, sample)))
    scans = [_scan(space, breaks, place, sample, random) for place in range(space.n_places)]

    hidden = np.vstack([scan.hidden for scan in scans])
    straight = not len(hidden) and _is_straight(space, breaks, np.vstack([sample, paths]), random)
    return Survey(
        breaks=replace(breaks, hidden=any(scan.slanted for scan in scans)),
        n_switches=breaks.heights(space.forwards[None]).shape[1],
        paths=np.vstack([paths, hidden]),
        levels=[scan.levels for scan in scans],
        ratios=[scan.ratios for scan in scans],
        straight=straight,
    )


def beside_breaks(breaks: Breaks, sample: Floats) -> Floats:
    """Join a sample's paths in twos. Gives the paths beside the breaks that those segments cross,
    and in the corners where those breaks meet."""
    n_places = sample.shape[1]
    ends = sample.reshape(-1, 2, n_places)
    # With many switches each segment is cut many times, so fewer segments do.
    n_switches = breaks.regions(sample[:1]).size
    count = len(ends) // max(n_switches // 4, 1)
    segments = PathPairs(np.zeros(count, np.intp), ends[:count])
    return breaks.on_segments(segments, min(n_places, MAX_MEETING), MAX_CHORDS).flat


def dates_changing(space: Space, function: PathFunction) -> set[int]:
    """The numbers of the dates whose prices are seen to change a function, or one of its switches.

    Its values alone could miss a payment that needs a narrow corridor at each of many dates.
    """
    random = np.random.default_rng(1)
    paths = np.vstack([space.sample(random, SURVEYED_PATHS), survey(space, [function]).paths] * 4)
    breaks = Breaks([function])
    values = values_on(function, paths)
    heights = breaks.heights(paths[:SURVEYED_PATHS])
    usual = np.median(values_on(function, space.likely(random, 9)))
    noise = SAME_VALUE * np.abs(values - usual) + LAST_DIGITS * (np.abs(values) + abs(usual))

    dates = set()
    for date in range(space.n_dates):
        places = space.places_of(date)
        others = paths.copy()
        others[:, places] = space.sample(random, len(paths))[:, places]
        other_heights = breaks.heights(others[:SURVEYED_PATHS], heights.shape[1])
        switched = (np.sign(other_heights) != np.sign(heights)).any()
        if switched or (np.abs(values_on(function, others) - values) > noise).any():
            dates.add(date)
    return dates


def is_concave(space: Space, found: Survey, cost: PathFunction) -> bool:
    """Whether f(x − h) − 2·f(x) + f(x + h) ≤ 0 on every segment that is tried.

    The least means of such a cost need no break.
    """
    if found.breaks.hidden:
        return False
    random = np.random.default_rng(2)
    middles = np.vstack([space.sample(random, SURVEYED_PATHS), *[found.paths] * 4])
    room = np.abs(middles[..., None] - space.box).min(axis=2)
    sizes = 10 ** random.uniform(-4, 0, (len(room), 1))
    moves = room * sizes * random.uniform(-1, 1, room.shape)
    values = values_on(cost, np.stack([middles - moves, middles, middles + moves]))
    sags = values[0] - 2 * values[1] + values[2]
    return bool((sags <= SAME_VALUE * (1 + np.abs(values).max(axis=0))).all())


def rank_in_group(groups: Ints) -> Ints:
    """For ascending group numbers such as 0, 0, 3, 3, 3, the ranks 0, 1, 0, 1, 2."""
    return np.arange(len(groups)) - groups.searchsorted(groups)


def _scan(
    space: Space, breaks: Breaks, place: int, sample: Floats, random: np.random.Generator
) -> _Scan:
    """Move one price over its whole support, on two sets of lines that lie close together.

    A break that is at the same price on both sets does not depend on the other prices.
    """
    lines = np.vstack([sample[: SCAN_LINES // 2], space.likely(random, SCAN_LINES // 2)])
    nudged = space.inside(lines * np.exp(1e-3 * random.normal(size=lines.shape)))
    if space.n_places == 1:  # Every line is the same, so one of each set will do.
        lines, nudged = lines[:1], nudged[:1]
    held = np.vstack([lines, nudged])

    def grid(count: int) -> list[Floats]:
        path = [prices[:, None] for prices in held.T]
        path[place] = np.tile(space.prices_at(place, np.linspace(0, 1, count)), (len(held), 1))
        return path

    shown = breaks.on_grid(grid(SCAN_POINTS // 20))
    hidden = _unexplained_jumps(breaks, grid(SCAN_POINTS))
    every = PathPairs.joined([shown, hidden])
    levels = _recurring(every.rows < len(lines), every.paths[:, :, place]).clip(*space.box[place])

    prices = hidden.paths[:, :, place]
    earlier_prices = hidden.paths[:, :, place - space.n_assets]
    ratios = _recurring(hidden.rows < len(lines), prices / earlier_prices)
    on_a_level = np.isclose(prices[:, :1], levels, rtol=1e-9, atol=0).any(axis=1)
    some = random.permutation(hidden.paths)[: SURVEYED_PATHS // 8]
    return _Scan(levels, ratios, some.reshape(-1, space.n_places), slanted=not on_a_level.all())


def _unexplained_jumps(breaks: Breaks, lines: Sequence[Floats]) -> PathPairs:
    """The jumps along some lines across which no switch changes sign."""
    rows, sides = PathPairs.joined([hidden_jumps(each, lines, 1) for each in breaks.functions])
    same_region = (breaks.regions(sides[:, 0]) == breaks.regions(sides[:, 1])).all(axis=1)
    return PathPairs(rows[same_region], sides[same_region])


def _of_each_region(breaks: Breaks, paths: Floats) -> Floats:
    """At most `SURVEYED_PATHS` of the paths, taken from each region in turn, so none is lost."""
    _, regions = np.unique(breaks.regions(paths), axis=0, return_inverse=True)
    by_region = np.argsort(regions.ravel(), kind="stable")
    turns = rank_in_group(regions.ravel()[by_region])
    in_turn = by_region[np.argsort(turns, kind="stable")]
    return paths[in_turn[:SURVEYED_PATHS]]


def _recurring(on_first: Mask, sides: Floats) -> Floats:
    """Of breaks found on two sets of lines, those on both: their sides, and the price itself."""
    rounded = sides.mean(axis=1).astype(np.float32)
    _, shared, _ = np.intersect1d(rounded[on_first], rounded[~on_first], return_indices=True)
    low, high = np.sort(sides[on_first][shared], axis=1).T
    exact = [float(f"{price:.11g}") for price in (low + high) / 2]  # For a payoff such as X2 == 50.
    margin = 3 * HAIR  # X2 > 50 and X2 >= 50 break on either side of 50, and count as one here.
    return np.unique(np.concatenate([low * (1 - margin), exact, high * (1 + margin)]))


def _is_straight(space: Space, breaks: Breaks, paths: Floats, random: np.random.Generator) -> bool:
    """Whether, on short segments that cross no break, each middle is the mean of the ends."""
    sizes = 10 ** random.uniform(-4, -1, (len(paths), 1))
    moves = sizes * random.normal(size=paths.shape)
    moves[:, : space.n_history] = 0.0
    ends = space.inside(paths * np.exp(moves))
    segments = np.stack([paths, (paths + ends) / 2, ends], axis=1)

    heights = breaks.heights(segments)
    uncut = (np.sign(heights) == np.sign(heights[:, :1])).all(axis=(1, 2))
    values = np.dstack([heights, *(values_on(each, segments) for each in breaks.functions)])
    bends = np.abs(values[:, 0] - 2 * values[:, 1] + values[:, 2])
    usual = np.median(values, axis=(0, 1))
    sizes = np.abs(values - usual).max(axis=1)
    noise = SAME_VALUE * (sizes + np.quantile(sizes, 0.9, axis=0)) + LAST_DIGITS * np.abs(usual)
    return bool((bends <= noise)[uncut].all())
