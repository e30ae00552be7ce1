"""Time and memory as made-up lognormal markets grow."""

import time
from collections.abc import Iterator, Sequence

import numpy as np

import mcmot_lib as mc
from benchmarks.memory import in_fresh_process
from mcmot_lib.arrays import Floats
from mcmot_lib.market.market import Payoff

VOLATILITIES = {"X": 0.2, "Y": 0.3, "Z": 0.25}
BOTH = ("mot", "mccormick")


def larger_move(x: Sequence[Floats], y: Sequence[Floats]) -> Floats:
    """The larger of two absolute moves: a payoff with no structure that the library knows."""
    return np.maximum(abs(x[1] - x[0]), abs(y[1] - y[0]))


CASES = [
    # name, assets, dates, payoff, methods, atoms in each marginal
    ("Basket", 2, 2, mc.Basket(100), BOTH, (5, 10, 15, 20, 30, 40, 50)),
    ("Function", 2, 2, larger_move, BOTH, (5, 10, 15, 20, 30, 37)),
    ("Three dates", 2, 3, mc.Basket(100), BOTH, (4, 5, 6, 7)),
    ("Three assets", 3, 2, mc.Basket(100), BOTH, (4, 5, 6, 7)),
    ("Bicausal", 2, 2, mc.Basket(100), ("bicausal",), (5, 7, 9)),
]


def lognormal_market(assets: int, dates: int, atoms: int) -> mc.Market:
    """Stocks at 100, seen every quarter."""
    from scipy import stats

    def marginals(volatility: float) -> list[mc.Marginal]:
        deviations = volatility * np.sqrt(np.arange(1, dates + 1) / 4)
        laws = [stats.lognorm(sd, scale=100 * np.exp(-(sd**2) / 2)) for sd in deviations]
        return mc.discretise(laws, n_points=atoms - 2, tail=0.02)  # The tails add two atoms.

    return mc.Market({name: marginals(v) for name, v in list(VOLATILITIES.items())[:assets]})


def warm_up() -> None:
    """Load what pricing imports on first use, so that no timing includes it."""
    import pandas  # noqa: F401

    import mcmot_lib.pricing  # noqa: F401


def measure() -> Iterator[dict[str, object]]:
    """One row for each case and size."""
    for name, assets, dates, payoff, methods, sizes in CASES:
        for atoms in sizes:
            market = lognormal_market(assets, dates, atoms)
            seconds, memory = in_fresh_process(_time, market, payoff, methods)
            row = {"case": name, "atoms": atoms, "paths": market.n_paths}
            yield row | {"seconds": seconds, "megabytes": memory}


def _time(market: mc.Market, payoff: Payoff, methods: Sequence[str]) -> float:
    warm_up()
    started = time.perf_counter()
    mc.compare(market, payoff, methods, progress=False)
    return time.perf_counter() - started
