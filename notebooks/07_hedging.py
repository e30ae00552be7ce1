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
# At the MOT bound you buy listed calls and trade the stocks, and you are covered on every
# path. At the McCormick bound you hold the same kinds of thing, but they cover you only *on
# average*, in models where neither stock foretells the other. On the simulated basket below
# that saves <span data-value="saving">1.14</span> cents, and leaves some paths on which you lose.
#
# This chapter computes the hedges that section 5.2.1 of the paper describes. It assumes
# [the toy example](01_toy.ipynb).
#
# To run this chapter on its own, first `pip install "mcmot[all] @ git+URL"`, where `URL` is the
# address of the book's repository.

# %%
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
# A *semi-static* portfolio has two parts. Today it buys payoffs $\phi_t(X_t)$ and
# $\varphi_t(Y_t)$, each on one stock at one date. At date 1 it looks at both prices, and
# holds $\alpha$ shares of $X$ and $\beta$ of $Y$ until date 2. It ends up worth
#
# $$
# \begin{aligned}
# H = {} & \phi_1(x_1) + \phi_2(x_2) \\
# & + \varphi_1(y_1) + \varphi_2(y_2) \\
# & + \alpha(x_1, y_1)\,(x_2 - x_1) \\
# & + \beta(x_1, y_1)\,(y_2 - y_1).
# \end{aligned}
# $$
#
# The marginals fix the price of the first part, and the second is a fair bet that costs
# nothing. So $H$ has the same mean under every plan, which is its cost. If $H \ge c$ on every
# path, no plan can price the option above that cost.
#
# The duality of linear programs says that the cheapest such portfolio costs exactly the MOT
# upper bound. We need not search for it, since the solver has already found it. The
# multipliers of the marginal constraints are $\phi$ and $\varphi$, and those of the martingale
# constraints are $\alpha$ and $\beta$. The lower bound is the mirror image, with $H \le c$.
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
# That is, buy $X_2^2$, sell $X_1^2$, and at date 1 go short $2 X_1$ shares. Do the same for $Y$.

# %%
toy = toy_market()
by_hand = toy.evaluate(
    lambda *stocks: sum(
        s[1] ** 2 - s[0] ** 2 - 2 * s[0] * (s[1] - s[0]) for s in stocks
    )
)
assert (by_hand >= toy.evaluate(toy_payoff)).all()

squares = [marginal.masses @ marginal.points**2 for marginal in toy.axes]
print(f"It costs {squares[1] - squares[0] + squares[3] - squares[2]:.4f}")

# %% [markdown]
# That is the upper bound, so no hedge is cheaper. The library finds one for any payoff, and
# checks it on every path before it returns it.

# %%
hedge = mc.price_bounds(toy, toy_payoff, "mot").hedge("upper")
assert (hedge.terminal_value() >= toy.evaluate(toy_payoff) - 1e-7).all()
hedge

# %% [markdown]
# ## As a trader holds it
#
# No exchange lists $X_2^2$. But any payoff on the atoms is cash, a forward and a strip of calls:
# the forward gives the first slope, and a call at each inner atom gives the change of slope there.
# Here are the four squares of our hedge, bought and sold in that form.


# %%
def replicate(values, marginal):
    """A payoff on three atoms, as cash, forwards and calls at the middle one."""
    low, strike, _ = marginal.points
    first, second = np.diff(values) / np.diff(marginal.points)
    cash = values[0] + first * (marginal.mean - low)
    return {"Cash": cash, "Forwards": first, "Calls": second - first, "Strike": strike}


legs = zip(["−X₁²", "X₂²", "−Y₁²", "Y₂²"], [-1, 1, -1, 1], toy.axes, strict=True)
strips = pd.DataFrame({name: replicate(s * m.points**2, m) for name, s, m in legs}).T
show_table(strips, caption="The static part of the toy's hedge.", decimals=0)

# %% tags=["remove-cell"]
# Checks.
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
# | `delta` | At the prices in `node`, buy `quantity` forward for `maturity`, at `strike`. |
#
# With interest and dividends the martingale is the price divided by its forward $F_t$. So a delta
# opened at $x_1$ has the strike $x_1 F_2 / F_1$, and its quantity is in shares.
#
# ## What McCormick adds
#
# McCormick's program has more constraints, so its dual has more multipliers. Write each envelope
# row as $\mathbb{E}_\pi[g] \le h$, where $g$ is a function of the path, and call its multiplier
# $\lambda \ge 0$. The hedge of the upper bound then satisfies
#
# $$
# H + \underbrace{\textstyle\sum \lambda\,(g - h)}_{\text{untraded}} \ge c
# $$
#
# on every path, and $H$ costs the bound. This is the paper's (5.11), for finite markets. The new
# term has a mean of at most zero under every McCormick plan, so it is free *if* you believe in
# causality. But it is a bet on how one stock's price bears on the other's next move, and nobody
# sells it. A capacity adds a term of the same kind.
#
# The library keeps the two apart: `traded_value()` is $H$, `untraded` is the new term, and
# `terminal_value()` is their sum. Take the basket on a simulated day.

# %%
market = simulated_market(DATE, WEEKS)
basket = equal_basket(market)
payoff = market.evaluate(basket)

bounds = {m: mc.price_bounds(market, basket, m) for m in ("mot", "mccormick")}
hedges = {method: found.hedge("upper") for method, found in bounds.items()}


# %% [markdown]
# We can check each hedge without trusting the solver.


# %%
def all_paths(value):
    return "yes" if (value - payoff).min() > -1e-6 else "no"


def audit(hedge):
    return {
        "Cost": hedge.cost,
        "Covered with the untraded term": all_paths(hedge.terminal_value()),
        "Covered by trades alone": all_paths(hedge.traded_value()),
    }


table = pd.DataFrame({LABELS[m]: audit(hedge) for m, hedge in hedges.items()}).T
show_table(table, caption="Hedges of the simulated basket's upper bounds, in USD.")

# %% tags=["remove-cell"]
# Numbers for the text.
assert all(np.isclose(hedges[m].cost, bounds[m].upper) for m in hedges)
saving = 100 * (bounds["mot"].upper - bounds["mccormick"].upper)
for_prose(saving=f"{saving:.2f}")

# %% [markdown]
# The cheaper hedge falls short somewhere, as it must: if its trades covered every path, it would
# be a MOT hedge below the MOT bound. How much that matters depends on the model. Let the world be
# a mixture of the dearest McCormick plan and the dearest MOT plan, and sell the option at the cost
# of each hedge.

# %%
shares = np.linspace(0, 1, 11)
honest, foretelling = (bounds[m].plan("upper") for m in ("mccormick", "mot"))
profits = {
    method: [
        100 * ((s * foretelling + (1 - s) * honest) * (h.traded_value() - payoff)).sum()
        for s in shares
    ]
    for method, h in hedges.items()
}

# %% tags=["hide-input"]
figure, ax = plt.subplots()
for method, marker in (("mot", "o-"), ("mccormick", "s--")):
    label = f"Sold and hedged at the {LABELS[method]} bound"
    ax.plot(shares, profits[method], marker, color=COLOURS[method], label=label)
ax.axhline(0, color="grey", linewidth=1, zorder=0)
ax.set(xlabel="Weight on the dearest MOT plan", ylabel="Expected profit (US cents)")
figure.legend(loc="outside upper center")
show_figure(
    figure,
    caption="The seller of the simulated basket. The McCormick hedge breaks even at worst "
    f"while the envelopes hold, and loses up to {-profits['mccormick'][-1]:.2f} cents on "
    "average when they do not. That is just what it saved.",
    alt="Two parallel falling lines. The MOT line falls to zero, and the McCormick line "
    "starts at zero and falls below it.",
)

# %% [markdown]
# ## What it means, and where it stops
#
# - **A McCormick bound is a price for a view.** Its hedge is safe on average under every bicausal
#   model, but it can lose on a single path, even one that such a model takes.
# - **The hedge covers the atoms only.** Real prices end between them, where it was never checked.
# - **Trading is free here.** Calls cost what the marginals say, and shares have no spread. A hedge
#   can hold large positions that nearly cancel, which real spreads would make dear.
# - **The dual (5.12) needs care.** As printed it [leaves out some sums](../book/differences.md).
#   The library's hedges come from the solver's multipliers, and include them.
#
# ## Exercises
#
# ### Exercise 1: the buyer's hedge
#
# Someone offers you the toy option for 20. Lock in a profit. How large is it on the worst path?
#
# #### Solution
#
# Buy the option, and sell the hedge of the MOT lower bound. The hedge never pays more than the
# option, so you keep at least its cost less 20.

# %%
below = mc.price_bounds(toy, toy_payoff, "mot").hedge("lower")
profit = (below.cost - 20) + (toy.evaluate(toy_payoff) - below.traded_value())
print(f"{profit.min():.4f}")

# %% [markdown]
# ### Exercise 2: where the hedge is tight
#
# Show that the hedge of an upper bound equals the payoff on every path that an optimal plan takes.
# Check it for McCormick on the simulated basket.
#
# #### Solution
#
# The surplus, `terminal_value()` less the payoff, is never negative. Under an optimal plan the
# trades and the payoff both have the bound as their mean, and the untraded term has a mean of at
# most zero. So the surplus has mean zero, and vanishes wherever the plan has mass.

# %%
surplus = hedges["mccormick"].terminal_value() - payoff
print(f"Largest surplus on those paths: {surplus[honest > 1e-7].max():z.5f}")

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
