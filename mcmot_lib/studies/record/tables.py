"""The paper's eight tables: as printed, and from our results."""

from functools import cache

import pandas as pd

from mcmot_lib.errors import InputError
from mcmot_lib.studies.basket import PRINTED_ROWS
from mcmot_lib.studies.record.stored import DATA, load_results
from mcmot_lib.studies.small_digitals import EVENTS, price_small
from mcmot_lib.studies.sources.markets import GILD_GSK, JPM_MS

SECTIONS = {
    1: "6.3.1",
    2: "6.3.1",
    3: "6.3.2",
    4: "6.4.1",
    5: "6.4.1",
    6: "6.4.2",
    7: "6.4.2",
    8: "6.4.2",
}

HEADINGS = {
    "t1": "T₁",
    "t2": "T₂",
    "strike": "Strike",
    "atoms": "Atoms",
    "mot_max": "MOT max",
    "mot_min": "MOT min",
    "mccormick_max": "McCormick max",
    "mccormick_min": "McCormick min",
    "ratio": "Ratio",
    "ratio_max": "Ratio max",
    "ratio_mean": "Ratio mean",
    "ratio_median": "Ratio median",
    "ratio_min": "Ratio min",
}

INPUTS = ("t1", "t2", "strike", "atoms")  # These describe a case. The others are results.


def printed_table(number: int) -> pd.DataFrame:
    """A table of the paper as text, which keeps the digits that were printed.

    >>> printed_table(8).loc["JPM_MS"].tolist()
    ['0.7702', '1.0', '0.0045']
    """
    if number not in SECTIONS:
        raise InputError(f"The paper has Tables 1 to 8, and no Table {number!r}.")
    table = pd.read_csv(DATA / "paper" / f"table_{int(number)}.csv", dtype=str)
    return table.set_index(table.columns[0])


def our_table(number: int) -> pd.DataFrame:
    """The rows and columns of `printed_table`, from our solver."""
    printed = printed_table(number)
    return _from_stored_results(number).reindex_like(printed)


def side_by_side(number: int) -> pd.DataFrame:
    """Each row of ours above the paper's, under headings for people."""
    ours = our_table(number).astype(object)
    printed = printed_table(number)
    rows = {}
    for key in printed.index:
        rows[row_label(key), "ours"] = ours.loc[key]
        rows[row_label(key), "paper"] = printed.loc[key]
    return _headed(pd.DataFrame.from_dict(rows, orient="index"))


def readable_table(number: int) -> pd.DataFrame:
    """Our rows alone, under headings for people. Results come first, where a phone shows them.

    >>> readable_table(6).columns.tolist()
    [('Ratio', 'mean'), ('Ratio', 'median'), ('Ratio', 'min'), ('', 'Atoms')]
    """
    table = our_table(number).rename(index=row_label).rename_axis(None)
    results = [column for column in table.columns if column not in INPUTS]
    inputs = [column for column in table.columns if column in INPUTS]
    return _headed(table[results + inputs])


def _headed(table: pd.DataFrame) -> pd.DataFrame:
    # Maturities without their year, and headings on two lines, let Tables 1 and 2 fit a page.
    for maturity in {"t1", "t2"}.intersection(table):
        table[maturity] = table[maturity].str[len("2022-") :]
    headings = []
    for column in table.columns.tolist():
        first_line, _, second_line = HEADINGS[column].rpartition(" ")
        headings.append((first_line, second_line))
    return table.set_axis(pd.MultiIndex.from_tuples(headings), axis="columns")


def row_label(key: str) -> str:
    """A date, pair or ζ case, written for people.

    >>> row_label("JPM_MS"), row_label("0.005_3")
    ('JPM/MS', 'ζ = 0.005, index 3')
    """
    if key.startswith("0."):
        return "ζ = " + key.replace("_", ", index ")
    return key.replace("_", "/")


@cache
def _from_stored_results(number: int) -> pd.DataFrame:
    match number:
        case 1:
            return _basket_rows(GILD_GSK)
        case 2:
            return _basket_rows(JPM_MS)
        case 3:
            return ratio_statistics(load_results("zeta"), by="case")
        case 4 | 5:
            return price_small(EVENTS)
        case 6:
            statistics = ratio_statistics(load_results("digitals"), by="date")
            return statistics.join(_best_digitals()["atoms"])
        case 7:
            return _best_digitals()
        case _:
            return ratio_statistics(load_results("random-digitals"), by="pair")


def ratio_statistics(results: pd.DataFrame, by: str) -> pd.DataFrame:
    """The columns of Tables 3, 6 and 8, with a row for each value of the column ``by``."""
    ratios = results.groupby(by)["ratio"]
    return ratios.agg(["max", "mean", "median", "min"]).add_prefix("ratio_")


def _basket_rows(pair: str) -> pd.DataFrame:
    baskets = load_results("basket")
    of_pair = baskets[baskets["pair"] == pair]
    return of_pair.iloc[PRINTED_ROWS].set_index("date")


def _best_digitals() -> pd.DataFrame:
    summaries = load_results("digital-summary")
    return summaries[summaries["pair"] == JPM_MS].set_index("date")
