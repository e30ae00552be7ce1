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
# # Basket options
#
# A client wants a call on the average of two stocks over two dates. How much does McCormick MOT
# narrow the range of its prices?
#
# By about two cents a share. Over a year of quotes, McCormick's mean reduction is
# <span data-value="gild_reduction">3.90%</span> of MOT's width for Gilead and GSK (GILD/GSK). For JPMorgan and Morgan
# Stanley (JPM/MS), whose options are more liquid, it is <span data-value="jpm_reduction">1.08%</span>.
#
# This chapter solves Tables 1 and 2 of the paper (section 6.3.1). It assumes
# [the toy market](01_toy.ipynb).
#
# To run or change this chapter, see [Run it yourself](../book/run.md).

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from tqdm import tqdm

import mcmot_lib as mc
from mcmot_lib.definition import plain_bounds
from mcmot_lib.display.notebook import (
    as_in_book,
    check_parameters,
    for_prose,
    require,
    show_figure,
    show_table,
    watch_cells,
)
from mcmot_lib.display.paper import agrees_with_printed, beside_printed, stored_study
from mcmot_lib.display.plots import COLOURS, NEUTRAL, interval_plot, use_style
from mcmot_lib.display.solving import or_whole_year, solve_or_load, source_of
from mcmot_lib.results import load_benchmark
from mcmot_lib.simulated import simulated_market
from mcmot_lib.studies.basket import equal_basket

use_style()

# %% tags=["parameters"]
DATE = "2025-10-20"  # the simulated day: any of mcmot_lib.simulated.simulated_dates()
WEEKS = 4  # from its first date to its second: 1 to 4
EVERY = 40  # the tables take one day in so many
WHOLE_YEAR = False  # True solves every day for the figures, in a few minutes

# %% tags=["remove-cell"]
check_parameters(DATE, WEEKS, EVERY, WHOLE_YEAR, stamp="497132f7")
watch_cells(
    "bb18b914af8e0ea2ea17319cabd9e549eed5ca9e8fdc557bb4fe4374985cfeb17201709c0821d928caf4282c6dd7659a7db62691beb66e842f517637b99bd0a2974f"
)
require(type(EVERY) is int and EVERY > 0, "EVERY must be a whole number, such as 40.")
require(WHOLE_YEAR in (True, False), "WHOLE_YEAR must be True or False.")

# %% [markdown]
# ## The option
#
# Write $X_t$ and $Y_t$ for the two stocks at the dates $T_1$ and $T_2$. The **basket** is the average of the four prices. A call on it, struck at $K$, pays
#
# $$
# \Big(\frac{X_1 + X_2 + Y_1 + Y_2}{4} - K\Big)^+. \tag{6.7}
# $$
#
# Real stocks pay dividends and money earns interest, so the martingale is now each price divided by
# its forward. We report expected payoffs, and do not discount them.
#
# As before, the [ratio (6.8)](01_toy.ipynb#equation-6-8) is McCormick's width over MOT's. The
# **reduction** is the part of MOT's width that McCormick removes.
#
# ## One simulated day
#
# We start with two invented stocks, whose marginals have about as many atoms as GILD's and GSK's.
# We picked a day on which the reduction is large enough to see.

# %%
market = simulated_market(DATE, WEEKS)
print(market)

# %% tags=["hide-input"]
figure, axes = plt.subplots(2, figsize=(6, 4.6))
for ax, asset in zip(axes, market.assets, strict=True):
    dated = zip(market[asset], market.maturities, NEUTRAL, "os", strict=False)
    for marginal, maturity, colour, marker in dated:
        ax.vlines(marginal.points, 0, marginal.masses, color=colour, linewidth=1)
        ax.plot(marginal.points, marginal.masses, marker, color=colour, label=maturity)
    ax.set(xlabel=f"Simulated price of {asset} (USD)", ylabel="Probability", ylim=0)
figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2)
show_figure(
    figure,
    caption="The four simulated marginals. Each stock's is wider at the second date "
    "than at the first, as convex order requires.",
    alt="Two stem plots, one for each simulated stock. The first date has a few "
    "tall stems near the forward, and the second has lower stems over a wider range.",
)

# %% [markdown]
# The basket's forward is the average of the four marginals' means. Like the authors, we round it
# down to get the strike, so the option is close to the money.


# %%
def basket_call(market):
    forward = np.mean([marginal.mean for marginal in market.axes])
    return mc.Basket(strike=np.floor(forward))


# %% [markdown]
# Each bound is a linear program, like the toy's. `plain_bounds` states it in plain PuLP, from
# [the paper's definition](03_theory.ipynb#the-same-as-code), and solves it for both ends. The four
# bounds make one row of the paper's tables.
#
# If MOT leaves no width, there is nothing to narrow, and the ratio counts as 1.


# %%
def basket_row(market, solve):
    basket = basket_call(market)
    mot_min, mot_max = solve(market, basket, "mot")
    mccormick_min, mccormick_max = solve(market, basket, "mccormick")
    mot_width = mot_max - mot_min
    mccormick_width = mccormick_max - mccormick_min
    return {
        "Strike": basket.strike,
        "MOT Max": mot_max,
        "MOT Min": mot_min,
        "McCormick Max": mccormick_max,
        "McCormick Min": mccormick_min,
        "Ratio": mccormick_width / mot_width if mot_width > 1e-5 else 1.0,
    }


simulated = basket_row(market, plain_bounds)

# %% tags=["hide-input"]
show_table(
    pd.DataFrame([simulated]),
    caption="The basket call on the simulated day, in USD.",
    formats={"Strike": "g"},
    index=False,
)
ranges = {
    "MOT": (simulated["MOT Min"], simulated["MOT Max"]),
    "McCormick": (simulated["McCormick Min"], simulated["McCormick Max"]),
}
mot_cents = 100 * (simulated["MOT Max"] - simulated["MOT Min"])
share = 1 - simulated["Ratio"]
show_figure(
    interval_plot(ranges, xlabel="Price of the simulated option (USD, undiscounted)"),
    caption=f"On this simulated day McCormick removes {share * mot_cents:z.1f} cents "
    f"of MOT's {mot_cents:z.0f}, or {share:z.1%}.",
    alt="Two horizontal bars of nearly the same length, McCormick's inside MOT's.",
)

# %% [markdown]
# Why is so much left? The option is dear if the stocks rise and fall together, and cheap if their
# moves cancel. Causality allows both.
#
# ## The paper's tables
#
# The paper prices this option on each day from February 2022 to February 2023. $T_1$ is the nearest
# maturity, and $T_2$ is about four weeks later.
#
# Its quotes are licensed, but the authors published the marginals that they fitted.
# `authors_markets` downloads those, and gives a market for each day of quotes, $T_0$. A table is then
# our row on every fortieth day.


# %%
def basket_table(pair, solve, every):
    markets = mc.authors_markets(pair)
    rows = []
    for day in tqdm(list(markets)[::every], disable=every > 1):
        t1, t2 = markets[day].maturities
        row = basket_row(markets[day], solve)
        rows.append({"$T_0$": day, "$T_1$": t1, "$T_2$": t2, **row})
    return pd.DataFrame(rows)


# %% [markdown]
# ### Gilead and GSK, in plain PuLP
#
# `solve_or_load` just calls that function. Only if the marginals are out of reach does it load the
# table that the same code gave us, and then the caption says "stored". Once you change the code, it
# never loads ours.

# %%
table_1 = solve_or_load("table_1", basket_table, "GILD/GSK", plain_bounds, EVERY)


# %% tags=["hide-input"]
def show_baskets(table, number, stocks):
    show_table(
        beside_printed(table.drop(columns=["$T_1$", "$T_2$"]), number, ["$T_0$"]),
        caption=f"**Table {number}.** The basket call on {stocks}, in USD. "
        f"{source_of(table)}",
        finding="They agree with the paper's in every digit.",
        formats={"Strike": "g"},
    )


show_baskets(table_1, 1, "GILD and GSK")

# %% [markdown]
# Try a change of your own. Add 1 to the strike in `basket_call`, run the chapter again, and our rows
# part from the paper's. To print a table, use `table_1.to_latex(index=False)`.
#
# ### The same answers, faster
#
# Plain PuLP states every path and every face of every envelope. Most of those faces never bind.
# `price_bounds` adds a face only when a plan breaks it, and drops the paths that no martingale can
# take. It then checks its answer apart from the solver.


# %%
def fast_bounds(market, payoff, method):
    bounds = mc.price_bounds(market, payoff, method)
    return bounds.lower, bounds.upper


again = solve_or_load("table_1_fast", basket_table, "GILD/GSK", fast_bounds, EVERY)
same = np.allclose(again.select_dtypes(float), table_1.select_dtypes(float), atol=1e-6)
print("The same table:", same)

# %% [markdown]
# In [our benchmark](../book/performance.md), Table 1 takes <span data-value="fast_seconds">0.7</span> seconds
# in this way, against <span data-value="plain_seconds">3.2</span> in plain PuLP. That matters for the banks.
# Their options have more strikes, so their markets have about ten times as many paths.

# %%
table_2 = solve_or_load("table_2", basket_table, "JPM/MS", fast_bounds, EVERY)

# %% tags=["hide-input"]
show_baskets(table_2, 2, "JPM and MS")

# %% [markdown]
# ## The whole year
#
# The paper's figures take every day. Set `WHOLE_YEAR = True` to solve them all here.
#
# Otherwise `or_whole_year` checks the days above against our stored results for the year, and we
# draw those. If you have changed the code, we draw only the days that it has solved.

# %%
stored = stored_study("basket")
years = {}
for pair, days in {"GILD/GSK": table_1, "JPM/MS": table_2}.items():
    if WHOLE_YEAR:
        years[pair] = solve_or_load("basket_year", basket_table, pair, fast_bounds, 1)
    else:
        years[pair] = or_whole_year(days, stored[stored["Assets"] == pair], ["$T_0$"])


# %% tags=["hide-input"]
def in_cents(days):
    """What McCormick does to each day's range."""
    rise = 100 * (days["McCormick Min"] - days["MOT Min"])
    fall = 100 * (days["MOT Max"] - days["McCormick Max"])
    return pd.DataFrame(
        {
            "MOT width": 100 * (days["MOT Max"] - days["MOT Min"]),
            "Lower bound rises": rise,
            "Upper bound falls": fall,
            "Reduction": rise + fall,
        }
    )


def show_ratios(days, title, alt):
    ratios = days["Ratio"].round(9)
    span = (min(0.8, ratios.min()), 1)
    figure, ax = plt.subplots(figsize=(6, 2.8))
    sns.histplot(ratios, bins=40, binrange=span, color=COLOURS["mccormick"])
    mean = ratios.mean()
    ax.axvline(mean, color=NEUTRAL[0], linestyle="--", label=f"Mean, {mean:.4f}")
    ax.set(xlabel="Ratio", ylabel="Days", xlim=span)
    ax.legend(loc="upper left")
    best_cents = in_cents(days)["Reduction"][ratios.idxmin()]
    show_figure(
        figure,
        caption=f"{title}, on {len(days)} days. The day with the lowest ratio loses "
        f"{1 - ratios.min():.1%} of its width, which is {best_cents:z.1f} cents. "
        f"{source_of(days)}",
        alt=alt,
    )


gild, jpm = years.values()
show_ratios(
    gild,
    "**Figure 1.** GILD and GSK",
    alt="A histogram of ratios that peaks just below 1, with a thin tail to the left.",
)
show_ratios(
    jpm,
    "**Figure 2.** JPM and MS",
    alt="A histogram of ratios on the same scale, nearly all between 0.97 and 1.",
)

# %% [markdown]
# In percent, the banks' reduction is much smaller. A trader would also ask for it in money.

# %% tags=["hide-input"]
cents = pd.DataFrame({pair: in_cents(days).mean() for pair, days in years.items()}).T
show_table(
    cents,
    caption=f"Means over those days, in US cents a share. {source_of(gild)}",
    decimals=2,
)

# %% [markdown]
# In cents a share the two pairs are alike. But the banks' shares cost twice as much, and the reduction
# comes off a much wider range.
#
# ## Which days narrow most
#
# Recall [the envelope](01_toy.ipynb#the-mccormick-envelope) for an atom $x_1$. Its box has the sides
# $R$ and $P$, and neither can exceed that atom's mass. If both equal that mass, the envelope holds
# for every plan, and so rules nothing out.
#
# An envelope can therefore bite only where a first atom is *heavier* than an atom of the other
# stock's first marginal, or of its own second one. With equal masses everywhere,
# [McCormick is exactly MOT](14_where_causality_pays.ipynb#when-mccormick-is-exactly-mot), however few
# the atoms are.
#
# The authors' masses are far from equal. Where a first marginal is concentrated, its heaviest atoms
# outweigh most of the others, so we may expect lower ratios.
#
# To test that, count the **effective atoms**, $1 / \sum_x \mu_1(x)^2$. This is $n$ for $n$ equal
# masses, and near 1 if one mass dominates. We average it over the two stocks.

# %% tags=["hide-input"]
best_days = stored.nsmallest(10, "Ratio")
figure, ax = plt.subplots()
sns.scatterplot(
    stored, x="effective_atoms", y="Ratio", hue="Assets", style="Assets", alpha=0.7
)
ax.set(xlabel="Effective atoms at the first date", ylabel="Ratio")
ax.legend(loc="lower right")
show_figure(
    figure,
    caption=f"One point for each of {len(stored)} days of the paper's own basket, from our "
    "*stored* results. The ten lowest ratios all come with at most "
    f"{best_days['effective_atoms'].max():.1f} effective atoms.",
    alt="A scatter plot in which the ratio climbs towards 1 as the effective number of "
    "atoms grows. The JPM/MS points lie to the upper right of the GILD/GSK points.",
)

# %% tags=["remove-cell"]
# Checks, and numbers for the text.
if as_in_book():
    assert basket_call(market) == equal_basket(market), "The study has this strike."
    assert agrees_with_printed(table_1, 1, ["$T_0$"]), "Table 1 is the paper's."
    assert agrees_with_printed(table_2, 2, ["$T_0$"]), "Table 2 is the paper's."
    assert same, "The fast route gives the same table."
    means = [round(days["Ratio"].mean(), 4) for days in (gild, jpm)]
    assert means == [0.9610, 0.9892], "The mean ratios are the paper's."
    assert (cents["Reduction"].round(1) == 1.9).all(), (
        "Both pairs gain about two cents."
    )
    dearer = jpm["Strike"].mean() / gild["Strike"].mean()
    assert round(dearer) == 2, "The banks' shares cost twice as much."
    larger = jpm["paths"].median() / gild["paths"].median()
    assert 7 < larger < 14, "The banks have about ten times as many paths."

    def rank_correlations(measure, column):
        return [measure(d).corr(d[column], "spearman") for d in (gild, jpm)]

    def listed(numbers):
        return " and ".join(f"{number:.2f}".replace("-", "−") for number in numbers)

    by_atoms = rank_correlations(lambda days: days["Ratio"], "effective_atoms")
    by_paths = rank_correlations(lambda days: days["Ratio"], "paths")
    by_cents = rank_correlations(lambda d: in_cents(d)["Reduction"], "effective_atoms")
    assert min(by_atoms) > max(by_paths), "Effective atoms explain more than paths do."
    timed = load_benchmark("building")[0].set_index("against").loc["plain_bounds"]
    assert timed["seconds"] < timed["other_seconds"], "price_bounds is the faster."
    for_prose(
        gild_reduction=f"{1 - gild['Ratio'].mean():.2%}",
        jpm_reduction=f"{1 - jpm['Ratio'].mean():.2%}",
        by_atoms=listed(by_atoms),
        by_paths=listed(by_paths),
        by_cents=listed(by_cents),
        fast_seconds=f"{timed['seconds']:.1f}",
        plain_seconds=f"{timed['other_seconds']:.1f}",
    )

# %% [markdown]
# Within the two pairs, the ratio's rank correlations with this count are
# <span data-value="by_atoms">0.50 and 0.41</span>. For the reduction in cents they are only
# <span data-value="by_cents">−0.20 and −0.19</span>. So on these markets the count predicts the ratio, but says
# little about the reduction in cents.
#
# The paper points instead to the size of the marginals. That explains less within a pair: the
# rank correlations with the number of paths are <span data-value="by_paths">0.18 and 0.21</span>.
#
# ## Where it stops
#
# These results are for one payoff, on two pairs of stocks, in one year. The next chapters add
# [views on probabilities](06_zeta.ipynb), and then change [the weights](07_weights.ipynb) and
# [the payoff](08_digitals.ipynb).
#
# They are also for McCormick's relaxation, on atoms at the listed strikes. Later chapters impose
# [causality itself](12_bicausal.ipynb) and [add more atoms](13_densities.ipynb).
#
# Last, the authors' calibration adds two atoms far from the strikes: at zero, and at the top strike
# plus 50. These carry [most of the variance](../book/differences.md#the-added-atoms-carry-most-of-the-variance)
# at the second date. With large moves clipped, a basket's reduction
# [is still small](../book/desk_payoffs.md#do-the-added-atoms-matter).
#
# ## Exercises
#
# ### Exercise 1: a hedge from four calls
#
# Split the strike into four, with $K = (K_1 + K_2 + K_3 + K_4)/4$. Buy a quarter of a call on each
# of the four prices, at those strikes. Prove that these calls pay at least as much as the basket
# call. What does that say about MOT's upper bound? When would the two be equal?
#
# #### Solution
#
# The basket less $K$ is the average of the four prices less their strikes. The positive part of an
# average is at most the average of the positive parts. So the calls are a superhedge, and the upper
# bound is at most their cost, whatever the split.
#
# The two are equal if, under some plan, the four calls always end in the money together or out of it
# together. The martingale condition can rule that out. Here we
# search the splits that put each strike at the same quantile of its marginal.

# %%
basket = basket_call(market)
levels = np.linspace(0, 0.999, 1000)
quantiles = []  # A row for each of the four prices, and a column for each level.
for marginal in market.axes:
    places = marginal.masses.cumsum().searchsorted(levels)
    quantiles.append(marginal.points[places])

strikes = quantiles - np.mean(quantiles, axis=0) + basket.strike  # They average K.
calls = [m.calls(row) for m, row in zip(market.axes, strikes, strict=True)]
cheapest = np.mean(calls, axis=0).min()
print(f"four calls {cheapest:.4f}, MOT's upper bound {simulated['MOT Max']:.4f}")

# %% [markdown]
# ### Exercise 2: the put
#
# Without solving anything, find the ratio for the *put* on the same basket. Then check it.
#
# #### Solution
#
# The call less the put pays the basket less the strike. Every plan gives that the same price, the
# forward less the strike. So the put's ranges are the call's, shifted, and the ratio is the same.


# %%
def put(x, y):
    return np.maximum(basket.strike - (x[0] + x[1] + y[0] + y[1]) / 4, 0)


put_bounds = mc.compare(market, put)
show_table(put_bounds, caption="Bounds on the simulated put, in USD.")

# %% tags=["remove-cell"]
# Checks of the solutions.
if as_in_book():
    forward = np.mean([marginal.mean for marginal in market.axes])
    call_bounds = pd.DataFrame(ranges.values(), columns=["lower", "upper"])
    parity = call_bounds.to_numpy() - put_bounds[["lower", "upper"]].to_numpy()
    assert np.allclose(parity, forward - basket.strike), "Put-call parity must hold."
    assert cheapest > simulated["MOT Max"] - 1e-7, (
        "A superhedge costs at least the bound."
    )
