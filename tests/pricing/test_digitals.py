import numpy as np
import pytest

import mcmot_lib as mc
from mcmot_lib.examples import digital_market, three_date_market, toy_market
from mcmot_lib.pricing.digitals import path_digitals
from tests.support.definition import literal_bounds
from tests.support.markets import random_market


def by_program(market, path):
    values = (np.arange(market.n_paths) == path).reshape(market.shape).astype(float)
    return np.ravel([literal_bounds(market, values, method) for method in ("mot", "mccormick")])


@pytest.mark.parametrize(
    "market",
    [toy_market(), digital_market(), *(random_market(s, ((2, 4), (2, 3)))[0] for s in range(3))],
    ids=str,
)
def test_the_closed_form_equals_the_linear_program(market):
    found = path_digitals(market)
    assert path_digitals(market, [7, 2]) == pytest.approx(found[[7, 2]], abs=1e-9)
    paths = {*range(0, market.n_paths, 5), *np.flatnonzero(found[:, 2])}
    for path in paths:
        assert found[path] == pytest.approx(by_program(market, path), abs=1e-8)


def test_nine_of_the_81_small_digitals_improve_and_the_mean_ratio_is_the_papers():
    bounds = 10_000 * path_digitals(digital_market())
    mot, mccormick = bounds[:, 1] - bounds[:, 0], bounds[:, 3] - bounds[:, 2]
    ratios = np.divide(mccormick, mot, out=np.ones(81), where=mot > 1e-5)
    assert (np.count_nonzero(ratios < 1 - 1e-6), round(ratios.mean(), 4)) == (9, 0.8991)


@pytest.mark.parametrize("notional", [100, -100])
@pytest.mark.parametrize("method", ["mot", "mccormick"])
def test_a_path_and_the_same_event_as_a_function_agree(method, notional):
    market = toy_market()
    path = mc.Digital({"X": [9, 10], "Y": [24, 26]}, notional)
    event = mc.Digital(
        lambda x, y: (x[0] == 9) & (x[1] == 10) & (y[0] == 24) & (y[1] == 26), notional
    )
    closed, solved = (mc.price_bounds(market, digital, method) for digital in (path, event))
    assert (closed.lower, closed.upper) == pytest.approx((solved.lower, solved.upper), abs=1e-8)
    assert closed.width > 1
    assert (closed.plan("upper") * market.evaluate(path)).sum() == pytest.approx(
        closed.upper, abs=1e-8
    )


def test_the_closed_form_refuses_what_it_is_not_for():
    with pytest.raises(mc.InputError, match="two assets and two dates"):
        path_digitals(three_date_market())
    with pytest.raises(mc.InputError, match="from 0 to 80"):
        path_digitals(toy_market(), [81])
