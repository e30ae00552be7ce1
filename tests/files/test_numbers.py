import math

import pytest

from mcmot_lib.files.numbers import parse_number


@pytest.mark.parametrize(
    ("cell", "decimal", "expected"),
    [
        ("1,234.5", ".", 1234.5),
        ("12,34,567", ".", 1234567),
        ("1'234.5", ".", 1234.5),
        ("1.234,5", ",", 1234.5),
        ("1\u202f234,5", ",", 1234.5),
        ("1,5E-03", ",", 0.0015),
        (",5", ",", 0.5),
        ("-$3.25", ".", -3.25),
        ("\u22123,25 €", ",", -3.25),
        ("3.25 USD", ".", 3.25),
        ("12,5 %", ",", 0.125),
        ("１２.５", ".", 12.5),
        ("1/8", ".", 0.125),
        (1.234, ",", 1.234),
    ],
)
def test_each_spelling_gives_its_number(cell, decimal, expected):
    assert parse_number(cell, decimal) == expected


@pytest.mark.parametrize(
    "cell", ["", "nan", "inf", "1e999", "#DIV/0!", "about 3", "1_000", "1,23", "1.2K", "1/0", "1 2"]
)
def test_anything_else_is_not_a_number(cell):
    assert math.isnan(parse_number(cell))
