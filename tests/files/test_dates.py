from datetime import date, datetime

import pytest

from mcmot_lib import InputError
from mcmot_lib.files.dates import given_date, parse_date


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-05", "2024/3/5", "2024-03-05T23:30:00-05:00", "2024-03-05 3:59PM EST", "20240305",
        20240305, 20240305.0, "20240305 16:00:00", "05MAR2024", "05MAR2024:00:00:00", "5-Mar-24",
        "5 MAR 24", "5th March 2024", "Tue Mar 05 2024", "March 5, 2024 at 8:09 PM EST",
        "Mar 5 '24", "2024-Mar-05", "05.03.2024", "5. März 2024", "5 de marzo de 2024",
        "2024年3月5日", "3/5/24", "03-05-2024", 45356, "45356.67", 1709672400, "1709672400000",
        "20,240,305", datetime(2024, 3, 5, 16),
    ],
)  # fmt: skip
def test_each_spelling_gives_the_fifth_of_march(cell):
    assert parse_date(cell) == date(2024, 3, 5)


@pytest.mark.parametrize(
    "cell",
    ["", "Mar 5", "March 2024", "Mar 5 16:00", "24-03-05", "2024-02-30", "30", 0.25, "16:00"],
)
def test_no_part_of_a_date_is_guessed(cell):
    assert parse_date(cell) is None


@pytest.mark.parametrize("cell", ["9999-12-31", "9999999999", datetime(9999, 12, 31)])
def test_a_placeholder_centuries_away_is_not_a_date(cell):
    assert parse_date(cell) is None


def test_a_date_given_as_an_argument_must_be_unambiguous():
    assert given_date("18/12/2020") == given_date("12/18/2020") == date(2020, 12, 18)
    assert given_date("01/12/2020", day_first=True) == date(2020, 12, 1)
    with pytest.raises(InputError, match="day or month first"):
        given_date("01/12/2020")
    with pytest.raises(InputError, match="not a date"):
        given_date("tomorrow")
