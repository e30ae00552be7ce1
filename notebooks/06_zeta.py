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
# with on [the basket](05_baskets.ipynb)?
#
# Sometimes. Under the paper's views (section 6.3.2), McCormick's reduction is <span data-value="mean_reduction">12.26%</span> on
# average, or <span data-value="mean_cents">3.1</span> cents. But the views can be met on only about one day in
# ten, and the median reduction is <span data-value="median_reduction">7.2%</span>. This chapter solves the
# paper's Table 3.
#
# To run or change this chapter, see [Run it yourself](../book/run.md).

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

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
from mcmot_lib.display.plots import COLOURS, LABELS, NEUTRAL, use_style
from mcmot_lib.display.solving import solve_or_load, source_of
from mcmot_lib.results import load_results
from mcmot_lib.simulated import simulated_market
from mcmot_lib.studies.basket import equal_basket
from mcmot_lib.studies.zeta import floor_is_possible, zeta_capacity

use_style()

# %% tags=["parameters"]
DATE = "2025-10-20"  # the simulated day: any of mcmot_lib.simulated.simulated_dates()
ZETA = 0.01  # the floor, as a share of the most that a path could have
CAP = 0.01  # the highest probability that a path may have; 1 or None for no cap

# %% tags=["remove-cell"]
check_parameters(DATE, ZETA, CAP, stamp="f7fcdd8f")
watch_cells(
    "eacc75e5eb9e96bef981f61e58eef68cc2294d093574b68f8b9ab5712951d965e0fc34af9f9b1dd964448642029a1c4d1ed5e76c1b59"
)
CAP = 1 if CAP is None else CAP
require(
    isinstance(ZETA, int | float) and 0 <= ZETA <= 1,
    "ZETA is a share, so it must be a number from 0 to 1.",
)
require(
    isinstance(CAP, int | float) and 0 < CAP <= 1,
    "CAP is a probability, so it must be a number above 0 and at most 1.",
)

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
# In code, the floor is an array with an entry for each path.


# %%
def floor_of(market, zeta):
    x1, x2, y1, y2 = np.ix_(*[marginal.masses for marginal in market.axes])
    rarest = np.minimum(np.minimum(x1, x2), np.minimum(y1, y2))
    floor = np.zeros(market.shape)
    floor[::3, ::3, ::3, ::3] = zeta * rarest[::3, ::3, ::3, ::3]
    return floor


# %% [markdown]
# ## One simulated day
#
# We price [the basket call](05_baskets.ipynb#one-simulated-day), which the library knows as
# `equal_basket`. First it has no views, then each alone, and then both.

# %%
market = simulated_market(DATE)
basket = equal_basket(market)
floor = floor_of(market, ZETA)

views = {
    "No views": {},
    "Cap": {"upper": CAP},
    "Floor": {"lower": floor},
    "Both": {"lower": floor, "upper": CAP},
}
bounds = {}
for name, limits in views.items():
    try:
        bounds[name] = mc.compare(market, basket, capacity=mc.Capacity(**limits))
    except (mc.InfeasibleError, mc.InputError) as error:
        raise mc.InfeasibleError(f"{name}: {error} Lower ZETA, or raise CAP.") from None

# %% tags=["hide-input"]
cents = pd.DataFrame({name: 100 * table["width"] for name, table in bounds.items()}).T
reductions = cents["mot"] - cents["mccormick"]
figure, ax = plt.subplots(figsize=(6, 3.4))
ax.use_sticky_edges = False
for method, shift in (("mot", -0.18), ("mccormick", 0.18)):
    found = pd.DataFrame([table.loc[method] for table in bounds.values()])
    style = {"color": COLOURS[method], "label": LABELS[method]}
    ax.barh(
        np.arange(len(views)) + shift, found["width"], 0.32, found["lower"], **style
    )
names = [f"{name}\nless {cut:z.1f}¢" for name, cut in reductions.items()]
ax.set_yticks(range(len(views)), names)
ax.invert_yaxis()
ax.set(xlabel="Price of the simulated option (USD)")
figure.legend(loc="outside upper center", ncols=2)
shares = (reductions / cents["mot"]).fillna(0)
show_figure(
    figure,
    caption="The simulated ranges under each view. The labels give McCormick's reduction.",
    finding=f"The two views take MOT's width from {cents['mot']['No views']:.0f} cents to "
    f"{cents['mot']['Both']:.0f}. McCormick's reduction then *falls*, from "
    f"{shares['No views']:.1%} to {shares['Both']:.1%}.",
    alt="Four pairs of horizontal bars. The pairs with a cap are the shortest, and in "
    "them McCormick's bar is almost as long as MOT's.",
)

# %% [markdown]
# The cap causes that fall. MOT's extreme plans crowd their probability onto a few paths. The envelopes
# rule out some of those plans, but so does the cap. Here it has already removed every price that
# McCormick removed before, so the two reductions do not add up.
#
# Views can also work the other way. When they are only just possible to meet, few plans are left,
# and the envelopes may rule out many of those.
#
# ## The paper's table
#
# Views can contradict the marginals. Then no plan exists, and the program is *infeasible*.
#
# One kind of contradiction needs no solver: a floor that asks more than any martingale could give its
# path. `floor_is_possible` tests for that, by [a formula](08_digitals.ipynb#a-formula-for-the-bounds)
# that we meet later. So each case has one of three outcomes.


# %%
def solve_case(market, zeta):
    floor = floor_of(market, zeta)
    if floor.max() > CAP or not floor_is_possible(market, mc.Capacity(lower=floor)):
        return {"Outcome": "A floor is impossible"}
    capacity = mc.Capacity(lower=floor, upper=CAP)
    try:
        found = mc.compare(market, equal_basket(market), capacity=capacity)
    except mc.InfeasibleError:
        return {"Outcome": "No plan, for another reason"}
    return {
        "Outcome": "Feasible",
        "MOT width": found["width"]["mot"],
        "Ratio": found["ratio"]["mccormick"],
    }


show_table(
    pd.DataFrame([solve_case(market, ZETA)]), caption="The simulated day.", index=False
)

# %% [markdown]
# The paper tries $\zeta = 0.01$ and half of that, on GILD and GSK. It also varies the second date: the
# *index* is the number of weeks from $T_1$ to $T_2$. A *case* is one day, index and $\zeta$.
#
# For index 4, the authors published every day's marginals. For the other three, they published only
# the days that are feasible under their own views. So those days are all that we can try.


# %%
def all_cases():
    rows = []
    for zeta, published in {ZETA / 2: 0.005, ZETA: 0.01}.items():
        for weeks in (1, 2, 3, 4):
            markets = mc.authors_markets("GILD/GSK", weeks, published)
            for day, market in markets.items():
                case = {r"$\zeta$": zeta, "Index for $T_2$": weeks, "$T_0$": day}
                rows.append(case | solve_case(market, zeta))
    return pd.DataFrame(rows).reindex(columns=[*case, "Outcome", "MOT width", "Ratio"])


cases = solve_or_load("table_3_cases", all_cases)  # About a minute.

# %% [markdown]
# As in [the last chapter](05_baskets.ipynb#gilead-and-gsk-in-plain-pulp), `solve_or_load` solves them
# here whenever the marginals can be had. Each row of Table 3 sums up the feasible cases of one setting.

# %%
setting = [r"$\zeta$", "Index for $T_2$"]
feasible = cases[cases["Outcome"] == "Feasible"]
ratios = feasible.groupby(setting)["Ratio"]
table_3 = pd.DataFrame(
    {
        "Ratios Max": ratios.max(),
        "Ratios Mean": ratios.mean(),
        "Ratios Min": ratios.min(),
        "Days": ratios.size(),
    }
).reset_index()

# %% tags=["hide-input"]
require(len(feasible), "No case is feasible. Lower ZETA, or raise CAP.")
show_table(
    beside_printed(table_3, 3, setting),
    caption="**Table 3.** The ratio under both views. We add the number of days that "
    f"are feasible. {source_of(cases)}",
    finding="They agree with the paper's in every digit.",
)


# %% tags=["hide-input"]
def reduction_in_cents(cases):
    return 100 * cases["MOT width"] * (1 - cases["Ratio"])


labels = [f"ζ = {zeta:g}, index {weeks:g}" for zeta, weeks in feasible[setting].values]
figure, ax = plt.subplots(figsize=(6, 3.8))
style = {"color": COLOURS["mccormick"], "alpha": 0.7, "jitter": False, "legend": False}
sns.stripplot(x=feasible["Ratio"].to_numpy(), y=labels, **style)
style = {"color": NEUTRAL[0], "markersize": 16, "markeredgewidth": 2}
ax.plot(table_3["Ratios Mean"], range(len(table_3)), "|", **style)
ax.set(xlabel="Ratio", ylabel="Row of Table 3")
show_figure(
    figure,
    caption=f"The {len(feasible)} cases behind Table 3, and their means (upright bars). "
    f"The median reduction is {1 - feasible['Ratio'].median():z.1%}, and in money "
    f"{reduction_in_cents(feasible).median():z.1f} cents. {source_of(cases)}",
    finding="A few very low ratios pull the means down.",
    alt="Eight rows of points, mostly between 0.8 and 1, with a few as low as 0.14.",
)

# %% [markdown]
# ## Why so few days?
#
# Index 4 has every day of the year, so there we can count the outcomes.

# %% tags=["hide-input"]
month = cases[cases["Index for $T_2$"] == 4]
zetas = [f"ζ = {zeta:g}" for zeta in month[r"$\zeta$"]]
counts = pd.crosstab(month["Outcome"], np.array(zetas))
show_table(
    counts.rename_axis(index=None, columns=None),
    caption=f"All {month['$T_0$'].nunique()} days of GILD and GSK. {source_of(cases)}",
)

# %% [markdown]
# On most days, a floor is impossible. Nearly always, it lies on a path that no martingale can take at
# all. How can that be?
#
# Suppose that a stock's call struck at 40 costs the same at both dates. Any move across 40 would
# make the later call dearer. So no martingale crosses 40, and a floor on a path that does cannot be
# met. The invented floor ignores this, as a real view would not.
#
# ## Like with like
#
# Table 3's days may be unusual, so we compare each day with itself. Index 4 has
# <span data-value="n_same">50</span> feasible cases, and we price those days again with no views.

# %%
viewed = feasible[feasible["Index for $T_2$"] == 4]


def without_views(days):
    markets = mc.authors_markets("GILD/GSK")
    rows = []
    for day in days:
        found = mc.compare(markets[day], equal_basket(markets[day]))
        rows.append([day, found["width"]["mot"], found["ratio"]["mccormick"]])
    return pd.DataFrame(rows, columns=["$T_0$", "MOT width", "Ratio"])


same_days = sorted(set(viewed["$T_0$"]))
plain = solve_or_load("table_3_without_views", without_views, same_days)

# %% tags=["hide-input"]
unviewed = plain.set_index("$T_0$").loc[viewed["$T_0$"]].set_axis(viewed.index)
compared = {
    name: {
        "Mean MOT width (cents)": 100 * days["MOT width"].mean(),
        "Mean reduction (cents)": reduction_in_cents(days).mean(),
        "Median reduction (cents)": reduction_in_cents(days).median(),
        "Mean reduction (%)": 100 * (1 - days["Ratio"].mean()),
        "Median reduction (%)": 100 * (1 - days["Ratio"].median()),
    }
    for name, days in (("No views", unviewed), ("Both views", viewed))
}
show_table(
    pd.DataFrame(compared),
    caption=f"The same days, without and with the views. {source_of(plain)}",
    decimals=1,
)

# %% [markdown]
# The views narrow the range far more than the envelopes do. They raise McCormick's reduction in cents
# in <span data-value="n_helped">27</span> of these cases, and lower it in the rest.
#
# A higher floor does help. Table 3's rows cannot show it, since they cover different days. But of
# the <span data-value="n_paired">73</span> cases that are feasible at both values of $\zeta$, the
# higher floor gives the larger percentage reduction in <span data-value="n_lower">70</span>.
#
# ## Give the views to the envelopes too
#
# [An envelope](01_toy.ipynb#the-mccormick-envelope) is tighter when its box is smaller.
# The paper keeps the box of the natural bounds,
# which ignores the views.
#
# But a node's probability is the sum of its paths'. So it is at least the sum of their floors, and
# at most the sum of their caps. These sums give **implied envelopes**, with no further assumption.
# To use them, add `envelopes="implied"` to the capacity in `solve_case`.

# %% tags=["remove-cell"]
# Checks, and numbers for the text.
if as_in_book():
    assert agrees_with_printed(table_3, 3, setting), "Table 3 is the paper's."
    studys_floor = zeta_capacity(market, ZETA).lower
    assert np.allclose(floor, studys_floor), "The study has this floor."
    mean_reduction = 1 - table_3["Ratios Mean"].mean()
    assert round(mean_reduction, 4) == 0.1226, "The mean reduction is the paper's."
    assert round(len(viewed) / len(month), 1) == 0.1, "One day in ten is feasible."
    ruled_out = counts.loc["A floor is impossible"].sum()
    assert ruled_out > len(month) / 2, "On most days, a floor is impossible."
    never_taken = (load_results("zeta")["impossible"] > 0).sum()
    assert never_taken > 0.9 * ruled_out, "Nearly always, no martingale takes its path."

    by_views = 100 * (unviewed["MOT width"] - viewed["MOT width"]).mean()
    by_envelopes = reduction_in_cents(viewed).mean()
    assert by_views > 5 * by_envelopes, "The views narrow far more than the envelopes."
    helped = reduction_in_cents(viewed) > reduction_in_cents(unviewed)
    paired = feasible.pivot(
        index=["Index for $T_2$", "$T_0$"], columns=r"$\zeta$", values="Ratio"
    ).dropna()

    implied = load_results("zeta-implied").set_index(["case", "date"])["ratio"]
    keys = [(f"{z}_{w}", day) for z, w, day in feasible[[*setting, "$T_0$"]].values]
    with_implied = feasible.assign(Ratio=implied[keys].to_numpy())
    stays = with_implied["Ratio"].notna()
    natural, tighter, refuted = feasible[stays], with_implied[stays], feasible[~stays]
    assert (tighter["Ratio"] <= natural["Ratio"] + 1e-6).all(), "Smaller boxes narrow."
    margin = natural["Ratio"].mean() - refuted["Ratio"].mean()
    assert margin > 0.1, "The views that contradict causality have low ratios."
    cents_by_row = reduction_in_cents(feasible).groupby(labels).mean()
    for_prose(
        mean_reduction=f"{mean_reduction:.2%}",
        mean_cents=f"{cents_by_row.mean():.1f}",
        median_reduction=f"{1 - feasible['Ratio'].median():.1%}",
        n_same=len(viewed),
        n_helped=helped.sum(),
        n_paired=len(paired),
        n_lower=(paired[ZETA] < paired[ZETA / 2] - 1e-6).sum(),
        n_left=len(natural),
        natural_reduction=f"{1 - natural['Ratio'].mean():.1%}",
        natural_cents=f"{reduction_in_cents(natural).mean():.1f}",
        implied_reduction=f"{1 - tighter['Ratio'].mean():.1%}",
        implied_cents=f"{reduction_in_cents(tighter).mean():.1f}",
        n_refuted=len(refuted),
        refuted_reduction=f"{1 - refuted['Ratio'].mean():.0%}",
        refuted_cents=f"{reduction_in_cents(refuted).mean():.1f}",
    )

# %% [markdown]
# In our stored results for that change, <span data-value="n_left">162</span> of Table 3's cases stay
# feasible. Their mean reduction grows from <span data-value="natural_reduction">10.4%</span> to <span data-value="implied_reduction">13.5%</span>,
# or from <span data-value="natural_cents">2.8</span> cents to <span data-value="implied_cents">3.7</span>.
#
# The other <span data-value="n_refuted">11</span> do not, so no bicausal plan meets *those views*. Yet Table 3
# counts them, with a mean reduction of <span data-value="refuted_reduction">37%</span>, or <span data-value="refuted_cents">7.3</span> cents.
# A large reduction can be a sign that the views contradict causality.
#
# ## Exercises
#
# ### Exercise 1: when does a cap tighten an envelope?
#
# Cap every path at $u$, and let $n$ be the number of paths through each node. Show that the cap
# lowers a node's upper bound only if $n u$ is below the natural bound $R$. Predict whether that
# helps on the simulated day, and whether the floor does.
#
# #### Solution
#
# The node's probability is a sum over $n$ paths, so the cap bounds it by $n u$. The implied bound is
# $\min\{R, n u\}$. Here $n$ is the product of the second dates' numbers of atoms, which is in the dozens.
# So $n u$ is above nearly every $R$, and the cap adds almost nothing.
#
# The natural *lower* bound is zero, so any floor on a node's paths raises it. We expect the floor to help.

# %%
_, n_x2, _, n_y2 = market.shape
print(f"n u = {n_x2 * n_y2 * CAP:.2f}")
halves = {
    "Cap": mc.Capacity(upper=CAP, envelopes="implied"),
    "Floor": mc.Capacity(lower=floor, envelopes="implied"),
}
further = {}
for name, capacity in halves.items():
    try:
        width = mc.price_bounds(market, basket, capacity=capacity).width
        further[name] = 100 * (bounds[name].width["mccormick"] - width)
        print(f"{name}: implied envelopes remove {further[name]:z.2f} cents more")
    except mc.InfeasibleError:
        print(f"{name}: infeasible with implied envelopes")

# %% [markdown]
# ### Exercise 2: the lowest cap
#
# An atom of $X_1$ has the mass $m$, and $k$ paths pass through it. Prove that no plan meets a
# cap below $m / k$. Is a cap just above the largest such limit,
# over all four marginals, always feasible?
#
# #### Solution
#
# The atom's mass is the sum of $k$ paths' probabilities, so one of them is at least $m / k$.
#
# That is necessary, but not sufficient. At the limit, the atom's paths are all equally likely. Then
# $X_2$ is spread evenly over its atoms, which a martingale seldom allows.

# %%
limits = []
for marginal in market.axes:
    paths_through_an_atom = market.n_paths / len(marginal)
    limits.append(marginal.masses.max() / paths_through_an_atom)

can_be_met = []
for cap in max(limits) * np.array([0.99, 1.01, 2, 4]):
    try:
        mc.price_bounds(market, basket, "mot", capacity=mc.Capacity(upper=cap))
        can_be_met.append(True)
    except mc.InfeasibleError:
        can_be_met.append(False)
    print(f"cap {cap:.5f}: {'feasible' if can_be_met[-1] else 'infeasible'}")

# %% tags=["remove-cell"]
# Checks of the solutions, and of what the text says about the simulated day.
if as_in_book():
    capped = bounds["Cap"].loc["mot"]
    enveloped = bounds["No views"].loc["mccormick"]
    inside = enveloped["lower"] < capped["lower"] < capped["upper"] < enveloped["upper"]
    assert inside, "The cap removes every price that McCormick removed."
    assert reductions["Cap"] < reductions["Floor"] / 2, "The cap causes the fall."
    assert further["Floor"] > 1 > 10 * further["Cap"], "Only the floor tightens a box."
    assert can_be_met[:2] == [False, False], "A cap near the limit cannot be met."
    assert can_be_met[-1], "A cap far above the limit can be met."
