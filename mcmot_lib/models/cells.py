"""Rows that see a plan only through its marginals, whose entries are called cells here."""

import math
from typing import Any, NamedTuple

import numpy as np

from mcmot_lib.arrays import Floats, Ints, Mask
from mcmot_lib.lp.program import Entries, entries
from mcmot_lib.plans.plan import Axes, kept_shape


class Mixtures(NamedTuple):
    """Laws on a few paths each. Entry n of every array describes one path of one of them."""

    owners: Ints
    """The number of the law."""
    paths: Ints
    """The path, as a place in a flattened plan."""
    weights: Floats

    def where(self, kept: Mask) -> "Mixtures":
        """Only some entries."""
        return Mixtures(self.owners[kept], self.paths[kept], self.weights[kept])


class CellRows:
    """Numbers the cells, and finds what a mixture of paths contributes to each row."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, self.count = shape, 0
        self._cells: dict[Axes, Ints] = {}
        self._entries, self._starts = self._sorted(*entries([]))

    def marginal(self, axes: Axes) -> Ints:
        """The numbers of the cells of the marginal on ``axes``."""
        if axes not in self._cells:
            shape = kept_shape(self.shape, axes)
            self._cells[axes] = self.count + np.arange(math.prod(shape)).reshape(shape)
            self.count += math.prod(shape)
        return self._cells[axes]

    def add(self, rows: Entries) -> None:
        """Keep these entries, whose columns are cells."""
        self._entries, self._starts = self._sorted(*map(np.append, self._entries, rows))

    def rebates(self, dual: Floats) -> list[Floats]:
        """For each marginal, what the rows pay for a unit of mass in each cell."""
        row, cell, value = self._entries
        paid = np.bincount(cell, value * dual[row], self.count).astype(float, copy=False)
        return [paid[c.flat[0] :][: c.size].reshape(c.shape) for c in self._cells.values()]

    def contributions(self, laws: Mixtures, rows: Entries | None = None) -> Entries:
        """The entries of each law in all the rows, or only in ``rows``."""
        (row, _, value), starts = self._sorted(*rows) if rows else (self._entries, self._starts)
        marginals = self._cells.values()
        strides = np.array(
            [np.where(np.equal(c.shape, 1), 0, c.strides) // c.itemsize for c in marginals]
        )
        atoms = np.column_stack(np.unravel_index(laws.paths, self.shape))
        cells = (atoms @ strides.T + [c.flat[0] for c in marginals]).ravel()
        counts = starts[cells + 1] - starts[cells]
        hit = np.repeat(np.arange(len(cells)), counts)
        place = (starts[cells] - np.cumsum(counts) + counts)[hit] + np.arange(len(hit))
        path = hit // len(marginals)
        return entries([(row[place], laws.owners[path], value[place] * laws.weights[path])])

    def _sorted(self, row: Any, cell: Any, value: Any) -> tuple[Entries, Ints]:
        """The entries in the order of their cells, and where each cell's begin."""
        order = np.argsort(cell, kind="stable")
        starts = np.append(0, np.cumsum(np.bincount(cell, minlength=self.count)))
        return (row[order], cell[order], value[order]), starts
