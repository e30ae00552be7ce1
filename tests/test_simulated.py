from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from mcmot_lib.errors import InputError
from mcmot_lib.simulated import save_simulated, simulated_dates, simulated_market, simulated_quotes

SAVED = Path(__file__).parents[1] / "data" / "simulated"
FIRST = "2025-01-06"


def test_the_saved_copy_is_what_the_seed_gives(tmp_path):
    save_simulated(tmp_path)
    names = sorted(path.name for path in tmp_path.iterdir())
    assert names == sorted(path.name for path in SAVED.glob("*.csv"))
    for name in names:
        assert (tmp_path / name).read_text() == (SAVED / name).read_text(), name


@pytest.mark.parametrize("weeks", [1, 2, 3, 4])
def test_every_date_is_a_market_of_about_the_size_of_gild_gsk(weeks):
    markets = [simulated_market(date, weeks) for date in simulated_dates()]
    assert 1100 < np.median([market.n_paths for market in markets]) < 1600
    for market in markets:
        first, second = pd.to_datetime(market.maturities)
        assert (second - first).days == 7 * weeks


def test_the_marginals_price_calls_at_their_inner_atoms_inside_the_spreads():
    market = simulated_market(FIRST)
    quotes = simulated_quotes(FIRST).set_index(["asset", "maturity", "type", "strike"])
    for asset in market.assets:
        for maturity, marginal in zip(market.maturities, market[asset], strict=True):
            discount = np.exp(-0.04 * (pd.Timestamp(maturity) - pd.Timestamp(FIRST)).days / 365)
            for strike in marginal.points[1:-1]:
                quote = quotes.loc[(asset, maturity, "call", strike)]
                assert quote["bid"] <= discount * marginal.calls(strike) <= quote["ask"]


def test_the_smile_is_skewed_towards_low_strikes():
    quotes = simulated_quotes(FIRST).query("asset == 'SIMX' and maturity == maturity.max()")
    mids = quotes.set_index(["type", "strike"]).eval("(bid + ask) / 2")

    def implied_deviation(kind, sign, strike, forward=62.05):
        def black(sd):
            d = np.log(forward / strike) / sd + sd / 2
            return sign * (forward * norm.cdf(sign * d) - strike * norm.cdf(sign * (d - sd)))

        return brentq(lambda sd: black(sd) - mids[kind, strike], 0.01, 1)

    assert implied_deviation("put", -1, 52) > 1.03 * implied_deviation("call", 1, 68)


def test_one_date_is_the_same_alone_as_among_all_dates():
    every, date = simulated_quotes(), simulated_dates()[7]
    assert (every["bid"] < every["ask"]).all()
    alone = simulated_quotes(date)
    pd.testing.assert_frame_equal(every[every["date"] == date].reset_index(drop=True), alone)


def test_an_unknown_date_or_term_is_refused():
    with pytest.raises(InputError, match="one a week: 2025-01-06"):
        simulated_market("2022-02-28")
    with pytest.raises(InputError, match="1 to 4 weeks"):
        simulated_market(FIRST, weeks=5)
