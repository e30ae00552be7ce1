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
# # Price your own option
#
# A client wants a price for an option, and all you have is each stock's option chain. Which prices
# can you defend without choosing a model?
#
# For this chapter's basket, those from <span data-value="lower">0.26</span> to <span data-value="upper">1.28</span>
# dollars. Listed options hedge both ends. Any narrower range rests on an assumption, and we shall
# see what each assumption buys.
#
# **This chapter is a template.** Put your own files and payoff in the cell of parameters, and run it
# again. The book's quotes are simulated, because real ones may not be redistributed. Files from
# Cboe, Yahoo, OptionMetrics and [other vendors](../book/reference/file_formats.md) go through the
# same steps.
#
# To run or change this chapter, see [Run it yourself](../book/run.md).

# %% tags=["hide-input"]
import warnings
from contextlib import contextmanager
from numbers import Real
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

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
from mcmot_lib.display.plots import COLOURS, interval_plot, use_style
from mcmot_lib.quotes.maturities import shared_maturities
from mcmot_lib.results import DATA

use_style()

# %% tags=["parameters"]
# One chain or two. A plain name, such as "AAPL.csv", is a file beside this notebook.
FILES = [DATA / "simulated" / "SIMX_quotes.csv", DATA / "simulated" / "SIMY_quotes.csv"]
DATE = None  # of the quotes, such as "2026-02-11", if the files do not say
MATURITIES = None  # such as ["2026-03-20", "2026-06-18"]; None chooses two
RATE = 0.04  # a year, compounded continuously; None takes it from the quotes
AMERICAN = False  # True takes the premium for early exercise off the quotes
PAYOFF = "max((X1 + X2 + Y1 + Y2)/4 - 52.5, 0)"  # a formula, a function or a contract
NOTIONAL = 100_000  # units of the payoff
CORRELATION = 0.3, 0.6  # a range that you believe in, for two stocks; or None

# %% tags=["remove-cell"]
check_parameters(
    FILES,
    DATE,
    MATURITIES,
    RATE,
    AMERICAN,
    PAYOFF,
    NOTIONAL,
    CORRELATION,
    stamp="65cfd299",
)
watch_cells(
    "49dd34461073c2b5fd7eae7168194f58fc88cf5a5fdcc7701228b4cc38fd0ac29fd943dfdd34d42277107c4d9bf143f210bd5eaf6ed1"
)
require(
    isinstance(NOTIONAL, Real) and 0 < NOTIONAL < np.inf,
    "NOTIONAL is the number of units of the payoff, so it must be a number above 0.",
)
require(AMERICAN in (True, False, None), "AMERICAN must be True or False.")
require(
    CORRELATION is None or np.array(CORRELATION, dtype=object).shape == (2,),
    "CORRELATION must be a lowest and a highest value, such as 0.3, 0.6, or else None.",
)

# %% [markdown]
# ## Read the chains
#
# Save both chains at the same moment, while the market is open. `mc.read_quotes` finds the columns,
# and `mc.calibrate` [fits each stock's marginals](04_calibration.ipynb).
#
# Real quotes often draw warnings, and you should read them. A small helper prints each one whole.
# If a later step cannot be solved, the helper says why, and the rest go on.


# %% tags=["hide-input"]
@contextmanager
def step(name, failures=(mc.InputError, mc.InfeasibleError, mc.SolverError)):
    """Print a block's warnings, and its failure in place of raising it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            yield
        except failures as error:
            print(f"{name} could not be done. {error}")
        finally:
            for_users = [w for w in caught if issubclass(w.category, UserWarning)]
            for message in dict.fromkeys(str(w.message) for w in for_users):
                print(f"Warning: {message}")


# %%
with step("Reading", failures=()):
    quotes = mc.read_quotes(FILES, date=DATE)
    assets = list(quotes.table["asset"].unique())
    require(len(assets) <= 2, f"Give one or two stocks, and not {len(assets)}.")
    dates = shared_maturities(quotes.table) if MATURITIES is None else MATURITIES
    fits = {
        asset: mc.calibrate(quotes, dates, asset=asset, rate=RATE, american=AMERICAN)
        for asset in assets
    }
    market = mc.Market(fits)
print(*fits.values(), f"Maturities: {', '.join(market.maturities)}", sep="\n")

# %% [markdown]
# By default a fit has at most 15 atoms at each date. That keeps the programs small, but it can make
# the fit miss some quotes. Each line above says how many.
#
# In a formula, `X1` and `X2` are the first stock's prices at the two maturities, and `X0` is its
# price today. `Y` is the second stock. The book's payoff is [the basket call (6.7)](05_baskets.ipynb#equation-6-7).
# A comparison is worth 1 or 0, so `X2 > 63` is a digital.
# [The reference](../book/reference/command_line.md#payoff-formulas) has more examples.

# %% tags=["remove-cell"]
# A payoff that cannot be priced stops the chapter here, and not at every later step.
one_path = [marginal.points[-1:] for marginal in market.axes]
_ = market.pay(PAYOFF, one_path)

# %% [markdown]
# ## The range from quotes
#
# A fit is only one of many sets of marginals that agree with the quotes. The market itself says
# less: that each option's price lies between its bid and its ask. So allow every plan $\pi$ that is a
# martingale and respects that. For an option with the payoff $h$ and the discount factor $D$, we ask
#
# $$
# \text{bid} \le D\, \mathbb{E}_\pi[h] \le \text{ask}. \tag{Q1}
# $$
#
# We ask it of each option that the fit used, which by default are those out of the money. The **range
# from quotes** runs from the least to the most that our payoff is worth under such a plan. This is MOT
# with [(Q1)](#equation-q1) in place of the marginals. It does not depend on the fitted atoms, and it
# does not assume causality.
#
# In Python every bound is undiscounted. We multiply by the discount factor of the day of payment, so
# this chapter's prices are **present values**.

# %%
quoted = None
discount = market.discounts[-1]
ranges = {}
with step("The range from quotes"):
    quoted = mc.quote_bounds(fits, PAYOFF)
    discount = quoted.discount
    ranges["quotes"] = quoted
    print(f"From {discount * quoted.lower:.2f} to {discount * quoted.upper:.2f}")

# %% [markdown]
# Why believe the upper end? A hedge that covers the payoff costs that much, so no plan can give more.
# And one plan, `quoted.plan("upper")`, gives nearly that much, so no hedge can cost much less. If the
# hedge and the plan are over 0.5% of the range apart, you get a warning, and the hedge's figure. The
# lower end is checked in the same way.
#
# A price outside this range is an arbitrage, within [the limits below](#where-it-stops).
#
# ## A hedge that you can see
#
# Each inequality in [(Q1)](#equation-q1) has [a multiplier](11_hedging.ipynb), which is a quantity of
# that option. Together those quantities are the hedge.
#
# A basket's hedge holds dozens of options, so start with a simpler payoff. This digital pays 1 if the
# first stock ends above a trigger, which we put about 2% above its forward.

# %%
first = market.assets[0]
forwards = np.array([marginal.mean for marginal in market[first]])
trigger = float(f"{1.02 * forwards[-1]:.2g}")
event = f"X{market.n_dates} > {trigger:g}"
cover = None
with step("The digital"):
    cover = mc.quote_bounds({first: fits[first]}, event).hedge("upper")
    show_table(
        cover.positions().drop(columns="asset"),
        caption=f"The cheapest cover for one digital {event}, at today's prices: "
        "*solved here*. A negative quantity is a sale.",
        finding="The quotes are simulated.",
        decimals=2,
        index=False,
    )

# %% [markdown]
# Read the table in two steps. The forward delivers half a share at the first date, which we keep until
# the second. That half share, the put and the cash together pay as half a call struck at 61 does.
#
# We also sold half a call struck at 63. So the hedge is a **call spread**. It pays nothing up to 61,
# and rises to 1 at the trigger.

# %% tags=["hide-input"]
if cover is not None:
    last_prices = trigger * np.linspace(0.92, 1.06, 281)
    # Every earlier price is at its forward.
    ending_there = np.repeat(forwards[:, None], len(last_prices), axis=1)
    ending_there[-1] = last_prices
    hedge_pays = cover.value(ending_there)
    digital_pays = 1.0 * (last_prices > trigger)

    figure, ax = plt.subplots(figsize=(6, 2.8))
    ax.plot(last_prices, hedge_pays, color=COLOURS["quotes"], lw=3, label="Upper hedge")
    ax.step(last_prices, digital_pays, color=COLOURS["paper"], lw=1.2, label="Digital")
    ax.set(xlabel=f"Price of {first} at the last date", ylabel="Payment")
    ax.legend(loc="upper left")
    show_figure(
        figure,
        caption="The digital and its upper hedge: *solved here*.",
        finding="On these simulated quotes the hedge is a call spread. It never pays "
        "less than the digital, and pays more only between 61 and 63.",
        alt="The digital steps from 0 to 1 at 63. The hedge rises in a straight line "
        "from 0 at 61 to 1 at 63, and elsewhere the two coincide.",
    )

# %% [markdown]
# ## Orders that you can send
#
# Now return to your own payoff. If you sell it, you buy the upper hedge. If you buy it, you sell the
# lower hedge. Either way, you buy options at the ask and sell them at the bid.
#
# Options trade in whole contracts. A contract is for 100 shares, unless your file gives another
# multiplier. `hedge.orders(NOTIONAL)` scales the quantities and rounds them. Each row then has an
# `action`, a `symbol` and a number of `contracts`.
#
# The next cell writes both lists of orders to `hedge.csv`, beside this notebook, in place of any
# earlier ones. If your notional is so small that rounding leaves little of a hedge, it warns you, and
# names a notional that would serve.

# %%
orders_file = Path("hedge.csv")
orders_file.unlink(missing_ok=True)  # An earlier payoff's orders must not be sent.
if quoted is None:
    print(
        f"There is no range from quotes, so there are no orders and no {orders_file}."
    )
else:
    hedges = {side: quoted.hedge(side) for side in ("lower", "upper")}
    with step("Ordering", failures=()):
        orders = {side: hedge.orders(NOTIONAL) for side, hedge in hedges.items()}
    both_sides = pd.concat(orders, names=["side"]).reset_index("side")
    both_sides.to_csv(orders_file, index=False)
    print(
        f"Wrote {orders_file}. The upper hedge costs {hedges['upper'].cost:.2f} a unit."
    )

# %% [markdown]
# ## Replay the hedge
#
# The library has already searched for paths on which its hedges fail. But it is your money, so try
# some yourself. These random paths are twice as volatile as the fitted marginals.


# %%
def random_paths(marginals, random):
    """One stock's prices, with a row for each date and a column for each path."""
    means = np.array([[marginal.mean] for marginal in marginals])
    last = marginals[-1]
    variance = last.masses @ (last.points / last.mean - 1) ** 2
    deviation = 2 * np.sqrt(variance / len(marginals))
    log_moves = random.normal(0, deviation, size=(len(marginals), 1000))
    return means * np.exp(log_moves.cumsum(axis=0)).clip(0.01, 3)


random = np.random.default_rng(0)
paths = {asset: random_paths(market[asset], random) for asset in market.assets}

# %% [markdown]
# Between the dates a hedge also holds shares, and how many depends on the prices. `hedge.stocks` gives
# those shares, and `hedge.value` adds everything up along whole paths.
#
# But `hedge.value` is for the exact quantities, and you will hold whole contracts. So we also work out
# what the difference between the two earns, for one unit of the payoff.


# %%
def gain_from_rounding(orders):
    """On each path, what the rounding of the orders pays, less what it costs."""
    gain = 0.0
    for order in orders.dropna(subset="contracts").itertuples():
        date = market.maturities.index(order.maturity)
        move = paths[order.asset][date] - order.strike
        pays = {"forward": move, "call": move.clip(0), "put": (-move).clip(0)}
        profit = market.discounts[date] * pays[order.instrument] - order.price
        whole = order.contracts * order.multiplier / NOTIONAL
        extra = whole - abs(order.quantity)
        gain += (extra if order.action == "buy" else -extra) * profit
    return gain


if quoted is not None:
    owed = market.pay(PAYOFF, [prices for path in paths.values() for prices in path])
    # What is left on each path, for one who has bought the payoff or sold it.
    left = {
        "lower": discount * (owed - hedges["lower"].value(*paths.values())),
        "upper": discount * (hedges["upper"].value(*paths.values()) - owed),
    }
    exact = min(left[side].min() for side in left)
    rounded = min(
        (left[side] + gain_from_rounding(orders[side])).min() for side in left
    )
    print("The worst shortfall of either hedge on 1,000 paths, for one unit:")
    print(f"  with the exact quantities: {max(0, -exact):.2f}")
    # Several hedges cost the same and round differently, so a small figure means little.
    is_small = -rounded < 0.05 * discount * quoted.width
    amount = "under 5% of the range" if is_small else f"{max(0, -rounded):.2f}"
    print(f"  with whole contracts: {amount}")

# %% [markdown]
# Set `NOTIONAL = 100` to see the two part ways: nearly every order is then for no contract at all.
# A sample of paths can miss the worst one. `hedge.rounding(NOTIONAL)` gives the most that rounding can
# lose on any path that the bounds allow.

# %% [markdown]
# ## What each assumption buys
#
# Start from the quotes' range, and add one assumption at a time.
#
# 1. **One fit.** Take the fitted marginals as exact, also between the strikes and beyond them. This
#    is MOT. Another fit would give another range.
# 2. **Causality,** as far as McCormick's envelopes can tell: neither stock says anything new about
#    [the other's coming risk](02_causality.ipynb).
# 3. **A model of each stock.** Fix each stock's whole path law, and impose causality in full. This is
#    [the causal range](14_where_causality_pays.ipynb), and it needs two stocks. The path laws alone
#    already narrow the range, so do not give causality the credit for all of this step.

# %%
for method in ("mot", "mccormick"):
    with step(f"The method {method}"):
        ranges[method] = mc.price_bounds(market, PAYOFF, method, time_limit=120)
if len(market.assets) == 2:
    with step("The causal range"):
        ranges["causal"] = mc.causal_bounds(market, PAYOFF)

# %% [markdown]
# ### If you know more
#
# The chains say nothing about how two stocks move together. Perhaps you do. Suppose that you trust a
# range for the correlation of their prices, at each date. We add it to MOT.

# %%
if len(market.assets) == 2 and CORRELATION is not None:
    with step("The range with a correlation"):
        view = mc.Correlation(*CORRELATION)
        ranges["MOT, correlation"] = mc.price_bounds(market, PAYOFF, "mot", given=view)

# %% tags=["hide-input"]
present = {
    name: (discount * found.lower, discount * found.upper)
    for name, found in ranges.items()
}
require(present, "No range could be found. The messages above say why.")
show_figure(
    interval_plot(present, xlabel="Present value"),
    caption="The range from quotes, and those that rest on one fit: *solved here*. A "
    "fit that misses quotes can reach outside the range from quotes.",
    finding="For this simulated basket, one fit and McCormick change little. Path laws "
    "with causality, or a view on the correlation, remove more.",
    alt="Five price ranges. Those of MOT and McCormick are a little narrower than that "
    "from quotes. The causal range and the one with a correlation are narrower still.",
)

# %% tags=["remove-cell"]
if as_in_book():
    cents = {name: 100 * (high - low) for name, (low, high) in present.items()}
    assert (
        cents["quotes"] > cents["mot"] > cents["mccormick"] > 0.9 * cents["quotes"]
    ), "One fit and McCormick should each narrow the range, but only a little."
    assert max(cents["causal"], cents["MOT, correlation"]) < cents["mccormick"] - 5, (
        "The causal range and the view should each remove over 5 cents more."
    )
    assert -exact < 0.005 * quoted.width, "A hedge falls short on a random path."
    assert np.isclose(hedges["upper"].cost, present["quotes"][1]), (
        "The upper hedge should cost the upper bound."
    )
    call_spread = np.clip((last_prices - 61) / 2, 0, 1)
    assert np.allclose(hedge_pays, call_spread, atol=1e-5), (
        "The digital's cover is no longer the call spread from 61 to 63."
    )
    with warnings.catch_warnings(action="ignore"):
        small = pd.concat([hedge.orders(100)["contracts"] for hedge in hedges.values()])
    assert (small.dropna() == 0).mean() > 0.9, (
        "At 100, nearly all orders should be for 0."
    )
    for_prose(
        lower=f"{present['quotes'][0]:.2f}",
        upper=f"{present['quotes'][1]:.2f}",
        width=f"{cents['quotes']:.0f}",
        fitted=f"{cents['quotes'] - cents['mot']:.0f}",
        removed=f"{cents['mot'] - cents['mccormick']:.1f}",
        viewed=f"{cents['mot'] - cents['MOT, correlation']:.0f}",
    )

# %% [markdown]
# The range from quotes is <span data-value="width">102</span> cents wide. Taking one fit as exact removes
# <span data-value="fitted">7</span> cents of it. From there, McCormick removes <span data-value="removed">0.4</span> cents, and
# the view on the correlation removes <span data-value="viewed">31</span>. That is one payoff on simulated quotes.
# [The verdict](16_verdict.ipynb) tries others, on real ones.
#
# Only the range from quotes follows from the market alone. A price outside another range may still be
# free of arbitrage.
#
# A correlation is not the only view that you can add. `mc.Expectation` takes the price of another
# payoff, such as a broker's quote on a related option.
#
# ## The same in one command
#
# In a terminal, one line reads the files, prints the ranges and writes the orders.
#
# ```bash
# mcmot price x.csv y.csv --rate 0.04 --basket 52.5 --causal \
#     --hedge hedge.csv --notional 100000
# ```
#
# Add `--mark 1.10` to see whether a price is inside each range, and `--scenario laws.csv` for the two
# extreme plans. [The reference](../book/reference/command_line.md#mcmot-price) has the rest.
#
# ## Where it stops
#
# - **Rates and dividends are taken as known.** Give a cash dividend with `dividends=`.
# - **This template reads listed maturities only.** For many dates, or dates between the expiries,
#   see [the chapter on contracts](15_contracts.ipynb).
# - **The hedges are checked, and not proved.** The search finds a formula's jumps exactly, but a
#   function can hide [a very narrow feature](../book/reference/limits.md#bounds-from-quotes).
# - **Prices have a lowest and a highest value,** which are in `quoted.support`. If an end depends on
#   them, a warning says so. Exercise 2 has an example.
# - **Real quotes can admit an arbitrage.** They are then widened to the fit, and `quoted.widened`
#   lists them.
# - **Some faults do not show in a file.** Chains saved hours apart were never one market. Stocks in
#   two currencies are not martingales under one measure. Options on something that cannot be held,
#   such as the VIX, need not come from a martingale at all.
#
# If a result surprises you, run `mcmot quotes x.csv` to see how the file was read. Then run
# `mcmot calibrate x.csv` to see the forwards and the fit.
#
# ## Exercises
#
# ### Exercise 1: false precision
#
# Predict the width of MOT's range for the digital above. What does that say about the fit?
#
# #### Solution
#
# The digital reads one price. Its marginal is fixed, so MOT gives a single number. That precision is
# false. It comes from where one fit happened to put its atoms, about which the quotes say little.

# %%
with step("The comparison"):
    fitted = mc.price_bounds(fits[first].market, event, "mot").width
    free = mc.quote_bounds({first: fits[first]}, event).width
    print(f"Width on the fit: {fitted:.2f}. Width from quotes: {free:.2f}")

# %% [markdown]
# ### Exercise 2: a payoff with no upper bound
#
# The lowest put has an ask above zero. Show that the quotes then put no upper bound on the price of
# $1/X_1$.
#
# #### Solution
#
# Let that put have the strike $K$ and the undiscounted ask $a$. A plan may put a mass of up to about $a/K$
# at a price $\varepsilon$, however small. That mass adds $a/(K\varepsilon)$ to the price, which has no
# limit. So the upper end depends on the lowest price that we allow, and the library says so. Here we
# price 100 such payoffs, and let the stock fall to a thousandth of its forward, and then further.

# %%
with warnings.catch_warnings(action="ignore"), step("The comparison"):
    warnings.simplefilter("ignore")
    for low in (1e-3, 1e-4):
        found = mc.quote_bounds({first: fits[first]}, "100 / X1", support=(low, 4))
        ends = " and ".join(found.rests_on_support) or "none"
        print(f"Lowest price {low:g} of the forward: upper bound {found.upper:.1f}.")
        print(f"  Ends that rest on the support: {ends}")
