"""Several assets, each with one marginal per maturity."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, Protocol, runtime_checkable

import numpy as np

from mcmot_lib.arrays import Floats, along, finite_array, finite_number
from mcmot_lib.errors import InputError
from mcmot_lib.market.expression import Expression
from mcmot_lib.market.functions import by_asset, warn_of_mistakes
from mcmot_lib.market.marginal import Marginal
from mcmot_lib.market.payoffs import Basket, Digital

Payoff = Basket | Digital | str | Callable[..., Any]


@runtime_checkable
class Fitted(Protocol):
    """What a market needs of a `Calibration`."""

    @property
    def market(self) -> "Market":
        """The marginals of its one asset."""


# A breach of convex order up to this share of the largest price is floating-point noise.
NOISE = 1e-11


@dataclass(frozen=True, init=False, repr=False)
class Market:
    """The marginals of any number of assets, at the same dates.

    The martingale is the price divided by its forward, which is the marginal's mean. So an
    asset's marginals, scaled in that way, must increase in convex order. ``maturities`` labels
    the dates in messages and hedges, and is 1, 2, ... by default.

    An asset may be given as a `Calibration`, which brings its maturities and today's price.
    ``spots`` gives today's prices by asset, for formulas that use ``X0``.

    >>> spot, later = Marginal([10], [1]), Marginal([8, 12], [0.5, 0.5])
    >>> market = Market({"X": [spot, later], "Y": [later, later]})
    >>> market.shape, market.n_paths
    ((1, 2, 2, 2), 8)
    """

    assets: tuple[str, ...]
    maturities: tuple[str, ...]
    axes: tuple[Marginal, ...]
    """Every marginal, in the order of a plan's axes: (x1, ..., xN, y1, ..., yN, ...)."""
    spots: dict[str, float] = field(compare=False)
    """Today's price of each asset, where it is known."""

    def __init__(
        self,
        marginals: Mapping[str, Sequence[Marginal] | Fitted],
        maturities: Sequence[object] | None = None,
        *,
        spots: Mapping[str, float] | None = None,
    ) -> None:
        fits = _fits(marginals)
        laws: dict[str, Any] = {
            name: fits[name].axes if name in fits else m for name, m in marginals.items()
        }
        n_dates = _count_dates(laws)
        known = {name: spot for name, fit in fits.items() for spot in fit.spots.values()}
        for name, spot in (spots or {}).items():
            if name not in laws:
                raise InputError(f"spots names {name}, but the assets are {', '.join(laws)}.")
            known[name] = finite_number(spot, f"Today's price of {name}")
        object.__setattr__(self, "spots", known)
        if maturities is None and fits:
            maturities = next(iter(fits.values())).maturities
        labels = tuple(map(str, range(1, n_dates + 1) if maturities is None else maturities))
        if len(labels) != n_dates:
            raise InputError(f"{len(labels)} maturities were named for {n_dates} dates.")
        object.__setattr__(self, "assets", tuple(marginals))
        object.__setattr__(self, "maturities", labels)
        object.__setattr__(self, "axes", tuple(m for dated in laws.values() for m in dated))
        for asset in self.assets:
            self._check_convex_order(asset)

    def __getitem__(self, asset: str) -> tuple[Marginal, ...]:
        if asset not in self.assets:
            raise KeyError(asset)
        return tuple(self.axes[axis] for axis in self.axes_of(self.assets.index(asset)))

    def __repr__(self) -> str:
        sizes = (f"{name}: {' × '.join(str(len(m)) for m in self[name])}" for name in self.assets)
        return f"<Market, atoms of {', '.join(sizes)}; {self.n_paths:,} paths>"

    @property
    def n_dates(self) -> int:
        """The number of maturities."""
        return len(self.maturities)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The shape of a plan."""
        return tuple(map(len, self.axes))

    @property
    def n_paths(self) -> int:
        """The number of entries in a plan."""
        return math.prod(self.shape)

    @property
    def is_two_by_two(self) -> bool:
        """Whether there are two assets and two dates, as in all of the paper's experiments."""
        return len(self.assets) == 2 and self.n_dates == 2

    def axes_of(self, asset: int) -> tuple[int, ...]:
        """The axes of a plan that hold the prices of the asset with this number."""
        return tuple(range(asset * self.n_dates, (asset + 1) * self.n_dates))

    @property
    def moving_axes(self) -> tuple[int, ...]:
        """The axes from which an asset moves on: all but those of the last date."""
        return tuple(axis for axis in range(len(self.axes)) if (axis + 1) % self.n_dates)

    def known_at(self, axis: int) -> tuple[int, ...]:
        """The axes of every asset's prices up to the date of ``axis``."""
        date = axis % self.n_dates
        return tuple(other for other in range(len(self.axes)) if other % self.n_dates <= date)

    def points(self, axis: int) -> Floats:
        """The atoms of one axis, shaped to broadcast against a plan."""
        return along(self.axes[axis].points, axis, len(self.axes))

    def masses(self, axis: int) -> Floats:
        """The masses of one axis, shaped to broadcast against a plan."""
        return along(self.axes[axis].masses, axis, len(self.axes))

    @cached_property
    def scales(self) -> tuple[float, ...]:
        """For each axis, the number that its prices are divided by to make a martingale."""
        return tuple(scale for asset in self.assets for scale in _scales(asset, self[asset]))

    def deviations(self, axis: int) -> Floats:
        """The martingale at each atom, less its mean: X/F − 1, shaped like `points`."""
        marginal = self.axes[axis]
        # Measuring from an atom first keeps the digits of atoms that are nearly equal.
        near = marginal.points - marginal.points[marginal.masses.argmax()]
        return along((near - near @ marginal.masses) / self.scales[axis], axis, len(self.axes))

    def step(self, axis: int) -> Floats:
        """The martingale's move from ``axis`` to the next date, such as X2/F2 − X1/F1."""
        move: Floats = self.deviations(axis + 1) - self.deviations(axis)
        size = np.abs(self.points(axis + 1)) / self.scales[axis + 1] + np.abs(self.deviations(axis))
        return np.where(np.abs(move) > 1e-14 * size, move, 0.0)

    def largest_step(self, axis: int) -> float:
        """The size of the largest move, or 1 if there is none."""
        return float(np.abs(self.step(axis)).max()) or 1.0

    def unit_step(self, axis: int) -> Floats:
        """`step` as a share of the largest move, so that the unit of price drops out."""
        return self._unit_steps[axis]

    @cached_property
    def _unit_steps(self) -> dict[int, Floats]:
        steps = {axis: self.step(axis) / self.largest_step(axis) for axis in self.moving_axes}
        return {axis: finite_array(step, "Steps") for axis, step in steps.items()}

    def grid(self) -> list[tuple[Floats, ...]]:
        """A payoff's arguments: for each asset, its price at each date, ready to broadcast."""
        return [*by_asset([self.points(axis) for axis in range(len(self.axes))], self.n_dates)]

    def evaluate(self, payoff: Payoff) -> Floats:
        """The payoff on every path, shaped like a plan."""
        values = self.pay(payoff, [self.points(axis) for axis in range(len(self.axes))])
        self.check(payoff)
        return values

    def check(self, payoff: Payoff) -> None:
        """Warn if a function seems not to mean what it computes."""
        function = payoff.event if isinstance(payoff, Digital) else payoff
        if callable(function) and not isinstance(function, Expression):
            warn_of_mistakes(function, [m.points for m in self.axes], self.n_dates)

    def pay(self, payoff: Payoff, prices: Sequence[Floats]) -> Floats:
        """The payoff at any prices: an array for each axis of a plan, which broadcast together."""
        if isinstance(payoff, str):
            payoff = Expression(payoff, self.assets, self.n_dates, self.spots)
        if not callable(payoff) and not isinstance(payoff, Basket | Digital):
            raise InputError(
                f"A payoff is a function, a formula, a Basket or a Digital, not {payoff!r}."
            )
        arguments, shape = (
            by_asset(prices, self.n_dates),
            np.broadcast_shapes(*map(np.shape, prices)),
        )
        try:
            with np.errstate(all="ignore"):
                if isinstance(payoff, Basket | Digital):
                    result = payoff.on(dict(zip(self.assets, arguments, strict=True)))
                else:
                    result = payoff(*arguments)
            if result is None or np.iscomplexobj(result):
                raise TypeError("it must return real numbers")
            if np.ndim(result) not in (0, len(shape)):
                raise ValueError(
                    "its result lost an axis, or gained one. Over dates, reduce along axis 0, "
                    "as in np.max(x, axis=0) or np.diff(x, axis=0).sum(axis=0)"
                )
            result = np.asarray(result, dtype=float)
            values = np.broadcast_to(result, shape)
        except InputError:
            raise
        except (TypeError, ValueError, IndexError) as error:
            raise InputError(
                f"The payoff failed: {error}. It gets all paths at once, with one argument for "
                f"each of {', '.join(self.assets)}, and x[0] to x[{self.n_dates - 1}] are arrays "
                "that broadcast. Use np.maximum, np.where and & in place of max, if and 'and', "
                "and one strike at a time."
            ) from error
        if not np.isfinite(result).all():
            path = np.unravel_index(np.isfinite(values).argmin(), shape)
            listed = ", ".join(f"{np.broadcast_to(p, shape)[path]:g}" for p in prices)
            raise InputError(
                f"The payoff is not finite ({values[path]}) on the path with prices {listed}."
            )
        return values

    def _check_convex_order(self, asset: str) -> None:
        dated = zip(self[asset], _scales(asset, self[asset]), self.maturities, strict=True)
        for (early, early_scale, first), (late, late_scale, second) in pairwise(dated):
            carry = late_scale / early_scale
            strikes = np.union1d(early.points * carry, late.points)
            breach = carry * early.calls(strikes / carry) - late.calls(strikes)
            if breach.max() > NOISE * np.abs(strikes).max():
                raise InputError(
                    f"{asset}: the marginal of maturity {second} is less spread out than that of "
                    f"maturity {first}, so they are not in convex order. The call struck at "
                    f"{strikes[breach.argmax()]:g} is worth {breach.max():.3g} less at the later "
                    "date, which is a calendar arbitrage. Fit both dates together with "
                    "`mcmot calibrate`."
                )


def _fits(marginals: Mapping[str, object]) -> dict[str, Market]:
    """The one-asset market of each calibration, if all are for the same maturities."""
    if not isinstance(marginals, Mapping) or not marginals:
        raise InputError('A market needs at least one asset: Market({"X": [marginal, ...]}).')
    fits = {name: fit.market for name, fit in marginals.items() if isinstance(fit, Fitted)}
    if len({fit.maturities for fit in fits.values()}) > 1:
        listed = "; ".join(f"{name} to {', '.join(fit.maturities)}" for name, fit in fits.items())
        raise InputError(
            f"The assets were calibrated to different maturities: {listed}. Give `calibrate` the "
            "same ones for each."
        )
    return fits


def _count_dates(marginals: Mapping[str, Any]) -> int:
    for asset, dated in marginals.items():
        if not isinstance(asset, str):
            raise InputError(f"An asset's name must be text, not {asset!r}.")
        if not (isinstance(dated, Sequence) and dated and all(type(m) is Marginal for m in dated)):
            raise InputError(f"{asset}: give a list with one Marginal for each date.")
    counts = {asset: len(dated) for asset, dated in marginals.items()}
    if len(set(counts.values())) > 1:
        listed = ", ".join(f"{asset} has {count}" for asset, count in counts.items())
        raise InputError(f"Every asset needs the same number of dates, but {listed}.")
    return next(iter(counts.values()))


def _scales(asset: str, dated: Sequence[Marginal]) -> list[float]:
    means = np.array([marginal.mean for marginal in dated])
    noise = NOISE * max(np.abs(marginal.points).max() for marginal in dated)
    if (means > noise).all():
        return [float(mean) for mean in means]
    if np.ptp(means) <= noise:
        return [1.0] * len(dated)
    raise InputError(
        f"{asset}: the marginals' means are {', '.join(f'{mean:g}' for mean in means)}. They are "
        "the forwards, so they must be all positive or all equal."
    )
