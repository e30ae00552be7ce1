"""From raw vendor files to bounds, in three commands with default settings."""

import json

import numpy as np
import pandas as pd
import pytest

# The forwards were measured independently, by put-call parity near the money.
PAIRS = {
    "SPX with SPY": (
        "2020-12-18 2021-01-15",
        {
            "optionmetrics/SPX_options.csv": [3660.7, 3659.8],
            "optionmetrics/SPY_options.csv": [365.1, 364.8],
        },
    ),
    "SPX with NDX": (
        "2022-02-11 2022-03-04",
        {"cboe/spx_quotedata.csv": [4493.9, 4489.0], "cboe/ndx_quotedata.csv": [14670, 14661]},
    ),
    "AAPL with AMZN": (
        "2026-02-20 2026-03-20",
        {"yfinance/AAPL_options.csv": [280.2, 281.0], "yfinance/AMZN_options.csv": [203.8, 204.4]},
    ),
}


def calibrated(command, sources, options=""):
    """The prices and probabilities of X1, X2, Y1 and Y2, as the files hold them."""
    for source, name in zip(sources, ("x.csv", "y.csv"), strict=True):
        assert command(f"calibrate {options} --out {name}", source).status == 0
    atoms = pd.concat(map(pd.read_csv, ("x.csv", "y.csv")))
    groups = atoms.groupby(["asset", "maturity"], sort=False)
    return [(rows["price"].to_numpy(), rows["probability"].to_numpy()) for _, rows in groups]


def comonotone_price(marginals, strike):
    """The basket's price if all four prices move together, which no plan can exceed."""
    levels = np.unique(np.concatenate([[0], *(masses.cumsum() for _, masses in marginals)]))
    middles = (levels[:-1] + levels[1:]) / 2
    quantiles = [points[masses.cumsum()[:-1].searchsorted(middles)] for points, masses in marginals]
    return np.diff(levels) @ np.maximum(np.mean(quantiles, axis=0) - strike, 0)


@pytest.mark.parametrize("pair", PAIRS)
def test_raw_files_give_nested_bounds_on_a_basket(command, chains_folder, pair):
    marginals = calibrated(command, [chains_folder / name for name in PAIRS[pair][1]])
    strike = np.mean([points @ masses for points, masses in marginals])
    status, out, _ = command(f"bounds x.csv y.csv --basket {strike} --json")
    assert status == 0
    mot, mccormick = (json.loads(out)[method] for method in ("mot", "mccormick"))
    ends = [0, mot["lower"], mccormick["lower"], mccormick["upper"], mot["upper"]]
    assert np.diff([*ends, comonotone_price(marginals, strike)]).min() > -1e-9 * strike
    assert mccormick["upper"] - mccormick["lower"] > 1e-3 * strike


@pytest.mark.parametrize("pair", PAIRS)
def test_the_saved_marginals_carry_the_forwards(command, chains_folder, pair):
    maturities, forwards = PAIRS[pair]
    sources = [chains_folder / name for name in forwards]
    marginals = calibrated(command, sources, f"--maturities {maturities}")
    means = [points @ masses for points, masses in marginals]
    assert means == pytest.approx(np.concatenate([*forwards.values()]), rel=1e-3)
