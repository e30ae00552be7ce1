"""The same four invented quotes, in the layout of each vendor."""

import io

import pandas as pd
import pytest

from mcmot_lib.quotes.reader import read_quotes

EXPECTED = [
    ("ABC", "2025-03-04", "2025-04-11", "call", 95.0, 6.1, 6.3),
    ("ABC", "2025-03-04", "2025-04-11", "call", 102.5, 1.5, 1.7),
    ("ABC", "2025-03-04", "2025-04-11", "put", 95.0, 1.1, 1.3),
    ("ABC", "2025-03-04", "2025-04-11", "put", 102.5, 4.0, 4.2),
]


def long(header, row, footer=""):
    """One quote a row."""
    lines = [
        row.format(
            t=kind, T=kind[0].upper(), k=strike, k1000=round(1000 * strike), b=bid, a=ask,
            occ=f"250411{kind[0].upper()}{round(1000 * strike):08}",
        )
        for *_, kind, strike, bid, ask in EXPECTED
    ]  # fmt: skip
    return "\n".join([header, *lines, footer])


def wide(header, row):
    """A call and a put in each row."""
    lines = [
        row.format(k=k, k8=f"{round(1000 * k):08}", cb=cb, ca=ca, pb=pb, pa=pa)
        for (*_, k, cb, ca), (*_, pb, pa) in zip(EXPECTED[:2], EXPECTED[2:], strict=True)
    ]
    return "\n".join([header, *lines])


LAYOUTS = {
    "OptionMetrics": long(
        "secid,date,symbol,exdate,last_date,cp_flag,strike_price,best_bid,best_offer,volume,"
        "open_interest,impl_volatility,am_settlement,ss_flag,ticker,issuer",
        '1,04MAR2025,ABC 250411{T}{k1000},11APR2025,,{T},{k1000},{b},{a},3,40,0.25,0,0,ABC,"A, B"',
    ),
    "OptionMetrics, month first": long(
        "date,symbol,exdate,cp_flag,strike_price,best_bid,best_offer,ticker",
        "03/04/2025,ABC 250411{T}{k1000},04/11/2025,{T},{k1000},{b},{a},ABC",
    ),
    "OptionMetrics, strikes already divided": long(
        "date,exdate,cp_flag,strike_price,best_bid,best_offer", "20250304,20250411,{T},{k},{b},{a}"
    ),
    "IvyDB": long(
        "Date,Strike,Expiration,CallPut,BestBid,BestOffer", "20250304,{k1000},20250411,{T},{b},{a}"
    ),
    "Cboe": wide(
        '\nA B C Inc,Last: 100,Change: 1\n"Date: March 4, 2025 at 4:15 PM EST",Bid: 99,Ask: 101\n'
        "Expiration Date,Calls,Last Sale,Net,Bid,Ask,Volume,IV,Open Interest,Strike,"
        "Puts,Last Sale,Net,Bid,Ask,Volume,IV,Open Interest",
        "Fri Apr 11 2025,ABC250411C{k8},0,0,{cb},{ca},3,0.25,40,{k},"
        "ABC250411P{k8},0,0,{pb},{pa},3,0.25,40",
    ),
    "Cboe, with month-first expiries": wide(
        "ABC (A B C INC),100,+1,\nMar 04 2025 @ 16:15 ET,Bid,99,Ask,101,Size,1x1,Vol,5,\n"
        "Expiration Date,Calls,Bid,Ask,Vol,Open Int,Strike,Puts,Bid,Ask,Vol,Open Int",
        "04/11/2025,ABC250411C{k8},{cb},{ca},3,40,{k},ABC250411P{k8},{pb},{pa},3,40",
    ),
    "Cboe, with no strike column": wide(
        "ABC (A B C INC),100,+1,\nMar 04 2025 @ 16:15 ET,Bid,99,Ask,101,Size,1x1,Vol,5,\n"
        "Calls,Last Sale,Net,Bid,Ask,Vol,Open Int,Puts,Last Sale,Net,Bid,Ask,Vol,Open Int,",
        "25 Apr {k:.2f} (ABC2511D{k:g}-E),0,0,{cb},{ca},3,40,"
        "25 Apr {k:.2f} (ABC2511P{k:g}),0,0,{pb},{pa},3,40,",
    ),
    "Cboe DataShop": long(
        "underlying_symbol,quote_date,root,expiration,strike,option_type,close,bid_size_1545,"
        "bid_1545,ask_1545,bid_size_eod,bid_eod,ask_eod,underlying_bid_eod,underlying_ask_eod",
        "^ABC,2025-03-04,ABC,2025-04-11,{k},{T},9,9,9,9,9,{b},{a},99,101",
    ),
    "yfinance": long(
        ",contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,openInterest,contractSize",
        "0,ABC{occ},2025-03-04 20:59:00+00:00,{k},9,{b},{a},,REGULAR",
    ),
    "Yahoo's page": long(
        "Contract Name\tLast Trade Date (EST)\tStrike\tLast Price\tBid\tAsk\t% Change\tVolume",
        "ABC{occ}\t2025-03-04 3:59PM EST\t{k}\t9\t{b}\t{a}\t+1.00%\t1,200",
    ),
    "HistoricalOptionData": long(
        "underlying,underlying_last, exchange,optionroot,type,expiration,quotedate,strike,bid,ask",
        "ABC,100,W,ABC{occ},{t},04/11/2025,03/04/2025,{k},{b},{a}",
    ),
    "ORATS": wide(
        "ticker,stkPx,expirDate,strike,cVolu,cOi,pVolu,pOi,cBidPx,cValue,cAskPx,pBidPx,pValue,"
        "pAskPx,cBidIv,cMidIv,cAskIv,trade_date",
        "ABC,100,2025-04-11,{k},3,40,3,40,{cb},9,{ca},{pb},9,{pa},0.2,0.25,0.3,2025-03-04",
    ),
    "OptionsDX": wide(
        "[QUOTE_UNIXTIME], [QUOTE_DATE], [UNDERLYING_LAST], [EXPIRE_DATE], [DTE], [C_IV], "
        "[C_SIZE], [C_BID], [C_ASK], [STRIKE], [P_BID], [P_ASK], [STRIKE_DISTANCE]",
        "1741122000, 2025-03-04, 100, 2025-04-11, 38, , 1 x 2, {cb}, {ca}, {k}, {pb}, {pa}, 5",
    ),
    "symbol as the ticker": long(
        "symbol,exchange,date,adjusted close,option symbol,expiration,strike,call/put,ask,bid",
        "ABC,NYSE,03/04/2025,100,ABC   {occ},04/11/2025,{k},{T},{a},{b}",
    ),
    "ticker as the symbol": long("ticker,timestamp,bid,ask", "O:ABC{occ},1741122000000,{b},{a}"),
    "Barchart": long(
        "Symbol,Type,Strike,Bid,Mid,Ask,Open Int,IV",
        "ABC|20250411|{k:.2f}{T},{t},{k},{b},9,{a},40,25.00%",
        '"Downloaded from Barchart.com as of 03-04-2025 03:15pm CST"',
    ),
    "Nasdaq": wide(
        "expirygroup,expiryDate,c_Bid,c_Ask,c_Openinterest,strike,p_Bid,p_Ask,p_Openinterest,date\n"
        '"April 11, 2025",,,,,,,,,',
        ",Apr 11,{cb},{ca},--,{k},{pb},{pa},--,2025-03-04",
    ),
    "thinkorswim": wide(
        "Stock quote and option quote for ABC on 3/4/25 16:15:00\n\nUNDERLYING\n"
        "LAST,LX,BID,BX,ASK,AX,Volume\n100,Q,99,Q,101,Q,5\n\n11 APR 25  (38)  100 (Weeklys)\n"
        ",,Impl Vol,Open.Int,BID,BX,ASK,AX,Exp,Strike,BID,BX,ASK,AX,Impl Vol,Open.Int,,",
        ",,25.00%,40,{cb},C,{ca},C,11 APR 25,{k},{pb},C,{pa},C,25.00%,40,,",
    ),
    "puts on the left": wide(
        "Date,Expiry,Bid,Ask,Strike,Bid,Ask", "2025-03-04,2025-04-11,{pb},{pa},{k},{cb},{ca}"
    ),
    "side last": wide(
        "date,expiry,strike,bid_put,ask_put,bid_call,ask_call",
        "2025-03-04,2025-04-11,{k},{pb},{pa},{cb},{ca}",
    ),
    "a strike on each side": wide(
        "Date,Expiry,Call Strike,Call Bid,Call Ask,Put Strike,Put Bid,Put Ask",
        "2025-03-04,2025-04-11,{k},{cb},{ca},{k},{pb},{pa}",
    ),
    "days to expiry": long(
        "Quote Date,DTE,Type,Right,Strike Price,Bid Price,Offer Price",
        "2025-03-04,38,American,{t},{k},{b},{a}",
    ),
}  # fmt: skip

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*has no quote date")


def essentials(quotes):
    table = quotes.table.iloc[:, :7].astype({"date": str, "maturity": str})
    return sorted(table.itertuples(index=False, name=None))


@pytest.mark.parametrize("respell", [str, str.upper, str.lower])
@pytest.mark.parametrize("vendor", LAYOUTS)
def test_each_layout_gives_the_same_quotes_in_any_letter_case(tmp_path, vendor, respell):
    path = tmp_path / "abc_options.csv"
    path.write_text(respell(LAYOUTS[vendor]))
    assert essentials(read_quotes(path)) == EXPECTED


def test_a_cboe_file_loaded_by_pandas_gives_the_same_quotes():
    frame = pd.read_csv(io.StringIO(LAYOUTS["Cboe"]), skiprows=3)
    assert essentials(read_quotes(frame, date="2025-03-04")) == EXPECTED


def test_further_columns_are_kept(tmp_path):
    path = tmp_path / "wrds.csv"
    path.write_text(LAYOUTS["OptionMetrics"])
    assert read_quotes(path).table.iloc[0, 7:].to_dict() == {
        "root": "ABC",
        "open_interest": 40,
        "volume": 3,
        "implied_volatility": 0.25,
        "am_settlement": False,
        "adjusted": False,
    }


@pytest.mark.parametrize(
    "symbol",
    [
        ".ABC250411P102.5",
        "-ABC250411P102.5",
        "ABC 04/11/2025 102.50 P",
        "ABC US 04/11/25 P102.5 Equity",
        "ABC 11APR25 102.5 P",
    ],
)
def test_a_brokers_symbol_is_enough(symbol):
    frame = pd.DataFrame({"Symbol": [symbol], "Bid": [4.0], "Ask": [4.2]})
    assert essentials(read_quotes(frame, date="2025-03-04")) == EXPECTED[3:]
