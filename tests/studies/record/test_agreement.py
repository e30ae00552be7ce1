import numpy as np
import pytest

from mcmot_lib.studies.record.agreement import TOLERANCES, agreement
from mcmot_lib.studies.record.stored import load_provenance, load_results


@pytest.mark.parametrize("study", TOLERANCES)
def test_the_recorded_differences_are_those_from_the_authors_files(study, authors):
    recorded = load_provenance(study)["against_the_authors"]
    assert agreement(study, load_results(study), authors.files) == pytest.approx(recorded)


def test_a_wrong_bound_and_a_lost_case_are_both_counted(authors):
    table = load_results("basket")
    table.loc[3, "mccormick_max"] += 0.25
    table.loc[4, "mot_min"] = np.nan
    found = agreement("basket", table, authors.files)
    assert (found["beyond_tolerance"], found["solved_by_one_side_only"]) == (1, 1)
    assert found["largest_difference"] == pytest.approx(0.25, abs=1e-5)
