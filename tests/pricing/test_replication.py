"""Multipliers are not unique, so these test what a hedge does and not what it holds."""

import re
from dataclasses import replace

import numpy as np
import pytest

import mcmot_lib as mc
from mcmot_lib.examples import digital_market, toy_market, toy_payoff
from mcmot_lib.pricing import replication
from tests.support.markets import (
    SHAPES,
    around,
    random_basket,
    random_market,
    random_payoff,
    rescaled,
)

pytestmark = pytest.mark.parametrize("method", ["mot", "mccormick"])


def settle(positions, market):
    """What the rows of a table of positions pay on each path, read as a trader would."""
    grids = np.meshgrid(*(marginal.points for marginal in market.axes), indexing="ij")
    names = [(asset, maturity) for asset in market.assets for maturity in market.maturities]
    prices, value = dict(zip(names, grids, strict=True)), np.zeros(market.shape)
    for row in positions.itertuples():
        gain = 1.0 if row.instrument == "cash" else prices[row.asset, row.maturity] - row.strike
        for asset, maturity, price in re.findall(r"(\w+)\((.+?)\) = ([^;]+)", row.node):
            gain = gain * np.isclose(prices[asset, maturity], float(price), rtol=1e-10, atol=0)
        value += row.quantity * (np.maximum(gain, 0) if row.instrument == "call" else gain)
    return value


def assert_hedged(market, payoff, method, a_plan=None, capacity=None, route="auto"):
    bounds = mc.price_bounds(market, payoff, method, capacity=capacity, route=route)
    values = market.evaluate(payoff)
    noise = 1e-7 * np.ptp(values)
    for side, sign in (("lower", -1), ("upper", 1)):
        hedge, bound = bounds.hedge(side), getattr(bounds, side)
        traded = settle(hedge.positions(), market)
        assert traded + hedge.untraded == pytest.approx(hedge.terminal_value(), abs=noise)
        assert (sign * (traded + hedge.untraded - values)).min() > -noise
        assert hedge.cost == pytest.approx(bound, abs=noise)
        plan = bounds.plan(side) if a_plan is None else a_plan
        assert (plan * traded).sum() == pytest.approx(bound, abs=noise)
        assert sign * (plan * hedge.untraded).sum() < noise
        assert method == "mccormick" or capacity or not hedge.untraded.any()


@pytest.mark.parametrize("capped", [False, True])
@pytest.mark.parametrize("make_payoff", [random_payoff, random_basket])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_hedge_covers_every_path_and_costs_its_bound(method, shape, make_payoff, capped):
    market, independent = random_market(4, shape)
    capacity = around(independent, "implied") if capped else None
    assert_hedged(market, make_payoff(4, market), method, independent, capacity)


@pytest.mark.parametrize("make_payoff", [random_payoff, random_basket])
@pytest.mark.parametrize("route", ["steps", "definition"])
def test_other_routes_give_hedges_too(method, make_payoff, route):
    market, independent = random_market(0, ((5, 6), (4, 6)))
    assert_hedged(market, make_payoff(0, market), method, independent, route=route)


@pytest.mark.parametrize("x", [[2, 3], [1, 1], [1, 3]])
def test_a_digital_is_covered_even_on_paths_that_no_martingale_takes(method, x):
    assert_hedged(digital_market(), mc.Digital({"X": x, "Y": [3, 3]}, 10_000), method)


@pytest.mark.parametrize("factor", [1e-4, 1e6])
def test_a_hedge_does_not_depend_on_the_unit(method, factor):
    assert_hedged(rescaled(toy_market(), factor), toy_payoff, method)


def test_wrong_multipliers_are_not_passed_off_as_a_hedge(method, monkeypatch):
    right = replication._assemble
    monkeypatch.setattr(replication, "_assemble", lambda *a: replace(right(*a), deltas={}))
    with pytest.raises(mc.SolverError, match="not a hedge"):
        mc.price_bounds(toy_market(), toy_payoff, method).hedge("upper")


def test_a_hedge_holds_no_dust(method):
    market, _ = random_market(2, ((7, 9), (6, 8)))
    bounds = mc.price_bounds(market, random_basket(2, market), method)
    for side in ("lower", "upper"):
        assert bounds.hedge(side).positions()["quantity"].abs().min() > 1e-9


@pytest.mark.parametrize("route", ["paths", "steps", "definition"])
def test_the_stock_position_allows_for_a_cash_dividend(method, route):
    """Net of the dividend of 10, the only martingale stays where it is."""
    x = [mc.Marginal([80, 120], [0.5, 0.5]), mc.Marginal([70, 110], [0.5, 0.5])]
    market = mc.Market({"X": x}, dividends={"X": [0, 10]})
    bounds = mc.price_bounds(market, "abs(X2 - X1)", method, route=route)
    assert (bounds.lower, bounds.upper) == pytest.approx((10, 10))
    assert_hedged(market, "abs(X2 - X1)", method, route=route)


def test_a_hedge_that_covers_but_costs_more_than_the_bound_is_refused(method, monkeypatch):
    strip = replication._strip

    def with_spare_cash(*arguments):
        bond, held = strip(*arguments)
        return bond + 1, held

    monkeypatch.setattr(replication, "_strip", with_spare_cash)
    with pytest.raises(mc.SolverError, match="not a hedge"):
        mc.price_bounds(toy_market(), toy_payoff, method).hedge("upper")
