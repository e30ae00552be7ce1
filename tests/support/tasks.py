"""Tasks that cost nothing, for testing the runner. Workers import this module by name."""

import os
import time
from functools import partial

from mcmot_lib import Marginal, Market
from mcmot_lib.studies.study import Task, rows


def quick(market):
    return rows(["only"], [0, market.n_paths / 3, 0, 0.1])


def failing(market):
    raise ZeroDivisionError("no luck")


def fatal(market):
    os._exit(3)


def fatal_once(market, mark):
    if not mark.exists():
        mark.touch()
        os._exit(3)
    return quick(market)


def endless(market):
    time.sleep(600)


def make_tasks(*solvers):
    """One task for each solver, on markets of 1, 2, 3, ... paths."""
    return [
        Task("P", f"day {size}", _market(size), partial(solve))
        for size, solve in enumerate(solvers, start=1)
    ]


def _market(size):
    return Market({"X": [Marginal(range(1, size + 1), [1 / size] * size)]})
