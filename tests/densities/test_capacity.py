import numpy as np
import pytest
from scipy.stats import uniform

from mcmot_lib.densities import density_capacity, discretise
from mcmot_lib.errors import InfeasibleError, InputError
from mcmot_lib.market.marginal import Marginal
from mcmot_lib.market.market import Market
from mcmot_lib.pricing import price_bounds


@pytest.fixture(scope="module")
def square():
    marginals = discretise([uniform(-1, 2)], 41)
    return Market({"X": marginals, "Y": marginals})


def covariance(market, **density):
    capacity = density_capacity(market, **density)
    bounds = price_bounds(market, lambda x, y: x[0] * y[0], "mot", capacity=capacity)
    return [bounds.lower, bounds.upper]


def test_twice_the_product_density_allows_two_quadrants(square):
    # The best density is 1/2 where X and Y have the same sign, so E[XY] = (1/2)².
    assert covariance(square, upper=0.5) == pytest.approx([-1 / 4, 1 / 4], abs=1e-3)


def test_a_floor_of_half_the_product_density_halves_the_range(square):
    # The other half of the mass can lie on a diagonal, where E[XY] = 1/3.
    assert covariance(square, lower=0.125) == pytest.approx([-1 / 6, 1 / 6], abs=1e-3)


def test_a_bound_may_be_a_function(square):
    # This is itself a density with the right marginals, so it is the only one below itself.
    tilted = covariance(square, upper=lambda x, y: (1 + x[0] * y[0]) / 4)
    assert tilted == pytest.approx([1 / 9, 1 / 9], abs=1e-3)


def test_a_bound_that_integrates_to_less_than_one_is_infeasible(square):
    with pytest.raises(InfeasibleError):
        covariance(square, upper=0.24)


def test_markets_without_a_density_or_past_the_limit_are_refused():
    with pytest.raises(InputError, match="one atom has no density"):
        density_capacity(Market({"X": [Marginal([1], [1])]}), upper=1)
    wide = Marginal(np.arange(1, 201), np.full(200, 1 / 200))
    with pytest.raises(InputError, match="8,000,000 paths"):
        density_capacity(Market({"X": [wide] * 3}), upper=1)
