"""The paper's programs in plain PuLP: classic MOT (2.2), and McCormick MOT (Definition 5.1).

Read this with section 5.1 of the paper beside it, from `couplings` down. The letters are the
paper's, and four words are ours.

- A *path* (x_1, ..., x_N, y_1, ..., y_N) picks one atom for each asset and date. It holds the
  atoms' numbers, which count from 0 at the lowest price.
- An *axis* is a place in that tuple. With two dates, the axes 0 to 3 are x_1, x_2, y_1 and y_2.
- A *cell* fixes the atoms on some axes only, as (x_1, y_1) does. It is written like a path, with
  0 on the other axes.
- ``pi`` is the plan π: a PuLP variable for the probability of each path.
"""

import math
import warnings
from collections.abc import Iterator
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pulp import HiGHS, LpMinimize, LpProblem, lpSum

from mcmot_lib import limits
from mcmot_lib.arrays import Floats, finite_array
from mcmot_lib.constraints import atoms_in, explain_infeasible
from mcmot_lib.errors import InfeasibleError, InputError, SolverError, require_type
from mcmot_lib.market.capacity import Capacity
from mcmot_lib.market.given import Given, expectations
from mcmot_lib.market.market import Market, Payoff

Path = tuple[int, ...]
Cell = tuple[int, ...]
Axes = tuple[int, ...]
Unknowns = dict[Path, Any]

ROW_TOLERANCE = 1e-10
"""How far the solver may leave a constraint unmet. HiGHS allows no less."""


def couplings(
    market: Market, capacity: Capacity | None = None, mccormick: bool = True, lp: Any = None
) -> tuple[Any, Unknowns]:
    """The McCormick couplings of Definition 5.1, as a PuLP program ``lp`` and its plan ``pi``.

    With ``mccormick=False`` they are the martingale couplings of (2.2). There is no objective
    yet. Add rows of your own with ``lp +=``, and then call `minimum`. The program is a new one,
    unless you give an ``lp``.

    >>> from mcmot_lib.examples import toy_market
    >>> lp, pi = couplings(toy_market())
    >>> lp += pi[1, 1, 1, 1] <= 0.3, "my_cap"
    >>> len(pi)
    81
    """
    if capacity is None:
        capacity = Capacity()
    if lp is None:
        lp = LpProblem("couplings")
    require_type(market, Market)
    require_type(capacity, Capacity)
    limits.require_size(market.n_paths, limits.MAX_PLAIN_PATHS, "paths in plain sums")

    pi = within_capacity(lp, market, capacity)
    match_marginals(lp, pi, market)
    require_martingale(lp, pi, market)
    if mccormick:
        assets = [market.axes_of(number) for number in range(len(market.assets))]
        for x, y in permutations(assets, 2):
            relax_causality(lp, pi, market, capacity, x, y)
    return lp, pi


def within_capacity(lp: LpProblem, market: Market, capacity: Capacity) -> Unknowns:
    """Condition (1): an unknown for each path, with L ≤ π ≤ U."""
    L, U = capacity.on(market)
    pi = {}
    for path in np.ndindex(market.shape):
        pi[path] = lp.add_variable(f"pi{path}", L[path], U[path])
    return pi


def match_marginals(lp: LpProblem, pi: Unknowns, market: Market) -> None:
    """π is in Π(μ, ν): the paths through each atom add up to that atom's mass."""
    for axis in range(len(market.axes)):
        masses = market.masses(axis)
        for cell, probability in sums(pi, (axis,)).items():
            name = f"marginal({atoms_in(market, (axis,), cell)})"
            lp += probability == masses[cell], name


def require_martingale(lp: LpProblem, pi: Unknowns, market: Market) -> None:
    """Condition (2), which is (5.2): after any history of all the assets, each move averages zero.

        Σ (x_t+1 / F_t+1 − x_t / F_t) π = 0,  over the paths through each (x_1:t, y_1:t)

    F is the forward. Moves are measured as shares of the largest, so the unit of price drops out.
    """
    for axis in market.moving_axes:
        history = market.known_at(axis)
        move = market.unit_step(axis)
        for cell, drift in sums(pi, history, weights=move).items():
            name = f"martingale({atoms_in(market, history, cell, moving=axis + 1)})"
            lp += drift == 0, name


def relax_causality(
    lp: LpProblem, pi: Unknowns, market: Market, capacity: Capacity, x: Axes, y: Axes
) -> None:
    """Condition (3). With the axes x and y exchanged, it is condition (4).

    Causality (4.1) says that two products are equal, for each date t and each (x_1:N, y_t):

        π(x_1:N, y_t) · π(x_1:t)  =  π(x_1:t, y_t) · π(x_1:N)

    (5.3) asks only that one number w lie in the envelopes of both. Its faces 1 to 4 are the left
    product's, and its faces 5 to 8 are the right product's.
    """
    for t in range(1, market.n_dates):
        x_past = x[:t]
        y_now = (y[t - 1],)
        whole_with_y = factor(lp, pi, market, capacity, x + y_now)  # π(x_1:N, y_t)
        past = factor(lp, pi, market, capacity, x_past)  # π(x_1:t)
        past_with_y = factor(lp, pi, market, capacity, x_past + y_now)  # π(x_1:t, y_t)
        whole = factor(lp, pi, market, capacity, x)  # π(x_1:N)

        for cell in whole_with_y:
            w = lp.add_variable(f"w{x + y_now}{cell}", 0, 1)
            left = envelope(w, whole_with_y[cell], past[seen(cell, x_past)])
            right = envelope(w, past_with_y[seen(cell, x_past + y_now)], whole[seen(cell, x)])
            atoms = atoms_in(market, x + y_now, cell)
            for number, face in enumerate(left + right, start=1):
                lp += face, f"envelope_face{number}({atoms})"


class Factor(NamedTuple):
    """The probability of one cell, as a PuLP variable, and its bounds L ≤ pi ≤ U."""

    pi: Any
    L: float
    U: float


def envelope(w: Any, u: Factor, v: Factor) -> list[Any]:
    """The four faces of McCormick's envelope of w = u · v, in the order of (5.3).

    Each multiplies out a product that cannot be negative, such as (u − L_u)(v − L_v) in (5.1).
    """
    return [
        w >= u.L * v.pi + u.pi * v.L - u.L * v.L,
        w >= u.U * v.pi + u.pi * v.U - u.U * v.U,
        w <= u.U * v.pi + u.pi * v.L - u.U * v.L,
        w <= u.pi * v.U + u.L * v.pi - u.L * v.U,
    ]


def factor(
    lp: LpProblem, pi: Unknowns, market: Market, capacity: Capacity, axes: Axes
) -> dict[Cell, Factor]:
    """The probability of each cell on ``axes``, with the bounds that the envelopes use.

    Each gets a variable of its own, so that a face has three terms and not hundreds.
    """
    L, U = capacity.box(market, axes)
    serial = lp.numConstraints()  # Keeps the names apart when one factor serves twice.
    factors = {}
    for cell, probability in sums(pi, axes).items():
        variable = lp.add_variable(f"factor{serial}{cell}", 0, 1)
        lp += variable == probability, f"envelope_sum{serial}({atoms_in(market, axes, cell)})"
        factors[cell] = Factor(variable, L.item(cell), U.item(cell))
    return factors


def sums(pi: Unknowns, axes: Axes, weights: ArrayLike | None = None) -> dict[Cell, Any]:
    """π with fewer arguments: for each cell on ``axes``, the sum of π over its paths.

    With ``weights``, which broadcast against the plan, it is the sum of weight · π. A cell is
    written like a path, with 0 on the other axes.

    >>> from mcmot_lib.examples import toy_market
    >>> lp, pi = couplings(toy_market())
    >>> nodes = sums(pi, (0, 2))  # π(x_1, y_1)
    >>> lp += nodes[1, 0, 2, 0] >= 0.1  # X_1 at its second atom, and Y_1 at its third
    >>> len(nodes)
    9
    """
    shape = shape_of(pi)
    if np.ndim(axes) != 1 or not set(axes) <= set(range(len(shape))):
        raise InputError(f"Give a tuple of the plan's axes, 0 to {len(shape) - 1}, not {axes}.")

    terms = pi
    if weights is not None:
        weight = on_paths(weights, shape, "The weights")
        terms = {path: weight.item(path) * pi[path] for path in pi}

    totals = {}
    for cell in cells(shape, axes):
        atoms = [[cell[axis]] if axis in axes else range(size) for axis, size in enumerate(shape)]
        totals[cell] = lpSum([terms[path] for path in product(*atoms)])
    return totals


def cells(shape: tuple[int, ...], axes: Axes) -> Iterator[Cell]:
    """Every cell on ``axes``, for a plan of this shape."""
    return product(*[range(size) if axis in axes else [0] for axis, size in enumerate(shape)])


def seen(path: Path, axes: Axes) -> Cell:
    """The cell on ``axes`` that a path goes through.

    >>> seen((4, 5, 6, 7), axes=(0, 2))
    (4, 0, 6, 0)
    """
    return tuple([atom if axis in axes else 0 for axis, atom in enumerate(path)])


def shape_of(pi: Unknowns) -> tuple[int, ...]:
    """The number of atoms on each axis."""
    last_path = max(pi)
    return tuple(atom + 1 for atom in last_path)


def on_paths(values: ArrayLike, shape: tuple[int, ...], what: str) -> Floats:
    """One number for each path, from any array that broadcasts against the plan."""
    array = finite_array(values, what)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        message = f"{what} have the shape {array.shape}, but the plan has {shape}."
        raise InputError(message) from None


def minimum(lp: LpProblem, pi: Unknowns, c: ArrayLike) -> float:
    """The least Σ c · π over the program's plans, which is (5.4). It leaves ``lp`` solved.

    ``c`` is the payoff on each path. The greatest mean is ``-minimum(lp, pi, -c)``.

    >>> from mcmot_lib.examples import toy_market, toy_payoff
    >>> lp, pi = couplings(toy_market())
    >>> round(minimum(lp, pi, toy_market().evaluate(toy_payoff)), 4)
    21.5
    """
    c = on_paths(c, shape_of(pi), "The values c, which market.evaluate(payoff) gives,")
    # A plan adds up to one, so it pays a constant in full. Left in, a large one hides the rest.
    constant = c.item(np.abs(c).argmin())
    rest = c - constant
    (mean_of_rest,) = sums(pi, (), weights=rest).values()
    lp.setObjective(mean_of_rest + constant)
    lp.sense = LpMinimize

    lp.solve(highs_for(rest))
    status = lp.solverModel.getModelStatus().name
    if status == "kInfeasible":
        raise InfeasibleError(explain_infeasible(lp))
    if status != "kOptimal":
        raise SolverError(f"HiGHS stopped with the status {status}. Use price_bounds.")
    return constant + sum(rest.item(path) * float(pi[path].value()) for path in pi)


def highs_for(costs: Floats) -> HiGHS:
    """The solver. Its tolerances suit costs near one, so it scales them by a power of two."""
    typical_cost = np.median(np.abs(costs[costs != 0])) if costs.any() else 1.0
    return HiGHS(
        msg=False,
        user_objective_scale=-round(math.log2(typical_cost)),
        infinite_cost=math.inf,
        gapRel=0,  # If a reader adds integer variables, the minimum is still exact.
        primal_feasibility_tolerance=ROW_TOLERANCE,
        presolve="off",  # It saves no time here, and finds no plan if an atom is very light.
        small_matrix_value=1e-12,  # By default it would take a mass of 1e-9 in a face for zero.
    )


def plain_bounds(
    market: Market,
    payoff: Payoff,
    method: str = "mccormick",
    capacity: Capacity | None = None,
    given: Given = None,
) -> tuple[float, float]:
    """The least and greatest mean of a payoff, by ``"mot"`` (2.2) or ``"mccormick"`` (5.4).

    They rest on the solver's word. `price_bounds` finds them faster, and proves them.

    >>> from mcmot_lib.examples import toy_market, toy_payoff
    >>> lower, upper = plain_bounds(toy_market(), toy_payoff)
    >>> round(lower, 4), round(upper, 4)
    (21.5, 24.4)
    """
    if method not in ("mot", "mccormick"):
        raise InputError(f"The definition has 'mot' and 'mccormick', not {method!r}.")
    lp, pi = couplings(market, capacity, mccormick=method == "mccormick")
    match_known_prices(lp, pi, market, given)
    c = market.evaluate(payoff)
    warn_of_light_atoms(market)
    lower = minimum(lp, pi, c)
    upper = -minimum(lp, pi, -c)
    return lower + 0.0, upper + 0.0  # Adding zero turns -0.0 into 0.0.


def match_known_prices(lp: LpProblem, pi: Unknowns, market: Market, given: Given) -> None:
    """Not in the paper: keep the price of each given payoff within its range."""
    for number, known in enumerate(expectations(given, market), start=1):
        c = market.evaluate(known.payoff)
        (price,) = sums(pi, (), weights=c).values()
        # An open end is infinite, which PuLP refuses.
        lp += price >= max(known.lower, c.min()), f"given{number}_lower"
        lp += price <= min(known.upper, c.max()), f"given{number}_upper"


def warn_of_light_atoms(market: Market) -> None:
    """The solver may miss an atom that is lighter than its tolerance, whatever is paid there."""
    lightest = min(marginal.masses[marginal.masses > 0].min() for marginal in market.axes)
    if lightest < 5 * ROW_TOLERANCE:
        warnings.warn(
            f"An atom has the mass {lightest:.1g}, which the solver cannot tell from zero. If the "
            "payoff is large there, these bounds may be wrong. price_bounds proves its own.",
            stacklevel=3,
        )
