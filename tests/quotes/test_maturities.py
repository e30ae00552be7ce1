import pandas as pd
import pytest

from mcmot_lib.errors import InputError
from mcmot_lib.quotes.filters import screen
from mcmot_lib.quotes.maturities import check_maturities, default_maturities
from tests.support.quotes import FAR, KNOWN, NEAR, TODAY, chain

NOW = pd.Timestamp(TODAY)


def quotes(*maturities):
    return chain(dict.fromkeys(maturities, KNOWN[NEAR]), [95, 100, 105])


def chosen(table):
    return [f"{day:%Y-%m-%d}" for day in default_maturities(screen(table), NOW)]


def test_the_default_is_the_nearest_maturity_ahead_and_one_four_weeks_later():
    assert chosen(quotes(TODAY, NEAR, "2025-03-14", FAR, "2025-04-11")) == [NEAR, FAR]


def test_a_maturity_with_no_usable_quotes_is_passed_over():
    table = pd.concat([quotes(NEAR).assign(bid=0.0, ask=0.0), quotes(FAR)])
    assert chosen(table) == [FAR]


def test_a_download_outside_trading_hours_is_recognised():
    with pytest.raises(InputError, match=r"ask of zero: 12.*outside trading hours"):
        chosen(quotes(NEAR, FAR).assign(bid=0.0, ask=0.0))


@pytest.mark.parametrize(
    ("maturities", "message"),
    [
        (["2025-03-21"], f"The maturities are: {TODAY}, {NEAR}"),
        ([TODAY], "not after the quote date"),
        ([NEAR, NEAR], "each maturity once"),
        ([], "each maturity once"),
    ],
)
def test_a_maturity_that_cannot_be_fitted_is_refused(maturities, message):
    with pytest.raises(InputError, match=message):
        check_maturities(list(map(pd.Timestamp, maturities)), screen(quotes(TODAY, NEAR)), NOW)
