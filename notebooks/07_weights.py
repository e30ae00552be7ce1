# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
#     formats: ipynb,py:percent
#     notebook_metadata_filter: -jupytext.text_representation
#   kernelspec:
#     display_name: Python 3 (ipykernel)
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Baskets with other weights
#
# McCormick narrows the [equally weighted basket](05_baskets.ipynb) by <span data-value="equal_reduction">3.9%</span> on GILD and GSK,
# or <span data-value="equal_cents">1.9</span> cents. Would other weights narrow more?
#
# In percent, yes. The best of the paper's hundred sets of weights (section 6.3.3) has a reduction of
# <span data-value="best_reduction">11.6%</span>. But that option is far out of the money, so that is only
# <span data-value="best_cents">0.32</span> cents. No set's reduction exceeds <span data-value="most_cents">2.7</span> cents on average.
#
# To run or change this chapter, see [Run it yourself](../book/run.md).

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from tqdm import tqdm

import mcmot_lib as mc
from mcmot_lib.display.notebook import (
    as_in_book,
    check_parameters,
    for_prose,
    require,
    show_figure,
    show_table,
    watch_cells,
)
from mcmot_lib.display.paper import stored_study
from mcmot_lib.display.plots import COLOURS, LABELS, NEUTRAL, use_style
from mcmot_lib.display.solving import or_whole_year, solve_or_load, source_of
from mcmot_lib.files.dates import given_date
from mcmot_lib.pricing.sweep import basket_sweep
from mcmot_lib.simulated import simulated_market
from mcmot_lib.studies.weights import first_forward, weight_tuples

use_style()

# %% tags=["parameters"]
DATE = "2025-10-20"  # the simulated day: any of mcmot_lib.simulated.simulated_dates()
X2_WEIGHTS = [0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.25]  # to try on that day, up to 0.5
DAYS = ["2022-02-28", "2022-08-26", "2023-02-17"]  # of GILD and GSK, to solve here
WHOLE_YEAR = False  # True solves all 247 days, in about a quarter of an hour

# %% tags=["remove-cell"]
check_parameters(DATE, X2_WEIGHTS, DAYS, WHOLE_YEAR, stamp="4533e99c")
watch_cells(
    "fbc0252391581a2d3330c1dd3dcd819cd5d19befedb6d8b783e746c58881fa7e221f423ccc7bf2c4bd848002573fac97152998"
)
require(
    np.ndim(X2_WEIGHTS) == 1
    and len(X2_WEIGHTS)
    and all(
        isinstance(w, int | float | np.number) and 0 <= w <= 0.5 for w in X2_WEIGHTS
    ),
    "X2_WEIGHTS must be a list of at least one weight, each from 0 to 0.5.",
)
require(np.ndim(DAYS) == 1 and len(DAYS), "DAYS must be a list of at least one day.")
require(WHOLE_YEAR in (True, False), "WHOLE_YEAR must be True or False.")
DAYS = sorted({given_date(day).isoformat() for day in DAYS})

# %% [markdown]
# ## The option
#
# Give the four prices weights that sum to one, none of them negative. The call on that basket pays
#
# $$
# (w_1 X_1 + w_2 X_2 + w_3 Y_1 + w_4 Y_2 - K)^+. \tag{6.11}
# $$
#
# Write each second price as the first price plus a move, $\Delta X$ or $\Delta Y$. A plan chooses
# three things:
#
# 1. how the first prices depend on each other;
# 2. how the two moves depend on each other;
# 3. how the size of each move depends on the first prices.
#
# Causality restricts only the third. A stock's move may depend on its own first price, but not on
# the other's.
#
# A call is usually dearer when its basket has more variance. The second choice adds $2\, w_2 w_4
# \operatorname{Cov}(\Delta X, \Delta Y)$ to the basket's
# variance. If $w_2$ or $w_4$ is small, that choice hardly matters, and MOT's range is narrower.
#
# The same reduction in cents would then be a larger one in percent.
#
# ## One simulated day
#
# To test that, keep a quarter on each first price, and shift weight from $X_2$ to $Y_2$. We strike
# each basket at its own forward.

# %%
market = simulated_market(DATE)
forwards = np.array([marginal.mean for marginal in market.axes])


def at_the_money(w1, w2, w3, w4):
    weights = {"SIMX": [w1, w2], "SIMY": [w3, w4]}
    return mc.Basket(strike=forwards @ [w1, w2, w3, w4], weights=weights)


baskets = {w: at_the_money(0.25, w, 0.25, 0.5 - w) for w in sorted(X2_WEIGHTS)}
widths = {w: mc.compare(market, basket)["width"] for w, basket in baskets.items()}

# %% tags=["hide-input"]
cents = 100 * pd.DataFrame(widths).T
reduction = cents["mot"] - cents["mccormick"]
figure, (top, bottom) = plt.subplots(2, figsize=(6, 4.8), sharex=True)
for method in cents:
    top.plot(cents[method], "o-", color=COLOURS[method], label=LABELS[method])
top.set(ylabel="Width (US cents)", ylim=0)
top.legend(loc="lower right")
bottom.plot(1 - reduction / cents["mot"], "o-", color=COLOURS["mccormick"])
bottom.set(xlabel="Weight on X₂ in the simulated basket", ylabel="Ratio")
show_figure(
    figure,
    caption=f"On the simulated day, the reduction is from {reduction.min():z.1f} to "
    f"{reduction.max():z.1f} cents, and MOT's width from {cents['mot'].min():.0f} to "
    f"{cents['mot'].max():.0f}.",
    finding="So the [ratio (6.8)](01_toy.ipynb#equation-6-8) is lowest where $X_2$ "
    "has little weight.",
    alt="Above, the MOT and McCormick widths rise together with the weight on X2, a "
    "small and steady gap apart. Below, their ratio rises towards 1.",
)

# %% [markdown]
# ## The paper's figures
#
# The paper draws a hundred sets of weights. For each, the authors draw four whole numbers from 1 to 10,
# and divide by their sum. We use their seed. Their code gives the four numbers to $X_1$, $Y_1$, $X_2$
# and $Y_2$, [in that order](../book/differences.md).

# %%
draws = np.random.RandomState(12345).randint(1, 11, size=(100, 4))
weight_sets = pd.DataFrame(draws, columns=["X1", "Y1", "X2", "Y2"])
weight_sets = weight_sets.div(weight_sets.sum(axis="columns"), axis="index")

# %% [markdown]
# All the baskets of one day share a strike: the average of the two first forwards, rounded down.
#
# `basket_sweep` prices many baskets on one market. It starts each program from an earlier one's
# solution, which is far faster than starting afresh.


# %%
def sweep(market, weight_sets):
    x, y = market.assets
    x1, x2, y1, y2 = (marginal.mean for marginal in market.axes)  # The forwards.
    strike = np.floor((x1 + y1) / 2)
    baskets = [
        mc.Basket(strike, weights={x: [w.X1, w.X2], y: [w.Y1, w.Y2]})
        for w in weight_sets.itertuples()
    ]
    mot_min, mot_max, mccormick_min, mccormick_max = basket_sweep(market, baskets).T

    width = mot_max - mot_min
    reduction = width - (mccormick_max - mccormick_min)
    ratio = np.where(width > 1e-5, 1 - reduction / np.maximum(width, 1e-5), 1.0)
    forward = weight_sets[["X1", "X2", "Y1", "Y2"]] @ [x1, x2, y1, y2]
    return pd.DataFrame(
        {
            "Set": weight_sets.index,
            "Moneyness": (forward / strike).round(4),
            "MOT Min": mot_min,
            "MOT Max": mot_max,
            "Ratio": ratio,
        }
    )


on_x = weight_sets["X1"] + weight_sets["X2"]
balanced = weight_sets[on_x.between(0.49, 0.51)].head(3)  # These are near the money.
simulated = sweep(market, balanced)
show_table(simulated, caption="Three sets, on the simulated day.", index=False)

# %% [markdown]
# The paper prices every set on every day of GILD (X) and GSK (Y). That is nearly 100,000 programs, so
# we solve three days here. Set `WHOLE_YEAR = True` to solve them all.


# %%
def sweep_days():
    markets = mc.authors_markets("GILD/GSK")
    days = list(markets) if WHOLE_YEAR else DAYS
    tables = []
    for day in tqdm(days, disable=not WHOLE_YEAR):
        require(day in markets, f"{day} is not among the authors' days of GILD/GSK.")
        tables.append(sweep(markets[day], weight_sets).assign(Day=day))
    return pd.concat(tables, ignore_index=True)


solved = solve_or_load("weights_days", sweep_days)

# %% tags=["hide-input"]
by_day = solved.groupby("Day")["Ratio"].agg(["max", "mean", "min"]).head(10)
show_table(
    by_day.set_axis(["Ratios Max", "Ratios Mean", "Ratios Min"], axis="columns"),
    caption=f"The ratio over the {len(weight_sets)} sets of weights. {source_of(solved)}",
)

# %% [markdown]
# For the figures, `or_whole_year` checks those days against our stored results for the year, and then
# gives us the year. If you have changed the code or the days, it gives back only what you solved.

# %%
names = {"$T_0$": "Day", "case": "Set", "moneyness": "Moneyness"}
stored = stored_study("weights").rename(columns=names)
results = or_whole_year(solved, stored, ["Day", "Set"])
ratios = results.pivot(index="Day", columns="Set", values="Ratio")
print(f"{len(ratios)} days, {len(ratios.columns)} sets of weights")


# %% tags=["hide-input"]
def histogram(values, marks, xlabel, ylabel):
    figure, ax = plt.subplots(figsize=(6, 2.7))
    sns.histplot(values.round(9), bins=25, color=COLOURS["mccormick"])
    for mark in marks:
        ax.axvline(mark, color=NEUTRAL[0], linestyle="--")
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.locator_params(axis="y", integer=True)
    return figure


lowest = ratios.min()
daily = ratios.min(axis="columns")
means = ratios.mean()
show_figure(
    histogram(lowest, [0.7, 0.9], "Lowest ratio over the days", "Sets of weights"),
    caption=f"**Figure 3.** Each set on its best day. {(lowest < 0.9).sum()} of the "
    f"{len(lowest)} fall below 0.9, and {lowest.between(0.7, 0.9).sum()} lie between the "
    f"dashed lines. {source_of(results)}",
    alt="A histogram with most of its mass from 0.55 to 0.9, and a tail down to 0.1.",
)
show_figure(
    histogram(daily, [0.9], "Lowest ratio over the weights", "Days"),
    caption=f"**Figure 4.** Each day with its best set. On {(daily < 0.9).sum()} of the "
    f"{len(daily)} days, some ratio is below 0.9. {source_of(results)}",
    alt="A histogram that peaks between 0.8 and 0.9, with a long tail down to 0.1.",
)
show_figure(
    histogram(means, [0.94, 0.98], "Mean ratio over the days", "Sets of weights"),
    caption=f"**Figure 5.** Each set on average. {means.between(0.94, 0.98).sum()} lie "
    f"between the dashed lines, and the lowest is {means.min():.4f}. "
    f"{source_of(results)}",
    alt="A histogram that peaks near 0.965, with a few sets of weights down to 0.884.",
)

# %% [markdown]
# The dashed lines mark the ranges that the paper quotes, and its counts
# [hold](../book/scorecard.md).
#
# ## Which weights have low ratios
#
# The simulated day suggests that we look at the smaller of $w_2$ and $w_4$.

# %% tags=["hide-input"]
width = 100 * (results["MOT Max"] - results["MOT Min"])
measures = pd.DataFrame(
    {
        "ratio": results["Ratio"],
        "width": width,
        "reduction": width * (1 - results["Ratio"]),
        "moneyness": results["Moneyness"],
    }
)
sets = weight_sets.join(measures.groupby(results["Set"]).mean())
sets["smaller"] = sets[["X2", "Y2"]].min(axis="columns")

on_gild = sets["X2"] <= sets["Y2"]
figure, ax = plt.subplots()
for chosen, marker, label in ((on_gild, "o", "GILD (X₂)"), (~on_gild, "^", "GSK (Y₂)")):
    ax.plot("smaller", "ratio", marker, data=sets[chosen], alpha=0.8, label=label)
ax.set(xlabel="Smaller of the weights on X₂ and Y₂", ylabel="Mean ratio")
ax.legend(title="The smaller weight is on", loc="lower right")
rank = sets.corr("spearman")["smaller"]
show_figure(
    figure,
    caption="One point for each set. The smaller weight has a rank correlation of "
    f"{rank['ratio']:.2f} with the ratio, and of {rank['reduction']:.2f} "
    f"with the reduction in cents. {source_of(results)}",
    alt="A scatter plot in which the mean ratio rises from 0.88 to 0.98 as the smaller "
    "second-date weight grows from 0.04 to 0.37. The lowest points have it on GILD.",
)

# %% [markdown]
# ## A low ratio is not a large reduction
#
# Recall that one strike serves all the baskets of a day, and GILD costs far more than GSK. So a basket that leans on GSK is far out of the money, and one that
# leans on GILD is far in it. Either way, its range is narrow to begin with.

# %% tags=["hide-input"]
best = sets.loc[sets["ratio"].idxmin()]
richest = sets.loc[sets["reduction"].idxmax()]
figure, ax = plt.subplots()
ax.plot("moneyness", "reduction", "o", data=sets, color=COLOURS["mccormick"], alpha=0.8)
ax.plot(best["moneyness"], best["reduction"], "o", color=NEUTRAL[0])
ax.annotate(
    f"Lowest ratio,\n{best['ratio']:.4f}",
    (best["moneyness"], best["reduction"]),
    (best["moneyness"] - 0.03, 1.3),
    ha="center",
    arrowprops={"arrowstyle": "->", "shrinkB": 5},
)
ax.set(xlabel="Basket's forward / strike", ylabel="Reduction (US cents)", ylim=0)
show_figure(
    figure,
    caption=f"Each set's means over the days. {source_of(results)}",
    finding="The reduction in money peaks at the money.",
    alt="A scatter plot shaped like a tent, highest where the forward equals the strike. "
    "The set with the lowest ratio is near the bottom of its left side.",
)

# %% tags=["remove-cell"]
# Checks, and numbers for the text.
if as_in_book():
    prices = ["X1", "X2", "Y1", "Y2"]
    assert np.allclose(weight_sets[prices], weight_tuples()), (
        "The study has these sets."
    )
    studys_strike = np.floor(first_forward(market))
    moneyness = weight_tuples().loc[balanced.index] @ forwards / studys_strike
    same_strike = np.allclose(moneyness.round(4), simulated["Moneyness"])
    assert same_strike, "The study has this strike."
    assert round(best["ratio"], 4) == 0.8840, "The best mean ratio is the paper's."
    assert best["moneyness"] < 0.9, "The best set is far out of the money."
    assert abs(richest["moneyness"] - 1) < 0.03, "The reduction peaks at the money."
    assert best[prices].idxmax() == "Y1", "The best set leans on GSK."
    counts_hold = [
        (lowest < 0.9).mean() > 0.5,
        abs(lowest.between(0.7, 0.9).mean() - 0.5) <= 0.05,
        (daily < 0.9).mean() > 0.85,
        means.between(0.94, 0.98).mean() > 0.5,
    ]
    assert all(counts_hold), "The paper's counts hold."
    equal = stored_study("basket").query("Assets == 'GILD/GSK'")
    equal_cents = 100 * (equal["MOT Max"] - equal["MOT Min"]) * (1 - equal["Ratio"])
    halved = measures[measures["ratio"] < 0.5 - 1e-6]
    for_prose(
        equal_reduction=f"{1 - equal['Ratio'].mean():.1%}",
        equal_cents=f"{equal_cents.mean():.1f}",
        best_reduction=f"{1 - best['ratio']:.1%}",
        best_cents=f"{best['reduction']:.2f}",
        best_width=f"{best['width']:.1f}",
        best_weights=", ".join(f"{weight:.2f}" for weight in best[prices]),
        richer=(sets["reduction"] > best["reduction"]).sum(),
        most_cents=f"{richest['reduction']:.1f}",
        n_cases=f"{len(results):,}",
        n_halved=len(halved),
        halved_width=f"{halved['width'].median():.1f}",
    )

# %% [markdown]
# The set with the lowest ratio is (<span data-value="best_weights">0.22, 0.06, 0.39, 0.33</span>), so it leans on GSK. Its MOT
# range is only <span data-value="best_width">2.6</span> cents wide. In money, <span data-value="richer">88</span> of the
# other sets narrow more.
#
# The long tails of Figures 3 and 4 are similar. McCormick more than halves
# <span data-value="n_halved">82</span> of the <span data-value="n_cases">24,700</span> ranges, but their median MOT width is
# <span data-value="halved_width">0.6</span> cents.
#
# ## Exercises
#
# ### Exercise 1: the extremes
#
# On the simulated day, which narrows more: a basket of $X_2$ and $Y_2$, or a basket of $X_1$ and
# $Y_2$? Predict it from the three choices above.
#
# #### Solution

# %%
extremes = {
    "X₂, Y₂": mc.compare(market, at_the_money(0, 0.5, 0, 0.5)),
    "X₁, Y₂": mc.compare(market, at_the_money(0.5, 0, 0, 0.5)),
}
show_table(pd.concat(extremes), caption="Two simulated options, in USD.", decimals=3)

# %% [markdown]
# The second. It turns on how Y's move depends on X's first price, which causality restricts.
#
# The first does not narrow here, but that is no rule. The third choice also shapes the joint law of
# $X_2$ and $Y_2$, and [a digital on those two prices](08_digitals.ipynb#exercise-3-the-second-date-only)
# can narrow a lot.
#
# ### Exercise 2: an option on two moves
#
# Weights may be negative in the library. Which of the three choices does the option
# $(\Delta X - \Delta Y)^+$ bet on? Predict its ratio.
#
# #### Solution

# %%
moves = mc.compare(market, mc.Basket(0, {"SIMX": [-1, 1], "SIMY": [1, -1]}))
show_table(moves, caption="A simulated option on two moves, in USD.")

# %% [markdown]
# The option is mainly a bet on the second choice, which causality leaves free. So its ratio is
# close to 1.

# %% tags=["remove-cell"]
# Checks of the solutions, and of what the text says about the simulated day.
if as_in_book():
    late, crossed = (table.ratio["mccormick"] for table in extremes.values())
    assert np.isclose(late, 1), "The basket on the second date does not narrow here."
    assert crossed < 0.99, "The basket of X1 and Y2 narrows."
    assert moves.ratio["mccormick"] > 0.99, "The option on two moves hardly narrows."
    narrowest = (reduction / cents["mot"]).idxmax()
    assert narrowest < np.median(X2_WEIGHTS), "The ratio is lowest at little weight."
