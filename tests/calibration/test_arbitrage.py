import numpy as np
import pandas as pd
import pytest

from mcmot_lib.calibration import Filters, calibrate, report
from mcmot_lib.market.marginal import Marginal
from tests.support.quotes import FAR, KNOWN, NEAR, chain, contract, repriced


def fit_near(quotes, options="otm"):
    return calibrate(quotes, [NEAR], forwards=[100], discounts=[1], filters=Filters(options))


def test_a_planted_butterfly_is_named_with_its_legs_and_its_profit():
    # The calls at 100 and 105 are asked at 2.05 and 0.55, so the one between is worth 1.3 at most.
    result = fit_near(repriced(chain(), NEAR, "call", 102.5, 1.5, 1.6))
    assert not result.consistent
    (butterfly,) = result.arbitrages
    assert (butterfly.kind, butterfly.maturity, butterfly.strike) == ("butterfly", NEAR, 102.5)
    assert butterfly.profit == pytest.approx(0.2)
    assert [leg.strike for leg in butterfly.legs] == [102.5, 100, 105]
    assert [leg.quantity for leg in butterfly.legs] == pytest.approx([-1, 0.5, 0.5])
    assert result.misses[["strike", "miss"]].to_numpy() == pytest.approx(np.array([[102.5, -0.2]]))
    assert result.objective - result.lowest_objective == pytest.approx(2 * 0.2 / 100)


def test_a_planted_calendar_spread_is_named():
    narrow = Marginal([95, 100, 105], [0.25, 0.5, 0.25])
    result = calibrate(chain({NEAR: KNOWN[NEAR], FAR: narrow}))
    assert not result.consistent
    assert {arbitrage.kind for arbitrage in result.arbitrages} == {"calendar spread"}
    best = result.arbitrages[0]
    assert [(leg.maturity, leg.strike) for leg in best.legs] == [(NEAR, 100), (FAR, 100)]
    assert best.profit == pytest.approx(1.95 - 1.3)
    assert f"sell 1 × {NEAR} 100 call\n    buy 1 × {FAR} 100 call" in report(result)


@pytest.mark.parametrize(
    ("kind", "quote", "profit"),
    [
        ("vertical spread", ("call", 130, 0.3, 0.4), 0.25),
        ("below intrinsic value", ("call", 70, 29.0, 29.5), 0.5),
        ("put-call parity", ("put", 100, 2.2, 2.3), 0.15),
    ],
)
def test_other_arbitrages_are_named(kind, quote, profit):
    best = fit_near(repriced(chain(), NEAR, *quote), "all").arbitrages[0]
    assert (best.kind, best.strike, best.profit) == (kind, quote[1], pytest.approx(profit))


def test_a_bid_that_equals_a_lower_strikes_ask_is_explained():
    quotes = repriced(chain().query("strike <= 120"), NEAR, "call", 120, 0.05, 0.1)
    result = fit_near(quotes)
    assert not result.consistent
    assert "No trade makes a sure profit" in report(result)


def test_the_program_and_the_search_for_trades_reach_the_same_verdict():
    verdicts = []
    for seed in range(16):
        random = np.random.default_rng(seed)
        wider = Marginal([90, 95, 100, 105, 110], [0.11, 0.2, 0.38, 0.2, 0.11])
        strikes = {day: np.sort(random.uniform(91, 109, 6)) for day in (NEAR, FAR)}
        quotes = chain({NEAR: KNOWN[NEAR], FAR: wider}, strikes, spread=0.03)
        quotes[["bid", "ask"]] += random.uniform(0, 0.05, (len(quotes), 1))
        result = calibrate(quotes, forwards=[100, 100], discounts=[1, 1])
        assert result.consistent == (not result.arbitrages)
        verdicts.append(result.consistent)
    assert set(verdicts) == {True, False}


def test_a_named_profit_is_what_its_legs_pay_at_the_quoted_prices():
    quotes = chain({NEAR: Marginal([80, 120], [0.5, 0.5]), FAR: KNOWN[FAR]}, discount=0.99)
    result = calibrate(quotes, discounts=[0.999, 0.99], filters=Filters("calls"))
    trades = [trade for trade in result.arbitrages if trade.kind == "calendar spread"]
    assert trades
    for trade in trades:
        rows = pd.concat(quotes[contract(quotes, g.maturity, g.type, g.strike)] for g in trade.legs)
        sizes = np.array([leg.quantity for leg in trade.legs])
        assert -sizes @ np.where(sizes > 0, rows["ask"], rows["bid"]) == pytest.approx(trade.profit)
