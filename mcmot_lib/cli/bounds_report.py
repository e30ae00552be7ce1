"""The results of ``mcmot bounds`` as text, JSON, a picture and a file of positions."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from mcmot_lib.cli.output import save_figure, text_table
from mcmot_lib.files.writing import write_csv
from mcmot_lib.limits import METHOD_NAMES
from mcmot_lib.market.expression import LETTERS, Expression
from mcmot_lib.market.market import Market
from mcmot_lib.market.payoffs import Basket

if TYPE_CHECKING:
    from mcmot_lib.pricing.bounds import Bounds


def as_data(results: Mapping[str, Bounds]) -> dict[str, object]:
    """Each method's bounds. The outer ``ratio`` is that of the last method."""
    from mcmot_lib.pricing import ratio

    data: dict[str, object] = {}
    for method, bounds in results.items():
        entry: dict[str, object] = {"lower": bounds.lower, "upper": bounds.upper}
        if bounds.attained is not None:
            entry |= {"attained": list(bounds.attained), "closed": bool(bounds.closed)}
        if bounds.dual is not None:
            entry["dual"] = list(bounds.dual)
        data[method] = entry
    *_, last = results.values()
    return data | {"ratio": ratio(last, results["mot"]), "discounted": False}


def describe(market: Market, payoff: Basket | Expression, results: Mapping[str, Bounds]) -> str:
    """What was priced, and a table of its bounds."""
    from mcmot_lib.pricing import ratio

    style = _number_style(results["mot"])
    rows = [("method", "lower", "upper", "width", "ratio")]
    notes = ["Bounds are undiscounted. The ratio is the width over MOT's width."]
    for method, bounds in results.items():
        lower, upper, width = (format(x, style) for x in (bounds.lower, bounds.upper, bounds.width))
        rows.append(
            (METHOD_NAMES[method], lower, upper, width, f"{ratio(bounds, results['mot']):z.4f}")
        )
        if bounds.attained is not None:
            low, high = (format(value, style) for value in bounds.attained)
            verdict = "is closed" if bounds.closed else "is open (see --exact and --time-limit)"
            notes.append(f"Bicausal plans attain {low} and {high}, so the gap {verdict}.")
        if bounds.dual is not None:
            low, high = (format(value, style) for value in bounds.dual)
            notes.append(f"The SDP's dual (4.6) gives {low} and {high}.")
    inputs = [
        ("Assets", ", ".join(map(_alias, _letters(market), market.assets))),
        ("Maturities", ", ".join(market.maturities)),
        ("Paths", f"{market.n_paths:,}"),
        ("Payoff", formula(market, payoff)),
    ]
    return "\n\n".join([text_table(inputs, labels=2), text_table(rows), "\n".join(notes)])


def formula(market: Market, payoff: Basket | Expression) -> str:
    """The payoff as ``--payoff`` would take it.

    >>> from mcmot_lib.examples import toy_market
    >>> formula(toy_market(), Basket(3, {"X": [0, -1], "Y": [0, 0.5]}))
    'max(-X2 + 0.5*Y2 - 3, 0)'
    """
    if isinstance(payoff, Expression):
        return payoff.text
    weights = payoff.weight_vector(market.assets, market.n_dates)
    terms = [f"{w:.10g}*{name}" for w, name in zip(weights, price_names(market), strict=True) if w]
    terms = [t.replace("1*", "") if t.startswith(("1*", "-1*")) else t for t in terms]
    total = " + ".join([*terms, f"{-payoff.strike:z.10g}"]).replace("+ -", "- ")
    return f"max({total}, 0)"


def price_names(market: Market) -> list[str]:
    """X1, X2, ..., Y1, ...: the prices in the order of a plan's axes."""
    return [f"{letter}{t}" for letter in _letters(market) for t in range(1, market.n_dates + 1)]


def plot(
    market: Market, payoff: Basket | Expression, results: Mapping[str, Bounds], path: Path
) -> None:
    """Draw the intervals."""
    from textwrap import fill

    from mcmot_lib.display.plots import interval_plot, use_style

    use_style()
    title = fill(f"{', '.join(market.assets)}: {formula(market, payoff)}", 50, max_lines=2)
    intervals = {method: (bounds.lower, bounds.upper) for method, bounds in results.items()}
    save_figure(interval_plot(intervals, title=title), path)


def write_hedges(bounds: Bounds, path: Path) -> None:
    """Save the positions of both hedges, with a first column that says which bound each is for."""
    import pandas as pd

    hedges = {"lower": bounds.hedge("lower"), "upper": bounds.hedge("upper")}
    positions = pd.concat({side: h.positions() for side, h in hedges.items()}, names=["side"])
    write_csv(positions.reset_index("side"), path)
    if any(hedge.untraded.any() for hedge in hedges.values()):
        warnings.warn(
            f"{path} leaves out the McCormick term, which cannot be traded, so its positions need "
            "not cover the payoff on every path. Those of --method mot do.",
            stacklevel=2,
        )


def _letters(market: Market) -> list[str]:
    return [LETTERS[n] if n < len(LETTERS) else f"{a}_" for n, a in enumerate(market.assets)]


def _alias(letter: str, asset: str) -> str:
    return asset if letter in (asset, f"{asset}_") else f"{letter} = {asset}"


def _number_style(mot: Bounds) -> str:
    """Four decimals, or more if prices are small, so that the unit does not hide the answer."""
    size = max(abs(mot.lower), abs(mot.upper))
    return f"z.{max(4, 4 - math.floor(math.log10(size))) if size > 1e-12 else 4}f"
