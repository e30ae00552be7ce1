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
# # Contracts with many dates
#
# A desk's exotics are watched on many dates: barriers, cliquets, autocallables. Each date multiplies
# the number of paths. Can we still find the range of their prices?
#
# We can, because such a contract remembers very little of its path. A note on two stocks and four dates
# has <span data-value="paths">5 billion</span> paths on our grid. Yet it takes seconds to show that the marginals allow any price
# from <span data-value="mot_lower">82.7</span> to <span data-value="mot_upper">101.4</span>, for each 100 of notional.
#
# This chapter goes beyond the paper. It follows [Where causality pays](14_where_causality_pays.ipynb).
# Its marginals are made up, and its quotes are simulated.
#
# To run or change this chapter, see [Run it yourself](../book/run.md).

# %% tags=["hide-input"]
from numbers import Real

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import lognorm, norm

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
from mcmot_lib.display.plots import COLOURS, NEUTRAL, interval_plot, use_style
from mcmot_lib.results import DATA
from mcmot_lib.studies.path_laws import bets_on_paths

use_style()

# %% tags=["parameters"]
STRIKE, BARRIER = 62, 57  # of a put on a simulated stock that is at 62
VOLATILITIES = 0.25, 0.35  # of the note's two stocks
COUPON, KNOCK_IN = 0.08, 0.7  # of the note: a year's coupon, and a share of the start
DATES, POINTS = 4, 12  # on which the note is watched in its year; of each stock's grid
CORRELATIONS = 0, 0.6  # the lowest and the highest that a desk might try

# %% tags=["remove-cell"]
check_parameters(
    STRIKE,
    BARRIER,
    VOLATILITIES,
    COUPON,
    KNOCK_IN,
    DATES,
    POINTS,
    CORRELATIONS,
    stamp="82ddf758",
)
watch_cells(
    "f5f3ba5a8c9d7df6c2494d46ef4f6efd4da237b7bf93ef65954a15fa3b44cd8cd9702ce95b9fc33ea290f1e98c36bb1556c71a792da308d9ff61a361b48ed3"
)


def within(values, low, high, count=2):
    """Whether these are so many numbers, all from low to high."""
    if not isinstance(values, tuple | list | np.ndarray) or len(values) != count:
        return False
    return all(isinstance(each, Real) and low <= each <= high for each in values)


require(
    within([STRIKE, BARRIER], 10, 500),
    f"STRIKE and BARRIER must be prices from 10 to 500, not {STRIKE!r} and {BARRIER!r}.",
)
require(
    within(VOLATILITIES, 0.01, 2),
    "VOLATILITIES must be two numbers from 0.01 to 2, such as 0.25 for 25%, "
    f"not {VOLATILITIES!r}.",
)
require(
    within([COUPON, KNOCK_IN], 0, 1),
    "COUPON and KNOCK_IN must be shares from 0 to 1, such as 0.7 for 70%, "
    f"not {COUPON!r} and {KNOCK_IN!r}.",
)
require(
    DATES in range(1, 13), f"DATES must be a whole number from 1 to 12, not {DATES!r}."
)
require(
    POINTS in range(2, 31),
    f"POINTS must be a whole number from 2 to 30, not {POINTS!r}.",
)
require(
    within(CORRELATIONS, -1, 1),
    f"CORRELATIONS must be two numbers from -1 to 1, not {CORRELATIONS!r}.",
)
DATES, POINTS = int(DATES), int(POINTS)

# %% [markdown]
# ## A contract remembers little
#
# Take one stock on three dates, with these marginals.

# %%
first = mc.Marginal([90, 110], [0.5, 0.5])
second = mc.Marginal([80, 100, 120], [0.3, 0.4, 0.3])
third = mc.Marginal([70, 100, 130], [0.25, 0.5, 0.25])
small = mc.Market({"X": [first, second, third]})

# %% [markdown]
# A **down-and-in put** is a put that pays only if the stock has been below a barrier on one of the
# dates. Once that has happened, the put is *knocked in*. Ours has its barrier at 95, and its strike at
# 110. So on the path 90, 100, 100 it pays 10, and on the path 110, 100, 100 it pays nothing.
#
# At date 2, both of those paths stand at 100. The price alone does not say what the put will pay. But
# we need not keep the whole path either. One bit is enough: has the stock been below the barrier yet?
#
# That bit is the contract's **state**. We write the contract as one **step**, which is called at each
# date. It gets the state so far, and the prices `before` and `now`. It returns what that date pays, and
# the next state. In code, dates and stocks count from 0.


# %%
def down_and_in_put(strike, barrier, n_dates):
    def step(t, state, before, now):
        price = now[0]
        knocked_in = (state == 1) | (price < barrier)
        if t < n_dates - 1:
            return 0, knocked_in
        return knocked_in * np.maximum(strike - price, 0), knocked_in

    return mc.Contract(step, states=2)


small_put = down_and_in_put(strike=110, barrier=95, n_dates=3)
small_range = mc.price_bounds(small, small_put, "mot")
print(f"MOT: from {small_range.lower:.2f} to {small_range.upper:.2f}")

# %% [markdown]
# The library found that range without listing a single path. It worked on the picture below.
#
# A **node** is a date, the prices on that date, and the state. The nodes of all dates make up a
# **lattice**. A **flow** is the probability of being at one node and moving from there to another.


# %% tags=["hide-input"]
def place(date, price, knocked_in):
    """Where a node is drawn. The two states of one price stand apart."""
    return (date, price + (-3.2 if knocked_in else 3.2)) if date else (0, price)


def draw_flows(ax, flows):
    nodes = {(0, 100, False): 1.0}
    for move in flows[flows["probability"] > 1e-9].itertuples():
        date = 0 if move.date == "today" else int(move.date)
        end = date + 1, move.X_next, bool(move.state) or move.X_next < 95
        nodes[end] = nodes.get(end, 0) + move.probability
        line = np.transpose([place(date, move.X, move.state), place(*end)])
        width = max(14 * move.probability, 0.4)
        ax.plot(*line, color=COLOURS["mot"], alpha=0.5, lw=width)
    for (date, price, knocked_in), mass in nodes.items():
        x, y = place(date, price, knocked_in)
        fill, ink = (NEUTRAL[2], "white") if knocked_in else ("white", "black")
        ax.scatter(x, y, s=250, color=fill, edgecolor=NEUTRAL[2], zorder=3)
        ax.text(x, y, f"{price:g}", color=ink, size=7.5, ha="center", va="center")
        if date == 3:
            pays = knocked_in * max(110 - price, 0)
            ax.text(x + 0.25, y, f"{mass:.3f} × {pays:g}", size=9, va="center")
    ax.set_xticks(range(4), ["Today", "1", "2", "3"])
    ax.set(xlabel="Date", xlim=(-0.3, 4.5), yticks=[])


figure, axes = plt.subplots(1, 2, figsize=(6, 4), sharey=True)
for ax, side, name in zip(
    axes, ["lower", "upper"], ["Cheapest", "Dearest"], strict=True
):
    draw_flows(ax, small_range.moves(side))
    ax.set_title(f"{name}: {getattr(small_range, side):.2f}")
axes[0].set_ylabel("Price of X (USD), as in each node")
show_figure(
    figure,
    caption="The put's lattice, with the flows that were solved for each bound. A filled "
    "node is knocked in, and a line's width is its flow. Beside each last node are its "
    "probability and its payment.",
    alt="Two lattices that fan out from 100 over three dates. At dates 2 and 3 the price "
    "100 has two nodes, one hollow and one filled. More probability ends at the filled "
    "one in the right lattice than in the left.",
)

# %% [markdown]
# The stock ends at 70 with the probability 0.25, and the put then pays 40. So every martingale gives
# it at least 10.
#
# The rest of the price comes from the filled node at 100, which pays 10. The last marginal puts 0.5 on
# that price, but does not say how much of it is knocked in. A martingale can make that anything
# from <span data-value="least_knocked">0.167</span> to <span data-value="most_knocked">0.350</span>.
#
# ## Flows in place of paths
#
# Write $f(v, x')$ for the flow from the node $v$ to the next price $x'$. The contract's step says which
# node that move reaches, and what it pays, $c(v, x')$. With $x(v)$ for the price at $v$, the lower bound is
# a linear program in the flows:
#
# $$
# \begin{aligned}
# \text{minimise } & \textstyle\sum_{v, x'} f(v, x')\, c(v, x') && \text{over } f \ge 0, \\
# \textstyle\sum_{x'} f(v, x') &= \text{the flow into } v && \text{(balance)}, \\
# \textstyle\sum_{x'} f(v, x')\, \bigl(x' - x(v)\bigr) &= 0 && \text{(martingale)}, \\
# \textstyle\sum_{v \text{ of date } t - 1} f(v, x') &= \mu_t(x') && \text{(marginals)}.
# \end{aligned}
# \tag{N1}
# $$
#
# The flow into today's node is 1.
#
# The program asks for a mean move of zero only at each node. MOT asks for it after each whole history. So have
# we changed the problem? We have not, and to see that takes an argument in each direction.
#
# **A martingale gives flows.** Add up the probabilities of all paths that make the same move. These flows
# balance, and have the same marginals and the same price. The mean move out of a node is an average over
# the histories that lead there. It is zero after each of them, so it is zero at the node.
#
# **Flows give a martingale.** Start from today's node. At each node, draw the next move with a probability
# in proportion to its flow, whatever came before. Thanks to the balance, this walk makes each move with
# just the probability $f$, date after date. So it too has the same marginals and the same price. And after
# any history its mean move is that of its node, which is zero.
#
# So the flows reach exactly the prices that martingales reach. And there are far fewer of them. With 100
# atoms on each of four dates, the put has 100 million paths, but at most 800 nodes. A fifth date would
# multiply the paths by 100, and add only 200 nodes.
#
# ## A barrier from quotes
#
# The lattice also works without marginals. We can allow every martingale that prices each listed option
# between its bid and its ask, as [Price your own option](17_your_option.ipynb) explains. Here is such a
# put on a simulated stock, watched on four Fridays.

# %%
quotes = DATA / "simulated" / "SIMX_quotes.csv"
fridays = ["2025-01-17", "2025-01-24", "2025-01-31", "2025-02-07"]
fit = mc.calibrate(quotes, fridays, rate=0.04)

put = down_and_in_put(STRIKE, BARRIER, n_dates=4)
from_quotes = mc.quote_bounds({"SIMX": fit}, put)
print(f"From {from_quotes.lower:.2f} to {from_quotes.upper:.2f}, undiscounted")

# %% [markdown]
# Each end is the cost of [a hedge](11_hedging.ipynb) in listed options. The lower one is short enough to
# read.

# %% tags=["hide-input"]
positions = from_quotes.hedge("lower").positions()
lower_hedge = positions[positions["quantity"].abs() > 1e-6]  # The rest is rounding.
show_table(
    lower_hedge[["instrument", "maturity", "strike", "quantity", "price"]],
    caption="The dearest portfolio that never pays more than the barrier put. It was solved "
    "here, on simulated quotes.",
    decimals=2,
    index=False,
)

# %% [markdown]
# This portfolio pays nothing above 57. It rises to 7 at 55, and below 55 it pays what the put does. It
# uses the last date alone, since a stock that ends below the barrier has surely knocked the put in.
#
# The upper hedge must also cover a stock that falls below the barrier and comes back. It trades the
# stock for that, with a position that depends on the node.
#
# ## An autocallable on two stocks
#
# An **autocallable** is a note that can end early. Ours runs for a year, on two stocks that start at 100.
#
# - On the first date when both stocks are at 100 or more, the note is *called*. It repays 100, with a
#   coupon of 8 a year for the time that has passed.
# - If it is never called, it repays 100 at the end of the year.
# - But if either stock was below 70 on any date, it is knocked in. Unless it is called, it then repays
#   only the worse stock's final price.
#
# So it needs three states: alive, knocked in, and called. The library has this contract ready-made.


# %%
def note_on(n_dates):
    return mc.Autocallable(coupon=COUPON / n_dates, knock_in=KNOCK_IN)


# %% [markdown]
# We give the stocks lognormal marginals, with no interest. One thing needs care. The note's payment jumps
# at 70 and at 100, so its price would depend on which side of them the nearest atoms happen to lie. With
# `levels=`, the grid gets an atom just below each level, and one just above.


# %%
def lognormal_market(n_dates, points, levels=(100 * KNOCK_IN, 100)):
    years = np.arange(1, n_dates + 1) / n_dates
    marginals = {}
    for stock, volatility in zip("XY", VOLATILITIES, strict=True):
        deviations = volatility * np.sqrt(years)
        laws = [lognorm(sd, scale=100 * np.exp(-(sd**2) / 2)) for sd in deviations]
        marginals[stock] = mc.discretise(laws, points, levels=levels)
    return mc.Market(marginals, spots={"X": 100, "Y": 100}, discounts=np.ones(n_dates))


note = note_on(DATES)
market = lognormal_market(DATES, POINTS)
mot = mc.price_bounds(market, note, "mot")
print(f"MOT: from {mot.lower:.2f} to {mot.upper:.2f}")

# %% [markdown]
# A node now holds two prices, and each stock has its own martingale equation. Nothing else in
# [(N1)](#equation-n1) changes.
#
# Can McCormick narrow this range? Its envelopes have a variable for each whole path of one stock, so they
# do not fit on the lattice, and this market is far too large for them. But the last chapter gave us another
# way to use causality.
#
# ## A model of each stock
#
# There we [fixed each stock's path law](14_where_causality_pays.ipynb#fix-the-path-laws), by a kernel from
# date 1 to date 2. Now we give each stock a kernel from every date to the next. Its next price then depends
# only on its present one, which makes it a **Markov chain**.
#
# Causality says that each stock still follows its own Markov chain when both are watched. So at each node,
# all that is left to choose is how to pair the two next moves. Backward induction works as it did by hand,
# but a node now has a state $s$ as well:
#
# $$
# V_t(x, y, s) = \min\ \mathbb{E}\bigl[\, c + V_{t+1}(x', y', s') \,\bigr]. \tag{N2}
# $$
#
# The minimum is over the pairings of the next prices, $x'$ and $y'$. The contract's step gives the payment
# $c$ and the next state $s'$. At the last date $V$ is zero, and today's $V$ is the lower bound.

# %%
causal = mc.causal_bounds(market, note)
print(f"The causal range: from {causal.lower:.2f} to {causal.upper:.2f}")

# %% [markdown]
# We gave no kernels, so the library chose them. Of all the martingale kernels that lead from one marginal to
# the next, it takes the one that is **nearest to a lognormal step**: the one with the least
# [relative entropy](14_where_causality_pays.ipynb#which-assumption-does-the-work) to a lognormal move that
# adds as much variance.
#
# This range rests on two assumptions. The Markov chains say how each stock moves. Causality restricts their
# dependence: neither stock may tell of the other's next move.
#
# ### Which assumption narrows the note's range?
#
# As in the last chapter, we need the range from the path laws alone. That takes a variable for each path, so
# we cannot have it on four dates. We can on two, with a coarser grid, and a note that is watched every six months.
# `bets_on_paths` makes the last chapter's bets, one on each path of each stock.

# %%
short_note = note_on(2)
short_market = lognormal_market(2, points=4)

short_mot = mc.price_bounds(short_market, short_note, "mot")
short_causal = mc.causal_bounds(short_market, short_note)
bets = bets_on_paths(short_market, short_causal.transitions)
short_alone = mc.price_bounds(short_market, short_note, "mot", given=bets)

# %% tags=["hide-input"]
panels = {
    "Watched on 2 dates, on a coarser grid": {
        "mot": short_mot,
        "Path laws alone": short_alone,
        "causal": short_causal,
    },
    f"Watched on {DATES} dates": {"mot": mot, "causal": causal},
}
figure, axes = plt.subplots(2, figsize=(6, 3.8), sharex=True, height_ratios=[3, 2])
for ax, (title, ranges) in zip(axes, panels.items(), strict=True):
    ends = {name: (found.lower, found.upper) for name, found in ranges.items()}
    interval_plot(ends, title=title, xlabel="", ax=ax)
axes[0].patches[1].set_color(NEUTRAL[-1])
axes[1].set_xlabel("Price of the note, for a notional of 100")
show_figure(
    figure,
    caption="The note's ranges, solved here on made-up marginals. The causal range assumes "
    "both the path laws and causality.",
    finding="On two dates, where we can tell them apart, the path laws do most of the work.",
    alt="On two dates, the bar for the path laws alone is much shorter than MOT's, and the "
    "causal bar is only a little shorter still. On four dates, the causal bar is about "
    "half of MOT's.",
)

# %% [markdown]
# On two dates, MOT's range is <span data-value="short_mot">14.4</span> wide. The path laws alone narrow it to <span data-value="short_alone">8.6</span>, and causality
# takes it on to <span data-value="short_causal">7.9</span>. So for the two-date note, on this coarse grid, it is the models that pay, and causality adds little. For
# the last chapter's forward start, causality did more than the models.
#
# On four dates the two together narrow the range from <span data-value="mot_width">18.6</span> to <span data-value="causal_width">8.4</span>. We cannot split that gain,
# so we should not credit it to causality.
#
# ## Is it enough to try a few correlations?
#
# A desk would often price the note with one constant correlation, and then try some others to see its risk.
# Let us do that, by simulating the very same Markov chains. At each date we draw two correlated normal
# numbers. Each picks its stock's next atom, as a quantile of the kernel's row.


# %%
def simulated_path(stock, quantiles):
    """One stock's prices, by date, from quantiles of the shape (dates, paths)."""
    from_today = market[stock][0].masses[None]
    kernels = [from_today, *causal.transitions[stock]]
    atoms = np.zeros(quantiles.shape[1], int)
    prices = []
    for law, kernel, quantile in zip(market[stock], kernels, quantiles, strict=True):
        thresholds = kernel.cumsum(axis=1)[atoms, :-1]
        atoms = (thresholds < quantile[:, None]).sum(axis=1)
        prices.append(law.points[atoms])
    return prices


def simulated_price(correlation, n_paths=100_000):
    x_shocks, noise = np.random.default_rng(0).normal(size=(2, DATES, n_paths))
    y_shocks = correlation * x_shocks + np.sqrt(1 - correlation**2) * noise
    x = simulated_path("X", norm.cdf(x_shocks))
    y = simulated_path("Y", norm.cdf(y_shocks))
    return market.pay(note, [*x, *y]).mean()


correlations = sorted({-0.9, *CORRELATIONS, 0.9})
prices = pd.Series({rho: simulated_price(rho) for rho in correlations})

# %% tags=["hide-input"]
tried = prices[sorted(CORRELATIONS)]
figure, ax = plt.subplots(figsize=(6, 3.4))
band = {"color": COLOURS["causal"], "linewidth": 0}
ax.axhspan(causal.lower, causal.upper, alpha=0.15, label="The causal range", **band)
ax.axhspan(tried.min(), tried.max(), alpha=0.35, label="What the desk tries", **band)
ax.plot(prices, "o-", color=NEUTRAL[2], label="Simulated price")
ax.set(xlabel="Correlation of the two stocks' shocks", xlim=(-1.05, 1.05))
ax.set_ylabel("Price of the note,\nfor a notional of 100")
figure.legend(loc="outside upper center", ncols=3, columnspacing=1, handlelength=1.2)
show_figure(
    figure,
    caption="The note's price at constant correlations, each from 100,000 simulated paths.",
    finding="The correlations that the desk tries cover a small part of the causal range.",
    alt="A line rises across a wide band, and stays inside it. A narrow band marks the "
    "prices from a correlation of 0 to one of 0.6.",
)

# %% [markdown]
# The price rises with the correlation. Stocks that move together are more often both above 100, and less
# often is one of them below 70.
#
# A desk that tries correlations from 0 to 0.6 sees prices that differ by <span data-value="tried_width">2.2</span>. That is only <span data-value="tried_share">26%</span> of
# the causal range. Even from −0.9 to 0.9 it would see <span data-value="widest_share">75%</span>. The causal range also allows stronger
# dependence, and dependence that changes from node to node.
#
# So a few plausible correlations do not show all that the two models leave open. The desk may well believe
# that the correlation stays between 0 and 0.6. But that is one more assumption, which
# no option on a single stock can test.
#
# ## From a term sheet
#
# A traded note has more terms than ours, and its dates are seldom those on which options expire. Here is one
# on the simulated stock, as [a term sheet](../book/reference/term_sheets.md).

# %%
sheet = DATA / "contracts" / "memory_autocallable.toml"
print(sheet.read_text())

# %% [markdown]
# This note has **memory**: a coupon that it misses is paid later, with the next one that it earns. So its state
# must count the coupons that were missed. The count cannot exceed the number of dates, and so the lattice stays
# small.
#
# No option expires on a Wednesday. So `interpolate=True` makes each date's marginal from those of the expiries
# on either side. That is an assumption too, since no quote tests these marginals directly.

# %%
traded_note = mc.read_contract(sheet)
levels = traded_note.levels_of("SIMX", spot=62)
wednesdays = mc.calibrate(
    quotes, traded_note.dates, rate=0.04, levels=levels, interpolate=True
)
traded = mc.price_bounds(wednesdays.market, traded_note, "mot")
print(f"MOT: from {traded.lower:.1f} to {traded.upper:.1f}, undiscounted")

# %% [markdown]
# The command takes those steps for you, and prints every range that it can find.
#
# ```bash
# mcmot price data/simulated/SIMX_quotes.csv --rate 0.04 \
#     --contract data/contracts/memory_autocallable.toml
# ```
#
# ## What it means, and where it stops
#
# The cost of a contract's range grows with its nodes, and not with its paths. So ask what a payoff must
# remember. If that is little, many dates are within reach.
#
# - **The state must be small.** A running average is not, unless you round it to a few values.
# - **A contract is watched on its own dates only.** A barrier that is watched all the time is worth something
#   else.
# - **A range on marginals belongs to its grid.** Solve again on another, as Exercise 3 does.
# - **The causal range belongs to its Markov chains.** Others give
#   [another range](14_where_causality_pays.ipynb#other-path-laws-give-another-range).
#
# ## Exercises
#
# ### Exercise 1: choose a state
#
# On the small market, a contract pays 1 if the stock falls twice running. Today's price is 100. What must the
# contract remember? Write its step, and find its range.
#
# #### Solution
#
# It must know whether the last move was a fall. It must also know whether it has paid, so that three falls do
# not pay twice. That makes three states. The step can see a fall for itself, since it gets `before` and `now`.

# %%
WAITING, FELL, PAID = range(3)


def two_falls(t, state, before, now):
    falls = now[0] < before[0]
    pays = (state == FELL) & falls
    unpaid_state = np.where(falls, FELL, WAITING)
    return pays, np.where(pays | (state == PAID), PAID, unpaid_state)


from_100 = small.replace(spots={"X": 100})
falling = mc.price_bounds(from_100, mc.Contract(two_falls, states=3), "mot")
print(f"From {falling.lower:.3f} to {falling.upper:.3f}")

# %% [markdown]
# ### Exercise 2: a contract with one price
#
# A contract pays the sum of the squared moves of $X$, from today on. How many states does it need? Predict its
# range on the small market.
#
# #### Solution
#
# It needs just one, since each date can add its own square. And its range is a single price. A martingale's
# moves are uncorrelated, so the sum has the mean $\mathbb{E}[(X_3 - 100)^2]$, and the last marginal fixes that at
# $0.5 \cdot 30^2 = 450$. A variance swap has squared *log* returns in their place, and so has a range.

# %%
squares = mc.Contract(lambda t, state, before, now: ((now[0] - before[0]) ** 2, 0))
squared = mc.price_bounds(from_100, squares, "mot")
print(f"From {squared.lower:.2f} to {squared.upper:.2f}")

# %% [markdown]
# ### Exercise 3: how much does the grid matter?
#
# Find the lower end of the two-date note's causal range on several grids, with `levels=` and without. Which
# answer would you trust?
#
# #### Solution
#
# Without the levels, an atom may cross 70 or 100 whenever the grid changes, and take its whole mass with it.
# So the bound can jump. With them it is far steadier, so trust that column more. But the two columns
# still differ on the finest grid, so neither is shown to have converged.

# %%
grids = pd.DataFrame(index=pd.Index([8, 12, 16], name="Points"))
for points in grids.index:
    careful = lognormal_market(2, points)
    plain = lognormal_market(2, points, levels=())
    grids.loc[points, "With levels"] = mc.causal_bounds(careful, short_note).lower
    grids.loc[points, "Without"] = mc.causal_bounds(plain, short_note).lower
show_table(
    grids, caption="The lower end, solved here on made-up marginals.", decimals=2
)

# %% tags=["remove-cell"]
# Checks, and numbers for the text.
for outer, inner in [
    (mot, causal),
    (short_mot, short_alone),
    (short_alone, short_causal),
]:
    margin = min(inner.lower - outer.lower, outer.upper - inner.upper)
    assert margin > -1e-4, "More assumptions should give a range inside the one before."
if as_in_book():
    as_formula = "((X1 < 100) * (X2 < X1) + (X2 < X1) * (X3 < X2)) > 0"
    on_paths = mc.price_bounds(small, as_formula, "mot", route="paths")
    assert np.allclose(
        [falling.lower, falling.upper], [on_paths.lower, on_paths.upper]
    ), "Exercise 1's contract should have the range of its formula on whole paths."
    assert np.allclose([squared.lower, squared.upper], 450), "Exercise 2 works out 450."
    wander = grids.max() - grids.min()
    assert wander["With levels"] < wander["Without"] / 2, (
        "Exercise 3 says that the bound is far steadier with the levels."
    )
    hedge_pays = from_quotes.hedge("lower").value([[60] * 4] * 3 + [[50, 55, 57, 60]])
    assert np.allclose(hedge_pays, [12, 7, 0, 0], atol=1e-5), (
        "The text says what the lower hedge pays at 55 and 57, and on either side."
    )
    by_laws = short_mot.width - short_alone.width
    by_causality = short_alone.width - short_causal.width
    assert by_laws > 3 * by_causality, "The text says that the path laws do most of it."
    assert prices.is_monotonic_increasing, "The text says that the price rises."
    assert prices.between(causal.lower, causal.upper).all(), (
        "The simulated prices should lie inside the causal range."
    )
    tried_width = tried.max() - tried.min()
    assert tried_width < causal.width / 3, "The caption says that the desk sees little."
    for_prose(
        paths=f"{market.n_paths / 1e9:.0f} billion",
        mot_lower=f"{mot.lower:.1f}",
        mot_upper=f"{mot.upper:.1f}",
        least_knocked=f"{(small_range.lower - 10) / 10:.3f}",
        most_knocked=f"{(small_range.upper - 10) / 10:.3f}",
        short_mot=f"{short_mot.width:.1f}",
        short_alone=f"{short_alone.width:.1f}",
        short_causal=f"{short_causal.width:.1f}",
        mot_width=f"{mot.width:.1f}",
        causal_width=f"{causal.width:.1f}",
        tried_width=f"{tried_width:.1f}",
        tried_share=f"{tried_width / causal.width:.0%}",
        widest_share=f"{(prices[0.9] - prices[-0.9]) / causal.width:.0%}",
    )
