"""Choose a model, solve it, and certify the answer."""

from mcmot_lib.pricing.pricer import Pricer, compare, price_bounds, ratio

__all__ = ["Pricer", "compare", "price_bounds", "ratio"]
