"""From calibrations to the options that a hedge may hold, and the day of payment."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mcmot_lib.calibration.result import Calibration
from mcmot_lib.errors import InputError
from mcmot_lib.from_quotes import reading
from mcmot_lib.from_quotes.breaks import PathFunction, values_on
from mcmot_lib.from_quotes.listing import GivenPayoff, Listing
from mcmot_lib.from_quotes.space import Space
from mcmot_lib.market.contract import Contract
from mcmot_lib.market.given import Expectation, date_number
from mcmot_lib.market.market import Market, Payoff

EXTRA_WIDENING = 3e-8
"""A quote is widened by this share of the forward more than it must be. With no more, the trade
that was an arbitrage would cost just nothing, and any hedge could hold any amount of it."""


def uncapped_market(fits: Mapping[str, Calibration], spots: Mapping[str, float] | None) -> Market:
    """The marginals that were fitted with no limit on atoms."""
    if not isinstance(fits, Mapping) or not all(isinstance(f, Calibration) for f in fits.values()):
        raise InputError('Give each asset\'s result from `calibrate`, as in {"AAPL": fit, ...}.')
    uncapped = {asset: fit.uncapped.axes for asset, fit in fits.items()}
    return Market(fits, spots=spots).replace(uncapped)


def dates_named(market: Market, payoff: Payoff) -> int | None:
    """The number of dates up to the last that a payoff names. A function names none."""
    named = reading.dates_named(market, payoff)
    return max(named) + 1 if named else None


def date_paid(market: Market, payoff: Payoff, read: int, paid: object) -> int:
    """The number from 0 of the date of payment, for a payoff that reads so many dates."""
    if paid is None:
        return read - 1
    if isinstance(payoff, Contract):
        raise InputError("A contract is priced in the last date's money, so it takes no paid=.")
    date = date_number(market, paid)
    if date < read - 1:
        raise InputError(
            f"The payoff cannot be paid on {market.maturities[date]}: it reads a price of "
            f"{market.maturities[read - 1]}."
        )
    return date


def listed_options(fits: Mapping[str, Calibration], space: Space) -> pd.DataFrame:
    """The fitted quotes of a space's dates, with the ``place`` in a path of each one's price."""
    days = space.market.maturities[: space.n_dates]
    tables = []
    for asset, (name, fit) in enumerate(fits.items()):
        expiries = fit.quotes["maturity"].dt.strftime("%Y-%m-%d")
        for date, day in enumerate(days):
            tables.append(
                fit.quotes[expiries == day].assign(asset=name, place=date * len(fits) + asset)
            )
    table: pd.DataFrame = pd.concat(tables)
    table = table.sort_values(["place", "strike", "type"], ignore_index=True)
    return table.assign(unit=table["discount"] * space.scales[table["place"]])


def given_payoff(
    space: Space, given: Expectation, function: PathFunction, date: int
) -> GivenPayoff:
    """A given price as an instrument. Its unit is the first measure of its size that is not 0."""
    random = np.random.default_rng(0)
    likely = np.ptp(values_on(function, space.likely(random, 2000)))
    anywhere = np.ptp(values_on(function, space.sample(random, 2000)))
    ends = [abs(end) for end in (given.lower, given.upper) if np.isfinite(end)]
    unit = float(likely or anywhere or max(ends, default=0.0) or 1.0)
    return GivenPayoff(given.name, function, given.lower, given.upper, unit, date)


def listing_of(
    space: Space, stretched: Space, table: pd.DataFrame, given: Sequence[GivenPayoff]
) -> Listing:
    """What can be traded. A spread that the fit misses is widened to it."""
    fitted, miss = table["uncapped_fitted"], table["uncapped_miss"]
    bids = table["bid"].clip(upper=fitted) / table["unit"] - np.where(miss < 0, EXTRA_WIDENING, 0.0)
    asks = table["ask"].clip(lower=fitted) / table["unit"] + np.where(miss > 0, EXTRA_WIDENING, 0.0)
    return Listing(
        space,
        stretched,
        places=table["place"].to_numpy(np.intp),
        strikes=table["strike"].to_numpy(float),
        sides=np.where(table["type"] == "call", 1.0, -1.0),
        bids=bids.to_numpy(float),
        asks=asks.to_numpy(float),
        given=tuple(given),
    )
