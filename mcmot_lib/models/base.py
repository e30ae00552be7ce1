"""What the path model and the node model share: marginal rows, and envelope rows on demand."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mcmot_lib import limits
from mcmot_lib.arrays import Floats, Ints, Mask
from mcmot_lib.lp.algorithms import TOLERANCE
from mcmot_lib.lp.clock import Clock
from mcmot_lib.lp.program import ABSENT, Program, Sense, Term
from mcmot_lib.lp.solution import Solution
from mcmot_lib.lp.solver import Solver
from mcmot_lib.market.capacity import Capacity
from mcmot_lib.market.market import Market
from mcmot_lib.models.costs import Cost
from mcmot_lib.models.envelopes import Face, envelope_rows
from mcmot_lib.plans.causality import Causality
from mcmot_lib.plans.plan import Axes, Plan, kept_shape


class Setting(NamedTuple):
    """Everything about a pricing problem but its payoff and method."""

    market: Market
    capacity: Capacity = Capacity()
    solver: Any = None
    max_paths: int = limits.MAX_PATHS


class Optimum(NamedTuple):
    """The least cost, and a plan that has it."""

    value: float
    plan: Plan


@dataclass(frozen=True)
class Multipliers:
    """A dual solution. On every path, the cost is at least

    Σ static[axis] + Σ trades[axis] · unit_step(axis) + Σ envelope + a term for any capacity.
    """

    static: list[Floats]
    trades: dict[int, Floats]
    envelope: list[Floats]
    envelope_floor: float
    """The least expectation of Σ envelope among the admissible plans."""


class Model(ABC):
    """A linear program over the plans of one market."""

    solution: Solution

    def __init__(self, name: str, setting: Setting, clock: Clock) -> None:
        self.market, self.capacity = setting.market, setting.capacity
        self.program = Program(name)
        self.solver = Solver(self.program, setting.solver, clock)
        self.marginal_rows: list[Ints] = []
        self.envelopes: dict[Face, Ints] = {}
        """For each family of envelope rows, the numbers of those that have been stated."""

    @abstractmethod
    def marginal(self, axes: Axes) -> Ints:
        """Variables that add up to the plan's marginal on ``axes``, along the other axes."""

    @abstractmethod
    def constrain(self, name: str, terms: Iterable[Term], sense: Sense, bound: Floats) -> Ints:
        """State rows in the variables that `marginal` gives."""

    @abstractmethod
    def minimise(self, cost: Cost, algorithm: str | None = None) -> Optimum:
        """Solve, starting from the last solution."""

    @abstractmethod
    def trades(self) -> dict[int, Floats]:
        """The multipliers of the martingale condition at the last solution."""

    def match_marginals(self) -> None:
        """π has the market's marginals."""
        for axis in range(len(self.market.axes)):
            law = self.marginal(self.market.axes_of(axis // self.market.n_dates))
            masses = self.market.masses(axis)
            self.marginal_rows.append(self.constrain(f"marginal{axis}", [(1, law)], "==", masses))

    def relax_causality(self, equations: Sequence[Causality]) -> None:
        """π satisfies (5.3). Few of these rows ever bind, so each is stated once it is broken."""
        for equation in equations:
            shape = kept_shape(self.market.shape, equation.joint)
            for face in envelope_rows(self.market, self.capacity, equation):
                self.envelopes[face] = np.full(shape, ABSENT)

    def state_broken_envelopes(self, plan: Plan) -> bool:
        """State the envelope rows that a plan breaks, and say whether there were any."""
        known = len(self.program.rows)
        for face, rows in self.envelopes.items():
            broken = (face.at(plan) > TOLERANCE) & (rows == ABSENT)
            if broken.any():
                self.state_envelopes(face, broken)
        return len(self.program.rows) > known

    def state_envelopes(self, face: Face, wanted: Mask) -> None:
        """State some rows of one family."""
        cells = np.nonzero(wanted)

        def column_of(values: Floats) -> Floats:
            return np.broadcast_to(values, wanted.shape)[cells][:, None]

        terms = []
        for axes, weight in face.weights.items():
            rest = tuple(axis for axis in range(wanted.ndim) if axis not in axes)
            variables = self.marginal(axes).transpose(axes + rest)[tuple(cells[a] for a in axes)]
            terms.append((column_of(weight), variables.reshape(len(variables), -1)))
        name = f"envelope{len(self.program.rows)}"
        rows = self.constrain(name, terms, "<=", column_of(face.offset))
        self.envelopes[face][cells] = rows[:, 0]

    def multipliers(self) -> Multipliers:
        """The dual solution that goes with the last optimum, for the cost less its offset."""
        envelope, floor = [], 0.0
        for face, rows in self.envelopes.items():
            prices = np.minimum(self.solution.multipliers(rows), 0.0)
            floor += float((prices * face.offset).sum())
            for axes, weight in face.weights.items():
                rest = tuple(axis for axis in range(rows.ndim) if axis not in axes)
                envelope.append((prices * weight).sum(axis=rest, keepdims=True))
        static = [self.solution.multipliers(rows) for rows in self.marginal_rows]
        return Multipliers(static, self.trades(), envelope, floor)
