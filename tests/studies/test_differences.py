"""The points of book/differences.md that only the authors' own files can confirm."""

import io

import numpy as np
import pandas as pd
import pytest

from mcmot_lib.studies.as_printed import BEST_TUPLE
from mcmot_lib.studies.record.agreement import authors_results
from mcmot_lib.studies.record.stored import load_results
from mcmot_lib.studies.record.tables import printed_table


def published_table(authors, pair):
    return pd.read_csv(io.BytesIO(authors.files.read(f"logs/{pair}_uncons/{pair}.csv")))


def forwards(authors, pair):
    return np.array([[m.mean for m in market.axes] for market in authors.markets(pair).values()])


@pytest.mark.parametrize("pair", ["GILD_GSK", "JPM_MS"])
def test_the_published_strike_is_the_floor_and_often_not_the_nearest_integer(authors, pair):
    strikes, mean = published_table(authors, pair)["strike"], forwards(authors, pair).mean(axis=1)
    assert (strikes == np.floor(mean)).all()
    assert (strikes != np.round(mean)).sum() > 100


@pytest.mark.parametrize("case", ["printed-order", "unrounded-strike"])
def test_the_sweep_as_printed_does_not_give_the_published_bounds(authors, case):
    theirs = authors_results("weights", authors.files).query(f"case == {BEST_TUPLE}")
    printed = load_results("as-printed").query("case == @case")
    assert np.abs(printed["mot_max"].to_numpy() - theirs["mot_max"]).max() > 0.1


def test_the_tuple_solved_as_printed_is_the_best_of_the_sweep():
    assert load_results("weights").groupby("case")["ratio"].mean().idxmin() == BEST_TUPLE


@pytest.mark.parametrize("pair", ["GILD_GSK", "JPM_MS"])
def test_the_forwards_differ_so_the_prices_themselves_are_no_martingale(authors, pair):
    x1, x2, y1, y2 = forwards(authors, pair).T
    assert (np.maximum(abs(x2 - x1), abs(y2 - y1)) > 1e-3).all()


@pytest.mark.parametrize(("number", "pair"), [(1, "GILD_GSK"), (2, "JPM_MS")])
def test_the_printed_rows_are_every_fortieth(authors, number, pair):
    assert list(printed_table(number).index) == list(published_table(authors, pair)["time0"][::40])


def test_the_best_published_basket_falls_short_of_20_per_cent(authors):
    assert published_table(authors, "GILD_GSK")["Ratios"].min() == pytest.approx(0.8235, abs=5e-5)


def test_the_first_day_passes_45_per_cent_only_by_rounding_error(authors):
    ratios = authors_results("digitals", authors.files).query("date == '2022-02-28'")["ratio"]
    assert (ratios < 1).mean() > 0.45
    assert (
        (ratios < 1 - 1e-6).mean() == (ratios < 1 - 1e-4).mean() == pytest.approx(0.443, abs=5e-4)
    )


def test_the_published_ratio_above_one_is_solver_error(authors):
    theirs = authors_results("weights", authors.files)
    worst = theirs.loc[theirs["ratio"].idxmax()]
    assert worst.ratio == pytest.approx(1.00065, abs=5e-6)
    assert worst.mot_max - worst.mot_min == pytest.approx(0.0276, abs=5e-5)
    assert worst.mccormick_max - worst.mot_max == pytest.approx(1.8e-5, abs=5e-7)

    ours = load_results("weights").set_index(["date", "case"]).loc[(worst.date, worst.case)]
    assert (ours.mot_max, ours.mccormick_max) == pytest.approx([worst.mot_max] * 2, abs=1e-8)
    assert ours.ratio <= 1 + 1e-6
