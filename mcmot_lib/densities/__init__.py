"""From the continuous setting of section 5.2 to finite markets.

``laws`` prices calls under a distribution or a sample, ``grid`` turns those prices into marginals,
and ``capacity`` turns bounds on the joint density into bounds on paths.
"""

from mcmot_lib.densities.capacity import density_capacity
from mcmot_lib.densities.grid import discretise

__all__ = ["density_capacity", "discretise"]
