"""Solvers other than HiGHS, through PuLP. Each solve starts afresh."""

import math
from typing import Any

import numpy as np
import pulp

from mcmot_lib.arrays import Floats
from mcmot_lib.errors import InputError
from mcmot_lib.lp.clock import Clock
from mcmot_lib.lp.program import Program
from mcmot_lib.lp.solution import Solution


def resolve_solver(choice: Any) -> Any:
    """The PuLP solver that ``choice`` is or names, or None for HiGHS in this process."""
    if choice is None or (isinstance(choice, str) and choice.lower() == "highs"):
        return None
    if isinstance(choice, str):
        names = {name.lower(): name for name in pulp.listSolvers()} | {"cbc": "PULP_CBC_CMD"}
        if names.get(choice.lower()) in pulp.listSolvers():
            choice = pulp.getSolver(names[choice.lower()], msg=False)
    if isinstance(choice, pulp.LpSolver) and choice.available():
        return choice
    raise InputError(
        f"PuLP has no working solver {getattr(choice, 'name', choice)!r} here. "
        f"It has: {', '.join(pulp.listSolvers(onlyAvailable=True))}."
    )


def run_other(solver: Any, program: Program, cost: Floats, clock: Clock) -> Solution | str:
    """An optimum, or the reason why there is none."""
    problem = program.with_objective(cost)
    own_limit, left = solver.timeLimit, clock.require_time()
    try:
        if left < (own_limit or math.inf):
            solver.timeLimit = left
        outcome = problem.solve(solver)
    except pulp.PulpSolverError as error:
        return str(error)
    finally:
        solver.timeLimit = own_limit
    status = int(getattr(outcome, "status", outcome))
    # PuLP 3 calls a run optimal when it was cut short; its solution status tells them apart.
    if status != 1 or getattr(problem, "sol_status", 1) != 1:
        return "Infeasible" if status == -1 else "not solved to optimality"
    primal = np.array([column.varValue or 0.0 for column in program.columns])
    dual = np.array([row.pi for row in program.rows], dtype=float)
    return Solution(float(cost @ primal), primal, dual)
