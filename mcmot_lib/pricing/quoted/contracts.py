"""From calibrations to the contracts that a hedge may hold, and the dates that matter."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mcmot_lib.arrays import along
from mcmot_lib.calibration.result import Calibration
from mcmot_lib.calibration.support import DEEP_FLOOR, FAR_PADDING, FLOOR
from mcmot_lib.errors import InputError
from mcmot_lib.market.given import Expectation
from mcmot_lib.market.listing import Listing
from mcmot_lib.market.market import Market, Payoff
from mcmot_lib.market.payoffs import Digital

MAX_PRICES, MAX_DATES = 4, 2


def uncapped_market(fits: Mapping[str, Calibration], spots: Mapping[str, float] | None) -> Market:
    """The marginals that were fitted with no cap on atoms."""
    if not isinstance(fits, Mapping) or not all(isinstance(f, Calibration) for f in fits.values()):
        raise InputError('Give each asset\'s result from `calibrate`, as in {"AAPL": fit, ...}.')
    capped = Market(fits, spots=spots)
    laws = {name: fit.uncapped.axes for name, fit in fits.items()}
    return Market(laws, capped.maturities, spots=capped.spots)


def dates_read(market: Market, payoff: Payoff) -> int:
    """The number of dates up to the last that a payoff reads, which is when it is paid."""
    if isinstance(payoff, Digital) and not callable(payoff.event):
        raise InputError(
            "Quotes do not say where the atoms are, so a digital on one exact path has no useful "
            'bounds. Give an event instead, such as "X2 > 100 and Y2 > 50".'
        )
    # NumPy leaves an axis out of a result that does not depend on it.
    prices = [
        along(m.mean * np.array([0.9, 1.1]), n, len(market.axes)) for n, m in enumerate(market.axes)
    ]
    strides = market.pay(payoff, prices).strides
    return 1 + max((n % market.n_dates for n, stride in enumerate(strides) if stride), default=0)


def discount_of(fits: Mapping[str, Calibration], market: Market, payoff: Payoff) -> float:
    """The discount factor of the date on which a payoff is paid, from the first asset's fit."""
    return float(
        next(iter(fits.values())).forwards["discount"].iloc[dates_read(market, payoff) - 1]
    )


def contracts(fits: Mapping[str, Calibration], n_dates: int) -> pd.DataFrame:
    """The fitted quotes of the first dates, with the ``place`` in a path of each one's price."""
    if n_dates > MAX_DATES or n_dates * len(fits) > MAX_PRICES:
        raise InputError(
            f"Bounds from quotes take one or two assets on two dates, or up to {MAX_PRICES} on one "
            f"date. This needs {len(fits)} on {n_dates}. `price_bounds` takes any number, on "
            "calibrated marginals."
        )
    tables = [
        quotes.assign(asset=name, place=date * len(fits) + n)
        for n, (name, fit) in enumerate(fits.items())
        for date, (_, quotes) in zip(range(n_dates), fit.quotes.groupby("maturity"), strict=False)
    ]
    return pd.concat(tables).sort_values(["place", "strike", "type"], ignore_index=True)


def listing_of(
    fits: Mapping[str, Calibration],
    market: Market,
    table: pd.DataFrame,
    given: Sequence[Expectation],
) -> Listing:
    """The contracts in units of their forwards. A spread that the fit misses is widened to it."""
    support = []
    for name, fit in fits.items():
        strikes = fit.quotes["strike"] / fit.quotes["forward"]
        atoms = np.concatenate([law.points / law.mean for law in market[name]])
        # These are the furthest atoms that any calibration may use.
        ends = DEEP_FLOOR * FLOOR * min(strikes.min(), 1), FAR_PADDING + strikes.max()
        support.append([min(ends[0], atoms.min()), max(ends[1], atoms.max())])
    unit, fitted = table["discount"] * table["forward"], table["uncapped_fitted"]
    return Listing(
        market,
        n_dates=int(table["place"].max()) // len(fits) + 1,
        support=np.array(support),
        places=table["place"].to_numpy(np.intp),
        strikes=(table["strike"] / table["forward"]).to_numpy(float),
        sides=np.where(table["type"] == "call", 1.0, -1.0),
        bids=(table["bid"].clip(upper=fitted) / unit).to_numpy(float),
        asks=(table["ask"].clip(lower=fitted) / unit).to_numpy(float),
        given=tuple(given),
    )
