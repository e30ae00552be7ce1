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
# # Build on it
#
# You have an idea for a follow-up to the paper. How quickly can you try it?
#
# In a few lines of PuLP, added to the paper's own program. This chapter looks inside that program,
# and then tightens it. On the toy market, the tighter relaxation lifts the lower bound from
# <span data-value="mccormick_lower">21.50</span> to <span data-value="tight_lower">21.64</span>, which is the
# bicausal bound itself.
#
# It assumes [the toy market](01_toy.ipynb) and [the baskets](05_baskets.ipynb).
#
# To run or change this chapter, see [Run it yourself](../book/run.md).

# %%
import numpy as np
import pandas as pd

import mcmot_lib as mc
from mcmot_lib.definition import Factor, couplings, envelope, minimum, seen, sums
from mcmot_lib.display.notebook import (
    as_in_book,
    check_parameters,
    for_prose,
    require,
    show_figure,
    show_table,
    watch_cells,
)
from mcmot_lib.display.plots import interval_plot, plan_plot, use_style
from mcmot_lib.display.solving import solve_or_load, source_of
from mcmot_lib.examples import spread_market, toy_market, toy_payoff
from mcmot_lib.files.dates import given_date
from mcmot_lib.results import printed_claims
from mcmot_lib.simulated import simulated_market
from mcmot_lib.studies.basket import equal_basket

use_style()

# %% tags=["parameters"]
DAY = "2022-08-26"  # the real day, of GILD and GSK
POINTS = [1, 2, 5]  # the grids of the last example, in atoms to a unit of price

# %% tags=["remove-cell"]
check_parameters(DAY, POINTS, stamp="466219fa")
watch_cells(
    "43c667901bca5e98e947d3b4281a236c92960b3e1e87dd85e0512a68740e1c142a222affadadd5d53160de4abd14ff16c52271fbfbeca813a0"
)
require(np.ndim(POINTS) == 1 and len(POINTS), "POINTS must be a list, such as [2, 5].")
DAY = given_date(DAY).isoformat()

# %% [markdown]
# ## Look at the plans
#
# Each bound comes with a plan that reaches it. Here are the toy's three cheapest plans.

# %%
toy = toy_market()
plans = {}
for method in ("mot", "mccormick", "bicausal"):
    plans[method] = mc.price_bounds(toy, toy_payoff, method).plan("lower")

show_figure(
    plan_plot(toy, plans),
    caption="A cheapest plan of each method, solved here. Each square is a node, and each dot is a "
    "path through it. A dot's area is the path's probability.",
    finding="Look at the central square. Only the bicausal plan lets X jump from there.",
    alt="Three grids of dots. In the central square MOT has one large dot, McCormick "
    "one smaller dot, and the bicausal plan a large dot between two small ones.",
)

# %% [markdown]
# MOT crowds probability into the central node, and lets nothing move there. McCormick's plan has no
# jump there either, but the envelope forces it to make the node less likely. Many plans tie for cheapest, so your other squares
# may differ.
#
# `check_plan` tests any plan against each definition, with no solver.

# %%
passed = {}
for method, plan in plans.items():
    check = mc.check_plan(toy, plan)
    passed[method] = {
        "Is MOT": check.is_mot,
        "Is McCormick": check.is_mccormick,
        "Is bicausal": check.is_bicausal,
    }
passed = pd.DataFrame(passed).T.rename_axis("method")
show_table(passed, caption="Which definitions each cheapest plan meets, solved here.")

# %% [markdown]
# To read a plan as a table of paths, call `paths("lower")` in place of `plan("lower")`.
#
# ## Find the faces that bind
#
# Which inequalities lift McCormick's bound? `couplings` gives us
# [the paper's definition](03_theory.ipynb#the-same-as-code) as a PuLP program, `lp`, with its plan,
# `pi`. `minimum` solves it, and `constraint_table` lists its rows.

# %%
c = toy.evaluate(toy_payoff)  # The payoff on each path.
lp, pi = couplings(toy)
lowest = minimum(lp, pi, c)

rows = mc.constraint_table(lp).set_index("name")
print(f"The minimum is {lowest:.4f}. The rows:", rows["kind"].value_counts().to_dict())

# %% [markdown]
# A row's name gives its face of (5.3), and its atoms. One is `envelope_face6(x1@10,x2@0,y1@20)`.
#
# With two dates, faces 1 to 4 only say that $w = \mu_1(x_1)\,a$. Faces 5 to 8 are
# [the envelope](01_toy.ipynb#the-mccormick-envelope) of $r\,p$, where $r$ is the probability of the
# node, $p$ that of one stock's move, and $a$ that of both together.
#
# A face is **tight** if its two sides are equal, so that their difference, the row's `slack`, is zero. Look at two moves from
# the central node.

# %%
faces = {5: "w ≥ 0", 6: "w ≥ Pr + Rp − RP", 7: "w ≤ Rp", 8: "w ≤ Pr"}
moves = {"X falls to 0": "x1@10,x2@0,y1@20", "Y falls to 14": "y1@20,y2@14,x1@10"}

slack = pd.DataFrame(index=[f"{n}: {face}" for n, face in faces.items()])
for move, atoms in moves.items():
    slack[move] = [rows["slack"][f"envelope_face{n}({atoms})"] for n in faces]
show_table(
    slack,
    caption="The slack of four faces, for two moves from the node (10, 20), solved here.",
)

# %% [markdown]
# Four of these are tight, but for two different reasons.
#
# Y's two faces are tight only because they carry no mass. No martingale moves Y from 20 to 14, since
# the falls from 16 use up all the mass at 14. So $p$ and $w$ are zero in every plan, and both faces just
# say that 0 equals 0. They rule nothing out.
#
# A face **binds** if it holds the minimum up. Its **multiplier** shows that: it is the rate at which the
# minimum rises as we tighten the face. Some faces are twins, which say the same thing, and the solver may
# share a multiplier among twins as it likes. So we add the multipliers up, by face and node.

# %%
names = rows.index.to_series()
rows["Face"] = names.str.extract(r"face([5-8])")
rows["X₁"] = names.str.extract(r"x1@(\d+)")
rows["Y₁"] = names.str.extract(r"y1@(\d+)")

totals = rows.groupby(["Face", "X₁", "Y₁"])["multiplier"].sum()
binding = totals[totals.abs() > 1e-6].reset_index(name="Multiplier")
show_table(binding, caption="The faces that bind, solved here.", index=False)

# %% [markdown]
# Only face 6 binds, and only at the central node. It is the face that
# [caught the cheapest MOT plan](01_toy.ipynb#the-mccormick-envelope) in the toy chapter.
#
# To confirm that, add just this one face to plain MOT, with a little `room`. Then the minimum should fall
# by the multiplier times the room.
#
# A key of `pi` holds the atoms' numbers, from 0, on the axes $x_1, x_2, y_1, y_2$. `sums` adds up over all
# the axes but those that we name, and puts 0 in their places.


# %%
def with_one_face(room):
    lp, pi = couplings(toy, mccormick=False)
    r = sums(pi, (0, 2))[1, 0, 1, 0]  # X1 = 10 and Y1 = 20
    p = sums(pi, (0, 1))[1, 0, 0, 0]  # X1 = 10 and X2 = 0
    a = sums(pi, (0, 1, 2))[1, 0, 1, 0]  # All three
    m, R, P = 0.6, 0.4, 0.1  # The mass of X1 = 10, and the natural bounds on r and p
    lp += m * a >= P * r + R * p - R * P - room, "my_face"
    return minimum(lp, pi, c)


for room in (0, 0.001):
    print(f"With a room of {room}, the minimum is {with_one_face(room):.4f}.")

# %% [markdown]
# So for this option, one inequality does all of McCormick's work.
#
# ## Tighten the relaxation
#
# That face depends on the box: $r$ from 0 to $R$, and $p$ from 0 to $P$. A smaller box gives a tighter
# envelope. The paper's natural bounds leave two facts unused.
#
# First, two likely events must overlap. By *Fréchet's inequality*, the node's probability is
#
# $$
# r \ge \mu_1(x_1) + \nu_1(y_1) - 1.
# $$
#
# Second, X is a martingale, which limits the probability $p$ of each of its moves. MOT on X alone gives
# the least and the most.


# %%
def move_ranges(market, asset):
    alone = market.replace({asset: market[asset]})
    lp, pi = couplings(alone)
    ranges = {}
    for move in pi:
        pays_one = np.zeros(alone.shape)
        pays_one[move] = 1
        ranges[move] = minimum(lp, pi, pays_one), -minimum(lp, pi, -pays_one)
    return ranges


least, most = move_ranges(toy, "X")[1, 0]
print(f"X falls from 10 to 0 with a probability from {least:z.2f} to {most:.2f}.")

# %% [markdown]
# The natural bound was 0.1. Neither fact assumes anything new, so every bicausal plan lies in the
# smaller boxes too.
#
# Now add an envelope on each of them. A `Factor` is a probability with its lower and upper bound, and
# `envelope` gives the four faces for a product of two.


# %%
def add_smaller_boxes(lp, pi, market, stock, other):
    x1, x2 = market.axes_of(stock)
    y1, _ = market.axes_of(other)
    nodes, moves = sums(pi, (x1, y1)), sums(pi, (x1, x2))
    ranges = move_ranges(market, market.assets[stock])

    for cell, a in sums(pi, (x1, x2, y1)).items():
        m_x = market.axes[x1].masses[cell[x1]]
        m_y = market.axes[y1].masses[cell[y1]]
        r = Factor(nodes[seen(cell, (x1, y1))], max(m_x + m_y - 1, 0), min(m_x, m_y))
        p = Factor(moves[seen(cell, (x1, x2))], *ranges[cell[x1], cell[x2]])
        for face in envelope(m_x * a, r, p):
            lp += face


def tight_bounds(market, payoff):
    lp, pi = couplings(market)
    add_smaller_boxes(lp, pi, market, stock=0, other=1)  # Causality
    add_smaller_boxes(lp, pi, market, stock=1, other=0)  # Anticausality
    c = market.evaluate(payoff)
    return minimum(lp, pi, c), -minimum(lp, pi, -c)


# %% [markdown]
# We compare that with McCormick, and with RLT. RLT is a stronger and larger relaxation, which
# [a later chapter](12_bicausal.ipynb#multiply-the-constraints) explains.


# %%
def four_ranges(market, payoff):
    found = mc.compare(market, payoff, ["mot", "mccormick", "rlt"])
    table = found[["lower", "upper"]].copy()
    table.loc["Smaller boxes"] = tight_bounds(market, payoff)
    table = table.loc[["mot", "mccormick", "Smaller boxes", "rlt"]]
    width = table["upper"] - table["lower"]
    table["ratio"] = width / width["mot"]
    return table


on_toy = four_ranges(toy, toy_payoff)
show_figure(
    interval_plot(on_toy),
    caption="Four ranges on the toy market, solved here.",
    finding="The smaller boxes do as well as RLT, and both reach the bicausal bound.",
    alt="Four bars with the same right end. Their left ends are 20.93 for MOT, 21.50 for "
    "McCormick, and 21.64 for both the smaller boxes and RLT.",
)

# %% [markdown]
# A toy can flatter an idea. So we try it on the basket, for a real day and for a simulated one.


# %%
def on_a_real_day(day):
    markets = mc.authors_markets("GILD/GSK")
    require(day in markets, f"{day} is not among the authors' days of GILD/GSK.")
    return four_ranges(markets[day], equal_basket(markets[day])).reset_index()


real = solve_or_load("smaller_boxes", on_a_real_day, DAY)
caption = f"The basket on GILD and GSK on {DAY}, in USD. {source_of(real)}"
show_table(real.set_index("method"), caption=caption)

# %%
market = simulated_market("2025-10-20")
simulated = four_ranges(market, equal_basket(market))
show_table(simulated, caption="The basket on a simulated day, in USD.")

# %% [markdown]
# On the real day, the smaller boxes remove <span data-value="real_cents">0.15</span> cents more than McCormick.
# That is <span data-value="real_share">53%</span> of what RLT adds. On the simulated day they remove nothing more.
# Two days prove little, so the next step would be to put `four_ranges` into
# [the baskets' loop](05_baskets.ipynb#the-papers-tables).
#
# ## Try another paper's example
#
# There is a different way to narrow MOT's range: use the marginals of more dates.
# [Eckstein et al. (2021)](../book/reference/bibliography.md) price the squared spread $(X - Y)^2$ on the last
# date, and our paper quotes their results in section 6.3.2.
#
# On that date, X is uniform on $[-3, 3]$, and Y on $[-2, 2]$. They then add one earlier date, or three, with
# narrower uniform marginals. `spread_market` puts those laws on a grid.
#
# Four dates have billions of paths. But this formula reads only one date, so the library solves it date
# by date, as it does [a contract](15_contracts.ipynb).

# %%
quoted = {1: (0.335, 8.337), 2: (0.416, 8.254), 4: (0.776, 7.920)}  # Their figures

spread = {}
for dates, theirs in quoted.items():
    for points in sorted(POINTS):
        grid = spread_market(dates, points)
        found = mc.price_bounds(grid, f"(X{dates} - Y{dates})**2", "mot")
        spread[dates, f"Ours, atoms {1 / points:.2g} apart"] = found.lower, found.upper
    spread[dates, "Quoted in the paper"] = theirs

spread = pd.DataFrame(spread, index=["MOT Min", "MOT Max"]).T
show_table(
    spread.rename_axis(["Dates", None]),
    caption="MOT's range for the squared spread, solved here on each grid.",
    decimals=3,
)

# %% [markdown]
# On one date the exact range is known (Exercise 2). It is $[1/3, 25/3]$, or $[0.333, 8.333]$. Our grids
# close in on it, and the quoted figures are a little off it, since they are numerical estimates too.
#
# On more dates we do not match their figures. On our finest grid, four dates narrow the range by
# <span data-value="our_reduction">9.0%</span>, against their <span data-value="their_reduction">10.7%</span>. A grid changes the
# marginals, so each of our ranges is exact only for its own grid. We have no exact value to say which
# estimate is nearer.
#
# ## Exercises
#
# ### Exercise 1: a view of your own
#
# You believe that the toy's central node has a probability of at least 0.3. Add that row to
# McCormick's program. Does it bind? What would it be worth to raise 0.3 to 0.31? Is the new plan bicausal?
#
# #### Solution
#
# The cheapest McCormick plan has only 0.15 at that node, so the row binds. Its multiplier, times 0.01,
# is the further rise of the lower bound.

# %%
lp, pi = couplings(toy)
lp += sums(pi, (0, 2))[1, 0, 1, 0] >= 0.3, "my_view"
with_view = minimum(lp, pi, c)

multiplier = mc.constraint_table(lp).set_index("name")["multiplier"]["my_view"]
print(f"The minimum is {with_view:.4f}, and would rise by {0.01 * multiplier:.4f}.")

# %% [markdown]
# Its price is below the bicausal bound, so the plan cannot be bicausal. To check or draw a plan of your own,
# read it off `pi`.

# %%
plan = np.reshape([mass.value() for mass in pi.values()], toy.shape)
check = mc.check_plan(toy, plan)
print(f"McCormick: {check.is_mccormick}. Bicausal: {check.is_bicausal}.")

# %% [markdown]
# ### Exercise 2: the spread on one date
#
# Find the least and the greatest mean of $(X - Y)^2$ on one date, with no solver.
#
# #### Solution
#
# The marginals fix $\mathbb{E}[X^2]$ and $\mathbb{E}[Y^2]$, so a plan chooses only $\mathbb{E}[XY]$. By the
# Cauchy–Schwarz inequality, that is greatest when $Y = 2X/3$, and least when $Y = -2X/3$. Then $X - Y$ is
# $X/3$ or $5X/3$.

# %%
mean_square = 3**2 / 3  # Of X, which is uniform on [-3, 3].
print(f"[{(1 / 3) ** 2 * mean_square:.3f}, {(5 / 3) ** 2 * mean_square:.3f}]")

# %% tags=["remove-cell"]
# Checks, and numbers for the text.
if as_in_book():
    nested = np.tri(3, dtype=bool)
    assert (passed == nested).all(axis=None), "Each plan fails the next definition."
    jumps = [plan[1, 0, 1].sum() > 1e-6 for plan in plans.values()]
    assert jumps == [False, False, True], "Only the bicausal plan jumps at the centre."
    centre = [plans[method][1, :, 1].sum() for method in ("mot", "mccormick")]
    assert np.allclose(centre, [0.4, 0.15]), "McCormick makes the centre less likely."

    assert ((slack < 1e-9).sum() == 2).all(), "Each move has two tight faces."
    assert np.isclose(move_ranges(toy, "Y")[1, 0][1], 0), "Y never falls from 20 to 14."
    (face,) = binding.values.tolist()
    assert face[:3] == ["6", "10", "20"], "Only face 6 binds, at the central node."
    assert np.isclose(with_one_face(0), lowest), "One face does all the work."
    fall = lowest - with_one_face(0.001)
    assert np.isclose(fall, 0.001 * face[3]), "The multiplier is the rate of the fall."
    lp += sums(pi, (0, 2))[1, 0, 1, 0] >= 0.31
    rise = minimum(lp, pi, c) - with_view
    assert np.isclose(rise, 0.01 * multiplier), "The view's multiplier gives the rise."

    bicausal = mc.price_bounds(toy, toy_payoff, "bicausal").lower
    reached = on_toy["lower"][["Smaller boxes", "rlt"]]
    assert np.allclose(reached, bicausal), "Both reach the bicausal bound."
    _, natural, smaller, rlt = 100 * (real["upper"] - real["lower"])
    assert natural > smaller > rlt, "On the real day the boxes lie between the two."
    same = simulated["ratio"][["mccormick", "Smaller boxes"]]
    assert np.isclose(*same), "On the simulated day the boxes add nothing."

    printed = printed_claims()["printed"].filter(regex=r"eckstein_\d").astype(float)
    assert np.allclose(np.ravel(list(quoted.values())), printed), "The paper has these."
    errors = (spread.loc[1] - [1 / 3, 25 / 3]).abs().max(axis="columns")
    assert errors[:-1].is_monotonic_decreasing, "Our grids close in on the exact range."
    widths = spread["MOT Max"] - spread["MOT Min"]
    *_, ours, theirs = 1 - widths[4] / widths[1]
    for_prose(
        mccormick_lower=f"{lowest:.2f}",
        tight_lower=f"{on_toy['lower']['Smaller boxes']:.2f}",
        real_cents=f"{natural - smaller:.2f}",
        real_share=f"{(natural - smaller) / (natural - rlt):.0%}",
        our_reduction=f"{ours:.1%}",
        their_reduction=f"{theirs:.1%}",
    )
