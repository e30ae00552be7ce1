"""The maturity and the type of a table that has none: from the user, or else from its name."""

import warnings
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from mcmot_lib.errors import InputError
from mcmot_lib.files.table import Table
from mcmot_lib.quotes.layout import missing_column
from mcmot_lib.quotes.titles import expiry_in_name, names_its_expiry, title_date, type_in_name


@dataclass
class Default:
    """What the user gave for tables with no such column, and what their own names have said."""

    flag: str
    given: date | str | None
    named: dict[date | str, str] = field(default_factory=dict)

    def value(self, table: Table, in_name: date | str | None) -> date | str | None:
        """What holds for one table. One given value must not merge tables that differ."""
        if self.given is None or in_name is None:
            return self.given or in_name
        self.named.setdefault(in_name, table.name)
        if len(self.named) > 1:
            said = " and ".join(f"{name} says {value}" for value, name in self.named.items())
            raise InputError(
                f"--{self.flag} {self.given} would merge files whose names differ: {said}. "
                f"Leave out --{self.flag} to go by the names."
            )
        return self.given


def add_type(quotes: pd.DataFrame, table: Table, default: Default) -> None:
    """Give a type to quotes that have none."""
    if "type" not in quotes:
        kind = default.value(table, type_in_name(table))
        if kind is None:
            raise missing_column(table, "type", ", or pass --type call or --type put")
        quotes["type"] = kind


def add_maturity(
    quotes: pd.DataFrame, table: Table, default: Default, day: pd.Timestamp | None
) -> list[str]:
    """Give a maturity to quotes that have none, and say if it came from the table's name."""
    if "maturity" in quotes:
        return []
    in_name, is_sure = expiry_in_name(table), names_its_expiry(table)
    if in_name and not is_sure and _is_past(in_name, quotes, table, day):
        in_name = None
    expiry = default.value(table, in_name)
    if expiry is None:
        raise missing_column(table, "maturity", ", or give the one maturity with --expiry")
    quotes["maturity"] = pd.Timestamp(expiry)
    if in_name and (expiry != in_name if is_sure else default.given is None):
        warnings.warn(
            f"The name of {table.name} holds the date {in_name}, and {expiry} was used as its "
            "maturity. If that is wrong, see --expiry (expiry= in Python).",
            stacklevel=2,
        )
    return [] if default.given else ["Maturities are from the names of the files."]


def _is_past(named: date, quotes: pd.DataFrame, table: Table, day: pd.Timestamp | None) -> bool:
    """Whether a date in a name is too early for an expiry, and so likely the day of a download."""
    known = [quotes[column].max() for column in ("date", "last_trade") if column in quotes]
    known.append(day if day or known else title_date(table))
    return any(pd.notna(other) and pd.Timestamp(other).date() >= named for other in known)
