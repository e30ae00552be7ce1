"""The results of ``mcmot price`` as text, JSON and a picture."""

import argparse
from collections.abc import Iterator, Mapping
from textwrap import fill

from mcmot_lib.calibration import Calibration
from mcmot_lib.cli import bounds_report
from mcmot_lib.cli.output import print_json, text_table
from mcmot_lib.cli.payoff_options import describe_inputs, formula
from mcmot_lib.market.expression import Expression
from mcmot_lib.market.market import Market
from mcmot_lib.market.payoffs import Basket
from mcmot_lib.pricing.bounds import Interval
from mcmot_lib.pricing.quoted.bounds import QuoteBounds

ROWS = {
    "quotes": ("Quotes", "the bids and asks"),
    "mot": ("MOT", "one fit to them"),
    "mccormick": ("McCormick", "that fit, and causality"),
}


def report(
    fits: Mapping[str, Calibration],
    market: Market,
    payoff: Basket | Expression,
    quoted: QuoteBounds,
    ranges: Mapping[str, Interval],
    args: argparse.Namespace,
) -> None:
    """Discount the ranges, and then draw and print them as the options say."""
    discount = quoted.discount
    present = {name: Interval(*(discount * end for end in ends)) for name, ends in ranges.items()}
    if args.plot:
        bars = {"Quotes" if name == "quotes" else name: ends for name, ends in present.items()}
        bounds_report.plot(market, formula(market, payoff), bars, args.plot, "present value")
    if args.json:
        data = {name: ends._asdict() for name, ends in present.items()}
        data["quotes"] |= {"moved": discount * quoted.moved, "widened": len(quoted.widened)}
        labels = {"assets": market.assets, "maturities": market.maturities, "paid": quoted.maturity}
        print_json(data | labels | {"discount": discount, "support": quoted.support})
        return

    style = bounds_report.number_style(present["quotes"])
    rows: list[tuple[str, ...]] = [("range", "assumes", "lower", "upper", "width")]
    for name, (lower, upper) in present.items():
        rows.append((*ROWS[name], *(format(x, style) for x in (lower, upper, upper - lower))))
    inputs = [("Quoted", next(iter(fits.values())).date), *describe_inputs(market, payoff, args)]
    notes = "\n".join(fill(note, 88) for note in _notes(fits, quoted, ranges, args))
    print(text_table(inputs, labels=2), text_table(rows, labels=2), notes, sep="\n\n")


def _notes(
    fits: Mapping[str, Calibration],
    quoted: QuoteBounds,
    ranges: Mapping[str, Interval],
    args: argparse.Namespace,
) -> Iterator[str]:
    yield f"Present values of a payment on {quoted.maturity}, discounted by {quoted.discount:.5f}."
    ends = " and ".join(
        f"{a} from {low:.3g} to {high:.5g}" for a, (low, high) in quoted.support.items()
    )
    yield (
        f"Every row takes rates and forwards as known. The first allows {ends}, and moved by "
        f"{quoted.discount * quoted.moved:.2g} when its grid was last refined."
    )
    if args.correlation:
        yield "In the first row, the correlation is a covariance, scaled by the fits' variances."
    if count := len(quoted.widened):
        yield (
            f"The quotes admit an arbitrage, so {count} of them were widened, by at most "
            f"{quoted.widened['miss'].abs().max():.3g}. `mcmot calibrate` names them."
        )
    mot, margin = (
        ranges.get("mot", ranges["quotes"]),
        1e-3 * quoted.width + 1e-9 * abs(quoted.upper),
    )
    if mot.lower < quoted.lower - margin or mot.upper > quoted.upper + margin:
        missed = sum(int(fit.summary()["missed"].sum()) for fit in fits.values())
        yield (
            f"MOT reaches outside the first range. Its marginals, with their cap on atoms, miss "
            f"{missed} quotes: trust the first row, or raise --max-atoms."
        )
