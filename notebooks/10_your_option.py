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
# A client wants a price for an option on two stocks, and all you have is each stock's option
# chain. Which prices can you defend without choosing a model?
#
# One command gives the range. For this chapter's basket it runs from <span data-value="lower">0.26</span> to
# <span data-value="upper">1.28</span> dollars, and listed options hedge both ends. Any narrower range rests on an
# assumption, and we shall see what each assumption buys.
#
# **The quotes here are simulated,** because real ones may not be redistributed. Files from Cboe,
# Yahoo, OptionMetrics and [other vendors](../book/reference/file_formats.md) go through the same
# steps.
#
# To run this chapter on its own, first `pip install "mcmot[all] @ git+URL"`, where `URL` is the
# address of the book's repository.

# %% tags=["hide-input"]
import re
import shlex
import shutil
from contextlib import chdir, redirect_stdout
from dataclasses import replace
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np

import mcmot_lib as mc
from mcmot_lib.cli.main import main
from mcmot_lib.display.notebook import for_prose, show_figure, show_table
from mcmot_lib.display.plots import COLOURS, use_style
from mcmot_lib.results import DATA

use_style()

# %% tags=["parameters"]
X_QUOTES = DATA / "simulated" / "SIMX_quotes.csv"
Y_QUOTES = DATA / "simulated" / "SIMY_quotes.csv"
RATE = 0.04  # a year, compounded continuously
STRIKE = 52.5  # of the basket: about the average of the two forwards
TRIGGER = 63  # of a digital on the first stock
CORRELATION = 0.3, 0.6  # a range that you believe in

# %% [markdown]
# ## One command
#
# Save both chains at the same moment, while the market is open. We call the files `x.csv` and
# `y.csv`, and price [the basket call (6.7)](03_baskets.ipynb#equation-6-7) on the average of the two
# stocks over two dates.
#
# In a terminal you would type `mcmot price x.csv y.csv ...`. Here a small function runs it. It
# rounds the first range to the cent, and leaves out the notes under the table.


# %% tags=["hide-input"]
def mcmot(line):
    screen = StringIO()
    with TemporaryDirectory() as folder, chdir(folder), redirect_stdout(screen):
        shutil.copy(X_QUOTES, "x.csv")
        shutil.copy(Y_QUOTES, "y.csv")
        status = main(shlex.split(line))
    for row in "\n\n".join(screen.getvalue().split("\n\n")[:2]).splitlines():
        print(re.sub(r"\d+\.\d+", to_cents, row) if row.startswith("Quotes") else row)
    if status:
        raise RuntimeError("The command failed.")


def to_cents(number):
    return f"{float(number[0]):.2f}".ljust(len(number[0]))


# %% tags=["keep-columns"]
mcmot(f"price x.csv y.csv --rate {RATE} --basket {STRIKE}")

# %% [markdown]
# The command chose two maturities that both stocks list. If your contract has others, name them
# with `--maturities`.
#
# These prices are **present values**. Unlike the bounds of the earlier chapters, they have been
# discounted from the day of payment to today.
#
# ## What each range assumes
#
# **Quotes.** The first row allows every plan $\pi$ that is a martingale and respects the quotes.
# For each listed option, with the payoff $h$ and the discount factor $D$, that means
#
# $$
# \text{bid} \le D\, \mathbb{E}_\pi[h] \le \text{ask}. \tag{Q1}
# $$
#
# This is MOT with [(Q1)](#equation-q1) in place of the marginals. It needs no calibration, and it
# does not assume causality. A price outside this range is an arbitrage, within
# [the limits below](#where-it-stops).
#
# **MOT.** The second row first [calibrates](02_calibration.ipynb). Of all the marginals that meet
# the quotes it picks one set, with at most 15 atoms each, and takes those as exact. Another
# calibration would give another range.
#
# **McCormick.** The third row keeps those marginals, and also assumes
# [causality](01a_causality.ipynb): neither stock says anything new about the other's coming risk.
#
# So only the first row follows from the market alone. A price outside the other two may still be
# free of arbitrage.
#
# ## The same in Python
#
# `mc.calibrate` reads a file or a DataFrame. We give the second stock the first one's maturities.

# %%
x_fit = mc.calibrate(X_QUOTES, rate=RATE)
y_fit = mc.calibrate(Y_QUOTES, x_fit.maturities, rate=RATE)
fits = {"X": x_fit, "Y": y_fit}
print(x_fit, y_fit, sep="\n")

# %% [markdown]
# Each fit keeps its quotes and forwards, which are what `mc.quote_bounds` uses. In Python every
# bound is undiscounted, so we multiply by the discount factor.

# %%
basket = mc.Basket(STRIKE)
quoted = mc.quote_bounds(fits, basket)


def show(bounds):
    low, high = quoted.discount * bounds.lower, quoted.discount * bounds.upper
    print(f"From {low:.2f} to {high:.2f}")


show(quoted)

# %% [markdown]
# For the other two rows, make a market of the fitted marginals.

# %%
market = mc.Market(fits)
fitted = mc.compare(market, basket)
show(fitted.loc["mccormick"])

# %% [markdown]
# ## Any payoff, as a formula
#
# Write `X1` and `X2` for the first stock at the two maturities, and `X0` for its price today. This
# option pays 100 times the amount by which the first stock's return beats the second's.

# %%
show(mc.quote_bounds(fits, "100 * max(X2/X0 - Y2/Y0, 0)"))

# %% [markdown]
# The command takes [the same formulas](../book/reference/command_line.md#payoff-formulas), after
# `--payoff`. A comparison is worth 1 or 0, so it is a digital. This one needs only the first stock.

# %%
event = f"X2 > {TRIGGER}"
digital = mc.quote_bounds({"X": x_fit}, event)
show(digital)
print(f"MOT: {digital.discount * mc.price_bounds(market, event, 'mot').upper:.3f}")

# %% [markdown]
# MOT gives a single price, because the fitted marginal fixes the chance of this event. That
# precision is false. It comes from where
# one calibration happened to put its atoms, about which the quotes say little.
#
# ## A hedge that you can trade
#
# Each inequality in [(Q1)](#equation-q1) has [a multiplier](07_hedging.ipynb), which is a quantity
# of that option. The hedge buys at the ask and sells at the bid.
#
# Here is the hedge of the digital's upper bound. A negative quantity is a sale.

# %%
positions = digital.hedge("upper").positions()

# %% tags=["hide-input"]
show_table(
    positions.drop(columns="asset"),
    caption="The cheapest cover for the simulated digital. Prices are today's, in USD.",
    decimals=2,
    index=False,
)

# %% [markdown]
# The forward delivers half a share at the first date. Keep it until the second. With the put and the
# cash, it then pays as half a call struck at 61 does.
#
# We also sold half a call struck at 63. So the hedge is a **call spread**. It pays nothing up to 61,
# and rises to 1 at the trigger, which covers the digital at every price.
#
# The basket's hedge is built in the same way. It holds more options, and the shares that it keeps
# between the dates depend on both prices. `hedge.stocks(x1, y1)` gives them at any prices.

# %%
hedge = quoted.hedge("upper")
bill = hedge.positions().eval("quantity * price").sum()
print(f"The hedge costs {bill:.2f}")

# %% [markdown]
# That is the upper bound. The program checked the hedge on a grid of prices, but real prices fall
# between the grid's points. So let us try it on random paths. Their returns have a standard
# deviation of 3% up to the first date, and of 8% from there to the second.

# %%
random = np.random.default_rng(0)


def random_paths(asset):
    first = market[asset][0].mean * random.lognormal(0, 0.03, 1000)
    return np.array([first, first * random.lognormal(0, 0.08, 1000)])


x, y = random_paths("X"), random_paths("Y")
owed = np.maximum((x[0] + x[1] + y[0] + y[1]) / 4 - STRIKE, 0)
shortfall = np.maximum(owed - hedge.value(x, y), 0)
print(f"Mean shortfall on {len(owed):,} paths: {shortfall.mean():.2f}")

# %% [markdown]
# Off the grid a hedge can fall a little short, so run such a test on your own option. With the
# command, `--hedge FILE` saves the positions for both bounds.
#
# ## If you know more
#
# The chains say nothing about how the two stocks move together. Perhaps you do. Suppose that you
# trust a range for the correlation of their prices, at each date.

# %%
view = [mc.Correlation(*CORRELATION)]
show(mc.quote_bounds(fits, basket, given=view))

# %% [markdown]
# The lower bound rises most. The cheapest plans had the two stocks move against each other, and
# the view rules those out.
#
# The hedge now holds a bet on the product of the two prices. Unless someone will trade that with
# you, this range is a view and not an arbitrage bound.
#
# `mc.Expectation` gives a range for the price of any other payoff, such as a broker's quote on a
# related option. Exercise 2 uses it. The command has `--correlation` and `--given`.
#
# ## Where the range comes from
#
# Start from the quotes' range, and add one assumption at a time.
#
# 1. **No spreads.** Each listed option is worth exactly its fitted price.
# 2. **One calibration.** The marginals are the fitted ones, also between the strikes and beyond
#    them. This is MOT.
# 3. **The correlation** lies in your range.
# 4. **Causality** holds, as far as McCormick's envelopes can tell.


# %% tags=["hide-input"]
def without_spreads(fit):
    price = fit.prices["fitted"]
    return replace(
        fit, chain=fit.chain.assign(bid=price, ask=price), uncapped=fit.market
    )


exact = mc.quote_bounds({a: without_spreads(fit) for a, fit in fits.items()}, basket)
viewed = mc.compare(market, basket, given=view)
stages = {  # label: (bounds, method, what the step takes away)
    "Quotes": (quoted, "quotes", ""),
    "1. No spreads": (exact, "quotes", "spreads"),
    "2. One calibration": (fitted.loc["mot"], "mot", "calibration"),
    "3. Correlation": (viewed.loc["mot"], "mot", "unknown correlation"),
    "4. Causality": (viewed.loc["mccormick"], "mccormick", "causality"),
}
ends = quoted.discount * np.array([[b.lower, b.upper] for b, _, _ in stages.values()])
cents = 100 * (ends[:, 1] - ends[:, 0])
cuts = -np.diff(cents)

figure, (left, right) = plt.subplots(1, 2, sharey=True, width_ratios=[3, 2])
colours = [COLOURS[method] for _, method, _ in stages.values()]
left.barh(list(stages), cents / 100, 0.6, ends[:, 0], color=colours)
left.barh(range(1, 5), cents[:-1] / 100, 0.6, ends[:-1, 0], color="#BBBBBB", zorder=0.8)
left.use_sticky_edges = False
left.set(title="What is left", xlabel="Present value (USD)", ylim=(4.6, -0.6))
bars = right.barh(range(1, 5), cuts, 0.6, color="#BBBBBB")
right.bar_label(bars, fmt="{:.1f}", padding=3)
right.set(title="What goes", xlabel="US cents", xlim=(0, 1.35 * cuts.max()))
for ax in (left, right):
    ax.tick_params(left=False)
show_figure(
    figure,
    caption=f"The simulated basket, as assumptions are added. Of a range of about "
    f"{cents[0]:.0f} cents, spreads account for {cuts[0]:.0f}, and the unknown correlation "
    f"for {cuts[2]:.0f}. Causality removes {cuts[3]:.1f}.",
    alt="On the left, five nested price ranges. On the right, what each step removes: "
    "the correlation by far the most, then spreads, and calibration and causality "
    "almost nothing.",
)

# %% tags=["remove-cell"]
# Checks, and numbers for the text.
slack = 2e-3 * quoted.width
assert (np.diff(ends, axis=0) * [1, -1] > -slack).all()
assert np.isclose(bill, quoted.discount * quoted.upper)
assert mc.price_bounds(market, event, "mot").width < 1e-9
assert shortfall.mean() < 0.005 * quoted.width
assert np.isclose(
    positions.eval("quantity * price").sum(), digital.discount * digital.upper
)
if (X_QUOTES.name, STRIKE, CORRELATION) == ("SIMX_quotes.csv", 52.5, (0.3, 0.6)):
    assert cuts[2] > cuts[0] > 1 > max(cuts[1], cuts[3])
if (X_QUOTES.name, TRIGGER) == ("SIMX_quotes.csv", 63):
    covered = digital.hedge("upper").value([[62] * 5, [50, 61, 62, 63, 80]])
    assert np.allclose(covered, [0, 0, 0.5, 1, 1], atol=1e-5)
for_prose(
    lower=f"{ends[0, 0]:.2f}",
    upper=f"{ends[0, 1]:.2f}",
    alone=f"{-100 * quoted.discount * fitted['width'].diff().iloc[1]:.1f}",
    left=f"{cents[-1]:.0f}",
)

# %% [markdown]
# The second step costs little here, because these chains list many strikes. With the first, it makes
# up all that one calibration hides.
#
# The amounts depend on the order of the steps. Taken before the correlation, causality would remove
# <span data-value="alone">0.4</span> cents.
#
# Even after all four steps, <span data-value="left">64</span> cents are left. One number for each date says little about a
# joint law. It does not say whether the stocks move together in small moves or only in large ones.
#
# This is one simulated day. On [real quotes](11_verdict.ipynb#what-the-quotes-leave-open), one
# calibration can hide much more.
#
# ## Where it stops
#
# - **Rates and dividends are taken as known,** in every row.
# - **Options are taken as European.** Those on single stocks are usually American. For them add
#   `--american`, which takes the premium for early exercise out of the quotes.
# - **The payoff may read listed maturities only.** A barrier that is watched every day is out of
#   reach. The range from quotes takes two stocks on two dates, or up to four on one date.
# - **That range is found on a grid,** which is refined until the ends settle to about 0.1% of the
#   width. The grid stops just above zero and far above the top strike. `quoted.support` says where,
#   which matters for a payoff such as a logarithm.
# - **Real quotes can admit an arbitrage.** The command then widens them as little as it can, and
#   says so.
# - **Some faults do not show in a file.** Chains saved hours apart were never one market. Stocks in
#   two currencies are not martingales under one measure. Options on something that cannot be held,
#   such as the VIX, need not come from a martingale at all.
#
# If a result surprises you, run `mcmot quotes x.csv` to see how the file was read. Then run
# `mcmot calibrate` to see the forwards and the fit.
#
# ## Exercises
#
# ### Exercise 1: a price that the market knows
#
# Bound a listed call on the first stock, at the second maturity. What range do you expect?
#
# #### Solution
#
# It cannot be wider than the call's own spread, since the call is its own hedge. It could be
# narrower, if other options copied the call more cheaply.

# %%
call = x_fit.quotes.query("type == 'call' and strike >= @TRIGGER")
call = call[call["maturity"] == x_fit.maturities[1]].iloc[0]
print(f"Bid {call['bid']:.2f}, ask {call['ask']:.2f}")

listed = mc.quote_bounds({"X": x_fit}, f"max(X2 - {call['strike']}, 0)")
show(listed)

# %% [markdown]
# ### Exercise 2: a broker's quote
#
# A broker quotes the call on the average of $X_2$ and $Y_2$, with the basket's strike, at 1.50 to
# 1.60 undiscounted. Add that to MOT. Which end of the basket's range moves?
#
# #### Solution

# %%
european = mc.Expectation(f"max((X2 + Y2)/2 - {STRIKE}, 0)", 1.50, 1.60)
informed = mc.price_bounds(market, basket, "mot", given=[european])
show(fitted.loc["mot"])
show(informed)

# %% [markdown]
# Both, and by more than the range for the correlation moved them. The broker's option is much like
# ours, so its price says just what we need to know about the joint law.
#
# ### Exercise 3: a file that is not recognised
#
# A German broker lists calls as below. Read them, for the quote date 6 January 2025.
#
# ```text
# Basispreis;Geld;Brief;Verfall
# 60,00;3,35;3,45;07.02.2025
# 62,50;1,85;1,95;07.02.2025
# ```
#
# #### Solution
#
# Name the columns, and supply what the file leaves out. The reader works out the separator and the
# decimal comma.

# %%
text = """Basispreis;Geld;Brief;Verfall
60,00;3,35;3,45;07.02.2025
62,50;1,85;1,95;07.02.2025
"""
names = {"strike": "Basispreis", "bid": "Geld", "ask": "Brief", "maturity": "Verfall"}
with TemporaryDirectory() as folder:
    file = Path(folder, "broker.csv")
    file.write_text(text)
    broker = mc.read_quotes(file, columns=names, kind="call", date="2025-01-06")
show_table(broker.table[list(names)], decimals=2, index=False)

# %% tags=["remove-cell"]
# Checks of the solutions.
assert call["bid"] - 1e-6 <= listed.discount * listed.lower
assert listed.discount * listed.upper <= call["ask"] + 1e-6
if (X_QUOTES.name, STRIKE, CORRELATION) == ("SIMX_quotes.csv", 52.5, (0.3, 0.6)):
    assert viewed.lower["mot"] < informed.lower < informed.upper < viewed.upper["mot"]
