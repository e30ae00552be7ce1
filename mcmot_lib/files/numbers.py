"""Numbers as people write them: either decimal mark, thousands, currencies and percentages."""

import math
import re

from mcmot_lib.files.cells import clean

_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹]|USD|EUR|GBP|JPY|CHF|CAD|AUD|HKD|INR)"
_UNITS = re.compile(rf"^([-+]?){_CURRENCY} ?| ?{_CURRENCY}$")
_FRACTION = re.compile(r"(\d{1,9}) ?/ ?([1-9]\d{0,8})")


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    separator = f"[{thousands} '\u2019]"
    # Groups of two are Indian: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:{separator}\d{{2,3}})*{separator}\d{{3}}"
    return re.compile(
        rf"[-+]?(?=[{decimal}]?\d)(?:{grouped}|\d*)(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?"
    )


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '\u2019"), ",": str.maketrans(",", ".", ". '\u2019")}


def parse_number(cell: object, decimal: str = ".") -> float:
    """The finite number in a cell, or NaN.

    >>> parse_number("$1,234.50"), parse_number("1.234,5", ","), parse_number("12.5%")
    (1234.5, 1234.5, 0.125)
    >>> parse_number("1/4"), parse_number("about 3"), parse_number("1,5")
    (0.25, nan, nan)
    """
    if isinstance(cell, int | float) or (
        decimal == "." and isinstance(cell, str) and "_" not in cell
    ):
        try:
            number = float(cell)
        except (ValueError, OverflowError):
            number = _parse_text(clean(cell), decimal)
    else:
        number = _parse_text(clean(cell), decimal)
    return number if math.isfinite(number) else math.nan


def _parse_text(text: str, decimal: str) -> float:
    if fraction := _FRACTION.fullmatch(text):
        return int(fraction[1]) / int(fraction[2])
    text = _UNITS.sub(r"\1", text.replace("\u2212", "-"))
    digits = text.removesuffix("%").rstrip()
    if not _SPELLINGS[decimal].fullmatch(digits):
        return math.nan
    return float(digits.translate(_TO_PLAIN[decimal])) / (100 if text.endswith("%") else 1)


def decimal_mark(cell: object) -> str | None:
    """The decimal mark that a cell proves, ``"?"`` if its value depends on it, or else None.

    >>> [decimal_mark(cell) for cell in ("0.125", "12,5", "1,234", "12", "SPX")]
    ['.', ',', '?', None, None]
    """
    if not isinstance(cell, str) or (cell.isascii() and "." not in cell and "," not in cell):
        return None
    point, comma = parse_number(cell, "."), parse_number(cell, ",")
    if math.isnan(point):
        return None if math.isnan(comma) else ","
    if math.isnan(comma):
        return "."
    return None if point == comma else "?"
