"""What can be traded, when only quotes are known and no marginals.

Prices here are divided by their forwards. A path is a list of them, date by date: x1, y1, x2, y2.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcmot_lib.arrays import Floats, Ints, along
from mcmot_lib.market.given import Expectation
from mcmot_lib.market.marginal import Marginal
from mcmot_lib.market.market import Market, Payoff

DUST = 1e-5
"""A position is too small to deal if doubling the price moves it by less than this share of the
payoff's range."""


@dataclass(frozen=True, eq=False)
class Listing:
    """Instruments whose mean lies within its `ranges` under every admissible law.

    They are numbered: cash, a forward on each asset, the options, and then what is ``given``.
    """

    market: Market
    """One set of marginals that meets the quotes, which shows where the mass is."""
    n_dates: int
    """How many of its dates matter."""
    support: Floats
    """The lowest and the highest price of each asset."""
    places: Ints
    """For each option, the place in a path of the price that it is written on."""
    strikes: Floats
    sides: Floats
    """1 for a call, and −1 for a put."""
    bids: Floats
    asks: Floats
    given: tuple[Expectation, ...] = ()

    @property
    def n_assets(self) -> int:
        """The number of prices at each date."""
        return len(self.market.assets)

    @cached_property
    def laws(self) -> list[Marginal]:
        """The fitted marginal of each place in a path."""
        return [self.market[a][t] for t in range(self.n_dates) for a in self.market.assets]

    @cached_property
    def options(self) -> Ints:
        """The numbers of the options."""
        return 1 + self.n_assets + np.arange(len(self.strikes))

    @cached_property
    def units(self) -> Floats:
        """One instrument here is what was given, divided by this, so that all are of a size."""
        return np.array([self.extent(each.payoff)[1] for each in self.given])

    @cached_property
    def ranges(self) -> Floats:
        """A row for each instrument: the least and the most that its mean can be."""
        given = np.reshape([(each.lower, each.upper) for each in self.given], (-1, 2))
        # No law prices an option below zero anyway, so none is ever sold for nothing.
        options = np.column_stack([np.where(self.bids > 0, self.bids, -np.inf), self.asks])
        return np.vstack(
            [[1, 1], np.zeros((self.n_assets, 2)), options, given / self.units[:, None]]
        )

    def quantiles(self, place: int, levels: Floats) -> Floats:
        """Prices at these levels of a fitted marginal, made continuous."""
        law = self.laws[place]
        return np.interp(levels, np.cumsum(law.masses) - law.masses / 2, law.points / law.mean)

    def pay(self, payoff: Payoff, path: Sequence[Floats]) -> Floats:
        """A payoff on paths. It does not read the dropped dates, which repeat the last."""
        prices = [price * law.mean for price, law in zip(path, self.laws, strict=True)]
        dates = [min(t, self.n_dates - 1) for t in range(self.market.n_dates)]
        by_axis = [prices[t * self.n_assets + a] for a in range(self.n_assets) for t in dates]
        return self.market.pay(payoff, by_axis)

    def extent(self, payoff: Payoff) -> tuple[float, float]:
        """A payoff's value nearest to zero, and the size of its range, on a coarse grid."""
        places, levels = range(len(self.laws)), np.linspace(0, 1, 9)
        axes = (
            np.append(self.support[n % self.n_assets], self.quantiles(n, levels)) for n in places
        )
        values = self.pay(payoff, [along(axis, n, len(places)) for n, axis in enumerate(axes)])
        offset = float(np.clip(0, values.min(), values.max()))
        return offset, float(np.ptp(values)) or max(abs(offset), 1.0)

    def values(self, which: Ints, paths: Floats) -> Floats:
        """What some instruments pay, along a last axis that replaces that of the paths."""
        found = np.ones((*paths.shape[:-1], len(which)))
        option = which - 1 - self.n_assets
        forward, claim = (which > 0) & (option < 0), option >= len(self.strikes)
        found[..., forward] = paths[..., which[forward] - 1] - 1
        listed = (option >= 0) & ~claim
        moneyness = paths[..., self.places[option[listed]]] - self.strikes[option[listed]]
        found[..., listed] = np.maximum(self.sides[option[listed]] * moneyness, 0.0)
        for column in np.flatnonzero(claim):
            n = option[column] - len(self.strikes)
            found[..., column] = (
                self.pay(self.given[n].payoff, [*np.moveaxis(paths, -1, 0)]) / self.units[n]
            )
        return found


@dataclass(frozen=True, eq=False)
class Portfolio:
    """A quantity of each instrument, held from today."""

    listing: Listing
    quantities: Floats

    @property
    def prices(self) -> Floats:
        """The end of each range that makes the portfolio cheapest, and zero if none is held."""
        least, most = self.listing.ranges.T
        return np.where(self.quantities > 0, least, np.where(self.quantities < 0, most, 0.0))

    def without_dust(self) -> "Portfolio":
        """The portfolio with cash in place of its tiny positions, so that it costs the same."""
        kept = np.where(np.abs(self.quantities) < DUST, 0.0, self.quantities)
        cash = kept[0] + (self.quantities - kept) @ self.prices
        return Portfolio(self.listing, np.append(cash, kept[1:]))

    def kinks(self, place: int) -> Floats:
        """The strikes that are held on one price."""
        return self._curves[place][0]

    def terms(self, path: Sequence[Floats]) -> list[Floats]:
        """Arrays that add up to what it pays on paths: one for each price, and each given."""
        terms = []
        for price, (kinks, slopes, heights) in zip(path, self._curves, strict=True):
            piece = kinks.searchsorted(price)
            terms.append(heights[piece] + slopes[piece] * price)
        listing, first = self.listing, len(self.quantities) - len(self.listing.given)
        for each, held in zip(listing.given, self.quantities[first:] / listing.units, strict=True):
            terms += [held * listing.pay(each.payoff, path)] if held else []
        return terms

    @cached_property
    def _curves(self) -> list[tuple[Floats, Floats, Floats]]:
        """For each price, a broken line: its kinks, and each piece's slope and height at zero."""
        listing, held, curves = self.listing, self.quantities[self.listing.options], []
        for place in range(len(listing.laws)):
            on = np.flatnonzero((listing.places == place) & (held != 0))
            on = on[np.argsort(listing.strikes[on])]
            kinks, puts = listing.strikes[on], held[on] * (listing.sides[on] < 0)
            forwards = self.quantities[1 + place] if place < listing.n_assets else 0.0
            height = puts @ kinks - forwards + (self.quantities[0] if place == 0 else 0.0)
            slopes = np.cumsum(np.append(forwards - puts.sum(), held[on]))
            curves.append((kinks, slopes, np.cumsum(np.append(height, -held[on] * kinks))))
        return curves
