"""``mcmot price``: from vendors' option chains to present values."""

from __future__ import annotations

import argparse
import time
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcmot_lib.cli import bounds_report, payoff_options
from mcmot_lib.cli.calibrate import add_calibration_options, calibration_options, doubts_first
from mcmot_lib.cli.options import (
    add_command,
    add_quote_options,
    check_outputs,
    load_quotes,
    plot_file,
    positive_number,
)
from mcmot_lib.errors import InfeasibleError, InputError, SolverError
from mcmot_lib.market.market import Market

if TYPE_CHECKING:
    from mcmot_lib.calibration import Calibration

EXAMPLES = f"""{payoff_options.PAYOFFS}
examples:
  mcmot price aapl.csv amzn.csv --rate 0.037 --basket 240 --plot range.png
  mcmot price aapl.csv amzn.csv --rate 0.037 --american --payoff "max(X2 - Y2 - 75, 0)" \\
      --maturities 2026-03-20 2026-06-18 --correlation 0.3 0.6 --hedge hedge.csv
  mcmot price spx.csv --payoff "X2 > 1.05 * X0" --json

Assets are X, Y, ... in the order of the files. All prices are present values, those of
--given too, and a payoff is paid on the last date that it reads."""


def add_parser(subparsers: Any) -> None:
    """Describe the command."""
    parser = add_command(
        subparsers,
        "price",
        "bound a payoff's price, straight from option chains",
        "Find the range of prices that the quotes enforce, and the narrower ones that MOT and\n"
        "McCormick give on marginals fitted to them.",
        EXAMPLES,
    )
    payoff_options.add_payoff_options(parser)
    add = parser.add_argument
    add("--time-limit", type=positive_number, metavar="SECONDS", help="for all the pricing")
    add("--json", action="store_true", help="print JSON")
    add("--plot", type=plot_file, metavar="FILE", help="draw the three ranges")
    add("--hedge", type=Path, metavar="FILE", help="write the listed contracts behind the first")
    add_calibration_options(parser)
    add_quote_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Calibrate, price and report. If a range cannot be found, those before it are printed."""
    from mcmot_lib.cli import price_report
    from mcmot_lib.pricing import Pricer
    from mcmot_lib.pricing.bounds import Interval
    from mcmot_lib.pricing.quoted.bounds import quote_bounds
    from mcmot_lib.pricing.quoted.contracts import discount_of

    payoff_options.check_payoff_options(args)
    check_outputs([args.hedge, args.plot], [*args.files, args.forward_file, args.zero_curve])
    with doubts_first():
        fits = _calibrate(args)
    market = payoff_options.with_spots(Market(fits), args)
    payoff = payoff_options.read_payoff(args, market)
    given = payoff_options.read_given(args, market, lambda each: discount_of(fits, market, each))

    started, limit = time.monotonic(), args.time_limit
    try:
        quoted = quote_bounds(fits, payoff, given=given, spots=market.spots, time_limit=limit)
    except InfeasibleError as error:
        raise InfeasibleError(f"{error} These amounts are undiscounted.") from error
    if args.hedge:
        bounds_report.write_hedges(quoted, args.hedge)
    ranges = {"quotes": Interval(quoted.lower, quoted.upper)}
    left = limit and max(limit - (time.monotonic() - started), 1e-9)
    try:
        pricer = Pricer(market, None, args.solver, left, progress=True, given=given)
        for found in pricer.each(payoff, ("mot", "mccormick")):
            ranges[found.method] = Interval(found.lower, found.upper)
    except InfeasibleError as error:
        warnings.warn(f"Other marginals than the fitted ones are needed. {error}", stacklevel=1)
    except (SolverError, InputError):
        price_report.report(fits, market, payoff, quoted, ranges, args)
        raise
    price_report.report(fits, market, payoff, quoted, ranges, args)
    return 0


def _calibrate(args: argparse.Namespace) -> dict[str, Calibration]:
    """Each asset's fit, in the order of the files, on maturities that all of them have."""
    from mcmot_lib.calibration.pipeline import calibrate
    from mcmot_lib.quotes.maturities import shared_maturities

    quotes, options = load_quotes(args), calibration_options(args)
    assets = list(quotes.table["asset"].unique())
    if len(assets) > 1 and args.forwards:
        raise InputError("--forwards is for one asset. Leave it out, or use --forward-file.")
    if len(dates := quotes.days("date")) > 1:
        raise InputError(
            f"The quotes are from several days: {', '.join(dates[:6])}. A price needs quotes of "
            "one day. Download them together, or choose one with --date."
        )
    options["maturities"] = args.maturities or shared_maturities(quotes.table, args.root)
    return {asset: calibrate(quotes, asset=asset, **options) for asset in assets}
