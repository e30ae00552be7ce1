"""Run tasks on this machine.

The standard pools do not serve here: when one worker dies, as for want of memory, they fail every
task or wait for ever, and their workers outlive a killed parent. A pipe to each worker mends both.
"""

import os
import signal
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from multiprocessing import get_context
from multiprocessing.connection import Connection, wait

from mcmot_lib.studies.running.outcome import Columns, Failure, Outcomes, attempt
from mcmot_lib.studies.study import Task

MOST_JOBS_BY_DEFAULT = 8  # Each holds an LP of up to some hundreds of megabytes.


def default_jobs() -> int:
    """One job for each core that this process may use, up to a cap."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min(cores, MOST_JOBS_BY_DEFAULT)


def in_processes(tasks: Mapping[int, Task], jobs: int = 1) -> Outcomes:
    """An `Executor` with up to ``jobs`` workers. A single job runs in this process."""
    if jobs == 1:
        yield from ((number, attempt(task)) for number, task in tasks.items())
        return
    waiting = deque(tasks.items())
    workers = [_Worker() for _ in range(min(jobs, len(tasks)))]
    try:
        for worker in workers:
            worker.assign(*waiting.popleft())
        while busy := {worker.pipe: worker for worker in workers if worker.number is not None}:
            for worker in [busy[pipe] for pipe in wait(busy) if pipe in busy]:
                yield worker.collect()
                if waiting:
                    worker.assign(*waiting.popleft())
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    """A process that solves one task at a time, and is replaced if it dies."""

    def __init__(self) -> None:
        self.number: int | None = None
        self._start()

    def assign(self, number: int, task: Task) -> None:
        if not self.process.is_alive():
            self.stop()
            self._start()
        self.number = number
        with suppress(ConnectionError):  # If it has just died, `collect` will say so.
            self.pipe.send(task)

    def collect(self) -> tuple[int, Columns | Failure]:
        assert self.number is not None
        number, self.number = self.number, None
        try:
            return number, self.pipe.recv()
        except (EOFError, ConnectionError):
            self.process.join()
            status = self.process.exitcode
            return number, Failure(
                f"Its worker died ({status}). If memory ran out, use fewer jobs."
            )

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()

    def _start(self) -> None:
        # Spawning works on every platform, and forking is unsafe once HiGHS has threads.
        context = get_context("spawn")
        self.pipe, other_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(other_end,), daemon=True)
        self.process.start()
        other_end.close()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent handles Ctrl-C.
    with suppress(EOFError, ConnectionError):  # The parent is gone.
        while True:
            pipe.send(attempt(pipe.recv()))
