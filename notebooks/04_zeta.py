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
# A desk may believe that no single path is very likely, and that some paths cannot be ruled out.
# A belief that the quotes do not imply is a **view**. Do such views give causality more to work
# with on [the basket](03_baskets.ipynb)?
#
# Sometimes. Under the paper's views (section 6.3.2), McCormick gains <span data-value="mean_gain">12.26%</span> on
# average, or <span data-value="mean_cents">3.1</span> cents. But the views can be met on only about one day in
# ten, and the median gain is <span data-value="median_gain">7.2%</span>.
#
# To run this chapter on its own, first `pip install "mcmot[all] @ git+URL"`, where `URL` is the
# address of the book's repository.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

import mcmot_lib as mc
from mcmot_lib.display.notebook import for_prose, show_figure, show_table
from mcmot_lib.display.plots import COLOURS, LABELS, NEUTRAL, use_style
from mcmot_lib.results import load_results, recheck, row_label
from mcmot_lib.simulated import simulated_market
from mcmot_lib.studies.basket import equal_basket
from mcmot_lib.studies.record.claims import same_day_changes
from mcmot_lib.studies.record.scorecard import table_agrees
from mcmot_lib.studies.record.tables import readable_table
from mcmot_lib.studies.zeta import zeta_capacity

use_style()

# %% tags=["parameters"]
DATE = "2025-10-20"  # any of mcmot_lib.simulated.simulated_dates()
ZETA = 0.01  # the floor, as a share of the most that a path could have
CAP = 0.01  # the highest probability that a path may have

# %% [markdown]
# ## Caps and floors
#
# For illustration, the paper invents two views. The first is a **cap** on every path:
#
# $$
# \pi(x_1, x_2, y_1, y_2) \le 0.01. \tag{6.9}
# $$
#
# The second is a **floor**. No path can be likelier than the rarest of its four atoms, whose mass
# we call $m$. The floor demands a share $\zeta$ of that:
#
# $$
# \pi(x_1, x_2, y_1, y_2) \ge \zeta\, m. \tag{6.10}
# $$
#
# It applies only to the paths made from every third atom of each marginal.
#
# Caps and floors together are a **capacity**. We impose it on both MOT and McCormick, so the
# [ratio (6.8)](01_toy.ipynb#equation-6-8) still measures only what the envelopes add.
#
# ## One simulated day
#
# We price the basket call with no views, with each alone, and with both.

# %%
market = simulated_market(DATE)
basket = equal_basket(market)
floor = zeta_capacity(market, ZETA).lower  # (6.10), with one entry for each path

views = {
    "No views": None,
    "Cap": mc.Capacity(upper=CAP),
    "Floor": mc.Capacity(lower=floor),
    "Both": mc.Capacity(lower=floor, upper=CAP),
}
bounds = {name: mc.compare(market, basket, capacity=views[name]) for name in views}

# %% tags=["hide-input"]
cents = pd.DataFrame({name: 100 * table["width"] for name, table in bounds.items()}).T
gains = cents["mot"] - cents["mccormick"]
figure, ax = plt.subplots(figsize=(6, 3.4))
ax.use_sticky_edges = False
for method, shift in (("mot", -0.18), ("mccormick", 0.18)):
    found = pd.DataFrame([table.loc[method] for table in bounds.values()])
    style = {"color": COLOURS[method], "label": LABELS[method]}
    ax.barh(
        np.arange(len(views)) + shift, found["width"], 0.32, found["lower"], **style
    )
names = [f"{name}\ngain {gain:.1f}¢" for name, gain in gains.items()]
ax.set_yticks(range(len(views)), names)
ax.invert_yaxis()
ax.set(xlabel="Price of the simulated option (USD)")
figure.legend(loc="outside upper center", ncols=2)
shares = gains / cents["mot"]
show_figure(
    figure,
    caption=f"The two views take MOT's width from {cents['mot']['No views']:.0f} cents to "
    f"{cents['mot']['Both']:.0f}. McCormick's gain then *falls*, from "
    f"{shares['No views']:.1%} to {shares['Both']:.1%}.",
    alt="Four pairs of horizontal bars. The pairs with a cap are the shortest, and in "
    "them McCormick's bar is almost as long as MOT's.",
)

# %% [markdown]
# The cap causes that fall. MOT's extreme plans crowd their probability onto a few paths. The envelopes
# rule out some of those plans, but so does the cap. Here it has already removed every price that
# McCormick removed before, so the two gains do not add up.
#
# Views can also work the other way. When they are only just possible to meet, few plans are left,
# and the envelopes may rule out many of those.
#
# ## The paper's table
#
# The paper tries two values of $\zeta$ on GILD and GSK. It also varies the second date: the *index*
# is the number of weeks from $T_1$ to $T_2$. A *case* is one day, index and $\zeta$. We solved
# every case again, as
# `mcmot reproduce zeta --out results` does.

# %% tags=["hide-input"]
results = load_results("zeta")
results["width"] = 100 * (results["mot_max"] - results["mot_min"])
results["gain"] = results["width"] * (1 - results["ratio"])
solved = results[results["outcome"] == "solved"]
by_row = solved.groupby("case")
table = readable_table(3)
table["", "Days"] = by_row.size().to_numpy()
show_table(
    table,
    caption="**Table 3.** The ratio under both views. We add the number of days that "
    "have a plan.",
)

# %% [markdown]
# The ratios [agree with the paper's](../book/scorecard.md) in every digit.

# %% tags=["hide-input"]
figure, ax = plt.subplots(figsize=(6, 3.8))
style = {"color": COLOURS["mccormick"], "alpha": 0.7, "jitter": False, "legend": False}
sns.stripplot(x=solved["ratio"], y=solved["case"].map(row_label), **style)
style = {"color": NEUTRAL[0], "markersize": 16, "markeredgewidth": 2}
ax.plot(by_row["ratio"].mean(), range(len(by_row)), "|", **style)
ax.set(xlabel="Ratio", ylabel="Row of Table 3")
show_figure(
    figure,
    caption=f"The {len(solved)} cases behind Table 3. A few very low ratios pull the "
    f"means (upright bars) down. The median gain is {1 - solved['ratio'].median():.1%}, "
    f"and in money {solved['gain'].median():.1f} cents.",
    alt="Eight rows of points, mostly between 0.8 and 1, with a few as low as 0.14.",
)

# %% [markdown]
# ## Why so few days?
#
# Views can contradict the marginals, and then no plan exists. For index 4 the authors published
# every day's marginals, so we can see what goes wrong.

# %% tags=["hide-input"]
month = results[results["case"].str.endswith("_4")]
causes = {
    "Floor on an impossible path": month["impossible"] > 0,
    "No MOT plan, for another reason": month["outcome"] == "mot infeasible",
    "A MOT plan, but no McCormick plan": month["outcome"] == "mccormick infeasible",
}
cause = np.select(list(causes.values()), list(causes), "Both have a plan")
counts = pd.crosstab(cause, "ζ = " + month["case"].str[:-2].to_numpy())
counts = counts.loc[[*causes, "Both have a plan"]].rename_axis(index=None, columns=None)
show_table(counts, caption=f"All {month['date'].nunique()} days of GILD and GSK.")

# %% [markdown]
# On most days, a floor lies on a path that no martingale can take. How can a path be impossible?
#
# Suppose that a stock's call struck at 40 costs the same at both dates. Any move across 40 would
# make the later call dearer. So no martingale crosses 40, and a floor on a path that does cannot be
# met. The invented floor ignores this, as a real view would not.
#
# ## Like with like
#
# Table 3's days may be unusual, so we compare each day with itself. Index 4 has
# <span data-value="n_same">50</span> cases with a plan.

# %% tags=["hide-input"]
plain = load_results("basket").query("pair == 'GILD_GSK'").set_index("date")
plain["width"] = 100 * (plain["mot_max"] - plain["mot_min"])
plain["gain"] = plain["width"] * (1 - plain["ratio"])
viewed = month.dropna(subset="ratio").set_index("date")
unviewed = plain.loc[viewed.index]
compared = {
    name: {
        "Mean MOT width (cents)": f"{days['width'].mean():.1f}",
        "Mean gain (cents)": f"{days['gain'].mean():.1f}",
        "Median gain (cents)": f"{days['gain'].median():.1f}",
        "Mean gain (%)": f"{100 * (1 - days['ratio'].mean()):.1f}",
        "Median gain (%)": f"{100 * (1 - days['ratio'].median()):.1f}",
    }
    for name, days in (("No views", unviewed), ("Both views", viewed))
}
show_table(pd.DataFrame(compared), caption="The same days, without and with the views.")

# %% [markdown]
# The views narrow the interval far more than the envelopes do. They raise McCormick's gain in cents
# in <span data-value="n_helped">27</span> of these cases, and lower it in the rest.
#
# A higher floor does help. Table 3's rows cannot show it, since they cover different days. But of
# the <span data-value="n_paired">73</span> cases that have a plan at both values of $\zeta$, the
# higher floor gives the larger percentage gain in <span data-value="n_lower">70</span>.
#
# ## Give the views to the envelopes too
#
# [An envelope](01_toy.ipynb#the-mccormick-envelope) is tighter when its box is smaller.
# The paper keeps the box of the natural bounds,
# which ignores the views.
#
# But a node's probability is the sum of its paths'. So it is at least the sum of their floors, and
# at most the sum of their caps. These sums give **implied envelopes**, with no further assumption.

# %% tags=["remove-cell"]
# Checks, and numbers for the text. With the authors' marginals, two days are solved again.
recheck("zeta", {"GILD_GSK": solved.nsmallest(2, "ratio")["date"].tolist()})
assert table_agrees(3)
mean_gain = 1 - by_row["ratio"].mean().mean()
assert round(mean_gain, 4) == 0.1226
assert round(len(viewed) / len(month), 1) == 0.1
assert (month.query("impossible > 0")["outcome"] == "mot infeasible").all()
assert counts.loc["Both have a plan"].tolist() == [29, 21]

assert (unviewed["width"] - viewed["width"]).mean() > 5 * viewed["gain"].mean()
changes = same_day_changes("zeta")
implied = load_results("zeta-implied").set_index(["case", "date"])["ratio"]
both = solved.join(implied.rename("implied"), on=["case", "date"])
left, refuted = both[both["implied"].notna()], both[both["implied"].isna()]
assert (left["implied"] <= left["ratio"] + 1e-6).all()
assert refuted["ratio"].mean() < left["ratio"].mean() - 0.1
for_prose(
    mean_gain=f"{mean_gain:.2%}",
    mean_cents=f"{by_row['gain'].mean().mean():.1f}",
    median_gain=f"{1 - solved['ratio'].median():.1%}",
    n_same=len(viewed),
    n_helped=(viewed["gain"] > unviewed["gain"]).sum(),
    n_paired=len(changes),
    n_lower=(changes < -1e-6).sum(),
    n_left=len(left),
    natural_gain=f"{1 - left['ratio'].mean():.1%}",
    natural_cents=f"{left['gain'].mean():.1f}",
    implied_gain=f"{1 - left['implied'].mean():.1%}",
    implied_cents=f"{(left['width'] * (1 - left['implied'])).mean():.1f}",
    n_refuted=len(refuted),
    refuted_gain=f"{1 - refuted['ratio'].mean():.0%}",
    refuted_cents=f"{refuted['gain'].mean():.1f}",
)

# %% [markdown]
# With them (the study `zeta-implied`), <span data-value="n_left">162</span> of Table 3's cases still have a
# plan. Their mean gain grows from <span data-value="natural_gain">10.4%</span> to <span data-value="implied_gain">13.5%</span>,
# or from <span data-value="natural_cents">2.8</span> cents to <span data-value="implied_cents">3.7</span>.
#
# The other <span data-value="n_refuted">11</span> have none, so no bicausal plan meets *those views*. Yet Table 3
# counts them, with a mean gain of <span data-value="refuted_gain">37%</span>, or <span data-value="refuted_cents">7.3</span> cents.
# A large gain can be a sign that the views contradict causality.
#
# ## Exercises
#
# ### Exercise 1: implied envelopes
#
# On the simulated day, use implied envelopes with the cap alone, and then with the floor alone.
# Which gains more than before?
#
# #### Solution

# %%
halves = {
    "Cap": mc.Capacity(upper=CAP, envelopes="implied"),
    "Floor": mc.Capacity(lower=floor, envelopes="implied"),
}
alone = {name: mc.compare(market, basket, capacity=halves[name]) for name in halves}
show_table(
    pd.concat(alone), caption="Bounds on the simulated option, in USD.", decimals=3
)

# %% [markdown]
# The floor. The natural bounds let any node be empty, so a floor shrinks its node's box. A cap shrinks
# one only if its sum over many paths is still below the natural bound.
#
# ### Exercise 2: raise the floor
#
# Drop the cap, and raise $\zeta$ until no plan is left. What happens to the ratio, with implied
# envelopes?
#
# #### Solution

# %%
ratios = {}
for zeta in (0.02, 0.04, 0.06, 0.08):
    capacity = zeta_capacity(market, zeta, cap=1, envelopes="implied")
    try:
        ratios[zeta] = mc.compare(market, basket, capacity=capacity).ratio["mccormick"]
        print(f"ζ = {zeta}: ratio {ratios[zeta]:.3f}")
    except mc.InfeasibleError:
        print(f"ζ = {zeta}: no plan")

# %% [markdown]
# On this day the ratio falls, and is lowest just before the plans run out.

# %% tags=["remove-cell"]
# Checks of what the text says about the simulated day.
if (DATE, ZETA, CAP) == ("2025-10-20", 0.01, 0.01):
    capped, enveloped = bounds["Cap"].loc["mot"], bounds["No views"].loc["mccormick"]
    assert enveloped["lower"] < capped["lower"] < capped["upper"] < enveloped["upper"]
    assert gains["Cap"] < gains["Floor"] / 2
    further = {name: bounds[name]["width"] - alone[name]["width"] for name in halves}
    assert further["Floor"]["mccormick"] > 0.01 > further["Cap"]["mccormick"]
    assert sorted(ratios, key=ratios.get) == [0.06, 0.04, 0.02]
