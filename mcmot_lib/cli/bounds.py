"""``mcmot bounds``: price one payoff."""

from __future__ import annotations

import argparse
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcmot_lib.cli import bounds_report
from mcmot_lib.cli.options import (
    add_command,
    add_file_options,
    check_outputs,
    file_options,
    finite_number,
    plot_file,
    positive_integer,
    positive_number,
)
from mcmot_lib.cli.output import print_json
from mcmot_lib.errors import InputError
from mcmot_lib.examples import toy_market
from mcmot_lib.limits import GAP, MAX_PATHS, METHODS
from mcmot_lib.market.expression import Expression
from mcmot_lib.market.market import Market
from mcmot_lib.market.payoffs import Basket

if TYPE_CHECKING:
    from mcmot_lib.pricing.bounds import Bounds

HEDGED_METHODS = ("mot", "mccormick")
TOY_PAYOFF = "max((X2 - X1)**2, (Y2 - Y1)**2)"

EXAMPLES = """\
payoffs:
  X1, X2, ... are the first asset's prices at each maturity, and Y and Z are the next
  assets. An asset also goes by its name, as in SPX_2. Use numbers, + - * / **,
  comparisons (worth 1 or 0), and, or, max, min and abs.

examples:
  mcmot bounds --example toy
  mcmot bounds aapl.csv amzn.csv --basket 240 --plot bounds.png
  mcmot bounds aapl.csv amzn.csv --basket 75 --weights 0.5 0.5 -0.5 -0.5 --json
  mcmot bounds aapl.csv amzn.csv --payoff "max(X2/X1 - Y2/Y1, 0)" --hedge hedge.csv
  mcmot bounds aapl.csv amzn.csv --payoff "X2 > X1 and Y2 > Y1" --method bicausal"""


def add_parser(subparsers: Any) -> None:
    """Describe the command."""
    parser = add_command(
        subparsers,
        "bounds",
        "bound the price of a payoff",
        "Bound the undiscounted price of a payoff, given each asset's marginals.",
        EXAMPLES,
    )
    add = parser.add_argument
    add("files", nargs="*", type=Path, metavar="MARGINALS.csv", help="from `mcmot calibrate`")
    add("--example", choices=["toy"], help="the market and payoff of the paper's section 6.1")
    add("--maturities", nargs="+", metavar="D", help="the maturities to use (default: all)")
    add("--pair-by-order", action="store_true",
        help="treat each asset's n-th maturity as the same date, though they differ")  # fmt: skip
    _add_payoff_options(parser)
    _add_solver_options(parser)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON, keyed by method")
    add("--plot", type=plot_file, metavar="FILE", help="draw the intervals")
    add("--hedge", type=Path, metavar="FILE", help="write the positions of both hedges as CSV")
    add_file_options(parser)
    parser.set_defaults(run=run)


def _add_payoff_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("payoff")
    add = group.add_mutually_exclusive_group().add_argument
    add("--payoff", type=str.strip, metavar="EXPR", help='a formula, as in "max(X2 - Y2, 0)"')
    add("--basket", type=finite_number, metavar="STRIKE", help="a call on a weighted sum of prices")
    group.add_argument("--weights", nargs="+", type=_numbers, metavar="W",
                       help="of X1 X2 ... Y1 Y2 ... (default: the plain average)")  # fmt: skip


def _add_solver_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("solving").add_argument
    add("--method", action="extend", type=_methods, metavar="M",
        help=f"{', '.join(METHODS)}, or several with commas; MOT is always shown "
        "(default: mccormick)")  # fmt: skip
    add("--exact", action="store_true", help="with bicausal: close the gap with SCIP")
    add("--gap", type=finite_number, metavar="SHARE",
        help=f"with bicausal: gap to accept, over MOT's width (default: {GAP:g})")  # fmt: skip
    add("--time-limit", type=positive_number, metavar="SECONDS", help="for all the solving")
    add("--solver", metavar="NAME", help="any solver that PuLP knows (default: HiGHS)")
    add("--max-paths", type=positive_integer, default=MAX_PATHS, metavar="N",
        help=f"the most paths in a model (default: {MAX_PATHS:,})")  # fmt: skip


def run(args: argparse.Namespace) -> int:
    """Solve, then write and print the results."""
    chosen = {"mot", *(args.method or ["mccormick"])}
    methods = [method for method in METHODS if method in chosen]
    _check_options(args, methods)
    market = _market(args)
    payoff = _payoff(args, market)
    results = _solve(market, payoff, methods, args)
    if args.hedge:
        bounds_report.write_hedges(results[methods[-1]], args.hedge)
    if args.plot:
        bounds_report.plot(market, payoff, results, args.plot)
    if args.json:
        print_json(bounds_report.as_data(results))
    else:
        print(bounds_report.describe(market, payoff, results))
    return 0


def _check_options(args: argparse.Namespace, methods: list[str]) -> None:
    if bool(args.files) == bool(args.example):
        raise InputError("Give either marginals files or --example toy.")
    if args.example and args.maturities:
        raise InputError("--maturities chooses among those of a file, not of an example.")
    if args.files and args.basket is None and args.payoff is None:
        raise InputError('Give a payoff: --basket STRIKE, or --payoff "max(X2 - Y2, 0)".')
    if args.weights and args.basket is None:
        raise InputError("--weights belongs to a basket. Add --basket STRIKE.")
    if (args.exact or args.gap is not None) and "bicausal" not in methods:
        raise InputError("--exact and --gap apply to --method bicausal only.")
    if args.hedge and methods[-1] not in HEDGED_METHODS:
        raise InputError("--hedge needs --method mot or mccormick. The others give no hedge.")
    check_outputs([args.hedge, args.plot], args.files)


def _market(args: argparse.Namespace) -> Market:
    if args.example:
        return toy_market()
    from mcmot_lib.market.file import read_market

    return read_market(
        *args.files,
        maturities=args.maturities,
        pair_by_order=args.pair_by_order,
        **file_options(args),
    )


def _payoff(args: argparse.Namespace, market: Market) -> Basket | Expression:
    if args.basket is None:
        text = TOY_PAYOFF if args.payoff is None else args.payoff
        return Expression(text, market.assets, market.n_dates)
    if not args.weights:
        return Basket(args.basket)
    weights = [weight for group in args.weights for weight in group]
    if len(weights) != len(market.axes):
        raise InputError(
            f"--weights needs {len(market.axes)} numbers, one for each asset at each maturity, in "
            f"the order {' '.join(bounds_report.price_names(market))}. It has {len(weights)}."
        )
    by_asset = {a: [weights[i] for i in market.axes_of(n)] for n, a in enumerate(market.assets)}
    return Basket(args.basket, by_asset)


def _solve(
    market: Market, payoff: Basket | Expression, methods: list[str], args: argparse.Namespace
) -> dict[str, Bounds]:
    from mcmot_lib.pricing import Pricer

    pricer = Pricer(
        market,
        solver=args.solver,
        time_limit=args.time_limit,
        max_paths=args.max_paths,
        progress=True,
    )
    for method in methods:
        pricer.require(method)
    gap = GAP if args.gap is None else args.gap
    return {
        method: pricer.bounds(payoff, method, exact=args.exact and method == "bicausal", gap=gap)
        for method in methods
    }


def _numbers(text: str) -> list[float]:
    return [finite_number(part) for part in re.split(r"[,;\s]+", text) if part]


def _methods(text: str) -> list[str]:
    methods = [part.strip().lower() for part in text.split(",")]
    for method in set(methods).difference(METHODS):
        raise argparse.ArgumentTypeError(f"{method!r} is not one of {', '.join(METHODS)}")
    return methods
