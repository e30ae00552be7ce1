"""The reformulation-linearisation (RLT) bound on the bicausal price, for two assets and two dates.

Causality says a(i, j, k) = r(i, k) P(j | i). Give every product r(i, k) P(j | h) a variable Z,
also for h ≠ i. Any equation that P satisfies stays true when multiplied by r(i, k), and any
equation that r satisfies stays true when multiplied by P(j | h). Both are then linear in Z.
"""

import numpy as np

from mcmot_lib import limits
from mcmot_lib.errors import InputError
from mcmot_lib.market.market import Market
from mcmot_lib.models.paths import PathModel
from mcmot_lib.program import ABSENT, Term


def require_rlt_size(market: Market) -> None:
    """Refuse a market that the relaxation is not for, or is too large for."""
    if not market.is_two_by_two:
        raise InputError(
            f"The method 'rlt' is for two assets and two dates, but the market has "
            f"{len(market.assets)} and {market.n_dates}. The method 'bicausal' takes any number."
        )
    n_i, n_j, n_k, n_l = market.shape
    products = n_i * n_k * (n_i * n_j + n_k * n_l)
    limits.require_size(products, limits.MAX_PRODUCTS, "RLT products", ", or method 'mccormick'")


def multiply_constraints(model: PathModel) -> None:
    """Add the products for causality and for anticausality."""
    _multiply(model, own=0, other=2)
    _multiply(model, own=2, other=0)


def _multiply(model: PathModel, own: int, other: int) -> None:
    """Z has the axes (i, k, h, j): the asset's own node, the other asset's, and the move h → j."""
    market, order = model.market, (own, other, own + 1, other + 1)
    n_i, n_k, n_j, _ = (market.shape[axis] for axis in order)
    mu, nu, mu_next = (market.axes[axis].masses for axis in order[:3])
    r = model.variables((0, 2)).transpose(order)
    p = model.variables((own, own + 1)).reshape(1, 1, n_i, n_j)
    z = model.program.variables(f"z{own}", (n_i, n_k, n_i, n_j), where=p != ABSENT)

    def equate(name: str, terms: list[Term], shape: tuple[int, ...]) -> None:
        model.constrain(f"{name}{own}", terms, "==", np.zeros(shape))

    # Each node's r times the equations on P: total mass, martingale, second marginal.
    equate("r_total", [(1, z), (-1, r)], (n_i, n_k, n_i, 1))
    equate("r_drift", [(market.unit_step(own).reshape(p.shape), z)], (n_i, n_k, n_i, 1))
    equate("r_next", [(mu[:, None], z), (-mu_next, r)], (n_i, n_k, 1, n_j))

    # Each move's P times the equations on r: its two marginals. As p = μ P is what the model
    # has, P gets variables of its own, and no row needs to divide by a small mass.
    kernel = model.program.variables(f"kernel{own}", p.shape, where=p != ABSENT)
    equate("kernel", [(mu[:, None], kernel), (-1, p)], p.shape)
    equate("p_own", [(1, z), (-mu.reshape(-1, 1, 1, 1), kernel)], (n_i, 1, n_i, n_j))
    equate("p_other", [(1, z), (-nu.reshape(1, -1, 1, 1), kernel)], (1, n_k, n_i, n_j))

    diagonal = z[np.arange(n_i), :, np.arange(n_i), :, None]
    equate("causal", [(1, model.plan.transpose(order)), (-1, diagonal)], diagonal.shape)
