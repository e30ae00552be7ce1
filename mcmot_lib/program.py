"""State a linear program in PuLP, one array of variables or constraints at a time."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
import pulp
from numpy.typing import ArrayLike

from mcmot_lib.arrays import Floats, Ints

ABSENT = -1
"""Stands in an array of columns for a variable that is zero, and in one of rows for no row."""

Term = tuple[ArrayLike, Ints]
"""Coefficients, and the columns that they multiply. The two broadcast."""

Entries = tuple[Ints, Ints, Floats]
"""Rows, columns and coefficients of a sparse matrix."""

# PuLP 3 builds an expression from pairs in its constructor, and PuLP 4 in a class method.
_expression = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)


class Program:
    """A PuLP problem whose variables and constraints are addressed by arrays of numbers.

    >>> program = Program("transport")
    >>> plan = program.variables("plan", (2, 2))
    >>> rows = program.constrain("supply", [(1, plan)], "==", [[0.25], [0.75]])
    >>> print(program.rows[rows[1, 0]])
    plan_1_0 + plan_1_1 = 0.75
    """

    def __init__(self, name: str) -> None:
        self.problem = pulp.LpProblem(name, pulp.LpMinimize)
        self.columns: list[Any] = []
        self.rows: list[Any] = []

    def variables(
        self,
        name: str,
        shape: int | tuple[int, ...],
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        where: ArrayLike = True,
    ) -> Ints:
        """Add a variable at each place ``where`` is true, and return their columns."""
        wanted = np.broadcast_to(np.asarray(where, dtype=bool), shape)
        lows, highs = (np.broadcast_to(b, shape)[wanted].tolist() for b in (lower, upper))
        columns = _number(wanted, len(self.columns))
        add = self.problem.add_variable
        self.columns += [
            add(label, None if low == -np.inf else low, None if high == np.inf else high)
            for label, low, high in zip(_labels(name, wanted), lows, highs, strict=True)
        ]
        return columns

    def constrain(
        self,
        name: str,
        terms: Iterable[Term],
        sense: Literal["<=", "==", ">="],
        bound: ArrayLike,
        where: ArrayLike = True,
    ) -> Ints:
        """Add a row for each entry of ``bound``, and return the rows' numbers.

        Each term is broadcast against ``bound``, and so is summed along every axis on which
        ``bound`` has length one. A row that has no variables and holds anyway is left out.
        """
        bound = np.asarray(bound, dtype=float)
        places = np.where(where, np.arange(bound.size).reshape(bound.shape), ABSENT)
        place, column, coefficient = entries((places, c, w) for w, c in terms)
        holds = {"<=": bound >= 0, "==": bound == 0, ">=": bound <= 0}[sense]
        counts = np.bincount(place, minlength=bound.size).reshape(bound.shape)
        wanted = (places != ABSENT) & ((counts > 0) | ~holds)
        rows = _number(wanted, len(self.rows))

        pairs = list(zip(self._at(column), coefficient.tolist(), strict=True))
        relate = {"<=": "__le__", "==": "__eq__", ">=": "__ge__"}[sense]
        start, ends = 0, np.cumsum(counts[wanted]).tolist()
        for label, end, rhs in zip(
            _labels(name, wanted), ends, bound[wanted].tolist(), strict=True
        ):
            row = getattr(_expression(pairs[start:end]), relate)(rhs)
            stored = self.problem.addConstraint(row, label)
            self.rows.append(row if stored is None else stored)  # PuLP 4 stores a copy.
            start = end
        return rows

    def cost(self, terms: Iterable[Term]) -> Floats:
        """The sum of the terms, as a cost for each column."""
        _, columns, coefficients = entries((0, c, w) for w, c in terms)
        cost = np.zeros(len(self.columns))
        cost[columns] = coefficients
        return cost

    def with_objective(self, cost: Floats) -> pulp.LpProblem:
        """The PuLP problem that minimises ``cost``, ready to print, write or solve."""
        pairs = zip(self.columns, cost.tolist(), strict=False)
        self.problem.setObjective(_expression(list(pairs)))
        return self.problem

    def _at(self, columns: Ints) -> list[Any]:
        return [self.columns[column] for column in columns.tolist()]


def entries(blocks: Iterable[tuple[ArrayLike, ArrayLike, ArrayLike]]) -> Entries:
    """Flatten blocks of (rows, columns, coefficients): sorted by row, with repeats added up."""
    kept = []
    for block in blocks:
        rows, columns, coefficients = np.broadcast_arrays(*block)
        used = (rows != ABSENT) & (columns != ABSENT) & (coefficients != 0)
        kept.append((rows[used], columns[used], coefficients[used]))
    rows, columns, coefficients = map(np.concatenate, zip(*kept, strict=True))
    width = columns.max(initial=0) + 1
    cells, repeat = np.unique(rows * width + columns, return_inverse=True)
    return cells // width, cells % width, np.bincount(repeat, coefficients).astype(float)


def _number(wanted: Any, first: int) -> Ints:
    numbers = np.full(wanted.shape, ABSENT, dtype=np.intp)
    numbers[wanted] = np.arange(first, first + np.count_nonzero(wanted))
    return numbers


def _labels(name: str, wanted: Any) -> Sequence[str]:
    indices = np.argwhere(np.squeeze(wanted))
    template = name + "_%d" * indices.shape[1]
    return [template % tuple(index) for index in indices.tolist()]
