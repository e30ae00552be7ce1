"""`make notebooks` on a small chapter, and the pair as JupyterLab opens and saves it."""

import os
import shutil

import jupytext
import nbformat
import pytest

from tools.pair import HEADER, chapters, content, main
from tools.prose import ProseError, computed_values, fill_markers

CHAPTER = """\
# %% [markdown]
# The price is <span data-value="price"></span>, not <span data-value="price">7</span>.

# %% tags=["remove-cell"]
from mcmot_lib.display.notebook import for_prose

for_prose(price=f"{6 * 4:.2f}")
"""


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    script = tmp_path_factory.mktemp("written") / "small.py"
    script.write_text(CHAPTER, encoding="utf-8")
    main([script])
    return script.parent


@pytest.fixture
def script(written, tmp_path):
    shutil.copytree(written, tmp_path, dirs_exist_ok=True)
    return tmp_path / "small.py"


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """What JupyterLab's server opens and saves files with."""
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / ".jupyter"))
    return jupytext.TextFileContentsManager(root_dir=str(tmp_path))


def edit(path, old, new):
    """Change a file, a minute after it was written."""
    later = path.stat().st_mtime + 60
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    os.utime(path, (later, later))


def test_empty_and_stale_markers_are_filled_in_both_files(script):
    filled = CHAPTER.replace("></span>", ">24.00</span>").replace(">7<", ">24.00<")
    assert script.read_text(encoding="utf-8") == HEADER + filled
    assert content(jupytext.read(script.with_suffix(".ipynb"))) == content(jupytext.read(script))


def test_a_value_is_not_read_as_markup():
    filled = fill_markers('<span data-value="a"></span>', {"a": "<$1*"})
    assert filled == '<span data-value="a">&#60;&#36;1&#42;</span>'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<span data-value="b"></span>', "quotes b, but no cell"),
        ('<span data-value="a">', "write a marker as"),
        ("<span data-value='a'>1</span>", "write a marker as"),
        ('<span\ndata-value="a">1</span>', "on one line"),
    ],
)
def test_a_marker_that_cannot_be_refreshed_is_refused(text, message):
    with pytest.raises(ProseError, match=message):
        fill_markers(text, {"a": "1"})


def test_a_name_that_is_given_twice_is_refused(script):
    with pytest.raises(ProseError, match="price more than once"):
        computed_values(jupytext.read(script.with_suffix(".ipynb")).cells * 2)


def test_a_change_saved_in_jupyterlab_reaches_the_script(script, lab):
    before = script.read_text(encoding="utf-8")
    model = lab.get("small.ipynb")
    model["content"].cells[1].source = model["content"].cells[1].source.replace("6 * 4", "6 * 5")
    lab.save(model, "small.ipynb")
    assert script.read_text(encoding="utf-8") == before.replace("6 * 4", "6 * 5")


def test_a_change_to_the_script_reaches_jupyterlab_and_keeps_outputs_and_folds(script, lab):
    edit(script, "The price", "The bound")
    lab.save(lab.get("small.ipynb"), "small.ipynb")
    prose, numbers = nbformat.read(script.with_suffix(".ipynb"), as_version=4).cells
    assert prose.source.startswith("The bound")
    assert computed_values([numbers]) == {"price": "24.00"}
    assert numbers.metadata.jupyter.source_hidden


def test_a_change_saved_without_jupytext_is_not_overwritten(script):
    notebook = script.with_suffix(".ipynb")
    edit(notebook, "The price", "The bound")
    with pytest.raises(SystemExit, match="jupytext --sync"):
        main([script])
    assert "The bound" in notebook.read_text(encoding="utf-8")


@pytest.mark.parametrize("chapter", chapters(), ids=lambda chapter: chapter.stem)
def test_saving_an_unchanged_chapter_leaves_its_script_as_it_was(chapter, lab, tmp_path):
    notebook = chapter.with_suffix(".ipynb")
    for path in (notebook, chapter):
        shutil.copy(path, tmp_path)
    lab.save(lab.get(notebook.name), notebook.name)
    saved = (tmp_path / chapter.name).read_text(encoding="utf-8")
    assert saved == chapter.read_text(encoding="utf-8")


def test_a_notebook_whose_outputs_alone_are_newer_still_opens(script, lab):
    edit(script.with_suffix(".ipynb"), '"execution_count": 1', '"execution_count": 2')
    assert lab.get("small.ipynb")["content"].cells[1].execution_count == 2
