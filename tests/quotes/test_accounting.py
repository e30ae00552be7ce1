"""No row vanishes, whatever the files and the options."""

from random import Random

import pytest

from mcmot_lib.calibration import calibrate
from mcmot_lib.errors import InputError
from mcmot_lib.quotes.reader import read_quotes
from tests.support.quotes import FAR, NEAR, TODAY, chain

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CHAIN = chain(strikes=[90, 95, 100, 105, 110])
OPTIONS = {"asset": ["ABC", "abc", "XYZ"], "date": [TODAY], "expiry": [NEAR], "kind": ["call"]}


def random_files(chance, folder):
    """Files that each leave out some columns, and may say in their names what those held."""
    paths, total = [], 0
    for number in range(chance.randint(1, 3)):
        asset, expiry = chance.choice(["ABC", "ABC", "XYZ"]), chance.choice([NEAR, FAR])
        table = CHAIN[CHAIN["maturity"] == expiry].astype(str)
        table = table.assign(asset=asset, date=chance.choice([TODAY, TODAY, "2025-02-28"]))
        for column in chance.sample(["strike", "bid", "ask", "type"], chance.randint(0, 2)):
            table.loc[chance.choice(table.index), column] = chance.choice(["", "-1", "?"])
        table = table.drop(
            columns=chance.sample(["asset", "date", "maturity"], chance.randint(0, 3))
        )
        name = chance.choice([f"{asset}-options-exp-{expiry}", f"{asset}_weekly_{expiry}", "data"])
        paths.append(folder / f"{name} ({number}).csv")
        cut_off = chance.choice(["", "", "1,2\n"])
        paths[-1].write_text(table.to_csv(index=False) + cut_off)
        total += len(table) + bool(cut_off)
    return paths, total


def test_every_row_is_read_or_counted_and_then_fitted_or_counted(tmp_path):
    chance, read, fitted = Random(0), 0, 0
    for _ in range(60):
        paths, total = random_files(chance, tmp_path)
        options = {
            k: chance.choice(values) for k, values in OPTIONS.items() if chance.random() < 0.5
        }
        try:
            quotes = read_quotes(paths, **options)
            assert len(quotes.table) + sum(rows.count for rows in quotes.set_aside) == total
            read += 1
            if fitted < 10:
                fit = calibrate(quotes, asset="ABC", date=TODAY)
                assert len(fit.quotes) + sum(fit.set_aside.values()) == total
                fitted += 1
        except InputError:
            continue
    assert (read >= 30, fitted) == (True, 10)
