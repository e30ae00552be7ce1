"""Whole commands, with Python's start-up."""

import subprocess
import sys
import time
from collections.abc import Iterator
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.memory import watched

COMMANDS = {"bounds --example toy": 7, "reproduce paper --jobs 2 --out results": 1}
"""The arguments of `mcmot`, and how many runs to take the median of."""


def measure() -> Iterator[dict[str, object]]:
    """One row for each command. Memory is that of all its processes together."""
    for arguments, runs in COMMANDS.items():
        with watched() as readings:
            seconds = median(_run(arguments) for _ in range(runs))
        yield {"command": f"mcmot {arguments}", "seconds": seconds, "megabytes": max(readings)}


def _run(arguments: str) -> float:
    with TemporaryDirectory() as folder:
        started = time.perf_counter()
        command = [sys.executable, "-m", "mcmot_lib", *arguments.split()]
        subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=True)
        return time.perf_counter() - started
