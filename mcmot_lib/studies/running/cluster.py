"""Run tasks on a Dask cluster. Its workers need this library, but no files."""

import sys
from collections.abc import Mapping

from mcmot_lib.errors import InputError, require_extra
from mcmot_lib.studies.running.outcome import Failure, Outcomes, attempt
from mcmot_lib.studies.study import Task


def on_cluster(tasks: Mapping[int, Task], address: str, timeout: float = 10.0) -> Outcomes:
    """An `Executor` on the scheduler at ``address``, which reruns a lost worker's tasks."""
    distributed = require_extra("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r}: {error}. Start one with `dask scheduler`, "
            "or leave out --scheduler to run on this machine."
        ) from error
    with client:
        if not client.nthreads():
            print(f"Waiting for a worker. Start one with `dask worker {address}`.", file=sys.stderr)
        numbers = {
            client.submit(attempt, task, pure=False, priority=-rank): number
            for rank, (number, task) in enumerate(tasks.items())
        }
        for future in distributed.as_completed(numbers, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # The task kept killing workers, or the scheduler is gone.
                outcome = Failure(f"{type(error).__name__}: {error}")
            yield numbers[future], outcome
