"""Small option chains from Black and Scholes, and MOT over their quotes on a fixed grid."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import sparse, stats
from scipy.optimize import linprog

import mcmot_lib as mc

TODAY, MATURITIES, RATE = "2025-03-03", ("2025-06-02", "2025-09-02"), 0.04
YEARS = np.array([(pd.Timestamp(day) - pd.Timestamp(TODAY)).days / 365 for day in MATURITIES])
STOCKS = {"ABC": (100.0, 0.2), "DEF": (50.0, 0.3)}  # Spots and volatilities.


def lognormal_chain(asset, rate=RATE, moneyness=(0.8, 0.9, 1.0, 1.1, 1.2)):
    spot, volatility = STOCKS[asset]
    rows = []
    for maturity, years in zip(MATURITIES, YEARS, strict=True):
        discount, deviation = np.exp(-rate * years), volatility * np.sqrt(years)
        for strike in np.round(spot * np.array(moneyness), 6):
            d = np.log(spot / discount / strike) / deviation + deviation / 2
            call = spot * stats.norm.cdf(d) - discount * strike * stats.norm.cdf(d - deviation)
            for kind, value in (("call", call), ("put", call - spot + discount * strike)):
                half = 0.0005 * spot
                rows.append((maturity, kind, strike, max(value - half, 0), value + half))
    table = pd.DataFrame(rows, columns=["maturity", "type", "strike", "bid", "ask"])
    return table.assign(asset=asset, date=TODAY, underlying_price=spot)


@cache
def lognormal_fit(asset, rate=RATE, max_atoms=None):
    return mc.calibrate(lognormal_chain(asset, rate), MATURITIES, rate=rate, max_atoms=max_atoms)


def lognormal_paths(assets, count, correlation=0.4):
    """For each asset, a row for each date."""
    random = np.random.default_rng(0)
    common, paths = random.normal(size=(2, count)), []
    for asset in assets:
        spot, volatility = STOCKS[asset]
        shocks = correlation**0.5 * common + (1 - correlation) ** 0.5 * random.normal(
            size=(2, count)
        )
        motion = (np.sqrt(np.diff(YEARS, prepend=0))[:, None] * shocks).cumsum(axis=0)
        paths.append(
            spot * np.exp((RATE - volatility**2 / 2) * YEARS[:, None] + volatility * motion)
        )
    return paths


def plain_bounds(fits, payoff, grids, known=()):
    """One variable for each path. ``grids`` has, for each asset, the prices of each date."""
    mesh = iter(np.meshgrid(*(axis for dated in grids for axis in dated), indexing="ij"))
    prices = [[next(mesh).ravel() for _ in dated] for dated in grids]
    count = len(prices[0][0])
    equal, targets, ranges = [sparse.csr_array(np.ones((1, count)))], [1.0], []
    nodes = np.unique([dated[0] for dated in prices], axis=1, return_inverse=True)[1].ravel()
    for fit, dated in zip(fits.values(), prices, strict=True):
        forwards = fit.forwards["forward"].to_numpy()
        equal.append(sparse.csr_array(dated[0][None]))
        targets.append(forwards[0])
        if len(dated) == 2:
            move = dated[1] / forwards[1] - dated[0] / forwards[0]
            equal.append(sparse.csr_array((move, (nodes, np.arange(count)))))
            targets += [0.0] * (nodes.max() + 1)
        for price, (_, quotes) in zip(dated, fit.quotes.groupby("maturity"), strict=False):
            for q in quotes.itertuples():
                sign = 1 if q.type == "call" else -1
                ranges.append((q.discount * np.maximum(sign * (price - q.strike), 0), q.bid, q.ask))
    ranges += [(function(*prices), low, high) for function, low, high in known]
    rows, lows, highs = map(np.array, zip(*ranges, strict=True))
    limits = {"A_ub": np.vstack([rows, -rows]), "b_ub": np.append(highs, -lows)}
    limits |= {"A_eq": sparse.vstack(equal), "b_eq": targets, "method": "highs-ipm"}
    values = payoff(*prices) * 1.0
    return [sign * linprog(sign * values, **limits).fun for sign in (1, -1)]


def fine_grid(bounds, asset, step, more=()):
    """The ends of the support, even steps from 60% to 140% of the spot, and some more points."""
    spot = STOCKS[asset][0]
    inner = np.round(spot * np.arange(0.6, 1.401, step), 6)
    return np.unique([*bounds.support[asset], *inner, *more])
