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
# # The theory
#
# Does some model really attain each McCormick bound? And does the bound come with a hedge, as
# MOT's does?
#
# With finitely many atoms the answer to both is yes, though part of the hedge cannot be traded.
# The paper's two main theorems take up the same questions for marginals with densities.
#
# This chapter states the results of sections 3 to 5, with what each one means and why it holds.
# It follows [the toy market](01_toy.ipynb) and [the case for causality](01a_causality.ipynb). You
# can skip it for now: the paper's experiments do not need it. The chapters from
# [hedging](07_hedging.ipynb) on refer back to it.
#
# | Result | In a line |
# |---|---|
# | [Proposition 3.1](#each-stock-may-be-checked-alone) | Under causality, two martingales make a joint martingale |
# | [Proposition 3.2](#causality-is-not-linear) | Causality is a family of equations, which are not linear |
# | [Proposition 4.1](#a-best-plan-exists) | With atoms, a bicausal plan attains the bicausal bound |
# | [Proposition 4.2](#it-is-a-quadratic-program) | That problem is quadratic, and has standard relaxations |
# | [Definition 5.1](#the-whole-program) | McCormick's relaxation is a linear program |
# | [Theorem 5.5](#a-best-density-exists) | With bounded densities, a plan attains McCormick's bound |
# | [Lemma 5.6](#duality-with-a-cap), [Theorem 5.7](#duality-for-mccormick) | That bound is also the value of a dual problem |
#
# To run this chapter on its own, first `pip install "mcmot[all] @ git+URL"`, where `URL` is the
# address of the book's repository.

# %% tags=["hide-input"]
from itertools import product

import numpy as np
import pandas as pd
import pulp
from scipy import stats

import mcmot_lib as mc
from mcmot_lib.densities import density_capacity
from mcmot_lib.display.notebook import for_prose, show_table
from mcmot_lib.examples import toy_market, toy_payoff
from mcmot_lib.studies.printed_dual import dual_value

# %% [markdown]
# There are now $N$ dates. We write $x_{1:t}$ for the history $x_1, \dots, x_t$, and $c$ for the
# payoff. As before, $\pi$ with fewer arguments is the plan summed over the others.
#
# Like the paper, we treat only the lower bound. The upper bound of $c$ is minus the lower bound of
# $-c$. Our small case is the toy.

# %% tags=["parameters"]
MARKET = toy_market()  # any small market of two stocks and two dates
PAYOFF = toy_payoff

# %% [markdown]
# ## The bicausal problem
#
# Let $\mathcal{M}_{bc}$ be the plans that have the given marginals, are martingales, and are
# bicausal. The bounds that we would like to have are
#
# $$
# \inf_{\pi \in \mathcal{M}_{bc}} \mathbb{E}_\pi[c], \qquad
# \sup_{\pi \in \mathcal{M}_{bc}} \mathbb{E}_\pi[c].
# \tag{3.5}
# $$
#
# ### Causality on more dates
#
# With $N$ dates, a plan is causal if the whole past of $Y$ says nothing new about the next price of
# $X$:
#
# $$
# \pi(x_{t+1} \mid x_{1:t}, y_{1:t}) = \pi(x_{t+1} \mid x_{1:t}). \tag{E0}
# $$
#
# It is bicausal if this also holds with $X$ and $Y$ exchanged. The next two propositions need this
# form.
#
# The paper's [(3.3)](01a_causality.ipynb#equation-3-3) looks at one price of $Y$ at a time. With
# two dates that is the same. With more, [it asks
# less](../book/differences.md#with-three-dates-the-product-form-is-weaker), unless you put
# $y_{1:t}$ in place of $y_t$.
#
# ### Each stock may be checked alone
#
# The martingale condition [(2.1)](01_toy.ipynb#equation-2-1) asks that each stock be a fair bet
# given the past of *both*. A weaker condition looks only at the stock's own past:
#
# $$
# \begin{aligned}
# \mathbb{E}_\pi[X_{t+1} \mid X_{1:t}] &= X_t, \\
# \mathbb{E}_\pi[Y_{t+1} \mid Y_{1:t}] &= Y_t.
# \end{aligned}
# \tag{3.6}
# $$
#
# > **Proposition 3.1.** If a plan is bicausal and obeys [(3.6)](#equation-3-6), then it obeys
# > [(2.1)](01_toy.ipynb#equation-2-1).
#
# *Why.* By causality, the past of $Y$ does not change the law of $X_{t+1}$. So it does not change
# the mean of that law. Anticausality does the same for $Y_{t+1}$.
#
# Without causality this fails. Let $X_1 = 10$, and let $Y_1$ be 19 or 21 with equal chances. Let
# $X$ then fall to 9 if $Y_1 = 19$, and rise to 11 otherwise. On its own, $X$ is a fair bet. To
# someone who sees $Y$, it is a sure thing.
#
# The proposition lets us split the problem in two. First choose each stock's **own law**, which is
# the law of its whole path: a martingale $\mu$ for $X$, and a martingale $\nu$ for $Y$, with the
# given marginals. Then join them by a bicausal plan, from the set $\Pi_{bc}(\mu, \nu)$:
#
# $$
# \inf_{\pi \in \mathcal{M}_{bc}} \mathbb{E}_\pi[c]
# = \inf_{\mu,\, \nu}\ \inf_{\pi \in \Pi_{bc}(\mu, \nu)} \mathbb{E}_\pi[c].
# \tag{3.8}
# $$
#
# The inner problem is known as bicausal optimal transport, and is linear. The next result shows why
# the whole is not.
#
# ### Causality is not linear
#
# Take any payoff $g$ on the whole path of $X$. Its *surprise* after date $t$ is what it pays, less
# what the history of $X$ up to $t$ led us to expect. Causality says that no function $h$ of the
# history of $Y$ is correlated with that surprise.
#
# > **Proposition 3.2.** A plan is causal if and only if [(3.7)](#equation-3-7) holds at every date
# > $t$, for all bounded continuous functions $g$ and $h$.
#
# $$
# \begin{aligned}
# \mathbb{E}_\pi\big[\, h(Y_{1:t})\, (g - \bar g_t) \,\big] &= 0, \\
# \text{where } \bar g_t &= \mathbb{E}_\pi[\, g \mid X_{1:t} \,].
# \end{aligned}
# \tag{3.7}
# $$
#
# *Why.* Take two dates, and let $g$ be the ticket on $X_2 = x_2$. Its surprise is
# $g - \pi(x_2 \mid X_1)$. Causality says that this still averages zero once you also know $Y_1$. So
# it is uncorrelated with every $h(Y_1)$.
#
# For the converse, let $g$ be the ticket on one path $(x_1, x_2)$, and $h$ the ticket on $y_1$. Then
# [(3.7)](#equation-3-7) is the toy's [(T1)](01_toy.ipynb#equation-t1), which is causality. With more
# dates, histories take the place of $x_1$ and $y_1$.
#
# If the own law of $X$ is given, then $\bar g_t$ is a known function, and [(3.7)](#equation-3-7) is
# linear in $\pi$. But options give us only the marginals. So $\bar g_t$ depends on $\pi$ too, and
# the unknown appears twice.
#
# ## With finitely many atoms
#
# Write each conditional probability in [(3.3)](01a_causality.ipynb#equation-3-3) as a quotient, and
# clear the denominators. For each $t < N$, and all prices,
#
# $$
# \begin{aligned}
# & \pi(x_{1:N}, y_t)\, \pi(x_{1:t}) \\
# & \quad = \pi(x_{1:t}, y_t)\, \pi(x_{1:N}).
# \end{aligned}
# \tag{4.1}
# $$
#
# Each side is a product of two sums of the plan, so the equation is called *bilinear*. With two
# dates it is the toy's $\mu_1(x_1)\, a = r\, p$, and is the same as causality. With more dates it
# [follows from causality, but is weaker](../book/differences.md).
#
# ### A best plan exists
#
# > **Proposition 4.1.** If every marginal has finitely many atoms, some bicausal plan attains the
# > lower bound in [(3.5)](#equation-3-5). At least one such plan is on the boundary of
# > $\mathcal{M}_{bc}$.
#
# *Why.* The set is not empty: take any martingale for each stock, which convex order provides, and
# make the two independent. It is bounded, as probabilities are. It is closed, since it is defined
# by equations between continuous functions. A continuous function on such a set attains its
# minimum.
#
# The second claim adds little. Probabilities sum to one, so the set is flat in the space of all
# arrays. Every plan is on its boundary.
#
# Neither claim helps us to find the plan. In a linear program, some *corner* is best, and a plan
# that no neighbour beats is best of all. Here the set is not convex, so a search can stop at a
# minimum that is only local.
#
# ### It is a quadratic program
#
# List the probabilities of the paths in a vector $z$. The price, the marginals and the martingale
# condition are linear in $z$, and [(4.1)](#equation-4-1) is quadratic. So, for suitable matrices
# $P_i$, vectors $q_i$ and numbers $r_i$, the problem is
#
# $$
# \begin{aligned}
# \min_z\ & q_0^\top z \\
# \text{with } & z^\top P_i z + q_i^\top z + r_i \le 0.
# \end{aligned}
# \tag{4.3}
# $$
#
# An equation counts as two such inequalities. Each is linear in $z$ and the matrix of products,
# $Z = z z^\top$. Now forget that $Z$ is that matrix, and ask only that $Z - z z^\top$ be positive
# semidefinite:
#
# $$
# \begin{aligned}
# \min_{z, Z}\ & q_0^\top z \\
# \text{with } & \operatorname{tr}(Z P_i) + q_i^\top z + r_i \le 0, \\
# & \begin{bmatrix} Z & z \\ z^\top & 1 \end{bmatrix} \succeq 0.
# \end{aligned}
# \tag{4.5}
# $$
#
# This is a semidefinite program, or SDP, and it is convex. Another convex problem comes from
# dropping the constraints of [(4.3)](#equation-4-3), and charging $\lambda_i \ge 0$ for each unit
# by which they are broken. The paper writes it with a matrix inequality, which amounts to
#
# $$
# \begin{aligned}
# \max_{\lambda \ge 0}\ \inf_z\ \Big[\, & q_0^\top z \\
# & + \textstyle\sum_i \lambda_i\, (z^\top P_i z + q_i^\top z + r_i) \Big].
# \end{aligned}
# \tag{4.6}
# $$
#
# > **Proposition 4.2.** With finitely many atoms, the bicausal problem has the form
# > [(4.3)](#equation-4-3). Both [(4.5)](#equation-4-5) and [(4.6)](#equation-4-6) give lower bounds
# > on its value. They are duals of each other, and are equal under a regularity condition known as
# > a constraint qualification.
#
# *Why.* Any $z$ that is allowed in [(4.3)](#equation-4-3) gives a pair $(z, z z^\top)$ that is
# allowed in [(4.5)](#equation-4-5), at the same price. And at any such $z$, the charges in
# [(4.6)](#equation-4-6) are at most zero. The rest is the duality of convex programs.
#
# The paper does not solve these two. [We do](08_bicausal.ipynb#the-semidefinite-relaxation), and on
# the toy they gain nothing over MOT.
#
# ## McCormick's relaxation
#
# ### The whole program
#
# Suppose that a number $v$ lies between $L$ and $U$, and $v'$ between $L'$ and $U'$. Then
# $(v - L)(v' - L') \ge 0$. Multiply out, and write $w$ for $v v'$:
#
# $$
# w \ge L v' + L' v - L L'. \tag{5.1}
# $$
#
# Each of the four corners of the box gives one such inequality, or **face**. Together they are the
# envelope, which we shall call $\operatorname{Env}(v, v')$. It is the set of all $w$ with
#
# $$
# \begin{aligned}
# w &\ge L v' + L' v - L L', \\
# w &\ge U v' + U' v - U U', \\
# w &\le U v' + L' v - U L', \\
# w &\le L v' + U' v - L U'.
# \end{aligned}
# \tag{E1}
# $$
#
# Causality [(4.1)](#equation-4-1) says that two products are equal. The relaxation asks only that
# their envelopes have a point in common:
#
# $$
# \begin{aligned}
# w &\in \operatorname{Env}\big(\pi(x_{1:N}, y_t),\ \pi(x_{1:t})\big), \\
# w &\in \operatorname{Env}\big(\pi(x_{1:t}, y_t),\ \pi(x_{1:N})\big).
# \end{aligned}
# \tag{5.3}
# $$
#
# That is eight linear inequalities, with one new unknown $w$ between 0 and 1, for each date $t < N$
# and each choice of $x_{1:N}$ and $y_t$.
#
# > **Definition 5.1.** Fix bounds $L$ and $U$ on the probability of each path, and on each sum in
# > [(5.3)](#equation-5-3). A plan with the given marginals is a *McCormick martingale coupling* if
# >
# > 1. it obeys $L \le \pi \le U$;
# > 2. it obeys the martingale condition [(2.1)](01_toy.ipynb#equation-2-1);
# > 3. it obeys [(5.3)](#equation-5-3);
# > 4. it obeys [(5.3)](#equation-5-3) with $X$ and $Y$ exchanged.
#
# A path's two bounds are its **floor** and its **cap**, and together they are a **capacity**. Call
# the set of these plans $\mathcal{M}(L, U)$. McCormick's lower bound is the linear program
#
# $$
# \min_{\pi \in \mathcal{M}(L, U)} \mathbb{E}_\pi[c]. \tag{5.4}
# $$
#
# The natural bounds are $L = 0$, and for $U$ the smallest mass among the atoms concerned. Every
# plan obeys them, so every bicausal martingale is in $\mathcal{M}(L, U)$. With tighter bounds the
# set may be empty. If it is not, the minimum is attained.
#
# Why did the toy need only one envelope? With two dates, the first in [(5.3)](#equation-5-3) has $v
# = a$ and $v' = \mu_1(x_1)$. That mass is known, and is its own upper bound $U'$.
#
# Put $v' = U'$ in [(E1)](#equation-e1). The second line gives $w \ge U' v$, and the fourth gives $w
# \le U' v$. So this envelope is the single point $w = \mu_1(x_1)\, a$.
#
# ### Every constraint is an expectation
#
# A sum of the plan is the expectation of a payoff that is 1 on some paths and 0 on the rest. So
# each constraint, with two dates, can be written as $\mathbb{E}_\pi[g] = b$ or
# $\mathbb{E}_\pi[g] \ge b$, for some payoff $g$ and some number $b$. This form will hand us the
# dual.
#
# We list the pairs $(g, b)$. Each `g` is an array, with an entry for each path. A marginal gives
# the price of a ticket on each of its atoms.

# %%
x1, x2, y1, y2 = (
    np.broadcast_to(MARKET.points(axis), MARKET.shape).ravel() for axis in range(4)
)
payoff = PAYOFF((x1, x2), (y1, y2))


def tickets(prices, marginal):
    atoms = zip(marginal.points, marginal.masses, strict=True)
    return [(1.0 * (prices == atom), mass) for atom, mass in atoms]


X1, X2, Y1, Y2 = map(tickets, (x1, x2, y1, y2), MARKET.axes)
marginals = X1 + X2 + Y1 + Y2

# %% [markdown]
# The martingale condition says that a share held from any node has an expected profit of zero.

# %%
nodes = [at_x * at_y for (at_x, _), (at_y, _) in product(X1, Y1)]
martingale = [(node * move, 0) for node in nodes for move in (x2 - x1, y2 - y1)]

# %% [markdown]
# The faces are those of [(E1)](#equation-e1), with the natural bounds $R$ and $P$. The first face,
# $w \ge 0$, holds for every plan.
#
# A product of tickets is 1 where all of them are. So the arrays `r`, `p` and `w` below are the
# payoffs whose expectations are the toy's $r$, $p$ and $w$.


# %%
def faces(now, later, other):
    for (at_now, m_now), (at_later, m_later) in product(now, later):
        for at_other, m_other in other:
            r, R = at_now * at_other, min(m_now, m_other)
            p, P = at_now * at_later, min(m_now, m_later)
            w = m_now * at_now * at_later * at_other
            yield from [(w - P * r - R * p, -R * P), (R * p - w, 0), (P * r - w, 0)]


envelopes = [*faces(X1, X2, Y1), *faces(Y1, Y2, X1)]

# %% [markdown]
# Now solve [(5.4)](#equation-5-4). This program over plans is called the **primal**.


# %%
def primal(equations, inequalities):
    problem = pulp.LpProblem("primal", pulp.LpMinimize)
    plan = [problem.add_variable(f"pi_{n}", 0) for n in range(len(payoff))]
    problem += pulp.lpDot(payoff.tolist(), plan)
    for g, b in equations:
        problem += pulp.lpDot(g.tolist(), plan) == b
    for g, b in inequalities:
        problem += pulp.lpDot(g.tolist(), plan) >= b
    problem.solve(pulp.HiGHS(msg=False))
    return problem.objective.value()


lower = primal(marginals + martingale, envelopes)
print(f"McCormick's lower bound: {lower:.4f}")

# %% [markdown]
# ### Two remarks
#
# > **Remark 5.2.** Definition 5.1 needs the joint martingale condition
# > [(2.1)](01_toy.ipynb#equation-2-1), and not just [(3.6)](#equation-3-6).
#
# Proposition 3.1 needs exact causality, and the envelopes give less. So a plan could obey them, and
# still let $Y$ tip the direction of $X$. On the toy, the weaker condition does give a worse bound.

# %%
own = [(at * (x2 - x1), 0) for at, _ in X1] + [(at * (y2 - y1), 0) for at, _ in Y1]
weaker = primal(marginals + own, envelopes)
print(f"With (3.6) in place of (2.1): {weaker:.4f}")

# %% [markdown]
# > **Remark 5.3.** $L$ and $U$ are not probabilities, and need not add up to one. The inequalities
# > [(5.3)](#equation-5-3) are about single atoms, and not about sets of them.
#
# The reason is that a product of sums is not a sum of products. Take two atoms, on each of which
# $\pi = 0.1$ and $U = 0.2$. The products $\pi U$ add up to 0.04. For the two atoms taken as one
# set, the product is $0.2 \times 0.4 = 0.08$.
#
# So an envelope has to be stated point by point. A law without atoms has no mass at a point, and we
# shall use its density instead.
#
# ## The dual
#
# Here is a way to prove a lower bound without looking at any plan. Hold $\lambda_k$ units of each
# constraint's payoff $g_k$. These amounts are the **multipliers**. For an inequality, take
# $\lambda_k \ge 0$.
#
# Suppose that this portfolio never pays more than the option:
#
# $$
# \textstyle\sum_k \lambda_k\, g_k \le c \quad \text{on every path.} \tag{E2}
# $$
#
# Take expectations under any plan that meets the constraints. Each $\lambda_k \mathbb{E}_\pi[g_k]$
# is at least $\lambda_k b_k$, so
#
# $$
# \textstyle\sum_k \lambda_k\, b_k \le \mathbb{E}_\pi[c].
# $$
#
# So the left side is a lower bound on the price. The **dual** is the search for the multipliers
# that make it largest. It has an unknown for each constraint, and a constraint for each path.


# %%
def dual(equations, inequalities):
    problem = pulp.LpProblem("dual", pulp.LpMinimize)
    amounts = [problem.add_variable(f"e_{k}") for k in range(len(equations))]
    amounts += [problem.add_variable(f"i_{k}", 0) for k in range(len(inequalities))]
    g, b = zip(*equations, *inequalities, strict=True)
    problem += -pulp.lpDot(list(b), amounts)
    for pays, option in zip(np.transpose(g), payoff, strict=True):
        problem += pulp.lpDot(pays.tolist(), amounts) <= option
    problem.solve(pulp.HiGHS(msg=False))
    return -problem.objective.value()


# %% tags=["hide-input"]
programs = {"MOT": [], "McCormick": envelopes}
values = {
    name: [solve(marginals + martingale, extra) for solve in (primal, dual)]
    for name, extra in programs.items()
}
values = pd.DataFrame(values, index=["Cheapest plan", "Dearest portfolio"]).T
show_table(values, caption="The toy's lower bounds, from the primal and from the dual.")

# %% [markdown]
# The two agree. That the dual is never above the primal is *weak duality*, which we have just
# proved. That they are equal is **strong duality**. It holds for every finite linear program that
# has a solution.
#
# For MOT the portfolio is a real one. Tickets are made of calls, and the martingale's payoffs are
# trades in the shares. A portfolio that obeys [(E2)](#equation-e2) is a **subhedge**.
#
# The payoffs of the faces are different. They depend on both stocks and both dates, and no market
# sells them at the price $b$. [The chapter on hedging](07_hedging.ipynb) shows what that costs.
#
# ## With densities
#
# Now let the marginals have densities, $g_t$ for $X_t$ and $h_t$ for $Y_t$. Let the plan have a
# density $f$ too. As with $\pi$, fewer arguments mean that the others are integrated out. We keep
# the paper's letters. So in this section $g$ and $h$ are densities, and $P$ is a price. It also
# uses two forms of phi: $\phi$ goes with $X$, and $\varphi$ with $Y$.
#
# **Definition 5.4** is Definition 5.1 with $f$ in place of $\pi$. The floor and the cap are now
# functions $l$ and $u$, with $l \le f \le u$. The envelopes are built on bounds for densities:
#
# $$
# \begin{aligned}
# w &\in \operatorname{Env}\big(f(x_{1:N}, y_t),\ f(x_{1:t})\big), \\
# w &\in \operatorname{Env}\big(f(x_{1:t}, y_t),\ f(x_{1:N})\big).
# \end{aligned}
# \tag{5.8}
# $$
#
# These must hold almost everywhere, with $w \ge 0$. Call the set of such densities
# $\mathcal{M}(l, u)$. The primal is
#
# $$
# P = \inf_{f \in \mathcal{M}(l, u)} \int c\, f. \tag{5.10}
# $$
#
# There are now infinitely many unknowns. So two things that were free need proof: that a best plan
# exists, and that strong duality holds.
#
# ### A best density exists
#
# Here is what can go wrong. Let $X$ and $Y$ be uniform on $[-1, 1]$, at a single date, and let
# $c = -XY$. The price falls towards $-1/3$ as the plan crowds on to the line $Y = X$. But a plan on
# a line has no density, so no density is best. A cap stops the crowding.
#
# > **Theorem 5.5.** Some density attains the infimum in [(5.10)](#equation-5-10), if
# >
# > 1. $\mathcal{M}(l, u)$ is not empty;
# > 2. the marginals have finite means, and $l$ and $u$ are non-negative, bounded and integrable;
# > 3. $c$ is measurable, and falls at most linearly: for some constant $C$, it is at least
# >    $-C\,(1 + \sum_t |x_t| + \sum_t |y_t|)$.
#
# *The idea of the proof.* Take densities whose prices fall towards $P$. All of them lie under the
# one integrable function $u$, so their mass can neither pile up nor escape to infinity.
#
# It follows that some subsequence converges *weakly* to a density $f$. This means that the price of
# every bounded payoff converges.
#
# To be rid of $w$, ask that each lower face lie below each upper face. Every constraint is then
# linear in the density, so it survives this limit. The martingale's payoffs are
# not bounded, but the finite means make their tails small. So $f$ is in $\mathcal{M}(l, u)$.
#
# Last, by the third hypothesis, the price cannot jump upwards in the limit. So $f$ has the price
# $P$.
#
# The argument fails for the exact bicausal problem, because a product need not survive a weak
# limit. For instance, $\sin nx$ tends weakly to 0 on an interval, while its square tends to $1/2$.
# The paper leaves it open whether a best bicausal density exists.
#
# ### Duality with a cap
#
# The paper first proves duality for plain transport under a cap, with one date and no martingale.
# That problem is due to [Korman and McCann (2015)](../book/reference/bibliography.md).
#
# The portfolio holds payoffs $\phi(x)$ and $\varphi(y)$. It may now exceed $c$, by an amount
# $\kappa(x, y) \ge 0$. But it is charged for the excess, as if the density were at its cap there.
#
# > **Lemma 5.6.** Equation [(5.19)](#equation-5-19) holds, and its minimum is attained, if
# >
# > 1. some density with the marginals $g$ and $h$ lies under $u$;
# > 2. $u$ is bounded and integrable, and $g$ and $h$ are bounded, with finite means;
# > 3. $c$ is lower semicontinuous, and falls at most linearly.
# >
# > The supremum is the same over integrable functions as over bounded continuous ones.
#
# $$
# \begin{aligned}
# \min_{f \le u} \int c f = {} & \sup \int \phi\, g + \int \varphi\, h - \int \kappa\, u \\
# & \text{over } \phi + \varphi \le c + \kappa,\ \kappa \ge 0.
# \end{aligned}
# \tag{5.19}
# $$
#
# *Lower semicontinuous* means that at a jump, $c$ takes the lower value. Such a payoff can be
# approached from below by continuous ones, which the proof needs.
#
# *The idea of the proof.* The Fenchel–Rockafellar theorem is the strong duality of convex problems
# in infinitely many unknowns. It equates the best portfolio with the best *linear pricing rule* on
# bounded continuous payoffs.
#
# What remains is to show that this rule is a density. It matches the marginals, so none of its mass
# is lost at infinity, and it is a probability. It charges no more than $u$ does for any
# non-negative payoff, so it has a density under $u$.
#
# *A small case.* Take $c = -XY$ again, with the cap $u = 1/2$ on the square. Spread the mass evenly
# over the two quadrants where $X$ and $Y$ have the same sign. The price is $-1/4$.
#
# For the dual, take $\phi = \varphi = 0$ and $\kappa = (xy)^+$. Then $c + \kappa \ge 0$, as
# required, and $-\int \kappa\, u = -1/4$. The two values meet, so both choices are the best.
#
# ### Duality for McCormick
#
# The full dual has a multiplier for each constraint of Definition 5.4.
#
# | Multiplier | Its constraint | As a trade |
# |---|---|---|
# | $\phi_t$, $\varphi_t$ | The marginals | Options |
# | $\alpha_t$, $\beta_t$ | The martingale | Shares sold at date $t$ |
# | $\kappa, \theta \ge 0$ | The cap and the floor | None |
# | $\gamma_{t,i} \ge 0$ | The eight faces of [(5.8)](#equation-5-8) | None |
# | $\eta_{t,i} \ge 0$ | The same, with $X$ and $Y$ exchanged | None |
#
# The subhedge [(E2)](#equation-e2) becomes this inequality, on every path:
#
# $$
# \begin{aligned}
# & \textstyle\sum_t \phi_t(x_t) + \sum_t \varphi_t(y_t) \\
# & \textstyle\quad - \sum_t \alpha_t\, (x_{t+1} - x_t) \\
# & \textstyle\quad - \sum_t \beta_t\, (y_{t+1} - y_t) \\
# & \le c + \kappa - \theta + \Psi.
# \end{aligned}
# \tag{5.11}
# $$
#
# The left side is MOT's portfolio. On the right, $\Psi$ collects the faces. To write it briefly,
# let face $i$ come from the corner $(V_i, V_i')$ of its box. Let $s_i$ be $1$ for a lower face, and
# $-1$ for an upper one. The paper's formula, which [we mend below](#one-formula-needs-mending), is
#
# $$
# \Psi = \sum_{t, i} s_i\, \gamma_{t,i}\, (V_i + V_i') + \cdots, \tag{5.12}
# $$
#
# where the dots, here and below, stand for the same terms in $\eta$.
#
# The unknown $w$ gives the dual one more constraint, at each date, and likewise for $\eta$:
#
# $$
# \textstyle\sum_i s_i\, \gamma_{t,i} \le 0. \tag{5.13}
# $$
#
# The value of the portfolio is the price of its options, less the charges for the terms that are
# not traded. The dual makes it as large as it can, over bounded continuous multipliers:
#
# $$
# \begin{aligned}
# D = \sup\ & \textstyle\sum_t \int \phi_t\, g_t + \sum_t \int \varphi_t\, h_t \\
# & \textstyle - \int \kappa\, u + \int \theta\, l \\
# & \textstyle - \sum_{t, i} \int s_i\, \gamma_{t,i}\, V_i V_i' - \cdots.
# \end{aligned}
# \tag{5.17}
# $$
#
# > **Theorem 5.7.** $P = D$, if
# >
# > 1. $\mathcal{M}(l, u)$ is not empty;
# > 2. $l$ and $u$ are non-negative, bounded, integrable and continuous, and the marginals have
# >    bounded densities and finite means;
# > 3. $c$ is lower semicontinuous, and falls at most linearly.
#
# *The idea of the proof.* Hold every multiplier still except $\phi$, $\varphi$ and $\kappa$, and
# count the terms of the others as part of the payoff. What is left is the dual of Lemma 5.6. So it
# equals a minimum over the densities that have the marginals and lie under $u$.
#
# We now have a supremum over multipliers of a minimum over densities. Those densities form a convex
# set that is weakly compact, as in Theorem 5.5. So a minimax theorem lets us exchange the two.
#
# Now the density is chosen first. If it breaks the martingale condition, a face or the floor, then
# a large multiplier makes the value as high as we like. So the minimum is taken over
# $\mathcal{M}(l, u)$ alone, and it is $P$. This last step needs each multiplier to test its own
# face, and there the printed $\Psi$ fails.
#
# ### One formula needs mending
#
# Take two dates, and atoms. The face at $(x_1, x_2, y_1)$ contains $R(x_1, y_1)\, \pi(x_1, x_2)$. A
# path counts in $\pi(x_1, x_2)$ whatever its price of $Y$. So it enters the face of *every* $y$, and
# its entry in $\Psi$ should have the term
#
# $$
# \textstyle\sum_y \gamma(x_1, x_2, y)\, R(x_1, y).
# $$
#
# As printed, [(5.12)](#equation-5-12) keeps only $y = y_1$. With densities the sum is an integral.
# Our own dual has it, because each `g` lists what its face pays on every path.
#
# We can test this on the toy, with masses for densities and sums for integrals.

# %%
printed = dual_value(MARKET, PAYOFF, as_printed=True)
mended = dual_value(MARKET, PAYOFF, as_printed=False)
print(f"As printed:    {printed:.4f}")
print(f"With the sums: {mended:.4f}")

# %% tags=["remove-cell"]
# Checks, and numbers for the text.
library = mc.compare(MARKET, PAYOFF)["lower"].to_numpy()
assert np.allclose(values, library[:, None])
assert np.isclose(mended, lower)
assert max(printed, weaker) < lower - 0.01

side = mc.discretise([stats.uniform(-1, 2)], 21)
square = mc.Market({"X": side, "Y": side})
for cap, least in ((None, -1 / 3), (1 / 2, -1 / 4)):
    capacity = density_capacity(square, upper=cap)
    found = mc.price_bounds(square, lambda x, y: -x[0] * y[0], "mot", capacity=capacity)
    assert abs(found.lower - least) < 0.005
for_prose(shortfall=f"{lower - printed:.2f}")

# %% [markdown]
# As printed, the dual falls <span data-value="shortfall">0.57</span> short of the primal. With the sums, they agree. The test is on
# a finite market and the theorem is about densities, but the same integrals arise there. With them
# in place, the proof also needs these integrals to be bounded and continuous. We have checked the
# mended dual only on finite markets.
#
# None of the paper's numbers depends on this, as they all come from
# the primal. [The differences](../book/differences.md) has more.
#
# ## What it means, and where it stops
#
# With atoms, McCormick's bound has a plan that attains it and multipliers that prove it. All the
# paper's experiments are of this kind, so they do not rest on the two theorems.
#
# - **With densities, the cap is needed.** The marginals imply no bound on a joint density, so $u$
#   is a view of your own.
# - **A best hedge may not exist.** Theorem 5.7 equates two values. It does not say that any
#   multipliers attain $D$, and the paper leaves that open.
# - **Nothing here says that the gain is large.** That is a question for
#   [the experiments](03_baskets.ipynb), and for [finer grids](09_densities.ipynb).
#
# ## Exercises
#
# ### Exercise 1: causality or anticausality?
#
# Solve the toy with the faces of causality alone, and then with those of anticausality alone. Which
# half of the assumption lifts the lower bound?
#
# #### Solution

# %%
halves = {"Causality": faces(X1, X2, Y1), "Anticausality": faces(Y1, Y2, X1)}
for name, half in halves.items():
    print(f"{name}: {primal(marginals + martingale, list(half)):.4f}")

# %% [markdown]
# Compare these with the table above. The cheapest MOT plan uses $Y_1$ to time the jumps of $X$, and
# it is causality that forbids this.
#
# ### Exercise 2: a cap, in the primal and the dual
#
# Add the view that no path has a probability above 0.12. Write it in the form
# $\mathbb{E}_\pi[g] \ge b$, and check that strong duality still holds. Which multiplier of
# [(5.11)](#equation-5-11) have you added?
#
# #### Solution
#
# For each path, $g$ is $-1$ on that path and 0 elsewhere, and $b = -0.12$. The multiplier is
# $\kappa$. It lets the portfolio exceed the option on that path, at a charge of 0.12 for each unit.

# %%
caps = [(-path, -0.12) for path in np.eye(len(payoff))]
for solve in (primal, dual):
    print(f"{solve.__name__}: {solve(marginals + martingale, envelopes + caps):.4f}")
