from datetime import date

import pytest


def test_the_authors_have_247_and_252_dates(authors):
    assert [len(authors.markets(pair)) for pair in ("GILD_GSK", "JPM_MS")] == [247, 252]


def test_the_authors_marginals_have_the_sizes_in_table_6(authors):
    market = authors.markets("JPM_MS")["2022-05-24"]
    assert (market.assets, market.shape) == (("JPM", "MS"), (11, 12, 8, 9))


def test_shorter_maturities_were_published_for_gild_and_gsk_only(authors):
    assert len(authors.markets("GILD_GSK", weeks=2, zeta=0.01)) == 13
    assert authors.markets("JPM_MS", weeks=2, zeta=0.01) == {}


@pytest.mark.parametrize("weeks", [1, 4])
def test_simulated_maturities_are_the_given_weeks_apart(simulated, weeks):
    for market in simulated.markets("SIMULATED", weeks).values():
        first, second = map(date.fromisoformat, market.maturities)
        assert (second - first).days == 7 * weeks
