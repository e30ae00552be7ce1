"""Layouts that real exports have. The files in ``cases`` hold made-up numbers."""

import gzip
import json
import sys
import zipfile

import pandas as pd
import pytest

from mcmot_lib.calibration import calibrate
from mcmot_lib.errors import InputError
from mcmot_lib.quotes.reader import read_quotes
from tests.support.quotes import CASES, FAR, NEAR, TODAY, chain, contract

pytestmark = pytest.mark.filterwarnings("ignore:.*has no quote date", "ignore:.*do not pin")

MARCH, APRIL = "2025-03-28", "2025-04-25"
BARE = ["strike", "type", "bid", "ask"]


def files(pattern):
    return sorted(CASES.glob(pattern))


def call(quotes, strike, maturity=MARCH):
    (row,) = quotes.table[contract(quotes.table, maturity, "call", strike)].itertuples()
    return row.bid, row.ask


@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        ("abc-options-exp-*", {"asset": "ABC", "expiry": MARCH, "date": TODAY}),
        ("abc-options-exp-*", {}),
        ("effective_date.csv", {}),
        ("barchart_strike_suffix.csv", {}),
        ("microsecond_times.csv", {}),
        ("month_letter_symbols.csv", {"date": TODAY}),
    ],
)
def test_each_quirk_gives_the_usual_chain(pattern, options):
    quotes = read_quotes(files(pattern), **options)
    assert (len(quotes.chain()), quotes.set_aside) == (28, ())
    assert (quotes.days("date"), quotes.days("maturity")) == ([TODAY], [MARCH, APRIL])
    assert call(quotes, 100) == (3.23, 3.30)


def test_the_names_of_nse_files_give_the_asset_and_the_expiries():
    quotes = read_quotes(files("option-chain-*"), date=TODAY)
    fit = calibrate(quotes)
    assert (fit.asset, fit.maturities) == ("ABCIDX", (MARCH, APRIL))
    assert fit.forwards["forward"].tolist() == pytest.approx([20_089, 20_190], abs=0.5)
    assert call(quotes, 20_000) == (357.90, 359.95)


def test_one_expiry_or_type_cannot_merge_files_whose_names_differ(tmp_path):
    with pytest.raises(InputError, match="would merge files"):
        read_quotes(files("option-chain-*"), expiry=APRIL)
    for kind, rows in chain().groupby("type"):
        rows.drop(columns="type").to_csv(tmp_path / f"{kind}s.csv")
    with pytest.raises(InputError, match="--type call would merge files"):
        read_quotes(sorted(tmp_path.iterdir()), kind="call")


@pytest.mark.parametrize("name", ["abc_{:%Y-%m-%d}", "ABC {:%d %b %Y}", "abc_20250303_{:%Y%m%d}"])
def test_a_date_in_a_name_is_the_expiry_with_a_warning(tmp_path, name):
    for maturity, rows in chain().groupby("maturity"):
        rows[BARE].to_csv(tmp_path / f"{name.format(maturity)}.csv")
    with pytest.warns(UserWarning, match="was used as its maturity"):
        quotes = read_quotes(sorted(tmp_path.iterdir()), date=TODAY)
    assert (set(quotes.table["asset"]), quotes.days("maturity")) == ({"ABC"}, [NEAR, FAR])


@pytest.mark.parametrize("name", ["abc_2025-03-03.csv", "abc_exp_04-05-2025.csv"])
def test_the_day_of_the_download_or_an_ambiguous_date_is_no_expiry(tmp_path, name):
    chain()[["date", *BARE]].to_csv(tmp_path / name)
    with pytest.raises(InputError, match="--expiry"):
        read_quotes(tmp_path / name)


def test_prices_in_coins_are_multiplied_by_the_coins_price():
    quotes = read_quotes(CASES / "coin_priced.csv")
    assert call(quotes, 50_000) == pytest.approx((3223, 3258), abs=0.5)
    assert calibrate(quotes).forwards["forward"].tolist() == pytest.approx([50_206, 50_438], abs=1)
    assert call(read_quotes(quotes.table), 50_000) == call(quotes, 50_000)


def test_coins_are_recognised_in_calls_alone_and_for_each_asset_apart():
    coins = pd.read_csv(CASES / "coin_priced.csv").query("instrument_name.str.endswith('C')")
    dollars = coins.assign(instrument_name=coins["instrument_name"].str.replace("BTC", "XBT"))
    dollars[["best_bid_price", "best_ask_price"]] *= 50_205.9
    for asset in ("BTC", "XBT"):
        quotes = read_quotes(pd.concat([coins, dollars]), asset=asset)
        assert call(quotes, 50_000) == pytest.approx((3223, 3258), abs=0.5)


@pytest.mark.parametrize("unit", [0.001, 0.01, 0.05, 10])
def test_a_cheap_or_dear_stock_is_no_coin(unit):
    table = chain().assign(underlying=100.0)
    table[["strike", "bid", "ask", "underlying"]] *= unit
    assert read_quotes(table).table["ask"].sum() == pytest.approx(table["ask"].sum())


def test_an_expiry_one_day_off_its_symbol_is_mended():
    with pytest.warns(UserWarning, match="symbol says 2025-03-28"):
        assert call(read_quotes(CASES / "expiry_off_by_one.csv"), 100) == (3.23, 3.30)


def test_a_symbol_that_names_the_old_saturday_leaves_the_expiry_alone():
    row = {"symbol": ["ABC120121C00095000"], "expiry": "2012-01-20", "bid": 1, "ask": 2}
    assert read_quotes(pd.DataFrame(row), date="2012-01-03").days("maturity") == ["2012-01-20"]


def test_a_bid_of_minus_one_is_no_bid():
    with pytest.warns(UserWarning, match="read as zero"):
        assert call(read_quotes(CASES / "ib_bid_minus_one.csv"), 115) == (0, 0.34)


def test_a_settlement_may_be_marked_with_a_letter():
    columns = {"bid": "Last", "ask": "Last"}
    quotes = read_quotes(CASES / "barchart_settle_suffix.csv", columns=columns)
    assert (len(quotes.table), call(quotes, 95)) == (28, (6.37, 6.37))


def test_a_suffixed_strike_keeps_its_point_when_a_spreadsheet_saves_decimal_commas(tmp_path):
    table = pd.read_csv(CASES / "barchart_strike_suffix.csv")
    table.to_csv(tmp_path / "abc.csv", sep=";", decimal=",")
    assert call(read_quotes(tmp_path / "abc.csv"), 100) == (3.23, 3.30)


def test_settlement_prices_alone_are_quotes_with_no_spread():
    with pytest.warns(UserWarning, match="no spread"):
        quotes = read_quotes(CASES / "udiff_names.csv")
    assert (set(quotes.table["asset"]), call(quotes, 100)) == ({"ABC"}, (3.27, 3.27))
    assert any("no spread" in note for note in quotes.notes)


def test_a_strikes_suffix_gives_the_type_and_unused_trade_dates_may_be_ambiguous():
    table = pd.read_csv(CASES / "barchart_strike_suffix.csv").drop(columns="Type")
    table["Time"] = "03/02/2025"
    assert call(read_quotes(table.assign(date=TODAY)), 100) == (3.23, 3.30)
    with pytest.raises(InputError, match="--month-first"):
        read_quotes(table)


@pytest.mark.parametrize("scale", [1, 10**3, 10**6, 10**9, 1e9])
def test_unix_times_may_be_in_any_unit(scale):
    assert read_quotes(chain().assign(date=1741003200 * scale)).days("date") == [TODAY]


def nested(table):
    rows = json.loads(table.to_json(orient="records", date_format="iso"))
    rows = [row | {"quote": {"bid": row.pop("bid"), "ask": row.pop("ask")}} for row in rows]
    rows = [{key: value for key, value in row.items() if key not in ("bid", "ask")} for row in rows]
    sides = {f"{t}s": [row for row in rows if row["type"] == t] for t in ("call", "put")}
    for row in rows:
        del row["type"]
    return json.dumps({"chain": {"result": [{"strikes": [1, 2], "options": [sides]}]}}, indent=1)


@pytest.mark.parametrize("pack", [str.encode, lambda text: gzip.compress(text.encode("utf-16"))])
@pytest.mark.parametrize(
    "write",
    [
        lambda table: table.to_json(orient="records", date_format="iso", indent=2),
        lambda table: table.to_json(orient="records", date_format="iso", lines=True),
        lambda table: table.to_json(date_format="iso"),
        lambda table: json.dumps(table.to_dict("list") | {"status": "ok"}, default=str),
        nested,
    ],
)
def test_json_gives_the_same_quotes(tmp_path, write, pack):
    (tmp_path / "chain.json").write_bytes(pack(write(chain())))
    table = read_quotes(tmp_path / "chain.json").table
    table = table.sort_values(["maturity", "strike", "type"], ignore_index=True)
    pd.testing.assert_frame_equal(table, read_quotes(chain()).table)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[{"bid": 1}, {"bi', "JSON file, but cannot be read"),
        ('{"error": "no such symbol"}', "no list of records"),
        ("[]", "no list of records"),
        ('{"a":' * 100_000, "cannot be read"),
        ('[{"bid": [1], "ask": 2, "symbol": "ABC250328C95"}]', "Unreadable bid or ask"),
    ],
    ids=["cut off", "an error", "empty", "too deep", "a list in a cell"],
)
def test_bad_json_is_refused(tmp_path, text, message):
    (tmp_path / "chain.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_quotes(tmp_path / "chain.json")


def test_parquet_gives_the_same_quotes_within_the_limit_on_size(tmp_path):
    pytest.importorskip("pyarrow")
    path = tmp_path / "chain.parquet"
    chain().set_index(["maturity", "strike"]).to_parquet(path)
    pd.testing.assert_frame_equal(read_quotes(path).table, read_quotes(chain()).table)
    pd.concat([chain()] * 300, ignore_index=True).to_parquet(path)
    with pytest.raises(InputError, match="unpacked, holds 1.7 MB"):
        read_quotes(path, max_megabytes=1)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="damaged Parquet"):
        read_quotes(path)


def test_parquet_without_its_package_names_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    (tmp_path / "chain.parquet").write_bytes(b"PAR1")
    with pytest.raises(InputError, match=r"needs pyarrow.*\[parquet\]"):
        read_quotes(tmp_path / "chain.parquet")


def test_a_member_of_an_archive_with_unknown_columns_is_counted(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("a.csv", chain().to_csv())
        archive.writestr("b.csv", "Basis,Geld,Brief\n95,1,2\n96,1,2\n")
    (rows,) = read_quotes(tmp_path / "all.zip").set_aside
    assert (rows.count, rows.first[-7:]) == (2, "[b.csv]")


def test_the_forward_table_is_matched_on_secid():
    quotes = read_quotes(chain().assign(secid=101))
    rows = [(s, day, s + n / 2 - 1) for s in (101, 202) for n, day in enumerate((NEAR, FAR))]
    forwards = pd.DataFrame(rows, columns=["secid", "expiration", "ForwardPrice"])
    fit = calibrate(quotes, asset="ABC", forwards=forwards)
    assert fit.forwards["forward"].tolist() == [100, 100.5]
    with pytest.raises(InputError, match="whose secid is 101. Its secids are 202"):
        calibrate(quotes, forwards=forwards[2:])


def test_roots_that_divide_the_strikes_between_them_are_one_chain():
    table = chain().drop(columns="asset").assign(secid=101)
    table["root"] = table["strike"].map(lambda strike: "ABQ" if strike < 95 else "ABZ")
    assert calibrate(table).marginals == calibrate(chain()).marginals
