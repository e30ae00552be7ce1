"""The causal range, against a direct program for the inner problem of (3.8), and simulations."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import rel_entr
from scipy.stats import lognorm, norm

import mcmot_lib as mc
from mcmot_lib.contracts import chaining, chains
from mcmot_lib.errors import TooLargeError
from mcmot_lib.examples import toy_market, toy_payoff
from mcmot_lib.lp.clock import Clock, OutOfTimeError
from tests.support.contracts import (
    direct_causal_bounds,
    lognormal_market,
    path_law,
    random_contract,
)
from tests.support.markets import random_market, random_payoff

NOTE = mc.Autocallable(coupon=0.02, knock_in=0.7)
WALK = [
    mc.Marginal([9, 11], [1 / 2, 1 / 2]),
    mc.Marginal([8, 10, 12], [1 / 4, 1 / 2, 1 / 4]),
    mc.Marginal([7, 9, 11, 13], [1 / 8, 3 / 8, 3 / 8, 1 / 8]),
]
WALKS = mc.Market({"X": WALK, "Y": WALK})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", [((3, 4), (2, 4)), ((2, 2, 3), (2, 3, 3))])
def test_it_equals_the_direct_program_and_lies_inside_mccormick(shape, seed):
    market, _ = random_market(seed, shape)
    payoff = random_contract(seed, market)
    found, values = mc.causal_bounds(market, payoff), market.evaluate(payoff)
    assert [found.lower, found.upper] == pytest.approx(
        direct_causal_bounds(market, values, found.transitions), abs=1e-6
    )
    laws = (path_law(market, asset, chain) for asset, chain in found.transitions.items())
    assert found.independent == pytest.approx((np.multiply.outer(*laws) * values).sum())
    outer = mc.price_bounds(market, payoff)
    assert outer.lower - 1e-7 <= found.lower < found.independent < found.upper <= outer.upper + 1e-7


def test_it_takes_given_chains_and_a_plain_payoff_of_any_sign():
    market, plan = random_market(0, ((3, 4), (3, 4)))
    laws = {"X": plan.sum(axis=(2, 3)), "Y": plan.sum(axis=(0, 1))}
    given = {asset: [law / law.sum(axis=1, keepdims=True)] for asset, law in laws.items()}
    for payoff in ("-abs(X2 * Y1 - X1 * Y2)", mc.Basket(50), random_payoff(0, market)):
        found, values = mc.causal_bounds(market, payoff, given), market.evaluate(payoff)
        assert [found.lower, found.upper] == pytest.approx(
            direct_causal_bounds(market, values, given), abs=1e-6
        )
        assert found.independent == pytest.approx((plan * values).sum())
    assert "assumes a model of each stock" in repr(found)


def test_on_three_dates_a_plain_payoff_may_link_only_neighbours():
    market, _ = random_market(1, ((2, 2, 3), (2, 3, 3)))
    found = mc.causal_bounds(market, payoff := "abs(X2 - Y1) + max(X3, Y2) * Y3")
    right = direct_causal_bounds(market, market.evaluate(payoff), found.transitions)
    assert [found.lower, found.upper] == pytest.approx(right)
    with pytest.raises(mc.InputError, match="Contract with a state"):
        mc.causal_bounds(market, "X1 * Y3")


@pytest.mark.parametrize("correlation", [-1, 0, 0.6, 1])
def test_a_simulation_of_the_very_chains_lies_inside(correlation):
    market = lognormal_market(4, 8, rate=0.03)
    found, random, count = mc.causal_bounds(market, NOTE), np.random.default_rng(0), 50_000
    first, other = random.normal(size=(2, 4, count))
    prices, shocks = [], (first, correlation * first + (1 - correlation**2) ** 0.5 * other)
    for asset, draws in zip("XY", norm.cdf(shocks), strict=True):
        atoms, steps = (
            np.zeros(count, int),
            [market[asset][0].masses[None], *found.transitions[asset]],
        )
        for law, step, draw in zip(market[asset], steps, draws, strict=True):
            atoms = (step.cumsum(axis=1)[atoms, :-1] < draw[:, None]).sum(axis=1)
            prices.append(law.points[atoms])
    paid = market.pay(NOTE, prices)
    error = 4 * paid.std() / count**0.5
    assert found.lower - error < paid.mean() < found.upper + error
    assert correlation or paid.mean() == pytest.approx(found.independent, abs=error)


def test_default_chains_fit_real_marginals_that_touch(chains_folder):
    dates = ["2026-03-20", "2026-06-18", "2026-09-18", "2026-12-18"]
    for cap in (8, 15, 40, None):
        files = {a: chains_folder / f"yfinance/{a}_options.csv" for a in ("AAPL", "AMZN")}
        terms = {"date": "2026-02-11", "rate": 0.037, "max_atoms": cap, "levels": [190, 224]}
        market = mc.Market({a: mc.calibrate(path, dates, **terms) for a, path in files.items()})
        for asset, chain in mc.causal_bounds(
            market, mc.Contract(lambda *_: (0, 0))
        ).transitions.items():
            for early, late, step in zip(market[asset], market[asset][1:], chain, strict=False):
                assert early.masses @ step == pytest.approx(late.masses, abs=1e-9)
                drift = step @ late.points / late.mean - early.points / early.mean
                assert np.abs(early.masses * drift).max() < 1e-9


@pytest.mark.parametrize(
    ("chain", "cause"),
    [
        ([[[0.5, 0.5, 0], [0, 0.5, 0.5]]] * 2, "needs a list of 1 matrices"),
        ([[[0.5, 0.5], [0.5, 0.5]]], "3 columns"),
        ([[[0.5, 0.5, 0], [0, 0.5, 0.6]]], "rows that sum to 1"),
        ([[[0.6, 0.3, 0.1], [0, 0.5, 0.5]]], "does not fit the marginals: it gives the price 10"),
        ([[[0.25, 0.5, 0.25]] * 2], "not a martingale: from (9|11) the next mean is 10"),
    ],
)
def test_a_chain_that_does_not_fit_is_refused_with_its_fault(chain, cause):
    laws = [mc.Marginal([9, 11], [0.5, 0.5]), mc.Marginal([8, 10, 12], [0.25, 0.5, 0.25])]
    with pytest.raises(mc.InputError, match=f"Y.*{cause}"):
        mc.causal_bounds(mc.Market({"X": laws, "Y": laws}), "X2 * Y2", {"Y": chain})


def test_when_time_runs_out_the_outer_bounds_hold_the_range(monkeypatch):
    market = lognormal_market(4, 4)
    right, calls = mc.causal_bounds(market, NOTE), iter(range(300, -(10**6), -1))
    monkeypatch.setattr(Clock, "left", lambda _: next(calls))
    with pytest.raises(mc.SolverError, match="time limit") as caught:
        mc.causal_bounds(market, NOTE, time_limit=1)
    assert 0 < caught.value.bounds.lower <= right.lower < right.upper <= caught.value.bounds.upper


def test_a_step_that_branches_on_its_state_is_read_in_every_state():
    """Half the paths are above 10 at the first date, and pay 1 at each of the two later ones."""

    def shortcut(t, state, before, now):
        if not state.any():
            return 0, now[0] > 10
        return state * abs(now[0] - before[0]), state | (now[0] > 10)

    found = mc.causal_bounds(WALKS, mc.Contract(shortcut, states=2))
    assert (found.lower, found.upper) == pytest.approx((1, 1))


def one_rare_path(x, y):
    return 1e4 * (x[0] == 11) * (x[1] == 12) * (x[2] == 13) * (y[0] == 9) * (y[2] == 7)


@pytest.mark.parametrize(
    "payoff",
    [
        one_rare_path,
        lambda x, y: 1e8 + x[0] + 1e-6 * one_rare_path(x, y),
        mc.Digital({"X": [11, 12, 13], "Y": [9, 8, 7]}),
    ],
)
@pytest.mark.parametrize("paths_at_once", [10, 10**6])
def test_a_payment_on_one_path_is_never_missed(payoff, paths_at_once, monkeypatch):
    monkeypatch.setattr(chaining, "MAX_PATHS", paths_at_once)
    with pytest.raises(mc.InputError, match="Contract with a state"):
        mc.causal_bounds(WALKS, payoff)


def test_where_the_paths_are_too_many_to_check_only_the_form_of_a_payoff_counts():
    market = lognormal_market(3, 25, levels=())
    tops = [law.points[-1] for law in market.axes]
    rare = mc.Digital({"X": tops[:3], "Y": tops[3:]})
    for payoff in (rare, lambda x, y: x[2] - y[2]):
        with pytest.raises(TooLargeError, match="all .* paths, and the limit is 100,000,000"):
            mc.causal_bounds(market, payoff)
    found = mc.causal_bounds(market, "X1 + 2 * Y3")
    assert (found.lower, found.upper) == pytest.approx((300, 300))


def test_the_fit_of_a_chain_obeys_the_clock_and_a_limit_on_atoms():
    def market(atoms):
        masses, sure = np.full(atoms, 1 / atoms), mc.Marginal([1], [1])
        laws = [mc.Marginal(100 + np.linspace(-a, a, atoms), masses) for a in (10, 20)]
        return mc.Market({"X": laws, "Y": [sure, sure]})

    with pytest.raises(TooLargeError, match="8,000 atoms .* the limit is 3,000"):
        mc.causal_bounds(market(8000), "X2")
    with pytest.raises(OutOfTimeError):
        chains.fitted_chain(market(50), "X", Clock(limit=0))


def test_the_default_chain_is_the_nearest_to_a_lognormal_step():
    """SciPy minimises the relative entropy over the martingales with these marginals."""
    first, second = toy_market()["X"][0], mc.Marginal([7, 9, 11, 13], [0.2, 0.3, 0.3, 0.2])
    x, y = first.points[:, None], second.points
    variance = np.log((second.masses @ y**2) / (first.masses @ first.points**2))
    lognormal = lognorm(variance**0.5, scale=x * np.exp(-variance / 2)).pdf(y)
    reference = (first.masses[:, None] * lognormal / lognormal.sum(axis=1, keepdims=True)).ravel()

    def conditions(flat):
        law = flat.reshape(3, 4)
        masses = law.sum(axis=1) - first.masses, (law.sum(axis=0) - second.masses)[2:]
        return np.concatenate([*masses, (law * (y - x)).sum(axis=1)])

    nearest = minimize(
        lambda law: rel_entr(law, reference).sum(),
        reference,
        bounds=[(1e-9, 1)] * 12,
        constraints={"type": "eq", "fun": conditions},
        tol=1e-12,
    )
    market = mc.Market({"X": [first, second], "Y": toy_market()["Y"]})
    (step,) = mc.causal_bounds(market, "X2").transitions["X"]
    assert (first.masses[:, None] * step).ravel() == pytest.approx(nearest.x, abs=1e-5)


def with_light_tails(mass):
    first = mc.Marginal([90, 110], [0.5, 0.5])
    second = mc.Marginal([10, 80, 120, 190], [mass, 0.5 - mass, 0.5 - mass, mass])
    return mc.Market({"X": [first, second], "Y": [first, second]})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mass", [1e-6, 1e-10])
def test_a_bet_on_a_light_atom_has_the_price_that_its_marginal_gives(mass):
    found = mc.causal_bounds(with_light_tails(mass), f"(X2 > 150) / {mass}")
    assert (found.lower, found.upper) == pytest.approx((1, 1), rel=1e-5)


@pytest.mark.parametrize("penalty", [1e11, 1e13, 1e17])
def test_a_penalty_that_a_coupling_avoids_leaves_the_lower_end(penalty):
    def penalised(size):
        return lambda x, y: toy_payoff(x, y) + size * (x[0] == 9) * (y[0] == 16)

    market = toy_market()
    found = mc.causal_bounds(market, penalised(penalty))
    lower, _ = direct_causal_bounds(market, market.evaluate(penalised(1e3)), found.transitions)
    assert found.lower == pytest.approx(lower, abs=1e-8)


def test_where_floats_cannot_price_such_a_bet_there_is_a_warning():
    with pytest.warns(UserWarning, match="known only to within"):
        mc.causal_bounds(with_light_tails(1e-16), "1e16 * (X2 > 150)")
