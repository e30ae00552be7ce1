"""The markets of each source, by pair of stocks and quote date."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from mcmot_lib.market.marginal import Marginal
from mcmot_lib.market.market import Market
from mcmot_lib.simulated import simulated_dates, simulated_market
from mcmot_lib.studies.sources.pickles import load_arrays
from mcmot_lib.studies.sources.published import PublishedFiles

GILD_GSK, JPM_MS, SIMULATED = "GILD_GSK", "JPM_MS", "SIMULATED"


@dataclass(frozen=True)
class Authors:
    """The marginals that the paper's authors calibrated."""

    pairs: ClassVar[tuple[str, ...]] = (GILD_GSK, JPM_MS)
    files: PublishedFiles = field(default_factory=PublishedFiles)
    _opened: dict[str, dict[str, Market]] = field(default_factory=dict, init=False, repr=False)

    def markets(self, pair: str, weeks: int = 4, zeta: float | None = None) -> Mapping[str, Market]:
        """Each date's market, with the second maturity ``weeks`` after the first.

        Below four weeks, the authors published only the dates that are feasible at ``zeta``.
        """
        folder = f"{pair}_uncons" if weeks == 4 else f"{pair}_cons_{zeta}_{weeks}"
        stem = f"logs/{folder}/{pair}"
        if stem not in self._opened and f"{stem}.csv" in self.files.hashes:
            self._opened[stem] = self._open(stem, *pair.split("_"))
        return self._opened.get(stem, {})

    def _open(self, stem: str, x: str, y: str) -> dict[str, Market]:
        days = csv.DictReader(self.files.read(f"{stem}.csv").decode().splitlines())
        axes = [self._marginals(stem, axis) for axis in ("X1", "X2", "Y1", "Y2")]
        return {
            day["time0"]: Market({x: [x1, x2], y: [y1, y2]}, [day["time1"], day["time2"]])
            for day, x1, x2, y1, y2 in zip(days, *axes, strict=True)
        }

    def _marginals(self, stem: str, axis: str) -> list[Marginal]:
        names = f"{stem}_{axis}.pickle", f"{stem}_p{axis.lower()}.pickle"
        points, masses = (load_arrays(self.files.read(name), name) for name in names)
        return [Marginal(*atoms) for atoms in zip(points, masses, strict=True)]


@dataclass(frozen=True)
class Simulated:
    """The seeded simulated market, which needs no files."""

    pairs: ClassVar[tuple[str, ...]] = (SIMULATED,)
    _made: dict[int, dict[str, Market]] = field(default_factory=dict, init=False, repr=False)

    def markets(self, pair: str, weeks: int = 4, zeta: float | None = None) -> Mapping[str, Market]:
        """As for `Authors`, on every date."""
        if weeks not in self._made:
            self._made[weeks] = {date: simulated_market(date, weeks) for date in simulated_dates()}
        return self._made[weeks]


Source = Authors | Simulated
