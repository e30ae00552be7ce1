"""The results of ``mcmot bounds`` as text, JSON, a picture and a file of positions."""

import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from textwrap import fill

from mcmot_lib.cli.output import save_figure, text_table
from mcmot_lib.files.writing import write_csv
from mcmot_lib.market.market import Market
from mcmot_lib.methods import METHOD_NAMES
from mcmot_lib.pricing import ratio
from mcmot_lib.pricing.bounds import Bounds, Interval

Range = Bounds | Interval


def as_data(results: Mapping[str, Bounds], unfinished: Mapping[str, Interval]) -> dict[str, object]:
    """Each method's bounds. The outer ``ratio`` is that of the last method."""
    data: dict[str, object] = {}
    for method, bounds in results.items():
        entry: dict[str, object] = {"lower": bounds.lower, "upper": bounds.upper}
        if bounds.attained is not None:
            entry |= {"attained": list(bounds.attained), "closed": bool(bounds.closed)}
        if bounds.dual is not None:
            entry["dual"] = list(bounds.dual)
        data[method] = entry
    if results:
        data["ratio"] = ratio([*results.values()][-1], results["mot"])
        data["routes"] = {
            method: {"route": bounds.route, "proof_gap": bounds.proof_gap}
            for method, bounds in results.items()
        }
    for method, proved in unfinished.items():
        data["unfinished"] = {"method": method, **proved._asdict()}
    return data | {"discounted": False}


def describe(
    inputs: list[tuple[str, str]], results: Mapping[str, Bounds], unfinished: Mapping[str, Interval]
) -> str:
    """What was priced, and a table of its bounds."""
    style = number_style(results.get("mot") or unfinished["mot"])
    rows: list[tuple[str, ...]] = [("method", "lower", "upper", "width", "ratio")]
    notes = ["Bounds are undiscounted. The ratio is the width over MOT's width."]

    def shown(*prices: float) -> list[str]:
        return [format(price, style) for price in prices]

    for method, bounds in results.items():
        ends = shown(bounds.lower, bounds.upper, bounds.width)
        rows.append((METHOD_NAMES[method], *ends, f"{ratio(bounds, results['mot']):z.4f}"))
        if bounds.attained is not None:
            low, high = shown(*bounds.attained)
            verdict = "is closed" if bounds.closed else "is open (see --exact and --time-limit)"
            notes.append(f"Bicausal plans attain {low} and {high}, so the gap {verdict}.")
        if bounds.dual is not None:
            notes.append("The SDP's dual (4.6) gives {} and {}.".format(*shown(*bounds.dual)))
    for method, (lower, upper) in unfinished.items():
        rows.append((f"{METHOD_NAMES[method]}, so far", *shown(lower, upper, upper - lower), ""))
        notes.append("The last row is what was proved in time. The final interval lies inside it.")
    return "\n\n".join([text_table(inputs, labels=2), text_table(rows), "\n".join(notes)])


def plot(market: Market, formula: str, ranges: Mapping[str, Range], path: Path, unit: str) -> None:
    """Draw the intervals."""
    from mcmot_lib.display.plots import interval_plot

    title = fill(f"{', '.join(market.assets)}: {formula}", 50, max_lines=2)
    intervals = {method: (bounds.lower, bounds.upper) for method, bounds in ranges.items()}
    save_figure(lambda: interval_plot(intervals, title=title, xlabel=f"Price ({unit})"), path)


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


def number_style(widest: Range) -> str:
    """Four decimals, or more if prices are small, so that the unit does not hide the answer."""
    size = max(abs(widest.lower), abs(widest.upper))
    return f"z.{max(4, 4 - math.floor(math.log10(size))) if size > 1e-12 else 4}f"
