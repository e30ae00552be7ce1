from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

from mcmot_lib.display import notebook


def test_a_long_table_keeps_every_row(shown):
    notebook.show_table(pd.DataFrame({"n": range(500)}), index=False)
    assert shown[0]["text/plain"].split() == ["n", *map(str, range(500))]
    assert shown[0]["text/html"].count("<td>") == 500


def test_noise_around_zero_and_gaps_print_the_same_every_time(shown):
    table = pd.DataFrame({"bound": [-1e-12, None], "share": [0.163, 1.0]})
    notebook.show_table(table, formats={"share": ".1%"}, index=False)
    assert shown[0]["text/plain"].split()[2:] == ["0.0000", "16.3%", "–", "100.0%"]


def test_noise_does_not_decide_which_way_a_half_is_rounded(shown):
    noisy = [8.3875 - 1e-13, 8.3875, 8.3875 + 1e-13]
    notebook.show_table(pd.DataFrame({"bound": noisy}), decimals=3, index=False)
    assert len(set(shown[0]["text/plain"].split()[1:])) == 1


def test_tiny_and_huge_values_keep_their_digits(shown):
    table = pd.DataFrame({"gap": [3e-12], "bound": [1e8 + 21.5432]})
    notebook.show_table(table, formats={"gap": ".0e"}, index=False)
    assert shown[0]["text/plain"].split()[2:] == ["3e-12", "100000021.5432"]


def test_text_in_a_table_is_not_read_as_html(shown):
    notebook.show_table(pd.DataFrame({"<i>": ["<script>"]}))
    assert "&lt;script&gt;" in shown[0]["text/html"]
    assert "<i>" not in shown[0]["text/html"]


def test_a_glued_number_keeps_its_trailing_zeros_in_the_book(shown):
    from myst_nb.core.variables import format_plain_text

    notebook.glue(upper="24.40")
    assert format_plain_text(shown[0]["application/papermill.record/text/plain"], "s") == "24.40"


def test_numbers_for_the_prose_are_one_comment_that_no_value_can_end(shown):
    notebook.for_prose(upper="24.40", days=3, odd="-->")
    (output,) = shown
    assert output == {
        "text/html": r'<!-- for the prose: {"upper": "24.40", "days": "3", "odd": "--\u003e"} -->'
    }


@pytest.mark.parametrize(("weeks", "caption"), [(4, "Widths. They fall."), (2, "Widths.")])
def test_a_finding_is_stated_only_on_the_books_parameters(shown, weeks, caption):
    same = notebook.check_parameters("2025-10-20", weeks, stamp=notebook.stamp_of("2025-10-20", 4))
    notebook.show_table(pd.DataFrame({"n": [1]}), caption="Widths.", finding="They fall.")
    notebook.show_figure(Figure(), caption="Widths.", finding="They fall.", alt="A falling line.")
    texts = [output["text/markdown"] for output in shown if "text/markdown" in output]
    assert same == (weeks == 4)
    assert texts == [notebook.NOTICE] * (not same) + [caption, caption]
    assert shown[-2]["text/plain"] == ("A falling line." if same else "Widths.")


def test_the_stamp_sees_a_functions_body_but_not_where_the_package_is_installed():
    def call(x):
        return x - 1

    before = notebook.stamp_of(call, Path("/one/simulated/X.csv"))
    assert before == notebook.stamp_of(call, Path("/another/simulated/X.csv"))

    def call(x):
        return x - 2

    assert before != notebook.stamp_of(call, Path("/one/simulated/X.csv"))


def test_a_heading_keeps_its_maths_for_latex_but_shows_in_unicode(shown):
    table = pd.DataFrame({"$T_0$": ["2022-02-28"], r"$\zeta$": [0.01]})
    notebook.show_table(table, index=False)
    assert shown[0]["text/plain"].split()[:2] == ["T₀", "ζ"]
    assert r"$T_0$ & $\zeta$" in table.to_latex(index=False)
