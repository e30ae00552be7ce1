"""What a file says outside its table: the quote date and the ticker, in titles and in its name."""

import re
from datetime import date
from pathlib import Path

from mcmot_lib.errors import InputError
from mcmot_lib.files.dates import date_order, parse_date
from mcmot_lib.files.table import Table
from mcmot_lib.quotes.symbols import ticker

_ABOUT_EXPIRY = re.compile(r"\bexp(?!ort)|maturit|\(\d+\)", re.IGNORECASE)
_ALWAYS_MONTH_FIRST = re.compile(r"barchart\.com|option quote for", re.IGNORECASE)
_TICKER = re.compile(
    r"(?:option quote for|^(?:ticker|symbol|underlying)[:,]+) (\S+)", re.IGNORECASE
)
_GENERIC = re.compile(
    r"options?|chains?|optionchain|quotes?|quotedata|data|calls?|puts?|eod|all|csv|txt|\d+",
    re.IGNORECASE,
)


def title_date(table: Table) -> date | None:
    """The first date in the titles and footers that is not an expiry."""
    for remark in table.remarks:
        if _ABOUT_EXPIRY.search(remark):
            continue
        day_first = False if _ALWAYS_MONTH_FIRST.search(remark) else table.day_first
        if day_first is None and date_order(remark) == "?":
            raise InputError(
                f"{table.name}: the date in {remark!r} could be day or month first. Pass "
                "--day-first or --month-first, or give the quote date with --date."
            )
        if found := parse_date(remark, date_order(remark) == "day" or bool(day_first)):
            return found
    return None


def title_ticker(table: Table) -> str:
    """The ticker in a title, or else the telling part of the file's name."""
    for remark in table.remarks:
        if found := _TICKER.search(remark):
            return ticker(found[1].rstrip(","))
    if table.name == "The DataFrame":
        return "X"
    stem = Path(table.name.partition(" [")[0]).stem
    words = [word for word in re.split(r"[\W_]+", stem) if word and not _GENERIC.fullmatch(word)]
    return ("_".join(words) or stem).upper()
