"""SciPy distributions and samples, seen through their call prices."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import quad, quad_vec

from mcmot_lib.arrays import Floats, finite_array
from mcmot_lib.errors import InputError
from mcmot_lib.market.marginal import Marginal


@dataclass(frozen=True)
class Law:
    """What the grid needs to know of a distribution or a sample."""

    mean: float
    low: float
    high: float
    calls: Callable[[Floats], Floats]
    """Call prices at increasing strikes."""
    cdf: Callable[[Any], Any]
    bounded: bool
    """Whether ``low`` and ``high`` are the law's own ends, with no tail left out."""
    error: float = 0.0
    """The standard error of a sample's mean, which bounds that of its call prices."""

    def moved(self, scale: float, shift: float) -> "Law":
        """The law of (X − shift) / scale."""
        mean, low, high = ((x - shift) / scale for x in (self.mean, self.low, self.high))
        return Law(
            mean,
            low,
            high,
            lambda strikes: self.calls(strikes * scale + shift) / scale,
            lambda x: self.cdf(x * scale + shift),
            self.bounded,
            self.error / scale,
        )


def read_law(law: Any, date: int, tail: float) -> Law:
    """The law of one date. Unless it is bounded, ``low`` and ``high`` each leave out ``tail``."""
    if hasattr(law, "cdf"):
        return _from_distribution(law, date, tail)
    if isinstance(law, Marginal):
        return _from_atoms(law, 0.0, 0.0)
    sample = finite_array(law, f"The sample of date {date}")
    if sample.ndim != 1 or not sample.size:
        raise InputError(
            f"Date {date} needs a SciPy distribution or a flat list of prices, not an array of "
            f"shape {sample.shape}. Give a list with one for each date."
        )
    atoms = Marginal(sample, np.full(sample.size, 1 / sample.size))
    return _from_atoms(atoms, tail, float(sample.std()) / math.sqrt(sample.size))


def _from_atoms(atoms: Marginal, tail: float, error: float) -> Law:
    levels = atoms.masses.cumsum()
    levels /= levels[-1]
    low, high = atoms.points[levels.searchsorted([tail, 1 - tail])]

    def cdf(prices: Any) -> Any:
        return np.append(0.0, levels)[atoms.points.searchsorted(prices, side="right")]

    return Law(atoms.mean, low, high, atoms.calls, cdf, not error, error)


def _from_distribution(law: Any, date: int, tail: float) -> Law:
    """SciPy's older distributions have ``ppf`` and ``sf``; its newer, ``icdf`` and ``ccdf``."""
    quantile, survival = (law.ppf, law.sf) if hasattr(law, "ppf") else (law.icdf, law.ccdf)
    try:
        mean, (bottom, top) = float(law.mean()), map(float, law.support())
    except TypeError as error:
        raise InputError(
            f"Date {date} needs one distribution with its parameters, such as lognorm(0.2)."
        ) from error
    if not math.isfinite(mean):
        raise InputError(f"The distribution of date {date} has no finite mean to be its forward.")
    if hasattr(law, "pmf") and law.pmf(quantile(0.5)) > 0:
        raise InputError(f"The distribution of date {date} is discrete. Give it as a Marginal.")
    bounded = math.isfinite(top - bottom)
    low, high = (bottom, top) if bounded else map(float, quantile([tail, 1 - tail]))

    def calls(strikes: Floats) -> Floats:
        """Each tail is integrated from its own end, which keeps small prices accurate."""
        below, above = strikes[strikes < mean], strikes[strikes >= mean]
        puts = _tail_areas(lambda x: law.cdf(-x), -below[::-1], -bottom, high - low)[::-1]
        return np.append(puts + mean - below, _tail_areas(survival, above, top, high - low))

    return Law(mean, low, high, calls, law.cdf, bounded)


def _tail_areas(survival: Callable[..., Any], starts: Floats, top: float, unit: float) -> Floats:
    """The area under a survival function above each start, which is the price of a call."""
    if not len(starts):
        return starts
    ends = np.minimum(starts, top)
    widths, reach = np.diff(ends, append=ends[-1]), (top - ends[-1]) / unit

    def across_cells(share: Any) -> Any:
        return survival(ends + share * widths)

    heights, _ = quad_vec(across_cells, 0, 1, epsabs=1e-12, epsrel=0, limit=60)
    rest, *_ = quad(lambda u: survival(ends[-1] + u * unit), 0, reach, epsabs=0, full_output=True)
    return np.asarray(np.cumsum((heights * widths)[::-1])[::-1] + rest * unit)
