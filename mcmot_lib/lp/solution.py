"""What any solver returns."""

from dataclasses import dataclass

import numpy as np

from mcmot_lib.arrays import Floats, Ints
from mcmot_lib.lp.program import ABSENT


@dataclass(frozen=True)
class Solution:
    """An optimum. A row's multiplier is the slope of ``value`` in that row's bound."""

    value: float
    primal: Floats
    dual: Floats

    def __getitem__(self, columns: Ints) -> Floats:
        return np.where(columns == ABSENT, 0.0, self.primal[columns])

    def multipliers(self, rows: Ints) -> Floats:
        """The multipliers of an array of rows."""
        return np.where(rows == ABSENT, 0.0, self.dual[rows])
