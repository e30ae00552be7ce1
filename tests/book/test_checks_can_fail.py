"""A wrong number fails the chapters' tests, whether it is stored or computed.

tests/studies/record/test_stored.py shows the same for every file in data/results.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import outside_folder

ROOT = Path(__file__).parents[2]
CHAPTER = "notebooks/01_toy.ipynb"


@pytest.fixture
def copy(tmp_path):
    for folder in ("mcmot_lib", "notebooks", "data", "tools"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for name in ("conftest.py", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path / name)
    return tmp_path


@pytest.fixture(params=["with the marginals", "without them"])
def marginals(request, monkeypatch, tmp_path):
    monkeypatch.setenv("MCMOT_OFFLINE", "1")
    if request.param == "with the marginals":
        outside_folder("MCMOT_DATA", "the marginals of the paper's authors")
    else:
        monkeypatch.delenv("MCMOT_DATA", raising=False)
        monkeypatch.delenv("MCMOT_STRICT", raising=False)
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return request.param


def spoil(path, right, wrong):
    text = path.read_text(encoding="utf-8")
    assert right in text
    path.write_text(text.replace(right, wrong), encoding="utf-8")


def failure(copy, chapter=CHAPTER):
    """What pytest says of the copy's chapter, with the project's own settings."""
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "--exitfirst", chapter],
        cwd=copy,
        env=os.environ | {"PYTHONPATH": str(copy), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == pytest.ExitCode.TESTS_FAILED, done.stdout
    assert f"make notebooks CHAPTER={Path(chapter).stem}" in done.stdout
    return done.stdout


def test_a_wrong_strike_fails(copy, marginals):
    spoil(
        copy / "mcmot_lib/studies/basket.py",
        "(mean_forward(market)))",
        "(mean_forward(market)) + 1)",
    )
    assert "mismatch 'text/markdown'" in failure(copy, "notebooks/06_zeta.ipynb")


def test_a_wrong_seed_for_table_8_fails(copy, marginals):
    spoil(copy / "mcmot_lib/studies/digitals.py", "SEED = 12345", "SEED = 12346")
    assert "The study makes the same draws" in failure(copy, "notebooks/08_digitals.ipynb")


def test_a_loosened_face_fails(copy, marginals):
    spoil(copy / "mcmot_lib/definition.py", "- u.U * v.L,", "- u.U * v.L + 1e-3,")
    assert "Cell outputs differ" in failure(copy, "notebooks/05_baskets.ipynb")


def test_another_strike_in_the_chapters_own_code_fails(copy, marginals):
    notebook = "notebooks/05_baskets.ipynb"
    spoil(copy / notebook, "np.floor(forward)", "np.round(forward)")
    symptom = {
        "with the marginals": "text/markdown",
        "without them": "our stored table is not your answer",
    }
    assert symptom[marginals] in failure(copy, notebook)


def test_another_seed_in_the_chapters_own_code_fails(copy, marginals):
    notebook = "notebooks/08_digitals.ipynb"
    spoil(copy / notebook, "SEED = 12345", "SEED = 12346")
    assert "text/markdown" in failure(copy, notebook)


def test_a_wrong_number_in_a_stored_table_fails(copy):
    spoil(copy / CHAPTER, "<td>21.6444</td>", "<td>21.6445</td>")
    assert "mismatch 'text/html'" in failure(copy)


def test_a_wrong_number_stored_for_the_prose_fails(copy):
    # The prose is held to this output by test_chapters.py.
    spoil(copy / CHAPTER, r"\": \"20.93\"", r"\": \"20.94\"")
    assert "mismatch 'text/html'" in failure(copy)


def test_a_wrong_bound_from_the_library_fails(copy):
    with (copy / "mcmot_lib" / "__init__.py").open("a", encoding="utf-8") as module:
        module.write(
            "\nimport dataclasses\n"
            "from mcmot_lib.pricing import price_bounds\n"
            "def price_bounds(*args, right=price_bounds):\n"
            "    bounds = right(*args)\n"
            "    return dataclasses.replace(bounds, lower=bounds.lower + 0.001)\n"
        )
    report = failure(copy)
    assert "AssertionError" in report
    assert "The library and the program above disagree on mot" in report
