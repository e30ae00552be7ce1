"""A variable for each option's mean, tied to the plan by sparse rows.

A step changes the mean of every option that it ends in the money, which would fill the matrix. But
it changes just two butterflies, the second differences of neighbouring options. So those get rows.
"""

import numpy as np

from mcmot_lib.arrays import Floats
from mcmot_lib.lp.master import Master
from mcmot_lib.lp.program import ABSENT, Entries, entries
from mcmot_lib.market.listing import Listing


class Butterflies:
    """One chain of rows for the calls on each price, and one for the puts."""

    def __init__(self, listing: Listing, master: Master) -> None:
        self.means = np.empty(len(listing.strikes), np.intp)
        """The column that holds each option's mean."""
        self._chains = []
        for place, side in sorted({*zip(listing.places, listing.sides, strict=True)}):
            # A put is a call on minus the price. Each chain ends where the support does.
            on = np.flatnonzero((listing.places == place) & (listing.sides == side))
            on = on[np.argsort(side * listing.strikes[on])]
            end = (side * listing.support[place % listing.n_assets]).max()
            knots = np.append(side * listing.strikes[on], end)
            name, n = f"{'call' if side > 0 else 'put'}{place}", np.arange(len(on))
            means = self.means[on] = master.program.variables(name, len(on), -np.inf)
            # Row n is the change of slope at knot n + 1. Past the end, means are zero.
            steep, later = 1 / np.diff(knots), np.append(means[1:], ABSENT)
            before = np.where(n > 0, n - 1, ABSENT)
            slopes = [(n, later, steep), (n, means, -steep), (before, later, -steep)]
            matrix = entries([*slopes, (before, means, steep)])
            rows = master.constrain(f"{name}_bend", matrix, "==", np.zeros(len(on)), soft=False)
            self._chains.append((place, side, knots, np.concatenate([[ABSENT], rows, [ABSENT]])))

    def contributions(self, paths: Floats, weights: Floats) -> Entries:
        """The entries of steps: each corner's weight, shared between the knots on either side."""
        blocks, steps = [], np.arange(len(paths))[:, None]
        for place, side, knots, rows in self._chains:
            position = np.interp(side * paths[:, :, place], knots, np.arange(len(knots)))
            below, share = position.astype(np.intp), position % 1
            blocks += [(rows[below], steps, weights * (1 - share))]
            blocks += [(rows[below + 1], steps, weights * share)]
        return entries(blocks)
