import numpy as np
import pandas as pd
import pytest

from mcmot_lib.errors import InputError
from mcmot_lib.market.marginal import Marginal
from mcmot_lib.quotes.forwards import forward_curve
from tests.support.quotes import FAR, KNOWN, NEAR, chain, repriced

DATES = [pd.Timestamp(NEAR), pd.Timestamp(FAR)]
FORWARD_FILE = """date,expiration,AMSettlement,ForwardPrice,ticker
03MAR2025,07MAR2025,0,100.1,ABC
03MAR2025,04APR2025,0,100.7,ABC
03MAR2025,04APR2025,1,100.6,ABC
03MAR2025,07MAR2025,0,55.5,XYZ
04MAR2025,07MAR2025,0,99.9,ABC
"""
ZERO_CURVE = "date,days,rate\n20250228,7,9\n20250303,7,4.0\n20250303,57,5.0\n"


def far(quotes, **given):
    return forward_curve(quotes, DATES[1:], **given).iloc[0]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "file.csv").write_text(text)
        return tmp_path / "file.csv"

    return save


def test_parity_gives_the_forward_and_the_discount_factor_despite_stale_quotes():
    quotes = repriced(chain(discount=0.995), FAR, "call", 100, 9.0, 9.1)
    curve = far(repriced(quotes, FAR, "put", 90, 0.1, 0.2))
    assert curve["forward"] == pytest.approx(KNOWN[FAR].mean)
    assert curve["discount"] == pytest.approx(0.995)


def test_parity_works_when_calls_and_puts_share_no_strike():
    smooth = Marginal(np.linspace(71, 131, 601), np.full(601, 1 / 601))
    quotes = chain({FAR: smooth}, discount=0.995)
    curve = far(quotes[(quotes["strike"] % 5 == 0) == (quotes["type"] == "call")])
    assert [curve["forward"], curve["discount"]] == pytest.approx([101, 0.995], rel=2e-4)


def test_an_implausible_slope_is_held_and_reported():
    with pytest.warns(UserWarning, match="do not pin the interest rate down.*--rate"):
        curve = far(chain(discount=1.02))
    assert (curve["discount"], curve["discount_source"]) == (
        1,
        "put-call parity, with rates held between 0% and 15%",
    )


def test_parity_that_bends_draws_a_warning_though_its_slope_is_plausible():
    quotes = chain(discount=0.995)
    premium = 0.003 * (quotes["strike"] - 100).clip(lower=0) * (quotes["type"] == "put")
    with pytest.warns(UserWarning, match="--rate"):
        curve = far(quotes.assign(bid=quotes["bid"] + premium, ask=quotes["ask"] + premium))
    assert 0.995 < curve["discount"] < 0.998


@pytest.mark.filterwarnings("error")
def test_clean_european_quotes_pin_the_rate_down():
    assert far(chain(discount=0.995))["discount"] == pytest.approx(0.995)


def test_a_short_maturity_whose_slope_is_noise_borrows_the_rate_of_a_long_one():
    noisy, exact = chain({NEAR: KNOWN[NEAR]}, seed=0), chain({FAR: KNOWN[FAR]}, discount=0.996)
    curve = forward_curve(pd.concat([noisy, exact]), DATES)
    assert curve["discount"].tolist() == pytest.approx([0.996 ** (4 / 32), 0.996])


def test_calls_alone_need_a_forward_and_assume_no_discounting():
    calls = chain().query("type == 'call'")
    with pytest.raises(InputError, match=r"no forward for 2025-04-04.*--forwards"):
        far(calls)
    with pytest.warns(UserWarning, match="so 1 is used"):
        assert far(calls, forwards=[100.75]).tolist() == [100.75, 1, "given", "assumed"]


def test_a_given_forward_far_from_parity_draws_a_warning():
    with pytest.warns(UserWarning, match="is 110, but put-call parity implies 100.75"):
        far(chain(), forwards=[110])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"forwards": [100, 101]}, "one forward for each maturity: 1, not 2"),
        ({"forwards": [-100]}, "must be positive"),
        ({"forwards": [np.nan]}, "must be finite"),
        ({"discounts": [4.5]}, "such as 0.997"),
    ],
)
def test_bad_numbers_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        far(chain(), **given)


@pytest.mark.parametrize(("morning", "expected"), [(False, 100.7), (True, 100.6)])
def test_the_forward_file_is_matched_by_ticker_date_and_settlement(saved, morning, expected):
    curve = forward_curve(chain().assign(am_settlement=morning), DATES, saved(FORWARD_FILE))
    assert curve["forward"].tolist() == [100.1, expected]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FORWARD_FILE, "100.6, 100.7 for the forward of ABC"),
        (FORWARD_FILE.replace("ABC", "DEF"), "Its tickers are DEF, XYZ"),
        (FORWARD_FILE.replace("04APR", "11APR"), "no row for the forward"),
        (FORWARD_FILE.replace("100.7", "-99.99"), "line 3: ForwardPrice is '-99.99'"),
    ],
)
def test_a_forward_file_without_one_clear_answer_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        far(chain(), forwards=saved(text))


@pytest.mark.parametrize(
    "text",
    [
        ZERO_CURVE,
        "Days;Rate\n57;5,0%\n7;4,0%\n",
        "date,days,rate\n03/03/2025,7,4\n03/03/2025,57,5\n",
    ],
)
def test_zero_rates_are_in_percent_linear_between_terms_and_flat_outside(saved, text):
    curve = forward_curve(chain(), DATES, discounts=saved(text))
    assert curve["discount"].tolist() == pytest.approx(np.exp([-0.04 * 4 / 365, -0.045 * 32 / 365]))


def test_on_a_bond_holiday_the_last_curve_is_used_with_a_warning(saved):
    with pytest.warns(UserWarning, match="those of 2025-02-28 were used"):
        curve = far(chain(), discounts=saved(ZERO_CURVE.replace("20250303", "20250304")))
    assert curve["discount"] == pytest.approx(np.exp(-0.09 * 32 / 365))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ZERO_CURVE.replace("2025", "2024"), "no rates for 2025-03-03"),
        (ZERO_CURVE.replace("57", "7"), "two rates for 7 days"),
        (ZERO_CURVE.replace("5.0", "-99.99"), "line 4: rate is '-99.99'"),
    ],
)
def test_a_zero_curve_without_one_clear_answer_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        far(chain(), discounts=saved(text))
