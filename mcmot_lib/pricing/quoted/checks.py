"""The two checks of a bound from quotes: a plan that reaches it, and a hedge that costs it."""

from collections.abc import Iterator

import numpy as np

from mcmot_lib.errors import SolverError
from mcmot_lib.models.quoted import QuoteModel
from mcmot_lib.models.shortfalls import blocks, cheapest_steps, net_cost
from mcmot_lib.plans.checks import TOLERANCE


def require_proof(model: QuoteModel) -> None:
    """Raise unless both checks pass."""
    for what, breach in _breaches(model):
        if not breach <= TOLERANCE:
            raise SolverError(f"The bound from quotes could not be proved: {what} by {breach:.2g}.")


def _breaches(model: QuoteModel) -> Iterator[tuple[str, float]]:
    listing, portfolio, (paths, masses) = model.listing, model.portfolio, model.plan()
    d, value = listing.n_assets, model.master.solution.value
    means = np.tensordot(masses, listing.values(np.arange(len(listing.ranges)), paths))
    least, most = listing.ranges.T
    yield "the plan misses a quote", np.maximum(least - means, means - most).max()
    drift = np.einsum("sc,sca->sa", masses, paths[:, :, -d:] - paths[:, :, :d])
    yield "the plan drifts", np.abs(drift).sum()
    costs = model.cost([*np.moveaxis(paths, 2, 0)])
    yield "the plan misses the bound", abs((masses * costs).sum() - value)

    yield "the hedge misses the bound", abs(np.dot(portfolio.quantities, portfolio.prices) - value)
    grid = model.grid()
    histories = model.nodes(grid)
    slopes = cheapest_steps(model.cost, portfolio, histories, grid[d:]).planes[:, 1:]
    for part, path in blocks(histories, grid[d:]):
        net = net_cost(model.cost, portfolio, path)
        for held, first, last in zip(slopes[part].T, path, path[d:], strict=False):
            net -= held.reshape(first.shape) * (last - first)
        yield "the hedge falls short on the grid", -net.min()
