"""Payoffs as people write them, and two mistakes that NumPy would hide."""

import numpy as np
import pytest

import mcmot_lib as mc
from mcmot_lib.examples import digital_market, toy_market, toy_payoff
from tests.support.markets import THREE_DATES, random_market

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("written", "spelt_out"),
    [
        (lambda x, y: np.mean(x, axis=0), lambda x, y: (x[0] + x[1] + x[2]) / 3),
        (lambda x, y: np.max(y, axis=0), lambda x, y: np.maximum(np.maximum(y[0], y[1]), y[2])),
        (
            lambda x, y: (np.diff(x, axis=0) * np.diff(y, axis=0)).sum(axis=0),
            lambda x, y: (x[1] - x[0]) * (y[1] - y[0]) + (x[2] - x[1]) * (y[2] - y[1]),
        ),
        ("log(X3 / X1) + sqrt(Y2) * exp(0)", lambda x, y: np.log(x[2] / x[0]) + y[1] ** 0.5),
    ],
)
def test_reductions_over_dates_and_formulas_have_their_plain_meaning(written, spelt_out):
    market, _ = random_market(0, THREE_DATES)
    assert market.evaluate(written) == pytest.approx(market.evaluate(spelt_out))


def test_a_formula_is_priced_like_its_function():
    bounds = mc.price_bounds(toy_market(), "max((X2 - X1)**2, (Y2 - Y1)**2)")
    assert (bounds.lower, bounds.upper) == pytest.approx((21.5, 24.4))


def test_todays_price_is_used_where_it_is_known_and_asked_for_where_not():
    toy = toy_market()
    market = mc.Market({asset: toy[asset] for asset in toy.assets}, spots={"X": 8})
    assert mc.price_bounds(market, "X2 / X0").upper == pytest.approx(10 / 8)
    with pytest.raises(mc.InputError, match="Y0, but today's price is not known"):
        market.evaluate("Y2 / Y0")


@pytest.mark.parametrize(
    ("payoff", "advice"),
    [
        (lambda x, y: (x[1] > 10) + (y[1] > 20), "reads as 'or'"),
        (lambda x, y: 5 * np.add(np.abs(x[1]) > 10, y[0] > 16), "reads as 'or'"),
        (lambda x, y: np.maximum(x[1] - np.array([5, 10, 15]), 0), "one strike at a time"),
        (lambda x, y: y[1] - np.max(x[1]), "mixes paths"),
    ],
)
def test_a_mistake_that_gives_a_number_gets_a_warning(payoff, advice):
    with pytest.warns(UserWarning, match=advice):
        mc.price_bounds(toy_market(), payoff)


@pytest.mark.parametrize(
    "payoff",
    [
        toy_payoff,
        lambda x, y: ~(x[1] > 10) & (y[1] > 2),
        lambda x, y: (x[1] > 2) | (y[1] > 2),
        lambda x, y: (x[1] > 2) + (x[1] < 2),
        lambda x, y: 1.0 * (x[1] > 2) + 1.0 * (y[1] > 2),
        lambda x, y: sum(np.maximum(x[1] - strike, 0) for strike in (5, 10, 15)),
        lambda x, y: np.where(x[0] > 2, np.log1p(y[1]), 0),
    ],
)
@pytest.mark.parametrize("market", [toy_market(), digital_market()], ids=str)
def test_a_sound_payoff_raises_no_alarm(market, payoff, recwarn):
    market.evaluate(payoff)
    assert not recwarn.list
