import io

import pytest

from mcmot_lib.display.plots import interval_plot


def labels(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def test_each_bar_runs_from_the_lower_bound_to_the_upper():
    figure = interval_plot({"mot": (1.0, 4.0), "mccormick": (1.5, 3.0)})
    bars = [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in figure.axes[0].patches]
    assert bars == [(1.0, 4.0), (1.5, 3.0)]


def test_the_range_from_quotes_has_a_colour_of_its_own():
    figure = interval_plot(dict.fromkeys(["Quotes", "mot", "mccormick", "other"], (0.0, 1.0)))
    assert len({bar.get_facecolor() for bar in figure.axes[0].patches}) == 4


@pytest.mark.parametrize(
    ("interval", "expected"),
    [
        ((0.001397, 0.001873), ["0.001397", "0.001873"]),
        ((1397.2, 1872.7), ["1397", "1873"]),
        ((-1e-13, 0.0), ["0.0000", "0.0000"]),
    ],
)
def test_the_ends_are_labelled_to_suit_the_width(interval, expected):
    assert labels(interval_plot({"mot": interval})) == expected


def test_dollar_signs_in_a_title_are_not_read_as_maths():
    figure = interval_plot({r"$\oops$": (0, 1)}, title=r"$\bad{$", xlabel=r"$^^$")
    image = io.BytesIO()
    figure.savefig(image, format="png")
    assert image.getvalue().startswith(b"\x89PNG")
