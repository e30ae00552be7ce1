"""A simulated market of two stocks, for running everything with no outside data.

Each stock follows Merton's jump diffusion. Its jumps are downward on average, which skews the
smile. On each of 48 dates there are five weekly maturities, with quotes whose spreads contain the
model's prices, and marginals that coarsen the model's law to a few atoms.

The data are the same everywhere. They need no solver, the only source of chance is
``random.random``, whose sequence Python guarantees, and every number is rounded.
"""

from __future__ import annotations

import datetime as dt
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import chain
from pathlib import Path
from random import Random
from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mcmot_lib.errors import InputError
from mcmot_lib.files.dates import given_date
from mcmot_lib.market.marginal import Marginal
from mcmot_lib.market.market import Market

if TYPE_CHECKING:
    import pandas as pd


class _Stock(NamedTuple):
    first_price: float
    volatility: float
    """That of the diffusion, in a typical week."""
    dividend_yield: float


SEED = 2401
FIRST_MONDAY = dt.date(2025, 1, 6)
N_DATES = 48
N_MATURITIES = 5
RATE = 0.04
JUMPS_A_YEAR = 5.0
JUMP_MEAN = -0.04  # Of the logarithm of the price, as is the next.
JUMP_SD = 0.04
STOCKS = {"SIMX": _Stock(62.0, 0.26, 0.03), "SIMY": _Stock(43.0, 0.22, 0.02)}
#: The saved quotes have the kind of header that a vendor's export has.
EXPORT_HEADER = [
    "Ticker", "Quote Date", "Expiration", "Call/Put", "Strike", "Bid", "Ask", "Open Interest",
    "Underlying Price",
]  # fmt: skip

_NORMAL = NormalDist()


@dataclass(frozen=True)
class _Law:
    """The risk-neutral law of one stock at one maturity, seen from one date."""

    asset: str
    date: dt.date
    maturity: dt.date
    spot: float
    volatility: float

    @property
    def years(self) -> float:
        return (self.maturity - self.date).days / 365

    @property
    def forward(self) -> float:
        carry = RATE - STOCKS[self.asset].dividend_yield
        return self.spot * math.exp(carry * self.years)

    @property
    def deviation(self) -> float:
        return self.forward * self.volatility * math.sqrt(self.years)

    @property
    def strike_step(self) -> float:
        return 0.5 if (self.maturity - self.date).days < 14 else 1.0

    def call(self, strike: float) -> float:
        """The undiscounted price: Black's formula, averaged over the number of jumps."""
        mean_jumps = JUMPS_A_YEAR * self.years
        growth = math.exp(JUMP_MEAN + JUMP_SD**2 / 2)  # The mean factor of one jump.
        price = 0.0
        for jumps in range(10):
            poisson = math.exp(-mean_jumps) * mean_jumps**jumps / math.factorial(jumps)
            forward = self.forward * growth**jumps * math.exp(mean_jumps * (1 - growth))
            sd = math.sqrt(self.volatility**2 * self.years + jumps * JUMP_SD**2)
            d = math.log(forward / strike) / sd + sd / 2
            black = forward * _NORMAL.cdf(d) - strike * _NORMAL.cdf(d - sd)
            price += poisson * black
        return price

    def chance(self, purpose: str) -> Random:
        """A stream of its own, so that one date can be drawn without the others."""
        return Random(f"{SEED} {purpose} {self.asset} {self.date} {self.maturity}")


def simulated_dates() -> list[str]:
    """The quote dates of the simulated market, one a week.

    >>> len(simulated_dates())
    48
    """
    return list(_history())


def simulated_market(date: str, weeks: int = 4) -> Market:
    """The simulated marginals at the nearest maturity and at the one ``weeks`` (1 to 4) later.

    >>> simulated_market(simulated_dates()[0]).assets
    ('SIMX', 'SIMY')
    """
    if weeks not in range(1, N_MATURITIES):
        raise InputError(f"The simulated maturities are 1 to 4 weeks apart, not {weeks!r}.")
    laws = {asset: (each[0], each[int(weeks)]) for asset, each in _laws_on(date).items()}
    marginals = {asset: [_coarsen(law) for law in pair] for asset, pair in laws.items()}
    return Market(marginals, maturities=[law.maturity.isoformat() for law in laws["SIMX"]])


def simulated_quotes(date: str | None = None) -> pd.DataFrame:
    """The simulated call and put quotes of one date, or of all dates, one to a row.

    >>> list(simulated_quotes(simulated_dates()[0]).columns[:7])
    ['asset', 'date', 'maturity', 'type', 'strike', 'bid', 'ask']
    """
    import pandas as pd  # Slow to import, and the marginals do not need it.

    dates = simulated_dates() if date is None else [date]
    laws = [law for day in dates for each in _laws_on(day).values() for law in each]
    table = pd.DataFrame([row for law in laws for row in _quote(law)])
    return table.astype({"date": "datetime64[ns]", "maturity": "datetime64[ns]"})


def save_simulated(folder: str | os.PathLike[str]) -> None:
    """Write the files of ``data/simulated``: the first date's quotes, and the marginals."""
    import pandas as pd

    from mcmot_lib.files.writing import write_csv
    from mcmot_lib.market.file import write_marginals

    first = simulated_dates()[0]
    for asset, quotes in simulated_quotes(first).groupby("asset"):
        write_csv(quotes.set_axis(EXPORT_HEADER, axis=1), Path(folder, f"{asset}_quotes.csv"))
    write_marginals(simulated_market(first), Path(folder, "marginals.csv"))
    atoms = []
    for date, laws in _history().items():
        for law in chain(*laws.values()):
            marginal = _coarsen(law)
            for price, mass in zip(marginal.points, marginal.masses, strict=True):
                atoms.append((date, law.asset, law.maturity, price, mass))
    columns = ["date", "asset", "maturity", "price", "probability"]
    write_csv(pd.DataFrame(atoms, columns=columns), Path(folder, "all_marginals.csv"))


@cache
def _history() -> dict[str, dict[str, list[_Law]]]:
    """Every law, by date and asset, along one path of spot prices and volatilities."""
    chance = Random(SEED)
    spots = {asset: stock.first_price for asset, stock in STOCKS.items()}
    history = {}
    for week in range(N_DATES):
        monday = FIRST_MONDAY + dt.timedelta(weeks=week)
        date = monday + dt.timedelta(days=int(3 * chance.random()))
        fridays = [monday + dt.timedelta(weeks=n, days=4) for n in range(N_MATURITIES)]
        sector = _NORMAL.inv_cdf(chance.random())
        laws = {}
        for asset, stock in STOCKS.items():
            volatility = round(stock.volatility * (0.85 + 0.4 * chance.random()), 3)
            laws[asset] = [_Law(asset, date, day, spots[asset], volatility) for day in fridays]
            shock = 0.6 * sector + 0.8 * _NORMAL.inv_cdf(chance.random())
            log_return = stock.volatility * shock / math.sqrt(52)
            spots[asset] = round(spots[asset] * math.exp(log_return), 2)
        history[date.isoformat()] = laws
    return history


def _laws_on(date: str) -> dict[str, list[_Law]]:
    date = given_date(date).isoformat()
    if date not in _history():
        first, second, *_, last = simulated_dates()
        raise InputError(
            f"{date} is not a date of the simulated market. It has one a week: {first}, {second}, "
            f"..., {last}. `mcmot_lib.simulated.simulated_dates()` lists them."
        )
    return _history()[date]


def _coarsen(law: _Law) -> Marginal:
    """A marginal on a few strikes with the law's forward, and its call prices at the inner ones."""
    step = law.strike_step
    forward = law.forward
    n_inner = 3 + int(3.4 * law.chance("atoms").random())
    levels = [_NORMAL.inv_cdf((n + 0.7) / (n_inner + 0.4)) for n in range(n_inner)]
    inner = sorted({step * round((forward + z * law.deviation) / step) for z in levels})

    # Each tail goes to a strike beyond its conditional mean, which keeps the call curve convex.
    low, high = inner[0], inner[-1]
    h = 0.01  # The slope of the call curve, over this step, is minus the mass above the strike.
    mass_below = 1 + (law.call(low + h) - law.call(low)) / h
    mass_above = (law.call(high) - law.call(high + h)) / h
    put = law.call(low) + low - forward
    mean_shortfall = put / mass_below
    mean_excess = law.call(high) / mass_above
    bottom = low - step * math.ceil(mean_shortfall / step)
    top = high + step * math.ceil(mean_excess / step)

    points = np.array([bottom, *inner, top])
    calls = np.array([forward - bottom, *map(law.call, inner), 0.0])
    cumulative = np.round(1 + np.diff(calls) / np.diff(points), 6)
    return Marginal(points, np.diff(cumulative, prepend=0.0, append=1.0).round(6))


def _quote(law: _Law) -> Iterator[dict[str, object]]:
    """Quotes in whole cents. Each spread holds the model's price, though not at its middle."""
    chance = law.chance("quotes")
    step = law.strike_step
    discount = math.exp(-RATE * law.years)
    first = math.floor((law.forward - 3.5 * law.deviation) / step)
    last = math.ceil((law.forward + 3 * law.deviation) / step)
    for n in range(first, last + 1):
        strike = step * n
        call = law.call(strike)
        liquidity = math.exp(-abs(strike - law.forward) / law.deviation)
        put = call + strike - law.forward
        for kind, value in (("call", call), ("put", put)):
            price = discount * value
            spread = 0.02 + 0.03 * price
            bid = price - spread * (0.1 + 0.8 * chance.random())
            yield {
                "asset": law.asset,
                "date": law.date,
                "maturity": law.maturity,
                "type": kind,
                "strike": strike,
                "bid": max(math.floor(100 * bid), 0) / 100,
                "ask": math.ceil(100 * (bid + spread)) / 100,
                "open_interest": int(2000 * liquidity**2 * chance.random()),
                "underlying": law.spot,
            }
