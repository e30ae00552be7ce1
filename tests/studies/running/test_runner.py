import multiprocessing
from dataclasses import replace
from functools import partial

import pytest

from mcmot_lib import Marginal, Market
from mcmot_lib.studies.running.checkpoints import Checkpoints
from mcmot_lib.studies.running.processes import in_processes
from mcmot_lib.studies.running.runner import run_tasks
from tests.support.tasks import endless, failing, fatal, make_tasks, quick


def recording(started, stop_after=None):
    def execute(tasks):
        for number, outcome in in_processes(tasks):
            if len(started) == stop_after:
                raise KeyboardInterrupt
            started.append(tasks[number].date)
            yield number, outcome

    return execute


def test_the_largest_tasks_start_first_but_rows_keep_their_order():
    started = []
    table = run_tasks(make_tasks(quick, quick, quick), recording(started)).table
    assert started == ["day 3", "day 2", "day 1"]
    assert table["mot_max"].tolist() == [1 / 3, 2 / 3, 1]


def test_an_error_or_a_dead_worker_fails_only_its_own_task():
    run = run_tasks(make_tasks(quick, quick, failing, fatal), partial(in_processes, jobs=2))
    assert run.table["date"].tolist() == ["day 1", "day 2"]
    assert run.failures[0] == "P day 3: ZeroDivisionError: no luck"
    assert run.failures[1].startswith("P day 4: Its worker died")


def test_a_dead_worker_is_replaced_for_the_tasks_that_wait():
    run = run_tasks(make_tasks(quick, fatal, fatal), partial(in_processes, jobs=2))
    assert run.table["date"].tolist() == ["day 1"]
    assert all("Its worker died (3)" in failure for failure in run.failures)


def test_stopping_a_run_stops_its_workers():
    outcomes = in_processes(dict(enumerate(make_tasks(endless, quick))), jobs=2)
    before = set(multiprocessing.active_children())
    assert next(outcomes)[0] == 1
    outcomes.close()
    assert set(multiprocessing.active_children()) <= before


def test_a_resumed_run_solves_only_what_is_left(tmp_path):
    tasks, first, second = make_tasks(quick, quick, quick), [], []
    saved = Checkpoints.of("study", tasks, tmp_path)
    with pytest.raises(KeyboardInterrupt):
        run_tasks(tasks, recording(first, stop_after=2), saved)
    run = run_tasks(tasks, recording(second), saved)
    assert (first, second, run.resumed) == (["day 3", "day 2"], ["day 1"], 2)
    assert run.table.equals(run_tasks(tasks).table)


def test_a_damaged_checkpoint_is_solved_again(tmp_path):
    tasks, again = make_tasks(quick, quick), []
    saved = Checkpoints.of("study", tasks, tmp_path)
    whole = run_tasks(tasks, checkpoints=saved).table
    (saved.folder / "0.json").write_text('{"case": ["on')
    assert run_tasks(tasks, recording(again), saved).table.equals(whole)
    assert again == ["day 1"]


@pytest.mark.parametrize(
    "change",
    [
        {"date": "another day"},
        {"pair": "Q"},
        {"market": Market({"X": [Marginal([1 + 1e-15], [1])]})},
        {"solve": partial(quick, zeta=0.01)},
    ],
    ids=["date", "pair", "data", "option"],
)
def test_checkpoints_of_other_options_or_data_are_not_used(tmp_path, change):
    tasks = make_tasks(quick)
    run_tasks(tasks, checkpoints=Checkpoints.of("study", tasks, tmp_path))
    assert Checkpoints.of("study", make_tasks(quick), tmp_path).load() != {}
    assert Checkpoints.of("another", tasks, tmp_path).load() == {}
    assert Checkpoints.of("study", [replace(tasks[0], **change)], tmp_path).load() == {}


def test_a_run_saved_in_the_first_format_resumes(tmp_path):
    folder, tasks, solved = (
        tmp_path / ".study-0eb0228ba778d933.partial",
        make_tasks(quick, quick),
        [],
    )
    folder.mkdir()
    (folder / "1.json").write_text(
        '{"case": ["only"], "mot_min": [0.0], "mot_max": [7.0], "mccormick_min": [0.0], '
        '"mccormick_max": [3.5], "ratio": [0.5]}'
    )
    run = run_tasks(tasks, recording(solved), Checkpoints.of("study", tasks, tmp_path))
    assert (solved, run.table["mot_max"].tolist()) == (["day 1"], [1 / 3, 7])
