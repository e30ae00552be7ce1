"""The README's examples run, and its figures are those of the stored results."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import mcmot_lib
from mcmot_lib.cli.main import main
from mcmot_lib.studies.record.stored import load_results

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", README, flags=re.DOTALL)


def test_the_python_example_prints_what_is_shown(capsys):
    (example,), (shown,) = blocks("python"), blocks("text")
    exec(example, {})
    assert capsys.readouterr().out.split() == shown.split()


def test_the_three_commands_give_bounds(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "data" / "simulated", tmp_path / "data" / "simulated")
    monkeypatch.chdir(tmp_path)
    (commands,) = [block for block in blocks("sh") if block.startswith("mcmot")]
    assert [main(shlex.split(line)[1:]) for line in commands.splitlines()] == [0, 0, 0]
    assert re.search(r"^McCormick +\d", capsys.readouterr().out, flags=re.MULTILINE)


def mean_ratios(study, by):
    return load_results(study).groupby(by)["ratio"].mean()


def test_the_table_of_results_is_current():
    baskets, digitals = mean_ratios("basket", "pair"), mean_ratios("random-digitals", "pair")
    ratios = [
        *baskets[["GILD_GSK", "JPM_MS"]],
        mean_ratios("weights", "case").min(),
        mean_ratios("zeta", "case").mean(),
        *digitals[["GILD_GSK", "JPM_MS"]],
    ]
    ours = re.findall(r"([\d.]+%) \|$", README, flags=re.MULTILINE)
    assert ours == [f"{1 - ratio:.2%}" for ratio in ratios]


def test_the_bicausal_range_is_current():
    days = load_results("bicausal").query("pair == 'GILD_GSK'")
    least, most = 1 - days[["outer_ratio", "attained_ratio"]].mean()
    assert f"between {least:.1%} and {most:.1%}" in README


def test_the_readme_links_to_every_page_and_to_nothing_that_is_missing():
    links = [link for link in re.findall(r"\]\((.+?)\)", README) if "://" not in link]
    assert [link for link in links if not (ROOT / link).is_file()] == []
    pages = re.findall(r"(?:root|file): ([\w/]+)", (ROOT / "_toc.yml").read_text(encoding="utf-8"))
    assert set(pages) <= {link.rpartition(".")[0] for link in links}


@pytest.mark.parametrize("name", mcmot_lib.__all__)
def test_the_reference_has_every_public_name(name):
    assert f":: {name}" in (ROOT / "book" / "reference" / "api.md").read_text(encoding="utf-8")
