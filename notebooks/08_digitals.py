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
# A digital pays a fixed sum if the four prices follow one named path. Does causality matter more
# for it than for [a basket](05_baskets.ipynb)?
#
# Far more, for about half of the paths. The authors' markets have <span data-value="all_paths">5.2 million</span> paths.
# McCormick narrows the range for <span data-value="all_improved">50%</span> of them, and then by
# <span data-value="all_cut">45%</span> on average. But one path is unlikely, so the amounts are small: such a reduction is typically
# <span data-value="median_reduction">26</span> dollars on a digital that pays 10,000.
#
# This chapter solves Tables 4 to 8 of the paper (section 6.4), and adds a formula that says which
# paths narrow.
#
# To run or change this chapter, see [Run it yourself](../book/run.md).

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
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
from mcmot_lib.display.paper import agrees_with_printed, beside_printed
from mcmot_lib.display.plots import COLOURS, NEUTRAL, interval_plot, use_style
from mcmot_lib.display.solving import solve_or_load, source_of
from mcmot_lib.examples import digital_market
from mcmot_lib.files.dates import given_date
from mcmot_lib.pricing.digitals import path_digitals
from mcmot_lib.results import load_results
from mcmot_lib.simulated import simulated_market
from mcmot_lib.studies.digitals import SEED as STUDYS_SEED
from mcmot_lib.studies.small_digitals import price_small, small_paths

use_style()

# %% tags=["parameters"]
DATE = "2025-10-20"  # the simulated day: any of mcmot_lib.simulated.simulated_dates()
WEEKS = 4  # from its first date to its second: 1 to 4
DAYS = ["2022-02-28", "2022-05-24", "2022-08-25"]  # of JPM and MS, for Tables 6 and 7
SEED = 12345  # for the random digitals of Table 8
WHOLE_YEAR = False  # True also prices every path of every day, in about a minute

# %% tags=["remove-cell"]
check_parameters(DATE, WEEKS, DAYS, SEED, WHOLE_YEAR, stamp="46f7d4bc")
watch_cells(
    "6290e2a8e7f72d8ea21bdf4ae95d6d326d2b7d3a88660600b9b00182ee97ab4f402740c35ed662c265f77c2c245b743c6c1af1454765ac1103c9ae2dd40eb44b7ca130c9f01866a29af0c178c51c990c6708919b0e885806bacb"
)
require(np.ndim(DAYS) == 1 and len(DAYS), "DAYS must be a list of at least one day.")
require(type(SEED) is int and 0 <= SEED < 2**32, "SEED must be a whole number from 0.")
require(WHOLE_YEAR in (True, False), "WHOLE_YEAR must be True or False.")
DAYS = sorted({given_date(day).isoformat() for day in DAYS})

# %% [markdown]
# ## A small market
#
# Such a digital is an Arrow–Debreu security on a whole path. Ours pay 10,000 dollars. So a plan $\pi$ prices the one on $(x_1, x_2, y_1, y_2)$ at
#
# $$
# 10{,}000 \times \pi(x_1, x_2, y_1, y_2). \tag{6.12}
# $$
#
# In the paper's example, X seldom leaves 2. Y's two marginals are equal, so as a martingale it
# cannot move between the dates.

# %% tags=["hide-input"]
masses = pd.DataFrame(
    [pd.Series(marginal.masses, marginal.points) for marginal in digital_market().axes],
    index=["X₁", "X₂", "Y₁", "Y₂"],
).rename(columns="At {:.0f} USD".format)
show_table(masses, caption="The four marginals of the small market.", decimals=2)

# %% [markdown]
# Take the path on which X rises from 2 to 3, while Y stays at 3.

# %%
small = digital_market()
rise = mc.Digital({"X": [2, 3], "Y": [3, 3]}, notional=10_000)
bounds = mc.compare(small, rise, methods=["mot", "mccormick", "bicausal"])

# %% tags=["hide-input"]
figure = interval_plot(bounds, xlabel="Price of the digital (USD, undiscounted)")
show_figure(
    figure,
    caption=f"Causality removes {1 - bounds.ratio['bicausal']:.2%} of MOT's "
    f"{bounds.width['mot']:.0f} dollars.",
    finding="McCormick's relaxation captures all of that.",
    alt="A long bar for MOT, from 0 to 300, above two equal and very short bars for "
    "McCormick and the bicausal price, from 55 to 61.",
)

# %% [markdown]
# We can find these bounds by hand. The mass of X at 3 grows from 0.01 to 0.04. A martingale cannot
# leave its lowest or highest price. So X must rise from 2
# to 3 with probability 0.03.
#
# MOT may put all those rises where $Y_1 = 3$, or none of them. That gives 300 and 0.
#
# Causality says that $Y_1$ has no bearing on the rise. Given $X_1 = 2$, its chance is $0.03 / 0.98$
# at every node.
#
# All that is left to choose is the probability of the node $(2, 3)$. It is at most 0.2, and at least
# $0.98 + 0.2 - 1 = 0.18$.

# %%
chance = 0.03 / 0.98
print(f"[{10_000 * 0.18 * chance:.4f}, {10_000 * 0.2 * chance:.4f}]")

# %% [markdown]
# That is the paper's Table 4. Its Table 5 widens the bet, to the event that $X_1 \le 2$, $X_2 = 3$ and
# $Y_2 \ge 3$.


# %%
def digital_table(digital):
    mot, mccormick = mc.compare(small, digital).itertuples()
    row = {
        "MOT Max": mot.upper,
        "MOT Min": mot.lower,
        "McCormick Max": mccormick.upper,
        "McCormick Min": mccormick.lower,
        "Ratio": mccormick.ratio,
    }
    return pd.DataFrame([row])


wider = mc.Digital(lambda x, y: (x[0] <= 2) & (x[1] == 3) & (y[1] >= 3), 10_000)
table_4 = digital_table(rise)
table_5 = digital_table(wider)

# %% tags=["hide-input"]
for number, table, name in ((4, table_4, "one path"), (5, table_5, "the wider event")):
    show_table(
        beside_printed(table, number, keys=[]),
        caption=f"**Table {number}.** The digital on {name}, in USD. Our results on "
        "the small market: *solved here*.",
        finding="They agree with the paper's in every digit.",
    )

# %% tags=["remove-cell"]
# Checks, and numbers for the text.
if as_in_book():
    assert agrees_with_printed(table_4, 4, []), "Table 4 is the paper's."
    assert agrees_with_printed(table_5, 5, []), "Table 5 is the paper's."
    by_hand = 10_000 * np.array([0.18, 0.2]) * chance
    bicausal = bounds.loc["bicausal", ["lower", "upper"]].astype(float)
    assert np.allclose(by_hand, bicausal), "The bounds by hand are the bicausal ones."
    paths = price_small(small_paths())
    attained = paths[["bicausal_min", "bicausal_max"]]
    relaxed = paths[["mccormick_min", "mccormick_max"]]
    assert np.allclose(attained, relaxed, atol=1e-5), (
        "Bicausal plans attain each bound."
    )
    n_improved = (paths["ratio"] < 1 - 1e-6).sum()
    assert n_improved == 9, "Nine paths narrow, as in the paper."
    assert round(paths["ratio"].mean(), 4) == 0.8991, "The mean ratio is the paper's."
    for_prose(
        small_paths=len(paths),
        small_improved=n_improved,
        small_mean=f"{paths['ratio'].mean():.4f}",
        small_impossible=(paths["mot_max"] <= 1e-5).sum(),
    )

# %% [markdown]
# Of this market's <span data-value="small_paths">81</span> paths, <span data-value="small_improved">9</span> narrow. The mean
# [ratio (6.8)](01_toy.ipynb#equation-6-8) is <span data-value="small_mean">0.8991</span>. That mean includes
# <span data-value="small_impossible">66</span> paths that no martingale can take, whose ratio counts as 1.
#
# On every path, the paper finds that McCormick's bounds are the bicausal ones. The next section
# shows why that holds for the upper bound.
#
# ## A formula for the bounds
#
# The argument by hand extends to any market with two stocks and two dates. Fix a path. Write $m_X$
# for the mass of its atom $x_1$, and $m_Y$ for that of $y_1$. Its node has probability at most
#
# $$
# R = \min\{m_X, m_Y\}.
# $$
#
# Now look at X alone. Of the outcomes with $X_1 = x_1$, set aside a **part** with probability $s$.
# Later this will be the node. The part must move as a martingale, and so must the rest of X.
# Together they must produce X's second marginal.
#
# Let $A(s)$ be the most mass that the part can send to $x_2$. We find a formula for it below,
# which shows that a larger part can send at least as much.
#
# If the part is the whole atom, we get the highest chance that any martingale gives to X's move:
#
# $$
# q_X = A(m_X) / m_X.
# $$
#
# Define $B(s)$ and $q_Y = B(m_Y) / m_Y$ in the same way for Y.
#
# > **Proposition.** Under MOT, the path's highest probability is $\min\{A(R), B(R)\}$. Under
# > McCormick, and also under causality, it is $R \min\{q_X, q_Y\}$. If $m_X + m_Y \le 1$, its
# > lowest probability is 0 under all three.
#
# ### The proof, in a picture
#
# Take the path on which both stocks rise from 10 to 11, in this market.

# %%
mu1 = {9: 0.25, 10: 0.5, 11: 0.25}
mu2 = {9: 0.35, 10: 0.3, 11: 0.35}
nu1 = {9: 0.4, 10: 0.2, 11: 0.4}
nu2 = {9: 0.48, 10: 0.04, 11: 0.48}

# %% tags=["hide-input"]
mu, nu = mu1[10], nu1[10]
x_rises, y_rises = mu2[11] - mu1[11], nu2[11] - nu1[11]
q = x_rises / mu
panels = {
    "mot": ("MOT: X's rises crowd into the node", [(0, x_rises)]),
    "bicausal": (
        f"Causal: X rises with chance {q:g} in the node and out of it",
        [(0, q * nu), (nu, q * (mu - nu))],
    ),
}
figure, axes = plt.subplots(2, figsize=(6, 5), sharex=True)
for ax, (method, (title, rises)) in zip(axes, panels.items(), strict=True):
    both = min(rises[0][1], y_rises)
    ax.barh([0, 1], [mu, nu], 0.7, color="#BBBBBB")
    for row, spans in enumerate((rises, [(0, y_rises)], [(0, both)])):
        colour = COLOURS[method] if row == 2 else NEUTRAL[2]
        for left, mass in spans:
            bar = ax.barh(row, mass, 0.7, left, color=colour)
            ax.bar_label(
                bar, [f"{mass:.2f}"], label_type="center", color="white", size=10
            )
    ax.text(mu - 0.005, 0, "no rise", ha="right", va="center")
    ax.axvline(nu, color="black", linestyle="--", linewidth=1)
    ax.annotate("", (0, -0.65), (nu, -0.65), arrowprops={"arrowstyle": "<->"})
    ax.text(nu / 2, -0.75, "the node, $R$", ha="center", va="bottom")
    ax.set_yticks(range(3), ["X₁ = 10", "Y₁ = 10", "Both rise"])
    ax.set(ylim=(2.5, -1.3), xlim=(0, mu))
    ax.set_title(title, loc="left")
axes[1].set_xlabel("Probability")
show_figure(
    figure,
    caption="The two plans that make the path likeliest. Each lays its outcomes along a "
    "line, so events that overlap happen together. Grey bars are the first atoms, and "
    "their coloured parts rise to 11.",
    alt="Two panels of three bars. Under MOT all 0.10 of X's rises lie in the node, and "
    "overlap Y's 0.08. Under causality only 0.04 lie in the node, so the path has 0.04.",
)

# %% [markdown]
# Both plans are built in three stages.
#
# 1. **Fill the node.** Overlap the two first atoms as far as they go. The node then has
#    probability $R$.
# 2. **Send the moves.** MOT treats the node as the part set aside, so X sends $A(R)$ from it and Y
#    sends $B(R)$. The causal plan moves each stock in the same way at every node, so they send only
#    $R\, q_X$ and $R\, q_Y$.
# 3. **Line them up.** Inside the node, make the two moves happen together as often as possible. The
#    path gets the smaller of the two amounts.
#
# So both values can be reached. It remains to show that no plan does better.
#
# **MOT.** In any plan, the node is a part of X's atom, of mass at most $R$. So it sends at most
# $A(R)$ to $x_2$. In the same way it sends at most $B(R)$ to $y_2$.
#
# **McCormick.** Recall [the envelope](01_toy.ipynb#the-mccormick-envelope), with
# $a = \pi(x_1, x_2, y_1)$ and $p = \pi(x_1, x_2)$. One of its upper faces is
#
# $$
# m_X\, a \le R\, p.
# $$
#
# No martingale has $p$ above $m_X\, q_X$, so $a \le R\, q_X$. The path is one of those counted in
# $a$, so it has no more. Y's envelope gives $R\, q_Y$ likewise.
#
# **Causality.** Every bicausal plan is a McCormick plan, so it obeys the same limit.
#
# **The lowest probability.** If $m_X + m_Y \le 1$, the two atoms need not overlap at all. Leave the
# node empty, and let the stocks move on independently. That plan is bicausal, and never takes the
# path. ∎
#
# ### The largest move
#
# We still need $A(s)$, the most mass that a part of size $s$ can send from $x_1$ to $x_2$. Divide
# prices by their forwards, so that the stock is a martingale.
#
# **A budget for each strike.** Take the call struck at $K$. Let $G(K)$ be its price at the second date
# less its price at the first. The marginals fix that number.
#
# By Jensen's inequality, no martingale move lowers a call's value. All the moves together raise it by
# exactly $G(K)$. So no single move may raise it by more, and $G(K)$ acts as a budget.
#
# **What our move spends.** Let the part send the mass $z$ to $x_2$, and take a strike below $x_2$.
# Before the move, the call was worth $s\,(x_1 - K)^+$ on our part. After it, the mass at $x_2$ alone
# makes the call worth $z\,(x_2 - K)$. The increase must fit the budget, so
#
# $$
# z \le \frac{G(K) + s\,(x_1 - K)^+}{x_2 - K}.
# $$
#
# For example, take X in the picture, with $s = 0.2$, $x_1 = 10$ and $x_2 = 11$. The call struck at 10
# is worth 0.25 at the first date and 0.35 at the second, so $G(10) = 0.1$. The limit is then
# $z \le 0.1$: all of X's rises.
#
# For a strike above $x_2$, argue with the put, which reverses both differences. There are two plain
# limits too: $z$ cannot exceed $s$, or the mass of $x_2$.
#
# **Nothing else limits the move.** Take any $z$ within all those limits. We build a martingale that
# sends it, in two steps.
#
# First, send $z$ to $x_2$, and move the rest of the part to the one price that keeps the part's mean at
# $x_1$. That price is $(s x_1 - z x_2)/(s - z)$. No budget is overspent, so every call is still worth
# at most its price at the second date. In other words, the new law and X's second marginal are in
# convex order.
#
# Second, set the mass $z$ at $x_2$ aside in both of those laws. Each call loses the same amount in both,
# so what is left is still in convex order. A martingale therefore carries the one to the other, as
# [the background chapter](00_background.ipynb) showed.
#
# The first step needs $z < s$, unless the part stays where it is. The limits see to that. Suppose that
# $x_2 > x_1$, and take $K$ to be the lowest atom of $X_2$. There $G(K) = 0$, so the limit is
# $s\,(x_1 - K)/(x_2 - K)$, which is below $s$. For $x_2 < x_1$, take the highest atom.
#
# So $A(s)$ is the smallest of the limits. Only the second date's atoms need be tried as strikes.


# %%
def call(marginal, K):
    return sum(mass * max(price - K, 0) for price, mass in marginal.items())


def largest_move(first, second, start, end, s):
    limits = [s, second[end]]
    for K in second:
        budget = call(second, K) - call(first, K)
        if end > K:
            limits.append((budget + s * max(start - K, 0)) / (end - K))
        elif end < K:
            limits.append((budget + s * max(K - start, 0)) / (K - end))
    return min(limits)


# %% [markdown]
# The proposition now gives the two numbers in the picture, with no solver.

# %%
R = min(mu1[10], nu1[10])
A = largest_move(mu1, mu2, 10, 11, R)
B = largest_move(nu1, nu2, 10, 11, R)
q_x = largest_move(mu1, mu2, 10, 11, mu1[10]) / mu1[10]
q_y = largest_move(nu1, nu2, 10, 11, nu1[10]) / nu1[10]
print(f"MOT {min(A, B):.2f}, McCormick {R * min(q_x, q_y):.2f}")

# %% [markdown]
# ### Which paths narrow
#
# In the picture, Y's first atom is the rarer. It fits wholly inside the node, so MOT has no way to
# favour the node for Y. MOT's only advantage is to crowd X's moves into it.
#
# That is of no use if Y's move is the harder to arrange, $q_Y \le q_X$. So a path's range does not narrow
# when one stock has both the rarer first atom and the harder move.
#
# How low can the ratio go? McCormick's bound is $m_Y \min\{q_X, q_Y\}$. MOT's is at most
# $\min\{A(m_X), B(m_Y)\}$, and so at most $m_X \min\{q_X, q_Y\}$. Divide, and allow for either atom
# to be the rarer:
#
# $$
# \text{ratio} \ge \frac{\min\{m_X, m_Y\}}{\max\{m_X, m_Y\}}.
# $$
#
# Both conclusions assume that $m_X + m_Y \le 1$, so that the lower bounds are 0.
#
# The library's `path_digitals` uses the formula, and solves a program only for a lower bound that the
# formula does not give. It numbers the paths, and prices those that we name, or else all of them. Let
# us try it on a simulated day.


# %%
def digitals(market, paths=None):
    """A row for the digital on each path."""
    columns = ["MOT Min", "MOT Max", "McCormick Min", "McCormick Max"]
    table = pd.DataFrame(10_000 * path_digitals(market, paths), columns=columns)
    mot_width = table["MOT Max"] - table["MOT Min"]
    mccormick_width = table["McCormick Max"] - table["McCormick Min"]
    table["Ratio"] = (mccormick_width / mot_width).where(mot_width > 1e-5, 1.0)
    return table


def narrows(ratios):
    return ratios < 1 - 1e-6


market = simulated_market(DATE, WEEKS)
simulated = digitals(market)
print(f"The mean ratio on the simulated day is {simulated['Ratio'].mean():.4f}.")

# %% tags=["hide-input"]
m_x, m_y = (np.broadcast_to(market.masses(a), market.shape).ravel() for a in (0, 2))
balance = (np.minimum(m_x, m_y) / np.maximum(m_x, m_y))[m_x + m_y <= 1]
ratios = simulated["Ratio"][m_x + m_y <= 1]

figure, ax = plt.subplots()
ax.plot(balance, ratios, ".", color=COLOURS["mccormick"], alpha=0.5, label="A path")
ax.axline((0, 0), slope=1, color="grey", linewidth=1, label="Lowest possible ratio")
ax.set(xlabel="Smaller first mass / larger first mass", ylabel="Ratio")
ax.legend(loc="lower right")
show_figure(
    figure,
    caption="A low ratio needs a rare first price of one stock and a common one of the "
    f"other. On this simulated day, {narrows(ratios).sum()} of {len(ratios):,} paths narrow.",
    alt="A scatter plot with every point on or above the diagonal. Many lie along the "
    "top edge, at a ratio of 1, and a few on the diagonal itself.",
)

# %% tags=["remove-cell"]
# Checks: the picture and the formula above, against the full programs and the library's formula.
if as_in_book():
    assert (ratios >= balance - 1e-6).all(), "No ratio can be below the diagonal."
    laws = [mc.Marginal([*law], [*law.values()]) for law in (mu1, mu2, nu1, nu2)]
    drawn = mc.compare(
        mc.Market({"X": laws[:2], "Y": laws[2:]}),
        "(X1 == 10) * (X2 == 11) * (Y1 == 10) * (Y2 == 11)",
    )
    by_formula = [min(A, B), R * min(q_x, q_y)]
    assert np.allclose(drawn["upper"], by_formula), "The formula equals the programs."
    assert np.allclose(drawn["upper"], [y_rises, q * nu]), "The picture has the bounds."

    scaled = [dict(zip(m.points / m.mean, m.masses, strict=True)) for m in market.axes]
    maxima = simulated[["MOT Max", "McCormick Max"]] / 10_000
    for path in range(0, market.n_paths, 7):
        atoms = np.unravel_index(path, market.shape)
        x1, x2, y1, y2 = ([*law][i] for law, i in zip(scaled, atoms, strict=True))
        node = min(scaled[0][x1], scaled[2][y1])
        moves = [(*scaled[:2], x1, x2), (*scaled[2:], y1, y2)]
        mot = min(largest_move(*move, node) for move in moves)
        chances = [largest_move(a, b, i, j, a[i]) / a[i] for a, b, i, j in moves]
        by_formula = [mot, node * min(chances)]
        assert np.allclose(by_formula, maxima.loc[path]), "The two formulas agree."

    best = simulated["Ratio"].round(9).idxmin()
    pays = np.arange(market.n_paths).reshape(market.shape) == best
    programs = mc.compare(market, lambda x, y: 1.0 * pays)
    assert np.allclose(programs["upper"], maxima.loc[best]), "The library's is right."

# %% [markdown]
# ## Every path on three days
#
# The paper prices every digital on JPM and MS, on three days. As for
# [the baskets](05_baskets.ipynb#gilead-and-gsk-in-plain-pulp), `solve_or_load` does that here whenever
# the authors' marginals can be had.


# %%
def every_path_on(days):
    markets = mc.authors_markets("JPM/MS")
    tables = []
    for day in days:
        require(day in markets, f"{day} is not among the authors' days of JPM/MS.")
        size = " × ".join(str(atoms) for atoms in markets[day].shape)
        labels = {"Initial Date": day, "Marginals Size": size}
        tables.append(digitals(markets[day]).assign(**labels))
    return pd.concat(tables, ignore_index=True)


cases = solve_or_load("table_6_cases", every_path_on, DAYS)

# %% [markdown]
# Table 6 sums up each day's ratios. Table 7 takes each day's path with the lowest ratio. Several
# paths can tie, so we round the ratios and take the first.


# %%
def ratio_statistics(cases, by):
    ratios = cases.groupby(by, sort=False)["Ratio"]
    statistics = {
        "Ratios Mean": ratios.mean(),
        "Ratios Median": ratios.median(),
        "Ratios Min": ratios.min(),
    }
    return pd.DataFrame(statistics).reset_index()


table_6 = ratio_statistics(cases, by=["Initial Date", "Marginals Size"])

lowest = cases["Ratio"].round(9).groupby(cases["Initial Date"]).idxmin()
columns = ["Initial Date", "MOT Max", "MOT Min", "McCormick Max", "McCormick Min"]
table_7 = cases.loc[lowest, columns]

# %% tags=["hide-input"]
show_table(
    beside_printed(table_6, 6, ["Initial Date"]),
    caption="**Table 6.** The ratio over every path. The size counts the atoms of X₁, "
    f"X₂, Y₁ and Y₂. {source_of(cases)}",
    finding="They agree with the paper's in every digit.",
)
show_table(
    beside_printed(table_7, 7, ["Initial Date"]),
    caption="**Table 7.** Each day's path with the lowest ratio, in USD. "
    f"{source_of(cases)}",
    finding="They agree with the paper's in every digit.",
)


def show_ratios(samples, caption):
    """For each sample, how many digitals narrow, and the ratios of those that do."""
    size = (6, 0.6 + 1.55 * len(samples))
    layout = {"sharex": "col", "sharey": "col", "width_ratios": [5, 1]}
    figure, axes = plt.subplots(len(samples), 2, figsize=size, squeeze=False, **layout)
    for (left, right), (title, ratios) in zip(axes, samples.items(), strict=True):
        better = ratios[narrows(ratios)].round(9)
        style = {"color": COLOURS["mccormick"], "edgecolor": "white"}
        left.hist(better, bins=20, range=(0, 1), **style)
        left.set(ylabel="Digitals", xlim=(0, 1))
        left.set_title(title, loc="left")
        share = len(better) / len(ratios)
        wedges = {"colors": [style["color"], "#BBBBBB"], "counterclock": False}
        right.pie([share, 1 - share], startangle=90, radius=1.2, **wedges)
        right.set_title(f"{share:.0%}")
    left.set_xlabel("Ratio of the digitals that narrow")
    show_figure(
        figure,
        caption=caption,
        alt="For each sample, a pie in which about half of the digitals narrow, and a "
        "histogram of their ratios, which cover the whole range from 0 to 1.",
    )


show_ratios(
    {
        f"{day}, {len(paths):,} paths": paths["Ratio"]
        for day, paths in cases.groupby("Initial Date")
    },
    caption="**Figures 6 to 8.** Every path of JPM and MS. The pies count the digitals "
    "that narrow. The others have a ratio of 1, and are left out of the histograms. "
    f"{source_of(cases)}",
)

# %% [markdown]
# ## Random paths, and all of them
#
# To cover the year, the paper draws 100 days for each pair, and 50 paths on each. We make the authors'
# own draws. For both pairs, they draw the days from the calendar of JPM and MS.
#
# GILD and GSK lack five of those days. The authors' seed hits none of them, and for another seed we skip
# such a draw.


# %%
def random_digitals(markets, calendar, n_days=100):
    random = np.random.RandomState(SEED)
    tables = []
    for _ in range(n_days):
        day = calendar[random.randint(len(calendar))]
        if day in markets:
            paths = random.randint(markets[day].n_paths, size=50)
            tables.append(digitals(markets[day], paths))
    return pd.concat(tables, ignore_index=True)


sample = random_digitals({DATE: market}, [DATE], n_days=2)
print(f"100 draws on the simulated day give {sample['Ratio'].mean():.4f}.")


# %%
def both_pairs():
    calendar = list(mc.authors_markets("JPM/MS"))
    tables = []
    for pair in ("JPM/MS", "GILD/GSK"):
        drawn = random_digitals(mc.authors_markets(pair), calendar)
        tables.append(drawn.assign(Assets=pair))
    return pd.concat(tables, ignore_index=True)


draws = solve_or_load("table_8_cases", both_pairs)
table_8 = ratio_statistics(draws, by="Assets")

# %% tags=["hide-input"]
show_table(
    beside_printed(table_8, 8, ["Assets"]),
    caption=f"**Table 8.** The ratio over the random paths. {source_of(draws)}",
    finding="They agree with the paper's in every digit.",
)
narrowed = draws[narrows(draws["Ratio"])]
widths = narrowed["MOT Max"] - narrowed["MOT Min"]
reductions = widths * (1 - narrowed["Ratio"])
show_ratios(
    {pair: drawn["Ratio"] for pair, drawn in draws.groupby("Assets", sort=False)},
    caption=f"**Figures 9 and 10.** Of the {len(draws):,} random digitals, {len(narrowed):,} "
    f"narrow. Their median reduction is {reductions.median():.0f} dollars, and their "
    f"median MOT width is {widths.median():.0f}. {source_of(draws)}",
)

# %% [markdown]
# With the formula there is no need to sample. Set `WHOLE_YEAR = True` to price every path of every day
# here. Otherwise we show our stored results for that.


# %%
def every_path_of_the_year():
    rows = []
    for pair in ("GILD/GSK", "JPM/MS"):
        for market in tqdm(mc.authors_markets(pair).values()):
            ratios = digitals(market)["Ratio"]
            rows.append([pair, len(ratios), narrows(ratios).sum(), ratios.mean()])
    return pd.DataFrame(rows, columns=["pair", "paths", "improved", "ratio_mean"])


if WHOLE_YEAR:
    year = solve_or_load("digitals_year", every_path_of_the_year)
else:
    year = load_results("digital-summary")


# %% tags=["hide-input"]
def totals(days):
    return {
        "Days": len(days),
        "Paths": days["paths"].sum().item(),
        "Paths that narrow": days["improved"].sum() / days["paths"].sum(),
        "Mean ratio": np.average(days["ratio_mean"], weights=days["paths"]),
    }


by_pair = year.groupby(year["pair"].str.replace("_", "/"))
show_table(
    pd.DataFrame.from_dict({pair: totals(days) for pair, days in by_pair}, "index"),
    caption="Each path counts once here. In Table 8, each day drawn counts once. "
    + (
        source_of(year)
        if WHOLE_YEAR
        else "Our *stored* results for the paper's digitals."
    ),
    formats={"Paths that narrow": ".1%"},
)

# %% tags=["remove-cell"]
# Checks, and numbers for the text.
if as_in_book():
    assert agrees_with_printed(table_6, 6, ["Initial Date"]), "Table 6 is the paper's."
    assert agrees_with_printed(table_7, 7, ["Initial Date"]), "Table 7 is the paper's."
    assert agrees_with_printed(table_8, 8, ["Assets"]), "Table 8 is the paper's."
    assert SEED == STUDYS_SEED, "The study makes the same draws."
    by_day = by_pair["ratio_mean"].mean()
    sampled = draws.groupby("Assets")["Ratio"].mean()
    assert np.allclose(by_day, sampled, atol=0.005), (
        "The paper's sample was a fair one."
    )
    highest = max(cases["McCormick Min"].max(), draws["McCormick Min"].max())
    assert highest <= 1e-5, "Every lower bound stays at 0."
    every = totals(year)
    for_prose(
        all_paths=f"{every['Paths'] / 1e6:.1f} million",
        all_improved=f"{every['Paths that narrow']:.0%}",
        all_cut=f"{(1 - every['Mean ratio']) / every['Paths that narrow']:.0%}",
        median_reduction=f"{reductions.median():.0f}",
        n_cases=f"{len(cases) + len(draws):,}",
    )

# %% [markdown]
# If each day counts once instead, these means are within 0.005 of Table 8's. So the paper's sample was a fair one.
#
# ## Where it stops
#
# In all <span data-value="n_cases">35,944</span> cases of Tables 6 and 8, the lower bound stays at 0. The whole
# reduction is in the upper bound.
#
# A traded digital also pays on a range of prices, which holds many paths. The formula does not
# cover that, and Exercise 2 shows that the reduction can be far smaller.
#
# ## Exercises
#
# ### Exercise 1: a market with no reduction
#
# Build a market in which no digital on one path narrows, although both stocks move.
#
# #### Solution
#
# Give every first atom of both stocks the same mass, of at most one half. Then $m_X = m_Y$, so the
# lowest possible ratio is 1.

# %%
first = mc.Marginal([9, 10, 11], [1 / 3] * 3)
x_later = mc.Marginal([7, 10, 13], [0.25, 0.5, 0.25])
y_later = mc.Marginal([6, 9, 11, 14], [0.2, 0.3, 0.3, 0.2])
even = digitals(mc.Market({"X": [first, x_later], "Y": [first, y_later]}))
print(f"Lowest ratio of {len(even)} paths: {even['Ratio'].min():.4f}")

# %% [markdown]
# ### Exercise 2: a digital on many paths
#
# On the simulated day, a digital pays if Y is below its forward at $T_1$, and X then falls by more
# than 5%. Some of its paths narrow by over a quarter. Will it narrow as much?
#
# #### Solution

# %%
forward = market["SIMY"][0].mean
event = mc.Digital(lambda x, y: (y[0] < forward) & (x[1] < 0.95 * x[0]), 10_000)
wide = mc.compare(market, event)
show_table(wide, caption="A simulated digital, in USD.", decimals=2)

# %% [markdown]
# Far less, on this day. What causality takes from one of its paths, a plan can largely give to
# another.
#
# ### Exercise 3: the second date only
#
# A payoff on the first date alone never narrows, since any joint law of $X_1$ and $Y_1$ extends to a bicausal plan.
# Is that also true of the second date? In the small market, try $X_2 = 3$ and $Y_2 = 4$.
#
# #### Solution

# %%
at_the_end = mc.Digital(lambda x, y: (x[1] == 3) & (y[1] == 4), 10_000)
late = mc.compare(small, at_the_end, methods=["mot", "mccormick", "bicausal"])
show_table(late, caption="A digital on the second date, in USD.", decimals=2)

# %% [markdown]
# It is not. Y never moves, so this is a bet on how X's rise depends on $Y_1$. That is just what
# causality restricts.

# %% tags=["remove-cell"]
# Checks of the solutions.
if as_in_book():
    assert not narrows(even["Ratio"]).any(), "With equal first masses, no path narrows."
    assert np.allclose(late["ratio"], [1, 0.25, 0.25]), "The second date can narrow."
    inside = simulated["Ratio"][market.evaluate(event).ravel() > 0]
    assert (inside < 0.75).sum() >= 2, "Some of the event's paths narrow by a quarter."
    assert 0.95 < wide.ratio["mccormick"] < 1, "The whole event narrows far less."
