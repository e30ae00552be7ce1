"""``mcmot quotes``: say how a quote file was read."""

from __future__ import annotations

import argparse
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from mcmot_lib.cli.options import (
    add_command,
    add_quote_options,
    check_outputs,
    load_quotes,
    plot_file,
)
from mcmot_lib.cli.output import print_json, save_figure, text_table
from mcmot_lib.files.writing import csv_text

if TYPE_CHECKING:
    from mcmot_lib.quotes.table import Quotes

EXAMPLES = """\
examples:
  mcmot quotes spx_quotedata.csv
  mcmot quotes wrds.csv --asset GILD --date 2022-02-28 --plot gild.png
  mcmot quotes broker.xlsx --column bid=Geld --column ask=Brief --csv > tidy.csv"""

FLAWS = {
    "no_bid": "the bid is zero",
    "no_ask": "the ask is zero",
    "crossed": "the bid is above a positive ask",
    "repeated": "an earlier row has the same maturity, type and strike",
}


def add_parser(subparsers: Any) -> None:
    """Describe the command."""
    parser = add_command(
        subparsers,
        "quotes",
        "show how a file of option quotes is read",
        "Say what was read from a file of option quotes, and what was set aside.",
        EXAMPLES,
    )
    add_quote_options(parser)
    output = parser.add_argument_group("output")
    form = output.add_mutually_exclusive_group()
    form.add_argument("--csv", action="store_true", help="print every quote, unfiltered")
    form.add_argument("--json", action="store_true", help="print the summary as JSON")
    output.add_argument("--plot", type=plot_file, metavar="FILE", help="draw prices by strike")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Read the files and report."""
    check_outputs([args.plot], args.files)
    quotes = load_quotes(args)
    if args.plot:
        from mcmot_lib.display.chain import chain_plot

        save_figure(lambda: chain_plot(quotes.chain()), args.plot)
    if args.csv:
        sys.stdout.write(csv_text(quotes.table))
    elif args.json:
        print_json(_report(quotes))
    else:
        print(_describe(quotes))
    return 0


def _report(quotes: Quotes) -> dict[str, object]:
    summary = quotes.summary(["asset", "date", "maturity"])
    return {
        "source": quotes.source,
        "quotes": len(quotes.table),
        "assets": sorted(quotes.table["asset"].unique()),
        "dates": quotes.days("date"),
        "maturities": quotes.days("maturity"),
        "columns": quotes.columns,
        "notes": quotes.notes,
        "set_aside": [asdict(rows) for rows in quotes.set_aside],
        "chains": summary.to_dict("records"),
    }


def _describe(quotes: Quotes) -> str:
    from mcmot_lib.files.table import listing

    assets, dates = sorted(quotes.table["asset"].unique()), quotes.days("date")
    is_one_chain = len(assets) == len(dates) == 1
    aside = [f"  {s.count:,}: {s.reason} (first at {s.first})" for s in quotes.set_aside]
    paragraphs = [
        [
            f"Read {len(quotes.table):,} quotes from {quotes.source}.",
            f"Asset: {listing(assets, 10)}",
            f"Quote date: {listing(dates, 6)}",
            *quotes.notes,
        ],
        [text_table([("field", "from the column"), *quotes.columns.items()], labels=2)],
        _counts(quotes, "maturity" if is_one_chain else "asset"),
        ["Set aside:", *aside] if aside else ["No row was set aside."],
    ]
    if not is_one_chain:
        paragraphs.append(["Choose one chain with --asset and --date to see its maturities."])
    return "\n\n".join("\n".join(lines) for lines in paragraphs)


def _counts(quotes: Quotes, by: str, most: int = 80) -> list[str]:
    summary = quotes.summary([by])
    flaws = [flaw for flaw in FLAWS if summary[flaw].any()]
    header = [by, "calls", "puts", "strikes", *(flaw.replace("_", " ") for flaw in flaws)]
    rows = [
        [row[by], row["calls"], row["puts"], f"{row['lowest']:g} to {row['highest']:g}"]
        + [row[flaw] for flaw in flaws]
        for row in summary.head(most).to_dict("records")
    ]
    lines = [text_table([header, *rows])]
    if len(summary) > most:
        lines.append(f"... and {len(summary) - most:,} more; --json lists them all.")
    if flaws:
        lines += ["", "These are kept here, and left to the filters of `mcmot calibrate`:"]
    return lines + [f"  {flaw.replace('_', ' ')}: {FLAWS[flaw]}" for flaw in flaws]
