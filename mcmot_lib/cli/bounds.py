"""``mcmot bounds``: price one payoff."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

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
from mcmot_lib.cli.payoff_options import (
    PAYOFFS,
    add_payoff_options,
    check_payoff_options,
    describe_inputs,
    formula,
    read_given,
    read_payoff,
    with_spots,
)
from mcmot_lib.errors import InputError, SolverError
from mcmot_lib.examples import toy_market
from mcmot_lib.limits import MAX_PATHS, MAX_STEP_PATHS
from mcmot_lib.market.market import Market
from mcmot_lib.methods import GAP, METHODS

if TYPE_CHECKING:
    from mcmot_lib.pricing.bounds import Bounds, Interval

TOY_PAYOFF = "max((X2 - X1)**2, (Y2 - Y1)**2)"

EXAMPLES = f"""{PAYOFFS}
examples:
  mcmot bounds --example toy
  mcmot bounds aapl.csv amzn.csv --basket 240 --plot bounds.png
  mcmot bounds aapl.csv amzn.csv --basket 75 --weights 0.5 0.5 -0.5 -0.5 --json
  mcmot bounds aapl.csv amzn.csv --payoff "max(X2/X1 - Y2/Y1, 0)" --hedge hedge.csv
  mcmot bounds aapl.csv amzn.csv --basket 240 --correlation 0.3 0.6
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
    add_payoff_options(parser)
    _add_solver_options(parser)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON, keyed by method")
    add("--plot", type=plot_file, metavar="FILE", help="draw the intervals")
    add("--hedge", type=Path, metavar="FILE", help="write the positions of both hedges as CSV")
    add_file_options(parser)
    parser.set_defaults(run=run)


def _add_solver_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("solving").add_argument
    add("--method", action="extend", type=_methods, metavar="M",
        help=f"{', '.join(METHODS)}, or several with commas; MOT is always shown "
        "(default: mccormick)")  # fmt: skip
    add("--exact", action="store_true", help="with bicausal: close the gap with SCIP")
    add("--gap", type=finite_number, metavar="SHARE",
        help=f"with bicausal: gap to accept, over MOT's width (default: {GAP:g})")  # fmt: skip
    add("--time-limit", type=positive_number, metavar="SECONDS", help="for all the solving")
    add("--solver", metavar="NAME", help="highs (default), cbc, glpk, scip or a name in PuLP")
    add("--route", default="auto", metavar="NAME",
        help="auto (default), or one that never falls back: definition, paths, steps")  # fmt: skip
    add("--max-paths", type=positive_integer, metavar="N", help="the most paths to take on "
        f"(default: {MAX_STEP_PATHS:,}, or {MAX_PATHS:,} if each needs a variable)")  # fmt: skip


def run(args: argparse.Namespace) -> int:
    """Solve, then write and print the results. If a method fails, those before it are printed."""
    from mcmot_lib.cli import bounds_report
    from mcmot_lib.pricing import Pricer

    chosen = {"mot", *(args.method or ["mccormick"])}
    methods = [method for method in METHODS if method in chosen]
    _check_options(args, methods)
    market = with_spots(_market(args), args)
    payoff, given = read_payoff(args, market), read_given(args, market)
    pricer = Pricer(
        market, None, args.solver, args.time_limit, args.max_paths, True, given, route=args.route
    )
    results: dict[str, Bounds] = {}

    def report(unfinished: dict[str, Interval]) -> None:
        if args.json:
            print_json(bounds_report.as_data(results, unfinished))
        else:
            inputs = [*describe_inputs(market, payoff, args), ("Paths", f"{market.n_paths:,}")]
            print(bounds_report.describe(inputs, results, unfinished))

    try:
        gap = GAP if args.gap is None else args.gap
        for bounds in pricer.each(payoff, methods, exact=args.exact, gap=gap):
            results[bounds.method] = bounds
    except SolverError as error:
        if results or error.bounds:
            report({methods[len(results)]: error.bounds} if error.bounds else {})
        raise
    if args.hedge:
        bounds_report.write_hedges(results[methods[-1]], args.hedge)
    if args.plot:
        bounds_report.plot(market, formula(market, payoff), results, args.plot, "undiscounted")
    report({})
    return 0


def _check_options(args: argparse.Namespace, methods: list[str]) -> None:
    if bool(args.files) == bool(args.example):
        raise InputError("Give either marginals files or --example toy.")
    if args.example and args.maturities:
        raise InputError("--maturities chooses among those of a file, not of an example.")
    if args.example and args.basket is None and args.payoff is None:
        args.payoff = TOY_PAYOFF
    check_payoff_options(args)
    if (args.exact or args.gap is not None) and "exact" not in METHODS[methods[-1]].options:
        raise InputError("--exact and --gap apply to --method bicausal only.")
    if args.hedge and "hedge" not in METHODS[methods[-1]].options:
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


def _methods(text: str) -> list[str]:
    methods = [part.strip().lower() for part in text.split(",")]
    for method in set(methods).difference(METHODS):
        raise argparse.ArgumentTypeError(f"{method!r} is not one of {', '.join(METHODS)}")
    return methods
