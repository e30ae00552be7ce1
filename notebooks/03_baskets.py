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
# A client wants a call on the average of two stocks over two dates. Listed options tell
# you how each stock is distributed on each date, and nothing about how the four prices
# move together. How much of that doubt goes away if neither stock can foresee the other?
#
# A little. Over a year of quotes, McCormick narrows the interval of prices by
# <span data-value="gild_gain">3.90%</span> on average for Gilead and GSK, and by <span data-value="jpm_gain">1.08%</span> for
# JPMorgan and Morgan Stanley. This chapter prices one simulated day in the open, rebuilds
# Tables 1 and 2 and Figures 1 and 2 of the paper (section 6.3.1), and asks why the gain
# is small. It assumes [the toy example](01_toy.ipynb).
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
from mcmot_lib.display.plots import COLOURS, NEUTRAL, interval_plot, use_style
from mcmot_lib.results import (
    load_provenance,
    load_results,
    printed_table,
    recheck,
    side_by_side,
)
from mcmot_lib.simulated import simulated_market

use_style()

# %% tags=["parameters"]
DATE = "2025-10-20"  # any of mcmot_lib.simulated.simulated_dates()
WEEKS = 4  # from the first maturity to the second: 1 to 4

# %% [markdown]
# ## The option
#
# Write $X_t$ and $Y_t$ for the two stocks at the maturities $T_1$ and $T_2$. The option
# pays
#
# $$
# c = \max\left\{\frac{X_1 + X_2 + Y_1 + Y_2}{4} - K,\ 0\right\}. \tag{6.7}
# $$
#
# A plan $\pi$ is a joint law of the four prices that has the market's marginals
# $\mu_1, \mu_2, \nu_1, \nu_2$, and under which each stock, divided by its forward, is a
# martingale. MOT gives the lowest and highest $\mathbb{E}_\pi[c]$ over all plans.
# McCormick does the same over the plans that also satisfy the envelopes of causality, so
# its interval lies inside MOT's. The paper scores it by
#
# $$
# \text{ratio} = \frac{\text{McCormick max} - \text{McCormick min}}
# {\text{MOT max} - \text{MOT min}}. \tag{6.8}
# $$
#
# A ratio of 1 is no gain, and a ratio of 0 is a single price. All prices here are
# undiscounted.
#
# ## One simulated day
#
# The market is two invented stocks, with marginals of about the size of the paper's. We
# picked a day on which the gain is large enough to see.
# [Calibration](02_calibration.ipynb) shows how marginals come out of quotes.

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
    caption="The four simulated marginals. Each stock is more spread out at the second "
    "maturity than at the first, as a martingale must be.",
    alt="Two stem plots, one for each simulated stock. The first maturity has a few "
    "tall stems near the forward, and the second has lower stems over a wider range.",
)

# %% [markdown]
# A marginal's mean is the forward. Like the authors, we strike the option at the mean of
# the four forwards, rounded down, so that it is close to the money.

# %%
forward = np.mean([marginal.mean for marginal in market.axes])
basket = mc.Basket(strike=np.floor(forward))
print(f"forward {forward:.2f}, strike {basket.strike:.0f}")

# %% [markdown]
# Four linear programs give the two intervals.

# %%
bounds = mc.compare(market, basket)
show_table(bounds, caption="Bounds on the simulated basket, in USD.")

# %% tags=["hide-input"]
show_figure(
    interval_plot(
        {method: (row.lower, row.upper) for method, row in bounds.iterrows()},
        xlabel="Price of the simulated basket (USD, undiscounted)",
    ),
    caption=f"McCormick trims {1 - bounds.ratio['mccormick']:.1%} from the MOT interval "
    "on this simulated day.",
    alt="Two horizontal bars of nearly the same length, McCormick's inside MOT's.",
)

# %% [markdown]
# What is left is mostly doubt about correlation. The option is dearest if the stocks rise
# and fall together, and cheapest if their moves cancel. Causality forbids neither: it
# only stops $Y_1$ from telling us more about $X_2$ than $X_1$ does, and likewise with the
# stocks exchanged.
#
# ## The paper's tables
#
# The paper repeats this day by day from February 2022 to February 2023. $T_0$
# is the day of the quotes, $T_1$ the nearest maturity, and $T_2$ about four weeks later.
# The quotes are licensed, but the authors published their marginals. We solved all of
# them with this library and stored the results, which
# `mcmot reproduce basket --out results` makes afresh.

# %%
results = load_results("basket")
results["pair"] = results["pair"].str.replace("_", "/")
gild = results.query("pair == 'GILD/GSK'")
jpm = results.query("pair == 'JPM/MS'")

# %% [markdown]
# The paper's tables show every fortieth day. Each is named by its $T_0$, and our row is
# above the printed one.

# %% tags=["hide-input"]
show_table(side_by_side(1), caption="**Table 1.** The basket on GILD and GSK, in USD.")
show_table(side_by_side(2), caption="**Table 2.** The basket on JPM and MS, in USD.")

# %% tags=["remove-cell"]
# Numbers for the text.
against = load_provenance("basket")["against_the_authors"]
assert against["cases"] == len(results)
assert against["beyond_tolerance"] == against["solved_by_one_side_only"] == 0
for_prose(n_dates=len(results), tolerance=f"{against['tolerance']:.5f}")

# %% [markdown]
# The rows agree, and so do the days that are not printed: in all <span data-value="n_dates">499</span>
# cases, each of our four bounds is within <span data-value="tolerance">0.00001</span> dollars of the authors'.
# If their marginals are on your disk, the next cell solves the printed rows again, and
# stops the book if one differs from what is stored.

# %% tags=["nbval-ignore-output"]
rows = {"GILD_GSK": printed_table(1).index, "JPM_MS": printed_table(2).index}
print(recheck("basket", rows))

# %% [markdown]
# ## The whole year
#
# Figures 1 and 2 show the ratio on every day.


# %% tags=["hide-input"]
def ratio_histogram(ratios, printed_mean):
    figure, ax = plt.subplots(figsize=(6, 3.2))
    sns.histplot(ratios, binwidth=0.005, binrange=(0.8, 1), color=COLOURS["mccormick"])
    label = f"Mean in the paper, {printed_mean:.4f}"
    ax.axvline(printed_mean, color=COLOURS["paper"], linestyle="--", label=label)
    ax.set(xlabel="Ratio (6.8)", ylabel="Days", xlim=(0.8, 1))
    ax.legend(loc="upper left")
    return figure


show_figure(
    ratio_histogram(gild["ratio"], printed_mean=0.9610),
    caption=f"**Figure 1.** GILD and GSK, on {len(gild)} days. Our mean ratio is "
    f"{gild['ratio'].mean():.4f}, and the lowest is {gild['ratio'].min():.4f}.",
    alt="A histogram of ratios that peaks just below 1, with a thin tail to the left.",
)

# %% tags=["hide-input"]
show_figure(
    ratio_histogram(jpm["ratio"], printed_mean=1 - 0.0108),
    caption=f"**Figure 2.** JPM and MS, on {len(jpm)} days and on the same scale. Our "
    f"mean ratio is {jpm['ratio'].mean():.4f}, and the lowest is "
    f"{jpm['ratio'].min():.4f}.",
    alt="A histogram of ratios, nearly all of them between 0.97 and 1.",
)

# %% tags=["remove-cell"]
# Numbers for the text.
assert round(gild["ratio"].mean(), 4) == 0.9610
assert round(jpm["ratio"].mean(), 4) == 0.9892
for_prose(
    gild_gain=f"{1 - gild['ratio'].mean():.2%}",
    jpm_gain=f"{1 - jpm['ratio'].mean():.2%}",
    best_gain=f"{1 - gild['ratio'].min():.1%}",
)

# %% [markdown]
# Both means are the paper's. Its best case, a reduction of 20%, is generous: the best day
# gives <span data-value="best_gain">17.6%</span>, in the authors' files as in ours. That is one of a few
# [differences between the paper and its data](../book/differences.md).
#
# ## Why the gain is small
#
# A trader would ask for the gain in money, and at which end of the interval it comes.

# %%
cents = 100 * pd.DataFrame(
    {
        "MOT width": results["mot_max"] - results["mot_min"],
        "Lower bound rises": results["mccormick_min"] - results["mot_min"],
        "Upper bound falls": results["mot_max"] - results["mccormick_max"],
    }
)
cents = cents.groupby(results["pair"].to_numpy()).mean()
show_table(cents, caption="Means over the year, in US cents a share.", decimals=2)

# %% tags=["remove-cell"]
# Numbers for the text.
saved = cents["Lower bound rises"] + cents["Upper bound falls"]
assert (cents["Lower bound rises"] > cents["Upper bound falls"]).all()
assert saved.round().tolist() == [2, 2]
ranks = results[["ratio", "paths", "effective_atoms"]].groupby(results["pair"])
ranks = ranks.corr("spearman").xs("ratio", level=1)
assert (ranks["effective_atoms"] > ranks["paths"]).all()
for_prose(
    saved=f"{saved.mean():.1f}",
    by_atoms=" and ".join(f"{rank:.2f}" for rank in ranks["effective_atoms"]),
    by_paths=" and ".join(f"{rank:.2f}" for rank in ranks["paths"]),
)

# %% [markdown]
# In money the two pairs gain alike, about <span data-value="saved">1.9</span>
# cents, more of it at the lower end. But the banks' shares cost more, and the same
# saving comes off a much wider interval.
#
# The paper puts the banks' smaller gain down to their larger supports. The envelopes
# suggest a sharper version of that. For the mass $r$ of a node $(x_1, y_1)$ they know
# only that $0 \le r \le \min\{\mu_1(x_1), \nu_1(y_1)\}$, and they are exact at the ends
# of that range and loosest in the middle. A few heavy atoms force nodes to be
# nearly full. Many light atoms let a plan spread its mass, and keep clear of the envelopes.
#
# So what should matter is how concentrated the *first* marginals are. We measure that by
# the effective number of atoms, $1 / \sum_i \mu_1(x_i)^2$, averaged over the two stocks.

# %% tags=["hide-input"]
figure, ax = plt.subplots()
sns.scatterplot(
    results, x="effective_atoms", y="ratio", hue="pair", style="pair", alpha=0.7
)
ax.set(xlabel="Effective number of atoms at the first maturity", ylabel="Ratio (6.8)")
ax.legend(loc="lower right")
show_figure(
    figure,
    caption="One point for each day. The large gains all come on days when the first "
    "marginals sit on a few atoms.",
    alt="A scatter plot in which the ratio climbs towards 1 as the effective number of "
    "atoms grows. The JPM/MS points lie to the upper right of the GILD/GSK points.",
)

# %% [markdown]
# Within each pair, the rank correlation of the ratio with this measure is
# <span data-value="by_atoms">0.50 and 0.41</span>. With the number of paths it is only <span data-value="by_paths">0.18 and 0.21</span>.
#
# That marks the limits of the result.
#
# - **The gain depends on the grid.** The atoms are listed strikes, and a finer listing
#   weakens the envelopes. [Densities](09_densities.ipynb) follows this to the limit, and
#   [bounds on probabilities](04_zeta.ipynb) are the paper's remedy.
# - **McCormick is a relaxation.** Causality itself cuts more:
#   see [the bicausal price](08_bicausal.ipynb).
# - **Causality is an assumption.** A price outside McCormick's interval but inside MOT's
#   is no arbitrage. It is the price in a model where one stock's level helps to predict
#   the other's move, such as its size.
# - **The payoff matters.** Other [weights](05_weights.ipynb) gain more, and
#   [digitals](06_digitals.ipynb) far more.
#
# ## Exercises
#
# ### Exercise 1: move the strike
#
# On the simulated day, price the basket at strikes from three dollars below the forward
# to three above. Is the ratio lowest where the saving in cents is largest?
#
# #### Solution

# %%
by_strike = {}
for strike in basket.strike + np.arange(-3, 4):
    found = mc.compare(market, mc.Basket(strike))
    mot, mccormick = 100 * found["width"]
    by_strike[f"K = {strike:.0f}"] = mot, mot - mccormick, found.ratio["mccormick"]
columns = ["MOT width (cents)", "Saving (cents)", "Ratio"]
by_strike = pd.DataFrame(by_strike, index=columns).T
show_table(by_strike, caption="The simulated basket by strike.", decimals=3)

# %% [markdown]
# Yes, and both are at the money. Far from it the option is nearly linear or nearly
# worthless, so the marginals almost fix its price, and the saving shrinks even faster than
# the interval.
#
# ### Exercise 2: the put
#
# Without solving anything, say what the ratio is for the *put* on the same basket. Then
# check, with the payoff written as a function.
#
# #### Solution
#
# The call less the put pays the basket less the strike, and that is worth the forward
# less the strike under every plan. So each bound of the put is the call's less a
# constant, and the widths and the ratio are the same.


# %%
def put(x, y):
    return np.maximum(basket.strike - (x[0] + x[1] + y[0] + y[1]) / 4, 0)


put_bounds = mc.compare(market, put)
assert np.allclose(bounds["lower"] - put_bounds["lower"], forward - basket.strike)
assert np.allclose(bounds["width"], put_bounds["width"])
show_table(put_bounds, caption="Bounds on the simulated put, in USD.")

# %% [markdown]
# ### Exercise 3: one date only
#
# Price a call on the average of the two stocks at $T_1$ alone. Why can causality not
# narrow its interval, whatever the market?
#
# #### Solution
#
# The payoff depends only on the joint law of $X_1$ and $Y_1$. Take any such law, and let
# each stock go on by a martingale step that looks only at its own price. That plan is
# bicausal, so both MOT bounds are bicausal prices.

# %%
first_date_only = {asset: [0.5, 0] for asset in market.assets}
early = mc.compare(market, mc.Basket(basket.strike, first_date_only))
assert np.isclose(early.ratio["mccormick"], 1)
show_table(early, caption="Bounds on a simulated basket that ends at T₁, in USD.")
