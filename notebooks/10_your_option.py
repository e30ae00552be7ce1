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
# chain. Which prices can you defend without choosing a model or a correlation?
#
# Three commands give the range: calibrate one stock, calibrate the other, and bound the payoff. For
# the basket in this chapter it runs from <span data-value="lower">0.31</span> to <span data-value="upper">1.25</span>.
#
# The quotes here are **simulated**, because real ones may not be redistributed. Files from Cboe,
# Yahoo, OptionMetrics and [other vendors](../book/reference/file_formats.md) go through the same
# steps, unedited.
#
# To run this chapter on its own, first `pip install "mcmot[all] @ git+URL"`, where `URL` is the
# address of the book's repository.

# %%
import shlex
import shutil
from contextlib import chdir, redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import fill

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import mcmot_lib as mc
from mcmot_lib.cli.main import main
from mcmot_lib.display.notebook import for_prose, show_figure, show_table
from mcmot_lib.display.plots import COLOURS, LABELS, interval_plot, use_style

use_style()

# %% tags=["parameters"]
X_QUOTES = "../data/simulated/SIMX_quotes.csv"
Y_QUOTES = "../data/simulated/SIMY_quotes.csv"
STRIKE = 52.5  # of the basket: about the average of the two forwards
ATOMS = 10  # the most in a marginal; the default is 15
OTHER_CAPS = [4, 7, 15]

# %% [markdown]
# In a terminal you would type `mcmot quotes x.csv`. Here a small function runs the same commands,
# in a scratch folder that holds the two files as `x.csv` and `y.csv`.

# %% tags=["hide-input"]
scratch = TemporaryDirectory()
folder = Path(scratch.name)
shutil.copy(X_QUOTES, folder / "x.csv")
shutil.copy(Y_QUOTES, folder / "y.csv")


def mcmot(line, *, quiet=False, status=0):
    """Run a command, show what a terminal would, and check the exit status."""
    screen = StringIO()
    with chdir(folder), redirect_stdout(screen), redirect_stderr(screen):
        returned = main(shlex.split(line))
    assert returned == status, screen.getvalue()
    if not quiet:
        rows = screen.getvalue().splitlines()
        print("\n".join(fill(row, 88, break_on_hyphens=False) for row in rows))


# %% [markdown]
# ## First, check the quotes
#
# Download both chains at the same time, while the market is open. Then ask how each file is read.
# This step is optional, but it is where a wrong column or a wrong date shows.

# %%
mcmot("quotes x.csv")

# %% [markdown]
# A zero bid is normal far from the money. Zero asks throughout mean that the file was saved outside
# trading hours.
#
# ## Calibrate each asset
#
# Call and put prices at a maturity $T_t$ constrain the law $\mu_t$ of the price $X_t$. The
# [calibration](02_calibration.ipynb) finds laws for all maturities at once, so that one martingale
# can pass through them.

# %%
mcmot(f"calibrate x.csv --max-atoms {ATOMS} --out x_marginals.csv")

# %% [markdown]
# Read three things in this report: that the maturities are those of your contract, that the
# forwards are near the stock's price, and that the worst miss is small. Then do the same for the
# second stock.

# %%
mcmot(f"calibrate y.csv --max-atoms {ATOMS} --out y_marginals.csv", quiet=True)

# %% [markdown]
# ## Bound the payoff
#
# Each joint law $\pi$ of the four prices is a model, and gives the payoff $c$ a price. The bounds
# are the extremes over the models that fit both chains:
#
# $$
# \min_\pi \mathbb{E}_\pi[c], \qquad \max_\pi \mathbb{E}_\pi[c].
# $$
#
# MOT admits every martingale with these marginals. McCormick also rules out some of those in which
# one stock foretells the other, as in [the toy example](01_toy.ipynb). The paper's basket (6.7) is
# a call on the average of the four prices.

# %%
mcmot(f"bounds x_marginals.csv y_marginals.csv --basket {STRIKE}")

# %% [markdown]
# Any other contract is a [formula](../book/reference/command_line.md#payoff-formulas) in `X1`,
# `X2`, `Y1` and `Y2`. This one pays 100 times the amount by which the first stock's return between
# the two maturities beats the second's.

# %%
formula = "100 * max(X2/X1 - Y2/Y1, 0)"
mcmot(f"bounds x_marginals.csv y_marginals.csv --payoff '{formula}'")

# %% [markdown]
# Add `--json` for other programs, `--plot FILE` for a picture, `--hedge FILE` for the
# [positions that enforce each bound](07_hedging.ipynb), or `--method bicausal` for the
# [narrowest range that causality allows](08_bicausal.ipynb).
#
# ## The same in Python
#
# `mc.calibrate` takes a file or a DataFrame. Giving the second stock the first one's maturities
# keeps the two in step.

# %%
x_fit = mc.calibrate(X_QUOTES, max_atoms=ATOMS)
y_fit = mc.calibrate(Y_QUOTES, x_fit.maturities, max_atoms=ATOMS)
market = mc.Market({"X": x_fit.marginals, "Y": y_fit.marginals}, x_fit.maturities)

prices = mc.compare(market, mc.Basket(STRIKE))
table = prices.rename(index=LABELS).rename_axis(None)
show_table(table, caption="Bounds on the basket, undiscounted.")

# %% [markdown]
# Use the range as a check on a pricing model. If the model is a martingale with these marginals,
# in which neither stock foretells the other, its price must lie inside both bars.

# %%
lower, upper, width, ratio = prices.loc["mccormick"]

# %% tags=["hide-input"]
show_figure(
    interval_plot(
        {method: (row.lower, row.upper) for method, row in prices.iterrows()}
    ),
    caption=f"The upper bound is {upper / lower:.1f} times the lower, since the quotes "
    "say nothing about correlation. McCormick removes only "
    f"{1 - ratio:.1%} of the range (simulated quotes).",
    alt="Two horizontal bars of almost the same length, for MOT and McCormick.",
)

# %% [markdown]
# ## What the bounds assume
#
# - **Options are European.** Those on single stocks are usually American. By default the
#   calibration fits out-of-the-money quotes, where early exercise is worth little.
# - **Rates and dividends are known.** Each price divided by its forward is a martingale.
# - **The payoff depends on prices at listed maturities only.** A barrier that is watched every day
#   is out of reach.
# - **The marginals are exact.** In truth many fit inside the spreads, and the bounds
#   [move among them](02_calibration.ipynb), so the range that the quotes alone enforce is wider.
# - **Nothing is discounted.** For a payment at the last maturity, multiply by that maturity's
#   discount factor.

# %%
discount = x_fit.summary()["discount"].iloc[-1]
print(f"Present value: {discount * lower:.4f} to {discount * upper:.4f}")

# %% [markdown]
# ## Pitfalls
#
# ### Too few atoms
#
# The number of paths is the product of the marginals' sizes, so the calibration caps the
# atoms in each. Before you rely on a digit, change `--max-atoms` and see whether it moves.


# %%
def market_with(cap):
    """The market of both stocks, with at most this many atoms in a marginal."""
    files = {"X": X_QUOTES, "Y": Y_QUOTES}
    fits = {
        k: mc.calibrate(f, x_fit.maturities, max_atoms=cap) for k, f in files.items()
    }
    return mc.Market({name: fit.marginals for name, fit in fits.items()})


by_cap = {
    cap: mc.price_bounds(market_with(cap), mc.Basket(STRIKE)) for cap in OTHER_CAPS
}

# %% tags=["hide-input"]
ends = {cap: (bounds.lower, bounds.upper) for cap, bounds in by_cap.items()}
ends = pd.DataFrame(
    ends | {ATOMS: (lower, upper)}, index=["lower", "upper"]
).T.sort_index()
finest = ends.iloc[-1]
moves = (ends - finest).abs().max(axis=1).iloc[:-1] / (finest.upper - finest.lower)

figure, ax = plt.subplots()
colour = COLOURS["mccormick"]
ax.fill_between(ends.index, ends["lower"], ends["upper"], color=colour, alpha=0.2)
ax.plot(ends, "o-", color=colour)
ax.set(xlabel="Most atoms in a marginal", ylabel="Basket price (undiscounted)")
ax.set(xticks=ends.index, ylim=(0, None))
show_figure(
    figure,
    caption=f"Against {finest.name} atoms, a McCormick bound is off by "
    f"{moves.iloc[0]:.1%} of the range with {moves.index[0]} atoms, and by "
    f"{moves.iloc[-1]:.1%} with {moves.index[-1]} (simulated quotes).",
    alt="The lower and upper bounds against the number of atoms. Both level off.",
)

# %% tags=["remove-cell"]
# Numbers for the text.
assert prices.lower["mot"] - 1e-7 <= lower < upper <= prices.upper["mot"] + 1e-7
assert moves.iloc[-1] < moves.iloc[0]
for_prose(lower=f"{lower:.2f}", upper=f"{upper:.2f}")

# %% [markdown]
# Digitals need more care than calls. They depend on which side of the trigger an atom falls, and
# call prices say little about that. Where you can, price a narrow call spread instead.
#
# ### Maturities that differ
#
# Causality compares the two stocks at the same moments, so they need the same maturities. Stocks
# with different listings can get different defaults. Here the second is calibrated to other dates
# on purpose.

# %%
mcmot("calibrate y.csv --maturities 2025-01-10 2025-01-31 --out other.csv", quiet=True)
mcmot(f"bounds x_marginals.csv other.csv --basket {STRIKE}", status=2)

# %% [markdown]
# ### Files that can be read in two ways
#
# Separators, encodings and decimal commas are worked out from the file. Where the file does not
# settle a question, the reader asks and does not guess.

# %%
(folder / "short.csv").write_text(
    "date,expiry,type,strike,bid,ask\n06/01/2025,07/02/2025,call,62,2.10,2.20\n"
)
mcmot("quotes short.csv --csv", status=2)
mcmot("quotes short.csv --csv --day-first")

# %% [markdown]
# Some faults no reader can see. Two chains saved hours apart were never one market. Assets in
# different currencies are not martingales under one measure. And options on something that cannot
# be held, such as the VIX, need not come from a martingale at all.
#
# ## Exercises
#
# ### Exercise 1: a price that the market knows
#
# Bound a call on the first stock alone, at the second maturity and the first strike above the
# forward. How wide should the range be? Compare it with the quote.
#
# #### Solution
#
# The marginal fixes the price, so the range is a point. Once discounted, it lies in the spread,
# but for any miss that the calibration reported.

# %%
quotes = mc.read_quotes(X_QUOTES).table
calls = quotes[
    (quotes["type"] == "call") & (quotes["maturity"] == market.maturities[1])
]
call = calls.loc[(calls["strike"] > market["X"][1].mean).idxmax()]

alone = mc.Market({"X": market["X"]})
bounds = mc.price_bounds(alone, lambda x: np.maximum(x[1] - call["strike"], 0))
assert bounds.width < 1e-7
miss = max(call["bid"] - discount * bounds.lower, discount * bounds.lower - call["ask"])
assert miss <= x_fit.summary()["worst_miss"].iloc[-1] * market["X"][1].mean + 1e-9
print(f"Bid {call['bid']}, price {discount * bounds.lower:.3f}, ask {call['ask']}")

# %% [markdown]
# ### Exercise 2: a payoff on the last date
#
# An exchange option pays $(X_2 - k Y_2)^+$, where $k$ is the ratio of the two forwards. Which
# dependence between $X_2$ and $Y_2$ makes it cheapest, and which dearest? Compute those two prices
# by sorting, and compare them with MOT and McCormick.
#
# #### Solution
#
# It is cheapest when the two prices rise together, and dearest when one falls as the other rises.
# Sorting gives both: pair the quantiles in the same order, or in opposite orders.

# %%
mu, nu = market["X"][1], market["Y"][1]
k = mu.mean / nu.mean

levels = (np.arange(10**6) + 0.5) / 10**6
xs, ys = (m.points[m.masses.cumsum()[:-1].searchsorted(levels)] for m in (mu, nu))
by_sorting = [np.maximum(xs - k * paired, 0).mean() for paired in (ys, ys[::-1])]

table = mc.compare(market, lambda x, y: np.maximum(x[1] - k * y[1], 0))
table = table[["lower", "upper"]].rename(index=LABELS).rename_axis(None)
table.loc["Sorting"] = by_sorting
assert np.ptp(table, axis=0).max() < 0.01 * (by_sorting[1] - by_sorting[0])
show_table(table, caption="Bounds on the exchange option.", decimals=3)

# %% [markdown]
# The three nearly agree. Sorting ignores the first maturity altogether, so it bounds every method
# from outside. Here the martingale condition and causality add almost nothing. They have more to
# say when the payoff links the dates.
#
# ### Exercise 3: a file that is not recognised
#
# A German broker lists calls on one expiry as below. Read it, for the quote date 6 January 2025.
#
# ```text
# Basispreis;Geld;Brief;Verfall
# 60,00;3,35;3,45;07.02.2025
# 62,50;1,85;1,95;07.02.2025
# ```
#
# #### Solution
#
# Name the columns, and supply what the file leaves out.

# %%
(folder / "broker.csv").write_text(
    "Basispreis;Geld;Brief;Verfall\n"
    "60,00;3,35;3,45;07.02.2025\n"
    "62,50;1,85;1,95;07.02.2025\n"
)
names = {"strike": "Basispreis", "bid": "Geld", "ask": "Brief", "maturity": "Verfall"}
broker = mc.read_quotes(
    folder / "broker.csv", columns=names, kind="call", date="2025-01-06", asset="SIMX"
)
show_table(broker.table, decimals=2, index=False)

# %% tags=["remove-cell"]
scratch.cleanup()
