import pandas as pd
import pytest

from mcmot_lib.display import notebook


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    monkeypatch.setattr(notebook, "publish_display_data", lambda data, **_: outputs.append(data))
    return outputs


def test_a_long_table_keeps_every_row(shown):
    notebook.show_table(pd.DataFrame({"n": range(500)}), index=False)
    assert shown[0]["text/plain"].split() == ["n", *map(str, range(500))]
    assert shown[0]["text/html"].count("<td>") == 500


def test_noise_around_zero_and_gaps_print_the_same_every_time(shown):
    table = pd.DataFrame({"bound": [-1e-12, None], "share": [0.163, 1.0]})
    notebook.show_table(table, formats={"share": ".1%"}, index=False)
    assert shown[0]["text/plain"].split()[2:] == ["0.0000", "16.3%", "–", "100.0%"]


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
