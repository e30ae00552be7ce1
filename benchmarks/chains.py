"""Real option chains, from the folder ``MCMOT_CHAINS``, and the work that three dates take."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mcmot_lib as mc
from benchmarks.jobs import Job
from benchmarks.processes import Library
from benchmarks.scaling import against_release
from mcmot_lib.calibration import Calibration


class Pair(NamedTuple):
    """Two assets' files, and what a user would tell `calibrate` about them."""

    files: dict[str, str]
    maturities: list[str]
    options: dict[str, Any]

    def fits(self, **changes: Any) -> dict[str, Calibration]:
        """Each asset's calibration."""
        if not (folder := os.environ.get("MCMOT_CHAINS")):
            raise mc.InputError("This part needs real option chains. Set MCMOT_CHAINS.")
        options: dict[str, Any] = {"maturities": self.maturities} | self.options | changes
        return {a: mc.calibrate(Path(folder, file), **options) for a, file in self.files.items()}


PAIRS = {
    "AAPL/AMZN": Pair(
        {"AAPL": "yfinance/AAPL_options.csv", "AMZN": "yfinance/AMZN_options.csv"},
        ["2026-03-20", "2026-06-18"],
        {"date": "2026-02-11", "rate": 0.037},
    ),
    "SPX/NDX": Pair(
        {"SPX": "cboe/spx_quotedata.csv", "NDX": "cboe/ndx_quotedata.csv"},
        ["2022-02-11", "2022-03-04"],
        {},
    ),
    "SPX/SPY": Pair(
        {"SPX": "optionmetrics/SPX_options.csv", "SPY": "optionmetrics/SPY_options.csv"},
        ["2020-12-18", "2021-01-15"],
        {},
    ),
}
AAPL = PAIRS["AAPL/AMZN"]._replace(files={"AAPL": "yfinance/AAPL_options.csv"})
THREE_DATES = ["2026-03-20", "2026-04-17", "2026-06-18"]


def fit_quality(fits: Mapping[str, Calibration]) -> dict[str, float]:
    """How many quotes some fits have, how many they miss, and by how much at worst."""
    misses = np.concatenate([fit.quotes["miss"].abs() for fit in fits.values()])
    return {
        "quotes": len(misses),
        "missed": int(np.count_nonzero(misses)),
        "worst_miss": float(misses.max()),
    }


def measure(release: Library) -> Iterator[dict[str, object]]:
    """The basket on three dates of AAPL/AMZN."""
    for name, method, atoms in (("McCormick", "mccormick", 7), ("MOT", "mot", 15)):
        market = mc.Market(PAIRS["AAPL/AMZN"].fits(maturities=THREE_DATES, max_atoms=atoms))
        job = Job(market, [mc.Basket(242)], methods=[method])
        case = f"Three dates of AAPL/AMZN, {name} alone"
        yield {"case": case, "atoms": atoms, **against_release(job, release)}
