import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mcmot_lib as mc
from tests.support.lognormal_chains import MATURITIES, RATE, YEARS, lognormal_chain, lognormal_fit

ONE, BOTH = f"price ABC.csv --rate {RATE}", f"price ABC.csv DEF.csv --rate {RATE}"
DISCOUNTS = np.exp(-RATE * YEARS)


@pytest.fixture(autouse=True)
def chains(command):
    for asset in ("ABC", "DEF"):
        lognormal_chain(asset).to_csv(f"{asset}.csv", index=False)


@pytest.fixture
def priced(command):
    def priced(line):
        status, out, _ = command(f"{line} --json")
        assert status == 0
        return json.loads(out)

    return priced


def ends(row):
    return [row["lower"], row["upper"]]


def test_the_ranges_are_nested_present_values_and_the_hedges_cost_the_first(priced):
    report = priced(f"{BOTH} --basket 76 --max-atoms none --hedge hedge.csv --plot range.svg")
    assert (report["assets"], report["maturities"]) == (["ABC", "DEF"], list(MATURITIES))
    assert report["discount"] == pytest.approx(DISCOUNTS[1])
    lowers, uppers = np.transpose([ends(report[row]) for row in ("quotes", "mot", "mccormick")])
    assert np.diff([*lowers, *uppers[::-1]]).min() > -1e-7

    costs = pd.read_csv("hedge.csv").eval("cost = quantity * price").groupby("side")["cost"].sum()
    assert costs[["lower", "upper"]].tolist() == pytest.approx(ends(report["quotes"]))
    assert "<svg" in Path("range.svg").read_text()


@pytest.mark.parametrize("date", [0, 1])
def test_a_sure_amount_is_discounted_from_the_last_date_that_it_reads(priced, date):
    report = priced(f"{ONE} --payoff '100 * (X{date + 1} > 0)'")
    assert report["paid"] == MATURITIES[date]
    for row in ("quotes", "mot", "mccormick"):
        assert ends(report[row]) == pytest.approx([100 * DISCOUNTS[date]] * 2)


def test_each_row_says_what_it_assumes(command):
    out = command(f"{ONE} --payoff 'X2 > 103'").out
    for words in ("the bids and asks", "one fit to them", "and causality", "Present values"):
        assert words in out


def test_a_given_price_is_a_present_value(priced):
    report = priced(f"{ONE} --payoff 'abs(X2 - X1)' --given 'abs(X2 - X1)' 5.1 5.2")
    assert ends(report["quotes"]) == pytest.approx([5.1, 5.2], abs=1e-5)


def test_a_spot_that_is_given_stands_for_x0(priced):
    fit = lognormal_fit("ABC")
    report = priced(f"{ONE} --payoff 'X2 / X0' --spots 80")
    assert report["quotes"]["upper"] == pytest.approx(fit.market.axes[1].mean * DISCOUNTS[1] / 80)


def test_a_correlation_reaches_every_row(priced):
    report = priced(f"{BOTH} --payoff 'X1 * Y1' --correlation 0 0 --max-atoms none")
    forwards = mc.Market({a: lognormal_fit(a) for a in ("ABC", "DEF")}).axes[::2]
    product = forwards[0].mean * forwards[1].mean * DISCOUNTS[0]
    for row in ("quotes", "mot", "mccormick"):
        assert ends(report[row]) == pytest.approx([product] * 2, rel=1e-6)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (ONE, "Give a payoff"),
        (f"{ONE} --payoff X3", "X3"),
        (f"{ONE} --payoff X2 --spots 1 2", "one price for each of ABC"),
        (f"{ONE} --payoff X2 --given X1 low 3", "two numbers"),
        (f"{ONE} --payoff X2 --hedge ABC.csv", "ABC.csv"),
        (f"{BOTH} --basket 76 --forwards 100 101", "for one asset"),
    ],
)
def test_bad_input_is_refused_with_its_cause(command, line, message):
    status, out, err = command(line)
    assert (status, out) == (2, "")
    assert message in err


def test_an_impossible_range_gets_the_possible_one(command):
    status, _, err = command(f"{ONE} --payoff X2 --given 'X2 > 0' 2 3")
    assert status == 1
    assert "can lie between 1 and 1" in err
    assert "undiscounted" in err
