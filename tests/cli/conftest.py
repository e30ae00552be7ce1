import shlex
from typing import NamedTuple

import matplotlib as mpl
import pytest

from mcmot_lib.cli.main import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty folder. Further arguments, such as paths, are not split."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        with mpl.rc_context():
            status = main([*shlex.split(line), *map(str, more)])
        return Outcome(status, *capsys.readouterr())

    return run
