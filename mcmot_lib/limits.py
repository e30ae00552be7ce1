"""The sizes past which a job is refused before it allocates."""

import math

from mcmot_lib.errors import InputError
from mcmot_lib.market.market import Market

MAX_PATHS = 2_000_000
"""The default of ``max_paths`` for a job that gives each path a variable."""
MAX_PLAIN_PATHS = 100_000
"""Paths in `definition.py`, whose plain sums take about half a minute to state at this size."""
MAX_STEP_PATHS = 20_000_000
"""Its default for the step model, which only looks at each path."""
MAX_STEP_NODES = 10_000
"""Histories up to the last date but two. Each has rows of its own in the step model."""
MAX_NODE_CELLS = 250_000
"""Entries of π(x1, x2, y1) and π(x1, y1, y2) for a basket past ``max_paths``."""
MAX_PLAN_PATHS = 20_000_000
"""Entries of a dense plan or a hedge's terminal value."""
MAX_PRODUCTS = 150_000
"""Product variables of the RLT relaxation, as with 16 atoms a marginal."""
MAX_SDP_PATHS = 200
"""Paths of the semidefinite program, which is only for checking small markets."""
MAX_SDP_ORDER = 90
"""Rows of the semidefinite matrix. Memory grows as its fourth power."""

_SHRINK = "Use fewer atoms (`mcmot calibrate --max-atoms`)"


def suits_steps(market: Market) -> bool:
    """Whether the step model's rows are few enough."""
    dates = market.n_dates
    early = (size for axis, size in enumerate(market.shape) if axis % dates < dates - 2)
    return math.prod(early) <= MAX_STEP_NODES


def require_paths(market: Market, max_paths: int | None, steps: bool = False) -> None:
    """Refuse a market with too many paths."""
    limit = max_paths or (MAX_STEP_PATHS if steps else MAX_PATHS)
    if market.n_paths > limit:
        raise InputError(
            f"The market has {market.n_paths:,} paths ({' × '.join(map(str, market.shape))}), and "
            f"the limit is {limit:,}. {_SHRINK}, or raise max_paths (--max-paths)."
        )


def require_node_cells(market: Market, max_paths: int | None) -> None:
    """Refuse a market that is too large even for the routes that never store all its paths."""
    if market.n_paths > (max_paths or MAX_STEP_PATHS):
        n_i, n_j, n_k, n_l = market.shape
        advice = f", or raise max_paths (--max-paths) to the market's {market.n_paths:,} paths"
        require_size(n_i * n_k * (n_j + n_l), MAX_NODE_CELLS, "three-way marginal entries", advice)


def require_size(size: int, limit: int, what: str, advice: str = "") -> None:
    """Refuse a job whose ``what`` number more than ``limit``."""
    if size > limit:
        raise InputError(
            f"This needs {size:,} {what}, and the limit is {limit:,}. {_SHRINK}{advice}."
        )
