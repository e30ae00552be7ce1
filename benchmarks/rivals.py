"""Four assumptions side by side, on marginals fitted to real quotes, coarse and then finer."""

from collections.abc import Callable, Iterator, Sequence

import mcmot_lib as mc
from benchmarks.chains import PAIRS, THREE_DATES, fit_quality
from benchmarks.processes import Library
from mcmot_lib.arrays import Floats
from mcmot_lib.studies.desk import desk_payoff

PAYOFFS = ("knock-in put 3%", "knock-in forward start", "worst-of put", "exchange", "basket")
COARSE, FINE = 10, 20
"""Atoms. Three dates of the finer marginals would have 64 million paths."""


def measure(_: Library) -> Iterator[dict[str, object]]:
    """The width of each range. Payoffs read the first and the last of three maturities."""
    for atoms in (COARSE, FINE):
        fits = PAIRS["AAPL/AMZN"].fits(maturities=THREE_DATES, max_atoms=atoms)
        three = mc.Market(fits)
        two = mc.Market({asset: three[asset][::2] for asset in three.assets})
        for name in PAYOFFS:
            payoff = desk_payoff(name, two)
            row = mc.compare(two, payoff, progress=False)["width"].to_dict()
            known = mc.price_bounds(
                two, payoff, "mot", given=mc.Correlation(0, 0.6), progress=False
            )
            row |= {"correlation": known.width, "causal": mc.causal_bounds(two, payoff).width}
            if atoms == COARSE:
                row["maturity"] = mc.price_bounds(
                    three, _on_ends(payoff), "mot", progress=False
                ).width
            yield {"payoff": name, "atoms": atoms, **row, **fit_quality(fits)}


def _on_ends(payoff: Callable[..., Floats]) -> Callable[..., Floats]:
    def on_three(x: Sequence[Floats], y: Sequence[Floats]) -> Floats:
        return payoff(x[::2], y[::2])

    return on_three
