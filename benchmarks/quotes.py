"""The range from real quotes: its time, its hedges off the grid, and the ranges inside it."""

import time
from collections.abc import Iterator, Mapping

import numpy as np

import mcmot_lib as mc
from benchmarks.chains import PAIRS
from benchmarks.processes import Library
from mcmot_lib.arrays import Floats
from mcmot_lib.calibration import Calibration

CASES = [
    ("AAPL/AMZN", "Basket", "max((X1 + X2 + Y1 + Y2)/4 - 242, 0)"),
    ("AAPL/AMZN", "Spread", "max(X2 - Y2 - 75, 0)"),
    ("SPX/NDX", "Basket", "max((X1 + X2 + Y1 + Y2)/4 - 9579, 0)"),
    ("SPX/SPY", "Basket", "max((X1 + X2 + Y1 + Y2)/4 - 2013, 0)"),
]
PATHS, CORRELATION = 2000, 0.5


def measure(_: Library) -> Iterator[dict[str, object]]:
    """One row for each case, from one run. Prices are undiscounted."""
    for pair, name, formula in CASES:
        fits = PAIRS[pair].fits()
        run = Library().call(_from_quotes, fits, formula)
        row = {"pair": pair, "payoff": name, "formula": formula, **run.found}
        for method, found in mc.compare(mc.Market(fits), formula, progress=False).iterrows():
            row |= {f"{method}_lower": found["lower"], f"{method}_upper": found["upper"]}
        yield row | {"seconds": run.seconds, "megabytes": run.megabytes}


def _from_quotes(fits: Mapping[str, Calibration], formula: str) -> tuple[dict[str, float], float]:
    started = time.perf_counter()
    bounds = mc.quote_bounds(fits, formula, progress=False)
    seconds = time.perf_counter() - started

    market = mc.Market(fits)
    paths = _lognormal_paths(market)
    owed = market.pay(formula, [row for path in paths for row in path])
    low, high = (bounds.hedge(side).value(*paths) for side in ("lower", "upper"))
    shortfalls = np.maximum([low - owed, owed - high], 0)
    return {
        "quotes": sum(len(fit.quotes) for fit in fits.values()),
        "widened": len(bounds.widened),
        "quotes_lower": bounds.lower,
        "quotes_upper": bounds.upper,
        "moved": bounds.moved,
        "mean_shortfall": float(shortfalls.mean(axis=1).max()),
        "worst_shortfall": float(shortfalls.max()),
    }, seconds


def _lognormal_paths(market: mc.Market) -> list[Floats]:
    """For each asset, a row for each date, with its marginal's mean and variance."""
    covariance = [[1, CORRELATION], [CORRELATION, 1]]
    shocks = np.random.default_rng(0).multivariate_normal([0, 0], covariance, (2, PATHS))
    paths = []
    for n, asset in enumerate(market.assets):
        means = np.array([[law.mean] for law in market[asset]])
        squares = np.array([[law.masses @ law.points**2] for law in market[asset]])
        variances = np.log(squares / means**2)
        steps = np.sqrt(np.diff(variances, axis=0, prepend=0)) * shocks[..., n]
        paths.append(means * np.exp(steps.cumsum(axis=0) - variances / 2))
    return paths
