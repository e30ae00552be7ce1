"""HiGHS in this process. It keeps its basis, and is told only what a program has gained."""

import math
import threading
from collections import deque
from typing import Any

import highspy
import numpy as np

from mcmot_lib.arrays import Floats, Ints
from mcmot_lib.errors import SolverError
from mcmot_lib.lp.algorithms import ALGORITHMS, FEASIBILITY
from mcmot_lib.lp.clock import Clock
from mcmot_lib.lp.program import Entries, Program, Solution, entries

# From this many columns on, interior point wins a cold start.
LARGE = 50_000
# From this many rows and columns on, one solve can last long enough to need watching for Ctrl-C.
WATCHED = 8000
# Interior point usually needs under 100 iterations, but on a program with no interior it can stall.
INTERIOR_ITERATIONS = 500
# So many optima are kept as starts for new costs: all those of the paper's sweep.
STARTS = 100


class Highs:
    """A copy of one `Program` inside HiGHS."""

    def __init__(self, program: Program, clock: Clock) -> None:
        self.program, self.clock = program, clock
        self._highs = highspy.Highs()
        self._extensions = self._n_rows = 0
        # The program's number for each of HiGHS's columns and rows, which are fewer after a drop.
        self._columns = self._rows = np.zeros(0, np.intp)
        self._cost = np.zeros(0)
        self._optima: deque[tuple[Ints, Floats, Any]] = deque(maxlen=STARTS)
        self._set(
            output_flag=False,
            dual_feasibility_tolerance=FEASIBILITY,
            ipm_optimality_tolerance=FEASIBILITY,
            ipm_iteration_limit=INTERIOR_ITERATIONS,
            small_matrix_value=1e-12,
        )

    def forget(self) -> None:
        """Drop the basis, so that the next solve starts cold."""
        self._highs.clearSolver()

    def fastest(self, cost: Floats) -> str:
        """The algorithm that suits what has changed since the last solve."""
        if not self._highs.getBasis().valid:
            return "dual" if len(cost) < LARGE else "interior"
        # New rows leave the basis dual feasible, and new costs leave it primal feasible.
        return "dual" if np.array_equal(cost[: len(self._cost)], self._cost) else "primal"

    def load(self, cost: Floats) -> None:
        """Give HiGHS what the PuLP problem has gained since the last solve."""
        changed = np.flatnonzero(cost[self._columns] != self._cost[self._columns])
        if changed.size:
            self._highs.changeColsCost(changed.size, changed, cost[self._columns[changed]])
            self._start_from_cheapest(cost[self._columns])
        if len(cost) > len(self._cost):
            self._load_columns(cost)
        if len(self.program.rows) > self._n_rows:
            self._load_rows()
        self._cost = cost

    def drop(self, columns: Ints, rows: Ints) -> None:
        """Go on without some columns, which are then zero, and some rows."""
        columns, rows = self._columns.searchsorted(columns), self._rows.searchsorted(rows)
        self._highs.deleteCols(len(columns), columns)
        self._highs.deleteRows(len(rows), rows)
        self._columns, self._rows = np.delete(self._columns, columns), np.delete(self._rows, rows)
        self._optima.clear()

    def _start_from_cheapest(self, cost: Floats) -> None:
        """Go back to the basis of the earlier optimum that these costs make cheapest."""
        if (last := self._highs.getBasis()).valid:
            primal = np.array(self._highs.getSolution().col_value)
            self._optima.appendleft((np.flatnonzero(primal), primal[primal != 0], last))
            *_, basis = min(self._optima, key=lambda optimum: cost[optimum[0]] @ optimum[1])
            if basis is not last:  # Rows that were stated since then start slack.
                slack = [highspy.HighsBasisStatus.kBasic] * len(self._rows)
                basis.row_status = (basis.row_status + slack)[: len(slack)]
                self._highs.setBasis(basis)

    def _load_columns(self, cost: Floats) -> None:
        new = np.arange(len(self._cost), len(cost))
        blocks = self.program.extensions[self._extensions :]
        self._extensions += len(blocks)
        row, column, value = map(np.concatenate, zip(*blocks or [entries([])], strict=True))
        starts, places, value = _compressed(new, column, row, value, self._rows)
        lower, upper = self.program.column_limits(new[0])
        self._highs.addCols(len(new), cost[new], lower, upper, len(value), starts, places, value)
        self._columns = np.append(self._columns, new)
        self._optima.clear()

    def _load_rows(self) -> None:
        new = np.arange(self._n_rows, len(self.program.rows))
        (row, column, value), lower, upper = self.program.read_rows(new[0])
        starts, places, value = _compressed(new, row, column, value, self._columns)
        status = self._highs.addRows(len(new), lower, upper, len(value), starts, places, value)
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the program: a coefficient is too large.")
        self._rows, self._n_rows = np.append(self._rows, new), len(self.program.rows)

    def run(self, algorithm: str) -> Solution | str:
        """An optimum of what was loaded, or the reason why there is none."""
        highs = self._highs
        # HiGHS compares its limit with the time of all its runs together.
        self._set(time_limit=highs.getRunTime() + self.clock.require_time())
        size = highs.getNumCol() + highs.getNumRow()
        # A run that stalls gives way to the next algorithm.
        self._set(simplex_iteration_limit=10_000 + 20 * size, **ALGORITHMS[algorithm])
        if size < WATCHED:
            highs.run()
        else:
            self._run_interruptibly()
        status = highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            return str(highs.modelStatusToString(status))
        found = highs.getSolution()
        primal, dual = np.zeros(len(self._cost)), np.zeros(self._n_rows)
        primal[self._columns], dual[self._rows] = found.col_value, found.row_dual
        return Solution(float(self._cost @ primal), primal, dual)

    def reduced_costs(self) -> Floats:
        """For each column of the last solution. What was dropped has zero."""
        return np.bincount(self._columns, self._highs.getSolution().col_dual).astype(float)

    def least_violation(self) -> float:
        """The least total by which the rows must be broken, or NaN. That program always has a
        solution, so it settles cases in which the algorithms lose their way."""
        self.forget()
        self._set(**ALGORITHMS["plain"])
        solved = self._highs.feasibilityRelaxation(-1, -1, 1) == highspy.HighsStatus.kOk
        return float(self._highs.getObjectiveValue()) if solved else math.nan

    def _run_interruptibly(self) -> None:
        """Python sees Ctrl-C only between its own instructions, so it waits in this thread."""
        highs, stop = self._highs, threading.Event()

        def poll(event: Any) -> None:
            event.interrupt(stop.is_set())

        def run() -> None:
            highs.run()
            # As in highspy's own threaded solve. On Windows, a thread can deadlock if it ends
            # while HiGHS's workers live. Older versions have only the second name.
            getattr(highs, "resetThreadScheduler", highs.resetGlobalScheduler)(False)

        callbacks = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt)
        for callback in callbacks:
            callback.subscribe(poll)
        worker = threading.Thread(target=run, daemon=True)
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
            if self._highs.setOptionValue(option, value) != highspy.HighsStatus.kOk:
                raise SolverError(
                    f"HiGHS {self._highs.version()} refuses the option {option}={value!r}. "
                    "Install the version of highspy that requirements.txt names."
                )


def _compressed(lines: Ints, line: Ints, across: Ints, value: Floats, held: Ints) -> Entries:
    """Entries in HiGHS's form: where each line starts, and then its places among the rows or
    columns that are ``held``, and its values."""
    places, order = held.searchsorted(across), np.argsort(line, kind="stable")
    kept = order[(np.append(held, -1)[places] == across)[order]]
    return line[kept].searchsorted(lines), places[kept], value[kept]
