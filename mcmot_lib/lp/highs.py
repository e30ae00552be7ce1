"""HiGHS in this process. It keeps its basis, and is told only what a program has gained."""

import math
import threading
from typing import Any

import highspy
import numpy as np

from mcmot_lib.arrays import Floats
from mcmot_lib.errors import SolverError
from mcmot_lib.lp.algorithms import ALGORITHMS, TOLERANCE
from mcmot_lib.lp.clock import Clock
from mcmot_lib.lp.program import Program
from mcmot_lib.lp.solution import Solution

# From this many columns on, or a third as many rows, interior point wins a cold start.
LARGE = 3000
# From this many rows and columns on, one solve can last long enough to need watching for Ctrl-C.
WATCHED = 8000


class Highs:
    """A copy of one `Program` inside HiGHS."""

    def __init__(self, program: Program, clock: Clock) -> None:
        self.program, self.clock = program, clock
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

    def forget(self) -> None:
        """Drop the basis, so that the next solve starts cold."""
        self._highs.clearSolver()

    def fastest(self, cost: Floats) -> str:
        """The algorithm that suits what has changed since the last solve."""
        if not self._highs.getBasis().valid:
            small = len(cost) < LARGE and 3 * self._highs.getNumRow() < LARGE
            return "steepest" if small else "interior"
        # New rows leave the basis dual feasible, and new costs leave it primal feasible.
        return "dual" if np.array_equal(cost, self._cost) else "primal"

    def load(self, cost: Floats) -> None:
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

    def run(self, algorithm: str) -> Solution | str:
        """An optimum of what was loaded, or the reason why there is none."""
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

    def least_violation(self) -> float:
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

    def _set(self, **options: Any) -> None:
        for option, value in options.items():
            self._highs.setOptionValue(option, value)


def _limits(pairs: list[tuple[float | None, float | None]]) -> tuple[Floats, Floats]:
    lower, upper = np.array(pairs, dtype=float).reshape(-1, 2).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
