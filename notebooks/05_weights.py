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
# The [equally weighted basket](03_baskets.ipynb) gains little from causality. Is that
# true of baskets in general, or would a differently weighted one gain more?
#
# Some gain about three times as much. Among the paper's hundred sets of weights, the best
# narrows the interval by <span data-value="best_gain">11.6%</span> on average, against
# <span data-value="equal_gain">3.9%</span> for equal weights. The winners put almost no weight on one
# stock's *second* price. This chapter shows why, and rebuilds Figures 3 to 5 of the paper
# (section 6.3.3).
#
# To run this chapter on its own, first `pip install "mcmot[all] @ git+URL"`, where `URL` is the
# address of the book's repository.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

import mcmot_lib as mc
from mcmot_lib.display.notebook import for_prose, show_figure, show_table
from mcmot_lib.display.plots import COLOURS, LABELS, use_style
from mcmot_lib.results import load_provenance, load_results, recheck
from mcmot_lib.simulated import simulated_market
from mcmot_lib.studies.weights import weight_tuples

use_style()

# %% tags=["parameters"]
DATE = "2025-10-20"  # any of mcmot_lib.simulated.simulated_dates()
X2_WEIGHTS = [0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.25]  # the weights to try, up to 0.5

# %% [markdown]
# ## The option
#
# With weights that are not negative and sum to one, the option pays
#
# $$
# \max\{w_1 X_1 + w_2 X_2 + w_3 Y_1 + w_4 Y_2 - K,\ 0\}. \tag{6.11}
# $$
#
# The marginals fix the basket's mean, so its price turns on how widely it is spread. Leave
# aside the drift of the forwards, and split each second price into the first price and a
# move, $\Delta X$ or $\Delta Y$. The moves are uncorrelated with the first prices, by the
# martingale condition. That leaves a plan three things to choose:
#
# 1. how the first prices $X_1$ and $Y_1$ depend on each other;
# 2. how the moves $\Delta X$ and $\Delta Y$ depend on each other;
# 3. how the *size* of each move depends on the first prices.
#
# Causality leaves the first two free. It limits only the third: a stock's move may depend
# on its own first price, but not on the other's. The second enters the basket's variance
# through the product $w_2 w_4$. So if either of those weights is small, a large source of
# doubt that causality cannot touch is gone, and what it can touch is a larger share of
# the rest.
#
# ## One simulated day
#
# We can test that. Keep a quarter on each first price, and shift weight from $X_2$ to
# $Y_2$. Each basket is struck at its own forward, so that only the weights change.

# %%
market = simulated_market(DATE)
forwards = np.array([marginal.mean for marginal in market.axes])


def at_the_money(w1, w2, w3, w4):
    weights = {"SIMX": [w1, w2], "SIMY": [w3, w4]}
    return mc.Basket(strike=forwards @ [w1, w2, w3, w4], weights=weights)


# %%
def widths(basket):
    return 100 * mc.compare(market, basket)["width"]


shifted = pd.DataFrame(
    {w: widths(at_the_money(0.25, w, 0.25, 0.5 - w)) for w in X2_WEIGHTS}
).T

# %% tags=["hide-input"]
saving = shifted["mot"] - shifted["mccormick"]
gain = saving / shifted["mot"]
figure, (top, bottom) = plt.subplots(2, figsize=(6, 4.8), sharex=True)
for method in shifted:
    top.plot(shifted[method], "o-", color=COLOURS[method], label=LABELS[method])
top.set(ylabel="Width (US cents)", ylim=0)
top.legend(loc="lower right")
bottom.plot(1 - gain, "o-", color=COLOURS["mccormick"])
bottom.set(xlabel="Weight on X₂ in the simulated basket", ylabel="Ratio (6.8)")
show_figure(
    figure,
    caption=f"The saving stays between {saving.min():.1f} and {saving.max():.1f} cents, "
    f"while the MOT width runs from {shifted['mot'].min():.0f} to "
    f"{shifted['mot'].max():.0f}. So the ratio is lowest where $X_2$ has least weight.",
    alt="Above, the MOT and McCormick widths rise together with the weight on X2, a "
    "small and steady gap apart. Below, their ratio rises towards 1.",
)

# %% [markdown]
# ## The paper's sweep
#
# The paper draws a hundred sets of weights and prices each on every day of GILD and GSK.
# All the baskets of a day share one strike, the mean of the forwards of $X_1$ and $Y_1$
# rounded down. We use the authors' seed and their
# [order of the weights](../book/differences.md). The results are stored, and
# `mcmot reproduce weights --out results` makes them afresh.

# %%
results = load_results("weights")
ratios = results.pivot(index="date", columns="case", values="ratio")
print(f"{len(ratios)} days, {len(ratios.columns)} sets of weights")


# %% tags=["hide-input"]
def histogram(values, marks, label, xlabel, ylabel):
    figure, ax = plt.subplots(figsize=(6, 3))
    sns.histplot(values, bins=25, color=COLOURS["mccormick"])
    ax.margins(y=0.25)
    style = {"color": COLOURS["paper"], "linestyle": "--"}
    ax.vlines(marks, 0, ax.get_ylim()[1] / 1.15, label=label, **style)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.legend(loc="upper left", borderaxespad=0.2)
    return figure


lowest = ratios.min()
show_figure(
    histogram(
        lowest,
        marks=[0.7, 0.9],
        label="The paper: about half lie between 0.7 and 0.9",
        xlabel="Lowest ratio (6.8) over the days",
        ylabel="Sets of weights",
    ),
    caption=f"**Figure 3.** Each set of weights on its best day. {(lowest < 0.9).sum()} "
    f"of the {len(lowest)} fall below 0.9, and {lowest.between(0.7, 0.9).sum()} lie "
    "between 0.7 and 0.9.",
    alt="A histogram with most of its mass from 0.55 to 0.9, and a tail down to 0.1.",
)

# %% tags=["hide-input"]
daily = ratios.min(axis="columns")
show_figure(
    histogram(
        daily,
        marks=[0.9],
        label="The paper: over 85% lie below 0.9",
        xlabel="Lowest ratio (6.8) over the weights",
        ylabel="Days",
    ),
    caption=f"**Figure 4.** Each day with its best weights. On {(daily < 0.9).mean():.1%} "
    f"of the {len(daily)} days some basket has a ratio below 0.9.",
    alt="A histogram that peaks between 0.8 and 0.9, with a long tail down to 0.1.",
)

# %% tags=["hide-input"]
means = ratios.mean()
show_figure(
    histogram(
        means,
        marks=[0.8840, 0.94, 0.98],
        label="The paper: best 0.8840, most from 0.94 to 0.98",
        xlabel="Mean ratio (6.8) over the days",
        ylabel="Sets of weights",
    ),
    caption=f"**Figure 5.** Each set of weights on average. The best has a mean ratio of "
    f"{means.min():.4f}, and {means.between(0.94, 0.98).sum()} lie between 0.94 and 0.98.",
    alt="A histogram that peaks near 0.965, with a few sets of weights down to 0.884.",
)

# %% tags=["remove-cell"]
# Numbers for the text.
against = load_provenance("weights")["against_the_authors"]
assert against["beyond_tolerance"] == against["solved_by_one_side_only"] == 0
assert round(means.min(), 4) == 0.8840
equal = load_results("basket").query("pair == 'GILD_GSK'")["ratio"].mean()
assert round((1 - means.min()) / (1 - equal)) == 3
for_prose(
    compared=f"{against['cases']:,}",
    tolerance=f"{against['tolerance']:.4f}",
    best_gain=f"{1 - means.min():.1%}",
    equal_gain=f"{1 - equal:.1%}",
)

# %% [markdown]
# Each of the paper's statements holds. In all <span data-value="compared">24,700</span> cases, each of our
# bounds is within <span data-value="tolerance">0.0001</span> dollars of the authors'. If their marginals are
# on your disk, the next cell solves the baskets of one day again.

# %% tags=["nbval-ignore-output"]
day = ratios.sample(random_state=0).index
print(recheck("weights", {"GILD_GSK": day}))

# %% [markdown]
# ## Which weights gain most
#
# The paper does not say which weights are the good ones. The simulated day suggests
# looking at the smaller of the two weights on the second date.

# %%
tuples = weight_tuples().assign(ratio=means)
tuples["smaller"] = tuples[["X2", "Y2"]].min(axis="columns")

# %% tags=["hide-input"]
on_gild = tuples["X2"] <= tuples["Y2"]
figure, ax = plt.subplots()
for chosen, marker, label in ((on_gild, "o", "GILD (X₂)"), (~on_gild, "^", "GSK (Y₂)")):
    ax.plot("smaller", "ratio", marker, data=tuples[chosen], alpha=0.8, label=label)
ax.axhline(equal, color="grey", linewidth=1, zorder=0)
ax.annotate(
    "Equal weights", (0.38, equal), (0, -13), textcoords="offset points", ha="right"
)
ax.set(xlabel="Smaller of the weights on X₂ and Y₂", ylabel="Mean ratio (6.8)")
ax.legend(title="The smaller weight is on", loc="lower right")
rank = tuples["ratio"].corr(tuples["smaller"], method="spearman")
show_figure(
    figure,
    caption="One point for each set of weights. The gain is largest when one stock has "
    f"almost no weight at the second date. The rank correlation is {rank:.2f}.",
    alt="A scatter plot in which the mean ratio rises from 0.88 to 0.98 as the smaller "
    "second-date weight grows from 0.04 to 0.37. The lowest points have it on GILD.",
)

# %% tags=["hide-input"]
headings = {"X1": "X₁", "X2": "X₂", "Y1": "Y₁", "Y2": "Y₂", "ratio": "Mean ratio"}
ranked = tuples.sort_values("ratio")[list(headings)].rename(columns=headings)
assert on_gild[ranked.index[:10]].all()
show_table(
    ranked.iloc[[0, 1, 2, -3, -2, -1]].reset_index(names="Set"),
    caption="The three best and the three worst sets of weights. X is GILD and Y is GSK.",
    decimals=2,
    formats={"Mean ratio": ".4f"},
    index=False,
)

# %% [markdown]
# The ten best all put little on GILD's second price. Such a basket is close to an option on
# GILD at $T_1$ and GSK at $T_2$. Under MOT, GSK can be calm or wild according to where
# GILD stands, whichever suits the bound. That is just what causality forbids.
#
# ## Low ratios are not always large savings
#
# GILD's price is far above GSK's, and the strike does not follow the weights. So a basket
# that leans on either stock is far from the money, where there is little doubt to remove.

# %%
results["width"] = 100 * (results["mot_max"] - results["mot_min"])
results["saving"] = results["width"] * (1 - results["ratio"])
bands = pd.cut(results["moneyness"], [0, 0.9, 0.97, 1.03, 1.1, np.inf])

# %% tags=["hide-input"]
by_band = results.groupby(bands).agg(
    **{
        "Baskets": ("ratio", "size"),
        "MOT width": ("width", "mean"),
        "Saving": ("saving", "mean"),
        "Mean ratio": ("ratio", "mean"),
        "Lowest ratio": ("ratio", "min"),
    }
)
by_band.index = ["under 0.90", "0.90–0.97", "0.97–1.03", "1.03–1.10", "over 1.10"]
show_table(
    by_band.reset_index(names="Forward / strike"),
    caption="The sweep by moneyness. Widths and savings are means, in US cents.",
    decimals=2,
    formats={"Mean ratio": ".3f"},
    index=False,
)

# %% tags=["remove-cell"]
# Numbers for the text.
halved = results[results["ratio"] < 0.5 - 1e-6]
assert by_band["Saving"].idxmax() == by_band["MOT width"].idxmax() == "0.97–1.03"
for_prose(n_halved=len(halved), halved_width=f"{halved['width'].median():.1f}")

# %% [markdown]
# The saving in money is largest at the money. The long tails of Figures 3 and 4 come from
# elsewhere: the <span data-value="n_halved">82</span> baskets whose interval is more than halved have a
# median MOT width of <span data-value="halved_width">0.6</span> cents. Read those ratios as facts about the
# far tails of the marginals, where the quotes say least.
#
# ## Exercises
#
# ### Exercise 1: the extremes
#
# On the simulated day, which gains more from causality: a basket of $X_2$ and $Y_2$, or a
# basket of $X_1$ and $Y_2$? Guess from the three choices above, and then compute.
#
# #### Solution
#
# The first is all about how the two moves depend on each other, which causality leaves
# free. In the second only one move counts, and what is in doubt is how it depends on the
# other stock's first price.

# %%
extremes = {
    "X₂ and Y₂": mc.compare(market, at_the_money(0, 0.5, 0, 0.5)),
    "X₁ and Y₂": mc.compare(market, at_the_money(0.5, 0, 0, 0.5)),
}
show_table(pd.concat(extremes), caption="Two simulated baskets, in USD.")

# %% [markdown]
# ### Exercise 2: a spread of moves
#
# The library allows weights of any sign. Price the option that pays
# $\max\{\Delta X - \Delta Y, 0\}$, and explain its ratio.
#
# #### Solution

# %%
spread = mc.compare(market, mc.Basket(0, {"SIMX": [-1, 1], "SIMY": [1, -1]}))
show_table(spread, caption="A simulated option on the spread of two moves, in USD.")

# %% [markdown]
# The ratio is close to 1. This option is a bet on how the two moves depend on each other,
# which is the second of the three choices, and causality leaves it free.
#
# ### Exercise 3: was the best set just lucky?
#
# The best of a hundred is flattered by chance. Choose the five best sets on the first
# half of the year, and see how they do on the second.
#
# #### Solution

# %%
middle = len(ratios) // 2
halves = pd.DataFrame(
    {"First half": ratios[:middle].mean(), "Second half": ratios[middle:].mean()}
)
chosen = halves.nsmallest(5, "First half")
assert (chosen["Second half"] < halves["Second half"].quantile(0.25)).all()
compared = pd.DataFrame({"The five": chosen.mean(), "All sets": halves.mean()}).T
show_table(compared, caption="Mean ratios on GILD and GSK.")

# %% [markdown]
# All five stay in the best quarter, so their gain comes from the weights and not from luck.
