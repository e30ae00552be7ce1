"""Every figure in section 6 of the paper, beside ours, with a verdict."""

from collections.abc import Iterator
from decimal import Decimal

import pandas as pd

from mcmot_lib.studies.record.claims import our_values, printed_claims
from mcmot_lib.studies.record.tables import HEADINGS, SECTIONS, our_table, printed_table, row_label

COLUMNS = ["Section", "Quantity", "Paper", "Ours", "Difference", "Verdict"]
ROUGHLY = 0.1  # The relative error that a word such as "about" allows.
EXTRA_DIGITS = 1  # Ours are shown to more places than the paper's, so that a difference shows.


def scorecard() -> pd.DataFrame:
    """One row for each figure, in the order of the paper's sections."""
    lines = pd.DataFrame([*_from_text(), *_from_tables()], columns=COLUMNS)
    return lines.sort_values("Section", kind="stable", ignore_index=True)


def judge(printed: str, relation: str, ours: float | str) -> tuple[str, str, str]:
    """Our value and its difference from the printed one, both as text, and the verdict.

    >>> judge("96.10%", "=", 0.96104)
    ('96.104%', '0.004%', 'agrees')
    >>> judge("2000", ">", 1344)
    ('1344', '-656', 'differs')
    """
    if isinstance(ours, str):
        return ours, "", "agrees" if ours == printed else "differs"
    suffix = "%" if printed.endswith("%") else ""
    figure = Decimal(printed.removesuffix("%"))
    places = -int(figure.as_tuple().exponent)
    value = 100.0 * ours if suffix else float(ours)
    difference = value - float(figure)
    true = {
        "=": abs(difference) <= 0.5 * 10.0**-places,
        "≈": abs(difference) <= ROUGHLY * abs(float(figure)),
        ">": difference > 0,
        "≤": difference <= 0,
    }[relation]
    shown = f"z.{places + EXTRA_DIGITS if places or suffix else 0}f"
    verdict = ("agrees" if relation == "=" else "holds") if true else "differs"
    return f"{value:{shown}}{suffix}", f"{difference:{shown}}{suffix}", verdict


def _from_text() -> Iterator[tuple[str, ...]]:
    ours = our_values()
    for key, section, quantity, relation, printed in printed_claims().itertuples():
        if relation == "quoted":
            yield section, quantity, printed, "", "", "quoted"
        else:
            stated = printed if relation == "=" else f"{relation} {printed}"
            yield section, quantity, stated, *judge(printed, relation, ours[key])


def _from_tables() -> Iterator[tuple[str, ...]]:
    for number, section in SECTIONS.items():
        printed, ours = printed_table(number), our_table(number)
        for key in printed.index:
            row = f"Table {number}" + (f", {row_label(key)}" if len(printed) > 1 else "")
            for column in printed.columns:
                figure = printed[column][key]
                verdict = judge(_to_four_places(figure), "=", ours[column][key])
                yield section, f"{row}: {HEADINGS[column]}", figure, *verdict


def _to_four_places(figure: str) -> str:
    # The tables round to four places and drop trailing zeros, so 1.0 claims 1.0000.
    return f"{Decimal(figure):.4f}" if "." in figure else figure
