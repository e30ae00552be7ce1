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
# # Hedging
#
# You have sold the option at its upper bound. What do you buy with the money, so that you
# cannot lose?
#
# At MOT's bound, you buy listed calls and trade the stocks. You are then covered on every path.
#
# Below MOT's bound, no such hedge exists. On this chapter's simulated basket, McCormick's bound is
# <span data-value="gain">1.14</span> cents lower. But under one plan that attains it, the hedge
# loses about one time in
# <span data-value="odds">3</span>, and by up to <span data-value="worst">11</span> cents.
#
# This chapter computes the hedges of the paper's section 5.2.1. It follows
# [the toy market](01_toy.ipynb), and puts [the dual](01b_theory.ipynb#the-dual) to work.
#
# To run this chapter on its own, first `pip install "mcmot[all] @ git+URL"`, where `URL` is the
# address of the book's repository.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import mcmot_lib as mc
from mcmot_lib.display.notebook import for_prose, show_figure, show_table
from mcmot_lib.display.plots import COLOURS, LABELS, use_style
from mcmot_lib.examples import toy_market, toy_payoff
from mcmot_lib.simulated import simulated_market
from mcmot_lib.studies.basket import equal_basket

use_style()

# %% tags=["parameters"]
DATE = "2025-10-20"  # any of mcmot_lib.simulated.simulated_dates()
WEEKS = 4  # from the first maturity to the second: 1 to 4

# %% [markdown]
# ## Every constraint is a trade
#
# A **semi-static** portfolio has two parts. The static part is bought today. It holds payoffs
# $\phi_t(X_t)$ and $\varphi_t(Y_t)$, each on one stock at one date.
#
# The other part trades. At date 1 it looks at both prices, and then holds $\alpha$ shares of $X$
# and $\beta$ shares of $Y$ until date 2. In all, the portfolio ends up worth
#
# $$
# \begin{aligned}
# H = {} & \phi_1(x_1) + \phi_2(x_2) \\
# & + \varphi_1(y_1) + \varphi_2(y_2) \\
# & + \alpha(x_1, y_1)\,(x_2 - x_1) \\
# & + \beta(x_1, y_1)\,(y_2 - y_1).
# \end{aligned}
# \tag{H1}
# $$
#
# The marginals fix the price of the static part. The trading is a fair bet, and costs nothing. So
# $H$ has the same mean under every plan, and that mean is its cost.
#
# Suppose that $H \ge c$ on every path, where $c$ is the option's payoff. Then $H$ is a
# **superhedge**. No plan can price the option above the cost of a superhedge.
#
# The duality of linear programs says more: the cheapest superhedge costs exactly MOT's upper bound.
#
# We need not search for it, because the solver finds it along with the bound. It gives each
# constraint a [multiplier](01b_theory.ipynb#the-dual), which is the amount to hold of that
# constraint's payoff. Those of the marginals' constraints are $\phi$ and $\varphi$. Those of the
# martingale's constraints are
# $\alpha$ and $\beta$.
#
# The lower bound is the mirror image. It is the cost of the dearest **subhedge**, with $H \le c$.
#
# ## The toy, by hand
#
# The toy option pays the larger of two squared moves, so it pays at most their sum. And a
# squared move can be replicated exactly:
#
# $$
# (x_2 - x_1)^2 = x_2^2 - x_1^2 - 2 x_1 (x_2 - x_1).
# $$
#
# That is, buy $X_2^2$, sell $X_1^2$, and at date 1 sell $2 X_1$ shares. Do the same for $Y$. Only
# the squares cost anything.

# %%
toy = toy_market()
x1, x2, y1, y2 = (marginal.masses @ marginal.points**2 for marginal in toy.axes)
print(f"The hedge costs {x2 - x1 + y2 - y1:.4f}")

# %% [markdown]
# That is the toy's upper bound, so no superhedge is cheaper. The library finds a cheapest one for
# any payoff, and checks it on every path before it returns it.

# %%
hedge = mc.price_bounds(toy, toy_payoff, "mot").hedge("upper")
hedge

# %% [markdown]
# ## As a trader holds it
#
# No exchange lists $X_2^2$. But on three atoms, any payoff is a line with one kink, at the middle
# atom.
#
# Cash and forward contracts make the line. Calls struck at the middle atom make the kink: hold as
# many as the slope changes there. With more atoms, there is a call for each inner one.


# %%
def replicate(values, marginal):
    """A payoff on three atoms, as cash, forwards and calls at the middle one."""
    low, strike, _ = marginal.points
    first, second = np.diff(values) / np.diff(marginal.points)
    cash = values[0] + first * (marginal.mean - low)
    return {"Cash": cash, "Forwards": first, "Calls": second - first, "Strike": strike}


# %% tags=["hide-input"]
legs = zip(["−X₁²", "X₂²", "−Y₁²", "Y₂²"], [-1, 1, -1, 1], toy.axes, strict=True)
strips = pd.DataFrame({name: replicate(s * m.points**2, m) for name, s, m in legs}).T
show_table(strips, caption="The four squares of our hedge, as positions.", decimals=0)

# %% tags=["remove-cell"]
# Checks.
by_hand = toy.evaluate(
    lambda *stocks: sum(
        s[1] ** 2 - s[0] ** 2 - 2 * s[0] * (s[1] - s[0]) for s in stocks
    )
)
assert (by_hand >= toy.evaluate(toy_payoff)).all()
assert (hedge.terminal_value() >= toy.evaluate(toy_payoff) - 1e-7).all()
premiums = [marginal.calls(marginal.points[1]) for marginal in toy.axes]
assert np.isclose((strips["Cash"] + strips["Calls"] * premiums).sum(), hedge.cost)

# %% [markdown]
# Many hedges have the same cost, and the solver may pick any of them. `hedge.positions()` lists
# its choice, and `mcmot bounds --hedge FILE` writes the same table. It has four kinds of row.
#
# | `instrument` | What to do |
# |---|---|
# | `cash` | Hold `quantity`, undiscounted. |
# | `forward` | Today, buy `quantity` forward for `maturity`, at the forward price in `strike`. |
# | `call` | Today, buy `quantity` calls with this `strike` and `maturity`. |
# | `delta` | Later, if the prices are those in `node`, buy `quantity` shares and hold them to `maturity`. |
#
# A `delta` is the trading, and its quantity is in shares. With interest and dividends, shares
# bought at $x_1$ cost $x_1 F_2 / F_1$ by date 2, where $F_t$ is the forward. That is the delta's
# `strike`.
#
# ## What McCormick adds
#
# McCormick's program has more constraints: the faces of the envelopes. Each can be written as
# $\mathbb{E}_\pi[g] \ge b$, where $g$ is a payoff on the paths and $b$ is a number.
#
# Each face has a multiplier $\lambda \ge 0$, which adds a term to the hedge. On every path,
#
# $$
# H + \underbrace{\textstyle\sum \lambda\,(b - g)}_{\text{untraded}} \ge c, \tag{H2}
# $$
#
# and $H$ costs McCormick's upper bound. This is the paper's
# [(5.11)](01b_theory.ipynb#equation-5-11), for atoms and for the upper bound.
#
# The new term pays on some paths and costs on others, and fills the gaps that $H$ leaves. Under any
# McCormick plan its mean is zero or less. So someone who believes in causality could give it to you
# for free.
#
# But it is a bet on how one stock's price bears on the other's next move, and no exchange lists it.
# You will hold $H$ without it.
#
# The library keeps the two apart. `traded_value()` is $H$, `untraded` is the new term, and
# `terminal_value()` is their sum. Take [the basket](03_baskets.ipynb) on a simulated day.

# %%
market = simulated_market(DATE, WEEKS)
basket = equal_basket(market)
payoff = market.evaluate(basket)

bounds = {m: mc.price_bounds(market, basket, m) for m in ("mot", "mccormick")}
hedges = {method: found.hedge("upper") for method, found in bounds.items()}


# %% [markdown]
# Does each hedge cover the payoff on every path?


# %% tags=["hide-input"]
def covers(value):
    return "yes" if (value - payoff).min() > -1e-6 else "no"


def audit(hedge):
    return {
        "Cost (USD)": hedge.cost,
        "With the untraded term": covers(hedge.terminal_value()),
        "By trades alone": covers(hedge.traded_value()),
    }


table = pd.DataFrame({LABELS[m]: audit(hedge) for m, hedge in hedges.items()}).T
show_table(table, caption="Whether each hedge covers the simulated basket.")

# %% [markdown]
# McCormick's trades fall short somewhere, and they must. If they covered every path, they would be
# a superhedge that cost less than MOT's bound.
#
# ## How much can you lose?
#
# Sell the basket at McCormick's upper bound, and spend the money on the trades. Here is your
# profit, under a plan that attains this bound. Its probabilities are risk-neutral, so they do not
# forecast how often you would really lose.

# %%
plan = bounds["mccormick"].plan("upper")
cents = 100 * (hedges["mccormick"].traded_value() - payoff)

# %% tags=["hide-input"]
taken = plan > 1e-7
odds = round(1 / plan[cents < -0.01].sum())
worst = -cents[taken].min()
bars = pd.Series(100 * plan[taken]).groupby(2 * np.round(cents[taken] / 2)).sum()

figure, ax = plt.subplots(figsize=(6, 3.2))
ax.bar(bars.index, bars, width=1.7, color=COLOURS["mccormick"])
ax.axvspan(-worst - 2, 0, color="grey", alpha=0.15, linewidth=0, zorder=0)
ax.text(-worst - 1.5, bars.max(), "Losses", va="top")
ax.set(xlabel="Profit, to the nearest 2 US cents", ylabel="Probability (%)")
show_figure(
    figure,
    caption="The hedged seller of the simulated basket, under a dearest McCormick plan. "
    f"The mean profit is zero. About one time in {odds} there is a loss, of up to "
    f"{worst:.0f} cents.",
    alt="A histogram of profits on both sides of zero, with the losses shaded.",
)

# %% tags=["remove-cell"]
# Checks, and numbers for the text. Optimal plans differ a little, so the figures are round.
assert all(np.isclose(hedges[m].cost, bounds[m].upper) for m in hedges)
gain = 100 * (bounds["mot"].upper - bounds["mccormick"].upper)
assert abs((plan * cents).sum()) < 1e-3
assert abs((bounds["mot"].plan("upper") * cents).sum() + gain) < 1e-3
for_prose(
    gain=f"{gain:.2f}",
    odds=odds,
    worst=f"{worst:.0f}",
    unhedged=f"{100 * (payoff[taken].max() - bounds['mccormick'].upper):.0f}",
)

# %% [markdown]
# You break even on average. That is no merit of the hedge: you would also break even by keeping the
# money in cash. What the trades do is to shrink the losses. With cash alone, this plan's worst is
# <span data-value="unhedged">314</span> cents.
#
# So the choice is this. Charge <span data-value="gain">1.14</span> cents more, and never lose. Or give up those cents, and
# risk losing <span data-value="worst">11</span> under a plan that meets every envelope. Other plans
# may lose more.
#
# If the view is wrong, you can lose on average too. The worst case is MOT's dearest plan, under
# which your mean loss is the <span data-value="gain">1.14</span> cents that you gave up.

# %% [markdown]
# ## What it means, and where it stops
#
# - **A McCormick bound is a price for a view.** No bicausal plan with these marginals values the
#   option above it. But to sell above it is not an arbitrage. The sizes of the losses above are for
#   one simulated day.
# - **These hedges cover the atoms only.** Real prices end between them, where nothing was checked.
# - **Trading is free here.** Calls cost what the marginals say, and shares have no spread. A hedge
#   can hold large positions that nearly cancel, which real spreads would make dear.
# - **The paper's formula for the untraded term** [needs
#   mending](01b_theory.ipynb#one-formula-needs-mending). The library's hedges come from the
#   solver's multipliers, and do not use it.
#
# ## Exercises
#
# ### Exercise 1: the buyer's hedge
#
# Someone offers you the toy option for 20. Lock in a profit. How large is it on the worst path?
#
# #### Solution
#
# Buy the option, and sell the subhedge of MOT's lower bound. The option pays for whatever you owe
# on the subhedge. So you keep at least the lower bound, less 20.

# %%
below = mc.price_bounds(toy, toy_payoff, "mot").hedge("lower")
profit = (below.cost - 20) + (toy.evaluate(toy_payoff) - below.traded_value())
print(f"{profit.min():.4f}")

# %% [markdown]
# ### Exercise 2: where the hedge is tight
#
# Show that [(H2)](#equation-h2) is an equality on every path that an optimal plan takes.
# Check it for McCormick on the simulated basket.
#
# #### Solution
#
# Call the left side of [(H2)](#equation-h2), less the payoff, the surplus. It is never negative.
#
# Under an optimal plan, $H$ and the payoff both have the bound as their mean. The untraded term has
# a mean of at most zero. So the surplus has a mean of at most zero.
#
# Both can be true only if the surplus is zero wherever the plan has mass.

# %%
surplus = hedges["mccormick"].terminal_value() - payoff
print(f"Largest surplus on those paths: {surplus[plan > 1e-7].max():z.5f}")

# %% [markdown]
# ### Exercise 3: a view on probabilities
#
# Cap every path of the simulated market at a probability of 1%, and use plain MOT. Do the trades
# still cover every path?
#
# #### Solution
#
# No. A cap is a view too, and the bound falls only by leaving some paths uncovered.

# %%
capped = mc.price_bounds(market, basket, "mot", capacity=mc.Capacity(upper=0.01))
show_table(pd.DataFrame({"MOT with a cap": audit(capped.hedge("upper"))}).T)
