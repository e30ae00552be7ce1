"""The value of a formula's tree, with no side decided by rounding.

``X2 > 1.15*X0``, ``X2/X0 - 1 > 0.15`` and ``X2 - 115 > 0`` must agree on an atom at 115. So each
number that goes into a comparison carries a *doubt*: how far it could move if each price moved by
`SAME_PRICE`, and each operation were rounded. Two numbers within their doubts are equal.

A doubt for each path costs several times as much as the value. So on many paths a comparison first
tries one largest doubt for them all, which almost always shows that no path is near enough to care.
"""

import ast
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from mcmot_lib.arrays import Floats, Mask
from mcmot_lib.errors import InputError
from mcmot_lib.market import rounding
from mcmot_lib.market.tracing import tracer_of

GRAMMAR = (
    "Use prices, numbers, + - * / **, comparisons, and, or, not, 'a if condition else b', max, "
    "min, abs, log, exp and sqrt."
)
OPERATION_ERROR = 1e-15
"""What the rounding of one operation, and of its constants, can add to a result's doubt."""
MANY_PATHS = 10_000
"""From so many, it is faster to try the largest doubt first."""

_OPERATORS: dict[type[ast.AST], np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
_COMPARISONS: dict[type[ast.AST], Callable[..., Mask]] = {
    ast.Lt: rounding.below,
    ast.LtE: rounding.at_most,
    ast.Gt: rounding.above,
    ast.GtE: rounding.at_least,
    ast.Eq: rounding.on_level,
    ast.NotEq: rounding.off_level,
}
_STRICTLY: dict[type[ast.AST], np.ufunc] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_EXTREMES: dict[str, np.ufunc] = {"max": np.maximum, "min": np.minimum}
_FUNCTIONS: dict[str, np.ufunc] = {"abs": np.abs, "log": np.log, "exp": np.exp, "sqrt": np.sqrt}


class Price(NamedTuple):
    """What a name in a formula stands for."""

    values: Floats
    least_size: float = 0.0
    """Rounding is judged against at least this, so that an atom at 1e-17 can be on zero."""


class _Number(NamedTuple):
    value: Any
    doubt: Any = 0.0


class _Link(NamedTuple):
    """One comparison of two numbers."""

    kind: type[ast.AST]
    left: Any
    right: Any
    doubt: Any

    def holds(self) -> Mask:
        return _COMPARISONS[self.kind](self.left, self.right, self.doubt)


class _Scope(NamedTuple):
    prices: Mapping[str, Price]
    used: Mask = np.array(True)
    """The paths on which the part counts. The others take another branch."""
    doubts: Literal["none", "largest", "by path"] = "none"
    """What is worked out. A part needs a doubt only if it goes into a choice of side."""
    tries_largest: bool = False
    """Whether a comparison first tries the largest doubt."""


def tree_value(tree: ast.expr, prices: Mapping[str, Price]) -> Floats:
    """The value of a formula, given the price that each name stands for, in capitals."""
    arrays = [price.values for price in prices.values()]
    shape = np.broadcast_shapes(*{np.shape(array) for array in arrays})
    # A trace must see each comparison once, and at the very price where it jumps.
    tries_largest = math.prod(shape) >= MANY_PATHS and not any(map(tracer_of, arrays))
    with np.errstate(all="ignore"):
        value: Floats = _evaluate(tree, _Scope(prices, tries_largest=tries_largest)).value
    return value


def _evaluate(node: ast.expr, scope: _Scope) -> _Number:
    """Every part must be finite on the paths that use it, or a comparison or a minimum could hide
    a division by zero."""
    number = _apply(node, scope)
    value = np.asanyarray(number.value, dtype=float)
    finite = np.isfinite(np.asarray(value))  # A trace need not see this check.
    if not finite.all() and (scope.used & ~finite).any():
        raise InputError(f"The payoff is not finite on every path, because of {ast.unparse(node)}.")
    return _Number(value, number.doubt)


def _apply(node: ast.expr, scope: _Scope) -> _Number:
    match node:
        case ast.Constant(value=int() | float() as constant) if not isinstance(constant, bool):
            return _Number(float(constant))
        case ast.Name(id=name):
            return _price(name, scope)
        case ast.UnaryOp(ast.Not(), operand):
            return _Number(~_holds(operand, scope))
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return _operate(_OPERATORS[type(op)], [_evaluate(operand, scope)], scope)
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            operands = [_evaluate(left, scope), _evaluate(right, scope)]
            return _operate(_OPERATORS[type(op)], operands, scope)
        case ast.BoolOp():
            return _Number(_connect(node, scope))
        case ast.IfExp():
            return _choose(node, scope)
        case ast.Compare(ops=ops) if all(type(op) in _COMPARISONS for op in ops):
            return _Number(_compare(node, scope))
        case ast.Call(ast.Name(id=name), arguments, []) if name.lower() in _EXTREMES | _FUNCTIONS:
            return _call(name.lower(), [_evaluate(each, scope) for each in arguments], scope)
    raise InputError(f"A payoff cannot hold {ast.unparse(node)!r}. {GRAMMAR}")


def _price(name: str, scope: _Scope) -> _Number:
    key = name.upper()
    if key in scope.prices:
        values, least_size = scope.prices[key]
        if scope.doubts == "none":
            return _Number(values)
        if scope.doubts == "largest":
            size = max(np.abs(_landmarks(values)).max(), least_size)
        else:
            size = np.maximum(np.abs(np.asarray(values)), least_size)
        return _Number(values, rounding.SAME_PRICE * size)
    stem = key.rstrip("0123456789")
    if key == f"{stem}0" and f"{stem}1" in scope.prices:
        raise InputError(
            f"The payoff uses {name}, but today's price is not known. Give it with "
            "--spots, or with Market(..., spots={asset: price}), or type the number."
        )
    raise InputError(f"The payoff uses {name}, but the prices are {', '.join(scope.prices)}.")


def _operate(ufunc: np.ufunc, operands: Sequence[_Number], scope: _Scope) -> _Number:
    value = ufunc(*(operand.value for operand in operands))
    if scope.doubts == "none":
        return _Number(value)
    doubts = [operand.doubt for operand in operands]
    if scope.doubts == "largest":
        corners = np.ix_(*(_landmarks(operand.value) for operand in operands))
        largest = _doubt_of(ufunc, corners, doubts).max()
        return _Number(value, largest if np.isfinite(largest) else np.inf)
    # Plain arrays keep these trials out of a trace.
    doubt = _doubt_of(ufunc, [np.asarray(operand.value) for operand in operands], doubts)
    return _Number(value, np.where(np.isfinite(doubt), doubt, 0.0))


def _doubt_of(ufunc: np.ufunc, operands: Sequence[Floats], doubts: Sequence[Any]) -> Floats:
    """How far a result moves when each operand in turn moves by its doubt, either way."""
    result = ufunc(*operands)
    total: Floats = OPERATION_ERROR * np.abs(result)
    for place, doubt in enumerate(doubts):
        if np.any(doubt):
            before, after = operands[:place], operands[place + 1 :]
            raised = ufunc(*before, operands[place] + doubt, *after)
            lowered = ufunc(*before, operands[place] - doubt, *after)
            total = total + np.fmax(np.abs(raised - result), np.abs(lowered - result))
    return total


def _landmarks(values: Floats) -> Floats:
    """The ends of their range, and its point nearest zero. Each operation is steepest at one."""
    lowest, highest = np.min(values), np.max(values)
    return np.array([lowest, highest, np.clip(0.0, lowest, highest)], dtype=float)


def _call(name: str, arguments: Sequence[_Number], scope: _Scope) -> _Number:
    if name in _FUNCTIONS:
        if len(arguments) != 1:
            raise InputError(f"In a payoff, {name} takes one argument.")
        return _operate(_FUNCTIONS[name], arguments, scope)
    if len(arguments) < 2:
        raise InputError(f"In a payoff, {name} takes two or more arguments: {name}(X2 - Y2, 0).")
    extreme = arguments[0]
    for argument in arguments[1:]:
        extreme = _operate(_EXTREMES[name], [extreme, argument], scope)
    return extreme


def _compare(node: ast.Compare, scope: _Scope) -> Mask:
    """A chain such as ``1 < X1 < 2`` holds if each of its links does."""
    if scope.tries_largest:
        links = _links(node, scope._replace(doubts="largest"))
        strictly: list[Mask] = [_STRICTLY[link.kind](link.left, link.right) for link in links]
        # If no doubt and the largest give the same answers, so does any doubt between them.
        if all(map(_still_holds, links, strictly)):
            return reduce(operator.and_, strictly)
    links = _links(node, scope._replace(doubts="by path", tries_largest=False))
    return reduce(operator.and_, [link.holds() for link in links])


def _links(node: ast.Compare, scope: _Scope) -> list[_Link]:
    sides = [_evaluate(side, scope) for side in (node.left, *node.comparators)]
    return [
        _Link(type(op), left.value, right.value, left.doubt + right.doubt)
        for op, (left, right) in zip(node.ops, pairwise(sides), strict=True)
    ]


def _still_holds(link: _Link, strictly: Mask) -> bool:
    # Twice the doubt allows for the rounding of the doubt itself.
    return np.array_equal(link._replace(doubt=2 * link.doubt).holds(), strictly)


def _holds(node: ast.expr, scope: _Scope) -> Mask:
    """A number as a condition: whether it is other than zero."""
    if isinstance(node, ast.Compare) and all(type(op) in _COMPARISONS for op in node.ops):
        return np.asarray(_compare(node, scope))
    number = _evaluate(node, scope._replace(doubts="by path"))
    return np.asarray(np.abs(np.asarray(number.value)) > number.doubt)


def _connect(node: ast.BoolOp, scope: _Scope) -> Mask:
    """``and`` or ``or``. As in Python, a part counts only where the answer is still open."""
    answer = _holds(node.values[0], scope)
    for part in node.values[1:]:
        if isinstance(node.op, ast.And):
            answer = answer & _holds(part, scope._replace(used=scope.used & answer))
        else:
            answer = answer | _holds(part, scope._replace(used=scope.used & ~answer))
    return answer


def _choose(node: ast.IfExp, scope: _Scope) -> _Number:
    holds = _holds(node.test, scope)
    then = _evaluate(node.body, scope._replace(used=scope.used & holds))
    otherwise = _evaluate(node.orelse, scope._replace(used=scope.used & ~holds))
    value = np.where(holds, then.value, otherwise.value)
    if scope.doubts == "none":
        return _Number(value)
    if scope.doubts == "largest":
        return _Number(value, max(then.doubt, otherwise.doubt))
    return _Number(value, np.where(holds, then.doubt, otherwise.doubt))
