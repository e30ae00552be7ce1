"""What all studies share: a study is a list of tasks, and a task gives rows of one table."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mcmot_lib.arrays import Floats
from mcmot_lib.market.market import Market
from mcmot_lib.studies.sources.markets import Source

BOUNDS = ["mot_min", "mot_max", "mccormick_min", "mccormick_max"]
COLUMNS = ["pair", "date", "case", *BOUNDS, "ratio"]

POINT = 1e-5
"""An MOT interval this narrow, in dollars, counts as a point, as in the authors' results."""

NO_CHANGE = 1e-6
"""A ratio this close to 1 is rounding error, and no improvement."""

Dates = Collection[str] | None
"""The dates asked for, or None for the paper's."""


@dataclass(frozen=True)
class Task:
    """The work on one market. It carries its own data, so a worker needs no files."""

    pair: str
    date: str
    market: Market
    solve: partial[pd.DataFrame]
    """Takes the market and returns rows, with the columns from ``case`` on."""
    part: str = ""
    """Tells the tasks of one date apart in messages."""
    in_key: bool = True
    """False for a task that a released plan lacked. It must come after the others, and is left
    out of a saved run's key, so that a run saved by that release still resumes."""
    defaults: Mapping[str, str] = field(default_factory=dict)
    """The value of each column that such a run did not save."""

    def __str__(self) -> str:
        return f"{self.pair} {self.date} {self.part}".strip()


@dataclass(frozen=True)
class Study:
    """One experiment, with the pairs that it runs on by default."""

    name: str
    pairs: tuple[str, ...]
    tasks: Callable[[Source, str, Dates], Iterator[Task]]

    def plan(self, source: Source, pair: str | None = None, dates: Dates = None) -> list[Task]:
        """The tasks, in the order of the table's rows."""
        default = [name for name in self.pairs if name in source.pairs] or source.pairs
        return [
            task
            for name in ([pair] if pair else default)
            for task in self.tasks(source, name, dates)
        ]


def on_dates(markets: Mapping[str, Market], dates: Dates) -> list[tuple[str, Market]]:
    """The markets of the dates asked for, or all of them."""
    return [(date, markets[date]) for date in markets if dates is None or date in dates]


def each_date(
    solve: Callable[[Market], pd.DataFrame], source: Source, pair: str, dates: Dates
) -> Iterator[Task]:
    """One task a date, all alike."""
    for date, market in on_dates(source.markets(pair), dates):
        yield Task(pair, date, market, partial(solve))


def width_ratio(width: ArrayLike, mot_width: ArrayLike) -> Floats:
    """The ratio (6.8), which is 1 where the MOT interval is a point.

    >>> width_ratio([0.5, 0.0], [2.0, 1e-6]).tolist()
    [0.25, 1.0]
    """
    width, mot_width = np.asarray(width), np.asarray(mot_width)
    return np.where(mot_width <= POINT, 1.0, width / np.maximum(mot_width, POINT))


def improves(ratios: "pd.Series[float]") -> "pd.Series[bool]":
    """Whether each ratio is below 1 by more than rounding error."""
    return ratios < 1 - NO_CHANGE


def rows(cases: ArrayLike, bounds: ArrayLike, **further: object) -> pd.DataFrame:
    """A task's result, from four bounds for each case in the order of `BOUNDS`."""
    columns = dict(zip(BOUNDS, np.atleast_2d(bounds).T + 0.0, strict=True))  # No negative zeros.
    mot_min, mot_max, mccormick_min, mccormick_max = columns.values()
    ratio = width_ratio(mccormick_max - mccormick_min, mot_max - mot_min)
    return pd.DataFrame({"case": cases, **columns, "ratio": ratio, **further})
