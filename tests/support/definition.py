"""Definitions 5.1 and (3.2), written out cell by cell, with none of the library's models."""

from functools import reduce
from itertools import permutations, product

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def cells(market, axes):
    """Each cell of a marginal, as {axis: atom}."""
    atoms = product(*(range(market.shape[axis]) for axis in axes))
    return [dict(zip(axes, cell, strict=True)) for cell in atoms]


def indicator(market, cell):
    """One on the paths through a cell."""
    chosen = np.zeros(market.shape)
    chosen[tuple(cell.get(axis, slice(None)) for axis in range(chosen.ndim))] = 1
    return chosen.ravel()


def martingale_equations(market):
    """The marginals and (5.2), as a matrix and its right-hand side."""
    n, rows, targets = market.n_dates, [], []
    for axis, marginal in enumerate(market.axes):
        rows += [indicator(market, cell) for cell in cells(market, [axis])]
        targets += list(marginal.masses)
    prices = np.meshgrid(*(m.points / m.mean for m in market.axes), indexing="ij")
    for asset, t in product(range(len(market.assets)), range(n - 1)):
        move = (prices[asset * n + t + 1] - prices[asset * n + t]).ravel()
        for history in cells(market, [a for a in range(len(prices)) if a % n <= t]):
            rows.append(indicator(market, history) * move)
            targets.append(0)
    return np.array(rows), np.array(targets)


def envelope_inequalities(market, lower, upper, implied):
    """(5.3), as rows (on the plan, number of w, coefficient of w, limit)."""

    def factor(cell, axes):
        part = {axis: cell[axis] for axis in axes}
        row = indicator(market, part)
        natural = min(market.axes[axis].masses[atom] for axis, atom in part.items())
        if implied:
            return row, row @ lower, min(natural, row @ upper)
        return row, 0, natural

    n, w = market.n_dates, 0
    for (x, y), t in product(permutations(range(len(market.assets)), 2), range(1, n)):
        law, seen = list(range(x * n, x * n + n)), [y * n + t - 1]
        for cell in cells(market, law + seen):
            for first, second in ((law + seen, law[:t]), (law[:t] + seen, law)):
                (u, u_low, u_high), (v, v_low, v_high) = factor(cell, first), factor(cell, second)
                yield u_low * v + u * v_low, w, -1, u_low * v_low
                yield u_high * v + u * v_high, w, -1, u_high * v_high
                yield -u_high * v - u * v_low, w, 1, -u_high * v_low
                yield -u * v_high - u_low * v, w, 1, -u_low * v_high
            w += 1


def literal_bounds(market, values, method, capacity=None):
    """The least and greatest expectation of ``values``, or None if there is no plan."""
    limits = (0, 1) if capacity is None else (capacity.lower, capacity.upper)
    lower, upper = (np.broadcast_to(limit, market.shape).ravel() for limit in limits)
    equal, targets = martingale_equations(market)
    options, n_w = {}, 0
    if method == "mccormick":
        implied = capacity is not None and capacity.envelopes == "implied"
        rows, w, sign, limit = zip(
            *envelope_inequalities(market, lower, upper, implied), strict=True
        )
        on_w = sparse.coo_array((sign, (range(len(w)), w)))
        options = {"A_ub": sparse.hstack([sparse.coo_array(np.array(rows)), on_w]), "b_ub": limit}
        n_w = on_w.shape[1]
    found = []
    for sign in (1, -1):
        result = linprog(
            np.append(sign * np.broadcast_to(values, market.shape), np.zeros(n_w)),
            A_eq=np.pad(equal, ((0, 0), (0, n_w))),
            b_eq=targets,
            bounds=[*zip(lower, upper, strict=True), *[(0, 1)] * n_w],
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
            **options,
        )
        if result.status == 2:
            return None
        found.append(sign * result.fun)
    return tuple(found)


def martingale_breach(market, plan):
    equal, targets = martingale_equations(market)
    return max(np.abs(equal @ plan.ravel() - targets).max(), -plan.min())


def causality_breach(market, plan):
    """The most by which π(x_1..N, y_1..t) differs from π(x_1..t, y_1..t) π(x_1..N | x_1..t)."""

    def on(axes):
        others = [axis for axis in range(plan.ndim) if axis not in axes]
        return reduce(lambda array, axis: array.sum(axis, keepdims=True), others, plan)

    n, worst = market.n_dates, 0
    for (x, y), t in product(permutations(range(len(market.assets)), 2), range(1, n)):
        law, seen = list(range(x * n, x * n + n)), list(range(y * n, y * n + t))
        kernel = on(law) / np.maximum(on(law[:t]), 1e-300)
        worst = max(worst, np.abs(on(law + seen) - on(law[:t] + seen) * kernel).max())
    return worst
