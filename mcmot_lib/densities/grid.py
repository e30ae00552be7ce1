"""Marginals on a grid, from distributions or samples.

All of an asset's dates share one grid, and each point takes the mass of its hat function. That
keeps the mean, and the price of every call struck on the grid, so it keeps convex order too.
"""

import warnings
from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmot_lib.arrays import Floats, finite_number
from mcmot_lib.calibration.levels import on_grids, straddle
from mcmot_lib.densities.laws import Law, read_law
from mcmot_lib.errors import InputError
from mcmot_lib.market.marginal import Marginal
from mcmot_lib.market.market import NOISE

MAX_POINTS = 2000
#: A breach of convex order past this many standard errors is not put down to sampling.
STANDARD_ERRORS = 5.0
#: The accuracy of the integrals, as a share of the grid's span.
ACCURACY = 1e-9
#: How often the points are moved, and how far their density may stray from one to a span.
ROUNDS, DENSITY_RANGE = 6, (0.1, 1000.0)


def discretise(
    laws: Sequence[Any], n_points: int = 15, *, tail: float = 1e-3, levels: ArrayLike = ()
) -> list[Marginal]:
    """One asset's marginals, in convex order, from a distribution or a sample for each date.

    Samples rarely keep convex order exactly. The calibration program mends a breach that is
    within their sampling error, with a warning. A larger breach is an error.

    Args:
        laws: For each date, a continuous SciPy distribution, a sample or a `Marginal`. Prices
            are divided by their means, the forwards. Samples that take both signs are instead
            shifted to a common mean.
        n_points: The size of the grid that all dates share. A narrow law uses part of it. The
            grid is even if every law is bounded. Otherwise it has a point at the forward, and is
            finest where the mass is.
        tail: For a sample or an unbounded law, the mass left off each end of the grid. One more
            point on that side carries it.
        levels: Prices at which a contract jumps, such as a barrier. At every date the grid gains
            a point on each side of each, a millionth of the price away.

    >>> from scipy.stats import uniform
    >>> first, second = discretise([uniform(-1, 2), uniform(-2, 4)], n_points=5)
    >>> first.points.tolist(), first.masses.round(6).tolist()
    ([-1.0, 0.0, 1.0], [0.25, 0.5, 0.25])
    """
    if not isinstance(n_points, Integral) or not 2 <= n_points <= MAX_POINTS:
        raise InputError(f"n_points must be a whole number from 2 to {MAX_POINTS}, not {n_points}.")
    if not 1e-9 <= finite_number(tail, "The tail") < 0.5:
        raise InputError(f"The tail must be a probability from 1e-9 up to 0.5, not {tail}.")
    if not isinstance(laws, Sequence | np.ndarray) or not len(laws):
        raise InputError("Give a list with one distribution or sample for each date.")
    given = [read_law(law, t, tail) for t, law in enumerate(laws, 1)]
    scales, shifts = _to_martingale(given)
    moved = [law.moved(*move) for law, *move in zip(given, scales, shifts, strict=True)]
    if max(law.high for law in moved) == min(law.low for law in moved):
        return [Marginal([law.mean], [1]) for law in given]

    grid = _grid(moved, n_points)
    curves = [np.array([law.mean - grid[0], *law.calls(grid)[1:-1], 0.0]) for law in moved]
    _refuse_disorder(moved, curves, grid)
    disorder = np.diff(curves, axis=0).min(initial=0.0) < -ACCURACY * np.ptp(grid)
    marginals = on_grids([grid] * len(laws), [grid] * len(laws), curves, moved[0].mean, disorder)
    if not np.size(levels):
        return [Marginal(m.points * s, m.masses) for m, s in zip(marginals, scales, strict=True)]

    # A level is another share of the forward at each date, so each date gets its own grid.
    grids = [straddle(grid * scale, levels) for scale in scales]
    values = [prices / scale for prices, scale in zip(grids, scales, strict=True)]
    curves = [
        m.calls(at) - (np.interp(at, grid, curve) - law.calls(at)).clip(min=0)
        for m, law, curve, at in zip(marginals, moved, curves, values, strict=True)
    ]
    return on_grids(grids, values, curves, moved[0].mean)


def _to_martingale(laws: Sequence[Law]) -> tuple[Floats, Floats]:
    """For each date, the scale and the shift that make all the means equal."""
    means = np.array([law.mean for law in laws])
    size = max(max(-law.low, law.high) for law in laws)
    if np.ptp(means) <= NOISE * size:
        return np.ones(len(laws)), means - means[0]
    errors = np.array([law.error for law in laws])
    common = means[errors.argmin()]
    sampled = (np.abs(means - common) <= STANDARD_ERRORS * (errors + errors.min())).all()
    if sampled and min(law.low for law in laws) < 0:
        return np.ones(len(laws)), means - common
    if means.min() <= 0:
        raise InputError(
            f"The means are {', '.join(f'{mean:g}' for mean in means)}. They are the forwards, so "
            "they must be all positive or all equal."
        )
    return means, np.zeros(len(laws))


def _grid(laws: Sequence[Law], n_points: int) -> Floats:
    """The points, and one for each tail. At the tail's mean or beyond, it keeps the rest exact."""
    low, high = min(law.low for law in laws), max(law.high for law in laws)
    below, above = [0.0], [0.0]
    for law in laws:
        call_low, call_high = law.calls(np.array([low, high]))
        if (put := call_low + low - law.mean) > ACCURACY * (high - low) and law.cdf(low) > 0:
            below.append(put / law.cdf(low))
        if call_high > ACCURACY * (high - low) and law.cdf(high) < 1:
            above.append(call_high / (1 - law.cdf(high)))
    points = np.linspace(low, high, n_points)
    if n_points > 2 and any(law.low < law.high and not law.bounded for law in laws):
        points = _following_mass(points, laws)
    return np.unique([low - max(below), *points, high + max(above)])


def _following_mass(points: Floats, laws: Sequence[Law]) -> Floats:
    """Move the inner points until each cell overprices calls alike, with one point at the mean.

    A call struck inside a cell of width h is too dear by up to h² × density / 8. Each date's error
    counts as a share of its call at the money.
    """
    mean, span, last = laws[0].mean, points[-1] - points[0], len(points) - 1
    spread_out = [(law, law.calls(np.array([mean]))[0]) for law in laws if law.low < law.high]
    for _ in range(ROUNDS):
        widths = np.diff(points)
        masses = np.max([np.diff(law.cdf(points)) / call for law, call in spread_out], axis=0)
        density = np.clip(span * np.sqrt(masses.clip(min=0) / widths), *DENSITY_RANGE)
        work = np.append(0.0, np.cumsum(density * widths))
        shares = np.linspace(0, work[-1], last + 1)
        if points[0] < mean < points[-1]:
            to_mean = np.interp(mean, points, work)
            middle = np.clip(round(last * to_mean / work[-1]), 1, last - 1)
            shares = np.interp(np.arange(last + 1), [0, middle, last], [0, to_mean, work[-1]])
        points = np.interp(shares, work, points)
    return points


def _refuse_disorder(laws: Sequence[Law], curves: Sequence[Floats], grid: Floats) -> None:
    for t, (early, late) in enumerate(pairwise(curves), 1):
        breach, span = early - late, grid[-1] - grid[0]
        noise = STANDARD_ERRORS * (laws[t - 1].error + laws[t].error)
        if breach.max() > noise + 10 * ACCURACY * span:
            raise InputError(
                f"The law of date {t + 1} is less spread out than that of date {t}, so they are "
                "not in convex order and no martingale joins them. Check the order of the dates."
            )
        if noise and breach.max() > 10 * ACCURACY * span:
            warnings.warn(
                f"The samples of dates {t} and {t + 1} breach convex order, within their sampling "
                "error. The nearest marginals that keep it were used.",
                stacklevel=3,
            )
