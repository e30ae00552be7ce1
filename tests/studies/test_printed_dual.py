import pytest

from mcmot_lib import Digital, InputError
from mcmot_lib.examples import digital_market, three_date_market, toy_market, toy_payoff
from mcmot_lib.studies.printed_dual import dual_value

TABLE_4 = Digital({"X": [2, 3], "Y": [3, 3]}, 10_000)
CASES = [(toy_market(), toy_payoff, 20.9333, 21.5), (digital_market(), TABLE_4, 0, 55.1020)]


@pytest.mark.parametrize(("market", "payoff", "mot", "mccormick"), CASES, ids=["toy", "digital"])
def test_the_dual_reaches_the_mccormick_bound_only_with_the_sums(market, payoff, mot, mccormick):
    assert dual_value(market, payoff, as_printed=True) == pytest.approx(mot, abs=1e-4)
    assert dual_value(market, payoff, as_printed=False) == pytest.approx(mccormick, abs=1e-4)


def test_three_dates_are_refused():
    with pytest.raises(InputError, match="two dates"):
        dual_value(three_date_market(), toy_payoff, as_printed=True)
