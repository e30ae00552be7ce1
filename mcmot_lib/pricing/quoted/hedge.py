"""A hedge in listed calls and puts, at their bids and asks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mcmot_lib.arrays import Floats, finite_array
from mcmot_lib.errors import InputError
from mcmot_lib.models.quoted import LEVELS, QuoteModel
from mcmot_lib.models.shortfalls import cheapest_steps

COLUMNS = ["instrument", "asset", "maturity", "strike", "quantity", "price"]
FINE_LEVELS = np.append(LEVELS, np.linspace(0.005, 0.995, 40))


@dataclass(frozen=True, eq=False, repr=False)
class QuoteHedge:
    """Contracts held from today, and a position in the stocks from the first date to the second.

    It ends above the payoff (upper) or below it (lower) on the grid, and nearly so off it. Money
    is carried between dates at the known rates.
    """

    _model: QuoteModel
    _contracts: pd.DataFrame
    _discounts: Floats
    _paid: int
    """The number of the date of payment, from 0."""

    def positions(self) -> pd.DataFrame:
        """What to deal today, with a negative ``quantity`` for a sale.

        ``instrument`` is ``cash``, ``forward``, ``call``, ``put`` or ``given``, and ``price`` is
        today's, at the bid or the ask. Quantities times prices add up to the bound's present
        value. Two rows that hold nothing may help them to: ``widening``, for spreads that had to
        be widened, and ``early exercise``, for the premiums of American options.
        """
        model, table, paid = self._model, self._contracts, self._discounts[self._paid]
        listing, market = model.listing, model.listing.market
        held, prices = (
            model.sign * model.spread * model.portfolio.quantities,
            model.portfolio.prices,
        )
        payment = market.maturities[self._paid]
        rows = [("cash", "", payment, np.nan, held[0] + model.offset, paid)]
        for n, (asset, law) in enumerate(zip(market.assets, listing.laws, strict=False), 1):
            quantity = held[n] * paid / (self._discounts[0] * law.mean)
            rows.append(("forward", asset, market.maturities[0], law.mean, quantity, 0.0))

        unit = table["discount"] * table["forward"]
        quoted = table["bid"].where(model.portfolio.quantities[listing.options] > 0, table["ask"])
        options = table.assign(
            maturity=table["maturity"].dt.strftime("%Y-%m-%d"),
            quantity=held[listing.options] * paid / unit,
            price=quoted + table["premium"],
        )
        rows += options[["type", *COLUMNS[1:]]].itertuples(index=False, name=None)
        for n, (each, size) in enumerate(
            zip(listing.given, listing.units, strict=True), listing.options[-1] + 1
        ):
            rows.append(
                ("given", each.name, payment, np.nan, held[n] / size, prices[n] * size * paid)
            )
        widening = (prices[listing.options] * unit - quoted) * (table["uncapped_miss"] != 0)
        for name, amounts in (("widening", widening), ("early exercise", -table["premium"])):
            if amount := float(options["quantity"] @ amounts):
                rows.append((name, "", "", np.nan, 1.0, amount))
        return pd.DataFrame([row for row in rows if row[4] != 0], columns=COLUMNS)

    def stocks(self, *prices: ArrayLike) -> Floats:
        """The units of each asset to buy forward at the first date, for the second.

        Give each asset's price at the first date, as a number or an array. The result has a row
        for each asset. With only one date it is zero.
        """
        laws, d = self._model.listing.laws, self._model.listing.n_assets
        given = self._arrays(prices)
        first = np.stack([price / law.mean for price, law in zip(given, laws, strict=False)], -1)
        carry = self._discounts[self._paid] / self._discounts[-1]
        slopes = carry * self._slopes(first.reshape(-1, d))
        units: Floats = slopes / [law.mean for law in laws[-d:]]
        return units.T.reshape(d, *first.shape[:-1])

    def value(self, *prices: ArrayLike) -> Floats:
        """What the hedge is worth when the payoff is paid, trading included, on any paths.

        Give an array for each asset, with a row for each date and a column for each path.
        """
        model, listing, given = self._model, self._model.listing, self._arrays(prices)
        if not given[0].ndim or len(given[0]) not in (listing.n_dates, listing.market.n_dates):
            raise InputError(
                f"Each asset needs a row for each of {listing.market.n_dates} dates, but the shape "
                f"given is {given[0].shape}."
            )
        dated = [each[t] for t in range(listing.n_dates) for each in given]
        path = np.array([p.ravel() / law.mean for p, law in zip(dated, listing.laws, strict=True)])
        first, last = path[: listing.n_assets].T, path[-listing.n_assets :].T
        static = model.sign * model.spread * sum(model.portfolio.terms([*path])) + model.offset
        trading = (self._slopes(first) * (last - first)).sum(axis=1)
        return np.reshape(static + trading, dated[0].shape)

    def _slopes(self, histories: Floats) -> Floats:
        """Those of the plane under each history's net costs, for prices over their forwards."""
        model = self._model
        last = model.grid(FINE_LEVELS)[model.listing.n_assets :]
        if not last:
            return np.zeros_like(histories)
        inside = histories.clip(*model.listing.support.T)
        planes = cheapest_steps(model.cost, model.portfolio, inside, last).planes
        return model.sign * model.spread * planes[:, 1:]

    def _arrays(self, prices: tuple[ArrayLike, ...]) -> list[Floats]:
        assets = self._model.listing.market.assets
        arrays = [finite_array(each, "Prices") for each in prices]
        if len(arrays) != len(assets) or len({array.shape for array in arrays}) > 1:
            raise InputError(f"Give prices of one shape for each of {', '.join(assets)}.")
        return arrays

    def __repr__(self) -> str:
        return f"<QuoteHedge: {len(self.positions())} positions>"
