"""Model-free price bounds by McCormick martingale optimal transport."""

from mcmot_lib.errors import InfeasibleError, InputError, SolverError
from mcmot_lib.market.capacity import Capacity
from mcmot_lib.market.marginal import Marginal
from mcmot_lib.market.market import Market
from mcmot_lib.market.payoffs import Basket, Digital
