"""A program written against a release keeps working. Never edit a release's list to pass."""

import json
import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import mcmot_lib as mc
from mcmot_lib.moved import MOVED
from tests.released import interface

HERE = Path(__file__).parent
RELEASES = [json.loads(path.read_bytes()) for path in sorted(HERE.glob("*.json"))]


def promised(section):
    cases = [case for release in RELEASES for case in release[section].items()]
    return pytest.mark.parametrize(("name", "then"), cases, ids=[name for name, _ in cases])


def accepts(now, then):
    """Whether every call that fitted the old arguments fits the new ones."""
    placed = [[p.rstrip("=") for p in each if not p.startswith("*")] for each in (now, then)]
    kept = all({p, f"{p}=", p.lstrip("*"), f"{p.lstrip('*')}="} & set(now) for p in then)
    added = [p for p in now if p not in then and not p.startswith("**")]
    return placed[0][: len(placed[1])] == placed[1] and kept and all("=" in p for p in added)


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        (["a", "b=", "*c=", "*d="], True),
        (["a=", "b=", "c="], True),
        (["b=", "a=", "*c="], False),
        (["a", "b", "*c="], False),
        (["a", "b="], False),
        (["a", "b=", "*c=", "*d"], False),
    ],
)
def test_the_comparison_of_arguments_can_fail(now, fits):
    assert accepts(now, ["a", "b=", "*c="]) == fits


@promised("names")
def test_a_released_name_takes_its_released_arguments(name, then):
    now = interface.describe(interface.resolve(name))
    if isinstance(then, list):
        assert accepts(now, then)
    for member, arguments in then.items() if isinstance(then, dict) else ():
        assert member in now
        assert arguments is None or accepts(now[member], arguments), member


@promised("flags")
def test_a_command_keeps_its_flags_and_their_choices(name, then):
    now = interface.flags()[name]
    for flag, choices in then.items():
        assert set(choices) <= set(now[flag]), flag


@promised("json")
def test_json_keeps_its_keys(name, then, monkeypatch):
    monkeypatch.chdir(HERE.parents[1])
    assert not set(then) - set(interface.json_keys(name))


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_an_old_name_is_the_same_module(old, new):
    module = import_module(f"mcmot_lib.{old}")
    assert module is import_module(f"mcmot_lib.{new}")
    assert module.__spec__.name == f"mcmot_lib.{new}"


@pytest.mark.parametrize(
    "program",
    [
        "import mcmot_lib.hedge; mcmot_lib.hedge.Hedge",
        "from mcmot_lib import sweep; sweep.basket_sweep",
        "import mcmot_lib as mc; mc.price_bounds; mc.bounds.Interval",
    ],
)
def test_an_old_name_works_as_the_first_import(program):
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_pickle_finds_a_class_under_its_old_module():
    assert pickle.loads(b"cmcmot_lib.hedge\nHedge\n.") is mc.Hedge
