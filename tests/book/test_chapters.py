"""What nbval cannot see: that a pair agrees, and that its stored outputs are worth comparing."""

import re

import jupytext
import nbformat
import pytest

from tools.pair import NOTEBOOKS, chapters

ROOT = NOTEBOOKS.parent


@pytest.fixture(params=chapters(), ids=lambda script: script.stem)
def script(request):
    return request.param


@pytest.fixture
def cells(script):
    return nbformat.read(script.with_suffix(".ipynb"), as_version=4).cells


def code(cells):
    return [cell for cell in cells if cell.cell_type == "code"]


def tags(cell):
    return cell.metadata.get("tags", [])


def outputs(cells):
    return [output for cell in code(cells) for output in cell.outputs]


def test_every_notebook_has_a_script_and_a_place_in_the_book():
    listed = re.findall(r"notebooks/(\w+)", (ROOT / "_toc.yml").read_text(encoding="utf-8"))
    assert listed == [script.stem for script in chapters()]
    assert listed == sorted(notebook.stem for notebook in NOTEBOOKS.glob("*.ipynb"))


def test_the_notebook_has_the_cells_of_its_script(script, cells):
    def content(cells):
        return [(cell.cell_type, cell.source, tags(cell)) for cell in cells]

    advice = f"run: make notebooks CHAPTER={script.stem}"
    assert content(cells) == content(jupytext.read(script).cells), advice


def test_every_cell_was_run_in_order(cells):
    counts = [cell.execution_count for cell in code(cells)]
    assert counts == list(range(1, len(counts) + 1))


def test_no_output_is_an_error_or_a_warning(cells):
    for output in outputs(cells):
        assert output.output_type != "error"
        assert output.get("name") != "stderr", output.text


def test_only_the_cell_that_needs_outside_data_escapes_comparison(cells):
    def escapes(cell):
        marks = [tag for tag in tags(cell) if re.match("nbval|raises-exception|skip-", tag)]
        return marks + re.findall(r"NBVAL_\w+|PYTEST_VALIDATE_\w+", cell.source)

    exempt = [cell for cell in cells if escapes(cell)]
    assert [escapes(cell) for cell in exempt] in ([], [["nbval-ignore-output"]])
    for cell in exempt:
        (output,) = cell.outputs
        assert output.output_type == "stream"
        assert len(output.text.splitlines()) == 1


def test_the_parameters_are_in_one_cell_near_the_top(cells):
    places = [place for place, cell in enumerate(code(cells)) if "parameters" in tags(cell)]
    assert places in ([0], [1], [2])


def test_every_figure_has_alt_text_and_a_caption(cells):
    for cell in code(cells):
        shown = [output.get("data", {}) for output in cell.outputs]
        for figure, following in zip(shown, [*shown[1:], {}], strict=False):
            if "image/png" in figure:
                assert not figure["text/plain"].startswith("<Figure"), "use show_figure"
                assert figure["text/plain"]
                assert following.get("text/markdown")


def test_tables_and_arrays_are_shown_whole(cells):
    for output in outputs(cells):
        data = output.get("data", {})
        if "<table" in data.get("text/html", ""):
            assert "whole-table" in data["text/html"], "use show_table"
        assert ", ...," not in data.get("text/plain", "")


def test_each_exercise_has_a_solution_that_runs(cells):
    outline = "\n".join(cell.source if cell.cell_type == "markdown" else "<code>" for cell in cells)
    exercises = re.split(r"^### Exercise", outline, flags=re.MULTILINE)[1:]
    assert len(exercises) >= 2
    for exercise in exercises:
        assert "<code>" in exercise.partition("#### Solution")[2]
