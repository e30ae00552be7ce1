import numpy as np
import pytest
from scipy import stats

from mcmot_lib.densities import discretise
from mcmot_lib.errors import InputError
from mcmot_lib.market.marginal import Marginal
from mcmot_lib.market.market import Market
from mcmot_lib.pricing import price_bounds

NEWER = hasattr(stats, "Normal")


def uniform(half_width):
    return stats.uniform(-half_width, 2 * half_width)


def lognormal(forward, sd):
    return stats.lognorm(sd, scale=forward * np.exp(-(sd**2) / 2))


def black(forward, sd, strikes):
    d = np.log(forward / strikes) / sd + sd / 2
    return forward * stats.norm.cdf(d) - strikes * stats.norm.cdf(d - sd)


def test_the_forward_start_straddle_converges_to_its_closed_form():
    lowers = []
    for n_points in (41, 161):
        market = Market({"X": discretise([uniform(1), uniform(2)], n_points)})
        bounds = price_bounds(market, lambda x: abs(x[1] - x[0]), "mot")
        assert bounds.upper == pytest.approx(1)
        lowers.append(bounds.lower)
    assert lowers == pytest.approx([0.592242, 0.593047], abs=1e-6)
    assert lowers[1] == pytest.approx(3 / 2 - np.pi / (2 * np.sqrt(3)), abs=6e-5)


@pytest.mark.parametrize(
    ("per_unit", "expected", "tolerance"),
    [(5, [0.34, 8.353333], 1e-6), (20, [1 / 3, 25 / 3], 2e-3)],
)
def test_the_one_period_spread_converges_to_its_closed_form(per_unit, expected, tolerance):
    x, y = (discretise([uniform(half)], 2 * half * per_unit + 1) for half in (3, 2))
    bounds = price_bounds(Market({"X": x, "Y": y}), lambda x, y: (x[0] - y[0]) ** 2, "mot")
    assert [bounds.lower, bounds.upper] == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("unit", [1e-4, 1, 1e6])
@pytest.mark.parametrize("n_points", [3, 15, 200])
def test_lognormal_marginals_keep_their_forwards_and_blacks_prices(unit, n_points):
    dated = [(100 * unit, 0.05), (101 * unit, 0.1), (103 * unit, 0.4)]
    market = Market({"X": discretise([lognormal(*each) for each in dated], n_points)})
    for marginal, (forward, sd) in zip(market["X"], dated, strict=True):
        assert marginal.mean == pytest.approx(forward, rel=1e-12)
        strikes = marginal.points[1:-1]
        assert marginal.calls(strikes) == pytest.approx(
            black(forward, sd, strikes), abs=1e-6 * unit
        )


@pytest.mark.parametrize(
    "laws",
    [
        [stats.norm(0, 1), stats.norm(0, 2)],
        [stats.norm(-5, 1), stats.norm(-5, 1)],
        [stats.t(5), stats.t(2.5)],
        [stats.gamma(4, scale=0.25), stats.expon()],
        [stats.beta(20, 20), stats.beta(0.5, 0.5)],
        pytest.param(
            NEWER and [stats.Normal(mu=100, sigma=1), stats.Normal(mu=101, sigma=5)],
            marks=pytest.mark.skipif(not NEWER, reason="needs SciPy 1.15"),
        ),
    ],
)
def test_awkward_distributions_give_a_market_with_their_means_and_variances(laws):
    market = Market({"X": discretise(laws, 101)})
    assert [m.mean for m in market["X"]] == pytest.approx([law.mean() for law in laws], abs=1e-12)
    first, law = market["X"][0], laws[0]
    variance = law.var() if hasattr(law, "var") else law.variance()
    assert first.masses @ (first.points - first.mean) ** 2 == pytest.approx(variance, rel=0.03)


def test_a_marginal_or_a_constant_can_stand_for_a_date():
    known = Marginal([8, 10, 12], [0.25, 0.5, 0.25])
    first, second = discretise([[10], known], n_points=5)
    assert (first.points, second.points) == (pytest.approx([10]), pytest.approx(known.points))
    assert second.masses == pytest.approx(known.masses)
    assert discretise([[7, 7], [7]]) == [Marginal([7], [1])] * 2


def test_samples_that_breach_convex_order_by_chance_are_mended():
    random = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="within their sampling error"):
        trials = [
            (samples, discretise(samples, 21))
            for samples in [
                [lognormal(100, sd).rvs(1000, random) for sd in (0.1, 0.105)] for _ in range(10)
            ]
        ]
    for samples, marginals in trials:
        for sample, marginal in zip(samples, Market({"X": marginals})["X"], strict=True):
            assert marginal.mean == pytest.approx(sample.mean())
            calls = np.maximum(sample - marginal.points[:, None], 0).mean(axis=1)
            assert marginal.calls(marginal.points) == pytest.approx(calls, abs=0.3)


def test_samples_of_both_signs_are_shifted_to_a_common_mean():
    sample = np.random.default_rng(1).uniform(-1, 1, 2000)
    first, second = Market({"X": discretise([sample, uniform(2)], 9)})["X"]
    assert [first.mean, second.mean] == pytest.approx([0, 0], abs=1e-12)
    assert first.calls(0) == pytest.approx(1 / 4, abs=0.01)


@pytest.mark.parametrize(
    ("laws", "arguments", "message"),
    [
        ([uniform(2), uniform(1)], {}, "date 2 is less spread out"),
        ([np.linspace(5, 15, 999), np.linspace(9, 11, 999)], {}, "not in convex order"),
        ([stats.norm(0), stats.norm(1, 2)], {}, "all positive or all equal"),
        ([stats.cauchy()], {}, "no finite mean"),
        ([stats.poisson(3)], {}, "discrete"),
        ([stats.lognorm], {}, "with its parameters"),
        (uniform(1), {}, "a list with one"),
        ([1.0, 2.0], {}, "flat list of prices"),
        ([[1.0, np.nan]], {}, "must be finite"),
        ([uniform(1)], {"n_points": 10**6}, "from 2 to 2000"),
        ([uniform(1)], {"tail": 0.5}, "must be a probability"),
    ],
)
def test_bad_laws_are_refused(laws, arguments, message):
    with pytest.raises(InputError, match=message):
        discretise(laws, **arguments)


@pytest.mark.parametrize(
    "dated", [[(100, 0.2)], [(100, 0.08), (101, 0.16)], [(100, 0.03), (100.5, 0.1), (102, 0.6)]]
)
def test_by_default_a_call_at_the_money_is_right_to_one_percent(dated):
    marginals = discretise([lognormal(*each) for each in dated])
    for marginal, (forward, sd) in zip(marginals, dated, strict=True):
        assert len(marginal) <= 17
        assert marginal.calls(forward) == pytest.approx(black(forward, sd, forward), rel=1e-6)
        assert marginal.calls(100) == pytest.approx(black(forward, sd, 100), rel=0.01)


def test_a_sample_keeps_its_call_at_the_money():
    sample = lognormal(100, 0.2).rvs(5000, np.random.default_rng(0))
    (marginal,) = discretise([sample])
    assert marginal.calls(100) == pytest.approx(np.maximum(sample - 100, 0).mean(), rel=0.01)


@pytest.mark.parametrize("n_points", [3, 15, 2000])
def test_a_sample_of_a_few_values_keeps_its_mean_and_its_call_at_the_mean(n_points):
    (marginal,) = discretise([[90, 90, 100, 120]], n_points)
    assert [marginal.mean, marginal.calls(100)] == pytest.approx([100, 5])


def test_bounded_laws_keep_an_even_grid():
    (marginal,) = discretise([stats.beta(2, 5)], 6)
    assert marginal.points == pytest.approx([0, 0.2, 0.4, 0.6, 0.8, 1])
