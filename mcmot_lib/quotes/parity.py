"""The forward and the discount factor from put-call parity: call − put = D (F − K)."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mcmot_lib.arrays import Floats

# Early exercise and stale quotes spoil parity away from the money, so use only nearby strikes.
# The slope needs a longer lever than the level.
STRIKES_FOR_FORWARD, STRIKES_FOR_RATE = 7, 21


@dataclass(frozen=True)
class Rate:
    """A yearly interest rate, compounded continuously, and its standard error."""

    value: float
    error: float


@dataclass(frozen=True)
class Parity:
    """Call minus put at mid prices, by strike, starting at the money."""

    strikes: Floats
    differences: Floats

    def rate(self, years: float) -> Rate | None:
        """From the slope in the strike, by Siegel's repeated median, which ignores outliers."""
        strikes = self.strikes[:STRIKES_FOR_RATE]
        differences = self.differences[:STRIKES_FOR_RATE]
        if len(strikes) < 2:
            return None
        run = np.subtract.outer(strikes, strikes)
        slopes = np.subtract.outer(differences, differences) / np.where(run == 0, np.nan, run)
        discount = max(-float(np.median(np.nanmedian(slopes, axis=1))), 1e-9)
        levels = differences + discount * strikes
        # For normal errors, 1.48 median deviations are one standard deviation.
        scatter = 1.48 * np.median(np.abs(levels - np.median(levels)))
        error = scatter / (strikes.std() * math.sqrt(len(strikes)))
        return Rate(-math.log(discount) / years, error / years if len(strikes) > 3 else math.inf)

    def bend(self, years: float) -> float:
        """Half the gap between the rates of low and of high strikes, which early exercise opens."""
        halves = np.array_split(np.argsort(self.strikes[:STRIKES_FOR_RATE]), 2)
        low, high = (Parity(self.strikes[h], self.differences[h]).rate(years) for h in halves)
        return abs(low.value - high.value) / 2 if low and high else math.inf

    def forward(self, discount: float) -> float:
        """The median of the forwards that the strikes near the money imply."""
        implied = self.strikes + self.differences / discount
        return float(np.median(implied[:STRIKES_FOR_FORWARD]))


def put_call_parity(quotes: pd.DataFrame) -> Parity | None:
    """Pair the calls and puts of one maturity, or return None if their strikes do not overlap.

    >>> quotes = pd.DataFrame({"type": ["call", "put"], "strike": 100.0, "bid": [5, 3], "ask": 5})
    >>> put_call_parity(quotes).forward(discount=1.0)
    101.0
    """
    if "stale" in quotes and quotes["stale"].any():  # Leftovers agree on a forward of their own.
        recent = put_call_parity(quotes[~quotes["stale"]])
        if recent and len(recent.strikes) >= 3:
            return recent
    bid_for = quotes[quotes["bid"] > 0]
    # With no bids at all, as for a law with one atom, an ask is still better than nothing.
    for usable in (bid_for, quotes):
        mids = (usable["bid"] + usable["ask"]) / 2
        pairs = _pair(usable.assign(mid=mids).pivot(index="strike", columns="type", values="mid"))
        if not pairs.empty:
            strikes = pairs.index.to_numpy(dtype=float)
            differences = (pairs["call"] - pairs["put"]).to_numpy(dtype=float)
            money = np.median(strikes + differences)
            nearest = np.argsort(np.abs(strikes / money - 1).round(12), kind="stable")
            return Parity(strikes[nearest], differences[nearest])
    return None


def _pair(mids: pd.DataFrame) -> pd.DataFrame:
    """Both prices at common strikes or, where those are too few, by interpolation."""
    mids = mids.reindex(columns=["call", "put"])
    common = mids.dropna()
    if len(common) >= 3 or mids.count().min() < 2:
        return common
    return mids.interpolate("pchip", limit_area="inside").dropna()
