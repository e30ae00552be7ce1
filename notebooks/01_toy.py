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
# # The idea, on a toy market
#
# You are asked to quote an option on two stocks. Listed options tell you the odds of each price
# of each stock on each expiry date, but not how the stocks move together. What can the option be
# worth?
#
# In the small market of this chapter, anything from <span data-value="mot_lower">20.93</span> to
# <span data-value="mot_upper">24.40</span>; but the cheapest models let one stock's price foretell the other's next
# move, and one linear program that curbs this lifts the floor to <span data-value="mccormick_lower">21.50</span>.
#
# We write that program by hand, and then get the same answer from the library. You need
# conditional expectation and the idea of a linear program, and no knowledge of the paper. The
# chapter covers its sections 2, 3, 5.1 and 6.1, and keeps its equation numbers.
#
# To run this chapter on its own, first `pip install "mcmot[all] @ git+URL"`, where `URL` is the
# address of the book's repository.

# %%
from collections import namedtuple
from itertools import combinations, product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pulp

import mcmot_lib as mc
from mcmot_lib.display.notebook import for_prose, show_figure, show_table
from mcmot_lib.display.plots import COLOURS, LABELS, interval_plot, use_style
from mcmot_lib.plans.checks import causality_gap

use_style()

# %% [markdown]
# ## What the market tells us
#
# Two stocks, $X$ and $Y$, have listed options that expire at dates 1 and 2. Interest and
# dividends are zero. The prices of calls at all strikes fix the probabilities with which the
# market prices one stock at one date. These four distributions are the **marginals**:
# $\mu_1, \mu_2$ for $X_1, X_2$, and $\nu_1, \nu_2$ for $Y_1, Y_2$. Here each has three possible
# prices, its **atoms**.
#
# Our option pays the larger of the two squared moves between the dates,
#
# $$
# c = \max\{(X_2 - X_1)^2,\ (Y_2 - Y_1)^2\}.
# $$

# %% tags=["parameters"]
MARGINALS = {  # price: probability
    "x1": {9: 0.2, 10: 0.6, 11: 0.2},
    "x2": {0: 0.1, 10: 0.8, 20: 0.1},
    "y1": {16: 0.3, 20: 0.4, 24: 0.3},
    "y2": {14: 0.2, 20: 0.6, 26: 0.2},
}
X1, Y1, X2 = 10, 20, 20  # the prices at which we take a closer look


def payoff(x, y):
    """x[0] and x[1] are X's prices at dates 1 and 2, and likewise for y."""
    return np.maximum((x[1] - x[0]) ** 2, (y[1] - y[0]) ** 2)


# %% tags=["hide-input"]
figure, axes = plt.subplots(1, 2, figsize=(6, 3.2))
for ax, stock in zip(axes, "xy", strict=True):
    for date in (1, 2):
        for price, mass in MARGINALS[f"{stock}{date}"].items():
            ax.barh(price, 0.7 * mass, left=date, height=0.7, color="C0")
            ax.text(date + 0.7 * mass + 0.03, price, mass, va="center", size=10)
    ax.set_xticks([1, 2], ["Date 1", "Date 2"], ha="left")
    ax.set(ylabel=f"Price of {stock.upper()}", xlim=(0.9, 2.85))
    ax.locator_params(axis="y", integer=True, nbins=6)
show_figure(
    figure,
    caption="All that the market tells us: the probability of each price, for one "
    "stock and one date at a time. X usually ends where it began, but may double or "
    "go bust. Nothing says which price leads to which.",
    alt="Bars for the four marginals. X spreads from between 9 and 11 at date 1 to 0, "
    "10 or 20 at date 2. Y spreads from between 16 and 24 to between 14 and 26.",
)

# %% [markdown]
# ## Martingale optimal transport
#
# To price the option we need a model: a probability $\pi(x_1, x_2, y_1, y_2)$ for each **path**
# that the two stocks can take together. Such a $\pi$ is called a **plan**, or a coupling. We write
# $\pi$ with fewer arguments for its sums, so $\pi(x_1, y_1)$ is the probability of the **node**
# at which $X_1 = x_1$ and $Y_1 = y_1$.
#
# A plan must pass two tests. It must have the four marginals, or it would misprice the listed
# options. And each stock must be a **martingale**, a fair bet given everything known at date 1:
#
# $$
# \begin{aligned}
# \mathbb{E}_\pi[X_2 \mid X_1, Y_1] &= X_1, \\
# \mathbb{E}_\pi[Y_2 \mid X_1, Y_1] &= Y_1.
# \end{aligned}
# \tag{2.1}
# $$
#
# Some plan passes exactly when each stock's marginals have one mean and spread out over time, in
# the sense that no call is cheaper at the later date. This is called **convex order**.
#
# Usually many plans pass. Call them $\mathcal{M}$. **Martingale optimal transport** (MOT) does
# not choose among them, and reports the lowest and highest price that any of them gives:
#
# $$
# \min_{\pi \in \mathcal{M}} \mathbb{E}_\pi[c], \qquad
# \max_{\pi \in \mathcal{M}} \mathbb{E}_\pi[c].
# \tag{2.2}
# $$
#
# ### By hand, in PuLP
#
# The price and both tests are linear in $\pi$, so (2.2) is a pair of linear programs. The unknowns
# are the probabilities of the paths.

# %%
Path = namedtuple("Path", MARGINALS)
paths = [Path(*prices) for prices in product(*MARGINALS.values())]

problem = pulp.LpProblem("toy", pulp.LpMinimize)
plan = {path: problem.add_variable(f"pi_{n}", 0) for n, path in enumerate(paths)}
len(plan)

# %% [markdown]
# A helper lets the code read like the maths: `pi(x1=10, y1=20)` is $\pi(x_1 = 10, y_1 = 20)$.


# %%
def pi(**prices):
    return pulp.lpSum(
        probability
        for path, probability in plan.items()
        if all(getattr(path, name) == price for name, price in prices.items())
    )


# %% [markdown]
# The plan has the market's marginals,

# %%
for name, marginal in MARGINALS.items():
    for atom, mass in marginal.items():
        problem += pi(**{name: atom}) == mass

# %% [markdown]
# and from each node, each stock's moves average zero.

# %%
mu1, mu2, nu1, nu2 = MARGINALS.values()

for x1, y1 in product(mu1, nu1):
    problem += pulp.lpSum((x2 - x1) * pi(x1=x1, y1=y1, x2=x2) for x2 in mu2) == 0
    problem += pulp.lpSum((y2 - y1) * pi(x1=x1, y1=y1, y2=y2) for y2 in nu2) == 0

# %% [markdown]
# It remains to push the expected payoff as high as it will go, and then as low.


# %%
def minimum(objective):
    problem.setObjective(objective)
    problem.solve(pulp.HiGHS(msg=False))
    return objective.value()


def price_range(payoff):
    price = pulp.lpSum(float(payoff(path[:2], path[2:])) * plan[path] for path in paths)
    upper = -minimum(-price)
    return minimum(price), upper


# %%
mot = price_range(payoff)
print("MOT: [{:.4f}, {:.4f}]".format(*mot))

# %% tags=["remove-cell"]
# Numbers for the text.
for_prose(mot_lower=f"{mot[0]:.2f}", mot_upper=f"{mot[1]:.2f}")

# %% [markdown]
# ### Why the interval is wide
#
# Call the two squared moves $A$ and $B$. The payoff is
#
# $$
# \max(A, B) = A + B - \min(A, B).
# $$
#
# The marginals fix the means of $A$ and $B$ (Exercise 1), so all that a plan chooses is the
# overlap, $\min(A, B)$. The dearest plan never lets both stocks move at once. The cheapest hides
# X's jumps on paths where Y moves too, so that the option pays for only one of the two. Options
# on one stock say nothing about this timing, and the optimiser uses every freedom that is left.
#
# ## What causality forbids
#
# See how the cheapest plan, which we solved last, arranges the overlap. Suppose that X stands at
# <span data-value="x1">10</span> at date 1. Where does it go next?


# %%
def next_x(*y1_prices):
    """The law of X's second price, given X1 and that Y's first is one of these."""
    masses = pd.Series(
        {x2: sum(pi(x1=X1, y1=y1, x2=x2).value() for y1 in y1_prices) for x2 in mu2}
    )
    return masses / masses.sum()


forecasts = {f"Y₁ = {Y1}": next_x(Y1), f"Y₁ ≠ {Y1}": next_x(*nu1.keys() - {Y1})}

# %% tags=["hide-input"]
jump = [1 - law[X1] for law in forecasts.values()]
figure, axes = plt.subplots(1, 2, figsize=(6, 2.9), sharey=True)
for ax, (news, law) in zip(axes, forecasts.items(), strict=True):
    bars = ax.bar(law.index.astype(str), law, color=COLOURS["mot"], width=0.6)
    ax.bar_label(bars, fmt="{:z.2f}", padding=2)
    ax.set(title=f"X₁ = {X1} and {news}", xlabel="Price of X at date 2", ylim=(0, 1.15))
axes[0].set_ylabel("Probability")
show_figure(
    figure,
    caption="In the cheapest MOT plan, Y foretells X. From the same price, X jumps "
    f"with probability {jump[0]:z.0%} if $Y_1 = {Y1}$, and {jump[1]:z.0%} if not.",
    alt="Two bar charts of X's next price. On the left X is certain to stay where it "
    "is. On the right it may also fall to 0 or rise to 20.",
)

# %% tags=["remove-cell"]
# Numbers for the text.
for_prose(x1=X1, y1=Y1, x2=X2)

# %% [markdown]
# Both forecasts are fair bets, so MOT has no objection. Yet someone who watches Y knows whether X
# is about to jump, and someone who watches only X does not. Many plans tie for cheapest, and all
# of them give this same picture.
#
# Familiar models do not behave so. In a binomial tree or a local volatility model, a stock's next
# move depends on its own past and on a fresh shock. The paper asks the same of every plan:
#
# $$
# \pi(x_2 \mid x_1, y_1) = \pi(x_2 \mid x_1). \tag{3.2}
# $$
#
# This is **causality**: once you know X's past, Y's past tells you nothing more about X's future.
# A plan that also obeys it with X and Y exchanged is **bicausal**. Causality is far from
# independence. The stocks may be as correlated as you like at date 1, and so may their moves from
# date 1 to date 2. It forbids only that one stock *leads* the other.
#
# ### Causality is not linear
#
# Give names to three sums of the plan:
#
# $$
# \begin{aligned}
# r &= \pi(x_1, y_1), \\
# p &= \pi(x_1, x_2), \\
# a &= \pi(x_1, x_2, y_1).
# \end{aligned}
# $$
#
# Then (3.2) says that $a / r = p / \mu_1(x_1)$, or
#
# $$
# \mu_1(x_1)\, a = r\, p. \tag{4.1}
# $$
#
# The market gives us $\mu_1(x_1)$, but $r$ and $p$ are both unknown. Their product takes us out
# of linear programming. Worse, a mixture of two causal plans need not be causal, so the problem
# is not convex, and a solver can stop at a minimum that is only local.
#
# ## The McCormick envelope
#
# The way out is to trap the product between linear functions. No joint event is likelier than
# either of its parts, so $0 \le r \le R$ and $0 \le p \le P$, where
#
# $$
# \begin{aligned}
# R &= \min\{\mu_1(x_1), \nu_1(y_1)\}, \\
# P &= \min\{\mu_1(x_1), \mu_2(x_2)\}.
# \end{aligned}
# $$
#
# These are the **natural bounds**. Two numbers that are not negative have a product that is not
# negative. Use that four times, multiply out, and write $w$ for $rp$:
#
# | Since | we know that |
# |---|---|
# | $r\,p \ge 0$ | $w \ge 0$ |
# | $(R - r)(P - p) \ge 0$ | $w \ge Pr + Rp - RP$ |
# | $r\,(P - p) \ge 0$ | $w \le Pr$ |
# | $(R - r)\,p \ge 0$ | $w \le Rp$ |
#
# Each inequality on the right is linear in $r$, $p$ and $w$. Together they are the
# **McCormick envelope** of the product, after
# [McCormick (1976)](../book/reference/bibliography.md).

# %% tags=["hide-input"]
figure, ax = plt.subplots(figsize=(6, 4), subplot_kw={"projection": "3d"})
side = np.linspace(0, 1, 13)
across, along = np.meshgrid(side, side)
ax.plot_surface(
    across, along, across * along, color=COLOURS["bicausal"], alpha=0.6, shade=False
)
corners = [(i, j, i * j) for i, j in product((0, 1), repeat=2)]
for edge in combinations(corners, 2):
    ax.plot(*np.transpose(edge), color=COLOURS["mccormick"], linewidth=2.5, zorder=5)
for axis, top in zip((ax.xaxis, ax.yaxis, ax.zaxis), ("R", "P", "RP"), strict=True):
    axis.set_ticks([0, 1], ["0", f"${top}$"])
ax.set(xlabel="Probability $r$", ylabel="Probability $p$", zlabel="Product $w$")
ax.view_init(elev=14, azim=-62)
show_figure(
    figure,
    caption="The product $w = rp$ is a saddle (green). Its envelope is the tetrahedron "
    "with the same four corners (orange), one face for each inequality. No smaller "
    "convex set contains the saddle.",
    alt="A twisted green surface over a rectangle, inside the orange edges of a "
    "tetrahedron. Four of the six edges lie on the surface.",
)

# %% [markdown]
# Causality asks that $\mu_1(x_1)\, a$ lie on the saddle. **McCormick MOT** asks only that it lie in
# the tetrahedron, for every $(x_1, x_2, y_1)$, and likewise with X and Y exchanged. That is the
# paper's Definition 5.1, for two dates. Every bicausal plan still qualifies, so the new bounds
# still contain every bicausal price.
#
# Is it enough to catch the plan above? Take the node where $X_1$ is <span data-value="x1">10</span> and $Y_1$ is
# <span data-value="y1">20</span>, and the jump of X to <span data-value="x2">20</span>.

# %%
r = pi(x1=X1, y1=Y1).value()
p = pi(x1=X1, x2=X2).value()
w = mu1[X1] * pi(x1=X1, x2=X2, y1=Y1).value()
R, P = min(mu1[X1], nu1[Y1]), min(mu1[X1], mu2[X2])

print(f"The plan has w = {w:z.4f}; the envelope needs w ≥ {P * r + R * p - R * P:.4f}.")

# %% tags=["hide-input"]
nodes = np.linspace(0, R, 301)
floor, ceiling = np.maximum(0, P * nodes + R * p - R * P), np.minimum(P * nodes, R * p)
figure, ax = plt.subplots()
ax.fill_between(
    nodes, floor, ceiling, color=COLOURS["mccormick"], alpha=0.55, label="Envelope"
)
ax.plot(nodes, nodes * p, color=COLOURS["bicausal"], linewidth=2.5, label="Causal")
ax.plot(r, w, "o", color=COLOURS["mot"], markersize=10, label="Cheapest MOT plan")
ax.set(xlabel="Probability of the node, $r$", ylabel=r"$w = \mu_1(x_1)\,a$")
figure.legend(loc="outside upper center", ncols=3)
show_figure(
    figure,
    caption=f"A slice through the tetrahedron at the plan's own $p$ = {p:.4f}. The "
    "cheapest MOT plan lies outside, so it is ruled out. The envelope is exact where "
    "$r$ reaches a bound, and loose in between.",
    alt="A parallelogram around a rising diagonal line, pinched to a point at each "
    "end. A dot at the lower right lies well outside it.",
)

# %% [markdown]
# ### By hand, in PuLP
#
# Each envelope adds three rows to the program that we already have. The fourth, $w \ge 0$, is true
# of any plan.


# %%
def envelope(now, later, other):
    """Rows that limit what the price `other` foretells of the move `now` to `later`."""
    first, second, third = MARGINALS[now], MARGINALS[later], MARGINALS[other]
    for i, j, k in product(first, second, third):
        r, R = pi(**{now: i, other: k}), min(first[i], third[k])
        p, P = pi(**{now: i, later: j}), min(first[i], second[j])
        w = first[i] * pi(**{now: i, later: j, other: k})
        yield from (w >= P * r + R * p - R * P, w <= P * r, w <= R * p)


# %%
for row in [*envelope("x1", "x2", "y1"), *envelope("y1", "y2", "x1")]:
    problem += row

mccormick = price_range(payoff)
print("McCormick: [{:.4f}, {:.4f}]".format(*mccormick))

# %% [markdown]
# ## The same, from the library
#
# The library states these programs for any number of stocks and dates. Before it returns a bound,
# it checks the plan behind it against every constraint.

# %%
x1, x2, y1, y2 = (mc.Marginal([*law], [*law.values()]) for law in MARGINALS.values())
market = mc.Market({"X": [x1, x2], "Y": [y1, y2]})

bounds = {
    method: mc.price_bounds(market, payoff, method)
    for method in ("mot", "mccormick", "bicausal")
}
intervals = {method: (found.lower, found.upper) for method, found in bounds.items()}

assert np.allclose(intervals["mot"], mot)
assert np.allclose(intervals["mccormick"], mccormick)

# %% [markdown]
# The third method, `"bicausal"`, goes after (4.1) itself. It closes in from outside with a finer
# relaxation, and from inside with plans that really are bicausal, as
# [a later chapter](08_bicausal.ipynb) explains. Here the two sides meet, so the answer is exact.

# %%
exact = bounds["bicausal"]
assert np.allclose(exact.attained, intervals["bicausal"])
assert causality_gap(market, exact.plan("lower")) < 1e-7

# %% [markdown]
# The paper measures the gain by the **ratio** of widths, which we use throughout the book. A ratio
# of 1 is no gain, and smaller is better.
#
# $$
# \frac{\text{McCormick width}}{\text{MOT width}} \tag{6.8}
# $$

# %% tags=["hide-input"]
ratio = {method: found.width / bounds["mot"].width for method, found in bounds.items()}
table = pd.DataFrame(intervals, index=["Lower", "Upper"]).T
table["Ratio"] = ratio
table["Printed in the paper"] = ["[20.93, 24.40]", "[21.50, 24.40]", "[21.64, 24.40]"]
show_table(
    table.rename(index=LABELS),
    caption="**Section 6.1.** Our bounds, beside the paper's.",
)

# %% tags=["hide-input"]
captured = (1 - ratio["mccormick"]) / (1 - ratio["bicausal"])
show_figure(
    interval_plot(intervals),
    caption="Each interval lies inside the one above. Causality removes "
    f"{1 - ratio['bicausal']:.0%} of the MOT interval, and the linear program alone "
    f"removes {1 - ratio['mccormick']:.0%}.",
    alt="Three bars with the same right end. MOT's reaches furthest to the left, "
    "McCormick's less far, and the bicausal bar a little less again.",
)

# %% tags=["remove-cell"]
# Numbers for the text.
for_prose(mccormick_lower=f"{mccormick[0]:.2f}", share_captured=f"{captured:.0%}")

# %% [markdown]
# ## What it means, and where it stops
#
# With no new data, and still with a linear program, McCormick MOT gets
# <span data-value="share_captured">80%</span> of what causality has to offer here. Three cautions go with that.
#
# - **Causality is an assumption.** A price outside the MOT interval is an arbitrage. A price that
#   is only outside the McCormick interval is not: it is a bet that one stock foretells the other.
#   That can be so, for instance when a fall in Y signals a rise in the volatility of both.
#   [The chapter on hedging](07_hedging.ipynb) shows where the assumption enters the hedge.
# - **The envelope is only as tight as its bounds.** With three atoms, $r$ is often at or near $R$,
#   where the envelope is exact. With many atoms it has more room. So the gain is smaller for
#   [baskets on real stocks](03_baskets.ipynb), and grows again with
#   [tighter bounds on the probabilities](04_zeta.ipynb).
# - **The gain depends on the payoff.** Even here the upper bound did not move, because a bicausal
#   plan attains it. [Digital options](06_digitals.ipynb) can gain much more.
#
# We also took the marginals as given. [The next chapter](02_calibration.ipynb) gets them from bid
# and ask quotes.
#
# ## Exercises
#
# ### Exercise 1: the upper bound, with no solver
#
# Show that every martingale plan gives $\mathbb{E}[(X_2 - X_1)^2] = \mathbb{E}[X_2^2] -
# \mathbb{E}[X_1^2]$. Deduce an upper bound on our option from the marginals alone. How good is it?
#
# #### Solution
#
# By (2.1), $\mathbb{E}[X_1 X_2] = \mathbb{E}[X_1^2]$; now expand the square. The same holds for Y.
# Since $\max(A, B) \le A + B$, the option is worth at most

# %%
squares = [marginal.masses @ marginal.points**2 for marginal in (x1, x2, y1, y2)]
print(f"{squares[1] - squares[0] + squares[3] - squares[2]:.4f}")

# %% [markdown]
# This is the MOT upper bound. To attain it, let Y start in the middle exactly when X does not, and
# let whichever stock starts in the middle stay there. Only one stock ever moves. Each stock's first
# price is then all that its next move depends on, so the plan is bicausal.
#
# ### Exercise 2: a mixture of causal plans
#
# Mix the cheapest and the dearest bicausal plans, half and half. The mixture has the right
# marginals and is a martingale. Is it causal? `causality_gap` gives the largest breach.
#
# #### Solution

# %%
cheapest, dearest = exact.plan("lower"), exact.plan("upper")
plans = {"cheapest": cheapest, "dearest": dearest, "mixed": (cheapest + dearest) / 2}
{name: bool(causality_gap(market, each) < 1e-7) for name, each in plans.items()}

# %% [markdown]
# It is not. Think of a hidden coin that picks one of the two models. They pair $X_1$ with $Y_1$
# differently, so $Y_1$ is evidence about the coin, and so about how X will move. The bicausal
# plans are not a convex set, and no linear program can have exactly them as its plans.
#
# ### Exercise 3: payoffs that cannot gain
#
# Compare the methods on $|X_2 - X_1| + |Y_2 - Y_1|$, and explain the ratio.
#
# #### Solution

# %%
show_table(mc.compare(market, lambda x, y: abs(x[1] - x[0]) + abs(y[1] - y[0])))

# %% [markdown]
# The price of this sum depends only on each stock's own law. Take any MOT plan, keep those two
# laws, and make the stocks independent. The price is the same and the new plan is bicausal.
# Causality can help only when the payoff ties the stocks together.
