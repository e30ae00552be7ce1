import gzip
import io
import zipfile
from datetime import date

import openpyxl
import pandas as pd
import pytest

from mcmot_lib import InputError
from mcmot_lib.files.dialect import Dialect
from mcmot_lib.files.reading import read_table

NAMES = ["name", "day", "price"]
PLAIN = "name,day,price\nNestlé,2024-01-31,1234.5\nABB,2024-02-01,0.125\n"
ROWS = [("Nestlé", date(2024, 1, 31), 1234.5), ("ABB", date(2024, 2, 1), 0.125)]


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.csv", text)
    return data.getvalue()


def workbook():
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Prices")
    for row in [["Closing prices"], [], [None, *NAMES], *([None, *row] for row in ROWS)]:
        sheet.append(row)
    book.save(data)
    return data.getvalue()


SAVED = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": PLAIN.encode("utf-16-le"),
    "decomposed accents": PLAIN.replace("é", "e\u0301"),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "capitals and spaces": PLAIN.replace("name,day,price", "NAME ,Day ,Price").replace(",", ", "),
    "trailing separators": PLAIN.replace("5\n", "5,\n") + ",,,\n",
    "title, gaps and footer": "Prices, 2024\n\n" + PLAIN.replace("5\n", "5\n\n") + "At 16:00\n",
    "units and totals": PLAIN.replace("price\n", "price\n,date,CHF\n") + "Total,,1234.625\n",
    "repeated header": PLAIN.replace("ABB", "name,day,price\nABB"),
    "German": "sep=;\nname;day;price\nNestlé;31.01.2024;1.234,5\nABB;01.02.2024;0,125\n",
    "American": 'name,day,price\nNestlé,1/31/2024,"$1,234.50"\nABB,2/1/2024,12.5%\n',
    "British": "name,day,price\nNestlé,31/01/2024,1234.5\nABB,01/02/2024,0.125\n",
    "gzip": gzip.compress(PLAIN.encode(), mtime=0),
    "zip": zipped(prices=PLAIN),
    "xlsx": workbook(),
}  # fmt: skip


def rows_of(source, **options):
    table = read_table(source, NAMES, Dialect(**options))
    name, day, price = map(table.require, NAMES)
    return list(zip(table.text(name), table.dates(day).tolist(), table.numbers(price), strict=True))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return rows_of(path, **options)

    return read


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(read, form):
    assert read(SAVED[form]) == ROWS


def test_a_dataframe_reads_like_a_file_and_its_index_counts_as_a_column():
    frame = pd.DataFrame(ROWS, columns=NAMES).astype({"day": "datetime64[s]"})
    assert rows_of(frame.set_index("day")) == ROWS


def test_a_code_page_is_guessed_with_a_warning_or_can_be_named(read):
    with pytest.warns(UserWarning, match="Windows-1252.*--encoding"):
        assert read(PLAIN.encode("cp1252")) == ROWS
    russian = PLAIN.replace("Nestlé", "Сбер").encode("cp1251")
    assert read(russian, encoding="cp1251")[0][0] == "Сбер"


def test_an_ambiguous_date_stops_the_reading_until_the_order_is_given(read):
    text = "name,day,price\nABB,01/02/2024,1\n"
    with pytest.raises(InputError, match=r"line 2: day '01/02/2024'.*--day-first"):
        read(text)
    assert read(text, day_first=True)[0][1] == date(2024, 2, 1)
    assert read(text, day_first=False)[0][1] == date(2024, 1, 2)


def test_an_ambiguous_number_stops_the_reading_until_the_mark_is_given(read):
    text = "name;day;price\nABB;2024-02-01;1.234\n"
    with pytest.raises(InputError, match=r"line 2: price '1.234'.*--decimal"):
        read(text)
    assert read(text, decimal=".")[0][2] == 1.234
    assert read(text, decimal=",")[0][2] == 1234
    assert read(text + "ABB;2024-02-02;0,5\n")[0][2] == 1234


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("name,day,price\n", "no rows of data"),
        ("ABB,2024-02-01,1\n", "no header.*ABB, 2024-02-01, 1"),
        ("name,day\nABB,2024-02-01\n", "no column 'price'"),
        (PLAIN.replace("1234.5", "1,234.5"), "line 2 does not have the 3 fields"),
        (PLAIN + "UBS,2024-02\n", "line 4 does not have the 3 fields"),
        (PLAIN.replace("1234.5", '"1234.5'), "line 2.*quotation mark"),
        (PLAIN + "price,day,name\n3,2024-02-02,7\n", "line 4 starts a second table"),
        ("name,day,price,Price\nABB,2024-02-01,1,2\n", "two columns called 'price'"),
        ("<!DOCTYPE html><p>Please log in", "web page"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Excel workbook"),
        (SAVED["gzip"][:30], "cannot be unpacked"),
        (SAVED["xlsx"][:900], "cannot be unpacked"),
        (PLAIN.encode("utf-16")[:-1], "cut off"),
        (zipped(a=PLAIN, b=PLAIN), "Expected one table"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_broken_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "pack", [str.encode, lambda t: gzip.compress(t.encode()), lambda t: zipped(a=t)]
)
def test_the_size_limit_applies_after_unpacking(read, pack):
    with pytest.raises(InputError, match=r"limit is 0.1 MB.*--max-megabytes"):
        read(pack(PLAIN + "\n" * 200_000), max_megabytes=0.1)


def test_a_missing_file_and_a_folder_are_bad_input(tmp_path):
    with pytest.raises(InputError, match="There is no file"):
        rows_of(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="Cannot read"):
        rows_of(tmp_path)


@pytest.mark.parametrize(
    "options",
    [{"encoding": "klingon"}, {"encoding": "hex"}, {"decimal": ";"}, {"max_megabytes": 0}],
)
def test_a_dialect_that_makes_no_sense_is_refused(options):
    with pytest.raises(InputError):
        Dialect(**options)
