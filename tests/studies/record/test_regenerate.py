import pytest

from mcmot_lib import SolverError
from mcmot_lib.studies.catalogue import STUDIES
from mcmot_lib.studies.record.regenerate import regenerate
from mcmot_lib.studies.record.stored import load_provenance, load_results
from mcmot_lib.studies.sources.markets import Authors
from mcmot_lib.studies.study import Study
from tests.support.tasks import failing, make_tasks, quick


def add_study(monkeypatch, *solvers):
    study = Study("trial", ("JPM_MS",), lambda source, pair, dates: make_tasks(*solvers))
    monkeypatch.setitem(STUDIES, "trial", study)


def test_a_study_is_stored_with_its_provenance(tmp_path, monkeypatch):
    add_study(monkeypatch, quick, quick)
    regenerate("trial", Authors(), 1, tmp_path)
    assert load_results("trial", tmp_path)["mot_max"].tolist() == [1 / 3, 2 / 3]
    record = load_provenance("trial", tmp_path)
    assert record["marginals"]["commit"].startswith("a268ec4")
    assert {"mcmot", "highspy"} < set(record["versions"])
    assert {"hardware", "seconds"} < set(record)


def test_a_study_with_a_failed_date_is_not_stored(tmp_path, monkeypatch):
    add_study(monkeypatch, quick, failing)
    with pytest.raises(SolverError, match="day 2"):
        regenerate("trial", Authors(), 1, tmp_path)
    assert list(tmp_path.iterdir()) == []
