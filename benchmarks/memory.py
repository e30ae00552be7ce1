"""Run work in a process of its own, and watch how much memory it takes."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing import get_context
from typing import Any

import psutil


@contextmanager
def watched() -> Iterator[list[float]]:
    """Collect the resident megabytes of all this process's descendants, ten times a second."""
    readings, done = [0.0], threading.Event()

    def watch() -> None:
        while not done.wait(0.1):
            with suppress(psutil.Error):
                # multiprocessing's tracker outlives the work that started it.
                family = psutil.Process().children(recursive=True)
                busy = [p for p in family if "resource_tracker" not in "".join(p.cmdline())]
                readings.append(sum(process.memory_info().rss for process in busy) / 1e6)

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield readings
    finally:
        done.set()
        thread.join()


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The function's result, and the peak megabytes of its process."""
    with watched() as readings, ProcessPoolExecutor(1, get_context("spawn")) as pool:
        result = pool.submit(function, *arguments).result()
    return result, max(readings)
