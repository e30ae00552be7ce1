"""OptionMetrics' files of forward prices and of zero rates."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from mcmot_lib.arrays import Floats, Mask
from mcmot_lib.errors import InputError
from mcmot_lib.files.cells import clean
from mcmot_lib.files.dates import parse_date
from mcmot_lib.files.dialect import Dialect
from mcmot_lib.files.numbers import parse_number
from mcmot_lib.files.reading import Source, read_table
from mcmot_lib.files.table import Column, Table, listing

DATE = ("date", "quote date", "trade date")
EXPIRY = ("expiration", "exdate", "expiration date", "expiry", "maturity")
FORWARD = ("ForwardPrice", "forward")
TICKER = ("ticker", "symbol", "asset")
SECURITY = ("secid", "security_id")
SETTLEMENT = "AMSettlement"
# The bond market closes on some days when options trade.
OLDEST_CURVE = pd.Timedelta(days=7)


def read_forwards(source: Source, quotes: pd.DataFrame, dialect: Dialect) -> Floats:
    """The forward of each row of ``quotes``, by asset, date, maturity and, if known, settlement."""
    table = read_table(source, [*DATE, *EXPIRY, *FORWARD, *TICKER, *SECURITY, SETTLEMENT], dialect)
    asset, date = quotes["asset"].iloc[0], quotes["date"].iloc[0]
    column = table.require(*FORWARD)
    prices, expiries = table.numbers(column), _dates(table, table.require(*EXPIRY), date)
    rows = _of_asset(table, quotes.iloc[0]) & (_quote_dates(table, date) == date)

    forwards = []
    for _, quote in quotes.iterrows():
        found = rows & (expiries == quote["maturity"])
        found &= _of_settlement(table, quote.get("am_settlement"), found)
        table.refuse(found & ~(prices > 0), column, "a positive number")
        values = np.unique(prices[found])
        if len(values) != 1:
            raise InputError(
                f"{table.name} has {listing(values) or 'no row'} for the forward of {asset} from "
                f"{date:%Y-%m-%d} to {quote['maturity']:%Y-%m-%d}, where one number is needed. "
                "Give the forwards as numbers, or leave them out to use put-call parity."
            )
        forwards.append(values[0])
    return np.array(forwards)


def read_discounts(source: Source, date: pd.Timestamp, days: Floats, dialect: Dialect) -> Floats:
    """Discount factors from rates in percent, compounded continuously and linear between terms.

    >>> curve = pd.DataFrame({"days": [30, 700], "rate": [5.0, 5.0]})
    >>> read_discounts(curve, pd.Timestamp("2025-01-06"), np.array([365]), Dialect()).round(4)
    array([0.9512])
    """
    table = read_table(source, [*DATE, "days", "rate"], dialect)
    term_column, rate_column = table.require("days"), table.require("rate")
    rows = _latest_curve(table, date)
    terms, rates = table.numbers(term_column), table.numbers(rate_column)
    # A cell with a percent sign has been divided by 100 already.
    rates = rates / rate_column.map(lambda cell: 1 if "%" in clean(cell) else 100, float)
    table.refuse(rows & ~(terms >= 0), term_column, "a number of days")
    table.refuse(rows & ~((rates > -0.2) & (rates < 2)), rate_column, "a yearly rate in percent")

    curve = pd.Series(rates[rows]).groupby(terms[rows])
    if (curve.nunique() > 1).any():
        raise InputError(
            f"{table.name} has two rates for {curve.nunique().idxmax():g} days. Keep one curve."
        )
    rate = curve.first()
    discounts: Floats = np.exp(-np.interp(days, rate.index, rate.to_numpy()) * days / 365)
    return discounts


def _latest_curve(table: Table, date: pd.Timestamp) -> Mask:
    dates = _quote_dates(table, date)
    recent = dates[(dates <= date) & (dates >= date - OLDEST_CURVE)]
    if recent.empty:
        raise InputError(
            f"{table.name} has no rates for {date:%Y-%m-%d} or the week before. Its dates are "
            f"{listing(sorted(set(dates.date)), 6)}."
        )
    if recent.max() < date:
        warnings.warn(
            f"{table.name} has no rates for {date:%Y-%m-%d}, so those of "
            f"{recent.max():%Y-%m-%d} were used.",
            stacklevel=2,
        )
    return np.asarray(dates == recent.max())


def _quote_dates(table: Table, date: pd.Timestamp) -> pd.DatetimeIndex:
    column = table.find(*DATE)
    return pd.DatetimeIndex([date] * len(table)) if column is None else _dates(table, column, date)


def _dates(table: Table, column: Column, date: pd.Timestamp) -> pd.DatetimeIndex:
    """Where the file does not say whether the day comes first, the quote date may settle it."""
    cells = (table.find(*DATE) or column).values
    orders = [
        first for first in (True, False) if date.date() in {parse_date(c, first) for c in cells}
    ]
    dates = table.dates(column, orders[0] if len(orders) == 1 else None)
    table.refuse(np.isnat(dates), column, "a date")
    return pd.DatetimeIndex(dates)


def _of_asset(table: Table, quote: "pd.Series[Any]") -> Mask:
    """Tickers change and are reused, so go by the security's number where both files have it."""
    asset, security = quote["asset"], quote.get("security_id")
    if security and (column := table.find(*SECURITY)):
        rows = table.numbers(column) == parse_number(security)
        known, advice = f", whose secid is {security}. Its secids", ""
    elif column := table.find(*TICKER):
        wanted = asset.upper().lstrip("^")
        rows = column.map(lambda cell: clean(cell).upper().lstrip("^") == wanted, bool)
        known, advice = ". Its tickers", " Name the asset with --asset."
    else:
        return np.ones(len(table), dtype=bool)
    if not rows.any():
        names = listing(sorted(set(table.text(column))))
        raise InputError(f"{table.name} has no forwards for {asset}{known} are {names}.{advice}")
    return np.asarray(rows)


def _of_settlement(table: Table, in_the_morning: object, rows: Mask) -> Mask:
    """An index has one forward for its morning settlement and one for the close."""
    column = table.find(SETTLEMENT)
    if column is None or in_the_morning is None or rows.sum() < 2:
        return rows
    morning = (table.numbers(column) == 1) | column.map(lambda c: clean(c).lower() == "true", bool)
    return np.asarray(morning == bool(in_the_morning))
