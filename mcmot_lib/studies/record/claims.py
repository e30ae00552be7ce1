"""Our value for each figure in the paper's running text, keyed as in ``data/paper/text.csv``."""

import numpy as np
import pandas as pd

from mcmot_lib.examples import toy_market, toy_payoff
from mcmot_lib.pricing import Pricer
from mcmot_lib.studies.record.stored import DATA, load_results
from mcmot_lib.studies.small_digitals import EVENTS, price_small, small_paths
from mcmot_lib.studies.sources.markets import GILD_GSK, JPM_MS
from mcmot_lib.studies.study import NO_CHANGE, POINT, improves

Values = dict[str, float | str]


def printed_claims() -> pd.DataFrame:
    """The figures as the paper prints them."""
    return pd.read_csv(DATA / "paper" / "text.csv", dtype=str, index_col="key")


def our_values() -> Values:
    """The small examples are solved now, and the rest comes from the stored results."""
    return _toy() | _baskets() | _zeta() | _weights() | _small_digitals() | _digitals()


def same_day_changes(setting: str) -> "pd.Series[float]":
    """How Table 3's ratio changes when "zeta" or "weeks" rises, and all else is kept."""
    solved = load_results("zeta").dropna(subset="ratio")
    solved[["zeta", "weeks"]] = solved["case"].str.split("_", expand=True).astype(float)
    pairs = solved.merge(solved, on=["date", "weeks" if setting == "zeta" else "zeta"])
    return (pairs["ratio_y"] - pairs["ratio_x"])[pairs[f"{setting}_y"] > pairs[f"{setting}_x"]]


def _toy() -> Values:
    pricer = Pricer(toy_market())
    values: Values = {}
    for method in ("mot", "mccormick", "bicausal"):
        bounds = pricer.bounds(toy_payoff, method)
        values |= {f"toy_{method}_min": bounds.lower, f"toy_{method}_max": bounds.upper}
    return values


def _baskets() -> Values:
    baskets = load_results("basket")
    gild, jpm = (baskets[baskets["pair"] == pair] for pair in (GILD_GSK, JPM_MS))
    return {
        "first_date": gild["date"].min(),
        "last_date": gild["date"].max(),
        "gild_mean_ratio": gild["ratio"].mean(),
        "gild_mean_reduction": 1 - gild["ratio"].mean(),
        "gild_best_reduction": 1 - gild["ratio"].min(),
        "jpm_mean_reduction": 1 - jpm["ratio"].mean(),
        "typical_paths": gild["paths"].median(),
    }


def _zeta() -> Values:
    solved = load_results("zeta").dropna(subset="ratio")
    quoted = printed_claims()["printed"].filter(regex=r"eckstein_\d").astype(float)
    one, four = (quoted[f"eckstein_{n}_max"] - quoted[f"eckstein_{n}_min"] for n in (1, 4))
    return {
        "floored_share": (solved["floored"] / solved["paths"]).max(),
        "zeta_mean_reduction": 1 - solved.groupby("case")["ratio"].mean().mean(),
        "zeta_best_ratio": solved["ratio"].min(),
        "zeta_best_reduction": 1 - solved["ratio"].min(),
        "eckstein_ratio": four / one,
        "larger_zeta": (same_day_changes("zeta") < -NO_CHANGE).mean(),
        "shorter_t2": (same_day_changes("weeks") > NO_CHANGE).mean(),
    }


def _weights() -> Values:
    ratios = load_results("weights").pivot(index="date", columns="case", values="ratio")
    return {
        "sweep_dates": len(ratios.index),
        "sweep_weights": len(ratios.columns),
        "weights_below_90": (ratios.min() < 0.9).mean(),
        "weights_70_to_90": ratios.min().between(0.7, 0.9).mean(),
        "dates_below_90": (ratios.min(axis="columns") < 0.9).mean(),
        "weights_94_to_98": ratios.mean().between(0.94, 0.98).mean(),
        "best_weights": ratios.mean().min(),
    }


def _small_digitals() -> Values:
    paths, events = price_small(small_paths()), price_small(EVENTS)
    relaxed, attained = (paths.filter(like=name).to_numpy() for name in ("mccormick", "bicausal"))
    return {
        "small_cases": len(paths),
        "small_improved": improves(paths["ratio"]).sum(),
        "small_best_ratio": paths["ratio"].min(),
        "small_best_reduction": 1 - paths["ratio"].min(),
        "small_mean_ratio": paths["ratio"].mean(),
        "small_worst_improved": paths["ratio"][improves(paths["ratio"])].max(),
        "small_bicausal": (np.abs(relaxed - attained).max(axis=1) < POINT).sum(),
        **{
            f"table_{number}_{bound}": value
            for bound in ("bicausal_min", "bicausal_max")
            for number, value in zip((4, 5), events[bound], strict=True)
        },
    }


def _digitals() -> Values:
    digitals = load_results("digitals")
    improved = improves(digitals["ratio"])
    by_date = improved.groupby(digitals["date"]).mean()
    return {
        "not_improved": 1 - improved.mean(),
        "draws": load_results("random-digitals").groupby("pair").size().min(),
        **{f"improved_{date}": share for date, share in by_date.items()},
    }
