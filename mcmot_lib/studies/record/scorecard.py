"""Every figure in section 6 of the paper, beside ours, with a verdict."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Literal

import pandas as pd

from mcmot_lib.studies.record import tables
from mcmot_lib.studies.record.claims import our_values, printed_claims

COLUMNS = ["Section", "Quantity", "Paper", "Ours", "Difference", "Verdict"]
ROUGHLY = 0.1  # The relative error that a word such as "about" allows.


def scorecard(kind: Literal["input", "result"] | None = None) -> pd.DataFrame:
    """One row for each figure, in the order of the paper's sections.

    ``kind`` keeps only the inputs, such as dates, strikes and sample sizes, or only the results.
    """
    lines = [*_from_text(), *(line for number in tables.SECTIONS for line in _from_table(number))]
    card = pd.DataFrame([line[1:] for line in lines if kind in (None, line[0])], columns=COLUMNS)
    return card.sort_values("Section", kind="stable", ignore_index=True)


def table_agrees(number: int) -> bool:
    """Whether every entry of ours rounds to the digits that the paper's table prints."""
    return all(verdict == "agrees" for *_, verdict in _from_table(number))


def judge(printed: str, relation: str, ours: float | str) -> tuple[str, str, str]:
    """Our value and its difference from the printed one, both as text, and the verdict.

    >>> judge("96.10%", "=", 0.96104)
    ('96.104%', '0.004%', 'agrees')
    >>> judge("1.4041", "=", 1.4041487)
    ('1.404149', '0.000049', 'agrees')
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
    # One more place than the paper's shows a difference. More show which way a near tie rounds.
    extra = next((n for n in range(1, 6) if round(abs(difference) * 10**places, n) != 0.5), 1)
    shown = f"z.{places + extra if places or suffix else 0}f"
    verdict = ("agrees" if relation == "=" else "holds") if true else "differs"
    return f"{value:{shown}}{suffix}", f"{difference:{shown}}{suffix}", verdict


def _from_text() -> Iterator[tuple[str, ...]]:
    ours = our_values()
    for key, section, quantity, relation, printed, kind in printed_claims().itertuples():
        if relation == "quoted":
            yield kind, section, quantity, printed, "", "", "quoted"
        else:
            stated = printed if relation == "=" else f"{relation} {printed}"
            yield kind, section, quantity, stated, *judge(printed, relation, ours[key])


def _from_table(number: int) -> Iterator[tuple[str, ...]]:
    printed, ours = tables.printed_table(number), tables.our_table(number)
    for key in printed.index:
        row = f"Table {number}" + (f", {tables.row_label(key)}" if len(printed) > 1 else "")
        for column in printed.columns:
            kind, figure = "input" if column in tables.INPUTS else "result", printed[column][key]
            verdict = judge(_to_four_places(figure), "=", ours[column][key])
            quantity = f"{row}: {tables.HEADINGS[column]}"
            yield kind, tables.SECTIONS[number], quantity, figure, *verdict


def _to_four_places(figure: str) -> str:
    # The tables round to four places and drop trailing zeros, so 1.0 claims 1.0000.
    return f"{Decimal(figure):.4f}" if "." in figure else figure
