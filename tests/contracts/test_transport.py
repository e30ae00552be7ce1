"""The small transport problems, and the import of POT."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import mcmot_lib as mc
from mcmot_lib.contracts import causal
from mcmot_lib.contracts.transport import least_cost, network_simplex
from mcmot_lib.examples import toy_market, toy_payoff
from mcmot_lib.lp import clock

P, Q = np.array([0.25, 0.75]), np.array([0.5, 0.5])
COSTS = np.array([[0.0, 4], [2, 1]])


@pytest.mark.parametrize("constant", [0, -1e6])
def test_the_cheapest_coupling_fills_the_diagonal(constant):
    """It puts 1/4 on the cost 0, 1/2 on the cost 1, and the last 1/4 on the cost 2."""
    assert least_cost(network_simplex(), P, Q, COSTS + constant) - constant == pytest.approx(1)


@pytest.mark.parametrize("penalty", [1e9, 1e13, 1e17])
@pytest.mark.parametrize("seed", range(10))
def test_a_huge_cost_that_can_be_avoided_acts_as_a_ban(seed, penalty):
    """With equal masses, some cheapest coupling is a permutation, which SciPy finds."""
    rng = np.random.default_rng(seed)
    masses = np.full(7, 1 / 7)
    costs = rng.random((7, 7))
    banned = (rng.random((7, 7)) < 0.4) & ~np.eye(7, dtype=bool)
    cheapest = linear_sum_assignment(np.where(banned, np.inf, costs))

    found = least_cost(network_simplex(), masses, masses, costs + penalty * banned)
    assert found == pytest.approx(costs[cheapest].mean(), abs=1e-9)


def test_a_huge_cost_on_a_light_atom_is_still_paid():
    light = np.array([1e-12, 1 - 1e-12])
    costs = np.array([[1e12, 1e12], [0, 2]])
    assert least_cost(network_simplex(), light, Q, costs) == pytest.approx(2, abs=1e-3)


def test_a_wrong_answer_from_the_solver_is_refused():
    def independent(p, q, *arguments, **options):
        _, log = network_simplex()(p, q, *arguments, **options)
        return np.outer(p, q), log

    with pytest.raises(mc.SolverError, match="not proved"):
        least_cost(independent, P, Q, COSTS)


def test_without_pot_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "ot", None)
    with pytest.raises(mc.InputError, match="needs the package POT.*pip install pot"):
        mc.causal_bounds(toy_market(), toy_payoff)


def test_the_time_of_the_import_does_not_count(monkeypatch):
    monotonic = clock.time.monotonic

    def slow_import():
        monkeypatch.setattr(clock.time, "monotonic", lambda: monotonic() + 1000)
        return network_simplex()

    monkeypatch.setattr(causal, "network_simplex", slow_import)
    monkeypatch.setattr(
        clock.Clock, "of", lambda limit: clock.Clock(limit, start=clock.time.monotonic())
    )
    found = mc.causal_bounds(toy_market(), "X2", time_limit=500)
    assert found.lower == pytest.approx(10)


PROGRAM = """
import os, sys
import mcmot_lib as mc
from mcmot_lib.examples import toy_market, toy_payoff

first = mc.causal_bounds(toy_market(), toy_payoff)
assert not any(name.startswith("POT_") for name in os.environ)
print("solved")
import ot
assert mc.causal_bounds(toy_market(), toy_payoff).lower == first.lower
"""


def test_pot_loads_no_other_library_for_us_but_still_does_for_the_user(tmp_path):
    (tmp_path / "torch.py").write_text("print('torch was asked for')\nraise ImportError")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    run = subprocess.run(
        [sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert run.stdout.splitlines()[:2] == ["solved", "torch was asked for"]
