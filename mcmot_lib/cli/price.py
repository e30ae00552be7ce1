"""``mcmot price``: from option chains to the range of a payoff's price, in one step."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from mcmot_lib.cli import payoff_options
from mcmot_lib.cli.calibrate import add_calibration_options
from mcmot_lib.cli.options import (
    add_command,
    add_quote_options,
    check_outputs,
    finite_number,
    plot_file,
    positive_number,
)
from mcmot_lib.lp.clock import Clock

EXAMPLES = f"""{payoff_options.PAYOFFS}
examples:
  mcmot price aapl.csv amzn.csv --rate 0.037 --basket 240 --plot range.png
  mcmot price aapl.csv amzn.csv --rate 0.037 --american --payoff "max(X2 - Y2 - 75, 0)" \\
      --maturities 2026-03-20 2026-06-18 --correlation 0.3 0.6 --hedge hedge.csv
  mcmot price spx.csv --payoff "X2 > 1.05 * X0" --mark 0.3 --json
  mcmot price aapl.csv amzn.csv --rate 0.037 --contract note.toml --causal

Assets are X, Y, ... in the order of the files. All prices are present values, those of
--given too. A formula is paid on the last date that it names, unless --paid says otherwise."""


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
    payoff_options.add_payoff_options(parser, contracts=True)
    add = parser.add_argument_group("the ranges").add_argument
    add("--paid", metavar="D", help="the day of payment: a maturity, or its number from 1")
    add("--support", nargs=2, type=finite_number, metavar=("LOW", "HIGH"),
        help="the lowest and highest price in the first row, as shares of the forward")  # fmt: skip
    add(
        "--causal", action="store_true", help="add a row that assumes a Markov chain for each stock"
    )
    add("--mark", type=finite_number, metavar="PRICE", help="say whether this lies in each range")
    add("--time-limit", type=positive_number, metavar="SECONDS", help="for all the pricing")
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON")
    add("--plot", type=plot_file, metavar="FILE", help="draw the ranges")
    add("--scenario", type=Path, metavar="FILE", help="write the two laws behind the first row")
    add("--hedge", type=Path, metavar="FILE", help="write the orders behind the first row")
    add("--notional", type=positive_number, default=1.0, metavar="N",
        help="units of the payoff, for the hedge's contracts (default: 1)")  # fmt: skip
    add("--multiplier", type=positive_number, default=100.0, metavar="M",
        help="shares in a listed contract (default: 100)")  # fmt: skip
    add_calibration_options(parser)
    add_quote_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Calibrate, price and report. A range that cannot be found does not stop the others."""
    from mcmot_lib.cli import price_report
    from mcmot_lib.cli.price_ranges import Ranges, read_request

    payoff_options.check_payoff_options(args)
    inputs = [*args.files, args.forward_file, args.zero_curve, args.contract]
    check_outputs([args.hedge, args.scenario, args.plot], inputs)
    ranges = Ranges(read_request(args), Clock.of(args.time_limit))
    try:
        ranges.find()
    finally:  # Also after Ctrl-C, since the last row can take far longer than the rest.
        if ranges.found:
            price_report.report(ranges)
    for error in ranges.errors:
        raise error
    return 0
