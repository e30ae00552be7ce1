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
# # Digital options
#
# A digital pays a fixed sum if the four prices follow one named path. Its price is the
# probability of that path, so it asks about the joint law as directly as a payoff can.
# Does causality matter more here than for [a basket](03_baskets.ipynb)?
#
# Far more, though not for every path. Of all <span data-value="all_paths">5.2 million</span> paths in the authors'
# markets, <span data-value="all_improved">50%</span> get a narrower interval, and those lose
# <span data-value="all_cut">45%</span> of their width on average. This chapter rebuilds Tables 4 to 8 and
# Figures 6 to 10 of the paper (section 6.4). It also derives a formula for the bounds,
# which says which paths gain and lets us price them all where the paper had to sample.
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
from mcmot_lib.display.plots import COLOURS, interval_plot, use_style
from mcmot_lib.examples import digital_market
from mcmot_lib.results import (
    load_provenance,
    load_results,
    printed_table,
    recheck,
    side_by_side,
)
from mcmot_lib.simulated import simulated_market
from mcmot_lib.studies.digitals import every_path, pooled
from mcmot_lib.studies.small_digitals import EVENTS, price_small, small_paths
from mcmot_lib.studies.study import POINT, improves

use_style()

# %% tags=["parameters"]
DATE = "2025-10-20"  # any of mcmot_lib.simulated.simulated_dates()
WEEKS = 4  # from the first maturity to the second: 1 to 4

# %% [markdown]
# ## A small market
#
# On a notional of 10,000 dollars, a plan $\pi$ prices the digital on the path
# $(x_1, x_2, y_1, y_2)$ at
#
# $$
# 10{,}000 \times \pi(x_1, x_2, y_1, y_2). \tag{6.12}
# $$
#
# In the paper's example, $X$ starts at 2 and seldom moves. $Y$ is widely spread at the
# first date. Its two marginals are equal, so as a martingale it cannot move again.

# %%
small = digital_market()
masses = pd.DataFrame(
    [pd.Series(marginal.masses, marginal.points) for marginal in small.axes],
    index=["X₁", "X₂", "Y₁", "Y₂"],
).rename(columns="Price {:.0f}".format)
show_table(masses, caption="The four marginals of section 6.4.1.", decimals=2)

# %% [markdown]
# Take the path on which $X$ rises from 2 to 3 while $Y$ stays at 3.

# %%
rise = mc.Digital({"X": [2, 3], "Y": [3, 3]}, notional=10_000)
bounds = mc.compare(small, rise, methods=["mot", "mccormick", "bicausal"])

# %% tags=["hide-input"]
show_figure(
    interval_plot(
        {method: (row.lower, row.upper) for method, row in bounds.iterrows()},
        xlabel="Price of the digital (USD, undiscounted)",
    ),
    caption=f"Causality removes {1 - bounds.ratio['mccormick']:.2%} of the MOT interval, "
    "and McCormick's relaxation captures all of that.",
    alt="A long bar for MOT, from 0 to 300, above two equal and very short bars for "
    "McCormick and the bicausal price, from 55 to 61.",
)

# %% [markdown]
# These numbers can be had by hand. To turn its first marginal into its second, $X$ must
# rise from 2 to 3 with probability 0.03. MOT is free to put all those rises in the states
# where $Y_1 = 3$, or none of them, which gives 300 and 0.
#
# Causality says that $Y_1$ has no bearing on the rise. Given $X_1 = 2$, its chance is
# $0.03 / 0.98$ wherever $Y_1$ is. The only freedom left is the mass of the *node*
# $\{X_1 = 2, Y_1 = 3\}$, which lies between $0.98 + 0.2 - 1 = 0.18$ and $0.2$.

# %%
by_hand = 10_000 * np.array([0.18, 0.2]) * 0.03 / 0.98
assert np.allclose(by_hand, bounds.loc["bicausal", ["lower", "upper"]].astype(float))
by_hand.round(4)

# %% [markdown]
# That is the paper's Table 4. Its Table 5 prices an event of several paths, which
# `mc.Digital` takes as a function, such as `lambda x, y: x[1] > x[0]`.

# %%
show_table(side_by_side(4), caption="**Table 4.** The best single path, in USD.")
show_table(side_by_side(5), caption="**Table 5.** A wider event, in USD.")

# %% [markdown]
# Now all the paths of this market. For each we also find two bicausal plans, one cheap
# and one dear. They attain the McCormick bounds, which are therefore the bicausal bounds.

# %%
priced = price_small(small_paths() | EVENTS)
assert np.allclose(priced["bicausal_min"], priced["mccormick_min"], atol=POINT)
assert np.allclose(priced["bicausal_max"], priced["mccormick_max"], atol=POINT)
paths = priced.drop(index=list(EVENTS))

# %% tags=["hide-input"]
headings = {
    "mot_min": "MOT min",
    "mot_max": "MOT max",
    "bicausal_min": "Bicausal min",
    "bicausal_max": "Bicausal max",
    "ratio": "Ratio",
}
improved = paths[improves(paths["ratio"])][list(headings)].rename(columns=headings)
show_table(
    improved.reset_index(names="X₁, X₂, Y₁, Y₂"),
    caption="The paths whose interval narrows, with bounds in USD.",
    index=False,
)

# %% tags=["remove-cell"]
# Numbers for the text.
impossible = paths["mot_max"] <= POINT
assert (len(paths), len(improved), round(paths["ratio"].mean(), 4)) == (81, 9, 0.8991)
for_prose(
    small_paths=len(paths),
    small_improved=len(improved),
    small_mean=f"{paths['ratio'].mean():.4f}",
    small_impossible=impossible.sum(),
)

# %% [markdown]
# As in the paper, <span data-value="small_improved">9</span> of the <span data-value="small_paths">81</span> improve,
# and the mean of the ratio (6.8) is <span data-value="small_mean">0.8991</span>. That mean understates the
# gain. No martingale can take <span data-value="small_impossible">66</span> of the paths, so their
# digitals are worth nothing under any plan, and by convention their ratio is 1.
#
# ## A formula for the bounds
#
# The argument by hand works in any market with two assets and two dates. Fix a path, with
# atoms numbered $i, j, k, l$ for $X_1, X_2, Y_1, Y_2$. Write $\mu_i$ and $\nu_k$ for the
# masses of its two first atoms, and
#
# $$
# m = \min\{\mu_i, \nu_k\}
# $$
#
# for the most that the node $(i, k)$ can weigh. Now look at $X$ alone. Split its atom $i$
# into two parts, of mass $s$ and $\mu_i - s$, and let each part take its own martingale
# step. Let $A(s)$ be the largest mass that the first part can send to $j$, given that all
# the steps together must produce the marginal of $X_2$.
# With no split it gives $\bar P = A(\mu_i) / \mu_i$, the highest chance that a martingale
# can give to the move $i \to j$. Define $B(s)$ and $\bar Q$ in the same way for $Y$.
#
# **Proposition.** For a digital that pays 1 on this path,
#
# $$
# \begin{aligned}
# \text{MOT max} &= \min\{A(m),\ B(m)\}, \\
# \text{McCormick max} &= m \min\{\bar P,\ \bar Q\} \\
# &= \text{bicausal max}.
# \end{aligned}
# $$
#
# If $\mu_i + \nu_k \le 1$, all three minima are 0.
#
# ### Proof
#
# Each maximum needs a bound, and a plan that attains it. All our plans are built alike:
# choose the masses $r$ of the nodes, give each node a martingale step for $X$ and one for
# $Y$, and couple the two steps inside the node. Two facts about couplings are used. A
# coupling of two laws can put the smaller of two atoms' masses on that pair of atoms. And
# it can put nothing there, if the two masses sum to at most 1.
#
# *MOT, the bound.* In any plan, the node is a part of atom $i$ with mass $r \le m$, and
# both it and the rest of the atom take martingale steps. So the path has mass at most
# $A(r)$. The formula below shows that $A$ never falls, so this is at most $A(m)$. The
# same holds for $B$.
#
# *MOT, the plan.* Couple the first marginals so that the node has mass $m$. Let $X$ move
# as in the solution for $A(m)$, with the node as the first part, and let $Y$ move as in
# the solution for $B(m)$. Inside the node, put the smaller of $A(m)$ and $B(m)$ on
# $(j, l)$.
#
# *McCormick, the bound.* Write $a = \pi(i, j, k)$ and $p = \pi(i, j)$. Causality is
# $\mu_i\, a = r\, p$, and one face of the envelope (5.3) replaces $r$ by its upper bound:
#
# $$
# \mu_i\, a \le m\, p.
# $$
#
# Since $p$ belongs to a martingale coupling of $X$ alone, $p \le \mu_i \bar P$. So the
# path has mass at most $a \le m \bar P$. The envelope of anticausality gives $m \bar Q$.
#
# *McCormick, the plan.* Give the node mass $m$ again. At *every* node, let $X$ move by
# the kernel that attains $\bar P$, and $Y$ by the kernel that attains $\bar Q$. Inside
# our node, put the smaller of $m \bar P$ and $m \bar Q$ on $(j, l)$. Each stock's step
# depends only on its own first price, so this plan is bicausal. It is then a McCormick
# plan too, and both maxima equal the bound.
#
# *The minima.* If $\mu_i + \nu_k \le 1$, couple the first marginals so that the node is
# empty, and let the stocks move on independently. That plan is bicausal, and never takes
# the path. ∎
#
# ### The largest move
#
# It remains to find $A$. Divide prices by their forwards, and write $x$ and $x'$ for the
# atoms $i$ and $j$. Let $D(K) = \mathbb{E}(X_2 - K)^+ - \mathbb{E}(X_1 - K)^+$ be the
# calendar spread at the strike $K$. Every martingale step uses up some of that spread,
# and all the steps together use exactly all of it.
#
# Suppose that the part of mass $s$ sends $t$ to $x'$. By Jensen's inequality it uses the
# least spread if the remainder goes to a single point, the one that keeps the mean at
# $x$. That step raises the call struck at $K$ by $(t\,|x' - K| - s\,d(K))^+$, where
# $d(K) = |x - K|$ if $x$ and $x'$ are on the same side of $K$, and $0$ if not.
#
# This must be at most $D(K)$ for every $K$, and $t$ must be at most $\mu_2(x')$. That is
# also enough. Leave $t$ where it has landed: what remains is still in convex order, so by
# Strassen's theorem a martingale takes it to the rest of $\mu_2$. Hence
#
# $$
# \begin{aligned}
# A(s) = \min\Big\{ & s,\ \mu_2(x'), \\
# & \min_{K \ne x'} \frac{D(K) + s\,d(K)}{|x' - K|} \Big\}.
# \end{aligned}
# $$
#
# Only the atoms of $X_2$ need be tried for $K$, as its call price is linear between them.
#
# ### What the formula says
#
# The paper observes on its small market that McCormick's bounds are the bicausal ones.
# For the upper bound of a single path, that is always so.
#
# The formula also says where the gain comes from. Suppose that $Y$'s first atom is the
# rarer, so that $m = \nu_k$. Then the node can hold all of that atom, $B(m) = m \bar Q$,
# and MOT has no advantage in $Y$. But the node is only a part of $X$'s atom, and MOT may
# crowd the moves $i \to j$ into that part. This pays only if $X$'s move is the harder one
# to arrange, $\bar P < \bar Q$, and it pays at most the factor $\mu_i / \nu_k$. So when
# the minima are 0,
#
# $$
# \frac{\min\{\mu_i, \nu_k\}}{\max\{\mu_i, \nu_k\}} \le \text{ratio} \le 1,
# $$
#
# and the ratio is exactly 1 whenever the stock with the rarer first atom also has the
# harder move. We should expect that for something like half of all paths.
#
# ## One simulated day
#
# The plain method solves four linear programs for each path, and the formula none. The
# library uses it, and falls back on the plain method for the minima when
# $\mu_i + \nu_k > 1$.

# %%
market = simulated_market(DATE, WEEKS)
simulated = every_path(market)
print(market)

# %% [markdown]
# Here is a check of the formula against the plain method. An event given as a function
# goes through the full linear programs.

# %%
best = simulated.loc[simulated["ratio"].round(9).idxmin()]
pays = np.arange(market.n_paths).reshape(market.shape) == best["case"]
plain = mc.compare(market, lambda x, y: 10_000 * pays)
assert np.allclose(plain["upper"], best[["mot_max", "mccormick_max"]].astype(float))
show_table(plain, caption="The simulated path with the lowest ratio, in USD.")

# %% tags=["hide-input"]
mu, nu = (np.broadcast_to(market.masses(a), market.shape).ravel() for a in (0, 2))
balance = (np.minimum(mu, nu) / np.maximum(mu, nu))[mu + nu <= 1]
ratios = simulated["ratio"][mu + nu <= 1]
assert (ratios >= balance - 1e-6).all()

figure, ax = plt.subplots()
ax.plot(balance, ratios, ".", color=COLOURS["mccormick"], alpha=0.5, label="A path")
ax.axline((0, 0), slope=1, color="grey", linewidth=1, label="Lowest possible ratio")
ax.set(xlabel="Smaller first mass / larger first mass", ylabel="Ratio (6.8)")
ax.legend(loc="lower right")
show_figure(
    figure,
    caption="A large gain needs a path that starts with a rare price of one stock and a "
    f"common price of the other. On this simulated day {improves(ratios).mean():.0%} of "
    "the paths improve.",
    alt="A scatter plot with every point on or above the diagonal. Many lie along the "
    "top edge, at a ratio of 1, and many on the diagonal itself.",
)

# %% [markdown]
# ## Every path on three days
#
# The paper prices every digital on JPM and MS on three days. Our results are stored, and
# `mcmot reproduce digitals --out results` makes them afresh.

# %%
digitals = load_results("digitals")
show_table(side_by_side(6), caption="**Table 6.** The ratio over every path.")
show_table(side_by_side(7), caption="**Table 7.** Each day's lowest ratio, in USD.")


# %% tags=["hide-input"]
def show_ratios(ratios, printed, title):
    figure, ax = plt.subplots(figsize=(6, 2.7))
    style = {"bins": 40, "binrange": (0, 1), "color": COLOURS["mccormick"]}
    sns.histplot(ratios.clip(upper=1), stat="percent", **style)
    for name, line in (("mean", "--"), ("median", ":")):
        value = printed[f"ratio_{name}"]
        label = f"The paper's {name}, {value}"
        ax.axvline(float(value), color=COLOURS["paper"], linestyle=line, label=label)
    ax.set(xlabel="Ratio (6.8)", ylabel="Digitals (%)", ylim=(0, 62))
    ax.legend(loc="upper left")
    better = ratios[improves(ratios)]
    show_figure(
        figure,
        caption=f"{title} Of {len(ratios):,} digitals, {len(better) / len(ratios):.1%} "
        f"improve, and their mean ratio is {better.mean():.2f}.",
        alt="A histogram with one tall bar at a ratio of 1, and the other digitals "
        "spread thinly between 0 and 1.",
    )


for number, (date, day) in enumerate(digitals.groupby("date"), start=6):
    title = f"**Figure {number}.** JPM and MS on {date}."
    show_ratios(day["ratio"], printed_table(6).loc[date], title)

# %% [markdown]
# The tall bar at 1 is the one that the formula predicts. The paper says that over 45%
# improve on each day. The first day falls just short, once a change of less than a
# millionth in the ratio is [put down to rounding](../book/differences.md).
#
# ## Random paths, and all of them
#
# To cover the year, the paper draws 100 days for each pair and 50 paths on each. We make
# the same draws, from the authors' seed.

# %%
draws = load_results("random-digitals")
show_table(side_by_side(8), caption="**Table 8.** The ratio over the random paths.")

# %% tags=["hide-input"]
for number, pair in enumerate(printed_table(8).index, start=9):
    title = f"**Figure {number}.** Random paths of {pair.replace('_', ' and ')}."
    show_ratios(
        draws[draws["pair"] == pair]["ratio"], printed_table(8).loc[pair], title
    )

# %% tags=["remove-cell"]
# Numbers for the text.
checks = [
    load_provenance(study)["against_the_authors"]
    for study in ("digitals", "random-digitals")
]
assert all(c["beyond_tolerance"] == c["solved_by_one_side_only"] == 0 for c in checks)
for_prose(
    compared=f"{sum(c['cases'] for c in checks):,}", tolerance=checks[0]["tolerance"]
)

# %% [markdown]
# In all <span data-value="compared">35,944</span> cases of Tables 6 and 8, each of our bounds is within
# <span data-value="tolerance">0.001</span> dollars of the one that the authors got from the full program.
# If their marginals are on your disk, the next cell solves the three days again.

# %% tags=["nbval-ignore-output"]
print(recheck("digitals", {"JPM_MS": printed_table(6).index}))

# %% [markdown]
# With the formula there is no need to sample. We priced every path on every day, and kept
# a summary of each day.

# %%
days = load_results("digital-summary")
totals = {pair.replace("_", "/"): pooled(group) for pair, group in days.groupby("pair")}
totals["Both"] = pooled(days)

# %% tags=["hide-input"]
columns = ["Days", "Paths", "Improve", "Mean ratio", "Median ratio", "Lowest ratio"]
show_table(
    pd.DataFrame.from_dict(totals, orient="index").set_axis(columns, axis="columns"),
    caption="The ratio over every path of every day, each path counting once. The "
    "median is read from stored histograms, to within 0.01.",
    formats={"Improve": ".1%", "Median ratio": ".2f"},
)

# %% tags=["remove-cell"]
# Numbers for the text.
both = totals["Both"]
by_day = days.groupby("pair")["ratio_mean"].mean()
assert np.allclose(by_day, draws.groupby("pair")["ratio"].mean(), atol=0.005)
assert by_day["JPM_MS"] < by_day["GILD_GSK"]
for_prose(
    all_paths=f"{both['paths'] / 1e6:.1f} million",
    all_improved=f"{both['improved']:.0%}",
    all_cut=f"{(1 - both['mean']) / both['improved']:.0%}",
    gild_by_day=f"{by_day['GILD_GSK']:.4f}",
    jpm_by_day=f"{by_day['JPM_MS']:.4f}",
)

# %% [markdown]
# Table 8 gives each day the same weight, however many paths it has. Weighted in that way,
# the means over all paths are <span data-value="jpm_by_day">0.7730</span> for JPM/MS and
# <span data-value="gild_by_day">0.7990</span> for GILD/GSK, so the paper's sample was a fair one.
#
# ## What it means
#
# For baskets the banks gained much less than the drug makers. For digitals they gain a
# little more, since the formula asks only that two first masses be unequal, and a large support
# has plenty of those.
#
# The ratio flatters these options, though. It is lowest on paths that start at a rare
# price, where even MOT allows only tens of dollars in ten thousand, as Table 7 shows. The
# lower bound nearly always stays at 0, so the gain is the seller's alone. And a single
# path is an artefact of the grid: a traded digital pays on a range of prices, where the
# formula does not apply and the gain can vanish, as Exercise 3 shows.
#
# ## Exercises
#
# ### Exercise 1: the formula by hand
#
# In the small market, find $m$, $\bar P$, $\bar Q$, $A(m)$ and $B(m)$ for the path
# $X = (2, 1)$, $Y = (4, 4)$, and from them the two maxima. Why is the McCormick minimum
# not 0?
#
# #### Solution
#
# The node weighs at most $m = \min\{0.98, 0.4\} = 0.4$. $Y$ never moves, so $\bar Q = 1$
# and $B(m) = 0.4$. $X$ falls from 2 to 1 with mass 0.03, so $\bar P = 0.03 / 0.98$. A
# part of mass 0.4 has room for all those falls and for the rises that balance them, so
# $A(m) = 0.03$. The minimum is positive because $0.98 + 0.4 > 1$: the node cannot be
# empty.

# %%
fall = mc.compare(small, mc.Digital({"X": [2, 1], "Y": [4, 4]}, notional=10_000))
assert np.allclose(fall["upper"], [10_000 * 0.03, 10_000 * 0.4 * 0.03 / 0.98])
show_table(fall, caption="Bounds on the digital, in USD.")

# %% [markdown]
# ### Exercise 2: a market with no gain
#
# Build a market in which no single path improves, although both stocks move. Check it on
# every path.
#
# #### Solution
#
# Give all the first atoms of both stocks the same mass, of at most one half. Then the
# minima are 0, and the lowest possible ratio is $\mu_i / \nu_k = 1$.

# %%
first = mc.Marginal([9, 10, 11], [1 / 3] * 3)
x_later = mc.Marginal([7, 10, 13], [0.25, 0.5, 0.25])
y_later = mc.Marginal([6, 9, 11, 14], [0.2, 0.3, 0.3, 0.2])
even = every_path(mc.Market({"X": [first, x_later], "Y": [first, y_later]}))
assert not improves(even["ratio"]).any()
print(f"{improves(even['ratio']).sum()} of {len(even)} paths improve")

# %% [markdown]
# ### Exercise 3: digitals that one could trade
#
# On the simulated day, price two digitals. One pays if both stocks end above their
# forwards. The other pays if $Y$ is below its forward at $T_1$ and $X$ then falls by more
# than 5%. Which gains from causality?
#
# #### Solution

# %%
(_, x2), (y1, y2) = (market[asset] for asset in market.assets)
events = {
    "Both end high": lambda x, y: (x[1] > x2.mean) & (y[1] > y2.mean),
    "Y low, then X falls": lambda x, y: (y[0] < y1.mean) & (x[1] < 0.95 * x[0]),
}
traded = {
    name: mc.compare(market, mc.Digital(event, 10_000))
    for name, event in events.items()
}
show_table(pd.concat(traded), caption="Two simulated digitals, in USD.", decimals=2)

# %% [markdown]
# Only the second, and by little. The first looks at one date, so it turns on how the two
# moves depend on each other, which causality leaves free. The second asks whether one stock
# foretells the other. But it pays on many paths at once, and what causality takes from one
# of them a plan can largely give to another.
