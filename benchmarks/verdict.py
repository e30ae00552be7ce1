"""The verdict's market: each assumption's range for five payoffs, on one fit to real quotes."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import linprog

import mcmot_lib as mc
from benchmarks.chains import PAIRS, fit_quality
from benchmarks.processes import Library
from mcmot_lib.arrays import Floats
from mcmot_lib.calibration import Calibration
from mcmot_lib.studies.path_laws import Kernels

PAIR = "AAPL/AMZN"
ATOMS = 20
"""With more, the program for the path laws alone takes minutes. It has ATOMS⁴ unknowns."""
CORRELATION = 0.0, 0.6
PAYOFFS = {
    "Knock-in put": "100 * max(-{x2}, 0) * ({y1} <= -0.03)",
    "Knock-in forward start": "100 * max({x2} - {x1}, 0) * ({y1} <= -0.03)",
    "Basket": "100 * max({x1} + {x2} + {y1} + {y2}, 0) / 4",
    "Worst-of put": "100 * max(-min({x2}, {y2}), 0)",
    "Exchange": "100 * max({x2} - {y2}, 0)",
}
"""Each of x1, x2, y1 and y2 is a price over its forward, less 1."""


def measure(_: Library) -> Iterator[dict[str, object]]:
    """One row for each payoff and assumption. Each row also says how well the market fits."""
    fits = PAIRS[PAIR].fits(max_atoms=ATOMS)
    market = mc.Market(fits)
    quality = {"atoms": max(market.shape), **fit_quality(fits)}
    for name, template in PAYOFFS.items():
        formula = _in_prices(template, market)
        for assumption, (lower, upper) in _ranges(fits, market, formula).items():
            case = {"payoff": name, "assumption": assumption}
            yield case | {"lower": lower, "upper": upper} | quality


def _in_prices(template: str, market: mc.Market) -> str:
    returns = {
        name: f"({name.upper()} / {marginal.mean:.10g} - 1)"
        for name, marginal in zip(("x1", "x2", "y1", "y2"), market.axes, strict=True)
    }
    return template.format(**returns)


def _ranges(
    fits: Mapping[str, Calibration], market: mc.Market, formula: str
) -> dict[str, tuple[float, float]]:
    view = mc.Correlation(*CORRELATION)
    causal = mc.causal_bounds(market, formula)
    quotes = mc.quote_bounds(fits, formula, progress=False)
    mot = mc.price_bounds(market, formula, "mot", progress=False)
    mccormick = mc.price_bounds(market, formula, "mccormick", progress=False)
    correlation = mc.price_bounds(market, formula, "mot", given=view, progress=False)
    smallest = mc.causal_bounds(market, formula, _extreme_kernels(market, "lower"))
    largest = mc.causal_bounds(market, formula, _extreme_kernels(market, "upper"))
    return {
        "quotes": (quotes.lower, quotes.upper),
        "mot": (mot.lower, mot.upper),
        "mccormick": (mccormick.lower, mccormick.upper),
        "correlation": (correlation.lower, correlation.upper),
        "path_laws": path_laws_alone(market, formula, causal.transitions),
        "causal": (causal.lower, causal.upper),
        "causal_smallest_moves": (smallest.lower, smallest.upper),
        "causal_largest_moves": (largest.lower, largest.upper),
    }


def _extreme_kernels(market: mc.Market, side: str) -> Kernels:
    """The kernels under which each stock's mean move is the smallest, or the largest."""
    kernels = {}
    for asset in market.assets:
        alone = mc.Market({asset: market[asset]})
        moves = mc.price_bounds(alone, "abs(X2 - X1)", "mot", progress=False)
        kernels[asset] = [moves.plan(side) / market[asset][0].masses[:, None]]
    return kernels


def path_laws_alone(market: mc.Market, formula: str, kernels: Kernels) -> tuple[float, float]:
    """The least and greatest Σ c · π over the joint martingales with both path laws.

        π(x1, x2) = p(x1, x2),    π(y1, y2) = q(y1, y2),    E[each move | x1, y1] = 0.

    `bets_on_paths` gives the same rows to `price_bounds`, which is slower when they are hundreds.
    """
    # For each path, the numbers of its atoms of X1, X2, Y1 and Y2.
    i, j, k, m = np.indices(market.shape).reshape(4, -1)
    x1, x2, y1, y2 = (marginal.points / marginal.mean for marginal in market.axes)
    node = i * len(y1) + k

    def rows(row_of_path: ArrayLike, weights: Floats) -> sparse.coo_array:
        return sparse.coo_array((weights, (row_of_path, np.arange(market.n_paths))))

    ones = np.ones(market.n_paths)
    path_laws = [rows(i * len(x2) + j, ones), rows(k * len(y2) + m, ones)]
    drifts = [rows(node, x2[j] - x1[i]), rows(node, y2[m] - y1[k])]
    p, q = (market[asset][0].masses[:, None] * kernels[asset][0] for asset in market.assets)
    no_drift = np.zeros(2 * len(x1) * len(y1))

    def least(costs: Floats) -> float:
        found = linprog(
            costs,
            A_eq=sparse.vstack(path_laws + drifts),
            b_eq=np.concatenate([p.ravel(), q.ravel(), no_drift]),
            method="highs-ipm",
            options={"presolve": False},
        )
        if not found.success:
            raise mc.SolverError(f"The path laws alone gave no bound: {found.message}")
        return float(found.fun)

    payoff = market.evaluate(formula).ravel()
    return least(payoff), -least(-payoff)
