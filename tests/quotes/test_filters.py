import pandas as pd
import pytest

from mcmot_lib.errors import InputError
from mcmot_lib.quotes.filters import Filters, in_use, screen, select
from tests.support.quotes import KNOWN, NEAR, chain, contract, repriced


def near(strikes=(90, 95, 100, 105, 110)):
    return chain({NEAR: KNOWN[NEAR]}, strikes).assign(forward=101.0)


def reasons(table):
    return table.loc[table["set_aside"] != "", "set_aside"].value_counts().to_dict()


def kept(table):
    return {kind: rows["strike"].tolist() for kind, rows in in_use(table).groupby("type")}


@pytest.mark.parametrize(
    ("bid", "ask", "expected"),
    [
        (0, 0, {"ask of zero": 1}),
        (2, 1, {"crossed (bid above ask)": 1}),
        (1, float("nan"), {"no bid or no ask": 1}),
        (-99.99, 1, {"negative price or no strike": 1}),
        (0, 3, {}),
        (2, 2, {}),
    ],
)
def test_unsound_quotes_are_set_aside_by_reason(bid, ask, expected):
    assert reasons(screen(repriced(near(), NEAR, "call", 100, bid, ask))) == expected


def test_the_narrowest_sound_quote_of_a_repeated_strike_is_kept():
    repeats = near([100] * 3).query("type == 'call'").assign(bid=[1, 1.99, 3], ask=[3, 2.01, 2])
    table = screen(pd.concat([near(), repeats]))
    assert reasons(table) == {"repeated strike": 2, "crossed (bid above ask)": 1}
    assert in_use(table)[contract(in_use(table), NEAR, "call", 100)]["bid"].item() == 1.99


def test_of_two_roots_on_one_expiry_the_larger_is_kept_unless_one_is_named():
    table = pd.concat([near([100]).assign(root="SPX"), near().assign(root="SPXW")])
    assert set(in_use(screen(table))["root"]) == {"SPXW"}
    assert reasons(screen(table, root="spx")) == {"another root or settlement": 10}
    with pytest.raises(InputError, match="The roots given are: SPX, SPXW"):
        screen(table, root="NDX")


def test_morning_and_evening_settlement_are_not_mixed():
    table = pd.concat([near().assign(am_settlement=True), near([85]).assign(am_settlement=False)])
    assert reasons(screen(table)) == {"another root or settlement": 2}


@pytest.mark.parametrize(
    ("standard", "adjusted"),
    [({"root": "ABC"}, {"root": "ABC1"}), ({"adjusted": False}, {"adjusted": True})],
)
def test_adjusted_contracts_give_way_to_standard_ones_however_many(standard, adjusted):
    table = pd.concat([near([100]).assign(**standard), near().assign(**adjusted)])
    assert reasons(screen(table)) == {"adjusted contract": 10}
    assert reasons(screen(near().assign(**adjusted))) == {}


def test_by_default_only_out_of_the_money_quotes_are_fitted():
    stale = near([50]).query("type == 'call'")
    table = select(screen(pd.concat([near(), stale])), Filters())
    assert kept(table) == {"call": [105, 110], "put": [90, 95, 100]}


def test_calls_and_puts_at_different_strikes_are_all_fitted():
    calls, puts = near([90, 100, 110]), near([95, 105])
    quotes = pd.concat([calls.query("type == 'call'"), puts.query("type == 'put'")])
    assert kept(select(screen(quotes), Filters())) == {"call": [90, 100, 110], "put": [95, 105]}


def test_a_filter_on_a_missing_column_warns_and_keeps_the_quotes():
    with pytest.warns(UserWarning, match="no open interest"):
        table = select(screen(near()), Filters("all", min_open_interest=1))
    assert reasons(table) == {}


@pytest.mark.parametrize(
    "bad", [{"options": "puts"}, {"strike_range": (1.5, 0.5)}, {"min_open_interest": "many"}]
)
def test_bad_filters_are_refused(bad):
    with pytest.raises(InputError):
        Filters(**bad)
