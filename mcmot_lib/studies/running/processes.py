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
from multiprocessing.process import BaseProcess

from mcmot_lib.studies.running.outcome import Failure, Outcomes, attempt
from mcmot_lib.studies.study import Task

MOST_JOBS_BY_DEFAULT = 8  # Each holds an LP of up to some hundreds of megabytes.
_ADVICE = "If memory ran out, use fewer jobs."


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
    waiting, busy = deque(tasks.items()), dict[Connection, int]()
    workers: dict[Connection, BaseProcess] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                idle = (p for p, worker in workers.items() if p not in busy and worker.is_alive())
                pipe = next(idle, None) or _start(workers)
                busy[pipe], task = waiting.popleft()
                with suppress(ConnectionError):  # If it has just died, the reading will say so.
                    pipe.send(task)
            for pipe in busy.keys() & wait(busy):
                try:
                    outcome = pipe.recv()
                except (EOFError, ConnectionError):
                    status = _stop(pipe, workers.pop(pipe))
                    outcome = Failure(f"Its worker died ({status}). {_ADVICE}")
                yield busy.pop(pipe), outcome
    finally:
        for pipe, worker in workers.items():
            _stop(pipe, worker)


def _start(workers: dict[Connection, BaseProcess]) -> Connection:
    # Spawning works on every platform, and forking is unsafe once HiGHS has threads.
    context = get_context("spawn")
    pipe, other_end = context.Pipe()
    worker = context.Process(target=_serve, args=(other_end,), daemon=True)
    worker.start()
    other_end.close()
    workers[pipe] = worker
    return pipe


def _stop(pipe: Connection, worker: BaseProcess) -> int | None:
    worker.kill()
    worker.join()
    pipe.close()
    return worker.exitcode


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent handles Ctrl-C.
    with suppress(EOFError, ConnectionError):  # The parent is gone.
        while True:
            pipe.send(attempt(pipe.recv()))
