import math

import numpy as np
import pulp
import pytest

import mcmot_lib as mc
from mcmot_lib.examples import three_date_market, three_date_payoff, toy_market, toy_payoff
from mcmot_lib.pricing import Pricer
from tests.support.definition import literal_bounds, martingale_breach
from tests.support.markets import (
    SHAPES,
    THREE_DATES,
    TWO_DATES,
    around,
    random_basket,
    random_market,
    random_payoff,
    rescaled,
)

LINEAR = ["mot", "mccormick"]


def interval(*args, **options):
    bounds = mc.price_bounds(*args, **options)
    return bounds.lower, bounds.upper


def uniform(*points):
    return mc.Marginal(points, np.full(len(points), 1 / len(points)))


@pytest.mark.parametrize(
    ("method", "lower"), [("mot", 20.933333), ("mccormick", 21.5), ("rlt", 21.644444)]
)
def test_the_toy_gives_the_papers_bounds(method, lower):
    assert interval(toy_market(), toy_payoff, method) == pytest.approx((lower, 24.4), abs=1e-6)


def test_the_market_of_ansari_and_others_gives_their_bounds():
    first = uniform(8, 10, 12)
    market = mc.Market(
        {"X": [first, uniform(7, 9, 11, 13)], "Y": [first, uniform(4, 7, 10, 13, 16)]}
    )

    def worst_of(x, y):
        return np.maximum(10 - np.minimum(np.minimum(*x), np.minimum(*y)), 0)

    assert interval(market, mc.Basket(10), "mot") == pytest.approx((0.25, 1.011111), abs=1e-6)
    assert interval(market, worst_of, "mot") == pytest.approx((1.961111, 3.216667), abs=1e-6)


@pytest.mark.parametrize(("method", "upper"), [("mot", 1 / 4), ("mccormick", 1 / 8)])
def test_definition_5_1_is_followed_as_printed_on_three_dates(method, upper):
    assert interval(three_date_market(), three_date_payoff, method) == pytest.approx(
        (0, upper), abs=1e-9
    )


@pytest.mark.parametrize("make_payoff", [random_payoff, random_basket])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(3))
def test_the_bounds_equal_the_literal_definition_and_are_nested(seed, shape, make_payoff):
    market, independent = random_market(seed, shape)
    payoff = make_payoff(seed, market)
    values = market.evaluate(payoff)
    mot, mccormick = (interval(market, payoff, method) for method in LINEAR)
    assert mot == pytest.approx(literal_bounds(market, values, "mot"), abs=1e-7)
    assert mccormick == pytest.approx(literal_bounds(market, values, "mccormick"), abs=1e-7)
    nested = [mot[0], mccormick[0], (independent * values).sum(), mccormick[1], mot[1]]
    assert np.diff(nested).min() > -1e-9


@pytest.mark.parametrize("envelopes", ["natural", "implied"])
@pytest.mark.parametrize("shape", [TWO_DATES, THREE_DATES])
@pytest.mark.parametrize("seed", range(2))
def test_bounds_within_a_capacity_equal_the_literal_definition(seed, shape, envelopes):
    market, independent = random_market(seed, shape)
    payoff, capacity = random_payoff(seed, market), around(independent, envelopes)
    for method in LINEAR:
        expected = literal_bounds(market, market.evaluate(payoff), method, capacity)
        assert interval(market, payoff, method, capacity=capacity) == pytest.approx(
            expected, abs=1e-7
        )
        assert expected[1] < interval(market, payoff, method)[1] - 1e-3


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", LINEAR)
def test_each_plan_is_a_martingale_that_attains_its_bound(method, shape):
    market, _ = random_market(5, shape)
    payoff = random_payoff(5, market)
    bounds = mc.price_bounds(market, payoff, method)
    for side in ("lower", "upper"):
        plan = bounds.plan(side)
        assert martingale_breach(market, plan) < 1e-8
        assert (plan * market.evaluate(payoff)).sum() == pytest.approx(
            getattr(bounds, side), abs=1e-8
        )


@pytest.mark.parametrize("shape", [TWO_DATES, THREE_DATES])
@pytest.mark.parametrize("seed", range(3))
def test_swapping_the_assets_changes_nothing(seed, shape):
    market, _ = random_market(seed, shape)
    swapped = mc.Market({"Y": market["Y"], "X": market["X"]})
    basket = random_basket(seed, market)
    assert interval(swapped, basket) == pytest.approx(interval(market, basket), abs=1e-8)


@pytest.mark.parametrize("factor", [1e-4, 1e6])
@pytest.mark.parametrize("method", [*LINEAR, "rlt", "bicausal"])
def test_the_unit_of_price_does_not_matter(method, factor):
    market, _ = random_market(1)
    basket = random_basket(1, market)
    scaled = interval(
        rescaled(market, factor), mc.Basket(factor * basket.strike, basket.weights), method
    )
    assert np.divide(scaled, factor) == pytest.approx(interval(market, basket, method), rel=1e-6)


def test_a_large_constant_does_not_hide_the_interval():
    found = interval(toy_market(), lambda x, y: 1e9 + toy_payoff(x, y))
    assert np.subtract(found, 1e9) == pytest.approx((21.5, 24.4), abs=1e-5)


@pytest.mark.parametrize("method", [*LINEAR, "rlt", "bicausal"])
def test_a_constant_or_a_certain_market_has_one_price_and_the_ratio_one(method):
    certain = mc.Market({"X": [uniform(10), uniform(11)], "Y": [uniform(20), uniform(19)]})
    for market, payoff, price in ((toy_market(), lambda x, y: 3, 3), (certain, mc.Basket(14), 1)):
        row = mc.compare(market, payoff, [method]).loc[method]
        assert row.tolist() == pytest.approx([price, price, 0, 1], abs=1e-7)


def test_prices_centred_on_zero_need_no_forward():
    market = mc.Market({"X": [uniform(-1, 1), uniform(-2, 2)]})
    assert interval(market, lambda x: abs(x[1] - x[0])) == pytest.approx((1.5, 1.5))


@pytest.mark.parametrize("capacity", [mc.Capacity(upper=0.01), mc.Capacity(lower=0.02)])
@pytest.mark.parametrize("method", [*LINEAR, "rlt", "bicausal", "sdp"])
def test_a_capacity_that_leaves_no_plan_is_infeasible(method, capacity):
    with pytest.raises(mc.InfeasibleError, match="capacity"):
        mc.price_bounds(toy_market(), toy_payoff, method, capacity=capacity)


def test_one_pricer_gives_what_fresh_ones_do_in_any_order():
    market, _ = random_market(2)
    pricer = Pricer(market)
    for seed, method in enumerate(["mccormick", "mot", "rlt", "mccormick", "rlt", "mot"]):
        payoff = random_payoff(seed, market)
        found = pricer.bounds(payoff, method)
        assert (found.lower, found.upper) == pytest.approx(
            interval(market, payoff, method), abs=1e-7
        )


@pytest.mark.parametrize("solver", [pulp.HiGHS(msg=False), *pulp.listSolvers(onlyAvailable=True)])
def test_any_solver_that_pulp_has_gives_the_toy_bounds(solver):
    assert interval(toy_market(), toy_payoff, solver=solver) == pytest.approx(
        (21.5, 24.4), abs=1e-6
    )


def test_a_time_limit_that_runs_out_is_an_error_and_not_a_number():
    market, _ = random_market(0, ((12, 12), (12, 12)))
    with pytest.raises(mc.SolverError, match="time limit"):
        mc.price_bounds(market, random_payoff(0, market), time_limit=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "simplex"}, "Unknown method 'simplex'"),
        ({"solver": "abacus"}, "no working solver 'abacus'"),
        ({"time_limit": -1}, "time_limit must be positive"),
        ({"time_limit": math.nan}, "time_limit must be finite"),
        ({"exact": True}, "is for the method 'bicausal'"),
        ({"method": "bicausal", "gap": -1}, "gap must not be negative"),
        ({"capacity": 0.01}, "must be a Capacity"),
        ({"capacity": mc.Capacity(upper=np.ones((3, 3)))}, r"a plan has shape \(3, 3, 3, 3\)"),
        ({"market": {}}, "must be a Market"),
        ({"market": three_date_market(), "method": "rlt"}, "two assets and two dates"),
        ({"payoff": 5}, "A payoff is a function"),
        ({"payoff": lambda x, y: max(x[1], y[1])}, "np.maximum"),
        ({"payoff": lambda x, y: x[2]}, r"x\[0\] to x\[1\]"),
        ({"payoff": lambda x, y: 1 / x[1]}, "not finite"),
        ({"payoff": mc.Basket(1, {"X": [1, 1], "Z": [1, 1]})}, "assets are X, Y"),
        ({"payoff": mc.Basket(1, {"X": [1], "Y": [1]})}, "has 2 dates"),
        ({"payoff": mc.Basket(1, {"X": [1e308] * 2, "Y": [1, 1]})}, "not finite"),
        ({"payoff": mc.Digital({"X": [9, 7], "Y": [16, 14]})}, "X at 7 on date 2"),
        ({"payoff": mc.Digital(lambda x, y: x[0])}, "must return booleans"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, cause):
    with pytest.raises(mc.InputError, match=cause):
        mc.price_bounds(**{"market": toy_market(), "payoff": toy_payoff, **options})
