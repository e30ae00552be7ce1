"""Which route answers, and what happens when one fails."""

import math
import pickle
from unittest.mock import Mock

import pytest

import mcmot_lib as mc
from mcmot_lib.examples import three_date_market, toy_market, toy_payoff
from mcmot_lib.models.steps import StepModel
from tests.support.markets import random_market, random_payoff

DIGITAL = mc.Digital({"X": [9, 10], "Y": [24, 26]})


@pytest.fixture
def large():
    market, _ = random_market(0, ((9, 9), (9, 9)))
    return market, random_payoff(0, market), "mot"


def test_a_result_names_its_route_and_how_near_its_proof_came(large):
    for job, route in (((toy_market(), toy_payoff), "paths"), (large, "steps")):
        bounds = pickle.loads(pickle.dumps(mc.price_bounds(*job)))
        assert bounds.route == route
        assert 0 < bounds.proof_gap < 1e-6


@pytest.mark.parametrize(
    ("payoff", "method", "route"), [(DIGITAL, "mot", "formula"), (toy_payoff, "sdp", "conic")]
)
def test_with_no_proof_the_gap_is_nan(payoff, method, route):
    bounds = mc.price_bounds(toy_market(), payoff, method)
    assert bounds.route == route
    assert math.isnan(bounds.proof_gap)


def test_a_broken_route_gives_way_and_is_logged_unless_it_was_named(large, monkeypatch, caplog):
    right = mc.price_bounds(*large)
    monkeypatch.setattr(StepModel, "_add_cheaper_steps", lambda *_: False)
    caplog.set_level("INFO")
    found = mc.price_bounds(*large)
    assert (found.route, found.lower) == ("paths", pytest.approx(right.lower))
    assert "failed by the route 'steps'" in caplog.text
    assert "Trying paths" in caplog.text
    with pytest.raises(mc.SolverError, match="route 'steps'"):
        mc.price_bounds(*large, route="steps")


@pytest.mark.parametrize("seed", range(3))
def test_the_interior_route_proves_the_rlt_bounds_of_the_path_route(seed):
    market, _ = random_market(seed)
    payoff = random_payoff(seed, market)
    paths, found = (mc.price_bounds(market, payoff, "rlt", route=r) for r in ("paths", "interior"))
    assert found.route == "interior"
    assert (found.lower, found.upper) == pytest.approx((paths.lower, paths.upper), abs=1e-6)


@pytest.mark.parametrize(("why", "said"), [("A row broke.", "a row"), ("HiGHS broke.", "HiGHS")])
def test_a_failure_reads_on_in_the_message_and_keeps_its_names(large, monkeypatch, why, said):
    monkeypatch.setattr(StepModel, "minimise", Mock(side_effect=mc.SolverError(why)))
    with pytest.raises(mc.SolverError, match=f"route 'steps': {said} broke. If"):
        mc.price_bounds(*large, route="steps")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"route": "fastest"}, "Unknown route 'fastest'. Choose from auto, .*paths"),
        ({"route": None}, "Unknown route None"),
        ({"route": "formula"}, "needs a Digital"),
        ({"route": "steps", "capacity": mc.Capacity(upper=0.1)}, "no capacity"),
        ({"route": "steps", "method": "rlt"}, "not for the method 'rlt'"),
        ({"route": "conic"}, "not for the method 'mccormick'"),
        (
            {"route": "definition", "method": "bicausal", "market": three_date_market()},
            "another method",
        ),
    ],
)
def test_a_route_that_cannot_take_the_job_is_refused(options, cause):
    with pytest.raises(mc.InputError, match=cause):
        mc.price_bounds(**{"market": toy_market(), "payoff": "X1", **options})
