"""State a linear program in PuLP, one array of variables or constraints at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, count, islice
from operator import attrgetter
from typing import Any, Literal

import numpy as np
import pulp
from numpy.typing import ArrayLike

from mcmot_lib.arrays import Floats, Ints

ABSENT = -1
"""Stands in an array of columns for a variable that is zero, and in one of rows for no row."""

Term = tuple[ArrayLike, Ints]
"""Coefficients, and the columns that they multiply. The two broadcast."""

Sense = Literal["<=", "==", ">="]

Entries = tuple[Ints, Ints, Floats]
"""Rows, columns and coefficients of a sparse matrix."""

_PULP_4 = hasattr(pulp.LpAffineExpression, "from_list")
_expression = pulp.LpAffineExpression.from_list if _PULP_4 else pulp.LpAffineExpression
_identity: Any = attrgetter("name") if _PULP_4 else id  # PuLP 4 wraps a variable anew each time.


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
        self.extensions: list[Entries] = []
        self._numbers: dict[str | int, int] = {}

    def adopt(self, problem: pulp.LpProblem, first: Iterable[Any]) -> None:
        """Stand for a problem that was stated elsewhere, with these variables as first columns."""
        columns = {_identity(column): column for column in chain(first, problem.variables())}
        self.problem, self.columns = problem, list(columns.values())
        self.rows = list(problem.constraints())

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
        sense: Sense,
        bound: ArrayLike,
        where: ArrayLike = True,
    ) -> Ints:
        """Add a row for each entry of ``bound``, and return the rows' numbers.

        Each term is broadcast against ``bound``, and so is summed along every axis on which
        ``bound`` has length one. A row that has no variables and holds anyway is left out.
        """
        bound = np.asarray(bound, dtype=float)
        places = np.where(where, np.arange(bound.size).reshape(bound.shape), ABSENT)
        matrix = entries((places, columns, weight) for weight, columns in terms)
        return self.constrain_sparse(name, matrix, sense, bound, where)

    def constrain_sparse(
        self, name: str, matrix: Entries, sense: Sense, bound: Floats, where: ArrayLike = True
    ) -> Ints:
        """Like `constrain`, from entries whose rows are sorted places in the flattened bound."""
        place, column, coefficient = matrix
        holds = {"<=": bound >= 0, "==": bound == 0, ">=": bound <= 0}[sense]
        counts = np.bincount(place, minlength=bound.size).reshape(bound.shape)
        wanted = np.asarray(where, dtype=bool) & ((counts > 0) | ~holds)
        rows = _number(wanted, len(self.rows))

        pairs = zip(self._at(column), coefficient.tolist(), strict=True)
        relate = {"<=": "__le__", "==": "__eq__", ">=": "__ge__"}[sense]
        lengths, limits = counts[wanted].tolist(), bound[wanted].tolist()
        for label, length, limit in zip(_labels(name, wanted), lengths, limits, strict=True):
            row = getattr(_expression(islice(pairs, length)), relate)(limit)
            stored = self.problem.addConstraint(row, label)
            self.rows.append(row if stored is None else stored)  # PuLP 4 stores a copy.
        return rows

    def extend(self, name: str, size: int, matrix: Entries) -> Ints:
        """Add non-negative variables to existing rows. ``matrix`` numbers them from zero."""
        columns = self.variables(name, size)
        row, place, coefficient = matrix
        self.extensions.append((row, columns[place], coefficient))
        cells = zip(row.tolist(), self._at(columns[place]), coefficient.tolist(), strict=True)
        for number, variable, value in cells:
            (self.rows[number] if _PULP_4 else self.rows[number].expr)[variable] = value
        return columns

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

    def column_limits(self, first: int = 0) -> tuple[Floats, Floats]:
        """The lower and upper bounds of the columns from ``first`` on, as PuLP holds them."""
        columns = self.columns[first:]
        return _limits([c.lowBound for c in columns], [c.upBound for c in columns])

    def read_rows(self, first: int = 0) -> tuple[Entries, Floats, Floats]:
        """The entries and the bounds of the rows from ``first`` on, as PuLP holds them."""
        numbers, rows = self._numbers, self.rows[first:]
        numbers.update(zip(map(_identity, self.columns[len(numbers) :]), count(len(numbers))))
        # One flat list, since a tuple kept for each entry would keep the garbage collector busy.
        flat: list[Any] = []
        ends = [0]
        for each in rows:
            flat += chain.from_iterable(each.items())
            ends.append(len(flat) // 2)
        row = np.repeat(np.arange(first, len(self.rows)), np.diff(ends))
        column = np.array([*map(numbers.get, map(_identity, flat[::2]))], dtype=np.intp)
        value = np.array(flat[1::2], dtype=float)
        return (row, column, value), *_limits([r.getLb() for r in rows], [r.getUb() for r in rows])

    def dual_bound(self, cost: Floats, dual: Floats) -> float:
        """What any multipliers prove of the least cost, if no variable is above one."""
        matrix, lower, upper = self.read_rows()
        dual = np.append(dual, np.zeros(len(lower) - len(dual)))
        sides = np.where(dual > 0, lower, upper)
        dual, sides = np.where(np.isfinite(sides), [dual, sides], 0 * dual)
        reduced, (least, most) = self.reduced_costs(cost, dual, matrix), self.column_limits()
        rest = np.minimum(reduced * least, reduced * np.minimum(most, 1)).sum()
        return float(dual @ sides + rest - 2e-15 * np.abs(dual).max())  # Less what rounding hides.

    def reduced_costs(self, cost: Floats, dual: Floats, matrix: Entries | None = None) -> Floats:
        """Each column's cost, less what its entries earn at these multipliers."""
        row, column, value = matrix or self.read_rows()[0]
        earned = np.bincount(column, value * dual[row], len(self.columns))
        return np.append(cost, np.zeros(len(earned) - len(cost))) - earned

    def _at(self, columns: Ints) -> list[Any]:
        return [self.columns[column] for column in columns.tolist()]


def entries(blocks: Iterable[tuple[ArrayLike, ArrayLike, ArrayLike]]) -> Entries:
    """Flatten blocks of (rows, columns, coefficients): sorted by row, with repeats added up."""
    shaped = [(np.broadcast(*block), block) for block in blocks]
    size, start = sum(whole.size for whole, _ in shaped), 0
    rows, columns, coefficients = np.empty(size, np.intp), np.empty(size, np.intp), np.empty(size)
    for whole, block in shaped:
        for flat, part in zip((rows, columns, coefficients), block, strict=True):
            flat[start : start + whole.size].reshape(whole.shape)[...] = part
        start += whole.size
    used = (rows != ABSENT) & (columns != ABSENT) & (coefficients != 0)
    width = columns.max(initial=0) + 1
    cells, repeat = np.unique((rows * width + columns)[used], return_inverse=True)
    return *np.divmod(cells, width), np.bincount(repeat, coefficients[used]).astype(float)


def _limits(lower: list[float | None], upper: list[float | None]) -> tuple[Floats, Floats]:
    return (
        np.array([-np.inf if each is None else each for each in lower], dtype=float),
        np.array([np.inf if each is None else each for each in upper], dtype=float),
    )


def _number(wanted: Any, first: int) -> Ints:
    numbers = np.full(wanted.shape, ABSENT, dtype=np.intp)
    numbers[wanted] = np.arange(first, first + np.count_nonzero(wanted))
    return numbers


def _labels(name: str, wanted: Any) -> Sequence[str]:
    indices = np.argwhere(np.squeeze(wanted))
    template = name + "_%d" * indices.shape[1]
    return [template % tuple(index) for index in indices.tolist()]
