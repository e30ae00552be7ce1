import pandas as pd
import pytest

from mcmot_lib.calibration import Filters, calibrate, report
from mcmot_lib.calibration.doubts import doubts
from tests.support.quotes import CASES, FAR, KNOWN, TODAY, chain, contract, repriced

pytestmark = pytest.mark.filterwarnings("ignore:.*do not pin")

APRIL = "2025-04-25"
LEFTOVERS = pd.read_csv(CASES / "presplit_leftovers.csv")


@pytest.mark.parametrize("table", [LEFTOVERS, LEFTOVERS.drop(columns="lastTradeDate")])
def test_leftovers_from_before_a_split_are_set_aside_and_named(table):
    with pytest.warns(UserWarning, match=f"the {APRIL} calls struck at 200, 210"):
        fit = calibrate(table, date=TODAY)
    assert fit.outliers["strike"].tolist() == list(range(200, 400, 10))
    assert fit.forwards.loc[APRIL, "forward"] == pytest.approx(100.58, abs=0.005)
    assert 4.81 <= fit.prices.loc[contract(fit.prices, APRIL, "call", 100), "fitted"].item() <= 4.88
    assert fit.consistent
    assert "grossly wrong" in report(fit)


def test_the_last_trades_tell_which_forward_is_todays_when_leftovers_are_the_majority():
    today = chain({FAR: KNOWN[FAR]}, range(80, 125, 5)).assign(last_trade=TODAY)
    old = chain({FAR: KNOWN[FAR]}).assign(last_trade="2024-06-14")
    old[["strike", "bid", "ask"]] *= 4
    with pytest.warns(UserWarning, match="last traded by 2024-06-14"):
        fit = calibrate(pd.concat([today, old]))
    assert fit.forwards["forward"].item() == pytest.approx(KNOWN[FAR].mean)
    assert (fit.consistent, doubts(fit)) == (True, [])


@pytest.mark.parametrize(
    ("kind", "strike", "bid"),
    [("call", 102.5, 35), ("call", 125, 4), ("put", 100, 30), ("put", 70, 75), ("call", 110, 500)],
)
def test_one_gross_quote_goes_and_its_neighbours_stay(kind, strike, bid):
    with pytest.warns(UserWarning, match="grossly wrong"):
        fit = calibrate(repriced(chain(), FAR, kind, strike, bid, bid + 0.1))
    assert fit.outliers[["type", "strike"]].to_numpy().tolist() == [[kind, strike]]
    assert fit.consistent


@pytest.mark.filterwarnings("ignore:.*grossly wrong")
@pytest.mark.parametrize(("last_trade", "set_aside"), [(TODAY, 0), ("2024-11-01", 1)])
def test_a_smaller_arbitrage_is_fitted_unless_its_quote_is_stale(last_trade, set_aside):
    quotes = repriced(chain(), FAR, "call", 130, 0.9, 1.0).assign(last_trade=TODAY)
    quotes.loc[contract(quotes, FAR, "call", 130), "last_trade"] = last_trade
    fit = calibrate(quotes)
    assert (len(fit.outliers), len(fit.misses)) == (set_aside, 1 - set_aside)


def test_the_authors_preset_sets_no_outlier_aside():
    with pytest.warns(UserWarning, match="not reliable"):
        fit = calibrate(LEFTOVERS, date=TODAY, preset="authors", filters=Filters("calls"))
    assert (len(fit.outliers), len(fit.quotes)) == (0, 34)
