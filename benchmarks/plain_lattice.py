"""The model to beat for a contract: one sparse matrix, with a variable for each move.

It reads the contract's step, and shares no other code with the library's models.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import sparse

import mcmot_lib as mc
from benchmarks.baseline import Matrix, by_highs
from mcmot_lib.arrays import Floats
from mcmot_lib.calibration import Calibration

LIMIT = 30.0
"""Seconds for each end. Two stocks on four dates and 12 points would take over seven minutes."""

Ranges = Sequence[Sequence[tuple[Floats, Floats, Floats]]]
"""By date and asset: what some claims pay at each price, and their least and greatest means."""


def from_marginals(market: mc.Market, contract: mc.Contract) -> tuple[float, float, float]:
    """MOT's bounds, and the solver's seconds."""
    laws = [[market[asset][t] for asset in market.assets] for t in range(market.n_dates)]
    ranges = [[(np.eye(len(law)), law.masses, law.masses) for law in dated] for dated in laws]
    return _solve(market, contract, [[law.points for law in dated] for dated in laws], ranges)


def from_quotes(
    fit: Calibration, contract: mc.Contract, grid: Floats
) -> tuple[float, float, float]:
    """The bounds over the martingales on a grid that meet the quotes, and the solver's seconds."""
    ranges = []
    for law, (_, quotes) in zip(fit.marginals, fit.quotes.groupby("maturity"), strict=True):
        signs = np.where(quotes["type"] == "call", 1, -1)[:, None]
        pays = np.maximum(signs * (grid - quotes[["strike"]].to_numpy()), 0)
        fitted, discount = quotes["uncapped_fitted"], quotes["discount"]
        bids, asks = quotes["bid"].clip(upper=fitted), quotes["ask"].clip(lower=fitted)
        ends = (np.append(each / discount, law.mean) for each in (bids, asks))
        ranges.append([(np.vstack([pays, grid]), next(ends), next(ends))])
    return _solve(fit.market, contract, [[grid]] * len(ranges), ranges)


def _solve(
    market: mc.Market, contract: mc.Contract, grids: Sequence[Sequence[Floats]], ranges: Ranges
) -> tuple[float, float, float]:
    """The columns are each date's moves, and then the mass at each price of each asset."""
    schedule, size = market.schedule(contract), len(market.assets)
    nodes = np.array([[0, *schedule.start.values()]])
    blocks, lower, upper, costs = [], [], [], []

    def add(rows: Floats, columns: Floats, values: Floats | float) -> None:
        blocks.append([each.ravel() for each in np.broadcast_arrays(rows, columns, values)])

    def new_rows(low: Floats, high: Floats) -> Floats:
        lower.extend(low)
        upper.extend(high)
        return np.arange(len(lower) - len(low), len(lower))

    balance = new_rows(np.ones(1), np.ones(1))
    for t, dated in enumerate(grids):
        atoms = np.array([*product(*(range(len(grid)) for grid in dated))])
        node, point = np.divmod(np.arange(len(nodes) * len(atoms)), len(atoms))
        now = np.column_stack([grid[atoms[point, n]] for n, grid in enumerate(dated)])
        states, moves = nodes[node, 0].astype(int), len(costs) + np.arange(len(node))
        amounts, after = schedule.step(t, states, [*nodes[node, 1:].T], [*now.T])
        costs.extend(amounts + 0.0 * moves)
        add(balance[node], moves, 1.0)
        for n, asset in enumerate(market.assets):
            if t:
                early, late = market[asset][t - 1 : t + 1]
                gains = now[:, n] / late.mean - nodes[node, 1 + n] / early.mean
                add(new_rows(0 * balance, 0 * balance)[node], moves, gains)
            (pays, low, high), masses = ranges[t][n], len(costs) + np.arange(len(dated[n]))
            costs.extend(0.0 * masses)
            totals = new_rows(0 * masses, 0 * masses)
            add(totals[atoms[point, n]], moves, 1.0)
            add(totals, masses, -1.0)
            add(new_rows(low, high)[:, None], masses, pays)
        if t + 1 < len(grids):
            reached = np.column_stack([after + 0 * moves, now])
            nodes, target = np.unique(reached.reshape(-1, 1 + size), axis=0, return_inverse=True)
            balance = new_rows(np.zeros(len(nodes)), np.zeros(len(nodes)))
            add(balance[target.ravel()], moves, -1.0)
    row, column, value = map(np.concatenate, zip(*blocks, strict=True))
    rows, cost = sparse.csr_array((value, (row, column))), np.array(costs)
    rows.eliminate_zeros()
    matrix = Matrix(rows, np.array(lower, float), np.array(upper, float), 0 * cost, cost + np.inf)
    (least, first), (most, second) = (by_highs(matrix, sign * cost, LIMIT) for sign in (1, -1))
    return least, -most, first + second
