"""The verdict's stored rows, and the one program of its own behind them."""

import pytest

import mcmot_lib as mc
from benchmarks.verdict import path_laws_alone
from mcmot_lib.examples import toy_market
from mcmot_lib.results import load_benchmark
from mcmot_lib.studies.path_laws import bets_on_paths


def test_the_path_laws_alone_are_mot_with_a_price_for_each_stocks_paths():
    market = toy_market()
    formula = "max(X2 - X1, 0) * (Y1 < 20) + abs(X2 - Y2)"
    kernels = mc.causal_bounds(market, formula).transitions
    proved = mc.price_bounds(market, formula, "mot", given=bets_on_paths(market, kernels))

    assert proved.width < mc.price_bounds(market, formula, "mot").width - 0.01
    found = path_laws_alone(market, formula, kernels)
    assert found == pytest.approx((proved.lower, proved.upper), abs=1e-6)


@pytest.mark.parametrize(
    ("inner", "outer"),
    [
        ("mccormick", "mot"),
        ("correlation", "mot"),
        ("path_laws", "mot"),
        ("causal", "path_laws"),
        ("causal", "mccormick"),
        ("causal_smallest_moves", "mccormick"),
        ("causal_largest_moves", "mccormick"),
    ],
)
def test_a_stronger_assumption_has_a_stored_range_inside_a_weaker_ones(inner, outer):
    rows = load_benchmark("verdict")[0].set_index(["assumption", "payoff"])
    assert (rows.loc[inner, "lower"] >= rows.loc[outer, "lower"] - 1e-5).all()
    assert (rows.loc[inner, "upper"] <= rows.loc[outer, "upper"] + 1e-5).all()
