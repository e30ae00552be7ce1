"""From calibrations and a payoff to `QuoteBounds`."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from mcmot_lib.arrays import positive_number
from mcmot_lib.calibration.result import Calibration
from mcmot_lib.errors import InfeasibleError, SolverError
from mcmot_lib.lp.clock import Clock
from mcmot_lib.lp.progress import Progress
from mcmot_lib.market.given import Expectation, Given, expectations, require_possible
from mcmot_lib.market.listing import Listing
from mcmot_lib.market.market import Payoff
from mcmot_lib.models.quoted import QuoteModel
from mcmot_lib.plans.checks import TOLERANCE
from mcmot_lib.pricing.bounds import SIGNS, Interval, Side, sign_of
from mcmot_lib.pricing.quoted.checks import require_proof
from mcmot_lib.pricing.quoted.contracts import contracts, dates_read, listing_of, uncapped_market
from mcmot_lib.pricing.quoted.hedge import QuoteHedge

SETTLED = 3e-4
"""An end has settled when a refinement moves it by at most this share of the width. Later ones
move it less each time, so that this leaves about 0.1% in all."""
MAX_REFINEMENTS = 30
ROUGH = 1e-4
"""The first solve needs only this precision, as a share of the payoff's range."""


@dataclass(frozen=True, eq=False, repr=False)
class QuoteBounds:
    """The range of a payoff's undiscounted price, over the martingales that meet the quotes."""

    lower: float
    """A law that meets the quotes gives this price, and none on the grid gives less."""
    upper: float
    """A law that meets the quotes gives this price, and none on the grid gives more."""
    moved: float
    """How far the two ends moved, together, when each was last refined."""
    maturity: str
    """The last date that the payoff reads, which is when it is paid."""
    discount: float
    """That date's discount factor. Multiply by it for present values."""
    support: dict[str, tuple[float, float]]
    """The lowest and the highest price that each asset may have at that date."""
    widened: pd.DataFrame
    """The quotes that admit an arbitrage, each with the ``miss`` by which it was widened."""
    _hedges: Mapping[int, QuoteHedge]

    @property
    def width(self) -> float:
        """The upper bound less the lower."""
        return self.upper - self.lower

    def hedge(self, side: Side) -> QuoteHedge:
        """The portfolio of listed contracts that costs this bound."""
        return self._hedges[sign_of(side)]

    def __repr__(self) -> str:
        note = f", {len(self.widened)} quotes widened" if len(self.widened) else ""
        return f"<QuoteBounds: [{self.lower:.6g}, {self.upper:.6g}], undiscounted{note}>"


def quote_bounds(
    fits: Mapping[str, Calibration],
    payoff: Payoff,
    *,
    given: Given = None,
    spots: Mapping[str, float] | None = None,
    time_limit: float | None = None,
    progress: bool = True,
) -> QuoteBounds:
    """The lowest and highest undiscounted price, over every law that meets the bids and asks.

    This is MOT with no calibration: any martingale will do that has the fits' forwards, and
    prices each fitted quote inside its spread. It takes one or two assets on two dates, or up to
    four on one date. Dates after the last one that is read are dropped.

    Args:
        fits: Each asset's `Calibration`, by name.
        payoff: As for `price_bounds`. It must be finite at all positive prices.
        given: A list of `Expectation` and `Correlation`. A correlation takes its means and
            variances from the uncapped fits, so it is really a range for the covariance.
        spots: Today's prices, for a formula with ``X0``, if the quotes do not have them.
        time_limit: Seconds for the whole call.
        progress: Show a solve that lasts some seconds, if standard error is a terminal.

    Raises:
        InputError: The input is bad, or past a limit.
        InfeasibleError: No law meets both the quotes and what is given.
        SolverError: No answer was proved and checked.

    >>> from mcmot_lib import calibrate
    >>> from mcmot_lib.simulated import simulated_quotes
    >>> fit = calibrate(simulated_quotes("2025-01-06"), asset="SIMY", rate=0.04)
    >>> digital = quote_bounds({"SIMY": fit}, "X2 > 43")
    >>> round(digital.lower, 2), round(digital.upper, 2)
    (0.36, 0.65)
    """
    market = uncapped_market(fits, spots)
    known = expectations(given, market)
    payoffs = [payoff, *(each.payoff for each in known)]
    paid, *read = (dates_read(market, each) for each in payoffs)
    table = contracts(fits, max([paid, *read]))
    listing = listing_of(fits, market, table, known)
    for each in payoffs:
        market.check(each)

    seconds = math.inf if time_limit is None else positive_number(time_limit, "time_limit")
    line = Progress(progress)
    with line.of("Solving the bounds from quotes"):
        models, moved = _solve(listing, payoff, Clock(seconds, line.tick, line.report))

    discounts = next(iter(fits.values())).forwards["discount"].to_numpy(float)[: listing.n_dates]
    ends = zip(fits, listing.support.tolist(), strict=True)
    missed = table.assign(miss=table["uncapped_miss"]).query("miss != 0")
    return QuoteBounds(
        *Interval.of(*(model.price for model in models)),
        moved=moved,
        maturity=market.maturities[paid - 1],
        discount=float(discounts[paid - 1]),
        support={a: (low * (f := market[a][paid - 1].mean), high * f) for a, (low, high) in ends},
        widened=missed[["asset", "maturity", "type", "strike", "bid", "ask", "miss"]],
        _hedges={model.sign: QuoteHedge(model, table, discounts, paid - 1) for model in models},
    )


def _solve(listing: Listing, payoff: Payoff, clock: Clock) -> tuple[list[QuoteModel], float]:
    """Solve both ends on the grid, and refine each until it settles."""
    low, high = models = [QuoteModel(listing, payoff, sign, clock) for sign in SIGNS.values()]
    try:
        for model in models:
            model.solve(ROUGH * model.spread)
    except InfeasibleError as error:

        def allowed(known: Expectation, earlier: Sequence[Expectation]) -> tuple[float, float]:
            ends, _ = _solve(replace(listing, given=tuple(earlier)), known.payoff, clock)
            return ends[0].price, ends[1].price

        require_possible(listing.given, allowed, "law that meets the quotes")
        raise SolverError(f"No law was found that meets the quotes. {error}") from error

    moves = [math.inf, math.inf]
    for _ in range(MAX_REFINEMENTS):
        small = SETTLED * (high.price - low.price) + TOLERANCE * low.spread
        if max(moves) <= small:
            break
        for end in [end for end, move in enumerate(moves) if move > small]:
            clock.report(f"{low.price:.6g} to {high.price:.6g}")
            before = models[end].price
            models[end].refine()
            models[end].solve(10 * small)
            moves[end] = abs(models[end].price - before)
    else:
        warnings.warn(
            f"The bounds had not settled: they last moved by {sum(moves):.2g}.", stacklevel=3
        )
    for end, model in enumerate(models):
        before = model.price
        model.solve()
        moves[end] += abs(model.price - before)
        require_proof(model)
        model.portfolio = model.portfolio.without_dust()
    return models, sum(moves)
