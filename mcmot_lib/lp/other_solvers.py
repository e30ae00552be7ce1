"""Solvers other than HiGHS, through PuLP. Each solve starts afresh."""

import math
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
import pulp

from mcmot_lib.arrays import Floats
from mcmot_lib.errors import InputError
from mcmot_lib.lp.clock import Clock
from mcmot_lib.lp.program import Program, Solution

# Each short name, PuLP's names for it in order of preference, and where to get it.
SHORT_NAMES = {
    "cbc": (["PULP_CBC_CMD", "COIN_CMD"], 'Run: pip install "pulp[cbc]"'),
    "glpk": (["GLPK_CMD"], "Install GLPK, with its program glpsol on the PATH."),
    "scip": (["SCIP_PY", "SCIP_CMD"], "Run: pip install pyscipopt"),
}
# Plans are checked to 1e-7, which default tolerances do not assure.
_CBC = {"mip": False, "options": ["primalTolerance 1e-9", "dualTolerance 1e-9"]}
SETTINGS: dict[str, dict[str, Any]] = {
    "PULP_CBC_CMD": _CBC,
    "COIN_CMD": _CBC,
    # Its presolver reports an infeasible program as "undefined".
    "GLPK_CMD": {"options": ["--nopresol"]},
    "SCIP_PY": {"options": ["numerics/feastol", 1e-9, "numerics/dualfeastol", 1e-9]},
    "GUROBI": {"FeasibilityTol": 1e-9, "OptimalityTol": 1e-9},
}
_STANDARD_OUTPUT = threading.RLock()


def resolve_solver(choice: Any) -> Any:
    """The PuLP solver that ``choice`` is or names, or None for HiGHS in this process."""
    if choice is None or (isinstance(choice, str) and choice.lower() == "highs"):
        return None
    wanted, advice = SHORT_NAMES.get(str(choice).lower(), ([str(choice).upper()], ""))
    known = {name.upper(): name for name in pulp.listSolvers()}
    label = getattr(choice, "name", choice)
    try:
        with _silence(), warnings.catch_warnings(action="ignore"):
            names = [known[name] for name in wanted if name in known]
            named = [pulp.getSolver(name, msg=False, **SETTINGS.get(name, {})) for name in names]
            for solver in [*named, choice]:
                if isinstance(solver, pulp.LpSolver) and solver.available():
                    return solver
            advice = advice or f"It has: {', '.join(pulp.listSolvers(onlyAvailable=True))}."
    except Exception as error:  # As when a licence has expired.
        advice = f"{type(error).__name__}: {error}"
    raise InputError(f"PuLP has no working solver {label!r} here. {advice}")


def run_other(solver: Any, program: Program, cost: Floats, clock: Clock) -> Solution | str:
    """An optimum, or the reason why there is none. Multipliers are all NaN if none came back."""
    problem = program.with_objective(cost)
    own_limit, left = solver.timeLimit, clock.require_time()
    # PuLP itself silences a solver that runs as a separate program.
    in_process = not isinstance(solver, pulp.LpSolver_CMD)
    try:
        if (limit := min(left, own_limit or math.inf)) < math.inf:
            solver.timeLimit = math.ceil(limit) if solver.name == "GLPK_CMD" else limit
        with _silence() if in_process and not solver.msg else nullcontext():
            outcome = problem.solve(solver)
    except Exception as error:  # Each solver has its own, as for a licence that limits the size.
        return f"it stopped with {type(error).__name__}: {str(error).rstrip('.')}"
    finally:
        solver.timeLimit = own_limit
    status = int(getattr(outcome, "status", outcome))
    # PuLP 3 calls a run optimal when it was cut short; its solution status tells them apart.
    if status != 1 or getattr(problem, "sol_status", 1) != 1:
        verdicts = {-1: "Infeasible", -2: "it called the program unbounded"}
        return verdicts.get(status, "it stopped before it proved an optimum")
    primal = np.array([column.varValue or 0.0 for column in program.columns])
    dual = np.array([row.pi for row in program.rows], dtype=float)
    if np.isnan(dual).any():
        dual[:] = np.nan
    return Solution(float(cost @ primal), primal, dual)


@contextmanager
def _silence() -> Iterator[None]:
    """Discard banners and licence notices, from Python or from C. They would corrupt --json."""
    with _STANDARD_OUTPUT, Path(os.devnull).open("w") as sink, redirect_stdout(sink):
        original = os.dup(1)
        os.dup2(sink.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(original, 1)
            os.close(original)
