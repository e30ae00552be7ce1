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
# Over a few days parity's slope is mostly noise, and early exercise steepens it.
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

    rows = []
    for maturity, term, price, factor in zip(maturities, days, prices, factors, strict=True):
        parity = put_call_parity(quotes[quotes["maturity"] == maturity])
        if parity is None and price is None:
            raise InputError(
                f"Put-call parity gives no forward for {maturity:%Y-%m-%d}: it needs usable calls "
                "and puts at overlapping strikes. Give the forwards with --forwards or "
                "--forward-file (forwards= in Python)."
            )
        discount = (
            _discount(parity, term, maturity) if factor is None else (factor, discount_source)
        )
        implied = parity.forward(discount[0]) if parity else np.nan
        forward = _forward(price, implied, maturity)
        rows.append((forward, discount[0], forward_source if price else PARITY, discount[1]))
    columns = ["forward", "discount", "forward_source", "discount_source"]
    return pd.DataFrame(rows, first.index, columns).sort_index()


def _one_each(
    given: Sequence[float] | Floats | None, what: str, count: int, limit: float
) -> Sequence[float | None]:
    if given is None:
        return [None] * count
    values = np.atleast_1d(finite_array(given, f"The {what}s"))
    if values.shape != (count,):
        raise InputError(f"Give one {what} for each maturity: {count}, not {values.size}.")
    if values.min() <= 0:
        raise InputError(f"A {what} must be positive, not {values.min():g}.")
    if values.max() > limit:
        raise InputError(
            f"A {what} is the price of a bond that pays 1, such as 0.997, not {values.max():g}."
        )
    return [float(value) for value in values]


def _discount(parity: Parity | None, days: float, maturity: pd.Timestamp) -> tuple[float, str]:
    if parity and len(parity.strikes) > 1:
        estimate = parity.discount()
        rate = -np.log(max(estimate, 1e-9)) * 365 / days
        held = min(max(rate, LOWEST_RATE), HIGHEST_RATE)
        if abs(held - rate) < 1e-6:
            return estimate, PARITY
        return float(np.exp(-held * days / 365)), f"{PARITY}, held at a rate of {held:.0%}"
    warnings.warn(
        f"Put-call parity gives no discount factor for {maturity:%Y-%m-%d}, so 1 is used. Give "
        "one with --discounts or --zero-curve (discounts= in Python).",
        stacklevel=2,
    )
    return 1.0, "assumed"


def _forward(given: float | None, implied: float, maturity: pd.Timestamp) -> float:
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
    return implied if given is None else given
