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
# # The bicausal price
#
# McCormick narrows the basket's interval by a few per cent. Is that because causality is a weak
# assumption, or because the envelopes throw most of it away?
#
# Some of each. On GILD and GSK, causality itself removes between <span data-value="least_gain">5.4%</span> and
# <span data-value="most_gain">6.2%</span> of the MOT interval on average, and McCormick removes
# <span data-value="mccormick_gain">3.9%</span>. So the paper's linear program captures
# <span data-value="least_captured">63%</span> to <span data-value="most_captured">73%</span> of what there is.
#
# The paper leaves this open, since the bicausal problem of its sections 3.2 and 4 is not convex.
# We do not solve that problem either. We trap its answer between two numbers that are close. This
# chapter assumes [the toy example](01_toy.ipynb).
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
from mcmot_lib.display.plots import COLOURS, LABELS, interval_plot, use_style
from mcmot_lib.examples import (
    three_date_market,
    three_date_payoff,
    toy_market,
    toy_payoff,
)
from mcmot_lib.plans.checks import causality_gap
from mcmot_lib.results import load_results, recheck
from mcmot_lib.simulated import simulated_market
from mcmot_lib.studies.basket import equal_basket

use_style()

# %% tags=["parameters"]
DATE = "2025-10-20"  # any of mcmot_lib.simulated.simulated_dates()
WEEKS = 4  # from the first maturity to the second: 1 to 4

# %% [markdown]
# ## The problem
#
# Let $i, j, k, l$ number the atoms of $X_1, X_2, Y_1, Y_2$, and let $r(i, k)$ be the mass of a
# node. A plan is bicausal when each stock moves by a martingale *kernel* that looks only at its
# own price:
#
# $$
# \begin{aligned}
# \pi(i, j, k) &= r(i, k)\, P(j \mid i), \\
# \pi(i, k, l) &= r(i, k)\, Q(l \mid k).
# \end{aligned}
# \tag{4.1}
# $$
#
# The bicausal bounds (3.5) are the lowest and highest price over such plans. Take the lower one.
# Any *relaxation* of (4.1) gives a number that is too low, and any *one bicausal plan* gives a
# number that is too high. The true bound lies between.
#
# ## From outside
#
# ### The paper's other relaxation
#
# Section 4 writes the plan as a vector $z$, so that (4.1) is linear in the matrix $Z = z z^\top$.
# The semidefinite relaxation (4.5) asks only that $Z - z z^\top$ be positive semidefinite, and
# (4.6) is its dual. The paper does not solve either. The library solves both, for small markets.

# %%
toy = toy_market()
sdp = mc.price_bounds(toy, toy_payoff, "sdp")
print(f"(4.5): [{sdp.lower:.3f}, {sdp.upper:.3f}]")
print(f"(4.6): [{sdp.dual.lower:.3f}, {sdp.dual.upper:.3f}]")

# %% [markdown]
# These are the MOT bounds. Nothing caps the entries of $Z$, so here it has room to satisfy (4.1)
# even at MOT's optimum. What a relaxation needs is more facts about the products.
#
# ### Multiply the constraints
#
# The envelopes know only the range of each factor. But we know much more: $r$ has the marginals
# $\mu_1$ and $\nu_1$, and $P$ sums to one, is a martingale, and carries $\mu_1$ to $\mu_2$. A true
# equation stays true when it is multiplied by a variable. So give a name to *every* product,
#
# $$
# W(i, k, h, j) = r(i, k)\, P(j \mid h),
# $$
#
# also for $h \ne i$. Multiplying the equations on $P$ by $r(i, k)$ gives
#
# $$
# \begin{aligned}
# \textstyle\sum_j W &= r(i, k), \\
# \textstyle\sum_j (x_j - x_h)\, W &= 0, \\
# \textstyle\sum_h \mu_1(h)\, W &= \mu_2(j)\, r(i, k),
# \end{aligned}
# $$
#
# and multiplying those on $r$ by $P(j \mid h)$ gives
#
# $$
# \begin{aligned}
# \textstyle\sum_k W &= \mu_1(i)\, P(j \mid h), \\
# \textstyle\sum_i W &= \nu_1(k)\, P(j \mid h).
# \end{aligned}
# $$
#
# All five are linear in $W$. Keep them and $W \ge 0$, set $\pi(i, j, k) = W(i, k, i, j)$, forget
# that $W$ is a product, and do the same for $Q$. This is the *reformulation-linearisation
# technique*, or RLT. It implies the envelopes, so it is at least as tight as McCormick.

# %%
methods = ["mot", "sdp", "mccormick", "rlt"]
outer = mc.compare(toy, toy_payoff, methods)

# %% tags=["hide-input"]
show_figure(
    interval_plot({m: (row.lower, row.upper) for m, row in outer.iterrows()}),
    caption="Four relaxations of the toy. RLT reaches the paper's bicausal bound, 21.64.",
    alt="Four bars with the same right end. MOT and SDP are equally long, McCormick is "
    "shorter, and RLT is a little shorter still.",
)

# %% [markdown]
# ## From inside
#
# If $r$ is held still, (4.1) is linear in the kernels. If the kernels are held still, it is linear
# in $r$. So start from the relaxation's optimum, and solve these two linear programs in turn. Each
# solution is a bicausal plan, and none is dearer than the last.
#
# This can stop at a minimum that is only local, so the library starts from several places.
# `method="bicausal"` does all of this, and returns both sides.

# %%
bounds = mc.price_bounds(toy, toy_payoff, "bicausal")
bounds

# %% [markdown]
# On the toy the two sides meet, which proves the answer. You need not take the plan on trust.

# %%
plan = bounds.plan("lower")
assert causality_gap(toy, plan) < 1e-7
print(f"A bicausal plan with the price {(plan * toy.evaluate(toy_payoff)).sum():.6f}")

# %% [markdown]
# On a market of realistic size, a sliver is left. Here is the basket on a simulated day.

# %%
market = simulated_market(DATE, WEEKS)
basket = equal_basket(market)
relaxed = mc.compare(market, basket)
bracket = mc.price_bounds(market, basket, "bicausal")

# %% tags=["hide-input"]
ends = relaxed[["lower", "upper"]].rename(index=LABELS).rename_axis(None)
ends.loc["Bicausal, proved"] = bracket.lower, bracket.upper
ends.loc["Bicausal, attained"] = bracket.attained
ends["ratio"] = (ends["upper"] - ends["lower"]) / relaxed.width["mot"]
show_table(
    ends,
    caption="The simulated basket, in USD. The true bicausal bounds lie between the last "
    "two rows.",
    decimals=3,
)

# %% [markdown]
# To close what is left, pass `exact=True`. The library then goes on with the branch and bound of
# SCIP, an optional extra, until `gap` or `time_limit` is reached. That can take minutes on a
# market like this one. Whenever it stops, the bracket is valid, and `bounds.closed` says whether
# it is as narrow as you asked.
#
# ## On the authors' marginals
#
# We bracketed the basket on every day of GILD and GSK, and on the seven days of JPM and MS in
# Table 2, with no time limit and no SCIP. The results are stored, and
# `mcmot reproduce bicausal --out results` makes them afresh.

# %%
results = load_results("bicausal")
results["gap"] = results["outer_ratio"] - results["attained_ratio"]
gild = results.query("pair == 'GILD_GSK'")


# %% tags=["hide-input"]
def summary(days):
    gains = 1 - days[["ratio", "outer_ratio", "attained_ratio"]].mean()
    captured = gains["ratio"] / gains[["attained_ratio", "outer_ratio"]]
    return {
        "Days": len(days),
        "Mean ratio, McCormick": f"{1 - gains['ratio']:.4f}",
        "Mean ratio, proved": f"{1 - gains['outer_ratio']:.4f}",
        "Mean ratio, attained": f"{1 - gains['attained_ratio']:.4f}",
        "Median gap": f"{days['gap'].median():.2%}",
        "Largest gap": f"{days['gap'].max():.2%}",
        "McCormick captures": "{:.0%} to {:.0%}".format(*captured),
    }


pairs = {
    pair.replace("_", "/"): summary(days) for pair, days in results.groupby("pair")
}
show_table(
    pd.DataFrame(pairs),
    caption="The bicausal bracket. A gap is for both ends together, over the MOT width.",
)

# %% tags=["remove-cell"]
# Numbers for the text.
assert (results["outer_ratio"] <= results["ratio"] + 1e-6).all()
assert results["gap"].min() >= 0
assert gild["gap"].median() < 0.01
mccormick, least, most = 1 - gild[["ratio", "outer_ratio", "attained_ratio"]].mean()
for_prose(
    mccormick_gain=f"{mccormick:.1%}",
    least_gain=f"{least:.1%}",
    most_gain=f"{most:.1%}",
    least_captured=f"{mccormick / most:.0%}",
    most_captured=f"{mccormick / least:.0%}",
)

# %% tags=["hide-input"]
gains = 100 * (1 - results[["ratio", "outer_ratio", "attained_ratio"]])
figure, ax = plt.subplots(figsize=(6, 4))
ax.vlines(*gains.to_numpy().T, color=COLOURS["bicausal"], alpha=0.5, linewidth=1)
sns.scatterplot(
    x=gains["ratio"],
    y=gains["outer_ratio"],
    style=results["pair"].str.replace("_", "/").rename(None),
    color=COLOURS["bicausal"],
    markers=["o", "^"],
)
ax.axline((0, 0), slope=1, color="grey", linewidth=1, label="McCormick is exact")
ax.set(xlabel="Removed by McCormick (%)", ylabel="Removed by causality (%)")
ax.legend(loc="lower right")
show_figure(
    figure,
    caption="Shares of the MOT interval, one day to a point. The point is what is proved, "
    "and the truth lies on the line above it. Causality removes more than McCormick "
    f"does, by at least {(gains['outer_ratio'] - gains['ratio']).mean():.1f} points on "
    "average.",
    alt="A scatter plot of points with short vertical lines, in a band above the diagonal.",
)

# %% [markdown]
# If the authors' marginals are on your disk, the next cell solves one day again.

# %% tags=["nbval-ignore-output"]
print(recheck("bicausal", {"GILD_GSK": ["2022-02-28"]}))

# %% [markdown]
# ## More dates and assets
#
# RLT is for two assets and two dates. For other markets, `"bicausal"` takes its outer bound from
# envelopes, and its plans from holding each asset's own law still, as in the paper's (3.8).
#
# Those envelopes condition on the other asset's *whole history*, as causality (3.2) does. The
# paper's (4.1) and Definition 5.1 condition on its latest price alone. With three dates
# [that is weaker](../book/differences.md), and here it costs a good deal.

# %%
longer = mc.compare(
    three_date_market(), three_date_payoff, ["mot", "mccormick", "bicausal"]
)
assert np.allclose(longer.loc["bicausal", ["lower", "upper"]], 1 / 12)
show_table(longer.rename(index=LABELS), caption="Every bicausal plan gives 1/12.")

# %% [markdown]
# ## What it means, and where it stops
#
# The paper's conclusion stands: for these baskets causality is a modest assumption, and even its
# exact price leaves over nine tenths of the MOT interval. But McCormick gives up a good part of
# that modest gain, and on GILD and GSK a larger linear program gets most of the rest.
#
# - **RLT is much larger.** A day of GILD and GSK takes seconds, and a large day of JPM and MS
#   takes minutes. See [performance](../book/performance.md).
# - **It has no hedge here.** Its multipliers belong to products that nobody can trade.
# - **With a capacity, the search from inside can fail.** Then `attained` is `None`. The outer
#   bounds still hold.
#
# ## Exercises
#
# ### Exercise 1: RLT implies the envelopes
#
# Show from the five equations that $\mu_1(i)\,\pi(i, j, k) \le \mu_2(j)\, r(i, k)$, which is one
# face of the envelope. Check it on the plan of RLT's lower bound for the toy.
#
# #### Solution
#
# The left side is the term $h = i$ of the third equation, and the other terms are not negative.

# %%
plan = mc.price_bounds(toy, toy_payoff, "rlt").plan("lower")
a, r = plan.sum(axis=3, keepdims=True), plan.sum(axis=(1, 3), keepdims=True)
bool((toy.masses(0) * a <= toy.masses(1) * r + 1e-7).all())

# %% [markdown]
# ### Exercise 2: when a relaxation is exact
#
# Change the toy so that $X$ ends at 0 or 20, and $Y$ at 14 or 26, each with probability one half.
# Without solving anything, say how the methods compare.
#
# #### Solution
#
# From any price there is only one martingale step onto two atoms. So the kernels are fixed, the
# same at every node, and every martingale plan is bicausal. All the methods agree.

# %%
coins = {
    "X": [toy["X"][0], mc.Marginal([0, 20], [0.5, 0.5])],
    "Y": [toy["Y"][0], mc.Marginal([14, 26], [0.5, 0.5])],
}
alike = mc.compare(mc.Market(coins), mc.Basket(15), ["mot", "mccormick", "bicausal"])
assert np.allclose(alike["ratio"], 1)
show_table(alike.rename(index=LABELS))
