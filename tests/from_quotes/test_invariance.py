"""The range from quotes does not depend on how a payoff is spelt or scaled. Its limits hold."""

import time
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import mcmot_lib as mc
from mcmot_lib.errors import TooLargeError
from tests.support.lognormal_chains import MATURITIES, RATE, lognormal_chain, lognormal_fit
from tests.support.martingales import quoted_tree

pytestmark = pytest.mark.filterwarnings("error:The range from quotes has not settled")
THREE_DATES = ("2025-01-17", "2025-01-31", "2025-02-07")
DEFAULT_DATES = ("2025-01-10", "2025-02-07")


@cache
def simulated(asset, *dates):
    path = Path(__file__).parents[2] / f"data/simulated/{asset}_quotes.csv"
    return mc.calibrate(path, dates, rate=0.04)


def on_last_date(*assets):
    return {asset: simulated(asset, THREE_DATES[-1]) for asset in assets}


def ends(bounds):
    return np.array([bounds.lower, bounds.upper])


def test_two_spellings_of_a_far_digital_get_one_range_and_one_support():
    fits = on_last_date("SIMX", "SIMY")
    least = mc.quote_bounds(fits, "1e4 * (min(X1, Y1) > 150)")
    both = mc.quote_bounds(fits, "1e4 * (X1 > 150) * (Y1 > 150)")
    assert ends(least) == pytest.approx([0, 1.024], abs=1e-3)
    assert ends(both) == pytest.approx(ends(least), abs=1e-5)
    assert least.support["SIMY"] == pytest.approx(both.support["SIMY"])


def test_the_least_of_two_dates_is_found_far_above_the_strikes():
    bounds = mc.quote_bounds({"SIMX": simulated("SIMX", *DEFAULT_DATES)}, "1e4*(min(X1,X2)>250)")
    assert ends(bounds) == pytest.approx([0, 1.093], abs=1e-3)


def test_an_end_rests_on_the_support_though_its_law_stays_away_from_the_edge():
    with pytest.warns(UserWarning, match="The upper end"):
        mc.quote_bounds(on_last_date("SIMX", "SIMY"), "max(X1 - 62, 0) * max(Y1 - 43, 0)")


def test_an_end_rests_on_the_support_though_only_a_narrow_dip_far_out_shows_it():
    fits = {asset: simulated(asset, *DEFAULT_DATES) for asset in ("SIMX", "SIMY")}
    with pytest.warns(UserWarning, match="The lower and the upper end"):
        bounds = mc.quote_bounds(fits, "(X2 - X1) * (Y2 - Y1)")
    assert bounds.lower == pytest.approx(-21.12, abs=0.1)


def test_a_corridor_is_found_behind_a_guarded_division():
    def corridor(x):
        ratio = np.divide(x[0], 62, out=np.zeros(np.shape(x[0])), where=x[0] > 0)
        return 100 * ((ratio > 1.010011) & (ratio < 1.010012))

    bounds = mc.quote_bounds(on_last_date("SIMX"), corridor)
    assert ends(bounds) == pytest.approx([0, 22.10], abs=5e-3)


@pytest.mark.parametrize("notional", [100, 1e-6])
def test_two_narrow_corridors_are_priced_in_proportion(notional):
    payoff = f"{notional} * (X2 > 55) * (X2 < 56) * (X3 > 67) * (X3 < 68)"
    bounds = mc.quote_bounds({"SIMX": simulated("SIMX", *THREE_DATES)}, payoff)
    assert ends(bounds) / notional == pytest.approx([0, 0.018624], abs=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_a_formula_keeps_its_range_in_another_spelling_unit_and_notional(seed):
    random = np.random.default_rng(seed)
    level, strike = random.integers(85, 120, 2)
    notional, constant, unit = 10.0 ** random.uniform([-6, 3, -3], [6, 7, 3])
    formula = f"10 * (X1 >= {level}) * (X2 > {level}) + max({strike} - X2, 0)"
    plain = mc.quote_bounds({"ABC": lognormal_fit("ABC")}, formula)

    chain = lognormal_chain("ABC")
    chain[["strike", "bid", "ask", "underlying_price"]] *= unit
    early, late = (f"(X{date} / {unit})" for date in (1, 2))
    digital = f"(10 if {early} >= {level} and not {late} <= {level} else 0)"
    respelt = f"{notional} * ({constant} + {digital} + {strike} - min({late}, {strike}))"
    other = mc.quote_bounds({"ABC": mc.calibrate(chain, MATURITIES, rate=RATE)}, respelt)
    assert ends(other) / notional - constant == pytest.approx(ends(plain), abs=1e-3 * plain.width)
    assert other.rests_on_support == plain.rests_on_support


@pytest.mark.parametrize("seed", range(2))
def test_a_contract_keeps_its_range_by_either_route_with_large_payments(seed):
    random = np.random.default_rng(seed)
    levels, amounts = random.uniform(88, 112, 3), random.normal(size=(3, 2))
    notional, constant = 10.0 ** random.uniform([-6, 3], [6, 6])

    def step(t, state, before, now):
        high = now[0] > levels[t]
        return amounts[t, state] * high, state ^ high

    def reading_before(t, state, before, now):
        amount, after = step(t, state, before, now)
        return notional * (constant + amount + 0 * before[0]), after

    tree = quoted_tree(seed, n_dates=3)
    plain = mc.quote_bounds({"ABC": tree.fit}, mc.Contract(step, states=2))
    other = mc.quote_bounds({"ABC": tree.fit}, mc.Contract(reading_before, states=2))
    assert plain.lower < tree.price(mc.Contract(step, states=2)) < plain.upper
    found = ends(other) / notional - 3 * constant
    assert found == pytest.approx(ends(plain), abs=5e-3 * plain.width)


def test_after_widening_a_listed_call_is_hedged_by_itself_alone():
    chain = lognormal_chain("ABC", moneyness=np.arange(0.85, 1.16, 0.025))
    chain["bid"] = chain["ask"] = (chain["bid"] + chain["ask"]) / 2
    chain.loc[chain["strike"].isin([92.5, 107.5]), ["bid", "ask"]] += 0.4
    bounds = mc.quote_bounds(
        {"ABC": mc.calibrate(chain, MATURITIES, rate=RATE)}, "max(X2 - 115, 0)"
    )
    assert len(bounds.widened) >= 2
    for side in ("lower", "upper"):
        held = bounds.hedge(side).positions()
        assert held[["instrument", "strike"]].to_numpy().tolist() == [["call", 115]]


def test_fits_from_different_days_get_a_warning():
    fits = {"ABC": lognormal_fit("ABC"), "DEF": replace(lognormal_fit("DEF"), date="2025-02-28")}
    with pytest.warns(UserWarning, match="different quote dates"):
        mc.quote_bounds(fits, "X1")


def running_maximum(states):
    def step(t, state, before, now):
        reached = np.floor((now[0] - 50) * states / 30).clip(0, states - 1)
        highest = np.maximum(state, reached)
        return (t == 2) * highest + 0 * before[0], highest

    return mc.Contract(step, states=states)


def test_a_contract_with_too_many_states_is_refused_before_any_work():
    with pytest.raises(TooLargeError, match="20,000 states on 3 dates"):
        mc.quote_bounds({"SIMX": simulated("SIMX", *THREE_DATES)}, running_maximum(20_000))


@pytest.mark.filterwarnings("ignore:The payoff changes with rounding")
def test_the_clock_is_read_while_the_states_are_surveyed(monkeypatch):
    """The clock here counts the calls of the step, so the test does not depend on the machine."""
    calls = []
    contract = running_maximum(40)

    def counted(*arguments):
        calls.append(arguments[0])
        return contract.step(*arguments)

    fits = {"SIMX": simulated("SIMX", *THREE_DATES)}
    start = time.monotonic()
    monkeypatch.setattr(time, "monotonic", lambda: start + len(calls))
    with pytest.raises(mc.SolverError, match="time limit of 1000 s"):
        mc.quote_bounds(fits, mc.Contract(counted, states=40), time_limit=1000)
    assert len(calls) < 1600
