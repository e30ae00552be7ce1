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
# # From quotes to marginals
#
# Price bounds start from marginals, but a screen shows only bids and asks at a few strikes. Which
# marginals do those quotes imply, and does the choice matter? One linear program (section 6.2 of
# the paper) finds marginals that meet the quotes and admit a martingale. It has many solutions. In
# the example here, the choice among them moves the width of a basket's price interval over a range
# of <span data-value="calibration_effect">5.7%</span>, while McCormick's constraints narrow it by at most
# <span data-value="largest_gain">1.8%</span>.
#
# **The quotes in this chapter are simulated.** The paper's quotes come from OptionMetrics and are
# licensed, so its calibration cannot be rerun here. The chapters that follow start from the
# marginals that its authors published. The [last section](#rerun-the-papers-calibration) says how
# a subscriber can rerun the step.
#
# To run this chapter on its own, first `pip install "mcmot[all] @ git+URL"`, where `URL` is the
# address of the book's repository.

# %%
from textwrap import fill

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pulp

import mcmot_lib as mc
from mcmot_lib.calibration import report
from mcmot_lib.display.fit import fit_plot
from mcmot_lib.display.notebook import for_prose, show_figure, show_table
from mcmot_lib.display.plots import COLOURS, LABELS, NEUTRAL, use_style
from mcmot_lib.simulated import simulated_quotes

use_style()

# %% tags=["parameters"]
DATE = "2025-01-06"  # one of mcmot_lib.simulated.simulated_dates()
SEEDS = [1, 2]  # each picks one of the equally good calibrations at random
CAPS = [4, 6, 8]  # for the exercise on the number of atoms

# %% [markdown]
# ## What quotes say about a marginal
#
# Let $S_t$ be a stock's price at maturity $T_t$, $F_t$ its forward and $D_t$ the discount factor.
# A call struck at $K$ is worth $C = D_t\,\mathbb{E}(S_t - K)^+$. To compare maturities, the paper
# divides out both the forward and the discounting:
#
# $$
# k = \frac{K}{F_t}, \qquad c = \frac{C}{D_t F_t}. \tag{6.1}
# $$
#
# The bid and the ask are scaled like $C$, to $b$ and $a$. The *call curve* $c_t(k)$ holds all there
# is to know about the marginal: it is straight between atoms, and its slope rises at each atom by
# that atom's mass. Two rules follow.
#
# 1. **Each curve is convex**, since no mass is negative. Otherwise there is a *butterfly*
#    arbitrage: sell the call at the dent and buy its two neighbours.
# 2. **A later curve never lies below an earlier one.** This is *convex order*, and it holds exactly
#    when some martingale has these marginals
#    ([Strassen, 1965](../book/reference/bibliography.md)). Otherwise there is a *calendar*
#    arbitrage: sell the earlier call and buy the later one.
#
# Quotes pin the curve down only at the listed strikes, and only to within the spread. We use two
# simulated stocks, and keep every second strike so that each fit is small enough to see whole.

# %%
listed = simulated_quotes(DATE)
rank = listed.groupby(["asset", "maturity"])["strike"].rank(method="dense")
quotes = listed[rank % 2 == 1]
simx = quotes[quotes["asset"] == "SIMX"]
maturities = simx["maturity"].dt.strftime("%Y-%m-%d").unique().tolist()

# %% tags=["hide-input"]
near_the_money = (simx["strike"] - simx["underlying"]).abs() < 3
nearest = simx[near_the_money & (simx["maturity"] == maturities[0])]
table = nearest.pivot(index="strike", columns="type", values=["bid", "ask"])
table.columns = [f"{kind} {side}" for side, kind in table.columns]
show_table(
    table[["call bid", "call ask", "put bid", "put ask"]].reset_index(),
    caption=f"Simulated quotes on SIMX near the money, maturing on {maturities[0]}.",
    decimals=2,
    index=False,
)

# %% [markdown]
# Few files give $F_t$ and $D_t$, but the quotes imply them. By put-call parity, a call less a put
# is worth $D_t (F_t - K)$, which is a straight line in $K$. The library fits that line near the
# money, with medians, so that a stale quote does not move it. Parity also turns each put into a
# call. So at each strike we can use the option that is out of the money, whose spread is narrower.
#
# ## Why not fit each maturity alone?
#
# Fit the five maturities one at a time, and ask whether neighbours can belong to one martingale.

# %%
alone = [mc.calibrate(simx, [day], max_atoms=None) for day in maturities]
assert all(fit.consistent for fit in alone)  # each meets its own quotes

# %%
k = np.linspace(0.7, 1.4, 1401)


def call_curve(marginal):
    return marginal.calls(k * marginal.mean) / marginal.mean


steps = np.diff([call_curve(fit.marginals[0]) for fit in alone], axis=0)
t = steps.min(axis=1).argmin()  # the pair whose later curve dips furthest
pair = maturities[t : t + 2]
try:
    mc.Market({"SIMX": [alone[t].marginals[0], alone[t + 1].marginals[0]]}, pair)
except mc.InputError as error:
    print(fill(str(error), 78))

# %% [markdown]
# Far from the money, a week adds less to an option's value than the width of its spread. Each fit
# lands somewhere inside its own spreads, and nothing stops the later one from landing lower. Then
# no martingale joins the two marginals, and there are no price bounds at all. The quotes are not at
# fault: fitted together, they give curves in the right order.

# %%
together = mc.calibrate(simx, pair, max_atoms=None)
joint_step = np.diff([call_curve(marginal) for marginal in together.marginals], axis=0)
assert together.consistent
assert joint_step.min() > -1e-12

# %% tags=["hide-input"]
figure, ax = plt.subplots()
ax.axhspan(-4, 0, color="#EEEEEE")
ax.text(0.71, -3.5, "Calendar arbitrage")
ax.plot(k, 1e4 * steps[t], color=NEUTRAL[2], label="Fitted alone")
ax.plot(k, 1e4 * joint_step[0], "--", color=NEUTRAL[0], label="Fitted together")
ax.set(xlim=(k[0], k[-1]), ylim=(-4, 12), xlabel="Strike / forward")
ax.set_ylabel("Later call less earlier\n(basis points of the forward)")
ax.legend(loc="upper center")
show_figure(
    figure,
    caption=f"Fitted alone, the {pair[1]} call curve dips up to {-1e4 * steps[t].min():.1f} "
    f"basis points below that of {pair[0]}. Fitted together, it never does. Near the money "
    "the difference is off the top of the chart. Simulated quotes.",
    alt="The later call price less the earlier one, by strike. For separate fits it turns "
    "negative at high strikes. For the joint fit it stays at zero or above.",
)

# %% [markdown]
# ## The linear program
#
# The paper puts the atoms of $S_t$ at the strikes, and looks for a joint law $\mu$ of
# $(S_1, \dots, S_N)$ that solves
#
# $$
# \min_{\mu} \sum_{i,t} |c_{i,t} - a_{i,t}| + |c_{i,t} - b_{i,t}|, \tag{6.2}
# $$
#
# where the $i$-th call of maturity $T_t$ has the model price
#
# $$
# c_{i,t} = \mathbb{E}_\mu \left( S_t / F_t - k_{i,t} \right)^+. \tag{6.3}
# $$
#
# The constraints are that $S_t / F_t$ is a martingale (6.4), that $S_t$ has mean $F_t$ (6.5) and
# that $\mu$ is a probability (6.6). A term of (6.2) equals the spread $a - b$ anywhere inside the
# spread, and grows outside it. So the sum of the spreads is the lowest value possible.
#
# > **Proposition 6.1.** If the optimum equals the sum of the spreads, a martingale prices every
# > option inside its spread. If it is larger, none on these atoms does, and the solution is a
# > martingale that misses at least one quote.
#
# Here is the program in PuLP for two maturities and three strikes, with forwards of 100 and no
# discounting. The atoms are the strikes and one more on each side, for the tails.

# %%
atoms = [80, 90, 100, 110, 120]
spreads = {  # (maturity, strike): (bid, ask)
    (0, 90): (10.2, 10.6),
    (0, 100): (3.0, 3.4),
    (0, 110): (0.3, 0.5),
    (1, 90): (11.0, 11.6),
    (1, 100): (4.6, 5.0),
    (1, 110): (1.0, 1.4),
}


# %%
def optimal_value(spreads):
    lp = pulp.LpProblem("calibration", pulp.LpMinimize)
    mu = {(x, y): lp.add_variable(f"mu_{x}_{y}", 0) for x in atoms for y in atoms}
    lp += pulp.lpSum(mu.values()) == 1  # (6.6)
    lp += pulp.lpSum(x * mass for (x, _), mass in mu.items()) == 100  # (6.5)
    for x in atoms:
        lp += pulp.lpSum((y - x) * mu[x, y] for y in atoms) == 0  # (6.4)
    distances = []
    for (date, strike), levels in spreads.items():
        call = pulp.lpSum(max(s[date] - strike, 0) * mu[s] for s in mu)  # (6.3)
        for level in levels:
            distances.append(lp.add_variable(f"distance_{len(distances)}"))
            lp += distances[-1] >= call - level
            lp += distances[-1] >= level - call
    lp += pulp.lpSum(distances)  # (6.2)
    lp.solve(pulp.HiGHS(msg=False))
    return pulp.value(lp.objective)


# %%
lowest = sum(ask - bid for bid, ask in spreads.values())
print(f"sum of the spreads {lowest:.2f}, optimum {optimal_value(spreads):.2f}")
assert np.isclose(optimal_value(spreads), lowest)

# %% [markdown]
# The two agree, so these six quotes are consistent. `mc.calibrate` solves the same problem, with
# two changes that matter for real chains.
#
# - **It has no joint law.** Only the marginals are wanted, so it asks for convex order between
#   consecutive call curves in place of (6.4). The size then grows with the sum of the numbers of
#   strikes, not with their product.
# - **It allows more atoms.** It pads the strikes on both sides. If a quote is still missed, it lets
#   each maturity use the strikes of later ones too, so that a miss is the fault of the quotes and
#   not of the grid.
#
# ## First case: every quote is met
#
# By default the maturities are those of the paper: the nearest, and one about a month later.

# %%
fit = mc.calibrate(simx, max_atoms=None)
assert fit.consistent
print(report(fit))

# %% tags=["hide-input"]
show_figure(
    fit_plot(fit),
    caption="The marginals (left) price every option inside its spread (right). They are "
    "ragged, because they follow the noise in the mid prices. Simulated quotes.",
    alt="For two maturities, the masses of the atoms, and the fitted prices less the mid "
    "prices. Every fitted price lies within the bar that shows its spread.",
)

# %% [markdown]
# ## Second case: some quote is missed
#
# Now raise the bid and the ask of one call, just above the money, as if its quote were stale.

# %%
later_calls = (simx["maturity"] == fit.maturities[1]) & (simx["type"] == "call")
target = simx[later_calls & (simx["strike"] > simx["underlying"] + 2)].index[0]
stale = simx.copy()
stale.loc[target, ["bid", "ask"]] += 0.40

# %%
stale_fit = mc.calibrate(stale, max_atoms=None)
show_table(stale_fit.misses, caption="What is missed.", decimals=2, index=False)

# %%
print(*stale_fit.arbitrages, sep="\n")

# %% tags=["remove-cell"]
# Numbers for the text.
butterfly = stale_fit.arbitrages[0]
assert (butterfly.kind, butterfly.strike) == ("butterfly", stale.loc[target, "strike"])
assert stale_fit.objective > stale_fit.lowest_objective
for_prose(
    stale_optimum=f"{stale_fit.objective:.4f}",
    sum_of_spreads=f"{stale_fit.lowest_objective:.4f}",
    butterfly_profit=f"{butterfly.profit:.3f}",
)

# %% [markdown]
# The optimum is now <span data-value="stale_optimum">0.0284</span>, above the sum of the scaled spreads,
# <span data-value="sum_of_spreads">0.0210</span>. The program still returns marginals in convex order, so bounds can
# still be found. The library also names the trade that explains the miss: this butterfly pays
# <span data-value="butterfly_profit">0.230</span> today and can never lose. On real data, read such a report as a
# warning about the quotes before you read it as a profit.
#
# ## Many calibrations fit equally well
#
# The objective (6.2) is flat inside the spreads, so it has many optima. The paper notes this and
# takes the one that its solver returns. The library picks one by a rule, so that the result depends
# neither on the solver nor on the order of the rows. Each objective below is minimised among the
# optima of those before it.
#
# | `tie_break=` | After (6.2) |
# |---|---|
# | `"mid"` (default) | Closest to the mid prices, then least variance |
# | `"narrow"` | Least variance |
# | `"wide"` | Most variance |
# | a whole number | Random weights on the atoms, from that seed |
#
# The first three end with fixed weights on the atoms, which settle any tie that is left.
#
# How much does the rule matter? We calibrate both stocks under each one, and price the paper's
# basket call (6.7) on the average of the four prices. The [toy example](01_toy.ipynb) explains the
# MOT and McCormick bounds.


# %%
chains = [mc.read_quotes(chain) for _, chain in quotes.groupby("asset")]


def market_from(**options):
    fits = [mc.calibrate(chain, **options) for chain in chains]
    assert all(fit.consistent for fit in fits)
    return mc.Market({fit.asset: fit.marginals for fit in fits})


# %%
rules = {"mid": "mid", "narrow": "narrow", "wide": "wide"}
rules |= {f"seed {seed}": seed for seed in SEEDS}
markets = {name: market_from(tie_break=rules[name], max_atoms=None) for name in rules}
basket = mc.Basket(np.floor(np.mean([m.mean for m in markets["mid"].axes])))
bounds = pd.concat({name: mc.compare(markets[name], basket) for name in rules})

# %% tags=["hide-input"]
mot, mccormick = (bounds.xs(method, level=1) for method in ("mot", "mccormick"))
effects = pd.DataFrame(
    {
        "MOT lower": mot["lower"],
        "MOT upper": mot["upper"],
        "width against mid": mot["width"] / mot.loc["mid", "width"] - 1,
        "McCormick against MOT": mccormick["ratio"] - 1,
    }
).rename_axis("tie-break")
show_table(
    effects.reset_index(),
    caption=f"The basket struck at {basket.strike:g}, under calibrations that all meet "
    "every quote. Simulated quotes.",
    formats=dict.fromkeys(effects.columns[2:], "+.1%"),
    index=False,
)

# %% tags=["hide-input"]
figure, ax = plt.subplots()
ax.use_sticky_edges = False
rows = np.arange(len(rules))
for method, found, height in (("mot", mot, 0.7), ("mccormick", mccormick, 0.35)):
    style = {"color": COLOURS[method], "label": LABELS[method]}
    ax.barh(rows, found["width"], height, left=found["lower"], **style)
for end in mot.loc["mid", ["lower", "upper"]]:
    ax.axvline(end, color=NEUTRAL[3], linestyle=":")
ax.set_yticks(rows, rules)
ax.invert_yaxis()
ax.set(xlabel="Basket price (undiscounted)", ylabel="Tie-break")
figure.legend(loc="outside upper center", ncols=2)
show_figure(
    figure,
    caption="The upper bound moves much further from one calibration to another than "
    "from MOT to McCormick. The dotted lines are the MOT bounds of the default. "
    "Simulated quotes.",
    alt="One MOT interval for each tie-break, with the McCormick interval inside it. The "
    "two nearly coincide in each row, while the rows differ visibly.",
)

# %% tags=["remove-cell"]
# Numbers for the text.
calibration_effect = np.ptp(effects["width against mid"])
gains = 1 - mccormick["ratio"]
assert calibration_effect > gains.max()
for_prose(
    calibration_effect=f"{calibration_effect:.1%}",
    smallest_gain=f"{gains.min():.1%}",
    largest_gain=f"{gains.max():.1%}",
    lower_moves=f"{np.ptp(mot['lower']) / mot.loc['mid', 'width']:.1%}",
    upper_moves=f"{np.ptp(mot['upper']) / mot.loc['mid', 'width']:.1%}",
)

# %% [markdown]
# Among these calibrations the MOT lower bound ranges over <span data-value="lower_moves">1.4%</span> of the
# interval's width, and the upper bound over <span data-value="upper_moves">6.8%</span>. McCormick takes off between
# <span data-value="smallest_gain">0.8%</span> and <span data-value="largest_gain">1.8%</span> here, and 1% to 4% on average in
# [the paper's baskets](03_baskets.ipynb). So the choice of calibration can matter more than
# causality does.
#
# This does not make the paper's comparison unfair, since both of its intervals come from the same
# marginals. It does mean that the bounds are model-free only *given the marginals*. A price just
# outside them is not an arbitrage against the quotes, because another calibration may allow it.
#
# The figures are for one simulated date, and a handful of optima gives only a floor on the true
# range. Wider spreads and fewer strikes leave more room. To measure it on your own quotes, compare
# `--tie-break narrow` with `--tie-break wide`.
#
# ## Rerun the paper's calibration
#
# With a WRDS subscription, export three OptionMetrics tables for the tickers and dates that you
# want: option prices (with open interest and implied volatility), forward prices and the zero
# curve. Then, for each stock:
#
# ```bash
# mcmot calibrate options.csv --asset GILD --date 2022-02-28 \
#     --maturities 2022-03-04 2022-04-01 --preset authors --max-atoms none \
#     --forward-file forwards.csv --zero-curve zero.csv --out gild.csv
# ```
#
# The preset has the filters in the authors' code: calls only, open interest of at least 1, implied
# volatility above 0.01, and strikes from 0.5 to 1.5 times the mean forward. It pads the strikes as
# they do, at 0 and at the top strike plus 50.
#
# Do not expect their marginals atom for atom, since they kept whichever optimum their solver found.
# Their code also sums (6.2) in prices, without dividing by the forward, and keeps to each
# maturity's own strikes. We have tested this route only on files of our own in that layout.
# [Price your own option](10_your_option.ipynb) starts from files that anyone can download.
#
# ## Exercises
#
# ### Exercise 1: a calendar arbitrage by hand
#
# In the small program, quote the later call struck at 110 at 0.1 to 0.2. Which trade is now
# riskless, and by how much should the optimum exceed the sum of the spreads?
#
# #### Solution
#
# Sell the earlier call at its bid of 0.3 and buy the later one at 0.2. To restore convex order, the
# two model prices must leave their spreads by 0.1 in all. Each unit outside a spread adds to both
# distances in (6.2), so the excess is 0.2.

# %%
cheap = spreads | {(1, 110): (0.1, 0.2)}
excess = optimal_value(cheap) - sum(ask - bid for bid, ask in cheap.values())
assert np.isclose(excess, 0.2)
print(f"excess {excess:.2f}")

# %% [markdown]
# ### Exercise 2: how many atoms are enough?
#
# An index chain has hundreds of strikes, which would give many millions of paths. So `max_atoms`
# thins each marginal, to 15 atoms by default, and fits again. Price the basket under several caps.
# When do the bounds settle, and what happens to McCormick's gain?
#
# #### Solution

# %%
by_cap = {cap: market_from(max_atoms=cap) for cap in CAPS} | {"none": markets["mid"]}
rows = []
for cap, market in by_cap.items():
    found = bounds.loc["mid"] if cap == "none" else mc.compare(market, basket)
    lower, upper = found.loc["mot", ["lower", "upper"]]
    rows.append((cap, market.n_paths, lower, upper, found.loc["mccormick", "ratio"]))
columns = ["cap", "paths", "MOT lower", "MOT upper", "ratio (6.8)"]
show_table(pd.DataFrame(rows, columns=columns), index=False)

# %% [markdown]
# Too few atoms give an interval that is too narrow, and it widens towards the uncapped one as the
# cap rises. McCormick gains most on the coarsest marginals, so part of a gain can belong to the
# grid and not to the market. The chapter on [densities](09_densities.ipynb) follows this further.
