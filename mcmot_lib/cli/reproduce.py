"""``mcmot reproduce``: solve a study and write its table."""

from __future__ import annotations

import argparse
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcmot_lib.cli.options import add_command, positive_integer
from mcmot_lib.errors import InputError
from mcmot_lib.files.dates import given_date

if TYPE_CHECKING:
    import pandas as pd

    from mcmot_lib.studies.running.outcome import Executor
    from mcmot_lib.studies.study import Task

# The studies load pandas, which would slow every other command, so they are described here.
CHOICES = {
    "basket": "an equally weighted basket on every date (Tables 1-2)",
    "zeta": "the basket with bounds on each path's probability (Table 3)",
    "weights": "100 baskets on every date (Figures 3-5)",
    "digitals": "the digital on every path of three dates (Tables 6-7)",
    "random-digitals": "5,000 random digitals for each pair (Table 8)",
    "zeta-implied": "zeta, with the path bounds also used in the envelopes",
    "digital-summary": "each date's best digital, with statistics over all its paths",
    "as-printed": "baskets whose strikes and weights follow the paper's text",
    "bicausal": "a bracket on the basket's bicausal price",
    "correlation": "the basket, given a range for the stocks' correlation",
    "desk": "nine payoffs that desks trade, on every seventh day, also with moves capped",
    "paper": "the first five, which are the paper's",
    "all": "every study",
}


def add_parser(subparsers: Any) -> None:
    """Describe the command."""
    parser = add_command(
        subparsers,
        "reproduce",
        "solve one of the paper's studies",
        "Solve a study and write DIR/STUDY.csv. Bounds are undiscounted.\n"
        "After an interruption, the same command resumes.",
        "studies:\n" + "\n".join(f"  {name:17}{what}" for name, what in CHOICES.items()),
    )
    add = parser.add_argument
    add("study", choices=CHOICES, metavar="STUDY", help="one of those below")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the tables")
    add("--pair", help="GILD_GSK or JPM_MS (default: the paper's)")
    add("--dates", nargs="+", metavar="D", help="quote dates; default: the paper's")
    add("--data", choices=["authors", "simulated"], default="authors", help="default: authors")
    add("--jobs", type=positive_integer, metavar="N", help="default: one a core, up to 8")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler, and ignore --jobs")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Run the studies in turn. The status is 1 if any date failed."""
    plans, execute = _plan(args), _executor(args)
    try:
        args.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {args.out}: {error.strerror}.") from error
    try:
        complete = [_solve(study, tasks, execute, args) for study, tasks in plans.items()]
    except KeyboardInterrupt:
        _say("The finished dates are saved. Run the same command again to resume.")
        raise
    return 0 if all(complete) else 1


def _plan(args: argparse.Namespace) -> dict[str, list[Task]]:
    from mcmot_lib.studies.catalogue import IN_THE_PAPER, STUDIES
    from mcmot_lib.studies.sources.markets import Authors, Simulated

    source = Simulated() if args.data == "simulated" else Authors()
    if args.pair is not None and args.pair not in source.pairs:
        raise InputError(
            f"--data {args.data} has no pair {args.pair!r}. It has {' and '.join(source.pairs)}."
        )
    dates = args.dates and {given_date(day).isoformat() for day in args.dates}
    groups = {"paper": IN_THE_PAPER, "all": tuple(STUDIES.values())}
    studies = groups.get(args.study) or [STUDIES[args.study]]
    plans = {study.name: study.plan(source, args.pair, dates) for study in studies}
    used = {task.date for tasks in plans.values() for task in tasks}
    if skipped := sorted(set(dates or ()) - used):
        known = sorted({day for pair in source.pairs for day in source.markets(pair)})
        if not used and set(skipped).isdisjoint(known):
            raise InputError(
                f"--data {args.data} has no market on {', '.join(skipped)}. It has {len(known)} "
                f"trading days from {known[0]} to {known[-1]}."
            )
        _say(f"Skipped, as no case has the date: {', '.join(skipped)}.")
    return plans


def _executor(args: argparse.Namespace) -> Executor:
    from mcmot_lib.studies.running.cluster import on_cluster
    from mcmot_lib.studies.running.processes import default_jobs, in_processes

    if args.scheduler:
        return partial(on_cluster, address=args.scheduler)
    return partial(in_processes, jobs=args.jobs or default_jobs())


def _solve(study: str, tasks: list[Task], execute: Executor, args: argparse.Namespace) -> bool:
    from mcmot_lib.files.writing import write_csv
    from mcmot_lib.studies.running.checkpoints import Checkpoints
    from mcmot_lib.studies.running.runner import run_tasks

    checkpoints, path = Checkpoints.of(study, tasks, args.out), args.out / f"{study}.csv"
    result = run_tasks(tasks, execute, checkpoints, label=study)
    write_csv(result.table, path)
    if result.resumed:
        _say(f"{study}: resumed with {result.resumed} of {len(tasks)} tasks already done.")
    data = "simulated data" if args.data == "simulated" else "the authors' marginals"
    print(f"{path}: {len(result.table):,} rows of undiscounted bounds, on {data}")
    for pair, ratios in result.table.groupby("pair")["ratio"]:
        print(f"  {pair}: {_describe(ratios)}", flush=True)
    for failure in result.failures:
        _say(f"{study} failed on {failure}")
    if result.failures:
        _say(f"{path} lacks those rows. The same command will retry only them.")
    else:
        checkpoints.discard()
    return not result.failures


def _describe(ratios: pd.Series[Any]) -> str:
    solved, parts = ratios.dropna(), []
    if len(solved):
        parts.append(f"mean ratio of the rows {solved.mean():.4f}, lowest {solved.min():.4f}")
    if len(solved) < len(ratios):
        parts.append(f"{len(ratios) - len(solved)} of {len(ratios)} cases infeasible")
    return "; ".join(parts)


def _say(message: str) -> None:
    print(message, file=sys.stderr)
