"""Atoms on both sides of the prices at which a contract jumps.

Without them, where the neighbouring atoms happen to lie decides how much mass is past a barrier.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from mcmot_lib.arrays import Floats, finite_array
from mcmot_lib.calibration.fit import fit_marginals, from_calls
from mcmot_lib.calibration.program import Strip
from mcmot_lib.market.marginal import Marginal
from mcmot_lib.market.market import Market

GAP = 1e-6
"""Each of the two points is this share of the level away from it."""


def straddle(points: Floats, levels: ArrayLike) -> Floats:
    """An ascending grid, with a point just below and just above each level that is inside it.

    >>> straddle(np.array([60.0, 100.0, 150.0]), [70, 100, 200]).round(5).tolist()
    [60.0, 69.99993, 70.00007, 99.9999, 100.0001, 150.0]
    """
    for level in np.unique(finite_array(levels, "The levels")):
        gap = GAP * (abs(level) or points[-1] - points[0])
        if points[0] < level - 1.5 * gap and level + 1.5 * gap < points[-1]:
            points = np.union1d(points[abs(points - level) > 1.5 * gap], [level - gap, level + gap])
    return points


def onto_levels(market: Market, levels: ArrayLike | Mapping[str, ArrayLike]) -> Market:
    """The market with mass on both sides of each level: one list, or a list for each asset.

    The mass comes from the two neighbouring atoms, as if part of it had been spread evenly
    between them. So a call struck at an atom keeps its price. An atom on a level is split in two.
    """
    laws = {}
    for n, asset in enumerate(market.assets):
        own = levels.get(asset, ()) if isinstance(levels, Mapping) else levels
        axes, grids = market.axes_of(n), [straddle(m.points, own) for m in market[asset]]
        values = [market.to_martingale(*each) for each in zip(axes, grids, strict=True)]
        curves = [
            _smoothed_calls(market.axes[axis], grid) / market.scales[axis]
            for axis, grid in zip(axes, grids, strict=True)
        ]
        mean = float(market.to_martingale(axes[0], market[asset][0].mean))
        laws[asset] = on_grids(grids, values, curves, mean) if np.size(own) else market[asset]
    return market.replace(laws)


def on_grids(
    grids: list[Floats], values: list[Floats], curves: list[Floats], mean: float, fit: bool = False
) -> list[Marginal]:
    """Marginals on these prices, from the martingale's values, mean and calls there.

    A call is raised if convex order needs it. With ``fit``, the calibration program finds the
    nearest marginals that are in order. Both expect a forward of 1, so the grids go there and back.
    """
    span = np.ptp(values[-1]) or 1.0
    moved, ones = [1 + (each - mean) / span for each in values], np.ones(len(grids))
    curves = [calls / span for calls in curves]
    strips = [Strip(x, c, c, np.ones(len(x), bool)) for x, c in zip(moved, curves, strict=True)]
    fitted = fit_marginals(strips, moved, ones) if fit else from_calls(moved, curves, ones)
    dated = zip(fitted, moved, grids, strict=True)
    return [Marginal(np.interp(m.points, each, grid), m.masses) for m, each, grid in dated]


def _smoothed_calls(marginal: Marginal, strikes: Floats) -> Floats:
    """Between two atoms, the calls of an even density that both of them can spare."""
    atoms = marginal.points
    if len(atoms) == 1:
        return marginal.calls(strikes)
    widths = np.diff(atoms)
    spare = 2 * marginal.masses / (np.append(widths, 0) + np.append(0, widths))
    cell = (atoms.searchsorted(strikes, "right") - 1).clip(0, len(widths) - 1)
    density = np.minimum(spare[cell], spare[cell + 1]) / 2
    sag = density * (strikes - atoms[cell]) * (atoms[cell + 1] - strikes) / 2
    return np.asarray(marginal.calls(strikes) - sag)
