"""Seeded random markets that come with a martingale law for each asset."""

import math

import numpy as np

import mcmot_lib as mc


def random_asset(random, sizes):
    """Marginals with these numbers of atoms, and their joint law.

    Each earlier atom is the mean of what follows it, so the law is a martingale by construction.
    """
    points = np.sort(random.uniform(0.6, 1.4, sizes[-1]))
    law = random.dirichlet(np.full(sizes[-1], 2.0))
    atoms = [points]
    for size in reversed(sizes[:-1]):
        masses = law.reshape(len(law), -1).sum(axis=1)
        back = random.dirichlet(np.full(size, 0.5), len(masses)).T
        means = (back * masses) @ atoms[0] / (back @ masses)
        back = back[np.argsort(means)]
        atoms.insert(0, np.sort(means))
        law = back.reshape(back.shape + (1,) * (law.ndim - 1)) * law
    forwards = random.uniform(20, 80) * 1.01 ** np.arange(len(sizes))
    marginals = [
        mc.Marginal(forward * points, np.moveaxis(law, t, 0).reshape(len(points), -1).sum(axis=1))
        for t, (forward, points) in enumerate(zip(forwards, atoms, strict=True))
    ]
    return marginals, law


def random_market(seed, shape=((3, 4), (3, 4))):
    """A market with these numbers of atoms, and a plan in which the assets are independent."""
    random = np.random.default_rng(seed)
    assets = [random_asset(random, sizes) for sizes in shape]
    market = mc.Market({name: m for name, (m, _) in zip("XYZ", assets, strict=False)})
    plan = np.ones(())
    for _, law in assets:
        plan = np.multiply.outer(plan, law)
    return market, plan


def random_payoff(seed, market):
    values = np.random.default_rng([seed, 1]).normal(size=market.shape)
    return lambda *prices: values


def random_basket(seed, market):
    """Weights of either sign, and a strike at the money."""
    weights = np.random.default_rng([seed, 2]).normal(size=(len(market.assets), market.n_dates))
    strike = math.fsum(weights.ravel() * [marginal.mean for marginal in market.axes])
    return mc.Basket(strike, dict(zip(market.assets, weights, strict=True)))


def rescaled(market, factor):
    return mc.Market(
        {a: [mc.Marginal(factor * m.points, m.masses) for m in market[a]] for a in market.assets}
    )


def around(plan, envelopes="natural"):
    """A capacity that binds, and that this plan meets."""
    return mc.Capacity(0.2 * plan, np.minimum(3 * plan + 0.2 * plan.mean(), 1), envelopes)


TWO_DATES, THREE_DATES, THREE_ASSETS = ((3, 4), (4, 3)), ((2, 2, 3), (2, 3, 3)), ((2, 3),) * 3
SHAPES = [TWO_DATES, THREE_DATES, THREE_ASSETS]
