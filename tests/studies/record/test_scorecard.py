import pytest

from mcmot_lib.studies.record.scorecard import judge, scorecard

DIFFERS = {
    "Best reduction, GILD/GSK": "17.6%",
    "Typical (median) number of paths, GILD/GSK": "1344",
    "Largest share of paths with a floor (6.10)": "3.936%",
    "Digitals of Table 6 that do not improve (“half”)": "43.5%",
    "Digitals that improve on 2022-02-28": "44.278%",
}


def test_no_verdict_has_changed():
    card = scorecard()
    differs = card[card["Verdict"] == "differs"]
    assert dict(zip(differs["Quantity"], differs["Ours"], strict=True)) == DIFFERS
    counts = card["Verdict"].value_counts().to_dict()
    assert counts == {"agrees": 204, "holds": 7, "differs": 5, "quoted": 17}


@pytest.mark.parametrize(
    ("printed", "relation", "ours", "verdict"),
    [
        ("0.9805", "=", 0.98054, "agrees"),
        ("0.9805", "=", 0.98056, "differs"),
        ("20%", "=", 0.196, "agrees"),
        ("20.00%", "=", 0.196, "differs"),
        ("45.00%", ">", 0.451, "holds"),
        ("45.00%", ">", 0.449, "differs"),
        ("1.23%", "≤", 0.012, "holds"),
        ("1.23%", "≤", 0.013, "differs"),
        ("50%", "≈", 0.54, "holds"),
        ("50%", "≈", 0.44, "differs"),
        ("2022-03-04", "=", "2022-03-05", "differs"),
        ("0.9805", "=", float("nan"), "differs"),
    ],
)
def test_a_verdict_depends_on_the_digits_printed(printed, relation, ours, verdict):
    assert judge(printed, relation, ours)[2] == verdict
