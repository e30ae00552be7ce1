from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment as assignment

import mcmot_lib as mc
from mcmot_lib.lp.algorithms import ALGORITHMS
from mcmot_lib.lp.highs import Highs
from mcmot_lib.lp.program import Program
from mcmot_lib.lp.solver import Solver


def solve(total, algorithm=None, **options):
    """The least 3 x + 2 y with x + y = total, and both between 0 and 1."""
    program = Program("mix")
    x = program.variables("x", 2, upper=1)
    row = program.constrain("total", [(1, x)], "==", total)
    solution = Solver(program).minimise(program.cost([([3, 2], x)]), algorithm, **options)
    return solution.value, float(solution.multipliers(row))


def verdicts(monkeypatch, **said):
    """Make some algorithms give these verdicts, whatever the program."""
    run = Highs.run
    monkeypatch.setattr(Highs, "run", lambda self, name: said.get(name) or run(self, name))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_gives_the_value_and_its_slope(algorithm):
    assert solve(1.5, algorithm) == pytest.approx((3.5, 3))


def test_presolve_alone_is_not_believed_when_it_says_infeasible(monkeypatch):
    verdicts(monkeypatch, dual="Solve error", interior="Infeasible", presolved="Infeasible")
    assert solve(1.5) == pytest.approx((3.5, 3))


def test_a_solve_that_stops_just_short_goes_on_from_its_basis(monkeypatch):
    verdicts(monkeypatch, dual="Unknown")
    monkeypatch.setattr(Highs, "forget", lambda _: pytest.fail("The basis was dropped."))
    assert solve(1.5) == pytest.approx((3.5, 3))


def test_if_that_fails_too_each_careful_algorithm_gets_a_cold_start(monkeypatch):
    steps = []
    monkeypatch.setattr(Highs, "run", lambda _, name: steps.append(name) or "Unknown")
    monkeypatch.setattr(Highs, "forget", lambda _: steps.append("cold"))
    with pytest.raises(mc.SolverError):
        solve(1.5)
    cold = {name for before, name in pairwise(steps) if before == "cold"}
    assert cold == {"interior", "presolved", "plain", "central"}


@pytest.mark.parametrize(("total", "error"), [(2.001, mc.InfeasibleError), (2, mc.SolverError)])
def test_when_every_algorithm_fails_infeasibility_is_measured(monkeypatch, total, error):
    verdicts(monkeypatch, **dict.fromkeys(ALGORITHMS, "Unknown"))
    with pytest.raises(error):
        solve(total)


def test_interior_point_gives_way_when_it_runs_out_of_iterations(monkeypatch, caplog):
    caplog.set_level("INFO")
    monkeypatch.setattr("mcmot_lib.lp.highs.INTERIOR_ITERATIONS", 1)
    assert solve(1.5, "central") == pytest.approx((3.5, 3))
    assert "central: Iteration limit reached" in caplog.text


def test_new_costs_start_from_the_earlier_optimum_that_they_make_cheapest():
    program, random = Program("transport"), np.random.default_rng(0)
    plan = program.variables("plan", (8, 8))
    program.constrain("supply", [(1, plan)], "==", np.ones((8, 1)))
    program.constrain("demand", [(1, plan)], "==", np.ones((1, 8)))
    solver, costs = Solver(program), random.random((3, 64))

    def least_and_pivots(cost):
        return solver.minimise(cost).value, solver.highs._highs.getInfo().simplex_iteration_count

    assert all(least_and_pivots(cost)[1] > 0 for cost in costs)
    program.constrain("slack", [(1, plan[0, :2])], "<=", 2)
    for cost in costs[[1, 0, 2]]:
        table = cost.reshape(8, 8)
        assert least_and_pivots(cost) == (pytest.approx(table[assignment(table)].sum()), 0)
