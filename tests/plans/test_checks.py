import numpy as np
import pytest

import mcmot_lib as mc
from mcmot_lib.methods import MCCORMICK
from mcmot_lib.plans.causality import Causality, relaxed_equations
from mcmot_lib.plans.checks import breaches, causality_gap, require_none
from mcmot_lib.plans.cost import Cost, Known
from mcmot_lib.plans.plan import Plan
from tests.support.definition import causality_breach
from tests.support.markets import SHAPES, random_market, random_payoff


def first_fault(*arguments):
    try:
        return require_none(breaches(*arguments))
    except mc.SolverError as error:
        return str(error)


def fault(market, plan, capacity=None):
    equations = relaxed_equations(market, MCCORMICK)
    return first_fault(Plan.from_array(plan), market, capacity or mc.Capacity(), equations)


@pytest.mark.parametrize("shape", SHAPES)
def test_each_condition_is_checked(shape):
    market, good = random_market(0, shape)
    unrelated = np.ones(market.shape)
    for axis in range(len(market.axes)):
        unrelated = unrelated * market.masses(axis)
    foreseeing = mc.price_bounds(market, random_payoff(0, market), "mot").plan("upper")
    assert fault(market, good) is None
    assert "a marginal" in fault(market, good * (1 + 1e-5))
    assert "martingale" in fault(market, unrelated)
    assert "capacity" in fault(market, good, mc.Capacity(upper=good.max() - 1e-6))
    assert "envelope" in fault(market, foreseeing)
    assert "non-negativity" in fault(market, 50 * good - 49 * foreseeing)
    assert fault(market, good * np.nan)
    assert causality_gap(market, good) < 1e-15
    assert causality_gap(market, foreseeing) == pytest.approx(causality_breach(market, foreseeing))


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_drift_either_way_is_found(sign):
    """One node drifts by 1.4e-7, and the other two by half as much the other way."""
    market = mc.Market(
        {"X": [mc.Marginal([9, 10, 11], [1 / 3] * 3), mc.Marginal([0, 20], [0.5] * 2)]}
    )
    plan = np.array([[11, 9], [10, 10], [9, 11]]) / 60
    shift = sign * 0.7e-7 * 11 / 20 * np.outer([2, -1, -1], [-1, 1])
    assert fault(market, plan + shift / 2) is None
    assert "martingale" in fault(market, plan + shift)


def test_a_floor_is_checked_as_a_cap_is():
    market, good = random_market(0, SHAPES[0])
    assert fault(market, good, mc.Capacity(lower=good)) is None
    floor = np.where(good == good.max(), good + 1e-6, 0)
    assert "capacity" in fault(market, good, mc.Capacity(lower=floor))


@pytest.mark.parametrize(("offset", "inside"), [(-1.1, False), (0, True), (1.1, False)])
def test_both_ends_of_a_given_range_are_checked(offset, inside):
    market, good = random_market(0, SHAPES[0])
    values = market.evaluate(random_payoff(0, market))
    centre = (good * values).sum() + offset
    known = Known("the view", Cost.of_values(values), centre - 1, centre + 1)
    found = first_fault(Plan.from_array(good), market, mc.Capacity(), [], [known])
    assert (found is None) == inside


def test_an_envelope_is_checked_on_both_sides():
    """So it cannot matter which product is written on the left."""
    market, good = random_market(0, SHAPES[0])
    foreseeing = mc.price_bounds(market, random_payoff(0, market), "mot").plan("upper")
    plans = [Plan.from_array(good + w * (foreseeing - good)) for w in np.linspace(0, 1, 101)]
    equations = relaxed_equations(market, MCCORMICK)
    exchanged = [Causality(*each[2:], *each[:2]) for each in equations]
    passed, again = (
        [first_fault(plan, market, mc.Capacity(), each) is None for plan in plans]
        for each in (equations, exchanged)
    )
    assert passed == again
    assert (passed[0], passed[-1]) == (True, False)
