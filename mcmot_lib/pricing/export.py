"""A whole linear program as a PuLP problem, to print, write or solve elsewhere."""

import numpy as np
import pulp

from mcmot_lib import limits
from mcmot_lib.errors import InputError
from mcmot_lib.lp.clock import Clock
from mcmot_lib.market.capacity import Capacity
from mcmot_lib.market.market import Market, Payoff
from mcmot_lib.models.base import Setting
from mcmot_lib.models.paths import PathModel, martingale_model
from mcmot_lib.models.rlt import RltModel
from mcmot_lib.plans.causality import relaxed_equations
from mcmot_lib.pricing.bounds import Side, sign_of


def whole_program(
    market: Market,
    payoff: Payoff,
    method: str = "mccormick",
    side: Side = "lower",
    capacity: Capacity | None = None,
) -> pulp.LpProblem:
    """The program of ``"mot"``, ``"mccormick"`` or ``"rlt"``, with every envelope row stated.

    It always minimises, so for the upper bound its value is minus the price.

    >>> from mcmot_lib.examples import toy_market, toy_payoff
    >>> problem = whole_program(toy_market(), toy_payoff)
    >>> _ = problem.solve(pulp.HiGHS(msg=False))  # Or problem.writeLP("toy.lp").
    >>> round(pulp.value(problem.objective), 4)
    21.5
    """
    if method not in ("mot", "mccormick", "rlt"):
        raise InputError(f"Only 'mot', 'mccormick' and 'rlt' are linear programs, not {method!r}.")
    sign, setting = sign_of(side), Setting(market, capacity or Capacity())
    limits.require_paths(market, setting.max_paths)
    model: PathModel
    if method == "rlt":
        RltModel.require_size(market)
        model = RltModel(setting, Clock())
    else:
        model = martingale_model(setting, Clock(), prune=False)
    model.relax_causality(relaxed_equations(market, method))
    for face, rows in model.envelopes.items():
        model.state_envelopes({face: np.ones(rows.shape, dtype=bool)})
    return model.program.with_objective(sign * market.evaluate(payoff)[model.paths])
