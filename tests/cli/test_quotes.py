import json
from pathlib import Path

import pytest

EXPORT = """\
contractSymbol;lastTradeDate;Geld;Brief
ABC250411C00095000;03.03.2025;6,1;6,3
ABC250411P00095000;04.03.2025;1,4;1,3
ABC250509C00102500;04.03.2025;0;0
ABC250509P00102500;04.03.2025;#NV;4,2
"""
READ = "quotes export.csv --column bid=Geld --column ask=Brief"


@pytest.fixture(autouse=True)
def export(command):
    Path("export.csv").write_text(EXPORT)


def test_the_summary_says_what_was_read_inferred_and_set_aside(command):
    status, out, err = command(READ)
    assert status == 0
    for fact in ("Read 3 quotes", "Asset: ABC", "Geld", "crossed", "1: unreadable bid", "line 5"):
        assert fact in out
    assert "mcmot: warning: export.csv has no quote date" in err


def test_csv_has_every_quote_unfiltered_and_reads_back_unchanged(command):
    out = command(f"{READ} --csv").out
    assert out.splitlines() == [
        "asset,date,maturity,type,strike,bid,ask,root",
        "ABC,2025-03-04,2025-04-11,call,95.0,6.1,6.3,ABC",
        "ABC,2025-03-04,2025-04-11,put,95.0,1.4,1.3,ABC",
        "ABC,2025-03-04,2025-05-09,call,102.5,0.0,0.0,ABC",
    ]
    Path("tidy.csv").write_text(out)
    assert command("quotes tidy.csv --csv") == (0, out, "")


def test_json_counts_the_quotes_of_each_maturity(command):
    report = json.loads(command(f"{READ} --date 2025-03-05 --json").out)
    assert (report["quotes"], report["dates"]) == (3, ["2025-03-05"])
    counts = [(c["maturity"], c["calls"], c["puts"], c["crossed"]) for c in report["chains"]]
    assert counts == [("2025-04-11", 1, 1, 1), ("2025-05-09", 1, 0, 0)]


def test_a_plot_keeps_dollar_signs_in_a_name(command):
    assert command(f"{READ} --asset '$\\bad$' --plot chain.svg").status == 0
    assert "$\\bad$, quoted 2025-03-04" in Path("chain.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("quotes absent.csv", "no file absent.csv"),
        ("quotes export.csv", "--column bid=NAME"),
        ("quotes export.csv --column Geld", "FIELD=NAME"),
        (f"{READ} --date soon", "not a date"),
        (f"{READ} --plot chain.doc", "must end in"),
        (f"{READ} --max-megabytes 0.0001", "limit"),
        (f"{READ} --encoding klingon", "encoding"),
    ],
)
def test_a_mistake_has_status_2_and_a_message(command, line, message):
    status, out, err = command(line)
    assert (status, out) == (2, "")
    assert message in err
