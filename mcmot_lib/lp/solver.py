"""The only place that runs an LP solver."""

import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import pulp

from mcmot_lib.arrays import Floats, Ints
from mcmot_lib.errors import InfeasibleError, InputError, SolverError
from mcmot_lib.lp.algorithms import ALGORITHMS, PRESOLVING, TOLERANCE
from mcmot_lib.lp.clock import Clock
from mcmot_lib.lp.program import ABSENT, Program

# From this many columns on, or a third as many rows, interior point wins a cold start.
LARGE = 3000
# From this many rows and columns on, one solve can last long enough to need watching for Ctrl-C.
WATCHED = 8000
# Rows that must be broken by this much in all are not broken by rounding.
CLEARLY_INFEASIBLE = 1e-7


@dataclass(frozen=True)
class Solution:
    """An optimum. A row's multiplier is the slope of ``value`` in that row's bound."""

    value: float
    primal: Floats
    dual: Floats

    def __getitem__(self, columns: Ints) -> Floats:
        return np.where(columns == ABSENT, 0.0, self.primal[columns])

    def multipliers(self, rows: Ints) -> Floats:
        """The multipliers of an array of rows."""
        return np.where(rows == ABSENT, 0.0, self.dual[rows])


class Solver:
    """Minimises costs over one `Program`, which may grow between solves.

    By default HiGHS runs in this process and keeps its basis from one solve to the next.
    ``choice`` may instead be any PuLP solver, or its name; each solve then starts afresh.

    >>> program = Program("mix")
    >>> x = program.variables("x", 2)
    >>> _ = program.constrain("total", [(1, x)], "==", 1)
    >>> Solver(program).minimise(program.cost([([3, 2], x)]))[x].tolist()
    [0.0, 1.0]
    """

    def __init__(self, program: Program, choice: Any = None, clock: Clock | None = None) -> None:
        self.program = program
        self.clock = clock or Clock()
        self._other = resolve_solver(choice)
        self._highs = highspy.Highs()
        self._column: dict[str, int] = {}
        self._extensions = 0
        self._cost = np.zeros(0)
        self._set(
            output_flag=False,
            dual_feasibility_tolerance=TOLERANCE,
            ipm_optimality_tolerance=TOLERANCE,
            small_matrix_value=1e-12,
        )

    def minimise(
        self,
        cost: Floats,
        algorithm: str | None = None,
        fault: Callable[[Solution], str | None] = lambda _: None,
        scale: float | None = None,
    ) -> Solution:
        """A proven optimum in which ``fault`` finds nothing wrong.

        Columns past the end of ``cost`` cost nothing. If ``algorithm`` fails, the others are
        tried from a cold start. Presolve can mistake rounding for infeasibility, so that verdict
        is believed only when it is reached both with presolve and without, or else is measured.
        Optimality is judged on the costs divided by ``scale``, by default the largest of them.
        """
        cost = np.append(cost, np.zeros(len(self.program.columns) - len(cost)))
        scale = scale or float(np.abs(cost).max(initial=0.0)) or 1.0
        infeasible = InfeasibleError(f"The program {self.program.problem.name} is infeasible.")
        failures = []
        for name, outcome in self._attempts(cost / scale, algorithm):
            if isinstance(outcome, Solution):
                solution = Solution(outcome.value * scale, outcome.primal, outcome.dual * scale)
                if (found := fault(solution)) is None:
                    return solution
                outcome = found
            self.clock.require_time()
            failures.append((name, outcome))
            witnesses = {name in PRESOLVING for name, reason in failures if reason == "Infeasible"}
            if len(witnesses) == (1 if self._other else 2):
                raise infeasible
        if self._other is None and self._least_violation() > CLEARLY_INFEASIBLE:
            raise infeasible
        reasons = "; ".join(f"{name}: {reason}" for name, reason in failures)
        raise SolverError(f"The solver gave no answer that could be verified ({reasons}).")

    def forget(self) -> None:
        """Drop the basis, so that the next solve starts cold."""
        self._highs.clearSolver()

    def _attempts(self, cost: Floats, first: str | None) -> Iterator[tuple[str, Solution | str]]:
        if self._other is not None:
            yield self._other.name, self._run_other(cost)
            return
        first = first or self._fastest(cost)
        self._load(cost)
        yield first, self._run_highs(first)
        others = ("plain", *PRESOLVING) if first in PRESOLVING else (*PRESOLVING, "plain")
        for algorithm in (*others, "central"):
            if algorithm != first:
                self.forget()
                yield algorithm, self._run_highs(algorithm)

    def _fastest(self, cost: Floats) -> str:
        if not self._highs.getBasis().valid:
            small = len(cost) < LARGE and 3 * self._highs.getNumRow() < LARGE
            return "steepest" if small else "interior"
        # New rows leave the basis dual feasible, and new costs leave it primal feasible.
        return "dual" if np.array_equal(cost, self._cost) else "primal"

    def _load(self, cost: Floats) -> None:
        """Give HiGHS what the PuLP problem has gained since the last solve."""
        known = len(self._cost)
        if not np.array_equal(cost[:known], self._cost):
            self._highs.changeColsCost(known, np.arange(known, dtype=np.int32), cost[:known])
        if len(cost) > known:
            self._load_columns(cost)
        if len(self.program.rows) > self._highs.getNumRow():
            self._load_rows()
        self._cost = cost

    def _load_columns(self, cost: Floats) -> None:
        highs, known = self._highs, len(self._column)
        columns = self.program.columns[known:]
        self._column.update((column.name, n) for n, column in enumerate(columns, known))
        lower, upper = _limits([(column.lowBound, column.upBound) for column in columns])
        none = (np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))
        blocks = self.program.extensions[self._extensions :]
        self._extensions += len(blocks)
        row, column, value = map(np.concatenate, zip(none, *blocks, strict=True))
        old = np.flatnonzero(row < highs.getNumRow())
        old = old[np.argsort(column[old], kind="stable")]
        starts = np.searchsorted(column[old], np.arange(known, len(cost)))
        highs.addCols(
            len(columns), cost[known:], lower, upper, len(old), starts, row[old], value[old]
        )

    def _load_rows(self) -> None:
        highs = self._highs
        rows = self.program.rows[highs.getNumRow() :]
        starts: list[int] = []
        pairs: list[tuple[Any, float]] = []
        for row in rows:
            starts.append(len(pairs))
            pairs += row.items()
        lower, upper = _limits([(row.getLb(), row.getUb()) for row in rows])
        index = np.array([self._column[column.name] for column, _ in pairs], dtype=np.int32)
        value = np.array([coefficient for _, coefficient in pairs], dtype=float)
        status = highs.addRows(len(rows), lower, upper, len(pairs), starts, index, value)
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the program: a coefficient is too large.")

    def _run_highs(self, algorithm: str) -> Solution | str:
        highs = self._highs
        # HiGHS compares its limit with the time of all its runs together.
        self._set(time_limit=highs.getRunTime() + self.clock.require_time())
        size = highs.getNumCol() + highs.getNumRow()
        # A simplex run that stalls gives way to the next algorithm.
        self._set(simplex_iteration_limit=10_000 + 20 * size, **ALGORITHMS[algorithm])
        if size < WATCHED:
            highs.run()
        else:
            self._run_interruptibly()
        status = highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            return str(highs.modelStatusToString(status))
        found = highs.getSolution()
        primal = np.array(found.col_value)
        return Solution(float(self._cost @ primal), primal, np.array(found.row_dual))

    def _least_violation(self) -> float:
        """The least total by which the rows must be broken, or NaN. That program always has a
        solution, so it settles cases in which the algorithms lose their way."""
        elastic, n, m = highspy.Highs(), self._highs.getNumCol(), self._highs.getNumRow()
        elastic.passOptions(self._highs.getOptions())
        for option in (ALGORITHMS["plain"] | {"time_limit": self.clock.require_time()}).items():
            elastic.setOptionValue(*option)
        elastic.passModel(self._highs.getLp())
        elastic.changeColsCost(n, np.arange(n), np.zeros(n))
        slacks, ones = np.arange(2 * m), np.ones(2 * m)
        signs = np.repeat([1.0, -1.0], m)
        elastic.addCols(2 * m, ones, 0 * ones, np.inf * ones, 2 * m, slacks, slacks % m, signs)
        elastic.run()
        solved = elastic.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return float(elastic.getObjectiveValue()) if solved else math.nan

    def _run_interruptibly(self) -> None:
        """Python sees Ctrl-C only between its own instructions, so it waits in this thread."""
        highs, stop = self._highs, threading.Event()

        def poll(event: Any) -> None:
            event.interrupt(stop.is_set())

        callbacks = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt)
        for callback in callbacks:
            callback.subscribe(poll)
        worker = threading.Thread(target=highs.run, daemon=True)
        worker.start()
        try:
            while worker.is_alive():
                worker.join(0.2)
                self.clock.tick()
        finally:
            stop.set()
            worker.join()
            for callback in callbacks:
                callback.clear()

    def _run_other(self, cost: Floats) -> Solution | str:
        problem, solver = self.program.with_objective(cost), self._other
        own_limit, left = solver.timeLimit, self.clock.require_time()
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
        primal = np.array([column.varValue or 0.0 for column in self.program.columns])
        dual = np.array([row.pi for row in self.program.rows], dtype=float)
        return Solution(float(cost @ primal), primal, dual)

    def _set(self, **options: Any) -> None:
        for option, value in options.items():
            self._highs.setOptionValue(option, value)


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


def _limits(pairs: list[tuple[float | None, float | None]]) -> tuple[Floats, Floats]:
    lower, upper = np.array(pairs, dtype=float).reshape(-1, 2).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
