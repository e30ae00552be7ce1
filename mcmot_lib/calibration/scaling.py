"""Quotes as the scaled calls of (6.1)."""

import pandas as pd

from mcmot_lib.calibration.program import Strip

#: A profit or a miss up to this share of the forward is rounding.
ROUNDING = 1e-8


def scaled(quotes: pd.DataFrame) -> pd.DataFrame:
    """Add k, b and a of (6.1). By parity, a put is a call less a forward struck at k."""
    unit, k = quotes["discount"] * quotes["forward"], quotes["strike"] / quotes["forward"]
    forward = (1 - k).where(quotes["type"] == "put", 0.0)
    return quotes.assign(k=k, b=quotes["bid"] / unit + forward, a=quotes["ask"] / unit + forward)


def as_strip(quotes: pd.DataFrame) -> Strip:
    """The scaled quotes of one maturity, as the program takes them."""
    k, b, a = quotes[["k", "b", "a"]].to_numpy(dtype=float).T
    return Strip(k, b, a, two_sided=quotes["bid"].to_numpy() > 0)
