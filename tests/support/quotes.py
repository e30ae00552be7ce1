"""Option chains made from marginals that are known."""

from pathlib import Path

import numpy as np
import pandas as pd

from mcmot_lib.market.marginal import Marginal

#: Made-up chains of 2025-03-03, each with the quirk of a real export.
CASES = Path(__file__).parents[1] / "quotes" / "cases"
TODAY, NEAR, FAR = "2025-03-03", "2025-03-07", "2025-04-04"
KNOWN = {
    NEAR: Marginal([90, 95, 100, 105, 110], [0.1, 0.2, 0.4, 0.2, 0.1]),
    FAR: Marginal([75, 85, 95, 100, 110, 120], [0.05, 0.1, 0.2, 0.3, 0.25, 0.1]),
}
STRIKES = np.arange(70.0, 131.0, 2.5)


def price(marginal, kind, strike):
    """The undiscounted price, straight from the definition."""
    sign = 1 if kind == "call" else -1
    return float(np.maximum(sign * (marginal.points - strike), 0) @ marginal.masses)


def chain(marginals=KNOWN, strikes=STRIKES, spread=0.1, discount=1.0, seed=None):
    """Calls and puts whose spreads hold the true prices: in the middle, unless seeded."""
    random = np.random.default_rng(seed)
    rows = []
    for maturity, marginal in marginals.items():
        for strike in strikes[maturity] if isinstance(strikes, dict) else strikes:
            for kind in ("call", "put"):
                share = 0.5 if seed is None else random.uniform(0.1, 0.9)
                bid = discount * price(marginal, kind, strike) - share * spread
                rows.append(("ABC", TODAY, maturity, kind, strike, max(bid, 0), bid + spread))
    table = pd.DataFrame(
        rows, columns=["asset", "date", "maturity", "type", "strike", "bid", "ask"]
    )
    return table.astype({"date": "datetime64[ns]", "maturity": "datetime64[ns]", "strike": float})


def contract(table, maturity, kind, strike):
    return (table["maturity"] == maturity) & (table["type"] == kind) & (table["strike"] == strike)


def repriced(table, maturity, kind, strike, bid, ask):
    table = table.copy()
    table.loc[contract(table, maturity, kind, strike), ["bid", "ask"]] = bid, ask
    return table


def worst_miss(marginals, table, discount=1.0):
    """How far the marginals, keyed by maturity, price any quote outside its spread."""
    misses = []
    for quote in table.itertuples():
        value = discount * price(marginals[f"{quote.maturity:%Y-%m-%d}"], quote.type, quote.strike)
        misses.append(max(quote.bid - value, value - quote.ask, 0))
    return max(misses)


def by_maturity(fit):
    return dict(zip(fit.maturities, fit.marginals, strict=True))
