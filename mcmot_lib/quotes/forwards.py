"""Each maturity's forward and discount factor: from the user, or else from put-call parity."""

import os
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mcmot_lib.arrays import Floats, finite_array
from mcmot_lib.errors import InputError
from mcmot_lib.files.dialect import Dialect
from mcmot_lib.files.reading import Source
from mcmot_lib.quotes.curves import read_discounts, read_forwards
from mcmot_lib.quotes.parity import Parity, put_call_parity

Given = Sequence[float] | Floats | Source | None
"""One number for each maturity, or an OptionMetrics file or DataFrame."""

PARITY = "put-call parity"
#: A given forward this far from parity's is more likely a slip than a view.
SUSPECT = 0.01
LARGEST_DISCOUNT = 1.5
#: A maturity keeps its own rate if the standard error is below this.
SURE = 0.01
# Early exercise steepens parity's slope, which would read as a negative rate.
LOWEST_RATE, HIGHEST_RATE = 0.0, 0.15


def forward_curve(
    quotes: pd.DataFrame,
    maturities: Sequence[pd.Timestamp],
    forwards: Given = None,
    discounts: Given = None,
    dialect: Dialect | None = None,
) -> pd.DataFrame:
    """A row for each maturity, in order: forward, discount, forward_source, discount_source."""
    dialect = dialect or Dialect()
    first = (
        quotes.drop_duplicates("maturity").set_index("maturity", drop=False).loc[list(maturities)]
    )
    date = first["date"].iloc[0]
    days = (first["maturity"] - date).dt.days.to_numpy(dtype=float)

    forward_source = discount_source = "given"
    if isinstance(forwards, str | os.PathLike | pd.DataFrame):
        forwards, forward_source = read_forwards(forwards, first, dialect), "forward file"
    if isinstance(discounts, str | os.PathLike | pd.DataFrame):
        discounts, discount_source = read_discounts(discounts, date, days, dialect), "zero curve"
    prices = _one_each(forwards, "forward", len(days), np.inf)
    factors = _one_each(discounts, "discount factor", len(days), LARGEST_DISCOUNT)

    parities = [put_call_parity(quotes[quotes["maturity"] == day]) for day in maturities]
    if prices is None and None in parities:
        raise InputError(
            f"Put-call parity gives no forward for {maturities[parities.index(None)]:%Y-%m-%d}: "
            "it needs usable calls and puts at overlapping strikes. Give the forwards with "
            "--forwards or --forward-file (forwards= in Python)."
        )
    if factors is None:
        factors, discount_source = _parity_discounts(parities, days / 365)
    implied = [p.forward(d) if p else np.nan for p, d in zip(parities, factors, strict=True)]
    for t, maturity in enumerate(maturities):
        _check_forward(None if prices is None else prices[t], implied[t], maturity)
    curve = {
        "forward": implied if prices is None else prices,
        "discount": factors,
        "forward_source": PARITY if prices is None else forward_source,
        "discount_source": discount_source,
    }
    return pd.DataFrame(curve, first.index).sort_index()


def _one_each(
    given: Sequence[float] | Floats | None, what: str, count: int, limit: float
) -> Floats | None:
    if given is None:
        return None
    values = np.atleast_1d(finite_array(given, f"The {what}s"))
    if values.shape != (count,):
        raise InputError(f"Give one {what} for each maturity: {count}, not {values.size}.")
    if values.min() <= 0:
        raise InputError(f"A {what} must be positive, not {values.min():g}.")
    if values.max() > limit:
        raise InputError(
            f"A {what} is the price of a bond that pays 1, such as 0.997, not {values.max():g}."
        )
    return values


def _parity_discounts(parities: list[Parity | None], years: Floats) -> tuple[Floats, str]:
    """Over a few days the slope is mostly noise, so such a maturity borrows the surest rate."""
    own = [parity and parity.rate(term) for parity, term in zip(parities, years, strict=True)]
    if not any(own):
        warnings.warn(
            "Put-call parity gives no discount factors, so 1 is used. Give them with --discounts "
            "or --zero-curve (discounts= in Python).",
            stacklevel=2,
        )
        return np.ones(len(years)), "assumed"
    longest_first = [own[t] for t in np.argsort(-years)]
    surest = min(filter(None, longest_first), key=lambda rate: rate.error)
    rates = np.array([(r if r and r.error < SURE else surest).value for r in own])
    held = rates.clip(LOWEST_RATE, HIGHEST_RATE)
    limits = f", with rates held between {LOWEST_RATE:.0%} and {HIGHEST_RATE:.0%}"
    return np.exp(-held * years), PARITY + ("" if np.allclose(held, rates) else limits)


def _check_forward(given: float | None, implied: float, maturity: pd.Timestamp) -> None:
    if given is None and not implied > 0:
        raise InputError(
            f"Put-call parity gives a forward of {implied:g} for {maturity:%Y-%m-%d}. Check that "
            "strikes and prices are in the same unit, or give the forwards with --forwards."
        )
    if given is not None and abs(given - implied) > SUSPECT * implied:
        warnings.warn(
            f"The forward given for {maturity:%Y-%m-%d} is {given:g}, but put-call parity implies "
            f"{implied:g}.",
            stacklevel=2,
        )
