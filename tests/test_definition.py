"""The plain program, against the paper's figures and a matrix that shares no code with it."""

import numpy as np
import pulp
import pytest

import mcmot_lib as mc
from mcmot_lib.definition import couplings, minimum, plain_bounds, sums
from mcmot_lib.examples import three_date_market, three_date_payoff, toy_market, toy_payoff
from tests.support.definition import literal_bounds
from tests.support.markets import SHAPES, around, random_market, random_payoff, rescaled


@pytest.mark.parametrize(("method", "lower"), [("mot", 314 / 15), ("mccormick", 21.5)])
def test_the_toy_gives_the_papers_bounds(method, lower):
    assert plain_bounds(toy_market(), toy_payoff, method) == pytest.approx((lower, 24.4))


def test_three_dates_follow_the_definition_as_printed():
    assert plain_bounds(three_date_market(), three_date_payoff) == pytest.approx((0, 1 / 8))


@pytest.mark.parametrize("envelopes", [None, "natural", "implied"])
@pytest.mark.parametrize("method", ["mot", "mccormick"])
@pytest.mark.parametrize("shape", [*SHAPES, ((2, 3, 4),), ((3,), (4,))])
def test_the_bounds_equal_those_of_a_separate_matrix(shape, method, envelopes):
    market, independent = random_market(0, shape)
    if method == "mccormick" and min(market.n_dates, len(market.assets)) == 1:
        envelopes_matter = "mot"  # There is no causality to relax.
    else:
        envelopes_matter = method
    payoff, capacity = random_payoff(0, market), envelopes and around(independent, envelopes)
    expected = literal_bounds(market, market.evaluate(payoff), envelopes_matter, capacity)
    assert plain_bounds(market, payoff, method, capacity) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("known", "expected"),
    [((22, 23), (22, 23)), ((None, 23), (21.5, 23)), ((22, None), (22, 24.4))],
)
def test_a_known_price_cuts_the_interval(known, expected):
    given = mc.Expectation(toy_payoff, *known)
    assert plain_bounds(toy_market(), toy_payoff, given=given) == pytest.approx(expected)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_unit_of_price_does_not_matter(factor):
    found = plain_bounds(rescaled(toy_market(), factor), toy_payoff)
    assert np.divide(found, factor**2) == pytest.approx((21.5, 24.4))


@pytest.mark.parametrize(
    "options", [{"capacity": mc.Capacity(upper=0.01)}, {"given": mc.Expectation("X1", 100, 200)}]
)
def test_conditions_that_leave_no_plan_are_infeasible(options):
    with pytest.raises(mc.InfeasibleError):
        plain_bounds(toy_market(), toy_payoff, **options)


def test_another_method_or_a_large_market_is_refused():
    with pytest.raises(mc.InputError, match="not 'rlt'"):
        plain_bounds(toy_market(), toy_payoff, "rlt")
    with pytest.raises(mc.InputError, match="160,000 paths"):
        plain_bounds(random_market(0, ((20, 20), (20, 20)))[0], "X1")


@pytest.mark.parametrize(("notional", "constant"), [(1, 1e8), (1, -1e8), (1e-12, 0), (1e25, 0)])
def test_neither_a_constant_nor_a_notional_changes_the_bounds(notional, constant):
    found = plain_bounds(toy_market(), lambda x, y: notional * toy_payoff(x, y) + constant)
    assert (np.array(found) - constant) / notional == pytest.approx((21.5, 24.4), abs=1e-7)


def toy_with_light_atoms(mass):
    toy = toy_market()
    first = mc.Marginal([9, 10, 11], [mass, 1 - 2 * mass, mass])
    return mc.Market({"X": [first, toy["X"][1]], "Y": toy["Y"]})


@pytest.mark.parametrize("mass", [1e-7, 1e-9])
@pytest.mark.filterwarnings("error")
def test_light_atoms_leave_the_bounds_of_a_market_without_them(mass):
    assert plain_bounds(toy_with_light_atoms(mass), toy_payoff) == pytest.approx((22.88, 24.32))


@pytest.mark.parametrize("mass", [1e-10, 6e-11, 1e-14])
def test_atoms_too_light_for_the_solver_get_a_warning(mass):
    with pytest.warns(UserWarning, match="cannot tell from zero"):
        found = plain_bounds(toy_with_light_atoms(mass), toy_payoff)
    assert found == pytest.approx((22.88, 24.32))


def test_sums_add_up_the_paths_through_each_cell():
    _, pi = couplings(toy_market(), mccormick=False)
    rank = np.arange(81.0).reshape(3, 3, 3, 3)
    for path in pi:
        pi[path].varValue = rank[path]
    totals = sums(pi, (0, 2), weights=2 * rank)
    assert len(totals) == 9
    assert totals[1, 0, 2, 0].value() == 2 * (rank[1, :, 2, :] ** 2).sum()


def test_a_readers_row_cuts_the_range():
    market = toy_market()
    c = market.evaluate(toy_payoff)
    lp, pi = couplings(market)
    (price,) = sums(pi, (), c).values()
    lp += price >= 22
    assert minimum(lp, pi, c) == pytest.approx(22)


def test_a_readers_rows_that_leave_no_plan_are_named():
    lp, pi = couplings(toy_market())
    lp += pi[0, 0, 0, 0] >= 0.5, "too_likely"
    with pytest.raises(mc.InfeasibleError, match="added to it: too_likely"):
        minimum(lp, pi, 0)


@pytest.mark.parametrize(
    ("c", "cause"), [(np.ones(81), r"shape \(81,\)"), (np.full((3, 3, 3, 3), np.nan), "finite")]
)
def test_costs_that_do_not_fit_the_plan_are_refused(c, cause):
    with pytest.raises(mc.InputError, match=cause):
        minimum(*couplings(toy_market(), mccormick=False), c)


def test_an_axis_that_the_plan_lacks_is_refused():
    with pytest.raises(mc.InputError, match="axes, 0 to 3"):
        sums(couplings(toy_market(), mccormick=False)[1], (1, 4))


@pytest.mark.parametrize("sense", [pulp.LpMinimize, pulp.LpMaximize])
def test_a_program_that_a_reader_already_has_gets_the_rows_and_is_minimised(sense):
    own = pulp.LpProblem("mine", sense)
    lp, pi = couplings(toy_market(), lp=own)
    assert lp is own
    assert minimum(own, pi, toy_market().evaluate(toy_payoff)) == pytest.approx(21.5)


def test_a_dictionary_of_markets_is_not_taken_for_a_market():
    with pytest.raises(mc.InputError, match="must be a Market, not a dict"):
        couplings({"2022-02-28": toy_market()})


def test_a_number_is_not_taken_for_a_capacity():
    with pytest.raises(mc.InputError, match="must be a Capacity, not a float"):
        couplings(toy_market(), 0.3)
