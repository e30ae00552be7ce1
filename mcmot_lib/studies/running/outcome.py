"""What a worker sends back for a task."""

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass
from typing import Any

from mcmot_lib.studies.study import Task

Columns = dict[str, list[Any]]
"""A task's rows, as plain lists. They pass through JSON unchanged, to the last bit."""


@dataclass(frozen=True)
class Failure:
    """Why a task has no rows."""

    reason: str


Outcomes = Generator[tuple[int, Columns | Failure], None, None]
Executor = Callable[[Mapping[int, Task]], Outcomes]
"""Starts numbered tasks in the order given, and yields each number once, with its outcome."""


def attempt(task: Task) -> Columns | Failure:
    """Solve a task. An error is returned rather than raised, so that the others go on."""
    try:
        table = task.solve(task.market)
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")
    return {str(name): column.tolist() for name, column in table.items()}
