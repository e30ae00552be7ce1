"""Every bound is proved by its multipliers, even on markets that strain the solver."""

import re

import numpy as np
import pytest

import mcmot_lib as mc
from mcmot_lib.examples import toy_market, toy_payoff
from mcmot_lib.lp.clock import Clock
from mcmot_lib.lp.progress import Progress
from mcmot_lib.models.paths import PathModel
from mcmot_lib.models.rlt import RltModel
from mcmot_lib.models.steps import StepModel
from mcmot_lib.pricing import relaxations
from tests.support.definition import literal_bounds, martingale_breach
from tests.support.markets import random_market, random_payoff

LINEAR = ("mot", "mccormick", "rlt", "bicausal")


@pytest.mark.parametrize("method", LINEAR)
def test_a_feasible_but_worse_plan_is_caught(route, method, monkeypatch):
    """Each solve gives the right multipliers, but claims that the dearest plan is the cheapest."""
    for kind in (PathModel, StepModel, RltModel):

        def wrong(self, cost, algorithm=None, right=kind.minimise):
            dearest = right(self, cost.signed(-1), algorithm)
            right(self, cost, algorithm)
            return dearest._replace(value=cost.expected(dearest.plan))

        if "minimise" in vars(kind):
            monkeypatch.setattr(kind, "minimise", wrong)
    with pytest.raises(mc.SolverError, match="room for a plan that is better"):
        mc.price_bounds(toy_market(), toy_payoff, method)


@pytest.mark.parametrize("method", LINEAR)
@pytest.mark.parametrize("apart", [1e-2, 1e-5, 1e-6, 1e-9, 1e-12])
def test_two_atoms_that_nearly_meet_give_the_true_bounds(route, method, apart):
    x = [mc.Marginal([19, 21], [0.5, 0.5]), mc.Marginal([17, 20, 22], [0.3, 0.25, 0.45])]
    y = [
        mc.Marginal([18, 22], [0.5, 0.5]),
        mc.Marginal([18, 22 - apart, 22 + apart], [0.5, 0.25, 0.25]),
    ]
    bounds = mc.price_bounds(mc.Market({"X": x, "Y": y}), "(X1 > 20) * (Y2 > Y1)", method)
    assert (bounds.lower, bounds.upper) == pytest.approx((0, 0.25), abs=1e-6)


@pytest.mark.parametrize("method", [*LINEAR, "sdp"])
def test_a_market_that_hardly_moves_is_not_called_infeasible(route, method):
    spot = mc.Marginal([100], [1])
    x, y = mc.Marginal([100 - 1e-6, 100 + 2e-6], [2 / 3, 1 / 3]), mc.Marginal([90, 110], [0.5, 0.5])
    bounds = mc.price_bounds(mc.Market({"X": [spot, x], "Y": [spot, y]}), "max(X2 - Y2, 0)", method)
    assert (bounds.lower, bounds.upper) == pytest.approx((5, 5), abs=1e-5)


def twin_atoms(early, late, size):
    points = np.append(late.points[1:], late.points[0] * np.array([1 - size, 1 + size]))
    return [early, mc.Marginal(points, np.append(late.masses[1:], [late.masses[0] / 2] * 2))]


def twin_marginals(early, _, size):
    points = np.outer(early.points, [1 - size, 1 + size]).ravel()
    return [early, mc.Marginal(points, early.masses.repeat(2) / 2)]


def tiny_masses(early, late, size):
    points = np.append(late.points, late.mean * np.array([0.1, 1.9]))
    return [early, mc.Marginal(points, np.append(late.masses * (1 - 2 * size), [size, size]))]


@pytest.mark.parametrize("strain", [twin_atoms, twin_marginals, tiny_masses])
@pytest.mark.parametrize(("seed", "size"), list(enumerate([1e-4, 1e-6, 1e-7, 1e-8, 1e-10])))
def test_a_strained_market_is_priced_as_the_plain_one_near_it(route, strain, seed, size):
    base, _ = random_market(seed)
    market = mc.Market({"X": strain(*base["X"], size), "Y": base["Y"]})
    limit = mc.Market({"X": strain(*base["X"], 0.0), "Y": base["Y"]})
    payoff = "abs(X2 / X1 - Y2 / Y1)"
    for method in ("mot", "mccormick"):
        bounds = mc.price_bounds(market, payoff, method)
        assert martingale_breach(market, bounds.plan("lower")) < 1e-7
        # Splitting an atom changes McCormick's boxes, but MOT's bounds are continuous.
        least, most = literal_bounds(limit, limit.evaluate(payoff), "mot")
        assert least - 30 * size - 1e-6 <= bounds.lower <= bounds.upper <= most + 30 * size + 1e-6
        if method == "mot":
            assert bounds.width == pytest.approx(most - least, abs=60 * size + 1e-6)


@pytest.mark.parametrize("checks", [2, 6, 12, 20, 30, 45, 60])
def test_what_is_proved_when_time_runs_out_holds_the_true_interval(route, checks, monkeypatch):
    market, _ = random_market(0, ((5, 6), (5, 6)))
    payoff, left = random_payoff(0, market), iter(range(checks, -(10**6), -1))
    mot, truth = (mc.price_bounds(market, payoff, method) for method in ("mot", "mccormick"))
    monkeypatch.setattr(Clock, "left", lambda self: next(left) if self.limit == 1e3 else 1e3)
    try:
        proved = mc.price_bounds(market, payoff, time_limit=1e3)
    except mc.SolverError as error:
        proved = error.bounds
    if proved is not None:
        assert proved.lower <= truth.lower + 1e-7
        assert proved.upper >= truth.upper - 1e-7
    assert proved is not None or checks < 12


def test_once_mot_is_solved_what_is_reported_is_no_wider(route, monkeypatch):
    def expire(self, equations):
        if equations:
            monkeypatch.setattr(Clock, "left", lambda _: 0)

    monkeypatch.setattr("mcmot_lib.models.base.Model.relax_causality", expire)
    with pytest.raises(mc.SolverError, match="time limit") as caught:
        mc.price_bounds(toy_market(), toy_payoff, time_limit=100)
    assert caught.value.bounds == pytest.approx((314 / 15, 24.4))


def test_a_solve_reports_what_it_has_proved_and_its_gap(monkeypatch):
    monkeypatch.setattr(relaxations, "ALWAYS_STEPS_FROM", 0)
    market, _ = random_market(0, ((5, 6), (4, 6)))
    payoff, said = random_payoff(0, market), []
    monkeypatch.setattr(Progress, "report", lambda _, text: said.append(text))
    lower = mc.price_bounds(market, payoff, "mot").lower
    found = [re.fullmatch(r"at least (\S+), gap (\S+)", text) for text in said]
    proved, gaps = np.array([match.groups() for match in found if match], dtype=float).T
    assert proved.max() <= lower + 1e-5 * abs(lower)
    assert gaps[-1] < gaps[0]
