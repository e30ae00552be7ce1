import socket
from functools import partial

import pytest

from mcmot_lib import InputError
from mcmot_lib.studies.basket import BASKET
from mcmot_lib.studies.running.cluster import on_cluster
from mcmot_lib.studies.running.runner import run_tasks
from tests.support.tasks import failing, fatal_once, make_tasks, quick

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def execute():
    with distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address="127.0.0.1:0",
        silence_logs=50,
    ) as cluster:
        yield partial(on_cluster, address=cluster.scheduler_address)


def test_a_worker_lost_midway_changes_nothing(execute, simulated, tmp_path):
    baskets = BASKET.plan(simulated)[:4]
    killer = partial(fatal_once, mark=tmp_path / "died")
    run = run_tasks(baskets + make_tasks(quick, quick, killer), execute)
    assert (tmp_path / "died").exists()
    assert run.failures == []
    assert run.table.equals(run_tasks(baskets + make_tasks(quick, quick, quick)).table)


def test_an_error_on_the_cluster_fails_only_its_own_task(execute):
    run = run_tasks(make_tasks(quick, failing), execute)
    assert run.table["date"].tolist() == ["day 1"]
    assert run.failures == ["P day 2: ZeroDivisionError: no luck"]


def test_a_missing_scheduler_is_an_input_error():
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        nowhere = partial(
            on_cluster, address=f"tcp://127.0.0.1:{port.getsockname()[1]}", timeout=0.2
        )
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            run_tasks(make_tasks(quick), nowhere)
