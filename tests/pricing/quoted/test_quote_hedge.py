"""A hedge from quotes, valued again from its table of positions."""

import numpy as np
import pytest

import mcmot_lib as mc
from tests.support.lognormal_chains import (
    MATURITIES,
    RATE,
    YEARS,
    lognormal_chain,
    lognormal_fit,
    lognormal_paths,
)

ASSETS, SIDES = ("ABC", "DEF"), {"lower": -1, "upper": 1}


def basket(x, y):
    return np.maximum((x[0] + x[1] + y[0] + y[1]) / 4 - 76, 0)


@pytest.fixture(scope="module")
def bounds():
    return mc.quote_bounds({asset: lognormal_fit(asset) for asset in ASSETS}, basket)


@pytest.mark.parametrize("side", SIDES)
def test_it_holds_listed_options_at_their_quotes_and_costs_the_bound(bounds, side):
    held = bounds.hedge(side).positions()
    assert [*held] == ["instrument", "asset", "maturity", "strike", "quantity", "price"]
    assert held["quantity"] @ held["price"] == pytest.approx(
        getattr(bounds, side) * np.exp(-RATE * YEARS[-1])
    )
    assert held.query("instrument != 'cash'")["quantity"].abs().min() > 1e-6
    for asset, options in held.query("instrument in ('call', 'put')").groupby("asset"):
        listed = lognormal_chain(asset).set_index(["type", "maturity", "strike"])
        quotes = listed.loc[
            [*zip(options.instrument, options.maturity, options.strike, strict=True)]
        ]
        # The seller of the payoff buys the upper hedge, and its buyer sells the lower.
        buying = SIDES[side] * options["quantity"] > 0
        assert options["price"].tolist() == pytest.approx(np.where(buying, quotes.ask, quotes.bid))


@pytest.mark.parametrize("side", SIDES)
def test_its_positions_end_with_its_value_and_cover_lognormal_paths(bounds, side):
    hedge, paths = bounds.hedge(side), lognormal_paths(ASSETS, 300)
    by_asset, growth = dict(zip(ASSETS, paths, strict=True)), np.exp(RATE * (YEARS[-1] - YEARS))
    value = np.zeros(300)
    for row in hedge.positions().itertuples():
        date = MATURITIES.index(row.maturity)
        if row.instrument == "cash":
            value += row.quantity * growth[date]
            continue
        gain = by_asset[row.asset][date] - row.strike
        pays = {"forward": gain, "call": gain.clip(0), "put": (-gain).clip(0)}[row.instrument]
        value += row.quantity * pays * growth[date]
    for units, (first, last) in zip(hedge.stocks(*(p[0] for p in paths)), paths, strict=True):
        value += units * (last - first * growth[0])
    assert hedge.value(*paths) == pytest.approx(value, abs=1e-3)
    shortfall = np.maximum(SIDES[side] * (basket(*paths) - value), 0)
    assert shortfall.mean() < 0.005 * bounds.width


def test_with_no_interest_cash_is_still_due_on_the_day_of_payment():
    bounds = mc.quote_bounds({"ABC": lognormal_fit("ABC", 0.0)}, "5 + abs(X2 - 104)")
    held = bounds.hedge("upper").positions().set_index("instrument")
    assert held.loc["cash", "maturity"] == MATURITIES[1]


def test_american_options_are_dealt_at_their_real_quotes():
    chain = lognormal_chain("ABC")
    fit = mc.calibrate(chain, MATURITIES, rate=RATE, american=True)
    bounds = mc.quote_bounds({"ABC": fit}, "max(95 - X2, 0)")
    held = bounds.hedge("upper").positions()
    assert held["quantity"] @ held["price"] == pytest.approx(bounds.upper * bounds.discount)
    assert "early exercise" in set(held["instrument"])
    for price in held.query("instrument == 'put'")["price"]:
        assert np.abs(chain[["bid", "ask"]] - price).min(axis=None) < 1e-9


def test_paths_of_the_wrong_shape_are_refused(bounds):
    with pytest.raises(mc.InputError, match="a row for each of 2 dates"):
        bounds.hedge("upper").value(np.ones((3, 5)), np.ones((3, 5)))
    with pytest.raises(mc.InputError, match="for each of ABC, DEF"):
        bounds.hedge("upper").value(np.ones((2, 5)))
