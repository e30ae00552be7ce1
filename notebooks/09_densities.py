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
# # Densities and larger markets
#
# My marginals are smooth curves, not a handful of atoms, and my option has three dates or three
# stocks. Do the bounds still work? They do, on a grid, and they converge to the known answers as
# the grid is refined. McCormick's gain does not last, though: in the example here it falls from
# <span data-value="coarse_gain">47.5%</span> on the coarsest grid to <span data-value="fine_gain">2.2%</span> on the finest. A bound on
# the joint density narrows the interval far more.
#
# Section 5.2 of the paper sets up the continuous problem, and computes no example. All the markets
# in this chapter are made up. The [toy example](01_toy.ipynb) explains MOT and the envelopes.
#
# To run this chapter on its own, first `pip install "mcmot[all] @ git+URL"`, where `URL` is the
# address of the book's repository.

# %%
import warnings
from textwrap import fill

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import mcmot_lib as mc
from mcmot_lib.densities import density_capacity
from mcmot_lib.display.notebook import for_prose, show_figure, show_table
from mcmot_lib.display.plots import COLOURS, LABELS, NEUTRAL, use_style
from mcmot_lib.results import load_benchmark

use_style()

# %% tags=["parameters"]
GRIDS = [5, 9, 13, 17]  # points in the grid; 4n + 1 puts points on -1 and 1
BOUNDED_GRIDS = [5, 9, 13]  # a density bound needs a variable for every path
CEILING = 3  # the density bound, as a multiple of the density of independence
SEED = 0  # of the samples

# %% [markdown]
# ## From a density to atoms
#
# The obvious way is to round each price to the nearest point of a grid. That moves the mean, and it
# can break convex order, which leaves no martingale at all. Instead, *split* each price between the
# two grid points around it, in the proportions that keep its mean. A point $s_j$ then has the mass
#
# $$
# \mu_j = \int h_j(x)\, g(x)\, dx,
# $$
#
# where $g$ is the density, and the *hat function* $h_j$ is 1 at $s_j$ and falls in straight lines
# to 0 at its neighbours.
#
# A call struck on the grid pays along a straight line between any two neighbours, so the split
# leaves its price unchanged. If all dates share one grid, in price divided by forward, then calls
# that were in order stay in order. This is why `mc.discretise` takes all of an asset's dates at
# once.


# %%
def lognormal(forward, sd):
    return stats.lognorm(sd, scale=forward * np.exp(-(sd**2) / 2))


laws = [lognormal(100, 0.08), lognormal(101, 0.16)]
marginals = mc.discretise(laws, n_points=15)
assert np.allclose([marginal.mean for marginal in marginals], [100, 101])

# %% tags=["hide-input"]
figure, ax = plt.subplots()
x = np.linspace(55, 175, 400)
for t, (law, marginal) in enumerate(zip(laws, marginals, strict=True)):
    step = np.median(np.diff(marginal.points))
    ax.plot(x, law.pdf(x), color=NEUTRAL[t], label=f"Date {t + 1}")
    ax.vlines(marginal.points, 0, marginal.masses / step, color=NEUTRAL[t])
    ax.plot(marginal.points, marginal.masses / step, "os"[t], color=NEUTRAL[t])
ax.set(xlabel="Price", ylabel="Density, or mass per grid step", ylim=(0, None))
ax.legend()
show_figure(
    figure,
    caption="The atoms (markers) follow the densities (curves), with slightly lower "
    "peaks, since splitting adds variance. The outermost atoms carry the tails.",
    alt="Two lognormal densities, one narrow and one wide, with their atoms as stems.",
)

# %% [markdown]
# Samples work in the same way, such as prices from a simulation. But the grid only keeps an order;
# it cannot create one. Independent samples of two nearby dates often breach it by chance. The
# [calibration program](02_calibration.ipynb) then finds the nearest marginals that are in order.
# A breach too large to be chance is an error.

# %%
random = np.random.default_rng(SEED)
samples = [lognormal(100, sd).ppf(random.random(1000)) for sd in (0.100, 0.102)]
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always", UserWarning)
    print(mc.Market({"X": mc.discretise(samples)}))
for warning in caught:
    print(fill(str(warning.message), 78))

# %% [markdown]
# ## Do the bounds converge?
#
# Two problems have answers in closed form. In both, $X$ and $Y$ are changes in price, so they may
# be negative.
#
# - **A forward-start straddle** pays $|X_2 - X_1|$, where $X_1$ is uniform on $[-1, 1]$ and $X_2$
#   on $[-2, 2]$. Its MOT bounds are $3/2 - \pi / (2\sqrt{3})$ and 1.
# - **A squared spread** pays $(X - Y)^2$ on one date, where $X$ is uniform on $[-3, 3]$ and $Y$ on
#   $[-2, 2]$. The extremes are $Y = \pm 2X/3$, which give $1/3$ and $25/3$. The paper quotes a
#   numerical estimate, [0.335, 8.337], from
#   [Eckstein et al. (2021)](../book/reference/bibliography.md).


# %%
def uniform(half_width):
    return stats.uniform(-half_width, 2 * half_width)


def straddle(n):  # n grid steps to a unit of price
    market = mc.Market({"X": mc.discretise([uniform(1), uniform(2)], 4 * n + 1)})
    return mc.price_bounds(market, lambda x: abs(x[1] - x[0]), "mot")


def spread(n):
    x, y = (mc.discretise([uniform(half)], 2 * half * n + 1) for half in (3, 2))
    market = mc.Market({"X": x, "Y": y})
    return mc.price_bounds(market, lambda x, y: (x[0] - y[0]) ** 2, "mot")


# %%
exact = [3 / 2 - np.pi / (2 * np.sqrt(3)), 1, 1 / 3, 25 / 3]
found = {f"1/{n}": (straddle(n), spread(n)) for n in (5, 10, 20)}
rows = {h: [a.lower, a.upper, b.lower, b.upper] for h, (a, b) in found.items()}
assert np.allclose(rows["1/20"], exact, atol=2e-3, rtol=0)

# %% tags=["hide-input"]
columns = ["straddle, lower", "straddle, upper", "spread, lower", "spread, upper"]
table = pd.DataFrame.from_dict(rows | {"exact": exact}, "index", columns=columns)
show_table(
    table.rename_axis("grid step").reset_index(),
    caption="MOT bounds on finer grids approach the closed forms.",
    decimals=5,
    index=False,
)

# %% [markdown]
# Halving the step cuts the error to about a quarter. A bound on a grid is an approximation of the
# continuous one, and can fall on either side of it, so refine until the digits you need are steady.
#
# ## Bounds on the joint density
#
# With densities, a single path has no probability, so the capacities of Definition 5.1 become
# bounds on the plan's density $f$ (Definition 5.4):
#
# $$
# l(x_{1:N}, y_{1:N}) \le f(x_{1:N}, y_{1:N}) \le u(x_{1:N}, y_{1:N}).
# $$
#
# They are a view, which the quotes do not imply. A ceiling $u$ rules out plans in which one price
# is a function of the others, and those are the plans that MOT likes best. With such bounds the
# paper shows that an optimal plan exists (Theorem 5.5).
#
# On a grid, the bound on a path is $u$ times the volume of the cell around it. `density_capacity`
# builds that, from numbers or functions. It sums the bounds for use in the envelopes too, where
# (5.8) needs bounds on marginal densities.
#
# Let both assets have the straddle's marginals. If all four prices were independent, the density
# would be $1/64$. The option pays $(X_2 - X_1)^2\, Y_1$, so its price turns on how far $Y_1$ can
# foretell the size of the next move of $X$. That is just what causality limits.


# %%
def payoff(x, y):
    return (x[1] - x[0]) ** 2 * y[0]


def two_assets(n_points):
    marginals = mc.discretise([uniform(1), uniform(2)], n_points)
    return mc.Market({"X": marginals, "Y": marginals})


markets = {n: two_assets(n) for n in {*GRIDS, *BOUNDED_GRIDS}}
ceilings = {n: density_capacity(markets[n], upper=CEILING / 64) for n in BOUNDED_GRIDS}

# %%
free = pd.concat({n: mc.compare(markets[n], payoff) for n in GRIDS})
bounded = pd.concat(
    {n: mc.compare(markets[n], payoff, capacity=ceilings[n]) for n in BOUNDED_GRIDS}
)

# %% tags=["hide-input"]
cases = {"No density bound": free, f"Density at most {CEILING}/64": bounded}
figure, axes = plt.subplots(1, 2, sharex=True, sharey=True)
for ax, (title, results) in zip(axes, cases.items(), strict=True):
    for method, marker in (("mot", "o-"), ("mccormick", "s--")):
        widths = results["width"].xs(method, level=1)
        ax.plot(widths, marker, color=COLOURS[method], label=LABELS[method])
    ax.set(title=title, xlabel="Points in the grid", xticks=GRIDS)
axes[0].set(ylabel="Width of the price interval", ylim=(0, None))
axes[0].legend(loc="lower right")
show_figure(
    figure,
    caption="As the grid is refined, the McCormick interval grows to almost the width of "
    "the MOT interval, with or without a density bound. The bound itself narrows both.",
    alt="Two panels of interval width against grid size. In each, the MOT and McCormick "
    "lines start apart and nearly meet. They are lower with the density bound.",
)

# %% tags=["hide-input"]
gains = pd.DataFrame(
    {title: 1 - r["ratio"].xs("mccormick", level=1) for title, r in cases.items()}
)
table = gains.rename_axis("points").reset_index()
table.insert(1, "paths", [f"{markets[n].n_paths:,}" for n in gains.index])
show_table(
    table,
    caption="McCormick's gain: one less the ratio (6.8).",
    formats=dict.fromkeys(cases, ".1%"),
    index=False,
)

# %% tags=["remove-cell"]
# Numbers for the text.
free_gains, bounded_gains = (gains[title].dropna() for title in cases)
finest = BOUNDED_GRIDS[-1], "mot"
ceiling_gain = 1 - bounded.loc[finest, "width"] / free.loc[finest, "width"]
assert free_gains.is_monotonic_decreasing
assert ceiling_gain > 10 * bounded_gains.iloc[-1]
for_prose(
    coarse_gain=f"{free_gains.iloc[0]:.1%}",
    fine_gain=f"{free_gains.iloc[-1]:.1%}",
    ceiling_gain=f"{ceiling_gain:.0%}",
    gain_after_ceiling=f"{bounded_gains.iloc[-1]:.1%}",
)

# %% [markdown]
# Why does the gain fade? Causality says that $Y_1$ tells us nothing about $X_2$ *beyond what $X_1$
# tells us*. On a coarse grid that is a real limit. On a fine one, $X_1$ has enough atoms to carry
# nearly all that $Y_1$ knows, and a plan can obey the rule while paying almost the same. The paper
# sees this in its data: the gain is smaller for JPM and MS, which have more atoms, than for GILD
# and GSK.
#
# A ceiling on the density stops $X_1$ from tracking $Y_1$ so closely. On the finest grid where we
# impose it, it takes <span data-value="ceiling_gain">42%</span> off the MOT width, and McCormick takes
# <span data-value="gain_after_ceiling">0.9%</span> off what is left. These are the figures of one payoff on small
# grids, and they prove no limit.
#
# ## Three dates
#
# Nothing in the code is tied to two dates or two assets. Here two lognormal stocks are seen on
# three dates, and a note pays the sum, over the two steps, of the larger of their absolute moves.


# %%
def stock(volatility, n_dates):
    laws = [lognormal(100, volatility * np.sqrt(t / 4)) for t in range(1, n_dates + 1)]
    return mc.discretise(laws, n_points=2, tail=0.1)  # four atoms, with the tails


def best_moves(x, y):
    return sum(np.maximum(abs(x[t + 1] - x[t]), abs(y[t + 1] - y[t])) for t in (0, 1))


three_dates = mc.Market({"X": stock(0.2, 3), "Y": stock(0.3, 3)})
print(three_dates)

# %%
by_dates = mc.compare(three_dates, best_moves).rename(LABELS).rename_axis(None)
show_table(by_dates, caption="Two stocks on three dates.")

# %% [markdown]
# With three dates, Definition 5.1 relaxes a condition on the other asset's *current* price, while
# causality concerns its whole history. So McCormick is still a valid outer bound, but it gives up
# more. The [bicausal chapter](08_bicausal.ipynb) has an example.
#
# ## Three assets
#
# With more than two assets, the library imposes causality on each pair. This is the paper's basket
# call on three stocks and two dates.

# %%
volatilities = {"X": 0.2, "Y": 0.25, "Z": 0.3}
three_assets = mc.Market({name: stock(v, 2) for name, v in volatilities.items()})
print(three_assets)

# %%
by_assets = mc.compare(three_assets, mc.Basket(100)).rename(LABELS).rename_axis(None)
show_table(by_assets, caption="Three stocks on two dates.")

# %% [markdown]
# ## How size and time grow
#
# With $n$ atoms in each marginal, $d$ assets and $N$ dates, a plan has $n^{dN}$ paths. A third date
# or a third asset takes that from $n^4$ to $n^6$.

# %% tags=["hide-input"]
shapes = [(2, 2), (2, 3), (3, 2), (3, 3)]
sizes = {f"{n} atoms": [f"{n ** (d * t):,}" for d, t in shapes] for n in (4, 6, 10, 15)}
labels = [f"{d} assets, {t} dates" for d, t in shapes]
show_table(pd.DataFrame(sizes, labels), caption="The number of paths.")

# %% [markdown]
# Time follows. These are the seconds for the four bounds of the basket, as stored by
# [the benchmark](../book/performance.md).

# %% tags=["hide-input"]
timings, _ = load_benchmark("scaling")
timings = timings[timings["case"].isin(["Three dates", "Three assets"])]
timings = timings.pivot(index=["atoms", "paths"], columns="case", values="seconds")
show_table(timings.rename_axis(columns=None).reset_index(), decimals=1, index=False)

# %% [markdown]
# These shapes need a variable for every path, so a handful of atoms in each marginal is the
# practical limit. Two assets on two dates have a compact model, and go much further.

# %% [markdown]
# ## Exercises
#
# ### Exercise 1: how low can the ceiling go?
#
# Independent prices have the density $1/64$, so a ceiling of $1/64$ still admits a plan with these
# marginals. Does it admit a martingale? Try ceilings of 1, 2, 3 and 6 times that on the second
# grid.
#
# #### Solution
#
# It does not. The only density under that ceiling is the independent one, and in it $X_2$ has mean
# zero whatever $X_1$ was. A martingale must pile up its mass so that $X_2$ follows $X_1$.

# %%
market = markets[GRIDS[1]]
for multiple in (1, 2, 3, 6):
    capacity = density_capacity(market, upper=multiple / 64)
    try:
        bounds = mc.price_bounds(market, payoff, capacity=capacity)
        print(f"{multiple}/64: [{bounds.lower:.3f}, {bounds.upper:.3f}]")
    except mc.InfeasibleError:
        print(f"{multiple}/64: no plan")

# %% [markdown]
# ### Exercise 2: a ceiling with a closed form
#
# Let $X$ and $Y$ be uniform on $[-1, 1]$, on one date. With no further constraint,
# $\mathbb{E}[XY]$ can reach $1/3$. How high can it go if the joint density is at most $1/2$, which
# is twice that of independence?
#
# #### Solution
#
# The mass must cover at least half of the square. The best half is the two quadrants where $X$ and
# $Y$ have the same sign. There they are independent, with means of $\pm 1/2$, so the bound is
# $1/4$.

# %%
side = mc.discretise([uniform(1)], 21)
square = mc.Market({"X": side, "Y": side})
capacity = density_capacity(square, upper=1 / 2)
upper = mc.price_bounds(square, lambda x, y: x[0] * y[0], capacity=capacity).upper
assert abs(upper - 1 / 4) < 0.003
print(f"{upper:.4f} on a grid of step 0.1")
