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
# # Bounds on probabilities
#
# A desk usually knows more than the marginals. It may hold that no single scenario is
# very likely, and that some scenarios cannot be ruled out. What do such views do to the
# price of [the basket](03_baskets.ipynb), and do they give causality more to work with?
#
# They do, when they can be met. With the paper's bounds, McCormick narrows the interval
# by a further <span data-value="mean_gain">12.26%</span>, about three times its gain without them. But the
# bounds are feasible on only one day in ten or so. This chapter rebuilds Table 3 of the
# paper (section 6.3.2), shows which days are behind it, and gets a larger gain from the
# same views.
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
from mcmot_lib.display.plots import COLOURS, use_style
from mcmot_lib.results import (
    load_provenance,
    load_results,
    printed_table,
    recheck,
    row_label,
    side_by_side,
)
from mcmot_lib.simulated import simulated_market
from mcmot_lib.studies.basket import equal_basket
from mcmot_lib.studies.zeta import zeta_capacity

use_style()

# %% tags=["parameters"]
DATE = "2025-10-20"  # any of mcmot_lib.simulated.simulated_dates()
ZETA = 0.01  # the floor, as a share of a path's smallest marginal mass
CAP = 0.01  # the most that one path may weigh

# %% [markdown]
# ## Caps and floors
#
# Definition 5.1 lets each path's probability be bounded from both sides, which it calls a
# *capacity* constraint. Lacking real views, the paper makes some up. Every path has a cap,
#
# $$
# \pi(x_1, x_2, y_1, y_2) \le 0.01, \tag{6.9}
# $$
#
# and the paths that run through every third atom of each marginal have a floor,
#
# $$
# \begin{aligned}
# \pi(x_1, x_2, y_1, y_2) \ge {} & \\
# \zeta \min\{\mu_1(x_1), \mu_2(x_2), & \\
# \nu_1(y_1), \nu_2(y_2)\}. &
# \end{aligned} \tag{6.10}
# $$
#
# The minimum is the most that the path could weigh, so $\zeta$ says how much of that it
# must have. MOT and McCormick are both held to these bounds, and the ratio (6.8) measures
# only what causality adds.
#
# ## One simulated day
#
# A capacity is a pair of numbers, or of arrays shaped like a plan.

# %%
market = simulated_market(DATE)
basket = equal_basket(market)

mu1, mu2, nu1, nu2 = np.ix_(*(marginal.masses for marginal in market.axes))
smallest = np.minimum(np.minimum(mu1, mu2), np.minimum(nu1, nu2))
floor = np.zeros(market.shape)
floor[::3, ::3, ::3, ::3] = ZETA * smallest[::3, ::3, ::3, ::3]
print(f"{np.count_nonzero(floor)} of {market.n_paths} paths have a floor")

# %% [markdown]
# The views can be used twice. The first use is to bound the paths, and that is all the
# paper does. But each envelope also needs bounds on *sums* of paths, such as the mass of
# the node $(x_1, y_1)$, and it is tighter when they are. The paper keeps the *natural*
# ones, from 0 to the smaller marginal mass. Adding up the floors and caps of the paths
# gives *implied* bounds, which cost no further assumption.

# %%
capacities = {
    "No views": None,
    "Natural envelopes": mc.Capacity(floor, CAP),
    "Implied envelopes": mc.Capacity(floor, CAP, envelopes="implied"),
}
bounds = {
    name: mc.compare(market, basket, capacity=c) for name, c in capacities.items()
}
show_table(pd.concat(bounds), caption="Bounds on the simulated basket, in USD.")

# %% tags=["hide-input"]
figure, ax = plt.subplots(figsize=(6, 3))
ax.use_sticky_edges = False
for row, table in enumerate(bounds.values()):
    for method, label, shift in (
        ("mot", "MOT", -0.18),
        ("mccormick", "McCormick", 0.18),
    ):
        left, width = table.loc[method, ["lower", "width"]]
        label = None if row else label
        ax.barh(row + shift, width, 0.32, left, color=COLOURS[method], label=label)
ax.set_yticks(range(len(bounds)), [name.replace(" e", "\ne") for name in bounds])
ax.invert_yaxis()
ax.set(xlabel="Price of the simulated basket (USD)")
figure.legend(loc="outside upper center", ncols=2)
free, natural, implied = bounds.values()
show_figure(
    figure,
    caption=f"The views alone cut {1 - natural.width['mot'] / free.width['mot']:.0%} from "
    f"the MOT interval. Causality then cuts {1 - natural.ratio['mccormick']:.1%} with "
    f"natural envelopes, and {1 - implied.ratio['mccormick']:.1%} with implied ones.",
    alt="Three pairs of horizontal bars. The two pairs with views are shorter than the "
    "pair without, and within each pair McCormick's bar is slightly shorter than MOT's.",
)

# %% [markdown]
# Notice that the views do most of the work themselves, and on this day they leave the
# natural envelopes *less* to do. A cap makes a plan spread its mass, and a spread-out plan
# is seldom caught by an envelope.
#
# Views can also contradict the marginals. Then there is no price, and the library says so.

# %%
try:
    mc.price_bounds(market, basket, capacity=mc.Capacity(upper=0.001))
except mc.InfeasibleError as error:
    print(type(error).__name__)

# %% [markdown]
# ## The paper's table
#
# The paper tries two values of $\zeta$ on GILD and GSK. It also varies the second
# maturity: the *index* is the number of weeks from $T_1$ to $T_2$. Our results are stored,
# and `mcmot reproduce zeta --out results` makes them afresh.

# %%
results = load_results("zeta")
solved = results[results["outcome"] == "solved"]
show_table(side_by_side(3), caption="**Table 3.** The ratio under (6.9) and (6.10).")

# %% tags=["remove-cell"]
# Numbers for the text.
against = load_provenance("zeta")["against_the_authors"]
assert against["beyond_tolerance"] == against["solved_by_one_side_only"] == 0
mean_gain = 1 - solved.groupby("case")["ratio"].mean().mean()
assert round(mean_gain, 4) == 0.1226
days = solved.groupby("case").size()
for_prose(
    mean_gain=f"{mean_gain:.2%}",
    compared=against["cases"],
    tolerance=f"{against['tolerance']:.4f}",
    fewest=days.min(),
    most=days.max(),
    median_gain=f"{1 - solved['ratio'].median():.1%}",
)

# %% [markdown]
# The eight means give the paper's average reduction of <span data-value="mean_gain">12.26%</span>. In all
# <span data-value="compared">173</span> cases, each of our bounds is within <span data-value="tolerance">0.0001</span> dollars
# of the authors'. If their marginals are on your disk, the next cell solves two days
# again, one of them the day with the lowest ratio.

# %% tags=["nbval-ignore-output"]
sample = solved.nsmallest(2, "ratio")["date"].tolist()
print(recheck("zeta", {"GILD_GSK": sample}))

# %% [markdown]
# ## The days behind the table
#
# The table does not say how many days each row describes. It is between
# <span data-value="fewest">12</span> and <span data-value="most">31</span>, because the other days have no feasible plan.

# %% tags=["hide-input"]
figure, ax = plt.subplots(figsize=(6, 4))
names = {case: f"{row_label(case)} ({count})" for case, count in days.items()}
rows = solved["case"].map(names)
style = {"color": COLOURS["mccormick"], "alpha": 0.7, "jitter": False, "legend": False}
sns.stripplot(x=solved["ratio"], y=rows, **style)
means = printed_table(3)["ratio_mean"].astype(float)
style = {"color": COLOURS["paper"], "markersize": 16, "markeredgewidth": 2}
ax.plot(means, range(len(means)), "|", label="The paper's mean", **style)
ax.set(xlabel="Ratio (6.8)", ylabel="Row of Table 3 (days)")
figure.legend(loc="outside upper right")
show_figure(
    figure,
    caption="One point for each feasible day. A few days with very low ratios pull the "
    f"means down: the median reduction is {1 - solved['ratio'].median():.1%}.",
    alt="Eight rows of points, mostly between 0.8 and 1, with a few as low as 0.14.",
)

# %% [markdown]
# For indices 1 to 3 the authors published only the feasible days. Index 4 has the same
# marginals as the plain basket, so there we can try every day and see what goes wrong.

# %%
month = results[results["case"].str.endswith("_4")]
verdicts = {
    "Floor on an impossible path": month["impossible"] > 0,
    "No MOT plan, for another reason": month["outcome"] == "mot infeasible",
    "A MOT plan, but no McCormick plan": month["outcome"] == "mccormick infeasible",
}
verdict = np.select(list(verdicts.values()), list(verdicts), "Feasible")

# %% tags=["hide-input"]
counts = pd.crosstab(verdict, month["case"].map(row_label).to_numpy())
counts = counts.loc[[*verdicts, "Feasible"]].rename_axis(index=None, columns=None)
counts.loc["All days"] = counts.sum()
show_table(
    counts, caption="Every day of GILD and GSK, by the first test that it fails."
)

# %% tags=["remove-cell"]
# Numbers for the text.
assert (month.query("impossible > 0")["outcome"] == "mot infeasible").all()
assert counts.loc["Feasible"].tolist() == [29, 21]
plain = load_results("basket").query("pair == 'GILD_GSK'").set_index("date")
assert round(mean_gain / (1 - plain["ratio"].mean())) == 3
same_days = month.dropna(subset="ratio").join(plain.add_suffix("_plain"), on="date")
kept = (same_days["mot_max"] - same_days["mot_min"]) / (
    same_days["mot_max_plain"] - same_days["mot_min_plain"]
)
paired = solved.assign(zeta=solved["case"].str[:-2], index=solved["case"].str[-1])
paired = paired.pivot(index=["index", "date"], columns="zeta", values="ratio").dropna()
for_prose(
    views_cut=f"{1 - kept.mean():.0%}",
    with_views=f"{same_days['ratio'].mean():.3f}",
    without_views=f"{same_days['ratio_plain'].mean():.3f}",
    n_paired=len(paired),
    n_lower=(paired["0.01"] < paired["0.005"] - 1e-6).sum(),
    small_zeta=f"{paired['0.005'].mean():.3f}",
    large_zeta=f"{paired['0.01'].mean():.3f}",
)

# %% [markdown]
# Most days fail for a simple reason: the floor demands mass on a path that no martingale
# can take. This happens when the two marginals of a stock price some call alike, for then
# no path may cross its strike. Real views would not do that, so the shortage of days is a
# fault of the made-up floor more than of the method.
#
# Comparing like with like answers two more questions.
#
# - **Is it the views, or just these days?** It is the views. On the feasible days of index
#   4, they cut <span data-value="views_cut">33%</span> from the MOT interval by themselves, and they lower
#   the mean ratio from <span data-value="without_views">0.970</span> to <span data-value="with_views">0.899</span>.
# - **Does a higher floor help?** Table 3 hardly shows it, since a higher floor also loses
#   days. But of the <span data-value="n_paired">73</span> cases that are feasible at both values of
#   $\zeta$, the higher has the lower ratio in <span data-value="n_lower">70</span>, and the mean falls
#   from <span data-value="small_zeta">0.922</span> to <span data-value="large_zeta">0.876</span>.
#
# ## Implied envelopes
#
# Now we give the same views to the envelopes too, as `mcmot reproduce zeta-implied` does.

# %%
keys = ["case", "date"]
tighter = load_results("zeta-implied").set_index(keys)["ratio"].rename("implied")
both = solved.join(tighter, on=keys)
survivors = both.dropna(subset="implied")

# %% tags=["hide-input"]
summary = pd.DataFrame(
    {
        "Days": days,
        "No plan left": both["implied"].isna().groupby(both["case"]).sum(),
        "Natural": survivors.groupby("case")["ratio"].mean(),
        "Implied": survivors.groupby("case")["implied"].mean(),
    }
)
show_table(
    summary.rename(index=row_label).rename_axis(None),
    caption="The days of Table 3 under implied envelopes. The last two columns are mean "
    "ratios, both over the days that still have a plan.",
)

# %% tags=["remove-cell"]
# Numbers for the text.
assert (survivors["implied"] <= survivors["ratio"] + 1e-6).all()
for_prose(
    natural_gain=f"{1 - summary['Natural'].mean():.1%}",
    implied_gain=f"{1 - summary['Implied'].mean():.1%}",
    refuted=summary["No plan left"].sum(),
)

# %% [markdown]
# Where a plan remains, the mean reduction grows from <span data-value="natural_gain">10.7%</span> to
# <span data-value="implied_gain">13.9%</span>. In <span data-value="refuted">11</span> of the <span data-value="compared">173</span> cases
# none remains. Every bicausal plan within the caps and floors would satisfy the implied
# envelopes, so this proves that *no bicausal model holds those views*. The intervals that
# Table 3 counts for those cases contain no bicausal price at all.
#
# That is the caution of this chapter. A very narrow interval often means that the views
# are close to contradicting causality, and not that the price is well known.
#
# ## Exercises
#
# ### Exercise 1: the cap or the floor?
#
# On the simulated day, impose the cap alone and then the floor alone, with implied
# envelopes. Which narrows MOT more, and which helps McCormick more?
#
# #### Solution

# %%
halves = {
    "Cap": mc.Capacity(upper=CAP, envelopes="implied"),
    "Floor": mc.Capacity(lower=floor, envelopes="implied"),
}
alone = {name: mc.compare(market, basket, capacity=c) for name, c in halves.items()}
show_table(pd.concat(alone), caption="Bounds on the simulated basket, in USD.")

# %% [markdown]
# The cap narrows MOT more, since the extreme plans crowd onto a few paths. The floor helps
# McCormick more. It keeps nodes from being empty, and an envelope is tighter the narrower
# the range of the node's mass.
#
# ### Exercise 2: raise the floor
#
# Raise $\zeta$ in steps, with implied envelopes, until no plan is left. What happens to the
# ratio on the way? `zeta_capacity` builds the caps and floors for you.
#
# #### Solution

# %%
by_zeta = {}
for zeta in (0.02, 0.04, 0.06, 0.08):
    capacity = zeta_capacity(market, zeta, cap=0.02, envelopes="implied")
    try:
        by_zeta[f"ζ = {zeta}"] = mc.compare(market, basket, capacity=capacity).iloc[1]
    except mc.InfeasibleError:
        by_zeta[f"ζ = {zeta}"] = np.nan
show_table(
    pd.DataFrame(by_zeta).T, caption="McCormick bounds, in USD. A dash is no plan."
)

# %% [markdown]
# The ratio falls as the views near the point at which causality cannot meet them.
