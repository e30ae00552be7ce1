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
# # When does it help?
#
# You have an option on two stocks, and MOT's interval is too wide to quote. Will McCormick MOT
# narrow it enough to matter?
#
# For a basket, hardly. On a year of Gilead and GSK it removes <span data-value="mccormick">1.9 cents (3.9%)</span> from an
# interval of <span data-value="width">51</span> cents. A view on the correlation removes more, on
# average. And on the real quotes that we tried, the choice of one calibration mattered more than
# McCormick did.
#
# The method can pay when a payoff links one stock's early price to the other's later move. About one
# bet in five on an exact path loses over half of its interval. Broader payoffs of that kind gained
# much on markets of a few atoms, but only a few per cent on our finer ones.
#
# This page gathers the evidence of the other chapters. Every figure is from our solver, and is
# undiscounted.
#
# To run this chapter on its own, first `pip install "mcmot[all] @ git+URL"`, where `URL` is the
# address of the book's repository.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import pandas as pd

from mcmot_lib.display.notebook import for_prose, show_figure, show_table
from mcmot_lib.display.plots import COLOURS, NEUTRAL, use_style
from mcmot_lib.results import load_benchmark, load_results

use_style()


def width(cases, method):
    return cases[f"{method}_max"] - cases[f"{method}_min"]


# %% [markdown]
# ## What narrows an interval
#
# Take [the equally weighted basket](03_baskets.ipynb), on the marginals that the authors fitted to
# Gilead and GSK (GILD/GSK). Start from MOT's interval on each day, and add one of four assumptions.
#
# 1. **McCormick's envelopes,** which hold part of [causality](01a_causality.ipynb).
# 2. **Full causality.** We know its gain only [within a bracket](08_bicausal.ipynb).
# 3. **A known correlation** between the two prices, at each date. We try a loose range, 0 to 0.6,
#    and a sharp one, 0.25 to 0.35. Both are assumed, and not estimated from data.
# 4. **[Bounds on probabilities](04_zeta.ipynb):** the paper's cap and floor on each path.
#
# The last two are views. They can contradict the marginals, so we count only the cases that have
# a plan. Each case is compared with the same day without the view.

# %% tags=["hide-input"]
baskets = load_results("basket")
plain = baskets.query("pair == 'GILD_GSK'").set_index("date")
causal = load_results("bicausal").query("pair == 'GILD_GSK'").set_index("date")
known = load_results("correlation").dropna(subset="ratio").set_index("date")
capped = load_results("zeta").dropna(subset="ratio").set_index("date")
capped = capped[capped["case"].str.endswith("_4")]


def narrowing(cases, first, then):
    before = width(plain, "mot")[cases.index].to_numpy()
    removed = before - width(cases, first)
    return {
        "cases": len(cases),
        "cents": 100 * removed.mean(),
        "share": (removed / before).mean(),
        "more": 100 * (width(cases, first) - width(cases, then)).mean(),
    }


steps = {
    "McCormick": (plain, "mccormick", "mccormick"),
    "Full causality": (causal, "outer", "attained"),
    "Loose correlation": (known.query("case == '0 to 0.6'"), "mot", "mccormick"),
    "Sharp correlation": (known.query("case == '0.25 to 0.35'"), "mot", "mccormick"),
    "Cap and floor": (capped, "mot", "mccormick"),
}
gains = pd.DataFrame({name: narrowing(*step) for name, step in steps.items()}).T


def gain(name):
    return f"{gains.cents[name]:.1f} cents ({gains.share[name]:.1%})"


figure, ax = plt.subplots(figsize=(6, 3.9))
names = [f"{name}\n{n:.0f} cases" for name, n in gains["cases"].items()]
colours = [COLOURS["mccormick"], COLOURS["bicausal"], *[NEUTRAL[-1]] * 3]
ax.barh(names, gains["cents"], 0.6, color=colours)
style = {"color": COLOURS["bicausal"], "alpha": 0.4}
ax.barh(1, gains["more"].iloc[1], 0.6, gains["cents"].iloc[1], **style)
for row, (name, found) in enumerate(gains.iterrows()):
    bracket = name == "Full causality"
    end = found.cents + bracket * found.more
    amount = f"{found.cents:.1f}" + (f" to {end:.1f}" if bracket else "")
    ax.text(end + 0.4, row, f"{amount}¢", va="center")
ax.set(xlabel="Mean gain (US cents a share)", xlim=(0, 1.2 * gains["cents"].max()))
ax.invert_yaxis()
show_figure(
    figure,
    caption="What each assumption removes from MOT's interval for the GILD/GSK basket. "
    "The two forms of causality remove the least.",
    alt="Five horizontal bars, each longer than the last: McCormick, full causality, "
    "a loose correlation, a sharp correlation, and a cap and floor.",
)

# %% [markdown]
# Full causality removes at least <span data-value="least">2.8 cents (5.4%)</span>, and at most
# <span data-value="most">3.2 cents (6.2%)</span>. So even a perfect relaxation would leave over nine tenths of the
# interval.
#
# Even the loose range for the correlation removes more, <span data-value="loose">4.3 cents (8.5%)</span>. The sharp one removes
# <span data-value="sharp">10.0 cents (19.7%)</span>. That is still under a quarter of the width, since one number says little about a
# joint law.
#
# The cap and floor remove the most, <span data-value="capped">20.5 cents (33.5%)</span>. That is their own effect.
# The paper's 12% is what McCormick removes after them. They were invented for illustration, and
# they can be met on only about one day in ten.
#
# Causality and these views are not rivals. After the sharp correlation, McCormick still removes a
# further <span data-value="after">2.3</span> cents. A correlation describes each date alone, and causality constrains how
# the dates are linked.
#
# ## What the quotes leave open
#
# All those intervals take the marginals as exact. But a market gives only bids and asks, and many
# marginals meet them. [The range from quotes](10_your_option.ipynb) allows them all, so it is wider.
#
# The authors' quotes are licensed, so we measure this on three other pairs, each on one day. Two
# pairs are of indices or an index fund, and their amounts are in index points.

# %% tags=["hide-input"]
real, _ = load_benchmark("quotes")
real.index = real["pair"] + " " + real["payoff"].str.lower()
quoted, fitted, relaxed = (
    real[f"{row}_upper"] - real[f"{row}_lower"]
    for row in ("quotes", "mot", "mccormick")
)
hidden, removed = quoted - fitted, fitted - relaxed


def of_quoted(amounts):
    return [f"{x:.3f} ({x / w:.1%})" for x, w in zip(amounts, quoted, strict=True)]


show_table(
    pd.DataFrame(
        {
            "Width from quotes": quoted,
            "Hidden by one fit": of_quoted(hidden),
            "Removed by McCormick": of_quoted(removed),
        }
    ),
    caption="Real quotes, and the default fit with at most 15 atoms. Amounts are in USD "
    "or index points, and shares are of the width from quotes.",
    decimals=2,
)

# %% [markdown]
# In each row, fixing one fit hides at least <span data-value="times">13</span> times as much as McCormick removes. For the
# basket on Apple and Amazon, it hides <span data-value="hidden">42</span> cents, and McCormick removes <span data-value="removed">1.8</span>.
#
# These are four cases, and not a law. But they are a warning. McCormick's interval is a bound for
# one set of marginals, and another fit to the same quotes can move it by more than its gain.
#
# ## Which payoffs gain
#
# Now keep McCormick, and change the option. The table is on the authors' marginals.

# %% tags=["hide-input"]
digitals = load_results("random-digitals")
payoffs = {
    "Equal basket, GILD/GSK": plain,
    "Equal basket, JPM/MS": baskets.query("pair == 'JPM_MS'"),
    "100 other baskets, GILD/GSK": load_results("weights"),
    "Digital on a random path": digitals,
}


def summary(cases):
    before = width(cases, "mot")
    return {
        "Cases": f"{len(cases):,}",
        "MOT width": before.mean(),
        "Gain": (before - width(cases, "mccormick")).mean(),
        "Gain (%)": f"{1 - cases['ratio'].mean():.1%}",
    }


by_payoff = pd.DataFrame({name: summary(cases) for name, cases in payoffs.items()}).T
show_table(
    by_payoff,
    caption="Means, in USD. A basket is for one share, and a digital pays 10,000.",
    decimals=3,
)

# %% tags=["remove-cell"]
# Checks, and numbers for the text.
assert gains["cents"].is_monotonic_increasing
assert gains.share["Sharp correlation"] < 0.25
assert round(len(capped) / (2 * len(plain)), 1) == 0.1
assert (hidden > removed).all()
improved = digitals[digitals["ratio"] < 1 - 1e-6]
assert round((digitals["ratio"] < 0.5).mean(), 1) == 0.2
inner = narrowing(causal, "attained", "attained")
assert inner["share"] < 0.1
sets = load_results("weights")
by_set = (
    100 * (width(sets, "mot") - width(sets, "mccormick")).groupby(sets["case"]).mean()
)
tight = load_results("bicausal").query("outer_method == 'rlt'")
ends = ["mccormick", "outer", "attained"]
cuts = pd.DataFrame({m: width(tight, "mot") - width(tight, m) for m in ends})
parts = {
    pair: f"{cut.mccormick / cut.attained:.0%} to {cut.mccormick / cut.outer:.0%}"
    for pair, cut in cuts.groupby(tight["pair"]).mean().iterrows()
}
for_prose(
    jpm_days=(tight["pair"] == "JPM_MS").sum(),
    gild_part=parts["GILD_GSK"],
    jpm_part=parts["JPM_MS"],
    richest=f"{by_set.max():.1f}",
    poor=(by_set < 1).sum(),
    mccormick=gain("McCormick"),
    width=f"{100 * width(plain, 'mot').mean():.0f}",
    least=gain("Full causality"),
    most=f"{inner['cents']:.1f} cents ({inner['share']:.1%})",
    loose=gain("Loose correlation"),
    sharp=gain("Sharp correlation"),
    capped=gain("Cap and floor"),
    after=f"{gains.more['Sharp correlation']:.1f}",
    times=int((hidden / removed).min()),
    hidden=f"{100 * hidden.iloc[0]:.0f}",
    removed=f"{100 * removed.iloc[0]:.1f}",
    improved=f"{len(improved):,}",
    halved=f"{(improved['ratio'] < 0.5).sum():,}",
)

# %% [markdown]
# No set of weights gains more than <span data-value="richest">2.7</span> cents on average, and
# <span data-value="poor">58</span> of the 100 gain less than one. A basket is dear when the stocks
# move together and cheap when their moves cancel, and causality allows both.
#
# The digitals are another matter. Of the 10,000, <span data-value="improved">4,657</span> gain something, and <span data-value="halved">2,110</span> lose more than
# half of their interval. Such a digital pays only if one stock is at a given price when the other
# makes a given move. Causality limits just that.
#
# But nobody trades a digital on one path. [One that pays on many paths](06_digitals.ipynb#exercise-2-a-digital-on-many-paths)
# can gain far less. So can [a smooth payoff](09_densities.ipynb#the-gain-fades-on-a-finer-grid) of
# the same kind.
#
# ## The verdict
#
# **It is worth running** in these cases.
#
# - The payoff links one stock's early price to the other's later move, *and* you believe that
#   neither stock foretells the other's risk. [A shared hidden volatility](01a_causality.ipynb#a-model-that-does-not)
#   can break that, and put the true price outside McCormick's interval. The gain varies widely, so
#   compute it.
# - The first marginals sit on [a few heavy atoms](03_baskets.ipynb#which-days-gain-most), and you
#   trust those atoms. The gain is then a larger share of the width. If they are only a coarse
#   picture of a smooth law, the gain can
#   [shrink on a finer grid](09_densities.ipynb#the-gain-fades-on-a-finer-grid).
# - You already solve MOT, you accept causality, and your marginals have few atoms. McCormick is
#   then one more linear program. With many atoms it is far slower than MOT.
#
# **It is not** in these.
#
# - The payoff reads only the first date, or is a sum of payoffs on one stock each. Then the gain is
#   exactly zero.
# - You need a much narrower price for a basket. Find a view on how the stocks move together, or
#   a quote on a related option, and [add it](10_your_option.ipynb#if-you-know-more).
# - You need a hedge that cannot lose. Inside MOT's interval [there is none](07_hedging.ipynb). Use
#   the range from quotes.
#
# None of this contradicts the paper. Its tables [reproduce](../book/scorecard.md), and it reports
# itself that the gain depends on the payoff. Its contribution is to make a non-convex
# condition usable. For the equal basket on GILD/GSK, one linear program gets
# <span data-value="gild_part">61% to 70%</span> of what full causality could give. On <span data-value="jpm_days">37</span> days of JPM/MS,
# mostly the smallest markets, it gets <span data-value="jpm_part">39% to 60%</span>.
