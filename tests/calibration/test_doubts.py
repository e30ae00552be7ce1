import pandas as pd
import pytest

from mcmot_lib.calibration import Filters, FitWarning, calibrate
from mcmot_lib.market.marginal import Marginal
from tests.support.quotes import CASES, FAR, KNOWN, NEAR, chain

SOUND = chain()
COINS = pd.read_csv(CASES / "coin_priced.csv").drop(columns="underlying_price")
CENTS = SOUND.assign(bid=100 * SOUND["bid"], ask=100 * SOUND["ask"])
SWAPPED = SOUND.assign(type=SOUND["type"].map({"call": "put", "put": "call"}))
SHRINKING = chain({NEAR: KNOWN[FAR], FAR: Marginal([99, 101], [0.5, 0.5])})


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("quotes", "options", "message"),
    [
        (CASES / "mostly_zero_quotes.csv", {}, "2 of 14 for 2025-03-28.*outside trading hours"),
        (SOUND, {"filters": Filters(strike_range=(0.99, 1.01))}, "1 of 50.*strike outside"),
        (COINS, {}, "cannot be in one unit.*--column underlying"),
        (CENTS, {"forwards": [100, 100.75]}, "falls by 1e.02.*--strike-divisor"),
        (SWAPPED, {}, "seem swapped"),
        (SHRINKING, {}, "a miss of .*% of the forward.*--strike-range"),
        (SOUND, {"max_atoms": 3}, "--max-atoms"),
    ],
)
def test_a_useless_fit_draws_a_warning_with_the_cause_and_the_cure(quotes, options, message):
    with pytest.warns(FitWarning, match=message):
        calibrate(quotes, **options)


@pytest.mark.filterwarnings("error")
def test_a_sound_fit_draws_none():
    assert calibrate(SOUND).consistent
