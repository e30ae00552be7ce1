"""Small transport problems, solved by POT and proved in NumPy."""

import os
import sys
import warnings
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from mcmot_lib.arrays import Floats, Mask
from mcmot_lib.errors import InputError, SolverError

TRANSPORT_ACCURACY = 1e-9
"""A coupling and its potentials must agree to this share of the costs' range."""
TRANSPORT_PIVOTS = 10**8
"""POT's own limit is too low for some hundreds of atoms."""
DWARFED = 1e-6
"""A minimum this near the lowest cost, as a share of the costs' range, has lost digits."""
LEFT_OVER = 1e-14
"""A cell with this share of its lighter atom's mass holds only the rounding of the others."""
POT_SWITCHES = tuple(
    f"POT_BACKEND_DISABLE_{backend}" for backend in ("PYTORCH", "JAX", "CUPY", "TENSORFLOW")
)
"""Without these, POT imports each of those libraries that it finds, which can take many seconds."""

NetworkSimplex = Callable[..., Any]


def network_simplex() -> NetworkSimplex:
    """POT's exact solver, ``ot.emd``, or an `InputError` that says how to get it."""
    try:
        solver: NetworkSimplex = import_module("ot").emd if "ot" in sys.modules else _quiet_emd()
    except ImportError as error:
        raise InputError(
            f"A causal range needs the package POT, which could not be imported: {error}. Run "
            "pip install pot. Where POT has no wheel, as on Python 3.15 or on Windows on ARM, that "
            "needs a C++ compiler. Nothing else in the library uses POT."
        ) from error
    return solver


@cache
def _quiet_emd() -> Any:
    """``ot.emd``, from a copy of POT that has NumPy as its only backend.

    POT reads its switches once, on import. So they are then taken away, and so is this copy: if
    the user imports POT later, it is imported afresh, with all their backends.
    """
    switches = [name for name in POT_SWITCHES if name not in os.environ]
    os.environ.update(dict.fromkeys(switches, "1"))
    try:
        with warnings.catch_warnings():
            # A docstring of POT's has one. Its category depends on the version of Python.
            warnings.filterwarnings("ignore", message=".*invalid escape sequence")
            return import_module("ot").emd
    finally:
        for name in switches:
            del os.environ[name]
        for module in list(sys.modules):
            if module.partition(".")[0] == "ot":
                del sys.modules[module]


def least_cost(solver: NetworkSimplex, p: Floats, q: Floats, costs: Floats) -> float:
    """min Σ π(i, j) · costs(i, j), over the couplings π of the laws p and q.

    For any potential v, the minimum is at least Σ p(i) · min over j of (costs(i, j) − v(j)), plus
    Σ q(j) · v(j). That bound is returned, once the solver's coupling is seen to reach it.
    """
    floor, top = costs.min(), costs.max()
    if floor == top:
        return float(floor)
    # POT returns zero for negative costs, with only a warning.
    scaled = np.ascontiguousarray((costs - floor) / (top - floor))
    coupling, log = solver(
        p, q, scaled, TRANSPORT_PIVOTS, log=True, center_dual=False, check_marginals=False
    )
    potential = log["v"]
    proved = p @ (scaled - potential).min(axis=1) + q @ potential

    gap = abs(np.vdot(coupling, scaled) - proved)
    missed = np.abs(coupling.sum(axis=1) - p).sum() + np.abs(coupling.sum(axis=0) - q).sum()
    if not gap + missed <= TRANSPORT_ACCURACY:
        raise SolverError(f"A transport problem's answer was not proved, by {gap + missed:.2g}.")

    if proved < DWARFED:
        # The coupling may have avoided some huge costs. Lower those, and solve on a better scale.
        used = coupling > LEFT_OVER * np.minimum.outer(p, q)
        ceiling = _never_worth_paying(costs, used)
        if ceiling < top:
            return least_cost(solver, p, q, np.minimum(costs, ceiling))
    return float(floor + (top - floor) * proved)


def _never_worth_paying(costs: Floats, used: Mask) -> float:
    """A cost so high that lowering dearer ones to it leaves the minimum as it is.

    Some coupling lies on the cells ``used``. Any other is reached from it by moving mass around
    cycles. A cycle draws on at most one cell in each row, so it cannot save enough to pay this.
    """
    floor = costs.min()
    dearest_paid = costs[used].max()
    n_rows = len(costs)
    return float(floor + (n_rows + 1) * (dearest_paid - floor))
