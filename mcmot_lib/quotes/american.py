"""Take the premium for early exercise off American quotes, which leaves European ones.

The premium is an American price less a European one, on the same binomial tree. It depends on each
strike's volatility and on the dividend yield, and those depend on the European prices. So start
from no premium, and go round until calls and puts near the money imply one forward. The yield
follows from the forward and the stock's price. If the file has no such price, it is found too.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from mcmot_lib.arrays import Floats
from mcmot_lib.quotes.filters import in_use
from mcmot_lib.quotes.parity import Parity, put_call_parity

STEPS, ROUNDS = 100, 12
#: The range of the volatility times the root of the time to maturity.
DEVIATIONS = (1e-4, 5.0)


def as_european(
    screened: pd.DataFrame, curve: pd.DataFrame, forwards_given: bool = False
) -> pd.DataFrame:
    """The quotes with their ``premium`` taken off, at the maturities and discounts of ``curve``."""
    usable = in_use(screened).join(curve[["forward", "discount"]], "maturity", how="inner")
    premium = pd.Series(0.0, screened.index)
    for _, quotes in usable.groupby("maturity"):
        premium[quotes.index] = _premiums(quotes, forwards_given)
    return _less(screened, np.asarray(premium, dtype=np.float64))


def tree_premiums(
    signs: Floats, strikes: Floats, deviations: Floats, spot: float, forward: float, discount: float
) -> Floats:
    """American less European prices, for calls (sign 1) and puts (sign −1).

    >>> one = np.ones(1)
    >>> tree_premiums(one, 100 * one, 0.2 * one, spot=95, forward=100, discount=0.95).round(9)
    array([0.])
    """
    move = deviations / np.sqrt(STEPS)
    drift = (forward / spot) ** (1 / STEPS) / np.cosh(move)  # Up and down are equally likely.
    prices = spot * drift**STEPS * np.exp(np.outer(np.arange(-STEPS, STEPS + 1, 2), move))
    american = european = np.maximum(signs * (prices - strikes), 0.0)
    weight, back = discount ** (1 / STEPS) / 2, np.exp(move) / drift
    for _ in range(STEPS):
        prices = prices[:-1] * back
        european = weight * (european[:-1] + european[1:])
        american = np.maximum(weight * (american[:-1] + american[1:]), signs * (prices - strikes))
    return np.asarray(american[0] - european[0])


def _less(quotes: pd.DataFrame, premium: Floats) -> pd.DataFrame:
    """No price goes below zero, and those that were there already stay as they are."""
    premium = np.fmax(np.fmin(premium, quotes["ask"].to_numpy()), 0.0)
    bid = (quotes["bid"] - premium).clip(lower=quotes["bid"].clip(upper=0))
    return quotes.assign(bid=bid, ask=quotes["ask"] - premium, premium=premium)


def _premiums(quotes: pd.DataFrame, forward_given: bool) -> Floats:
    forward, discount = quotes[["forward", "discount"]].iloc[0]
    spot = quotes["underlying"].median() if "underlying" in quotes else np.nan
    spot_given = 0.5 < spot / forward < 2  # Or else it is in some other unit.
    signs, strikes = np.where(quotes["type"] == "call", 1.0, -1.0), quotes["strike"].to_numpy()
    european, spot = quotes, spot if spot_given else forward * discount
    for _ in range(ROUNDS):
        mids = (european["bid"] + european["ask"]).to_numpy() / 2
        # In the money, a price says little about volatility. So use each strike's other option.
        order = np.lexsort((signs * (forward - strikes), strikes))
        listed, first = np.unique(strikes[order], return_index=True)
        time_values = mids / discount - np.maximum(signs * (forward - strikes), 0)
        implied = _deviations(time_values[order[first]] / forward, listed / forward)
        deviations = np.interp(strikes, listed, implied)
        # A dividend is never negative, though a price from another moment could make it seem so.
        start = max(spot, forward * discount)
        premiums = tree_premiums(signs, strikes, deviations, start, forward, discount)
        european = _less(quotes, premiums)
        parity = put_call_parity(european)
        if not forward_given and parity:
            forward = parity.forward(discount)
        if not spot_given and parity:
            spot = start + _tilt(parity, forward, discount)
    return premiums


def _tilt(parity: Parity, forward: float, discount: float) -> float:
    """How far parity's errors at low strikes and at high ones both favour the call.

    A dearer stock raises the premium of calls in the money and lowers that of puts, by up to as
    much. So this is the step to take in the stock's price.
    """
    errors = parity.differences - discount * (forward - parity.strikes)
    low, high = errors[parity.strikes < forward], errors[parity.strikes > forward]
    return float(sum(np.median(side) for side in (low, high) if len(side)))


def _deviations(time_values: Floats, strikes: Floats) -> Floats:
    """Invert Black's formula, for a forward of 1, by bisection."""
    low, high = (np.full(len(strikes), end) for end in DEVIATIONS)
    for _ in range(30):
        middle = (low + high) / 2
        d = middle / 2 - np.log(strikes) / middle
        dear = ndtr(d) - strikes * ndtr(d - middle) - np.maximum(1 - strikes, 0) > time_values
        low, high = np.where(dear, low, middle), np.where(dear, middle, high)
    return low
