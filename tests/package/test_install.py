"""The package works once installed, away from the checkout: `make test-install`."""

import csv
import json
import os
import subprocess
import sys
import venv
from pathlib import Path

import pytest

pytestmark = pytest.mark.install

ROOT = Path(__file__).parents[2]


def run(*command, cwd):
    environment = {
        name: value
        for name, value in os.environ.items()
        if name not in ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "MCMOT_DATA")
    }
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def distribution(kind, folder):
    """What to give to `pip install`. The git URL holds only what is committed."""
    if kind == "git":
        return f"git+{ROOT.as_uri()}"
    run(sys.executable, "-m", "build", f"--{kind}", "--outdir", folder / "dist", cwd=ROOT)
    (built,) = (folder / "dist").iterdir()
    return built


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_the_installed_package_prices_and_reproduces(kind, tmp_path):
    venv.create(tmp_path / "env")
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    pip = (sys.executable, "-m", "pip", "--python", tmp_path / "env")
    run(*pip, "install", "--no-compile", distribution(kind, tmp_path), cwd=tmp_path)

    installed = {
        entry["name"] for entry in json.loads(run(*pip, "list", "--format=json", cwd=ROOT))
    }
    assert "mcmot" in installed
    assert not [name for name in installed if "jupyter" in name or "sphinx" in name.lower()]
    assert list((tmp_path / "env").rglob("mcmot_lib/py.typed"))

    toy = json.loads(run(scripts / "mcmot", "bounds", "--example", "toy", "--json", cwd=tmp_path))
    assert toy["mot"]["lower"] == pytest.approx(20.933333)
    assert toy["mccormick"]["lower"] == pytest.approx(21.5)

    run(scripts / "mcmot", "reproduce", "basket", "--data=simulated", "--out=out", cwd=tmp_path)
    with (tmp_path / "out" / "basket.csv").open(encoding="utf-8") as table:
        ratios = [float(row["ratio"]) for row in csv.DictReader(table)]
    assert len(ratios) >= 24
    assert 0 < min(ratios) < max(ratios) <= 1 + 1e-9
