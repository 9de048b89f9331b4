"""Sizes written as arithmetic in the dimension, such as "4 + 3*log(D)"."""

import ast
import functools
import math
import operator
import re
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

from gapso.errors import ConfigError

Size: TypeAlias = Annotated[int | str, "size"]
"""A count, or arithmetic in D. Parameters of this type are checked when a config is read."""

Budget: TypeAlias = Annotated[int | str, "budget"]
"""A size that may also use percentages of the run's budget, as in "30%" or "min(100*D, 10%)"."""

MAX_LENGTH = 200
MAX_SIZE = 10**15
_PERCENTAGE = re.compile(r"(?<![\w.])(\d+\.?\d*|\.\d+)\s*%")

_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "ceil": math.ceil,
    "floor": math.floor,
    "log": math.log,
    "max": max,
    "min": min,
    "round": round,
    "sqrt": math.sqrt,
}


@functools.lru_cache(maxsize=1024)
def resolve_size(size: Size, dimension: int) -> int:
    """Return the size at this dimension, rounded down."""
    if not isinstance(size, str):
        return int(size)
    if _PERCENTAGE.search(size):
        raise ConfigError(
            f"{size[:MAX_LENGTH]!r} has a percentage, which only the budget of a step or an arm "
            "can have. Write a number, or arithmetic such as '10*D'."
        )
    return _work_out(size, size, dimension)


@functools.lru_cache(maxsize=1024)
def resolve_budget(budget: Budget, dimension: int, whole: int) -> int:
    """Return the evaluations in a run of this dimension whose budget is `whole`, rounded down."""
    if not isinstance(budget, str):
        return int(budget)

    def evaluations(percentage: re.Match[str]) -> str:
        if float(percentage[1]) > 100:
            raise ConfigError(f"{percentage[0][:20]} is more than the run has. Write 100% or less.")
        return f"({float(percentage[1])} * {min(whole, MAX_SIZE)} / 100)"

    return _work_out(budget, _PERCENTAGE.sub(evaluations, budget), dimension)


def _work_out(size: str, formula: str, dimension: int) -> int:
    """`size` is the text as it was written, and `formula` is the same without percentages."""
    if len(size) > MAX_LENGTH:
        raise ConfigError(f"A size may have at most {MAX_LENGTH} characters, not {len(size)}.")
    try:
        tree = ast.parse(formula.strip().lower().replace("^", "**"), mode="eval")
        value = _evaluate(tree.body, dimension)
    except (SyntaxError, ValueError, TypeError, ArithmeticError):
        value = math.nan
    if not abs(value) <= MAX_SIZE:
        raise ConfigError(
            f"Cannot work out the size {size!r} for D = {dimension}. Write a number, or "
            f"arithmetic such as '10*D', with + - * / ^ and {', '.join(_FUNCTIONS)}."
        )
    # Without the nudge, 0.29 * 100 would round down to 28.
    return math.floor(value + 1e-9)


def _evaluate(node: ast.expr, dimension: int) -> float:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return float(number)
        case ast.Name(id="d"):
            return float(dimension)
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate(left, dimension), _evaluate(right, dimension))
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate(operand, dimension))
        case ast.Call(ast.Name(id=name), arguments, []) if name in _FUNCTIONS:
            return float(_FUNCTIONS[name](*(_evaluate(a, dimension) for a in arguments)))
    raise ValueError("not arithmetic in D")
