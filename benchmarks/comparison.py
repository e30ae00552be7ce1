"""The library and the baseline on the same work, from the authors' marginals."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

import numpy as np

import mcmot_lib as mc
from benchmarks import baseline
from benchmarks.memory import in_fresh_process
from benchmarks.scaling import larger_move, warm_up
from mcmot_lib.arrays import Floats
from mcmot_lib.market.market import Payoff
from mcmot_lib.pricing.digitals import path_digitals
from mcmot_lib.pricing.sweep import basket_sweep
from mcmot_lib.studies.basket import equal_basket
from mcmot_lib.studies.sources.markets import GILD_GSK, JPM_MS, Authors
from mcmot_lib.studies.weights import weight_tuples, weighted_basket
from mcmot_lib.studies.zeta import ZETA, zeta_capacity

AGREEMENT = 1e-5
"""The baseline runs at HiGHS's default tolerances, which are looser than the library's."""
DIGITALS_SAMPLED = 6
ZETA_STRIDE = 5
GUROBI_LIMIT = 2000


@dataclass(frozen=True)
class Job:
    """Four bounds on each of some payoffs. ``ours`` gives a row for each, and perhaps more rows;
    ``sample`` then says which of them the baseline solves."""

    market: mc.Market
    payoffs: list[Payoff]
    ours: Callable[[], Floats]
    capacity: mc.Capacity | None = None
    sample: list[int] | None = None


def compared(market: mc.Market, payoff: Payoff, capacity: mc.Capacity | None = None) -> Floats:
    """Our four bounds, by the call that a reader would make."""
    try:
        table = mc.compare(market, payoff, capacity=capacity, progress=False)
    except mc.InfeasibleError:
        return np.full((1, 4), np.nan)
    return table[["lower", "upper"]].to_numpy().reshape(1, 4)


def one_payoff(market: mc.Market, payoff: Payoff, capacity: mc.Capacity | None = None) -> Job:
    return Job(market, [payoff], partial(compared, market, payoff, capacity), capacity)


def works() -> Iterator[tuple[str, float | None, list[Job]]]:
    """Each line of the table: its name, the speed-up that it must reach, and its jobs."""
    source = Authors()
    gild, jpm = (
        sorted(source.markets(pair).values(), key=lambda market: market.n_paths)
        for pair in (GILD_GSK, JPM_MS)
    )
    small, median, largest = gild[len(gild) // 2], jpm[len(jpm) // 2], jpm[-1]
    for name, market in (("median JPM/MS", median), ("largest JPM/MS", largest)):
        yield f"Basket, {name} date", 4, [one_payoff(market, equal_basket(market))]

    baskets = [weighted_basket(small, weights) for weights in weight_tuples().to_numpy()]
    sweep = Job(small, [*baskets], partial(basket_sweep, small, baskets))
    yield "100 weights, median GILD/GSK date", 6, [sweep]

    sample = np.random.default_rng(0).choice(median.n_paths, DIGITALS_SAMPLED).tolist()
    digitals: list[Payoff] = [partial(_on_path, median.shape, path) for path in sample]
    every = Job(median, digitals, partial(path_digitals, median), sample=sample)
    yield "Every digital, median JPM/MS date", 1000, [every]

    yield "A function, median JPM/MS date", 2, [one_payoff(median, larger_move)]
    middling = gild[len(gild) // 2 - 5 :][:10]
    yield "A function, 10 GILD/GSK dates", 2, [one_payoff(m, larger_move) for m in middling]

    tasks = ZETA.plan(source)[::ZETA_STRIDE]
    capped = [(t.market, zeta_capacity(t.market, t.solve.keywords["zeta"])) for t in tasks]
    yield "ζ study, every fifth case", 2, [one_payoff(m, equal_basket(m), c) for m, c in capped]

    fitting = [market for market in gild if _fits_gurobi(market)][-20:]
    yield "Basket, 20 small GILD/GSK dates", None, [one_payoff(m, equal_basket(m)) for m in fitting]


def measure() -> Iterator[dict[str, object]]:
    """Time each work on both sides, and raise if their answers differ."""
    for name, target, jobs in works():
        (ours, our_seconds), our_memory = in_fresh_process(_time_ours, jobs)
        row = {"work": name, "paths": max(job.market.n_paths for job in jobs), "target": target}
        row |= {"seconds": our_seconds, "megabytes": our_memory}
        rivals = {"baseline": baseline.by_highs}
        if find_spec("gurobipy") and target is None:
            rivals["gurobi"] = baseline.by_gurobi
        for rival, solve in rivals.items():
            (theirs, seconds), memory = in_fresh_process(_time_baseline, jobs, solve)
            np.testing.assert_allclose(ours, theirs, rtol=0, atol=AGREEMENT, err_msg=name)
            row |= {f"{rival}_seconds": seconds, f"{rival}_megabytes": memory}
            row[f"{rival}_difference"] = float(np.nanmax(np.abs(ours - theirs)))
        yield row


def _time_ours(jobs: list[Job]) -> tuple[Floats, float]:
    warm_up()
    started = time.perf_counter()
    found = [job.ours() for job in jobs]
    seconds = time.perf_counter() - started
    return np.vstack(
        [f[j.sample or slice(None)] for f, j in zip(found, jobs, strict=True)]
    ), seconds


def _time_baseline(jobs: list[Job], solve: baseline.Solve) -> tuple[Floats, float]:
    found, total = [], 0.0
    for job in jobs:
        payoffs = [job.market.evaluate(payoff) for payoff in job.payoffs]
        bounds, seconds = baseline.four_bounds(job.market, payoffs, job.capacity, solve)
        found.append(bounds)
        total += seconds * (job.market.n_paths / len(payoffs) if job.sample else 1)
    return np.vstack(found), total


def _on_path(shape: tuple[int, ...], path: int, *prices: object) -> Floats:
    return (np.arange(np.prod(shape)) == path).reshape(shape).astype(float)


def _fits_gurobi(market: mc.Market) -> bool:
    small = market.n_paths < GUROBI_LIMIT
    return small and max(baseline.build(market, envelopes=True).rows.shape) <= GUROBI_LIMIT
