import numpy as np
import pandas as pd
import pytest

from mcmot_lib.calibration import Filters, calibrate
from mcmot_lib.errors import InputError
from mcmot_lib.quotes.american import tree_premiums
from tests.support.quotes import CASES

RATE_5 = CASES / "american_rate5.csv"


def cox_ross_rubinstein(sign, strike, rate, dividends, years, american, steps=300):
    """The textbook tree, for a stock at 100 with a volatility of 25%."""
    up = np.exp(0.25 * np.sqrt(years / steps))
    p = (np.exp((rate - dividends) * years / steps) - 1 / up) / (up - 1 / up)
    values = np.maximum(sign * (100 * up ** np.arange(-steps, steps + 1, 2.0) - strike), 0)
    for n in reversed(range(steps)):
        values = np.exp(-rate * years / steps) * (p * values[1:] + (1 - p) * values[:-1])
        if american:
            values = np.maximum(values, sign * (100 * up ** np.arange(-n, n + 1, 2.0) - strike))
    return values[0]


def test_the_premium_of_a_put_is_that_of_longstaff_and_schwartz():
    # Their table 1 has 4.478 American and 3.844 European, with 50 exercise dates.
    one = np.ones(1)
    premium = tree_premiums(-one, 40 * one, 0.2 * one, 36, 36 * np.exp(0.06), np.exp(-0.06))
    assert premium == pytest.approx([4.478 - 3.844], abs=0.015)


def test_without_a_rate_american_quotes_draw_a_warning_that_names_it():
    with pytest.warns(UserWarning, match="--rate"):
        assert not calibrate(RATE_5).quotes["premium"].any()
    with pytest.raises(InputError, match="--rate"):
        calibrate(RATE_5, american=True)


@pytest.mark.filterwarnings("error")
def test_with_a_rate_the_forwards_are_right_and_every_quote_is_met():
    fit = calibrate(RATE_5, rate=0.05, american=True, filters=Filters(options="all"))
    assert fit.forwards["discount"].tolist() == pytest.approx([0.97297, 0.94902], abs=5e-6)
    assert fit.forwards["forward"].tolist() == pytest.approx([102.78, 105.37], rel=3e-4)
    assert fit.consistent
    listed = pd.read_csv(RATE_5).sort_values(["expiry", "type", "strike"])
    assert (fit.quotes["ask"] + fit.quotes["premium"]).tolist() == pytest.approx(
        list(listed["ask"])
    )


@pytest.mark.parametrize("spot", [{}, {"underlying": 100}])
@pytest.mark.parametrize(("rate", "dividends"), [(0.05, 0), (0.05, 0.03), (0.01, 0.06)])
def test_what_is_left_is_the_european_price(rate, dividends, spot):
    rows = [
        (kind, strike, *(cox_ross_rubinstein(sign, strike, rate, dividends, 1, a) for a in (1, 0)))
        for kind, sign in (("call", 1), ("put", -1))
        for strike in range(50, 155, 5)
    ]
    table = pd.DataFrame(rows, columns=["type", "strike", "bid", "european"])
    quotes = table.assign(ask=table["bid"], date="2025-03-03", expiry="2026-03-03", **spot)
    fit = calibrate(quotes, rate=rate, american=True)
    assert fit.forwards["forward"].item() == pytest.approx(
        100 * np.exp(rate - dividends), rel=1.5e-3
    )
    assert fit.quotes["ask"].tolist() == pytest.approx(
        fit.quotes.merge(table, on=["type", "strike"])["european"].tolist(), abs=0.06
    )
